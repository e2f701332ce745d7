"""What the surface models share: the state, and its elevation and slopes on the grid.

A state is the modes of (elevation, surface potential), stacked on the first axis.
"""

import math
from abc import ABC, abstractmethod

import numpy as np

from crestline.arrays import ComplexArray, FloatArray
from crestline.nonlinear.potential import kernels
from crestline.parallel.transform import Transform
from crestline.waves.dispersion import GRAVITY, Current, depth_factor


class Breakdown(Exception):
    """The solution cannot be continued. All ranks of a team raise this together."""


class SurfaceModel(ABC):
    """Gives the nonlinear part of a state's rate of change.

    `lay_surface` puts a state on the grid, and the other methods work on that "laid" surface.
    """

    potential: str | None = None
    linear_solver: str | None = None

    def __init__(self, transform: Transform, depth: float) -> None:
        self.transform, self.slab, self.depth = transform, transform.slab, depth
        self.lift = self.slab.k * depth_factor(self.slab.k, depth)  # d/dz of a mode at z = 0
        self.surface = transform.row_batch(5, "surface")
        self.iterations = 0
        # Earlier solutions and their times, from which a model may guess the next.
        self.history: list[tuple[float, ComplexArray]] = []
        self._kx = self.slab.kx[0]
        self.row_extremes = np.zeros((len(self.surface), 4))
        self._extremes: list[float] | None = None

    def __deepcopy__(self, memo: dict) -> "SurfaceModel":
        # Sources remember a model only to notice a new one, and a copied simulation makes its own.
        return self

    def lay_surface(self, state: ComplexArray) -> FloatArray:
        """Fill `surface` with (eta, eta_x, psi_x, eta_y, psi_y) on this rank's rows."""
        self.note_laid()
        batch = self.transform.mode_batch(5)
        kernels.surface_batch(np.ascontiguousarray(state, complex), self._kx, batch)
        return self.transform.to_rows(batch, 2, "surface")

    def note_laid(self) -> None:
        """Forget what was measured of the last surface."""
        self._extremes = None

    def _surveyed(self) -> list[float]:
        """The deepest trough, the highest crest and the highest squared slope, and a fault flag."""
        if self._extremes is None:
            kernels.survey(self.surface, rows := self.row_extremes)
            own = rows[0].tolist() if len(rows) == 1 else rows.max(axis=0, initial=0).tolist()
            own[3] = not math.isfinite(own[3] if len(rows) == 1 else rows[:, 3].sum())
            self._extremes = self.slab.team.max(own).tolist() if self.slab.team.size > 1 else own
        if self._extremes[3]:
            raise Breakdown("the surface is no longer finite")
        return self._extremes

    def extremes(self) -> tuple[float, float]:
        """The lowest and highest elevation [m] of the laid surface, over all ranks."""
        trough, crest, _, _ = self._surveyed()
        return -trough, crest

    def steepest(self) -> float:
        """The greatest slope of the laid surface, over all ranks."""
        return math.sqrt(self._surveyed()[2])

    def potential_rate(self, state: ComplexArray, w: FloatArray, current: Current) -> ComplexArray:
        """The modes of d(phi)/dt at fixed places on the laid surface, which rises at `w` [m/s].

        This is Bernoulli's equation with no pressure, Johannessen & Swan's equation 3. phi leaves
        out the `current`'s potential.
        """
        _, eta_x, psi_x, eta_y, psi_y = self.surface.swapaxes(0, 1)
        u, v = psi_x - w * eta_x, psi_y - w * eta_y
        head = (u**2 + v**2 + w**2) / 2 + current[0] * u + current[1] * v
        return -GRAVITY * state[0] - self.transform.to_modes(head[:, None])[:, 0]

    def expected(self, time: float) -> ComplexArray | float:
        """The solution at `time`, extrapolated from the last two along a straight line.

        Higher orders amplify their residuals, and cost iterations.
        """
        if len(self.history) < 2:
            return self.history[0][1] if self.history else 0.0
        (earlier, first), (later, last) = self.history
        ends = (np.ravel(each).astype(complex, copy=False).view(float) for each in (first, last))
        guess = kernels.extrapolate(*ends, (time - later) / (later - earlier))
        return guess.view(complex).reshape(self.history[0][1].shape)

    def remember(self, time: float, solution: ComplexArray) -> None:
        """Keep the `solution` at `time` [s], and one earlier one, for the next first guess."""
        others = [entry for entry in self.history if abs(entry[0] - time) > 1e-9]
        self.history = [*others[-1:], (time, solution)]

    @abstractmethod
    def nonlinear_rates(self, state: ComplexArray, time: float) -> ComplexArray:
        """d(state)/dt less its linear part (lift psi, -g eta). It leaves the surface laid."""


class LinearModel(SurfaceModel):
    """Linear theory over a level bed, all of which the time stepper integrates exactly."""

    def nonlinear_rates(self, state: ComplexArray, time: float) -> ComplexArray:
        self.lay_surface(state)
        return np.zeros_like(state)
