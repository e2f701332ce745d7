"""One moment of a simulation, and the measurements taken of it."""

from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from crestline.arrays import ComplexArray, FloatArray
from crestline.nonlinear.onset import sharp_crests
from crestline.nonlinear.potential.model import SurfaceModel
from crestline.parallel.grid import Slab
from crestline.waves.dispersion import GRAVITY

# The tail of the spectrum starts here on the way to the ellipse, where the filter starts to act.
_TAIL_RADIUS = 0.6


@dataclass(frozen=True)
class Summit:
    """The highest value of a field on the grid, and its place [m] in the moving frame."""

    value: float
    place: FloatArray


@dataclass(frozen=True)
class Readings:
    """Energies are per unit area and density [m^3/s^2]."""

    energy: float
    mean_level: float  # m
    elevation_range: float  # m, from the lowest trough to the highest crest
    elevation: Summit
    slope: Summit
    sharp_crests: FloatArray  # as `onset.sharp_crests` lists them

    @property
    def speed_ratio(self) -> Summit:
        """The water's speed over its crest's, where that is highest; 0 if no crest is sharp."""
        fastest = self.sharp_crests[0] if len(self.sharp_crests) else np.zeros(3)
        return Summit(float(fastest[0]), fastest[1:3])


@dataclass(frozen=True)
class Moment:
    """The state and its rate of change, in a frame that has moved by `offset` [m]."""

    time: float
    offset: FloatArray
    drift: FloatArray  # m/s, of the frame through the water
    slab: Slab
    state: ComplexArray
    rate: ComplexArray
    flux: ComplexArray  # the rate at which the water itself raises the surface
    readings: Readings

    @property
    def elevation_rate(self) -> ComplexArray:
        return self.rate[0]


def hermite_weights(first: float, last: float, time: float) -> tuple[float, float, float, float]:
    """Cubic interpolation at `time`, from the value and rate at `first` and those at `last` [s]."""
    if not (step := last - first):  # No step has been taken yet.
        return 0.0, 0.0, 1.0, 0.0
    s = (time - first) / step
    rise = s * s * (3 - 2 * s)
    return 1 - rise, step * s * (1 - s) ** 2, rise, step * s * s * (s - 1)


def field_between(before: Moment, after: Moment, time: float, field: int = 0) -> ComplexArray:
    """The modes of the elevation (`field` 0) or the potential (1) at a `time` within a step."""
    a, b, c, d = hermite_weights(before.time, after.time, time)
    earlier = a * before.state[field] + b * before.rate[field]
    return earlier + c * after.state[field] + d * after.rate[field]


def rise_between(before: Moment, after: Moment, time: float) -> ComplexArray:
    """The modes of the elevation's rate at a `time` within a step, from the same cubic."""
    s = (time - before.time) / (step := after.time - before.time)
    mean = (after.state[0] - before.state[0]) / step
    ends = (1 - s) * (1 - 3 * s) * before.rate[0] + s * (3 * s - 2) * after.rate[0]
    return 6 * s * (1 - s) * mean + ends


def spectral_tails(slab: Slab, elevation: ComplexArray) -> FloatArray:
    """The rms elevation in the outer modes towards x and towards y, over the whole rms."""
    sums = slab.team.sum(_tail_weights(slab) @ (elevation.real**2 + elevation.imag**2).ravel())
    return np.sqrt(sums[:2] / sums[2]) if sums[2] else np.zeros(2)


@lru_cache(1)
def _tail_weights(slab: Slab) -> FloatArray:
    outer = slab.copies * (slab.radius > _TAIL_RADIUS)
    towards_x = slab.kx / slab.grid.k_max[0] >= np.abs(slab.ky) / slab.grid.k_max[1]
    return np.reshape([outer * towards_x, outer * ~towards_x, slab.copies], (3, slab.k.size))


def crest_velocity(slab: Slab, elevation: ComplexArray, rate: ComplexArray) -> FloatArray:
    """The velocity [m/s] of the frame in which the surface changes least."""
    slopes = [1j * k * elevation for k in (slab.kx, slab.ky * (not slab.grid.cosine))]
    products = slab.team.sum(
        [[np.vdot(slab.copies * a, b).real for b in (*slopes, -rate)] for a in slopes]
    )
    return np.linalg.lstsq(products[:, :2], products[:, 2], rcond=1e-6)[0]


def _summit_on(slab: Slab, row: int, values: FloatArray) -> Summit:
    """Raised by a parabola along x, since the grid rarely lies on the peak."""
    column, (dx, dy) = int(values.argmax()), slab.grid.spacing.tolist()
    left, top, right = (values.item((column + n) % len(values)) for n in (-1, 0, 1))
    shift = (right - left) / (2 * (2 * top - left - right)) if 2 * top > left + right else 0.0
    place = np.array([(column + shift) * dx, (slab.rows.start + row) * dy])
    return Summit(top + shift * (right - left) / 4, place)


def _summits(model: SurfaceModel) -> tuple[Summit, Summit]:
    """The highest elevation and the steepest slope of a surveyed surface, over all ranks."""
    slab, surface, own = model.slab, model.surface, [Summit(-np.inf, np.zeros(2))] * 2
    if len(surface):
        high, steep = model.row_extremes[:, 1:3].argmax(axis=0).tolist()
        slope = np.sqrt(surface[steep, 1] ** 2 + surface[steep, 3] ** 2)
        own = [_summit_on(slab, high, surface[high, 0]), _summit_on(slab, steep, slope)]
    found = zip(*slab.team.gather(own), strict=True)
    highest, steepest = (max(each, key=lambda summit: summit.value) for each in found)
    return highest, steepest


def take_readings(model: SurfaceModel, state: ComplexArray, flux: ComplexArray) -> Readings:
    """Measure the state whose surface `model` has laid, and through which the `flux` rises."""
    slab = model.slab
    eta, psi = state * slab.copies
    energy, mean_level = slab.team.sum(
        [
            (GRAVITY * np.vdot(eta, state[0]) + np.vdot(psi, flux)).real / 2,
            eta[slab.mean].real.sum(),
        ]
    )
    trough, crest = model.extremes()
    highest, steepest = _summits(model)
    crests = sharp_crests(model, state, flux, steepest.value)
    return Readings(energy, mean_level, crest - trough, highest, steepest, crests)
