"""Quality control of a measured record: which samples to leave out, and why.

Size alone cannot tell a false sample from a real extreme wave. Draupner's crest is 6.2 sigma high,
and its front is twelve times as steep as the record's usual slope. But a real wave builds up over
several samples, and a spike does not.
"""

import warnings
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from scipy.interpolate import make_interp_spline
from scipy.ndimage import maximum_filter1d

from crestline.arrays import BoolArray, FloatArray, IntArray

_QUIET = 0.1  # of the waves' amplitude: the surface of still water stays within this
_FAINT = 0.02  # of the amplitude: the smallest wave that counts in a record with little noise
_SHORTEST = 2.0  # periods. A sea's own lulls are shorter.
# Even a calm sea is rougher than this. It is in metres, or a share of an amplitude over 1 m.
_RIPPLES = 0.005
_OFF_LEVEL = 0.3  # of the amplitude: a sensor that is held further from the mean level is stuck

_WAVES_PER_LEVEL = 20  # the number of waves over which the mean level is taken
_WAVES_PER_SIGMA = 100  # the number of waves over which sigma is taken
_DRIFT = 0.2  # of sigma: a level that moves less than this adds under 2 % to Hm0
_HELD_SAMPLES = 5

# A half wave beyond this many sigma is false. The highest crests measured in a sea are below 8.
EXCURSION = 9.0
_LESSER_EXCURSION, _SEVERAL = 5.5, 3
_RINGING = 4.0  # in sigma: half waves above this, next to an excursion, belong to it
_CALM = 0.01  # m of sigma: below it there is no sea, and a lone large wave is a group in a tank

_SUSPECT = 8.0  # times a sample's usual distance from the cubic through its neighbours
_ISOLATED = 4.0  # times the distances that remain nearby once the spike is corrected
_DEEP_TROUGH = 2.0  # in sigma
_JUMP = 6.0  # times the usual step between samples
_ABRUPT = 3.0  # times the steps around the jump
# A jump is only part of a slope if the step beside it goes the same way by this share of it.
_GRADUAL = 0.35
_CLIFF = 4.0  # in sigma: a jump that is false even without a return. Draupner's is 3.
_REACH = 8  # samples looked at on each side


@dataclass(frozen=True, eq=False)
class Screened:
    """A record about its mean level, with the samples that are bad for each reason."""

    elevation: FloatArray  # m, bad samples included
    faults: dict[str, BoolArray]  # no sample is under two reasons
    drift: float  # m: the range of a moving level that was removed, or else 0
    period: float  # s: a rough peak period that tide, noise and spikes do not upset

    @cached_property
    def bad(self) -> BoolArray:
        return np.logical_or.reduce(list(self.faults.values()))

    @property
    def still(self) -> BoolArray:
        return self.faults.get("still", np.zeros(len(self.elevation), bool))


def screen(
    times: FloatArray,
    elevation: FloatArray,
    dt: float,
    marked: Mapping[str, BoolArray],
    despike: bool = True,
    trim: bool = True,
) -> Screened:
    """Find the faults of an evenly sampled record [m], beyond those already `marked` by reason.

    With `trim`, still water before and after the waves is left out too.
    """
    faults: dict[str, BoolArray] = {}
    clean = elevation.copy()
    taken = np.zeros(len(clean), bool)

    def leave_out(reason: str, samples: BoolArray) -> None:
        faults[reason] = faults.get(reason, False) | (samples & ~taken)
        taken[samples] = True
        clean[samples] = np.nan

    for reason, samples in marked.items():
        leave_out(reason, samples)
    leave_out("missing", np.isnan(elevation))
    period = samples_per_wave(clean)
    with_flats = clean.copy()  # A jump to or from a held value is still a jump.
    for reason, samples in held_stretches(clean, period).items():
        leave_out(reason, samples)
    if despike and np.sum(~taken) > _HELD_SAMPLES:
        # Single precision is ample about the mean level, and halves the memory of these tests.
        level = _level(times, clean, dt, period, np.nanmedian)
        with_flats = np.clip(with_flats - level, -1e15, 1e15).astype(np.float32)

        def remaining() -> FloatArray:
            return np.where(taken, np.float32(np.nan), with_flats)

        sigma = _local_sigma(remaining(), period).astype(np.float32)
        leave_out("spike", jumps_and_returns(with_flats, sigma, max(period, 4)))
        leave_out("spike", lone_spikes(remaining(), sigma))
        leave_out("excursion", excursions(remaining(), sigma, _WAVES_PER_SIGMA * period))
    if taken.all():
        return Screened(elevation, faults, 0.0, period * dt)
    if trim:
        still = still_water(np.where(faults["flat"], elevation, clean), period)
        for reason in ("flat", "spike"):  # Still water is rightly flat, and its noise is no spike.
            if reason in faults:
                taken[still & faults[reason]] = False
                faults[reason] &= ~still
        leave_out("still", still)
    level = _level(times, clean, dt, period, np.nanmean)
    good, level_at_good = clean[~taken], level[~taken]
    about_level = good - level_at_good
    if level_at_good.std() > _DRIFT * about_level.std():
        drift = float(np.ptp(level_at_good))
        return Screened(elevation - level - about_level.mean(), faults, drift, period * dt)
    return Screened(elevation - good.mean(), faults, 0.0, period * dt)


def samples_per_wave(elevation: FloatArray) -> float:
    """A rough period in samples: twice the first lag at which samples differ the most."""
    lags = np.unique(np.geomspace(1, max(len(elevation) // 4, 1), 100).astype(int))
    places = np.random.default_rng(0).integers(max(len(elevation), 1), size=20_000)
    best_lag, best = 1, 0.0
    for lag in lags:
        first = places[places + lag < len(elevation)]
        changes = np.abs(elevation[first + lag] - elevation[first])
        changes = np.sort(changes[changes > 0])
        change = changes[: 1 + int(0.98 * len(changes))].mean() if len(changes) else 0.0
        if change < 0.96 * best:
            break
        if change > 1.01 * best:
            best_lag, best = lag, change
    return 2.0 * best_lag


def held_stretches(elevation: FloatArray, period: float) -> dict[str, BoolArray]:
    """Where the sensor held one value: at the end of its range ("clipped"), or elsewhere ("flat").

    Rounding flattens the top of a finely sampled crest too, but that ends in a small step.
    """
    steps = np.abs(np.diff(elevation))
    starts, ends = runs(steps == 0)
    samples = ends - starts + 1
    resolution = steps[steps > 0].min(initial=np.inf)
    padded = np.r_[0, steps, 0]
    jump = np.fmax(padded[starts], padded[ends + 1])
    is_long = samples >= np.where(jump > 2.5 * resolution, period / 2, 2 * period)
    is_sudden = jump > max(8 * resolution, spread(steps))
    flat = (samples >= _HELD_SAMPLES) & (is_long | is_sudden)
    limits = np.fmin.reduce(elevation), np.fmax.reduce(elevation)
    at_limit = np.isin(elevation[starts], limits) & (samples >= 3) & (jump > 8 * resolution)
    clipped = np.isin(elevation, elevation[starts[at_limit]] if at_limit.sum() >= 3 else [])
    return {"clipped": clipped, "flat": covered(starts[flat], ends[flat] + 1, len(elevation))}


def still_water(elevation: FloatArray, period: float) -> BoolArray:
    """The quiet samples at each end of a record [m], whose waves take `period` samples."""
    still, size = np.zeros(len(elevation), bool), max(round(period), 4)
    good = np.flatnonzero(np.isfinite(elevation))
    if len(good) < (_SHORTEST + 1) * size:
        return still
    values = elevation[good]
    blocks = values[: len(values) // size * size].reshape(-1, size)
    if not (variance := blocks.var(axis=1)).any():
        return still
    # Weighted by energy, so that the length of the still water does not count.
    weights = variance / variance.sum()
    amplitude, level = np.sqrt(2 * weights @ variance), weights @ blocks.mean(axis=1)
    before, after = (_quiet_start(v, size, amplitude, level) for v in (values, values[::-1]))
    if before + after < len(good):
        still[: good[before] if before else 0] = True
        still[good[-after - 1] + 1 if after else len(still) :] = True
    return still


def _quiet_start(values: FloatArray, size: int, amplitude: float, level: float) -> int:
    """How many samples of still water precede the first half wave."""
    rest = np.median(values[: round(_SHORTEST * size)])
    if abs(rest - level) > _OFF_LEVEL * amplitude:
        return 0
    away = values - rest
    first = int(np.argmax(np.abs(away) > _QUIET * amplitude))
    if first < _SHORTEST * size or np.median(np.abs(away[:first])) > _RIPPLES * max(amplitude, 1):
        return 0
    # Step back over the small waves that lead the train, until a whole period holds only noise.
    noise = np.abs(away[: round(_SHORTEST * size)]).max()
    stirred = np.flatnonzero(np.abs(away[:first]) > max(_FAINT * amplitude, 2 * noise))
    stirred = np.append(stirred, first)
    first = stirred[np.flatnonzero(np.diff(stirred, prepend=-size - 1) > size)[-1]]
    at_rest = np.flatnonzero(away[:first] * np.sign(away[first]) <= 0)
    return int(at_rest.max(initial=first - size // 2)) + 1


def _by_block(
    values: FloatArray, size: float, average: Callable[..., FloatArray]
) -> tuple[FloatArray, FloatArray]:
    """The middle index and the `average` of each block that is at least half filled."""
    count = max(round(len(values) / size), 1)
    length = len(values) // count
    starts = np.linspace(0, len(values) - length, count).astype(int)
    blocks = np.lib.stride_tricks.sliding_window_view(values, length)[starts]
    filled = np.isfinite(blocks).mean(axis=1)
    kept = filled >= filled.max() / 2
    with warnings.catch_warnings(action="ignore"):  # A burst may be empty.
        return starts[kept] + (length - 1) / 2, np.nan_to_num(average(blocks[kept], axis=1))


def _level(
    times: FloatArray,
    elevation: FloatArray,
    dt: float,
    period: float,
    average: Callable[..., FloatArray],
) -> FloatArray:
    """The slowly moving mean level. It starts afresh after a pause, in which the tide runs on."""
    size = max(_WAVES_PER_LEVEL * period, 100)
    pauses = np.flatnonzero(np.abs(np.diff(times)) > size * dt) + 1
    levels = []
    for burst in np.split(elevation, pauses):
        middles, means = _by_block(burst, size, average)
        if len(means) > 1:  # The trend runs on for half a block at each end.
            ends = middles[[0, -1]] + [-size / 2, size / 2]
            first, last = make_interp_spline(middles, means, k=1)(ends)
            middles, means = np.r_[ends[0], middles, ends[1]], np.r_[first, means, last]
        levels.append(np.interp(np.arange(len(burst), dtype=float), middles, means))
    return np.concatenate(levels)


def _local_sigma(elevation: FloatArray, period: float) -> FloatArray:
    """A robust sigma [m] along the record. It is the highest nearby, to allow for a rising sea."""
    middles, sizes = _by_block(np.abs(elevation), _WAVES_PER_SIGMA * period, np.nanmedian)
    return np.interp(np.arange(len(elevation)), middles, maximum_filter1d(sizes, 3) / 0.6745)


def spread(values: FloatArray) -> float:
    """The standard deviation of Gaussian `values` about zero, unaffected by their outliers."""
    size = np.abs(values[:: 1 + len(values) // 200_000])
    size = size[np.isfinite(size)]
    return float(np.quantile(size, 0.8) / 1.2816) if len(size) else 0.0


def runs(mask: BoolArray) -> tuple[IntArray, IntArray]:
    """The index at which each run of true values starts, and the index after its end."""
    edges = np.flatnonzero(np.diff(mask, prepend=False, append=False))
    return edges[::2], edges[1::2]


def covered(starts: IntArray, ends: IntArray, length: int) -> BoolArray:
    """A mask that is true from each start up to its end."""
    change = np.zeros(length + 1, np.int32)
    np.add.at(change, starts, 1)
    np.add.at(change, ends, -1)
    return np.cumsum(change[:-1], dtype=np.int32) > 0


def _around(values: FloatArray, places: IntArray, reach: int) -> FloatArray:
    """The window of `reach` values on each side of each of `places`, padded with NaN."""
    return sliding_window_view(np.pad(values, reach, constant_values=np.nan), 2 * reach + 1)[places]


def _cubic_miss(x: FloatArray) -> FloatArray:
    """How far each sample, but two at each end, lies from the cubic through its neighbours."""
    return np.diff(x, 4) / 6


def lone_spikes(elevation: FloatArray, sigma: FloatArray) -> BoolArray:
    """Single samples that lie over `sigma` [m] off a surface that is smooth without them."""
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
    # At the edge of a gap or of the record, either the jump or the return is hidden.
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
