"""Aiming a focused group, so that its crest arrives as high, where and when it was asked.

A trial stops just past the focus. While its waves arrive out of phase, their phases are corrected.
After that the group is only scaled, and moved so that its peak falls on the focus. The trial that
meets the target runs on, and is the result.
"""

import math
from dataclasses import asdict, replace
from functools import partial
from typing import Any, Generic, NamedTuple, TypeVar

import numpy as np

from crestline.arrays import FloatArray
from crestline.nonlinear.group import crests
from crestline.nonlinear.group.crests import PEAK_PERIODS
from crestline.nonlinear.group.layout import GroupLayout
from crestline.nonlinear.search import TOLERANCE, Aim, CrestSearch, Run
from crestline.nonlinear.state import Snapshot
from crestline.waves.box import mean_wavenumber, turn
from crestline.waves.dispersion import angular_frequency, group_velocity, wavenumber
from crestline.waves.field import WaveField
from crestline.waves.focused import local_amplitudes, log_ratio
from crestline.waves.linear import LinearField
from crestline.waves.profiles import Crest

Layout = TypeVar("Layout", bound=GroupLayout)

# A crest that gains more phase than this [rad] on its way has become another wave.
_MOST_PHASE_GAIN = 0.7
# The shortest run to the focus, in periods. Among random waves a steep crest breaks sooner.
_FEWEST_PERIODS, _FEWEST_EMBEDDED = 2, 1
# A long-crested group breaks at about this k a / tanh(k d). Higher ones start when it would.
_BREAKING = 0.33
_RAY_STEPS = 100
# A crest that has been falling for this many periods is past its peak.
_FALLING = 0.08
# The phases at the peak are read through a window of this width, over this interval of time.
_WINDOW_WAVELENGTHS, _INTERVAL_PERIODS = 1.5, 0.02
# Waves are in phase if they add up to this share of what they could. A steep crest is itself
# lopsided, so after the first trial less will do.
_IN_PHASE_AT_FIRST, _IN_PHASE = 0.95, 0.9
_MOST_CORRECTIONS = 2
# A group that is steeper than _GENTLE could break before its phases are known, so its first trial
# has only _FIRST_SHARE of its height. It is never steeper than long or short crests can be.
_GENTLE, _FIRST_SHARE = 0.2, 0.8
_STEEPEST_LONG, _STEEPEST_SHORT = 0.38, 0.6
# Random waves add bound waves of their own to a crest, so it needs this share of the usual height.
_EMBEDDED_SHARE = 0.9
# The peak of a breaking crest among random waves jumps as they grow. So after this many trials the
# crest is aimed this much too high, and is taken as it passes its target. From a fixed start it is
# taken at the time of the focus, since each move in time would make the sea another.
_TRIALS_FOR_A_PEAK, _OVERSHOOT = 2, 1.03
# A background's Hm0 is corrected if it is off by this share, and by no more than this factor.
_HM0_TOLERANCE, _MOST_GAIN = 0.03, 1.2
# These attributes of a `CrestAim` go into its checkpoints under their own names.
_SAVED = ("corrections", "is_settled", "at_focus", "start", "gain", "shift")


class _Arrival(NamedTuple):
    """What a trial did near the focus. At the `peak`, each wave is `lag` [rad] out of phase."""

    at_focus: float
    peak: Crest
    lag: FloatArray
    coherence: float
    background_hm0: float | None


class CrestAim(Aim[Layout], Generic[Layout]):
    """Aims a `layout` at its target. `phases` [rad] are added to those of linear focusing.

    `gain` multiplies the background, so that it has its Hm0 at the time of the focus. `shift` [m]
    moves the box against its own axes. `at_focus` [m] is the elevation of the chosen trial.
    """

    usual_trials = 4

    def __init__(self, layout: Layout) -> None:
        assert layout.target and layout.focus
        self._layout, self._focus, self._bed_phases = layout, layout.focus, bed_phases(layout)
        self.search = CrestSearch(layout.target, _first_height(layout))
        self.phases, self.corrections, self.is_settled = np.zeros(len(layout.waves)), 0, False
        self.start, self.gain, self.shift = first_start(layout), 1.0, [0.0, 0.0]
        self.at_focus: float | None = None

    @property
    def trials(self) -> int:
        return self.search.trials

    @property
    def trial(self) -> Layout:
        phases = self._bed_phases + self.phases
        trial = self._layout.with_height(self.search.height, phases, self.gain)
        x, y = np.subtract(trial.box.centre, self.shift).tolist()
        return replace(trial, start=self.start, box=replace(trial.box, centre=(x, y)))

    def is_enough(self, run: Run[Any]) -> bool:
        if self.is_done:
            # A wave that falls short stands for the highest that does not break at all.
            is_short = self.at_focus and self.at_focus < (1 - TOLERANCE) * self.search.target
            return bool(is_short) and self._onset(run) < math.inf
        moments = np.array([run.simulation.time, run.highest.crest.time])
        now, highest = (moments - self._focus[2]) / self._layout.period
        is_falling = highest > -PEAK_PERIODS and now > max(highest, 0) + _FALLING
        is_past_peak = now > PEAK_PERIODS or (is_falling and not self._layout.background_hs)
        return is_past_peak or self._onset(run) < self._focus[2]

    def note(self, run: Run[Any]) -> bool:
        trial, simulation, t = run.layout, run.simulation, self._focus[2]
        if (onset := self._onset(run)) < t:
            self._note_breaking(onset)
        elif simulation.time < t:
            self.is_done = True  # The run has failed, and its result will say why.
        else:
            span = t + PEAK_PERIODS * trial.period * np.array([-1, 1])
            self._judge(run, crests.on_stored_field(run, span, partial(self._arrival, trial)))
        return self.is_done

    def confirms(self, run: Run[Any]) -> bool:
        if self.is_enough(run):
            self._note_breaking(self._onset(run))
        return self.is_done

    def save(self, snapshot: Snapshot) -> None:
        facts = {key: getattr(self, key) for key in _SAVED}
        snapshot.facts["aim"] = facts | {"search": asdict(self.search)}
        snapshot.arrays["phases"] = self.phases

    def restore(self, snapshot: Snapshot) -> None:
        facts = dict(snapshot.facts["aim"])
        self.search, self.phases = CrestSearch(**facts.pop("search")), snapshot.arrays["phases"]
        vars(self).update(facts)
        self.is_done = self.at_focus is not None

    def _onset(self, run: Run[Any]) -> float:
        """When the group broke [s]. A random sea breaks here and there, so that does not count."""
        return math.inf if self._layout.background_hs or self.search.is_spent else run.onset_time

    def _arrival(self, trial: Layout, field: WaveField) -> _Arrival:
        assert trial.focusing
        unit, at_focus = trial.unit_at_focus, float(field.elevation(*self._focus))
        hm0 = crests.background_hm0(trial, field) if trial.background_hs else None
        if not hm0 or self.trials < _TRIALS_FOR_A_PEAK:
            peak = crests.focused_peak(trial, field)
        elif _moves_whole(trial):
            peak = _passing(crests.crest_path(trial, field), self.search.target, self._focus[2])
        else:
            peak = crests.focused_peak(trial, field, periods=0)
        if _moves_whole(trial):
            return _Arrival(at_focus, peak, np.zeros(len(unit)), 1.0, hm0)

        interval = _INTERVAL_PERIODS * trial.period
        there = np.array([peak.x, peak.y, min(peak.t, field.window[1] - interval)])
        view = _WINDOW_WAVELENGTHS * (math.tau / mean_wavenumber(unit)), interval
        linear = LinearField(trial.at_focus_depth(trial.focusing.waves(trial.height)))
        wanted = local_amplitudes(linear, unit, trial.box, np.array(self._focus), *view)
        lag = log_ratio(wanted, local_amplitudes(field, unit, trial.box, there, *view)).imag
        coherence = abs(np.abs(unit.amplitude) @ np.exp(1j * lag))
        return _Arrival(at_focus, peak, lag, coherence, hm0)

    def _judge(self, run: Run[Any], arrival: _Arrival) -> None:
        """Choose a trial that got past the focus, or correct the group by it."""
        trial, health, onset = run.layout, run.simulation.health, self._onset(run)
        is_low = arrival.peak.elevation < self.search.target
        if is_low and onset < arrival.peak.t:
            self._note_breaking(onset)
        elif self._accepts(arrival):
            self.at_focus, self.is_done = arrival.at_focus, True
        elif run.simulation.stopped_by and trial.method.dissipates:
            self.is_done = True  # The run has diverged, and its result will say so.
        else:
            own = crests.onset_of_crest(run, arrival.peak, (trial.start, self._focus[2]))
            if own and is_low and trial.background_hs and self._can_start_later(own[2]):
                self._note_breaking(own[2])
            else:
                is_telling = health.rule.is_resolved and not trial.background_hs
                self._note_arrival(arrival, is_telling * health.converged_ratio)

    def _gain_for(self, arrival: _Arrival) -> float:
        """The background's gain that would bring its Hm0 at the focus to the one asked for."""
        hm0, asked = arrival.background_hm0, self._layout.background_hs
        if not (hm0 and asked) or self._layout.bed or abs(hm0 / asked - 1) < _HM0_TOLERANCE:
            return self.gain
        return min(max(self.gain * asked / hm0, 1 / _MOST_GAIN), _MOST_GAIN)

    def _accepts(self, arrival: _Arrival) -> bool:
        search, top = self.search, arrival.peak.elevation
        is_placed = top - arrival.at_focus < TOLERANCE * top
        if self._gain_for(arrival) != self.gain and not search.is_spent:
            return False
        if max(abs(crest / search.target - 1) for crest in (top, arrival.at_focus)) < TOLERANCE:
            return True
        return search.is_spent or (is_placed and top < search.target and search.is_at_limit)

    def _note_arrival(self, arrival: _Arrival, speed_ratio: float) -> None:
        layout, search, before = self._layout, self.search, self.search.height
        (x, y, t), top = np.subtract(arrival.peak[:3], self._focus), arrival.peak.elevation
        along, across = turn((x, y), -layout.box.heading)
        x, y = turn((along, across * (not layout.box.symmetric)), layout.box.heading)
        waves = layout.at_focus_depth(layout.waves)
        self.phases = self.phases + waves.kx * x + waves.ky * y - waves.apparent_omega * t
        if _moves_whole(layout):
            self.start -= t
            self.shift = [self.shift[0] + along, self.shift[1] + across * (not layout.box.line)]
            if abs(top / search.target - 1) < TOLERANCE:
                top = search.target  # The height stays, so that the next trial repeats this one.
            elif top < search.target and search.trials >= _TRIALS_FOR_A_PEAK:
                top /= _OVERSHOOT
        enough = _IN_PHASE if search.trials else _IN_PHASE_AT_FIRST
        is_focused = arrival.coherence > enough or self.corrections >= _MOST_CORRECTIONS
        if not is_focused:
            self.phases, self.corrections = self.phases + arrival.lag, self.corrections + 1
        gain, self.gain = self.gain, self._gain_for(arrival)
        search.note_crest(top, is_focused and gain == self.gain, speed_ratio)
        self.is_settled = True
        self._rescale_phases(before)

    def _can_start_later(self, onset: float) -> bool:
        """Whether a later start would leave out a breaker on the way, at the time `onset` [s]."""
        reach = PEAK_PERIODS * self._layout.period
        return onset < self._focus[2] - reach and self.start < _latest_start(self._layout) - reach

    def _note_breaking(self, onset: float) -> None:
        """Start later if the breaker at `onset` [s] came on the way. If not, lower the group."""
        before, t, latest = self.search.height, self._focus[2], _latest_start(self._layout)
        self.at_focus, self.is_done = None, False
        if self._can_start_later(onset):
            kept = 0.0 if self._layout.background_hs else math.sqrt((t - latest) / (t - self.start))
            self.phases, self.start, self.corrections = kept * self.phases, latest, 0
            self.search = CrestSearch(self.search.target, before, trials=self.trials + 1)
        else:
            self.search.note_breaking(self.is_settled)
            self._rescale_phases(before)

    def _rescale_phases(self, before: float) -> None:
        """Nonlinear shifts of phase go as the square of the height, which was `before` [m]."""
        if not self._layout.background_hs:
            self.phases = self.phases * (self.search.height / before) ** 2


def first_start(layout: GroupLayout) -> float:
    """The usual start [s], or a later one if the group would be steep for too long to be aimed.

    Long crests in shallow water hardly disperse. Given time they part into solitary waves, which
    break on the way or pass the focus one by one. A steep random sea, in any depth, loses its
    phases and its height.
    """
    assert layout.focus
    t, latest = layout.focus[2], _latest_start(layout)
    if latest == layout.start:
        return latest
    gains = _phase_gains(layout, round((t - layout.start) / layout.period))
    start = t - int(np.sum(gains <= _MOST_PHASE_GAIN)) * layout.period
    return max(layout.start, min(start, latest))


def bed_phases(layout: GroupLayout) -> FloatArray:
    """The phases [rad] that make up for what each wave loses to the bed, along a straight ray."""
    waves, phases = layout.waves, np.zeros(len(layout.waves))
    if not (layout.bed and layout.focus):
        return phases
    step = (layout.focus[2] - layout.start) / _RAY_STEPS
    back = -np.column_stack([waves.kx, waves.ky]) / waves.k[:, None]
    distance = stride = np.zeros(len(waves))
    for _ in range(_RAY_STEPS):
        places = layout.focus[:2] + back * (distance + stride / 2)[:, None]
        depth = layout.bed.depth_at(*layout.box.to_local(places).T)
        kd = wavenumber(waves.omega * np.sqrt(depth), 1.0)
        stride = step * group_velocity(kd, 1.0) * np.sqrt(depth)
        phases, distance = phases - (kd / depth - waves.k) * stride, distance + stride
    return phases


def _is_free_to_start(layout: GroupLayout) -> bool:
    """Whether the start may move. Over a bed it may not, as the waves must start in their depth."""
    return not (layout.start_is_fixed or layout.bed)


def _latest_start(layout: GroupLayout) -> float:
    """The latest time [s] at which the group may start."""
    if not (layout.focus and _is_free_to_start(layout)):
        return layout.start
    periods = _FEWEST_EMBEDDED if layout.background_hs else _FEWEST_PERIODS
    return max(layout.start, layout.focus[2] - periods * layout.period)


def _moves_whole(layout: GroupLayout) -> bool:
    """Whether the start and the box move with the peak, so that a trial can repeat the last.

    A random sea needs that, since its breakers change even with where the grid's points lie.
    """
    return bool(layout.background_hs) and _is_free_to_start(layout)


def _phase_gains(layout: GroupLayout, periods: int) -> FloatArray:
    """The phase [rad] that the crest gains from 1, 2... periods back, beyond what a search undoes.

    It is Stokes's correction to the speed, for the height of the linear envelope. A search undoes
    the deep-water part for a lone group, but not for the random waves of a background.
    """
    assert layout.focusing
    unit, k = layout.focusing.unit, mean_wavenumber(layout.focusing.unit)
    share, depth_factor = np.abs(unit.amplitude), math.tanh(k * unit.depth)
    vectors = np.array([unit.kx, unit.ky])
    velocity = vectors @ (share * group_velocity(unit.k, unit.depth) / unit.k)
    speeds = np.linspace(0.5, 1.5, 11)[:, None]
    onward = np.exp(1j * (speeds * (velocity @ vectors) - unit.omega) * layout.period)
    envelope = np.array([np.abs(onward**n @ share).max() for n in range(periods + 1)])
    random = 2 * np.linalg.norm(layout.focusing.background)
    amplitude = np.hypot(
        envelope * min(layout.height, _BREAKING * depth_factor / k),
        random * np.sqrt(1 - np.minimum(envelope, 1) ** 2),
    )
    stokes = (9 / depth_factor**4 - 10 / depth_factor**2 + 9) / 16
    excess = (k * amplitude) ** 2 * (stokes - 1 / 2) + (k * random) ** 2 / 2
    turned = angular_frequency(k, unit.depth) * layout.period
    return turned * np.cumsum(excess[1:] + excess[:-1]) / 2


def _first_height(layout: GroupLayout) -> float:
    """The linear crest [m] of the first trial."""
    if layout.background_hs:  # Its breakers are no reason to start low.
        return layout.height * _EMBEDDED_SHARE
    k = mean_wavenumber(layout.unit_at_focus)
    scale = math.tanh(k * layout.unit_at_focus.depth) / k
    height = min(layout.height, scale * (_STEEPEST_LONG if layout.box.line else _STEEPEST_SHORT))
    return min(height, max(_GENTLE * scale, _FIRST_SHARE * height))


def _passing(path: list[Crest], height: float, time: float) -> Crest:
    """Where a crest's `path` passes a `height` [m] nearest to a `time` [s], or else its peak."""
    places = np.array(path)
    excess = places[:, 3] - height
    before = np.flatnonzero(excess[:-1] * excess[1:] < 0)
    if not len(before) or excess.max() < TOLERANCE * height:
        return path[excess.argmax()]
    n = before[np.abs(places[before, 2] - time).argmin()]
    return Crest(*places[n] + (places[n + 1] - places[n]) * excess[n] / (excess[n] - excess[n + 1]))
