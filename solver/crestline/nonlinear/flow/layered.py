"""The flow at any point and time, from the potential on levels under the stored surfaces."""

import math
from collections.abc import Sequence
from itertools import permutations, product

import numpy as np

from crestline.arrays import ComplexArray, FloatArray
from crestline.nonlinear.flow.drifting import DriftingFields, ModeSums
from crestline.nonlinear.flow.frames import SurfaceFrames
from crestline.nonlinear.flow.level_frames import LevelFrames
from crestline.nonlinear.potential.levels import Levels
from crestline.parallel.grid import Slab
from crestline.waves.periodic import frame_series
from crestline.waves.series import groups

# Points are taken this many at a time, since each holds all its levels.
_BLOCK = 2**12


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
        """A derivative of the share s of the thickness."""
        thickness = self._thickness
        if name == "z":
            return 1 / thickness[""]
        own = 0.0 if "z" in name else self._bottom[name] - self._s * thickness[name]
        for first, second in permutations(name) if len(name) == 2 else ():
            own = own - (0.0 if second == "z" else self._rise(first) * thickness[second])
        return own / thickness[""]

    def derivative(self, sums: dict[str, FloatArray], name: str) -> FloatArray:
        """In x, y, z and t, up to second order, of a field with these `sums` on the levels."""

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


class LayeredFlow:
    """Under `frames`, over a level bed or one whose depth has the modes `bed`.

    The levels have `padding` times the points along x.
    """

    def __init__(
        self, frames: SurfaceFrames, padding: float, bed: ComplexArray | None = None
    ) -> None:
        self._frames, self._levels = frames, (levels := LevelFrames(frames, padding, bed))
        self._fields = DriftingFields(frames, levels.slab, levels, levels.levels.count + 2)
        self._below, under = None, frames.depth - levels.thickness
        if under > 0 and bed is None:
            below = _FramesBelow(frames, self._fields, levels.slab, under)
            self._below = frame_series(below, below.potential)["rate"]

    def derivatives(self, names: Sequence[str], *at: FloatArray) -> FloatArray:
        """The potential's derivatives at the points x, y, z, t, as `Series.evaluate` gives them."""
        (x, y, _, t), result = at, np.empty((len(names), len(at[0])))
        # Step by step, so that no frame is solved for twice.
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
            result[:, is_below] = self._below.evaluate(names, *at)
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
        sums = self._fields.evaluate(sorted(level.union(*level)), x, y, t)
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
    """The frames of the water at this `depth` under a level `layer`, whose bottom is their z = 0.

    The shorter half of the layer's modes along x do not reach so far down.
    """

    def __init__(
        self, surface: SurfaceFrames, layer: DriftingFields, slab: Slab, depth: float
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


def _in_box_axes(name: str, heading: float) -> list[tuple[str, float]]:
    """A derivative along the world's axes, as a sum of those along a box's."""
    cos, sin = math.cos(heading), math.sin(heading)
    parts = {"x": [("x", cos), ("y", -sin)], "y": [("x", sin), ("y", cos)]}
    terms = (
        ("".join(sorted((axis for axis, _ in each), key="xyzt".index)), [w for _, w in each])
        for each in product(*(parts.get(axis, [(axis, 1.0)]) for axis in name))
    )
    return [(own, math.prod(weights)) for own, weights in terms if all(weights)]
