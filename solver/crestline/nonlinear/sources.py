"""Source terms: whatever acts on the water besides gravity, and the solver's own filter."""

import math
from collections.abc import Sized

import numpy as np
from numpy.typing import ArrayLike

from crestline.arrays import ComplexArray, FloatArray
from crestline.errors import InputError
from crestline.nonlinear.potential.model import SurfaceModel
from crestline.nonlinear.readings import Moment
from crestline.nonlinear.state import Saved, Snapshot, State
from crestline.parallel.grid import Grid


class Source(Saved):
    """Acts on the water. A subclass defines `pressure`, `damping` or `rates`, or several of them.

    Each is given a `State`, whose arrays cover the whole domain on every rank. They are called
    several times a step, and again for a step that is retried, so they should change nothing. What
    a source must remember goes in its `variables`.
    """

    name: str = ""
    """Its line in the simulation's energy `budget`. By default, the class's name in lower case."""
    variables: ArrayLike = ()
    """Numbers of its own, which are stepped with the surface by `variable_rates`."""

    def pressure(self, state: State) -> ArrayLike | None:
        """The pressure [Pa] that it puts on the surface at each point."""
        return None

    def damping(self, state: State) -> ArrayLike | None:
        """The rate [1/s] at which each Fourier mode, of wavenumber `state.k`, decays.

        It is integrated exactly, however stiff. It is read when `advance` is called, and again
        whenever the grid changes.
        """
        return None

    def rates(self, state: State) -> tuple[ArrayLike, ArrayLike] | None:
        """What it adds at each point to d(elevation)/dt [m/s] and to d(potential)/dt [m^2/s^2]."""
        return None

    def variable_rates(self, state: State) -> ArrayLike:
        """The rate of change of each of its `variables`."""
        return np.zeros(np.shape(self.variables))

    def spectral_rates(self, state: State) -> ComplexArray | None:
        """This rank's Fourier modes of all that it adds to the two rates.

        The solver's own sources define this in the place of `pressure` and `rates`, so that no
        rank has to hold the whole surface.
        """
        pressure, rates = self.pressure(state.shared()), self.rates(state)
        if pressure is None and rates is None:
            return None
        modes = np.zeros((2, *state.slab.shape), complex)
        if rates is not None and not (isinstance(rates, Sized) and len(rates) == 2):
            raise InputError(
                f"{self.name}: return its rates as a pair, for elevation and potential."
            )
        for field, rate in enumerate(() if rates is None else rates):
            if rate is not None:
                modes[field] = state.modes_of(rate, f"{self.name}: its rates")
        if pressure is not None:
            modes[1] -= state.modes_of(pressure, f"{self.name}: its pressure") / state.density
        return modes

    def check(self) -> None:
        """Refuse a source that does nothing, or whose variables are not real numbers."""
        methods = ("pressure", "damping", "rates", "variable_rates", "spectral_rates")
        if all(getattr(type(self), name) is getattr(Source, name) for name in methods):
            raise InputError(
                f"{self.name}: it would do nothing. Define pressure, damping or rates."
            )
        if np.asarray(self.variables).dtype.kind not in "biuf":
            raise InputError(
                f"{self.name}: its variables must be real numbers. Split complex ones."
            )

    def adapt(self, now: Moment, model: SurfaceModel, grid: Grid) -> bool:
        """Get ready for a step from `now`, on `grid`. Return whether the damping has changed."""
        return False


class SolverSource(Source):
    """One of the solver's own. It depends on time only as smoothly as the waves do."""

    def spectral_rates(self, state: State) -> ComplexArray | None:
        return None


def packed_variables(sources: list[Source]) -> FloatArray:
    """The `variables` of all the `sources`, end to end."""
    return np.array([value for each in sources for value in np.ravel(each.variables)], float)


def unpack_variables(sources: list[Source], packed: FloatArray) -> None:
    """Give each source its own part of the `packed` variables."""
    for source in sources:
        own, packed = np.split(packed, [np.size(source.variables)])
        source.variables = own.reshape(np.shape(source.variables)).copy()


class Filter(SolverSource):
    """Damps the grid's shortest modes, at a rate that grows as k^16, to keep them stable.

    Its strength is in e-foldings a `period` [s] at 0.95 k_max. It is raised in powers of two as
    k_max x elevation range grows: a steady wave for which that is 13 needs 60 e-foldings. A filter
    that is stronger than is needed lowers the crests.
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
