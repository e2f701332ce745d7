"""A group over a bed: the box and the grids that it needs, and where its waves start."""

import math
from dataclasses import replace

import numpy as np

from crestline.arrays import FloatArray
from crestline.errors import InputError
from crestline.nonlinear.bed import SEAM, PeriodicBed
from crestline.nonlinear.numerics import GridLevels, Scales
from crestline.waves.bed import Bed
from crestline.waves.box import Box, turn
from crestline.waves.components import Components
from crestline.waves.dispersion import group_velocity, wavenumber
from crestline.waves.linear import LinearField

# The grid may round the bed's corners by this share of the depth.
_MOST_ROUNDING = 0.1
# A bed couples the modes of even the lowest waves, as strongly as this steepness would.
_LEAST_STEEPNESS = 0.1
# Refraction turns long crests, and gives them wavenumbers across the box of this share of k.
_TURNING = 0.25
# What a side of the box disturbs spreads inwards by about this share of the way that it travels.
_SPREADING = 0.25
# Waves start over other water if that changes their length by this share.
_OTHER_LENGTH, _FEW_WAVES = 0.03, 0.1


def is_level_across(bed: Bed, heading: float) -> bool:
    """Whether long crests that travel towards `heading` [rad] stay straight."""
    return not bed.varies_in_y and (abs(math.sin(heading)) < 1e-9 or not np.ptp(bed.depths))


def haste(bed: Bed, depth: float, period: float) -> float:
    """How much faster than in `depth` [m] energy can travel over the bed."""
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
    line = box.line and is_level_across(bed, box.heading)
    return Box.around(np.column_stack([low, high]) + seams, box.heading, line, is_even and not line)


def shoaled(scales: Scales, bed: PeriodicBed, depth: float) -> Scales:
    """The sizes of the waves where they are shortest."""
    omega = math.tau / scales.period
    gain = max(1.0, float(wavenumber(omega, bed.extremes[0]) / wavenumber(omega, depth)))
    least = np.array([0, _TURNING * scales.wavenumber * (not bed.box.line)])
    return replace(
        scales,
        steepness=float(np.clip(gain * scales.steepness, _LEAST_STEEPNESS, 0.3)),
        typical_k=gain * np.maximum(scales.typical_k, least),
        highest_k=np.maximum(gain * scales.highest_k, least),
    )


def holding(bed: PeriodicBed, grids: GridLevels) -> GridLevels:
    """The `ladder`, less its grids that are too coarse for the bed."""
    grid, both = grids.coarsest, np.ones(2, bool)
    while (fit := bed.worst_fit(grid))[0] > _MOST_ROUNDING:
        if (finer := grids.above(grid, both, into_reserve=True)) == grid:
            x, y = fit[1]
            raise InputError(
                f"bed: it is too steep to resolve near x = {x:.4g} m, y = {y:.4g} m, where a grid "
                f"of {grid.spacing[0]:.3g} m misses the depth by {fit[0]:.0%}. Smooth it there, or "
                "give more points."
            )
        grid = finer
    along, across = (
        sorted({max(size, least) for size in sizes})
        for sizes, least in zip(grids.sizes, grid.points, strict=True)
    )
    return replace(grids, sizes=(along, across))


def start_notes(bed: PeriodicBed, waves: Components, start: float, period: float) -> list[str]:
    """The waves are made for their own depth, and are disturbed if they start over another."""
    box = bed.box
    along = np.linspace(-0.5, 0.5, 512) * box.size[0]
    x, y = box.to_world(np.column_stack([along, 0 * along])).T
    variance, depths = LinearField(waves).elevation(x, y, start) ** 2, bed.depth_at(along, 0)
    k = wavenumber(math.tau / period * np.sqrt(depths), 1.0) / depths
    is_other = np.abs(k / wavenumber(math.tau / period, waves.depth) - 1) > _OTHER_LENGTH
    if (share := variance[is_other].sum() / variance.sum()) < _FEW_WAVES:
        return [*bed.bed.notes]
    worst = np.argmax(variance * is_other)
    return [
        *bed.bed.notes,
        f"The waves are made for depth = {waves.depth:g} m, but {share:.0%} of their energy starts "
        f"over other water, such as {depths[worst]:.3g} m at x = {x[worst]:.4g} m. Those waves "
        "are not as asked. Move the focus or the start, or set depth to that under them.",
    ]
