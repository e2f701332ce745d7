"""The wave field of a simulation, between and at its stored frames."""

import math
from collections.abc import Callable
from functools import lru_cache
from typing import Protocol

import numpy as np

from crestline.arrays import ComplexArray, FloatArray
from crestline.waves.dispersion import SEA_WATER_DENSITY, STILL, Current
from crestline.waves.field import WaveField
from crestline.waves.series import Series

# For each of the surface and the potential.
_CACHE_BYTES = 64 * 2**20


class Frames(Protocol):
    """Snapshots of a periodic flow, as complex (ky, kx) arrays in the frames' own axes.

    The elevation is the sum of Re(h exp(i (kx x + ky y))), and the potential that of
    Re(c exp(i (kx x + ky y))) cosh k(z+d) / cosh kd.
    """

    @property
    def times(self) -> FloatArray:
        """Increasing times [s], not always evenly spaced."""

    @property
    def depth(self) -> float:
        """Still-water depth [m]."""

    @property
    def kx(self) -> FloatArray:
        """Multiples 0, 1, 2... of 2 pi / Lx [rad/m]."""

    @property
    def ky(self) -> FloatArray:
        """Increasing multiples of 2 pi / Ly [rad/m], symmetric about 0."""

    @property
    def heading(self) -> float:
        """Angle [rad] from the world's x axis to the frames'."""

    @property
    def drift(self) -> tuple[float, float]:
        """Phase velocity [m/s] of the carrier wave, in the frames' axes."""

    def elevation(self, index: int) -> tuple[ComplexArray, ComplexArray]:
        """h and dh/dt."""

    def potential(self, index: int) -> tuple[ComplexArray, ComplexArray]:
        """c and dc/dt, whose mean mode makes Bernoulli's constant zero. This one is costly."""


class PeriodicField(WaveField):
    """A simulated wave, valid at any place, and at any time from the first frame to the last."""

    def __init__(
        self, frames: Frames, density: float = SEA_WATER_DENSITY, current: Current = STILL
    ) -> None:
        super().__init__(frames.depth, density)
        self.frames, self.current = frames, current
        self.window = float(frames.times[0]), float(frames.times[-1])
        along, across = (k.ravel() for k in np.meshgrid(frames.kx, frames.ky))
        cos, sin = math.cos(frames.heading), math.sin(frames.heading)
        kx, ky = cos * along - sin * across, sin * along + cos * across
        motion = frames.times, frames.kx * frames.drift[0], frames.ky * frames.drift[1]
        self._surface = Series(kx, ky, self.depth, Interpolant(*motion, frames.elevation))
        potential = Interpolant(*motion, frames.potential)
        self._potential = Series(kx, ky, self.depth, potential)
        self._potential_rate = Series(kx, ky, self.depth, lambda t, _: potential.stored_rates(t))

    def surface_series(self) -> list[Series]:
        return [self._surface]

    def potential_series(self) -> list[Series]:
        return [self._potential]

    def _bernoulli_terms(self, *at: FloatArray) -> FloatArray:
        # The interpolant's own slope would count the solver's filter as a pressure on the surface.
        rate = self._potential_rate.evaluate([""], *at)
        return np.concatenate([rate, self._derivatives(["x", "y", "z"], *at)])


class Interpolant:
    """Cubic Hermite interpolation of coefficients, as seen by one who drifts with the carrier.

    At a fixed place, bound harmonics turn by several radians from one frame to the next: at the
    rate `along` + `across` [rad/s]. `read` gives a frame's coefficients and their rates, as arrays
    [ky, kx], and results are flat.
    """

    def __init__(
        self,
        times: FloatArray,
        along: FloatArray,
        across: FloatArray,
        read: Callable[[int], tuple[ComplexArray, ComplexArray]],
    ) -> None:
        self._times, self._read = np.asarray(times, dtype=float), read
        self._along, self._across = np.ravel(along), np.ravel(across)
        self._omega = np.add.outer(self._across, self._along).ravel()
        self._mean = len(self._across) // 2 * len(self._along)
        self._frame = lru_cache(max(4, _CACHE_BYTES // (32 * len(self._omega))))(self._drifting)

    def __call__(self, t: FloatArray, order: int) -> ComplexArray:
        result = np.empty((len(t), len(self._omega)), dtype=complex)
        for row, time in zip(result, np.clip(t, self._times[0], self._times[-1]), strict=True):
            value, rate = self._between_frames(time)
            np.multiply(rate - 1j * self._omega * value if order else value, self._phase(time), row)
        return result

    def stored_rates(self, t: FloatArray) -> ComplexArray:
        """The frames' own rates, joined by Lagrange's polynomial through up to four of them."""
        result = np.zeros((len(t), len(self._omega)), dtype=complex)
        for row, time in zip(result, np.clip(t, self._times[0], self._times[-1]), strict=True):
            nearest = self._frames_around(time)
            for index in nearest:
                others = self._times[[other for other in nearest if other != index]]
                value, rate = self._frame(index)
                weight = np.prod((time - others) / (self._times[index] - others))
                row += weight * (rate - 1j * self._omega * value)
            row *= self._phase(time)
        return result

    def _frames_around(self, time: float) -> list[int]:
        times, after = self._times, int(np.searchsorted(self._times, time))
        if times[after] == time:
            return [after]
        # An outer frame that is close to an inner one would magnify their errors.
        gap = (times[after] - times[after - 1]) / 4
        earlier = np.flatnonzero(times <= times[after - 1] - gap)[-1:]
        later = np.flatnonzero(times >= times[after] + gap)[:1]
        return [*earlier.tolist(), after - 1, after, *later.tolist()]

    def _phase(self, time: float) -> ComplexArray:
        along, across = np.exp(-1j * self._along * time), np.exp(-1j * self._across * time)
        return np.outer(across, along).ravel()

    def _drifting(self, index: int) -> ComplexArray:
        """A frame's coefficients and their rates, less the phase exp(-i k.drift t)."""
        value, rate = (np.ravel(array) for array in self._read(index))
        return np.array([value, rate + 1j * self._omega * value]) * self._phase(-self._times[index])

    def _between_frames(self, time: float) -> ComplexArray:
        """The drifting coefficients and their rates."""
        after = int(np.searchsorted(self._times, time))
        if self._times[after] == time:
            return self._frame(after)
        step = self._times[after] - self._times[after - 1]
        s = (time - self._times[after - 1]) / step
        r, blend_rate = 1 - s, 6 * s * (1 - s) / step
        of_earlier = [[r**2 * (1 + 2 * s), step * s * r**2], [-blend_rate, r * (1 - 3 * s)]]
        of_later = [[s**2 * (1 + 2 * r), -step * r * s**2], [blend_rate, s * (1 - 3 * r)]]
        earlier, later = self._frame(after - 1), self._frame(after)
        # The weights are real, so they act on real and imaginary parts alike.
        blend = np.dot(of_earlier, earlier.view(float)) + np.dot(of_later, later.view(float))
        blend = blend.view(complex)
        # A potential's mean is arbitrary in each frame; only its rate has a meaning.
        blend[1, self._mean] = r * earlier[1, self._mean] + s * later[1, self._mean]
        return blend
