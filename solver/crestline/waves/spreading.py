"""How a wave system's energy is spread over directions [rad], anticlockwise from x."""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import ArrayLike

from crestline.arrays import FloatArray

if TYPE_CHECKING:
    from crestline.waves.directional import DirectionalSpectrum

# Directions, and the function that gives their shares of the energy at a frequency [rad/s].
Fan = tuple[FloatArray, Callable[[float], FloatArray]]

_NEGLIGIBLE = 1e-6
_BINS_A_TURN = 360


def mitsuyasu(theta: ArrayLike, spread: float) -> FloatArray:
    """cos^s(theta / 2), unnormalised, at `theta` [rad] from the mean direction, within +-pi.

    Johannessen & Swan's equation 5, where it weights amplitudes.
    """
    return np.abs(np.cos(np.asarray(theta) / 2)) ** spread


def spread_of_rms(rms: float) -> float:
    """The s for which cos^2s(theta/2) has the circular `rms` spreading sqrt(2 (1 - mean cos))."""
    return max(2 / rms**2 - 1, 0.0) if rms > 1e-6 else math.inf


def direction_quantile(fraction: ArrayLike, spread: float) -> FloatArray:
    """The direction [rad] with `fraction` of the energy below it, for cos^(2 spread)(theta/2)."""
    from scipy.special import betaincinv

    fraction = np.asarray(fraction, dtype=float)
    if math.isinf(spread):
        return np.zeros_like(fraction)
    return 2 * np.arcsin(2 * betaincinv(spread + 0.5, spread + 0.5, fraction) - 1)


@dataclass(frozen=True)
class CosineSpreading:
    """Spreading as cos^(2 spread) of half the angle from `direction`, at every frequency."""

    spread: float = math.inf
    direction: float = 0.0

    def turned(self, angle: float) -> "CosineSpreading":
        return replace(self, direction=self.direction + angle)

    def quantile(self, omega: FloatArray, fraction: FloatArray) -> FloatArray:
        """Directions with a `fraction` of the energy at `omega` below them, as [omega, fraction].

        `fraction` has one row for all frequencies, or one for each.
        """
        directions = self.direction + direction_quantile(fraction, self.spread)
        return np.broadcast_to(directions, (len(omega), fraction.shape[1]))

    def fan(self, step: float) -> Fan:
        """All directions that carry energy, at most `step` apart."""
        from scipy.special import betainc

        if math.isinf(self.spread):
            return np.array([self.direction]), lambda omega: np.ones(1)
        widest = float(direction_quantile(1 - _NEGLIGIBLE, self.spread))
        edges = np.linspace(-widest, widest, 2 * math.ceil(widest / step) + 1)
        shares = np.diff(betainc(self.spread + 0.5, self.spread + 0.5, (1 + np.sin(edges / 2)) / 2))
        return self.direction + (edges[1:] + edges[:-1]) / 2, lambda omega: shares


@dataclass(frozen=True)
class TabulatedSpreading:
    """The spreading of a measured or modelled `table`, which changes with frequency."""

    table: "DirectionalSpectrum"

    @property
    def direction(self) -> float:
        return self.table.mean_direction

    def turned(self, angle: float) -> "TabulatedSpreading":
        return TabulatedSpreading(self.table.rotated(angle))

    def quantile(self, omega: FloatArray, fraction: FloatArray) -> FloatArray:
        edges = self.direction + np.linspace(-math.pi, math.pi, _BINS_A_TURN + 1)
        # The floor keeps the sums rising, also at frequencies with no energy.
        shares = self.table.spreading(omega[:, None], (edges[1:] + edges[:-1]) / 2) + 1e-12
        below = np.pad(np.cumsum(shares, axis=1), ((0, 0), (1, 0)))
        rows = np.broadcast_to(fraction, (len(omega), fraction.shape[1]))
        found = [np.interp(f * sums[-1], sums, edges) for f, sums in zip(rows, below, strict=True)]
        return np.reshape(found, rows.shape)

    def fan(self, step: float) -> Fan:
        count, nodes = math.ceil(math.tau / step), self.table.theta
        theta = math.tau * (np.arange(count) + 0.5) / count

        def shares(omega: float) -> FloatArray:
            density = np.interp(theta, nodes, self.table(omega, nodes), period=math.tau)
            return density / (density.sum() or 1.0)

        return theta, shares


Spreading = CosineSpreading | TabulatedSpreading
