"""A bed in a periodic box, and the box and grids that waves need over it."""

import math
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike

from crestline.arrays import ComplexArray, FloatArray
from crestline.errors import InputError
from crestline.nonlinear.numerics import GridLevels, Scales
from crestline.nonlinear.state import surface_state
from crestline.parallel.grid import Grid, Slab
from crestline.waves.bed import Bed
from crestline.waves.box import Box, turn
from crestline.waves.components import Components
from crestline.waves.dispersion import group_velocity, wavenumber
from crestline.waves.linear import LinearField

# Within this share of the box from each side, the bed turns towards that of the opposite side.
SEAM = 0.06
# The bed's extremes are sought at this many points along and across.
_SURVEY = 1024, 128
_SAMPLES_A_POINT = 3
# The grid may round the bed's corners by this share of the depth.
_MOST_ROUNDING = 0.1
# A bed couples the modes of even the lowest waves, as strongly as this steepness would.
_LEAST_STEEPNESS = 0.1
# Refraction turns long crests, and gives them wavenumbers across the box of this share of k.
_TURNING = 0.25
# What a side of the box disturbs spreads inwards by about this share of the way that it travels.
_SPREADING = 0.25
# A warning is due if the depth at the start changes the waves' length by the first share, for the
# second share of their energy.
_OTHER_LENGTH, _FEW_WAVES = 0.03, 0.1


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
        """Depths [y, x] in m, at even steps from the box's corner."""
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
        """The depth's modes. Its corners are rounded at the grid's scale, to leave no ripples."""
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

    def shoaled(self, scales: Scales, depth: float) -> Scales:
        """The `scales` of waves from `depth` [m], where the bed makes them shortest."""
        omega = math.tau / scales.period
        gain = max(1.0, float(wavenumber(omega, self.extremes[0]) / wavenumber(omega, depth)))
        least = np.array([0, _TURNING * scales.wavenumber * (not self.box.line)])
        return replace(
            scales,
            steepness=float(np.clip(gain * scales.steepness, _LEAST_STEEPNESS, 0.3)),
            typical_k=gain * np.maximum(scales.typical_k, least),
            highest_k=np.maximum(gain * scales.highest_k, least),
        )

    def resolving(self, grids: GridLevels) -> GridLevels:
        """The `grids`, less those that are too coarse for the bed."""
        grid, both = grids.coarsest, np.ones(2, bool)
        while (fit := self.worst_fit(grid))[0] > _MOST_ROUNDING:
            if (finer := grids.above(grid, both, into_finer=True)) == grid:
                x, y = fit[1]
                raise InputError(
                    f"bed: it is too steep to resolve near x = {x:.4g} m, y = {y:.4g} m, where a "
                    f"grid of {grid.spacing[0]:.3g} m misses the depth by {fit[0]:.0%}. Smooth it "
                    "there, or give more points."
                )
            grid = finer
        along, across = (
            sorted({max(size, least) for size in sizes})
            for sizes, least in zip(grids.sizes, grid.points, strict=True)
        )
        return replace(grids, sizes=(along, across))

    def start_warnings(self, waves: Components, start: float, period: float) -> list[str]:
        """Warn if `waves` of this `period` [s] lie over the wrong depth at the `start` [s]."""
        along = np.linspace(-0.5, 0.5, 512) * self.box.size[0]
        x, y = self.box.to_world(np.column_stack([along, 0 * along])).T
        variance, depths = LinearField(waves).elevation(x, y, start) ** 2, self.depth_at(along, 0)
        k = wavenumber(math.tau / period * np.sqrt(depths), 1.0) / depths
        is_other = np.abs(k / wavenumber(math.tau / period, waves.depth) - 1) > _OTHER_LENGTH
        if (share := variance[is_other].sum() / variance.sum()) < _FEW_WAVES:
            return []
        worst = np.argmax(variance * is_other)
        return [
            f"The waves are made for depth = {waves.depth:g} m, but {share:.0%} of their energy "
            f"starts over other water, such as {depths[worst]:.3g} m at x = {x[worst]:.4g} m. "
            "Those waves are not as asked. Move the focus or the start, or set depth to that under "
            "them."
        ]


def greatest_speed_ratio(bed: Bed, depth: float, period: float) -> float:
    """The greatest group velocity over the bed at a `period` [s], over that in `depth` [m]."""
    wet = np.append(bed.depths[bed.depths > 0], depth)
    depths = [depth, *np.geomspace(wet.min(), wet.max(), 16)]
    speeds = [group_velocity(wavenumber(math.tau / period, each), each) for each in depths]
    return float(max(speeds) / speeds[0])


def box_over(bed: Bed, box: Box, places: FloatArray, wavelength: float) -> Box:
    """The `box`, grown to hold the `places` [m] clear of the seams where the bed repeats."""
    local, half = turn(places, -box.heading), np.array(box.size) / 2
    low = np.minimum(box.centre - half, local.min(axis=0) - 2 * wavelength)
    high = np.maximum(box.centre + half, local.max(axis=0) + 2 * wavelength)
    if box.line:
        side = _SPREADING * (high[0] - low[0])
        low[1], high[1] = local[:, 1].min() - side, local[:, 1].max() + side
    along_x = abs(math.sin(box.heading)) < 1e-9
    axis = box.centre[1] if box.symmetric else float(local[0, 1])
    is_even = (
        along_x and (box.line or box.symmetric) and bed.is_even_about(axis * math.cos(box.heading))
    )
    if is_even:
        reach = max(high[1] - axis, axis - low[1])
        low[1], high[1] = axis - reach, axis + reach
    seams = np.outer((high - low) * SEAM / (1 - 2 * SEAM), [-1, 1])
    # Long crests stay straight only if the bed is level along them.
    line = box.line and not bed.varies_in_y and (along_x or not np.ptp(bed.depths))
    return Box.around(np.column_stack([low, high]) + seams, box.heading, line, is_even and not line)


def _in_the_box(place: ArrayLike, size: float) -> tuple[FloatArray, FloatArray, FloatArray]:
    """A place brought into the box, the nearer side, and the share of the jump there to make."""
    inside = (np.asarray(place, dtype=float) + size / 2) % size - size / 2
    into_seam = np.clip((np.abs(inside) / size - 0.5) / SEAM + 1, 0, 1)
    return inside, np.copysign(size / 2, inside), np.sin(math.pi / 4 * into_seam) ** 2
