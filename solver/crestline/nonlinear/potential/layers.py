"""The exact model with the potential held on levels: for any steepness, bandwidth and bed."""

import math
from dataclasses import dataclass
from typing import Self

import numpy as np

from crestline.arrays import ComplexArray
from crestline.nonlinear.potential import layer_operator as layer_kernels
from crestline.nonlinear.potential.krylov import Solver
from crestline.nonlinear.potential.layer_operator import LayeredOperator
from crestline.nonlinear.potential.levels import Levels
from crestline.nonlinear.potential.model import Breakdown, SurfaceModel
from crestline.parallel.transform import Transform


@dataclass(frozen=True)
class Layer:
    """A layer's `thickness` [m] under still water, and the `count` and `stretch` of its levels."""

    thickness: float
    count: int
    stretch: float

    @classmethod
    def under_waves(cls, thickness: float, k_max: float, extra: int = 0) -> Self:
        """A layer over a level bed, with levels that give the flux up to `k_max` to about 1e-4."""
        span = math.log(max(k_max * thickness, 2))
        return cls(thickness, max(3, math.ceil(0.85 * span)) + extra, 0.4 * span)

    @classmethod
    def over_bed(cls, shallowest: float, deepest: float, k_max: float, extra: int = 0) -> Self:
        """A layer down to an uneven bed. It needs more levels, or the bed reflects short modes."""
        span = math.log(max(k_max * deepest, 4))
        return cls(math.sqrt(shallowest * deepest), math.ceil(1 + 1.2 * span) + extra, span - 1.1)


class LayeredModel(SurfaceModel):
    """Solves for the potential in a `layer`, to a relative residual of `tolerance`.

    With the modes of a `bed`'s depth, the layer reaches down to that, and its `thickness` is only
    that of the flat layer which preconditions the solve.
    """

    potential = "layers"
    operator_type = LayeredOperator

    def __init__(
        self,
        transform: Transform,
        depth: float,
        tolerance: float,
        layer: Layer,
        bed: ComplexArray | None = None,
        solver: Solver | None = None,
    ) -> None:
        super().__init__(transform, depth)
        self.layer, self.tolerance = layer, tolerance
        levels, reach = (
            Levels(layer.count, layer.stretch),
            depth if bed is None else layer.thickness,
        )
        self.operator = self.operator_type(transform, levels, layer.thickness, reach, solver)
        self.linear_solver = self.operator.linear_solver
        # The depth of the layer's bottom less the thickness, and its slopes along x and y.
        self.bottom = transform.row_batch(3, "bottom")
        self.bottom[...] = 0
        if bed is not None:
            batch = transform.mode_batch(3)
            batch[:, 0] = batch[:, 2] = bed - layer.thickness * (self.slab.k == 0)
            batch[:, 1] = 1j * self.slab.kx * bed
            self.bottom[...] = transform.to_rows(batch, y_slopes=1)
        shape = self.operator.shape
        shape[:, 2::2] = -self.bottom[:, 1 : shape.shape[1] // 2]

    def move_to(self, state: ComplexArray) -> None:
        surface, shape = self.lay_surface(state), self.operator.shape
        faults = layer_kernels.shape_layer(surface, self.bottom, self.operator.thickness, shape)
        if self.slab.team.max(faults):
            self.extremes()
            raise Breakdown("a trough reached the bottom")

    def solve(self, psi: ComplexArray, unknowns: ComplexArray) -> ComplexArray:
        """The flux that `psi` drives through the surface. The `unknowns` are improved in place."""
        flux, iterations = self.operator.solve(psi, unknowns, self.tolerance)
        self.iterations += iterations
        return flux

    def guess(self, time: float) -> ComplexArray:
        """The first guess of the unknowns at `time` [s]."""
        guess = self.expected(time)
        if len(self.history) < 2:
            return np.zeros((self.layer.count, *self.slab.shape), complex) + guess
        return np.ascontiguousarray(guess)

    def nonlinear_rates(self, state: ComplexArray, time: float) -> ComplexArray:
        self.move_to(state)
        flux = self.solve(state[1], unknowns := self.guess(time))
        self.remember(time, unknowns)
        rows = self.transform.row_batch(1)
        layer_kernels.potential_rate(self.surface, self.transform.field_on_rows(flux), rows)
        return np.array([flux - self.lift * state[1], self.transform.to_modes(rows)[:, 0]])


class LinearLayeredModel(LayeredModel):
    """Linear theory over an uneven bed: the layer reaches up to still water."""

    _is_shaped = False

    def nonlinear_rates(self, state: ComplexArray, time: float) -> ComplexArray:
        if not self._is_shaped:
            self.move_to(0 * state)
            self._is_shaped = True
        flux = self.solve(state[1], unknowns := self.guess(time))
        self.remember(time, unknowns)
        self.lay_surface(state)
        return np.array([flux - self.lift * state[1], np.zeros_like(flux)])
