"""The `structure` key, which every kind of case shares: the largest loads of a whole run.

A quick estimate (`loads/screening.py`) ranks the waves, and only the few that could be the worst
are loaded exactly. Nothing that goes wrong here may cost a case its waves.
"""

import math
import re
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any, Literal, NamedTuple

import numpy as np
from pydantic import BeforeValidator

from crestline.arrays import FloatArray
from crestline.cases.case import UserFile
from crestline.errors import CrestlineError, InputError
from crestline.files.results.store import Variable
from crestline.parallel.team import Team
from crestline.waves.field import WaveField

if TYPE_CHECKING:
    from crestline.loads.history import Loads
    from crestline.loads.screening import Screen
    from crestline.loads.structure import Structure

StructureKey = Annotated[
    list[UserFile] | None,
    BeforeValidator(lambda given: [given] if isinstance(given, str | Path) else given),
]
Acceleration = Literal["total", "local"]
DepthAt = Callable[[FloatArray, FloatArray], FloatArray]
Onset = tuple[float, float, float]  # x [m], y [m] and t [s] at which a crest starts to break

SAMPLES_A_PERIOD = 24
# In periods either side of its peak: the stored history of the worst wave, and a trial of another.
_HISTORY, _TRIAL = 1.0, 0.3
# A breaker may strike for so many periods after its onset.
BREAKER_PERIODS = 1.0
# A wave is loaded if it would be the worst with its estimate this much lower than is usual.
_MARGIN = 1.25
# It is first loaded at so few instants of its trial, which may miss its peak by this factor.
_ROUGH_INSTANTS, _ROUGH_MARGIN = 13, 1.1


class StructureOutcome(NamedTuple):
    """What the structures add to a case's `Outcome`."""

    summary: dict[str, Any]
    variables: dict[str, Variable]
    attributes: dict[str, Any]
    warnings: list[str]


@dataclass
class Candidate:
    """A wave that may give the largest load, at about a `time` [s].

    `flow()` gives a field that holds round that time, within a `window` [s] if it has none of its
    own. `estimate` is the screen's shear and moment, or 0 for one that does not peak then. A wave
    without any is loaded in any case.
    `source` says where the wave is to be found again, as in {"record": 3}. One that can `tell`
    its own largest loads is loaded for as long as the worst wave is.
    """

    time: float
    flow: Callable[[], WaveField]
    estimate: Sequence[float] | None = None
    onsets: Sequence[Onset] = ()
    window: tuple[float, float] = (-math.inf, math.inf)
    source: dict[str, Any] = field(default_factory=dict)
    tell: Callable[[dict[str, float]], None] | None = None


def paths(key: Sequence[Path] | None) -> list[Path]:
    return list(key or ())


def _depth_at(depth: float | DepthAt) -> DepthAt:
    return depth if callable(depth) else lambda x, _: np.full(np.shape(x), depth)


def check(
    files: Sequence[Path],
    depth: float | DepthAt,
    inside: Callable[[FloatArray, FloatArray], None] | None = None,
) -> list["Structure"]:
    """Read the structures, and refuse any that is under the bed or that `inside` refuses."""
    if not files:
        return []
    from crestline.files.read.structures import read_structure
    from crestline.loads.structure import check_placing

    structures = [read_structure(path) for path in files]
    for structure in structures:
        check_placing(structure, _depth_at(depth))
        try:
            if inside:
                inside(*structure.joints[:2])
        except InputError as error:
            raise InputError(f"{structure.source}: {error}") from None
    return structures


def seconds(structures: Sequence["Structure"], modes: float, periods: float) -> float:
    """A rough forecast of CPU time, in a field of so many `modes` over so many `periods`."""
    points = (min(20 + 6 * len(structure), 50) for structure in structures)
    return sum(1.5 + 2e-6 * modes * periods * count for count in points)


def reason(error: Exception) -> str:
    """What to tell the user of any failure."""
    return str(error) if isinstance(error, CrestlineError) else f"{type(error).__name__}: {error}"


class Screens:
    """The screen of each structure in `files`, or the `failures` that left one without.

    `period` [s] is a typical one. The leader reads the files, so that all ranks of a team agree.
    """

    def __init__(
        self, files: Sequence[Path], period: float, depth: float | DepthAt, team: Team | None = None
    ) -> None:
        def screen(path: Path) -> "Screen | str":
            from crestline.files.read.structures import read_structure
            from crestline.loads.screening import Screen

            try:
                structure = read_structure(path)
                structure.source = path.name
                return Screen(structure, period, _depth_at(depth))
            except Exception as error:
                return reason(error)

        found = (team or Team()).lead(lambda: {path: screen(path) for path in files})
        self.files, self.period = files, period
        self.screens = {path: each for path, each in found.items() if not isinstance(each, str)}
        self.failures = {path: each for path, each in found.items() if isinstance(each, str)}

    @contextmanager
    def guarding(self, path: Path) -> Iterator[None]:
        """Note any failure in this block as that of one structure's loads, and go on."""
        try:
            yield
        except Exception as error:
            self.failures.setdefault(path, reason(error))

    def share_failures(self, team: Team) -> None:
        for theirs in team.gather(self.failures):
            self.failures = theirs | self.failures

    def named(self, path: Path, values: dict[str, Any]) -> dict[str, Any]:
        """The first structure takes a summary's plain keys. Of several, each also has its own."""
        prefixes = [""] * (path == self.files[0]) + [f"{path.stem}_"] * (len(self.files) > 1)
        return {prefix + key: value for key, value in values.items() for prefix in prefixes}

    def outcome(
        self,
        candidates: Callable[[Path], Sequence[Candidate]],
        searched: tuple[float, float],
        **method: Any,
    ) -> StructureOutcome:
        """The largest loads among each structure's `candidates`, from the times `searched` [s].

        `method` holds arguments of `loads.assembly.Method`.
        """
        from crestline.files.results.parts import load_variables

        outcome = StructureOutcome({}, {}, {}, [])
        for path in self.files:
            with self.guarding(path):
                if path not in self.failures:
                    search = _Search(self.screens[path].structure, self.period, method)
                    largest, summary, arrays = search.among(candidates(path))
                    variables = load_variables(arrays, len(outcome.attributes.get("loads", [])))
            if path in self.failures:
                said = [f"The loads on {path.name} are left out. {self.failures[path]}"]
                largest = {"loads_error": said[0]}
            else:
                outcome.variables.update(variables)
                summary["searched_s"], said = list(searched), summary["warnings"]
                outcome.attributes.setdefault("loads", []).append(summary)
            outcome.summary.update(self.named(path, largest))
            outcome.warnings.extend(each for each in said if each not in outcome.warnings)
        return outcome


class _Trial(NamedTuple):
    candidate: Candidate
    span: tuple[float, float]
    loads: "Loads"


class _Search:
    """Finds the largest loads on one `structure`, in waves of a typical `period` [s]."""

    def __init__(self, structure: "Structure", period: float, method: dict[str, Any]) -> None:
        self._structure, self._period, self._method = structure, period, method
        self._trials: list[_Trial] = []
        self._passed_over: list[_Trial] = []  # These were loaded only roughly.
        self._candidates: Sequence[Candidate] = ()
        self._flow: tuple[Candidate, WaveField] | None = None

    def among(
        self, candidates: Sequence[Candidate]
    ) -> tuple[dict[str, Any], dict[str, Any], dict[str, FloatArray]]:
        """The rows for the case's summary, and the summary and the arrays that are stored."""
        from crestline.loads.assembly import Method, with_standards
        from crestline.loads.history import load_arrays

        self._candidates = sorted(candidates, key=lambda c: [*(c.estimate or ())], reverse=True)
        first, *others = self._candidates
        full, doubts = self._load(first, _HISTORY), []
        for candidate in filter(self._may_be_worse, others):
            try:
                if candidate.estimate is None or self._is_roughly_as_bad(candidate):
                    self._load(candidate, _HISTORY if candidate.tell else _TRIAL)
            except CrestlineError as error:
                doubts.append(
                    f"The loads on {self._structure.source} leave out the wave at t = "
                    f"{candidate.time:.4g} s, which may give more. {error}"
                )
        if (shear := self._worst("base_shear_n")) is not full and not shear.candidate.tell:
            self._trials = [trial for trial in self._trials if trial is not shear]
            shear = self._load(shear.candidate, _HISTORY)
        moment = self._worst("overturning_moment_nm")
        flow = self._field(shear.candidate)
        try:
            loads = with_standards(shear.loads, flow, Method(compare=True, **self._method))
        except Exception as error:
            loads = shear.loads
            doubts.append(f"The standards' waves are left out. {reason(error)}")

        # Each figure is the largest of all the waves, and the history is that of the worst shear.
        summary = loads.summary
        for trial in self._trials:
            _raise_to(summary, trial.loads)
        highest = max(self._trials, key=lambda trial: trial.loads.elevation.max())
        said = [highest.loads, loads, *(t.loads for t in self._trials if t.loads.force.any())]
        kinds: dict[str, str] = {}  # Warnings that differ only in their figures are given once.
        for warning in (warning for each in said for warning in each.warnings):
            kinds.setdefault(re.sub(r"[-\d.]+", "", warning), warning)
        summary["warnings"] = [*kinds.values(), *doubts]
        sources = {f"loads_{key}": value for key, value in shear.candidate.source.items()}
        sources |= {f"overturning_moment_{k}": v for k, v in moment.candidate.source.items()}
        summary |= sources | {"waves_loaded": len(self._trials)}
        largest = {key: summary[key] for key in loads.largest()} | sources
        if target := summary.get("target_wave"):
            keys = "base_shear_n", "overturning_moment_nm", "crest_m"
            largest |= {f"target_wave_{key}": target[key] for key in keys}
        return largest, summary, load_arrays(loads, flow)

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
        """Only the last field is kept, since a simulated one holds much memory."""
        if not (self._flow and self._flow[0] is candidate):
            self._flow = candidate, candidate.flow()
        return self._flow[1]

    def _span(self, candidate: Candidate, periods: float) -> tuple[float, float]:
        return candidate.time - periods * self._period, candidate.time + periods * self._period

    def _within(self, candidate: Candidate, first: float, last: float) -> tuple[float, float]:
        """The part of a span [s] in which the wave's flow is known."""
        starts, ends = zip(self._field(candidate).window, candidate.window, strict=True)
        return max(first, *starts), min(last, *ends)

    def _loads_at(
        self, candidate: Candidate, times: FloatArray, onsets: Sequence[Onset] = ()
    ) -> "Loads":
        from crestline.loads.assembly import Method, structure_loads

        flow, method = (
            self._field(candidate),
            Method(acceleration=self._method.get("acceleration", "total")),
        )
        return structure_loads(
            flow, self._structure, np.unique(times), self._period, method, onsets
        )

    def _load(self, candidate: Candidate, periods: float) -> _Trial:
        """The loads so many `periods` either side of a wave, and on until its breakers are past."""
        from crestline.loads.assembly import even_times

        first, last = span = self._span(candidate, periods)
        life = BREAKER_PERIODS * self._period
        onsets = [onset for onset in candidate.onsets if first - life <= onset[2] <= last]
        last = max([last, *(onset[2] + life for onset in onsets)])
        times = even_times(*self._within(candidate, first, last), self._period)
        loads = self._loads_at(candidate, times, onsets)
        if candidate.tell:
            candidate.tell(loads.largest())
        self._trials.append(_Trial(candidate, span, loads))
        return self._trials[-1]


def _sizes(loads: "Loads") -> FloatArray:
    """The largest shear and moment without slam, which no estimate holds."""
    largest = loads.largest(without=("slam",))
    return np.array([largest["base_shear_n"], largest["overturning_moment_nm"]])


def _raise_to(summary: dict[str, Any], loads: "Loads") -> None:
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


def structure_outcome(
    files: Sequence[Path],
    flow: WaveField,
    period: float,
    window: tuple[float, float],
    breaking: Sequence[Onset] = (),
    **method: Any,
) -> StructureOutcome:
    """The largest loads within a `window` [s] of a field that is at hand throughout."""
    if not files:
        return StructureOutcome({}, {}, {}, [])
    from crestline.loads.screening import peaks_of

    screens = Screens(files, period, flow.depth_at)
    times = np.linspace(*window, math.ceil(np.ptp(window) / period * SAMPLES_A_PERIOD) + 2)

    def candidates(path: Path) -> list[Candidate]:
        estimate = screens.screens[path].in_field(flow, times)
        waves = [(times[n], estimate[:2, n].tolist()) for n in peaks_of(estimate, SAMPLES_A_PERIOD)]
        waves += [(times[estimate[2].argmax()], None)]
        waves += [(t, None) for _, _, t in breaking if window[0] <= t <= window[1]]
        return [Candidate(t, lambda: flow, size, breaking, window) for t, size in waves]

    return screens.outcome(candidates, window, **method)
