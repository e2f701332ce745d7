"""Wave statistics of any number of records, in constant memory.

Counts are integers and sums are exact fractions, so a tally does not depend on the order in
which records were added or tallies merged.
"""

from collections.abc import Mapping
from fractions import Fraction
from typing import Any

import numpy as np

from crestline.arrays import FloatArray, IntArray
from crestline.parallel.team import Team
from crestline.stats.distributions.comparison import QUANTITIES, Observed, plotted_ranks
from crestline.stats.distributions.cumulants import POWERS, Cumulants, hilbert_transform, power_sums
from crestline.stats.distributions.models import Quantity
from crestline.stats.records.crossings import ROGUE_CREST, ROGUE_HEIGHT, Crossing, find_waves

# Bins 0.07 % wide from a micrometre to a kilometre, so that no scale need be known beforehand.
_PER_OCTAVE, _LOWEST_OCTAVE, _OCTAVES = 1024, -20, 30
_BINS = _PER_OCTAVE * _OCTAVES
LISTED = 1000
LISTED_COLUMNS = ("height", "crest", "trough", "period", "record", "time")
_PROFILE_PERIODS = 5


def _level(position: FloatArray) -> FloatArray:
    """The level [m] at a position along the bins."""
    return 2.0 ** (position / _PER_OCTAVE + _LOWEST_OCTAVE)


def _bin(level: FloatArray) -> IntArray:
    position = (np.log2(np.maximum(level, 2.0**_LOWEST_OCTAVE)) - _LOWEST_OCTAVE) * _PER_OCTAVE
    return np.minimum(position.astype(np.int64), _BINS - 1)


class Tally:
    """Histograms, moments and the largest waves of the records added so far."""

    def __init__(self) -> None:
        self._counts = np.zeros((len(QUANTITIES), _BINS), dtype=np.int64)
        self._sums = [Fraction(0)] * (len(POWERS) + 1)  # The last is the sum of the periods.
        self._listed = np.empty((0, len(LISTED_COLUMNS)))
        self._entry_levels = np.zeros(2)  # The least height and crest that can join the list.
        self.profile = np.zeros((2, 1))  # Times [s] and elevations [m] about the highest crest.

    def add(
        self,
        record: int,
        elevation: FloatArray,
        dt: float,
        crossing: Crossing = "up",
        periodic: bool = False,
    ) -> None:
        """Count record number `record`: finite elevations [m] about still water, `dt` [s] apart."""
        waves = find_waves(elevation, dt, crossing, interpolate=True, periodic=periodic)
        sums = [*power_sums(elevation, hilbert_transform(elevation)), waves.period.sum()]
        self._sums = [total + Fraction(new) for total, new in zip(self._sums, sums, strict=True)]
        if not len(waves):
            return
        levels = np.stack([waves.height, waves.crest, waves.trough])
        np.add.at(self._counts, (np.arange(len(levels))[:, None], _bin(levels)), 1)

        large = np.any(self._entry_levels <= levels[:2].T, axis=1)
        time = waves.crest_time % (len(elevation) * dt)
        rows = np.vstack([levels, waves.period, np.full(len(waves), record), time])
        self._list(rows.T[large])

        top = int(np.argmax(elevation))
        if elevation[top] >= self.profile[1].max():
            reach = round(_PROFILE_PERIODS * waves.period.mean() / dt)
            near = np.arange(top - reach, top + reach + 1)
            near = near if periodic else near[(near >= 0) & (near < len(elevation))]
            self._keep_higher(np.stack([(near - top) * dt, elevation.take(near, mode="wrap")]))

    def merge(self, other: "Tally") -> None:
        self._counts += other._counts
        self._sums = [mine + theirs for mine, theirs in zip(self._sums, other._sums, strict=True)]
        self._list(other._listed)
        self._keep_higher(other.profile)

    def gathered(self, team: Team) -> "Tally":
        """The whole team's tally, on every rank. Only the leader ever holds more than two."""
        total = Tally()
        if team.is_leader:
            total.merge(self)
            for rank in range(1, team.size):
                total.merge(team.receive(rank))
        else:
            team.send(self, 0)
        return team.broadcast(total)

    def _keep_higher(self, profile: FloatArray) -> None:
        self.profile = max(self.profile, profile, key=lambda p: (p[1].max(), p.tobytes()))

    def _list(self, rows: FloatArray) -> None:
        self._listed = np.concatenate([self._listed, rows])
        if len(self._listed) > 3 * LISTED:
            self._listed = self.largest()
            self._entry_levels = np.sort(self._listed[:, :2], axis=0)[-LISTED]

    def largest(self) -> FloatArray:
        """The `LISTED` highest waves and highest crests: rows of `LISTED_COLUMNS`, by height."""
        rows = self._listed[np.lexsort(self._listed.T[::-1])[::-1]]
        by_crest = np.argsort(-rows[:, 1], kind="stable")
        return rows[np.union1d(np.arange(min(LISTED, len(rows))), by_crest[:LISTED])]

    @property
    def waves(self) -> int:
        return int(self._counts[0].sum())

    @property
    def cumulants(self) -> Cumulants:
        return Cumulants.from_sums(np.array([float(total) for total in self._sums[:-1]]))

    @property
    def mean_period(self) -> float:
        """The mean zero-crossing period [s]."""
        return float(self._sums[-1]) / self.waves

    @property
    def significant_height(self) -> float:
        """H1/3 [m]."""
        third = max(round(self.waves / 3), 1)
        taken = np.diff(np.minimum(np.cumsum(self._counts[0, ::-1]), third), prepend=0)[::-1]
        return float(np.sum(taken * _level(np.arange(_BINS) + 0.5)) / third)

    def count_above(self, quantity: Quantity, level: float) -> int:
        """How many waves exceed `level` [m]: exact among the listed ones, else to within a bin."""
        index = QUANTITIES.index(quantity)
        listed = np.count_nonzero(self.largest()[:, index] > level)
        return int(max(listed, self._counts[index, _bin(np.array(level)) + 1 :].sum()))

    def rogue_counts(self) -> tuple[int, int]:
        """How many waves are rogues by their height, and how many by their crest."""
        hm0 = 4 * self.cumulants.sigma
        return (
            self.count_above("height", ROGUE_HEIGHT * hm0),
            self.count_above("crest", ROGUE_CREST * hm0),
        )

    def summary(self) -> dict[str, Any]:
        """The main figures, with their units in their keys."""
        cumulants, largest = self.cumulants, self.largest()
        rogue_heights, rogue_crests = self.rogue_counts()
        return {
            "waves": self.waves,
            "hm0_m": 4 * cumulants.sigma,
            "h13_m": self.significant_height,
            "hmax_m": float(largest[:, 0].max()),
            "crest_m": float(largest[:, 1].max()),
            "tz_s": self.mean_period,
            "skewness": cumulants.skewness,
            "kurtosis": cumulants.kurtosis,
            "fourth_order_sum": cumulants.fourth_order_sum,
            "rogue_heights": rogue_heights,
            "rogue_crests": rogue_crests,
        }

    def observed(self, quantity: Quantity) -> Observed:
        """The levels of a `quantity` at the ranks that are plotted, in standard deviations."""
        counts, rank = self._counts[QUANTITIES.index(quantity), ::-1], plotted_ranks(self.waves)
        reached = np.cumsum(counts)
        from_top = np.searchsorted(reached, rank)
        within = (reached[from_top] - rank + 0.5) / counts[from_top]
        level = _level(_BINS - 1 - from_top + within)
        return Observed(rank, level / self.cumulants.sigma, self.waves)

    def to_arrays(self) -> dict[str, np.ndarray]:
        """The whole state, for a checkpoint."""
        sums = np.array([str(total).encode() for total in self._sums])
        return {
            "counts": self._counts,
            "sums": sums,
            "listed": self.largest(),
            "profile": self.profile,
        }

    @classmethod
    def from_arrays(cls, arrays: Mapping[str, np.ndarray]) -> "Tally":
        tally = cls()
        tally._counts, tally._listed = np.array(arrays["counts"]), np.array(arrays["listed"])
        tally._sums = [Fraction(total.decode()) for total in arrays["sums"]]
        tally.profile = np.array(arrays["profile"])
        return tally
