"""The theory of a piston or a flap, for straight and oblique waves, and their way down the tank.

The linear theory is Biesel & Suquet's (1951).
"""

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import roots_legendre

from crestline.arrays import ComplexArray, FloatArray
from crestline.waves.bed import Bed
from crestline.waves.dispersion import GRAVITY, group_velocity, vertical_shapes, wavenumber

_EVANESCENT_MODES = 80
_DEPTH_POINTS = 400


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
        """What the mode of wavenumber `k` takes of a unit displacement: Biesel's function."""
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
    """From the `paddle` to x = `distance` [m], over `depths` [m] at even steps along the way."""

    paddle: Paddle
    distance: float
    depths: FloatArray

    @classmethod
    def to(cls, paddle: Paddle, bed: Bed | None, place: tuple[float, float]) -> "Course":
        """Straight along x to a `place` (x, y) in m, over a `bed` that may be level."""
        x = place[0] * (np.arange(100) + 0.5) / 100
        return cls(paddle, place[0], bed.depth_at(x, place[1]) if bed else np.array([paddle.depth]))

    def passage(self, omega: FloatArray, ky: ArrayLike = 0.0) -> Passage:
        """By ray theory: each wave keeps its frequency, its `ky` and its flux of energy."""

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
