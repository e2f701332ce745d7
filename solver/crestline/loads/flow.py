"""The little that loads need of a wave field: its surface, its motion and its scale."""

import math
from typing import Protocol

import numpy as np

from crestline.arrays import FloatArray
from crestline.waves.dispersion import angular_frequency
from crestline.waves.field import WaveField
from crestline.waves.steady import SteadyWave

_SEEN_AROUND = 4  # periods
_CALM_PERIOD = 10.0  # s


class Flow(Protocol):
    """Points and vectors have x, y and z on their last axis. Times come in rising order."""

    def elevation(self, points: FloatArray, t: FloatArray) -> FloatArray:
        """Height [m] of the surface over each point."""

    def velocity(self, points: FloatArray, t: FloatArray) -> FloatArray:
        """In m/s. A point just out of the water takes the nearest."""

    def motion(
        self, points: FloatArray, t: FloatArray, is_local: bool = False
    ) -> tuple[FloatArray, FloatArray]:
        """The same velocity, and the total acceleration or the local one."""


class ExactFlow:
    """A field, asked at every point."""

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
    # Steps of the golden ratio keep time with no wave.
    t = first + (last - first - instant) * np.sort(np.arange(377) * (math.sqrt(5) - 1) / 2 % 1)
    before, after = (field.elevation(place[0], place[1], t + lag) for lag in (0, instant))
    rise = float(np.std(after - before))
    return 2 * math.pi * instant * float(before.std()) / rise if rise else scale


def heading_at(field: WaveField, x: float, y: float, t: float) -> float:
    """The direction [rad] in which a crest at this place and time moves through the water."""
    u, v, _ = field.velocity(x, y, field.elevation(x, y, t), t)
    return math.atan2(v - field.current[1], u - field.current[0])
