"""NewWave: the expected shape of a high crest in any sea, alone or among random waves."""

import math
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
    blocked_share,
    group_velocity,
    shifted_wavenumber,
    speed_along,
)
from crestline.waves.field import WaveField
from crestline.waves.focused import MOST_BLOCKED, envelope_length
from crestline.waves.second_order import interaction

if TYPE_CHECKING:
    from crestline.waves.seaway import Seaway
    from crestline.waves.spectra import Spectrum

# The share of the amplitude that may stray into the margin on each side.
_STRAY = 0.005
# The share of the amplitude that the weakest waves, which are left out, hold together.
_FAINT = 0.001
_SAMPLED_WAVES = 300
# The variance left out below and above a measured band. The usual band leaves as much of JONSWAP.
_LEFT_OUT = (0.001, 0.02)
# The window of `local_amplitudes` reaches this many of its widths, with this many samples in each.
_REACH, _SAMPLES_A_WIDTH = 3, 28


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
        blocked_share(parcels.omega, self.depth, following, parcels.share, MOST_BLOCKED)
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
