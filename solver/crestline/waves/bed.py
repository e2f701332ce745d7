"""A sea bed that is not level."""

from dataclasses import dataclass
from typing import Self

import numpy as np
from numpy.typing import ArrayLike

from crestline.arrays import FloatArray
from crestline.errors import InputError
from crestline.waves.box import Box, turn

# The solver's layers follow the bed, and on a steeper slope they bend too sharply for the grid.
STEEPEST = 1.0


@dataclass(frozen=True, eq=False)
class Bed:
    """`depths` [y, x] in m on rising axes `x` and `y`, linear between them and level beyond.

    `notes` are what a user should know about how it was made.
    """

    x: FloatArray
    y: FloatArray
    depths: FloatArray
    notes: tuple[str, ...] = ()

    @classmethod
    def along_x(cls, pairs: ArrayLike) -> Self:
        """From pairs of (x, depth) in any order."""
        x, depths = np.array(sorted(map(tuple, np.asarray(pairs, dtype=float)))).T
        return cls(x, np.zeros(1), depths[None])

    @property
    def varies_in_y(self) -> bool:
        return bool(np.ptp(self.depths, axis=0).any())

    def is_even_about(self, y: float) -> bool:
        """Whether the bed is its own mirror image in the line at `y` [m]."""
        mirrored = self.depth_at(self.x, 2 * y - self.y[:, None])
        return bool(np.allclose(mirrored, self.depths, rtol=1e-4, atol=0))

    def depth_at(self, x: ArrayLike, y: ArrayLike) -> FloatArray:
        """Depth [m] under still water."""
        (left, right, along), (near, far, across) = _between(self.x, x), _between(self.y, y)
        depths = self.depths
        first, second = (
            depths[row, left] + along * (depths[row, right] - depths[row, left])
            for row in (near, far)
        )
        return first + across * (second - first)

    def check(self, steepest: float = STEEPEST, where: ArrayLike = True) -> None:
        """Refuse a bed that dries, or whose slope is above `steepest` at the points `where`."""
        if self.depths.min() <= 0:
            row, column = np.argwhere(self.depths <= 0)[0]
            raise InputError(
                f"bed: it dries at {self.place(row, column)}, where the depth is "
                f"{self.depths[row, column]:g} m. Depths are positive downwards, and there is no "
                "shoreline: level the bed off under water."
            )
        for axis, steps in ((1, np.diff(self.x)), (0, np.diff(self.y)[:, None])):
            rise = np.abs(np.diff(self.depths, axis=axis))
            matters = np.delete(np.broadcast_to(where, self.depths.shape), -1, axis)
            if (faults := matters & (rise > steepest * steps * (1 + 1e-9))).any():
                row, column = at = tuple(np.argwhere(faults)[0])
                run = np.broadcast_to(steps, rise.shape)[at]
                raise InputError(
                    f"bed: it is too steep to resolve at {self.place(row, column)}"
                    f", where the depth changes by {rise[at]:.3g} m within {run:.3g} m. Spread "
                    f"that over at least {rise[at] / steepest:.3g} m."
                )

    def place(self, row: int, column: int) -> str:
        """One of its points, as messages name it."""
        across = f", y = {self.y[row]:.7g} m" if len(self.y) > 1 else ""
        return f"x = {self.x[column]:.7g} m{across}"


def extent_of(box: Box) -> FloatArray:
    """[[x0, x1], [y0, y1]] of the least rectangle that holds the `box`, however that is turned."""
    corners = np.array([[-1, -1], [-1, 1], [1, -1], [1, 1]]) * box.size / 2 + box.centre
    return np.sort(turn(corners, box.heading), axis=0)[[0, -1]].T


def check_reaches(source: object, x: FloatArray, y: FloatArray, extent: FloatArray) -> None:
    """Refuse a bed on the axes `x` and `y` that lies wholly outside the waves' `extent` [m]."""
    for name, axis, (low, high) in zip("xy", (x, y), extent, strict=True):
        if len(axis) > 1 and (axis[-1] < low or axis[0] > high):
            raise InputError(
                f"{source}: misses the waves. It has {name} from {axis[0]:.7g} to {axis[-1]:.7g} "
                f"m, and they have it from {low:.4g} to {high:.4g} m. Move one to the other; "
                "bed_origin says where x = y = 0 lies in a file."
            )


def _between(axis: FloatArray, values: ArrayLike) -> tuple[FloatArray, FloatArray, FloatArray]:
    """The indices on either side of each value, and how far it lies towards the second."""
    position = np.interp(np.asarray(values, dtype=float), axis, np.arange(len(axis)))
    first = np.floor(position).astype(int)
    return first, np.minimum(first + 1, len(axis) - 1), position - first
