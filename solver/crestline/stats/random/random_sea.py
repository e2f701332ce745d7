"""Monte Carlo records of a linear or second-order sea at one point."""

import math
from dataclasses import dataclass
from functools import cached_property
from typing import Literal

import numpy as np
import scipy.fft

from crestline.arrays import ComplexArray, FloatArray
from crestline.stats.random.bound_sums import PairSum, SeparableSum
from crestline.stats.random.record_grid import RecordGrid
from crestline.waves.components import Components
from crestline.waves.current import STILL, Current, shifted_wavenumber, speed_along
from crestline.waves.dispersion import wavenumber
from crestline.waves.interactions import interaction
from crestline.waves.seaway import Seaway
from crestline.waves.spreading import direction_quantile

_GOLDEN_RATIO = (1 + math.sqrt(5)) / 2


def random_amplitudes(
    variance: FloatArray, seed: int, number: int, kind: Literal["gaussian", "fixed"]
) -> ComplexArray:
    """Draw `number` of the complex amplitudes [m] of waves with these variances [m^2]."""
    random = np.random.default_rng(np.random.SeedSequence(seed, spawn_key=(number,)))
    normal = random.standard_normal(2 * len(variance)).view(complex)
    unit = normal if kind == "gaussian" else math.sqrt(2) * normal / np.abs(normal)
    return np.sqrt(variance) * unit


@dataclass(frozen=True, eq=False)
class RandomSea:
    """Numbered records, each of which depends on `seed` and its own number alone.

    Energy is spread as cos^(2 spread)(theta/2), or as in the `seaway` if there is one.
    "gaussian" amplitudes are complex Gaussian; "fixed" ones have random phases only, which
    understates the scatter between records.
    """

    grid: RecordGrid
    depth: float = math.inf
    spread: float = math.inf
    second_order: bool = True
    seed: int = 1
    amplitudes: Literal["gaussian", "fixed"] = "gaussian"
    seaway: Seaway | None = None
    current: Current = STILL

    @property
    def batch_size(self) -> int:
        """Records are made several at a time, which shares the transforms and the kernel table."""
        return min(max(2**20 // self.grid.samples, 1), 16)

    @cached_property
    def _wavenumbers(self) -> tuple[FloatArray, FloatArray]:
        # One direction a frequency. The golden ratio spreads them evenly in every narrow band.
        fraction = self.grid.harmonics * _GOLDEN_RATIO % 1
        if self.seaway:
            direction = self.seaway.directions(self.grid.omega, fraction)
        else:
            direction = direction_quantile(fraction, self.spread)
        following = speed_along(self.current, direction)
        k = shifted_wavenumber(self.grid.omega, self.depth, following)
        # The few that are blocked stay in the record, and are turned to cross the current.
        across = math.atan2(self.current[1], self.current[0]) + math.pi / 2
        turned = across + math.pi * (np.cos(direction - across) < 0)
        direction = np.where(np.isnan(k), turned, direction)
        k = np.where(np.isnan(k), wavenumber(self.grid.omega, self.depth), k)
        return k * np.cos(direction), k * np.sin(direction)

    @cached_property
    def _bound_sum(self) -> SeparableSum | PairSum:
        lowest, (kx, ky) = int(self.grid.harmonics[0]), self._wavenumbers
        if math.isinf(self.depth) and math.isinf(self.spread):
            return SeparableSum(lowest, np.hypot(kx, ky))
        return PairSum(lowest, kx, ky, self.depth)

    def _draw(self, record: int) -> ComplexArray:
        return random_amplitudes(self.grid.variance, self.seed, record, self.amplitudes)

    def components(self, record: int) -> Components:
        """The free waves of a record, which was taken at x = y = 0."""
        return Components(*self._wavenumbers, self._draw(record).conj(), self.depth, self.current)

    def batch(self, number: int) -> FloatArray:
        """The elevations [m] of `batch_size` records, from record `number` x `batch_size` on."""
        first = number * self.batch_size
        free = np.stack([self._draw(first + row) for row in range(self.batch_size)])
        modes = np.zeros((len(free), self.grid.samples // 2 + 1), dtype=complex)
        modes[:, self.grid.harmonics] = free / 2
        if self.second_order:
            bound = self._bound_sum(free)
            modes[:, : bound.shape[1]] += bound / 2
        return scipy.fft.irfft(modes, self.grid.samples, norm="forward")

    def record(self, number: int) -> FloatArray:
        """The elevations [m] of one record."""
        return self.batch(number // self.batch_size)[number % self.batch_size]

    def expected_skewness(self) -> float:
        """The exact skewness of endlessly many second-order records with Gaussian amplitudes.

        The elevation is s.x + x.P x + y.Q y for standard normal x and y, and the cumulants of
        such forms are traces (Kac & Siegert 1947). The cost is cubic in the number of harmonics.
        """
        (kx, ky), s = self._wavenumbers, np.sqrt(self.grid.variance)
        total, difference = (
            interaction(kx[:, None], ky[:, None], kx, ky, self.depth, sign).elevation
            * np.outer(s, s)
            for sign in (1, -1)
        )
        p, q = np.add(difference, total), np.subtract(difference, total)
        variance = s @ s + 2 * np.sum(p * p + q * q)
        return float((6 * s @ p @ s + 8 * np.sum(p @ p * p + q @ q * q)) / variance**1.5)
