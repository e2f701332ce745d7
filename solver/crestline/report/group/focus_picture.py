"""The surface round a group's highest crest, seen from above and to the side: still, and moving.

`Relief` paints the surface pixel by pixel. Matplotlib's 3D plots take several times as long, and an
animation needs forty of them.
"""

import math
from typing import Any

import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.colors import LinearSegmentedColormap, to_rgb
from matplotlib.figure import Figure
from matplotlib.markers import TICKDOWN, TICKLEFT, TICKRIGHT
from matplotlib.ticker import MaxNLocator
from numpy.typing import NDArray
from PIL import Image

from crestline.arrays import FloatArray
from crestline.report.drawing import as_gif
from crestline.report.group.figures import mark_onset
from crestline.report.group.view import GroupView
from crestline.report.style import ONSET_COLOUR, THEORY_STYLES, house_style
from crestline.waves.group_flow import to_box, to_world

_STYLE: dict[str, Any] = {"color": "0.25", "linewidth": 0.8, "clip_on": False}
# The oblique projection: a unit step across the waves moves this far right and up on the page.
SLANT = (0.5, 0.62)
_WATER = LinearSegmentedColormap.from_list(
    "water", ["#04223f", "#0a4a7a", "#1f7fb5", "#8fd0ea", "#ffffff"]
)
# In wavelengths: the patch's reach from the crest, and the tallest that a crest is drawn.
_ALONG, _ACROSS, _TALLEST = 3.0, 1.7, 0.7
_MOST_EXAGGERATION = 10.0
_GAP = 0.15  # wavelengths, between the patch and its scales
# In inches: the figure, the room for the patch, and the panel of the centre line.
_SIZE, _SEA, _LINE = (9, 5), (1.0, 2.2, 7.1, 2.8), (0.7, 0.45, 8.1, 1.1)
_FRAMES_A_PERIOD, _PERIODS_SHOWN, _FRAME_MS, _FILM_DPI = 8, 2.5, 110, 90
_TONES, _TINTS = 96, 10  # in the film's palette: of the water, and of each ink


def _draw_scale(
    axes: Axes, ends: FloatArray, values: FloatArray, label: str, outwards: tuple[int, int]
) -> None:
    """Draw a scale between two `ends` [end, (right, up)] of the page, at which it reads `values`.

    Ticks and text lie `outwards` of it: (0, -1) is below, and (1, 0) to the right.
    """
    axes.plot(*ends.T, **_STYLE)
    across, up = outwards
    align: dict[str, Any] = {
        "ha": ("right", "center", "left")[across + 1],
        "va": "top" if up else "center",
    }

    def write(text: str, share: float, points: float, **more: Any) -> None:
        at, offset = ends[0] + share * (ends[1] - ends[0]), (across * points, up * points)
        axes.annotate(
            text, at, offset, textcoords="offset points", annotation_clip=False, **align, **more
        )

    ticks = MaxNLocator(10 if up else 6 if across > 0 else 3, steps=[1, 2, 5, 10]).tick_values(
        *values
    )
    shares = (ticks - values[0]) / (values[1] - values[0])
    is_inside = np.abs(shares - 0.5) <= 0.5 + 1e-9
    marks = ends[0] + np.outer(shares[is_inside], ends[1] - ends[0])
    mark = TICKDOWN if up else TICKRIGHT if across > 0 else TICKLEFT
    axes.plot(*marks.T, linestyle="", marker=mark, ms=3, **_STYLE)
    for tick, share in zip(ticks[is_inside], shares[is_inside], strict=True):
        write(f"{tick:z.10g}".replace("-", "\N{MINUS SIGN}"), share, 6, size=8)
    write(label, 0.5, 18 if up else 42 if across > 0 else 24)


class Relief:
    """Paints surfaces [across, along] on these rising axes, at `density` pixels to their unit.

    The picture's `extent` is (left, right, bottom, top) in that unit, and holds heights between
    the two `limits`.
    """

    def __init__(
        self, along: FloatArray, across: FloatArray, limits: tuple[float, float], density: float
    ) -> None:
        self._density = density
        # Each row of the surface lies one pixel to the right of the one in front.
        self._to_columns = _interpolation(along, round(np.ptp(along) * density) + 1)
        self._to_rows = _interpolation(across, round(np.ptp(across) * SLANT[0] * density) + 1)
        rows, columns = len(self._to_rows), len(self._to_columns)
        left, bottom = along[0] + SLANT[0] * across[0], SLANT[1] * across[0] + limits[0]
        self._floor = (SLANT[1] * (self._to_rows @ across) - bottom).astype("f4")[:, None]
        height, width = round((self._floor.max() + limits[1]) * density), rows + columns - 1
        self.shape = height, width
        self.extent = left, left + width / density, bottom, bottom + height / density

    def paint(self, height: FloatArray, tone: FloatArray) -> NDArray[np.float32]:
        """The `tone` that each pixel sees, as [up, right], or NaN where it sees no surface."""
        tall, wide = self.shape
        up = self._sheared(self._density * (self._refined(height) + self._floor), -1.0)
        tones, (rows, columns) = self._sheared(self._refined(tone), 0.0), up.shape
        # A pixel sees the nearest row that reaches up to it, so count those that fall short.
        skyline = np.clip(np.maximum.accumulate(up) + 1, 0, tall).astype(np.intp)
        short = np.bincount((skyline * wide + np.arange(wide)).ravel(), minlength=(tall + 1) * wide)
        seen = np.cumsum(short.reshape(-1, wide)[:tall], axis=0)
        nearest = np.maximum(np.arange(wide) - (columns - rows), 0)
        is_sea = (seen > nearest) & (seen < rows)
        behind = (seen * wide + np.arange(wide))[is_sea]
        level = np.broadcast_to(np.arange(tall, dtype="f4")[:, None], self.shape)[is_sea]
        low, high = up.take(behind - wide), up.take(behind)
        share, near = (level - low) / np.maximum(high - low, 1e-6), tones.take(behind - wide)
        picture = np.full(self.shape, np.nan, "f4")
        picture[is_sea] = near + share * (tones.take(behind) - near)
        return picture

    def _refined(self, values: FloatArray) -> FloatArray:
        return self._to_rows @ (values.astype("f4") @ self._to_columns.T)

    def _sheared(self, values: FloatArray, outside: float) -> FloatArray:
        """Shift row n to the right by n pixels, filling with `outside`."""
        # Rows that are padded one too long each slip by one more, when read at the true length.
        rows, wide = len(values), self.shape[1]
        padded = np.full((rows, wide + 1), outside, "f4")
        padded[:, : values.shape[1]] = values
        return padded.ravel()[: rows * wide].reshape(rows, wide)


def _interpolation(axis: FloatArray, count: int) -> FloatArray:
    """The matrix that takes values on an even `axis` to `count` points, by Keys's (1981) cubic."""
    nodes = np.arange(-1, len(axis) + 1)
    gap = np.minimum(np.abs(np.linspace(0, len(axis) - 1, count)[:, None] - nodes), 2)
    weights = np.where(gap < 1, 1 - gap**2 * (2.5 - 1.5 * gap), (1 - gap) * (2 - gap) ** 2 / 2)
    weights[:, [1, -2]] += weights[:, [0, -1]]
    return weights[:, 1:-1].astype("f4")


class _Scene:
    """A patch of the surface over its centre line, with `detail` points a wavelength."""

    def __init__(self, view: GroupView, detail: int, dpi: float) -> None:
        self.view, self._distance = view, view.line(_ALONG)
        turned = view.direction - view.result.heading
        reach = _ALONG * np.abs([math.cos(turned), math.sin(turned)])
        # In the box's own axes, where a whole plane is quick to evaluate.
        self._along, self._across = (
            np.linspace(-size, size, round(2 * size * density))
            for size, density in zip(np.maximum(reach, _ACROSS), (detail, detail / 4), strict=True)
        )
        self._tallest = exaggeration(view) * view.crest.elevation / view.wavelength
        # A short crest has died away at the near and far edges, and a long one has not.
        edges = self._height(view.crest.t)[[0, -1]]
        reach = min(1.05, 0.25 + 1.3 * float(np.abs(edges).max()))
        limits = -0.8 * reach * self._tallest, reach * self._tallest
        spans = np.ptp(self._across) * np.array(SLANT) + [np.ptp(self._along), np.ptp(limits)]
        inches = float(min(_SEA[2:] / spans))
        self.relief = Relief(self._along, self._across, limits, inches * dpi)

        self.figure = Figure(_SIZE, dpi)
        pixels = np.multiply(_SIZE * 2, dpi)
        # The patch lies on whole pixels, so that the animation can paste it in.
        self.corner = np.rint((np.add(_SEA[:2], (_SEA[2:] - inches * spans) / 2)) * dpi).astype(int)
        self._sea = self.figure.add_axes(tuple([*self.corner, *self.relief.shape[::-1]] / pixels))
        self._sea.set(xlim=self.relief.extent[:2], ylim=self.relief.extent[2:])
        self._sea.set_axis_off()
        self._draw_scales(SLANT[1] * self._across[0] + limits[0])
        self._clock = self.figure.text(
            _LINE[0] / _SIZE[0], (_LINE[1] + _LINE[3] + 0.1) / _SIZE[1], ""
        )
        self._add_centre_line()

    def _add_centre_line(self) -> None:
        view, line = self.view, self.figure.add_axes(tuple(np.divide(_LINE, _SIZE * 2)))
        fields = {name: view.fields[name] for name in (view.own, "linear") if name in view.fields}
        self._curves = {
            line.plot([], [], label=name, **THEORY_STYLES[name])[0]: field
            for name, field in fields.items()
        }
        height = 1.12 * view.scale * np.fmax(view.crest.elevation, view.entry.amplitude)
        line.set(xlim=self._distance[[0, -1]], ylim=(-height, height))
        line.set(xlabel=f"{view.distance_name} (m)", ylabel=f"Elevation ({view.unit})")
        if view.onset:
            mark_onset(line, view.distance(*view.onset[:2]))
        line.legend(loc="lower right", bbox_to_anchor=(1, 1), ncols=3, borderaxespad=0)

    def _draw_scales(self, lowest: float) -> None:
        """Draw scales under the near edge's `lowest` point, on the right, and up the left."""
        view, along, across = self.view, self._along[[0, -1]], self._across[[0, -1]]
        names = ("along the waves", "across") if view.result.heading else ("x", "y")
        centre = to_box(view.result, view.crest.x, view.crest.y)
        slant, spans = np.array(SLANT), view.wavelength * np.array([along, across])
        near = np.outer(along, [1, 0]) + slant * lowest / slant[1]
        right = np.outer(across, slant) + np.array([along[1] + _GAP, 0])
        upright = np.outer([0, self._tallest], [0, 1]) + slant * across[0] + [along[0] - _GAP, 0]
        heights = np.array([0, view.scale * view.crest.elevation])
        _draw_scale(self._sea, near, centre[0] + spans[0], f"{names[0]} (m)", (0, -1))
        _draw_scale(self._sea, right, centre[1] + spans[1], f"{names[1]} (m)", (1, 0))
        _draw_scale(self._sea, upright, heights, f"z ({view.unit})", (-1, 0))

    def show_still(self) -> None:
        """Draw the highest crest. The onset of breaking is marked at the still-water level."""
        view = self.view
        tones = self.tones(view.crest.t)
        colours = _WATER(np.nan_to_num(tones), bytes=True)
        colours[np.isnan(tones)] = 255
        layout = {"extent": self.relief.extent, "origin": "lower", "interpolation": "nearest"}
        self._sea.imshow(colours, aspect="auto", **layout)  # type: ignore[arg-type]
        self.show_line(view.crest.t)
        if view.onset:
            offset = np.subtract(view.onset[:2], view.crest[:2]) / view.wavelength
            along, across = to_box(view.result, *offset)
            if abs(along) <= self._along[-1] and abs(across) <= self._across[-1]:
                place = along + SLANT[0] * across, SLANT[1] * across
                self._sea.plot(*place, marker="X", markersize=8, color=ONSET_COLOUR, mec="white")

    def _height(self, t: float) -> FloatArray:
        """The elevation over that of the highest crest, as [across, along]."""
        view, result = self.view, self.view.result
        along, across = to_box(result, view.crest.x, view.crest.y)
        rows = self._across[:, None] if len(result.y) > 1 else 0
        x, y = to_world(
            result, along + view.wavelength * self._along, across + view.wavelength * rows
        )
        height = result.field.elevation(x, y, t) / view.crest.elevation
        return np.broadcast_to(height, (len(self._across), len(self._along)))

    def tones(self, t: float) -> FloatArray:
        """The patch's pixels at `t` [s], from 0 in the deepest shade to 1, and NaN beside it."""
        height = self._height(t)
        tone = 0.45 + 0.42 * height + 0.14 * np.tanh(np.gradient(height, self._along, axis=1) / 2)
        return np.clip(self.relief.paint(self._tallest * height, tone), 0, 1)

    def show_line(self, t: float) -> list[Artist]:
        """Draw the centre line at `t` [s], and return all that moves there."""
        view = self.view
        for curve, field in self._curves.items():
            elevation = field.elevation(*view.place(self._distance), t)
            curve.set_data(self._distance, view.scale * elevation)
        self._clock.set_text(f"t = {view.seconds(t)}")
        return [self._clock, *self._curves]


def exaggeration(view: GroupView) -> float:
    """How many times too high the surface is drawn."""
    return min(_TALLEST * view.wavelength / view.crest.elevation, _MOST_EXAGGERATION)


@house_style()
def focus_figure(view: GroupView) -> Figure:
    scene = _Scene(view, detail=40, dpi=150)
    scene.show_still()
    return scene.figure


def _inks() -> Image.Image:
    """A palette of white, and of tints of each colour that lines and text have."""
    lines = (THEORY_STYLES[name]["color"] for name in ("simulated", "second order"))
    inks = np.array([to_rgb(ink) for ink in ("black", ONSET_COLOUR, *lines)])
    tints = 1 - np.linspace(0, 1, _TINTS + 1)[1:, None, None] * (1 - inks)
    palette = Image.new("P", (1, 1))
    palette.putpalette(np.rint(255 * np.r_[1, 1, 1, tints.ravel()]).astype(np.uint8).tobytes())
    return palette


@house_style()
def focus_animation(view: GroupView) -> bytes:
    """A GIF of the stored times round the highest crest, which rests a moment on that crest."""
    scene, (first, last) = _Scene(view, detail=30, dpi=_FILM_DPI), view.result.window
    count = round(_PERIODS_SHOWN * _FRAMES_A_PERIOD)
    times = view.crest.t + view.period / _FRAMES_A_PERIOD * np.arange(-count, count + 1)
    times = times[(times >= first) & (times <= last)]
    canvas, palette = FigureCanvasAgg(scene.figure), _inks()
    water = _WATER(np.linspace(0, 1, _TONES), bytes=True)[:, :3]
    colours = [*(palette.getpalette() or ()), *water.tobytes()]
    canvas.draw()

    def inked(rows: slice) -> np.ndarray:
        image = Image.fromarray(np.asarray(canvas.buffer_rgba())[rows]).convert("RGB")
        return np.array(image.quantize(palette=palette, dither=Image.Dither.NONE))

    backdrop, still, frames = canvas.copy_from_bbox(scene.figure.bbox), inked(np.s_[:]), []
    strip = np.s_[-round((_LINE[1] + _LINE[3] + 0.3) * _FILM_DPI) :]
    (left, bottom), (tall, wide) = scene.corner, scene.relief.shape
    for t in times:
        canvas.restore_region(backdrop)
        for artist in scene.show_line(t):
            scene.figure.draw_artist(artist)
        pixels, tones = still.copy(), scene.tones(t)
        pixels[strip], is_sea = inked(strip), np.isfinite(tones)
        patch = pixels[::-1][bottom : bottom + tall, left : left + wide]
        patch[is_sea] = len(colours) // 3 - _TONES + 0.5 + (_TONES - 1) * tones[is_sea]
        frames.append(Image.fromarray(pixels))
        frames[-1].putpalette(colours)
    peak = int(np.abs(times - view.crest.t).argmin())
    durations = [_FRAME_MS * (8 if index == peak else 1) for index in range(len(frames))]
    return as_gif(frames, durations, optimize=False)
