"""`crestline run`: run a job, or resume it."""

import os
from pathlib import Path
from typing import Annotated

import typer

from crestline.cli import terminal
from crestline.cli.ranks import start_ranks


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
) -> None:
    """Run a job. Running it again resumes it, and skips what is finished."""
    from crestline.campaign.stopping import Stop, parse_duration

    interval = parse_duration(checkpoint_interval, "--checkpoint-interval")
    stop = Stop(parse_duration(wall_time, "--wall-time") if wall_time else None)
    team = start_ranks(None if dry_run else ranks)
    with stop.on_signals():
        from crestline.campaign.crew import Options
        from crestline.campaign.driver import run_job
        from crestline.campaign.folder import Folder
        from crestline.campaign.job import load_job
        from crestline.cli import cases

        checked, folder = team.lead(lambda: load_job(job)), Folder(out or default_folder(job))
        if dry_run:
            cases.show_plan(checked.only(only or ()), folder, as_json)
            return
        # The tasks of a job array share the folder, and the last to finish sees the whole.
        is_array_task = "SLURM_ARRAY_TASK_ID" in os.environ
        options = Options(ranks_per_case, only or (), interval, wait=not is_array_task)
        with cases.watching(checked.title, as_json) as watcher:
            rows = run_job(checked, folder, team, options, stop, watcher)

    wanted = {case.name for case in checked.only(only or ()).cases}
    statuses = {row["status"] for row in rows if row["name"] in wanted}
    unfinished = "interrupted" in statuses
    stopped = any(team.gather(stop.is_due()))
    if team.is_leader:
        cases.show_rows(rows, as_json)
        if report and not unfinished:
            from crestline.api import write_report

            terminal.note(f"Report: {write_report(folder.path)}")
        elif not unfinished:
            terminal.note(f"Results: {folder.path}")
    if unfinished and (stopped or not is_array_task):
        terminal.note("Interrupted, with nothing lost. Run the same command again to resume.")
        raise typer.Exit(75)
    raise typer.Exit(int("failed" in statuses))
