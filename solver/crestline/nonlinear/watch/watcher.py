"""Monitors: whatever reads the water as a simulation runs."""

import math
from collections.abc import Sequence

import numpy as np

from crestline.arrays import FloatArray
from crestline.errors import InputError
from crestline.nonlinear.evolution import Evolution
from crestline.nonlinear.snapshot import Saved
from crestline.nonlinear.state import State

# A time that is within this share of a step past the step's end belongs to that step.
_SLACK = 1e-6


class Monitor(Saved):
    """Reads the water at the times that it asks for. A subclass defines `read`.

    With neither `dt` nor `times`, it reads the start and the end of every step. Other times are
    interpolated within their step, so a monitor never changes the result.
    """

    name: str = ""
    """Names it in `stopped_by` and in a saved state. By default, the class's name in lower case."""
    dt: float | None = None
    """Read every so many seconds, from the start."""
    times: Sequence[float] | FloatArray | None = None
    """Or read at these times [s]."""

    def __init__(
        self, dt: float | None = None, times: Sequence[float] | FloatArray | None = None
    ) -> None:
        if dt is not None:
            self.dt = dt
        if times is not None:
            self.times = times

    def read(self, state: State) -> bool | None:
        """Take in the `state`. Return True to stop the run at the end of the present step."""
        return None

    def begin(self, evolution: Evolution) -> bool | None:
        """Take in the start. All ranks call this together, and `watch` too."""
        if not self.due(evolution, at_start=True).size:
            return None
        return self.read(evolution.state_at(evolution.now.time))

    def watch(self, evolution: Evolution) -> bool | None:
        """Take in the step from `evolution.before` to `evolution.now`, and say whether to stop.

        The solver's own monitors define this in the place of `read`, so that no rank has to hold
        the whole surface. If one raises Breakdown, those after it never see the step.
        """
        answers = [self.read(evolution.state_at(time)) for time in self.due(evolution).tolist()]
        # A script may decide on one rank alone, and the others must not go on without it.
        return bool(answers) and bool(evolution.team.max(any(answers)))

    def wants_short_steps(self, evolution: Evolution) -> bool:
        return False

    def due(self, evolution: Evolution, at_start: bool = False) -> FloatArray:
        """The times [s] that it asks for within the last step, or at the start."""
        start, now, slack = evolution.problem.start, evolution.now.time, evolution.longest_step
        last = now + _SLACK * slack
        first = now - _SLACK * slack if at_start else evolution.before.time + _SLACK * slack
        if self.times is not None:
            times = np.asarray(self.times, dtype=float)
            return times[slice(*np.searchsorted(times, [first, last], "right"))]
        if self.dt is None:
            return np.array([now])
        numbers = (math.floor((time - start) / self.dt) + 1 for time in (first, last))
        return start + self.dt * np.arange(*numbers)

    def check(self) -> None:
        """Refuse a `dt` or `times` that cannot be followed."""
        if self.dt is not None and not 0 < self.dt < math.inf:
            raise InputError(f"{self.name}: dt = {self.dt} s must be above 0.")
        if self.times is not None:
            self.times = times = np.atleast_1d(np.asarray(self.times, dtype=float))
            if times.ndim > 1 or not (np.isfinite(times).all() and (np.diff(times) >= 0).all()):
                raise InputError(f"{self.name}: its times must be a list of seconds that rises.")


class SolverMonitor(Monitor):
    """One of the solver's own, which works on each rank's share of every step."""

    def begin(self, evolution: Evolution) -> bool | None:
        return None
