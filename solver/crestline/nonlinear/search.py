"""Searches over repeated runs, such as for the breaking limit or for a crest of a given height.

An `Aim` says which trial to run next, and when it is done. `cases.running.search` is the one loop
that runs the trials of every aim.
"""

import math
from abc import ABC, abstractmethod
from dataclasses import dataclass, field
from typing import Any, Generic, NamedTuple, TypeVar

from crestline.nonlinear.monitors.archive import Archive
from crestline.nonlinear.monitors.crests import HighestCrest
from crestline.nonlinear.monitors.gauges import Gauges
from crestline.nonlinear.readings import SPEED_RATIO
from crestline.nonlinear.simulation import Simulation
from crestline.nonlinear.state import Snapshot

Layout = TypeVar("Layout")
Trial = TypeVar("Trial")

# A crest meets its target if it is within this share of it.
TOLERANCE = 0.007
# The breaking limit is bracketed this closely: when it is sought, and when it blocks a target.
_LIMIT_WIDTH, _TARGET_WIDTH = 0.01, 0.02
# Until the limit is bracketed, amplitudes change by this factor. Past the second, there is none.
_WIDENING, _FURTHEST = 1.25, 50
_MOST_TRIALS = 16
# The crest grows as a power of the linear height. That power rises with the ratio of the two.
_POWER_PER_GAIN, _POWERS = 2.5, (0.8, 2.2)
# The height falls by the first factor after a breaker, and never rises by more than the second.
_RETREAT, _LONGEST_STRIDE = 0.88, 1.5
# A crest with a speed ratio above _SHARP breaks once its height has grown by about _ROOM times
# what that ratio lacks of the breaking threshold.
_SHARP, _ROOM = 0.5, 0.45


@dataclass(frozen=True)
class Run(Generic[Layout]):
    """The simulation of a group's or a tank's `layout`, with the monitors that both have."""

    layout: Layout
    simulation: Simulation
    archive: Archive
    gauges: Gauges
    highest: HighestCrest

    @property
    def onset_time(self) -> float:
        """When the waves first broke [s], or infinity."""
        onset = self.simulation.health.onset
        return onset[2] if onset else math.inf


class Aim(ABC, Generic[Trial]):
    """What a search is for. It needs about `usual_trials`.

    Once it `is_done`, `trial` is its choice, and that run is taken to its end.
    """

    usual_trials: int
    is_done = False

    @property
    @abstractmethod
    def trials(self) -> int:
        """How many trials it has learnt from."""

    @property
    @abstractmethod
    def trial(self) -> Trial:
        """What to run next."""

    @abstractmethod
    def is_enough(self, run: Run[Any]) -> bool:
        """Whether the `run` has shown all that the search needs of it."""

    @abstractmethod
    def note(self, run: Run[Any]) -> bool:
        """Learn from a trial's `run`, and say whether it is the best so far."""

    def confirms(self, run: Run[Any]) -> bool:
        """Whether the chosen `run` is still the choice at its end. If not, the search goes on."""
        return True

    @abstractmethod
    def save(self, snapshot: Snapshot) -> None:
        """Add the state of the search to a checkpoint."""

    @abstractmethod
    def restore(self, snapshot: Snapshot) -> None:
        """Take up the search where `save` left it."""


class Bracket(NamedTuple):
    """The breaking limit lies between a size that stays `whole` and one that has `broken`.

    The bracket is closed once they differ by no more than the share `width`.
    """

    whole: float | None
    broken: float | None
    width: float

    @property
    def is_closed(self) -> bool:
        return bool(self.whole and self.broken and self.broken <= (1 + self.width) * self.whole)

    @property
    def next_size(self) -> float:
        """The size to try: by bisection, or further out if one end is unknown."""
        if self.whole and self.broken:
            return self.whole if self.is_closed else math.sqrt(self.whole * self.broken)
        if self.whole:
            return self.whole * _WIDENING
        return self.broken / _WIDENING if self.broken else 1.0


class LimitSearch(Aim[float]):
    """Aims at the largest factor on a group's amplitudes for which the group does not break."""

    usual_trials = 8

    def __init__(self) -> None:
        self.bracket, self._trials = Bracket(None, None, _LIMIT_WIDTH), 0

    @property
    def trials(self) -> int:
        return self._trials

    @property
    def trial(self) -> float:
        return self.bracket.next_size

    def is_enough(self, run: Run[Any]) -> bool:
        return run.onset_time < math.inf

    def note(self, run: Run[Any]) -> bool:
        broke = run.onset_time < math.inf
        has_diverged = run.simulation.stopped_by and not broke
        if has_diverged or not 1 / _FURTHEST < self.trial < _FURTHEST:
            self.is_done = True  # The bracket stays open, which shows that the search failed.
            return True
        self.narrow(broke)
        return not broke

    def narrow(self, broke: bool) -> None:
        """Move one end of the bracket to the present trial."""
        if broke:
            self.bracket = self.bracket._replace(broken=self.trial)
        else:
            self.bracket = self.bracket._replace(whole=self.trial)
        self._trials += 1
        self.is_done = self.bracket.is_closed

    def save(self, snapshot: Snapshot) -> None:
        whole, broken, _ = self.bracket
        snapshot.facts["search"] = {"whole": whole, "broken": broken, "trials": self.trials}

    def restore(self, snapshot: Snapshot) -> None:
        facts = snapshot.facts["search"]
        self.bracket = Bracket(facts["whole"], facts["broken"], _LIMIT_WIDTH)
        self._trials, self.is_done = facts["trials"], self.bracket.is_closed


@dataclass
class CrestSearch:
    """Chooses the linear `height` [m] to try next, for a crest of `target` [m].

    It is the secant method on the logarithms of both, kept within the `Bracket` of breaking.
    `whole` holds (height, crest) of the focused trials that did not break, in their order.
    `broken` is the lowest height that broke. A trial "is focused" if its waves arrived in phase.
    """

    target: float
    height: float
    whole: list[list[float]] = field(default_factory=list)
    broken: float | None = None
    trials: int = 0

    @property
    def is_spent(self) -> bool:
        """Whether it has had all the trials that it may."""
        return self.trials >= _MOST_TRIALS

    @property
    def is_at_limit(self) -> bool:
        """Whether a wave that is only a little higher than the present one breaks."""
        return Bracket(self.height, self.broken, _TARGET_WIDTH).is_closed

    def note_crest(self, crest: float, is_focused: bool, speed_ratio: float = 0.0) -> None:
        """Learn from a trial that reached a `crest` [m] without breaking.

        If its `speed_ratio` shows the target to be out of reach, the next aims at the limit.
        """
        power = 1 + _POWER_PER_GAIN * max(crest / self.height - 1, 0)
        if is_focused and self.whole:
            height, before = self.whole[-1]
            if abs(step := math.log(self.height / height)) > TOLERANCE:
                power = math.log(crest / before) / step
        if is_focused:
            self.whole.append([self.height, crest])
        stride = (self.target / crest) ** (1 / min(max(power, _POWERS[0]), _POWERS[1]))
        room = max(_ROOM * (SPEED_RATIO - speed_ratio), 0.9 * _TARGET_WIDTH)
        if speed_ratio > _SHARP and stride > 1 + 2 * room:
            stride = 1 + room
        self._move_to(self.height * min(stride, _LONGEST_STRIDE))

    def note_breaking(self, is_focused: bool) -> None:
        """Learn from a trial that broke. If it was not focused, that height may yet stay whole."""
        if is_focused:
            self.broken = self.height
            self.whole = [trial for trial in self.whole if trial[0] < self.height]
        self._move_to(self.height * (1 if is_focused and self.whole else _RETREAT))

    def _move_to(self, height: float) -> None:
        self.trials += 1
        if self.broken and height * (1 + _TARGET_WIDTH / 2) > self.broken:
            whole = max((trial[0] for trial in self.whole), default=_RETREAT**2 * self.broken)
            height = Bracket(whole, self.broken, _TARGET_WIDTH).next_size
        self.height = height
