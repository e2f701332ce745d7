"""Blind prediction: the distribution of the largest wave of a sea state, a storm or a series."""

import math
from dataclasses import dataclass
from functools import cache

import numpy as np
from scipy.optimize import brentq

from crestline.arrays import FloatArray
from crestline.stats.distributions.families import Weibull
from crestline.stats.distributions.models import forristall_crest_parameters, forristall_heights
from crestline.stats.longterm.sea_states import SeaStates
from crestline.waves.dispersion import GRAVITY, wavenumber
from crestline.waves.spectra import jonswap

INTERVAL = {"low": 0.05, "median": 0.5, "high": 0.95}  # probabilities of not being exceeded
# Forristall's crests were fitted to seas far from breaking; beyond, the shape falls to nothing.
_LOWEST_SHAPE = 1.0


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
        """The level [m] that all of them stay below with `probability`, each over its duration."""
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
