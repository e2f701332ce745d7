"""From a simulated sea's setup to the simulation of each of its realisations."""

import math
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import NamedTuple

import numpy as np

from crestline.arrays import FloatArray
from crestline.cases.sea.setup import EVENT_PERIODS, FREE_SHARE, LOAD_EVENTS, SeaSetup
from crestline.cases.structure_loads import Screens
from crestline.files.results.snapshots import Simulation
from crestline.nonlinear.domain import Box, Resolution
from crestline.nonlinear.evolution import Evolution
from crestline.nonlinear.numerics import ACCURACIES, Ladder, Scales
from crestline.nonlinear.onset import Onset
from crestline.nonlinear.start.random_sea import sea_state
from crestline.nonlinear.start.shallow import sound_start
from crestline.nonlinear.watch.account import BreakingTally
from crestline.nonlinear.watch.events import Events, Onsets
from crestline.nonlinear.watch.gauges import Gauges, Lattice
from crestline.parallel.team import Team
from crestline.stats.random.lattice_sea import LatticeSea
from crestline.waves.box import Box as Extent
from crestline.waves.box import turn

# A sea runs ten times as long as a group, so even a gentle one needs shorter steps.
_STEPS_A_PERIOD = {"standard": 11, "fine": 16}
# A steep sea's own losses dwarf its steps' errors. A gentle one's steps must keep its energy.
_STEEPEST, _TIGHTEST = 0.25, 0.03
# Over hundreds of periods, a group's filter would drain even a sea that needs none.
_WEAKEST_FILTER = 1 / 16
# Over so long a run, this share of the energy may go unexplained before it counts as diverged.
_ENERGY_TOLERANCE = 0.05


class Realisation(NamedTuple):
    """A simulation from t = 0, and its monitors.

    `events` follow the highest crests under the key None, and a structure's loads under its file.
    """

    simulation: Simulation
    gauges: Gauges
    tally: BreakingTally
    events: dict[Path | None, Events]
    onsets: Onsets


def lattice_sea(setup: SeaSetup) -> LatticeSea:
    case, grid = setup.case, setup.grid
    highest_ky = FREE_SHARE * grid.k_max[1] if grid.rows > 1 else 0.0
    seaway = case.seaway.turned(-case.seaway.direction).within(0, setup.spectrum.omega[-1])
    seaway = seaway.scaled_to(setup.spectrum.hm0)
    return LatticeSea(
        seaway, case.depth, grid.k_step, highest_ky, case.seed, case.amplitudes, case.own_current
    )


def _load_measure(screens: Screens, path: Path, heading: float, evolution: Evolution) -> FloatArray:
    """How hard a structure would be loaded at each of this rank's points, by its screen.

    Shear and moment count alike. The root makes it grow about as a wave's height does.
    """
    screen, model = screens.screens[path], evolution.model
    places, current = turn(screen.places, -heading), evolution.problem.current
    guard = partial(screens.guarding, path)
    shear, moment = screen.over_the_box(
        model.transform, evolution.now.state, places, current, guard
    )
    return np.nan_to_num((shear.astype(float) * moment) ** 0.25)


def realisation_of(
    setup: SeaSetup, sea: LatticeSea, number: int, team: Team, screens: Screens | None = None
) -> Realisation:
    case, grid, period = setup.case, setup.grid, setup.spectrum.peak_period
    waves = sea.components(number)
    steepness = min(max(setup.peak_k * setup.spectrum.hm0, 1e-3), _STEEPEST)
    scales = replace(Scales.of(waves), period=period, steepness=steepness)
    usual = ACCURACIES[case.accuracy]
    numerics = replace(
        usual,
        step_tolerance=usual.step_tolerance * max((steepness / _STEEPEST) ** 4, _TIGHTEST),
        steps_a_period=_STEPS_A_PERIOD[case.accuracy],
        hos_order=case.order if case.model == "hos" else None,
        points=grid.points,
        potential=case.potential,
    )
    ladder = Ladder.for_waves(grid.box, False, scales, numerics)
    harmonics = grid.k_max[0] / setup.peak_k if case.may_use_layers else 0.0
    onset, wavelength = Onset.of(case.breaking_slope, harmonics), math.tau / setup.peak_k
    resolution = Resolution(
        scales, numerics, ladder, onset, wavelength, _WEAKEST_FILTER, _ENERGY_TOLERANCE
    )
    extent = Extent((0.0, 0.0), grid.box, case.seaway.direction, line=grid.rows == 1)
    box = Box.around(extent, case.depth, current=case.current)
    start = sound_start(partial(sea_state, waves, period), waves, 0.0, box, resolution)
    times = setup.dt * np.arange(setup.samples)
    gauges = Gauges(Lattice(*setup.gauges), times=times, precision=np.float32)
    tally, reach = BreakingTally(setup.duration, case.breaking == "stop"), EVENT_PERIODS * period
    events: dict[Path | None, Events] = {}
    if case.event_count:
        events[None] = Events(case.event_count, reach, wavelength)
    if screens:
        for path in screens.screens:
            measure = partial(_load_measure, screens, path, case.seaway.direction)
            name = f"load{screens.files.index(path)}"
            events[path] = Events(LOAD_EVENTS, reach, wavelength, measure, name)
    onsets = Onsets(onset)
    simulation = Simulation(
        box,
        start=start,
        end=setup.duration,
        monitors=[tally, gauges, *events.values(), *([onsets] if events else [])],
        breaking="dissipate",
        store_from=None,
        comm=team,
        resolution=resolution,
        begin=False,
    )
    return Realisation(simulation, gauges, tally, events, onsets)
