"""The page of a hindcast, with figures after those of Khan et al."""

import math
from pathlib import Path
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.dates import AutoDateLocator, ConciseDateFormatter
from matplotlib.figure import Figure

from crestline.arrays import FloatArray
from crestline.report.flow import theory_chart
from crestline.report.page import Caution, Picture, Section, write_page
from crestline.report.style import BAND_STYLE, COLOURS, house_style, new_figure
from crestline.report.tables import design_table, reading_lines, score_table, storm_table
from crestline.stats.longterm.hindcast import SeriesHindcast
from crestline.stats.longterm.sea_states import HOUR, YEAR
from crestline.waves.dispersion import GRAVITY
from crestline.waves.spectra import goda, hasselmann, jonswap

_FITTED = "fitted (not a prediction)"


def write_hindcast_page(path: Path, summary: dict[str, Any], result: SeriesHindcast) -> None:
    series = (
        f"The largest height in each {summary['duration_s']:g} s, through the series and around "
        "its highest sea. Every row is in hindcast.csv, beside this page."
    )
    storms = (
        "A storm is a spell above 1.5 times the mean Hs. Its blind values cover all of its time, "
        "while the observed Hmax covers only the minutes that were recorded."
    )
    classes = "The hours of each Hs and Tp. Every row is in hindcast.csv, beside this page."
    sections = [
        Section("The series", [
            *reading_lines(summary),
            *map(Caution, summary["warnings"]),
            Picture("series", series_figure(result), series)
            if result.experiment.seas.in_order
            else Picture("series", hours_figure(result), classes),
        ]),
        *([_scores(summary, result)] if result.is_scored else []),
        Section("Storms", [storms, storm_table(summary)])
        if summary["storms"]
        else Section("The largest waves", [storm_table(summary)]),
        _design_wave(summary, result),
        _spectra(summary, result),
    ]  # fmt: skip
    write_page(path, f"Hindcast of {Path(summary['file']).name}", sections)


def _scores(summary: dict[str, Any], result: SeriesHindcast) -> Section:
    text = (
        "The blind prediction never reads Hmax. The fit draws a random record for each gamma and "
        "keeps the one nearest to the observed Hmax, so its small error is no sign of skill."
    )
    caption = "A nearly flat histogram shows that chance, not the spectrum, chooses gamma."
    scatter = Picture("scatter", scatter_figure(result), caption)
    return Section("Scores", [text, score_table(summary), scatter])


def _design_wave(summary: dict[str, Any], result: SeriesHindcast) -> Section:
    experiment = result.experiment
    heights = np.where(
        np.isnan(result.observed), experiment.blind["hmax_median_m"], result.observed
    )
    chart = theory_chart(heights, experiment.seas.tp, experiment.depth, "sea states")
    waves = (
        "The design wave at the peak period, and the largest wave of the record fitted to it. The "
        "record is linear, with Wheeler's stretching. Accelerations are local and horizontal; "
        "near the surface, the record's depend on its shortest waves, of period Tp/4."
    )
    theories = (
        "Each sea state's largest wave (observed, or else the blind median) at its peak period."
    )
    return Section("Design wave", [
        design_table(summary),
        Picture("design-wave", design_figure(result), waves),
        Picture("theories", chart, theories),
    ])  # fmt: skip


def _spectra(summary: dict[str, Any], result: SeriesHindcast) -> Section:
    seas = result.experiment.seas
    hm0, tp = float(seas.hm0[seas.hs.argmax()]), float(seas.tp[seas.hs.argmax()])
    when = f", at {summary['hs_max_time']}" if summary["has_dates"] else ""
    wind, fetch = wind_and_fetch(hm0, tp)
    caption = (
        f"The highest sea{when}: Hm0 = {hm0:.3g} m, peak at "
        f"{2 * np.pi / tp:.2f} rad/s, gamma 3.3. Hasselmann's form takes wind and fetch, not Hs. "
        f"It is given {wind:.1f} m/s, which would develop this Hm0 fully, over the "
        f"{fetch / 1000:,.0f} km that give this peak."
    )
    return Section("Spectra", [Picture("spectra", spectra_figure(hm0, tp), caption)])


def _draw_series(axes: Axes, result: SeriesHindcast, rows: slice, dot: float) -> None:
    """Heights against time for the sea states `rows`, with markers of size `dot` [pt]."""
    seas, blind = result.experiment.seas, result.experiment.blind
    time = seas.time[rows]
    gaps = np.flatnonzero(np.diff(time) > 3 * seas.lasts[rows][:-1]) + 1
    dates = np.insert(time, gaps, time[gaps])
    # Matplotlib's dates cannot reach the first years of a model.
    if seas.durations is None and seas.time[0] > (100 - 1970) * YEAR:
        dates = dates.astype("datetime64[s]")
        axes.xaxis.set_major_locator(locator := AutoDateLocator())
        axes.xaxis.set_major_formatter(ConciseDateFormatter(locator))
    else:
        dates = (dates - seas.time[0]) / (24 * HOUR)
        axes.set(xlabel="days from the first row")

    def broken(values: FloatArray) -> FloatArray:
        """The values with a NaN in each gap of the series, which breaks their line."""
        return np.insert(values[rows], gaps, np.nan)

    low, high = broken(blind["hmax_low_m"]), broken(blind["hmax_high_m"])
    axes.fill_between(dates, low, high, label="blind 90% interval", **BAND_STYLE)
    axes.plot(dates, broken(blind["hmax_median_m"]), lw=dot / 4, label="blind median")
    axes.plot(dates, broken(seas.hs), color="0.5", lw=dot / 4, label="Hs")
    if result.is_scored:
        crosses: dict[str, Any] = {"color": COLOURS[1], "ms": 1.3 * dot, "mew": dot / 6}
        axes.plot(dates, broken(result.fitted), "x", label=_FITTED, **crosses)
        axes.plot(dates, broken(result.observed), "k.", ms=dot, mew=0, label="observed Hmax")
    axes.set(ylabel="height (m)", ylim=(0, None))
    axes.margins(x=0.01)


@house_style()
def series_figure(result: SeriesHindcast) -> Figure:
    """The whole series, and the three days around its highest sea."""
    figure, (whole, storm) = new_figure(2, 1, (10, 6))
    seas = result.experiment.seas
    around = np.searchsorted(seas.time, seas.time[seas.hs.argmax()] + np.array([-36, 36]) * HOUR)
    _draw_series(whole, result, slice(None), 1.2 if len(seas) > 1000 else 3)
    _draw_series(storm, result, slice(*around), 4)
    figure.legend(*storm.get_legend_handles_labels(), loc="outside upper center", ncols=5)
    return figure


@house_style()
def hours_figure(result: SeriesHindcast) -> Figure:
    """Sea states that are in no order of time, shaded by how long they last."""
    figure, axes = new_figure(size=(7, 4.4))
    seas = result.experiment.seas
    dots = axes.scatter(seas.tp, seas.hs, c=seas.lasts / HOUR, marker="s", norm="log")
    figure.colorbar(dots, label="hours")
    axes.set(xlabel="Tp (s)", ylabel="Hs (m)", xlim=(0, None), ylim=(0, None))
    return figure


@house_style()
def scatter_figure(result: SeriesHindcast) -> Figure:
    figure, (blind, fitted, gamma) = new_figure(1, 3, (10, 3.4))
    dots = {"ms": 3 if len(result.observed) > 1000 else 5, "mew": 0, "alpha": 0.5}
    pairs = (
        (blind, result.experiment.blind["hmax_median_m"], "blind median", 0),
        (fitted, result.fitted, _FITTED, 1),
    )
    for axes, values, name, colour in pairs:
        top = 1.08 * np.nanmax([values, result.observed])
        axes.plot(result.observed, values, ".", color=COLOURS[colour], **dots)
        axes.plot([0, top], [0, top], "k", lw=0.7)
        axes.set(xlim=(0, top), ylim=(0, top), xlabel="observed Hmax (m)", ylabel=f"{name} (m)")
    gamma.hist(
        result.gamma[np.isfinite(result.gamma)], np.linspace(0.945, 5.545, 24), color=COLOURS[1]
    )
    gamma.set(xlabel=r"fitted $\gamma$", ylabel="sea states")
    return figure


@house_style()
def design_figure(result: SeriesHindcast) -> Figure:
    """The two waves in time, and the velocity and acceleration of the water under them."""
    figure, (surface, speed, acceleration) = new_figure(1, 3, (10, 3.6), width_ratios=(2, 1, 1))
    design = result.design
    fields = [
        (design.regular, 0.0, "regular wave"),
        (design.irregular, design.crest_time, "fitted linear record"),
    ]
    time = design.period * np.linspace(-2, 2, 401)
    lowest = -min(result.experiment.depth, GRAVITY * design.period**2 / (4 * math.pi))
    for (field, crest_time, name), colour in zip(fields, COLOURS, strict=False):
        if field is None:
            continue
        surface.plot(time, field.elevation(0, 0, crest_time + time), color=colour, label=name)
        z = np.linspace(lowest, float(field.elevation(0, 0, crest_time)), 60)
        speed.plot(field.velocity(0, 0, z, crest_time)[0], z, color=colour)
        passing = crest_time + design.period * np.linspace(-0.5, 0.5, 201)
        along = field.acceleration(0, 0, z[:, None], passing)[0]
        acceleration.plot(np.fmax.reduce(np.abs(along), axis=1), z, color=colour)
    surface.set(xlabel="time from the crest (s)", ylabel="elevation (m)")
    speed.set(xlabel="velocity under the crest (m/s)", ylabel="z (m)")
    acceleration.set(xlabel="largest acceleration (m/s²)")
    figure.legend(loc="outside upper left", ncols=2)
    return figure


def wind_and_fetch(hm0: float, tp: float) -> tuple[float, float]:
    """The wind [m/s at 10 m] that develops `hm0` [m] fully, and its fetch [m] for `tp` [s]."""
    wind = math.sqrt(GRAVITY * hm0 / 0.21) / 1.075  # Pierson and Moskowitz's wind is at 19.5 m.
    return wind, wind**2 / GRAVITY * (3.5 * GRAVITY * tp / wind) ** (1 / 0.33)


@house_style()
def spectra_figure(hm0: float, tp: float) -> Figure:
    figure, axes = new_figure(size=(6, 3.6))
    spectra = {
        "Pierson-Moskowitz": jonswap(hm0, tp, gamma=1.0),
        "JONSWAP, Hasselmann": hasselmann(*wind_and_fetch(hm0, tp)),
        "JONSWAP, Goda": goda(hm0, tp),
    }
    for name, spectrum in spectra.items():
        axes.plot(spectrum.omega, spectrum.density, label=f"{name}: Hm0 {spectrum.hm0:.3g} m")
    axes.set(xlabel="angular frequency (rad/s)", ylabel="density (m² s/rad)")
    axes.set(xlim=(0, 3 * math.tau / tp), ylim=(0, None))
    axes.legend()
    return figure
