"""Telling false samples from real extreme waves.

Size alone cannot: Draupner's crest is 6.2 sigma high and its front is twelve times as steep as
the record's usual slope. But a real wave is built up over several samples, and a spike is not.
"""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from crestline.arrays import BoolArray, FloatArray, IntArray

# In sigma. The highest crests that have been measured in a sea are below 8.
EXCURSION = 9.0
_LESSER_EXCURSION, _SEVERAL = 5.5, 3
_RINGING = 4.0  # in sigma: half waves above this, next to an excursion, belong to it
_CALM = 0.01  # m of sigma: below it there is no sea, and a lone large wave is a group in a tank

_SUSPECT = 8.0  # times the usual miss of a cubic through a sample's neighbours
_ISOLATED = 4.0  # times the misses that remain nearby once the spike is mended
_JUMP = 6.0  # times the usual step between samples
_ABRUPT = 3.0  # times the steps around the jump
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
    suspects = np.flatnonzero(np.abs(miss) > np.maximum(_SUSPECT * spread(miss), sigma))
    mended = _around(elevation, suspects, _REACH)
    mended[:, _REACH] -= miss[suspects]
    remaining = np.fmax.reduce(np.abs(_cubic_miss(mended)), axis=1)
    spikes = suspects[np.abs(miss[suspects]) > _ISOLATED * remaining]
    return covered(spikes, spikes + 1, len(elevation))


def jumps_and_returns(elevation: FloatArray, sigma: FloatArray, longest: float) -> BoolArray:
    """Samples between an abrupt jump and an abrupt return at most `longest` samples later.

    The front of a breaking wave is abrupt too, but its back is not.
    """
    steps = np.diff(elevation)
    size = np.abs(steps)
    jumps = np.flatnonzero(size > np.maximum(_JUMP * spread(steps), 1.5 * sigma[1:]))
    nearby = np.nanmedian(_around(size, jumps, 3), axis=1) if len(jumps) else 0
    jumps = jumps[size[jumps] > _ABRUPT * nearby]
    out, back = jumps[:-1], jumps[1:]
    paired = (steps[out] * steps[back] < 0) & (back - out <= longest)
    # Between two spikes lie a return and then a jump, around samples that are good.
    paired &= np.abs(elevation[out + 1]) + np.abs(elevation[back]) > np.abs(
        elevation[out]
    ) + np.abs(elevation[back + 1])
    # At the edge of a gap or of the record, only one of the two can be seen.
    blank = np.r_[True, np.isnan(elevation), True]
    outwards = np.abs(elevation[jumps + 1]) > np.abs(elevation[jumps])
    at_edge = np.r_[jumps[outwards & blank[jumps + 3]] + 1, jumps[~outwards & blank[jumps]]]
    starts, ends = np.r_[out[paired] + 1, at_edge], np.r_[back[paired] + 1, at_edge + 1]
    return covered(starts, ends, len(elevation))


def excursions(elevation: FloatArray, sigma: FloatArray, reach: float) -> BoolArray:
    """Half waves higher or deeper than any sea makes, however smooth, with their ringing.

    A GPS buoy that loses its fix draws such waves, of every size. So once a record has shown
    several, lesser ones within `reach` samples of one are not trusted either.
    """
    size = np.nan_to_num(np.abs(elevation)) / np.where(sigma > _CALM, sigma, np.inf)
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
