"""A structure standing in the wave, at the instant of its largest base shear."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.colors import LightSource, LinearSegmentedColormap, Normalize
from matplotlib.figure import Figure
from mpl_toolkits.mplot3d import Axes3D
from mpl_toolkits.mplot3d.art3d import Line3DCollection
from scipy.interpolate import RegularGridInterpolator

from crestline.arrays import FloatArray
from crestline.report.loads.figures import Arrays
from crestline.report.style import house_style
from crestline.units import force_unit

_PIECES = 24
_STEEL, _SAND, _SEA = "#30343a", "#e3d5b8", ("#0b4a8a", "#6db3dd")


@house_style()
def scene_figure(arrays: Arrays, centre: FloatArray) -> Figure:
    """A view in perspective, with members coloured by load, and a section along the load."""
    figure = Figure(figsize=(11, 4), layout="constrained")
    grid = figure.add_gridspec(1, 2, width_ratios=(1, 1.25))
    ends = _visible_ends(arrays)
    _perspective(figure.add_subplot(grid[0], projection="3d", computed_zorder=False), arrays, ends)
    _section(figure.add_subplot(grid[1]), arrays, ends, centre)
    return figure


def _visible_ends(arrays: Arrays) -> FloatArray:
    """(members, 2, 3). A lone pile is cut off a little way above the crest."""
    ends = np.stack([arrays["member_start"], arrays["member_end"]], axis=1)
    if len(ends) == 1 and (ends[0, 0, :2] == ends[0, 1, :2]).all():
        crest = max(arrays["elevation"].max(), 0)
        ends[..., 2] = np.minimum(ends[..., 2], max(2 * crest, -0.3 * ends[..., 2].min()))
    return ends


def _perspective(axes: Axes3D, arrays: Arrays, ends: FloatArray) -> None:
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
    # Matplotlib sorts no depths between artists: first what is under water, then the rest.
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


def _section(axes: Axes, arrays: Arrays, ends: FloatArray, centre: FloatArray) -> None:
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
