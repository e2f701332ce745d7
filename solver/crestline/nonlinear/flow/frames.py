"""Stored surfaces as the frames of a wave field. The flow under them is solved for on demand."""

import sys
from collections.abc import Callable
from dataclasses import replace
from functools import cache, cached_property
from typing import TYPE_CHECKING, NamedTuple

import numpy as np
from numpy.typing import ArrayLike, DTypeLike

from crestline.arrays import ComplexArray, FloatArray
from crestline.errors import CrestlineError
from crestline.parallel.grid import Grid, Slab, fast_size
from crestline.parallel.team import Team
from crestline.parallel.transform import Transform
from crestline.waves.box import Box
from crestline.waves.dispersion import STILL, Current

if TYPE_CHECKING:
    from crestline.nonlinear.potential.series import FourierModel

_TOLERANCE = 1e-4
_LEVEL_ERROR = 1e-4
# Under a steep crest the potential needs shorter modes than the surface has. Each of these
# multiples of the points along x is tried in turn, since the solve is harder on a finer grid.
_PADDINGS = (1.5, 1.25, 1.0)
# The series cannot be solved for beyond about this k_max x elevation range.
_LARGEST_EXPONENT = 13.0
_FRAMES_SURVEYED = 200
# On a grid with fewer points than this, NumPy is done before numba would have loaded.
_FEW_POINTS = 50_000


class Survey(NamedTuple):
    """The extremes of the stored surfaces."""

    elevation_range: float  # m, from trough to crest
    crest: FloatArray  # m, the highest crest's place in the box's axes
    frame: int  # the index of the frame that holds that crest


class SurfaceFrames:
    """The `Frames` of a `PeriodicField`, on one rank.

    `read(index)` gives the modes of (elevation, potential, elevation's rate) in the box's local
    coordinates. A run stores nothing else, so kinematics cost nothing until they are asked for.
    `drift` and `current` [m/s] are along the box's axes. `survey`, if given, finds the `Survey`
    without a transform of each frame.
    """

    def __init__(
        self,
        read: Callable[[int], ComplexArray],
        times: FloatArray,
        grid: Grid,
        box: Box,
        depth: float,
        drift: tuple[float, float],
        current: Current = STILL,
        survey: Callable[[], Survey] | None = None,
    ) -> None:
        self._survey = survey
        self.read, self.grid, self.box, self.current = read, grid, box, current
        self._slab, self._model = self.slab(_PADDINGS[0]), cache(self._new_model)
        self.times, self.depth, self.heading, self.drift = times, depth, box.heading, drift
        y_modes = np.arange(-grid.y_modes[-1], grid.y_modes[-1] + 1)
        self._rows = np.abs(y_modes) if grid.cosine else np.s_[:]
        self.kx, self.ky = self._slab.kx[0], y_modes * grid.k_step[1]
        phase = np.exp(-1j * (self.kx * box.centre[0] + self.ky[:, None] * box.centre[1]))
        self._factor = self._slab.x_copies * phase

    def slab(self, padding: float) -> Slab:
        """A slab with `padding` times the points along x. A padding under 1 applies to y too."""
        nx, ny = self.grid.points
        ny = ny if padding >= 1 or ny == 1 else fast_size(padding * ny)
        points = nx if padding == 1 else fast_size(padding * nx), ny
        return Slab(replace(self.grid, points=points), Team())

    @cached_property
    def survey(self) -> Survey:
        if self._survey:
            return self._survey()
        transform = quick_transform(self.slab(1))
        return survey_of(
            lambda n: transform.field_on_rows(self.read(n)[0])[:, 0], len(self.times), self.grid
        )

    @property
    def exponent(self) -> float:
        """k_max x elevation range. The series' condition grows as its exponential."""
        return self.grid.highest_k * self.survey.elevation_range

    @cached_property
    def _slabs(self) -> list[Slab]:
        """The slabs to try the series on. Under a steep crest they omit the shortest modes."""
        share = min(1.0, _LARGEST_EXPONENT / max(self.exponent, 1.0))
        return [self.slab(share * padding) for padding in _PADDINGS]

    def series(self, modes: ComplexArray) -> ComplexArray:
        """A slab's modes, as a `PeriodicField` takes them."""
        return self._slab.adopt(modes)[self._rows] * self._factor

    def elevation(self, index: int) -> tuple[ComplexArray, ComplexArray]:
        elevation, _, rate = self.read(index)
        return self.series(elevation), self.series(rate)

    def _new_model(self, slab: Slab) -> "FourierModel":
        from crestline.nonlinear.potential.krylov import ScipySolver
        from crestline.nonlinear.potential.series import FourierModel  # numba is slow to import.

        # SciPy's solver, so that opening a result does not start MPI.
        return FourierModel(Transform(slab), self.depth, _TOLERANCE, _LEVEL_ERROR, ScipySolver)

    def potential(self, index: int) -> tuple[ComplexArray, ComplexArray]:
        from crestline.nonlinear.potential.model import Breakdown  # numba is slow to import.

        stored = self.read(index)[:2].astype(complex)
        for slab in self._slabs:
            model, state = self._model(slab), slab.adopt(stored)
            try:
                model.move_to(state)
                coefficients = model.solve(state[1], state[1])
                w = model.vertical_velocity(coefficients)
                rate = model.potential_rate(state, w, self.current)
                return self.series(coefficients), self.series(model.solve(rate, rate))
            except Breakdown as breakdown:
                cause = breakdown
        raise too_steep(self.times[index], cause)


def quick_transform(slab: Slab, precision: DTypeLike = np.float32) -> Transform:
    """A transform, which is compiled unless the grid is too small to repay loading numba."""
    is_large = slab.grid.points[0] * slab.grid.rows > _FEW_POINTS
    return Transform(slab, precision, compiled=is_large or "numba" in sys.modules)


def survey_of(
    elevation: Callable[[int], FloatArray], count: int, grid: Grid, corner: ArrayLike = (0, 0)
) -> Survey:
    """Survey the `elevation` [row, x] of `count` frames, whose first point is at `corner` [m]."""
    widest, highest, place, frame = 0.0, -np.inf, (0, 0), 0
    for index in range(0, count, -(-count // _FRAMES_SURVEYED)):
        rows = elevation(index)
        if (crest := float(rows.max())) > highest:
            highest, place, frame = crest, divmod(int(rows.argmax()), rows.shape[1]), index
        widest = max(widest, crest - float(rows.min()))
    size = np.array(grid.box)
    top = grid.spacing * place[::-1] + corner
    return Survey(widest, (top + size / 2) % size - size / 2, frame)


def too_steep(time: float, cause: Exception) -> CrestlineError:
    """The error for a flow that cannot be solved for at this `time` [s]."""
    return CrestlineError(
        f"The flow at t = {time:.6g} s cannot be found: {cause}. The wave is too steep there; ask "
        "for an earlier time."
    )
