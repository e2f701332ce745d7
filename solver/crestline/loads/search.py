"""The search for the largest loads of a whole run, which groups, seas and tanks share.

A quick estimate (`screening.py`) ranks the waves, and only the few that could be the worst are
loaded exactly. A failure here is recorded against its structure, so that the run keeps its waves.
"""

import math
import re
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field, replace
from typing import Any, NamedTuple

import numpy as np

from crestline.arrays import FloatArray
from crestline.errors import CrestlineError
from crestline.loads import history
from crestline.loads.assembly import Method, even_times, structure_loads, with_standards
from crestline.loads.history import Loads
from crestline.loads.screening import Screen, peaks_of
from crestline.loads.slam import Onset
from crestline.loads.structure import DepthAt, Structure
from crestline.parallel.team import Team
from crestline.waves.field import WaveField

Span = tuple[float, float]  # The first and the last time [s].

# A breaker can strike a member for this many periods after its onset.
BREAKER_PERIODS = 1.0
_SCREENED_A_PERIOD = 24
# The periods loaded on either side of a peak: for the worst wave, and for a trial of another.
_HISTORY, _TRIAL = 1.0, 0.3
# A wave is tried if it would be the worst, were its estimate too low by this factor.
_MARGIN = 1.25
# A trial starts with this many instants, which can miss the peak by this factor.
_ROUGH_INSTANTS, _ROUGH_MARGIN = 13, 1.1


@dataclass
class Candidate:
    """A wave that may give the largest load, at about a `time` [s].

    `flow()` gives a field that holds round that time, of which only the `window` is used.
    `estimate` is the screen's shear and moment, with 0 for one that does not peak then. A wave
    without an estimate is always loaded. `source` says where to find the wave again, as in
    {"record": 3}. `report` is called with the wave's own largest loads, over its full history.
    """

    time: float
    flow: Callable[[], WaveField]
    estimate: Sequence[float] | None = None
    onsets: Sequence[Onset] = ()
    window: Span = (-math.inf, math.inf)
    source: dict[str, Any] = field(default_factory=dict)
    report: Callable[[dict[str, float]], None] | None = None


class WorstLoads(NamedTuple):
    """One structure's `largest` loads, their full `summary`, and the worst wave's histories."""

    largest: dict[str, Any]
    summary: dict[str, Any]
    arrays: dict[str, FloatArray]


# For each structure, its worst loads or the reason why they could not be found.
Findings = list[WorstLoads | str]


class LoadSearch:
    """Finds the largest loads on each of the `structures`, in waves of a typical `period` [s].

    `screens` and `failures` are keyed by a structure's number. An exception may stand in for a
    structure that could not be read, so the `names` are given apart.
    """

    def __init__(
        self,
        structures: Sequence[Structure | Exception],
        period: float,
        depth_at: DepthAt,
        names: Sequence[str],
    ) -> None:
        self.period, self.names = period, names
        self.screens: dict[int, Screen] = {}
        self.failures: dict[int, str] = {}
        for number, structure in enumerate(structures):
            with self.guarding(number):
                if isinstance(structure, Exception):
                    raise structure
                self.screens[number] = Screen(structure, period, depth_at)

    @contextmanager
    def guarding(self, number: int) -> Iterator[None]:
        """Record any exception in this block as the failure of one structure, and go on."""
        try:
            yield
        except Exception as error:
            self.failures.setdefault(number, reason(error))

    def share_failures(self, team: Team) -> None:
        for theirs in team.gather(self.failures):
            self.failures = theirs | self.failures

    def among(
        self, candidates: Callable[[int], Iterable[Candidate]], searched: Span, method: Method
    ) -> Findings:
        """The worst of each structure's `candidates`, picked from the `searched` times."""
        found: dict[int, WorstLoads] = {}
        for number, screen in self.screens.items():
            if number not in self.failures:
                with self.guarding(number):
                    search = _Search(screen.structure, self.period, method)
                    found[number] = search.among(candidates(number), searched)
        return [found.get(number) or self.failures[number] for number in range(len(self.names))]

    def in_field(
        self, flow: WaveField, window: Span, onsets: Sequence[Onset], method: Method
    ) -> Findings:
        """The worst loads within a `window` of a field that is known throughout it."""
        samples = math.ceil(np.ptp(window) / self.period * _SCREENED_A_PERIOD) + 2
        times = np.linspace(*window, samples)

        def candidates(number: int) -> list[Candidate]:
            estimate = self.screens[number].in_field(flow, times)
            peaks = peaks_of(estimate, _SCREENED_A_PERIOD)
            waves = [(times[n], estimate[:2, n].tolist()) for n in peaks]
            waves += [(times[estimate[2].argmax()], None)]
            waves += [(t, None) for _, _, t in onsets if window[0] <= t <= window[1]]
            return [Candidate(t, lambda: flow, size, onsets, window) for t, size in waves]

        return self.among(candidates, window, method)


def reason(error: Exception) -> str:
    """What to tell the user of any failure."""
    return str(error) if isinstance(error, CrestlineError) else f"{type(error).__name__}: {error}"


class _Trial(NamedTuple):
    """The exact loads of one candidate, over a `span` of time [s]."""

    candidate: Candidate
    span: Span
    loads: Loads


class _Search:
    """Finds the largest loads on one `structure`, in waves of a typical `period` [s]."""

    def __init__(self, structure: "Structure", period: float, method: Method) -> None:
        self._structure, self._period, self._method = structure, period, method
        self._trials: list[_Trial] = []
        self._passed_over: list[_Trial] = []  # Loaded at a few instants, and found harmless.
        self._candidates: Sequence[Candidate] = ()
        self._flow: tuple[Candidate, WaveField] | None = None

    def among(self, candidates: Iterable[Candidate], searched: Span) -> WorstLoads:
        """Load the candidates in the order of their estimates, while one could be the worst."""
        self._candidates = sorted(candidates, key=lambda c: [*(c.estimate or ())], reverse=True)
        first, *others = self._candidates
        full, omissions = self._load(first, _HISTORY), []
        for candidate in filter(self._may_be_worse, others):
            try:
                if candidate.estimate is None or self._is_roughly_as_bad(candidate):
                    self._load(candidate, _HISTORY if candidate.report else _TRIAL)
            except CrestlineError as error:
                omissions.append(
                    f"The loads on {self._structure.source} leave out the wave at t = "
                    f"{candidate.time:.4g} s, which may give more. {error}"
                )
        if (shear := self._worst("base_shear_n")) is not full and not shear.candidate.report:
            self._trials = [trial for trial in self._trials if trial is not shear]
            shear = self._load(shear.candidate, _HISTORY)
        moment = self._worst("overturning_moment_nm")
        flow = self._field(shear.candidate)
        try:
            loads = with_standards(shear.loads, flow, replace(self._method, compare=True))
        except Exception as error:
            loads = shear.loads
            omissions.append(f"The standards' waves are left out. {reason(error)}")

        # Each figure is the largest of all the waves, and the history is that of the worst shear.
        summary = loads.summary
        for trial in self._trials:
            _raise_to(summary, trial.loads)
        highest = max(self._trials, key=lambda trial: trial.loads.elevation.max())
        warned = [highest.loads, loads, *(t.loads for t in self._trials if t.loads.force.any())]
        kinds: dict[str, str] = {}  # Warnings that differ only in their figures are given once.
        for warning in (warning for each in warned for warning in each.warnings):
            kinds.setdefault(re.sub(r"[-\d.]+", "", warning), warning)
        summary["warnings"] = [*kinds.values(), *omissions]
        sources = {f"loads_{key}": value for key, value in shear.candidate.source.items()}
        sources |= {f"overturning_moment_{k}": v for k, v in moment.candidate.source.items()}
        summary |= sources | {"waves_loaded": len(self._trials), "searched_s": list(searched)}
        largest = {key: summary[key] for key in loads.largest()} | sources
        if target := summary.get("target_wave"):
            keys = "base_shear_n", "overturning_moment_nm", "crest_m"
            largest |= {f"target_wave_{key}": target[key] for key in keys}
        return WorstLoads(largest, summary, history.load_arrays(loads, flow))

    def _worst(self, key: str) -> _Trial:
        return max(self._trials, key=lambda trial: trial.loads.largest()[key])

    def _may_be_worse(self, candidate: Candidate) -> bool:
        seen = self._trials + (self._passed_over if candidate.estimate else [])
        if any(self._covers(trial, candidate) for trial in seen):
            return False
        if candidate.estimate is None:
            return True
        for row, estimate in enumerate(candidate.estimate):
            gains = self._gains(row) or [math.inf]
            gain = max(_MARGIN * float(np.mean(gains)), *gains)
            if estimate and gain * estimate > self._largest[row]:
                return True
        return False

    def _gains(self, row: int) -> list[float]:
        """The true shear (`row` 0) or moment (1) of each wave loaded so far, over its estimate."""
        gains = []
        for trial in self._trials + self._passed_over:
            inside = (each.estimate for each in self._candidates if self._covers(trial, each))
            if estimate := max((each[row] for each in inside if each), default=0):
                gains.append(_sizes(trial.loads)[row] / estimate)
        return [gain for gain in gains if gain]

    @property
    def _largest(self) -> FloatArray:
        return np.max([_sizes(trial.loads) for trial in self._trials], axis=0)

    def _is_roughly_as_bad(self, candidate: Candidate) -> bool:
        span = self._span(candidate, _TRIAL)
        times = np.linspace(*self._within(candidate, *span), _ROUGH_INSTANTS)
        rough = self._loads_at(candidate, times)
        if (_ROUGH_MARGIN * _sizes(rough) >= self._largest).any():
            return True
        self._passed_over.append(_Trial(candidate, span, rough))
        return False

    def _covers(self, trial: _Trial, candidate: Candidate) -> bool:
        (first, last), near = trial.span, _TRIAL / 2 * self._period
        is_within = first + near <= candidate.time <= last - near
        return is_within and trial.candidate.source == candidate.source

    def _field(self, candidate: Candidate) -> WaveField:
        """The candidate's flow. Only the last is kept, since a simulated one holds much memory."""
        if not (self._flow and self._flow[0] is candidate):
            self._flow = candidate, candidate.flow()
        return self._flow[1]

    def _span(self, candidate: Candidate, periods: float) -> Span:
        return candidate.time - periods * self._period, candidate.time + periods * self._period

    def _within(self, candidate: Candidate, first: float, last: float) -> Span:
        """The part of a span [s] in which the wave's flow is known."""
        starts, ends = zip(self._field(candidate).window, candidate.window, strict=True)
        return max(first, *starts), min(last, *ends)

    def _loads_at(
        self, candidate: Candidate, times: FloatArray, onsets: Sequence[Onset] = ()
    ) -> Loads:
        flow, times = self._field(candidate), np.unique(times)
        method = Method(acceleration=self._method.acceleration)
        return structure_loads(flow, self._structure, times, self._period, method, onsets)

    def _load(self, candidate: Candidate, periods: float) -> _Trial:
        """Load a wave for `periods` either side of its time, and until its breakers are past."""
        first, last = span = self._span(candidate, periods)
        life = BREAKER_PERIODS * self._period
        onsets = [onset for onset in candidate.onsets if first - life <= onset[2] <= last]
        last = max([last, *(onset[2] + life for onset in onsets)])
        times = even_times(*self._within(candidate, first, last), self._period)
        loads = self._loads_at(candidate, times, onsets)
        if candidate.report:
            candidate.report(loads.largest())
        self._trials.append(_Trial(candidate, span, loads))
        return self._trials[-1]


def _sizes(loads: Loads) -> FloatArray:
    """The largest shear and moment without slam, which no estimate holds."""
    largest = loads.largest(without=("slam",))
    return np.array([largest["base_shear_n"], largest["overturning_moment_nm"]])


def _raise_to(summary: dict[str, Any], loads: Loads) -> None:
    """Raise each of the largest values in a `summary` of loads to that of other `loads`."""
    other = loads.summary
    if other["without_slam"] and not summary["without_slam"]:
        summary["without_slam"] = {key: summary[key] for key in other["without_slam"]}
    other["without_slam"] = loads.largest(without=("slam",))
    groups = [(summary[key], other[key]) for key in ("morison", "without_slam") if summary[key]]
    for own, theirs in [(summary, other), *groups]:
        for load, unit in (("base_shear", "n"), ("overturning_moment", "nm")):
            if theirs[f"{load}_{unit}"] > own[f"{load}_{unit}"]:
                own.update({key: theirs[key] for key in (f"{load}_{unit}", f"{load}_t_s")})
    for key in ("vertical_force_n", "crest_at_structure_m"):
        summary[key] = max(summary[key], other[key])
