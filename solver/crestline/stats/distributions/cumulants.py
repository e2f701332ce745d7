"""Skewness, kurtosis and joint cumulants: of a record, and as second-order theory expects them.

The quasi-deterministic theory (Boccotti; Fedele & Arena) says that a very large crest has the
shape of the autocorrelation, and a very high wave that of its difference at the lag of its first
minimum. Each carries the bound waves of that shape.
"""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import scipy.fft
from numpy.polynomial import Polynomial
from numpy.typing import ArrayLike

from crestline.arrays import BoolArray, ComplexArray, FloatArray
from crestline.caches import compiled
from crestline.stats.distributions.models import Distribution, Mapped, boccotti_heights
from crestline.waves.dispersion import wavenumber
from crestline.waves.second_order import interaction
from crestline.waves.spectra import Spectrum
from crestline.waves.spreading import direction_quantile

# The powers of the elevation and of its Hilbert transform in each of the `power_sums`.
POWERS = ((0, 0), (1, 0), (2, 0), (3, 0), (4, 0), (0, 2), (1, 2), (2, 2), (0, 4))

_FREQUENCIES = 128
_ANGLES = 12


@dataclass(frozen=True)
class Cumulants:
    """Normalised cumulants, which are 0 in a linear sea.

    `lmn` is of order m in the elevation and of order n in its Hilbert transform.
    """

    sigma: float  # m
    l30: float
    l12: float
    l40: float
    l22: float
    l04: float

    @classmethod
    def from_sums(cls, sums: FloatArray) -> "Cumulants":
        """The cumulants from the `power_sums` of one record, or from their total over many."""
        _, mean, x2, x3, x4, y2, xy2, x2y2, y4 = (float(each / sums[0]) for each in sums)
        variance = x2 - mean**2
        sigma = math.sqrt(variance)
        return cls(
            sigma=sigma,
            l30=(x3 - 3 * mean * x2 + 2 * mean**3) / sigma**3,
            l12=(xy2 - mean * y2) / (sigma * y2),
            l40=(x4 - 4 * mean * x3 + 6 * mean**2 * x2 - 3 * mean**4) / variance**2 - 3,
            l22=(x2y2 - 2 * mean * xy2 + mean**2 * y2) / (variance * y2) - 1,
            l04=y4 / y2**2 - 3,
        )

    @property
    def skewness(self) -> float:
        return self.l30

    @property
    def kurtosis(self) -> float:
        """The kurtosis, which is 3 for a Gaussian sea. `l40` is its excess."""
        return self.l40 + 3

    @property
    def fourth_order_sum(self) -> float:
        """Lambda, the parameter of the Gram-Charlier distributions."""
        return self.l40 + 2 * self.l22 + self.l04


def hilbert_transform(elevation: FloatArray) -> FloatArray:
    """The record with every component delayed by a quarter of its period."""
    # Padding keeps a record of prime length quick; the ends are uncertain either way.
    length = scipy.fft.next_fast_len(len(elevation), real=True)
    modes = scipy.fft.rfft(elevation - elevation.mean(), length)
    return scipy.fft.irfft(-1j * modes, length)[: len(elevation)]


@compiled()
def power_sums(elevation: FloatArray, transform: FloatArray) -> FloatArray:
    """The sums over a record of the products that `POWERS` lists."""
    x1 = x2 = x3 = x4 = y2 = xy2 = x2y2 = y4 = 0.0
    for index in range(len(elevation)):
        x, y = elevation[index], transform[index]
        xx, yy = x * x, y * y
        x1, x2, x3, x4 = x1 + x, x2 + xx, x3 + xx * x, x4 + xx * xx
        y2, xy2, x2y2, y4 = y2 + yy, xy2 + x * yy, x2y2 + xx * yy, y4 + yy * yy
    return np.array([len(elevation), x1, x2, x3, x4, y2, xy2, x2y2, y4])


def record_cumulants(elevation: FloatArray, bad: BoolArray | None = None) -> Cumulants:
    """The cumulants of a record [m] that is not flat, without its `bad` and NaN samples."""
    good = np.isfinite(elevation) if bad is None else np.isfinite(elevation) & ~bad
    centred = np.where(good, elevation - elevation[good].mean(), 0.0)
    return Cumulants.from_sums(power_sums(centred[good], hilbert_transform(centred)[good]))


def _midpoints(count: int) -> FloatArray:
    return (np.arange(count) + 0.5) / count


def _equal_shares(spectrum: Spectrum, count: int) -> FloatArray:
    """`count` frequencies [rad/s] that each stand for the same variance."""
    edges = np.linspace(spectrum.omega[0], spectrum.omega[-1], 4001)
    below = np.append(0.0, np.cumsum(spectrum.variance_between(edges)))
    return np.interp(_midpoints(count), below / below[-1], edges)


def _crossing_angles(spread: float) -> FloatArray:
    """Equally likely angles [rad] between two waves."""
    if math.isinf(spread):
        return np.zeros(1)
    directions = direction_quantile(_midpoints(200), spread)
    angles = np.arccos(np.cos(directions[:, None] - directions))
    return np.quantile(angles, _midpoints(_ANGLES))


class BoundWaves:
    """The second-order expectations of a sea of linear `spectrum`, in `depth` [m]."""

    def __init__(self, spectrum: Spectrum, depth: float, spread: float) -> None:
        self.spectrum = spectrum
        # Two sets that share no frequency, since the difference kernel jumps where they meet.
        self._first = _equal_shares(spectrum, _FREQUENCIES)
        self._second = _equal_shares(spectrum, _FREQUENCIES + 1)
        k1, k2 = wavenumber(self._first, depth)[:, None], wavenumber(self._second, depth)
        angle = _crossing_angles(spread)[:, None, None]
        pair = (k1, 0 * k1, k2 * np.cos(angle), k2 * np.sin(angle), depth)
        self._sum, self._difference = (
            interaction(*pair, sign).elevation.mean(axis=0) for sign in (1, -1)
        )

    @cached_property
    def skewness(self) -> float:
        """The skewness to leading order: 6 sigma times the mean of both kernels over all pairs."""
        return 6 * self.spectrum.sigma * float(np.mean(self._sum + self._difference))

    def _bound(self, first: ComplexArray, second: ComplexArray) -> FloatArray:
        """The bound elevation of a group, from its complex amplitudes on the two sets."""
        partners = second @ self._sum.T + second.conj() @ self._difference.T
        return np.mean(first * partners, axis=-1).real / len(self._second)

    def crest_profile(self, crest: float, time: ArrayLike) -> FloatArray:
        """The expected elevation [m] at `time` [s] from a large `crest` [m], to second order."""
        growth = max(self.skewness, 0.0) / (3 * self.spectrum.sigma)
        linear = 2 * crest / (1 + math.sqrt(1 + 2 * growth * crest))
        lag = np.asarray(time, dtype=float)[..., None]
        bound = self._bound(np.exp(-1j * self._first * lag), np.exp(-1j * self._second * lag))
        return linear * self.spectrum.autocorrelation(time) + linear**2 * bound

    def wave_profile(self, height: float, time: ArrayLike) -> FloatArray:
        """The expected elevation [m] of a large wave of linear `height` [m], cresting at 0 s."""
        _, a, _, lag = self.spectrum.correlation
        time, scale = np.asarray(time, dtype=float), height / (2 * (1 - a))
        first, second = (
            np.exp(-1j * omega * time[..., None]) * (1 - np.exp(1j * omega * lag))
            for omega in (self._first, self._second)
        )
        linear = self.spectrum.autocorrelation(time) - self.spectrum.autocorrelation(time - lag)
        return scale * linear + scale**2 * self._bound(first, second)

    def heights(self) -> Distribution:
        """Boccotti's distribution of heights, with the height that bound waves add.

        Bound waves lift crest and trough alike. Only their slope adds height, by moving the two
        extremes, and that grows as the cube of the height.
        """
        _, a, b, lag = self.spectrum.correlation
        time = lag / 100 * np.array([-1.0, 0.0, 1.0])
        upright, inverted = (
            self.wave_profile(sign * self.spectrum.sigma, time) for sign in (1, -1)
        )
        linear, bound = (upright - inverted) / 2, (upright + inverted) / 2
        gain = ((bound[2] - bound[0]) / 2) ** 2 / abs(np.diff(linear, 2)[0])
        return Mapped(boccotti_heights(a, b), Polynomial([0, 1, 0, gain / self.spectrum.sigma]))
