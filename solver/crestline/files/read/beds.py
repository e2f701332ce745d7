"""A bed from a table, or from a netCDF, GeoTIFF or ESRI ASCII grid, and its place on the map."""

import io
import math
import re
import warnings
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass, replace
from functools import cached_property
from importlib import import_module
from pathlib import Path
from typing import Any, Self

import numpy as np

from crestline.arrays import FloatArray
from crestline.errors import InputError
from crestline.files.read.cells import name_key
from crestline.files.read.containers import Variable, is_container, open_variables, read_content
from crestline.files.read.own_waves import LENGTHS, column_values
from crestline.files.read.places import LATITUDE, LONGITUDE, beside, find_variable
from crestline.files.read.tables import Table, parse_table
from crestline.files.read.text import read_text, to_utf8
from crestline.waves.bed import Bed, check_reaches, extent_of
from crestline.waves.box import Box, turn

MOST_POINTS = 25_000_000
# A map is sampled twice in each of its cells, but at no fewer or more points along a side.
_FEWEST_SAMPLES, _MOST_SAMPLES = 257, 1025
_DEGREES = "EPSG:4326"

_TIFF = (b"II*\0", b"MM\0*", b"II+\0", b"MM\0+")
_X = "x|distance|chainage|east(ing)?|utm(x|e)|projectionxcoordinate"
_Y = "y|north(ing)?|utm(y|n)|projectionycoordinate"
_DEPTH = "(still|mean)?(water|bottom)?depths?|d|h|deptho|seafloordepth.*"
_UP = "(bed|bottom|seabed|seafloor)?(level|elev(ation)?|height|altitude)(above.*)?|topo(graphy)?"
_EITHER = "z|zb|bed(rock)?|bottom|bathy(metry|meter)?|band1"
_LENGTHS = LENGTHS | dict.fromkeys(["km", "kilometer", "kilometers", "kilometre"], 1000.0)
_ANGLES = dict.fromkeys(
    ["", *(d + side for d in ("", "deg", "degree", "degrees") for side in ("", "e", "n"))], 1.0
) | dict.fromkeys(["degreeseast", "degreesnorth"], 1.0)
_ESRI_KEY = re.compile(r"(ncols|nrows|[xy]llc\w+|cellsize|d[xy]|nodata_value)\s+(\S+)\s*", re.I)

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
        """From axes that either rise or fall."""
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
    def _overview(self) -> FloatArray:
        rows, columns = (slice(None, None, 1 + len(axis) // 500) for axis in (self.y, self.x))
        values = self.read((rows, columns))
        if not np.isfinite(values).any():
            raise InputError(f"{self.path}: holds no depths. Check that it is the right file.")
        return values[np.isfinite(values)]

    @property
    def _holds_depths(self) -> bool:
        """Values of one sign are all under water, and a map with land is usually of elevations."""
        return self.positive == "down" if self.positive else bool(self._overview.min() >= 0)

    def placed(self, origin: tuple[float, float] | None, heading: float) -> Self:
        """`origin` is (latitude, longitude) in degrees, or else (x, y) on the file's own axes."""
        crs, corners = self.crs, np.abs([self.x[[0, -1]], self.y[[0, -1]]]).max(axis=1)
        # A grid that names no system is in degrees if, in metres, it would be deeper than wide.
        is_narrow = np.ptp(self._overview) > np.ptp(self.x) + np.ptp(self.y) and len(self.y) > 1
        if not crs and is_narrow and (corners <= [360, 90]).all():
            crs = _DEGREES
        if crs:
            with _maps("pyproj", self.path) as pyproj:
                crs = pyproj.CRS(crs)
                crs = crs if crs.geodetic_crs else None  # A site's own grid is on no map.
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
            with _maps("pyproj", self.path) as pyproj:
                x, y = pyproj.Transformer.from_crs(_DEGREES, crs, always_xy=True).transform(y, x)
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
        """From true metres east and north of the origin, which a map's own metres need not be."""
        with _maps("pyproj", self.path) as pyproj:
            between = pyproj.Transformer.from_crs
            lon, lat = between(self.crs, _DEGREES, always_xy=True).transform(*self.origin or ())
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
        """The cells round places on the file's axes, thinned to about the `most` points a side."""

        def part(axis: FloatArray, at: FloatArray) -> slice:
            first = max(int(np.searchsorted(axis, at.min(), "right")) - 1, 0)
            last = int(np.searchsorted(axis, at.max()))
            step = 1 + int((last - first) / most)
            return slice(first, last + step, step)

        rows, columns = part(self.y, y), part(self.x, x)
        _check_size(self.path, len(self.y[rows]) * len(self.x[columns]))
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
        # Rounding alone must not take long crests onto a grid in two dimensions.
        if np.allclose(depths, depths[0], rtol=1e-4, atol=0):
            y, depths = y[:1], depths[:1]
        return Bed(x, y, depths)

    def under(self, box: Box, extent: FloatArray) -> Bed:
        """The `cut` of an `extent` that holds the `box`. It is refused if that holds land."""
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
        # What lies outside the box is never felt, but whatever reads a result expects water.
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
        where = (
            "x = {:.0f} m, y = {:.0f} m" if max(box.size) > 100 else "x = {:.2f} m, y = {:.2f} m"
        )
        where = where.format(*place)
        if self.origin:
            on_the_map = self._on_the_map(place)[
                :: -1 if self.crs and self.crs.is_geographic else 1
            ]
            where += " ([{:.8g}, {:.8g}] on its map)".format(*on_the_map)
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


def read_chart(path: Path, positive: str | None = None) -> Chart:
    """`positive` is "up" for elevations or "down" for depths, whatever the file may say."""
    is_image = False
    with suppress(OSError), path.open("rb") as file:
        is_image = file.read(4) in _TIFF
    if is_image:  # It is read in place, since it may be large.
        chart = _from_geotiff(None, path)
    elif (content := read_content(path)).startswith(_TIFF):
        chart = _from_geotiff(content, path)
    elif is_container(content):
        chart = _from_netcdf(content, path)
    elif re.search(rb"ncols\s", content[:200].replace(b"\0", b""), re.I):
        chart = _from_esri(to_utf8(content, path).decode().lstrip(), path)
    else:
        chart = _from_table(parse_table(content, path))
    # Many files call their values depths, and give them as negative.
    if not positive and chart.positive == "down" and chart._overview.max() <= 0:
        positive = "up"
    return replace(chart, positive=positive) if positive else chart


@contextmanager
def _maps(library: str, path: Path) -> Iterator[Any]:
    """A library of the extra `maps`, whose errors become the file's."""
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


def _check_size(path: Path, points: float) -> None:
    if points > MOST_POINTS:
        raise InputError(
            f"{path}: its grid has {points:,.0f} points, and the limit is {MOST_POINTS:,}. Cut it "
            "down to the water that the waves cross, or thin it."
        )


def _in_metres(unit: str, what: str, path: Path) -> float:
    if (factor := _LENGTHS.get(name_key((unit.split() or [""])[0]))) is None:
        raise InputError(f'{path}: {what} has the unit "{unit}". Give it in m, km or ft.')
    return factor


def _from_netcdf(content: bytes, path: Path) -> Chart:
    with open_variables(content, path) as variables:
        grids = [v for v in variables if v.name and v.count() > 1 and v.name not in v.sizes]
        named = (find_variable(grids, pattern) for pattern in (_DEPTH, _UP, _EITHER))
        planes = [v for v in grids if sum(size > 1 for size in v.sizes.values()) == 2]
        found = max(filter(None, named), key=Variable.count, default=None)
        if not found or found.stored.dtype == str:
            listed = ", ".join(v.name for v in (planes or grids)[:12]) or "single values"
            raise InputError(
                f"{path}: has no variable named depth, elevation or z, only {listed}. Rename the "
                "one that holds the bed."
            )
        # Files with no names for their dimensions have coordinates of the same lengths.
        near = beside(variables, found) if found.dimensions else [v for v in variables if v.name]
        x, y = (find_variable(near, f"({names})(rho)?") for names in (_X, _Y))
        lon, lat = (find_variable(near, f"({names})(rho)?") for names in (LONGITUDE, LATITUDE))
        if not x and lon and lat:
            x, y = lon, lat
        in_degrees = bool(x and y and (x is lon or "degree" in x.unit))
        crs = _DEGREES if in_degrees else _reference_system(variables, found, path)
        (across, y_axis), (along, x_axis) = (_axis(axis, found, path) for axis in (y, x))
        others = [name for name, n in found.sizes.items() if n > 1 and name not in (across, along)]
        if not x or others or across == along:
            raise InputError(
                f"{path}: {found.name} lies along {' and '.join(found.sizes)}, which is no grid of "
                "x and y, or of longitude and latitude. Interpolate it onto one."
            )
        if in_degrees:
            x_axis = np.unwrap(x_axis, period=360)
        elif not crs or _LENGTHS.get(name_key(x.unit)) == 1000:  # A system has its own unit.
            x_axis, y_axis = (_in_metres(x.unit, x.name, path) * axis for axis in (x_axis, y_axis))
        metres, number = _in_metres(found.unit, found.name, path), variables.index(found)
        order = [name for name in found.sizes if name in (across, along)]
        first: dict[str, Any] = dict.fromkeys(found.sizes, 0)
        positive = str(found.attributes.get("positive", "")).lower()
        if positive not in ("up", "down"):
            is_up, is_down = (find_variable([found], pattern) for pattern in (_UP, _DEPTH))
            positive = "down" if is_down else "up" if is_up else ""

    def read(window: tuple[slice, slice]) -> FloatArray:
        with open_variables(content, path) as variables:
            values = variables[number].read(first | dict(zip((across, along), window, strict=True)))
        return metres * np.atleast_2d(values if order[-1] == along else values.T)

    return Chart.of(path, x_axis, y_axis, read, crs, positive)


def _axis(coordinate: Variable | None, grid: Variable, path: Path) -> tuple[str, FloatArray]:
    """The dimension of `grid` along which alone a `coordinate` varies, and its values along it."""
    if coordinate is None or coordinate.count() == 1:
        return "", np.zeros(1)
    values = coordinate.read()
    for number, name in enumerate(coordinate.sizes):
        lines = np.moveaxis(values, number, -1).reshape(-1, values.shape[number])
        if values.dtype.kind == "f" and len(lines[0]) > 1 and (lines == lines[0]).all():
            alike = [each for each, size in grid.sizes.items() if size == len(lines[0])]
            if grid.dimensions or len(alike) == 1:
                return name if grid.dimensions else alike[0], lines[0]
    raise InputError(
        f"{path}: {coordinate.name} does not follow a row or a column of {grid.name}. Interpolate "
        "the bed onto a grid of x and y, or of longitude and latitude, and save it as netCDF."
    )


def _reference_system(variables: list[Variable], grid: Variable, path: Path) -> Any:
    name = grid.attributes.get("grid_mapping", "spatial_ref")
    if not (mapping := next((v for v in variables if v.name == name), None)):
        return None
    with _maps("pyproj", path) as pyproj:
        plain = {key: np.asarray(value).tolist() for key, value in mapping.attributes.items()}
        return pyproj.CRS.from_cf(plain)


def _from_geotiff(content: bytes | None, path: Path) -> Chart:
    @contextmanager
    def opened() -> Iterator[Any]:
        source = path if content is None else io.BytesIO(content)
        with _maps("rasterio", path) as rasterio, rasterio.open(source, driver="GTiff") as image:
            yield image

    with opened() as image:
        grid, crs = image.transform, image.crs and image.crs.to_wkt()
        if grid.is_identity or grid.b or grid.d or image.dtypes[0] == "uint8":
            raise InputError(
                f"{path}: is a picture, or its rows do not run east. Export the depths as a "
                "GeoTIFF with north up, as gdalwarp does."
            )
        _check_size(path, max(image.shape))
        x = grid.c + grid.a * (np.arange(image.width) + 0.5)
        y = grid.f + grid.e * (np.arange(image.height) + 0.5)
        metres = _in_metres((image.units[0] or "").removeprefix("US survey"), "its band", path)

    def read(window: tuple[slice, slice]) -> FloatArray:
        rows, columns = window
        thinned = [(row, row + 1) for row in range(len(y))[rows]]
        spans = thinned if rows.step > 1 else [(rows.start, rows.stop)]
        with opened() as image:
            lines = [
                image.read(1, window=(span, (columns.start, columns.stop)), masked=True)[
                    :, :: columns.step
                ].copy()
                for span in spans
            ]
            values = np.ma.concatenate(lines).astype(float).filled(np.nan)
            values[np.abs(values) > 1e30] = np.nan
            return metres * (image.scales[0] * values + image.offsets[0])

    return Chart.of(path, x, y, read, crs or None)


def _from_table(table: Table) -> Chart:
    path, depth = table.path, table.find(_DEPTH)
    x, y, values = table.find(_X), table.find(_Y), depth or table.find(_UP, _EITHER)
    if in_degrees := not x and table.find(LATITUDE):
        x, y = table.find(LONGITUDE), table.find(LATITUDE)
    if not table.has_header and len(table.columns) in (2, 3):
        x, *between, values = table.columns
        y = between[0] if between else None
    if not (x and values):
        raise InputError(
            f"{path}: has the columns {table.listing()}. Head them x, y (if any) and depth, or "
            "longitude, latitude and depth."
        )
    units = _ANGLES if in_degrees else _LENGTHS
    along, found = column_values(table, x, units), column_values(table, values, _LENGTHS)
    across = column_values(table, y, units) if y else np.zeros(len(table))
    (x_axis, columns), (y_axis, rows) = (np.unique(v, return_inverse=True) for v in (along, across))
    if len(x_axis) * len(y_axis) > 4 * len(table) or (in_degrees and len(y_axis) == 1):
        raise InputError(
            f"{path}: its {len(table)} points do not lie on a grid along x and y. Interpolate them "
            "onto one."
        )
    grid = np.full((len(y_axis), len(x_axis)), np.nan)
    grid[rows, columns] = found
    if (clashes := grid[rows, columns] != found).any():
        raise InputError(
            f"{path}: line {table.lines[clashes.argmax()]} gives a point that a later line gives "
            "with another depth. Remove one, or spread a step in the bed over a slope."
        )
    crs = _DEGREES if in_degrees else None
    return Chart.of(path, x_axis, y_axis, grid.__getitem__, crs, "down" if depth else None)


def _from_esri(text: str, path: Path) -> Chart:
    text, start, header = text.replace(",", "."), 0, {}
    try:
        while key := _ESRI_KEY.match(text, start):
            header[key[1].lower()], start = float(key[2]), key.end()
        counts = int(header["ncols"]), int(header["nrows"])
        _check_size(path, counts[0] * counts[1])
        values = np.array(text[start:].split(), dtype=float).reshape(counts[::-1])
        axes = []
        for name, count in zip("xy", counts, strict=True):
            step = header.get("cellsize") or header[f"d{name}"]
            centre = header.get(f"{name}llcenter")
            first = header[f"{name}llcorner"] + step / 2 if centre is None else centre
            axes.append(first + step * np.arange(count))
    except InputError:
        raise
    except (KeyError, ValueError, OverflowError):
        raise InputError(
            f"{path}: is not a whole ESRI ASCII grid. That has ncols, nrows, xllcorner, yllcorner "
            "and cellsize, and then ncols x nrows numbers."
        ) from None
    if not (min(counts) > 0 and np.isfinite(np.concatenate(axes)).all()):
        raise InputError(f"{path}: its header gives no grid. Check ncols, nrows and cellsize.")
    values[values == header.get("nodata_value")] = np.nan
    projection = path.with_suffix(".prj")
    crs = read_text(projection) if projection.is_file() else None
    return Chart.of(path, axes[0], axes[1][::-1], values.__getitem__, crs)
