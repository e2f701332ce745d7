"""What a simulation is to solve, and the choice of grid and of model as its waves change."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np

from crestline.arrays import ComplexArray, FloatArray
from crestline.nonlinear.bed import PeriodicBed
from crestline.nonlinear.numerics import GridLevels, Numerics, Scales
from crestline.nonlinear.potential.hos import HosModel, LineHosModel
from crestline.nonlinear.potential.layers import Layer, LayeredModel, LinearLayeredModel
from crestline.nonlinear.potential.model import LinearModel, SurfaceModel
from crestline.nonlinear.potential.series import FourierModel
from crestline.nonlinear.readings import Moment, spectral_tails
from crestline.nonlinear.sources import Source
from crestline.nonlinear.state import Layout
from crestline.parallel.grid import Grid, Slab
from crestline.parallel.transform import Transform
from crestline.waves.dispersion import SEA_WATER_DENSITY, STILL, Current

# Gives a slab's modes of the elevation and the potential at the start of a run.
Start = Callable[[Slab], ComplexArray]


@dataclass(frozen=True)
class Problem:
    """`initial_state` gives a slab's modes at the time `start` [s].

    Waves that grow from still water have their errors measured against at least `least_rms` [m].
    `tails` tell from the elevation how far the grid falls short along x and y.
    Over a `ramp` [s] from the start, the nonlinear terms are switched on smoothly. The solver
    works in a frame that follows the crests, unless it `holds_still` for a bed or for walls.
    """

    depth: float
    start: float
    initial_state: Start
    scales: Scales
    grids: GridLevels
    numerics: Numerics
    sources: Sequence[Source]
    layout: Layout
    own_model: Callable[[Transform], SurfaceModel] | None = None
    least_rms: float = 0.0
    tails: Callable[[Slab, ComplexArray], FloatArray] = spectral_tails
    bed: PeriodicBed | None = None
    current: Current = STILL
    ramp: float = 0.0
    holds_still: bool = False
    density: float = SEA_WATER_DENSITY


# The series' condition grows as exp(k_max x elevation range). Past this, layers are the cheaper.
SERIES_EXPONENT = 5.0
# Layers measure their residual by its energy, and the series by its velocity.
_LAYERS_TOLERANCE = 0.5
# The errors of modes beyond this harmonic count as k^2, up to so many times,
_EMPHASISED, _MOST_EMPHASIS = 3, 50
# where k_max x the thickness of the layer is above this.
_FINE_SPAN = 14
# A bed's part in the dispersion is stepped like the nonlinear terms, and those errors add up.
_BED_EMPHASIS = 30.0


def may_use_layers(problem: Problem) -> bool:
    numerics = problem.numerics
    if numerics.is_linear and not problem.bed:
        return False
    return not (problem.own_model or numerics.hos_order or numerics.potential == "series")


def layer_for(
    problem: Problem, grid: Grid, elevation_range: float, earlier: Layer | None, must: bool = False
) -> Layer | None:
    """The layer that waves of this range [m] need, or None if they can do without one.

    It never goes back on an `earlier` one, since every change costs the solve its first guess.
    """
    numerics, k_max = problem.numerics, grid.highest_k
    is_gentle = k_max * elevation_range < SERIES_EXPONENT and numerics.potential == "auto"
    if not may_use_layers(problem) or (is_gentle and not (must or earlier or problem.bed)):
        return None
    if problem.bed:
        return Layer.over_bed(*problem.bed.extremes, k_max, numerics.extra_levels)
    needed = 2 ** (math.ceil(2 * math.log2(max(1.1 * elevation_range, 2 / k_max))) / 2)
    thickness = min(max(needed, earlier.thickness if earlier else 0), problem.depth)
    return Layer.under_waves(thickness, k_max, numerics.extra_levels)


def model_for(problem: Problem, transform: Transform, layer: Layer | None) -> SurfaceModel:
    numerics = problem.numerics
    tolerance = numerics.solve_tolerance * problem.scales.steepness
    if problem.own_model:
        return problem.own_model(transform)
    if numerics.hos_order:
        hos = LineHosModel if LineHosModel.suits(transform) else HosModel
        return hos(transform, problem.depth, numerics.hos_order)
    if layer is None and numerics.is_linear:
        return LinearModel(transform, problem.depth)
    if layer is None:
        return FourierModel(transform, problem.depth, tolerance, numerics.level_error)
    bed = problem.bed.modes(transform.slab) if problem.bed else None
    layered = LinearLayeredModel if numerics.is_linear else LayeredModel
    return layered(transform, problem.depth, _LAYERS_TOLERANCE * tolerance, layer, bed)


def error_emphasis(
    problem: Problem, model: SurfaceModel, layer: Layer | None
) -> FloatArray | float:
    """How many times each mode counts in a step's error."""
    slab, least = model.slab, _BED_EMPHASIS if problem.bed else 1.0
    span = layer.thickness * slab.grid.k_max[0] if layer else math.inf
    if model.potential != "layers" or span <= _FINE_SPAN:
        return least
    # Layers resolve modes so short that they could grow unstable unseen by the elevation.
    shortness = slab.k / (_EMPHASISED * problem.scales.wavenumber)
    return np.clip(shortness**2, least, _MOST_EMPHASIS)


# In two dimensions the reserve is dear, and is kept for crests that come this near to breaking.
_SHARP_RATIO, _SHARP_SLOPE = 0.66, 0.56
_HIGHEST_TAIL = 0.022  # Rather than be warned of, a grid with more takes a step into it too.
_CALM_SLOPE, _CALM_TAIL = 0.48, 0.018  # It is given up again below these.
# In one, such crests are held to a tolerance that is so many times tighter.
_SHARP_TIGHTENING = 5


def refined(problem: Problem, slab: Slab, state: ComplexArray, is_sharp: bool = False) -> Grid:
    """The slab's grid, or the next one along each axis on which it cannot hold the `state`."""
    allowed, is_line = (
        problem.numerics.tail_tolerance * problem.scales.steepness,
        slab.grid.rows == 1,
    )
    if is_sharp and is_line and problem.numerics.resolves_onset:
        allowed /= _SHARP_TIGHTENING
    tails = problem.tails(slab, state[0])
    needs_reserve = is_sharp or is_line or tails.max() > _HIGHEST_TAIL
    return problem.grids.above(slab.grid, tails > allowed, needs_reserve)


def next_grid(problem: Problem, now: Moment) -> Grid:
    """For the step from `now`."""
    if problem.grids.is_fixed:
        return now.slab.grid
    slope = now.readings.slope.value
    is_sharp = now.readings.speed_ratio.value > _SHARP_RATIO or slope > _SHARP_SLOPE
    grid = refined(problem, now.slab, now.state, is_sharp)
    usual = problem.grids.without_reserve(grid)
    if grid.rows == 1 or is_sharp or slope >= _CALM_SLOPE or usual == grid:
        return grid
    slab = Slab(usual, now.slab.team)
    return usual if problem.tails(slab, slab.adopt(now.state[0])).max() < _CALM_TAIL else grid
