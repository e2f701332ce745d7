"""Figures of one tank: its plan and section, its waves along it, its gauges and its paddles."""

from dataclasses import dataclass
from pathlib import Path
from typing import Any, Self

import numpy as np
from matplotlib.axes import Axes
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure
from matplotlib.image import AxesImage
from PIL import Image

from crestline.arrays import FloatArray
from crestline.files.results.groups import read_bed
from crestline.files.results.store import open_dataset, read_json
from crestline.report.drawing import as_gif
from crestline.report.style import (
    COLOURS,
    Margins,
    fixed_figure,
    house_style,
    label_decades,
    length_unit,
    new_figure,
    shared_legend,
)
from crestline.stats.records.comparison import harmonics
from crestline.waves.bed import Bed

_SMALL_VARIABLES = ("gauge_", "line_", "match_", "measured_", "paddle_", "time", "x", "y")
_STEADY_PERIODS = 5  # Harmonics are fitted over this many periods at the end of a record.
_STYLES: dict[str, dict[str, Any]] = {
    "Simulated": {"color": COLOURS[0], "linewidth": 1.2},
    "Measured": {"color": "k", "linewidth": 0.7},
}
_PERIODS_SHOWN = 30
_SPECTRUM_BINS = 60
_HIGHEST_HARMONIC = 4
_SAND, _WATER, _GROUND = "#e8d8a8", "#cfe6f5", "0.55"
_MOST_NUMBERED = 12
_FILM_PERIODS, _FRAMES_A_PERIOD, _FRAME_MS = 5, 10, 90


@dataclass(frozen=True, eq=False)
class TankView:
    """A tank's result. `data` holds its variables but for the surfaces, and `tank` its layout."""

    path: Path
    row: dict[str, Any]
    case: dict[str, Any]
    tank: dict[str, Any]
    period: float
    bed: Bed | None
    data: dict[str, FloatArray]

    @classmethod
    def read(cls, path: Path, row: dict[str, Any]) -> Self:
        with open_dataset(path) as file:
            data = {name: file[name][()] for name in file if name.startswith(_SMALL_VARIABLES)}
            case, tank = read_json(file, "case"), read_json(file, "tank")
            period = case["regular"]["period"] if case["regular"] else float(file.attrs["period"])
            return cls(path, row, case, tank, period, read_bed(file), data)

    @property
    def name(self) -> str:
        return self.row["name"]

    @property
    def length(self) -> float:
        return self.tank["box"][0] / 2

    @property
    def scale(self) -> float:
        return length_unit(self.row["crest_m"])[0]

    @property
    def unit(self) -> str:
        return length_unit(self.row["crest_m"])[1]

    @property
    def gauges(self) -> int:
        return len(self.data.get("gauge_x", ()))

    def depths(self, x: FloatArray, y: FloatArray | float = 0.0) -> FloatArray:
        level = np.full(np.broadcast(x, y).shape, self.case["depth"])
        return self.bed.depth_at(x, y) if self.bed else level

    def steady_harmonics(self, record: FloatArray) -> FloatArray:
        """The first three amplitudes [m] of a gauge's `record`, over its last few periods."""
        known = np.isfinite(record)
        times = self.data["gauge_time"][known]
        if len(times) < 8:
            return np.full(3, np.nan)
        last = times > times[-1] - _STEADY_PERIODS * self.period
        return harmonics(times[last], record[known][last], self.period, 3)

    def surfaces(self, times: FloatArray) -> tuple[FloatArray, FloatArray]:
        """y [m] across the whole tank, and the elevation [time, y, x] between the stored frames."""
        stored, y = self.data["time"], self.data["y"]
        position = np.interp(times, stored, np.arange(len(stored)))
        with open_dataset(self.path) as file:
            before, after = (
                np.array([file["elevation"][int(index)] for index in rounded(position)])
                for rounded in (np.floor, np.ceil)
            )
        elevation = before + (position % 1)[:, None, None] * (after - before)
        if self.tank["origin"]:
            return y, elevation
        return np.r_[-y[:0:-1], y], np.concatenate([elevation[:, :0:-1], elevation], axis=1)


def _records(view: TankView, gauge: int) -> dict[str, FloatArray]:
    found = {"Simulated": view.data["gauge_elevation"][gauge]}
    if "measured_elevation" in view.data:
        found["Measured"] = view.data["measured_elevation"][gauge]
    return {name: record for name, record in found.items() if np.isfinite(record).sum() > 1}


def _span(view: TankView, times: FloatArray, record: FloatArray) -> tuple[float, float]:
    """The first and last time [s] to show: a limited span round the record's highest crest."""
    span = _PERIODS_SHOWN * view.period
    first = max(times[0], min(times[np.nanargmax(record)] - span / 2, times[-1] - span))
    return first, max(min(first + span, times[-1]), first + 1e-6)


@house_style()
def gauge_figure(view: TankView, gauges: range) -> Figure:
    """Each gauge's history, beside a regular train's harmonics or else the spectrum."""
    size, margins = (9, 0.9 + 1.35 * len(gauges)), Margins(top=0.4, above=0.52)
    figure, rows = fixed_figure(len(gauges), 2, size, margins, squeeze=False, width_ratios=(3.2, 1))
    times = view.data["gauge_time"]
    for gauge, (history, content) in zip(gauges, rows, strict=True):
        records = _records(view, gauge)
        for name, record in records.items():
            history.plot(times, view.scale * record, label=name, **_STYLES[name])
        x, y = view.data["gauge_x"][gauge], view.data["gauge_y"][gauge]
        place = f"x = {x:g} m" + (f", y = {y:g} m" if view.data["gauge_y"].any() else "")
        history.set_title(f"Gauge {gauge + 1}: {place}", loc="left")
        history.set(xlim=_span(view, times, view.data["gauge_elevation"][gauge]), ylabel=view.unit)
        (_harmonic_bars if view.case["regular"] else _spectra)(content, view, records)
    rows[-1, 0].set(xlabel="t (s)")
    rows[-1, 1].set(xlabel="Harmonic" if view.case["regular"] else "Frequency (Hz)")
    if "measured_elevation" in view.data:
        shared_legend(figure, rows[0, 0], loc="upper right")
    return figure


def _harmonic_bars(axes: Axes, view: TankView, records: dict[str, FloatArray]) -> None:
    orders, width = np.arange(1, 4), 0.7 / max(1, len(records))
    for index, (name, record) in enumerate(records.items()):
        places = orders + width * (index - (len(records) - 1) / 2)
        heights = view.scale * view.steady_harmonics(record)
        axes.bar(places, heights, width, color=_STYLES[name]["color"])
    axes.set(xticks=orders, ylabel=view.unit)


def _spectra(axes: Axes, view: TankView, records: dict[str, FloatArray]) -> None:
    """Band-averaged spectra over the records' common time. A window would distort a lone group."""
    shared = np.isfinite(list(records.values())).all(axis=0)
    if shared.sum() < 8:
        return
    step = float(np.diff(view.data["gauge_time"][:2])[0])
    frequency = np.fft.rfftfreq(shared.sum(), step)[1:]
    together = max(1, int(_HIGHEST_HARMONIC / view.period / frequency[0] / _SPECTRUM_BINS))
    count = min(len(frequency), int(_HIGHEST_HARMONIC / view.period / frequency[0]) + 1) // together
    top = 0.0
    for name, record in records.items():
        density = (
            2 * step / shared.sum() * np.abs(np.fft.rfft(view.scale * record[shared])[1:]) ** 2
        )
        bands = [
            v[: count * together].reshape(-1, together).mean(axis=1) for v in (frequency, density)
        ]
        axes.plot(*bands, **_STYLES[name])
        top = max(top, bands[1].max(initial=0))
    if top:
        axes.set(yscale="log", ylim=(1e-4 * top, 2 * top))
        label_decades(axes.yaxis)
    axes.set(ylabel=f"{view.unit}\N{SUPERSCRIPT TWO}/Hz")


@house_style()
def harmonics_figure(view: TankView) -> Figure:
    """The first three harmonics of a regular train at every gauge, along the tank."""
    figure, axes = new_figure()
    x = view.data["gauge_x"]
    order, joined = np.argsort(x), "-" if len(set(view.data["gauge_y"])) == 1 else ""
    for key, style in (("gauge", f".{joined}"), ("measured", "x")):
        if (records := view.data.get(f"{key}_elevation")) is not None:
            found = view.scale * np.array([view.steady_harmonics(each) for each in records[order]])
            for n, amplitudes in enumerate(found.T):
                label = f"Harmonic {n + 1}" + ", measured" * (key == "measured")
                axes.plot(x[order], amplitudes, style, color=COLOURS[n], label=label)
    axes.set(xlabel="x (m)", ylabel=f"Amplitude ({view.unit})", ylim=(0, None))
    figure.legend(loc="outside right upper")
    return figure


@house_style()
def paddle_figure(view: TankView) -> Figure:
    """The paddle that moves furthest, and under it the record that a `match` was to repeat."""
    is_match = "match_time" in view.data
    figure, rows = new_figure(1 + is_match, 1, (9, 2.2 + 2.4 * is_match), squeeze=False)
    displacement = view.data["paddle_displacement"]
    furthest = displacement[:, np.abs(displacement).max(axis=0).argmax()]
    rows[0, 0].plot(view.data["paddle_time"], view.scale * furthest, linewidth=0.8)
    rows[0, 0].set(xlabel="t (s)", ylabel=f"Displacement ({view.unit})")
    if is_match:
        times, wanted, axes = view.data["match_time"], view.data["match_record"], rows[1, 0]
        made = view.scale * view.data["match_elevation"]
        axes.plot(times, made, label="Simulated", **_STYLES["Simulated"])
        axes.plot(times, view.scale * wanted, label="The record", **_STYLES["Measured"])
        axes.set(xlim=_span(view, times, wanted), xlabel="t (s)", ylabel=f"Elevation ({view.unit})")
        axes.legend(ncols=2)
    return figure


@house_style()
def layout_figure(view: TankView) -> Figure:
    """The tank in plan and in section, with its paddles, bed, beaches and gauges."""
    wall, is_basin = view.case["width"] / 2, view.tank["points"][1] > 1
    size, ratios = ((9, 5.2), (2.5, 1)) if is_basin else ((9, 3.4), (1, 1))
    figure, (plan, section) = new_figure(2, 1, size, sharex=True, height_ratios=ratios)
    x, y = np.linspace(0, view.length, 400), np.linspace(-wall, wall, 81)

    plan.set(facecolor=_WATER, ylim=(-wall, wall), ylabel="y (m)", xlim=(0, view.length))
    if view.bed and np.ptp(depths := view.depths(x, y[:, None])):
        lines = plan.contour(x, y, depths, 6, colors="0.4", linewidths=0.6)
        if view.bed.varies_in_y:
            plan.clabel(lines, fmt="%g m", fontsize=7)
    for side in view.tank["side_beaches"]:
        plan.axhspan(*side, color=_SAND)
    edges = np.linspace(-wall, wall, view.case["paddles"] + 1)
    style = {"color": COLOURS[1], "linewidth": 3, "clip_on": False, "zorder": 4}
    plan.plot(0 * edges, edges, marker="_", markeredgewidth=0.6, **style)
    if view.gauges:
        places = view.data["gauge_x"], view.data["gauge_y"]
        plan.plot(*places, "ko", markersize=3, label="Gauges")
        for number, place in enumerate(zip(*places, strict=True), 1):
            if view.gauges <= _MOST_NUMBERED:
                offset = (0, 5 if number % 2 else -11)
                plan.annotate(number, place, offset, textcoords="offset points", ha="center")
    crest = view.row["crest_x_m"], view.row["crest_y_m"]
    plan.plot(*crest, "*", color=COLOURS[1], markersize=9, label="Highest crest")

    bed = -view.depths(x)
    floor, top = 1.15 * bed.min(), max(1.5 * view.row["crest_m"], -0.15 * bed.min())
    section.fill_between(x, bed, 0, color=_WATER)
    section.fill_between(x, floor, bed, color=_GROUND)
    if beach := view.tank["beach"]:
        plan.axvspan(beach[0], view.length, color=_SAND, label="Beach")
        section.fill_between(x, bed, 0, x >= beach[0], color=_SAND)
    foot = -min(view.case["hinge"] or np.inf, view.case["depth"])
    section.plot(
        [0, 0], [foot, top], marker="o" if view.case["hinge"] else "", markevery=[0], **style
    )
    section.set(ylim=(floor, top), xlabel="x (m)", ylabel="z (m)")
    for axes in (plan, section):
        axes.grid(False)
    figure.legend(loc="outside upper right", ncols=3)
    return figure


def _draw_elevation(
    axes: Axes, view: TankView, heights: FloatArray, x: FloatArray, y: FloatArray, limit: float
) -> AxesImage:
    """Colour `heights` [y, x], in the view's unit, from blue at `-limit` to red at `limit`."""
    extent = x[0], x[-1], y[0], y[-1]
    image = axes.imshow(heights, "RdBu_r", vmin=-limit, vmax=limit, extent=extent, origin="lower")
    axes.figure.colorbar(image, label=f"Elevation ({view.unit})", extend="both")
    axes.grid(False)
    return image


@house_style()
def history_figure(view: TankView) -> Figure:
    """The elevation on the centre line, against x and time."""
    figure, axes = new_figure(size=(9, 5))
    x, times, elevation = (view.data[f"line_{name}"] for name in ("x", "time", "elevation"))
    limit = view.scale * float(np.quantile(np.abs(elevation), 0.999)) or 1
    _draw_elevation(axes, view, view.scale * elevation, x, times, limit)
    axes.set_aspect("auto")
    if beach := view.tank["beach"]:
        axes.axvline(beach[0], color="0.3", linestyle=":", label="Beach begins")
    crest = view.row["crest_x_m"], view.row["crest_t_s"]
    axes.plot(*crest, "o", color="k", fillstyle="none", markersize=9, label="Highest crest")
    if "breaking_x_m" in view.row:
        axes.plot(view.row["breaking_x_m"], view.row["breaking_t_s"], "kx", label="First breaker")
    axes.set(xlabel="x (m)", ylabel="t (s)")
    figure.legend(loc="outside upper right", ncols=3)
    return figure


@house_style()
def animation(view: TankView) -> bytes:
    """A GIF of the stored periods round the highest crest: a flume's side, or a basin's plan."""
    stored, span = view.data["time"], _FILM_PERIODS * view.period
    first = max(stored[0], min(view.row["crest_t_s"] - 0.7 * span, stored[-1] - span))
    times = np.linspace(first, min(first + span, stored[-1]), _FILM_PERIODS * _FRAMES_A_PERIOD)
    y, surfaces = view.surfaces(times)
    x, surfaces, limit = view.data["x"], view.scale * surfaces, view.scale * view.row["crest_m"]
    plan = min(8, 2.2 + 4.2 * view.length / view.case["width"]), 5
    figure, axes = new_figure(size=plan if len(y) > 1 else (8, 2.4))
    moving: Any
    if len(y) > 1:
        moving = _draw_elevation(axes, view, surfaces[0], x, y, 0.8 * limit)
        axes.set(ylabel="y (m)")
    else:
        (moving,) = axes.plot(x, surfaces[0, 0])
        axes.set(xlim=(x[0], x[-1]), ylim=(-1.1 * limit, 1.1 * limit))
        axes.set(ylabel=f"Elevation ({view.unit})")
    axes.set(xlabel="x (m)")
    clock, canvas = axes.set_title("t = 0 s", loc="left"), FigureCanvasAgg(figure)
    moving.set_animated(True)
    clock.set_alpha(0)
    canvas.draw()
    clock.set_alpha(1)
    backdrop, frames = canvas.copy_from_bbox(figure.bbox), []
    for time, surface in zip(times, surfaces, strict=True):
        canvas.restore_region(backdrop)
        moving.set_data(*([surface] if len(y) > 1 else [x, surface[0]]))
        clock.set_text(f"t = {time:.2f} s")
        for artist in (moving, clock):
            figure.draw_artist(artist)
        frame = Image.fromarray(np.asarray(canvas.buffer_rgba())).convert("RGB")
        frames.append(frame.quantize(128, Image.Quantize.FASTOCTREE))
    return as_gif(frames, _FRAME_MS, optimize=True)
