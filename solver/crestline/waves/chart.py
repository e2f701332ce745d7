"""A map of the bed, and the part of it that lies under a case's box."""

import math
import warnings
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, replace
from functools import cached_property
from importlib import import_module
from pathlib import Path
from typing import Any, Self

import numpy as np

from crestline.arrays import FloatArray
from crestline.errors import InputError
from crestline.waves.bed import Bed, check_reaches, extent_of
from crestline.waves.box import Box, turn

MOST_POINTS = 25_000_000
# A map is sampled twice in each of its cells, but at no fewer or more points along a side.
_FEWEST_SAMPLES, _MOST_SAMPLES = 257, 1025
DEGREES = "EPSG:4326"

Reader = Callable[[tuple[slice, slice]], FloatArray]


@dataclass(frozen=True, eq=False)
class Chart:
    """A file's grid, whose values [y, x] are `read` as they are needed, with NaN where it has none.

    Its axes `x` and `y` rise, and are in metres or in the reference system `crs`. A case has its
    own origin at `origin` on those axes, and its own x axis at `heading` [rad] from east.
    """

    path: Path
    x: FloatArray
    y: FloatArray
    read: Reader
    crs: Any = None
    positive: str | None = None
    origin: tuple[float, float] | None = None
    heading: float = 0.0

    @classmethod
    def of(cls, path: Path, x: FloatArray, y: FloatArray, read: Reader, *more: Any) -> Self:
        """A chart whose axes rise, from a file whose axes may either rise or fall."""
        ways = [1 if axis[0] <= axis[-1] else -1 for axis in (y, x)]
        y, x = y[:: ways[0]], x[:: ways[1]]
        for name, axis in (("x", x), ("y", y)):
            if not (rises := np.diff(axis, prepend=-math.inf) > 0).all():
                raise InputError(
                    f"{path}: its {name} repeats or turns back at {axis[rises.argmin()]:.7g}. Give "
                    "each place once, and spread a step in the bed over a slope."
                )

        def read_rising(window: tuple[slice, slice]) -> FloatArray:
            parts = zip((y, x), ways, window, strict=True)
            stored = (range(len(axis))[::way][part][::way] for axis, way, part in parts)
            rows, columns = (slice(each[0], each[-1] + 1, each.step) for each in stored)
            return read((rows, columns))[:: ways[0], :: ways[1]]

        return cls(path, x, y, read_rising, *more)

    @cached_property
    def overview(self) -> FloatArray:
        """The known values on a coarse sample of the whole grid."""
        rows, columns = (slice(None, None, 1 + len(axis) // 500) for axis in (self.y, self.x))
        values = self.read((rows, columns))
        if not np.isfinite(values).any():
            raise InputError(f"{self.path}: holds no depths. Check that it is the right file.")
        return values[np.isfinite(values)]

    @property
    def _holds_depths(self) -> bool:
        """Whether the values are depths, not elevations. If the file is silent, their sign says."""
        return self.positive == "down" if self.positive else bool(self.overview.min() >= 0)

    def placed(self, origin: tuple[float, float] | None, heading: float) -> Self:
        """The chart with a case's `origin` and `heading` [rad] set on it.

        `origin` is (latitude, longitude) in degrees, or else (x, y) on the file's own axes.
        """
        crs, corners = self.crs, np.abs([self.x[[0, -1]], self.y[[0, -1]]]).max(axis=1)
        # A grid that names no system is in degrees if, in metres, it would be deeper than wide.
        is_narrow = np.ptp(self.overview) > np.ptp(self.x) + np.ptp(self.y) and len(self.y) > 1
        if not crs and is_narrow and (corners <= [360, 90]).all():
            crs = DEGREES
        if crs:
            with map_library("pyproj", self.path) as pyproj:
                crs = pyproj.CRS(crs)
                # A local survey grid has no place on the globe.
                crs = crs if crs.geodetic_crs else None
        east, north = (f"{axis[0]:.8g} to {axis[-1]:.8g}" for axis in (self.x, self.y))
        covers = f"x from {east} and y from {north}. Give bed_origin = [x, y] within that"
        if in_degrees := crs and crs.is_geographic:
            covers = (
                f"latitudes from {north} and longitudes from {east}. Give bed_origin = "
                "[latitude, longitude] within that"
            )
        if origin is None:
            if crs:
                raise InputError(f"{self.path}: is a map, of {covers}, to place the waves on it.")
            return self
        x, y = origin
        if crs and (in_degrees or not self._covers(x, y)):
            with map_library("pyproj", self.path) as pyproj:
                x, y = pyproj.Transformer.from_crs(DEGREES, crs, always_xy=True).transform(y, x)
        chart = replace(self, crs=crs, origin=(x, y), heading=heading)
        if not (math.isfinite(x) and self._covers(*chart._on_the_map(np.zeros(2)))):
            raise InputError(f"{self.path}: misses bed_origin = {list(origin)}. It has {covers}.")
        return chart

    def _covers(self, x: Any, y: Any) -> Any:
        """Whether places on the file's axes are within a cell of its points."""

        def near(axis: FloatArray, at: Any) -> Any:
            reach = np.ptp(axis) / 2 + np.diff(axis).min(initial=math.inf)
            return np.abs(at - (axis[0] + axis[-1]) / 2) <= reach

        return near(self.x, x) & near(self.y, y)

    @cached_property
    def _projection(self) -> Any:
        """The transform from true metres east and north of the origin to the file's axes."""
        with map_library("pyproj", self.path) as pyproj:
            between = pyproj.Transformer.from_crs
            lon, lat = between(self.crs, DEGREES, always_xy=True).transform(*self.origin or ())
            local = f"+proj=aeqd +lat_0={lat} +lon_0={lon} +datum=WGS84"
            return between(local, self.crs, always_xy=True)

    def _on_the_map(self, places: FloatArray) -> FloatArray:
        """A case's places [..., (x, y)] in m, as [(x, y), ...] on the file's axes."""
        places = turn(places, self.heading)
        if not self.crs:
            return np.moveaxis(places + (self.origin or 0), -1, 0)
        x, y = self._projection.transform(places[..., 0], places[..., 1])
        if self.crs.is_geographic:  # A file's longitudes may start anywhere.
            x = x + 360 * np.round((self.x.mean() - x) / 360)
        return np.array([x, y])

    def _window(self, x: FloatArray, y: FloatArray, most: float = math.inf) -> Bed:
        """The bed round places on the file's axes, thinned to about `most` points a side."""

        def part(axis: FloatArray, at: FloatArray) -> slice:
            first = max(int(np.searchsorted(axis, at.min(), "right")) - 1, 0)
            last = int(np.searchsorted(axis, at.max()))
            step = 1 + int((last - first) / most)
            return slice(first, last + step, step)

        rows, columns = part(self.y, y), part(self.x, x)
        check_points(self.path, len(self.y[rows]) * len(self.x[columns]))
        values = self.read((rows, columns))
        return Bed(self.x[columns], self.y[rows], values if self._holds_depths else -values)

    def cut(self, extent: FloatArray) -> Bed:
        """The bed over a case's [[x0, x1], [y0, y1]] in m, with any land and gaps left in."""
        if self.origin is None:
            own = self._window(extent[0], extent[1])
            if (own.depths > 0).all():
                return own
        corners = self._on_the_map(np.stack(np.meshgrid(*extent), axis=-1))
        cells = max(self._window(corners[0], corners[1], _MOST_SAMPLES).depths.shape)
        count = min(max(2 * cells + 1, _FEWEST_SAMPLES), _MOST_SAMPLES)
        x, y = np.linspace(extent[:, 0], extent[:, 1], count).T
        east, north = self._on_the_map(np.stack(np.meshgrid(x, y), axis=-1))
        depths = self._window(east, north, _MOST_SAMPLES).depth_at(east, north)
        # Rounding errors alone must not make the bed vary in y, which would force long-crested
        # waves onto a two-dimensional grid.
        if np.allclose(depths, depths[0], rtol=1e-4, atol=0):
            y, depths = y[:1], depths[:1]
        return Bed(x, y, depths)

    def under(self, box: Box, extent: FloatArray) -> Bed:
        """The bed over an `extent` that holds the `box`. Land within the box is refused."""
        if self.origin is None:
            check_reaches(self.path, self.x, self.y, extent_of(box))
        bed = self.cut(extent)
        if self.origin is None and np.isin(bed.x, self.x).all() and (bed.depths > 0).all():
            bed.check()
            return bed
        places = np.stack(
            np.meshgrid(bed.x, np.linspace(extent[1, 0], extent[1, 1], len(bed.x))), axis=-1
        )
        offsets = np.abs(box.to_local(places))
        inside = (offsets <= np.multiply(box.size, 0.5 + 1 / len(bed.x))).all(axis=-1)
        depths = np.broadcast_to(bed.depths, inside.shape)
        if (faults := inside & ~(depths > 0)).any():
            nearest = np.linalg.norm(offsets[faults], axis=-1).argmin()
            raise self._dry(places[faults][nearest], depths[faults][nearest], box)
        # The waves never feel land outside the box, but readers of a result expect water there.
        wet = np.where(bed.depths > 0, bed.depths, depths[inside].min())
        bed = replace(bed, depths=wet)
        bed.check(where=inside if len(bed.y) > 1 else inside.any(axis=0))
        if (share := 1 - self._covers(*self._on_the_map(places[inside])).mean()) > 0.01:
            note = (
                f"{share:.0%} of the box is beyond the edge of {self.path.name}, where the depth "
                "at that edge is carried on. Give a larger map if the bed varies there."
            )
            return replace(bed, notes=(note,))
        return bed

    def _dry(self, place: FloatArray, depth: float, box: Box) -> InputError:
        """The error for a `place` [m] in the box that is land or has no depth."""
        digits = 0 if max(box.size) > 100 else 2
        where = f"x = {place[0]:.{digits}f} m, y = {place[1]:.{digits}f} m"
        if self.origin:
            order = -1 if self.crs and self.crs.is_geographic else 1
            where += " ([{:.8g}, {:.8g}] on its map)".format(*self._on_the_map(place)[::order])
        size = "{:.4g} by {:.4g} m".format(*box.size)
        if math.isnan(depth):
            fault, more = f"has no depth at {where}, which is land or was not surveyed", ""
        else:
            fault = f"has land at {where}"
            read_as, other = ("depths", "up") if self._holds_depths else ("elevations", "down")
            more = f' If its values are not {read_as}, set bed_positive = "{other}".'
        return InputError(
            f"{self.path}: {fault}. The waves need water all over their box of {size}. Move them, "
            f"make the box smaller, or level the bed off under water.{more}"
        )


@contextmanager
def map_library(library: str, path: Path) -> Iterator[Any]:
    """Import a library of the extra `maps`, and report its errors as faults of the file."""
    try:
        module = import_module(library)
    except ImportError:
        raise InputError(
            f"{path}: is a map, and reading it needs {library}. Install the extra `maps`: "
            'pip install "crestline[maps]".'
        ) from None
    try:
        with warnings.catch_warnings(action="ignore"):
            yield module
    except Exception as error:
        if not type(error).__module__.startswith(library):
            raise
        raise InputError(f"{path}: cannot be read as a map ({error}). Export it again.") from None


def check_points(path: Path, points: float) -> None:
    if points > MOST_POINTS:
        raise InputError(
            f"{path}: its grid has {points:,.0f} points, and the limit is {MOST_POINTS:,}. Cut it "
            "down to the water that the waves cross, or thin it."
        )
