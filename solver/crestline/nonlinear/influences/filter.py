"""The filter that keeps the shortest modes of the grid stable."""

import math

import numpy as np

from crestline.arrays import FloatArray
from crestline.nonlinear.potential.model import SurfaceModel
from crestline.nonlinear.readings import Moment
from crestline.nonlinear.snapshot import Snapshot
from crestline.nonlinear.source import SolverSource
from crestline.nonlinear.state import State
from crestline.parallel.grid import Grid


class Filter(SolverSource):
    """Its rate is in e-foldings a `period` [s] at 0.95 k_max, and rises in powers of two.

    A sharp spectral cut is unstable, the more so the larger k_max x elevation range. A steady
    wave for which that is 13 needs 60; any more than is needed lowers the crests.
    """

    name = "filter"

    def __init__(self, period: float, weakest: float = 4.0) -> None:
        self._period, self._weakest, self._rate = period, weakest, weakest

    def damping(self, state: State) -> FloatArray:
        return self._rate / self._period * (np.minimum(state.slab.radius, 1) / 0.95) ** 16

    def adapt(self, now: Moment, model: SurfaceModel, grid: Grid) -> bool:
        needed = 60 * (grid.k_max[0] * now.readings.elevation_range / 12) ** 4
        least = self._weakest if grid.points[0] < now.slab.grid.points[0] else self._rate
        earlier, self._rate = self._rate, 2.0 ** round(math.log2(min(max(needed, least), 256)))
        return self._rate != earlier

    def save(self, snapshot: Snapshot) -> None:
        snapshot.facts["filter_rate"] = self._rate

    def restore(self, snapshot: Snapshot) -> None:
        self._rate = snapshot.facts["filter_rate"]
