"""One moment of a simulation, the measurements taken of it, and the onset of breaking."""

import math
from dataclasses import dataclass
from functools import lru_cache
from typing import Self

import numpy as np

from crestline.arrays import ComplexArray, FloatArray
from crestline.nonlinear.potential.kernels import loop, summing_loop
from crestline.nonlinear.potential.model import SurfaceModel
from crestline.parallel.grid import Slab
from crestline.waves.dispersion import GRAVITY

# A crest goes on to break once its water reaches this share of its own speed, in any depth
# (Barthelemy et al. 2018).
SPEED_RATIO = 0.85
STOKES_SLOPE = math.tan(math.radians(30))  # of the steepest steady wave
# Coarser grids understate the speed ratio. These are the ratios that a long-crested group shows, at
# the point of breaking, on grids that reach 36, 48 and 100 times its mean wavenumber.
_RATIO_AS_SEEN = (36, 48, 100), (0.76, 0.78, SPEED_RATIO)
# Grids count as coarse and as fine when they reach these multiples of the mean wavenumber.
_COARSE, _FINE = 15, 45
# Crests are not examined for breaking while the whole surface is less steep than this.
_GENTLE_SLOPE = 0.4
# A crest whose curvature x water speed^2 / g is below this is too blunt to have a definite speed.
_BLUNT = 0.3
# The fastest 64 crests are listed, and the fastest 3 are located between grid points.
_MOST_LISTED, _MOST_REFINED = 64, 3
# Newton's method stops after 3 steps, or within a hundredth of the grid's spacing.
_NEWTON_STEPS, _CLOSE = 3, 0.01
# The spectral tail is the modes beyond this share of k_max, where the filter starts to act.
_TAIL_RADIUS = 0.6


@dataclass(frozen=True)
class Maximum:
    """The highest value of a field on the grid, and its place [m] in the moving frame."""

    value: float
    place: FloatArray


@dataclass(frozen=True)
class Readings:
    """What is measured after each step. The energy is per unit area and density [m^3/s^2]."""

    energy: float
    mean_level: float  # m
    elevation_range: float  # m, from the lowest trough to the highest crest
    elevation: Maximum
    slope: Maximum
    sharp_crests: FloatArray  # rows of (speed ratio, x, y, heading), fastest first

    @property
    def speed_ratio(self) -> Maximum:
        """The water's speed over its crest's, where that is highest; 0 if no crest is sharp."""
        fastest = self.sharp_crests[0] if len(self.sharp_crests) else np.zeros(3)
        return Maximum(float(fastest[0]), fastest[1:3])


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
    sums = slab.team.sum(_weighted_squares(_tail_weights(slab), elevation.ravel()))
    return np.sqrt(sums[:2] / sums[2]) if sums[2] else np.zeros(2)


@summing_loop
def _weighted_squares(weights: FloatArray, modes: ComplexArray) -> FloatArray:
    """The sum of the squared `modes` by each of three rows of `weights`."""
    first = second = third = 0.0
    for n in range(len(modes)):
        square = modes[n].real ** 2 + modes[n].imag ** 2
        first += weights[0, n] * square
        second += weights[1, n] * square
        third += weights[2, n] * square
    return np.array([first, second, third])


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


@loop
def _own_maxima(surface: FloatArray, row_extremes: FloatArray) -> FloatArray:
    """Rows of (value, column, row) for the highest elevation and the steepest slope on a rank.

    Each comes from a parabola along x, since the grid rarely lies on the peak.
    """
    found = np.full((2, 3), -np.inf)
    for kind in range(2 if len(surface) else 0):
        row = row_extremes[:, 1 + kind].argmax()
        values = np.sqrt(surface[row, 1] ** 2 + surface[row, 3] ** 2) if kind else surface[row, 0]
        column = values.argmax()
        left, top = np.float64(values[column - 1]), np.float64(values[column])
        right = np.float64(values[(column + 1) % len(values)])
        shift = (right - left) / (2 * (2 * top - left - right)) if 2 * top > left + right else 0.0
        found[kind] = top + shift * (right - left) / 4, column + shift, float(row)
    return found


def _maxima(model: SurfaceModel) -> tuple[Maximum, Maximum]:
    """The highest elevation and the steepest slope of the model's surface, over all ranks."""
    slab, own = model.slab, _own_maxima(model.surface, model.row_extremes)
    own[:, 2] += slab.rows.start
    own[:, 1:] *= slab.grid.spacing
    found = zip(*slab.team.gather(own), strict=True)
    highest, steepest = (max(each, key=lambda maximum: maximum[0]) for each in found)
    return Maximum(float(highest[0]), highest[1:]), Maximum(float(steepest[0]), steepest[1:])


@summing_loop
def _energy(state: ComplexArray, flux: ComplexArray, copies: FloatArray) -> float:
    """This rank's part of the mean of (g eta^2 + psi eta_t) / 2."""
    (eta, psi), eta_t, total = state.reshape(2, -1), flux.ravel(), 0.0
    for n, count in enumerate(copies.ravel()):
        potential = GRAVITY * (eta[n].real ** 2 + eta[n].imag ** 2)
        total += count * (potential + psi[n].real * eta_t[n].real + psi[n].imag * eta_t[n].imag)
    return total / 2


def take_readings(model: SurfaceModel, state: ComplexArray, flux: ComplexArray) -> Readings:
    """Measure the `state`, whose surface `model` holds. `flux` is the modes of its rate of rise."""
    slab = model.slab
    own = _energy(state, flux, slab.copies), sum(state[0][slab.mean].real.tolist())
    energy, mean_level = slab.team.sum(own).tolist()
    trough, crest = model.extremes()
    highest, steepest = _maxima(model)
    crests = sharp_crests(model, state, flux, steepest.value)
    return Readings(energy, mean_level, crest - trough, highest, steepest, crests)


@dataclass(frozen=True)
class Onset:
    """Breaking sets in at this `speed_ratio` or this `slope`, whichever comes first.

    If the onset `is_resolved`, the grid is fine enough to follow a crest right up to it.
    """

    speed_ratio: float
    slope: float
    is_resolved: bool = False

    @classmethod
    def of(cls, breaking_slope: float | None, harmonics: float) -> Self:
        """The onset at the user's `breaking_slope` if there is one, and else at the speed ratio.

        `harmonics` is the grid's k_max over the waves' wavenumber. A coarse grid understates the
        speed ratio, so a slope marks the onset too: Stokes's on a coarse grid, and 1 on a fine one.
        """
        if breaking_slope:
            return cls(math.inf, breaking_slope)
        slope = float(np.interp(harmonics, (_COARSE, _FINE), (STOKES_SLOPE, 1.0)))
        return cls(SPEED_RATIO, slope, harmonics >= _FINE)

    @classmethod
    def when_refined_to(cls, harmonics: float) -> Self:
        """The onset on a grid that refines until k_max is `harmonics` times the wavenumber."""
        return cls(float(np.interp(harmonics, *_RATIO_AS_SEEN)), 1.0, True)


def sharp_crests(
    model: SurfaceModel, state: ComplexArray, flux: ComplexArray, slope: float
) -> FloatArray:
    """Rows of (speed ratio, x, y, heading) on the crests of the model's surface, fastest first.

    Each point is judged along its own water's path, so crossing waves need no mean direction.
    """
    slab, transform = model.slab, model.transform
    if slope < _GENTLE_SLOPE:
        return np.zeros((0, 4))
    batch, (dx, dy) = transform.mode_batch(5), slab.grid.spacing
    _curvature_batch(state[0], flux, slab.kx[0], slab.ky[:, 0], batch)
    curvatures = transform.to_rows(batch, y_slopes=2)
    own = _ridges(model.surface, curvatures, dx, dy * (slab.grid.rows > 1))
    own[:, 2] += slab.rows.start * dy
    crests = np.concatenate(slab.team.gather(own))
    crests = crests[np.argsort(-crests[:, 0], kind="stable")[:_MOST_LISTED]]
    for crest in crests[:_MOST_REFINED]:
        crest[0] = speed_ratio_at(slab, np.array([*state, flux]), crest[1:3], crest[3])
    return crests[np.argsort(-crests[:, 0], kind="stable")]


@loop
def _curvature_batch(
    eta: ComplexArray, flux: ComplexArray, kx: FloatArray, ky: FloatArray, out: ComplexArray
) -> None:
    """The modes of eta's xx, yy and xt derivatives, and of those that lead to xy and yt."""
    for row in range(len(ky)):
        for x in range(len(kx)):
            own, rate, d_dx = eta[row, x], flux[row, x], 1j * kx[x]
            out[row, 0, x], out[row, 1, x] = -(kx[x] ** 2) * own, -(ky[row] ** 2) * own
            out[row, 2, x], out[row, 3, x], out[row, 4, x] = d_dx * rate, d_dx * own, rate


@loop
def _ridges(surface: FloatArray, curvatures: FloatArray, dx: float, dy: float) -> FloatArray:
    """Rows of (speed ratio, x, y, heading) at the grid points that are nearest to a sharp crest."""
    found = [0.0][:0]  # empty, and of a known type
    for row in range(surface.shape[0]):
        eta, eta_x, psi_x, eta_y, psi_y = surface[row]
        xx, yy, xt, xy, yt = curvatures[row]
        for x in range(surface.shape[2]):
            # Each of these is taken along (u, v), with a factor of the speed for each derivative.
            u, v = psi_x[x], psi_y[x]
            bend = u * u * xx[x] + 2 * u * v * xy[x] + v * v * yy[x]
            if bend < -_BLUNT * GRAVITY and eta[x] > 0:
                rise, turning = u * eta_x[x] + v * eta_y[x], u * xt[x] + v * yt[x]
                reach = abs(u) * dx + abs(v) * dy
                if turning > 0 and abs(rise) * (u * u + v * v) <= -bend * reach / 2:
                    ratio, heading = min(-bend / turning, 1.0), math.atan2(v, u) + 0.0
                    found.extend((ratio, x * dx, row * dy, heading))
    return np.array(found).reshape(-1, 4)


def speed_ratio_at(
    slab: Slab, fields: ComplexArray, place: FloatArray, heading: float, least_speed: float = 0.0
) -> float:
    """The water's speed over the crest's own, on the ridge next to `place`, along `heading` [rad].

    `fields` are the modes of the elevation, the potential and the flux through the surface. A
    crest that is slower than `least_speed` [m/s] is only a ripple in passing, and gives 0.
    """
    along = np.array([math.cos(heading), math.sin(heading)])
    reach = float(np.abs(along) @ (slab.grid.spacing * [1, slab.grid.rows > 1]))
    for _ in range(_NEWTON_STEPS):
        d = slab.derivatives_at(fields, place)
        rise, speed, turning = d[:, 0, 1] * along[0] + d[:, 1, 0] * along[1]
        bend = along @ np.array([[d[0, 0, 2], d[0, 1, 1]], [d[0, 1, 1], d[0, 2, 0]]]) @ along
        if bend >= 0:
            return 0.0
        if abs(rise / bend) < _CLOSE * reach:
            break
        place = place - along * min(max(rise / bend, -reach), reach)
    crest_speed = -turning / bend
    return min(float(speed / crest_speed), 1.0) if crest_speed > least_speed else 0.0
