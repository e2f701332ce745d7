"""The report's sections on random seas, built from their result files."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import Any, Self

import h5py
import numpy as np
from matplotlib import colormaps
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from crestline.arrays import FloatArray
from crestline.files.results.parts import read_seaway
from crestline.files.results.store import open_dataset, read_json
from crestline.report.exceedance import comparison_parts
from crestline.report.loads import stored_load_sections
from crestline.report.page import Chapter, Picture, Result, Section, Table
from crestline.report.style import (
    THEORY_STYLES,
    Margins,
    fixed_figure,
    house_style,
    label_decades,
    literal,
    new_figure,
    plot_spectrum,
    shared_legend,
)
from crestline.stats.distributions.comparison import QUANTITIES, Observed, compare
from crestline.stats.distributions.cumulants import BoundWaves, Cumulants
from crestline.stats.distributions.models import Quantity, rayleigh_amplitudes, rayleigh_heights
from crestline.stats.random.ensemble import Estimate
from crestline.stats.random.tally import LISTED_COLUMNS
from crestline.stats.records.crossings import ROGUE_CREST, ROGUE_HEIGHT
from crestline.waves.directional import DirectionalSpectrum
from crestline.waves.spectra import Spectrum

_LABELS = {"hm0": "Hm0 (m)", "skewness": "skewness", "kurtosis": "kurtosis"}
_MARGINS = Margins(left=0.85, top=0.2, beside=0.85)
_DECADES = 3  # of density under the peak that a directional spectrum's picture shows
_ROGUES_SHOWN = 10
_SEAS_IN_ONE_FIGURE = 7
_SEAS_WITH_FIGURES = 8  # Each adds half a megabyte to the page.
_EVENT = {
    "Realisation": "realisation",
    "t (s)": "crest_t_s",
    "x (m)": "sea_x_m",
    "y (m)": "sea_y_m",
}
_OVERVIEW = {
    "Sea": "name",
    "Model": "model",
    "Waves": "waves",
    "Hm0 (m)": "hm0_m",
    "H1/3 (m)": "h13_m",
    "Tz (s)": "tz_s",
    "Hmax (m)": "hmax_m",
    "Top crest (m)": "crest_m",
    "Skewness": "skewness",
    "Kurtosis": "kurtosis",
}


@dataclass(frozen=True, eq=False)
class History:
    """A simulated sea's moments and spectra as they change. Times are in peak periods."""

    times: FloatArray
    moments: dict[str, Estimate]
    spectrum_times: FloatArray
    omega: FloatArray
    spectra: FloatArray

    @classmethod
    def read(cls, file: h5py.File, peak_period: float) -> Self:
        return cls(
            file["window"][()] / peak_period,
            {name: Estimate(file[name][()], file[f"{name}_band"][()]) for name in _LABELS},
            file["segment"][()] / peak_period,
            file["gauge_omega"][()],
            file["gauge_spectrum"][()],
        )

    def draw(self, axes: Axes, name: str, label: str = "") -> None:
        value, band = self.moments[name]
        (line,) = axes.plot(self.times, value, label=label)
        shade = {"color": line.get_color(), "alpha": 0.2, "linewidth": 0}
        axes.fill_between(self.times, value - band, value + band, **shade)  # type: ignore[arg-type]
        axes.set(xlabel="time (peak periods)", ylabel=_LABELS[name])


@dataclass(frozen=True, eq=False)
class _StoredSea:
    """What a page needs of a sea's result. `profile` is its highest crest at the times `lag`."""

    summary: dict[str, Any]
    spectrum: Spectrum
    cumulants: Cumulants
    depth: float
    spread: float
    observed: dict[Quantity, Observed]
    listed: FloatArray
    lag: FloatArray
    profile: FloatArray
    ranking: dict[Quantity, list[dict[str, Any]]]
    history: History | None
    path: Path
    is_given: bool  # whether its spectrum came from a file or from wave systems


def sea_chapter(results: Sequence[Result]) -> Chapter:
    """The seas' statistics, and then the loads on their structures."""
    sections = sea_sections([result.path for result in results])
    for path, row in results:
        sections += stored_load_sections(path, row["name"])
    return Chapter(sections)


def sea_sections(paths: Sequence[Path]) -> list[Section]:
    """An overview of the seas whose result files are `paths`, and a section on each."""
    seas = [sea for sea in map(_read, paths) if sea]
    if not seas:
        return []
    rows = [[sea.summary[key] for key in _OVERVIEW.values()] for sea in seas]
    caption = "Hm0 is 4 standard deviations; H1/3 is the mean height of the highest third."
    overview = Section("Random seas", [Table(list(_OVERVIEW), rows, caption)])
    if 1 < len(seas) <= _SEAS_IN_ONE_FIGURE:
        caption = "Each sea's levels against Rayleigh's, down to the tenth largest wave."
        overview.parts.append(Picture("seas-compared", _seas_compared(seas), caption))
    histories = {sea.summary["name"]: sea.history for sea in seas if sea.history}
    if 1 < len(histories) <= _SEAS_IN_ONE_FIGURE:
        caption = "The simulated seas' kurtosis, with 95 % sampling bands. A Gaussian sea has 3."
        overview.parts.append(Picture("seas-kurtosis", kurtosis_figure(histories), caption))
    if len(seas) > _SEAS_WITH_FIGURES:
        overview.parts.append(
            f"The first {_SEAS_WITH_FIGURES} seas have figures, and the others tables only. Their "
            "result files hold every curve."
        )
    drawn, others = seas[:_SEAS_WITH_FIGURES], seas[_SEAS_WITH_FIGURES:]
    return [overview, *map(_section, drawn), *map(_brief_section, others)]


def _read(path: Path) -> _StoredSea | None:
    """The sea at `path`, or None if it ended before it had statistics."""
    with open_dataset(path) as file:
        if "statistics" not in file.attrs:
            return None
        statistics = read_json(file, "statistics")
        cumulants, rank = Cumulants(**statistics["cumulants"]), file["rank"][()]
        summary, clustering = read_json(file, "summary"), file["clustering"][()]
        case = read_json(file, "case") if "case" in file.attrs else {}
        return _StoredSea(
            summary,
            Spectrum(file["omega"][()], file["spectrum"][()]),
            cumulants,
            float(statistics["depth_m"]),
            float(statistics["spread"]),
            {
                q: Observed(rank, file[q][()] / cumulants.sigma, statistics["waves"], clustering)
                for q in QUANTITIES
            },
            np.column_stack([file[f"wave_{name}"][()] for name in LISTED_COLUMNS]),
            file["lag"][()],
            file["profile"][()],
            statistics["ranking"],
            History.read(file, summary["tp_s"]) if "window" in file else None,
            path,
            any(map(case.get, ("file", "systems"))),
        )


def _section(sea: _StoredSea) -> Section:
    name = sea.summary["name"]
    comparisons = compare(sea.observed, sea.spectrum, sea.cumulants, sea.depth, sea.spread)
    caption = "The spectrum, and the highest crest beside the shape that theory expects of it."
    section = _opening(sea)
    if sea.is_given:
        section.parts += input_pictures(sea.path, name)
    section.parts.append(Picture(f"{name}-spectrum", partial(_spectrum_and_crest, sea), caption))
    if sea.history:
        caption = "Over time at all the gauges, with 95 % sampling bands."
        figure = partial(history_figure, sea.history, sea.spectrum)
        section.parts.append(Picture(f"{name}-history", figure, caption))
    section.parts += [*comparison_parts(f"{name}-exceedance", comparisons), _rogue_waves(sea)]
    section.parts += _events(sea)
    return section


def _brief_section(sea: _StoredSea) -> Section:
    rows = [
        [quantity, best["model"], round(100 * best["misfit"], 2), round(100 * best["bias"], 2)]
        for quantity, (best, *_) in sea.ranking.items()
    ]
    section = _opening(sea)
    section.parts += [
        Table(["Of", "Best model", "Misfit (%)", "Bias (%)"], rows),
        _rogue_waves(sea),
    ]
    return section


def _opening(sea: _StoredSea) -> Section:
    section = Section(f"Sea: {sea.summary['name']}", [_description(sea)])
    if sea.history:
        section.parts.append(simulation_text(sea.summary))
    return section


def _description(sea: _StoredSea) -> str:
    summary, moments = sea.summary, sea.cumulants
    crests = "Long-crested" if math.isinf(sea.spread) else f"Spread (s = {sea.spread:.3g})"
    water = "deep water" if math.isinf(sea.depth) else f"a depth of {sea.depth:g} m"
    return (
        f"{crests} {summary['model']} waves in {water}. The spectrum has Hm0 = "
        f"{sea.spectrum.hm0:.4g} m, Tp = {summary['tp_s']:.4g} s, bandwidth "
        f"{summary['bandwidth']:.3f}, r = {summary['r']:.3f}, a = {summary['a']:.3f} and b = "
        f"{summary['b']:.3f}. The records have the cumulants λ30 = {moments.l30:.3f}, λ12 = "
        f"{moments.l12:.3f}, λ40 = {moments.l40:.3f}, λ22 = {moments.l22:.3f} and λ04 = "
        f"{moments.l04:.3f}."
    )


def simulation_text(summary: Mapping[str, Any]) -> str:
    box = " by ".join(f"{side:,.5g}" for side in summary["box_m"])
    points = " by ".join(map(str, summary["points"]))
    breaking = "No wave was steep enough to break."
    if summary["breaking_events"]:
        breaking = (
            f"Breaking acted somewhere for {summary['breaking_time_share']:.1%} of the time "
            f"(separate spells: {summary['breaking_events']:,}), and took "
            f"{summary['energy_breaking']:.2%} of the energy."
        )
    return (
        f"Realisations: {summary['realisations']:,}, of {summary['duration_s']:,.4g} s each, in a "
        f"box of {box} m with {points} points. The kurtosis is {summary['kurtosis']:.3f} ± "
        f"{summary['kurtosis_band']:.3f}. Neighbouring gauges see the same groups, so the "
        f"{summary['waves']:,} waves say as much about the highest hundredth as "
        f"{summary['independent_waves']:,} independent ones would; all bands allow for that. "
        f"{breaking} The filter took "
        f"{summary['energy_filtered']:.2%}, and at most {summary['energy_unexplained']:.2%} is "
        "not accounted for."
    )


def _events(sea: _StoredSea) -> list[Table]:
    hm0 = sea.summary["hm0_m"]
    rows = [
        [row["file"], row["crest_m"], row["crest_m"] / hm0, *(row[key] for key in _EVENT.values())]
        for row in sea.summary.get("events", [])
    ]
    caption = (
        "The highest crests anywhere in the box, and so higher than the gauges' own. Each file "
        "opens as a group's result does, with its crest at x = y = 0."
    )
    return [Table(["Event", "Crest (m)", "Crest / Hm0", *_EVENT], rows, caption)] if rows else []


def _rogue_waves(sea: _StoredSea) -> Table | str:
    hm0 = sea.summary["hm0_m"]
    excess = np.max(sea.listed[:, :2] / [ROGUE_HEIGHT * hm0, ROGUE_CREST * hm0], axis=1)
    counts = (
        f"Rogue waves: {sea.summary['rogue_heights']:,} higher than {ROGUE_HEIGHT:g} Hm0, and "
        f"{sea.summary['rogue_crests']:,} with a crest above {ROGUE_CREST:g} Hm0."
    )
    order = np.argsort(-excess)[: min(np.count_nonzero(excess > 1), _ROGUES_SHOWN)]
    rows = [
        [int(record), str(round(time, 2)), height, height / hm0, crest, crest / hm0, period]
        for height, crest, _, period, record, time in sea.listed[order].tolist()
    ]
    header = [
        "Record",
        "Time (s)",
        "Height (m)",
        "H / Hm0",
        "Crest (m)",
        "Crest / Hm0",
        "Period (s)",
    ]
    return Table(header, rows, f"{counts} These are the most extreme.") if rows else counts


@house_style()
def history_figure(history: History, start: Spectrum) -> Figure:
    figure, (*panels, right) = fixed_figure(1, 4, (12, 3), _MARGINS, width_ratios=(1, 1, 1, 1.4))
    for axes, name in zip(panels, _LABELS, strict=True):
        history.draw(axes, name)
    panels[-1].axhline(3, **THEORY_STYLES["linear"])
    colours = colormaps["viridis"](np.linspace(0, 0.85, len(history.spectra)))
    for time, density, colour in zip(history.spectrum_times, history.spectra, colours, strict=True):
        plot_spectrum(right, history.omega, density, color=colour, lw=1, label=f"at {time:.0f} Tp")
    plot_spectrum(
        right, start.omega, start.density, label="free waves at 0", **THEORY_STYLES["linear"]
    )
    peak = math.tau * start.density.max()
    right.set(yscale="log", xlim=(0, 4 / start.peak_period), ylim=(1e-4 * peak, 2 * peak))
    label_decades(right.yaxis)
    right.legend(loc="upper right", fontsize=7)
    return figure


@house_style()
def kurtosis_figure(histories: Mapping[str, History]) -> Figure:
    figure, axes = new_figure(size=(9, 3.4))
    for name, history in histories.items():
        history.draw(axes, "kurtosis", literal(name[:40]))
    axes.axhline(3, **THEORY_STYLES["linear"])
    figure.legend(loc="outside right upper")
    return figure


def input_pictures(path: Path, name: str) -> list[Picture]:
    """A picture of the directional spectrum in the result at `path`, if it holds one."""
    with open_dataset(path) as file:
        table = read_seaway(file)
    if not table:
        return []
    towards = round(math.degrees(table.mean_direction))
    caption = (
        f"The spectrum as it was read. Its energy travels towards {towards}° anticlockwise from x, "
        f"with an rms spreading of {math.degrees(table.spread):.0f}°. With x to the east, it comes "
        f"from a compass bearing of {(270 - towards) % 360:03d}°."
    )
    return [Picture(f"{name}-input-spectrum", partial(_input_figure, table), caption)]


@house_style()
def _input_figure(table: DirectionalSpectrum) -> Figure:
    figure = Figure(figsize=(10, 3.8), layout="constrained")
    line, rose = figure.add_subplot(1, 2, 1), figure.add_subplot(1, 2, 2, projection="polar")
    frequency = table.omega / math.tau
    plot_spectrum(line, table.omega, table.spectrum.density)
    line.set(xlim=(0, None), ylim=(0, None))
    line.set_title("(a) Over all directions")

    share = np.ma.masked_less(table.density / table.density.max(), 10.0**-_DECADES)
    mesh = rose.pcolormesh(
        table.theta, frequency, share, cmap="YlGnBu", norm="log", shading="nearest", rasterized=True
    )
    rose.set_ylim(0, frequency[-1])
    rose.set_xticks(
        np.radians([0, 90, 180, 270]), ["+x", "+y", "\N{MINUS SIGN}x", "\N{MINUS SIGN}y"]
    )
    rose.yaxis.set_major_locator(MaxNLocator(3, prune="both"))
    rose.yaxis.set_major_formatter("{x:g} Hz")
    rose.set_rlabel_position(math.degrees(table.mean_direction) + 135)  # type: ignore[attr-defined]
    rose.set_title("(b) Where the waves travel to")
    figure.colorbar(mesh, label="Density over its peak", shrink=0.8)
    return figure


@house_style()
def _spectrum_and_crest(sea: _StoredSea) -> Figure:
    figure, (left, right) = fixed_figure(
        1, 2, (10, 3.2), _MARGINS._replace(top=0.4), width_ratios=(1, 2)
    )
    spectrum, crest = sea.spectrum, float(sea.profile.max())
    plot_spectrum(left, spectrum.omega, spectrum.density)
    highest = min(spectrum.omega[-1] / math.tau, 4 / spectrum.zero_crossing_period)
    left.set(xlim=(0, highest), ylim=(0, None))

    right.plot(sea.lag, sea.profile, label="record", **THEORY_STYLES["simulated"])
    linear = crest * spectrum.autocorrelation(sea.lag)
    right.plot(sea.lag, linear, label="expected, linear", **THEORY_STYLES["linear"])
    if sea.summary["model"] != "linear":
        shape = BoundWaves(spectrum, sea.depth, sea.spread).crest_profile(crest, sea.lag)
        right.plot(sea.lag, shape, label="expected, second order", **THEORY_STYLES["second order"])
    right.set(xlabel="time from the highest crest (s)", ylabel="elevation (m)")
    shared_legend(figure, right, loc="upper right")
    return figure


@house_style()
def _seas_compared(seas: Sequence[_StoredSea]) -> Figure:
    figure, panels = new_figure(1, 3, (11, 3.8), sharey=True)
    for axes, quantity in zip(panels, QUANTITIES, strict=True):
        rayleigh = rayleigh_heights() if quantity == "height" else rayleigh_amplitudes()
        for sea in seas:
            seen = sea.observed[quantity]
            shown = (seen.exceedance <= 0.3) & (seen.rank >= 10)
            ratio = seen.level[shown] / rayleigh.quantile(seen.exceedance[shown])
            axes.plot(seen.exceedance[shown], ratio, label=literal(sea.summary["name"][:40]))
        axes.axhline(1, color="k", lw=0.8)
        axes.set(xscale="log", xlabel="probability of exceedance", title=f"{quantity}s")
        axes.invert_xaxis()
        axes.minorticks_off()
    panels[0].set_ylabel("level / Rayleigh's level")
    shared_legend(figure, panels[0], loc="outside lower center")
    return figure
