"""Scoring simulated records against measured ones."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from crestline.arrays import FloatArray

Record = tuple[FloatArray, FloatArray]  # times [s] and elevation [m]


class Score(NamedTuple):
    """How well a simulated record matches a measured one."""

    correlation: float
    rms_error_m: float
    rms_ratio: float  # the simulated rms over the measured
    crest_ratio: float


def overlap(simulated: Record, measured: Record, shift: float) -> tuple[FloatArray, ...]:
    """The simulated times that both cover, and both elevations. `shift` [s] delays the measured."""
    times = simulated[0]
    shared = (times >= measured[0][0] + shift) & (times <= measured[0][-1] + shift)
    return times[shared], simulated[1][shared], np.interp(times[shared] - shift, *measured)


def score(simulated: Record, measured: Record, shift: float = 0.0) -> Score | None:
    """The match over the time that both records cover, or None if either is still then."""
    _, ours, theirs = overlap(simulated, measured, shift)
    if len(ours) < 4 or not np.ptp(ours) or not np.ptp(theirs):
        return None
    ours, theirs = ours - ours.mean(), theirs - theirs.mean()
    return Score(
        correlation=float(np.corrcoef(ours, theirs)[0, 1]),
        rms_error_m=float(np.std(ours - theirs)),
        rms_ratio=float(ours.std() / theirs.std()),
        crest_ratio=float(ours.max() / theirs.max()),
    )


def best_shift(times: FloatArray, simulated: FloatArray, measured: Sequence[Record]) -> float:
    """The one delay [s] of all the `measured` records that best fits `simulated` [gauge, time].

    Laboratories' clocks seldom start with the paddle. The records must keep half their overlap.
    """
    from scipy.signal import correlate

    step = times[1] - times[0]
    first, last = min(own[0] for own, _ in measured), max(own[-1] for own, _ in measured)
    even = first + step * np.arange(math.floor((last - first) / step) + 1)
    shifts = times[0] - first + step * np.arange(1 - len(even), len(times))
    fit, ones, other_ones = np.zeros(len(shifts)), np.ones(len(times)), np.ones(len(even))
    for ours, record in zip(simulated, measured, strict=True):
        theirs = np.interp(even, *record, 0, 0)
        sizes = correlate(ours**2, other_ones) + correlate(ones, theirs**2)
        # A gauge that was wired the wrong way round must not pull the others out of step.
        agreement = correlate(ours, theirs) / np.maximum(sizes, max(0.25 * sizes.max(), 1e-300))
        fit += np.maximum(agreement, 0)
    fit[correlate(ones, other_ones) < min(len(times), len(even)) / 2] = 0
    top = int(np.clip(fit.argmax(), 1, len(fit) - 2))
    left, middle, right = fit[top - 1 : top + 2]
    bend = 2 * middle - left - right
    return float(shifts[top] + step * np.clip((right - left) / (2 * bend), -1, 1)) if bend else 0.0


def harmonics(times: FloatArray, elevation: FloatArray, period: float, count: int) -> FloatArray:
    """Amplitudes [harmonic, ...] of the first `count` harmonics, fitted by least squares.

    `elevation` [m] has time on its last axis, and `period` [s] is that of the first harmonic.
    """
    phase = 2 * np.pi / period * np.outer(times, np.arange(1, count + 1))
    basis = np.column_stack([np.cos(phase), np.sin(phase), np.ones(len(times))])
    fitted = np.linalg.lstsq(basis, elevation.T, rcond=None)[0]
    return np.hypot(fitted[:count], fitted[count:-1])
