"""The simulation of each realisation of a sea, and the events that it stores."""

import math
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from crestline.arrays import ComplexArray
from crestline.cases.sea.keys import SeaKeys
from crestline.cases.sea.setup import EVENT_PERIODS, FREE_SHARE, LOAD_EVENTS, SeaSetup
from crestline.files.results.groups import component_variables, layout_attributes, surface_variables
from crestline.files.results.parts import EventFolder
from crestline.files.results.snapshots import Simulation
from crestline.files.results.store import Dataset, write_dataset
from crestline.loads.runs import load_over_box
from crestline.loads.search import LoadSearch
from crestline.nonlinear.domain import Box, Resolution
from crestline.nonlinear.monitors.crests import Crest, Events, Onsets
from crestline.nonlinear.monitors.gauges import Gauges, Lattice
from crestline.nonlinear.monitors.health import BreakingTally
from crestline.nonlinear.numerics import ACCURACIES, GridLevels, Scales
from crestline.nonlinear.readings import Onset
from crestline.nonlinear.start.second_order import sea_state
from crestline.nonlinear.start.shallow import sound_start
from crestline.parallel.grid import Slab
from crestline.parallel.team import Team
from crestline.stats.random.random_sea import LatticeSea
from crestline.waves.box import Box as Extent
from crestline.waves.box import turn
from crestline.waves.components import Components
from crestline.waves.dispersion import GRAVITY, SEA_WATER_DENSITY, angular_frequency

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
    events: dict[int | None, Events]
    onsets: Onsets


def lattice_sea(setup: SeaSetup) -> LatticeSea:
    case, grid = setup.case, setup.grid
    highest_ky = FREE_SHARE * grid.k_max[1] if grid.rows > 1 else 0.0
    seaway = case.seaway.turned(-case.seaway.direction).within(0, setup.spectrum.omega[-1])
    seaway = seaway.scaled_to(setup.spectrum.hm0)
    return LatticeSea(
        seaway, case.depth, grid.k_step, highest_ky, case.seed, case.amplitudes, case.own_current
    )


def realisation_of(
    setup: SeaSetup, sea: LatticeSea, number: int, team: Team, screens: LoadSearch | None = None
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
    grids = GridLevels.for_waves(grid.box, False, scales, numerics)
    harmonics = grid.k_max[0] / setup.peak_k if case.may_use_layers else 0.0
    onset, wavelength = Onset.of(case.breaking_slope, harmonics), math.tau / setup.peak_k
    resolution = Resolution(
        scales, numerics, grids, onset, wavelength, _WEAKEST_FILTER, _ENERGY_TOLERANCE
    )
    extent = Extent((0.0, 0.0), grid.box, case.seaway.direction, line=grid.rows == 1)
    box = Box.around(extent, case.depth, current=case.current)
    start = sound_start(partial(sea_state, waves, period), waves, 0.0, box, resolution)
    times = setup.dt * np.arange(setup.samples)
    gauges = Gauges(Lattice(*setup.gauges), times=times, precision=np.float32)
    tally, reach = BreakingTally(setup.duration, case.breaking == "stop"), EVENT_PERIODS * period
    events: dict[int | None, Events] = {}
    if case.event_count:
        events[None] = Events(case.event_count, reach, wavelength)
    if screens:
        for path in screens.screens:
            measure = partial(load_over_box, screens, path, case.seaway.direction)
            name = f"load{path}"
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


# Simpler theories are drawn from these, and second order costs their square.
_MOST_COMPONENTS = 3000
# In wavelengths: an onset this near to where a crest then was is that crest's own, and an event
# lists all the onsets this near to it.
_SAME_CREST, _LISTED_ONSETS = 0.3, 3.0
_LISTED = ("crest_m", "status", "realisation", "crest_t_s", "sea_x_m", "sea_y_m")


def event_folders(case: SeaKeys, out: Path) -> dict[int | None, EventFolder]:
    """That of the highest crests under the key None, and each structure's under its file."""
    folder, files = out / f"{case.name}-events", enumerate(case.structure or (), start=1)
    found: dict[int | None, EventFolder] = {None: EventFolder(folder, case.event_count)}
    return found | {n - 1: EventFolder(folder / f"structure-{n}", LOAD_EVENTS) for n, _ in files}


def store_events(setup: SeaSetup, number: int, realisation: Realisation, out: Path) -> None:
    """Add those of a finished realisation that are among the highest. Its whole crew calls this."""
    crew, folders = realisation.simulation.evolution.team, event_folders(setup.case, out)
    for structure, events in realisation.events.items():
        for crest in events.crests:
            path = folders[structure].candidate(crest.height, number, crest.time)
            if not crew.broadcast(folders[structure].wants(path)):
                break
            write_dataset(path, _dataset(setup, number, realisation, structure, crest), crew)
            crew.lead(folders[structure].prune)


def event_table(events: dict[Path, dict[str, Any]]) -> list[dict[str, Any]]:
    """For the sea's summary."""
    return [
        {"file": f"{path.parent.name}/{path.name}"}
        | {key: row[key] for key in _LISTED}
        | row.get("loads", {})
        for path, row in events.items()
    ]


def _dataset(
    setup: SeaSetup, number: int, realisation: Realisation, structure: int | None, crest: Crest
) -> Dataset:
    """The event of a `crest` of the surface, or of the load on a `structure`."""
    case, grid, evolution = setup.case, setup.grid, realisation.simulation.evolution
    transform, place = evolution.model.transform, np.array([crest.x, crest.y])
    kept = realisation.events[structure].frames_round(crest)
    times, shift = list(kept), transform.slab.translation(-place)
    frames = [frame * shift for frame in kept.values()]
    slab = transform.slab
    record = slab.team.sum([np.sum(slab.copies * frame[0].real) for frame in frames])
    box = Extent((0.0, 0.0), grid.box, case.seaway.direction, line=grid.rows == 1)

    nearest = int(np.abs(np.subtract(times, crest.time)).argmin())
    state = slab.collect(frames[nearest])
    waves = evolution.team.lead(lambda: _free_waves(setup, state, times[nearest]))
    variables = component_variables(box.world_waves(waves))
    variables |= surface_variables(frames, times, transform, box)
    x, y = (place % grid.box * [1, grid.rows > 1]).tolist()
    summary = {
        "name": case.name,
        "kind": "group",
        "model": case.model,
        "status": "completed",
        "crest_m": crest.height,
        "crest_x_m": 0.0,
        "crest_y_m": 0.0,
        "crest_t_s": crest.time,
        "realisation": number,
        "sea_x_m": x,
        "sea_y_m": y,
        "warnings": [],
    }
    keys = {"density": SEA_WATER_DENSITY, "stretching": "none"} | case.model_dump()
    window, period = (times[0], times[-1]), setup.spectrum.peak_period
    wavelength = math.tau / setup.peak_k
    onsets = realisation.onsets.round(place, grid, window[0]) - [*place, 0, 0]
    onsets = onsets[
        (onsets[:, 2] <= window[1]) & (np.hypot(*onsets[:, :2].T) < _LISTED_ONSETS * wavelength)
    ]
    travel = np.outer(onsets[:, 2] - crest.time, evolution.velocity)
    is_own = np.hypot(*(onsets[:, :2] - travel).T) < _SAME_CREST * wavelength
    onsets[:, :2], onsets[:, 3] = turn(onsets[:, :2], box.heading), onsets[:, 3] + box.heading
    summary["breakers"] = onsets.tolist()
    for x, y, t, _ in onsets[is_own][:1].tolist():
        summary |= {"status": "breaking", "breaking_x_m": x, "breaking_y_m": y, "breaking_t_s": t}
    if (
        structure is not None
    ):  # The load peaks before the crest comes, so the crest is sought apart.
        summary |= {"load_rank": crest.height, "load_t_s": crest.time}
        summary |= {"crest_m": float(record.max()), "crest_t_s": times[record.argmax()]}
    layout = layout_attributes(box, grid, window, period, evolution.velocity)
    attributes = {"case": keys, "summary": summary, "onsets": onsets[:, :3].tolist()}
    return Dataset(attributes | layout, variables)


def _free_waves(setup: SeaSetup, state: ComplexArray, time: float) -> Components:
    """The linear waves within the sea's band that make the whole `state` at `time` [s]."""
    slab, depth = Slab(setup.grid, Team()), setup.case.depth
    omega = angular_frequency(slab.k, depth)
    inside = (omega > 0) & (omega >= setup.spectrum.omega[0]) & (omega <= setup.spectrum.omega[-1])
    kx, ky = np.broadcast_arrays(slab.kx, slab.ky)
    eta, velocity = state[0], 1j * omega / GRAVITY * state[1]
    # Only kx >= 0 is stored. The other modes are the conjugates of these.
    back = inside & (kx > 0)
    kx, ky = (np.append(k[inside], -k[back]) for k in (kx, ky))
    amplitude = np.append((eta + velocity)[inside], (eta - velocity)[back].conj())
    largest = np.argsort(-np.abs(amplitude))[:_MOST_COMPONENTS]
    waves = Components(kx[largest], ky[largest], amplitude[largest], depth, setup.case.own_current)
    return replace(waves, amplitude=waves.amplitude * np.exp(1j * time * waves.apparent_omega))
