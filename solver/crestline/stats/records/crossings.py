"""Wave-by-wave analysis: a record cut into waves at its zero crossings."""

import math
from dataclasses import dataclass, fields
from typing import Any, Literal

import numpy as np

from crestline.arrays import BoolArray, FloatArray
from crestline.caches import compiled

Crossing = Literal["up", "down"]

# The usual definitions of a rogue wave, in multiples of Hm0.
ROGUE_HEIGHT = 2.0
ROGUE_CREST = 1.25


@dataclass(frozen=True, eq=False)
class Waves:
    """Arrays with one entry a wave. Times [s] count from the first sample.

    Both `crest` and `trough` [m] are positive distances from the mean level.
    """

    start: FloatArray
    period: FloatArray
    crest: FloatArray
    trough: FloatArray
    crest_time: FloatArray

    def __len__(self) -> int:
        return len(self.start)

    def __getitem__(self, which: Any) -> "Waves":
        return Waves(*(getattr(self, column.name)[which] for column in fields(self)))

    @property
    def height(self) -> FloatArray:
        return self.crest + self.trough

    @property
    def significant_height(self) -> float:
        """H1/3 [m], the mean of the highest third. It is usually 5 % or so below Hm0."""
        if not len(self):
            return math.nan
        return float(np.sort(self.height)[-max(round(len(self) / 3), 1) :].mean())

    def is_rogue(self, hm0: float) -> BoolArray:
        return (self.height > ROGUE_HEIGHT * hm0) | (self.crest > ROGUE_CREST * hm0)


def find_waves(
    elevation: FloatArray,
    dt: float,
    crossing: Crossing = "up",
    *,
    bad: BoolArray | None = None,
    interpolate: bool = False,
    periodic: bool = False,
) -> Waves:
    """The complete waves of a record [m] about zero, sampled every `dt` [s]. Remove its mean first.

    Waves that touch a `bad` or NaN sample are left out. With `interpolate`, each extreme is read
    from the quartic through five samples. A `periodic` record's end joins its beginning, so that
    no wave is lost.
    """
    sign = 1.0 if crossing == "up" else -1.0
    record = sign * np.asarray(elevation, dtype=float)
    record[~np.isfinite(record) if bad is None else ~np.isfinite(record) | bad] = np.nan
    origin = 0
    if periodic and len(record) > 1:
        # From the first crossing round to itself, with the samples that interpolation needs.
        origin = int(np.argmax((np.roll(record, 1) < 0) & (record >= 0))) - 2
        record = np.roll(record, -origin)
        record = np.concatenate([record, record[:4]])
    start, end, high, high_at, low, low_at = _scan(record, interpolate).T
    crest, crest_at, trough = (high, high_at, -low) if sign > 0 else (-low, low_at, high)
    return Waves((start + origin) * dt, (end - start) * dt, crest, trough, (crest_at + origin) * dt)


@compiled()
def extreme_at(record: FloatArray, index: int, interpolate: bool) -> tuple[float, float]:
    """The value and place of the extreme at a sample, by Stirling's interpolation formula."""
    before, here, after = record[index - 1], record[index], record[index + 1]
    slope, bend = (after - before) / 2, before - 2 * here + after
    if not interpolate or bend == 0:
        return here, float(index)
    shift = -slope / bend
    rise = slope * shift / 2
    if 2 <= index < len(record) - 2:
        third = (record[index + 2] - record[index - 2]) / 2 - 2 * slope
        fourth = record[index + 2] + record[index - 2] - 2 * here - 4 * bend
        refined = rise + shift * (shift**2 - 1) * (third / 6 + shift * fourth / 24)
        if refined * rise > 0:  # Neither beside a bad sample nor short of the sample itself
            rise = refined
    return here + rise, index + shift


@compiled()
def _scan(record: FloatArray, interpolate: bool) -> FloatArray:
    """A row for each up-crossing wave: start, end, top, its place, bottom, its place."""
    rows = np.empty((np.count_nonzero((record[:-1] < 0) & (record[1:] >= 0)), 6))
    count, start, top, bottom = 0, np.nan, 0, 0
    for index in range(1, len(record)):
        before, here = record[index - 1], record[index]
        if np.isnan(here):
            start = np.nan
        elif before < 0 <= here:
            end = index - here / (here - before)
            if not np.isnan(start):
                rows[count, 0], rows[count, 1] = start, end
                rows[count, 2], rows[count, 3] = extreme_at(record, top, interpolate)
                rows[count, 4], rows[count, 5] = extreme_at(record, bottom, interpolate)
                count += 1
            start, top, bottom = end, index, index
        elif here > record[top]:
            top = index
        elif here < record[bottom]:
            bottom = index
    return rows[:count]
