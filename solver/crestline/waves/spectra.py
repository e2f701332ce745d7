"""Frequency spectra of random seas, and the parameters that wave statistics take from them."""

import math
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np
import scipy.fft
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import ArrayLike

from crestline.arrays import BoolArray, ComplexArray, FloatArray
from crestline.errors import InputError
from crestline.waves.dispersion import GRAVITY, wavenumber

Band = tuple[float, float]  # in multiples of the peak frequency
WIDE_BAND: Band = (0.2, 10.0)
_NODES = 4001
_WAVES_PER_SEGMENT = 40


class Correlation(NamedTuple):
    """How a crest is tied to the next trough (Tayfun & Fedele 2007, eq. 5)."""

    r: float  # the autocorrelation's envelope at half the mean period
    a: float  # the autocorrelation at its first minimum
    b: float  # its normalised second derivative there
    lag: float  # of that minimum [s]


@dataclass(frozen=True, eq=False)
class Spectrum:
    """Variance density [m^2 s/rad] at rising `omega` [rad/s]: linear between them, zero outside."""

    omega: FloatArray
    density: FloatArray

    def __call__(self, omega: ArrayLike) -> FloatArray:
        return np.interp(np.asarray(omega, dtype=float), self.omega, self.density, 0.0, 0.0)

    def variance_between(self, edges: FloatArray) -> FloatArray:
        """The variance [m^2] in each interval of rising `edges` [rad/s]."""
        edges = np.clip(edges, self.omega[0], self.omega[-1])
        nodes = np.union1d(self.omega, edges)
        density = self(nodes)
        below = np.append(0.0, np.cumsum(np.diff(nodes) * (density[1:] + density[:-1]) / 2))
        return np.diff(below[np.searchsorted(nodes, edges)])

    def lines(self, count: int) -> tuple[FloatArray, FloatArray]:
        """The centres [rad/s] and variances [m^2] of `count` equal bins."""
        edges = np.linspace(self.omega[0], self.omega[-1], count + 1)
        return (edges[1:] + edges[:-1]) / 2, self.variance_between(edges)

    @cached_property
    def _fine_lines(self) -> tuple[FloatArray, FloatArray]:
        return self.lines(max(_NODES, len(self.omega)))

    def moment(self, order: float) -> float:
        """The integral of omega^order S(omega)."""
        omega, variance = self._fine_lines
        return float(np.sum(variance * omega**order))

    @property
    def sigma(self) -> float:
        return math.sqrt(self.moment(0))

    @property
    def hm0(self) -> float:
        return 4 * self.sigma

    @property
    def peak_omega(self) -> float:
        moving = self.omega > 0
        return float(self.omega[moving][np.argmax(self.density[moving])])

    @property
    def peak_period(self) -> float:
        return 2 * math.pi / self.peak_omega

    @property
    def mean_period(self) -> float:
        """The mean period Tm01 [s]."""
        return 2 * math.pi * self.moment(0) / self.moment(1)

    @property
    def zero_crossing_period(self) -> float:
        """The mean zero-crossing period Tm02 [s]."""
        return 2 * math.pi * math.sqrt(self.moment(0) / self.moment(2))

    @property
    def bandwidth(self) -> float:
        """Longuet-Higgins's spectral width nu, sqrt(m0 m2 / m1^2 - 1)."""
        return math.sqrt(max((self.mean_period / self.zero_crossing_period) ** 2 - 1, 0.0))

    def _transform(self, lag: ArrayLike, order: int = 0) -> ComplexArray:
        omega, variance = self._fine_lines
        weights = variance * omega**order
        return np.exp(1j * np.multiply.outer(lag, omega)) @ (weights / weights.sum())

    def autocorrelation(self, lag: ArrayLike) -> FloatArray:
        """The autocorrelation rho at `lag` [s] (Tayfun & Fedele, eq. 1)."""
        return self._transform(lag).real

    def curvature(self, lag: ArrayLike) -> FloatArray:
        """The second derivative of rho, scaled to -1 at no lag (eq. 2)."""
        return -self._transform(lag, order=2).real

    def envelope(self, lag: ArrayLike) -> FloatArray:
        """The upper envelope of rho (eq. 3 and 4)."""
        return np.abs(self._transform(lag))

    @cached_property
    def correlation(self) -> Correlation:
        lag = self._first_trough()
        r = self.envelope(self.mean_period / 2)
        return Correlation(
            float(r), float(self.autocorrelation(lag)), float(self.curvature(lag)), lag
        )

    def _first_trough(self) -> float:
        """The lag [s] of the first minimum below zero; a wind sea on swell makes others above."""
        lags = self.mean_period * np.linspace(0, 3, 97)
        rho = self.autocorrelation(lags)
        troughs = np.flatnonzero((rho[:-1] < 0) & (rho[1:] > rho[:-1]))
        lag = lags[troughs[0] if len(troughs) else np.argmin(rho)]
        for step in lags[1] / 8.0 ** np.arange(4):
            near = lag + step * np.linspace(-1, 1, 17)
            lag = near[np.argmin(self.autocorrelation(near))]
        return float(lag)

    def scaled_to(self, hm0: float) -> "Spectrum":
        return Spectrum(self.omega, self.density * (hm0 / self.hm0) ** 2)

    def within(self, low: float, high: float) -> "Spectrum":
        """The part between two frequencies [rad/s]."""
        omega = np.unique(np.clip(self.omega, low, high))
        return Spectrum(omega, self(omega))


def ursell_number(hs: float, mean_period: float, depth: float) -> float:
    """Hs / (k^2 d^3), with k at the `mean_period` [s]: how much shallow water matters to a sea."""
    return hs * depth**-3.0 / float(wavenumber(2 * math.pi / mean_period, depth)) ** 2


def peak_enhancement(u: ArrayLike, gamma: ArrayLike) -> FloatArray:
    """JONSWAP's factor on the Pierson-Moskowitz shape, at `u` times the peak frequency."""
    u = np.asarray(u, dtype=float)
    width = np.where(u <= 1, 0.07, 0.09)
    return np.asarray(gamma) ** np.exp(-((u - 1) ** 2) / (2 * width**2))


def _peaked(scale: float, tp: float, gamma: float, band: Band, power: int = 5) -> Spectrum:
    """`scale` u^-power exp(-1.25 u^-4) gamma^g(u), where u is omega over its peak value."""
    # Below a tenth of the peak frequency the exponential is zero in double precision.
    u = np.union1d(np.geomspace(max(band[0], 0.1), band[1], _NODES), np.clip(1.0, *band))
    shape = u**-power * np.exp(-1.25 * u**-4) * peak_enhancement(u, gamma)
    return Spectrum(2 * math.pi / tp * u, scale * shape)


def jonswap(hs: float, tp: float, gamma: float = 3.3, band: Band = WIDE_BAND) -> Spectrum:
    """JONSWAP with peak period `tp` [s], scaled so that Hm0 within the band is `hs` [m]."""
    return _peaked(1.0, tp, gamma, band).scaled_to(hs)


def goda(hs: float, tp: float, gamma: float = 3.3, band: Band = WIDE_BAND) -> Spectrum:
    """JONSWAP with Goda's closed-form scale, whose Hm0 is near `hs` [m] (Khan et al., eq. 9)."""
    alpha = 0.0624 / (0.230 + 0.0336 * gamma - 0.185 / (1.9 + gamma))
    return _peaked(alpha * hs**2 * tp / (2 * math.pi), tp, gamma, band)


def hasselmann(wind: float, fetch: float, gamma: float = 3.3, band: Band = WIDE_BAND) -> Spectrum:
    """The sea that `wind` [m/s at 10 m] raises over `fetch` [m] (Hasselmann et al. 1973)."""
    reach = GRAVITY * fetch / wind**2
    alpha = 0.076 * reach**-0.22
    tp = wind / (3.5 * GRAVITY) * reach**0.33
    return _peaked(alpha * GRAVITY**2 * (2 * math.pi / tp) ** -5, tp, gamma, band)


def pierson_moskowitz(wind: float, band: Band = WIDE_BAND) -> Spectrum:
    """The fully developed sea of `wind` [m/s at 19.5 m]. By Hs and Tp, it is JONSWAP at gamma 1."""
    peak = (0.74 / 1.25) ** 0.25 * GRAVITY / wind
    return _peaked(0.0081 * GRAVITY**2 * peak**-5, 2 * math.pi / peak, 1.0, band)


def tayfun_fedele(hs: float, tp: float, gamma: float = 3.3, band: Band = WIDE_BAND) -> Spectrum:
    """Tayfun & Fedele's eq. 6, tapered by (3.5/u)^4 above u = 3.5 and scaled to Hm0 = `hs` [m]."""
    plain = _peaked(1.0, tp, gamma, band, power=4)
    u = plain.omega * tp / (2 * math.pi)
    return Spectrum(plain.omega, plain.density * np.minimum(1, (3.5 / u) ** 4)).scaled_to(hs)


def record_spectrum(elevation: FloatArray, dt: float, bad: BoolArray | None = None) -> Spectrum:
    """Welch's estimate for a record [m] sampled every `dt` [s], scaled to the record's variance.

    Segments hold about 40 waves. Where samples are `bad` or NaN, the cleanest segments are used.
    """
    good = np.isfinite(elevation) if bad is None else np.isfinite(elevation) & ~bad
    if good.sum() < 8 or np.ptp(elevation[good]) == 0:
        raise InputError("the record is too short or too flat for a spectrum. Give a longer one.")
    centred = np.where(good, elevation - elevation[good].mean(), 0.0)
    waves = np.count_nonzero((centred[:-1] < 0) & (centred[1:] >= 0))
    length = min(round(_WAVES_PER_SEGMENT * good.sum() / max(waves, 1)), len(centred))
    length = min(scipy.fft.next_fast_len(length, real=True), len(centred))

    starts = np.linspace(0, len(centred) - length, math.ceil(2 * len(centred) / length) - 1)
    starts = starts.astype(int)
    counted = np.append(0, np.cumsum(good))
    usable = counted[starts + length] - counted[starts]
    starts = starts[usable >= np.median(usable[usable > 0])]

    segments, window = sliding_window_view(centred, length), np.hanning(length)
    power = np.zeros(length // 2 + 1)
    for some in np.array_split(starts, math.ceil(len(starts) / 256)):
        power += np.sum(np.abs(scipy.fft.rfft(segments[some] * window)) ** 2, axis=0)
    omega = 2 * math.pi * scipy.fft.rfftfreq(length, dt)
    return Spectrum(omega, power).scaled_to(4 * float(centred[good].std()))
