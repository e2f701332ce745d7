"""The flags that say how to read a series of sea states, for every command that takes one."""

import inspect
from collections.abc import Callable
from typing import Annotated

from typer import Option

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
