"""Arrays and objects that a script gives where a job file names a file.

Each `as_...` function takes one kind of input in any of its forms. It returns a checked copy, or
raises a ValueError that lists the forms. All numbers are in SI units.
"""

import hashlib
from collections.abc import Iterator, Mapping
from copy import deepcopy
from dataclasses import fields, is_dataclass
from typing import Any, Generic, NamedTuple, TypeVar

import numpy as np

from crestline.arrays import FloatArray
from crestline.waves.bed import Bed
from crestline.waves.components import Components

T = TypeVar("T")

_FEWEST_SAMPLES = 8
_SURFACE_ARRAYS = ("x", "y", "elevation", "potential")


class InMemory(Generic[T]):
    """The `value` that a script gave for a job's `key`, copied so that it cannot change later.

    `digest` stands for its content in the case's fingerprint. Messages and stored results name it
    by its `str`, where they would give a file's path.
    """

    def __init__(self, key: str, value: T) -> None:
        self.key, self.value = key, deepcopy(value)
        content = hashlib.sha256()
        for chunk in _content(value):
            content.update(chunk)
        self.digest = content.hexdigest()

    def __repr__(self) -> str:
        return f"{self.key} (in memory)"


def _content(value: Any) -> Iterator[bytes]:
    """The bytes that define a value made of arrays, numbers, text, containers and dataclasses."""
    if is_dataclass(value):
        value = {field.name: getattr(value, field.name) for field in fields(value)}
    if isinstance(value, Mapping):
        value = sorted(value.items())
    if isinstance(value, list | tuple):
        yield b"[%d]" % len(value)
        for item in value:
            yield from _content(item)
    elif (array := np.asarray(value)).dtype.kind in "biufc":
        yield repr(array.shape).encode()
        yield array.astype(complex if array.dtype.kind == "c" else float).tobytes()
    else:
        yield repr(array.tolist()).encode()


def _numbers(given: Any, forms: str) -> FloatArray:
    """`given` as real numbers, with NaN where it is masked."""
    try:
        array = np.ma.asarray(given)
    except (TypeError, ValueError):
        array = np.ma.asarray(None)
    if array.dtype.kind not in "iuf" or not (array.ndim and array.size):
        raise ValueError(f"it should be a file's name, or {forms}.")
    return np.asarray(array.astype(float).filled(np.nan))


class Series(NamedTuple):
    """`values` [time, channel] at `times` [s], which are None if only the values were given."""

    times: FloatArray | None
    values: FloatArray


def as_series(given: Any) -> Series:
    """From a pair (times, values), a table whose first column is time, or values alone.

    A `Motion`, a `Record` and `Gauges` that have run stand for their own times and values.
    """
    forms = "a pair (times, values) of arrays"
    if hasattr(given, "displacement"):
        given = given.times, given.displacement
    elif hasattr(given, "elevation") and hasattr(given, "time"):
        given = given.time, np.transpose(given.elevation)
    elif hasattr(given, "elevation") and hasattr(given, "times"):
        given = given.times, given.elevation
    if isinstance(given, list | tuple) and len(given) == 2:
        times, values = (_numbers(each, forms) for each in given)
    elif (table := _numbers(given, forms)).ndim == 1:
        return Series(None, table[:, None])
    else:
        table = table.T if len(table) < _FEWEST_SAMPLES else table
        times, values = table[:, 0], table[:, 1:]
    if len(values) != len(times):
        values = values.T
    if times.ndim != 1 or values.ndim > 2 or len(values) != len(times) or not values.size:
        raise ValueError(
            f"its times have the shape {times.shape} and its values {values.T.shape}. Give one "
            "value, or one row of values, for each time."
        )
    if len(times) < _FEWEST_SAMPLES or not (np.isfinite(times).all() and np.diff(times).min() > 0):
        raise ValueError(f"it needs {_FEWEST_SAMPLES} or more times that rise, in seconds.")
    return Series(times, values.reshape(len(times), -1))


def as_timed_series(given: Any) -> Series:
    """As `as_series`, for a key that has no `dt` beside it."""
    if (series := as_series(given)).times is None:
        raise ValueError("its values have no times. Give a pair (times, values).")
    return series


def as_components(given: Any) -> Components:
    """From `Components`, less any that have no amplitude."""
    if not isinstance(given, Components):
        raise ValueError("it should be a file's name, or crestline.Components.")
    kx, ky, amplitude = map(np.atleast_1d, (given.kx, given.ky, given.amplitude))
    if not (kx.shape == ky.shape == amplitude.shape == (len(kx),)):
        raise ValueError("its kx, ky and amplitude must be one-dimensional, and equally long.")
    if not (np.isfinite([kx, ky, amplitude]).all() and np.hypot(kx, ky).all() and amplitude.any()):
        raise ValueError("it needs finite numbers, no wavenumber of 0, and an amplitude above 0.")
    used = amplitude != 0
    arrays = kx[used].astype(float), ky[used].astype(float), amplitude[used].astype(complex)
    return Components(*arrays, given.depth, given.current)


def as_surface(given: Any) -> dict[str, FloatArray]:
    """From a dict or an object that has x, elevation, potential and perhaps y."""
    if not isinstance(given, Mapping):
        given = {name: getattr(given, name) for name in _SURFACE_ARRAYS if hasattr(given, name)}
    if not given.keys() >= {"x", "elevation", "potential"}:
        raise ValueError("it should be a file's name, or a dict of x, y, elevation and potential.")
    return {name: np.asarray(given[name]) for name in _SURFACE_ARRAYS if name in given}


def as_bed(given: Any) -> Bed:
    """From a `Bed`, a tuple (x, depths), or a tuple (x, y, depths) with depths as [y, x]."""
    if isinstance(given, Bed):
        given = given.x, given.y, given.depths
    forms = "pairs of x and depth, or arrays (x, depths) or (x, y, depths)"
    if len(given) not in (2, 3):
        raise ValueError(f"it should be a file's name, or {forms}.")
    x, *across, depths = (_numbers(each, forms) for each in given)
    y, depths = across[0] if across else np.zeros(1), np.atleast_2d(depths)
    if x.ndim != 1 or y.ndim != 1 or depths.shape != (len(y), len(x)) or not depths.size:
        raise ValueError(
            f"its depths have the shape {depths.shape}. They must be indexed [y, x], along "
            f"one-dimensional axes, here ({len(y)}, {len(x)})."
        )
    columns, rows = np.argsort(x), np.argsort(y)
    bed = Bed(x[columns], y[rows], depths[np.ix_(rows, columns)])
    is_finite = all(np.isfinite(each).all() for each in (x, y, depths))
    if not (is_finite and np.diff(bed.x).all() and np.diff(bed.y).all()):
        raise ValueError("it needs finite numbers, with each x and each y given once.")
    return bed
