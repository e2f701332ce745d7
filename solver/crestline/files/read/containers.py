"""Files of named arrays (netCDF, HDF5 and MATLAB), and data in memory that stand for a file.

Values are read only when they are asked for, and are unpacked by the CF conventions.
"""

import io
import math
import re
import tempfile
import warnings
from collections.abc import Iterator, Mapping
from contextlib import contextmanager, suppress
from dataclasses import dataclass, field
from os import PathLike
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from crestline.arrays import BoolArray, FloatArray
from crestline.errors import InputError
from crestline.files.read.cells import name_key
from crestline.files.read.matlab import is_matlab, matlab_arrays
from crestline.files.read.text import (
    NESTING_LIMIT,
    library_errors,
    read_bytes,
)

# The limit counts the values that are read, since compressed variables can be far larger than their
# file.
VALUE_LIMIT = 250_000_000

_CLASSIC, _HDF5 = (b"CDF\x01", b"CDF\x02", b"CDF\x05"), b"\x89HDF"
_NETCDF_MARKS = ("_NCProperties", "_Netcdf4Dimid", "DIMENSION_LIST")
_READ_IN_PLACE = 50_000_000  # bytes
_DAMAGE = (OSError, RuntimeError, KeyError, IndexError, AttributeError, UnicodeError)

Source = Any  # a file's path, or else arrays, a mapping of them, or a pandas or xarray object
Index = Mapping[str, int | slice]  # by the name of the dimension

_PACKING = ("scale_factor", "add_offset")
_FILLS = ("_FillValue", "missing_value")
_NEVER_WRITTEN = {"i2": -32767, "i4": -2147483647, "u2": 65535, "i8": -9223372036854775806}


@dataclass(frozen=True, eq=False)
class Variable:
    """A named array in a file. One with an empty `name` carries the attributes of its group."""

    group: str
    name: str
    stored: Any  # sliced like an array
    attributes: dict[str, Any] = field(default_factory=dict)
    dimensions: tuple[str, ...] = ()  # Only netCDF names them.

    @property
    def is_characters(self) -> bool:
        return bool(self.stored.dtype == "S1" and self.stored.shape)

    @property
    def sizes(self) -> dict[str, int]:
        """The length of each dimension, leaving out one that only holds the letters of a text."""
        shape = self.stored.shape[:-1] if self.is_characters else self.stored.shape
        is_named = len(set(self.dimensions)) == len(self.stored.shape)
        names = self.dimensions if is_named else [f"axis {n + 1}" for n in range(len(shape))]
        return dict(zip(names, shape, strict=False))

    @property
    def unit(self) -> str:
        return str(self.attributes.get("units", self.attributes.get("unit", "")))

    @property
    def keys(self) -> tuple[str, str]:
        """The variable's name and its CF standard name, in the form of `name_key`."""
        return name_key(self.name), name_key(str(self.attributes.get("standard_name", "")))

    def count(self, index: Index | None = None) -> int:
        """The memory that reading the part at `index` takes, as a number of doubles."""
        parts = (range(size)[(index or {}).get(d, slice(None))] for d, size in self.sizes.items())
        count = math.prod(len(part) for part in parts if isinstance(part, range))
        each = self.stored.shape[-1] if self.is_characters else np.dtype(self.stored.dtype).itemsize
        return count * max(1, math.ceil(each / 8))

    def read(self, index: Index | None = None) -> NDArray[Any]:
        """The part at `index`: unpacked numbers with NaN for fill values, texts, or records."""
        if self.count(index) > VALUE_LIMIT:
            raise _TooLarge(self.name)
        where = tuple((index or {}).get(name, slice(None)) for name in self.sizes)
        stored = np.asarray(self.stored[where or ...])
        if self.is_characters:
            stored = np.ascontiguousarray(stored).view(f"S{stored.shape[-1]}")[..., 0]
        if stored.dtype.kind in "fiub":
            return physical(stored, self.attributes)
        return stored if stored.dtype.names else as_texts(stored)


def read_content(source: Source) -> bytes:
    """The unpacked bytes of a file, or of data in memory as a file would hold them.

    Of a large netCDF or HDF5 file only the start is returned, and `open_variables` reads in place.
    """
    path = name_of(source)
    if not isinstance(source, str | PathLike):
        return _saved(source, path)
    with suppress(OSError):
        if path.stat().st_size > _READ_IN_PLACE:
            with path.open("rb") as file:
                if _is_hdf5(start := file.read(1024)) or start.startswith(_CLASSIC):
                    return start
    return read_bytes(path)


def name_of(source: Source) -> Path:
    """The path of a file, or a name such as "the DataFrame" that stands for it in messages."""
    return Path(source if isinstance(source, str | PathLike) else f"the {type(source).__name__}")


def _saved(data: Any, name: Path) -> bytes:
    """The file that holds `data`: netCDF for an xarray object, and a text table for all else.

    So data in memory go through the same readers as files, and mean the same.
    """
    way_out = "Give a file's name, arrays of one length, or a pandas or xarray object."
    with library_errors(name, "cannot be read as a series", way_out):
        if not hasattr(data, "to_netcdf"):
            return _as_text_table(data).encode()
        with tempfile.TemporaryDirectory() as folder:
            data = data.drop_encoding()
            data = data if hasattr(data, "data_vars") else data.to_dataset(name=data.name or "eta")
            data.to_netcdf(file := Path(folder, "data.nc"))
            return file.read_bytes()


def _as_text_table(data: Any) -> str:
    """Arrays or a pandas object as columns between tabs, after any index that holds times."""
    import pandas as pd

    if hasattr(data, "elevation") and not hasattr(data, "columns"):  # A run's gauges, or a record
        times = data.times if hasattr(data, "times") else data.time
        data = np.column_stack([times, np.transpose(data.elevation)])
    if isinstance(data, list | tuple) and 0 < len(data) < 4 and np.ndim(data[0]):
        data = dict(enumerate(np.asanyarray(column) for column in data))  # such as (times, eta)
    frame = pd.DataFrame(data)
    is_named = list(frame.columns) != list(range(frame.shape[1]))
    if not is_named and frame.shape[1] > len(frame):
        frame = frame.T
    if isinstance(frame.index, pd.PeriodIndex):
        frame = frame.to_timestamp()
    # An index of whole numbers with no name only numbers the rows.
    if any(frame.index.names) or frame.index.dtype.kind not in "iu":
        frame = frame.reset_index(names=[name or "time" for name in frame.index.names])
    for label in frame.select_dtypes("timedelta"):
        frame[label] = frame[label].dt.total_seconds()
    return frame.to_csv(sep="\t", index=False, header=is_named, na_rep="nan")


def is_container(content: bytes) -> bool:
    return _is_hdf5(content) or content.startswith(_CLASSIC) or is_matlab(content)


def _is_hdf5(content: bytes) -> bool:
    return _HDF5 in (content[:4], content[512:516])


@contextmanager
def open_variables(content: bytes, path: Path) -> Iterator[list[Variable]]:
    """The variables of the file whose `content` came from `read_content` or `read_bytes`."""
    if is_matlab(content):
        yield [Variable(*array) for array in matlab_arrays(content, path)]
        return
    in_place = len(content) == 1024 and path.is_file() and path.stat().st_size > _READ_IN_PLACE
    opener = _hdf5 if _is_hdf5(content) else _netcdf
    try:
        with opener(None if in_place else content, path) as variables:
            yield variables
    except _TooLarge:
        raise too_many_values(path) from None
    except _DAMAGE as error:
        raise InputError(
            f"{path}: this netCDF or HDF5 file is damaged or cut short ({error}). Fetch it again."
        ) from None


@contextmanager
def _hdf5(content: bytes | None, path: Path) -> Iterator[list[Variable]]:
    """The variables of an HDF5 file, or of a netCDF-4 file, which is HDF5 underneath."""
    import h5py

    def add(name: str, item: Any) -> None:
        if name.count("/") > NESTING_LIMIT:
            raise InputError(
                f"{path}: its groups are nested beyond the limit of {NESTING_LIMIT}. Flatten them."
            )
        if math.prod(getattr(item, "chunks", None) or ()) > VALUE_LIMIT:
            raise too_many_values(path)
        # MATLAB keeps its own internal data under names that start with "#".
        if not name.startswith("#") and getattr(item, "shape", ()) is not None:
            items[name] = item

    def variable(full_name: str, item: Any) -> Variable:
        if not isinstance(item, h5py.Dataset):
            return Variable(full_name, "", np.empty(0), _attributes(item.attrs))
        group, _, name = full_name.rpartition("/")
        return Variable(group, name, item, _attributes(item.attrs))

    with h5py.File(path if content is None else io.BytesIO(content), locking=False) as file:
        items = {"": file}
        file.visititems(add)
        if not any(mark in item.attrs for item in items.values() for mark in _NETCDF_MARKS):
            yield [variable(*named) for named in items.items()]
            return
    with _netcdf(content, path) as variables:
        yield variables


@contextmanager
def _netcdf(content: bytes | None, path: Path) -> Iterator[list[Variable]]:
    import netCDF4

    def within(group: Any) -> Iterator[Variable]:
        where = group.path.strip("/")
        yield Variable(where, "", np.empty(0), _attributes(group.__dict__))
        for name, stored in group.variables.items():
            yield Variable(where, name, stored, _attributes(stored.__dict__), stored.dimensions)
        for inner in group.groups.values():
            yield from within(inner)

    # The netCDF library reads a little past the end of a file in memory, so it is padded.
    memory = None if content is None else content + bytes(32)
    with netCDF4.Dataset(path.resolve() if memory is None else "memory", memory=memory) as file:
        file.set_auto_maskandscale(False)
        file.set_auto_chartostring(False)
        variables = list(within(file))
        # A classic file that is cut short would silently read as zeros.
        if file.data_model.startswith("NETCDF3"):
            needed = sum(math.prod(v.stored.shape) * v.stored.dtype.itemsize for v in variables)
            if needed > (len(memory) if memory else path.stat().st_size):
                raise OSError(f"its variables need {needed:,} bytes")
        yield variables


def as_texts(stored: NDArray[Any]) -> NDArray[Any]:
    texts = [str(_plain(text)).strip() for text in stored.ravel()]
    return np.array(texts, object).reshape(stored.shape)


def _attributes(stored: Mapping[str, Any]) -> dict[str, Any]:
    return {name: _plain(stored[name]) for name in stored if not name.endswith("_LIST")}


def _plain(value: Any) -> Any:
    """An attribute as a single value if it has only one. It keeps its type, on which CF relies."""
    value = np.asarray(value)
    value = value.ravel()[0] if value.size == 1 else value
    return value.decode(errors="replace") if isinstance(value, bytes) else value


class _TooLarge(Exception):
    """A variable is over the limit. `open_variables` turns this into a message with the path."""


def too_many_values(path: Path, limit: int = VALUE_LIMIT) -> InputError:
    return InputError(
        f"{path}: holds more than the limit of {limit:,} values. "
        "Cut out the variables, the place or the period that you need."
    )


def numbers_in(attribute: Any) -> NDArray[Any]:
    """An attribute's numbers, which some files write as text."""
    if isinstance(attribute, str):
        return np.array(re.findall(r"[-+]?(?:\d+\.?\d*|\.\d+)(?:[eE][-+]?\d+)?", attribute), float)
    numbers = np.ravel(attribute)
    return numbers if numbers.dtype.kind in "fiu" else np.empty(0)


def physical(stored: NDArray[Any], attributes: Mapping[str, Any]) -> FloatArray:
    """The `stored` numbers unpacked by their scale and offset, with NaN for fill values."""
    fills = np.concatenate([numbers_in(attributes.get(key, "")) for key in _FILLS])
    if not len(fills) and "_Unsigned" not in attributes:
        fills = np.ravel(_NEVER_WRITTEN.get(stored.dtype.str[1:], []))
    with np.errstate(all="ignore"):
        fills = fills[np.isfinite(fills)]
        fills = fills.astype(stored.dtype) if stored.dtype.kind == "f" else fills
        values = _unpacked(stored, attributes)
        # Fills are compared as stored, since a file can declare several, of any type.
        return np.where(np.isin(stored, fills) | ~(np.abs(values) < 1e30), np.nan, values)


def _unpacked(stored: NDArray[Any], attributes: Mapping[str, Any]) -> FloatArray:
    # The scale and offset must be doubles, or xarray would unpack in single precision.
    coding: dict[str, Any] = {
        key: np.float64(n) for key in _PACKING for n in numbers_in(attributes.get(key, ""))[:1]
    }
    if "_Unsigned" in attributes and stored.dtype.kind in "iu":
        coding["_Unsigned"] = str(attributes["_Unsigned"]).lower()
    if not coding:
        return stored.astype(float)
    import xarray

    with warnings.catch_warnings(action="ignore"):
        decoded = xarray.decode_cf(xarray.Dataset({"values": ("n", stored.ravel(), coding)}))
        return decoded["values"].to_numpy().astype(float).reshape(stored.shape)


def is_invalid(
    values: FloatArray, stored_type: np.dtype, attributes: Mapping[str, Any]
) -> BoolArray:
    """Which unpacked `values` lie outside the declared valid range, which xarray does not apply."""
    limits = [numbers_in(attributes.get(key, ""))[:1] for key in ("valid_min", "valid_max")]
    if len(both := numbers_in(attributes.get("valid_range", ""))) == 2:
        limits = [both[:1], both[1:]]
    outside = np.zeros(values.shape, bool)
    for limit, side in zip(limits, (-1, 1), strict=True):
        if not len(limit):
            continue
        # Limits are packed like the values, but many files give them unpacked, as floats.
        if limit.dtype.kind != "f" or stored_type.kind == "f":
            is_own_type = limit.dtype.itemsize == stored_type.itemsize
            kept = {k: v for k, v in attributes.items() if is_own_type or k != "_Unsigned"}
            limit = _unpacked(limit, kept)
            side *= np.sign(np.append(numbers_in(attributes.get("scale_factor", "")), 1)[0])
        outside |= side * (values - limit[0]) > 2e-7 * abs(limit[0])
    return outside
