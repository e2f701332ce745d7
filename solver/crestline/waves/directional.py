"""A sea's variance over frequency and direction, as a buoy measures it or a wave model gives it."""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike

from crestline.arrays import FloatArray
from crestline.waves.spectra import Spectrum


@dataclass(frozen=True, eq=False)
class DirectionalSpectrum:
    """Variance `density` [m^2 s/rad^2] at rising `omega` [rad/s] (rows) and `theta` (columns).

    `theta` [rad] is the direction of travel, anticlockwise from x. It rises, within one turn.
    The density is linear between the nodes, also from the last direction round to the first.
    """

    omega: FloatArray
    theta: FloatArray
    density: FloatArray

    def __call__(self, omega: ArrayLike, theta: ArrayLike) -> FloatArray:
        """The density at each pair of `omega` and `theta`; zero beyond the frequencies."""
        from scipy.interpolate import RegularGridInterpolator

        around = np.append(self.theta, self.theta[0] + math.tau)
        closed = np.column_stack([self.density, self.density[:, 0]])
        within = np.minimum(around[0] + (np.asarray(theta) - around[0]) % math.tau, around[-1])
        points = np.stack(np.broadcast_arrays(omega, within), axis=-1)
        interpolate = RegularGridInterpolator((self.omega, around), closed, "linear", False, 0.0)
        return interpolate(points).reshape(points.shape[:-1])

    @cached_property
    def spectrum(self) -> Spectrum:
        """The integral over directions."""
        return Spectrum(self.omega, self.density @ direction_widths(self.theta))

    def spreading(self, omega: ArrayLike, theta: ArrayLike) -> FloatArray:
        """D [1/rad], whose integral over a turn is 1 at each frequency that has energy."""
        total = self.spectrum(omega)
        return self(omega, theta) / np.where(total > 0, total, np.inf)

    @cached_property
    def _first_moment(self) -> complex:
        by_direction = np.diff(self.omega) @ (self.density[1:] + self.density[:-1])
        weights = by_direction * direction_widths(self.theta)
        return complex(weights @ np.exp(1j * self.theta) / weights.sum())

    @property
    def mean_direction(self) -> float:
        """The direction [rad] in which the whole sea's energy travels on average."""
        return float(np.angle(self._first_moment))

    @property
    def spread(self) -> float:
        """The circular rms spreading of the whole sea's energy [rad], sqrt(2 (1 - r1))."""
        return math.sqrt(max(2 * (1 - abs(self._first_moment)), 0.0))

    def rotated(self, angle: float) -> "DirectionalSpectrum":
        """The same sea, travelling `angle` [rad] further anticlockwise."""
        return DirectionalSpectrum(self.omega, self.theta + angle, self.density)


def direction_widths(theta: FloatArray) -> FloatArray:
    """The angle [rad] that each of the rising directions `theta` stands for."""
    gaps = np.diff(theta, append=theta[0] + math.tau)
    return (gaps + np.roll(gaps, 1)) / 2


def maximum_entropy(first: ArrayLike, second: ArrayLike, theta: FloatArray) -> FloatArray:
    """D [1/rad] at `theta`, whose means of exp(i theta) and exp(2i theta) are as given.

    Lygre & Krogstad's (1986) estimate, which unlike the Fourier series is never negative. Where
    rounding has left a pair that no distribution has, the second moment gives way.
    """
    c1, c2 = (np.asarray(moment, complex)[..., None] for moment in (first, second))
    c1 = c1 / np.maximum(1, np.abs(c1) / 0.999)
    phi2 = (c2 - c1**2) / (1 - np.abs(c1) ** 2)
    phi2 = phi2 / np.maximum(1, np.abs(phi2) / 0.98)
    phi1 = c1 - phi2 * np.conj(c1)
    # Peaks can be narrower than the grid, so each direction takes the mean of its bin.
    widths = direction_widths(theta)
    turns = (np.exp(-1j * (theta + part * widths)) for part in np.linspace(-0.5, 0.5, 33)[1::2])
    shape = np.sum([np.abs(1 - phi1 * z - phi2 * z**2) ** -2 for z in turns], axis=0)
    return shape / (shape @ widths)[..., None]
