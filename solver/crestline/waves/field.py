"""The one interface of every wave theory: the surface, and the flow under it."""

import math
import warnings
from abc import ABC, abstractmethod
from collections.abc import Callable, Iterable, Sequence
from typing import TYPE_CHECKING, Any, Literal, TypeAlias, get_args

import numpy as np
from numpy.typing import ArrayLike

from crestline.arrays import FloatArray
from crestline.errors import CrestlineError, CrestlineWarning, InputError
from crestline.waves.bed import Bed
from crestline.waves.dispersion import GRAVITY, SEA_WATER_DENSITY, STILL, Current
from crestline.waves.series import Series

if TYPE_CHECKING:
    import xarray

Stretching: TypeAlias = Literal["none", "wheeler"]

# Points are taken this many at a time, so that memory does not grow with their number.
_BLOCK = 2**14
# A point may lie this far outside the water [m] or the window [s], to allow for rounding error.
_SLACK = 1e-9


class WaveField(ABC):
    """Irrotational waves, in SI units, with z up from still water.

    Coordinates broadcast as in NumPy. Vectors have their components on the first axis, so
    `u, v, w = field.velocity(x, y, z, t)`. Points above the surface give NaN. Points under the
    bed, and times outside `window`, raise `InputError`.

    A theory has only to give its surface and its potential as series of modes.
    """

    window: tuple[float, float] = (-math.inf, math.inf)
    """The first and last valid time [s]."""
    current: Current = STILL
    """The uniform current (u, v) [m/s], which velocities include."""
    bed: Bed | None = None
    """The bed, where it is not level at `depth`."""

    # Only a field that `crestline.open` has read has these four, and that function describes them.
    summary: Any
    gauges: Any
    loads: Any
    to_xarray: Callable[[], "xarray.Dataset"]

    def __init__(
        self, depth: float, density: float = SEA_WATER_DENSITY, stretching: Stretching = "none"
    ) -> None:
        if not depth > 0:
            raise InputError(f"depth = {depth:g} m: must be above 0, or inf for deep water.")
        if not 0 < density < math.inf:
            raise InputError(f"density = {density:g} kg/m^3: must be above 0; sea water has 1025.")
        if stretching not in get_args(Stretching):
            raise InputError(f'stretching = "{stretching}": choose "none" or "wheeler".')
        self.depth, self.density, self.stretching = float(depth), float(density), stretching

    @abstractmethod
    def surface_series(self) -> Iterable[Series]:
        """The series whose sum at z = 0 is the elevation [m]."""

    @abstractmethod
    def potential_series(self) -> Iterable[Series]:
        """The series whose sum is the potential [m^2/s], less the current's own.

        Bernoulli's constant is zero, for one who drifts with the current.
        """

    @property
    def has_level_bed(self) -> bool:
        return self.bed is None

    def depth_at(self, x: ArrayLike, y: ArrayLike) -> FloatArray:
        """Depth [m] of the bed under still water."""
        if self.bed is None:
            return np.full(np.broadcast(x, y).shape, self.depth)
        return self.bed.depth_at(x, y)

    def elevation(self, x: ArrayLike, y: ArrayLike, t: ArrayLike) -> FloatArray:
        """Height [m] of the surface above still water."""
        return self._in_blocks(lambda x, y, _, t: self._elevation(x, y, t), 1, x, y, 0.0, t)[0]

    def potential(self, x: ArrayLike, y: ArrayLike, z: ArrayLike, t: ArrayLike) -> FloatArray:
        """Velocity potential [m^2/s]."""
        return self._in_water(self._potential_with_current, 1, x, y, z, t)[0]

    def surface_potential(
        self, x: ArrayLike, y: ArrayLike, t: ArrayLike, linear: bool = False
    ) -> FloatArray:
        """The waves' own potential [m^2/s] on the surface; or at still water, if `linear`."""

        def at_top(x: FloatArray, y: FloatArray, z: FloatArray, t: FloatArray) -> FloatArray:
            if not linear:
                z = self._stretched(top := self._elevation(x, y, t), top)
            return self._derivatives([""], x, y, z, t)

        return self._in_blocks(at_top, 1, x, y, 0.0, t)[0]

    def velocity(self, x: ArrayLike, y: ArrayLike, z: ArrayLike, t: ArrayLike) -> FloatArray:
        """Velocity [m/s]."""
        return self._in_water(self._velocity, 3, x, y, z, t)

    def acceleration(self, x: ArrayLike, y: ArrayLike, z: ArrayLike, t: ArrayLike) -> FloatArray:
        """Local acceleration [m/s^2]: the rate of change of velocity at a fixed point."""
        return self._in_water(lambda *at: self._derivatives(["xt", "yt", "zt"], *at), 3, x, y, z, t)

    def total_acceleration(
        self, x: ArrayLike, y: ArrayLike, z: ArrayLike, t: ArrayLike
    ) -> FloatArray:
        """Acceleration [m/s^2] of the water itself: the local one plus (u . grad) u."""
        return self._in_water(self._total_acceleration, 3, x, y, z, t)

    def pressure(self, x: ArrayLike, y: ArrayLike, z: ArrayLike, t: ArrayLike) -> FloatArray:
        """Gauge pressure [Pa], with its hydrostatic part."""
        pressure = self._in_water(self._dynamic_pressure, 1, x, y, z, t)[0]
        pressure -= GRAVITY * np.asarray(z, dtype=float)
        pressure *= self.density
        return pressure

    def particle_paths(
        self, x: ArrayLike, y: ArrayLike, z: ArrayLike, times: ArrayLike
    ) -> FloatArray:
        """Positions [m] of the water that is at (x, y, z) at the first of `times`.

        The shape is (3, times, ...). Particles that start above the surface give NaN.
        """
        from scipy.integrate import solve_ivp

        times = np.atleast_1d(np.asarray(times, dtype=float))
        steps = np.diff(times)
        if times.ndim > 1 or not times.size or not (np.all(steps > 0) or np.all(steps < 0)):
            raise InputError("times: must be a list that only rises or only falls.")
        self.check_times(times)
        wet = np.isfinite(self.velocity(x, y, z, times[0])[0])
        start = np.array(np.broadcast_arrays(x, y, z), dtype=float)[:, wet]
        paths = np.full((3, len(times), *wet.shape), np.nan)
        paths[:, 0, wet] = start

        def rate(time: float, shift: FloatArray) -> FloatArray:
            # No test for wetness: an approximate theory lets particles stray over its surface.
            x, y, z = start + shift.reshape(start.shape)
            t = np.full_like(x, time)
            if self.stretching != "none":
                z = self._stretched(z, self._elevation(x, y, t))
            return self._velocity(x, y, z, t).ravel()

        if start.size and steps.size:
            span, unmoved = times[[0, -1]], np.zeros(start.size)
            moved = solve_ivp(rate, span, unmoved, "DOP853", times, rtol=1e-8, atol=1e-10)
            if not moved.success:
                raise CrestlineError(f"The particles could not be followed: {moved.message}")
            shifts = moved.y.reshape(*start.shape, -1).swapaxes(1, 2)
            paths[:, :, wet] = start[:, None] + shifts
        return paths

    def check_times(self, t: ArrayLike) -> None:
        """Refuse any time that is outside the window."""
        first, last = self.window
        for time in _extremes("t", t):
            if not first - _SLACK <= time <= last + _SLACK:
                raise InputError(
                    f"t = {time:.10g} s is outside the stored window. "
                    f"Choose a time from {first:.10g} to {last:.10g} s."
                )

    def check_tubes(self, source: str, joints: FloatArray, radius: FloatArray) -> list[str]:
        """Warnings on where a structure stands, given its `joints` [m] as rows of x, y and z.

        Each joint has a `radius` [m], and `source` names the structure. A field with walls raises
        `InputError` for a structure that it cannot hold.
        """
        return []

    def _elevation(self, x: FloatArray, y: FloatArray, t: FloatArray) -> FloatArray:
        return _total(self.surface_series(), [""], x, y, np.zeros_like(x), t)[0]

    def _derivatives(self, names: Sequence[str], *at: FloatArray) -> FloatArray:
        return _total(self.potential_series(), names, *at)

    def _potential_with_current(self, *at: FloatArray) -> FloatArray:
        return self._derivatives([""], *at) + self.current[0] * at[0] + self.current[1] * at[1]

    def _velocity(self, *at: FloatArray) -> FloatArray:
        return self._derivatives(["x", "y", "z"], *at) + np.array([*self.current, 0])[:, None]

    def _drifting_rate(self, *at: FloatArray) -> FloatArray:
        """The potential's rate of change, as seen by one who drifts with the current."""
        if not any(self.current):
            return self._derivatives(["t"], *at)[0]
        return np.array([1, *self.current]) @ self._derivatives(["t", "x", "y"], *at)

    def _total_acceleration(self, *at: FloatArray) -> FloatArray:
        names = ["x", "y", "z", "xt", "yt", "zt", "xx", "xy", "xz", "yy", "yz"]
        u, v, w, ut, vt, wt, ux, uy, uz, vy, vz = self._derivatives(names, *at)
        u, v = u + self.current[0], v + self.current[1]
        return np.array(
            [
                ut + u * ux + v * uy + w * uz,
                vt + u * uy + v * vy + w * vz,
                wt + u * uz + v * vz - w * (ux + vy),
            ]
        )

    def _bernoulli_terms(self, *at: FloatArray) -> FloatArray:
        return self._derivatives(["t", "x", "y", "z"], *at)

    def _dynamic_pressure(self, *at: FloatArray) -> FloatArray:
        """Bernoulli's equation, per unit density. A truncated theory keeps its own order."""
        rate, u, v, w = self._bernoulli_terms(*at)
        return -rate - self.current[0] * u - self.current[1] * v - (u**2 + v**2 + w**2) / 2

    def _stretched(self, z: FloatArray, elevation: FloatArray) -> FloatArray:
        """The level whose flow is taken at `z`. Wheeler's puts the surface at still water."""
        if self.stretching == "none":
            return z
        return (z - elevation) / (1 + elevation / self.depth)

    def _in_water(
        self, quantity: Callable[..., FloatArray], rows: int, *coordinates: ArrayLike
    ) -> FloatArray:
        def where_wet(x: FloatArray, y: FloatArray, z: FloatArray, t: FloatArray) -> FloatArray:
            elevation = self._elevation(x, y, t)
            wet = z <= elevation + _SLACK
            values = np.full((rows, len(z)), np.nan)
            values[:, wet] = quantity(
                x[wet], y[wet], self._stretched(z[wet], elevation[wet]), t[wet]
            )
            return values

        return self._in_blocks(where_wet, rows, *coordinates)

    def _in_blocks(
        self, quantity: Callable[..., FloatArray], rows: int, *coordinates: ArrayLike
    ) -> FloatArray:
        """`quantity`, a function of flat arrays x, y, z and t, over all the points."""
        x, y, z, t = self._checked(*coordinates)
        result = np.empty((rows, *t.shape))
        if not t.size:
            return result
        # Time and level vary slowest, so that a block of a grid has few of either.
        axes = sorted(range(t.ndim), key=lambda axis: (_steady(t, axis), _steady(z, axis)))
        for first in range(0, t.size, _BLOCK):
            block = slice(first, first + _BLOCK)
            values = quantity(*(array.transpose(axes).flat[block] for array in (x, y, z, t)))
            for row, value in enumerate(np.atleast_2d(values)):
                result[row, ...].transpose(axes).flat[block] = value
        return result

    def _checked(self, *coordinates: ArrayLike) -> Sequence[FloatArray]:
        x, y, z, t = arrays = [np.asarray(array, dtype=float) for array in coordinates]
        _extremes("x", x)
        _extremes("y", y)
        self.check_times(t)
        _extremes("z", z)
        try:
            points = np.broadcast_arrays(*arrays)
        except ValueError:
            shapes = ", ".join(str(array.shape) for array in arrays if array.ndim)
            raise InputError(
                f"Coordinates of shapes {shapes} do not broadcast together. For a grid, give each "
                "its own axis, as numpy.ix_ does."
            ) from None
        self._check_is_above_the_bed(x, y, z)
        return points

    def _check_is_above_the_bed(self, x: FloatArray, y: FloatArray, z: FloatArray) -> None:
        depth = np.array(self.depth) if self.has_level_bed else self.depth_at(x, y)
        if z.min(initial=0) >= -depth.min(initial=math.inf):
            return
        z, depth = np.broadcast_arrays(z, depth)
        if (clearance := z + depth).min() < -_SLACK:
            worst = clearance.argmin()
            raise InputError(
                f"z = {z.flat[worst]:.10g} m is under the bed. z is measured up from still water: "
                f"choose it from {-depth.flat[worst]:.10g} m up to the surface."
            )


def warn_if_degrees(name: str, angle: float) -> None:
    """Warn of an `angle` [rad] beyond a whole turn, which was probably meant in degrees."""
    if math.tau * (1 + 1e-12) < abs(angle) < math.inf:
        warnings.warn(
            f"{name} = {angle:g} is taken in radians, and is more than a whole turn. For "
            f"{angle:g} degrees, give math.radians({angle:g}).",
            CrestlineWarning,
            stacklevel=3,
        )


def _total(parts: Iterable[Series], names: Sequence[str], *at: FloatArray) -> FloatArray:
    return sum((part.evaluate(names, *at) for part in parts), np.zeros((len(names), len(at[0]))))


def _extremes(name: str, values: ArrayLike) -> tuple[float, ...]:
    """The least and the greatest of a coordinate, which must be finite."""
    values = np.asarray(values, dtype=float)
    extremes = (float(values.min()), float(values.max())) if values.size else ()
    for value in extremes:
        if not math.isfinite(value):
            raise InputError(f"{name} = {value}: coordinates must be finite numbers.")
    return extremes


def _steady(array: FloatArray, axis: int) -> bool:
    """Whether `array` ends as it starts along `axis`."""
    far_end = tuple(-1 if other == axis else 0 for other in range(array.ndim))
    return bool(array.flat[0] == array[far_end])
