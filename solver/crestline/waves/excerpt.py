"""A few waves that stand for very many, near one place and for a short time."""

import math

import numpy as np
from numpy.typing import ArrayLike

from crestline.arrays import FloatArray, IntArray
from crestline.waves.components import Components
from crestline.waves.dispersion import shifted_wavenumber, speed_along
from crestline.waves.linear import LinearField
from crestline.waves.second_order import SecondOrderField

_NEGLIGIBLE = 1e-3
_SECTOR_ROUNDS = 10
# Bound waves cost the square of the free ones, so they are made from few directions.
_BOUND_SECTORS = 4


def excerpt(
    waves: Components, time: float, reach: float, place: ArrayLike = (0, 0), sectors: int = 8
) -> Components:
    """Waves whose record at a `place` [m] is that of `waves`, within `reach` [s] of `time` [s].

    It fades out over as long again, and then repeats. Directions are gathered into `sectors`.
    """
    span, theta = 4 * reach, np.arctan2(waves.ky, waves.kx)
    seen, (x, y) = waves.apparent_omega, np.asarray(place)
    there = waves.amplitude * np.exp(1j * (waves.kx * x + waves.ky * y))
    omega = math.tau / span * np.arange(1, math.ceil(seen.max() * span / math.tau) + 4)
    lag = span * (np.arange(4 * len(omega)) / (4 * len(omega)) - 0.5)
    fade = np.sin(math.pi / 2 * np.clip(2 - np.abs(lag) / reach, 0, 1)) ** 2
    transform = 2 / len(lag) * fade * np.exp(1j * np.outer(omega, time + lag))

    energy = np.abs(waves.amplitude) ** 2
    mean = np.angle(energy @ np.exp(1j * theta))
    turn = np.angle(np.exp(1j * (theta - mean))).round(9)
    sector = _sectors(turn, energy + 1e-300, sectors)
    parts = []
    for own in (sector == each for each in np.unique(sector)):
        record = (np.exp(-1j * np.outer(time + lag, seen[own])) @ there[own]).real
        direction = mean + np.average(turn[own], weights=energy[own] + 1e-300)
        k = shifted_wavenumber(omega, waves.depth, speed_along(waves.current, direction))
        parts.append([k * np.cos(direction), k * np.sin(direction), transform @ record])
    kx, ky, amplitude = np.concatenate(parts, axis=1)
    # The fading leaks a little into frequencies that the current blocks, which have no wavenumber.
    kept = (np.abs(amplitude) > _NEGLIGIBLE * np.abs(amplitude).max()) & np.isfinite(kx)
    kx, ky = kx[kept].real, ky[kept].real
    amplitude = amplitude[kept] * np.exp(-1j * (kx * x + ky * y))
    return Components(kx, ky, amplitude, waves.depth, waves.current)


def _sectors(angles: FloatArray, energy: FloatArray, count: int) -> IntArray:
    """The sector of each wave, such that little energy lies far from a sector's mean (k-means)."""
    order = np.argsort(angles)
    shares = np.cumsum(energy[order]) / energy.sum()
    means = np.interp((np.arange(count) + 0.5) / count, shares, angles[order])
    for _ in range(_SECTOR_ROUNDS):
        sector = np.unique(np.abs(angles[:, None] - means).argmin(axis=1), return_inverse=True)[1]
        means = np.bincount(sector, energy * angles) / np.bincount(sector, energy)
    return sector


class SecondOrderExcerpt(SecondOrderField):
    """Very many free `waves`, with the bound waves that they have near one `place` and `time`.

    All the pairs would cost too much, so the bound waves are those of an `excerpt`. The flow is
    stretched as Wheeler did.
    """

    def __init__(self, waves: Components, time: float, reach: float, place: ArrayLike) -> None:
        super().__init__(excerpt(waves, time, reach, place, _BOUND_SECTORS), "wheeler")
        self.components, self._linear = waves, LinearField(waves)
