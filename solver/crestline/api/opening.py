"""Opening a result as a wave field, and choosing the times at which to sample it."""

import math
from pathlib import Path

import numpy as np

from crestline.arrays import FloatArray
from crestline.errors import InputError
from crestline.files.export.swd import FEWEST_TIMES
from crestline.files.results.groups import read_group
from crestline.waves.field import WaveField
from crestline.waves.group_flow import GroupResult


def open(path: str | Path) -> WaveField:
    """The wave field in a group's result file, valid at any place and at any stored time."""
    return read_group(path).field


_MOST_TIMES = 10**6


def stepped_times(
    group: GroupResult,
    span: tuple[float, float],
    start: float | None,
    end: float | None,
    dt: float | None,
    steps_a_period: int,
) -> FloatArray:
    """From `start` to `end` [s] every `dt`. The ends default to `span`."""
    first, last = span[0] if start is None else start, span[1] if end is None else end
    group.field.check_times([first, last])
    if last < first:
        raise InputError(f"end = {last:g} s is before start = {first:g} s. Give a later end.")
    if dt is None:
        steps = math.ceil((last - first) / group.period * steps_a_period)
        dt = (last - first) / max(steps, FEWEST_TIMES - 1) or group.period
    if not (last - first) / _MOST_TIMES < dt < math.inf:
        raise InputError(
            f"dt = {dt:g} s: must be above 0, and give at most {_MOST_TIMES} times from "
            f"{first:g} to {last:g} s."
        )
    return np.minimum(first + dt * np.arange(math.floor((last - first) / dt + 1e-6) + 1), last)
