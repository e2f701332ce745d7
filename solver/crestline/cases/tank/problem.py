"""From a tank's setup to its simulation, and the monitors that follow it."""

import math
from typing import NamedTuple

import numpy as np

from crestline.arrays import FloatArray
from crestline.cases.run_loads import LoadArchive
from crestline.cases.tank.keys import TankKeys
from crestline.cases.tank.setup import Setup
from crestline.files.results.snapshots import Simulation
from crestline.nonlinear.monitors.crests import HighestCrest
from crestline.nonlinear.monitors.gauges import Gauges
from crestline.nonlinear.monitors.health import Health
from crestline.nonlinear.tank.monitors import CentreLine, TankSampler
from crestline.nonlinear.tank.trials import Trials
from crestline.parallel.grid import fast_size
from crestline.parallel.team import Team

# The centre line is kept for the whole run, at most at so many places and times.
_LINE_PLACES, _LINE_TIMES = 800, 1500


class TankRun(NamedTuple):
    """A tank's simulation, and its monitors. `matched` are the gauges that judge a trial."""

    simulation: Simulation
    health: Health
    gauges: Gauges
    line: Gauges
    highest: HighestCrest
    archive: LoadArchive
    matched: Gauges | None


def line_places(setup: Setup) -> FloatArray:
    count = min(_LINE_PLACES, fast_size(2 * setup.scales.typical_k[0] * setup.length + 20))
    return np.linspace(0, setup.length, count + 1)


def gauge_places(tank: TankKeys) -> FloatArray:
    """The user's gauges, and then that of a `match` if it is not one of them."""
    added = [tank.match.at] if tank.match and tank.match.at not in tank.gauges else []
    return np.reshape([*tank.gauges, *added], (-1, 2))


def run_of(setup: Setup, team: Team, trials: Trials | None = None) -> TankRun:
    tank, resolution = setup.tank, setup.own_resolution(setup.tank.breaking_slope)
    water = setup.period, setup.depths, setup.to_grid, resolution.onset
    archive = LoadArchive(setup.store_from, tank.structure, *water, team, walled=True)
    simulation = Simulation(
        setup,
        time=setup.start,
        end=setup.end,
        density=tank.density,
        breaking=tank.breaking,
        store_from=archive,
        comm=team,
        resolution=resolution,
        begin=False,
    )
    add, count = simulation.add_monitor, math.ceil(12 * setup.drive.duration / setup.period)
    gauges = add(Gauges(gauge_places(tank), times=setup.gauge_times))
    centre_line = CentreLine(len(line_places(setup)), -setup.paddles.origin)
    times = np.linspace(setup.start, setup.end, min(_LINE_TIMES, count) + 1)
    line, matched = add(Gauges(centre_line, times=times, name="line")), None
    if trials and (aim := tank.match or tank.focus):
        places = TankSampler(setup.to_grid(aim.at + np.outer(trials.offsets, [1, 0])))
        matched = add(Gauges(places, times=trials.times, name="matched"))
    highest = add(HighestCrest(simulation.health))
    return TankRun(simulation, simulation.health, gauges, line, highest, archive, matched)
