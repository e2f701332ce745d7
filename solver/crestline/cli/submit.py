"""`crestline submit`: run a job through SLURM."""

from pathlib import Path
from typing import Annotated

import typer

from crestline.cli import terminal
from crestline.cli.run import default_folder


def submit(
    job: Annotated[str, typer.Argument(help="A job file, or the name of a bundled job.")],
    out: Annotated[Path | None, typer.Option(help="Output folder.  [default: results/JOB]")] = None,
    nodes: Annotated[int | None, typer.Option(min=1, help="Nodes to ask for.")] = None,
    tasks: Annotated[
        int | None,
        typer.Option("--tasks", "--ntasks", "--ranks", min=1, help="Ranks on all nodes together."),
    ] = None,
    tasks_per_node: Annotated[
        int | None,
        typer.Option("--ntasks-per-node", "--tasks-per-node", min=1, help="Ranks on each node."),
    ] = None,
    time: Annotated[
        str, typer.Option(help="Limit before it requeues itself: 30m, 2h, 01:30:00, or minutes.")
    ] = "1h",
    partition: Annotated[str | None, typer.Option(help="SLURM's partition.")] = None,
    account: Annotated[str | None, typer.Option(help="The account to charge.")] = None,
    memory: Annotated[str | None, typer.Option(help="Memory on each node, such as 64G.")] = None,
    module: Annotated[
        list[str] | None, typer.Option("--module", "--modules", help="Load this; repeat it.")
    ] = None,
    array: Annotated[
        int | None, typer.Option(min=1, help="Share the cases among this many array tasks.")
    ] = None,
    mpi: Annotated[
        str | None, typer.Option(help="srun's --mpi.  [default: the one for Crestline's MPI]")
    ] = None,
    ranks_per_case: Annotated[int | None, typer.Option(min=1, help="Ranks in each team.")] = None,
    only: Annotated[
        list[str] | None, typer.Option(help="Run only this case; repeat it, or use wildcards.")
    ] = None,
    report: Annotated[bool, typer.Option(help="Build report.html at the end.")] = True,
    checkpoint_interval: Annotated[
        str | None, typer.Option(help="Time between checkpoints.  [default: 60s]")
    ] = None,
    dry_run: Annotated[bool, typer.Option("--dry-run", help="Only show the script.")] = False,
    as_json: terminal.JsonFlag = False,
) -> None:
    """Submit a job to SLURM, and print its id. It requeues itself until it is done."""
    from crestline.campaign import slurm
    from crestline.campaign.checkpoints import parse_duration
    from crestline.campaign.folder import Folder
    from crestline.campaign.job import find_job, load_job
    from crestline.errors import InputError

    # Faults are better found now than after a night in the queue.
    checked, folder = load_job(job), Folder((out or default_folder(job)).absolute())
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
