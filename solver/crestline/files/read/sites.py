"""A site's return values, from the file of its sea states."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

from crestline.errors import InputError
from crestline.files.plain import to_plain
from crestline.files.read.sea_states import Choices, positive_number, read_sea_states
from crestline.stats.longterm.extremes import check_request, doubts, find_extremes
from crestline.stats.longterm.pareto import TAILS


def site_extremes(
    path: Path | str,
    years: Sequence[float],
    depth: float | None = None,
    choices: Choices | None = None,
    threshold: float | None = None,
    tail: str = TAILS[0],
) -> dict[str, Any]:
    """What `crestline extremes --json` prints, in JSON's own types."""
    check_request(years, depth, threshold, tail)
    series = read_sea_states(path, replace(choices or Choices(), hmax="none"))
    depth = depth or series.depth
    try:
        extremes = find_extremes(series.seas, years, depth or math.inf, threshold, tail)
    except InputError as error:
        raise InputError(f"{path}: {error}") from None
    assumed = [] if depth else ["The water was taken as deep, for the crests (see --depth)."]
    reading = {
        "file": str(path),
        "columns": series.columns,
        "hs_is": series.hs_is,
        "has_dates": series.seas.durations is None,
        "rows_read": series.rows_read,
        "rows_used": len(series.seas),
        "rows_dropped": series.dropped,
        "notes": [*series.notes, *assumed],
        "warnings": [*series.doubts, *doubts(extremes)],
    }
    period = "tz" if "tz" in series.columns and "tp" not in series.columns else "tp"
    return to_plain(extremes.figures(period, series.has_period) | reading)


def site_of_job(
    path: Path, years: Sequence[float], depth: float, flags: Mapping[str, str | float]
) -> dict[str, Any]:
    """`site_extremes`, with the `flags` of `crestline extremes` as a job's table gives them."""
    given: dict[str, Any] = {name: str(value) for name, value in flags.items()}
    tail, threshold = given.pop("tail", TAILS[0]), given.pop("threshold", None)
    if threshold is not None:
        threshold = positive_number(threshold, "--threshold")
    return site_extremes(path, years, depth, Choices(**given), threshold, tail)
