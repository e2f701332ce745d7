"""The account of a long run's energy, and of how much its waves broke."""

from dataclasses import asdict, dataclass

import numpy as np

from crestline.nonlinear.evolution import Evolution
from crestline.nonlinear.influences.breaking import Breaking
from crestline.nonlinear.potential.model import Breakdown
from crestline.nonlinear.snapshot import Snapshot
from crestline.nonlinear.watch.health import check_slope
from crestline.nonlinear.watch.watcher import Watcher

BROKE = "a wave broke"

# Energy that appears from nowhere, or vanishes, shows that the numbers are no longer a sea.
_UNEXPLAINED_LIMIT = 0.05
_UNEXPLAINED_SHARE_OF_LOSSES = 0.25


@dataclass
class Account:
    """Energies are shares of the first. Drift, unexplained energy and slope are the worst yet."""

    energy_drift: float = 0.0
    energy_filtered: float = 0.0
    energy_breaking: float = 0.0
    energy_unexplained: float = 0.0
    max_slope: float = 0.0
    breaking_events: int = 0  # breakers
    breaking_time_share: float = 0.0  # of the duration, in which there was one somewhere
    breaking_area_share: float = 0.0  # of the surface under them, on average over the duration


class Bookkeeper(Watcher):
    """Keeps the `account` of a run of `duration` [s], and ends one whose energy does not add up.

    If it `stops`, the first breaker ends the run too.
    """

    def __init__(self, breaking: Breaking, duration: float, stops: bool = False) -> None:
        self._stops = stops
        self.account, self._breaking, self._duration = Account(), breaking, duration
        self._first_energy = 0.0

    def begin(self, evolution: Evolution) -> None:
        self._first_energy = evolution.now.readings.energy

    def watch(self, evolution: Evolution) -> None:
        self._note_energy(evolution)
        check_slope(evolution.now.readings.slope.value)
        self._note_breaking(evolution)
        if self._stops and self._breaking.count:
            raise Breakdown(BROKE)

    def _note_energy(self, evolution: Evolution) -> None:
        account = self.account
        drift = evolution.now.readings.energy / self._first_energy - 1
        account.energy_filtered = evolution.taken["filter"] / self._first_energy
        account.energy_breaking = evolution.taken["breaking"] / self._first_energy
        losses = account.energy_filtered + account.energy_breaking
        unexplained = drift + losses
        if not abs(unexplained) < _UNEXPLAINED_LIMIT + _UNEXPLAINED_SHARE_OF_LOSSES * losses:
            raise Breakdown(f"the energy changed by {unexplained:+.1%} for no physical reason")
        account.energy_drift = max(account.energy_drift, abs(drift))
        account.energy_unexplained = max(account.energy_unexplained, abs(unexplained))

    def _note_breaking(self, evolution: Evolution) -> None:
        account = self.account
        share_of_duration = (evolution.now.time - evolution.before.time) / self._duration
        account.max_slope = max(account.max_slope, evolution.now.readings.slope.value)
        now, account.breaking_events = evolution.now, self._breaking.count
        if self._breaking.breakers:
            slab = now.slab
            covered = slab.team.sum(np.count_nonzero(self._breaking.viscosity(slab, now.time)))
            area = float(covered) / (slab.grid.rows * slab.grid.points[0])
            account.breaking_time_share += share_of_duration
            account.breaking_area_share += share_of_duration * area

    def save(self, snapshot: Snapshot) -> None:
        snapshot.facts |= {
            "account": asdict(self.account),
            "first_energy": self._first_energy,
        }

    def restore(self, snapshot: Snapshot) -> None:
        facts = snapshot.facts
        self.account = Account(**facts["account"])
        self._first_energy = facts["first_energy"]
