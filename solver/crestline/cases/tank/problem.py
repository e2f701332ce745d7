"""From a tank's setup to the solver's problem, and the watchers that follow it."""

import math
from functools import partial
from typing import NamedTuple

import numpy as np

from crestline.arrays import FloatArray
from crestline.cases.run_loads import LoadArchive
from crestline.cases.tank.keys import TankKeys
from crestline.cases.tank.setup import Setup
from crestline.nonlinear.boundaries.beach import Beach
from crestline.nonlinear.influences.filter import Filter
from crestline.nonlinear.influences.influence import Influence
from crestline.nonlinear.onset import Onset
from crestline.nonlinear.problem import Problem
from crestline.nonlinear.simulation import Simulation
from crestline.nonlinear.tank.gauges import CentreLine, LineGauges, TankGauges
from crestline.nonlinear.tank.ledger import Ledger
from crestline.nonlinear.tank.model import LinearTankModel, TankModel
from crestline.nonlinear.tank.surf import TankBreaking, TankHealth
from crestline.nonlinear.tank.tails import LocalTails
from crestline.nonlinear.tank.trials import Trials
from crestline.nonlinear.tank.viscosity import Viscosity
from crestline.nonlinear.watch.crests import HighestCrest
from crestline.parallel.fft import fast_size
from crestline.parallel.team import Team
from crestline.waves.dispersion import GRAVITY

# The centre line is kept for the whole run, at most at so many places and times.
_LINE_PLACES, _LINE_TIMES = 800, 1500


class TankRun(NamedTuple):
    """A tank's simulation, and its watchers. `matched` are the gauges that judge a trial."""

    simulation: Simulation
    ledger: Ledger
    health: TankHealth
    gauges: TankGauges
    line: LineGauges
    highest: HighestCrest
    archive: LoadArchive
    matched: TankGauges | None


def line_places(setup: Setup) -> FloatArray:
    count = min(_LINE_PLACES, fast_size(2 * setup.scales.typical_k[0] * setup.length + 20))
    return np.linspace(0, setup.length, count + 1)


def gauge_places(tank: TankKeys) -> FloatArray:
    """The user's gauges, and then that of a `match` if it is not one of them."""
    added = [tank.match.at] if tank.match and tank.match.at not in tank.gauges else []
    return np.reshape([*tank.gauges, *added], (-1, 2))


def _influences(setup: Setup, onset: Onset) -> list[Influence]:
    tank, origin = setup.tank, setup.paddles.origin
    found: list[Influence] = [] if tank.model == "linear" else [Filter(setup.period)]
    if tank.model != "linear" and tank.breaking == "dissipate":
        found.append(
            TankBreaking(onset, setup.wavelength, lambda x, y: setup.depths(*setup.in_tank(x, y)))
        )
    if setup.beach or setup.side_beaches:
        found.append(Beach(setup.drag, origin))
    if tank.viscosity:
        bed, deepest = setup.bounds.bed, setup.depth_range[1]
        found.append(Viscosity(tank.viscosity, tank.width, deepest, setup.peak_omega, bed, origin))
    return found


def _problem(setup: Setup, onset: Onset) -> Problem:
    tank, numerics = setup.tank, setup.numerics
    model = partial(
        LinearTankModel if tank.model == "linear" else TankModel,
        bounds=setup.bounds,
        tolerance=numerics.solve_tolerance * setup.scales.steepness,
        extra_levels=numerics.extra_levels,
        least_rms=setup.least_rms,
    )
    return Problem(
        depth=tank.depth,
        start=setup.start,
        initial_state=lambda slab: np.zeros((2, *slab.shape), complex),
        scales=setup.scales,
        ladder=setup.ladder,
        numerics=numerics,
        influences=_influences(setup, onset),
        own_model=model,
        least_rms=setup.least_rms,
        tails=LocalTails(setup.paddles.zone, setup.amplitude),
    )


def run_of(setup: Setup, team: Team, trials: Trials | None = None) -> TankRun:
    tank = setup.tank
    slope = math.inf if tank.model == "linear" else tank.breaking_slope
    onset = Onset.of(slope, setup.harmonics)
    ledger = Ledger(GRAVITY * setup.least_rms**2)
    health = TankHealth(onset, survives=tank.breaking == "dissipate", ledger=ledger)
    line = CentreLine(len(line_places(setup)), -setup.paddles.origin)
    count = min(_LINE_TIMES, math.ceil(12 * setup.drive.duration / setup.period))
    water = setup.period, setup.depths
    watchers = (
        ledger,
        health,
        TankGauges("gauges", setup.in_box(gauge_places(tank)), setup.gauge_times),
        LineGauges(line, np.linspace(setup.start, setup.end, count + 1)),
        HighestCrest(health),
        LoadArchive(
            setup.store_from, tank.structure, *water, setup.in_box, onset, team, walled=True
        ),
    )
    matched = None
    if trials and (aim := tank.match or tank.focus):
        places = setup.in_box(aim.at + np.outer(trials.offsets, [1, 0]))
        matched = TankGauges("matched", places, trials.times)
    watching = [*watchers, matched] if matched else watchers
    simulation = Simulation(_problem(setup, onset), setup.end, watching, team, persistent=True)
    return TankRun(simulation, *watchers, matched)
