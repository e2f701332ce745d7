"""The commands on jobs: `crestline run`, `init`, `status`, `report` and `submit`."""

import gc
import os
import shlex
from collections import Counter
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

from typer import Argument, Exit, Option

from crestline.cli import options, terminal
from crestline.errors import InputError
from crestline.report.page import IncompletePageError, Table

if TYPE_CHECKING:
    from crestline.campaign.folder import Folder


JobArgument = Annotated[str, Argument(help="A job file, or the name of a bundled job.")]
FolderArgument = Annotated[Path, Argument(help="The output folder of a run.")]
OutOption = Annotated[Path | None, Option(help="Output folder.  [default: results/JOB]")]
OnlyOption = Annotated[
    list[str] | None, Option(help="Run only this case; repeat it, or use wildcards.")
]
ReportFlag = Annotated[bool, Option(help="Build report.html at the end.")]
PdfFlag = Annotated[bool, Option("--pdf", help="Also save the figures as PDF.")]


def run(
    job: JobArgument,
    out: OutOption = None,
    ranks: options.RanksOption = None,
    ranks_per_case: Annotated[
        int | None,
        Option(min=1, help="Ranks in each team.  [default: as few as keep all busy]"),
    ] = None,
    only: OnlyOption = None,
    dry_run: Annotated[
        bool, Option("--dry-run", help="List the cases, with their time and memory.")
    ] = False,
    report: ReportFlag = True,
    wall_time: Annotated[
        str | None, Option(help="Checkpoint and stop before this: 90s, 30m, 01:30:00.")
    ] = None,
    checkpoint_interval: Annotated[str, Option(help="Time between checkpoints.")] = "60s",
    as_json: options.JsonFlag = False,
    pdf: PdfFlag = False,
) -> None:
    """Run a job. Running it again resumes it, and skips what is finished."""
    from crestline.campaign.checkpoints import Stop, parse_duration

    interval = parse_duration(checkpoint_interval, "--checkpoint-interval")
    stop = Stop(parse_duration(wall_time, "--wall-time") if wall_time else None)
    team = options.start_ranks(None if dry_run else ranks)
    with stop.on_signals():
        with _without_gc():
            from crestline.campaign.driver import Options, run_job
            from crestline.campaign.folder import Folder
            from crestline.campaign.job import load_job
            from crestline.campaign.slurm import ask_for_requeue
            from crestline.cli import cases

        checked, folder = team.lead(lambda: load_job(job)), Folder(out or _default_folder(job))
        chosen = checked.only(only or ())
        if dry_run:
            team.lead(lambda: cases.show_plan(chosen, folder, as_json))
            return
        # The tasks of a job array share the folder, and the last to finish sees the whole.
        is_array_task = "SLURM_ARRAY_TASK_ID" in os.environ
        # A job that retried its failed cases each time that it was requeued might never end.
        is_requeued = os.environ.get("SLURM_RESTART_COUNT", "0") != "0"
        settings = Options(
            ranks_per_case, only or (), interval, wait=not is_array_task, retry=not is_requeued
        )
        with cases.showing_progress(checked.title, as_json) as progress:
            with _without_gc(), team.sharing_errors():
                for case in chosen.cases:
                    case.runner()  # This loads its solver.
            rows = run_job(checked, folder, team, settings, stop, progress)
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
            raise Exit(75)

    if not team.is_leader:  # A rank that ended in error could get the report's writer killed.
        return
    if unfinished:
        terminal.note("Other tasks of the array have the cases that are left.")
    elif report:
        terminal.note(f"Report: {_write_report(folder, pdf)}")
    else:
        terminal.note(f"Results: {folder.path}")
    raise Exit(int("failed" in statuses or bool(unloaded)))


def _default_folder(job: str) -> Path:
    return Path("results") / Path(job).stem


def _write_report(folder: "Folder", pdf: bool) -> Path:
    """Write the page, and write it again if another run has finished a case meanwhile."""
    with _without_gc():
        import crestline.report.job.page  # noqa: F401
        from crestline.api.running import write_report
        from crestline.campaign.summary import case_rows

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


def init(
    name: Annotated[str, Argument(help="The file to write, or a bundled job to copy.")] = "job",
    as_json: options.JsonFlag = False,
) -> None:
    """Write a commented job file to edit."""
    from crestline.campaign.job import bundled_jobs
    from crestline.files.writing import atomic_path

    path, bundled = Path(name if name.endswith(".toml") else f"{name}.toml"), bundled_jobs()
    source = bundled.get(name, bundled["template"])
    text = source.read_bytes()
    copies = {path: text}
    for data in source.parent.iterdir():
        if f'"{data.name}"'.encode() in text:
            copies[path.with_name(data.name)] = data.read_bytes()
    for target in filter(Path.exists, copies):
        raise InputError(f"{target}: exists already, and is left as it is. Choose another name.")
    for target, content in copies.items():
        with atomic_path(target) as draft:
            draft.write_bytes(content)
    if as_json:
        terminal.print_json({"job": path})
    else:
        terminal.say(f"Wrote {path}. Edit it, then: crestline run {shlex.quote(str(path))}")


def status(
    folder: FolderArgument,
    as_json: options.JsonFlag = False,
) -> None:
    """Show the state of each case and of its SLURM jobs, during a run or after it."""
    from crestline.campaign.folder import Folder
    from crestline.campaign.slurm import queue_state
    from crestline.campaign.summary import live_rows
    from crestline.cli.cases import show_results

    rows = live_rows(Folder(folder))
    counts = Counter(row["status"] for row in rows)
    queue = queue_state(Folder(folder))
    if as_json:
        terminal.print_json({"cases": rows, "counts": counts, "queue": queue})
        return
    show_results(Folder(folder), rows)
    terminal.say(", ".join(f"{count} {state}" for state, count in counts.items()))
    if queue:
        header = ["SLURM job", "state", "time", "limit", "nodes or reason"]
        terminal.say("")
        terminal.print_table(Table(header, [list(job.values()) for job in queue]))


def report(
    folder: FolderArgument,
    as_json: options.JsonFlag = False,
    pdf: PdfFlag = False,
) -> None:
    """Rebuild report.html and its figures from the results that are there."""
    from crestline.api.running import write_report

    with terminal.progress_bar("Drawing the report", lasting=False) as progress:
        page = write_report(folder, pdf=pdf, progress=progress)
    if as_json:
        terminal.print_json({"report": page})
    else:
        terminal.say(str(page))


def submit(
    job: JobArgument,
    out: OutOption = None,
    nodes: Annotated[int | None, Option(min=1, help="Nodes to ask for.")] = None,
    tasks: Annotated[
        int | None,
        Option("--tasks", "--ntasks", "--ranks", min=1, help="Ranks on all nodes together."),
    ] = None,
    tasks_per_node: Annotated[
        int | None,
        Option("--ntasks-per-node", "--tasks-per-node", min=1, help="Ranks on each node."),
    ] = None,
    time: Annotated[
        str, Option(help="Limit before it requeues itself: 30m, 2h, 01:30:00, or minutes.")
    ] = "1h",
    partition: Annotated[str | None, Option(help="SLURM's partition.")] = None,
    account: Annotated[str | None, Option(help="The account to charge.")] = None,
    memory: Annotated[str | None, Option(help="Memory on each node, such as 64G.")] = None,
    module: Annotated[
        list[str] | None, Option("--module", "--modules", help="Load this; repeat it.")
    ] = None,
    array: Annotated[
        int | None, Option(min=1, help="Share the cases among this many array tasks.")
    ] = None,
    mpi: Annotated[
        str | None, Option(help="srun's --mpi.  [default: the one for Crestline's MPI]")
    ] = None,
    ranks_per_case: Annotated[int | None, Option(min=1, help="Ranks in each team.")] = None,
    only: OnlyOption = None,
    report: ReportFlag = True,
    checkpoint_interval: Annotated[
        str | None, Option(help="Time between checkpoints.  [default: 60s]")
    ] = None,
    dry_run: Annotated[bool, Option("--dry-run", help="Only show the script.")] = False,
    as_json: options.JsonFlag = False,
) -> None:
    """Submit a job to SLURM, and print its id. It requeues itself until it is done."""
    from crestline.campaign import slurm
    from crestline.campaign.checkpoints import parse_duration
    from crestline.campaign.folder import Folder
    from crestline.campaign.job import find_job, load_job

    # The job is checked here, so that a mistake does not wait in the queue to be found.
    checked, folder = load_job(job), Folder((out or _default_folder(job)).absolute())
    checked.only(only or ())
    if checkpoint_interval:
        parse_duration(checkpoint_interval, "--checkpoint-interval")
    seconds = parse_duration(f"{time}m" if time.isdigit() else time, "--time")
    request = slurm.Request(
        seconds, nodes, tasks, array, partition, account, memory, module or (), mpi, tasks_per_node
    )
    if (ranks_per_case or 1) > request.ranks:
        raise InputError(f"--ranks-per-case {ranks_per_case} needs as many --tasks. Add them.")

    flags = {"ranks-per-case": ranks_per_case, "checkpoint-interval": checkpoint_interval}
    arguments = [str(find_job(job).absolute()), "--out", str(folder.path)]
    arguments += [f"--{flag}={value}" for flag, value in flags.items() if value]
    arguments += [f"--only={name}" for name in only or ()] + ([] if report else ["--no-report"])
    script, job_id = slurm.batch_script(Path(job).stem, arguments, request), None
    if not dry_run:
        folder.create()
        job_id = slurm.submit_script(script, folder, request)
        if not folder.has_job:
            folder.adopt(checked)
        terminal.note(
            f"Submitted. The log and results go to {folder.path}; see `crestline status`."
        )
    if as_json:
        terminal.print_json({"job_id": job_id, "out": folder.path, "script": script})
    else:
        print(job_id or script)  # Unformatted, since even a tab in a path must stay as it is.
