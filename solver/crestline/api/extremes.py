"""A site's return values, from its series of sea states to its page."""

import warnings
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from crestline.errors import CrestlineWarning
from crestline.files.read.containers import Source, name_of
from crestline.files.read.sea_states import Choices, site_extremes
from crestline.files.writing import check_folder, to_json, write_csv, write_text

_OUTPUTS = ("report.html", "extremes.json", "return-values.csv", "contours.csv")


@dataclass(frozen=True)
class Extremes:
    """`summary` is what `crestline extremes --json` prints."""

    summary: dict[str, Any]

    @property
    def return_values(self) -> list[dict[str, float]]:
        """A row for each return period, ready for `pandas.DataFrame`."""
        return self.summary["return_values"]


def extremes(
    path: Source,
    years: float | Sequence[float] = (1, 10, 100),
    out: Path | str | None = None,
    *,
    depth: float | None = None,
    threshold: float | None = None,
    tail: str = "cautious",
    **choices: Any,
) -> Extremes:
    """Return values of Hs, wave height and crest at a site, and its contours of Hs and period.

    `path` is a file or data in memory, as for `hindcast`. `years` are the return periods. The
    storms' `threshold` [m] is chosen unless it is given. Their `tail` is "cautious", with a prior
    on its shape, or else "fitted" or "exponential". `choices` say how to read the series, such as
    `hs="VHM0"`. With a folder `out`, the page, the summary and two tables are written there.
    """
    if out is not None:
        check_folder(Path(out), _OUTPUTS, name_of(path))
    periods = np.ravel(years).tolist()
    summary = site_extremes(path, periods, depth, Choices(**choices), threshold, tail)
    for message in summary["warnings"]:
        warnings.warn(message, CrestlineWarning, stacklevel=2)
    if out is not None:
        _write(Path(out), summary)
    return Extremes(summary)


def _write(folder: Path, summary: dict[str, Any]) -> None:
    from crestline.report.extremes import extremes_sections
    from crestline.report.page import write_page

    page, plain, values, contours = (folder / name for name in _OUTPUTS)
    write_text(plain, to_json(summary) + "\n")
    rows = summary["return_values"]
    write_csv(values, list(rows[0]), (row.values() for row in rows))
    period = f"{summary['contour_period']}_s"
    points = (
        (contour["years"], *point)
        for contour in summary["contours"]
        for point in zip(contour["hs_m"], contour[period], strict=True)
    )
    write_csv(contours, ("years", "hs_m", period), points)
    write_page(page, f"Extremes of {Path(summary['file']).name}", extremes_sections(summary))
    summary["report"] = str(page)
