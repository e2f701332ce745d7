"""Driving a case's simulation, once or in a search, with progress reports and checkpoints."""

from collections.abc import Callable
from functools import partial
from typing import Any, TypeVar

from crestline.cases.case import RunContext
from crestline.files.results.snapshots import read_snapshot, snapshot_dataset
from crestline.files.results.store import Dataset
from crestline.nonlinear.search import Aim, Run, Trial
from crestline.nonlinear.simulation import Simulation
from crestline.nonlinear.state import Snapshot
from crestline.parallel.grid import Grid

AnyRun = TypeVar("AnyRun", bound=Run[Any])


def saved_state(context: RunContext) -> Snapshot | None:
    """The state in the checkpoint from which the case resumes, if it does."""
    return read_snapshot(context.resume_from, context.team) if context.resume_from else None


def begin(simulation: Simulation, saved: Snapshot | None) -> None:
    """Put the `simulation` at its start, or where it was `saved`."""
    if saved:
        simulation.restore(saved)
    else:
        simulation.begin()


def advance(
    simulation: Simulation,
    context: RunContext,
    save: Callable[[Snapshot], None] = lambda snapshot: None,
    is_enough: Callable[[], object] = lambda: False,
) -> None:
    """Step to the end, or until it `is_enough`. A search can `save` itself in the checkpoints."""

    def state() -> Dataset:
        save(snapshot := simulation.snapshot())
        return snapshot_dataset(snapshot)

    while simulation.running and not is_enough():
        simulation.try_step()
        context.progress(simulation.fraction_done)
        if simulation.running:
            context.checkpoint(state)


def search(
    aim: Aim[Trial], build: Callable[[Trial], AnyRun], context: RunContext, saved: Snapshot | None
) -> AnyRun:
    """Run the trials that an `aim` asks for, and return the one that it chooses, run to its end.

    `build` makes a trial's run. The best run so far is kept, so that it need not be repeated,
    unless it came before the checkpoint that was `saved`.
    """
    if saved:
        aim.restore(saved)
    best = None
    while True:
        if aim.is_done and best:
            run = best
        else:
            run = build(aim.trial)
            begin(run.simulation, saved)
            saved = None
        part = context.part(aim.trials, max(aim.usual_trials, aim.trials + 1))
        advance(run.simulation, part, aim.save, partial(aim.is_enough, run))
        if not aim.is_done:
            best = run if aim.note(run) else best
        elif aim.confirms(run):
            return run


def solver_attributes(simulation: Simulation, grid: Grid) -> dict[str, Any]:
    """What a result records of how its `simulation` was solved, on the stored `grid`."""
    evolution = simulation.evolution
    return {
        "start_s": evolution.problem.start,
        "end_s": simulation.end,
        "steps": evolution.steps,
        "iterations": evolution.iterations,
        "precision": simulation.resolution.numerics.precision,
        "k_max_rad_m": grid.k_max,
    }
