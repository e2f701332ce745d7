"""The flow at any point and time, from the potential on levels under the stored surfaces.

`LayeredFlow` joins three steps. `ModeSums` sums each level's modes at the places that are asked
for, `DriftingFields` interpolates those sums between frames, and `LayerPoints` interpolates
between the levels. A tank's flow uses the first and the last of them too.
"""

import math
from collections.abc import Callable, Collection, Sequence
from itertools import permutations, product

import numpy as np

from crestline.arrays import ComplexArray, FloatArray, IntArray
from crestline.nonlinear.flow.frames import SurfaceFrames
from crestline.nonlinear.flow.level_frames import LevelFrames
from crestline.nonlinear.potential.levels import Levels
from crestline.parallel.grid import Slab
from crestline.waves.periodic import Quantity, cached_frames, frame_series, frame_weights
from crestline.waves.series import distinct, groups

# Points are taken this many at a time, since each holds all its levels.
_BLOCK = 2**12
# A work array holds at most this many complex numbers.
_WORK_SIZE = 2**19
# A grid of verticals is summed whole if this share of them is wanted.
_GRID_FILL = 1 / 16
# Turning a grid into the box's axes leaves it ragged by less than this share of the box.
_ROUNDING = 2.0**-46


class LayeredFlow:
    """The flow under `frames`, over a level bed or one whose depth has the modes `bed`.

    The levels have `padding` times the frames' points along x. Over a level bed they stop at a
    plane under the troughs, and one Fourier series gives the flow below that.
    """

    def __init__(
        self, frames: SurfaceFrames, padding: float, bed: ComplexArray | None = None
    ) -> None:
        self._frames, self._levels = frames, (levels := LevelFrames(frames, padding, bed))
        self._fields = DriftingFields(frames, levels.slab, levels, levels.levels.count + 2)
        self._below, under = None, frames.depth - levels.thickness
        if under > 0 and bed is None:
            below = _FramesBelow(frames, self._fields, levels.slab, under)
            self._below = frame_series(below, below.potential)

    def derivatives(self, names: Sequence[str], *at: FloatArray) -> FloatArray:
        """The potential's derivatives at the points x, y, z, t, as `Series.evaluate` gives them."""
        (x, y, _, t), result = at, np.empty((len(names), len(at[0])))
        # Take the steps between frames in order, so that no frame is solved for twice.
        for step in groups(np.searchsorted(self._frames.times, t)):
            step = step[np.lexsort((x[step], y[step], t[step]))]
            for block in np.split(step, range(_BLOCK, len(step), _BLOCK)):
                result[:, block] = self._in_a_step(names, *(values[block] for values in at))
        return result

    def _in_a_step(
        self, names: Sequence[str], x: FloatArray, y: FloatArray, z: FloatArray, t: FloatArray
    ) -> FloatArray:
        result, level = np.empty((len(names), len(z))), z + self._levels.thickness
        is_below = (level < 0) & bool(self._below)
        if self._below and is_below.any():
            at = [values[is_below] for values in (x, y, level, t)]
            result[:, is_below] = self._below[_time_derivative(names)].evaluate(names, *at)
        if not is_below.all():
            along, across = self._frames.box.to_local(np.column_stack([x, y])).T
            at = [values[~is_below] for values in (along, across, z, t)]
            result[:, ~is_below] = self._in_layer(names, *at)
        return result

    def _in_layer(
        self, names: Sequence[str], x: FloatArray, y: FloatArray, z: FloatArray, t: FloatArray
    ) -> FloatArray:
        terms = [_in_box_axes(name, self._frames.heading) for name in names]
        level = {"", *(own.replace("z", "") for each in terms for own, _ in each)}
        sums = self._fields.evaluate(sorted(level.union(*level)), x, y, t, _time_derivative(names))
        bottom = dict.fromkeys(sums, np.zeros(1)) | {"": np.array([self._levels.thickness])}
        if self._levels.has_bed:
            fixed = [name for name in sums if "t" not in name]
            bottom |= ModeSums(self._levels.slab, x, y)(self._levels.bottom, fixed)
        top = {name: each[-1] for name, each in sums.items()}
        points = LayerPoints(self._levels.levels, z, bottom, top)
        potential = {name: each[:-1] for name, each in sums.items()}
        found = [sum(w * points.derivative(potential, own) for own, w in each) for each in terms]
        return np.array(found)


class _FramesBelow:
    """The `Frames` of the water that lies `depth` [m] deep under a `layer`, whose bottom is z = 0.

    The shorter half of the layer's modes along x do not reach that far down, and are left out.
    """

    def __init__(
        self, surface: SurfaceFrames, layer: "DriftingFields", slab: Slab, depth: float
    ) -> None:
        self.times, self.heading, self.drift = surface.times, surface.heading, surface.drift
        self.depth, self._surface, self._layer = depth, surface, layer
        self.kx, self.ky = surface.kx[: slab.shape[1] // 2 + 1], surface.ky

    def elevation(self, index: int) -> tuple[ComplexArray, ComplexArray]:
        flat = np.zeros((len(self.ky), len(self.kx)), complex)
        return flat, flat

    def potential(self, index: int) -> tuple[ComplexArray, ComplexArray]:
        bottom, (u, v) = self._layer.frame(index)[:, :, 0], self.drift
        value, rate = (self._surface.series(bottom[:, n])[:, : len(self.kx)] for n in (0, 1))
        return value, rate - 1j * (u * self.kx + v * self.ky[:, None]) * value


def _time_derivative(names: Sequence[str]) -> Quantity:
    """How d/dt is taken between frames, for a call that asks for these derivatives.

    Accelerations are the slope of the velocity, as loads on sampled flows take them too. The
    pressure needs d(phi)/dt alone, and takes the frames' own rates, which are more exact.
    """
    return "slope" if any(name[1:].endswith("t") for name in names) else "rate"


def _in_box_axes(name: str, heading: float) -> list[tuple[str, float]]:
    """A derivative along the world's axes, as a sum of those along a box's."""
    cos, sin = math.cos(heading), math.sin(heading)
    parts = {"x": [("x", cos), ("y", -sin)], "y": [("x", sin), ("y", cos)]}
    terms = (
        ("".join(sorted((axis for axis, _ in each), key="xyzt".index)), [w for _, w in each])
        for each in product(*(parts.get(axis, [(axis, 1.0)]) for axis in name))
    )
    return [(own, math.prod(weights)) for own, weights in terms if all(weights)]


class LayerPoints:
    """Points in a layer, and how its levels slope and bend there.

    `bottom` and `top` hold the bottom's depth and the surface's elevation [m] over the points, and
    their derivatives, by name.
    """

    def __init__(
        self,
        levels: Levels,
        z: FloatArray,
        bottom: dict[str, FloatArray],
        top: dict[str, FloatArray],
    ) -> None:
        self._bottom, self._thickness = bottom, {name: top[name] + bottom[name] for name in top}
        self._s = (z + bottom[""]) / self._thickness[""]
        self._weights = levels.weights_at(self._s)

    def _rise(self, name: str) -> FloatArray:
        """A derivative of s = (z + bottom) / thickness, which runs from 0 to 1 up the layer."""
        thickness = self._thickness
        if name == "z":
            return 1 / thickness[""]
        own = 0.0 if "z" in name else self._bottom[name] - self._s * thickness[name]
        for first, second in permutations(name) if len(name) == 2 else ():
            own = own - (0.0 if second == "z" else self._rise(first) * thickness[second])
        return own / thickness[""]

    def derivative(self, sums: dict[str, FloatArray], name: str) -> FloatArray:
        """A derivative in x, y, z and t, up to the second, of a field with `sums` on the levels."""

        def on_levels(horizontal: str, upward: int) -> FloatArray | float:
            if "z" in horizontal:
                return 0.0
            return np.einsum("pl,lp->p", self._weights[upward], sums[horizontal])

        found = on_levels(name, 0) + (self._rise(name) * on_levels("", 1) if name else 0)
        if len(name) == 2:
            first, second = name[0], name[1]
            found += self._rise(first) * on_levels(second, 1)
            found += self._rise(second) * on_levels(first, 1)
            found += self._rise(first) * self._rise(second) * on_levels("", 2)
        return np.asarray(found)


class DriftingFields:
    """Fields at any place and time, interpolated between frames as `waves.periodic` describes.

    `read(index)` gives modes [ky, value or rate, field, kx] on the `slab`, with the rates seen by
    one who moves at the frames' drift. The modes are summed first and interpolated after, so that
    a history at one place costs hardly more than its frames.
    """

    def __init__(
        self, frames: SurfaceFrames, slab: Slab, read: Callable[[int], ComplexArray], fields: int
    ) -> None:
        self._times, self._drift, self._slab = frames.times, frames.drift, slab
        self._fields, self.frame = fields, cached_frames(read, fields * slab.k.size)

    def evaluate(
        self,
        names: Sequence[str],
        x: FloatArray,
        y: FloatArray,
        t: FloatArray,
        time_derivative: Quantity = "rate",
    ) -> dict[str, FloatArray]:
        """[field, point] for each derivative, such as "" or "xt", at places in the box's axes."""
        # At a fixed place, d/dt is the drifting rate less the drift times the slope.
        carried = {
            name: [
                ("".join(sorted(name[:-1] + axis)), speed)
                for axis, speed in zip("xy", self._drift, strict=True)
                if speed
            ]
            for name in names
            if name.endswith("t")
        }
        slopes = {slope for terms in carried.values() for slope, _ in terms}
        found = self._interpolated(slopes | (set(names) - set(carried)), x, y, t, "value")
        if carried:
            rates = self._interpolated({name[:-1] for name in carried}, x, y, t, time_derivative)
            for name, terms in carried.items():
                found[name] = rates[name[:-1]] - sum(speed * found[slope] for slope, speed in terms)
        return {name: found[name] for name in names}

    def _interpolated(
        self,
        names: Collection[str],
        x: FloatArray,
        y: FloatArray,
        t: FloatArray,
        quantity: Quantity,
    ) -> dict[str, FloatArray]:
        """Horizontal derivatives [field, point] of the fields, or of their drifting rates."""
        found = {name: np.zeros((self._fields, len(t))) for name in names}
        for index, points, weights in frame_weights(self._times, t, quantity):
            moved_x, moved_y = np.outer(self._drift, t[points] - self._times[index])
            at_places = ModeSums(self._slab, x[points] - moved_x, y[points] - moved_y)
            for name, sums in at_places(self.frame(index)[:, -len(weights) :], names).items():
                found[name][:, points] += np.einsum("wfp,wp->fp", sums, weights)
        return found


class ModeSums:
    """Sums a `slab`'s modes at the places `x`, `y` [m], in the box's axes.

    Places that share a y, or a whole vertical, share the work.
    """

    def __init__(self, slab: Slab, x: FloatArray, y: FloatArray) -> None:
        self._slab, self._is_line = slab, slab.grid.rows == 1
        unit = _ROUNDING * max(slab.grid.box)
        along, across = (distinct(np.rint(each / unit)) for each in (x, y * (not self._is_line)))
        self._x, self._y = along.values * unit, across.values * unit
        verticals = distinct(across.which * len(self._x) + along.which)
        self._rows, self._columns = np.divmod(verticals.values, len(self._x))
        self._which = verticals.which

    def __call__(self, modes: ComplexArray, names: Collection[str]) -> dict[str, FloatArray]:
        """Sums [..., point] of `modes` [ky, ..., kx], for each derivative such as "" or "xy"."""
        slab, fields = self._slab, modes.shape[1:-1]
        stacked = modes.reshape(len(modes), -1)
        sums = {name: np.zeros((len(self._rows), np.prod(fields, dtype=int))) for name in names}
        names = [name for name in names if not (self._is_line and "y" in name)]
        orders = sorted({name.count("y") for name in names})
        most_rows = max(1, _WORK_SIZE // max(stacked.shape[1], 2 * slab.shape[1]))
        for band in groups(self._rows // most_rows) if orders else ():
            ys = distinct(self._rows[band])
            in_y = np.concatenate([slab.y_waves(self._y[ys.values], order) for order in orders])
            # Real weights act alike on real and imaginary parts, at half the cost.
            lines = in_y @ stacked.view(float) if slab.grid.cosine else (in_y @ stacked).view(float)
            lines = lines.reshape(len(orders), len(ys.values), -1, 2 * slab.shape[1])
            columns = distinct(self._columns[band])
            for piece in groups(columns.which // max(1, _WORK_SIZE // slab.shape[1])):
                rows, xs = ys.which[piece], distinct(self._columns[band[piece]])
                in_x = _x_waves(slab, self._x[xs.values])
                for name in names:
                    # Side by side, the two parts' products add up to the sum's real part.
                    waves = np.conj(in_x * (1j * slab.kx) ** name.count("x")).view(float)
                    own = lines[orders.index(name.count("y"))]
                    sums[name][band[piece]] = _along_x(own, rows, waves, xs.which)
        return {name: each[self._which].T.reshape(*fields, -1) for name, each in sums.items()}


def _along_x(lines: FloatArray, rows: IntArray, waves: FloatArray, columns: IntArray) -> FloatArray:
    """Sum `lines` [row, field, kx] times `waves` [column, kx], to give [point, field]."""
    if len(rows) == len(lines) and np.array_equal(rows, np.arange(len(lines))):
        return (lines @ waves[columns, :, None])[..., 0]
    if len(rows) >= _GRID_FILL * len(lines) * len(waves):
        plane = lines.reshape(-1, lines.shape[2]) @ waves.T
        return plane.reshape(*lines.shape[:2], -1)[rows, :, columns]
    found = np.empty((len(rows), lines.shape[1]))
    for line in groups(rows):
        found[line] = waves[columns[line]] @ lines[rows[line[0]]].T
    return found


def _x_waves(slab: Slab, x: FloatArray) -> ComplexArray:
    """The same as `Slab.x_waves`, but quicker, as products of two short tables of exponentials."""
    count, phase = slab.shape[1], 1j * slab.grid.k_step[0] * x[:, None, None]
    steps = np.arange(math.isqrt(count) + 1)
    waves = np.exp(phase * len(steps) * steps[:, None]) * np.exp(phase * steps)
    return slab.x_copies * waves.reshape(len(x), -1)[:, :count]
