"""Focused groups: free waves whose crests all meet at one place and time."""

import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from crestline.arrays import FloatArray
from crestline.waves.components import Components
from crestline.waves.dispersion import (
    STILL,
    Current,
    angular_frequency,
    blocked_share,
    group_velocity,
    shifted_wavenumber,
    speed_along,
    wavenumber,
)
from crestline.waves.field import warn_if_degrees
from crestline.waves.spreading import mitsuyasu

# A current may block at most this share of a group's amplitude.
MOST_BLOCKED = 0.002
# A mode's cell of the wavenumber plane is sampled this many times along each side.
_SAMPLES_A_CELL = 8
_SAMPLES_A_CELL_IN_LINE = 256


def equal_steps_of_period(
    shortest: float, longest: float
) -> tuple[Callable[[FloatArray], FloatArray], tuple[float, float]]:
    """The density and band [rad/s] of equal amplitudes at even steps between two periods [s]."""
    return (lambda omega: omega**-2.0), (math.tau / longest, math.tau / shortest)


def envelope_length(k: FloatArray, shares: FloatArray) -> float:
    """The length [m] of a focused group along one axis: 2 pi over its effective bandwidth."""
    if not np.ptp(k):
        return 0.0
    binned, edges = np.histogram(k, 32, weights=shares)
    return 2 * math.pi * np.sum(binned**2) / (edges[1] - edges[0])


@dataclass(frozen=True)
class FocusedGroup:
    """Amplitudes with a `density` over angular frequency within `band` [rad/s], summing to 1.

    They are spread by Mitsuyasu's law over `directional_range` [rad] about `direction`. On a
    `current` [m/s], the frequencies are those seen from a fixed point.
    """

    density: Callable[[FloatArray], FloatArray]
    band: tuple[float, float]
    depth: float
    spread: float = math.inf
    directional_range: tuple[float, float] = (-math.pi / 4, math.pi / 4)
    direction: float = 0.0
    current: Current = STILL

    def __post_init__(self) -> None:
        warn_if_degrees("direction", self.direction)

    @property
    def unidirectional(self) -> bool:
        return math.isinf(self.spread)

    def _angles(self) -> tuple[FloatArray, FloatArray]:
        """Directions from the mean that carry waves, and their shares of the amplitude."""
        if self.unidirectional:
            return np.zeros(1), np.ones(1)
        low, high = self.directional_range
        nearest = min(max(0, low), high)
        reach = 7 / math.sqrt(self.spread) if self.spread else math.inf  # 3.5 deviations
        angles = np.linspace(max(low, nearest - reach), min(high, nearest + reach), 61)
        weights = mitsuyasu(angles, self.spread)
        return angles, weights / weights.sum()

    def _wavenumbers(self, omega: FloatArray, shares: FloatArray | float = 0.0) -> FloatArray:
        """[frequency, direction]. Blocked waves are refused, unless their `shares` are tiny."""
        speeds = speed_along(self.current, self._angles()[0] + self.direction)
        if not speeds.any():
            return np.outer(wavenumber(omega, self.depth), np.ones(len(speeds)))
        blocked_share(omega[:, None], self.depth, speeds, shares, MOST_BLOCKED)
        return np.fmax.accumulate(shifted_wavenumber(omega[:, None], self.depth, speeds))

    def extent(self, before: float, after: float, envelopes: float) -> FloatArray:
        """[[x0, x1], [y0, y1]] in m about the focus that holds the group over those times [s].

        The margin is so many `envelopes`, the length of the group when it is focused.
        """
        omega = np.linspace(*self.band, 1001)
        share = self.density(omega)
        share = share / share.sum()
        angles, weights = self._angles()
        shares = np.outer(share, weights)
        k = self._wavenumbers(omega, shares)
        # The slowest and fastest hundredth of the amplitude may stray into the margin.
        rows = np.interp([0.01, 0.99], np.cumsum(share), np.arange(len(omega)))
        first, beyond = np.minimum(rows.astype(int), len(omega) - 2), rows[:, None]
        below, above = (group_velocity(k[first + n], self.depth) for n in (0, 1))
        ends = below + (beyond - first[:, None]) * (above - below)
        stray = np.abs(np.cumsum(weights) - weights / 2 - 0.5) > 0.49
        extent = []
        bearings = np.cos(angles + self.direction), np.sin(angles + self.direction)
        for component, carried in zip(bearings, self.current, strict=True):
            speeds = (ends * component)[:, ~stray] + carried
            travel = np.multiply.outer(speeds, [before, 0, after])
            margin = envelopes * envelope_length(k * component, shares)
            extent.append([travel.min() - margin, travel.max() + margin])
        return np.array(extent)

    def on_lattice(self, k_step: FloatArray) -> Components:
        """The group on multiples of `k_step` [rad/m], focused at the origin at t = 0.

        Each mode gets the density integrated over its cell, so narrow bands lose nothing.
        """
        k_band = self._wavenumbers(np.linspace(*self.band, 1001 if any(self.current) else 2))[
            [0, -1]
        ]
        angles = self._angles()[0] + self.direction
        corners = np.array([k_band * np.cos(angles), k_band * np.sin(angles)])
        counts = (_SAMPLES_A_CELL_IN_LINE, 1) if self.unidirectional else (_SAMPLES_A_CELL,) * 2
        centres, samples = [], []
        for reach, step, count in zip(corners, k_step, counts, strict=True):
            modes = np.arange(round(reach.min() / step), round(reach.max() / step) + 1)
            centres.append(modes * step)
            samples.append(step * (modes[:, None] + (np.arange(count) + 0.5) / count - 0.5))
        shares = np.array(
            [self._density_at(samples[0], ky[:, None, None]).sum(axis=(0, 2)) for ky in samples[1]]
        )
        kx, ky = np.meshgrid(*centres)
        used = (shares > 1e-7 * shares.max()) & (np.hypot(kx, ky) > 0)
        amplitude = shares[used] / shares[used].sum() + 0j
        return Components(kx[used], ky[used], amplitude, self.depth, self.current)

    def _density_at(self, kx: FloatArray, ky: FloatArray) -> FloatArray:
        """Amplitude per unit of the wavenumber plane, or of the line for a unidirectional group."""
        k = np.hypot(kx, ky)
        shift = kx * self.current[0] + ky * self.current[1] * (not self.unidirectional)
        omega = angular_frequency(k, self.depth) + shift
        advance = np.maximum(group_velocity(k, self.depth) + shift / k, 0)
        inside = (omega >= self.band[0]) & (omega <= self.band[1])
        density = self.density(np.clip(omega, *self.band)) * advance * inside
        if self.unidirectional:
            return density * (kx > 0)
        angle = (np.arctan2(ky, kx) - self.direction + math.pi) % (2 * math.pi) - math.pi
        low, high = self.directional_range
        # The allowance keeps samples that lie on the edge from breaking the symmetry.
        inside = (angle > low - 1e-9) & (angle < high + 1e-9)
        return density * inside * mitsuyasu(angle, self.spread) / k
