"""The HDF5 container of results and checkpoints: versioned, atomic, and written slab by slab."""

import io
import json
import platform
from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager, suppress
from dataclasses import dataclass, field
from functools import cache
from importlib import metadata
from pathlib import Path
from typing import Any

import h5py
import numpy as np
from numpy.typing import DTypeLike

from crestline.errors import InputError
from crestline.files.writing import draft_for, publish, storage_error, to_json
from crestline.parallel.team import Team

FORMAT_VERSION = 2
_SOFTWARE = ("crestline", "numpy", "scipy", "numba", "h5py", "mpi4py", "petsc4py")
# netCDF's mark for a dimension that has no coordinate values.
_BARE_DIMENSION = "This is a netCDF dimension but not a netCDF variable."


class NewerFormatError(InputError):
    """The file is sound, but this version cannot read it."""


@dataclass(frozen=True)
class Blocks:
    """An array that no rank holds whole. Each rank yields its own (index, values) pieces.

    `pieces` may be a generator, which is run as the file is written. It must not communicate.
    """

    shape: tuple[int, ...]
    dtype: DTypeLike
    pieces: Iterable[tuple[Any, np.ndarray]]


@dataclass(frozen=True)
class Variable:
    """An array with named dimensions. One that is named after its dimension is a coordinate.

    A plain array is taken from the leader.
    """

    dimensions: tuple[str, ...]
    values: np.ndarray | Blocks
    units: str = "1"
    description: str = ""


@dataclass
class Dataset:
    """What a file holds. Attributes that are dicts or lists are stored as JSON text."""

    attributes: dict[str, Any] = field(default_factory=dict)
    variables: dict[str, Variable] = field(default_factory=dict)


class _ForgivingFile(io.FileIO):
    """Keeps a write error for later, because HDF5 cannot close a file after seeing one."""

    error: OSError | None = None

    def write(self, data: Any) -> int:
        remaining = memoryview(data).cast("B")
        size = len(remaining)
        try:
            while remaining and self.error is None:
                remaining = remaining[super().write(remaining) :]
        except OSError as error:
            self.error = error
        return size

    def close(self) -> None:
        """Raises the error that was kept, in the place of any that followed from it."""
        super().close()
        error, self.error = self.error, None
        if error:
            raise error

    def truncate(self, size: int | None = None) -> int:
        try:
            return super().truncate(size)
        except OSError as error:
            self.error = error
            return 0


@cache
def software_versions() -> dict[str, str]:
    versions = {"python": platform.python_version()}
    for name in _SOFTWARE:
        with suppress(metadata.PackageNotFoundError):
            versions[name] = metadata.version(name)
    return versions


def write_dataset(path: Path, dataset: Dataset, team: Team) -> None:
    """Write `dataset` to `path`, whole or not at all. Every rank of the team calls this."""
    draft = team.broadcast(draft_for(path))
    blocks = {
        name: variable.values.pieces
        for name, variable in dataset.variables.items()
        if isinstance(variable.values, Blocks)
    }
    own = ((name, *piece) for name, pieces in blocks.items() for piece in pieces)
    in_parallel = team.size > 1 and bool(blocks) and h5py.get_config().mpi
    pieces: Iterator[Any] = iter(()) if in_parallel else _pieces_at_leader(own, team)
    try:
        team.lead(lambda: _write_draft(draft, dataset, pieces, reserve=in_parallel))
        if in_parallel:
            with h5py.File(draft, "r+", driver="mpio", comm=team.comm) as file:
                for name, index, values in own:
                    file[name][index] = values
        team.lead(lambda: publish(draft, path))
    except OSError as error:
        raise storage_error(path, error) from error
    finally:
        if team.is_leader:
            with suppress(OSError):
                draft.unlink()


def _pieces_at_leader(own: Iterator[Any], team: Team) -> Iterator[Any]:
    """On the leader, everyone's pieces one by one. The other ranks send theirs and get none."""
    if not team.is_leader:
        for piece in own:
            team.send(piece, 0)
        team.send(None, 0)
        return iter(())

    def in_turns() -> Iterator[Any]:
        sources = list(range(team.size))
        while sources:
            for source in list(sources):
                piece = team.receive(source) if source else next(own, None)
                if piece is None:
                    sources.remove(source)
                else:
                    yield piece

    return in_turns()


def _write_draft(draft: Path, dataset: Dataset, pieces: Iterator[Any], reserve: bool) -> None:
    try:
        draft.parent.mkdir(parents=True, exist_ok=True)
        with _ForgivingFile(draft, "w+") as raw, h5py.File(raw, "w") as file:
            _lay_out(file, dataset, reserve)
            for name, index, values in pieces:
                file[name][index] = values
                if raw.error:
                    break
    except Exception:
        for _ in pieces:  # The other ranks block until all their pieces have been received.
            pass
        raise


def _lay_out(file: h5py.File, dataset: Dataset, reserve: bool) -> None:
    """Write all but the blocks. With `reserve`, take their room now, where a full disk is safe."""
    header = {"format_version": FORMAT_VERSION, "software": software_versions()}
    for name, value in (header | dataset.attributes).items():
        file.attrs[name] = to_json(value, None) if isinstance(value, Mapping | list) else value
    for name, variable in dataset.variables.items():
        values = variable.values
        if isinstance(values, Blocks):
            stored = file.create_dataset(name, values.shape, values.dtype)
            for index in range(len(stored) if reserve else 0):
                stored[index] = 0
        elif values.dtype.kind == "U":
            stored = file.create_dataset(name, data=values.astype(h5py.string_dtype()))
        else:
            stored = file.create_dataset(name, data=values)
        stored.attrs["units"] = variable.units
        if variable.description:
            stored.attrs["long_name"] = variable.description
        if variable.dimensions == (name,):
            stored.make_scale(name)
    for name, variable in dataset.variables.items():
        for axis, dimension in enumerate(variable.dimensions):
            if dimension not in file:
                size = file[name].shape[axis]
                bare = file.create_dataset(dimension, data=np.arange(size, dtype="f4"))
                bare.attrs["units"] = "1"
                bare.make_scale(f"{_BARE_DIMENSION}{size:10d}")
            if dimension != name:
                file[name].dims[axis].attach_scale(file[dimension])


def open_for_reading(path: Path) -> h5py.File:
    """Open without a lock, since results never change and shared file systems may lack locks."""
    try:
        return h5py.File(path, "r", locking=False)
    except OSError as error:
        if "locking" not in str(error):
            raise
        return h5py.File(path, "r")  # HDF5 insists, when the user has the file open with a lock.


@contextmanager
def open_dataset(path: Path) -> Iterator[h5py.File]:
    """Open a file that Crestline wrote, refusing any other and any from a newer version."""
    if not path.is_file():
        what = "is a folder" if path.is_dir() else "does not exist"
        raise InputError(f"{path}: {what}. Give a case's result file, such as DIR/NAME.h5.")
    try:
        file = open_for_reading(path)
    except OSError as error:
        raise InputError(
            f"{path}: is not an HDF5 file, or is damaged. Give a result of `crestline run`."
        ) from error
    with file:
        if "format_version" not in file.attrs or "software" not in file.attrs:
            raise InputError(f"{path}: was not written by Crestline. Give one of its results.")
        if (version := int(file.attrs["format_version"])) > FORMAT_VERSION:
            raise NewerFormatError(
                f"{path}: has format version {version}, from a newer Crestline; this one reads up "
                f"to version {FORMAT_VERSION}. Upgrade Crestline to open it."
            )
        yield file


def read_json(file: h5py.File, attribute: str) -> Any:
    """An attribute that was stored as a dict or a list."""
    return json.loads(file.attrs[attribute])
