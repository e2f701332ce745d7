"""The wave field of a finished tank. The flow under its stored surfaces is solved for on demand."""

from collections.abc import Callable, Sequence
from functools import cached_property, lru_cache

import numpy as np

from crestline.arrays import ComplexArray, FloatArray
from crestline.errors import InputError
from crestline.nonlinear.flow.frames import too_steep
from crestline.nonlinear.flow.layered import LayerPoints, ModeSums
from crestline.nonlinear.potential.krylov import ScipySolver
from crestline.nonlinear.potential.model import Breakdown
from crestline.nonlinear.tank.model import LinearTankModel, TankModel
from crestline.nonlinear.tank.paddles import Bounds, PaddleRows
from crestline.parallel.grid import Slab
from crestline.parallel.transform import Transform
from crestline.waves.bed import Bed
from crestline.waves.dispersion import GRAVITY
from crestline.waves.field import WaveField
from crestline.waves.periodic import lagrange_weights
from crestline.waves.series import Series
from crestline.waves.wave_limits import linear_length

_TOLERANCE = 1e-7
_EXTRA_LEVELS = 4
# The surface at any time is the polynomial through this many frames.
_FRAMES_A_TIME = 6
# Rates and second derivatives are differences over this share of a period, and of a grid step.
_INSTANT, _NUDGE = 5e-4, 1e-3
# Grids round a crest may stray this many wavelengths past a wall, and find no flow there.
_MARGIN = 2


class TankField(WaveField):
    """The waves in a tank. Behind the paddles and past the walls the flow is NaN.

    `read(index)` gives the modes of (elevation, potential) at one of the `times` [s], and `period`
    [s] is a typical one. A tank that is not `exact` gives linear theory's flow, with Wheeler
    stretching. A box interpolates its flow between frames. Here the flow must follow the paddles
    at every instant, so only the surface is interpolated, and the tank's model solves under it.
    """

    def __init__(
        self,
        read: Callable[[int], FloatArray],
        times: FloatArray,
        slab: Slab,
        bounds: Bounds,
        bed: Bed | None,
        period: float,
        density: float,
        exact: bool = True,
    ) -> None:
        super().__init__(bounds.paddles.paddle.depth, density, "none" if exact else "wheeler")
        self.window, self.bed = (float(times[0]), float(times[-1])), bed
        self._slab, self._bounds, self._period, self._is_exact = slab, bounds, period, exact
        # A frame very close to the next one would magnify their errors, so it is passed over.
        gaps = np.diff(times)
        self._frames = np.flatnonzero(np.r_[gaps > 0.05 * np.r_[0, gaps[:-1]], True])
        self._times, self._read = times[self._frames], lru_cache(32)(read)
        self._rows = PaddleRows(bounds.paddles, slab.grid)
        self._flow, self._rates = lru_cache(48)(self._find_flow), lru_cache(16)(self._find_rates)

    def surface_series(self) -> list[Series]:
        """The surface as a series. Near the paddles, its x labels the grid's moving lines."""
        slab, origin = self._slab, self._bounds.paddles.origin
        rows = np.arange(-slab.y_modes[-1], slab.y_modes[-1] + 1)
        kx, ky = np.meshgrid(slab.kx[0], rows * slab.grid.k_step[1])
        factor = slab.x_copies * np.exp(-1j * ky * origin)

        def coefficients(t: FloatArray, order: int) -> ComplexArray:
            found = [(self._rates if order else self._state)(time)[0] for time in t]
            return np.array([(modes[np.abs(rows)] * factor).ravel() for modes in found])

        return [Series(kx.ravel(), ky.ravel(), self.depth, coefficients)]

    def potential_series(self) -> list[Series]:
        raise InputError(
            "A tank's flow is not a sum of modes in a periodic box, which SWD needs. Export it as "
            "csv or vtk."
        )

    def check_tubes(self, source: str, joints: FloatArray, radius: FloatArray) -> list[str]:
        """Refuse a structure beyond a wall or in the paddles' stroke; warn of one in a beach."""
        length, wall = self._slab.grid.box[0] / 2, self._bounds.paddles.width / 2
        found = self._bounds.check_tubes(source, joints, radius, length)
        if self._outside(*joints[:2]).max() > 1e-9:
            raise InputError(
                f"{source}: stands beyond a side wall of the tank. Keep y within {wall:g} m of the "
                "centre line."
            )
        return found

    def _state(self, time: float) -> ComplexArray:
        """The modes of (elevation, potential), by Lagrange's polynomial through near frames."""
        first = int(np.searchsorted(self._times, time)) - _FRAMES_A_TIME // 2
        first = max(0, min(first, len(self._times) - _FRAMES_A_TIME))
        near = slice(first, first + _FRAMES_A_TIME)
        weights = lagrange_weights(self._times[near], np.array([time]))[:, 0]
        return np.tensordot(weights, [self._read(index) for index in self._frames[near]], 1) + 0j

    @cached_property
    def _model(self) -> TankModel:
        # SciPy's solver, so that opening a result does not start MPI.
        model = TankModel if self._is_exact else LinearTankModel
        transform, least = Transform(self._slab), 1e-3 * self._bounds.paddles.motion.reach
        return model(transform, self._bounds, _TOLERANCE, _EXTRA_LEVELS, least, ScipySolver)

    def _find_rates(self, time: float) -> ComplexArray:
        """The state's rates without source terms, so that the surface is at the air's pressure."""
        model, state = self._model, self._state(time)
        model.history = []
        return model.nonlinear_rates(state, time) + np.array(
            [model.lift * state[1], -GRAVITY * state[0]]
        )

    def _find_flow(self, time: float, instants_ago: int) -> "_Flow":
        state, then = self._state(time), time - instants_ago * _INSTANT * self._period
        try:
            state += (then - time) * self._rates(time)
            self._model.find_flow(state, then)
        except Breakdown as breakdown:
            raise too_steep(time, breakdown) from None
        return _Flow(self._model, state, then)

    def _shifts(self, y: FloatArray, t: FloatArray) -> FloatArray:
        """The paddles' displacement [m] at still-water level."""
        times, which = np.unique(t, return_inverse=True)
        modes = np.array([self._rows.modes(time)[:, 0] for time in times])
        waves = self._rows.waves(y - self._bounds.paddles.origin)
        return self._is_exact * np.sum(waves * modes[which], axis=1)

    def _outside(self, x: FloatArray, y: FloatArray) -> FloatArray:
        """How far [m] each place lies past the end wall or a side wall."""
        sideways = (np.abs(y) - self._bounds.paddles.width / 2) * (self._slab.grid.rows > 1)
        return np.maximum(x - self._slab.grid.box[0] / 2, sideways)

    def _elevation(self, x: FloatArray, y: FloatArray, t: FloatArray) -> FloatArray:
        paddles, beyond = self._bounds.paddles, np.maximum(self._outside(x, y), -x)
        if beyond.max() > _MARGIN * linear_length(self._period, self.depth):
            raise InputError(
                f"x = {x[beyond.argmax()]:g} m, y = {y[beyond.argmax()]:g} m is outside the tank. "
                f"Choose x from 0 to {self._slab.grid.box[0] / 2:.5g} m, and y within "
                f"{paddles.width / 2:g} m of the centre line."
            )
        if x.min() < paddles.zone:
            x = paddles.labels(x, self._shifts(y, t))
        return super()._elevation(x, y, t)

    def _derivatives(self, names: Sequence[str], *at: FloatArray) -> FloatArray:
        x, y, z, t = at
        result = np.full((len(names), len(t)), np.nan)
        if not len(t):
            return result
        face = self._shifts(y, t) * self._bounds.paddles.paddle.shape(z)
        is_wet = (self._outside(x, y) <= 1e-9) & (x >= face - 1e-9)
        for time in np.unique(t[is_wet]):
            now = is_wet & (t == time)
            places = np.array([x[now], y[now] - self._bounds.paddles.origin, z[now]])
            result[:, now] = self._derivatives_then(names, places, time)
        return result

    def _derivatives_then(
        self, names: Sequence[str], places: FloatArray, time: float
    ) -> FloatArray:
        """Derivatives at one `time`. Those of the velocity are finite differences."""
        flow = self._flow(time, 0)
        along = {"": flow.at(*places)}
        if any("t" in name for name in names):
            before, earlier = (self._flow(time, ago).at(*places) for ago in (1, 2))
            along["t"] = (3 * along[""] - 4 * before + earlier) / (2 * _INSTANT * self._period)
        if any(len(name.rstrip("t")) > 1 for name in names):
            nudge = _NUDGE * self._slab.grid.spacing[0]
            for axis, unit in zip("xy", np.eye(2, 3), strict=True):
                along[axis] = (flow.at(*(places + nudge * unit[:, None])) - along[""]) / nudge

        def derivative(name: str) -> FloatArray:
            outer = "t" if "t" in name else name[:-1]
            return along[outer][["", "x", "y", "z"].index(name.replace(outer, "", 1))]

        return np.array([derivative(name) for name in names])

    def _dynamic_pressure(self, *at: FloatArray) -> FloatArray:
        if self._is_exact:
            return super()._dynamic_pressure(*at)
        return -self._derivatives(["t"], *at)[0]


class _Flow:
    """The flow that the `model` has just solved for, under the `state` at `time` [s]."""

    def __init__(self, model: TankModel, state: ComplexArray, time: float) -> None:
        self._model, self._motion = model, model.paddle_rows.modes(time)
        potential = model.operator.on_nodes(state[1], model.unknowns)
        fields = np.concatenate([potential, [model.is_exact * state[0], model.bed]])
        self._modes = np.ascontiguousarray(fields.real.swapaxes(0, 1), complex)

    def at(self, x: FloatArray, y: FloatArray, z: FloatArray) -> FloatArray:
        """The potential and the velocity (u, v, w), at places in the box [m]."""
        model, rows, paddles = self._model, self._model.paddle_rows, self._model.paddles
        shape, hinge = paddles.paddle.shape(z), paddles.paddle.hinge
        shift, speed, _ = (rows.waves(y) @ self._motion).T
        shift_y = rows.waves(y, slope=True) @ self._motion[:, 0]
        shift, shift_y = model.is_exact * shift, model.is_exact * shift_y
        label = paddles.labels(x, shift * shape)

        sums = ModeSums(model.slab, label, y)(self._modes, ["", "x", "y"])
        top, bed = ({name: each[field] for name, each in sums.items()} for field in (-2, -1))
        # The grid's surface and bed are rounded, so a wet point may lie a little beyond them.
        spare = 0.01 * (top[""] + bed[""])
        within = np.clip(z, -bed[""] - spare, top[""] + spare)
        points = LayerPoints(model.operator.levels, within, bed, top)
        potential = {name: each[:-2] for name, each in sums.items()}
        phi, phi_x, phi_y, phi_z = (points.derivative(potential, by) for by in ("", "x", "y", "z"))

        # Those derivatives are along the grid's moving lines. The chain rule undoes that map.
        share, slope = paddles.following(label)
        u = phi_x / (1 + slope * shift * shape) + speed * shape * rows.lacking(label)
        v = phi_y - share * shift_y * shape * u
        return np.array([phi, u, v, phi_z - share * shift * (shape > 0) / hinge * u])
