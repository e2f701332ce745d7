"""The potential on levels under each stored surface.

A run's own solve (`potential/layers.py`) wants only the flux through the surface, and integrates
with one point too few. The flow between the levels needs that point. This solve is also plain
NumPy, since a profile takes less time to find than compiled loops take to load.
"""

import math

import numpy as np
from numpy.polynomial import legendre
from numpy.typing import ArrayLike

from crestline.arrays import ComplexArray, FloatArray
from crestline.nonlinear.flow.frames import SurfaceFrames, quick_transform, too_steep
from crestline.nonlinear.potential.levels import FlatLayer, Levels
from crestline.parallel.transform import Transform
from crestline.waves.dispersion import GRAVITY, depth_factor
from crestline.waves.series import lobatto_weights

# A solve's error is held to this share of the flow, and of the flow's change over a step.
_TOLERANCE, _STEP_TOLERANCE = 1e-4, 5e-4
# Single precision cannot reach a smaller relative error than this.
_ROUNDING = 1e-6
_MOST_ITERATIONS = 200
# Rows are worked on in blocks of about this many numbers, which stay in a core's own cache.
_BLOCK = 2**15


class LevelFrames:
    """Levels from the surface down to a bed whose depth has the modes `bed`, or else to a plane.

    That plane is `thickness` [m] under still water. `bottom` holds the modes of either depth.
    """

    def __init__(self, frames: SurfaceFrames, padding: float, bed: ComplexArray | None) -> None:
        self._frames, self.slab = frames, frames.slab(padding)
        self._transform, self.has_bed = quick_transform(self.slab), bed is not None
        k_max, depth = self.slab.grid.highest_k, frames.depth
        elevation_range = frames.survey.elevation_range
        if bed is None:
            deepest = self.thickness = min(max(1.1 * elevation_range, 2 / k_max), depth)
            self.bottom = self.thickness * (self.slab.k == 0) + 0j
        else:
            self.bottom = self.slab.adopt(bed)
        self._depth, self._bed_slopes = np.split(self._with_slopes(self.bottom), [1], axis=1)
        if bed is not None:
            deepest = float(self._depth.max())
            depth = self.thickness = math.sqrt(max(self._depth.min(), 0) * deepest)
        span = math.log(max(k_max * (deepest + elevation_range / 2), 4))
        self.levels = FlowLevels(math.ceil(3 + 1.2 * span), 0.35 * span)
        self._solver = HarmonicSolver(self._transform, self.levels, self.thickness, depth)
        # Rates are solved for in the carrier's frame, where they are small, unless a bed is fixed.
        self._motion = np.multiply(frames.drift, bed is None)

    def __call__(self, index: int) -> ComplexArray:
        """Modes [ky, value or rate, node, kx] of the potential, and then of the elevation.

        The rates are those on the levels, for one who moves along at the frames' `drift`.
        """
        try:
            steps = np.diff(self._frames.times[max(index - 1, 0) : index + 2])
            return self._solve(self.slab.adopt(self._frames.read(index)), steps.min(initial=np.inf))
        except Unsolved as cause:
            raise too_steep(self._frames.times[index], cause) from None

    def _move_to(self, eta: ComplexArray) -> tuple[FloatArray, FloatArray]:
        """Give the solver this surface. Return rows of its slopes and of the layer's thickness."""
        height, slopes = np.split(self._with_slopes(eta), [1], axis=1)
        self._solver.move_to(thickness := height + self._depth, -self._bed_slopes, slopes)
        return slopes, thickness

    def _head(
        self, psi: ComplexArray, w: FloatArray, slopes: FloatArray, motion: ArrayLike
    ) -> FloatArray:
        """Rows of Bernoulli's velocity terms on the surface, for one who moves at `motion`."""
        horizontal = self._with_slopes(psi)[:, 1:] - w * slopes
        carried = np.subtract(self._frames.current, motion, dtype=np.float32)[:, None]
        return np.sum(horizontal * (horizontal / 2 + carried), axis=1, keepdims=True) + w**2 / 2

    def _solve(self, stored: ComplexArray, step: float) -> ComplexArray:
        (eta, psi, eta_t), solver, levels = stored, self._solver, self.levels
        slopes, thickness = self._move_to(eta)
        psi, size, rate = psi * (self.slab.k > 0), solver.norm(psi), solver.norm(GRAVITY * eta)
        # The potential's error must be small against its change over the `step` [s] between frames.
        allowed = min(_TOLERANCE * size, _STEP_TOLERANCE * rate * step if rate else math.inf)
        potential = solver.solve(psi, max(allowed, _ROUNDING * size))

        # Bernoulli's equation gives the rate of change on the surface, and that is harmonic too.
        w = self._on_rows((levels.rise @ potential.view(float)).view(complex)) / thickness
        head = self._head(psi, w[:, -1:], slopes, self._motion)
        on_surface = -GRAVITY * eta - self._transform.to_modes(head)[:, 0]
        rates = solver.solve(on_surface, _TOLERANCE * max(rate, solver.norm(on_surface)))

        # A level at the share s of the thickness rises at s times the surface's rate.
        w *= self._on_rows((eta_t + self._advection(self._motion) * eta)[:, None])
        rates += self._transform.to_modes(w) * levels.nodes[:, None]
        rates += self._advection(self._frames.drift - self._motion)[:, None] * potential

        frame = np.empty((len(eta), 2, len(levels.nodes) + 1, eta.shape[1]), complex)
        frame[:, 0, :-1], frame[:, 1, :-1] = potential, rates
        frame[:, 0, -1], frame[:, 1, -1] = eta, eta_t + self._advection(self._frames.drift) * eta
        return frame

    def _advection(self, velocity: FloatArray | tuple[float, float]) -> ComplexArray:
        return 1j * (self.slab.kx * velocity[0] + self.slab.ky * velocity[1])

    def _on_rows(self, modes: ComplexArray, y_slopes: int = 0) -> FloatArray:
        batch = self._transform.mode_batch(modes.shape[1])
        batch[...] = modes
        return self._transform.to_rows(batch, y_slopes).copy()

    def _with_slopes(self, modes: ComplexArray) -> FloatArray:
        """Rows of a field and of its slopes along x and y."""
        return self._on_rows(np.stack([modes, 1j * self.slab.kx * modes, modes], axis=1), 1)


class Unsolved(Exception):
    """The flow under a surface cannot be found."""


class FlowLevels(Levels):
    """Levels whose integrals are exact. `rise` takes values on the nodes to their slopes there."""

    def __init__(self, count: int, stretch: float) -> None:
        super().__init__(count, stretch)
        points, weights = legendre.leggauss(count + 1)
        spacing = stretch * np.exp(stretch * (1 - points) / 2) / (2 * np.expm1(stretch))
        self.heights = 1 - np.expm1(stretch * (1 - points) / 2) / np.expm1(stretch)
        self.values, self.weights = lobatto_weights(points, count + 1), weights * spacing
        self.slopes = lobatto_weights(points, count + 1, 1) / spacing[:, None]
        self.rise = self.weights_at(self.nodes)[1]


class HarmonicSolver:
    """Solves Laplace's equation in a layer about `thickness` [m] thick, in water of `depth` [m].

    Modes are indexed [ky, level, kx], and rows [row, level, x]. The unknowns are a `FlatLayer`'s,
    in which the matrix is the identity plus what the waves and the bed add.
    """

    def __init__(
        self, transform: Transform, levels: FlowLevels, thickness: float, depth: float
    ) -> None:
        self._transform, self._thickness = transform, thickness
        slab, real = transform.slab, transform.real
        self._count, self._directions = len(levels.heights), 1 if slab.grid.rows == 1 else 2
        below = slab.k * depth_factor(slab.k, depth - thickness)
        flat, weight = FlatLayer(levels, slab.k, thickness, below), np.sqrt(slab.copies)

        def paired(factors: FloatArray) -> FloatArray:
            """Each factor twice, for real and imaginary parts that lie side by side."""
            return np.repeat(factors.astype(real).swapaxes(0, 1), 2, axis=2)

        self._spread, self._gather = (paired(flat.scale * slab.kept * weight**n) for n in (-1, 1))
        self._turn, self._lift = paired(flat.turn), paired(flat.lift)
        self._to_nodes = np.eye(levels.count + 1)
        self._to_nodes[:-1, :-1] = flat.shapes
        self._slopes, self._values = (
            (rows @ self._to_nodes).astype(real) for rows in (levels.slopes, levels.values)
        )
        to_levels = np.vstack([self._slopes, self._values])[:, :-1]
        self._from_levels = (to_levels.T * np.tile(levels.weights, 2)).astype(real)
        self._heights = levels.heights.astype(real)[:, None]
        self._d_dx = (1j * slab.kx).astype(transform.complex)
        self._energy = slab.copies * slab.k * depth_factor(slab.k, depth)
        self.iterations = 0

    def move_to(self, thickness: FloatArray, bottom: FloatArray, top: FloatArray) -> None:
        """Take the layer's shape: rows of its `thickness` [m], and of its two faces' slopes."""
        if not thickness.min() > 0:
            raise Unsolved("a trough reached the bottom")
        self._excess, self._inverse = thickness - self._thickness, 1 / thickness
        self._tilts = [
            bottom[:, n, None] + self._heights * (top - bottom)[:, n, None]
            for n in range(self._directions)
        ]

    def norm(self, on_surface: ComplexArray) -> float:
        """The root of the energy of the flow that these modes drive under a level surface."""
        return float(np.sqrt(np.sum(self._energy * np.abs(on_surface) ** 2)))

    def solve(self, on_surface: ComplexArray, allowed: float) -> ComplexArray:
        """The modes on each node, bottom first, with an error whose `norm` is about `allowed`."""
        transform = self._transform
        top = on_surface.astype(transform.complex).view(transform.real)
        found = np.zeros_like(self._turn)
        residual = -self._bending(self._coefficients(found, top))
        direction, squared = residual.copy(), _dot(residual, residual)
        # Conjugate gradients, in single precision, which SciPy's would not keep to.
        for _ in range(_MOST_ITERATIONS):
            if squared <= allowed**2:
                c = self._coefficients(found + residual, top)
                return (self._to_nodes @ c).view(complex)
            response = self._bending(self._coefficients(direction, None))
            response += direction
            step = squared / _dot(direction, response)
            found += step * direction
            residual -= step * response
            earlier, squared = squared, _dot(residual, residual)
            direction *= squared / earlier
            direction += residual
            self.iterations += 1
        raise Unsolved(f"the potential did not converge in {_MOST_ITERATIONS} iterations")

    def _turned(self, unknowns: FloatArray) -> FloatArray:
        return unknowns - self._turn * np.einsum("ylx,ylx->yx", self._turn, unknowns)[:, None]

    def _coefficients(self, unknowns: FloatArray, top: FloatArray | None) -> FloatArray:
        """The coefficients of the flat layer's shapes, followed by the surface's `top` if given."""
        c = self._turned(unknowns)
        c *= self._spread
        if top is None:
            return c
        return np.concatenate([c + self._lift * top[:, None], top[:, None]], axis=1)

    def _bending(self, c: FloatArray) -> FloatArray:
        """What the layer's departure from a flat one adds to the equations."""
        transform, n, real = self._transform, self._count, self._transform.real
        across, batch = (self._directions - 1) * n, transform.mode_batch((1 + self._directions) * n)
        np.matmul(self._slopes[:, : c.shape[1]], c, out=batch.view(real)[:, :n])
        np.matmul(self._values[:, : c.shape[1]], c, out=batch.view(real)[:, -n:])
        np.multiply(batch[:, -n:], self._d_dx, out=batch[:, n : 2 * n])
        rows = transform.to_rows(batch, across)
        together = max(1, _BLOCK // rows[0, :n].size)
        for first in range(0, len(rows), together):
            self._bend(rows, slice(first, first + together))
        fluxes = transform.to_modes(rows, across)
        fluxes[:, n : 2 * n] *= -self._d_dx
        if across:
            fluxes[:, n : 2 * n] -= fluxes[:, -n:]
        equations = self._from_levels @ fluxes.view(real)[:, : 2 * n]
        equations *= self._gather
        return self._turned(equations)

    def _bend(self, gradients: FloatArray, rows: slice) -> None:
        """Turn d/ds, d/dx and d/dy into the fluxes that they drive, less a flat layer's."""
        n, flat, excess = self._count, self._thickness, self._excess[rows]
        upward = gradients[rows, :n]
        bent = upward * (excess / -flat)
        for axis, tilts in enumerate(self._tilts, 1):
            along, tilt = gradients[rows, axis * n : (axis + 1) * n], tilts[rows]
            whole = flat * along
            along *= excess
            along -= tilt * upward
            whole += along
            whole *= tilt
            bent -= whole
        np.multiply(bent, self._inverse[rows], out=upward)


def _dot(first: FloatArray, second: FloatArray) -> float:
    return float(np.vdot(first, second))
