"""Figures that compare a job's focused groups: Johannessen & Swan's figures 2, 6 and 7."""

from collections.abc import Mapping, Sequence
from itertools import cycle

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from crestline.arrays import FloatArray
from crestline.report.group.view import (
    TABLE_1,
    Entry,
    GroupView,
    grouped,
    over_spread,
    spread_label,
)
from crestline.report.style import (
    COLOURS,
    THEORY_STYLES,
    house_style,
    length_unit,
    new_figure,
    shared_legend,
)
from crestline.waves.spectra import jonswap
from crestline.waves.spreading import mitsuyasu

Families = Mapping[str, Sequence[Entry]]

_FEWEST_POINTS = 2
MOST_FAMILIES = 6
_LETTERS_AN_INCH = 15
_MARKERS = "osD^vP"


def _amplitude_shape(entry: Entry) -> tuple[FloatArray, FloatArray]:
    """Frequencies [Hz], and the share of the amplitude sum in each hertz."""
    case = entry.case
    if case["period_range"]:
        shortest, longest = case["period_range"]
        frequency = np.linspace(1 / longest, 1 / shortest, 100)
        density = frequency**-2
    else:
        sea = jonswap(1.0, case["tp"], case["gamma"], tuple(case["band"]))
        frequency, density = sea.omega / (2 * np.pi), sea.density
    return frequency, density / (density @ np.gradient(frequency))


def _outline(axes: Axes, x: FloatArray, y: FloatArray, label: str) -> None:
    axes.plot(np.pad(x, 1, mode="edge"), np.pad(y, 1), label=label)


@house_style()
def input_figure(entries: Sequence[Entry]) -> Figure:
    """The first few distributions of amplitude over frequency and direction (figure 2)."""
    figure, (left, right) = new_figure(1, 2, (10, 3.3))
    bands = grouped(entries, lambda entry: entry.band_label)
    for label, (entry, *_) in list(bands.items())[: len(COLOURS)]:
        _outline(left, *_amplitude_shape(entry), label)
    left.set(xlabel="Frequency (Hz)", ylabel="a(f) / A (1/Hz)", title="(a) Over frequency")
    for entry in over_spread(entries)[: len(COLOURS)]:
        angle, weight = np.zeros(1), np.ones(1)
        if np.isfinite(entry.spread):
            low, high = entry.case["directional_range"]
            angle = np.linspace(low, high, 361)
            weight = mitsuyasu(np.radians(angle), entry.spread)
        _outline(right, angle, weight, spread_label(entry.spread))
    right.set(xlabel="Angle from the mean direction (degrees)", ylabel="a(θ) / a(0)")
    right.set_title("(b) Over direction")
    left.legend(loc="upper right")
    right.legend(loc="upper left", bbox_to_anchor=(1, 1))
    for axes in (left, right):
        axes.set_ylim(0, None)
    return figure


def _spread_curves(families: Families, amplitude: float | None) -> dict[str, list[Entry]]:
    """Each family over its spreads, at that `amplitude` [m], or at the limit for None."""
    curves = {
        label: over_spread(
            entry
            for entry in members
            if entry.spread and amplitude == (None if entry.at_limit else entry.amplitude)
        )
        for label, members in families.items()
    }
    return {label: curve for label, curve in curves.items() if len(curve) >= _FEWEST_POINTS}


def _mark_breaking(axes: Axes, x: Sequence[float], y: Sequence[float], of: Sequence[Entry]) -> None:
    if broke := [n for n, entry in enumerate(of) if entry.row["status"] == "breaking"]:
        axes.plot(np.take(x, broke), np.take(y, broke), "kx", markersize=9, label="breaking")


def _legend_below(figure: Figure) -> None:
    """A legend under the panels, in as many columns as its labels leave room for."""
    longest = max(len(str(line.get_label())) for axes in figure.axes for line in axes.lines)
    columns = max(1, int(_LETTERS_AN_INCH * figure.get_figwidth()) // (longest + 7))
    shared_legend(figure, *figure.axes, loc="outside lower center", ncols=columns)


@house_style()
def spread_figure(families: Families) -> Figure | None:
    """Crests against 1/s at the amplitude that most groups share, and at the limit (figure 6)."""
    entries = [entry for members in families.values() for entry in members]
    common = max(
        sorted({entry.amplitude for entry in entries}, reverse=True),
        key=lambda amplitude: sum(map(len, _spread_curves(families, amplitude).values())),
    )
    scale, unit = length_unit(max(entry.crest for entry in entries))
    at_common, at_limit = _spread_curves(families, common), _spread_curves(families, None)
    searched = {label: [e for e in own if e.found_limit] for label, own in families.items()}
    found = _spread_curves(searched, None)
    limit = "the breaking limit" if found == at_limit else "the amplitudes marked at_limit"
    plots = [
        (at_common, f"Crest at A = {scale * common:g} {unit}", "crest"),
        (at_limit, f"Crest at {limit}", "crest"),
        (found, "Amplitude sum at the breaking limit", "amplitude"),
    ]
    if not (plots := [plot for plot in plots if plot[0]]):
        return None
    labels = list(at_common | at_limit)[:MOST_FAMILIES]
    figure, panels = new_figure(1, len(plots), (min(10, 2 + 4 * len(plots)), 3.7), squeeze=False)
    for axes, letter, (curves, title, quantity) in zip(panels.flat, "abc", plots, strict=False):
        for label, colour, marker in zip(labels, COLOURS, _MARKERS, strict=False):
            curve = curves.get(label, [])
            x = [1 / entry.spread for entry in curve]
            y = [scale * getattr(entry, quantity) for entry in curve]
            axes.plot(x, y, color=colour, marker=marker, markersize=4, label=label)
            _mark_breaking(axes, x, y, curve)
        axes.set(xlabel="1/s", ylabel=f"{quantity.capitalize()} ({unit})")
        axes.set_title(f"({letter}) {title}")
    if any(curve[0].spectrum == "D" for curve in found.values()):
        spreads, limits = np.transpose(list(TABLE_1.items()))
        style = {"markersize": 9, "fillstyle": "none", "label": "the paper's Table 1, for D"}
        panels.flat[-1].plot(1 / spreads, scale * limits, "ko", **style)
    _legend_below(figure)
    return figure


@house_style()
def amplitude_figure(families: Families) -> Figure | None:
    """How far the crest outgrows linear theory's, against the amplitude sum."""
    plots = {}
    for label, members in families.items():
        by_spread = grouped(sorted(members, key=lambda e: e.amplitude), lambda e: e.spread)
        if any(len({e.amplitude for e in curve}) >= _FEWEST_POINTS for curve in by_spread.values()):
            plots[label] = by_spread
    if not (labels := list(plots)[:MOST_FAMILIES]):
        return None
    spreads = sorted({spread for label in labels for spread in plots[label]}, reverse=True)
    styles = dict(zip(spreads, zip(cycle(COLOURS), cycle(_MARKERS)), strict=False))
    columns = min(3, len(labels))
    rows = -(-len(labels) // columns)
    size = (min(10, 3 + 3.5 * columns), 0.6 + 3 * rows)
    figure, panels = new_figure(rows, columns, size, sharey=True, squeeze=False)
    for axes, label in zip(panels.flat, labels, strict=False):
        scale, unit = length_unit(max(entry.crest for entry in families[label]))
        for spread, curve in sorted(plots[label].items(), reverse=True):
            x = [scale * entry.amplitude for entry in curve]
            y = [entry.crest / entry.amplitude for entry in curve]
            colour, marker = styles[spread]
            axes.plot(x, y, color=colour, marker=marker, markersize=4, label=spread_label(spread))
            _mark_breaking(axes, x, y, curve)
        axes.set(xlabel=f"Amplitude sum A ({unit})", title=label.replace(", ", ",\n"))
    for axes in panels[:, 0]:
        axes.set_ylabel("Crest / A")
    for axes in panels.flat[len(labels) :]:
        axes.remove()
    _legend_below(figure)
    return figure


@house_style()
def spectra_figure(views: Sequence[GroupView]) -> Figure:
    """Spectra at the highest crests of groups that share one `period_range` (figure 7)."""
    figure, axes = new_figure(size=(10, 3.8))
    band = 1 / np.array(views[0].entry.case["period_range"])
    for edges, shade, text in ((band, "0.9", "input"), (2 * band, "0.95", "second-order sums")):
        axes.axvspan(*edges, color=shade, zorder=0)
        axes.text(edges.mean(), 1.01, text, ha="center", transform=axes.get_xaxis_transform())
    for view in views:
        assert view.spectrum
        frequency, density, x, is_whole = view.spectrum
        label = f"{spread_label(view.entry.spread)}, A = {1000 * view.entry.amplitude:.3g} mm"
        label += f", x = {view.metres(x)}"
        style = {"label": label} if is_whole else {"label": f"{label} (cut short)", "alpha": 0.45}
        axes.plot(frequency, 1000 * density["simulated"], **style)
    linear = f"linear theory, {spread_label(view.entry.spread)}"
    axes.plot(frequency, 1000 * density["linear"], label=linear, **THEORY_STYLES["linear"])
    axes.set(xlabel="Frequency (Hz)", ylabel="Amplitude (mm/Hz)", ylim=(0, None), xmargin=0)
    axes.legend(loc="upper right")
    return figure
