"""Sums of a slab's modes at scattered places, and at any time between stored frames."""

import math
from collections.abc import Callable, Collection, Sequence

import numpy as np

from crestline.arrays import ComplexArray, FloatArray, IntArray
from crestline.nonlinear.flow.frames import SurfaceFrames
from crestline.parallel.grid import Slab
from crestline.waves.periodic import Quantity, cached_frames, frame_weights
from crestline.waves.series import distinct, groups

# A work array holds at most this many complex numbers.
_WORK_SIZE = 2**19
# A grid of verticals is summed whole if this share of them is wanted.
_GRID_FILL = 1 / 16
# Turning a grid into the box's axes leaves it ragged by less than this share of the box.
_ROUNDING = 2.0**-46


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
    """`Slab.x_waves`, as products of two short tables of exponentials."""
    count, phase = slab.shape[1], 1j * slab.grid.k_step[0] * x[:, None, None]
    steps = np.arange(math.isqrt(count) + 1)
    waves = np.exp(phase * len(steps) * steps[:, None]) * np.exp(phase * steps)
    return slab.x_copies * waves.reshape(len(x), -1)[:, :count]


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
        self, names: Sequence[str], x: FloatArray, y: FloatArray, t: FloatArray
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
            rates = self._interpolated({name[:-1] for name in carried}, x, y, t, "rate")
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
