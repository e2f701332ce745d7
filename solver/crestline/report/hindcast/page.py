"""The page of a hindcast."""

from pathlib import Path
from typing import Any

import numpy as np

from crestline.report.flow.theory_chart import theory_chart
from crestline.report.hindcast import figures as draw
from crestline.report.hindcast.tables import design_table, reading_lines, score_table, storm_table
from crestline.report.page import Caution, Picture, Section, Table, write_page
from crestline.stats.longterm.hindcast import SeriesHindcast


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
            Picture("series", draw.series_figure(result), series)
            if result.experiment.seas.in_order
            else Picture("series", draw.hours_figure(result), classes),
        ]),
        *([_scores(summary, result)] if result.is_scored else []),
        Section("Storms", [storms, Table(*storm_table(summary))])
        if summary["storms"]
        else Section("The largest waves", [Table(*storm_table(summary))]),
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
    scatter = Picture("scatter", draw.scatter_figure(result), caption)
    return Section("Scores", [text, Table(*score_table(summary)), scatter])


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
        Table(*design_table(summary)),
        Picture("design-wave", draw.design_figure(result), waves),
        Picture("theories", chart, theories),
    ])  # fmt: skip


def _spectra(summary: dict[str, Any], result: SeriesHindcast) -> Section:
    seas = result.experiment.seas
    hm0, tp = float(seas.hm0[seas.hs.argmax()]), float(seas.tp[seas.hs.argmax()])
    when = f", at {summary['hs_max_time']}" if summary["has_dates"] else ""
    wind, fetch = draw.wind_and_fetch(hm0, tp)
    caption = (
        f"The highest sea{when}: Hm0 = {hm0:.3g} m, peak at "
        f"{2 * np.pi / tp:.2f} rad/s, gamma 3.3. Hasselmann's form takes wind and fetch, not Hs. "
        f"It is given {wind:.1f} m/s, which would develop this Hm0 fully, over the "
        f"{fetch / 1000:,.0f} km that give this peak."
    )
    return Section("Spectra", [Picture("spectra", draw.spectra_figure(hm0, tp), caption)])
