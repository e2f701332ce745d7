"""The distribution of the largest wave: of a sea state, of a storm, and of a return period.

After Tromans and Vanderschuren, a storm counts once however many of its waves pass a level. The
fitted tail says how high storms peak, and the record's own storms how they rise and fall.
"""

import math
from dataclasses import dataclass
from functools import cache
from typing import NamedTuple

import numpy as np
from scipy.ndimage import gaussian_filter1d
from scipy.optimize import brentq

from crestline.arrays import FloatArray, IntArray
from crestline.stats.distributions.models import (
    Weibull,
    forristall_crest_parameters,
    forristall_heights,
)
from crestline.stats.longterm.pareto import SEPARATION, StormRecord, Tail
from crestline.stats.longterm.sea_states import SeaStates
from crestline.waves.dispersion import GRAVITY, wavenumber
from crestline.waves.spectra import jonswap

INTERVAL = {"low": 0.05, "median": 0.5, "high": 0.95}  # probabilities of not being exceeded
# Forristall's crests were fitted to seas far from breaking. In steeper seas his Weibull shape falls
# towards zero, so it is held at this limit.
_LOWEST_SHAPE = 1.0

# A storm of a given peak takes its history from the tenth of the recorded storms whose peaks are
# nearest, but from no fewer or more than these.
_LIKE_STORMS = (20, 60)
_FELT = 0.6  # A sea under this share of its storm's peak adds nothing to the largest wave.
_RARITY_STEP = 0.25
_RARER = 7.0  # Storms are included down to exp(-7) times the rate of the longest return period.
# The limits of p, where a storm's periods scale as Hs^p. With p = 0.5 its steepness is constant.
_PERIOD_POWERS = (0.0, 0.6)


@cache
def h13_over_hm0() -> float:
    """The mean of the highest third of Forristall's heights, in Hm0: 0.943."""
    shares = (np.arange(100_000) + 0.5) / 300_000
    return float(forristall_heights().quantile(shares).mean() / 4)


@dataclass(frozen=True, eq=False)
class WaveLaws:
    """One wave of each sea state exceeds x [m] with probability exp(-(x / scale)^shape).

    Waves are taken as independent, and come every `period` [s].
    """

    scale: FloatArray
    shape: FloatArray
    period: FloatArray

    def __getitem__(self, rows: slice) -> "WaveLaws":
        return WaveLaws(self.scale[rows], self.shape[rows], self.period[rows])

    def largest(self, duration: float, probability: float) -> FloatArray:
        """The level [m] that each sea state stays below for `duration` [s] with `probability`."""
        exceedance = -np.expm1(math.log(probability) * self.period / duration)
        return self.scale * (-np.log(exceedance)) ** (1 / self.shape)

    def log_below(self, level: float, durations: FloatArray) -> FloatArray:
        """The log of the probability that no wave of each sea state exceeds `level` [m]."""
        exceedance = np.exp(-((level / self.scale) ** self.shape))
        return durations / self.period * np.log1p(-np.minimum(exceedance, 1 - 1e-16))

    def largest_of_all(self, durations: FloatArray, probability: float) -> float:
        """The level [m] that no wave of any sea state exceeds, with `probability`."""
        target = math.log(probability)
        return brentq(
            lambda x: self.log_below(x, durations).sum() - target, 0, 50 * self.scale.max()
        )


def height_laws(seas: SeaStates) -> WaveLaws:
    """Forristall's (1978) heights, which need no spectrum."""
    law = forristall_heights()
    assert isinstance(law, Weibull)
    return WaveLaws(law.scale * seas.hm0 / 4, np.full(len(seas), law.shape), seas.tz)


def crest_laws(seas: SeaStates, depth: float) -> WaveLaws:
    """Forristall's (2000) second-order crests of a short-crested sea."""
    usual = jonswap(1.0, 1.0)
    mean_periods = seas.tz * usual.mean_period / usual.zero_crossing_period
    steepness = 2 * np.pi * seas.hm0 / (GRAVITY * mean_periods**2)
    ursell = seas.hm0 / (wavenumber(2 * np.pi / mean_periods, depth) ** 2 * depth**3)
    alpha, beta = forristall_crest_parameters(steepness, ursell, long_crested=False)
    return WaveLaws(alpha * seas.hm0, np.maximum(beta, _LOWEST_SHAPE), seas.tz)


class _Storms(NamedTuple):
    """Rows of the series, with the factors on their heights and periods, by storm."""

    rows: IntArray
    height_factor: FloatArray
    period_factor: FloatArray
    storm: IntArray  # from 0
    rates: FloatArray  # how often each storm occurs in a year


@dataclass(frozen=True, eq=False)
class Climate:
    """The sea states of every possible storm.

    Each sea state `lasts` a time [s] and belongs to the numbered `storm`, which has a yearly rate.
    """

    seas: SeaStates
    lasts: FloatArray
    storm: IntArray
    rates: FloatArray

    def return_value(self, laws: WaveLaws, years: float) -> float:
        """The level [m] that a storm's largest wave passes once in `years`."""

        def surplus(level: float) -> float:
            hazard = np.bincount(self.storm, -laws.log_below(level, self.lasts), len(self.rates))
            return math.log(years * self.rates @ -np.expm1(-hazard) + 1e-300)

        return brentq(surplus, laws.scale.min(), 50 * laws.scale.max(), rtol=1e-6)

    def likeliest_sea(self, laws: WaveLaws, level: float) -> tuple[float, float]:
        """Hm0 [m] and Tp [s] in which a storm's largest wave most often comes to `level` [m]."""
        hazard = -laws.log_below(level, self.lasts)
        none_higher = np.exp(-np.bincount(self.storm, hazard, len(self.rates)))
        at_level = hazard * laws.shape * (level / laws.scale) ** laws.shape
        weight = at_level * (self.rates * none_higher)[self.storm]
        height = np.log(self.seas.hm0)
        edges = np.arange(height.min() - 0.2, height.max() + 0.2, 0.002)
        sums = [np.histogram(height, edges, weights=weight * v)[0] for v in (1, self.seas.tp)]
        density, period = gaussian_filter1d(sums, sigma=20)
        top = int(np.argmax(density / np.exp(edges[1:])))
        return math.exp(edges[top : top + 2].mean()), float(period[top] / density[top])


class StormShapes:
    """The recorded storms over a tail's threshold, which can be scaled to any peak."""

    def __init__(self, record: StormRecord, tail: Tail) -> None:
        self.record, self.tail = record, tail
        seas, peaks = record.seas, record.peak_rows(tail.threshold)
        self._peak_rows = peaks
        spans = np.array([(rows.start, rows.stop - 1) for rows in record.storms(tail.threshold)])
        first = np.searchsorted(seas.time, seas.time[spans[:, 0]] - SEPARATION / 2)
        last = np.searchsorted(seas.time, seas.time[spans[:, 1]] + SEPARATION / 2, side="right")
        self._spans = [np.arange(*ends) for ends in zip(first, last, strict=True)]
        slope = np.polyfit(np.log(seas.hs[peaks]), np.log(seas.tz[peaks]), 1)[0]
        self._power = float(np.clip(slope, *_PERIOD_POWERS))
        steepness = seas.hs[peaks] / seas.tz[peaks] ** 2
        self._steepness = steepness / steepness.max()

    def peak_period(self, peak: float) -> float:
        """The usual Tp [s] of a storm whose Hs reaches `peak` [m]."""
        like, _, period_factor = self._scaled_to(peak)
        return float(np.mean(self.record.seas.tp[self._peak_rows[like]] * period_factor))

    def climate(self, longest: float) -> Climate:
        """All storms that matter to return periods of up to `longest` years."""
        tail, seas = self.tail, self.record.seas
        edges = np.arange(0, math.log(tail.rate * longest) + _RARER, _RARITY_STEP)
        rates = -tail.rate * np.diff(np.exp(-edges))
        middles = edges[:-1] + _RARITY_STEP / 2 - _RARITY_STEP**2 / 12  # where their mass lies
        parts = [self._lesser_storms(), *map(self._storms_of, tail.level(middles), rates)]
        rows, height, period, storm, all_rates = map(np.concatenate, zip(*parts, strict=True))
        firsts = np.cumsum([0, *(len(part.rates) for part in parts[:-1])])
        storm += np.repeat(firsts, [len(part.rows) for part in parts])
        heights = (values[rows] * height for values in (seas.hs, seas.hm0))
        periods = (values[rows] * period for values in (seas.tp, seas.tz))
        scaled = SeaStates(seas.time[rows], *heights, *periods)
        return Climate(scaled, self.record.coverage[rows], storm, all_rates)

    def _scaled_to(self, peak: float) -> tuple[IntArray, FloatArray, FloatArray]:
        """The storms most like `peak` [m], and the factors on their heights and periods."""
        count = np.clip(len(self.tail.peaks) // 10, *_LIKE_STORMS)
        like = np.argsort(np.abs(self.tail.peaks - peak))[:count]
        height = peak / self.tail.peaks[like]
        # No storm is made steeper than the steepest on record.
        period = np.maximum(height**self._power, np.sqrt(height * self._steepness[like]))
        return like, height, period

    def _storms_of(self, peak: float, rate: float) -> _Storms:
        """Recorded storms scaled to `peak` [m], which share a yearly `rate` equally."""
        like, height, period = self._scaled_to(peak)
        hs = self.record.seas.hs
        rows = [self._spans[n][hs[self._spans[n]] > _FELT * self.tail.peaks[n]] for n in like]
        storm = np.repeat(np.arange(len(like)), list(map(len, rows)))
        rates = np.full(len(like), rate / len(like))
        return _Storms(np.concatenate(rows), height[storm], period[storm], storm, rates)

    def _lesser_storms(self) -> _Storms:
        """The seas under the threshold, unscaled, in spells that each count as a storm."""
        seas = self.record.seas
        felt = seas.hs > _FELT * self.tail.threshold
        felt[np.concatenate(self._spans)] = False
        rows = np.flatnonzero(felt)
        _, first, spell = np.unique(
            seas.time[rows] // SEPARATION, return_index=True, return_inverse=True
        )
        same = np.ones(len(rows))
        return _Storms(rows, same, same, spell, self.record.yearly_weight[rows[first]])
