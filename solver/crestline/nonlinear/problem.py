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

# The Fourier series' condition number grows as exp(k_max x elevation range). Past this exponent,
# layers are the cheaper way to find the potential.
SERIES_EXPONENT = 5.0
# Layers measure their residual by its energy, not its velocity, so they need a tighter tolerance.
_LAYERS_TOLERANCE = 0.5
# Where k_max x the layer's thickness exceeds _FINE_SPAN, the step's error in modes beyond the third
# harmonic is weighted by k^2, up to a factor of 50.
_FINE_SPAN, _EMPHASISED, _MOST_EMPHASIS = 14, 3, 50
# A bed's effect on the dispersion is stepped like a nonlinear term, so its errors accumulate.
_BED_EMPHASIS = 30.0

# In two dimensions the finer grid levels are expensive. They are used once a crest passes this
# speed ratio or this slope,
_SHARP_RATIO, _SHARP_SLOPE = 0.66, 0.56
# or when the outer modes hold more than this share of the rms elevation, even with no sharp crest.
_HIGHEST_TAIL = 0.022
# The run returns to the usual levels when the slope and the spectral tail fall below these.
_CALM_SLOPE, _CALM_TAIL = 0.48, 0.018
# In one dimension, the tolerance on the spectral tail is this many times tighter at a sharp crest.
_SHARP_TIGHTENING = 5


@dataclass(frozen=True)
class Problem:
    """The water, its start and its numerical settings, as a `Domain` hands them to the solver.

    `initial_state` gives the modes at the time `start` [s]. A tank brings its `own_model` of the
    surface, and its own measure of the spectral `tails`, which decide when the grid is refined.
    Waves that grow from still water have their errors measured against at least `least_rms` [m].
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


def may_use_layers(problem: Problem) -> bool:
    """Whether the potential may be found on layers when the Fourier series fails."""
    numerics = problem.numerics
    if numerics.is_linear and not problem.bed:
        return False
    return not (problem.own_model or numerics.hos_order or numerics.potential == "series")


def layer_for(
    problem: Problem, grid: Grid, elevation_range: float, earlier: Layer | None, must: bool = False
) -> Layer | None:
    """The layer that waves of this `elevation_range` [m] need, or None if the series will do.

    A layer is never thinner than the `earlier` one, since each change loses the solver's first
    guess. With `must`, the series has already failed.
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
    """The model of the surface on the `transform`'s grid, with or without a `layer`."""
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
    """The weight of each mode in the error of a time step."""
    slab, least = model.slab, _BED_EMPHASIS if problem.bed else 1.0
    span = layer.thickness * slab.grid.k_max[0] if layer else math.inf
    if model.potential != "layers" or span <= _FINE_SPAN:
        return least
    # Layers resolve very short modes, which could grow unstable while still too small to count.
    shortness = slab.k / (_EMPHASISED * problem.scales.wavenumber)
    return np.clip(shortness**2, least, _MOST_EMPHASIS)


def refined(problem: Problem, slab: Slab, state: ComplexArray, is_sharp: bool = False) -> Grid:
    """The slab's grid, one level finer along each axis on which the `state` has too much tail."""
    allowed = problem.numerics.tail_tolerance * problem.scales.steepness
    is_line = slab.grid.rows == 1
    if is_sharp and is_line and problem.numerics.resolves_onset:
        allowed /= _SHARP_TIGHTENING
    tails = problem.tails(slab, state[0])
    needs_finer = is_sharp or is_line or tails.max() > _HIGHEST_TAIL
    return problem.grids.above(slab.grid, tails > allowed, needs_finer)


def next_grid(problem: Problem, now: Moment) -> Grid:
    """The grid for the step from `now`: finer as crests sharpen, and coarser once they pass."""
    if problem.grids.is_fixed:
        return now.slab.grid
    slope = now.readings.slope.value
    is_sharp = now.readings.speed_ratio.value > _SHARP_RATIO or slope > _SHARP_SLOPE
    grid = refined(problem, now.slab, now.state, is_sharp)
    usual = problem.grids.without_finer(grid)
    if grid.rows == 1 or is_sharp or slope >= _CALM_SLOPE or usual == grid:
        return grid
    slab = Slab(usual, now.slab.team)
    return usual if problem.tails(slab, slab.adopt(now.state[0])).max() < _CALM_TAIL else grid
