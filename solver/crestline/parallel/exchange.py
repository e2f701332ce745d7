"""Moving a batch between ranks that each hold some kx, and ranks that each hold some rows.

On one machine every rank sends straight to every other. Over several, the ranks form a grid of
machines by places on a machine. A rank sends one message to its own place on each machine, and
there it is shared out. So messages grow with the sum of the two sides, and not their product.
"""

from collections.abc import Callable
from typing import Any

import numpy as np

from crestline.arrays import ComplexArray, IntArray
from crestline.parallel.grid import Slab

# Gives a scratch array of complex numbers, by its name and its size.
Room = Callable[[str, int], ComplexArray]


def _starts(counts: IntArray) -> IntArray:
    """Where each piece starts, if pieces of these `counts` lie end to end in a flat array."""
    return np.cumsum(counts).reshape(counts.shape) - counts


def _message(buffer: ComplexArray, counts: IntArray, starts: IntArray | None = None) -> list[Any]:
    # Open MPI takes two buffers with one address as a call in place, even if one is empty.
    buffer = buffer if buffer.size else np.zeros(1, buffer.dtype)
    return [buffer, (counts.tolist(), (_starts(counts) if starts is None else starts).tolist())]


class Exchange:
    """Moves a batch of `fields` between the transforms along y and along x, on one machine.

    `columns` [row, field, kx] are all the rows of this rank's kx. `strands` give, for each rank,
    the start in `pool` and the width of its [line, kx] on this rank's rows. Call `send`, and
    `receive` before the batch is used.
    """

    def __init__(self, slab: Slab, fields: int, room: Room) -> None:
        team = self._team = slab.team
        lines = np.diff(slab.row_edges) * fields
        widths = np.array([len(slab.grid.x_modes[rank :: team.size]) for rank in range(team.size)])
        sent, arriving = lines * widths[team.rank], lines[team.rank] * widths
        self.pool = room("pool", int(sent.sum()) + self._room_for(lines, widths))
        columns, rest = np.split(self.pool, [sent.sum()])
        self.columns = columns.reshape(slab.grid.rows, fields, slab.shape[1])
        self._request: Any = None
        starts = self._route(columns, rest, sent, arriving, room)
        self.strands = np.column_stack([len(columns) + starts, widths])

    def _room_for(self, lines: IntArray, widths: IntArray) -> int:
        rank = self._team.rank
        return int(lines[rank] * (widths.sum() - widths[rank]))

    def _route(
        self, columns: ComplexArray, rest: ComplexArray, sent: IntArray, arriving: IntArray, _: Room
    ) -> IntArray:
        """Prepare the messages, and give each rank's start in the `rest` of the pool."""
        # A rank's own part stays where it is, and is in no message.
        others = np.arange(self._team.size) != self._team.rank
        self._ends = (
            _message(columns, sent * others, _starts(sent)),
            _message(rest, arriving * others),
        )
        return np.where(others, _starts(arriving * others), _starts(sent) - len(columns))

    def send(self, to_rows: bool) -> None:
        if self._team.size > 1:
            self._team.comm.Alltoallv(*self._ends[:: 1 if to_rows else -1])

    def receive(self, to_rows: bool) -> None:
        """On one machine the cores do the copying themselves, so there is nothing to wait for."""


class RelayedExchange(Exchange):
    """An exchange over several machines, whose messages travel from `send` until `receive`."""

    def _room_for(self, lines: IntArray, widths: IntArray) -> int:
        across, within = self._team.axes
        shape = across.size, within.size
        # What passes through this rank, from its place on each machine to each place on its own.
        self._passing = np.outer(
            widths.reshape(shape)[:, within.rank], lines.reshape(shape)[across.rank]
        )
        return int(max(self._passing.sum(), lines[self._team.rank] * widths.sum()))

    def _route(
        self,
        columns: ComplexArray,
        rest: ComplexArray,
        sent: IntArray,
        arriving: IntArray,
        room: Room,
    ) -> IntArray:
        passing = self._passing
        sent, arriving = sent.reshape(passing.shape), arriving.reshape(passing.shape)
        self._rest, self._sorted = rest, room("sorted", int(passing.sum()))
        self._far = _message(columns, sent.sum(axis=1)), _message(rest, passing.sum(axis=1))
        self._near = (
            _message(self._sorted, passing.sum(axis=0)),
            _message(rest, arriving.sum(axis=0)),
        )
        self._pieces = passing.ravel(), _starts(passing).ravel(), _starts(passing.T).T.ravel()
        return _starts(arriving.T).T.ravel()

    def send(self, to_rows: bool) -> None:
        from crestline.parallel.sweeps import move

        (across, within), (counts, by_machine, by_place) = self._team.axes, self._pieces
        if not to_rows:
            within.comm.Alltoallv(*self._near[::-1])
            move(counts, self._sorted, by_place, self._rest, by_machine)
        self._request = across.comm.Ialltoallv(*self._far[:: 1 if to_rows else -1])

    def receive(self, to_rows: bool) -> None:
        from crestline.parallel.sweeps import move

        self._request.Wait()
        if to_rows:
            counts, by_machine, by_place = self._pieces
            move(counts, self._rest, by_machine, self._sorted, by_place)
            self._team.axes[1].comm.Alltoallv(*self._near)
