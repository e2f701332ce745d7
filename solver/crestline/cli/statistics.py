"""`crestline analyse`, `hindcast` and `extremes`: statistics of measured waves and sea states."""

import inspect
import warnings
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Annotated, Any, cast

from typer import Argument, Option

from crestline.cli import options, terminal
from crestline.errors import CrestlineWarning, InputError
from crestline.files.writing import new_folder
from crestline.parallel.launcher import launched_rank
from crestline.report.page import Table

OutOption = Annotated[Path | None, Option(help="Folder for the results; by default a new one.")]
DepthOption = Annotated[float | None, Option(help="Water depth in m; by default deep.")]

_SERIES_HELP = (
    "Sea states or spectra: a table, scatter diagram, netCDF, MATLAB, buoy or model file."
)
_SERIES_OPTIONS = {
    "time": "The column of times: a name, or a number from 1.",
    "hs": "The column of significant heights.",
    "tp": "The column of peak periods.",
    "tz": "The column of zero-crossing periods, or none.",
    "hmax": "The column of largest heights, or none.",
    "hs_is": "Whether Hs is hm0 or h13.",
    "period_is": "What an unnamed period, such as a scatter diagram's, is: tp, tz, tm01 or te.",
    "hours": "The hours that a row without a date stands for, or a count in a scatter diagram.",
    "unit": "The unit of the heights: m, cm, mm or ft.",
    "date_order": "The order in dates like 01/02/03: dmy, mdy or ymd.",
    "station": "The one to take, if there are several.",
    "at": "The place to take from a grid, as LAT,LON in degrees.",
    "level": "The depth level or ensemble member to take, by number from 1.",
    "sheet": "The workbook's sheet to take: a name, or a number from 1.",
}


def analyse(
    file: Annotated[Path, Argument(help="A table, or a netCDF, HDF5, MATLAB or buoy file.")],
    dt: Annotated[float | None, Option(help="Time step in s, if the file has none.")] = None,
    column: Annotated[str | None, Option(help="The elevation's name, or number from 1.")] = None,
    unit: Annotated[str | None, Option(help="Its unit: m, cm, mm, ft or in.")] = None,
    flip: Annotated[bool, Option("--flip", help="The record is positive downwards.")] = False,
    depth: Annotated[float | None, Option(help="Water depth in m, for the models.")] = None,
    crossing: Annotated[str, Option(help="Cut waves at up or down crossings.")] = "up",
    despike: Annotated[bool, Option(help="Leave out spikes and false excursions.")] = True,
    trim: Annotated[bool, Option(help="Leave out still water at the start and the end.")] = True,
    start: Annotated[
        str | None, Option("--from", help="Where to start: in s, or a date and time.")
    ] = None,
    end: Annotated[str | None, Option("--to", help="Where to end, likewise.")] = None,
    sheet: Annotated[str | None, Option(help="A workbook's sheet: name, or number from 1.")] = None,
    at: Annotated[str | None, Option(help="The place to take from a grid, as LAT,LON.")] = None,
    out: OutOption = None,
    report: Annotated[bool, Option(help="Write the page, the summary and the waves.")] = True,
    json: options.JsonFlag = False,
) -> None:
    """Screen a measured record, find its waves, and compare them with the distributions."""
    from crestline.api import analysing
    from crestline.report import tables
    from crestline.stats.records.crossings import Crossing

    if launched_rank() > 0:
        return
    summary = analysing.analyse(
        file,
        (out or new_folder(file, "analysis")) if report else None,
        dt=dt,
        column=column,
        unit=unit,
        flip=flip,
        depth=depth,
        crossing=cast(Crossing, crossing),
        despike=despike,
        trim=trim,
        start=start,
        end=end,
        sheet=sheet,
        at=at,
    ).summary
    terminal.note(
        f"Read column {summary['column']} in {summary['unit']}: {summary['samples']:,} samples, "
        f"{summary['dt_s']:.5g} s apart."
    )
    for note in summary["notes"]:
        terminal.note(note)
    shown = (
        tables.result_table(summary),
        tables.fault_table(summary),
        tables.rogue_table(summary, 10),
    )
    _show(summary, shown, json, report)


def _with_series_options(command: Callable[..., None]) -> Callable[..., None]:
    """Give a command the flags for reading a series, which it receives in its `**choices`."""
    signature = inspect.signature(command)
    *own, _ = signature.parameters.values()
    shared = [
        inspect.Parameter(
            name,
            inspect.Parameter.KEYWORD_ONLY,
            default=None,
            annotation=Annotated[str | None, Option(help=text)],
        )
        for name, text in _SERIES_OPTIONS.items()
    ]
    command.__signature__ = signature.replace(parameters=[*own, *shared])  # type: ignore[attr-defined]
    return command


@_with_series_options
def hindcast(
    file: Annotated[Path, Argument(help=f"{_SERIES_HELP} Or synthetic-storm.")],
    duration: Annotated[float | None, Option(help="Seconds of waves behind each row.")] = None,
    depth: DepthOption = None,
    fine: Annotated[
        list[str] | None,
        Option(help="Fit gamma in steps of 0.01 in this month, day or FIRST..LAST."),
    ] = None,
    seed: Annotated[int, Option(help="The seed of the random records.")] = 1,
    out: OutOption = None,
    report: Annotated[bool, Option(help="Write the page, the summary and every row.")] = True,
    ranks: options.RanksOption = None,
    json: options.JsonFlag = False,
    **choices: str | None,
) -> None:
    """Predict each sea state's largest wave blind, and fit it as Khan et al. do."""
    team = options.start_ranks(ranks)

    from crestline.api import hindcasting
    from crestline.report import tables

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
    shown = (
        tables.score_table(summary),
        tables.storm_table(summary, 3),
        tables.design_table(summary),
    )
    _show(summary, shown, json, report)


@_with_series_options
def extremes(
    file: Annotated[Path, Argument(help=_SERIES_HELP)],
    years: Annotated[str, Option(help="The return periods, with commas between.")] = "1,10,100",
    depth: DepthOption = None,
    threshold: Annotated[
        float | None, Option(help="The Hs in m that a storm must pass; by default chosen.")
    ] = None,
    tail: Annotated[
        str,
        Option(help="The storms' tail: cautious (a prior on its shape), fitted or exponential."),
    ] = "cautious",
    out: OutOption = None,
    report: Annotated[bool, Option(help="Write the page, the summary and the tables.")] = True,
    json: options.JsonFlag = False,
    **choices: Any,
) -> None:
    """Return values of Hs, wave height and crest, and contours, from years of sea states."""
    from crestline.api import extremes as api
    from crestline.report import tables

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
        terminal.say(tables.answer_line(summary) + "\n")
        terminal.print_table(tables.return_table(summary))
        terminal.say("")
    for warning in summary["warnings"]:
        terminal.warn(warning)
    for line in (tables.fit_line(summary), *tables.reading_lines(summary)):
        terminal.note(line)
    if report:
        terminal.note(f"Report: {summary['report']}")


def _show(summary: dict[str, Any], tables: Sequence[Table], as_json: bool, has_page: bool) -> None:
    """Print the `summary` as JSON, or the `tables` that have rows, and then the page's path."""
    if as_json:
        terminal.print_json(summary)
    for table in tables:
        if table.rows and not as_json:
            terminal.print_table(table)
            terminal.say("")
    if has_page:
        terminal.note(f"Report: {summary['report']}")
