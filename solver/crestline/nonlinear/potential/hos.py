"""The high-order spectral model (West et al. 1987): the surface conditions as a power series.

Lines are so short that calling each transform from Python would cost more than the transform.
"""

from typing import Any

import numpy as np

from crestline.arrays import ComplexArray, FloatArray, IntArray
from crestline.nonlinear.potential import kernels
from crestline.nonlinear.potential.model import SurfaceModel
from crestline.parallel.sweeps import project_along_x, sum_along_x
from crestline.parallel.transform import Transform


class HosModel(SurfaceModel):
    """Keeps terms up to `order` in steepness, in both equations alike, so energy is conserved."""

    def __init__(self, transform: Transform, depth: float, order: int) -> None:
        super().__init__(transform, depth)
        self.order = order
        k = self.slab.k
        # In units of the shortest mode, so that high powers fit single precision at any scale.
        self._k_unit = self.slab.grid.k_max[0]
        derivatives = [
            (self.lift if n % 2 else k) * k ** (n - 1) / self._k_unit**n
            for n in range(1, order + 1)
        ]
        self._derivatives = [
            np.stack(derivatives[:count], axis=1).astype(transform.real)
            for count in range(order, 0, -1)
        ]

    def _vertical_velocities(self, psi: ComplexArray) -> FloatArray:
        """The vertical velocity on the surface, order by order."""
        transform = self.transform
        potentials = transform.row_batch(self.order, "potentials")
        velocities = transform.row_batch(self.order, "velocities")
        potentials[...] = velocities[...] = 0
        modes = psi.astype(transform.complex)
        for order, derivatives in enumerate(self._derivatives):
            if order:
                modes = transform.to_modes(potentials[:, order : order + 1])[:, 0]
            batch = transform.mode_batch(derivatives.shape[1])
            kernels.multiply_each(modes, derivatives, batch)
            kernels.add_taylor_terms(
                transform.to_rows(batch), self.surface, self._k_unit, potentials, velocities
            )
        return velocities

    def nonlinear_rates(self, state: ComplexArray, time: float) -> ComplexArray:
        self.lay_surface(state)
        rows = self.transform.row_batch(2)
        kernels.truncated_conditions(self.surface, self._vertical_velocities(state[1]), rows)
        return self.transform.to_modes(rows).swapaxes(0, 1).astype(complex, order="C")


class LineHosModel(HosModel):
    @staticmethod
    def suits(transform: Transform) -> bool:
        slab = transform.slab
        return slab.grid.points[1] == slab.team.size == 1 and bool(transform.along_x.tables)

    def __init__(self, transform: Transform, depth: float, order: int) -> None:
        super().__init__(transform, depth, order)
        self._constants: tuple[Any, ...] = (
            self.slab.kx[0],
            self._derivatives[0],
            self._k_unit,
            np.array([[0, self.slab.shape[1]]]),
            *transform.along_x.tables,
        )

    def nonlinear_rates(self, state: ComplexArray, time: float) -> ComplexArray:
        self.note_laid()
        return _rates(np.ascontiguousarray(state, complex), self.surface, *self._constants)


@kernels.loop
def _rates(
    state: ComplexArray,
    surface: FloatArray,
    kx: FloatArray,
    derivatives: FloatArray,
    k_unit: float,
    strands: IntArray,
    roots: ComplexArray,
    work: FloatArray,
) -> ComplexArray:
    orders, points = derivatives.shape[1], surface.shape[2]
    batch = np.empty((1, max(orders, 5), len(kx)), roots.dtype)
    kernels.surface_batch(state, kx, batch)
    batch[0, 3:] = 0
    sum_along_x(batch.ravel(), strands, surface, roots, work)

    modes, scale = state[1].astype(roots.dtype), surface.dtype.type(1 / points)
    potentials = np.zeros((1, orders, points), surface.dtype)
    velocities = np.zeros_like(potentials)
    for order in range(orders):
        if order:
            potential = potentials[0, order].reshape(1, 1, points)
            project_along_x(modes.ravel(), strands, potential, roots, work)
            modes *= scale
        rows = np.empty((1, orders - order, points), surface.dtype)
        kernels.multiply_each(modes, derivatives, batch)
        sum_along_x(batch.ravel(), strands, rows, roots, work)
        kernels.add_taylor_terms(rows, surface, k_unit, potentials, velocities)
    rows = np.empty((1, 2, points), surface.dtype)
    kernels.truncated_conditions(surface, velocities, rows)
    project_along_x(batch.ravel(), strands, rows, roots, work)
    return batch[0, :2].reshape(state.shape).astype(state.dtype) * (1 / points)
