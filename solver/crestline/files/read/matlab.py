"""MATLAB's files of versions 5 to 7, which SciPy reads once their sizes have been checked.

Version 7.3 is HDF5, and is read as that.
"""

import io
import math
import struct
import zlib
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from crestline.errors import InputError
from crestline.files.read.text import (
    NESTING_LIMIT,
    SIZE_LIMIT,
    check_size,
    library_errors,
)

_HEADER = 128  # bytes
_MATRIX, _COMPRESSED = 14, 15
_PLAIN_TYPES = {1, 2, 3, 4, 5, 6, 7, 9, 12, 13, 16, 17, 18}
_SPARSE, _OPAQUE = 5, 17
_MOST_ARRAYS = 200_000

Named = tuple[str, str, NDArray[Any]]  # the enclosing structure, the name and the values


def is_matlab(content: bytes) -> bool:
    """Whether a file is MATLAB's, by the version and the byte order that end its header."""
    return content[_HEADER - 4 : _HEADER] in (b"\x00\x01IM", b"\x01\x00MI")


def matlab_arrays(content: bytes, path: Path) -> list[Named]:
    """The arrays of numbers or text, also those within structures and cells."""
    from scipy.io import loadmat

    with library_errors(path, "this MATLAB file is damaged or cut short", "Save it again."):
        loaded = loadmat(io.BytesIO(_MatlabTags(content, path).checked()))
    named = ((name, value) for name, value in loaded.items() if not name.startswith("__"))
    return [array for name, value in named for array in _within("", name, value)]


def _within(group: str, name: str, value: Any) -> Iterator[Named]:
    """The arrays in a MATLAB value, which may be a structure or a cell array of others."""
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


class _MatlabTags:
    """A check of a MATLAB file's tags. SciPy trusts them, and a false one can crash Python."""

    def __init__(self, content: bytes, path: Path) -> None:
        self.content, self.path = content, path
        self.order = "<" if content[_HEADER - 2 : _HEADER] == b"IM" else ">"
        self.arrays = 0

    def checked(self) -> bytes:
        """The same file without compression, once every tag in it has been checked."""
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
