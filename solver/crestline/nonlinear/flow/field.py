"""The wave field of a simulation: from one series where that is sound, and else from levels."""

import math
from collections.abc import Sequence
from dataclasses import replace
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike

from crestline.arrays import ComplexArray, FloatArray
from crestline.nonlinear.bed import PeriodicBed
from crestline.nonlinear.flow.frames import SurfaceFrames, quick_transform
from crestline.nonlinear.flow.layered import DriftingFields, LayeredFlow
from crestline.parallel.grid import Grid, Slab, fast_size
from crestline.parallel.team import Team
from crestline.waves.dispersion import SEA_WATER_DENSITY, in_axes
from crestline.waves.periodic import PeriodicField

# While k_max x elevation range is below this, one series is as accurate as levels, and its flow is
# free of divergence to rounding error.
_SERIES_EXPONENT = 5.0
# The levels have this many times the surface's points along x, for the flow under a steep crest.
_PADDING = 2.0
# A window's core reaches this many wavelengths either side of the crest, along and across the box.
_CORE = np.array([1.25, 0.5])
# Its margin is this many depths or wavelengths, whichever is less. The margin's outer half fades.
_MARGIN_DEPTHS, _MARGIN_LENGTHS = 4.0, 1.5
# A window is used only if the whole grid has this many times its points.
_LEAST_SAVING = 2.5


class SimulatedField(PeriodicField):
    """The flow under stored `frames`, over a level bed or the given one."""

    frames: SurfaceFrames

    def __init__(
        self,
        frames: SurfaceFrames,
        density: float = SEA_WATER_DENSITY,
        bed: PeriodicBed | None = None,
    ) -> None:
        super().__init__(frames, density, in_axes(frames.current, -frames.heading))
        self._bed, self.bed = bed, bed.bed if bed else None
        self._slab = frames.slab(1)
        self._heights = DriftingFields(frames, self._slab, self._surface_frame, 1)

    def depth_at(self, x: ArrayLike, y: ArrayLike) -> FloatArray:
        if not self._bed:
            return super().depth_at(x, y)
        local = self.frames.box.to_local(np.stack(np.broadcast_arrays(x, y), axis=-1))
        return self._bed.depth_at(local[..., 0], local[..., 1])

    @property
    def is_layered(self) -> bool:
        """Whether the flow comes from levels. If so, `potential_series` only approximates it."""
        return bool(self._bed) or self.frames.exponent > _SERIES_EXPONENT

    @cached_property
    def _layered(self) -> LayeredFlow:
        return LayeredFlow(
            self.frames, _PADDING, self._bed.modes(self._slab) if self._bed else None
        )

    @cached_property
    def _window(self) -> "Window | None":
        """A smaller box round the highest crest, where the flow is asked for most, if it pays."""
        if self._bed or self.frames.grid.rows == 1:
            return None
        window = Window(self.frames, _PADDING)
        return window if window.saves_work else None

    @cached_property
    def _in_window(self) -> LayeredFlow:
        assert self._window
        return LayeredFlow(self._window.frames(), 1)

    def _surface_frame(self, index: int) -> ComplexArray:
        """The elevation and its drifting rate, as `DriftingFields` takes them."""
        (eta, _, rate), (u, v) = self.frames.read(index), self.frames.drift
        rate = rate + 1j * (u * self._slab.kx + v * self._slab.ky) * eta
        return np.stack([eta, rate], axis=1)[:, :, None]

    def _elevation(self, x: FloatArray, y: FloatArray, t: FloatArray) -> FloatArray:
        along, across = self.frames.box.to_local(np.column_stack([x, y])).T
        return self._heights.evaluate([""], along, across, t)[""][0]

    def _derivatives(self, names: Sequence[str], *at: FloatArray) -> FloatArray:
        if not self.is_layered:
            return super()._derivatives(names, *at)
        result, is_near = np.empty((len(names), len(at[0]))), np.zeros(len(at[0]), bool)
        # The potential itself has another constant in the window.
        if "" not in names and self._window:
            is_near = self._window.holds(self.frames.box.to_local(np.column_stack(at[:2])))
        if is_near.any():
            result[:, is_near] = self._in_window.derivatives(names, *(a[is_near] for a in at))
        if not is_near.all():
            result[:, ~is_near] = self._layered.derivatives(names, *(a[~is_near] for a in at))
        return result

    def _bernoulli_terms(self, *at: FloatArray) -> FloatArray:
        if self.is_layered:
            return self._derivatives(["t", "x", "y", "z"], *at)
        return super()._bernoulli_terms(*at)


class Window:
    """The surfaces of `whole` round its highest crest, faded out towards a smaller box.

    `frames` are those surfaces, with `padding` times the points along x. The flow under them is
    that of the whole wherever the window `holds`.
    """

    def __init__(self, whole: SurfaceFrames, padding: float) -> None:
        self._whole, self._fine, place = whole, whole.slab(padding), whole.survey.crest
        slab = whole.slab(1)
        energy = slab.copies * np.abs(whole.read(whole.survey.frame)[0]) ** 2 * (slab.k > 0)
        wavelength = math.tau / np.average(slab.k, weights=energy)
        grid, self._core = self._fine.grid, _CORE * wavelength
        if grid.cosine:
            place, self._core[1] = place * [1, 0], self._core[1] + abs(place[1])
        margin = min(_MARGIN_DEPTHS * whole.depth, _MARGIN_LENGTHS * wavelength)
        wanted = [fast_size(n) for n in 2 * (self._core + margin) / grid.spacing]
        self._is_cut = np.less(wanted, grid.points)
        nx, ny = np.minimum(wanted, grid.points).tolist()
        self.saves_work = _LEAST_SAVING * nx * ny <= math.prod(grid.points)
        self._grid = Grid((nx * grid.spacing[0], ny * grid.spacing[1]), (nx, ny), grid.cosine)
        self._first = np.rint(place / grid.spacing).astype(int) * self._is_cut
        self._centre = self._first * grid.spacing

    def holds(self, places: FloatArray) -> np.ndarray:
        """Whether `places` [point, axis] in the whole box's axes lie in the core."""
        is_near = np.abs(places - self._centre) <= self._core
        return np.all(is_near | ~self._is_cut, axis=1)

    def frames(self) -> SurfaceFrames:
        """The surfaces within the window, faded to still water at its edges."""
        whole, grid, fine = self._whole, self._grid, self._fine
        wide, narrow = quick_transform(fine), quick_transform(Slab(grid, Team()))
        (columns, along), (rows, across) = self._cut(0, grid.points[0]), self._cut(1, grid.rows)
        fade = np.outer(across, along)[:, None]
        rim = fade * (1 - fade)

        def read(index: int) -> ComplexArray:
            batch = wide.mode_batch(3)
            batch[...] = fine.adopt(whole.read(index)).swapaxes(0, 1)
            fields = wide.to_rows(batch)[rows][..., columns]
            # The potential's level is arbitrary, and must not become a flow where it fades.
            fields[:, 1] -= np.sum(rim[:, 0] * fields[:, 1]) / rim.sum()
            return narrow.to_modes((fields * fade).astype("f4")).swapaxes(0, 1).astype(complex)

        x, y = np.add(whole.box.centre, self._centre).tolist()
        box = replace(whole.box, centre=(x, y), size=grid.box)
        motion = whole.depth, whole.drift, whole.current
        return SurfaceFrames(read, whole.times, grid, box, *motion, lambda: whole.survey)

    def _cut(self, axis: int, count: int) -> tuple[np.ndarray, FloatArray]:
        """Which of the whole grid's points the window's are, and the share that each keeps."""
        points, grid = self._grid.points[axis], self._fine.grid
        offsets = np.arange(count)
        offsets[points // 2 + 1 :] -= points
        if not self._is_cut[axis]:
            return np.arange(count), np.ones(count)
        core, edge = self._core[axis], self._grid.box[axis] / 2
        out = np.clip(2 * (np.abs(offsets) * grid.spacing[axis] - core) / (edge - core) - 1, 0, 1)
        fade = np.cos(np.pi / 2 * out) ** 2
        return (self._first[axis] + offsets) % grid.points[axis], fade
