"""A group of ranks that work together, with the few collectives that Crestline needs."""

from __future__ import annotations

import math
import os
import socket
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import cache, cached_property
from itertools import groupby
from typing import Any, NoReturn, TypeVar

import numpy as np
from numpy.typing import ArrayLike

from crestline.arrays import FloatArray
from crestline.errors import CrestlineError
from crestline.parallel.launcher import launched_ranks, load_mpi

T = TypeVar("T")


class Team:
    """The ranks of one communicator. `Team()` is this process alone, and needs no MPI."""

    def __init__(self, comm: Any = None) -> None:
        self.rank: int = 0 if comm is None else comm.rank
        self.size: int = 1 if comm is None else comm.size
        self.given_comm = comm

    @property
    def comm(self) -> Any:
        """The mpi4py communicator, for libraries that take one."""
        return load_mpi().COMM_SELF if self.given_comm is None else self.given_comm

    @property
    def is_leader(self) -> bool:
        return self.rank == 0

    def gather(self, value: T) -> list[T]:
        """Every rank's value, in rank order, on every rank."""
        return [value] if self.size == 1 else self.comm.allgather(value)

    def broadcast(self, value: T, source: int = 0) -> T:
        return value if self.size == 1 else self.comm.bcast(value, root=source)

    def sum(self, values: ArrayLike) -> FloatArray:
        """The elementwise sum over ranks, in double precision."""
        return self._reduce(values, "SUM")

    def max(self, values: ArrayLike) -> FloatArray:
        """The elementwise maximum over ranks, in double precision."""
        return self._reduce(values, "MAX")

    def _reduce(self, values: ArrayLike, operation: str) -> FloatArray:
        reduced = np.array(values, dtype=float, order="C")
        if self.size > 1:
            mpi = load_mpi()
            self.comm.Allreduce(mpi.IN_PLACE, reduced.reshape(-1), getattr(mpi, operation))
        return reduced

    def send(self, value: object, destination: int) -> None:
        # Synchronous, so that unread messages cannot pile up at the destination.
        self.comm.ssend(value, dest=destination)

    def receive(self, source: int) -> Any:
        return self.comm.recv(source=source)

    def lead(self, task: Callable[[], T]) -> T:
        """Run `task` on the leader alone. Every rank gets its result, or its exception."""
        if self.size == 1:
            return task()
        outcome: Any = None
        if self.is_leader:
            try:
                outcome = task()
            except Exception as error:
                outcome = error
        outcome = self.broadcast(outcome)
        if isinstance(outcome, Exception):
            raise outcome
        return outcome

    @contextmanager
    def sharing_errors(self) -> Iterator[None]:
        """A CrestlineError in this block on any rank is raised on all, once all have ended it."""
        own = None
        try:
            yield
        except CrestlineError as error:
            own = error
        for failure in filter(None, self.gather(own)):
            raise failure

    def duplicate(self) -> Team:
        """The same ranks, with collectives that cannot be mistaken for this team's."""
        return self if self.size == 1 else Team(self.comm.Dup())

    def all_arrive(self, patience: float) -> bool:
        """A barrier that gives up after `patience` [s]. If it does, only `abort` may follow."""
        if self.size == 1:
            return True
        barrier, deadline = self.comm.Ibarrier(), time.monotonic() + patience
        while not barrier.Test():
            if time.monotonic() > deadline:
                return False
            time.sleep(0.001)
        return True

    def split(self, size: int) -> Team:
        """This rank's team when the ranks form teams of `size`; the last takes those left over."""
        if size >= self.size:
            return self
        return Team(self.comm.Split(min(self.rank // size, self.size // size - 1), self.rank))

    @cached_property
    def axes(self) -> tuple[Team, Team]:
        """The ranks in this one's place on each machine, and those on its own machine.

        A machine here is the longest run of ranks that divides every host's, unless
        CRESTLINE_RANKS_PER_NODE gives one that divides the team.
        """
        hosts = self.gather(socket.gethostname())
        runs = {len(list(run)) for _, run in groupby(hosts)}
        given = os.environ.get("CRESTLINE_RANKS_PER_NODE", "")
        size = min(int(given), self.size) if given.isdecimal() and int(given) else math.gcd(*runs)
        size = size if self.size % size == 0 else 1
        if size == self.size:
            return Team(), self
        colours = self.rank % size, self.rank // size
        across, within = (Team(self.comm.Split(colour, self.rank)) for colour in colours)
        return across, within

    def count_machines(self) -> int:
        return len(set(self.gather(socket.gethostname())))

    def abort(self, status: int) -> NoReturn:
        """End every rank at once, since the others may be waiting for this one."""
        if self.size > 1:
            self.comm.Abort(status)
        os._exit(status)


@cache
def world() -> Team:
    """All the ranks that were started together. MPI is loaded only under a launcher."""
    return Team(load_mpi().COMM_WORLD) if launched_ranks() > 1 else Team()
