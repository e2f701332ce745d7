"""Distributed transforms between a slab's modes and its rows, a batch of fields at a time.

Compiled sweeps serve the sizes that the solver chooses. NumPy's FFT serves any other size, and work
that is too slight to be worth loading the compiler.
"""

import math
from collections import Counter
from collections.abc import Callable
from functools import partial
from itertools import pairwise

import numpy as np
from numpy.typing import DTypeLike

from crestline.arrays import ComplexArray, FloatArray, IntArray
from crestline.parallel.exchange import Exchange, RelayedExchange
from crestline.parallel.grid import Slab, is_smooth

# A batch goes in parts, one travelling while the next is transformed, if their messages between
# machines are this large. Smaller ones would lose more to latency than they hide.
LEAST_MESSAGE_BYTES = 12_000
MOST_PARTS = 3


def parts_of(fields: int, message_bytes: float) -> int:
    """In how many parts a batch goes, if one field makes a message between machines so large."""
    return max(1, min(fields, MOST_PARTS, int(fields * message_bytes / LEAST_MESSAGE_BYTES)))


class Transform:
    """Batches are indexed [ky, field, kx] and [row, field, x], so one message moves them all.

    Each returns a view of a work array, which the next transform in that direction overwrites.
    Unless it is `compiled`, it is several times slower, but does not load numba.
    """

    def __init__(
        self, slab: Slab, precision: DTypeLike = np.float64, compiled: bool = True
    ) -> None:
        self.slab = slab
        self.real = np.dtype(precision)
        self.complex = np.result_type(precision, np.complex64)
        self.batches: Counter[int] = Counter()  # how many there have been of each size
        self._work: dict[str, np.ndarray] = {}
        self._views: dict[str, dict[tuple[int, ...], np.ndarray]] = {}
        self._own_rows = slab.rows.stop - slab.rows.start
        self.along_x = AlongX(slab.grid.points[0], self.real, compiled)
        self.along_y = AlongY(slab, self.real, compiled)
        self._parts: dict[int, list[tuple[slice, Exchange]]] = {}

    def __deepcopy__(self, memo: dict) -> "Transform":
        return self  # It holds only scratch arrays, so copies of a simulation can share it.

    def work(self, name: str, shape: tuple[int, ...], dtype: DTypeLike) -> np.ndarray:
        """A named scratch array that is allocated once, or again when it has to grow."""
        views = self._views.setdefault(name, {})
        if shape not in views:
            size = math.prod(shape)
            if name not in self._work or self._work[name].size < size:
                self._work[name] = np.zeros(size, dtype)
                views.clear()
            views[shape] = self._work[name][:size].reshape(shape)
        return views[shape]

    def mode_batch(self, fields: int) -> ComplexArray:
        """Room for the input of `to_rows`."""
        rows, columns = self.slab.shape
        return self.work("modes in", (rows, fields, columns), self.complex)

    def row_batch(self, fields: int, name: str = "rows in") -> FloatArray:
        """Room for the input of `to_modes`, or for other fields under another `name`."""
        return self.work(name, (self._own_rows, fields, self.slab.grid.points[0]), self.real)

    def to_rows(self, modes: ComplexArray, y_slopes: int = 0, name: str = "rows out") -> FloatArray:
        """The fields on this rank's rows, in the batch of that `name`.

        The last `y_slopes` are differentiated in y.
        """
        ky, fields, kx = modes.shape
        if (ky, kx) != self.slab.shape:  # The compiled loops check nothing.
            raise ValueError(f"a batch of shape {modes.shape} does not lie on this slab")
        parts, rows = self._parts_of(fields), self.row_batch(fields, name)
        for part, exchange in parts:
            own = np.ascontiguousarray(modes[:, part] if len(parts) > 1 else modes, self.complex)
            self.along_y.sum(own, exchange.columns, _plain(part, fields - y_slopes))
            exchange.send(to_rows=True)
        for part, exchange in parts:
            exchange.receive(to_rows=True)
            own = self.row_batch(part.stop - part.start, "part") if len(parts) > 1 else rows
            self.along_x.sum(exchange.pool, exchange.strands, own)
            if own is not rows:
                rows[:, part] = own
        return rows

    def field_on_rows(self, modes: ComplexArray) -> FloatArray:
        """`to_rows` for one field, as a batch of one."""
        batch = self.mode_batch(1)
        batch[:, 0] = modes
        return self.to_rows(batch)

    def to_modes(self, rows: FloatArray, y_slopes: int = 0) -> ComplexArray:
        """This rank's modes of the fields, cut at the ellipse.

        The last `y_slopes` are differentiated in y. On a cosine grid those must be odd in y.
        """
        fields, (ky, kx) = rows.shape[1], self.slab.shape
        if rows.shape != (self._own_rows, fields, self.slab.grid.points[0]):
            raise ValueError(f"a batch of shape {rows.shape} does not lie on this slab")
        parts, modes = (
            self._parts_of(fields),
            self.work("modes out", (ky, fields, kx), self.complex),
        )
        for part, exchange in parts:
            own = np.ascontiguousarray(rows[:, part] if len(parts) > 1 else rows, self.real)
            self.along_x.project(exchange.pool, exchange.strands, own)
            exchange.send(to_rows=False)
        for part, exchange in parts:
            exchange.receive(to_rows=False)
            shape = (ky, part.stop - part.start, kx)
            own = self.work("modes part", shape, self.complex) if len(parts) > 1 else modes
            self.along_y.project(exchange.columns, own, _plain(part, fields - y_slopes))
            if own is not modes:
                modes[:, part] = own
        return modes

    def _parts_of(self, fields: int) -> list[tuple[slice, Exchange]]:
        self.batches[fields] += 1
        if fields not in self._parts:
            if fields > max(self._parts, default=0):
                self._parts.clear()  # They would keep the outgrown arrays alive.
            team, grid = self.slab.team, self.slab.grid
            machines = team.axes[0].size if team.size > 1 else 1
            field_bytes = grid.rows * len(grid.x_modes) * self.complex.itemsize
            count = parts_of(fields, field_bytes / team.size / machines) if machines > 1 else 1
            kind = RelayedExchange if machines > 1 else Exchange
            edges = [fields * n // count for n in range(count + 1)]
            self._parts[fields] = [
                (slice(first, last), kind(self.slab, last - first, partial(self._room, n)))
                for n, (first, last) in enumerate(pairwise(edges))
            ]
        return self._parts[fields]

    def _room(self, part: int, name: str, size: int) -> ComplexArray:
        return self.work(f"{name} {part}", (size,), self.complex)


def _plain(part: slice, plain: int) -> int:
    """How many of a `part`'s fields are among the first `plain` of its batch."""
    return min(max(plain, part.start), part.stop) - part.start


def _roots(size: int, real: np.dtype, halved: bool) -> ComplexArray:
    """The `size` roots of unity, for a complex FFT.

    A `halved` FFT takes two rows: the roots for half the size, and the first half of the full set.
    """
    turns = np.arange(size // 2) * [[2], [1]] if halved else np.arange(size)
    return np.exp(2j * np.pi * turns / size).astype(np.result_type(real, np.complex64))


class AlongX:
    """The transform along x, between rows and their modes. `sweeps` describes the modes' layout."""

    def __init__(self, points: int, real: np.dtype, compiled: bool) -> None:
        self._sweeps = None
        self.tables: tuple[np.ndarray, ...] = ()  # the sweeps' last arguments, if they serve
        if compiled and is_smooth(points) and points % 2 == 0:
            from crestline.parallel import sweeps

            self._sweeps = sweeps
            self.tables = _roots(points, real, True), sweeps.work_for(points // 2, real)

    def sum(self, pool: ComplexArray, strands: IntArray, rows: FloatArray) -> None:
        if self._sweeps:
            return self._sweeps.sum_along_x(pool, strands, rows, *self.tables)
        modes = np.zeros((*rows.shape[:2], strands[:, 1].sum()), pool.dtype)
        for strand, dealt in _paired(pool, strands, modes):
            dealt[...] = strand
        rows[...] = np.fft.irfft(modes, rows.shape[2], norm="forward")

    def project(self, pool: ComplexArray, strands: IntArray, rows: FloatArray) -> None:
        if self._sweeps:
            return self._sweeps.project_along_x(pool, strands, rows, *self.tables)
        for strand, dealt in _paired(pool, strands, np.fft.rfft(rows)[..., : strands[:, 1].sum()]):
            strand[...] = dealt


def _paired(
    pool: ComplexArray, strands: IntArray, modes: ComplexArray
) -> list[tuple[ComplexArray, ComplexArray]]:
    """Each rank's strand, and the same kx among all the `modes`."""
    dealt = [modes[..., rank :: len(strands)] for rank in range(len(strands))]
    return [
        (pool[start : start + own.size].reshape(own.shape), own)
        for start, own in zip(strands[:, 0], dealt, strict=True)
    ]


class AlongY:
    """The transform along y. Fields after the first `plain` are differentiated in y.

    A cosine series is a full one whose two halves mirror each other, with the opposite sign in a
    field that is odd.
    """

    def __init__(self, slab: Slab, real: np.dtype, compiled: bool) -> None:
        grid, size = slab.grid, slab.grid.points[1]
        complex_, index = np.result_type(real, np.complex64), np.arange(size)
        self._sweep: Callable[..., None] = _along_y_of_any_size
        self._tables = []
        self._cut, self._kept = _cut, slab.kept.sum(axis=1)
        if compiled and is_smooth(size):
            from crestline.parallel import sweeps

            is_mirrored = grid.cosine and size % 2 == 0
            self._sweep = sweeps.along_mirrored_y if is_mirrored else sweeps.along_y
            self._tables = [_roots(size, real, is_mirrored), sweeps.work_for(size, real)]
            self._cut = sweeps.cut

        signed, one = np.where(2 * index > size, index - size, index), np.ones(size)
        is_kept = np.abs(signed) <= slab.y_modes[-1]
        stored = (np.abs(signed) if grid.cosine else signed - slab.y_modes[0]) * is_kept
        factors = [[is_kept, one], [1j * signed * grid.k_step[1] * is_kept, one]]
        self._summing = np.array([stored, index]), np.array(factors, complex_)

        wanted, scale = np.resize(slab.y_modes, size), one / math.prod(grid.points)
        slope = 1j * wanted * grid.k_step[1] * scale
        if grid.cosine:
            parity = np.sign(signed) * (2 * index != size)
            places, factors = [np.abs(signed), wanted], [[one, scale], [-parity, slope]]
        else:
            places, factors = [index, -wanted % size], [[one, scale], [one, slope]]
        self._projecting = np.array(places), np.array(factors, complex_)

    def sum(self, modes: ComplexArray, columns: ComplexArray, plain: int) -> None:
        self._sweep(modes, columns, plain, *self._summing, *self._tables)

    def project(self, columns: ComplexArray, modes: ComplexArray, plain: int) -> None:
        """The modes are normalised, and cut at the ellipse."""
        self._sweep(columns, modes, plain, *self._projecting, *self._tables)
        if len(modes) > 1:
            self._cut(modes, self._kept)


def _cut(modes: ComplexArray, kept: IntArray) -> None:
    modes *= np.arange(modes.shape[2]) < kept[:, None, None]


def _along_y_of_any_size(
    source: ComplexArray,
    target: ComplexArray,
    plain: int,
    places: IntArray,
    factors: ComplexArray,
) -> None:
    rows = len(target)
    for fields, (before, after) in zip((slice(plain), slice(plain, None)), factors, strict=True):
        terms = source[places[0], fields] * before[:, None, None]
        sums = np.fft.ifft(terms, axis=0, norm="forward")
        target[:, fields] = sums[places[1, :rows]] * after[:rows, None, None]
