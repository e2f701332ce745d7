"""Monitors, which read the water as a simulation runs, and wave gauges."""

import cmath
import math
from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, DTypeLike

from crestline.arrays import ComplexArray, FloatArray, IntArray
from crestline.errors import InputError
from crestline.nonlinear.evolution import Evolution
from crestline.nonlinear.potential.kernels import loop
from crestline.nonlinear.readings import field_between, hermite_weights
from crestline.nonlinear.state import Saved, Snapshot, State
from crestline.parallel.grid import Slab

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
    """The interval [s] at which it reads, from the start."""
    times: Sequence[float] | FloatArray | None = None
    """The times [s] at which it reads, in the place of `dt`."""

    def __init__(
        self, dt: float | None = None, times: Sequence[float] | FloatArray | None = None
    ) -> None:
        if dt is not None:
            self.dt = dt
        if times is not None:
            self.times = times

    def read(self, state: State) -> bool | None:
        """Take in the `state`. Return True to stop the run at the end of this step, if any."""
        return None

    def begin(self, evolution: Evolution) -> None:
        """Take in the start. All ranks call this together, and `watch` too."""
        if self.due(evolution, at_start=True).size:
            self.read(evolution.state_at(evolution.now.time))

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
            times = np.asarray(self.times)
            return times[times.searchsorted(first, "right") : times.searchsorted(last, "right")]
        if self.dt is None:
            return np.array([now])
        numbers = (math.floor((time - start) / self.dt) + 1 for time in (first, last))
        return start + self.dt * np.arange(*numbers)

    def check(self) -> None:
        """Refuse a monitor that reads nothing, or whose `dt` or `times` cannot be followed."""
        if type(self).read is Monitor.read and type(self).watch is Monitor.watch:
            raise InputError(f"{self.name}: it would do nothing. Define its method read(state).")
        if self.dt is not None and not 0 < self.dt < math.inf:
            raise InputError(f"{self.name}: dt = {self.dt} s must be above 0.")
        if self.times is not None:
            self.times = times = np.atleast_1d(np.asarray(self.times, dtype=float))
            if times.ndim > 1 or not (np.isfinite(times).all() and (np.diff(times) >= 0).all()):
                raise InputError(f"{self.name}: its times must be a list of seconds that rises.")


class SolverMonitor(Monitor):
    """One of the solver's own, which works on each rank's share of every step."""

    def begin(self, evolution: Evolution) -> None:
        pass


class Sampler:
    """Finds the elevation at `count` places. A subclass says where they are, by its `sum`."""

    count: int

    def samples(self, evolution: Evolution, times: FloatArray) -> FloatArray:
        """This rank's part of each elevation [time, place], at `times` [s] within the last step."""
        return np.array([self.sample(evolution, time) for time in times.tolist()])

    def sample(self, evolution: Evolution, time: float) -> FloatArray:
        """This rank's part of each elevation, at a `time` [s] within the last step."""
        offset = evolution.velocity * (time - evolution.problem.start)
        now = evolution.now
        return self.sum(now.slab, field_between(evolution.before, now, time), offset)

    def sum(self, slab: Slab, modes: ComplexArray, offset: FloatArray) -> FloatArray:
        """This rank's part of each elevation, from `modes` in a frame moved by `offset` [m]."""
        raise NotImplementedError


class Scattered(Sampler):
    """At any `places` [gauge, (x, y)], in m from the grid's origin."""

    def __init__(self, places: FloatArray) -> None:
        self._places, self.count = places, len(places)
        self._slab: Slab | None = None

    def sum(self, slab: Slab, modes: ComplexArray, offset: FloatArray) -> FloatArray:
        if slab is not self._slab:
            x, y = self._places.T
            self._slab, self._in_x, self._in_y = slab, slab.x_waves(x), slab.y_waves(y)
        lines = self._in_y @ (modes * slab.translation(offset))
        return np.einsum("gk,gk->g", lines, self._in_x).real


class Lattice(Sampler):
    """Spread evenly over the box, so one small transform reads them all. x varies fastest."""

    def __init__(self, along: int, across: int) -> None:
        self._counts, self.count = (along, across), along * across

    def samples(self, evolution: Evolution, times: FloatArray) -> FloatArray:
        before, now = evolution.before, evolution.now
        ends = before.state[0], before.rate[0], now.state[0], now.rate[0]
        weights = np.array([hermite_weights(before.time, now.time, t) for t in times.tolist()])
        offsets = (times - evolution.problem.start)[:, None] * evolution.velocity
        return self._sums(now.slab, np.array(ends), weights, offsets)

    def sum(self, slab: Slab, modes: ComplexArray, offset: FloatArray) -> FloatArray:
        return self._sums(slab, modes[None], np.ones((1, 1)), offset[None] + 0.0)[0]

    def _sums(
        self, slab: Slab, fields: ComplexArray, weights: FloatArray, offsets: FloatArray
    ) -> FloatArray:
        """[sample, gauge], where each sample has its own `weights` of the `fields`, and offset."""
        (along, across), (x, y) = self._counts, offsets.T
        folded = np.zeros((len(weights), slab.shape[0], along), complex)
        _fold(fields, weights, slab.x_modes, slab.grid.k_step[0] * x, folded)
        if slab.grid.rows > 1:
            rows = np.arange(across) * slab.grid.box[1] / across - y[:, None]
            folded = slab.y_waves(rows).reshape(len(y), across, -1) @ folded
        return np.fft.ifft(folded, norm="forward").real.reshape(len(y), -1)


@loop
def _fold(
    fields: ComplexArray,
    weights: FloatArray,
    numbers: IntArray,
    angles: FloatArray,
    folded: ComplexArray,
) -> None:
    """For each sample, add up the modes that look alike to the gauges.

    A sample is the sum of the `fields` by its `weights`, with mode 1 turned back by its angle.
    """
    if not len(numbers):
        return
    apart = numbers[1] - numbers[0] if len(numbers) > 1 else 1
    for sample, angle in enumerate(angles):
        turn, onward = cmath.exp(-1j * angle * numbers[0]), cmath.exp(-1j * angle * apart)
        for column, number in enumerate(numbers):
            alike, factor = number % folded.shape[2], turn * (2 if number else 1)
            for row in range(fields.shape[1]):
                mode = 0j
                for field in range(len(fields)):
                    mode += weights[sample, field] * fields[field, row, column]
                folded[sample, row, alike] += mode * factor
            turn *= onward


class Gauges(SolverMonitor):
    """Records the elevation at fixed `places`, every `dt` [s] from the start or at given `times`.

    Each place is an x, or a pair (x, y), in m. By default it records every step.
    """

    name = "gauges"

    def __init__(
        self,
        places: Sequence[float | tuple[float, float]] | ArrayLike | Sampler,
        dt: float | None = None,
        times: Sequence[float] | FloatArray | None = None,
        *,
        name: str = "gauges",
        precision: DTypeLike = float,
    ) -> None:
        super().__init__(dt, times)
        self.name, self._precision = name, precision
        # A simulation gives plain places the sampler of its domain.
        self.sampler = places if isinstance(places, Sampler) else None
        self.places = np.zeros((0, 2)) if self.sampler else _checked_places(places)
        count = self.sampler.count if self.sampler else len(self.places)
        self._times, self._samples = [np.zeros(0)], [np.zeros((0, count), precision)]

    def check(self) -> None:
        super().check()
        if self.places.size and self.sampler:
            raise InputError(f"{self.name}: they record another simulation. Make new Gauges.")

    @property
    def time(self) -> FloatArray:
        """The time [s] of each sample so far."""
        self._times = [np.concatenate(self._times)]
        return self._times[0]

    @property
    def elevation(self) -> FloatArray:
        """The samples so far [m], indexed [gauge, time]."""
        self._samples = [np.concatenate(self._samples)]
        return self._samples[0].T

    def begin(self, evolution: Evolution) -> None:
        self._record(evolution, self.due(evolution, at_start=True))

    def watch(self, evolution: Evolution) -> None:
        self._record(evolution, self.due(evolution))

    def _record(self, evolution: Evolution, times: FloatArray) -> None:
        if self.sampler and self.sampler.count and len(times):
            own = self.sampler.samples(evolution, times)
            self._times.append(times)
            self._samples.append(evolution.team.sum(own).astype(self._precision))

    def save(self, snapshot: Snapshot) -> None:
        snapshot.arrays[self.name] = self.elevation.T
        snapshot.arrays[f"{self.name}_time"] = self.time

    def restore(self, snapshot: Snapshot) -> None:
        if (samples := snapshot.arrays[self.name]).size:
            # Earlier releases stored no times, since theirs were always the first of `times`.
            times = np.asarray(snapshot.arrays.get(f"{self.name}_time", self.times))
            self._times, self._samples = [times[: len(samples)]], [samples]


def _checked_places(places: Any) -> FloatArray:
    """As rows of (x, y)."""
    try:
        given: list[Any] = list(places) if np.iterable(places) else [places]
        rows = [np.append(each, 0.0) if np.ndim(each) == 0 else each for each in given]
        checked = np.array(rows, dtype=float).reshape(len(rows), 2)
    except (TypeError, ValueError):
        checked = np.array(np.nan)
    if not np.isfinite(checked).all():
        raise InputError("Gauges: give a list of places, each an x or a pair (x, y) in metres.")
    return checked
