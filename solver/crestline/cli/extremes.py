"""`crestline extremes`: the return values of a site."""

import warnings
from pathlib import Path
from typing import Annotated, Any

from typer import Argument, Option

from crestline.cli import terminal
from crestline.cli.hindcast import SERIES_HELP, with_series_options
from crestline.errors import CrestlineWarning, InputError


@with_series_options
def extremes(
    file: Annotated[Path, Argument(help=SERIES_HELP)],
    years: Annotated[str, Option(help="The return periods, with commas between.")] = "1,10,100",
    depth: Annotated[float | None, Option(help="Water depth in m; by default deep.")] = None,
    threshold: Annotated[
        float | None, Option(help="The Hs in m that a storm must pass; by default chosen.")
    ] = None,
    tail: Annotated[
        str, Option(help="Of the storms: cautious (a prior on its shape), fitted or exponential.")
    ] = "cautious",
    out: Annotated[
        Path | None, Option(help="Folder for the results; by default a new one.")
    ] = None,
    report: Annotated[bool, Option(help="Write the page, the summary and the tables.")] = True,
    json: terminal.JsonFlag = False,
    **choices: Any,
) -> None:
    """Return values of Hs, wave height and crest, and contours, from years of sea states."""
    from crestline.api import extremes as api
    from crestline.files.writing import new_folder
    from crestline.report.extremes import answer_line, fit_line, return_table
    from crestline.report.hindcast import reading_lines

    try:
        periods = [float(part) for part in years.split(",")]
    except ValueError:
        raise InputError(f"--years {years}: give numbers of years, such as 1,10,100.") from None
    folder = (out or new_folder(file, "extremes")) if report else None
    # The summary holds the warnings too, and they are shown after the answer.
    with warnings.catch_warnings(action="ignore", category=CrestlineWarning):
        summary = api.extremes(
            file, periods, folder, depth=depth, threshold=threshold, tail=tail, **choices
        ).summary
    if json:
        terminal.print_json(summary)
    else:
        terminal.say(answer_line(summary) + "\n")
        terminal.print_table(*return_table(summary))
        terminal.say("")
    for warning in summary["warnings"]:
        terminal.warn(warning)
    for line in (fit_line(summary), *reading_lines(summary)):
        terminal.note(line)
    if report:
        terminal.note(f"Report: {summary['report']}")
