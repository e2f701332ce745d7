"""The search for the largest amplitude that does not break."""

import math
from dataclasses import dataclass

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
