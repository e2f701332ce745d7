"""Distributed transforms between a slab's modes and its rows, a batch of fields at a time."""

import math
from collections import Counter
from functools import partial
from itertools import pairwise

import numpy as np
from numpy.typing import DTypeLike

from crestline.arrays import ComplexArray, FloatArray
from crestline.parallel.axes import AlongX, AlongY
from crestline.parallel.exchange import Exchange, RelayedExchange
from crestline.parallel.grid import Slab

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
