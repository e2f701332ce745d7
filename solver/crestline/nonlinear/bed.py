"""A bed in a periodic box."""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike

from crestline.arrays import ComplexArray, FloatArray
from crestline.nonlinear.state import surface_state
from crestline.parallel.grid import Grid, Slab
from crestline.waves.bed import Bed
from crestline.waves.box import Box, turn

# Within this share of the box from each side, the bed turns towards that of the opposite side.
SEAM = 0.06
_SURVEY = 1024, 128
_SAMPLES_A_POINT = 3


@dataclass(frozen=True, eq=False)
class PeriodicBed:
    """The part of a `bed` that lies in a `box`, made to join up where the box repeats."""

    bed: Bed
    box: Box

    def depth_at(self, x: ArrayLike, y: ArrayLike) -> FloatArray:
        """Depth [m] at places that are measured along the box's axes, from its centre."""
        (x, side, along), (y, edge, across) = map(_in_the_box, (x, y), self.box.size)
        if self.box.line:
            y, edge, across = 0 * y, 0 * edge, 0 * across

        def joined_in_x(y: FloatArray) -> FloatArray:
            return (
                self._unjoined(x, y) * (self._unjoined(-side, y) / self._unjoined(side, y)) ** along
            )

        return joined_in_x(y) * (joined_in_x(-edge) / joined_in_x(edge)) ** across

    def _unjoined(self, x: FloatArray, y: FloatArray) -> FloatArray:
        local = np.stack(np.broadcast_arrays(x, y), axis=-1)
        world = turn(local + self.box.centre, self.box.heading)
        return self.bed.depth_at(world[..., 0], world[..., 1])

    def sampled(self, nx: int, ny: int) -> FloatArray:
        """[y, x] from the box's corner."""
        x, y = (
            (np.arange(n) / n - 0.5) * size for n, size in zip((nx, ny), self.box.size, strict=True)
        )
        return self.depth_at(x, 0 * y[:1, None] if self.box.line else y[:, None])

    @cached_property
    def extremes(self) -> tuple[float, float]:
        """The least and the greatest depth [m]."""
        depths = self.sampled(*_SURVEY)
        return float(depths.min()), float(depths.max())

    def modes(self, slab: Slab) -> ComplexArray:
        """Its corners are rounded at the scale of the grid, so that they leave no ripples."""
        depths = self.sampled(*(_SAMPLES_A_POINT * n for n in slab.grid.points))
        return surface_state(depths, depths, slab)[0] * np.exp(-4 * slab.radius**4)

    def worst_fit(self, grid: Grid) -> tuple[float, FloatArray]:
        """The largest share of the depth by which `grid` misses the bed, and the place [m]."""
        depths = self.sampled(*(_SAMPLES_A_POINT * n for n in grid.points))
        ky, kx = (
            2 * np.pi * np.fft.fftfreq(n, size / n)
            for n, size in zip(depths.shape, grid.box[::-1], strict=True)
        )
        radius = np.hypot(kx / grid.k_max[0], ky[:, None] / grid.k_max[1])
        held = np.fft.ifft2(np.fft.fft2(depths) * np.exp(-4 * radius**4) * (radius <= 1)).real
        error = np.abs(held / depths - 1)
        index = np.unravel_index(error.argmax(), error.shape)
        local = (np.divide(index, depths.shape)[::-1] - 0.5) * grid.box * [1, not self.box.line]
        return float(error.max()), self.box.to_world(local)


def _in_the_box(place: ArrayLike, size: float) -> tuple[FloatArray, FloatArray, FloatArray]:
    """A place brought into the box, the nearer side, and the share of the jump there to make."""
    inside = (np.asarray(place, dtype=float) + size / 2) % size - size / 2
    into_seam = np.clip((np.abs(inside) / size - 0.5) / SEAM + 1, 0, 1)
    return inside, np.copysign(size / 2, inside), np.sin(math.pi / 4 * into_seam) ** 2
