"""Driving a case's simulation, with progress reports and checkpoints."""

from collections.abc import Callable

from crestline.cases.case import RunContext
from crestline.files.results.snapshots import Simulation, read_snapshot, snapshot_dataset
from crestline.files.results.store import Dataset
from crestline.nonlinear.state import Snapshot


def saved_state(context: RunContext) -> Snapshot | None:
    """That of the checkpoint from which the case resumes, if it does."""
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
