"""`crestline status`: how far a job has come."""

from collections import Counter
from pathlib import Path
from typing import Annotated

import typer

from crestline.cli import terminal


def status(
    folder: Annotated[Path, typer.Argument(help="The output folder of a run.")],
    as_json: terminal.JsonFlag = False,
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
        terminal.print_table(header, [list(job.values()) for job in queue])
