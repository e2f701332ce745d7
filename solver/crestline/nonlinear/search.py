"""Searches over repeated runs: for a crest of a given height, and for the breaking limit."""

import math
from dataclasses import dataclass, field

from crestline.nonlinear.readings import SPEED_RATIO

# The crest is to be this near its target, as a share; a limit is bracketed this closely.
TOLERANCE, _BRACKET = 0.007, 0.02
_MOST_TRIALS = 16
# The crest grows as about this power of the linear height, which rises with their ratio.
_POWER_A_GAIN, _POWERS = 2.5, (0.8, 2.2)
_RETREAT, _LONGEST_STRIDE = 0.88, 1.5
# A sharp crest breaks when its height grows by about this share of what its speed ratio lacks.
_SHARP, _ROOM = 0.5, 0.45


@dataclass
class CrestSearch:
    """Chooses the linear `height` [m] to try next, for a crest of `target` [m].

    `whole` holds (height, crest) of the focused trials that did not break, in their order.
    `broken` is the lowest height that broke.
    """

    target: float
    height: float
    whole: list[list[float]] = field(default_factory=list)
    broken: float | None = None
    trials: int = 0

    @property
    def is_spent(self) -> bool:
        return self.trials >= _MOST_TRIALS

    @property
    def is_at_limit(self) -> bool:
        """Whether a wave that is only a little higher than this one breaks."""
        return bool(self.broken and self.broken <= (1 + _BRACKET) * self.height)

    def note_crest(self, crest: float, is_focused: bool, speed_ratio: float = 0.0) -> None:
        """This trial stayed whole. One that `is_focused` says what its height really gives.

        If its `speed_ratio` shows the target to be out of reach, the next aims at the limit.
        """
        power = 1 + _POWER_A_GAIN * max(crest / self.height - 1, 0)
        if is_focused and self.whole:
            height, before = self.whole[-1]
            if abs(step := math.log(self.height / height)) > TOLERANCE:
                power = math.log(crest / before) / step
        if is_focused:
            self.whole.append([self.height, crest])
        stride = (self.target / crest) ** (1 / min(max(power, _POWERS[0]), _POWERS[1]))
        room = max(_ROOM * (SPEED_RATIO - speed_ratio), 0.9 * _BRACKET)
        if speed_ratio > _SHARP and stride > 1 + 2 * room:
            stride = 1 + room
        self._move_to(self.height * min(stride, _LONGEST_STRIDE))

    def note_breaking(self, is_focused: bool) -> None:
        """This trial broke. Unless it `is_focused`, better phases may yet carry that height."""
        if is_focused:
            self.broken = self.height
            self.whole = [trial for trial in self.whole if trial[0] < self.height]
        self._move_to(self.height * (1 if is_focused and self.whole else _RETREAT))

    def _move_to(self, height: float) -> None:
        self.trials += 1
        if self.broken and height * (1 + _BRACKET / 2) > self.broken:
            lower = max((trial[0] for trial in self.whole), default=_RETREAT**2 * self.broken)
            is_close = self.broken <= (1 + _BRACKET) * lower
            height = lower if is_close else math.sqrt(lower * self.broken)
        self.height = height


_PRECISION = 0.01
_WIDENING = 1.25


@dataclass
class LimitSearch:
    """Bisection on a factor: the highest that is known to stay whole, and the lowest to break."""

    whole: float | None = None
    broken: float | None = None
    trials: int = 0

    @property
    def is_done(self) -> bool:
        return bool(self.whole and self.broken and self.broken <= (1 + _PRECISION) * self.whole)

    @property
    def trial(self) -> float:
        """The factor to run next; once the search is done, its answer."""
        if self.whole and self.broken:
            return self.whole if self.is_done else math.sqrt(self.whole * self.broken)
        if self.whole:
            return self.whole * _WIDENING
        return self.broken / _WIDENING if self.broken else 1.0

    def note(self, broke: bool) -> None:
        self.trials += 1
        if broke:
            self.broken = self.trial
        else:
            self.whole = self.trial
