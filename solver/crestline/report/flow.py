"""Figures of the flow under a wave, and the chart of wave theories."""

from collections.abc import Callable, Mapping
from typing import TYPE_CHECKING, Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from numpy.typing import ArrayLike

from crestline.arrays import FloatArray
from crestline.report.style import (
    COLOURS,
    THEORY_STYLES,
    Margins,
    fixed_figure,
    house_style,
    literal,
    new_figure,
)
from crestline.waves.dispersion import GRAVITY
from crestline.waves.profiles import flow_table, lowest_level, water_levels
from crestline.waves.wave_limits import THEORY_RANGES, chart_coordinates, range_ceilings

if TYPE_CHECKING:
    from crestline.waves.steady import SteadyWave

_SHADES = ("#f3f3f3", "#dcecf6", "#d5eee4", "#fbe8c8")
_DEPTHS, _HEIGHTS = (1e-3, 0.3), (5e-5, 0.05)  # The chart's least ranges of d / gT^2 and H / gT^2.
# A larger d / gT^2 is drawn at this one, since the theories' ranges do not change in deep water.
_DEEPEST = 1.0
# Where each range is named: d / gT^2, and how far up the range, on the log scale.
_NAME_AT = ((0.1, 0.5), (0.1, 0.5), (0.1, 0.45), (0.0028, 0.55))
_THEORY_NAMES = {"airy": "Airy", "stokes5": "Stokes 5", "stream": "Stream-function"}


@house_style()
def theory_chart(height: ArrayLike, period: ArrayLike, depth: ArrayLike, label: str = "") -> Figure:
    """The chart of wave theories, marking waves of `height` [m], `period` [s] and `depth` [m]."""
    figure, axes = new_figure(size=(6, 4.6))
    draw_theory_chart(axes, height, period, depth, label)
    return figure


def draw_theory_chart(
    axes: Axes, height: ArrayLike, period: ArrayLike, depth: ArrayLike, label: str = ""
) -> None:
    """`theory_chart` on given axes. Waves without a height or a period are left out."""
    with np.errstate(divide="ignore", invalid="ignore"):
        x, y = np.broadcast_arrays(*chart_coordinates(height, period, depth))
    known = np.isfinite(y) & (y > 0) & (x > 0)
    x, y = x[known], y[known]
    too_deep = bool(np.any(x > _DEEPEST))
    x = np.minimum(x, _DEEPEST)
    left, right = np.min(x / 1.5, initial=_DEPTHS[0]), np.max(x * 1.5, initial=_DEPTHS[1])
    bottom, top = np.min(y / 1.5, initial=_HEIGHTS[0]), np.max(y * 1.5, initial=_HEIGHTS[1])

    depths = np.geomspace(left, right, 300)
    ceilings = _ceilings(depths)
    for floor, ceiling, shade in zip([bottom, *ceilings[:-1]], ceilings, _SHADES, strict=True):
        axes.fill_between(depths, floor, ceiling, facecolor=shade, edgecolor="0.7", linewidth=0.5)
    axes.plot(depths, ceilings[-1], color="black", linewidth=1.2)
    for index, (at, share) in enumerate(_NAME_AT):
        floor, ceiling = [_HEIGHTS[0], *_ceilings(at)][index : index + 2]
        level = floor ** (1 - share) * ceiling**share
        name = THEORY_RANGES[index].replace("stream ", "stream\n")
        axes.text(at, level, name, ha="center", va="center", zorder=4)
    axes.text(0.003, 0.006, THEORY_RANGES[-1], ha="center")

    many = x.size > 30
    dots = {"s": 5, "alpha": 0.4, "rasterized": True} if many else {"s": 45}
    axes.scatter(x, y, color=COLOURS[1], linewidths=0, zorder=3, label=literal(label), **dots)
    if label:
        axes.legend(loc="upper left", markerscale=3 if many else 1)
    note = f"  (deeper water is drawn at {_DEEPEST:g})" if too_deep else ""
    axes.set(xscale="log", yscale="log", xlim=(left, right), ylim=(bottom, top))
    axes.set(xlabel=f"$d\\,/\\,gT^2${note}", ylabel="$H\\,/\\,gT^2$")


def _ceilings(relative_depth: ArrayLike) -> np.ndarray:
    """The H / gT^2 at which each theory's range ends, at these d / gT^2."""
    return range_ceilings(1.0, np.multiply(GRAVITY, relative_depth)) / GRAVITY


@house_style()
def steady_wave_figure(wave: "SteadyWave") -> Figure:
    """A section through a wave that heads along x, the flow under its crest, and the chart."""
    figure, axes = new_figure(2, 2, size=(10, 7.5))
    section, chart, velocity, acceleration = axes.ravel()
    figure.suptitle(
        f"{_THEORY_NAMES[wave.theory]} wave: H = {wave.height:g} m, T = {wave.period:g} s, "
        f"d = {wave.depth:g} m"
    )
    x = np.linspace(-0.5, 0.5, 161) * wave.length
    z = water_levels(wave, x, 0, 0, wave.period, 60)
    u = wave.velocity(x[:, None], 0, z, 0)[0]
    reach = np.nanmax(np.abs(u))
    shading = section.contourf(
        np.broadcast_to(x[:, None], z.shape), z, u, 16, cmap="RdBu_r", vmin=-reach, vmax=reach
    )
    figure.colorbar(shading, label="u (m/s)")
    section.plot(x, z[:, -1], color="black")
    section.set(xlabel="x (m)", title="Surface and horizontal velocity")
    draw_theory_chart(chart, wave.height, wave.period, wave.depth, "this wave")

    # A quarter of a length ahead of the crest, the water gains speed about fastest.
    crest, front = (flow_table(wave, x[i], 0, z[i], 0) for i in (80, 120))
    velocity.plot(crest["u_m_s"], crest["z_m"], label="u under the crest")
    velocity.plot(front["w_m_s"], front["z_m"], label="w at x = L/4")
    velocity.set(xlabel="Velocity (m/s)")
    for table, name, place, colour in zip(
        (front, crest), ("ax", "az"), ("at x = L/4", "under the crest"), COLOURS[1::-1], strict=True
    ):
        for key, kind, line in ((name, "local", "-"), (f"total_{name}", "total", "--")):
            label = f"{kind} $a_{name[1]}$ {place}"
            acceleration.plot(table[f"{key}_m_s2"], table["z_m"], line, color=colour, label=label)
    acceleration.set(xlabel="Acceleration (m/s$^2$)")
    bottom = max(lowest_level(wave, wave.period), -wave.length / 2)
    for panel in (section, velocity, acceleration):
        panel.set(ylabel="z (m)", ylim=(bottom, wave.crest + 0.05 * (wave.crest - bottom)))
    velocity.legend(loc="lower right")
    acceleration.legend(loc="lower left")
    return figure


@house_style()
def profile_figure(profiles: Mapping[str, Mapping[str, FloatArray]], density: float) -> Figure:
    """Vertical profiles from `flow_table`, under the names of `THEORY_STYLES`.

    A profile whose column `is_sound` is false is drawn faintly, and marked in the legend.
    """
    figure, axes = fixed_figure(1, 4, (11, 4.4), Margins(beside=0.35), sharey=True)
    dynamic = {
        name: table["pressure_pa"] + density * GRAVITY * table["z_m"]
        for name, table in profiles.items()
    }
    is_large = any((np.abs(values) >= 1e4).any() for values in dynamic.values())
    scale, unit = (1e-3, "kPa") if is_large else (1, "Pa")
    curves: dict[str, Callable[[str], FloatArray]] = {
        "Horizontal speed (m/s)": lambda n: np.hypot(profiles[n]["u_m_s"], profiles[n]["v_m_s"]),
        "Local vertical acceleration (m/s²)": lambda n: profiles[n]["az_m_s2"],
        "Total vertical acceleration (m/s²)": lambda n: profiles[n]["total_az_m_s2"],
        f"Dynamic pressure ({unit})": lambda n: scale * dynamic[n],
    }
    for panel, (label, curve) in zip(axes, curves.items(), strict=True):
        draw_profiles(panel, profiles, {name: curve(name) for name in profiles})
        panel.set_xlabel(label)
        panel.locator_params(axis="x", nbins=5)
    axes[0].set_ylabel("z (m)")
    labels = [
        f"{name}{unsound_mark(table)}: x = {table['x_m'][0]:z.5g} m, "
        f"y = {table['y_m'][0]:z.5g} m, t = {table['t_s'][0]:z.5g} s"
        for name, table in profiles.items()
    ]
    figure.legend(axes[0].lines, labels, loc="upper center", ncols=2, borderaxespad=0.2)
    return figure


def unsound_mark(table: Mapping[str, FloatArray]) -> str:
    return "" if np.all(table.get("is_sound", True)) else " (unsound)"


def draw_profiles(
    axes: Axes,
    tables: Mapping[str, Mapping[str, FloatArray]],
    values: Mapping[str, FloatArray],
    scale: float = 1,
    **style: Any,
) -> None:
    """Plot `values` against z times `scale`, with axis limits that ignore a diverging theory."""
    trusted = []
    for name, table in tables.items():
        is_sound = not unsound_mark(table)
        look: dict[str, Any] = {**THEORY_STYLES[name], **style, "alpha": 1 if is_sound else 0.45}
        axes.plot(values[name], scale * table["z_m"], **look)
        trusted.append(values[name][is_sound | (name == "simulated") | (table["z_m"] <= 0)])
    sound = np.concatenate(trusted)
    if len(sound := sound[np.isfinite(sound)]) and (reach := np.ptp(sound) / 2):
        every = np.concatenate(list(values.values()))
        low, high = (
            max(np.nanmin(every), sound.min() - reach),
            min(np.nanmax(every), sound.max() + reach),
        )
        axes.set_xlim(low - 0.1 * reach, high + 0.1 * reach)
