"""Johannessen & Swan's fully nonlinear model: their equations 1 to 4 on the true surface.

Between the lowest trough and the highest crest, each mode's vertical shape is a polynomial in z
through Chebyshev levels. So the series on the surface is one batch of inverse transforms and a
Horner sum, to whatever accuracy is asked and with no expansion in steepness.
"""

import math
from functools import lru_cache, partial

import numpy as np

from crestline.arrays import ComplexArray, FloatArray
from crestline.nonlinear.potential import kernels
from crestline.nonlinear.potential.krylov import Solver, best_solver
from crestline.nonlinear.potential.model import Breakdown, SurfaceModel
from crestline.parallel.transform import Transform

_RANGES_PER_OCTAVE = 4
# The modes' shapes span exp(k_max x elevation range). Past this exponent no solve converges.
_LARGEST_EXPONENT = 40


def _round_up(level: float) -> float:
    return 2 ** (math.ceil(_RANGES_PER_OCTAVE * math.log2(level)) / _RANGES_PER_OCTAVE)


def _level_count(half_range: float, error: float) -> int:
    """Levels that fit (exp(kz) - 1) / kz to a relative `error`, where k z spans +-`half_range`."""
    # The fit must hold in the troughs too, where the shape is small, or the solution blows up.
    allowed, count = error * math.exp(-half_range), 3
    while 2 * (half_range / 2) ** count / math.factorial(count + 1) > allowed:
        count += 1
    return count


def _series_terms(
    k: FloatArray,
    depth: float,
    error: float,
    dtype: np.dtype,
    k_max: float,
    low: float,
    high: float,
) -> FloatArray:
    """[ky, p, kx] terms of cosh k(z+d) / cosh kd - 1 in Z^(p+1), for low < Z = k_max z < high."""
    count = _level_count((high - low) / 2, error)
    levels = (high + low + (high - low) * np.cos(np.pi * (np.arange(count) + 0.5) / count)) / 2
    levels[levels == 0] = 1e-9 * high
    kz = k[:, None, :] * (levels / k_max)[:, None]
    change = np.expm1(kz)
    if math.isfinite(depth):
        bed = np.exp(-2 * k * depth)[:, None, :]
        change = change * (1 - bed / (1 + change)) / (1 + bed)
    fit = np.linalg.inv(np.vander(levels, increasing=True)) / levels
    return np.ascontiguousarray(fit @ change, dtype)


class SurfaceOperator:
    """Takes the potential's coefficients to its values on the surface set by `move_to`."""

    def __init__(self, transform: Transform, depth: float, level_error: float) -> None:
        self.transform = transform
        k = transform.slab.k * transform.slab.kept
        self._k_max = float(transform.slab.team.max(k.max(initial=0)))
        # Rounded ranges recur as crests come and go.
        self._terms_between = lru_cache(12)(
            partial(_series_terms, k, depth, level_error, transform.real, self._k_max)
        )
        self._height = transform.row_batch(1, "height")

    def move_to(self, elevation: FloatArray, trough: float, crest: float) -> None:
        low, high = (_round_up(max(level * self._k_max, 1e-4)) for level in (-trough, crest))
        if low + high > _LARGEST_EXPONENT:
            raise Breakdown("the waves are too high for the shortest modes of the grid")
        self._terms = self._terms_between(-low, high)
        np.multiply(elevation, self._k_max, out=self._height[:, 0])

    def change_on_surface(self, coefficients: ComplexArray, with_slope: bool = False) -> FloatArray:
        """The potential on the surface less that on z = 0 and, if asked, its z derivative."""
        transform = self.transform
        batch = transform.mode_batch(self._terms.shape[1])
        kernels.multiply_each(coefficients.astype(transform.complex), self._terms, batch)
        flow = transform.row_batch(1 + with_slope, "flow")
        kernels.power_series(transform.to_rows(batch), self._height, flow)
        if with_slope:
            flow[:, 1] *= self._k_max
        return flow

    def __call__(self, coefficients: ComplexArray) -> ComplexArray:
        """The modes of the potential on the surface."""
        return coefficients + self.transform.to_modes(self.change_on_surface(coefficients))[:, 0]


class FourierModel(SurfaceModel):
    """Solves for the potential's coefficients to a relative residual of `tolerance`."""

    potential = "series"

    def __init__(
        self,
        transform: Transform,
        depth: float,
        tolerance: float,
        level_error: float,
        solver: Solver | None = None,
    ) -> None:
        super().__init__(transform, depth)
        self.operator = operator = SurfaceOperator(transform, depth, level_error)
        # Weighting by k measures the residual as a velocity, which is what the rates depend on.
        self._kept = kept = np.flatnonzero(self.slab.kept)
        weight = np.sqrt(self.slab.copies) * np.maximum(self.slab.k, self.slab.grid.k_step[0])
        self._weight = weight = weight.ravel()[kept]
        unweight, coefficients = 1 / weight, np.zeros(self.slab.shape, transform.complex)

        def product(vector: FloatArray, result: FloatArray) -> None:
            coefficients.ravel()[kept] = vector.view(complex) * unweight
            change = transform.to_modes(operator.change_on_surface(coefficients))
            np.multiply(change.ravel()[kept], weight, out=result.view(complex))
            result += vector

        self._solver = (solver or best_solver())(product, 2 * len(kept), self.slab.team, tolerance)
        self.linear_solver = self._solver.name

    def move_to(self, state: ComplexArray) -> None:
        self.operator.move_to(self.lay_surface(state)[:, 0], *self.extremes())

    def solve(self, on_surface: ComplexArray, guess: ComplexArray) -> ComplexArray:
        """The coefficients of the harmonic function whose modes `on_surface` are given."""
        target, solution = (
            modes.ravel()[self._kept] * self._weight for modes in (on_surface, guess)
        )
        self.iterations += self._solver.solve(target.view(float), solution.view(float))
        coefficients = np.zeros_like(on_surface)
        coefficients.ravel()[self._kept] = solution / self._weight
        return coefficients

    def nonlinear_rates(self, state: ComplexArray, time: float) -> ComplexArray:
        self.move_to(state)
        coefficients = self.solve(state[1], state[1] + self.expected(time))
        self.remember(time, coefficients - state[1])

        rows = self.transform.row_batch(3)
        flow = self.operator.change_on_surface(coefficients, with_slope=True)
        kernels.surface_conditions(self.surface, flow, rows)
        eta_t, psi_t, change = self.transform.to_modes(rows).swapaxes(0, 1)
        # The linear part is taken off for the potential that the solve reached, and the stepper
        # adds it for the one wanted. That mends the residual's leading error at no cost.
        return np.array([eta_t - self.lift * (coefficients + change), psi_t])

    def vertical_velocity(self, coefficients: ComplexArray) -> FloatArray:
        """On the surface."""
        return self.operator.change_on_surface(coefficients, with_slope=True)[:, 1]
