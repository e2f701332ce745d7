"""Independent storms over a threshold, how often they come, and the choice of that threshold."""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.ndimage import maximum_filter1d, median_filter

from crestline.arrays import BoolArray, FloatArray, IntArray
from crestline.stats.longterm.pareto import Tail
from crestline.stats.longterm.sea_states import HOUR, YEAR, SeaStates

SEPARATION = 48 * HOUR  # under the threshold, between two storms
FEWEST_STORMS = 15
# About one true Pareto sample in ten has a greater `Tail.misfit`.
GOOD_FIT = 0.8

_SHORT_GAP = 12 * HOUR  # too short to hide a storm
_LONGEST_STEP = 24 * HOUR
_STORMS_A_YEAR = (8.0, 1.5)  # over the lowest and the highest trial threshold
_TRIALS = 12


@dataclass(frozen=True, eq=False)
class Watch:
    """A series as a watch for storms, which was not kept all the time."""

    seas: SeaStates

    @cached_property
    def step(self) -> float:
        """The usual time [s] from one row to the next."""
        return float(np.median(self._steps))

    @cached_property
    def years(self) -> float:
        """The time that the rows stand for, with no gap counted."""
        return float(np.minimum(self._steps, self._usual_steps).sum() / YEAR)

    @cached_property
    def watched(self) -> FloatArray:
        """The time [s] after each row in which a storm would have been seen."""
        return np.where(self._steps <= _SHORT_GAP, self._steps, self._usual_steps)

    @cached_property
    def month(self) -> IntArray:
        return self.seas.time.astype("datetime64[s]").astype("datetime64[M]").astype(int) % 12

    @cached_property
    def unseen_months(self) -> BoolArray:
        return self._times_seen < 0.5

    @cached_property
    def yearly_weight(self) -> FloatArray:
        """What an event in each row adds to a rate a year.

        Each calendar month counts by itself, so that a buoy that fails in winter is not misled.
        """
        seen = ~self.unseen_months
        share = seen / np.maximum(self._times_seen, 0.5) * 12 / max(seen.sum(), 1)
        return share[self.month]

    def storms(self, threshold: float) -> list[slice]:
        """The rows of each storm, from its first over `threshold` [m] to its last."""
        above = np.flatnonzero(self.seas.hs > threshold)
        spells = np.split(above, np.flatnonzero(np.diff(self.seas.time[above]) > SEPARATION) + 1)
        return [slice(rows[0], rows[-1] + 1) for rows in spells if len(rows)]

    def peak_rows(self, threshold: float) -> IntArray:
        hs = self.seas.hs
        return np.array([rows.start + hs[rows].argmax() for rows in self.storms(threshold)], int)

    def tail(self, threshold: float) -> Tail:
        rows = self.peak_rows(threshold)
        return Tail(threshold, self.seas.hs[rows], float(self.yearly_weight[rows].sum()))

    def trial_tails(self) -> list[Tail]:
        """Tails over rising thresholds, each with enough storms to be fitted."""
        hs, reach = self.seas.hs, math.ceil(SEPARATION / self.step)
        is_top = (hs == maximum_filter1d(hs, 2 * reach + 1)) & (np.diff(hs, prepend=np.nan) != 0)
        tops = np.sort(hs[is_top])[::-1]
        most, fewest = np.maximum(np.multiply(_STORMS_A_YEAR, self.years), (36, 20))
        ranks = np.minimum(np.geomspace(most, fewest, _TRIALS).astype(int), len(tops) - 1)
        # Halfway between two recorded values, so that a file's rounding biases no excess.
        values = np.unique(hs)
        below = np.maximum(np.searchsorted(values, tops[ranks]) - 1, 0)
        halfway = (values[below] + tops[ranks]) / 2
        tails = map(self.tail, np.unique(halfway.round(3)).tolist())
        return [tail for tail in tails if can_be_fitted(tail)]

    @cached_property
    def _steps(self) -> FloatArray:
        steps = np.diff(self.seas.time)
        return np.append(steps, steps[-1] if len(steps) else HOUR)

    @cached_property
    def _usual_steps(self) -> FloatArray:
        return np.minimum(median_filter(self._steps, 25), _LONGEST_STEP)

    @cached_property
    def _times_seen(self) -> FloatArray:
        """How many times over each calendar month was watched."""
        days = np.array([31, 28.2425, 31, 30, 31, 30, 31, 31, 30, 31, 30, 31])
        return np.bincount(self.month, self.watched, 12) / (days * 24 * HOUR)


def can_be_fitted(tail: Tail) -> bool:
    return len(tail.peaks) >= FEWEST_STORMS and len(np.unique(tail.peaks)) > 3 and tail.rate > 0


def chosen_tail(trials: list[Tail]) -> Tail:
    """That of the lowest threshold which fits well, and failing that the best fit."""
    best = min(trials, key=lambda tail: tail.misfit)
    return next((tail for tail in trials if tail.misfit <= GOOD_FIT), best)
