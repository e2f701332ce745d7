"""Distributions of wave height, crest and trough. Every level is in units of sigma.

r, a and b are those of `Spectrum.correlation`. docs/background/distributions.md gives the basis
of each model.
"""

import math
from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from typing import Literal

import numpy as np
from numpy.polynomial import Polynomial
from numpy.polynomial.legendre import leggauss
from numpy.typing import ArrayLike
from scipy.interpolate import CubicHermiteSpline
from scipy.special import i0e

from crestline.arrays import BoolArray, FloatArray
from crestline.waves.dispersion import GRAVITY
from crestline.waves.spectra import ursell_number

# In units of sigma. No model leaves a probability above 1e-80 beyond this level.
_FARTHEST = 40.0

Quantity = Literal["height", "crest", "trough"]

# A deep-water Stokes wave's k x crest, in powers of k x the amplitude of its first harmonic.
_STOKES_CREST = (1, 1 / 2, 3 / 8, 25 / 24, 73 / 48)


def _bisect(is_below: Callable[[FloatArray], BoolArray], top: FloatArray) -> FloatArray:
    """The point between 0 and `top` at which `is_below` turns false, to rounding error."""
    low, step = np.zeros_like(top), top
    for _ in range(56):
        step = step / 2
        low = np.where(is_below(low + step), low + step, low)
    return low


class Distribution(ABC):
    """The law of a level that is never negative. All methods take and return arrays.

    Where a formula for large waves leaves the range 0 to 1, it is held at that limit.
    """

    @abstractmethod
    def _formula(self, level: FloatArray) -> FloatArray:
        """The exceedance as published."""

    @abstractmethod
    def _decline(self, level: FloatArray) -> FloatArray:
        """Minus the derivative of the formula."""

    def exceedance(self, level: ArrayLike) -> FloatArray:
        """The probability that a wave exceeds `level`."""
        return np.clip(self._formula(_in_range(level)), 0, 1)

    def density(self, level: ArrayLike) -> FloatArray:
        """The probability density at `level`."""
        inside = _in_range(level)
        formula = self._formula(inside)
        held = (formula > 1) | (formula <= 0) | (np.asarray(level) < 0)
        return np.where(held, 0.0, self._decline(inside))

    def quantile(self, exceedance: ArrayLike) -> FloatArray:
        """The level that is exceeded with probability `exceedance`."""
        target = np.asarray(exceedance, dtype=float)
        return np.where((target >= 0) & (target <= 1), self._invert(target), np.nan)

    def _invert(self, target: FloatArray) -> FloatArray:
        return _bisect(lambda x: self.exceedance(x) > target, np.full_like(target, _FARTHEST))


def _in_range(level: ArrayLike) -> FloatArray:
    return np.clip(np.asarray(level, dtype=float), 1e-30, 1e30)


@dataclass(frozen=True)
class Weibull(Distribution):
    """factor exp(-(level / scale)^shape)."""

    scale: float
    shape: float = 2.0
    factor: float = 1.0

    def _formula(self, level: FloatArray) -> FloatArray:
        return self.factor * np.exp(-((level / self.scale) ** self.shape))

    def _decline(self, level: FloatArray) -> FloatArray:
        return self.shape / level * (level / self.scale) ** self.shape * self._formula(level)

    def _invert(self, target: FloatArray) -> FloatArray:
        with np.errstate(divide="ignore", invalid="ignore"):
            return self.scale * np.maximum(np.log(self.factor / target), 0) ** (1 / self.shape)


@dataclass(frozen=True)
class GramCharlier(Distribution):
    """exp(-x^2/2) (1 + Lambda/64 x^2 (x^2 - 4)): the envelope of a weakly non-Gaussian sea."""

    fourth_order_sum: float

    def _formula(self, level: FloatArray) -> FloatArray:
        square = level**2
        return np.exp(-square / 2) * (1 + self.fourth_order_sum / 64 * square * (square - 4))

    def _decline(self, level: FloatArray) -> FloatArray:
        square = level**2
        correction = self.fourth_order_sum / 64 * (square**2 - 8 * square + 8)
        return level * np.exp(-square / 2) * (1 + correction)


@dataclass(frozen=True)
class AsymptoticSum(Distribution):
    """sqrt((1 + r) / (2 r)) (1 + (1 - r^2) / (4 r h^2)) exp(-h^2 / (4 (1 + r)))."""

    r: float

    def _leading(self, level: FloatArray) -> FloatArray:
        return math.sqrt((1 + self.r) / (2 * self.r)) * np.exp(-(level**2) / (4 * (1 + self.r)))

    def _correction(self, level: FloatArray) -> FloatArray:
        return (1 - self.r**2) / (4 * self.r * level**2)

    def _formula(self, level: FloatArray) -> FloatArray:
        return self._leading(level) * (1 + self._correction(level))

    def _decline(self, level: FloatArray) -> FloatArray:
        from_correction = 2 * self._leading(level) * self._correction(level) / level
        return self._formula(level) * level / (2 * (1 + self.r)) + from_correction


@dataclass(frozen=True)
class AmplitudeSum(Distribution):
    """The sum of two Rayleigh amplitudes whose joint density has the parameter `r`."""

    r: float

    def _exact_density(self, level: FloatArray) -> FloatArray:
        """The joint density, integrated over amplitudes h (1 + u)/2 and h (1 - u)/2."""
        r, h = min(self.r, 1 - 1e-9), level[..., None]
        nodes, weights = leggauss(32)
        reach = np.minimum(1, 12 * math.sqrt(1 - r) / h)  # The integrand is exp(-36) by then.
        u = reach * (nodes + 1) / 2
        product = h**2 * (1 - u**2) / (4 * (1 - r**2))
        decay = np.exp(-(h**2) / (4 * (1 + r)) - (h * u) ** 2 / (4 * (1 - r)))
        return (h * reach / 2 * product * i0e(r * product) * decay) @ weights

    @cached_property
    def _log_exceedance(self) -> CubicHermiteSpline:
        levels = np.linspace(1e-30, _FARTHEST + 2, 1051)
        nodes, weights = leggauss(4)
        half = (levels[1] - levels[0]) / 2
        cells = self._exact_density(levels[:, None] + half * (nodes + 1)) @ weights * half
        tail = np.cumsum(cells[::-1])[::-1]
        return CubicHermiteSpline(
            levels, np.log(tail / tail[0]), -self._exact_density(levels) / tail
        )

    def _formula(self, level: FloatArray) -> FloatArray:
        inside = np.exp(self._log_exceedance(np.minimum(level, _FARTHEST)))
        return np.where(level > _FARTHEST, 0.0, inside)

    def _decline(self, level: FloatArray) -> FloatArray:
        return -self._log_exceedance(np.minimum(level, _FARTHEST), 1) * self._formula(level)


@dataclass(frozen=True, eq=False)
class Mapped(Distribution):
    """The law of shape(x), where x follows `base`. It ends where the shape stops rising."""

    base: Distribution
    shape: Polynomial

    @cached_property
    def _turning_point(self) -> float:
        slope = self.shape.deriv().trim(1e-12)
        turns = [root.real for root in slope.roots() if root.imag == 0 and root.real > 0]
        return min([_FARTHEST, *turns])

    def _unmapped(self, level: FloatArray) -> FloatArray:
        x = _bisect(lambda x: self.shape(x) < level, np.full_like(level, self._turning_point))
        return np.where(np.isnan(level), np.nan, x)

    def _formula(self, level: FloatArray) -> FloatArray:
        beyond = level >= self.shape(self._turning_point)
        return np.where(beyond, 0.0, self.base.exceedance(self._unmapped(level)))

    def _decline(self, level: FloatArray) -> FloatArray:
        x = self._unmapped(level)
        return self.base.density(x) / np.maximum(self.shape.deriv()(x), 1e-30)

    def _invert(self, target: FloatArray) -> FloatArray:
        return self.shape(np.minimum(self.base.quantile(target), self._turning_point))


def rayleigh_heights() -> Distribution:
    """exp(-h^2/8): a linear sea of vanishing bandwidth."""
    return Weibull(math.sqrt(8))


def rayleigh_amplitudes() -> Distribution:
    """exp(-c^2/2): the crests and troughs of a linear sea."""
    return Weibull(math.sqrt(2))


def naess_heights(a: float) -> Distribution:
    """exp(-h^2 / (4 (1 - a))) (Naess 1985)."""
    return Weibull(2 * math.sqrt(1 - a))


def boccotti_heights(a: float, b: float) -> Distribution:
    """Naess's form times (1 + b) / sqrt(2 b (1 - a)), for large heights (Boccotti 1989)."""
    return Weibull(2 * math.sqrt(1 - a), factor=(1 + b) / math.sqrt(2 * b * (1 - a)))


def tayfun_heights(r: float) -> Distribution:
    """The sum of two Rayleigh amplitudes half a mean period apart (Tayfun 1981)."""
    return AmplitudeSum(r)


def tayfun_large_heights(r: float) -> Distribution:
    """The expansion of `tayfun_heights` for large heights (Tayfun 1990)."""
    return AsymptoticSum(r)


def tayfun_leading_heights(r: float) -> Distribution:
    """The leading term of `tayfun_large_heights`: sqrt((1 + r) / (2 r)) exp(-h^2 / (4 (1 + r)))."""
    return Weibull(2 * math.sqrt(1 + r), factor=math.sqrt((1 + r) / (2 * r)))


def tayfun_exponential_heights(r: float) -> Distribution:
    """The exponential of `tayfun_large_heights` alone: exp(-h^2 / (4 (1 + r)))."""
    return Weibull(2 * math.sqrt(1 + r))


def forristall_heights() -> Distribution:
    """exp(-h^2.126 / 8.42), fitted to hurricane records (Forristall 1978)."""
    return Weibull(8.42 ** (1 / 2.126), shape=2.126)


def forristall_crests(hs: float, mean_period: float, depth: float, long_crested: bool) -> Weibull:
    """Forristall's (2000) fit to second-order seas, from Hm0 [m], Tm01 [s] and `depth` [m]."""
    steepness = 2 * math.pi * hs / (GRAVITY * mean_period**2)
    ursell = ursell_number(hs, mean_period, depth)
    alpha, beta = forristall_crest_parameters(steepness, ursell, long_crested)
    return Weibull(4 * float(alpha), shape=float(beta))


def forristall_crest_parameters(
    steepness: float | FloatArray, ursell: float | FloatArray, long_crested: bool
) -> tuple[FloatArray, FloatArray]:
    """The Weibull scale, over Hm0, and the shape of Forristall's (2000) crests."""
    if long_crested:
        alpha = 0.3536 + 0.2892 * steepness + 0.1060 * ursell
        beta = 2 - 2.1597 * steepness + 0.0968 * ursell**2
    else:
        alpha = 0.3536 + 0.2568 * steepness + 0.0800 * ursell
        beta = 2 - 1.7912 * steepness - 0.5302 * ursell + 0.284 * ursell**2
    return np.asarray(alpha), np.asarray(beta)


def second_order_crests(mu: float) -> Distribution:
    """x + mu x^2/2 for a Rayleigh amplitude x; `mu` is a third of the skewness (Tayfun 1980)."""
    return Mapped(rayleigh_amplitudes(), Polynomial([0, 1, mu / 2]))


def second_order_troughs(mu: float) -> Distribution:
    """x - mu x^2/2 for a Rayleigh amplitude x."""
    return second_order_crests(-mu)


def stokes_rayleigh(quantity: Quantity, steepness: float, order: int = 5) -> Distribution:
    """Deep-water Stokes waves of `order` 1 to 5 whose first harmonic is a Rayleigh amplitude.

    `steepness` is sigma times the wavenumber of the mean frequency (after Dawson 2004).
    """
    terms = list(enumerate(_STOKES_CREST[:order]))
    crest = Polynomial([0, *(term * steepness**power for power, term in terms)])
    trough = Polynomial([0, *(term * (-steepness) ** power for power, term in terms)])
    shapes = {"height": crest + trough, "crest": crest, "trough": trough}
    return Mapped(rayleigh_amplitudes(), shapes[quantity])


def gram_charlier_heights(fourth_order_sum: float) -> Distribution:
    """exp(-h^2/8) (1 + Lambda/1024 h^2 (h^2 - 16)), with Lambda = l40 + 2 l22 + l04."""
    return Mapped(GramCharlier(fourth_order_sum), Polynomial([0, 2]))


def gram_charlier_crests(fourth_order_sum: float, mu: float) -> Distribution:
    """Second-order crests, with a Gram-Charlier amplitude in place of Rayleigh's."""
    return Mapped(GramCharlier(fourth_order_sum), Polynomial([0, 1, mu / 2]))


def gram_charlier_troughs(fourth_order_sum: float, mu: float) -> Distribution:
    """Second-order troughs, with a Gram-Charlier amplitude in place of Rayleigh's."""
    return gram_charlier_crests(fourth_order_sum, -mu)


def mori_janssen_heights(excess_kurtosis: float) -> Distribution:
    """Gram-Charlier heights with the narrow-band Lambda = 8 l40/3 (Mori & Janssen 2006)."""
    return gram_charlier_heights(8 * excess_kurtosis / 3)
