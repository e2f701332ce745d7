"""Reading a bed from a table, or from a netCDF, GeoTIFF or ESRI ASCII grid."""

import io
import re
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from crestline.arrays import FloatArray
from crestline.errors import InputError
from crestline.files.read.cells import name_key
from crestline.files.read.containers import Variable, is_container, open_variables, read_content
from crestline.files.read.datasets import LATITUDE, LONGITUDE, beside, find_variable
from crestline.files.read.marks import is_fill
from crestline.files.read.own_waves import LENGTHS, column_values
from crestline.files.read.tables import Table, parse_table
from crestline.files.read.text import read_text, to_utf8
from crestline.waves.chart import DEGREES, Chart, check_points, map_library

_TIFF = (b"II*\0", b"MM\0*", b"II+\0", b"MM\0+")
_FILLS = (9999, 32767, 32768, 99999, 999999)  # Other fill values, such as 999, could be depths.
_X = "x|distance|chainage|east(ing)?|utm(x|e)|projectionxcoordinate"
_Y = "y|north(ing)?|utm(y|n)|projectionycoordinate"
_DEPTH = "(still|mean)?(water|bottom)?depths?|d|h|deptho|seafloordepth.*|(water)?depthbelow.*"
_UP = "(bed|bottom|seabed|seafloor)?(level|elev(ation)?|height|altitude)(above.*)?|topo(graphy)?"
_EITHER = "z|zb|bed(rock)?|bottom|bathy(metry|meter)?|band1"
_LENGTHS = LENGTHS | dict.fromkeys(
    ["km", "kilometer", "kilometers", "kilometre", "kilometres"], 1e3
)
_LENGTHS |= dict.fromkeys(["fathom", "fathoms"], 1.8288)
_ANGLES = dict.fromkeys(
    ["", *(d + side for d in ("", "deg", "degree", "degrees") for side in ("", "e", "n"))], 1.0
) | dict.fromkeys(["degreeseast", "degreesnorth"], 1.0)
_ESRI_KEY = re.compile(r"(ncols|nrows|[xy]llc\w+|cellsize|d[xy]|nodata_value)\s+(\S+)\s*", re.I)


def read_chart(path: Path, positive: str | None = None) -> Chart:
    """The bed in a file. `positive`, "up" for elevations or "down" for depths, overrides it."""
    is_image = False
    with suppress(OSError), path.open("rb") as file:
        is_image = file.read(4) in _TIFF
    if is_image:  # A GeoTIFF may be large, so it is read in place.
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
    if not positive and chart.positive == "down" and chart.overview.max() <= 0:
        positive = "up"
    return replace(chart, positive=positive) if positive else chart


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
        crs = DEGREES if in_degrees else _reference_system(variables, found, path)
        (across, y_axis), (along, x_axis) = (_axis(axis, found, path) for axis in (y, x))
        others = [name for name, n in found.sizes.items() if n > 1 and name not in (across, along)]
        if not x or others or across == along:
            raise InputError(
                f"{path}: {found.name} lies along {' and '.join(found.sizes)}, which is no grid of "
                "x and y, or of longitude and latitude. Interpolate it onto one."
            )
        if in_degrees:
            x_axis = np.unwrap(x_axis, period=360)
        # A reference system sets the unit of its axes, unless the file says km.
        elif not crs or _LENGTHS.get(name_key(x.unit)) == 1000:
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
    """The one dimension of `grid` along which a `coordinate` varies, and its values along it."""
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
    """The map projection that the grid's CF attributes name, or None."""
    name = grid.attributes.get("grid_mapping", "spatial_ref")
    if not (mapping := next((v for v in variables if v.name == name), None)):
        return None
    with map_library("pyproj", path) as pyproj:
        plain = {key: np.asarray(value).tolist() for key, value in mapping.attributes.items()}
        return pyproj.CRS.from_cf(plain)


def _from_geotiff(content: bytes | None, path: Path) -> Chart:
    @contextmanager
    def opened() -> Iterator[Any]:
        source = path if content is None else io.BytesIO(content)
        with (
            map_library("rasterio", path) as rasterio,
            rasterio.open(source, driver="GTiff") as image,
        ):
            yield image

    with opened() as image:
        grid, crs = image.transform, image.crs and image.crs.to_wkt()
        if grid.is_identity or grid.b or grid.d or image.dtypes[0] == "uint8":
            raise InputError(
                f"{path}: is a picture, or its rows do not run east. Export the depths as a "
                "GeoTIFF with north up, as gdalwarp does."
            )
        check_points(path, max(image.shape))
        x = grid.c + grid.a * (np.arange(image.width) + 0.5)
        y = grid.f + grid.e * (np.arange(image.height) + 0.5)
        metres = _in_metres((image.units[0] or "").removeprefix("US survey"), "its band", path)

    def read(window: tuple[slice, slice]) -> FloatArray:
        rows, columns = window
        thinned = [(row, row + 1) for row in range(len(y))[rows]]
        spans = thinned if rows.step > 1 else [(rows.start, rows.stop)]
        with opened() as image:
            along = columns.start, columns.stop
            whole = (image.read(1, window=(span, along), masked=True) for span in spans)
            lines = [line[:, :: columns.step].copy() for line in whole]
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
    is_missing = is_fill(values.numbers) & np.isin(np.abs(values.numbers) // 1, _FILLS)
    grid[rows[is_missing], columns[is_missing]] = np.nan
    crs = DEGREES if in_degrees else None
    return Chart.of(path, x_axis, y_axis, grid.__getitem__, crs, "down" if depth else None)


def _from_esri(text: str, path: Path) -> Chart:
    text, start, header = text.replace(",", "."), 0, {}
    try:
        while key := _ESRI_KEY.match(text, start):
            header[key[1].lower()], start = float(key[2]), key.end()
        counts = int(header["ncols"]), int(header["nrows"])
        check_points(path, counts[0] * counts[1])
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
