"""Running a group again and again, until its crest arrives as high, where and when it was asked.

A trial stops just past the focus. While its waves arrive out of phase, their phases are
corrected. After that the group is only scaled, and moved so that its summit falls on the focus.
The trial that meets the target runs on, and is the result.
"""

import math
from dataclasses import asdict, replace
from functools import partial
from typing import NamedTuple

import numpy as np

from crestline.arrays import FloatArray
from crestline.cases.case import Outcome, RunContext
from crestline.cases.group import approach
from crestline.cases.group.approach import SUMMIT_PERIODS
from crestline.cases.group.layout import Setup
from crestline.cases.group.outcome import (
    background_hm0,
    group_outcome,
    judged,
    on_stored_field,
    onset_of_crest,
)
from crestline.cases.group.problem import GroupRun, begun
from crestline.cases.running import advance
from crestline.nonlinear.search import TOLERANCE, CrestSearch
from crestline.nonlinear.state import Snapshot
from crestline.waves.box import mean_wavenumber, turn
from crestline.waves.field import WaveField
from crestline.waves.linear import LinearField
from crestline.waves.new_wave import local_amplitudes, log_ratio
from crestline.waves.profiles import Crest

# A crest that has been falling for so many periods is past its summit.
_FALLING = 0.08
_WINDOW_WAVELENGTHS, _INTERVAL_PERIODS = 1.5, 0.02
# Waves are in phase if they add up to this share of what they could. A steep summit is itself
# lopsided, so after the first trial less will do.
_IN_PHASE_AT_FIRST, _IN_PHASE = 0.95, 0.9
_MOST_CORRECTIONS = 2
# Steeper groups start lower, since they could break before their phases are known.
_GENTLE, _SCOUT = 0.2, 0.8
# Random waves add bound waves of their own to a crest, so it needs this share of the usual height.
_EMBEDDED_GAIN = 0.9
_STEEPEST_LONG, _STEEPEST_SHORT = 0.38, 0.6
_USUAL_TRIALS = 4
# A breaking crest among random waves jumps in height as they grow. So after this many trials it is
# aimed this much too high, and is taken as it passes its target. From a fixed start it is taken as
# it passes the time of the focus, since each move in time would make the sea another.
_TRIALS_FOR_A_SUMMIT, _OVERSHOOT = 2, 1.03
# A background's Hm0 is corrected if it is off by this share, and by no more than this factor.
_HM0_TOLERANCE, _MOST_GAIN = 0.03, 1.2


class _Arrival(NamedTuple):
    """What a trial did near the focus. At the summit, each wave is `lag` [rad] out of phase."""

    at_focus: float
    summit: Crest
    lag: FloatArray
    coherence: float
    background_hm0: float | None


def _arrival(setup: Setup, search: CrestSearch, field: WaveField) -> _Arrival:
    assert setup.focus and setup.focusing
    unit = approach.as_at_the_focus(setup, setup.focusing.unit)
    box, wavelength = setup.box, math.tau / mean_wavenumber(unit)
    at_focus = float(field.elevation(*setup.focus))
    hm0 = background_hm0(setup, field) if setup.group.background else None
    if not hm0 or search.trials < _TRIALS_FOR_A_SUMMIT:
        summit = approach.summit_of(setup, field)
    elif _moves_whole(setup):
        summit = _passing(approach.crest_path(setup, field), search.target, setup.focus[2])
    else:
        summit = approach.summit_of(setup, field, periods=0)
    if _moves_whole(setup):
        return _Arrival(at_focus, summit, np.zeros(len(unit)), 1.0, hm0)

    interval = _INTERVAL_PERIODS * setup.period
    there = np.array([summit.x, summit.y, min(summit.t, field.window[1] - interval)])
    view = _WINDOW_WAVELENGTHS * wavelength, interval
    linear = LinearField(approach.as_at_the_focus(setup, setup.focusing.waves(setup.height)))
    wanted = local_amplitudes(linear, unit, box, np.array(setup.focus), *view)
    lag = log_ratio(wanted, local_amplitudes(field, unit, box, there, *view)).imag
    coherence = abs(np.abs(unit.amplitude) @ np.exp(1j * lag))
    return _Arrival(at_focus, summit, lag, coherence, hm0)


def _passing(path: list[Crest], height: float, time: float) -> Crest:
    """Where a crest's `path` passes a `height` [m] nearest to a `time` [s], or else its summit."""
    places = np.array(path)
    excess = places[:, 3] - height
    before = np.flatnonzero(excess[:-1] * excess[1:] < 0)
    if not len(before) or excess.max() < TOLERANCE * height:
        return path[excess.argmax()]
    n = before[np.abs(places[before, 2] - time).argmin()]
    return Crest(*places[n] + (places[n + 1] - places[n]) * excess[n] / (excess[n] - excess[n + 1]))


def _moves_whole(setup: Setup) -> bool:
    """Whether the start and the box move with the summit, so that a trial can repeat the last.

    A random sea's breakers change even with the place of the grid's points under them.
    """
    return bool(setup.group.background) and approach.is_free_to_start(setup)


class _Aim:
    """The state of the search. `phases` [rad] are added to those of linear focusing.

    `gain` multiplies the background, so that it has its Hm0 at the time of the focus.
    """

    def __init__(self, setup: Setup, saved: Snapshot | None) -> None:
        assert setup.design and setup.design.target
        self._setup, self._for_the_bed = setup, approach.bed_phases(setup)
        self.search = CrestSearch(setup.design.target, _first_height(setup))
        self.phases, self.corrections, self.is_settled = np.zeros(len(setup.waves)), 0, False
        self.start, self.gain = approach.first_start(setup), 1.0
        self.shift = [0.0, 0.0]  # of the box, against its own axes [m]
        self.at_focus: float | None = None  # of the trial that runs on
        if saved:
            facts = dict(saved.facts["aim"])
            self.search, self.phases = CrestSearch(**facts.pop("search")), saved.arrays["phases"]
            vars(self).update(facts)

    def save(self, snapshot: Snapshot) -> None:
        keys = ("corrections", "is_settled", "at_focus", "start", "gain", "shift")
        facts = {key: vars(self)[key] for key in keys}
        snapshot.facts["aim"] = facts | {"search": asdict(self.search)}
        snapshot.arrays["phases"] = self.phases

    @property
    def trial(self) -> Setup:
        phases = self._for_the_bed + self.phases
        trial = self._setup.with_height(self.search.height, phases, self.gain)
        x, y = np.subtract(trial.box.centre, self.shift).tolist()
        return replace(trial, start=self.start, box=replace(trial.box, centre=(x, y)))

    def _gain_for(self, arrival: _Arrival) -> float:
        """The background's gain that would bring its Hm0 at the focus to the one asked for."""
        setup, hm0 = self._setup, arrival.background_hm0
        asked = setup.design and setup.design.background_hs
        if not (hm0 and asked) or setup.bed or abs(hm0 / asked - 1) < _HM0_TOLERANCE:
            return self.gain
        return min(max(self.gain * asked / hm0, 1 / _MOST_GAIN), _MOST_GAIN)

    def accepts(self, arrival: _Arrival) -> bool:
        search, top = self.search, arrival.summit.elevation
        is_placed = top - arrival.at_focus < TOLERANCE * top
        if self._gain_for(arrival) != self.gain and not search.is_spent:
            return False
        if max(abs(crest / search.target - 1) for crest in (top, arrival.at_focus)) < TOLERANCE:
            return True
        return search.is_spent or (is_placed and top < search.target and search.is_at_limit)

    def note_arrival(self, arrival: _Arrival, speed_ratio: float) -> None:
        setup, search, before = self._setup, self.search, self.search.height
        assert setup.focus
        (x, y, t), top = np.subtract(arrival.summit[:3], setup.focus), arrival.summit.elevation
        along, across = turn((x, y), -setup.box.heading)
        x, y = turn((along, across * (not setup.box.symmetric)), setup.box.heading)
        waves = approach.as_at_the_focus(setup, setup.waves)
        self.phases = self.phases + waves.kx * x + waves.ky * y - waves.apparent_omega * t
        if _moves_whole(setup):
            self.start -= t
            self.shift = [self.shift[0] + along, self.shift[1] + across * (not setup.box.line)]
            if abs(top / search.target - 1) < TOLERANCE:
                top = search.target  # The height stays, so that the next trial repeats this one.
            elif top < search.target and search.trials >= _TRIALS_FOR_A_SUMMIT:
                top /= _OVERSHOOT
        enough = _IN_PHASE if search.trials else _IN_PHASE_AT_FIRST
        is_focused = arrival.coherence > enough or self.corrections >= _MOST_CORRECTIONS
        if not is_focused:
            self.phases, self.corrections = self.phases + arrival.lag, self.corrections + 1
        gain, self.gain = self.gain, self._gain_for(arrival)
        is_focused &= gain == self.gain
        search.note_crest(top, is_focused, speed_ratio)
        self.is_settled = True
        self._follow(before)

    def can_start_later(self, onset: float) -> bool:
        """Whether that would leave out a breaker on the way, at the time `onset` [s]."""
        setup = self._setup
        is_early = onset < setup.group.focus_time - SUMMIT_PERIODS * setup.period
        return (
            is_early and self.start < approach.latest_start(setup) - SUMMIT_PERIODS * setup.period
        )

    def note_breaking(self, onset: float) -> None:
        """A breaker on the way, at the time `onset` [s], says nothing of the crest at the focus."""
        setup, before, self.at_focus = self._setup, self.search.height, None
        t, latest = setup.group.focus_time, approach.latest_start(setup)
        if self.can_start_later(onset):
            kept = 0.0 if setup.group.background else math.sqrt((t - latest) / (t - self.start))
            self.phases = kept * self.phases
            self.start, self.corrections = latest, 0
            self.search = CrestSearch(self.search.target, before, trials=self.search.trials + 1)
        else:
            self.search.note_breaking(self.is_settled)
            self._follow(before)

    def _follow(self, before: float) -> None:
        """Nonlinear shifts of phase go as the square of the height."""
        if not self._setup.group.background:
            self.phases = self.phases * (self.search.height / before) ** 2


def _first_height(setup: Setup) -> float:
    assert setup.focusing
    unit = approach.as_at_the_focus(setup, setup.focusing.unit)
    k = mean_wavenumber(unit)
    scale = math.tanh(k * unit.depth) / k
    if setup.group.background:  # Its breakers are no reason to start low.
        return setup.height * _EMBEDDED_GAIN
    height = min(setup.height, scale * (_STEEPEST_LONG if setup.box.line else _STEEPEST_SHORT))
    return min(height, max(_GENTLE * scale, _SCOUT * height))


def find_target(setup: Setup, context: RunContext, saved: Snapshot | None) -> Outcome:
    aim = _Aim(setup, saved)
    while True:
        trial = aim.trial
        run = begun(trial, context.team, saved)
        if _is_final(aim, trial, run, context.part(aim.search.trials, _USUAL_TRIALS)):
            break
        saved = None
    return judged(group_outcome(trial, run, aim.at_focus), aim.search, aim.at_focus)


def _is_final(aim: _Aim, trial: Setup, run: GroupRun, context: RunContext) -> bool:
    """Run a trial, and either finish it or tell the `aim` why not."""
    assert trial.focus
    simulation, search, t = run.simulation, aim.search, trial.focus[2]

    def onset() -> float:
        # A random sea breaks here and there whatever its one crest does.
        found = None if trial.group.background or search.is_spent else run.health.onset
        return found[2] if found else math.inf

    if aim.at_focus is None:
        advance(
            run.simulation, context, aim.save, lambda: onset() < t or _is_past_summit(trial, run)
        )
        if onset() < t:
            aim.note_breaking(onset())
            return False
        if simulation.time < t:
            return True
        span = t + SUMMIT_PERIODS * trial.period * np.array([-1, 1])
        arrival = on_stored_field(trial, run, span, partial(_arrival, trial, search))
        if onset() < arrival.summit.t and arrival.summit.elevation < search.target:
            aim.note_breaking(onset())
            return False
        if not aim.accepts(arrival):
            if simulation.stopped_by and trial.group.survives_breaking:
                return True
            own = onset_of_crest(trial, run, arrival.summit, (trial.start, t))
            is_low = trial.group.background and arrival.summit.elevation < search.target
            if own and is_low and aim.can_start_later(own[2]):
                aim.note_breaking(own[2])
                return False
            is_telling = run.health.rule.is_resolved and not trial.group.background
            aim.note_arrival(arrival, is_telling * run.health.converged_ratio)
            return False
        aim.at_focus = arrival.at_focus
    # A wave that falls short stands for the highest that does not break at all.
    until = math.inf if aim.at_focus < (1 - TOLERANCE) * search.target else -math.inf
    advance(run.simulation, context, aim.save, lambda: onset() < until)
    if onset() < until:
        aim.note_breaking(onset())
        return False
    return True


def _is_past_summit(setup: Setup, run: GroupRun) -> bool:
    assert setup.focus
    moments = np.array([run.simulation.time, run.highest.crest.time])
    now, highest = (moments - setup.focus[2]) / setup.period
    is_falling = highest > -SUMMIT_PERIODS and now > max(highest, 0) + _FALLING
    return now > SUMMIT_PERIODS or (is_falling and not setup.group.background)
