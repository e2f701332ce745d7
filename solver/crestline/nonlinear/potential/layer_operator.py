"""Laplace's equation in a layer of water that is mapped onto a slab, without a matrix.

Modes are seen as real arrays, with real and imaginary parts side by side, so that the loops
vectorise. Factors of the modes are repeated to match.

The potential makes the water's kinetic energy least. In the unknowns of a `FlatLayer` that system
is the identity plus what the waves and the bed add, so it needs no other preconditioner, and
single precision is sound however small the waves are.
"""

import math
import weakref
from functools import partial

import numpy as np

from crestline.arrays import ComplexArray, FloatArray
from crestline.nonlinear.potential.kernels import loop
from crestline.nonlinear.potential.krylov import Solver, best_solver
from crestline.nonlinear.potential.levels import FlatLayer, Levels
from crestline.parallel.transform import Transform
from crestline.waves.dispersion import depth_factor


@loop
def spread_on_levels(
    unknowns: FloatArray,
    psi: FloatArray,
    factors: FloatArray,
    to_levels: FloatArray,
    kx: FloatArray,
    batch: FloatArray,
) -> None:
    """Fill `batch` with d/ds and d/dx of the potential on each level and, if it has room, itself.

    `factors` are (scale, turn, lift) of a `FlatLayer`, indexed [row, factor, level, x].
    """
    levels, rows, width = unknowns.shape
    c, work = np.empty((levels + 1, width), psi.dtype), np.empty(width, psi.dtype)
    for row in range(rows):
        work[:] = 0
        for j in range(levels):
            own, given, turn = c[j], unknowns[j, row], factors[row, 1, j]
            for x in range(width):
                own[x] = given[x]
                work[x] += turn[x] * own[x]
        top = c[levels]
        for x in range(width):
            top[x] = psi[row, x]
        for j in range(levels):
            own, scale, turn, lift = (
                c[j],
                factors[row, 0, j],
                factors[row, 1, j],
                factors[row, 2, j],
            )
            for x in range(width):
                own[x] = scale[x] * (own[x] - turn[x] * work[x]) + lift[x] * top[x]
        for q in range(levels):
            slope, across = batch[row, q], batch[row, levels + q]
            value = batch[row, 2 * levels + q] if batch.shape[1] > 2 * levels else work
            slope[:] = 0
            value[:] = 0
            for j in range(levels + 1):
                own, to_slope, to_value = c[j], to_levels[q, j], to_levels[levels + q, j]
                for x in range(width):
                    slope[x] += to_slope * own[x]
                    value[x] += to_value * own[x]
            for n in range(width // 2):
                across[2 * n] = -kx[n] * value[2 * n + 1]
                across[2 * n + 1] = kx[n] * value[2 * n]


@loop
def gather_from_levels(
    factors: FloatArray,
    from_levels: FloatArray,
    kx: FloatArray,
    batch: FloatArray,
    residual: FloatArray,
    flux: FloatArray,
) -> None:
    """The transpose of `spread_on_levels`, on fluxes whose y part is already differentiated."""
    levels, rows, width = residual.shape
    c, work = np.empty((levels + 1, width), flux.dtype), np.empty(width, flux.dtype)
    for row in range(rows):
        c[:] = 0
        for q in range(levels):
            upward, along = batch[row, q], batch[row, levels + q]
            for n in range(width // 2):
                work[2 * n] = kx[n] * along[2 * n + 1]
                work[2 * n + 1] = -kx[n] * along[2 * n]
            if batch.shape[1] > 2 * levels:
                sideways = batch[row, 2 * levels + q]
                for x in range(width):
                    work[x] -= sideways[x]
            for j in range(levels + 1):
                own, of_slope, of_value = c[j], from_levels[q, j], from_levels[levels + q, j]
                for x in range(width):
                    own[x] += of_slope * upward[x] + of_value * work[x]
        top = c[levels]
        work[:] = 0
        for j in range(levels):
            own, scale, turn, lift = (
                c[j],
                factors[row, 0, j],
                factors[row, 1, j],
                factors[row, 2, j],
            )
            for x in range(width):
                top[x] += lift[x] * own[x]
                own[x] *= scale[x]
                work[x] += turn[x] * own[x]
        for x in range(width):
            flux[row, x] = top[x]
        for j in range(levels):
            own, turn, out = c[j], factors[row, 1, j], residual[j, row]
            for x in range(width):
                out[x] = own[x] - turn[x] * work[x]


@loop
def shape_layer(surface: FloatArray, bottom: FloatArray, flat: float, shape: FloatArray) -> int:
    """Fill in the layer's `shape`, and count the points at which it has no thickness."""
    faults, level, one = 0, shape.dtype.type(flat), shape.dtype.type(1)
    for row in range(shape.shape[0]):
        eta, below, excess, inverse = surface[row, 0], bottom[row, 0], shape[row, 0], shape[row, 1]
        for x in range(len(eta)):
            excess[x] = eta[x] + below[x]
            faults += not excess[x] + level > 0
            inverse[x] = one / (excess[x] + level)
        for way in range(1, shape.shape[1] // 2):
            top, bed, growth = (
                surface[row, 2 * way - 1],
                shape[row, 2 * way],
                shape[row, 2 * way + 1],
            )
            for x in range(len(eta)):
                growth[x] = top[x] - bed[x]
    return faults


@loop
def bend_fluxes(
    shape: FloatArray, heights: FloatArray, thickness: float, batch: FloatArray
) -> None:
    """Turn the gradients in `batch` into the fluxes that they drive, less those in a flat layer.

    `shape` holds the layer's thickness less the flat `thickness`, its inverse, and along x and
    then y the slope of its bottom and that of its thickness.
    """
    levels, points = len(heights), batch.shape[2]
    flat, share = shape.dtype.type(thickness), shape.dtype.type(1 / thickness)
    for row in range(batch.shape[0]):
        excess, inverse = shape[row, 0], shape[row, 1]
        for q in range(levels):
            s, upward = heights[q], batch[row, q]
            along, bottom_x, growth_x = batch[row, levels + q], shape[row, 2], shape[row, 3]
            if batch.shape[1] == 2 * levels:
                for x in range(points):
                    rise, tilt, phi_x = upward[x], bottom_x[x] + s * growth_x[x], along[x]
                    along[x] = extra = excess[x] * phi_x - tilt * rise
                    bent = tilt * (flat * phi_x + extra)
                    upward[x] = -(excess[x] * share * rise + bent) * inverse[x]
                continue
            across, bottom_y, growth_y = batch[row, 2 * levels + q], shape[row, 4], shape[row, 5]
            for x in range(points):
                rise, phi_x, phi_y = upward[x], along[x], across[x]
                tilt, roll = bottom_x[x] + s * growth_x[x], bottom_y[x] + s * growth_y[x]
                along[x] = extra_x = excess[x] * phi_x - tilt * rise
                across[x] = extra_y = excess[x] * phi_y - roll * rise
                bent = tilt * (flat * phi_x + extra_x) + roll * (flat * phi_y + extra_y)
                upward[x] = -(excess[x] * share * rise + bent) * inverse[x]


@loop
def potential_rate(surface: FloatArray, flux: FloatArray, out: FloatArray) -> None:
    """psi_t + g eta, from the laid `surface` and the `flux` through it."""
    for row in range(surface.shape[0]):
        eta_x, psi_x = surface[row, 1], surface[row, 2]
        eta_y, psi_y = surface[row, 3], surface[row, 4]
        one = surface.dtype.type(1)
        for x in range(surface.shape[2]):
            rise = flux[row, 0, x] + psi_x[x] * eta_x[x] + psi_y[x] * eta_y[x]
            stretch = one + eta_x[x] * eta_x[x] + eta_y[x] * eta_y[x]
            out[row, 0, x] = (rise * rise / stretch - psi_x[x] ** 2 - psi_y[x] ** 2) / (one + one)


@loop
def advance(
    step: float, direction: FloatArray, response: FloatArray, found: FloatArray, left: FloatArray
) -> None:
    """Take a `step` along a `direction`, whose product with the matrix is `response`."""
    for n in range(len(direction)):
        found[n] += step * direction[n]
        left[n] -= step * response[n]


class LayeredOperator:
    """A layer whose mean `thickness` [m] reaches down towards a level bed at `depth` [m].

    Its `shape` says how it differs from a flat one, as `bend_fluxes` takes that.
    Unknowns are modes, indexed [level, ky, kx].
    """

    def __init__(
        self,
        transform: Transform,
        levels: Levels,
        thickness: float,
        depth: float,
        solver: Solver | None = None,
    ) -> None:
        self.transform, self.levels, self.thickness = transform, levels, float(thickness)
        slab, real, count = transform.slab, transform.real, levels.count
        self._directions = 1 if slab.grid.rows == 1 else 2
        self.shape = transform.row_batch(2 + 2 * self._directions, "shape")
        self.flat_lift = slab.k * depth_factor(slab.k, depth)
        below = slab.k * depth_factor(slab.k, depth - thickness)
        self._flat = flat = FlatLayer(levels, slab.k, thickness, below)
        # With this weight, the sum of squares over the stored modes is the mean over the box.
        self._weight = weight = np.sqrt(slab.copies)

        def factors(scale: FloatArray) -> FloatArray:
            stacked = np.array([scale * slab.kept, flat.turn, flat.lift], real)
            return np.repeat(stacked.transpose(2, 0, 1, 3), 2, axis=3)

        self._spreading, self._gathering = (
            factors(flat.scale / weight),
            factors(flat.scale * weight),
        )
        rows = np.vstack([levels.slopes, levels.values])
        to_levels = np.column_stack([rows[:, :-1] @ flat.shapes, rows[:, -1]])
        self._to_levels = to_levels.astype(real)
        self._from_levels = (to_levels * np.tile(levels.weights, 2)[:, None]).astype(real)
        self._kx, self._heights = slab.kx[0].astype(real), levels.heights.astype(real)

        self._psi, self._still, self._flux, self._response = np.zeros(
            (4, *slab.shape), transform.complex
        )
        self._residual, self._change, self._found = np.zeros((3, count, *slab.shape), complex)
        size = 2 * self._residual.size
        # A cycle that runs through PETSc is never collected, so it must not hold this operator.
        product = partial(type(self)._product, weakref.proxy(self))
        self._solver = (solver or best_solver())(product, size, slab.team, 0, symmetric=True)
        self.linear_solver = self._solver.name

    def bend(self, gradients: FloatArray) -> None:
        """Turn d/ds, d/dx and d/dy on the levels into fluxes, less those of the flat layer."""
        bend_fluxes(self.shape, self._heights, self.thickness, gradients)

    def gradients(self, unknowns: FloatArray, psi: ComplexArray) -> FloatArray:
        """d/ds, d/dx and d/dy of the potential on the levels, as a batch of rows."""
        transform, count, real = self.transform, self.levels.count, self.transform.real
        batch = transform.mode_batch((1 + self._directions) * count)
        spread_on_levels(
            unknowns, psi.view(real), self._spreading, self._to_levels, self._kx, batch.view(real)
        )
        return transform.to_rows(batch, (self._directions - 1) * count)

    def gather(self, fluxes: FloatArray, residual: FloatArray, flux: ComplexArray) -> None:
        """Fill in what `fluxes` on the levels add to the equations, and to the surface's flux."""
        real = self.transform.real
        modes = self.transform.to_modes(fluxes, (self._directions - 1) * self.levels.count)
        gather_from_levels(
            self._gathering,
            self._from_levels,
            self._kx,
            modes.view(real),
            residual,
            flux.view(real),
        )

    def _product(self, vector: FloatArray, result: FloatArray) -> None:
        """The matrix times a `vector`, which is a direction of conjugate gradients.

        The surface's flux is updated along each direction too, which saves a product at the end.
        """
        shape = self._residual.view(float).shape
        direction = self._change.view(float)
        direction[...] = vector.reshape(shape)
        self.bend(fluxes := self.gradients(direction, self._still))
        self.gather(fluxes, result.reshape(shape), self._response)
        result += vector
        residual = self._residual.view(float).ravel()
        gain, curvature = self.transform.slab.team.sum([vector @ residual, vector @ result])
        if curvature > 0:
            advance(gain / curvature, vector, result, self._found.view(float).ravel(), residual)
            self._response *= gain / curvature
            self._flux += self._response

    def solve(
        self, psi: ComplexArray, unknowns: ComplexArray, tolerance: float, least: float = 0.0
    ) -> tuple[ComplexArray, int]:
        """Improve the `unknowns` under `psi` in place, to a relative `tolerance`.

        The residual is measured against twice the flow's kinetic energy, or against `least`
        [m^3/s^2] if that is larger.
        It returns the modes of the flux through the surface, and the number of iterations.
        """
        slab, residual = self.transform.slab, self._residual.view(float)
        self._psi[...] = psi
        self._take_residual(unknowns)
        flux = self.flat_lift * psi
        energy = np.vdot(psi * slab.copies, flux).real
        squares = slab.team.sum([energy, np.vdot(residual, residual)])
        allowed, iterations = tolerance * math.sqrt(max(squares[0], least)), 0
        if not math.sqrt(squares[1]) <= allowed:
            self._found[...] = 0
            change, iterations = self._solver.correction(residual.ravel(), allowed)
            if slab.team.sum(np.vdot(residual, residual)) < (2 * allowed) ** 2:
                unknowns += self._found
            else:  # PETSC_OPTIONS chose another method, whose flux must be found afresh.
                unknowns += change.view(complex).reshape(unknowns.shape)
                self._take_residual(unknowns)
        unknowns += self._residual
        flux += self._flux
        return flux, iterations

    def _take_residual(self, unknowns: ComplexArray) -> None:
        self.bend(fluxes := self.gradients(unknowns.view(float), self._psi))
        self.gather(fluxes, self._residual.view(float), self._flux)
        self._residual += unknowns
        self._residual *= -1

    def on_nodes(self, psi: ComplexArray, unknowns: ComplexArray) -> ComplexArray:
        """The modes of the potential on each of the levels' nodes, from the bottom up."""
        flat = self._flat
        c = flat.scale * flat.turned(unknowns / self._weight) + flat.lift * psi
        return np.concatenate([np.tensordot(flat.shapes, c, 1), psi[None]])
