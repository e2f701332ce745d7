"""The monitor that keeps frames of the surface, from which the flow can be found later."""

import math
from collections.abc import Callable, Sequence

import numpy as np

from crestline.arrays import ComplexArray, FloatArray
from crestline.nonlinear.evolution import Evolution
from crestline.nonlinear.monitors.crests import Onsets
from crestline.nonlinear.monitors.gauges import SolverMonitor
from crestline.nonlinear.state import Snapshot
from crestline.parallel.grid import Slab

# Frames are kept for this many periods before a run stops, and on either side of a peak.
KEPT_PERIODS = 2
# In two dimensions frames are large, so at most this many a period are kept.
_MOST_A_PERIOD = 48
# Maxima within this many periods of each other are one peak.
_SAME_PEAK = 0.3
# A peak below this share of the highest is forgotten.
_CONTENDER = 0.7

Measure = Callable[[Slab, float, ComplexArray], FloatArray]


class Peaks:
    """The highest few maxima in time of each value that `measure(slab, time, frame)` gives.

    `counts` says how many are kept of each, and `period` [s] is a typical one. All ranks call the
    measure together, and get the same values. `since` [s] is the first time that was measured.
    """

    def __init__(self, measure: Measure, counts: Sequence[int], period: float) -> None:
        self._measure, self._counts, self._apart = measure, counts, _SAME_PEAK * period
        self.since = math.inf
        self._found: list[list[list[float]]] = [[] for _ in counts]
        self._recent: list[list[float]] = []

    def note(self, slab: Slab, time: float, frame: ComplexArray) -> None:
        self.since = min(self.since, time)
        self._recent = [*self._recent[-2:], [time, *self._measure(slab, time, frame).tolist()]]
        times, *series = zip(*self._recent, strict=True)
        for row, values in enumerate(series):
            if len(values) > 1 and values[-2] == max(values):
                self._found[row] = self._with(row, _parabola_top(times, values))

    @property
    def highest(self) -> list[list[list[float]]]:
        """For each measure, its peaks as [value, time], highest first. A rising end is one too."""
        time, *last = self._recent[-1]
        before = self._recent[-2][1:] if len(self._recent) > 1 else last
        return [
            self._with(row, [last[row], time]) if last[row] >= before[row] else found
            for row, found in enumerate(self._found)
        ]

    def _with(self, row: int, peak: list[float]) -> list[list[float]]:
        kept: list[list[float]] = []
        for value, time in sorted([*self._found[row], peak], reverse=True):
            is_high = value > (_CONTENDER * kept[0][0] if kept else 0)
            if is_high and all(abs(time - other) > self._apart for _, other in kept):
                kept.append([value, time])
        return kept[: self._counts[row]]

    @property
    def state(self) -> list:
        return [self.since, self._found, self._recent]

    @state.setter
    def state(self, saved: list) -> None:
        self.since, self._found, self._recent = saved


def _parabola_top(times: Sequence[float], values: Sequence[float]) -> list[float]:
    """The top of the parabola through three samples, of which the middle one is the highest."""
    if len(times) < 3 or values[0] == values[1]:
        return [values[-2], times[-2]]
    before, after = times[1] - times[0], times[2] - times[1]
    rise, fall = (values[1] - values[0]) / before, (values[1] - values[2]) / after
    bend = (rise + fall) / (before + after)
    shift = (rise - bend * before) / (2 * bend)
    return [values[1] + bend * shift**2, times[1] + shift]


class Archive(SolverMonitor):
    """Keeps the steps from the time `first` [s] on, as seen from a fixed place.

    `frames` holds this rank's modes of (elevation, potential, elevation's rate) at `times`, each
    on the grid of its moment. Of the earlier steps it keeps those round the `peaks`, if it is given
    any, so that its memory does not grow with the run. It also updates any `onsets`.
    Steps are halved from the time `short_from` [s] on, which by default is `first`.
    """

    def __init__(
        self, first: float, short_from: float | None = None, onsets: Onsets | None = None
    ) -> None:
        self._first, self._short_from = first, first if short_from is None else short_from
        self.peaks: Peaks | None = None
        self.onsets = onsets
        self.frames: list[ComplexArray] = []
        self.times: list[float] = []
        self._earlier: dict[float, ComplexArray] = {}

    def wants_short_steps(self, evolution: Evolution) -> bool:
        return evolution.now.time > self._short_from - evolution.longest_step

    def begin(self, evolution: Evolution) -> None:
        """Take in the start, or a surface that a script has set."""
        self.frames, self.times = [], []
        self.watch(evolution)

    def watch(self, evolution: Evolution) -> None:
        now, period = evolution.now, evolution.problem.scales.period
        spacing = period / _MOST_A_PERIOD * (now.slab.grid.rows > 1)
        if len(self.times) > 1 and self.times[-1] - self.times[-2] < spacing:
            del self.frames[-1], self.times[-1]
        self.frames.append(evolution.frame())
        self.times.append(now.time)
        if self.onsets:
            self.onsets.watch(evolution)
        if self.peaks:
            self.peaks.note(now.slab, now.time, self.frames[-1])
        # A wave may break before the window opens, so the last periods are always at hand.
        recent = now.time - KEPT_PERIODS * period
        while len(self.frames) > 1 and self.times[1] <= min(recent, self._first):
            self._earlier[self.times.pop(0)] = self.frames.pop(0)
        if self._earlier:
            wanted = self._round_peaks(list(self._earlier), period)
            self._earlier = {time: self._earlier[time] for time in wanted}

    def _round_peaks(self, times: list[float], period: float) -> list[float]:
        moments = [time for row in self.peaks.highest for _, time in row] if self.peaks else []
        apart = np.abs(np.subtract.outer(times, moments)).min(axis=1, initial=math.inf)
        return np.array(times)[apart <= KEPT_PERIODS * period].tolist()

    def collect(self, slab: Slab, period: float) -> dict[float, ComplexArray]:
        """The frames round the peaks and of the last periods, by time [s], whole on the leader."""
        frames = self._earlier | dict(zip(self.times, self.frames, strict=True))
        last = [time for time in self.times if time >= self.times[-1] - KEPT_PERIODS * period]
        wanted = sorted({*self._round_peaks(list(frames), period), *last})
        return {time: slab.collect(slab.adopt(frames[time])) for time in wanted}

    def save(self, snapshot: Snapshot) -> None:
        snapshot.facts["frame_times"] = self.times
        snapshot.modes["frames"] = [field for frame in self.frames for field in frame]
        if self.peaks:
            snapshot.facts |= {"peaks": self.peaks.state, "peak_times": list(self._earlier)}
            snapshot.modes["peak_frames"] = [f for frame in self._earlier.values() for f in frame]
        if self.onsets:
            self.onsets.save(snapshot)

    def restore(self, snapshot: Snapshot) -> None:
        def frames(name: str) -> list[ComplexArray]:
            fields = snapshot.modes[name]
            return [np.array(fields[first : first + 3]) for first in range(0, len(fields), 3)]

        self.times, self.frames = snapshot.facts["frame_times"], frames("frames")
        if self.onsets:
            self.onsets.restore(snapshot)
        if self.peaks and "peaks" in snapshot.facts:
            self.peaks.state = snapshot.facts["peaks"]
            earlier = zip(snapshot.facts["peak_times"], frames("peak_frames"), strict=True)
            self._earlier = dict(earlier)
        elif self.peaks:  # An older checkpoint has only its stored frames to go by.
            for time, frame in zip(self.times, self.frames, strict=True):
                self.peaks.note(snapshot.slab, time, snapshot.slab.adopt(frame))
