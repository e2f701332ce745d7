"""crestline hindcast: the largest waves of a series of sea states."""

import inspect
from collections.abc import Callable
from pathlib import Path
from typing import Annotated

from typer import Argument, Option

from crestline.cli import terminal
from crestline.cli.run import start_ranks

SERIES_HELP = "Sea states or spectra: a table, scatter diagram, netCDF, MATLAB, buoy or model file."

_HELP = {
    "time": "The column of times: a name, or a number from 1.",
    "hs": "The column of significant heights.",
    "tp": "The column of peak periods.",
    "tz": "The column of zero-crossing periods, or none.",
    "hmax": "The column of largest heights, or none.",
    "hs_is": "Whether Hs is hm0 or h13.",
    "period_is": "What an unnamed period, such as a scatter diagram's, is: tp, tz, tm01 or te.",
    "hours": "The hours that a row without a date stands for, or a count in a scatter diagram.",
    "unit": "Of the heights: m, cm, mm or ft.",
    "date_order": "Of dates like 01/02/03: dmy, mdy or ymd.",
    "station": "The one to take, if there are several.",
    "at": "The place to take from a grid, as LAT,LON in degrees.",
    "level": "The depth level or ensemble member to take, by number from 1.",
    "sheet": "The workbook's sheet to take: a name, or a number from 1.",
}


def with_series_options(command: Callable[..., None]) -> Callable[..., None]:
    """Give a command the flags, which it receives in its `**choices`."""
    signature = inspect.signature(command)
    *own, _ = signature.parameters.values()
    shared = [
        inspect.Parameter(
            name,
            inspect.Parameter.KEYWORD_ONLY,
            default=None,
            annotation=Annotated[str | None, Option(help=text)],
        )
        for name, text in _HELP.items()
    ]
    command.__signature__ = signature.replace(parameters=[*own, *shared])  # type: ignore[attr-defined]
    return command


@with_series_options
def hindcast(
    file: Annotated[Path, Argument(help=f"{SERIES_HELP} Or synthetic-storm.")],
    duration: Annotated[float | None, Option(help="Seconds of waves behind each row.")] = None,
    depth: Annotated[float | None, Option(help="Water depth in m; by default deep.")] = None,
    fine: Annotated[
        list[str] | None,
        Option(help="Fit gamma in steps of 0.01 in this month, day or FIRST..LAST."),
    ] = None,
    seed: Annotated[int, Option(help="Of the random records.")] = 1,
    out: Annotated[
        Path | None, Option(help="Folder for the results; by default a new one.")
    ] = None,
    report: Annotated[bool, Option(help="Write the page, the summary and every row.")] = True,
    ranks: terminal.RanksOption = None,
    json: terminal.JsonFlag = False,
    **choices: str | None,
) -> None:
    """Predict each sea state's largest wave blind, and fit it as Khan et al. do."""
    team = start_ranks(ranks)

    from crestline.api import hindcasting
    from crestline.files.writing import new_folder
    from crestline.report import hindcast as tables

    with terminal.progress_bar("Fitting gamma") as progress:
        summary = hindcasting.hindcast(
            file,
            (out or new_folder(file, "hindcast")) if report else None,
            duration=duration,
            depth=depth,
            fine=fine or (),
            seed=seed,
            team=team,
            progress=progress,
            **choices,
        ).summary
    for line in tables.reading_lines(summary):
        terminal.note(line)
    if json:
        terminal.print_json(summary)
    else:
        shown = (
            tables.score_table(summary),
            tables.storm_table(summary, 3),
            tables.design_table(summary),
        )
        for table in shown:
            if table.rows:
                terminal.print_table(*table)
                terminal.say("")
    if report:
        terminal.note(f"Report: {summary['report']}")
