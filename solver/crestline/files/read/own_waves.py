"""Users' own waves: components, a surface, gauges' records, and the motion of paddles.

Each comes from a file, or from a script's own arrays.
"""

import math
import re
import warnings
import zipfile
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np
from numpy.lib import format as npy

from crestline.arrays import FloatArray
from crestline.errors import CrestlineWarning, InputError
from crestline.files.read.cells import LENGTH_UNITS, name_key
from crestline.files.read.containers import is_container, open_variables, read_content
from crestline.files.read.in_memory import InMemory, Series
from crestline.files.read.records import read_record
from crestline.files.read.tables import Column, Table, parse_table, read_table
from crestline.waves.components import Components
from crestline.waves.dispersion import wavenumber

if TYPE_CHECKING:
    from crestline.files.read.motions import Measured
    from crestline.waves.making.motion import Motion

SURFACE_LIMIT = 4096**2  # points

# Each unit as a multiple of the one used inside; "" is what a bare heading means.
LENGTHS = {"": 1.0, **LENGTH_UNITS}
_ANGLES = dict.fromkeys(["", "deg", "degree", "degrees"], math.pi / 180)
_ANGLES |= dict.fromkeys(["rad", "radian", "radians"], 1.0)
_FREQUENCIES = {"": 2 * math.pi, "hz": 2 * math.pi, "1s": 2 * math.pi, "rads": 1.0}
_POTENTIALS = {"": 1.0, "m2s": 1.0}
_SURFACE_NAMES = {
    "x": "x",
    "y": "y",
    "elevation": "(surface)?elevation|eta|η",
    "potential": "(surface)?potential|psi|phis?|ψ",
}


def column_values(table: Table, column: Column, units: dict[str, float]) -> FloatArray:
    if (unit := name_key(column.unit)) not in units:
        known = ", ".join(filter(None, units))
        raise InputError(
            f'{table.path}: {column} has the unit "{column.unit}". Use one of: {known}.'
        )
    if (missing := np.isnan(column.numbers)).any():
        line = table.lines[missing.argmax()]
        raise InputError(f"{table.path}: line {line} has no number in {column}. Fill it in.")
    return column.numbers * units[unit]


def _needed(table: Table, what: str, pattern: str, headings: str) -> Column:
    if column := table.find(pattern):
        return column
    raise InputError(
        f"{table.path}: has no column for the {what}, only {table.listing()}. Head the columns "
        f"{headings}."
    )


def read_components(path: Path | InMemory[Components], depth: float) -> Components:
    """Waves a cos(k.x - omega t + phase), one a row. Direction and phase may be left out."""
    if isinstance(path, InMemory):
        if not math.isclose(path.value.depth, depth):
            raise InputError(
                f"{path}: its depth is {path.value.depth:g} m, but the group's is {depth:g} m. "
                "Give both the same one."
            )
        return path.value
    table = _only_sheet(read_table(path))
    headings = "frequency (Hz), direction (deg), amplitude (m), phase (deg)"
    rate = _needed(table, "frequency", "f|freq(uency)?|omega|ω|t|period", headings)
    height = _needed(table, "amplitude", "a|amp(litude)?", headings)
    angles = table.find("dir(ection)?|heading|theta|θ|angle"), table.find("phase(angle)?|phi|φ")
    for column in table.columns:
        if column.is_numeric and column not in (rate, height, *angles) and None in angles:
            raise InputError(f"{path}: {column} is not understood. Head the columns {headings}.")
    is_period = rate.matches("t|period")
    bare = {"": 1.0} if rate.matches("omega|ω") else {}
    given = column_values(table, rate, {"": 1.0, "s": 1.0} if is_period else _FREQUENCIES | bare)
    amplitude = column_values(table, height, LENGTHS)
    direction, phase = (column_values(table, c, _ANGLES) if c else 0 * given for c in angles)
    if (bad := (given <= 0) | (amplitude < 0)).any():
        raise InputError(
            f"{path}: line {table.lines[bad.argmax()]}: {rate} must be above 0, and {height} not "
            "below it. Correct or remove the line."
        )
    if not (used := amplitude > 0).any():
        raise InputError(f"{path}: every amplitude is 0. Give at least one wave.")
    k = wavenumber(2 * math.pi / given if is_period else given, depth)
    waves = k * np.cos(direction), k * np.sin(direction), amplitude * np.exp(1j * phase)
    return Components(waves[0][used], waves[1][used], waves[2][used], depth)


@dataclass(frozen=True)
class Surface:
    """Elevation [m] and surface potential [m^2/s] as [y, x] arrays, over one period in each."""

    x: FloatArray
    y: FloatArray
    elevation: FloatArray
    potential: FloatArray


def read_surface(path: Path | InMemory[dict[str, FloatArray]]) -> Surface:
    """From a .npz, HDF5, netCDF or MATLAB file of arrays, or from a table with one point a row."""
    if isinstance(path, InMemory):
        arrays = path.value
    elif path.suffix == ".npz" and zipfile.is_zipfile(path):
        arrays = _zipped_surface(path)
    elif is_container(content := read_content(path)):
        with open_variables(content, path) as variables:
            found = [v for v in variables if v.name in _SURFACE_NAMES and not v.group]
            _check_points(max((variable.count() for variable in found), default=0), path)
            arrays = {v.name: v.read().T if v.dimensions == ("x", "y") else v.read() for v in found}
    else:
        arrays = _tabled_surface(_only_sheet(parse_table(content, path)))
    return checked_surface(arrays, str(path))


def _check_points(count: int, path: Path) -> None:
    if count > SURFACE_LIMIT:
        raise InputError(
            f"{path}: has {count:,} points, more than the limit of {SURFACE_LIMIT:,}. "
            "Resample the surface on a coarser grid."
        )


def _zipped_surface(path: Path) -> dict[str, FloatArray]:
    arrays = {}
    try:
        with zipfile.ZipFile(path) as archive:
            for name in (name for name in _SURFACE_NAMES if f"{name}.npy" in archive.namelist()):
                with archive.open(f"{name}.npy") as file:
                    is_first_version = npy.read_magic(file) == (1, 0)
                    header = (
                        npy.read_array_header_1_0 if is_first_version else npy.read_array_header_2_0
                    )
                    shape, _, kind = header(file)
                    _check_points(math.prod(shape) * max(kind.itemsize // 8, 1), path)
                    file.seek(0)
                    arrays[name] = npy.read_array(file)
    except InputError:
        raise
    except Exception as error:  # The archive, its packing and NumPy each have their own.
        raise InputError(
            f"{path}: is damaged, or holds objects ({error}). Save plain arrays with numpy.savez."
        ) from None
    return arrays


def _only_sheet(table: Table) -> Table:
    """Warn of the sheets of a workbook that were passed over, since no key chooses one."""
    for note in table.notes:
        if "--sheet" in note:
            text = f"{table.path}: {note.partition('; --sheet')[0]}. Save another on its own."
            warnings.warn(text, CrestlineWarning, stacklevel=2)
    return table


def _tabled_surface(table: Table) -> dict[str, FloatArray]:
    def values(name: str, units: dict[str, float]) -> FloatArray:
        headings = "x, y (if any), elevation and potential"
        return column_values(table, _needed(table, name, _SURFACE_NAMES[name], headings), units)

    x, columns = np.unique(values("x", LENGTHS), return_inverse=True)
    across = values("y", LENGTHS) if table.find("y") else np.zeros(len(table))
    y, rows = np.unique(across, return_inverse=True)
    if not len(table) == len(x) * len(y) == len(np.unique(rows * len(x) + columns)):
        raise InputError(
            f"{table.path}: its {len(table)} rows do not fill a grid of {len(x)} x {len(y)} "
            "points. Give each point once."
        )
    arrays = {"x": x, "y": y}
    for name, units in (("elevation", LENGTHS), ("potential", _POTENTIALS)):
        arrays[name] = np.empty((len(y), len(x)))
        arrays[name][rows, columns] = values(name, units)
    return arrays


def checked_surface(arrays: dict[str, FloatArray], source: str) -> Surface:
    """The surface in `arrays`, without a last row or column that only repeats the first."""
    arrays = {"y": np.zeros(1)} | arrays
    for name in _SURFACE_NAMES:
        values = np.asarray(arrays.get(name))
        if values.dtype.kind not in "fiu" or not np.isfinite(values).all():
            raise InputError(f"{source}: needs an array named {name}, all finite real numbers.")
    x, y = (np.ravel(arrays[name]).astype(float) for name in "xy")
    elevation, potential = (np.atleast_2d(arrays[name]) for name in ("elevation", "potential"))
    if not elevation.shape == potential.shape == (len(y), len(x)) or len(x) < 4:
        raise InputError(
            f"{source}: elevation is {elevation.shape} and potential {potential.shape}. Both must "
            f"be indexed [y, x], here ({len(y)}, {len(x)}), with at least 4 points in x."
        )
    for name, axis in (("x", x), ("y", y)):
        steps = np.diff(axis)
        if len(steps) and (steps.min() <= 0 or np.ptp(steps) > 0.02 * steps.mean()):
            raise InputError(f"{source}: {name} must rise in even steps. Resample the surface.")
    fields = np.array([elevation, potential], dtype=float)
    spans = np.ptp(fields, axis=(1, 2), keepdims=True)
    if not spans.any():
        raise InputError(f"{source}: the surface is still, so there is nothing to simulate.")

    def closes(ends: FloatArray, axis: int) -> bool:
        first, second, last = (fields.take([index], axis) for index in (0, 1, -1))
        # A flat margin also ends as it starts, but there the neighbours agree as well.
        is_same = (np.abs(last - first) <= 1e-6 * spans).all()
        return bool(len(ends) > 4 and is_same and (np.abs(second - first) > 1e-4 * spans).any())

    nx, ny = len(x) - closes(x, 2), len(y) - (len(y) > 1 and closes(y, 1))
    return Surface(x[:nx], y[:ny], *fields[:, :ny, :nx])


@dataclass(frozen=True)
class Gauge:
    """An evenly sampled record [m] about its mean."""

    times: FloatArray
    elevation: FloatArray
    notes: list[str]

    def wave_band(self) -> tuple[float, float]:
        """Frequencies [Hz] around those that hold most of the variance, but no drift or noise."""
        frequency = np.fft.rfftfreq(len(self.times), self.times[1] - self.times[0])
        variance = np.cumsum(np.abs(np.fft.rfft(self.elevation)) ** 2)
        low, high = np.interp([0.1, 0.9], variance / variance[-1], frequency)
        return max(0.4 * low, frequency[1]), max(1.8 * high, frequency[2])

    def active_span(self) -> tuple[float, float]:
        """When [s] the waves arrive, and when they have passed."""
        variance = np.cumsum(self.elevation**2)
        first, last = np.interp([0.02, 0.98], variance / variance[-1], self.times)
        return float(first), float(last)


def read_gauge(
    path: Path | InMemory[Series],
    dt: float | None,
    column: str | int | None,
    unit: str | None,
    flip: bool = False,
    sheet: str | int | None = None,
) -> Gauge:
    """A record to start waves from. Gaps of up to two samples are bridged, and others refused.

    With `flip`, the file is positive downwards.
    """
    if isinstance(path, InMemory):
        times, elevation = _one_record(path, dt)
        good, dt, notes = np.isfinite(elevation), float(np.median(np.diff(times))), []
    else:
        try:
            record = read_record(path, dt, column, unit, sheet)
        except InputError as error:  # The reader names flags, which in a job are keys.
            message = re.sub(r"--(dt|column|unit|sheet)\b", r"the key \1", str(error))
            raise InputError(message) from None
        times, elevation, dt, notes = record.times, record.elevation, record.dt, record.notes
        good = np.isfinite(times + elevation) & ~record.is_flagged
        if record.is_calendar and good.any():
            times = times - times[good][0]
    times, elevation = times[good], (-1 if flip else 1) * elevation[good]
    if len(times) < 16 or not np.ptp(elevation):
        raise InputError(f"{path}: holds no waves. Give a record of the surface's elevation.")
    steps = np.diff(times) / dt
    if (faults := (steps <= 0) | (steps > 3.5)).any():
        raise InputError(
            f"{path}: has a gap, or time runs back, after t = {times[faults.argmax()]:g} s. Cut "
            "the record to an unbroken stretch."
        )
    even = times[0] + dt * np.arange(round(np.ptp(times) / dt) + 1)
    elevation = np.interp(even, times, elevation)
    if not good.all():
        notes = [*notes, f"{path}: rows left out as missing or flagged: {(~good).sum()}."]
    return Gauge(even, elevation - elevation.mean(), notes)


def _one_record(given: InMemory[Series], dt: float | None) -> tuple[FloatArray, FloatArray]:
    times, values = given.value
    if values.shape[1] > 1 or len(values) < 16:
        raise InputError(f"{given}: give the elevation at one gauge, at 16 times or more.")
    if dt:
        times = (0.0 if times is None else times[0]) + dt * np.arange(len(values))
    if times is None:
        raise InputError(f"{given}: has no times. Give a pair (times, elevation), or the key dt.")
    return times, values[:, 0]


def read_paddles(
    source: Path | InMemory[Series],
    count: int,
    hinge: float,
    columns: list[str | int] | None,
    unit: str | None,
) -> tuple["Motion", list[str]]:
    """The motion of `count` paddles, and notes on how it was read.

    A file is cleaned as `read_motion` says. Arrays are only brought to even steps of time.
    """
    from scipy.interpolate import CubicSpline

    from crestline.files.read.motions import read_motion
    from crestline.waves.making.motion import Motion

    if isinstance(source, Path):
        return read_motion(source, count, hinge, columns, unit)
    times, values = source.value
    assert times is not None
    if values.shape[1] not in (1, count):
        raise InputError(
            f"{source}: has {values.shape[1]} columns, but the tank has {count} paddles. Set "
            "paddles, or give one column for each."
        )
    if not (np.isfinite(values).all() and np.ptp(values, axis=0).any()):
        raise InputError(f"{source}: needs displacements that are finite and that vary, in metres.")
    even = np.linspace(times[0], times[-1], len(times))
    displacement = CubicSpline(times, values)(even)
    return Motion(even, np.repeat(displacement, count // values.shape[1], axis=1)), []


def read_gauges(
    sources: list[Path | InMemory[Series]],
    count: int,
    columns: list[str | int] | None,
    unit: str | None,
) -> tuple[list["Measured"], list[str]]:
    """The measured record of each of `count` gauges, and notes on how they were read."""
    from crestline.files.read.motions import Measured, read_measured

    if len(paths := [each for each in sources if isinstance(each, Path)]) == len(sources):
        return read_measured(paths, count, columns, unit)
    records: list[Measured] = []
    for source in sources:
        if isinstance(source, Path):
            raise InputError("measured: has both files and arrays. Give one kind.")
        times, values = source.value
        assert times is not None
        for column in values.T:
            if (good := np.isfinite(column)).sum() < 8:
                raise InputError(f"{source}: record {len(records) + 1} has fewer than 8 numbers.")
            records.append(Measured(times[good], column[good] - column[good].mean()))
    if len(records) != count:
        raise InputError(
            f"measured: has {len(records)} records, but there are {count} gauges. List a gauge for "
            "each, in the same order."
        )
    return records, []
