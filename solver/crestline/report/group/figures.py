"""Figures of one group beside linear and second-order theory, and of many side by side.

Figure numbers are those of Johannessen & Swan (1998).
"""

import math
from collections.abc import Sequence

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from crestline.arrays import FloatArray
from crestline.report.flow import draw_profiles, unsound_mark
from crestline.report.group.view import Entry, GroupView
from crestline.report.style import (
    ONSET_COLOUR,
    THEORY_STYLES,
    Margins,
    fixed_figure,
    house_style,
    literal,
    new_figure,
    shared_legend,
)
from crestline.waves.group_flow import AT_ONSET, to_world

# The histories' spacing in wavelengths, which gives the paper's groups the 0.6 m of its figure 5.
_STATION_SPACING = 0.385
_MOST_GAUGES = 6
_SHEET_COLUMNS = 8
_BED_COLOUR = "#cdb891"


def mark_onset(axes: Axes, at: float) -> None:
    """A line where or when breaking sets in, if the panel reaches that far."""
    if (limits := axes.get_xlim())[0] <= at <= limits[1]:
        axes.axvline(at, color=ONSET_COLOUR, linewidth=1, linestyle="-.", label="onset of breaking")


@house_style()
def crest_figure(view: GroupView) -> Figure:
    """History, centre line, velocity and spectrum at the highest crest (figures 3, 4 and 7)."""
    figure, panels = fixed_figure(2, 2, (10, 5.8), Margins(), width_ratios=(2, 1))
    history, spectrum, line, velocity = panels.ravel()
    crest, times, distance = view.crest, view.times(4), view.line(3)
    for name, field in view.fields.items():
        style = THEORY_STYLES[name] | {"label": name}
        history.plot(times, view.scale * field.elevation(crest.x, crest.y, times), **style)
        line.plot(distance, view.scale * field.elevation(*view.place(distance), crest.t), **style)
        if view.spectrum:
            density = view.scale * view.spectrum.density[name]
            spectrum.plot(view.spectrum.frequency, density, **style)
    elevation = f"Elevation ({view.unit})"
    where = f"x = {view.metres(crest.x)}, y = {view.metres(crest.y)}"
    history.set(xlabel="t (s)", ylabel=elevation, title=f"(a) History at {where}", xmargin=0)
    spectrum.set(xlabel="Frequency (Hz)", ylabel=f"Amplitude ({view.unit}/Hz)", xmargin=0)
    if view.spectrum:
        place = "of (a)," if view.spectrum.x == crest.x else "where it breaks,"
        title = f"(b) Spectrum {place} at x = {view.metres(view.spectrum.x)}"
        spectrum.set(title=title, ylim=(0, None))
        spectrum.locator_params(axis="x", nbins=4)
    else:
        _show_text(spectrum, "The history is too short for a spectrum.")
    line.set(xlabel=f"{view.distance_name} (m)", ylabel=elevation, xmargin=0)
    line.set_title(f"(c) Centre line at t = {view.seconds(crest.t)}")
    _draw_velocity(velocity, view)
    if view.onset:
        mark_onset(history, view.onset[2])
        mark_onset(line, view.distance(*view.onset[:2]))
    shared_legend(figure, history, line)
    return figure


def _show_text(axes: Axes, text: str) -> None:
    axes.set_axis_off()
    axes.text(0.5, 0.5, text, ha="center", transform=axes.transAxes)


def _draw_velocity(axes: Axes, view: GroupView) -> None:
    axes.set(xlabel="Horizontal speed (m/s)", ylabel=f"z ({view.unit})")
    axes.set_title("(d) Flow under each one's crest")
    if not view.flows:
        _show_text(axes, "The wave is too steep to find its flow.")
        return
    tables = {
        name: {key: column[table["z_m"] > -0.4 * view.wavelength] for key, column in table.items()}
        for name, table in view.flows.items()
    }
    speeds = {name: np.hypot(table["u_m_s"], table["v_m_s"]) for name, table in tables.items()}
    draw_profiles(axes, tables, speeds, view.scale, marker="o", markersize=3, markevery=[-1])
    labels = [
        f"{'onset: ' * (name == AT_ONSET)}x = {view.metres(table['x_m'][0])}, "
        f"t = {view.seconds(table['t_s'][0])}{unsound_mark(table)}"
        for name, table in tables.items()
    ]
    axes.legend(axes.lines, labels, loc="lower right", fontsize="x-small", handlelength=1.8)
    axes.set_xlim(0, None)
    axes.locator_params(axis="x", nbins=5)


@house_style()
def bed_figure(view: GroupView) -> Figure:
    """The bed and the surface over it, along the line through the highest crest."""
    figure, axes = fixed_figure(1, 1, (10, 2.8), Margins())
    corners = to_world(view.result, view.result.x[[0, -1], None], view.result.y[[0, -1]])
    reach = view.distance(*corners)
    distance = np.linspace(np.min(reach), np.max(reach), 1500)
    bed = view.bed_level(distance)
    surface = view.result.field.elevation(*view.place(distance), view.crest.t)
    axes.fill_between(distance, bed, surface, color="#d6ebf7")
    axes.fill_between(distance, 1.1 * bed.min(), bed, color=_BED_COLOUR)
    axes.plot(distance, surface, label="surface", **THEORY_STYLES["simulated"] | {"linewidth": 1})
    axes.plot(distance, bed, color="#6b5836", linewidth=1, label="bed")
    axes.set(xlabel=f"{view.distance_name} (m)", ylabel="z (m)", xmargin=0)
    axes.set(ylim=(1.1 * bed.min(), None))
    axes.set_title(f"Through y = {view.metres(view.crest.y)} at t = {view.seconds(view.crest.t)}")
    if view.onset:
        mark_onset(axes, view.distance(*view.onset[:2]))
    shared_legend(figure, axes)
    return figure


def stations(view: GroupView) -> FloatArray:
    """Four distances [m] along the line: from the focus onwards, or else round the crest."""
    step = float(f"{_STATION_SPACING * view.wavelength:.1g}")
    first = view.distance(*view.focus[:2]) if view.focus else view.crest_distance - 2 * step
    return first + step * np.arange(4)


@house_style()
def evolution_figure(view: GroupView) -> Figure:
    """Histories at the `stations` (figure 5)."""
    distances, times = stations(view), view.times(5)
    titles = [f"{view.distance_name} = {view.metres(distance)}" for distance in distances]
    x, y = view.place(distances[:, None])
    return _histories(view, titles, x, y, times, view.result.field.elevation(x, y, times))


@house_style()
def gauge_figure(view: GroupView) -> Figure:
    """The whole records of the job's own gauges, or of some of them, evenly chosen."""
    gauges = view.result.gauges
    shown = np.unique(np.linspace(0, len(gauges["x"]) - 1, _MOST_GAUGES).round().astype(int))
    x, y = gauges["x"][shown, None], gauges["y"][shown, None]
    titles = [f"Gauge at x = {a:g} m, y = {b:g} m" for a, b in zip(x.flat, y.flat, strict=True)]
    every = np.s_[:: math.ceil(len(gauges["time"]) / 5000)]
    return _histories(view, titles, x, y, gauges["time"][every], gauges["elevation"][shown, every])


def _histories(
    view: GroupView,
    titles: Sequence[str],
    x: FloatArray,
    y: FloatArray,
    times: FloatArray,
    own: FloatArray,
) -> Figure:
    """A panel for each place, with the result's `own` elevation [m] as [place, time]."""
    columns = 2 - len(titles) % 2
    rows = len(titles) // columns
    size = (10, 0.8 + 1.8 * rows)
    margins, shared = Margins(beside=0.5, above=0.35), {"sharex": True, "sharey": True}
    figure, panels = fixed_figure(rows, columns, size, margins, squeeze=False, **shared)
    for name, field in view.fields.items():
        records = own if name == view.own else field.elevation(x, y, times)
        for axes, record in zip(panels.flat, records, strict=True):
            axes.plot(times, view.scale * record, label=name, **THEORY_STYLES[name])
    for axes, title in zip(panels.flat, titles, strict=True):
        axes.set(title=title, xlabel="t (s)", ylabel=f"Elevation ({view.unit})", xmargin=0)
        axes.label_outer()
        if view.onset:
            mark_onset(axes, view.onset[2])
    shared_legend(figure, panels.flat[0])
    return figure


def centre_lines(view: GroupView) -> dict[str, FloatArray]:
    """The centre line over four wavelengths at the highest crest, as a share of that crest."""
    place = view.place(view.line(2, 161))
    linear = {"linear": view.linear} if view.result.field.has_level_bed else {}
    return {
        name: field.elevation(*place, view.crest.t) / view.crest.elevation
        for name, field in (linear | {"simulated": view.result.field}).items()
    }


@house_style()
def contact_sheet(groups: Sequence[tuple[Entry, dict[str, FloatArray]]]) -> Figure:
    """Groups and their `centre_lines`, each in a cell of its own."""
    columns = min(_SHEET_COLUMNS, math.ceil(math.sqrt(len(groups))) + 1)
    rows = math.ceil(len(groups) / columns)
    figure, axes = new_figure(size=(10, rows * 7 / columns))
    for index, (entry, lines) in enumerate(groups):
        row, column = divmod(index, columns)
        for name, height in lines.items():
            across = np.linspace(0.04, 0.96, len(height))
            style = THEORY_STYLES[name] | {"linewidth": 0.6 if name == "linear" else 1}
            axes.plot(column + across, 0.38 * height - row - 0.62, **style)
        name, room = entry.name, 160 // columns
        name = name if len(name) <= room else f"{name[: room // 2]}…{name[1 - room // 2 :]}"
        colour = ONSET_COLOUR if entry.row["status"] == "breaking" else "black"
        axes.text(column + 0.5, -row - 0.18, literal(name), ha="center", size=7, color=colour)
    axes.set(xlim=(0, columns), ylim=(-rows - 0.05, 0))
    axes.set_axis_off()
    return figure
