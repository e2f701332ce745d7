"""The wave field of a finished tank. The flow under its stored surfaces is solved for on demand."""

from collections.abc import Callable, Sequence
from functools import cached_property, lru_cache

import numpy as np

from crestline.arrays import ComplexArray, FloatArray
from crestline.errors import CrestlineError, InputError
from crestline.nonlinear.potential.krylov import ScipySolver
from crestline.nonlinear.potential.model import Breakdown
from crestline.nonlinear.tank.model import LinearTankModel, TankModel
from crestline.nonlinear.tank.paddles import Bounds, PaddleRows
from crestline.parallel.grid import Slab
from crestline.parallel.transform import Transform
from crestline.waves.bed import Bed
from crestline.waves.dispersion import GRAVITY
from crestline.waves.field import WaveField
from crestline.waves.series import Series, lobatto_weights
from crestline.waves.wave_limits import linear_length

_PLACES_AT_ONCE = 1024


class Flow:
    """That which `model` has just found, for the `state` at `time` [s]."""

    def __init__(self, model: TankModel, state: ComplexArray, time: float) -> None:
        self._model, self._motion = model, model.paddle_rows.modes(time)
        potential = model.operator.on_nodes(state[1], model.unknowns)
        bounds = [model.is_exact * state[0], model.bed]
        self._modes = np.concatenate([potential, bounds]).real * model.slab.copies

    def _sums(self, label: FloatArray, y: FloatArray) -> FloatArray:
        """[(value, d/dx, d/dy), field, point] of the potential's nodes, the surface and the bed."""
        kx, ky = self._model.slab.kx[0], self._model.slab.ky[:, 0]
        places, which = np.unique(y + 1j * label, return_inverse=True)
        sums = np.empty((3, len(self._modes), len(places)))
        breaks = np.flatnonzero(np.diff(places.real)) + 1
        starts = np.union1d(breaks, np.arange(0, len(places), _PLACES_AT_ONCE))
        for first, last in zip(starts, [*starts[1:], len(places)], strict=True):
            across, along = ky * places[first].real, np.outer(kx, places[first:last].imag)
            line, cosines = np.cos(across) @ self._modes, np.cos(along)
            sums[0, :, first:last] = line @ cosines
            sums[1, :, first:last] = -(line * kx) @ np.sin(along)
            sums[2, :, first:last] = -(ky * np.sin(across)) @ self._modes @ cosines
        return sums[..., which]

    def at(self, x: FloatArray, y: FloatArray, z: FloatArray) -> FloatArray:
        """The potential and the velocity (u, v, w), at places in the box [m]."""
        model, rows, paddles = self._model, self._model.paddle_rows, self._model.paddles
        shape, hinge = paddles.paddle.shape(z), paddles.paddle.hinge
        shift, speed, _ = (rows.waves(y) @ self._motion).T
        shift, shift_y = model.is_exact * np.array(
            [shift, rows.waves(y, True) @ self._motion[:, 0]]
        )
        label = paddles.labels(x, shift * shape)
        sums = self._sums(label, y)
        eta, bed, levels = sums[:, -2], sums[:, -1], model.operator.levels
        thickness = eta[0] + bed[0]
        height = np.clip((z + bed[0]) / thickness, -0.01, 1.01)

        variable = 1 - 2 * np.log1p((1 - height) * np.expm1(levels.stretch)) / levels.stretch
        values, slopes = (lobatto_weights(variable, levels.count + 1, n).T for n in (0, 1))
        phi, phi_x, phi_y = np.sum(values * sums[:, :-2], axis=1)
        phi_z = np.sum(slopes * sums[0, :-2], axis=0) / (levels.nodes @ slopes) / thickness
        z_x, z_y = height * eta[1:] - (1 - height) * bed[1:]
        share, slope = paddles.following(label)
        u = (phi_x - z_x * phi_z) / (1 + slope * shift * shape) + speed * shape * rows.lacking(
            label
        )
        v = phi_y - z_y * phi_z - share * shift_y * shape * u
        return np.array([phi, u, v, phi_z - share * shift * (shape > 0) / hinge * u])


_TOLERANCE = 1e-7
_EXTRA_LEVELS = 4
_FRAMES_A_TIME = 6
# Rates and second derivatives are differences over this share of a period, and of a grid step.
_INSTANT, _NUDGE = 5e-4, 1e-3
# Grids round a crest may stray this many wavelengths past a wall, and find no flow there.
_MARGIN = 2


class TankField(WaveField):
    """`read(index)` gives the modes of (elevation, potential) at one of the `times` [s].

    `period` [s] is a typical one. A tank that is not `exact` gives linear theory's flow, stretched
    to the surface as Wheeler did. Behind the paddles and past the walls the flow is NaN.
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
        # A frame that all but repeats the next would magnify their errors.
        gaps = np.diff(times)
        self._frames = np.flatnonzero(np.r_[gaps > 0.05 * np.r_[0, gaps[:-1]], True])
        self._times, self._read = times[self._frames], lru_cache(32)(read)
        self._rows = PaddleRows(bounds.paddles, slab.grid)
        self._flow, self._rates = lru_cache(48)(self._find_flow), lru_cache(16)(self._find_rates)

    def surface_series(self) -> list[Series]:
        """Near the paddles its x is the label of the grid's moving lines."""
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
        """By Lagrange's polynomial through the nearest frames."""
        first = int(np.searchsorted(self._times, time)) - _FRAMES_A_TIME // 2
        first = max(0, min(first, len(self._times) - _FRAMES_A_TIME))
        near, state = (
            slice(first, first + _FRAMES_A_TIME),
            np.zeros((2, *self._slab.shape), complex),
        )
        for index, own in zip(self._frames[near], self._times[near], strict=True):
            others = self._times[near][self._times[near] != own]
            state += np.prod((time - others) / (own - others)) * self._read(index)
        return state

    @cached_property
    def _model(self) -> TankModel:
        # SciPy's solver, so that opening a result does not start MPI.
        model = TankModel if self._is_exact else LinearTankModel
        transform, least = Transform(self._slab), 1e-3 * self._bounds.paddles.motion.reach
        return model(transform, self._bounds, _TOLERANCE, _EXTRA_LEVELS, least, ScipySolver)

    def _find_rates(self, time: float) -> ComplexArray:
        """Those of the equations alone, which keep the surface at the air's pressure."""
        model, state = self._model, self._state(time)
        model.history = []
        return model.nonlinear_rates(state, time) + np.array(
            [model.lift * state[1], -GRAVITY * state[0]]
        )

    def _find_flow(self, time: float, instants_ago: int) -> Flow:
        state, then = self._state(time), time - instants_ago * _INSTANT * self._period
        try:
            state += (then - time) * self._rates(time)
            self._model.find_flow(state, then)
        except Breakdown as breakdown:
            raise CrestlineError(
                f"The flow at t = {time:.6g} s cannot be found: {breakdown}. The wave is too steep "
                "there; ask for an earlier time."
            ) from None
        return Flow(self._model, state, then)

    def _shifts(self, y: FloatArray, t: FloatArray) -> FloatArray:
        """Of the paddles at still water [m]."""
        times, which = np.unique(t, return_inverse=True)
        modes = np.array([self._rows.modes(time)[:, 0] for time in times])
        waves = self._rows.waves(y - self._bounds.paddles.origin)
        return self._is_exact * np.sum(waves * modes[which], axis=1)

    def _outside(self, x: FloatArray, y: FloatArray) -> FloatArray:
        """How far [m] past the end or the side walls."""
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
        flow = self._flow(time, 0)
        along = {"": flow.at(*places)}
        if any("t" in name for name in names):
            before, earlier = (self._flow(time, ago).at(*places) for ago in (1, 2))
            along["t"] = (3 * along[""] - 4 * before + earlier) / (2 * _INSTANT * self._period)
        if any(len(name.rstrip("t")) > 1 for name in names):
            for axis, nudge in zip(
                "xy", _NUDGE * self._slab.grid.spacing[0] * np.eye(3), strict=False
            ):
                along[axis] = (flow.at(*(places + nudge[:, None])) - along[""]) / nudge.max()

        def derivative(name: str) -> FloatArray:
            outer = "t" if "t" in name else name[:-1]
            return along[outer][["", "x", "y", "z"].index(name.replace(outer, "", 1))]

        return np.array([derivative(name) for name in names])

    def _dynamic_pressure(self, *at: FloatArray) -> FloatArray:
        if self._is_exact:
            return super()._dynamic_pressure(*at)
        return -self._derivatives(["t"], *at)[0]
