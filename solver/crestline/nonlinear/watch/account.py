"""How much the waves of a long run broke, and how well its energy added up."""

from dataclasses import dataclass

import numpy as np

from crestline.nonlinear.evolution import Evolution
from crestline.nonlinear.influences.breaking import Breaking
from crestline.nonlinear.potential.model import Breakdown
from crestline.nonlinear.snapshot import Snapshot
from crestline.nonlinear.watch.health import Health
from crestline.nonlinear.watch.watcher import SolverMonitor

BROKE = "a wave broke"


@dataclass
class Account:
    """A finished run's figures. Energies are shares of the first, and the worst of the run."""

    energy_drift: float = 0.0
    energy_filtered: float = 0.0
    energy_breaking: float = 0.0
    energy_unexplained: float = 0.0
    max_slope: float = 0.0
    breaking_events: int = 0  # how many breakers there were
    breaking_time_share: float = 0.0  # of the duration, in which there was one somewhere
    breaking_area_share: float = 0.0  # of the surface under them, on average over the duration


class BreakingTally(SolverMonitor):
    """Measures the breakers in a run of `duration` [s]. If it `stops`, the first ends the run."""

    def __init__(self, duration: float, stops: bool = False) -> None:
        self._duration, self._stops = duration, stops
        self._time_share = self._area_share = 0.0

    def watch(self, evolution: Evolution) -> None:
        now, breaking = evolution.now, _breaking_of(evolution)
        if self._stops and breaking.count:
            raise Breakdown(BROKE)
        if breaking.breakers:
            slab, share = now.slab, (now.time - evolution.before.time) / self._duration
            covered = slab.team.sum(np.count_nonzero(breaking.viscosity(slab, now.time)))
            self._time_share += share
            self._area_share += share * float(covered) / (slab.grid.rows * slab.grid.points[0])

    def account(self, evolution: Evolution, health: Health) -> Account:
        budget = health.budget
        return Account(
            budget.share(budget.change),
            budget.share_taken("filter"),
            budget.share_taken("breaking"),
            budget.share(budget.unexplained),
            health.max_slope,
            _breaking_of(evolution).count,
            self._time_share,
            self._area_share,
        )

    def save(self, snapshot: Snapshot) -> None:
        shares = {"breaking_time_share": self._time_share, "breaking_area_share": self._area_share}
        snapshot.facts["account"] = shares

    def restore(self, snapshot: Snapshot) -> None:
        saved = snapshot.facts["account"]
        self._time_share = saved["breaking_time_share"]
        self._area_share = saved["breaking_area_share"]


def _breaking_of(evolution: Evolution) -> Breaking:
    return next(each for each in evolution.problem.sources if isinstance(each, Breaking))
