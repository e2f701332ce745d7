"""The sections of a page on a site's extremes."""

from typing import Any

from crestline.report.extremes import figures as draw
from crestline.report.extremes.tables import answer_line, fit_line, return_table
from crestline.report.hindcast.tables import reading_lines
from crestline.report.page import Caution, Picture, Section, Table


def extremes_sections(summary: dict[str, Any]) -> list[Section]:
    """From what `crestline extremes --json` prints: the values, the threshold and the contours."""
    thresholds = [_threshold(summary)] if summary["thresholds"] else []
    return [_return_values(summary), *thresholds, _contours(summary)]


def _return_values(summary: dict[str, Any]) -> Section:
    waves = (
        "The largest height and crest are summed over all storms, so they exceed those of three "
        "hours at the same period's Hs. They follow Forristall's distributions, and are about as "
        "uncertain, in proportion, as Hs."
    )
    caption = (
        "The storms' peaks, and the tail fitted to them. Gaps count neither as calm nor storm."
    )
    return Section("Return values", [
        answer_line(summary),
        Table(*return_table(summary)),
        *map(Caution, summary["warnings"]),
        waves,
        Picture("return-values", draw.return_figure(summary), caption),
        " ".join([fit_line(summary), *reading_lines(summary)]),
    ])  # fmt: skip


def _threshold(summary: dict[str, Any]) -> Section:
    caption = (
        "The fit at other thresholds, with 90% bands; the orange line marks the one in use. "
        "Unless it is given, that is the lowest whose misfit is under the dashed line, or else the "
        "best. Above a sound threshold, the value and the shape wander only within their bands."
    )
    return Section("Threshold", [Picture("thresholds", draw.threshold_figure(summary), caption)])


def _contours(summary: dict[str, Any]) -> Section:
    caption = "Contours by the inverse first-order reliability method. "
    if steepest := summary.get("contour_steepness"):
        caption += (
            "The top of each is the table's Hs. None is steeper than "
            f"1/{1 / steepest:.1f}, the steepest sea that both the record and breaking allow."
        )
    else:  # A stored result whose contours have a distribution of Hs of their own
        caption += "Take the range of periods from here, and Hs from the table."
    return Section("Contours", [Picture("contours", draw.contour_figure(summary), caption)])
