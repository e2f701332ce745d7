"""A wave field or a structure's loads, sampled for other programs: as VTK and as CSV."""

import base64
import struct
import zlib
from collections.abc import Callable, Iterable, Iterator, Mapping
from itertools import chain
from pathlib import Path
from typing import NamedTuple
from xml.etree.ElementTree import Element, ElementTree, SubElement

import numpy as np
from numpy.typing import ArrayLike

from crestline.arrays import FloatArray
from crestline.files.writing import atomic_path, write_csv
from crestline.loads.history import Loads
from crestline.waves.field import WaveField
from crestline.waves.profiles import flow_table, water_levels

_ROWS_AT_ONCE = 4096

TABLES = ("loads.csv", "members.csv")


class Verticals(NamedTuple):
    """Where to sample the water: on verticals at `x` and `y` [m], which broadcast to a grid.

    Each has `levels` from the bed to the moving surface, spaced for waves of `period` [s], or
    else the fixed levels `z` [m].
    """

    x: ArrayLike
    y: ArrayLike
    period: float
    levels: int = 21
    z: ArrayLike | None = None

    def points(self, field: WaveField, time: float) -> FloatArray:
        """(x, y, z) on the first axis, with the levels on the last."""
        x, y = np.atleast_2d(self.x, self.y)
        if self.z is None:
            z = water_levels(field, x, y, time, self.period, self.levels)
        else:
            z = np.sort(np.ravel(self.z))
        return np.array(np.broadcast_arrays(x[..., None], y[..., None], z), dtype=float)


def write_flow_csv(path: Path, field: WaveField, times: Iterable[float], where: Verticals) -> None:
    """Write a row for each time and point, with `flow_table` and any depth that varies."""

    def table(time: float) -> dict[str, FloatArray]:
        x, y, z = where.points(field, time)
        bed = {} if field.has_level_bed else {"depth_m": field.depth_at(x, y)}
        return flow_table(field, x, y, z, time) | bed

    write_tables(path, map(table, times))


def write_vtk(
    path: Path,
    field: WaveField,
    times: Iterable[float],
    where: Verticals,
    surface: tuple[ArrayLike, ArrayLike] | None = None,
) -> None:
    """Write the surface and the water for ParaView, listed by the .pvd file `path`.

    The surface lies over the verticals, or over its own grid of x and y.
    """
    quantities: dict[str, Callable[..., FloatArray]] = {
        "velocity": field.velocity,
        "acceleration": field.acceleration,
        "pressure": field.pressure,
    }
    x, y = (array[..., None] for array in np.atleast_2d(*(surface or where[:2])))
    bed = {} if field.has_level_bed else {"depth": field.depth_at(x, y)}

    def meshes(time: float) -> dict[str, Mesh]:
        elevation, water = field.elevation(x, y, time), where.points(field, time)
        top = np.array(np.broadcast_arrays(x, y, elevation))
        flow = {name: quantity(*water, time) for name, quantity in quantities.items()}
        return {"surface": Mesh(top, {"elevation": elevation} | bed), "water": Mesh(water, flow)}

    write_series(path, ((time, meshes(time)) for time in times))


def write_load_tables(folder: Path, loads: Loads) -> list[Path]:
    """Write the history of the loads and the table of members, and return their paths."""
    history = {"time (s)": loads.times}
    history |= zip(("fx (N)", "fy (N)", "fz (N)"), loads.force, strict=True)
    history |= zip(("mx (N m)", "my (N m)", "mz (N m)"), loads.moment, strict=True)
    history["elevation (m)"] = loads.elevation
    for name, part in loads.parts.items():
        history |= {f"{name} f{x} (N)": force for x, force in zip("xyz", part, strict=False)}
    paths = [folder / name for name in TABLES]
    write_table(paths[0], history)
    write_table(paths[1], {name: np.asarray(values) for name, values in loads.members.items()})
    return paths


class Mesh(NamedTuple):
    """Points as (3, nx, ny, nz), and scalars (nx, ny, nz) or vectors (3, nx, ny, nz) at them."""

    points: FloatArray
    values: Mapping[str, FloatArray]


def write_series(path: Path, steps: Iterable[tuple[float, Mapping[str, Mesh]]]) -> None:
    """Write the named meshes of each time to a folder beside `path`, which then lists them."""
    root = Element("VTKFile", type="Collection", version="1.0")
    collection = SubElement(root, "Collection")
    folder = f"{path.stem}_vtk"
    for index, (time, meshes) in enumerate(steps):
        for part, (name, mesh) in enumerate(meshes.items()):
            file = f"{folder}/{name}_{index:04d}.vts"
            _write_mesh(path.parent / file, mesh)
            listing = {"timestep": repr(float(time)), "part": str(part), "name": name, "file": file}
            SubElement(collection, "DataSet", listing)
    _write_xml(path, root)


def _write_mesh(path: Path, mesh: Mesh) -> None:
    extent = " ".join(f"0 {size - 1}" for size in mesh.points.shape[1:])
    root = Element(
        "VTKFile",
        type="StructuredGrid",
        version="1.0",
        byte_order="LittleEndian",
        header_type="UInt64",
        compressor="vtkZLibDataCompressor",
    )
    piece = SubElement(
        SubElement(root, "StructuredGrid", WholeExtent=extent), "Piece", Extent=extent
    )
    _add_array(SubElement(piece, "Points"), "points", mesh.points.astype("<f8"))
    point_data = SubElement(piece, "PointData")
    for name, values in mesh.values.items():
        _add_array(point_data, name, values.astype("<f4"))
    _write_xml(path, root)


def _add_array(parent: Element, name: str, values: np.ndarray) -> None:
    raw = values.tobytes(order="F")  # Components vary fastest, then x.
    packed = zlib.compress(raw, level=1)
    # VTK's header for data in one compressed block
    sizes = struct.pack("<4Q", 1, len(raw), len(raw), len(packed))
    array = SubElement(
        parent,
        "DataArray",
        type=f"Float{8 * values.itemsize}",
        Name=name,
        NumberOfComponents="3" if values.ndim == 4 else "1",
        format="binary",
    )
    array.text = (base64.b64encode(sizes) + base64.b64encode(packed)).decode()


def _write_xml(path: Path, root: Element) -> None:
    with atomic_path(path) as draft:
        ElementTree(root).write(draft, encoding="utf-8", xml_declaration=True)


def write_table(path: Path, table: Mapping[str, np.ndarray]) -> None:
    """Write columns of one shape. Cells of points above the surface are left empty."""
    write_tables(path, iter([table]))


def write_named_tables(
    path: Path, label: str, tables: Mapping[str, Mapping[str, np.ndarray]]
) -> None:
    """Write tables one under another, with their names in a first column headed `label`."""
    sizes = {name: next(iter(table.values())).size for name, table in tables.items()}
    write_tables(path, ({label: np.full(sizes[name], name), **tables[name]} for name in tables))


def write_tables(path: Path, tables: Iterator[Mapping[str, np.ndarray]]) -> None:
    """Write tables with the same columns one under another, holding one at a time."""
    first = next(tables)
    write_csv(path, list(first), chain.from_iterable(map(_rows, chain([first], tables))))


def _rows(table: Mapping[str, np.ndarray]) -> Iterator[tuple[object, ...]]:
    columns = [np.ravel(values) for values in table.values()]
    for start in range(0, len(columns[0]), _ROWS_AT_ONCE):
        block = (column[start : start + _ROWS_AT_ONCE].tolist() for column in columns)
        yield from zip(*block, strict=True)
