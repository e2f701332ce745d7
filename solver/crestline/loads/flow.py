"""What loads need of a wave field, directly or from samples of one that is costly to ask.

The samples lie on Chebyshev points in x, y and a level that follows the surface and the bed, where
the flow is smooth. Only velocity is sampled: accelerations come from its derivatives.
"""

import math
from dataclasses import dataclass
from functools import cached_property
from itertools import pairwise
from typing import Protocol

import numpy as np
from numpy.polynomial.chebyshev import chebpts1
from scipy.interpolate import BSpline, make_interp_spline

from crestline.arrays import FloatArray, IntArray
from crestline.loads.structure import HIGHEST_CREST, Structure
from crestline.waves.dispersion import angular_frequency
from crestline.waves.field import WaveField
from crestline.waves.series import chebyshev_weights
from crestline.waves.steady import SteadyWave
from crestline.waves.wave_limits import linear_length

_SEEN_AROUND = 4  # The typical period is measured over this many periods before and after.
_CALM_PERIOD = 10.0  # The typical period [s] of still water.

_STEPS_A_PERIOD = 32
_SPLINE_DEGREE = 5
_LEVELS = 14
_HARMONICS = 20  # Waves shorter than the typical one by this factor are not followed.
_SKIN = 1 / 30  # The levels crowd together within this many wavelengths of the surface.
# Modes times points times instants, under which the field itself answers in about a second.
_CHEAP = 3e7
# A sample shares its work with its neighbours on the grid, and so costs less than a point.
_SAMPLE_COST = 0.15
_FEWEST_POINTS, _MOST_VERTICALS = 150, 900


class Flow(Protocol):
    """Points and vectors have x, y and z on their last axis. Times come in rising order."""

    def elevation(self, points: FloatArray, t: FloatArray) -> FloatArray:
        """Height [m] of the surface over each point."""

    def velocity(self, points: FloatArray, t: FloatArray) -> FloatArray:
        """The velocity [m/s]. A point just out of the water takes that of the nearest water."""

    def motion(
        self, points: FloatArray, t: FloatArray, is_local: bool = False
    ) -> tuple[FloatArray, FloatArray]:
        """The velocity [m/s], and the total or the local acceleration [m/s^2]."""


class ExactFlow:
    """The `Flow` of a field that is evaluated at every point."""

    def __init__(self, field: WaveField) -> None:
        self.field = field

    def elevation(self, points: FloatArray, t: FloatArray) -> FloatArray:
        return self.field.elevation(points[..., 0], points[..., 1], t)

    def velocity(self, points: FloatArray, t: FloatArray) -> FloatArray:
        return self.field.velocity(*self._in_the_water(points, t)).T

    def motion(
        self, points: FloatArray, t: FloatArray, is_local: bool = False
    ) -> tuple[FloatArray, FloatArray]:
        at = self._in_the_water(points, t)
        acceleration = self.field.acceleration if is_local else self.field.total_acceleration
        return self.field.velocity(*at).T, acceleration(*at).T

    def _in_the_water(self, points: FloatArray, t: FloatArray) -> tuple[FloatArray, ...]:
        x, y, z = points.T
        return x, y, np.clip(z, -self.field.depth_at(x, y), self.field.elevation(x, y, t)), t


def typical_period(field: WaveField, place: FloatArray, times: FloatArray) -> float:
    """A regular wave's period [s], or else the zero-crossing period at `place` around `times`."""
    if isinstance(field, SteadyWave):
        return field.period
    # The surface's mean wavenumber sets the scale of time, in a tank as at sea.
    series = next(iter(field.surface_series()))
    k = np.hypot(series.kx, series.ky)
    energy = np.sum(np.abs(series.coefficients(np.unique(times[[0, -1]]), 0)) ** 2, 0) * (k > 0)
    if not energy.any():
        return _CALM_PERIOD
    scale = 2 * math.pi / float(angular_frequency(np.average(k, weights=energy), field.depth))
    first = max(times[0] - _SEEN_AROUND * scale, field.window[0])
    last = min(times[-1] + _SEEN_AROUND * scale, field.window[1])
    instant = min(1e-4 * scale, (last - first) / 2)
    # Samples spaced by the golden ratio cannot fall in step with any wave.
    t = first + (last - first - instant) * np.sort(np.arange(377) * (math.sqrt(5) - 1) / 2 % 1)
    before, after = (field.elevation(place[0], place[1], t + lag) for lag in (0, instant))
    rise = float(np.std(after - before))
    return 2 * math.pi * instant * float(before.std()) / rise if rise else scale


def heading_at(field: WaveField, x: float, y: float, t: float) -> float:
    """The direction [rad] in which a crest at this place and time moves through the water."""
    u, v, _ = field.velocity(x, y, field.elevation(x, y, t), t)
    return math.atan2(v - field.current[1], u - field.current[0])


@dataclass(frozen=True)
class _Axis:
    """`count` Chebyshev points between `low` and `high`."""

    low: float
    high: float
    count: int

    @property
    def nodes(self) -> FloatArray:
        return self.low + (self.high - self.low) * (chebpts1(self.count) + 1) / 2

    @cached_property
    def derivative(self) -> FloatArray:
        return chebyshev_weights(chebpts1(self.count), self.count, 1) * 2 / (self.high - self.low)

    def weights(self, at: FloatArray) -> FloatArray:
        return chebyshev_weights(2 * (at - self.low) / (self.high - self.low) - 1, self.count)


class SampledFlow:
    """The `Flow` of a `field`, interpolated round a `structure` over the span of `times` [s]."""

    def __init__(
        self, field: WaveField, structure: Structure, times: FloatArray, period: float
    ) -> None:
        self.field, self._depth = field, float(field.depth_at(*structure.centre))
        length = float(linear_length(period, self._depth))
        self._skin = _SKIN * length
        x, y, z = structure.joints
        self._x, self._y = (_horizontal_axis(values, length) for values in (x, y))
        # The depth under each vertical, as a multiple of that at the centre.
        self._bed = np.ones((self._x.count, self._y.count))
        if not field.has_level_bed:
            self._bed = field.depth_at(self._x.nodes[:, None], self._y.nodes) / self._depth
        lowest = min(self._depth, (max(-z.min(), 0) + HIGHEST_CREST * length) / self._bed.min())
        self._down = _Axis(0, math.log1p(lowest / self._skin), _LEVELS)
        self._levels = -self._skin * np.expm1(self._down.nodes)

        step = period / _STEPS_A_PERIOD
        first = max(times[0] - 2 * step, field.window[0])
        last = min(times[-1] + 2 * step, field.window[1])
        count = max(math.ceil((last - first) / step), _SPLINE_DEGREE) + 1
        self._times = np.linspace(first, last, count)
        self.verticals = self._x.count * self._y.count
        self.samples = self.verticals * _LEVELS * count

    def elevation(self, points: FloatArray, t: FloatArray) -> FloatArray:
        places, t = points.reshape(-1, 3), np.broadcast_to(t, points.shape[:-1]).ravel()
        instants, which = np.unique(t, return_inverse=True)
        along, across = self._x.weights(places[:, 0]), self._y.weights(places[:, 1])
        result = np.empty(len(t))
        for surface, now in zip(self._surface(instants), _runs(which), strict=True):
            result[now] = np.sum(along[now] @ surface * across[now], axis=1)
        return result.reshape(points.shape[:-1])

    def velocity(self, points: FloatArray, t: FloatArray) -> FloatArray:
        return self.motion(points, t)[0]

    def motion(
        self, points: FloatArray, t: FloatArray, is_local: bool = False
    ) -> tuple[FloatArray, FloatArray]:
        elevation = self.elevation(points, t)
        along, across = self._x.weights(points[:, 0]), self._y.weights(points[:, 1])
        thickness = np.sum(along @ self._bed * across, axis=1) + elevation / self._depth
        level = np.clip((points[:, 2] - elevation) / thickness, -self._depth, 0)
        down = self._down.weights(np.log1p(-level / self._skin))
        instants, which = np.unique(t, return_inverse=True)
        result = np.empty((len(t), 6))
        for time, now in zip(instants, _runs(which), strict=True):
            plan = (along[now, :, None] * across[now, None, :]).reshape(-1, self.verticals)
            columns = plan @ self._on_the_grid(time, is_local).reshape(self.verticals, -1)
            result[now] = (down[now, None] @ columns.reshape(-1, _LEVELS, 6))[:, 0]
        return result[:, :3], result[:, 3:]

    @cached_property
    def _surface(self) -> BSpline:
        x, y, t = self._x.nodes[:, None], self._y.nodes, self._times[:, None, None]
        return make_interp_spline(self._times, self.field.elevation(x, y, t), _SPLINE_DEGREE)

    @cached_property
    def _velocity(self) -> BSpline:
        x, y = self._x.nodes[:, None, None], self._y.nodes[:, None]
        samples = []
        for time, surface in zip(self._times, self._surface(self._times)[..., None], strict=True):
            z = surface + self._levels * (self._bed[..., None] + surface / self._depth)
            samples.append(np.moveaxis(self.field.velocity(x, y, z, time), 0, -1))
        return make_interp_spline(self._times, np.array(samples), _SPLINE_DEGREE)

    def _on_the_grid(self, time: float, is_local: bool) -> FloatArray:
        """Velocity and acceleration, as (x, y, level, 6)."""
        velocity, surface = self._velocity(time), self._surface(time)
        # The local acceleration is the rate of change at a point that the water does not carry.
        u, v, w = np.moveaxis(velocity[..., None], -2, 0) * (not is_local)
        by_x = np.tensordot(self._x.derivative, velocity, 1)
        by_y = (self._y.derivative @ velocity.reshape(*surface.shape, -1)).reshape(velocity.shape)
        by_level = -(self._down.derivative @ velocity) / (self._skin - self._levels[:, None])
        # The water's speed through the levels. Wheeler's flow is defined on them, as if at rest.
        if self.field.stretching == "none":
            thickness = self._bed + surface / self._depth
            z = surface[..., None] + self._levels * thickness[..., None]
            rise = self._surface(time, 1)[..., None] * (1 + self._levels / self._depth)
            slope_x, slope_y = np.tensordot(self._x.derivative, z, 1), self._y.derivative @ z
            w = w - rise[..., None] - u * slope_x[..., None] - v * slope_y[..., None]
            w = w / thickness[..., None, None]
        acceleration = self._velocity(time, 1) + u * by_x + v * by_y + w * by_level
        return np.concatenate([velocity, acceleration], axis=-1)


def cheaper_flow(
    field: WaveField, structure: Structure, points: int, times: FloatArray, period: float
) -> Flow:
    """The field itself or its samples, whichever gives the flow at this many `points` sooner."""
    asked = points * len(times)
    modes = sum(len(series.kx) for series in field.surface_series())
    if points >= _FEWEST_POINTS and modes * asked > _CHEAP:
        sampled = SampledFlow(field, structure, times, period)
        if _SAMPLE_COST * sampled.samples < asked and sampled.verticals <= _MOST_VERTICALS:
            return sampled
    return ExactFlow(field)


def _horizontal_axis(values: FloatArray, length: float) -> _Axis:
    margin = 1e-3 * length
    phases = 2 * math.pi * _HARMONICS * np.ptp(values) / length
    return _Axis(values.min() - margin, values.max() + margin, 4 + math.ceil(phases / 2))


def _runs(which: IntArray) -> list[slice]:
    """The slice that each value takes up in a sorted array of indices."""
    return [slice(*ends) for ends in pairwise([0, *np.cumsum(np.bincount(which))])]
