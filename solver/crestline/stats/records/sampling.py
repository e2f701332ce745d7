"""Putting measured samples on even times, and smoothing a paddle's measured motion."""

import math
from dataclasses import dataclass

import numpy as np
import scipy.fft
from scipy.interpolate import CubicSpline

from crestline.arrays import FloatArray, IntArray

_ENOUGH = 100_000  # samples, on each side of the middle, by which the times are judged
_SPAN = 16  # samples over which a clock's jitter averages out
_CALENDAR = 1e7  # Times [s] below this are not dates, and are reported as the file has them.

_ABOVE_THE_NOISE = 10
_KEPT_VARIANCE = 0.995
_CLEARANCE = 1.7
_LEAST_HARMONIC = 3.5

# Paddles are at rest while they stay within this share of their range, or within their noise.
_STILL = 0.002


@dataclass(frozen=True)
class EvenSamples:
    """The rows of a record to use, in order. The row -1 stands for a gap of any length."""

    rows: IntArray
    times: FloatArray
    lost: int  # samples that the gaps would have held
    notes: list[str]


def usual_step(times: FloatArray) -> float:
    """The sampling interval [s], more exact than the rounded times; NaN if they never advance."""
    steps = np.diff(times[np.isfinite(times)])
    if np.sum(steps < 0) > 0.1 * len(steps):
        steps = np.diff(np.unique(times[np.isfinite(times)]))
    if not (steps > 0).any():
        return math.nan
    tick = np.quantile(steps[steps > 0], 0.5, method="lower")
    shortest = 0 if _is_coarse(steps) else tick / 4
    return float(f"{steps[(steps >= shortest) & (steps < 1.6 * tick)].mean():.7g}")


def _is_coarse(steps: FloatArray) -> bool:
    """Whether the clock ticks more slowly than the samples come, as with whole seconds at 4 Hz."""
    return bool(np.mean(steps == 0) > 0.15)


def is_uneven(times: FloatArray, dt: float) -> bool:
    """Whether the step itself wanders, as a simulation's does, beyond jitter and dropped rows."""
    middle = len(times) // 2
    times = times[max(middle - _ENOUGH, 0) : middle + _ENOUGH]
    steps = np.diff(times) / dt
    if len(times) < 4 * _SPAN or _is_coarse(steps):
        return False
    spans = (times[_SPAN:] - times[:-_SPAN]) / (_SPAN * dt)
    off_grid = np.abs(steps - np.round(steps)) > 0.05
    return bool(off_grid.mean() > 0.2 and np.mean(np.abs(spans - 1) > 0.07) > 0.2)


def even_samples(times: FloatArray, values: FloatArray, dt: float) -> EvenSamples:
    """Drop repeated rows, sort shuffled ones, and mark where the times leap."""
    rows, notes = np.flatnonzero(np.isfinite(times)), []
    if untimed := len(times) - len(rows):
        notes.append(f"Rows without a readable time were left out: {untimed}.")
    steps = np.diff(times[rows])
    tick = float(np.median(steps[steps > 0])) if _is_coarse(steps) and steps.max() > 0 else dt
    if tick == dt and (steps <= 0).any():
        rows = _in_order(rows, times, values, notes)
        steps = np.diff(times[rows])
    leaps = np.flatnonzero((steps > 1.6 * tick) | (steps < 0))
    lost = int(np.maximum(np.round(steps[leaps] / dt) - 1, 0).sum())
    even = times[rows]
    if tick != dt:  # Count on from each leap, since the stamps are too coarse to use.
        starts = np.r_[0, leaps + 1]
        first = np.repeat(starts, np.diff(np.r_[starts, len(rows)]))
        even = even[first] + dt * (np.arange(len(rows)) - first)
    even = np.insert(even, leaps + 1, even[leaps] + dt)
    return EvenSamples(np.insert(rows, leaps + 1, -1), even, lost, notes)


def _in_order(rows: IntArray, times: FloatArray, values: FloatArray, notes: list[str]) -> IntArray:
    """The rows sorted by time and without repeats, unless the clock was reset between runs."""
    ordered = rows[np.argsort(times[rows], kind="stable")]
    is_repeat = np.diff(times[ordered]) == 0
    conflicts = is_repeat & (np.abs(np.diff(values[ordered])) > 0)
    if conflicts.sum() > max(10, len(rows) / 100):
        notes.append("The clock goes back over times already used. Each run is taken as written.")
        return rows
    if (np.diff(times[rows]) < 0).any():
        notes.append("The rows were not in order of time, and were sorted.")
    if is_repeat.any():
        notes.append(f"Rows that repeat an earlier time were left out: {is_repeat.sum()}.")
    return ordered[np.r_[True, ~is_repeat]]


def origin_of(first: float) -> float:
    """The time [s] from which results count, in a record whose `first` sample is then."""
    return float(first) if first > _CALENDAR else 0.0


def interpolated(
    times: FloatArray, elevation: FloatArray
) -> tuple[FloatArray, FloatArray, IntArray, float]:
    """A record interpolated onto even times, which skip its pauses.

    The result is the times [s], the elevation [m], the next original row at each time, and the
    step.
    """
    rows = np.flatnonzero(np.isfinite(times + elevation))
    known, first = np.unique(times[rows], return_index=True)
    steps = np.diff(known)
    dt, is_pause = float(np.median(steps)), steps > 3 * np.quantile(steps, 0.95)
    pieces = np.split(known, np.flatnonzero(is_pause) + 1)
    even = np.concatenate([np.arange(piece[0], piece[-1], dt) for piece in pieces])
    nearest = rows[first][np.minimum(np.searchsorted(known, even), len(known) - 1)]
    return even, CubicSpline(known, elevation[rows][first])(even), nearest, dt


def without_noise(values: FloatArray, step: float) -> FloatArray:
    """The `values` [time, column], sampled every `step` [s], without their high-frequency noise.

    The filter has no lag. Its cut-off is well above the frequencies of the motion, and above the
    third harmonic of their mean.
    """
    frequency = scipy.fft.rfftfreq(len(values) - 1, step)
    # The spectrum is that of the differences, which ignore a drift. A paddle's long waves are also
    # in proportion to its velocity.
    middles = (np.arange(len(values) - 1) + 0.5) / (len(values) - 1)
    window = np.sin(np.pi / 2 * np.minimum(1, 20 * np.minimum(middles, 1 - middles))) ** 2
    changes = np.diff(values, axis=0) * window[:, None]
    power = np.sum(np.abs(scipy.fft.rfft(changes, axis=0)) ** 2, axis=1)
    white = np.sin(np.pi * frequency * step) ** 2
    upper = slice(len(power) // 2, None)
    power = np.maximum(0, power - _ABOVE_THE_NOISE * white * np.median(power[upper] / white[upper]))
    if not power.any():
        return values
    # Above the peak the spectrum is weighted as displacement, to which short waves are in
    # proportion.
    variance = power / (frequency**2 + frequency[max(1, power.argmax())] ** 2)
    variance /= variance.sum()
    top = np.interp(_KEPT_VARIANCE, np.cumsum(variance), frequency)
    cutoff = max(_CLEARANCE * top, _LEAST_HARMONIC * (variance @ frequency), 8 * frequency[1])
    if cutoff > 0.8 * frequency[-1]:
        return values
    # A sine series goes on smoothly past each end, once the line between them is taken off.
    line = np.linspace(values[0], values[-1], len(values))
    sines = scipy.fft.dst((values - line)[1:-1], type=1, axis=0)
    ratio = np.arange(1, len(values) - 1) / (2 * step * (len(values) - 1) * cutoff)
    line[1:-1] += scipy.fft.idst(sines / (1 + ratio[:, None] ** 16), type=1, axis=0)
    return line


def resampled(own: FloatArray, values: FloatArray, times: FloatArray) -> FloatArray:
    """The `values` at their `own` times [s], interpolated to `times` by a cubic spline."""
    steps = np.diff(own)
    # A spline would swing wide between noisy samples that are close, and across a long pause.
    apart = np.r_[True, steps > 0.3 * np.median(steps)]
    paused = steps[np.searchsorted(own, times).clip(1, len(steps)) - 1] > 10 * np.median(steps)
    curved = CubicSpline(own[apart], values[apart])(times)
    return np.where(paused, np.interp(times, own, values), curved)


def rest_position(raw: FloatArray, smooth: FloatArray) -> FloatArray:
    """The paddles' rest: where they stand at first if they are still then, or else their mean."""
    spread = np.ptp(smooth, axis=0).max()
    if np.abs(raw[0]).max() < 1e-6 * spread:
        return 0 * raw[0]
    moved = np.abs(smooth - smooth[0]).max(axis=1)
    allowed = min(0.1 * spread, max(_STILL * spread, 4 * np.std(raw - smooth)))
    still, well_away = np.argmax(moved > allowed), np.argmax(moved > 0.4 * spread)
    # A sine that starts at its turning point also seems still at first. It reaches these two
    # distances at a known ratio of times, so a true rest must last longer than that.
    if still > 1.5 * well_away * math.sqrt(allowed / (0.4 * spread)) + 1:
        is_exact = np.std(raw[: still // 2 + 1] - smooth[: still // 2 + 1]) < 1e-4 * spread
        return raw[0] if is_exact else np.median(raw[:still], axis=0)
    return smooth.mean(axis=0)
