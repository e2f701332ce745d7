"""The sections of a page on a structure's loads, with their figures."""

from collections.abc import Sequence
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.colors import LightSource, LinearSegmentedColormap, Normalize
from matplotlib.figure import Figure
from mpl_toolkits.mplot3d import Axes3D
from mpl_toolkits.mplot3d.art3d import Line3DCollection

from crestline.arrays import FloatArray
from crestline.files.results.parts import read_loads
from crestline.files.results.store import open_dataset, read_json
from crestline.report import load_tables as tables
from crestline.report.load_tables import STANDARDS, TERMS
from crestline.report.page import Caution, Lead, Picture, Section, Table
from crestline.report.style import COLOURS, THEORY_STYLES, house_style, length_unit, new_figure
from crestline.units import best_unit, force_unit

Arrays = dict[str, FloatArray]

_STYLES = {"wheeler": THEORY_STYLES["linear"], "stream_function": THEORY_STYLES["second order"]}
_PIECES = 24  # Each member is drawn in this many, so that it can be partly under water.
_STEEL, _SAND, _SEA = "#30343a", "#e3d5b8", ("#0b4a8a", "#6db3dd")


def load_sections(summary: dict[str, Any], arrays: Arrays, stem: str = "loads") -> list[Section]:
    """A page's sections from a `Loads` summary and its `load_arrays`. `stem` names the figures."""
    section = _tables_and_figures(summary, arrays, stem)
    section.parts[:0] = [
        Lead(tables.lead_line(summary)),
        tables.coefficients_line(summary),
        *map(Caution, summary["warnings"]),
    ]
    return [section]


def stored_load_sections(result: Path, name: str) -> list[Section]:
    """The sections of every structure in the result of the case `name`."""
    with open_dataset(result) as file:
        row = read_json(file, "summary") if "summary" in file.attrs else {}
    sections = []
    for number, (summary, arrays) in enumerate(read_loads(result), start=1):
        sections.append(section := _tables_and_figures(summary, arrays, f"{name}-loads-{number}"))
        section.title += f" ({name})" * bool(row)
        if tables.falls_short(row):
            lower = "The figures show that lower wave, whose loads are not the design's."
            section.parts.insert(0, Caution(f"{tables.shortfall(row)} {lower}"))
    return sections


def _tables_and_figures(summary: dict[str, Any], arrays: Arrays, stem: str) -> Section:
    scene = (
        f"At t = {summary['base_shear_t_s']:.4g} s, when the base shear is largest. The section "
        "runs through the structure's centre."
    )
    history = "The surface at the centre, and the loads along the direction of the largest shear."
    centre = summary["moments_about_m"][:2]
    section = Section(f"Loads on {Path(summary['structure']).name}", [
        tables.largest_table(summary),
        f"{tables.foot_line(summary)} {tables.check_line(summary)}".strip(),
        Picture(f"{stem}-scene", partial(scene_figure, arrays, centre), scene),
        Picture(f"{stem}-history", partial(history_figure, arrays), history),
    ])  # fmt: skip
    if names := list(summary["standards"]):
        caption = (
            "Beside the waves that standards ask for, each long-crested, with the same crest at "
            "the structure, and by Morison's equation. The linear one repeats the record of the "
            "surface; the stream function has its period from trough to trough."
        )
        figure = partial(standards_figure, arrays, names)
        section.parts.append(Picture(f"{stem}-standards", figure, caption))
    if summary["members"] > 1:
        section.parts.append(_member_table(arrays))
    return section


def _member_table(arrays: Arrays) -> Table:
    force, part = arrays["largest_force_n"], arrays["part_of_base_shear_n"]
    scale, unit = force_unit(force.max() / 10)
    columns = {
        "Member": arrays["member"],
        "Length (m)": arrays["length_m"],
        "Diameter with growth (m)": arrays["diameter_m"],
        f"Largest force ({unit})": scale * force,
        "at (s)": np.where(force > 0, arrays["t_s"], np.nan),
        "Share of the largest base shear (%)": np.round(100 * part / (part.sum() or 1), 2) + 0.0,
    }
    order = np.argsort(-force, kind="stable")
    rows = zip(*(values[order].tolist() for values in columns.values()), strict=True)
    return Table(list(columns), list(rows), "Loads by member, the largest first")


class _Histories:
    """The elevation, shear and overturning moment, in units that suit them."""

    def __init__(self, arrays: Arrays) -> None:
        x, y = arrays["direction"]
        self.time = arrays["time"]
        self.values = (
            arrays["elevation"],
            x * arrays["force"][0] + y * arrays["force"][1],
            x * arrays["moment"][1] - y * arrays["moment"][0],
        )
        metres, length = length_unit(np.abs(self.values[0]).max())
        newtons, force = best_unit(np.abs(self.values[1]).max(), "N")
        newton_metres, moment = best_unit(np.abs(self.values[2]).max(), "N m")
        self.scales = metres, newtons, newton_metres
        self.labels = f"elevation ({length})", f"base shear ({force})", f"moment ({moment})"

    def draw(self, panels: Sequence[Axes], label: str) -> None:
        for n, axes in enumerate(panels):
            values = self.scales[n] * self.values[n]
            axes.plot(self.time, values, label=label, **THEORY_STYLES["simulated"])
            axes.set(ylabel=self.labels[n])


@house_style()
def history_figure(arrays: Arrays) -> Figure:
    figure, panels = new_figure(3, 1, (9, 6), sharex=True, height_ratios=(2, 3, 2))
    own = _Histories(arrays)
    own.draw(panels, "total")
    for (part, label), colour in zip(TERMS.items(), COLOURS[1:], strict=False):
        if (shear := arrays.get(f"shear_of_{part}")) is not None:
            panels[1].plot(own.time, own.scales[1] * shear, color=colour, lw=0.9, label=label)
    figure.legend(*panels[1].get_legend_handles_labels(), loc="outside upper center", ncols=6)
    panels[2].set(xlabel="time (s)")
    for axes in panels:
        axes.margins(x=0)
    return figure


@house_style()
def standards_figure(arrays: Arrays, names: Sequence[str]) -> Figure:
    figure, panels = new_figure(1, 3, (10, 3.4), sharex=True)
    own = _Histories(arrays)
    own.draw(panels, "this wave")
    for name in names:
        time = arrays[f"{name}_time"]
        for axes, key, scale in zip(
            panels, ("elevation", "shear", "overturning"), own.scales, strict=True
        ):
            axes.plot(time, scale * arrays[f"{name}_{key}"], label=STANDARDS[name], **_STYLES[name])
            axes.set(xlim=time[[0, -1]], xlabel="time (s)")
    figure.legend(*panels[0].get_legend_handles_labels(), loc="outside upper center", ncols=3)
    return figure


@house_style()
def scene_figure(arrays: Arrays, centre: FloatArray) -> Figure:
    """A view in perspective, with members coloured by load, and a section along the load."""
    figure = Figure(figsize=(11, 4), layout="constrained")
    grid = figure.add_gridspec(1, 2, width_ratios=(1, 1.25))
    ends = _visible_ends(arrays)
    _perspective(figure.add_subplot(grid[0], projection="3d", computed_zorder=False), arrays, ends)
    _vertical_section(figure.add_subplot(grid[1]), arrays, ends, centre)
    return figure


def _visible_ends(arrays: Arrays) -> FloatArray:
    """The members' ends [m], as [member, end, xyz]. A lone pile is cut off above the crest."""
    ends = np.stack([arrays["member_start"], arrays["member_end"]], axis=1)
    if len(ends) == 1 and (ends[0, 0, :2] == ends[0, 1, :2]).all():
        crest = max(arrays["elevation"].max(), 0)
        ends[..., 2] = np.minimum(ends[..., 2], max(2 * crest, -0.3 * ends[..., 2].min()))
    return ends


def _perspective(axes: Axes3D, arrays: Arrays, ends: FloatArray) -> None:
    """The structure in the sea surface, at the time of the largest base shear."""
    from scipy.interpolate import RegularGridInterpolator  # A page without loads is spared this.

    x, y, surface = arrays["surface_x"], arrays["surface_y"], arrays["surface"]
    low, high = min(ends[..., 2].min(), surface.min()), max(ends[..., 2].max(), surface.max())
    shares = np.linspace(0, 1, _PIECES + 1)[:, None]
    points = ends[:, :1] + shares * (ends[:, 1:] - ends[:, :1])
    pieces = np.stack([points[:, :-1], points[:, 1:]], axis=2).reshape(-1, 2, 3)
    middle = pieces.mean(axis=1)
    is_wet = middle[:, 2] < RegularGridInterpolator((x, y), surface)(middle[:, :2])

    scale, unit = force_unit(arrays["largest_force_n"].max())
    load = np.repeat(scale * arrays["largest_force_n"], _PIECES)
    widths = np.repeat(np.maximum(230 * arrays["diameter_m"] / np.ptp(x), 0.7), _PIECES)
    # Matplotlib does not sort artists by depth, so wet pieces go under the sea and dry ones over.
    for chosen, order in ((is_wet, 1), (~is_wet, 3)):
        if chosen.any():
            tubes = Line3DCollection(pieces[chosen], linewidths=widths[chosen], zorder=order)
            tubes.set(array=load[chosen], cmap="inferno", norm=Normalize(0, 1.15 * load.max() or 1))
            if len(ends) == 1:
                tubes.set(array=None, color=_STEEL)
            axes.add_collection3d(tubes)
    if len(ends) > 1:
        label = f"largest force on a member ({unit})"
        axes.figure.colorbar(tubes, ax=axes, label=label, location="bottom", shrink=0.6, aspect=30)
    step, sea = x[1] - x[0], LinearSegmentedColormap.from_list("sea", _SEA)
    colours = LightSource(200, 50).shade(surface, sea, blend_mode="soft", dx=step, dy=step)
    colours[..., 3] = 0.55
    plan = np.meshgrid(x, y, indexing="ij")
    axes.plot_surface(*plan, surface, facecolors=colours, shade=False, lw=0, zorder=2)
    corners = np.meshgrid(x[[0, -1]], y[[0, -1]])
    axes.plot_surface(*corners, np.full((2, 2), low), color=_SAND, shade=False, zorder=0)
    axes.set(xlim=x[[0, -1]], ylim=y[[0, -1]], zlim=(low, high))
    axes.set_box_aspect((np.ptp(x), np.ptp(y), high - low), zoom=1.4)
    axes.view_init(16, np.degrees(np.arctan2(*arrays["direction"][::-1])) - 62)
    axes.set_axis_off()
    for artist in axes.collections:
        artist.set_clip_on(False)


def _vertical_section(axes: Axes, arrays: Arrays, ends: FloatArray, centre: FloatArray) -> None:
    """The water's speed in the vertical plane of the load, with the members projected on it."""
    z = arrays["section_z"]
    distance = np.broadcast_to(arrays["section_distance"][:, None], z.shape)
    water = axes.contourf(distance, z, arrays["section_speed"], 14, cmap="Blues")
    label = "speed of the water (m/s)"
    axes.figure.colorbar(water, ax=axes, label=label, location="bottom", shrink=0.6, aspect=30)
    axes.plot(distance[:, 0], z[:, 0], color="#08306b", lw=1.2)
    axes.axhline(0, color="0.4", lw=0.6, ls="--")
    along = (ends[..., :2] - centre) @ arrays["direction"]
    widths = np.maximum(380 * arrays["diameter_m"] / np.ptp(distance), 0.6)
    lines = np.stack([along, ends[..., 2]], axis=-1)
    axes.add_collection(LineCollection(list(lines), linewidths=widths, color=_STEEL))
    top = max(ends[..., 2].max(), z.max())
    axes.set(xlabel="distance along the load (m)", ylabel="z (m)", aspect="equal")
    axes.set(ylim=(z.min(), top + 0.05 * (top - z.min())))
    axes.grid(False)
