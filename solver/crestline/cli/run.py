"""`crestline run`: run a job, or resume it."""

import gc
import os
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from crestline.cli import terminal
from crestline.errors import InputError
from crestline.parallel.launcher import available_cores, launched_ranks, relaunch
from crestline.parallel.team import Team, world

if TYPE_CHECKING:
    from crestline.campaign.folder import Folder


def start_ranks(ranks: int | None) -> Team:
    """The team to work with. If it must be started first, this process waits for it and exits."""
    if launched_ranks() > 1:
        if ranks and ranks != launched_ranks():
            raise InputError(
                f"--ranks {ranks} was given under a launcher that started {launched_ranks()} "
                "ranks. Leave out --ranks, or the launcher."
            )
    elif (wanted := available_cores() if ranks == 0 else ranks or 1) > 1:
        with terminal.progress_line.silenced():
            raise typer.Exit(relaunch(wanted, sys.argv[1:], **terminal.variables_for_ranks()))
    return world()


def default_folder(job: str) -> Path:
    return Path("results") / Path(job).stem


def run(
    job: Annotated[str, typer.Argument(help="A job file, or the name of a bundled job.")],
    out: Annotated[Path | None, typer.Option(help="Output folder.  [default: results/JOB]")] = None,
    ranks: terminal.RanksOption = None,
    ranks_per_case: Annotated[
        int | None,
        typer.Option(min=1, help="Ranks in each team.  [default: as few as keep all busy]"),
    ] = None,
    only: Annotated[
        list[str] | None, typer.Option(help="Run only this case; repeat it, or use wildcards.")
    ] = None,
    dry_run: Annotated[
        bool, typer.Option("--dry-run", help="List the cases, with their time and memory.")
    ] = False,
    report: Annotated[bool, typer.Option(help="Build report.html at the end.")] = True,
    wall_time: Annotated[
        str | None, typer.Option(help="Checkpoint and stop before this: 90s, 30m, 01:30:00.")
    ] = None,
    checkpoint_interval: Annotated[str, typer.Option(help="Time between checkpoints.")] = "60s",
    as_json: terminal.JsonFlag = False,
    pdf: terminal.PdfFlag = False,
) -> None:
    """Run a job. Running it again resumes it, and skips what is finished."""
    from crestline.campaign.checkpoints import Stop, parse_duration

    interval = parse_duration(checkpoint_interval, "--checkpoint-interval")
    stop = Stop(parse_duration(wall_time, "--wall-time") if wall_time else None)
    team = start_ranks(None if dry_run else ranks)
    with stop.on_signals():
        with _without_gc():
            from crestline.campaign.driver import Options, run_job
            from crestline.campaign.folder import Folder
            from crestline.campaign.job import load_job
            from crestline.campaign.slurm import ask_for_requeue
            from crestline.cli import cases

        checked, folder = team.lead(lambda: load_job(job)), Folder(out or default_folder(job))
        chosen = checked.only(only or ())
        if dry_run:
            team.lead(lambda: cases.show_plan(chosen, folder, as_json))
            return
        # The tasks of a job array share the folder, and the last to finish sees the whole.
        is_array_task = "SLURM_ARRAY_TASK_ID" in os.environ
        # A job that retried its failed cases each time that it was requeued might never end.
        is_requeued = os.environ.get("SLURM_RESTART_COUNT", "0") != "0"
        options = Options(
            ranks_per_case, only or (), interval, wait=not is_array_task, retry=not is_requeued
        )
        with cases.showing_progress(checked.title, as_json) as progress:
            with _without_gc():
                for case in chosen.cases:
                    case.runner()  # This loads its solver.
            rows = run_job(checked, folder, team, options, stop, progress)
            wanted = {case.name for case in chosen.cases}
            statuses = {row["status"] for row in rows if row["name"] in wanted}
            unfinished = "interrupted" in statuses
            if not unfinished:
                progress.advance(1.0)
        stopped = any(team.gather(stop.is_due()))
        unloaded = wanted.intersection(team.lead(lambda: cases.show_results(folder, rows, as_json)))
        if unfinished and (stopped or not is_array_task):
            terminal.note("Interrupted, with nothing lost. Run the same command again to resume.")
            team.lead(ask_for_requeue)  # No rank leaves before this is done.
            raise typer.Exit(75)

    if not team.is_leader:  # A rank that ended in error could get the report's writer killed.
        return
    if unfinished:
        terminal.note("Other tasks of the array have the cases that are left.")
    elif report:
        terminal.note(f"Report: {_write_report(folder, pdf)}")
    else:
        terminal.note(f"Results: {folder.path}")
    raise typer.Exit(int("failed" in statuses or bool(unloaded)))


def _write_report(folder: "Folder", pdf: bool) -> Path:
    """Again if another run finishes a case meanwhile, so that the last page is the fullest."""
    with _without_gc():
        import crestline.report.job.page  # noqa: F401
        from crestline.api.running import write_report
        from crestline.campaign.summary import case_rows
        from crestline.report.page import IncompletePageError

    while True:
        rows = case_rows(folder)
        with terminal.progress_bar("Drawing the report", lasting=False) as progress:
            try:
                page = write_report(folder.path, pdf=pdf, progress=progress)
            except IncompletePageError:
                if case_rows(folder) == rows:
                    raise
                continue
        if case_rows(folder) == rows:
            return page


@contextmanager
def _without_gc() -> Iterator[None]:
    """Speed up imports: their objects last to the end, so the garbage collector can skip them."""
    gc.disable()
    try:
        yield
    finally:
        gc.freeze()
        gc.enable()
