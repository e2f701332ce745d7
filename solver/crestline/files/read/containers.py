"""Files of named arrays (netCDF, HDF5 and MATLAB), whose values are read only when asked for."""

import io
import math
import struct
import warnings
import zlib
from collections.abc import Iterator, Mapping
from contextlib import contextmanager, suppress
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from crestline.errors import InputError
from crestline.files.read import cf
from crestline.files.read.cells import name_key
from crestline.files.read.text import NESTING_LIMIT, SIZE_LIMIT, check_size, read_bytes

_HEADER = 128  # bytes
_MATRIX, _COMPRESSED = 14, 15
_PLAIN_TYPES = {1, 2, 3, 4, 5, 6, 7, 9, 12, 13, 16, 17, 18}
_SPARSE, _OPAQUE = 5, 17
_MOST_ARRAYS = 200_000

Named = tuple[str, str, NDArray[Any]]  # the enclosing structure, the name and the values


def is_matlab(content: bytes) -> bool:
    """By the version and byte order that end its header, whose text other programs choose."""
    return content[_HEADER - 4 : _HEADER] in (b"\x00\x01IM", b"\x01\x00MI")


def matlab_arrays(content: bytes, path: Path) -> list[Named]:
    """The arrays of numbers or text, also those within structures and cells."""
    from scipy.io import loadmat

    try:
        plain = _Elements(content, path).checked()
        with warnings.catch_warnings(action="ignore"):
            loaded = loadmat(io.BytesIO(plain))
    except InputError:
        raise
    except Exception as error:  # SciPy has no one error for a damaged file.
        raise InputError(
            f"{path}: this MATLAB file is damaged or cut short ({error}). Save it again."
        ) from None
    named = ((name, value) for name, value in loaded.items() if not name.startswith("__"))
    return [array for name, value in named for array in _within("", name, value)]


def _within(group: str, name: str, value: Any) -> Iterator[Named]:
    if type(value) is not np.ndarray:  # Objects, such as tables, cannot be read outside MATLAB.
        return
    if value.dtype.kind in "fiubU":
        yield group, name, value
    elif value.dtype == object and value.size and all(_is_text(cell) for cell in value.flat):
        yield group, name, np.array([cell.item() for cell in value.flat])
    elif value.dtype.names or value.dtype == object:
        for n, item in enumerate(value.flat, 1):
            numbered = f"{name}({n})" if value.size > 1 else name
            for part in value.dtype.names or ():
                yield from _within(f"{group}/{numbered}".lstrip("/"), part, item[part])
            if not value.dtype.names:
                yield from _within(group, numbered, item)


def _is_text(cell: Any) -> bool:
    return isinstance(cell, np.ndarray) and cell.dtype.kind == "U" and cell.size == 1


class _Elements:
    """A walk over the file's tags. SciPy trusts them, and a false one can end the process."""

    def __init__(self, content: bytes, path: Path) -> None:
        self.content, self.path = content, path
        self.order = "<" if content[_HEADER - 2 : _HEADER] == b"IM" else ">"
        self.arrays = 0

    def checked(self) -> bytes:
        """The same file without compression."""
        found = list(self._tags(memoryview(self.content)[_HEADER:]))
        sizes = [self._size(kind, body) for kind, body in found]
        check_size(self.path, sum(sizes), SIZE_LIMIT)
        parts = [self.content[:_HEADER]]
        for (kind, body), size in zip(found, sizes, strict=True):
            if kind == _COMPRESSED:
                body = memoryview(zlib.decompressobj().decompress(body, size + 8))[8:]
            self._check_matrix(body, 0)
            parts += [struct.pack(f"{self.order}II", _MATRIX, size), bytes(body)]
        return b"".join(parts)

    def _size(self, kind: int, body: memoryview) -> int:
        if kind != _COMPRESSED:
            return len(body)
        tag = zlib.decompressobj().decompress(body[:4096], 8)
        return struct.unpack(f"{self.order}II", tag)[1]

    def _tags(self, data: memoryview) -> Iterator[tuple[int, memoryview]]:
        at = 0
        while at + 8 <= len(data):
            kind, size = struct.unpack_from(f"{self.order}II", data, at)
            start, step = at + 8, 8 + size + (0 if kind == _COMPRESSED else -size % 8)
            if kind >> 16:  # A small element shares its eight bytes with its tag.
                kind, size, start, step = kind & 0xFFFF, kind >> 16, at + 4, 8
            if start + size > len(data) or kind not in {*_PLAIN_TYPES, _MATRIX, _COMPRESSED}:
                raise ValueError("an element has a false type or size")
            yield kind, data[start : start + size]
            at += step

    def _check_matrix(self, data: memoryview, depth: int) -> None:
        self.arrays += 1
        if depth > NESTING_LIMIT or self.arrays > _MOST_ARRAYS:
            raise InputError(
                f"{self.path}: goes beyond the limit of {_MOST_ARRAYS:,} arrays, nested "
                f"{NESTING_LIMIT} deep. Save the record as plain vectors."
            )
        if not (parts := list(self._tags(data))):
            return
        if len(data) % 8 or len(parts[0][1]) != 8:
            raise ValueError("an array has a false size")
        flags = struct.unpack_from(f"{self.order}I", parts[0][1])[0]
        array_class, is_complex = flags & 0xFF, bool(flags & 0x800)
        if 4 <= array_class <= 15:  # Text and numbers: flags, shape, name, and then the values
            needed = (6 if array_class == _SPARSE else 4) + is_complex
            if len(parts) != needed or any(kind not in _PLAIN_TYPES for kind, _ in parts):
                raise ValueError("an array lacks its values")
        if array_class not in (_SPARSE, _OPAQUE):
            shape = np.frombuffer(parts[1][1], f"{self.order}u4").tolist()
            if len(shape) < 2 or math.prod(shape) > len(data):
                raise ValueError("an array has a false shape")
        for kind, body in parts:
            if kind == _COMPRESSED:
                raise ValueError("an array is compressed within another")
            if kind == _MATRIX:
                self._check_matrix(body, depth + 1)


VALUE_LIMIT = 250_000_000  # values read from a file: compressed variables can far outgrow it

_CLASSIC, _HDF5 = (b"CDF\x01", b"CDF\x02", b"CDF\x05"), b"\x89HDF"
_NETCDF_MARKS = ("_NCProperties", "_Netcdf4Dimid", "DIMENSION_LIST")
_READ_IN_PLACE = 50_000_000  # bytes
_DAMAGE = (OSError, RuntimeError, KeyError, IndexError, AttributeError, UnicodeError)

Index = Mapping[str, int | slice]  # by the name of the dimension


@dataclass(frozen=True, eq=False)
class Variable:
    """An array, or with no `name` the attributes of a group."""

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
        """The length of each dimension, but that along which characters spell a text."""
        shape = self.stored.shape[:-1] if self.is_characters else self.stored.shape
        is_named = len(set(self.dimensions)) == len(self.stored.shape)
        names = self.dimensions if is_named else [f"axis {n + 1}" for n in range(len(shape))]
        return dict(zip(names, shape, strict=False))

    @property
    def unit(self) -> str:
        return str(self.attributes.get("units", self.attributes.get("unit", "")))

    @property
    def keys(self) -> tuple[str, str]:
        """Its name and its CF standard name, as `name_key` has them."""
        return name_key(self.name), name_key(str(self.attributes.get("standard_name", "")))

    def count(self, index: Index | None = None) -> int:
        """How many doubles' worth of memory reading takes."""
        parts = (range(size)[(index or {}).get(d, slice(None))] for d, size in self.sizes.items())
        count = math.prod(len(part) for part in parts if isinstance(part, range))
        each = self.stored.shape[-1] if self.is_characters else np.dtype(self.stored.dtype).itemsize
        return count * max(1, math.ceil(each / 8))

    def read(self, index: Index | None = None) -> NDArray[Any]:
        """Physical values with NaN for fill values; or texts; or a compound's records."""
        if self.count(index) > VALUE_LIMIT:
            raise _TooLarge(self.name)
        where = tuple((index or {}).get(name, slice(None)) for name in self.sizes)
        stored = np.asarray(self.stored[where or ...])
        if self.is_characters:
            stored = np.ascontiguousarray(stored).view(f"S{stored.shape[-1]}")[..., 0]
        if stored.dtype.kind in "fiub":
            return cf.physical(stored, self.attributes)
        if stored.dtype.names:
            return stored
        texts = [str(_plain(text)).strip() for text in stored.ravel()]
        return np.array(texts, object).reshape(stored.shape)


class _TooLarge(Exception):
    """Raised where the file's path is not known."""


def too_many_values(path: Path, limit: int = VALUE_LIMIT) -> InputError:
    return InputError(
        f"{path}: holds more than the limit of {limit:,} values. "
        "Cut out the variables, the place or the period that you need."
    )


def is_container(content: bytes) -> bool:
    return _is_hdf5(content) or content.startswith(_CLASSIC) or is_matlab(content)


def _is_hdf5(content: bytes) -> bool:
    return _HDF5 in (content[:4], content[512:516])


def read_content(path: Path) -> bytes:
    """As `read_bytes`, but only the start of a large netCDF or HDF5 file, to read in place."""
    with suppress(OSError):
        if path.stat().st_size > _READ_IN_PLACE:
            with path.open("rb") as file:
                if _is_hdf5(start := file.read(1024)) or start.startswith(_CLASSIC):
                    return start
    return read_bytes(path)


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
    import h5py

    def add(name: str, item: Any) -> None:
        if name.count("/") > NESTING_LIMIT:
            raise InputError(
                f"{path}: its groups are nested beyond the limit of {NESTING_LIMIT}. Flatten them."
            )
        if math.prod(getattr(item, "chunks", None) or ()) > VALUE_LIMIT:
            raise too_many_values(path)
        if not name.startswith("#") and getattr(item, "shape", ()) is not None:  # "#" is MATLAB's.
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

    # The padding is for a library that reads a little past the end of a file in memory.
    memory = None if content is None else content + bytes(32)
    with netCDF4.Dataset(path.resolve() if memory is None else "memory", memory=memory) as file:
        file.set_auto_maskandscale(False)
        file.set_auto_chartostring(False)
        variables = list(within(file))
        if file.data_model.startswith("NETCDF3"):  # It would read zeros beyond its end.
            needed = sum(math.prod(v.stored.shape) * v.stored.dtype.itemsize for v in variables)
            if needed > (len(memory) if memory else path.stat().st_size):
                raise OSError(f"its variables need {needed:,} bytes")
        yield variables


def _attributes(stored: Mapping[str, Any]) -> dict[str, Any]:
    return {name: _plain(stored[name]) for name in stored if not name.endswith("_LIST")}


def _plain(value: Any) -> Any:
    """A lone value in place of an array of one. Numbers keep their type, which CF relies on."""
    value = np.asarray(value)
    value = value.ravel()[0] if value.size == 1 else value
    return value.decode(errors="replace") if isinstance(value, bytes) else value
