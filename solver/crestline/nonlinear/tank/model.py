"""The surface of a tank, with its paddles where they truly are.

The tank is the first half of each line, and the second half mirrors it. `paddles` is
[row, (X, X_y, X_t)], and `following` is (f, its slope, what the series lacks of a step at x = 0).
"""

from dataclasses import replace

import numpy as np
from numpy.polynomial import legendre

from crestline.arrays import ComplexArray, FloatArray
from crestline.nonlinear.potential.kernels import loop
from crestline.nonlinear.potential.krylov import Solver
from crestline.nonlinear.potential.layer_operator import LayeredOperator
from crestline.nonlinear.potential.layers import Layer, LayeredModel
from crestline.nonlinear.potential.levels import Levels
from crestline.nonlinear.tank.paddles import Bounds, PaddleRows, Paddles, sampled
from crestline.parallel.transform import Transform
from crestline.waves.dispersion import GRAVITY
from crestline.waves.making.motion import Paddle
from crestline.waves.series import lobatto_weights

# A paddle's shape is fitted to the levels at this many heights.
_FITTING_POINTS = 2000


@loop
def follow_paddles(
    gradients: FloatArray,
    shape: FloatArray,
    surface: FloatArray,
    paddles: FloatArray,
    following: FloatArray,
    levels: FloatArray,
    fluxes: FloatArray,
) -> None:
    """Add to a layer's `fluxes` what the paddles' map changes, where there are `gradients`.

    Those and `shape` are as `bend_fluxes` takes them. `levels` is (height, the paddles' shape
    there, its slope).
    """
    count, points = levels.shape[1], fluxes.shape[2]
    has_rows, one = fluxes.shape[1] > 2 * count, np.float32(1)
    for row in range(fluxes.shape[0]):
        shift, shift_y = paddles[row, 0], paddles[row, 1]
        for q in range(count):
            s, lean = levels[0, q], levels[2, q]
            for x in range(gradients.shape[2]):
                thin, z_x = shape[row, 1, x], shape[row, 2, x] + s * shape[row, 3, x]
                phi_z = gradients[row, q, x] * thin
                phi_x, phi_y, z_y = gradients[row, count + q, x] - z_x * phi_z, 0 * one, 0 * one
                if has_rows:
                    z_y = shape[row, 4, x] + s * shape[row, 5, x]
                    phi_y = gradients[row, 2 * count + q, x] - z_y * phi_z
                moved = levels[1, q] + lean * s * surface[row, 0, x]
                widening = following[1, x] * shift * moved
                x_y, x_z = following[0, x] * shift_y * moved, following[0, x] * shift * lean
                u = phi_x / (one + widening)
                v, w = phi_y - x_y * u, phi_z - x_z * u
                along = -widening * u - x_y * v - x_z * w
                across = widening * v - x_y * u
                up = widening * w - x_z * u - z_x * along - z_y * across
                for image in range(1 + (0 < 2 * x < points)):
                    at = points - x if image else x
                    fluxes[row, q, at] += up
                    if x:
                        fluxes[row, count + q, at] += (-along if image else along) / thin
                    if has_rows:
                        fluxes[row, 2 * count + q, at] += across / thin


@loop
def moving_conditions(
    surface: FloatArray,
    flux: FloatArray,
    paddles: FloatArray,
    following: FloatArray,
    lean: float,
    out: FloatArray,
) -> None:
    """eta_t and psi_t + g eta along the grid's moving lines, from the `flux` through the surface.

    `lean` [1/m] is the slope of the paddles' shape.
    """
    points, size = surface.shape[2], following.shape[1]
    one, half, lean = np.float32(1), np.float32(0.5), surface.dtype.type(lean)
    for row in range(surface.shape[0]):
        shift, shift_y, speed = paddles[row, 0], paddles[row, 1], paddles[row, 2]
        for x in range(size):
            eta_x, psi_x = surface[row, 1, x], surface[row, 2, x]
            eta_y, psi_y = surface[row, 3, x], surface[row, 4, x]
            f, moved = following[0, x], one + lean * surface[row, 0, x]
            stretch, x_z = one + following[1, x] * shift * moved, f * shift * lean
            psi_x += following[2, x] * speed * moved
            # The surface's tangents are (a, 0, eta_x) and (c, 1, eta_y), and n is their product.
            a, c = stretch + x_z * eta_x, f * shift_y * moved + x_z * eta_y
            n_x, n_y, n_z, g = -eta_x, c * eta_x - a * eta_y, a, flux[row, 0, x]
            scale = one / (n_x * n_x + n_y * n_y + n_z * n_z)
            u = scale * (psi_x * (n_z - eta_y * n_y) + psi_y * n_y * eta_x + g * n_x)
            v = scale * (
                psi_x * (eta_y * n_x - c * n_z) + psi_y * (n_z * a - n_x * eta_x) + g * n_y
            )
            w = scale * (psi_x * (c * n_y - n_x) - psi_y * n_y * a + g * n_z)
            carried = f * speed * moved
            eta_t = (g + carried * eta_x) / stretch
            out[row, 0, x] = eta_t
            out[row, 1, x] = (
                u * (carried + x_z * eta_t) + w * eta_t - half * (u * u + v * v + w * w)
            )
        for field in range(2):
            for x in range(size, points):
                out[row, field, x] = out[row, field, points - x]


def fitted_shape(levels: Levels, paddle: Paddle) -> FloatArray:
    """The paddle's shape and its slope [1/m] on the levels.

    A flap has a kink at its hinge, so these are polynomials with the same moments as the true ones.
    """
    points, count = 2 * (np.arange(_FITTING_POINTS) + 0.5) / _FITTING_POINTS - 1, levels.count
    heights, spacing = (lobatto_weights(points, count + 1, n) @ levels.nodes for n in (0, 1))
    at_levels = legendre.legvander(legendre.leggauss(count)[0], count - 1)
    basis = legendre.legvander(points, count - 1) @ np.linalg.inv(at_levels)
    shape = paddle.shape(paddle.depth * (heights - 1))
    moments = np.array([shape, (shape > 0) / paddle.hinge]) * spacing @ basis
    return moments * 2 / _FITTING_POINTS / levels.weights


class PaddledOperator(LayeredOperator):
    """Laplace's equation on levels, with the flow that paddles drive and the grid that they move.

    Call `fit` once, and `move` and `push` before each solve.
    `table` holds each level's height, the paddles' shape there, and its slope.
    """

    def fit(self, paddles: Paddles, rows: PaddleRows, surface: FloatArray) -> None:
        """Prepare for these `paddles`. `surface` is the array in which the model lays its rows."""
        slab, real, levels = self.transform.slab, self.transform.real, self.levels
        self._rows, self._surface, self._depth = rows, surface, paddles.paddle.depth
        self.table = np.array([levels.heights, *fitted_shape(levels, paddles.paddle)])
        self.following, self._table = rows.following.astype(real), self.table.astype(real)
        self._zone = int(np.searchsorted(rows.labels, paddles.zone))
        self._moved: FloatArray | None = None

        # What a flow through the paddles on each level adds to the equations, and to the flux.
        self._tests = self._to_levels.astype(float)
        spike = rows.taper[slab.columns] * slab.kept * 2 / slab.grid.box[0]
        self._to_inner = self._flat.scale * self._weight * spike
        self._to_flux = np.concatenate([self._flat.lift, [np.ones(slab.shape)]]) * spike

    def move(self, paddles: FloatArray | None) -> None:
        """Follow `paddles` [row, (X, X_y, X_t)], or None to leave them at rest."""
        self._moved = paddles

    def push(self, paddles: FloatArray, elevation: FloatArray) -> None:
        """Take in `paddles` [row, (X, X_y, X_t)], and the `elevation` against them, on all rows."""
        (heights, shape, lean), eta, rows = self.table, elevation[:, None], self._rows
        shift, shift_y, speed = paddles.T[..., None]
        flow = speed * (shape + lean * heights * eta) * self.levels.weights
        # The series lacks some of the flow next to the paddles, which their tilt turns aside.
        lacking = -rows.lacking_length * flow
        along = rows.to_modes(flow * (self._depth + eta))
        along += rows.to_modes(lacking * shift_y * shape * self._depth, slope=True)
        upward = rows.to_modes(lacking * shift * lean)
        tested = (np.hstack([upward, along]) @ self._tests).T[..., None]
        self.source = self._to_inner * tested[:-1]
        self.source_flux = np.sum(self._to_flux * tested, axis=0)

    def bend(self, gradients: FloatArray) -> None:
        if self._moved is None:
            return super().bend(gradients)
        near = gradients[..., : self._zone].copy()
        super().bend(gradients)
        tables = self._moved, self.following, self._table
        follow_paddles(near, self.shape, self._surface, *tables, gradients)

    def _take_residual(self, unknowns: ComplexArray) -> None:
        super()._take_residual(unknowns)
        self._residual -= self.source
        self._flux += self.source_flux


class TankModel(LayeredModel):
    """The exact surface equations in a tank.

    The `tolerance` is relative to the flow, or to that of waves of `least_rms` [m] if that is more.
    `unknowns` and the `flux` through the surface are those of the last `state`, and `bed` is
    the modes of the depth.
    """

    operator_type = PaddledOperator
    operator: PaddledOperator
    is_exact = True

    def __init__(
        self,
        transform: Transform,
        bounds: Bounds,
        tolerance: float,
        extra_levels: int,
        least_rms: float = 0.0,
        solver: Solver | None = None,
    ) -> None:
        self.paddles, slab = bounds.paddles, transform.slab
        layer = Layer.over_bed(*bounds.depth_range, slab.grid.k_max[0], extra_levels)
        if not bounds.bed:  # A level bed scatters no short modes, so one level fewer will do.
            layer = replace(layer, count=max(3, layer.count - 1))
        bed = None
        if bounds.bed:
            depths = sampled(slab, self.paddles.origin, bounds.bed).astype(transform.real)
            # The bed's corners are rounded at the grid's scale, so that they leave no ripples.
            bed = transform.to_modes(depths[:, None])[:, 0].real * np.exp(-4 * slab.radius**4)
        super().__init__(transform, self.paddles.paddle.depth, tolerance, layer, bed, solver)
        self.paddle_rows = PaddleRows(self.paddles, slab.grid)
        self.operator.fit(self.paddles, self.paddle_rows, self.surface)
        self.bed = self.depth * (slab.k == 0) if bed is None else bed
        self._is_level, self._least_energy = bed is None, GRAVITY * least_rms**2

    def nonlinear_rates(self, state: ComplexArray, time: float) -> ComplexArray:
        paddles, transform = self.find_flow(state, time), self.transform
        lean, following = 1 / self.paddles.paddle.hinge, self.operator.following
        flux, rows = transform.field_on_rows(self.flux), transform.row_batch(2)
        moving_conditions(self.surface, flux, paddles, following, lean, rows)
        rates = transform.to_modes(rows).real.swapaxes(0, 1).astype(complex, order="C")
        rates[0] -= self.lift * state[1]
        return rates

    def lay_surface(self, state: ComplexArray) -> FloatArray:
        self.state = state
        return super().lay_surface(state)

    def find_flow(self, state: ComplexArray, time: float) -> FloatArray:
        """Lay the surface and solve under it. It gives this rank's [row, (X, X_y, X_t)]."""
        rows, slab, modes = self.paddle_rows, self.slab, self.paddle_rows.modes(time)
        shift, speed = (rows.values @ modes[:, :2]).T
        on_all_rows = np.array([shift, rows.slopes @ modes[:, 0], speed]).T
        paddles = np.ascontiguousarray(on_all_rows[slab.rows], self.transform.real)
        self.move_to(state)
        self.operator.move(paddles)
        against = rows.values @ slab.team.sum(state[0].real @ slab.x_copies[0])
        self.operator.push(on_all_rows, against)
        self._solve(state[1], time)
        return paddles

    def _solve(self, psi: ComplexArray, time: float) -> None:
        if self.history and len(self.history[0][1]) != self.layer.count:
            self.history = []  # A finer grid has more levels.
        # The source is known exactly, so only the rest of the solution is guessed from the last.
        operator = self.operator
        self.unknowns = self.guess(time) - operator.source
        flux, iterations = operator.solve(psi, self.unknowns, self.tolerance, self._least_energy)
        self.flux, self.iterations = flux.real, self.iterations + iterations
        self.remember(time, self.unknowns + operator.source)


class LinearTankModel(TankModel):
    """The same tank by linear theory: the surface and the paddles bound it where they rest."""

    is_exact = False
    _is_shaped = False

    def nonlinear_rates(self, state: ComplexArray, time: float) -> ComplexArray:
        self.find_flow(state, time)
        return np.array([self.flux - self.lift * state[1], np.zeros_like(state[1])])

    def find_flow(self, state: ComplexArray, time: float) -> FloatArray:
        if not self._is_shaped:
            self.move_to(0 * state)
            self._is_shaped = True
        speed = self.paddle_rows.values @ self.paddle_rows.modes(time)[:, 1]
        self.lay_surface(state)
        self.operator.push(paddles := np.outer(speed, [0, 0, 1]), 0 * speed)
        if self._is_level:
            self.unknowns = -self.operator.source + 0j
            self.flux = self.lift * state[1].real + self.operator.source_flux
        else:
            self._solve(state[1], time)
        return paddles[self.slab.rows]
