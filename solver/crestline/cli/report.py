"""`crestline report`: build a folder's page again."""

from pathlib import Path
from typing import Annotated

import typer

from crestline.cli import terminal


def report(
    folder: Annotated[Path, typer.Argument(help="The output folder of a run.")],
    as_json: terminal.JsonFlag = False,
    pdf: terminal.PdfFlag = False,
) -> None:
    """Rebuild report.html and its figures from the results that are there."""
    from crestline.api.running import write_report

    with terminal.progress_bar("Drawing the report", lasting=False) as progress:
        page = write_report(folder, pdf=pdf, progress=progress)
    if as_json:
        terminal.print_json({"report": page})
    else:
        terminal.say(str(page))
