"""The page of a measured record: the record, its spectrum, its largest wave and the models."""

from itertools import cycle
from pathlib import Path
from typing import Any

import numpy as np
from matplotlib.figure import Figure

from crestline.arrays import FloatArray
from crestline.report.exceedance import comparison_parts
from crestline.report.page import Caution, Picture, Section, write_page
from crestline.report.style import COLOURS, house_style, new_figure, plot_spectrum
from crestline.report.tables import fault_table, result_table, rogue_table
from crestline.stats.records.measured import RecordAnalysis
from crestline.stats.records.quality import runs
from crestline.waves.spectra import jonswap

_MOST_POINTS = 6000  # of a record that are drawn


def write_record_page(path: Path, summary: dict[str, Any], analysis: RecordAnalysis) -> None:
    origin = f" Times count from {summary['start']}." if summary["start"] else ""
    source = (
        f"Column {summary['column']} of {summary['file']}, in {summary['unit']}"
        f"{', flipped' if summary['flipped'] else ''}: {summary['samples']:,} samples, "
        f"{analysis.dt:.5g} s apart.{origin}"
    )
    faults, rogue = fault_table(summary), rogue_table(summary)
    record = (
        "The record about its mean level. Crosses mark what was left out; those beyond the frame "
        "are drawn at its edge."
    )
    closer = "The spectrum, and the largest wave with each sample marked."
    sections = [
        Section("Results", [
            source,
            *summary["notes"],
            *map(Caution, summary["warnings"]),
            result_table(summary),
        ]),
        Section("Record and quality control", [
            Picture("record", record_figure(analysis), record),
            faults if faults.rows else "No sample was left out.",
        ]),
        Section("Spectrum and largest wave", [
            Picture("spectrum", spectrum_and_wave_figure(analysis), closer),
            rogue if rogue.rows else "No wave is rogue.",
        ]),
    ]  # fmt: skip
    if analysis.comparisons:
        sections.append(Section("Models", [*comparison_parts("exceedance", analysis.comparisons)]))
    write_page(path, f"Waves in {Path(summary['file']).name}", sections)


def _outline(x: FloatArray, y: FloatArray) -> tuple[FloatArray, FloatArray]:
    """A long series thinned to the lowest and highest value of each stretch, so no peak is lost."""
    if len(x) <= 2 * _MOST_POINTS:
        return x, y
    starts = np.linspace(0, len(x), _MOST_POINTS, endpoint=False).astype(int)
    extremes = np.column_stack([np.fmin.reduceat(y, starts), np.fmax.reduceat(y, starts)])
    return np.repeat(x[starts], 2), extremes.ravel()


@house_style()
def record_figure(analysis: RecordAnalysis) -> Figure:
    figure, axes = new_figure(size=(10, 3.4))
    screened, times = analysis.screened, analysis.times
    good = np.where(screened.bad, np.nan, screened.elevation)
    axes.plot(*_outline(times, good), lw=0.5)
    limit = 1.3 * np.nanmax(np.abs(good))
    if screened.still.any():
        quiet = np.where(screened.still, screened.elevation, np.nan)
        axes.plot(*_outline(times, quiet), color="0.6", lw=0.8, label="still water")
    found = [
        (r, samples) for r, samples in screened.faults.items() if samples.any() and r != "still"
    ]
    for (reason, samples), colour in zip(found, cycle(COLOURS[1:])):
        thinned = np.flatnonzero(samples)[:: 1 + samples.sum() // _MOST_POINTS]
        shown = np.union1d(thinned, runs(samples)[0][:_MOST_POINTS])
        level = np.clip(np.nan_to_num(screened.elevation[shown]), -0.97 * limit, 0.97 * limit)
        axes.plot(times[shown], level, "x", color=colour, ms=3, mew=0.7, label=reason)
    highest = np.argmax(analysis.waves.height)
    when = analysis.time_of(analysis.waves.crest_time)[highest]
    axes.plot(when, analysis.waves.crest[highest], "ko", mfc="none", label="largest wave")
    axes.set(xlabel="time (s)", ylabel="elevation (m)", ylim=(-limit, limit))
    axes.margins(x=0.005)
    figure.legend(loc="outside upper right", ncols=8)
    return figure


@house_style()
def spectrum_and_wave_figure(analysis: RecordAnalysis) -> Figure:
    figure, (left, right) = new_figure(1, 2, (10, 3.4))
    spectrum = analysis.spectrum
    reference = jonswap(spectrum.hm0, spectrum.peak_period)
    plot_spectrum(left, spectrum.omega, spectrum.density, label="measured")
    dashed = {"linestyle": "--", "color": "0.4", "linewidth": 1, "label": "JONSWAP, gamma = 3.3"}
    plot_spectrum(left, reference.omega, reference.density, **dashed)
    widest = max(4 / spectrum.peak_period, 2.5 / spectrum.mean_period)
    left.set(xlim=(0, min(widest, 0.5 / analysis.dt)), ylim=(0, None))
    left.legend()

    wave = analysis.waves[np.argmax(analysis.waves.height)]
    first, last = (round(float(wave.start + n * wave.period) / analysis.dt) for n in (-2.5, 3.5))
    near = slice(max(first, 0), last + 1)
    times, screened = analysis.times[near], analysis.screened
    start = float(analysis.time_of(np.atleast_1d(wave.start))[0])
    right.axvspan(start, start + float(wave.period), color="0.92")
    right.axhline(0, color="0.4", lw=0.8)
    right.plot(
        times, np.where(screened.bad[near], np.nan, screened.elevation[near]), ".-", ms=3, lw=1
    )
    right.set(xlabel="time (s)", ylabel="elevation (m)")
    right.set(xlim=start + wave.period * np.array([-2.5, 3.5]))
    right.set_title(f"H = {wave.height:.3g} m, crest {wave.crest:.3g} m, T = {wave.period:.3g} s")
    return figure
