"""Running a tank: once, or again and again until a gauge records what was asked for."""

import math
from functools import cache

import numpy as np

from crestline.cases.case import Outcome, RunContext
from crestline.cases.running import advance, begin, saved_state, search
from crestline.cases.structure_loads import load_archive
from crestline.cases.tank.checks import check_stroke
from crestline.cases.tank.keys import TankKeys
from crestline.cases.tank.outcome import tank_outcome
from crestline.cases.tank.setup import Setup, set_up
from crestline.files.results.snapshots import Simulation
from crestline.nonlinear.monitors.crests import HighestCrest
from crestline.nonlinear.monitors.gauges import Gauges
from crestline.nonlinear.numerics import ACCURACIES
from crestline.nonlinear.tank.monitors import CentreLine, TankSampler
from crestline.nonlinear.tank.trials import TankRun, Trials
from crestline.nonlinear.warm_up import warm_up
from crestline.parallel.team import Team

# The centre line is recorded this many times a period, and at most this many times in all.
_LINE_TIMES_A_PERIOD, _LINE_TIMES = 12, 1500


def run_tank(tank: TankKeys, context: RunContext) -> Outcome:
    setup, saved, team = set_up(tank), saved_state(context), context.team
    if saved:
        # Checkpoints of earlier releases have the beach within the tank, and must keep it there.
        setup = setup.ending_at(saved.slab.grid.box[0] / 2)
    if setup.drive.trials:
        trials = setup.drive.trials()
        trials.check = lambda motion: check_stroke(setup.driven_by(motion))
        run = search(
            trials, lambda motion: run_of(setup.driven_by(motion), team, trials), context, saved
        )
        return tank_outcome(run, context, trials)
    run = run_of(setup, team)
    begin(run.simulation, saved)
    advance(run.simulation, context)
    return tank_outcome(run, context)


def run_of(setup: Setup, team: Team, trials: Trials | None = None) -> TankRun[Setup]:
    """The tank's simulation, not yet begun, and its monitors, with those that `trials` need."""
    tank, resolution = setup.tank, setup.own_resolution(setup.tank.breaking_slope)
    water = setup, setup.period, setup.depths, resolution.onset
    archive = load_archive(tank.structure, *water, team, setup.store_from, walled=True)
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
    add = simulation.add_monitor
    count = math.ceil(_LINE_TIMES_A_PERIOD * setup.drive.duration / setup.period)
    gauges = add(Gauges(setup.gauge_places, times=setup.gauge_times))
    centre_line = CentreLine(len(setup.line_places), -setup.paddles.origin)
    times = np.linspace(setup.start, setup.end, min(_LINE_TIMES, count) + 1)
    line, matched = add(Gauges(centre_line, times=times, name="line")), None
    if trials and (aim := tank.match or tank.focus):
        places = TankSampler(setup.to_grid(aim.at + np.outer(trials.offsets, [1, 0])))
        matched = add(Gauges(places, times=trials.times, name="matched"))
    highest = add(HighestCrest(simulation.health))
    return TankRun(setup, simulation, archive, gauges, highest, line, matched)


@cache
def warm_up_tanks(schema: type[TankKeys], accuracy: str) -> None:
    """Take a step in a tiny flume, so that loading the compiled loops is no case's cost."""
    warm_up("fourier", ACCURACIES[accuracy].precision)
    keys = {"name": "tiny", "length": 1.0, "width": 1.0, "depth": 1.0, "duration": 1.0}
    keys |= {"regular": {"height": 0.01, "period": 1.0}, "beach": False, "accuracy": accuracy}
    simulation = run_of(set_up(schema.model_validate(keys)), Team()).simulation
    simulation.begin()
    simulation.try_step()
