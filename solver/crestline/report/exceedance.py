"""Exceedance plots and model rankings, for simulated and measured waves alike."""

from collections.abc import Sequence
from functools import partial
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import LogLocator, PercentFormatter

from crestline.report.page import Picture, Table
from crestline.report.style import COLOURS, Margins, fixed_figure, house_style, label_decades
from crestline.stats.distributions.comparison import CONFIDENCE, TAIL, Comparison

# A model looks the same in every figure.
_LINES = {
    "Rayleigh": ("0.45", "--"),
    "Naess": (COLOURS[4], "-"),
    "Boccotti": (COLOURS[1], "-"),
    "Tayfun": (COLOURS[0], "-"),
    "Tayfun, large heights": (COLOURS[0], "--"),
    "Tayfun, leading term": (COLOURS[0], "-."),
    "Tayfun, exponential": (COLOURS[0], ":"),
    "Forristall": (COLOURS[2], "-"),
    "Second order": (COLOURS[0], "-"),
    "Quasi-deterministic": (COLOURS[1], "--"),
    "Gram-Charlier": (COLOURS[3], "-"),
    "Mori-Janssen": (COLOURS[3], ":"),
    "Stokes-Rayleigh 2": (COLOURS[5], "--"),
    "Stokes-Rayleigh 5": (COLOURS[5], "-"),
}
_BAND: dict[str, Any] = {"color": "0.85", "linewidth": 0}


def comparison_parts(name: str, comparisons: Sequence[Comparison]) -> list[Picture | Table]:
    """The figure, whose files are called `name`, and the rankings, ready for a `Section`."""
    caption = (
        f"{comparisons[0].observed.waves:,} waves against the models, best first. A model that "
        "stays in the grey band cannot be told from the data by this many waves."
    )
    return [
        Picture(name, partial(exceedance_figure, comparisons), caption),
        *map(ranking_table, comparisons),
    ]


def ranking_table(comparison: Comparison) -> Table:
    """The models of one quantity, the best first."""
    model = f"Model of the {comparison.quantity}"
    header = ["Rank", model, "Misfit (%)", "Bias (%)", "Inside the band (%)"]
    rows = []
    for rank, fit in enumerate(comparison.fits, start=1):
        misfit, bias = round(100 * fit.misfit, 2), round(100 * fit.bias, 2)
        rows.append([rank, fit.name, misfit, bias, round(100 * fit.inside_band)])
    caption = (
        f"The misfit is the rms error in level over the largest {TAIL:.0%} of waves. A positive "
        "bias means that the model is too high."
    )
    return Table(header, rows, caption)


@house_style()
def exceedance_figure(comparisons: Sequence[Comparison]) -> Figure:
    """A column for each quantity: its exceedance, and below it each model's error in level."""
    size = (3.7 * len(comparisons), 6.4)
    margins = Margins(left=0.85, top=0.12, beside=0.7, above=0.55)
    figure, axes = fixed_figure(
        2, len(comparisons), size, margins, squeeze=False, height_ratios=(3, 2)
    )
    for (upper, lower), comparison in zip(axes.T, comparisons, strict=True):
        _draw_exceedance(upper, comparison)
        _draw_departures(lower, comparison)
    axes[0, 0].set_ylabel("probability of exceedance")
    axes[1, 0].set_ylabel("model level above the observed")
    return figure


def _draw_exceedance(axes: Axes, comparison: Comparison) -> None:
    observed = comparison.observed
    label = f"{CONFIDENCE:.0%} sampling band"
    axes.fill_between(observed.level, *observed.band(), label=label, **_BAND)
    axes.plot(observed.level, observed.exceedance, "k.", ms=3, zorder=3, label="observed")
    levels = np.linspace(0, 1.12 * observed.level[0], 200)
    for fit in comparison.fits:
        colour, dashes = _LINES[fit.name]
        curve = np.maximum(fit.distribution.exceedance(levels), 1e-300)
        axes.plot(levels, curve, color=colour, linestyle=dashes, lw=1, label=fit.name)
    axes.set(yscale="log", ylim=(0.2 / observed.waves, 1.2), xlim=(0, levels[-1]))
    axes.set_xlabel(f"{comparison.quantity} / \N{GREEK SMALL LETTER SIGMA}")
    label_decades(axes.yaxis)
    axes.legend(loc="lower left", fontsize=6.5, labelspacing=0.25)


def _draw_departures(axes: Axes, comparison: Comparison) -> None:
    """Each model's relative error in level, which is too small to see on the logarithmic plot."""
    observed, best = comparison.observed, comparison.fits[0].distribution
    shown = (observed.exceedance <= 0.5) & (observed.level > 0)
    exceedance, level = observed.exceedance[shown], observed.level[shown]
    # The band's probabilities become levels along the best model.
    centre = np.maximum(best.quantile(exceedance), 1e-9)
    low, high = (centre / np.maximum(best.quantile(p[shown]), 1e-9) - 1 for p in observed.band())
    axes.fill_between(exceedance, low, high, **_BAND)
    axes.axhline(0, color="k", lw=0.8)
    for fit in comparison.fits:
        colour, dashes = _LINES[fit.name]
        error = fit.distribution.quantile(exceedance) / level - 1
        axes.plot(exceedance, error, color=colour, linestyle=dashes, lw=1)
    axes.set(xscale="log", xlabel="probability of exceedance")
    axes.set_ylim(np.clip(axes.get_ylim(), -0.35, 0.35).tolist())
    label_decades(axes.xaxis)
    if exceedance.min(initial=1) > 0.004:  # Powers of ten would leave a single tick.
        axes.xaxis.set_major_locator(LogLocator(subs=(1, 2, 5)))
        axes.xaxis.set_major_formatter("{x:g}")
    axes.invert_xaxis()
    axes.yaxis.set_major_formatter(PercentFormatter(1))
