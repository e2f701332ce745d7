"""Breaking, as Tian, Perlin & Choi's (2010, 2012) eddy viscosity over each breaker."""

import math
from collections.abc import Callable
from dataclasses import astuple

import numpy as np
from numpy.typing import ArrayLike

from crestline.arrays import ComplexArray, FloatArray
from crestline.nonlinear.influences.breaker import Breaker, breaker_at
from crestline.nonlinear.onset import Onset
from crestline.nonlinear.potential.model import SurfaceModel
from crestline.nonlinear.readings import Moment
from crestline.nonlinear.snapshot import Snapshot
from crestline.nonlinear.source import SolverSource
from crestline.nonlinear.state import State
from crestline.parallel.grid import Grid, Slab
from crestline.waves.dispersion import angular_frequency

# A face can still outgrow the grid. From this slope or the onset's, a viscosity at the grid's own
# scale holds it.
_GUARD_SLOPE = 0.8
# It is full at this multiple of that slope,
_FULL_AT = 1.5
# where it damps the grid's shortest mode at this multiple of that mode's frequency.
_STRENGTH = 2.0
# A face that steepens on is a bore, which the grid holds only if the viscosity is of the order of
# the wave's speed over k_max. This multiple of that is added by this multiple of the slope.
_BORE_STRENGTH, _BORE_AT = 2.0, 2.25
# A stage that is this steep has blown up, and its step will be refused.
_SPOILT_SLOPE = 1e6
_MOST_NEW = 8


class Breaking(SolverSource):
    """Adds div(2 nu grad) of the elevation and the potential, which keeps the volume of water.

    `breakers` are those that act now, and `count` is how many there have been. `wavelength` [m] is
    a typical one, and `depth_at` gives the depth at a place, if that is not the model's own.
    """

    name = "breaking"

    def __init__(
        self,
        onset: Onset,
        wavelength: float,
        depth_at: Callable[[float, float], ArrayLike] | None = None,
    ) -> None:
        self.onset, self._wavelength, self._depth_at = onset, wavelength, depth_at
        self.breakers: list[Breaker] = []
        self.count = 0
        self._laid: tuple[Slab, float, FloatArray] | None = None

    @property
    def is_active(self) -> bool:
        return bool(self.breakers)

    def adapt(self, now: Moment, model: SurfaceModel, grid: Grid) -> bool:
        self.breakers = [each for each in self.breakers if now.time < each.end]
        box, new = np.array(grid.box), 0
        for x, y, heading in self._breaking_places(now, model):
            if new < _MOST_NEW and not any(
                each.covers(x, y, now.time, box) for each in self.breakers
            ):
                depth = float(np.asarray(self._depth_at(x, y))) if self._depth_at else model.depth
                self.breakers.append(breaker_at(now, (x, y), heading, self._wavelength, depth))
                self._laid, new = None, new + 1
        self.count += new
        return False

    def _breaking_places(self, now: Moment, model: SurfaceModel) -> FloatArray:
        """Rows of (x, y, heading)."""
        crests, steepest, slab = now.readings.sharp_crests, now.readings.slope, now.slab
        places = crests[crests[:, 0] >= self.onset.speed_ratio, 1:]
        if steepest.value < self.onset.slope:
            return places
        squared = _squared_slope(model)
        rows, columns = np.nonzero(squared >= self.onset.slope**2)
        eta_x, eta_y = model.surface[rows, 1, columns], model.surface[rows, 3, columns]
        x, y = columns * slab.grid.spacing[0], (slab.rows.start + rows) * slab.grid.spacing[1]
        own = np.column_stack([squared[rows, columns], x, y, np.arctan2(eta_y, eta_x)])
        faces = np.concatenate(slab.team.gather(own))
        return np.concatenate([places, faces[np.argsort(-faces[:, 0], kind="stable"), 1:]])

    def viscosity(self, slab: Slab, time: float) -> FloatArray:
        """The breakers' 2 nu [m^2/s] on this rank's rows."""
        if not (self._laid and self._laid[:2] == (slab, time)):
            field = np.zeros((slab.rows.stop - slab.rows.start, slab.grid.points[0]))
            for each in self.breakers:
                each.lay(field, slab, time)
            self._laid = slab, time, field
        return self._laid[2]

    def spectral_rates(self, state: State) -> ComplexArray | None:
        model, time = state.model, state.time
        slab, transform = model.slab, model.transform
        viscosity = _guard(model, min(_GUARD_SLOPE, self.onset.slope), self._wavelength)
        if self.is_active:
            own = self.viscosity(slab, time)
            viscosity = own if viscosity is None else np.maximum(own, viscosity)
        if viscosity is None:
            return None
        fields = 2 if slab.grid.rows == 1 else 4
        fluxes = transform.row_batch(fields, "fluxes")
        np.multiply(model.surface[:, 1 : 1 + fields], viscosity[:, None], out=fluxes)
        modes = transform.to_modes(fluxes, y_slopes=fields - 2).swapaxes(0, 1)
        return 1j * slab.kx * modes[:2] + (modes[2:] if fields > 2 else 0)

    def save(self, snapshot: Snapshot) -> None:
        snapshot.facts["breakers"] = [astuple(each) for each in self.breakers]
        snapshot.facts["breaker_count"] = self.count

    def restore(self, snapshot: Snapshot) -> None:
        self.breakers = [Breaker(*each) for each in snapshot.facts["breakers"]]
        self.count = snapshot.facts["breaker_count"]


def _squared_slope(model: SurfaceModel) -> FloatArray:
    return model.surface[:, 1] ** 2 + model.surface[:, 3] ** 2


def _guard(model: SurfaceModel, slope: float, wavelength: float) -> FloatArray | None:
    """A viscosity that rises smoothly from zero where the surface passes `slope`, if it does."""
    if not slope < (steepest := model.steepest()) < _SPOILT_SLOPE:
        return None
    k_max, k = float(model.slab.grid.k_max[0]), math.tau / wavelength
    shortest, typical = angular_frequency(np.array([k_max, k]), model.depth)
    ratio = np.sqrt(_squared_slope(model)) / slope
    viscosity = _STRENGTH * shortest / k_max**2 * _rise(ratio, 1, _FULL_AT)
    if steepest > _FULL_AT * slope:
        viscosity += _BORE_STRENGTH * typical / (k * k_max) * _rise(ratio, _FULL_AT, _BORE_AT)
    return viscosity


def _rise(value: FloatArray, low: float, high: float) -> FloatArray:
    """A smooth step from 0 at `low` to 1 at `high`."""
    share = np.clip((value - low) / (high - low), 0, 1)
    return share**2 * (3 - 2 * share)
