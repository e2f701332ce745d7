"""The look that all figures share, and the pieces that many of them are built from."""

import math
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any, NamedTuple

import matplotlib
from cycler import cycler
from matplotlib.axes import Axes
from matplotlib.axis import Axis
from matplotlib.figure import Figure
from matplotlib.ticker import NullLocator

from crestline.arrays import FloatArray
from crestline.units import length_unit as length_unit

# Okabe and Ito's colours, which colour-blind readers can tell apart.
COLOURS = ("#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9", "#000000")
ONSET_COLOUR = "#8e1b5e"
THEORY_STYLES: dict[str, dict[str, Any]] = {
    "simulated": {"color": COLOURS[0], "linewidth": 1.8},
    "at onset": {"color": ONSET_COLOUR, "linestyle": "-.", "linewidth": 1.3},
    "linear": {"color": "0.35", "linestyle": "--", "linewidth": 1.1},
    "second order": {"color": COLOURS[1], "linestyle": ":", "linewidth": 1.5},
}
BAND_STYLE: dict[str, Any] = {"color": COLOURS[5], "alpha": 0.35, "linewidth": 0}
_SUPERSCRIPTS = str.maketrans("-0123456789", "⁻⁰¹²³⁴⁵⁶⁷⁸⁹")
_SETTINGS: dict[Any, Any] = {
    "axes.grid": True,
    "axes.prop_cycle": cycler(color=COLOURS),
    "axes.spines.right": False,
    "axes.spines.top": False,
    "axes.titlesize": "medium",
    "axes.titley": 1.0,  # Else each title is placed by measuring all the ticks again.
    "font.size": 9,
    "grid.alpha": 0.25,
    "legend.frameon": False,
    "pdf.fonttype": 42,
}


class Margins(NamedTuple):
    """The space [in] round a figure's panels, and between those `beside` or `above` each other."""

    left: float = 0.7
    right: float = 0.2
    bottom: float = 0.5
    top: float = 0.55
    beside: float = 0.8
    above: float = 0.72


@contextmanager
def house_style() -> Iterator[None]:
    """Draw inside this, or decorate a drawing function with `@house_style()`."""
    with matplotlib.rc_context(_SETTINGS):
        yield


def new_figure(
    rows: int = 1, columns: int = 1, size: tuple[float, float] = (9, 3.6), **options: Any
) -> tuple[Figure, Any]:
    """A figure of `size` inches and its axes, apart from pyplot's global state."""
    figure = Figure(figsize=size, layout="constrained")
    return figure, figure.subplots(rows, columns, **options)


def fixed_figure(
    rows: int, columns: int, size: tuple[float, float], margins: Margins, **options: Any
) -> tuple[Figure, Any]:
    """As `new_figure`, with fixed `margins`. Its labels are not measured, which halves its cost."""
    (width, height), (left, right, bottom, top, beside, above) = size, margins
    figure = Figure(figsize=size)
    panel_width = (width - left - right - beside * (columns - 1)) / columns
    panel_height = (height - bottom - top - above * (rows - 1)) / rows
    edges = left / width, bottom / height, 1 - right / width, 1 - top / height
    figure.subplots_adjust(*edges, beside / panel_width, above / panel_height)
    return figure, figure.subplots(rows, columns, **options)


def shared_legend(figure: Figure, *panels: Axes, **options: Any) -> None:
    """One legend for the `panels` that names each label once, by default in the top margin."""
    handles: dict[str, Any] = {}
    for axes in panels:
        artists, labels = axes.get_legend_handles_labels()
        handles |= dict(zip(labels, artists, strict=True))
    placing: dict[str, Any] = {"loc": "upper center", "ncols": 4, "borderaxespad": 0.2} | options
    figure.legend(handles.values(), handles, **placing)


def plot_spectrum(axes: Axes, omega: FloatArray, density: FloatArray, **style: Any) -> None:
    """Plot a `density` [m^2 s/rad] at `omega` [rad/s] against hertz, and label the axes."""
    axes.plot(omega / math.tau, math.tau * density, **style)
    axes.set(xlabel="frequency (Hz)", ylabel="density (m²/Hz)")


def label_decades(axis: Axis) -> None:
    """Tick a logarithmic axis at powers of ten only, in plain text, since mathtext is slow."""
    axis.set_minor_locator(NullLocator())
    axis.set_major_formatter(lambda x, _: "10" + f"{math.log10(x):z.0f}".translate(_SUPERSCRIPTS))


def literal(text: str) -> str:
    """A user's text, made safe from being typeset as mathematics or hidden from a legend."""
    escaped = text.replace("$", r"\$")
    return f" {escaped}" if escaped.startswith("_") else escaped
