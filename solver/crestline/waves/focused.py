"""Focused groups: free waves whose crests all meet at one place and time.

A NewWave is one, with the expected shape of a high crest. It may stand among random waves.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np

from crestline.arrays import ComplexArray, FloatArray
from crestline.waves.box import Box, turn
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
from crestline.waves.field import WaveField, warn_if_degrees
from crestline.waves.second_order import interaction
from crestline.waves.spreading import mitsuyasu

if TYPE_CHECKING:
    from crestline.waves.seaway import Seaway
    from crestline.waves.spectra import Spectrum

# A current may block at most this share of a group's amplitude.
_MOST_BLOCKED = 0.002
# A mode's cell of the wavenumber plane is sampled this many times along each side.
_SAMPLES_A_CELL = 8
_SAMPLES_A_CELL_IN_LINE = 256
# The share of the amplitude that may stray into the margin on each side.
_STRAY = 0.005
# The share of the amplitude that the weakest waves, which are left out, hold together.
_FAINT = 0.001
_SAMPLED_WAVES = 300
# The variance left out below and above a measured band. The usual band leaves as much of JONSWAP.
_LEFT_OUT = (0.001, 0.02)
# The window of `local_amplitudes` reaches this many of its widths, with this many samples in each.
_REACH, _SAMPLES_A_WIDTH = 3, 28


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
        blocked_share(omega[:, None], self.depth, speeds, shares, _MOST_BLOCKED)
        return np.fmax.accumulate(shifted_wavenumber(omega[:, None], self.depth, speeds))

    def extent(self, before: float, after: float, envelopes: float) -> FloatArray:
        """[[x0, x1], [y0, y1]] in m about the focus that holds the group over those times [s].

        The margin is this many `envelopes`, the length of the group when it is focused.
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


@dataclass(frozen=True)
class NewWave:
    """Amplitudes in proportion to the `seaway`'s variance, summing to 1 (Tromans et al. 1991).

    Its `extent` and `on_lattice` mean what those of a `FocusedGroup` do.
    """

    seaway: "Seaway"
    depth: float
    current: Current = STILL

    @property
    def unidirectional(self) -> bool:
        return self.seaway.is_line

    @property
    def band(self) -> tuple[float, float]:
        low, high = self.seaway.spectrum.omega[[0, -1]].tolist()
        return low, high

    @property
    def is_symmetric(self) -> bool:
        """Whether it is its own mirror image in the x axis."""
        omega, theta, share = self.seaway.parcels
        moments = (share @ (omega**m * np.sin(n * theta)) for m in (0, 1) for n in (1, 2, 3))
        return all(abs(moment) < 1e-9 * max(1, omega.max()) for moment in moments)

    def extent(self, before: float, after: float, envelopes: float) -> FloatArray:
        parcels = self.seaway.parcels
        following = speed_along(self.current, parcels.theta)
        blocked_share(parcels.omega, self.depth, following, parcels.share, _MOST_BLOCKED)
        k = shifted_wavenumber(parcels.omega, self.depth, following)
        k, extent = np.nan_to_num(k, nan=np.nanmax(k)), []
        bearings = np.cos(parcels.theta), np.sin(parcels.theta)
        for component, carried in zip(bearings, self.current, strict=True):
            component = component.round(9)
            speed = group_velocity(k, self.depth) * component + carried
            ends = [sign * parcels.upper_end(sign * speed, _STRAY) for sign in (-1, 1)]
            travel = np.outer(ends, [before, 0, after])
            margin = envelopes * envelope_length(k * component, parcels.share)
            extent.append([travel.min() - margin, travel.max() + margin])
        return np.array(extent)

    def on_lattice(self, k_step: FloatArray) -> Components:
        kx, ky, variance = self.seaway.on_lattice(k_step, self.depth, current=self.current)
        return Components(kx, ky, variance / variance.sum() + 0j, self.depth, self.current)


def central_band(spectrum: "Spectrum") -> tuple[float, float]:
    """The band [rad/s] that holds nearly all the variance, even of a sea with two distant peaks."""
    edges = np.linspace(spectrum.omega[0], spectrum.omega[-1], 4001)
    below = np.append(0, np.cumsum(spectrum.variance_between(edges)))
    low, high = np.interp([_LEFT_OUT[0], 1 - _LEFT_OUT[1]], below / below[-1], edges)
    return float(low), float(high)


def without_weakest(unit: Components) -> Components:
    """Drop the faintest waves, since a second-order start costs the square of their number."""
    share = np.sort(unit.amplitude.real)
    # The allowance keeps both of two mirror images, whose shares differ by rounding.
    kept = unit.amplitude.real >= share[np.searchsorted(np.cumsum(share), _FAINT)] * (1 - 1e-6)
    amplitude = unit.amplitude[kept] / unit.amplitude[kept].sum()
    return Components(unit.kx[kept], unit.ky[kept], amplitude, unit.depth, unit.current)


def levelled(unit: Components, random: ComplexArray) -> ComplexArray:
    """`random` amplitudes, given that the surface is zero, level and still at x = y = t = 0.

    Their variances go as the amplitudes of the NewWave `unit`. Adding a multiple of that gives a
    random sea with a crest of that height: the constrained NewWave of Taylor et al. (1997).
    """
    variance = unit.amplitude.real
    # Each row turns amplitudes into the elevation or one of its slopes, as a real part.
    rates = [1j * each / (np.abs(each).max() or 1) for each in (unit.kx, unit.ky, unit.omega)]
    rows = np.array([np.ones(len(unit)), *rates])
    covariance = ((rows * variance) @ rows.conj().T).real
    weights = np.linalg.lstsq(covariance, (rows @ random).real, rcond=1e-9)[0]
    return random - variance * (weights @ rows.conj())


@dataclass(frozen=True)
class Focusing:
    """The waves of a focused crest of any height: a multiple of `unit`, on a `background`."""

    unit: Components
    background: ComplexArray

    def waves(
        self, height: float, phases: FloatArray | float = 0.0, gain: float = 1.0
    ) -> Components:
        """The waves whose linear crest is `height` [m], with `phases` [rad] added to them.

        The background's amplitudes are multiplied by the `gain`.
        """
        amplitude = (height * self.unit.amplitude + gain * self.background) * np.exp(1j * phases)
        return replace(self.unit, amplitude=amplitude)

    @cached_property
    def bound_crest(self) -> float:
        """About what second order adds to the crest, over the square of its linear height [1/m]."""
        unit, order = self.unit, np.argsort(self.unit.k)
        below = np.cumsum(np.abs(unit.amplitude[order]))
        first, second = (
            order[np.searchsorted(below, below[-1] * (np.arange(count) + 0.5) / count)]
            for count in (_SAMPLED_WAVES, _SAMPLED_WAVES + 1)
        )
        pairs = unit.kx[first, None], unit.ky[first, None], unit.kx[second], unit.ky[second]
        return math.fsum(interaction(*pairs, unit.depth, sign).elevation.mean() for sign in (1, -1))

    def first_guess(self, crest: float, is_nonlinear: bool) -> float:
        """The linear height [m] that reaches `crest` [m], to second order."""
        return 2 * crest / (1 + math.sqrt(1 + 4 * is_nonlinear * max(self.bound_crest, 0) * crest))


def log_ratio(wanted: ComplexArray, got: ComplexArray, floor: float = 0.02) -> ComplexArray:
    """log(wanted / got), fading to 0 where either is below a `floor` share of the largest wanted.

    There, harmonics and noise outweigh the free waves, and say nothing about them.
    """
    weaker, least = np.minimum(np.abs(wanted), np.abs(got)), floor * np.abs(wanted).max()
    ratio = np.divide(wanted, got, out=np.ones(len(wanted), complex), where=weaker > 0)
    return np.log(ratio) * weaker**2 / (weaker**2 + least**2)


def local_amplitudes(
    field: WaveField, waves: Components, box: Box, at: FloatArray, width: float, interval: float
) -> ComplexArray:
    """How much of each of the `waves` the `field` has round `at` (x, y, t), and in what phase.

    The surface is seen through a Gaussian window of this `width` [m]. Its change over a short
    `interval` [s] tells a wave from the one that travels against it.
    """
    along = width * np.linspace(-_REACH, _REACH, 2 * _REACH * _SAMPLES_A_WIDTH + 1)
    across = np.zeros(1) if box.line else along
    places = at[:2] + turn(np.stack(np.meshgrid(along, across), axis=-1), box.heading)
    window = np.exp(-(along**2 + across[:, None] ** 2) / (2 * width**2))
    kx, ky = turn(np.column_stack([waves.kx, waves.ky]), -box.heading).T
    in_x, in_y = np.exp(-1j * np.outer(along, kx)), np.exp(-1j * np.outer(across, ky))
    before, after = (
        np.sum(window * field.elevation(places[..., 0], places[..., 1], t) @ in_x * in_y, axis=0)
        for t in (at[2] - interval / 2, at[2] + interval / 2)
    )
    half = np.exp(0.5j * waves.apparent_omega * interval)
    return (before * half - after / half) / (half**2 - half**-2)
