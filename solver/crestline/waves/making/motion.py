"""Pistons and flaps: their theory, their motion, and the free waves that this makes.

The linear theory is Biesel & Suquet's (1951).
"""

import math
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np
import scipy.fft
from numpy.typing import ArrayLike
from scipy.special import roots_legendre

from crestline.arrays import ComplexArray, FloatArray
from crestline.waves.bed import Bed
from crestline.waves.components import Components
from crestline.waves.dispersion import GRAVITY, group_velocity, vertical_shapes, wavenumber

_EVANESCENT_MODES = 80
_DEPTH_POINTS = 400
# Waves whose direction has a smaller cosine than this never get far from the paddles.
_GRAZING = 0.3


@dataclass(frozen=True)
class Paddle:
    """A flap in `depth` [m], whose `hinge` is that far [m] under still water.

    A piston is a flap whose hinge is infinitely deep. Displacements are those at still water.
    """

    depth: float
    hinge: float = math.inf

    @property
    def draught(self) -> float:
        """How far down [m] it moves the water."""
        return min(self.depth, self.hinge)

    def shape(self, z: ArrayLike) -> FloatArray:
        """The displacement at the level `z` [m], over that at still water."""
        return np.maximum(0, 1 + np.asarray(z) / self.hinge)

    def swept(self, elevation: ArrayLike = 0.0) -> FloatArray:
        """The volume [m^2] that a unit displacement sweeps out, from the bed to `elevation`."""
        top = np.asarray(elevation)
        return top + self.draught + (top**2 - self.draught**2) / (2 * self.hinge)

    def moment(self, k: ArrayLike) -> FloatArray:
        """The integral of shape(z) cosh k(z+d) / cosh kd [m]. `k` [rad/m] may be imaginary."""
        k = np.asarray(k)
        top, foot = (vertical_shapes(k, z, self.depth) for z in (0.0, -self.draught))
        ends: FloatArray = top[1] - self.shape(-self.draught) * foot[1]
        return ends / k - (1 / self.hinge) * (top[0] - foot[0]) / k**2

    def mode_height(self, k: ArrayLike) -> FloatArray:
        """Biesel's function: the height of the mode of wavenumber `k` for a unit displacement."""
        k = np.asarray(k)
        tanh = vertical_shapes(k, 0.0, self.depth)[1]
        norm = (self.depth * (1 - tanh**2) + tanh / k) / 2
        return tanh * self.moment(k) / norm

    def transfer(self, omega: ArrayLike, ky: ArrayLike = 0.0) -> ComplexArray:
        """The far wave's complex amplitude over the displacement's, both as exp(-i omega t).

        `ky` [rad/m] is the wavenumber along the paddles. Where no wave can travel it gives 0.
        """
        k = wavenumber(omega, self.depth)
        cosine = np.sqrt(np.maximum(0, 1 - (np.asarray(ky) / k) ** 2))
        return -1j * self.mode_height(k) / np.where(cosine > 0, cosine, np.inf)

    def evanescent(self, omega: float, count: int) -> FloatArray:
        """The first roots m [rad/m] of omega^2 = -g m tan md: modes that decay as exp(-m x)."""
        deep, turns = omega**2 * self.depth / GRAVITY, np.pi * np.arange(1, count + 1)
        roots = turns
        for _ in range(40):  # Each round cuts the error to a third or less.
            roots = turns - np.arctan(deep / roots)
        return roots / self.depth


def second_harmonic(paddle: Paddle, omega: float, ky: float = 0.0) -> complex:
    """C [1/m], such that a displacement Re(X E) needs Re(C X^2 E^2) added.

    That keeps the paddle from making a free second harmonic. E is exp(i (ky y - omega t)), with
    `ky` in rad/m and `omega` in rad/s. The problem is Schaffer's (1996), solved here by Green's
    identity: the free wave vanishes if the surface forces into it what the paddle's flux does.
    """
    depth, lift = paddle.depth, omega**2 / GRAVITY
    k = np.r_[wavenumber(omega, depth), 1j * paddle.evanescent(omega, _EVANESCENT_MODES)]
    kx = np.sqrt(k**2 - ky**2 + 0j)
    kx = np.where(kx.imag < 0, -kx, kx)
    potential = -GRAVITY / omega * paddle.mode_height(k) * k / kx  # of each mode, at still water
    free = float(wavenumber(2 * omega, depth))

    # The forcing of (d/dt)^2 + g d/dz by each pair of modes, integrated with cos(kx x).
    speeds = lift**2 - ky**2 - np.outer(kx, kx)
    forcing = 1j * omega * np.outer(potential, potential) * (speeds - (k**2 - lift**2) / 2)
    joint = np.add.outer(kx, kx)
    by_surface = np.sum(forcing * 1j * joint / (joint**2 - free**2 + 4 * ky**2)) / GRAVITY

    # The paddle's own displacement carries its condition from there back to x = 0.
    nodes, weights = roots_legendre(_DEPTH_POINTS)
    z, weights = paddle.draught * (nodes - 1) / 2, paddle.draught * weights / 2
    even, odd = vertical_shapes(k, z[:, None], depth)
    free_even, free_odd = vertical_shapes(free, z, depth)
    flow = free * free_odd * (odd @ (k * potential)) + 2 * ky**2 * free_even * (even @ potential)
    by_paddle = (lift * potential.sum() - weights @ (paddle.shape(z) * flow)) / 2

    return complex((by_surface - by_paddle) / (-2j * omega * paddle.moment(free)))


class Passage(NamedTuple):
    gain: ComplexArray  # the elevation at the place, over the paddles' displacement
    time: FloatArray  # that the energy takes to get there [s]


@dataclass(frozen=True, eq=False)
class Course:
    """The waves' path from the `paddle` to x = `distance` [m], over `depths` [m] at even steps."""

    paddle: Paddle
    distance: float
    depths: FloatArray

    @classmethod
    def to(cls, paddle: Paddle, bed: Bed | None, place: tuple[float, float]) -> "Course":
        """Straight along x to a `place` (x, y) in m, over a `bed` that may be level."""
        x = place[0] * (np.arange(100) + 0.5) / 100
        return cls(paddle, place[0], bed.depth_at(x, place[1]) if bed else np.array([paddle.depth]))

    def passage(self, omega: FloatArray, ky: ArrayLike = 0.0) -> Passage:
        """How waves cross it by ray theory: each keeps its frequency, `ky` and flux of energy."""

        def local(depth: float) -> tuple[FloatArray, FloatArray]:
            k = wavenumber(omega, depth)
            kx = np.sqrt(np.maximum(k**2 - np.square(ky), (0.05 * k) ** 2))
            return kx, group_velocity(k, depth) * kx / k

        phase = time = np.zeros(np.broadcast(omega, ky).shape)
        for depth, count in zip(*np.unique(self.depths, return_counts=True), strict=True):
            (kx, speed), stretch = local(depth), self.distance * count / len(self.depths)
            phase, time = phase + kx * stretch, time + stretch / speed
        shoaling = np.sqrt(local(self.paddle.depth)[1] / local(self.depths[-1])[1])
        return Passage(self.paddle.transfer(omega, ky) * shoaling * np.exp(1j * phase), time)


def segment_centres(count: int, width: float) -> FloatArray:
    """y [m] of each paddle, from the right-hand wall to the left."""
    return width * ((np.arange(count) + 0.5) / count - 0.5)


def segment_modes(count: int, width: float, ky: FloatArray, origin: float) -> FloatArray:
    """[ky, paddle] weights for the mean of displacement x cos ky (y - `origin`) across a tank."""
    phase = np.outer(ky, segment_centres(count, width) - origin)
    return np.cos(phase) * np.sinc(ky * width / count / (2 * np.pi))[:, None] / count


def ramp(times: FloatArray, length: float) -> FloatArray:
    """From 0 at t = 0 to 1 at `length` [s], with no jump in speed or acceleration."""
    turned = 2 * np.pi * np.clip(times / length, 0, 1)
    return (turned - np.sin(turned)) / (2 * np.pi)


@dataclass(frozen=True, eq=False)
class Motion:
    """Each paddle's `displacement` [time, paddle] in m from its rest, at even `times` [s]."""

    times: FloatArray
    displacement: FloatArray

    @property
    def count(self) -> int:
        return self.displacement.shape[1]

    @property
    def step(self) -> float:
        return float(self.times[1] - self.times[0])

    @cached_property
    def reach(self) -> float:
        """The furthest [m] that any paddle gets from its rest."""
        return float(np.abs(self.displacement).max())

    @cached_property
    def is_uniform(self) -> bool:
        return bool(np.ptp(self.displacement, axis=1).max() <= 1e-6 * self.reach)

    @cached_property
    def is_symmetric(self) -> bool:
        unevenness = np.abs(self.displacement - self.displacement[:, ::-1]).max()
        return bool(unevenness <= 1e-6 * self.reach)

    @cached_property
    def _cubics(self) -> FloatArray:
        """The coefficients [step, power, paddle] of a cubic spline through the displacement."""
        from scipy.interpolate import CubicSpline

        return CubicSpline(self.times, self.displacement).c[::-1].swapaxes(0, 1)

    def at(self, time: float) -> FloatArray:
        """(Displacement, speed, acceleration) of each paddle. After the last time they stay put."""
        steps = (time - self.times[0]) / self.step
        if steps > len(self._cubics) + 1e-6:
            return np.outer([1, 0, 0], self.displacement[-1])
        index = min(max(int(steps), 0), len(self._cubics) - 1)
        t = time - self.times[index]
        powers = [[1, t, t * t, t**3], [0, 1, 2 * t, 3 * t * t], [0, 0, 2, 6 * t]]
        return np.array(powers) @ self._cubics[index]

    def brought_to_rest(self) -> "Motion":
        """The motion with a smooth stop added, for a run that outlasts it."""
        speeds = np.diff(self.displacement, axis=0) / self.step
        slowing = max(self.reach / np.abs(speeds).max() / 2, 2 * self.step)
        after = self.step * np.arange(1, 12 * slowing / self.step)
        glide = np.outer(-slowing * np.expm1(-after / slowing), self.at(self.times[-1])[1])
        displacement = np.vstack([self.displacement, self.displacement[-1] + glide])
        return Motion(np.r_[self.times, self.times[-1] + after], displacement)

    def free_waves(self, paddle: Paddle, width: float) -> Components:
        """The waves of the motion's spectrum. Each stands across the tank as cos(ky y).

        They are for choosing grids and beaches: only the amplitudes' sizes mean anything.
        """
        # The spectrum is that of the speed, since the displacement need not end where it began.
        speed = np.diff(self.displacement, axis=0) / self.step
        edge = np.arange(len(speed)) + 0.5
        speed *= ramp(np.minimum(edge, edge[::-1]), 0.05 * len(speed))[:, None]
        ky = np.pi / width * np.arange(1 if self.is_uniform else self.count)
        modes = speed @ segment_modes(self.count, width, ky, -width / 2).T
        spectrum = np.abs(scipy.fft.rfft(modes, axis=0))[1:] * 2 / len(speed)
        omega = 2 * np.pi * scipy.fft.rfftfreq(len(speed), self.step)[1:, None]
        k = wavenumber(omega, paddle.depth)
        size = np.abs(paddle.transfer(omega, ky)) * spectrum / omega * np.where(ky > 0, 2**0.5, 1)
        along = np.sqrt(np.maximum(0, k**2 - ky**2))
        used = along > _GRAZING * k
        across = np.broadcast_to(ky, size.shape)
        return Components(along[used], across[used], size[used] + 0j, paddle.depth)
