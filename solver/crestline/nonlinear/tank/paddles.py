"""A tank's paddles, and the map that keeps the grid on them as they move.

The grid's line at the label s lies at x = s + f(s) D(y, z, t), where D is the paddles'
displacement, and f falls from 1 at the paddles to 0 a little way into the tank.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from crestline.arrays import FloatArray
from crestline.errors import InputError
from crestline.parallel.grid import Grid, Slab
from crestline.waves.making.motion import Motion, Paddle, segment_modes

# A quantity at arrays of the tank's x and y.
Plan = Callable[[FloatArray, FloatArray], FloatArray]

# The ripples from the paddles' spike (see `PaddleRows`) die away within this many points.
_RIPPLING = 60
# Over this first share of its length, a beach takes under 1 % off the height of the waves.
_HARMLESS = 0.1


@dataclass(frozen=True, eq=False)
class Paddles:
    """A row of paddles across a `width` [m]. The grid follows them as far as x = `zone` [m].

    A tank is the part of a box from x = 0 to half its length, and every field is even in x and y.
    The box's y = 0 is the tank's y = `origin` [m]: a side wall, or the centre line if that is a
    line of symmetry.
    """

    paddle: Paddle
    motion: Motion
    width: float
    origin: float
    zone: float

    def following(self, label: FloatArray) -> FloatArray:
        """The share f of the paddles' motion at each `label` [m], and its slope [1/m]."""
        angle = np.pi * np.minimum(label / self.zone, 1)
        return np.array([(1 + np.cos(angle)) / 2, -np.pi / (2 * self.zone) * np.sin(angle)])

    def labels(self, x: FloatArray, displacement: FloatArray) -> FloatArray:
        """The labels of the lines that lie at `x` [m], for a `displacement` [m] of the paddles."""
        label = x
        for _ in range(4):
            share, slope = self.following(np.maximum(label, 0))
            label = label - (label + share * displacement - x) / (1 + slope * displacement)
        return np.maximum(label, 0)


@dataclass(frozen=True, eq=False)
class Bounds:
    """What holds a tank's water: its `paddles`, and the depth of its `bed` if that is not level.

    The end `beach` is the x [m] of its toe and top, and each of the `side_beaches` their y.
    """

    paddles: Paddles
    bed: Plan | None
    depth_range: tuple[float, float]
    beach: Sequence[float] | None = None
    side_beaches: Sequence[Sequence[float]] = ()

    def beach_warnings(self, what: str, x: FloatArray, y: FloatArray) -> list[str]:
        """A warning for each beach in which some of the places `x`, `y` [m] of `what` lie."""
        beaches = [("x", x, self.beach)] if self.beach else []
        found = []
        for axis, along, (toe, top) in beaches + [("y", y, side) for side in self.side_beaches]:
            if (shares := (along - toe) / (top - toe)).max(initial=0) > _HARMLESS:
                found.append(
                    f"{what} at {axis} = {along[shares.argmax()]:.4g} m stands in the beach that "
                    f"starts at {axis} = {toe:.4g} m, where the waves are damped and come out too "
                    "low. Move it, or the beach."
                )
        return found

    def check_tubes(
        self, source: str, joints: FloatArray, radius: FloatArray, length: float
    ) -> list[str]:
        """Refuse a structure that a tank of `length` [m] cannot hold, or warn of where it stands.

        Its tubes end at the `joints` [(x, y, z), joint], each with a `radius` [m].
        """
        (x, y, z), paddles = joints, self.paddles
        reach = max(0, paddles.motion.displacement.max()) * paddles.paddle.shape(np.minimum(z, 0))
        if x.min() < 0 or x.max() > length:
            raise InputError(
                f"{source}: the joint at x = {x.min() if x.min() < 0 else x.max():g} m is outside "
                f"the tank, which runs from the paddles at x = 0 to a wall at {length:.4g} m. "
                "Move it."
            )
        if (x - radius < reach).any():
            raise InputError(
                f"{source}: would be struck by the paddles, whose stroke reaches x = "
                f"{reach.max():.3g} m. Move it further into the tank."
            )
        found = self.beach_warnings(f"{source}: a member", x, y)
        if (np.abs(y) + radius).max() > paddles.width / 2 or (x + radius).max() > length:
            found.append(
                f"{source}: reaches beyond a wall of the tank, which is {length:.4g} m long and "
                f"{paddles.width:g} m wide about y = 0. No real tank would give these loads."
            )
        return found


class PaddleRows:
    """The paddles as a `grid` holds them: a cosine series in y, and its sum on every row.

    In x they are a spike at 0, whose modes `taper` off so that it leaves no ripples in the tank.
    """

    def __init__(self, paddles: Paddles, grid: Grid) -> None:
        self._motion, self._ky = paddles.motion, grid.y_modes * grid.k_step[1]
        self._to_modes = segment_modes(self._motion.count, paddles.width, self._ky, paddles.origin)
        self._copies = np.where(self._ky > 0, 2.0, 1.0)
        self.modes = lru_cache(4)(self._modes)
        y = np.arange(grid.rows) * grid.spacing[1]
        self.values, self.slopes = self.waves(y), self.waves(y, slope=True)
        self.shares = trapezium(grid.rows)
        self._means = [(w / self._copies).T * self.shares for w in (self.values, self.slopes)]

        self._kx = grid.x_modes * grid.k_step[0]
        self.taper = np.exp(-((self._kx / (0.8 * grid.k_max[0])) ** 10))
        self.labels = grid.spacing[0] * np.arange(grid.points[0] // 2 + 1)
        self.following = np.array([*paddles.following(self.labels), self.lacking(self.labels)])
        held, length = np.sum(self.taper[1:] / self._kx[1:] ** 2), self.labels[-1]
        self.lacking_length = length / 3 - 2 * held / length  # the integral of `lacking` [m]

    def _modes(self, time: float) -> FloatArray:
        """The paddles' motion at `time` [s], as modes [ky, (displacement, speed, acceleration)]."""
        return self._to_modes @ self._motion.at(time).T

    def waves(self, y: FloatArray, slope: bool = False) -> FloatArray:
        """[place, ky] weights that sum modes, or their `slope`, at the box's `y` [m]."""
        phase = np.outer(y, self._ky)
        return self._copies * (-self._ky * np.sin(phase) if slope else np.cos(phase))

    def lacking(self, label: FloatArray) -> FloatArray:
        """What the tapered series misses, at each `label`, of the unit jump in u at the paddles."""
        near = label < _RIPPLING * self.labels[1]
        held = np.sin(np.outer(label[near], self._kx[1:])) @ (2 * self.taper[1:] / self._kx[1:])
        lacking = np.zeros(len(label))
        lacking[near] = 1 - (label[near] + held) / self.labels[-1]
        return lacking

    def to_modes(self, rows: FloatArray, slope: bool = False) -> FloatArray:
        """The mean of values on all the rows, the first axis, times each mode or its `slope`."""
        return self._means[slope] @ rows


def sampled(slab: Slab, origin: float, plan: Plan) -> FloatArray:
    """A `plan` of the tank, mirrored onto this rank's rows of a box that starts at y = `origin`."""
    grid, columns = slab.grid, np.arange(slab.grid.points[0])
    x = grid.spacing[0] * np.minimum(columns, len(columns) - columns)
    return plan(*np.meshgrid(x, origin + grid.spacing[1] * np.arange(grid.rows)[slab.rows]))


def trapezium(count: int) -> FloatArray:
    """Weights for the mean of an even field, from `count` points between two mirror lines."""
    weights = np.ones(count)
    weights[[0, -1]] = 0.5
    return weights / weights.sum()
