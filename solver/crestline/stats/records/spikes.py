"""Telling false samples from real extreme waves.

Size alone cannot: Draupner's crest is 6.2 sigma high and its front is twelve times as steep as
the record's usual slope. But a real wave is built up over several samples, and a spike is not.
"""

import numpy as np
import scipy.fft
from numpy.lib.stride_tricks import sliding_window_view

from crestline.arrays import BoolArray, FloatArray, IntArray

# In sigma. The highest crests that have been measured in a sea are below 8.
EXCURSION = 9.0
_LESSER_EXCURSION, _SEVERAL = 5.5, 3
_RINGING = 4.0  # in sigma: half waves above this, next to an excursion, belong to it
_CALM = 0.01  # m of sigma: below it there is no sea, and a lone large wave is a group in a tank

_SUSPECT = 8.0  # times the usual miss of a cubic through a sample's neighbours
_ISOLATED = 4.0  # times the misses that remain nearby once the spike is mended
_DEEP_TROUGH = 2.0  # in sigma
_JUMP = 6.0  # times the usual step between samples
_ABRUPT = 3.0  # times the steps around the jump
_GRADUAL = 0.35  # of a jump: a step this large beside it, the same way, makes it a slope
_CLIFF = 4.0  # in sigma: a jump that is false even without a return. Draupner's is 3.
_REACH = 8  # samples looked at on each side


def spread(values: FloatArray) -> float:
    """The standard deviation about zero of Gaussian `values`, whatever their largest tenth does."""
    size = np.abs(values[:: 1 + len(values) // 200_000])
    size = size[np.isfinite(size)]
    return float(np.quantile(size, 0.8) / 1.2816) if len(size) else 0.0


def runs(mask: BoolArray) -> tuple[IntArray, IntArray]:
    """Where each run of true values starts, and where it has ended."""
    edges = np.flatnonzero(np.diff(mask, prepend=False, append=False))
    return edges[::2], edges[1::2]


def covered(starts: IntArray, ends: IntArray, length: int) -> BoolArray:
    """A mask that is true from each start up to its end."""
    change = np.zeros(length + 1, np.int32)
    np.add.at(change, starts, 1)
    np.add.at(change, ends, -1)
    return np.cumsum(change[:-1], dtype=np.int32) > 0


def _around(values: FloatArray, places: IntArray, reach: int) -> FloatArray:
    return sliding_window_view(np.pad(values, reach, constant_values=np.nan), 2 * reach + 1)[places]


def _cubic_miss(x: FloatArray) -> FloatArray:
    """How far each sample, but two at each end, lies from the cubic through its neighbours."""
    return np.diff(x, 4) / 6


def lone_spikes(elevation: FloatArray, sigma: FloatArray) -> BoolArray:
    """Single samples at least `sigma` off the surface, which is smooth again without them."""
    miss = np.pad(_cubic_miss(elevation), 2)
    usual = spread(miss)
    suspects = np.flatnonzero(np.abs(miss) > np.maximum(_SUSPECT * usual, sigma))
    size, mended = np.abs(miss[suspects]), _around(elevation, suspects, _REACH)
    mended[:, _REACH] -= miss[suspects]
    is_isolated = size > _ISOLATED * np.fmax.reduce(np.abs(_cubic_miss(mended)), axis=1)
    # Coarse sampling leaves one sample on a real crest too, but deep troughs on both sides of it.
    dips = -mended * (np.sign(miss[suspects]) / np.maximum(sigma[suspects], 1e-30))[:, None]
    sides = dips[:, _REACH - 5 : _REACH], dips[:, _REACH + 1 : _REACH + 6]
    in_group = np.minimum(*(np.fmax.reduce(side, axis=1) for side in sides)) > _DEEP_TROUGH
    spikes = suspects[is_isolated & ~(in_group & (size < 3 * _SUSPECT * usual))]
    return covered(spikes, spikes + 1, len(elevation))


def jumps_and_returns(elevation: FloatArray, sigma: FloatArray, longest: float) -> BoolArray:
    """Samples between an abrupt jump and an abrupt return at most `longest` samples later.

    The front of a breaking wave is abrupt too, but its back is not.
    """
    steps = np.diff(elevation)
    usual = spread(steps)
    jumps = _abrupt(steps, np.abs(steps) > np.maximum(_JUMP * usual, 1.5 * sigma[1:]))
    outwards = np.abs(elevation[jumps + 1]) - np.abs(elevation[jumps])
    out, back = jumps[:-1], jumps[1:]
    opposed = (steps[out] * steps[back] < 0) & (back - out <= longest)
    # Between two spikes lie a return and then a jump, around samples that are good.
    paired = opposed & (outwards[:-1] > outwards[1:])
    paired |= opposed & ~np.r_[False, paired[:-1]] & ~np.r_[paired[1:], False]
    # At the edge of a gap or of the record, only one of the two can be seen.
    blank = np.r_[True, np.isnan(elevation), True]
    last, first = jumps[(outwards > 0) & blank[jumps + 3]], jumps[(outwards < 0) & blank[jumps]]
    single = np.setdiff1d(jumps, np.r_[out[paired], back[paired], last, first])
    cliffs = single[np.abs(steps[single]) > np.maximum(2 * _JUMP * usual, _CLIFF * sigma[single])]
    starts = np.r_[out[paired] + 1, last + 1, first, cliffs]
    ends = np.r_[back[paired] + 1, last + 2, first + 1, cliffs + 2]
    return covered(starts, ends, len(elevation))


def _abrupt(steps: FloatArray, is_large: BoolArray) -> IntArray:
    """The large steps that are far above those around them, and not part of a longer slope."""
    large = np.flatnonzero(is_large)
    nearby = np.nan_to_num(_around(steps, large, 3)) / steps[large, None]
    is_gradual = np.maximum(nearby[:, 2], nearby[:, 4]) > _GRADUAL
    return large[(np.median(np.abs(nearby), axis=1) < 1 / _ABRUPT) & ~is_gradual]


def excursions(elevation: FloatArray, sigma: FloatArray, reach: float) -> BoolArray:
    """Half waves higher or deeper than any sea makes, however smooth, with their ringing.

    A GPS buoy that loses its fix draws such waves, of every size. So once a record has shown
    several, lesser ones within `reach` samples of one are not trusted either.
    """
    size = np.nan_to_num(np.abs(elevation), copy=False) / np.where(sigma > _CALM, sigma, np.inf)
    if size.max() <= EXCURSION:
        return np.zeros(len(elevation), bool)
    edges = np.r_[0, np.flatnonzero(np.diff(elevation > 0)) + 1, len(elevation)]
    peaks = np.maximum.reduceat(size, edges[:-1])
    starts, ends = runs(peaks > _RINGING)
    highest = np.maximum.reduceat(peaks, starts)
    starts, ends, false = edges[starts], edges[ends], highest > EXCURSION
    if false.sum() >= _SEVERAL:
        known = starts[false]
        is_near = np.searchsorted(known, starts + reach) > np.searchsorted(known, starts - reach)
        false |= is_near & (highest > _LESSER_EXCURSION)
    return covered(starts[false], ends[false], len(elevation))


_ABOVE_THE_NOISE = 10
_KEPT_VARIANCE = 0.995
_CLEARANCE = 1.7
_LEAST_HARMONIC = 3.5


def without_noise(values: FloatArray, step: float) -> FloatArray:
    """`values` [time, column], less what lies well above all their own frequencies.

    The filter has no lag. Its cut-off is above the third harmonic of the mean frequency too.
    """
    frequency = scipy.fft.rfftfreq(len(values) - 1, step)
    # Differences do not mind a drift, and a paddle's long waves are in proportion to them.
    middles = (np.arange(len(values) - 1) + 0.5) / (len(values) - 1)
    window = np.sin(np.pi / 2 * np.minimum(1, 20 * np.minimum(middles, 1 - middles))) ** 2
    changes = np.diff(values, axis=0) * window[:, None]
    power = np.sum(np.abs(scipy.fft.rfft(changes, axis=0)) ** 2, axis=1)
    white = np.sin(np.pi * frequency * step) ** 2
    upper = slice(len(power) // 2, None)
    power = np.maximum(0, power - _ABOVE_THE_NOISE * white * np.median(power[upper] / white[upper]))
    if not power.any():
        return values
    # Short waves are in proportion to the displacement itself.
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
