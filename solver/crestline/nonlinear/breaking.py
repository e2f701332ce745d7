"""Breaking, as Tian, Perlin & Choi's (2010, 2012) eddy viscosity over each breaker.

The constants are Tian, Perlin & Choi's fits to focused breakers in a flume (2010, J. Fluid Mech.
655; 2012, Phys. Fluids 24), as recalled. The smooth edges and the width are this model's own.
"""

import math
from collections.abc import Callable
from dataclasses import astuple, dataclass

import numpy as np
from numpy.typing import ArrayLike

from crestline.arrays import ComplexArray, FloatArray, smooth_step
from crestline.nonlinear.potential.model import SurfaceModel
from crestline.nonlinear.readings import Moment, Onset
from crestline.nonlinear.sources import SolverSource
from crestline.nonlinear.state import Snapshot, State
from crestline.parallel.grid import Grid, Slab
from crestline.waves.dispersion import angular_frequency

# The eddy viscosity is alpha x the crest's fall x the breaker's length / its duration.
_ALPHA = 0.02
# The local steepness and the crest's lean are clipped to the range in which the fits hold.
_STEEPNESS, _LEAN = (0.2, 0.6), (0.5, 0.8)
# The viscosity fades in and out over these shares of its length and duration.
_EDGE, _ONSET = 0.25, 0.05
# A dip of less than this share of the fall from the crest is not a trough.
_DIMPLE = 0.05
# A wave counts as a ripple from this share of the grid's k_max, if that is beyond this harmonic of
# the typical wave.
_RIPPLE_SHARE, _RIPPLE_HARMONIC = 0.25, 4
# Where a wave's profile is sampled, from -1 to 1. The places crowd round the crest.
_PROFILE = np.sinh(np.linspace(-3, 3, 193)) / math.sinh(3)
_MOST_NEW = 8  # The most breakers that start in one step.

# A wave's face can still outgrow the grid. A guard viscosity, at the grid's own scale, starts to
# act at this slope, or at the onset's slope if that is lower.
_GUARD_SLOPE = 0.8
# The guard is full at `_FULL_AT` times that slope. It then damps the grid's shortest mode at
# `_STRENGTH` times that mode's frequency.
_FULL_AT, _STRENGTH = 1.5, 2.0
# A still steeper face is a bore, which needs a viscosity of about the wave's speed over k_max.
# `_BORE_STRENGTH` times that is added by the time the slope is `_BORE_AT` times the guard's.
_BORE_STRENGTH, _BORE_AT = 2.0, 2.25
# A stage that is this steep has blown up, and its step will be refused.
_SPOILT_SLOPE = 1e6


@dataclass(frozen=True)
class Breaker:
    """A patch of eddy viscosity, from a crest at (`x`, `y`) [m] at the time `start` [s].

    It extends towards `heading` [rad]. It is fixed in the water, so it moves at (`u`, `v`) [m/s]
    in the solver's frame.
    """

    x: float
    y: float
    u: float
    v: float
    heading: float
    start: float
    duration: float
    length: float
    width: float
    viscosity: float  # m^2/s

    @property
    def end(self) -> float:
        return self.start + self.duration

    def _centre(self, time: float) -> FloatArray:
        ahead = self.length / 2 * np.array([math.cos(self.heading), math.sin(self.heading)])
        return ahead + [self.x, self.y] + np.array([self.u, self.v]) * (time - self.start)

    def _weight(self, x: FloatArray, y: FloatArray) -> FloatArray:
        """From 1 over the breaker to 0 outside, at these distances [m] from its centre."""
        cos, sin = math.cos(self.heading), math.sin(self.heading)
        along, across = (
            np.abs(cos * x + sin * y) / self.length,
            np.abs(cos * y - sin * x) / self.width,
        )
        return smooth_step((0.5 - along) / _EDGE + 1) * smooth_step((0.5 - across) / _EDGE + 1)

    def covers(self, x: float, y: float, time: float, box: FloatArray) -> bool:
        apart = ([x, y] - self._centre(time) + box / 2) % box - box / 2
        return bool(self._weight(*apart) > 0.5) and time < self.end - _ONSET * self.duration

    def lay(self, field: FloatArray, slab: Slab, time: float) -> None:
        """Raise `field`, on this rank's rows, to this breaker's 2 nu."""
        grid, passed = slab.grid, (time - self.start) / self.duration
        strength = 2 * self.viscosity * smooth_step(min(passed, 1 - passed) / _ONSET)
        (x, y), (length, width) = self._centre(time), grid.box
        reach = (0.5 + _EDGE) * math.hypot(self.length, self.width)
        along = (np.arange(grid.points[0]) * grid.spacing[0] - x + length / 2) % length - length / 2
        columns = np.flatnonzero(np.abs(along) < reach)
        for mirror in (1, -1) if grid.cosine else (1,):
            across = mirror * np.arange(slab.rows.start, slab.rows.stop) * grid.spacing[1] - y
            across = ((across + width / 2) % width - width / 2) * (grid.rows > 1)
            rows = np.flatnonzero(np.abs(across) < reach)
            near = np.ix_(rows, columns)
            weight = self._weight(along[columns], across[rows, None])
            field[near] = np.maximum(field[near], strength * weight)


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
        """Rows of x, y [m] and heading [rad] of the crests and faces that are past the onset."""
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


def breaker_at(
    now: Moment, place: tuple[float, float], heading: float, wavelength: float, depth: float
) -> Breaker:
    """The breaker of the wave whose crest or face is at `place`, along or against `heading`.

    A sharp crest sheds ripples at the grid's scale. One of those must not be taken for the wave,
    whose breaker would then start late by chance. So a wave that measures as too short for the
    grid is measured again without the ripples, where the grid tells those from the waves.
    """
    ripple_k = _RIPPLE_SHARE * float(now.slab.grid.k_max[0])
    breaker = _measured_breaker(now, now.state, place, heading, wavelength, depth)
    if math.pi / breaker.width > 0.999 * ripple_k > _RIPPLE_HARMONIC * math.tau / wavelength:
        smooth = now.state * np.exp(-((now.slab.k / ripple_k) ** 2))
        return _measured_breaker(now, smooth, place, heading, wavelength, depth)
    return breaker


def _measured_breaker(
    now: Moment,
    state: ComplexArray,
    place: tuple[float, float],
    heading: float,
    wavelength: float,
    depth: float,
) -> Breaker:
    """The breaker that the fits give for the wave's shape in the modes `state`."""
    slab, axis = now.slab, np.array([math.cos(heading), math.sin(heading)])
    axis = axis if slab.grid.rows > 1 else np.array([1.0, 0.0])
    distance = 1.2 * wavelength * _PROFILE
    x, y = np.array(place)[:, None] + axis[:, None] * distance
    lines = slab.y_waves(y) @ state
    eta, psi = slab.team.sum(np.einsum("fpk,pk->fp", lines, slab.x_waves(x)).real)
    top = len(eta) // 2
    while 1 < top < len(eta) - 2 and (uphill := int(eta[top - 1 : top + 2].argmax()) - 1):
        top += uphill
    crest = np.array([x[top], y[top]])
    if psi[top + 1] < psi[top - 1]:  # The water in the crest runs the way that the wave does.
        axis, eta, distance, top = -axis, eta[::-1], -distance[::-1], len(eta) - 1 - top
    flanks = [_flank(eta[top::way]) for way in (1, -1)]
    # A wave that rides on a longer one is measured from half way up, and not from still water.
    trough = max(flank[-1] for flank in flanks)
    level = 0.0 if trough < 0 < eta[top] else (eta[top] + trough) / 2
    reaches = (np.abs(distance[top::way] - distance[top]) for way in (1, -1))
    front, back = (
        float(np.interp(-level, -np.minimum.accumulate(flank), reach[: len(flank)]))
        for flank, reach in zip(flanks, reaches, strict=True)
    )
    height = eta[top] - (sum(flank[-1] for flank in flanks) / 2 if level == 0 else trough)
    k = math.pi / max(front + back, math.pi / (_RIPPLE_SHARE * slab.grid.k_max[0]))
    steepness = float(np.clip(k * height / 2, *_STEEPNESS))
    lean = float(np.clip(back / max(front + back, 1e-12), *_LEAN))
    length = (24.3 * steepness - 1.5) / k
    duration = (18.4 * steepness + 1.4) / float(angular_frequency(k, depth))
    fall = (0.87 * lean - 0.3) / k
    (x, y), (u, v) = crest.tolist(), (-now.drift).tolist()
    heading, viscosity = math.atan2(axis[1], axis[0]), _ALPHA * fall * length / duration
    return Breaker(x, y, u, v, heading, now.time, duration, length, math.pi / k, viscosity)


def _flank(eta: FloatArray) -> FloatArray:
    """The elevations from a crest out to the first trough that is more than a dimple."""
    lowest = np.minimum.accumulate(eta)
    is_past = eta - lowest > _DIMPLE * (eta[0] - lowest) + 1e-3 * np.ptp(eta)
    within = eta[: int(is_past.argmax())] if is_past.any() else eta
    return within[: int(within.argmin()) + 1]


def _squared_slope(model: SurfaceModel) -> FloatArray:
    return model.surface[:, 1] ** 2 + model.surface[:, 3] ** 2


def _guard(model: SurfaceModel, slope: float, wavelength: float) -> FloatArray | None:
    """A viscosity that rises smoothly from zero where the surface passes `slope`, if it does."""
    if not slope < (steepest := model.steepest()) < _SPOILT_SLOPE:
        return None
    k_max, k = float(model.slab.grid.k_max[0]), math.tau / wavelength
    shortest, typical = angular_frequency(np.array([k_max, k]), model.depth)
    ratio = np.sqrt(_squared_slope(model)) / slope
    viscosity = _STRENGTH * shortest / k_max**2 * smooth_step(ratio, 1, _FULL_AT)
    if steepest > _FULL_AT * slope:
        viscosity += _BORE_STRENGTH * typical / (k * k_max) * smooth_step(ratio, _FULL_AT, _BORE_AT)
    return viscosity
