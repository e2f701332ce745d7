"""Running a tank: once, or again and again until a gauge records what was asked for."""

import math
from collections.abc import Callable
from functools import cache

import numpy as np

from crestline.cases.case import Outcome, RunContext
from crestline.cases.running import advance, begin, saved_state
from crestline.cases.tank.checks import USUAL_RUNS, check_stroke
from crestline.cases.tank.keys import TankKeys
from crestline.cases.tank.outcome import tank_outcome
from crestline.cases.tank.problem import TankRun, run_of
from crestline.cases.tank.setup import Setup, set_up
from crestline.errors import InputError
from crestline.nonlinear.numerics import ACCURACIES
from crestline.nonlinear.state import Snapshot
from crestline.nonlinear.tank.trials import Trials
from crestline.nonlinear.warm_up import warm_up
from crestline.parallel.team import Team


def run_tank(tank: TankKeys, context: RunContext) -> Outcome:
    setup, run = set_up(tank), None
    saved = saved_state(context)
    if saved:
        # Checkpoints of earlier releases have the beach within the tank, and must keep it there.
        setup = setup.ending_at(saved.slab.grid.box[0] / 2)
    trials = setup.drive.trials() if setup.drive.trials else None
    if trials:
        if saved:
            records = saved.arrays["elevations"].reshape(-1, len(trials.offsets), len(trials.times))
            onsets = saved.arrays.get("onsets", np.full(len(records), math.inf))
            for record, onset in zip(records, onsets.ravel(), strict=True):
                trials.note(record, onset)
        if not (saved and saved.arrays["is_last"].all()):
            run, saved = _best_trial(setup, trials, context, saved), None
        setup = setup.driven_by(trials.motions[trials.best])
        count = len(trials.records)
        context = context.part(count - 1, count)
    run = run or _begun(setup, context, saved, trials)
    _advance(run, context, trials)
    return tank_outcome(setup, run, context, trials)


def _begun(
    setup: Setup, context: RunContext, saved: Snapshot | None, trials: Trials | None
) -> TankRun:
    run = run_of(setup, context.team, trials)
    begin(run.simulation, saved)
    return run


def _advance(
    run: TankRun,
    context: RunContext,
    trials: Trials | None,
    is_enough: Callable[[], bool] | None = None,
) -> None:
    """Step to the end; or, in one of the `trials`, until what it has shown `is_enough`."""

    def save(snapshot: Snapshot) -> None:
        if trials:
            snapshot.arrays["elevations"] = np.reshape(trials.records, (-1, len(trials.times)))
            snapshot.arrays["onsets"] = np.array(trials.onsets)
            snapshot.arrays["is_last"] = np.array([float(is_enough is None)])

    advance(run.simulation, context, save, is_enough or (lambda: False))


def _best_trial(
    first: Setup, trials: Trials, context: RunContext, saved: Snapshot | None
) -> TankRun | None:
    """Run the `trials`, and return the best; or None if that one came before the checkpoint."""
    best = None
    while True:
        number = len(trials.records)
        run, saved = _begun(first.driven_by(trials.motions[-1]), context, saved, trials), None
        _try(run, trials, context.part(number, max(USUAL_RUNS, number + 1)))
        best = run if trials.best == number else best
        # A run that diverged, or that was to stop at a breaker, leaves nothing to correct by.
        is_lost = run.simulation.stopped_by and not (first.tank.focus and run.health.onset)
        if trials.done or is_lost:
            return best
        try:
            check_stroke(first.driven_by(trials.motions[-1]))
        except InputError as error:
            trials.obstacle = str(error)
            return best


def _try(run: TankRun, trials: Trials, context: RunContext) -> None:
    def onset() -> float:
        return run.health.onset[2] if run.health.onset else math.inf

    def is_enough() -> bool:
        return run.simulation.time >= trials.times[-1] or trials.is_spoiled_by(onset())

    _advance(run, context, trials, is_enough)
    assert run.matched
    trials.note(run.matched.elevation, onset())


@cache
def warm_up_tanks(schema: type[TankKeys], accuracy: str) -> None:
    """Take a step in a tiny flume, so that loading the compiled loops is no case's cost."""
    warm_up("fourier", ACCURACIES[accuracy].precision)
    keys = {"name": "tiny", "length": 1.0, "width": 1.0, "depth": 1.0, "duration": 1.0}
    keys |= {"regular": {"height": 0.01, "period": 1.0}, "beach": False, "accuracy": accuracy}
    simulation = run_of(set_up(schema.model_validate(keys)), Team()).simulation
    simulation.begin()
    simulation.try_step()
