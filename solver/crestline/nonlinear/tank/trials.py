"""Correcting the paddles' motion, run after run, by what was recorded at one place.

Both kinds of trial choose the next motion from the records so far and from nothing else, so a
checkpoint needs to hold only those records.
"""

import math
from abc import abstractmethod
from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from crestline.arrays import FloatArray
from crestline.errors import InputError
from crestline.nonlinear.monitors.gauges import Gauges
from crestline.nonlinear.search import TOLERANCE, Aim, CrestSearch, Layout, Run
from crestline.nonlinear.state import Snapshot
from crestline.waves.dispersion import wavenumber
from crestline.waves.making.matching import Target
from crestline.waves.making.motion import Motion
from crestline.waves.making.signals import Focus

# A match is done when its crest is within this share, and its misfit is small or no longer falls.
_CREST_ERROR, _GOOD_MISFIT, _PROGRESS = 0.005, 0.02, 0.1
# A match fails if it misses the waves within its band, or the crest, by more than these shares.
_FAILED_MISFIT, _FAILED_CREST = 0.25, 0.05
# A failing match is given up after this many runs without progress; after fewer if the waves break.
_PATIENCE, _PATIENCE_WITH_BREAKERS = 4, 2
# A focus is judged by this many periods of the record on either side of it.
_FOCUS_PERIODS = 5
# Its peak is sought this many wavelengths before and behind it, by this many gauges on each side.
_REACH, _SIDE = 0.3, 12
# Waves are in phase if they add up to this share of what they could.
_IN_PHASE = 0.995
_MOST_CORRECTIONS = 3


@dataclass(frozen=True)
class TankRun(Run[Layout]):
    """A tank's run, with gauges along its centre `line`, and the `matched` ones of a trial."""

    line: Gauges
    matched: Gauges | None


class Trials(Aim[Motion]):
    """Each trial runs the last of the `motions`, and records the elevation at the `times` [s].

    Its gauges stand `offsets` [m] along x from the place that is aimed at. The motion to keep is
    number `best`. `check` raises an InputError for a motion that the paddles cannot make; that ends
    the trials, and its message becomes their `obstacle`.
    """

    usual_trials = 5

    def __init__(self, first: Motion, times: FloatArray, offsets: FloatArray) -> None:
        self.motions, self.times, self.offsets = [first], times, offsets
        self.records: list[FloatArray] = []
        self.onsets: list[float] = []
        self.check: Callable[[Motion], None] = lambda motion: None
        self.best, self.obstacle = 0, ""

    @property
    def trials(self) -> int:
        return len(self.records)

    @property
    def trial(self) -> Motion:
        return self.motions[self.best if self.is_done else -1]

    def is_enough(self, run: Run[Any]) -> bool:
        is_over = run.simulation.time >= self.times[-1] or self.is_spoiled_by(run.onset_time)
        return is_over and not self.is_done

    def note(self, run: Run[Any]) -> bool:
        assert isinstance(run, TankRun) and run.matched
        self._take(run.matched.elevation, run.onset_time)
        # A run that diverged, or a match that stopped at a breaker, leaves nothing to correct by.
        if run.simulation.stopped_by and not self.learns_from(run.onset_time):
            self.is_done, self.obstacle = True, ""
        return self.best == self.trials - 1

    def save(self, snapshot: Snapshot) -> None:
        snapshot.arrays["elevations"] = np.reshape(self.records, (-1, len(self.times)))
        snapshot.arrays["onsets"] = np.array(self.onsets)
        snapshot.arrays["is_last"] = np.array([float(self.is_done)])

    def restore(self, snapshot: Snapshot) -> None:
        records = snapshot.arrays["elevations"].reshape(-1, len(self.offsets), len(self.times))
        onsets = snapshot.arrays.get("onsets", np.full(len(records), math.inf))
        for record, onset in zip(records, onsets.ravel(), strict=True):
            self._take(record, onset)
        self.is_done = bool(snapshot.arrays["is_last"].all())

    def _take(self, record: FloatArray, onset: float) -> None:
        """Learn from a `record` [gauge, time] in m, whose run first broke at `onset` [s]."""
        self.records.append(np.pad(record, ((0, 0), (0, len(self.times) - record.shape[1]))))
        self.onsets.append(onset)
        self.motions.append(self._next_motion())
        if not self.is_done:
            try:
                self.check(self.motions[-1])
            except InputError as error:
                self.is_done, self.obstacle = True, str(error)

    def learns_from(self, onset: float) -> bool:
        """Whether a run that stopped early, having broken at `onset` [s], shows what to try."""
        return False

    def is_spoiled_by(self, onset: float) -> bool:
        """Whether a run that breaks at the time `onset` [s] has nothing more to show."""
        return False

    @abstractmethod
    def _next_motion(self) -> Motion:
        """Judge the last record, set `best` and `is_done`, and correct the motion."""


class MatchTrials(Trials):
    """Trials to repeat the record of a `target`, in no more than a number of `runs`."""

    def __init__(self, first: Motion, target: Target, runs: int) -> None:
        super().__init__(first, target.times, np.zeros(1))
        self.target, self._runs = target, runs

    @property
    def has_failed(self) -> bool:
        """Whether even the best run is not the wave that was asked for."""
        best = self.records[self.best][0]
        misfit, crest = self.target.band_misfit(best), self.target.crest_error(best)
        return not (misfit <= _FAILED_MISFIT and abs(crest) <= _FAILED_CREST)

    def _next_motion(self) -> Motion:
        target, records = self.target, np.array(self.records)[:, 0]
        misfits = np.array([target.misfit(got) for got in records])
        crests = np.abs([target.crest_error(got) for got in records])
        scores = misfits + 10 * np.maximum(crests, _CREST_ERROR)
        self.best = int(scores.argmin())
        has_settled = len(records) > 1 and misfits[-1] > (1 - _PROGRESS) * misfits[-2]
        is_met = crests[-1] < _CREST_ERROR and (misfits[-1] < _GOOD_MISFIT or has_settled)
        crest_time = self.times[np.nanargmax(target.record)]
        breaks = max(self.onsets[-_PATIENCE_WITH_BREAKERS:]) < crest_time
        earlier = scores[: -(_PATIENCE_WITH_BREAKERS if breaks else _PATIENCE)]
        is_stuck = scores.min() > (1 - _PROGRESS) * earlier.min(initial=math.inf)
        self.is_done = bool(is_met or len(records) >= self._runs or (is_stuck and self.has_failed))
        strokes = np.array([motion.displacement[:, 0] for motion in self.motions])
        stroke = target.next_stroke(strokes, records)
        return Motion(self.times, np.outer(stroke, np.ones(self.motions[0].count)))


class FocusTrials(Trials):
    """Trials for a crest of `target` [m] at the place of a `focus`, at `time` [s].

    While the waves arrive out of phase, each frequency is turned by the phase that it lacked. After
    that the group is only scaled, and moved so that its peak falls on the focus. `make` gives the
    paddles' motion for a focus. `period` [s] is typical of the waves, and a run stops at `end` [s].
    """

    def __init__(
        self,
        focus: Focus,
        make: Callable[[Focus], Motion],
        target: float,
        time: float,
        period: float,
        end: float,
    ) -> None:
        span = min(_FOCUS_PERIODS * period, end - time, time)
        times = time + np.linspace(-span, span, 2 * math.ceil(100 * span / period) + 1)
        wavelength = 2 * math.pi / float(wavenumber(2 * math.pi / period, focus.course.depths[-1]))
        reach = min(_REACH * wavelength, focus.course.distance / 2)
        super().__init__(make(focus), times, reach * np.arange(-_SIDE, _SIDE + 1) / _SIDE)
        self.search, self.focuses = CrestSearch(target, focus.amplitude), [focus]
        self._make, self._time, self._corrections, self._is_focused = make, time, 0, False
        self._misses: list[float] = []

    def crest(self, trial: int) -> float:
        """The elevation [m] that a trial had at the place and time of the focus."""
        return float(self.records[trial][_SIDE, len(self.times) // 2])

    def is_spoiled_by(self, onset: float) -> bool:
        return onset < self._time

    def learns_from(self, onset: float) -> bool:
        return onset < math.inf

    def _next_motion(self) -> Motion:
        search, focus, record = self.search, self.focuses[-1], self.records[-1]
        phases, miss = focus.phases, math.inf
        # A record that ends in zeros is of a run that stopped, at a breaker just past the focus.
        if self.is_spoiled_by(self.onsets[-1]) or not record[:, -2:].any():
            search.note_breaking(self._corrections > 0)
        else:
            lags, coherence = focus.phases_in(self.times - self._time, record[_SIDE])
            self._is_focused |= coherence > _IN_PHASE or self._corrections >= _MOST_CORRECTIONS
            if self._is_focused:
                gauge, sample = np.unravel_index(record.argmax(), record.shape)
                lags = focus.phases_for(self.offsets[gauge], self.times[sample] - self._time)
            phases, self._corrections = phases - lags, self._corrections + 1
            search.note_crest(float(record.max()), self._is_focused)
        if not self.is_spoiled_by(self.onsets[-1]):
            miss = max(abs(each / search.target - 1) for each in (self.crest(-1), record.max()))
        self._misses.append(miss)
        self.best = int(np.argmin(self._misses))
        is_at_limit = search.is_at_limit and any(h == search.height for h, _ in search.whole)
        self.is_done = miss < TOLERANCE or search.is_spent or is_at_limit
        # The shifts of phase are of third order, so they go as the square of the height.
        phases = phases * (search.height / focus.amplitude) ** 2
        self.focuses.append(replace(focus, amplitude=search.height, phases=phases))
        return self._make(self.focuses[-1])
