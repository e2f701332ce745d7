"""Fields at any place and time, from their modes in stored frames."""

import math
from collections.abc import Callable, Collection, Iterator, Sequence
from functools import lru_cache

import numpy as np

from crestline.arrays import ComplexArray, FloatArray, IntArray
from crestline.nonlinear.flow.frames import SurfaceFrames
from crestline.parallel.grid import Slab
from crestline.waves.series import distinct, groups

# The most complex numbers in a work array.
_WORK_SIZE = 2**19
# A grid of verticals is summed whole if this share of them is wanted.
_GRID_FILL = 1 / 16
# Turning a grid into the box's axes leaves it ragged by less than this share of the box.
_ROUNDING = 2.0**-46


class ModeSums:
    """At places in the box's axes. Those that share a y, or a whole vertical, share the work."""

    def __init__(self, slab: Slab, x: FloatArray, y: FloatArray) -> None:
        self._slab, self._is_line = slab, slab.grid.rows == 1
        unit = _ROUNDING * max(slab.grid.box)
        along, across = (distinct(np.rint(each / unit)) for each in (x, y * (not self._is_line)))
        self._x, self._y = along.values * unit, across.values * unit
        verticals = distinct(across.which * len(self._x) + along.which)
        self._rows, self._columns = np.divmod(verticals.values, len(self._x))
        self._which = verticals.which

    def __call__(self, modes: ComplexArray, names: Collection[str]) -> dict[str, FloatArray]:
        """[..., point] of `modes` [ky, ..., kx], for each horizontal derivative such as "xy"."""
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
    """[point, field] of `lines` [row, field, kx] times `waves` [column, kx]."""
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


_CACHE_BYTES = 128 * 2**20


class DriftingFields:
    """Cubic Hermite interpolation in time, as seen by one who drifts with the carrier wave.

    `read(index)` gives modes [ky, value or rate, field, kx] on the `slab`, with the rates that
    such an observer sees. They are summed first and interpolated after, so that a history at one
    place costs hardly more than its frames.
    """

    def __init__(
        self, frames: SurfaceFrames, slab: Slab, read: Callable[[int], ComplexArray], fields: int
    ) -> None:
        self._times, self._drift, self._slab = frames.times, frames.drift, slab
        self._fields = fields
        self.frame = lru_cache(max(4, _CACHE_BYTES // (32 * fields * slab.k.size)))(read)

    def evaluate(
        self, names: Sequence[str], x: FloatArray, y: FloatArray, t: FloatArray
    ) -> dict[str, FloatArray]:
        """[field, point] for each derivative, such as "" or "xt", at places in the box's axes."""
        found = {name: np.zeros((self._fields, len(t))) for name in names}
        # At a fixed place, d/dt is the drifting rate less the drift times the slope.
        carried = {
            name: [
                ("".join(sorted(name[:-1] + axis)), speed)
                for axis, speed in zip("xy", self._drift, strict=True)
                if speed and name.endswith("t")
            ]
            for name in names
        }
        slopes = {name.rstrip("t") for name in names}
        slopes.update(slope for terms in carried.values() for slope, _ in terms)
        for index, points, values, rates in self._weights(t):
            at_places = self.sums(x[points], y[points], t[points] - self._times[index])
            sums = at_places(self.frame(index), slopes)
            for name in names:
                own = _blend(sums[name.rstrip("t")], rates if name.endswith("t") else values)
                for slope, speed in carried[name]:
                    own -= speed * _blend(sums[slope], values)
                found[name][:, points] += own
        return found

    def sums(self, x: FloatArray, y: FloatArray, since: FloatArray) -> ModeSums:
        """For modes that have drifted for so many seconds."""
        return ModeSums(self._slab, x - self._drift[0] * since, y - self._drift[1] * since)

    def midway(self, index: int) -> ComplexArray:
        """The frame that lies half way from this one to the next."""
        step = self._times[index + 1] - self._times[index]
        shift = self._slab.translation(np.multiply(self._drift, step / 2))[:, None, None]
        earlier, later = self.frame(index) * shift, self.frame(index + 1) * shift.conj()
        mean, change = (earlier + later) / 2, later - earlier
        mean[:, 0] -= step / 8 * change[:, 1]
        mean[:, 1] = 1.5 / step * change[:, 0] - mean[:, 1] / 2
        return mean

    def _weights(self, t: FloatArray) -> Iterator[tuple[int, IntArray, FloatArray, FloatArray]]:
        """Each frame that is needed, the points that need it, and two sets of weights.

        Those take the frame's (value, rate) to the points' values, and to their rates.
        """
        times = self._times
        t = np.clip(t, times[0], times[-1])
        before = np.searchsorted(times, t, "right") - 1
        between = np.flatnonzero(t > times[before])
        after = np.minimum(before + 1, len(times) - 1)
        points = np.concatenate([np.arange(len(t)), between])
        own, other = np.r_[before, after[between]], np.r_[after, before[between]]
        for chosen in groups(own):
            index = int(own[chosen[0]])
            step = times[other[chosen]] - times[index]
            step[step == 0] = 1.0
            s = (t[points[chosen]] - times[index]) / step
            r = 1 - s
            values = np.array([r**2 * (1 + 2 * s), step * s * r**2])
            yield index, points[chosen], values, np.array([-6 * s * r / step, r * (1 - 3 * s)])


def _blend(sums: FloatArray, weights: FloatArray) -> FloatArray:
    return sums[0] * weights[0] + sums[1] * weights[1]
