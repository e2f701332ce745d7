"""Choosing how to find the potential: the cheaper way that is sound."""

import math

import numpy as np

from crestline.arrays import FloatArray
from crestline.nonlinear.potential.hos import HosModel
from crestline.nonlinear.potential.hos_line import LineHosModel
from crestline.nonlinear.potential.layers import Layer, LayeredModel, LinearLayeredModel
from crestline.nonlinear.potential.model import LinearModel, SurfaceModel
from crestline.nonlinear.potential.series import FourierModel
from crestline.nonlinear.problem import Problem
from crestline.parallel.grid import Grid
from crestline.parallel.transform import Transform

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
