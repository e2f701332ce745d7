"""The page of a site's extremes, drawn from its summary alone."""

from typing import Any

import numpy as np
from matplotlib.colors import LogNorm
from matplotlib.figure import Figure
from matplotlib.ticker import FormatStrFormatter, MaxNLocator

from crestline.arrays import FloatArray
from crestline.report.page import Caution, Picture, Section
from crestline.report.style import BAND_STYLE, COLOURS, house_style, new_figure
from crestline.report.tables import answer_line, fit_line, reading_lines, return_table, tail_name
from crestline.stats.longterm.pareto import GOOD_FIT
from crestline.stats.longterm.sea_states import YEAR


def extremes_sections(summary: dict[str, Any]) -> list[Section]:
    """Sections on return values, threshold and contours, from `crestline extremes --json`."""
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
        return_table(summary),
        *map(Caution, summary["warnings"]),
        waves,
        Picture("return-values", return_figure(summary), caption),
        " ".join([fit_line(summary), *reading_lines(summary)]),
    ])  # fmt: skip


def _threshold(summary: dict[str, Any]) -> Section:
    caption = (
        "The fit at other thresholds, with 90% bands; the orange line marks the one in use. "
        "Unless it is given, that is the lowest whose misfit is under the dashed line, or else the "
        "best. Above a sound threshold, the value and the shape wander only within their bands."
    )
    return Section("Threshold", [Picture("thresholds", threshold_figure(summary), caption)])


def _contours(summary: dict[str, Any]) -> Section:
    caption = "Contours by the inverse first-order reliability method. "
    if steepest := summary.get("contour_steepness"):
        caption += (
            "The top of each is the table's Hs. None is steeper than "
            f"1/{1 / steepest:.1f}, the steepest sea that both the record and breaking allow."
        )
    else:  # An older result, whose contours were fitted apart from its return values.
        caption += "Take the range of periods from here, and Hs from the table."
    return Section("Contours", [Picture("contours", contour_figure(summary), caption)])


def _columns(rows: list[dict[str, float]], *keys: str) -> FloatArray:
    return np.array([[row[key] for row in rows] for key in keys])


@house_style()
def return_figure(summary: dict[str, Any]) -> Figure:
    """The storm peaks in time, and against their return periods with the fitted tail."""
    figure, (history, tail) = new_figure(1, 2, (10, 3.8), sharey=True)
    peaks, threshold = np.array(summary["peaks"]["hs_m"]), summary["threshold_m"]

    def year(times: list[str]) -> FloatArray:
        """Years as numbers, since Matplotlib's dates cannot reach a climate model's year 0."""
        origin = 1970 if summary.get("has_dates", True) else 0
        return origin + np.array(times, "datetime64[s]").astype(float) / YEAR

    dates = year(summary["peaks"]["time"])
    history.vlines(dates, threshold, peaks, color="0.6", lw=0.6)
    history.plot(dates, peaks, "k.", ms=4)
    history.axhline(threshold, color=COLOURS[1], lw=1, label=f"threshold, {threshold:g} m")
    for n, gap in enumerate(summary["long_gaps"]):
        history.axvspan(*year(gap), color="0.88", label=None if n else "gap")
    history.xaxis.set_major_locator(MaxNLocator(7, integer=True, steps=[1, 2, 5, 10]))
    history.xaxis.set_major_formatter(FormatStrFormatter("%g"))
    history.set(xlabel="year", ylabel="Hs (m)", xlim=year([summary["start"], summary["end"]]))
    history.legend(loc="upper left")

    years, hs, low, high = _columns(summary["curve"], "years", "hs_m", "hs_low_m", "hs_high_m")
    tail.fill_between(years, low, high, label="90% band", **BAND_STYLE)
    tail.semilogx(years, hs, label=tail_name(summary))
    for kind, dashes in (("exponential", ":"), ("fitted", "--")):
        if f"hs_{kind}_m" in summary["curve"][0] and f"{kind} tail" != tail_name(summary):
            [other] = _columns(summary["curve"], f"hs_{kind}_m")
            tail.plot(years, other, dashes, color="0.4", lw=1, label=f"{kind} tail")
    # Gringorten's positions, which suit tails that are near to exponential.
    share = (np.arange(len(peaks), 0, -1) - 0.44) / (len(peaks) + 0.12)
    tail.plot(1 / (summary["storms_a_year"] * share), np.sort(peaks), "k.", ms=4, label="storms")
    tail.plot(*_columns(summary["return_values"], "years", "hs_m"), "o", color=COLOURS[1])
    tail.xaxis.set_major_formatter(FormatStrFormatter("%g"))
    tail.set(xlabel="return period (years)")
    tail.legend(loc="upper left")
    return figure


@house_style()
def threshold_figure(summary: dict[str, Any]) -> Figure:
    """The longest period's Hs, the tail's shape and its misfit, against the threshold."""
    figure, (value, shape, misfit) = new_figure(1, 3, (10, 3.2), sharex=True)
    trials = summary["thresholds"]
    [x] = _columns(trials, "threshold_m")
    for axes, keys in (
        (value, ("hs_m", "hs_low_m", "hs_high_m")),
        (shape, ("shape", "shape_low", "shape_high")),
    ):
        middle, low, high = _columns(trials, *keys)
        axes.fill_between(x, low, high, **BAND_STYLE)
        axes.plot(x, middle, ".-")
    misfit.plot(x, *_columns(trials, "misfit"), ".-")
    misfit.axhline(GOOD_FIT, color="0.4", ls="--", lw=0.8)
    value.set(ylabel=f"{trials[0]['years']:g}-year Hs (m)")
    shape.set(ylabel="shape of the tail")
    misfit.set(ylabel="misfit (Anderson-Darling)", ylim=(0, None))
    for axes in (value, shape, misfit):
        axes.axvline(summary["threshold_m"], color=COLOURS[1], lw=1)
        axes.set(xlabel="threshold (m)")
    return figure


@house_style()
def contour_figure(summary: dict[str, Any]) -> Figure:
    """The contours, over the count of sea states in each class."""
    figure, axes = new_figure(size=(7, 4.4))
    name, scatter = summary["contour_period"], summary["scatter"]
    period, counts = f"{name}_s", np.ma.masked_equal(scatter["rows"], 0)
    shading = LogNorm(0.1, counts.max())
    mesh = axes.pcolormesh(scatter[period], scatter["hs_m"], counts, cmap="Greys", norm=shading)
    figure.colorbar(mesh, label="sea states")
    for contour in summary["contours"]:
        loop = (np.append(contour[key], contour[key][0]) for key in (period, "hs_m"))
        axes.plot(*loop, label=f"{contour['years']:g}-year")
    axes.set(xlabel=f"{name.capitalize()} (s)", ylabel="Hs (m)", xlim=(0, None), ylim=(0, None))
    axes.legend(loc="upper left")
    return figure
