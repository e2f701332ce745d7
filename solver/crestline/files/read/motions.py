"""Reading a laboratory's tables of paddle motions and of gauge records."""

import math
import re
from dataclasses import dataclass
from pathlib import Path
from typing import NamedTuple

import numpy as np

from crestline.arrays import FloatArray
from crestline.errors import InputError
from crestline.files.read.cells import LENGTH_UNITS
from crestline.files.read.clocks import find_clock, unnamed_clock
from crestline.files.read.datasets import parse_tables
from crestline.files.read.marks import FLAG_NAMES, is_fill
from crestline.files.read.tables import Column, Table
from crestline.files.read.text import read_bytes
from crestline.stats.records.sampling import resampled, rest_position, without_noise
from crestline.waves.making.motion import Motion

PADDLE_NAMES = r".*(paddle|flap|piston|stroke|wavemaker|board|segment|angle|theta).*|wm\d*"
GAUGE_NAMES = r".*(gauge|gage|probe|elevation).*|(eta|wg|wp|whm)\d*"
_OTHER_NAMES = rf"{FLAG_NAMES}|index|idx|n|no|nr|row|count(er)?|samples?(no|number)?|.*temp.*"
_OTHER_NAMES += "|.*(veloc|speed|accel|force|trigger).*"
_FEWEST_SAMPLES = 8

_ANGLE_UNITS = dict.fromkeys(["deg", "degs", "degree", "degrees", "°"], math.pi / 180)
_ANGLE_UNITS |= dict.fromkeys(["rad", "radian", "radians"], 1.0)
_MOST_VALUES = 50_000_000
_STEEPEST_DEGREES = 45


@dataclass(frozen=True, eq=False)
class Channels:
    """The numeric `columns` of a `table`, beside each row's time [s]."""

    table: Table
    times: FloatArray
    columns: list[Column]

    def samples(self, column: Column) -> tuple[FloatArray, FloatArray]:
        """The times and values of the rows that have both, with repeated times averaged."""
        values = column.numbers
        good = np.isfinite(self.times + values) & ~is_fill(values)
        times, which = np.unique(self.times[good], return_inverse=True)
        if len(times) < _FEWEST_SAMPLES:
            raise InputError(
                f"{self.table.path}: {column} has only {len(times)} numbers with a time. Give at "
                f"least {_FEWEST_SAMPLES}."
            )
        return times, np.bincount(which, values[good]) / np.bincount(which)


def read_channels(path: Path) -> Channels:
    """The times and the numeric columns of a table. Dates become seconds from the first row."""
    table = parse_tables(read_bytes(path), path)[0]
    clock = find_clock(table) or unnamed_clock(table)
    if clock is None or not np.isfinite(clock.seconds).any():
        raise InputError(
            f"{path}: has no column of advancing times. Put the time in seconds first, and head it "
            '"time (s)".'
        )
    known = np.isfinite(clock.seconds)
    steps = np.diff(clock.seconds[known])
    if np.all(steps <= 0):  # Newest first
        steps = -steps
    if (back := steps < -3 * np.median(np.abs(steps))).any():
        raise InputError(
            f"{path}: time runs back at line {table.lines[known][back.argmax() + 1]}. Keep one run "
            "in each file."
        )
    columns = [
        column
        for column in table.columns
        if column not in clock.columns
        and np.isfinite(column.numbers).any()
        and not re.fullmatch(_OTHER_NAMES, column.key)
    ]
    times = clock.seconds - clock.is_calendar * np.nanmin(clock.seconds)
    return Channels(table, times, columns)


def read_motion(
    path: Path,
    count: int,
    hinge: float = math.inf,
    choices: list[str | int] | None = None,
    unit: str | None = None,
) -> tuple[Motion, list[str]]:
    """The motion of `count` paddles, and notes on how it was read.

    One column may drive them all. Angles need a flap's `hinge` [m]. `choices` of columns and a
    `unit` override the headings.
    """
    channels = read_channels(path)
    columns = _paddle_columns(channels, count, choices)
    samples = [channels.samples(column) for column in columns]
    times = _even_times(path, [own for own, _ in samples], len(columns))
    raw = np.column_stack([resampled(*own, times) for own in samples])
    if not np.ptp(raw, axis=0).any():
        raise InputError(
            f"{path}: the paddles never move. Check that {columns[0]} is their motion."
        )
    smooth = without_noise(raw, times[1] - times[0])
    rest, notes = rest_position(raw, smooth), list(channels.table.notes)
    strokes = zip(columns, (smooth - rest).T, strict=True)
    displacement = np.column_stack([_in_metres(path, *own, unit, hinge) for own in strokes])
    if (np.abs(rest) > 0.05 * np.ptp(smooth)).any():
        offset = rest[np.abs(rest).argmax()]
        notes.append(f"{path}: the paddles' rest was taken to be at {offset:.4g}, and moved to 0.")
    if (noise := np.std(raw - smooth) / np.std(smooth - smooth.mean(axis=0))) > 0.05:
        notes.append(f"{path}: noise of {noise:.0%} of the motion's rms was smoothed away.")
    for column, (own, _) in zip(columns, samples, strict=True):
        _check_gaps(path, column, own, times, smooth)
    return Motion(times, np.repeat(displacement, count // len(columns), axis=1)), notes


def _paddle_columns(
    channels: Channels, count: int, choices: list[str | int] | None
) -> list[Column]:
    if choices:
        columns = [channels.table.pick(choice, "motion_columns") for choice in choices]
    else:
        others = [c for c in channels.columns if not c.matches(GAUGE_NAMES)]
        columns = [c for c in others if c.matches(PADDLE_NAMES)] or others
    if len(columns) not in (1, count):
        raise InputError(
            f"{channels.table.path}: {len(columns)} of its columns could be paddles, but the tank "
            f"has {count}. Set paddles, or choose with motion_columns from: "
            f"{channels.table.listing()}."
        )
    return columns


def _even_times(path: Path, samples: list[FloatArray], columns: int) -> FloatArray:
    """Even times [s] at the usual step, over the span that all the paddles' `samples` cover."""
    first, last = max(own[0] for own in samples), min(own[-1] for own in samples)
    steps = np.diff(samples[0])
    # Stamps that are rounded, or that jitter, still have the right mean.
    count = round((last - first) / steps[steps <= 2.5 * np.median(steps)].mean())
    if not 4 <= count <= _MOST_VALUES / columns:
        raise InputError(
            f"{path}: its times from {first:g} to {last:g} s make {max(count, 0):,} steps, but "
            f"from 4 to {_MOST_VALUES // columns:,} are needed. Check the times, or cut the file."
        )
    return np.linspace(first, last, count + 1)


def _in_metres(
    path: Path, column: Column, values: FloatArray, unit: str | None, hinge: float
) -> FloatArray:
    """A paddle's stroke [m] at still water, from a length or from a flap's angle."""
    unit = (unit or column.unit or (column.key if column.key in _ANGLE_UNITS else "")).lower()
    if unit in _ANGLE_UNITS:
        angle = values * _ANGLE_UNITS[unit]
        if math.isinf(hinge):
            raise InputError(
                f'{path}: {column} is an angle, which a piston has not. Set paddle = "flap" and '
                "its hinge."
            )
        if (steepest := math.degrees(np.abs(angle).max())) > _STEEPEST_DEGREES:
            raise InputError(
                f"{path}: {column} turns the flap by {steepest:.0f} degrees, past the limit of "
                f"{_STEEPEST_DEGREES}. If its unit is not {unit}, set motion_unit."
            )
        return hinge * np.tan(angle)
    if not unit and column.matches(".*(angle|theta).*"):
        raise InputError(f'{path}: {column} has no unit. Set motion_unit = "deg" or "rad".')
    if unit and unit not in LENGTH_UNITS:
        raise InputError(
            f'{path}: {column} is in "{unit}", which is neither a length nor an angle. Convert it, '
            "or set motion_unit if the heading is wrong."
        )
    return values * LENGTH_UNITS[unit or "m"]


def _check_gaps(
    path: Path, column: Column, own: FloatArray, times: FloatArray, smooth: FloatArray
) -> None:
    """Refuse gaps of over a fifth of a period while a paddle moves. A spline bridges the rest."""
    speed = np.abs(np.gradient(smooth, times, axis=0)).max(axis=1)
    period = np.pi * np.ptp(smooth, axis=0).max() / speed.max()
    steps, moving = np.diff(own), np.interp(own, times, speed) > 0.02 * speed.max()
    gaps = (steps > max(period / 5, 2.5 * np.median(steps))) & (moving[1:] | moving[:-1])
    if gaps.any():
        first = gaps.argmax()
        raise InputError(
            f"{path}: {column} has a gap from {own[first]:g} to {own[first + 1]:g} s, while the "
            "paddle moves. Fill it, or cut the file before it."
        )


class Measured(NamedTuple):
    """A gauge's elevation [m] about its mean, at rising times [s]."""

    times: FloatArray
    elevation: FloatArray


def read_measured(
    paths: list[Path], count: int, choices: list[str | int] | None = None, unit: str | None = None
) -> tuple[list[Measured], list[str]]:
    """A record for each of `count` gauges, in the order of the files and their columns; and notes.

    `choices` of columns, in each file, and a `unit` override the headings.
    """
    records, notes = [], []
    way_out = "Convert it, choose others with measured_columns, or set measured_unit."
    for path in paths:
        channels = read_channels(path)
        others = [c for c in channels.columns if not c.matches(PADDLE_NAMES)]
        named = [c for c in channels.columns if c.matches(GAUGE_NAMES)]
        chosen = [channels.table.pick(choice, "measured_columns") for choice in choices or ()]
        for column in chosen or named or others:
            metres = channels.table.metres_per_unit(column, unit, way_out)
            times, values = channels.samples(column)
            records.append(Measured(times, (values - values.mean()) * metres))
        notes += channels.table.notes
    if len(records) != count:
        raise InputError(
            f"measured: has {len(records)} records, but there are {count} gauges. List a gauge for "
            "each, in the same order, or choose with measured_columns from: "
            f"{channels.table.listing()}."
        )
    return records, notes
