"""The energy budget of a simulation: what the water holds, against what it was given and lost."""

from dataclasses import asdict, dataclass, field
from typing import ClassVar, NamedTuple

from crestline.nonlinear.evolution import Evolution
from crestline.nonlinear.potential.model import Breakdown
from crestline.nonlinear.snapshot import Saved, Snapshot

# The filter and breakers act on the shortest modes, where their work is measured least well.
_DOUBTFUL_SHARE = 0.25
# Waves that grow from rest are not failed for a gap that is small beside so many times `least`.
_LENIENCE_AT_FIRST = 10


class Entry(NamedTuple):
    """The budget at one time. `gap` is the energy that nothing accounts for."""

    energy: float
    work: float
    level: float
    gap: float
    scale: float


@dataclass
class EnergyBudget(Saved):
    """Checks that energy = first + work - sum(taken), all per unit area and density [m^3/s^2].

    `work` is that of paddles, and `taken` is what each source has taken. `scale` is the most energy
    that the water has been given, and at least `least`. The run fails if the gap in that equation
    passes a `tolerance`, as a share of the scale.

    The largest values so far are kept of the energy's `change`, of the `unexplained` gap, of the
    `drift` that is the gap plus the filter's loss, and of the mean level's `level_error` [m].
    """

    has_paddles: ClassVar[bool] = False
    tolerance: float
    least: float = 0.0
    first: float = 0.0
    energy: float = 0.0
    work: float = 0.0
    taken: dict[str, float] = field(default_factory=dict)
    scale: float = 0.0
    change: float = 0.0
    unexplained: float = 0.0
    drift: float = 0.0
    first_level: float = 0.0
    level_error: float = 0.0

    def share(self, energy: float) -> float:
        """An `energy` over the scale."""
        return energy / scale if (scale := max(self.scale, self.least)) else 0.0

    def share_taken(self, source: str) -> float:
        return self.share(self.taken.get(source, 0.0))

    def measure(self, evolution: Evolution) -> tuple[float, float, float]:
        """The energy now, the paddles' work so far, and the mean level [m]."""
        readings = evolution.now.readings
        return readings.energy, 0.0, readings.mean_level

    def restart(self, evolution: Evolution) -> None:
        """Take in a surface that has been set. The energy that it adds counts as the start's."""
        energy, work, self.first_level = self.measure(evolution)
        self.first += energy - work - (self.energy - self.work)
        self.energy, self.work = energy, work
        self.scale = max(self.scale, energy)

    def entry(self, evolution: Evolution) -> Entry:
        """That of the last step. It raises Breakdown if the energy does not add up."""
        (energy, work, level), taken = self.measure(evolution), evolution.taken
        gap = energy + sum(taken.values()) - self.first - work
        scale = max(self.scale, self.first + work - sum(min(each, 0) for each in taken.values()))
        doubtful = _DOUBTFUL_SHARE * abs(taken.get("filter", 0) + taken.get("breaking", 0))
        size = max(scale, _LENIENCE_AT_FIRST * self.least)
        if not abs(gap) <= self.tolerance * size + doubtful:
            share = gap / size if size else gap
            raise Breakdown(f"the energy changed by {share:+.1%} for no physical reason")
        return Entry(energy, work, level, gap, scale)

    def book(self, entry: Entry, taken: dict[str, float]) -> None:
        self.energy, self.work, self.scale = entry.energy, entry.work, entry.scale
        self.taken = dict(taken)
        self.change = max(self.change, abs(entry.energy - self.first))
        self.unexplained = max(self.unexplained, abs(entry.gap))
        self.drift = max(self.drift, abs(entry.gap - taken.get("filter", 0)))
        self.level_error = max(self.level_error, abs(entry.level - self.first_level))

    def save(self, snapshot: Snapshot) -> None:
        snapshot.facts["budget"] = asdict(self)

    def restore(self, snapshot: Snapshot) -> None:
        vars(self).update(snapshot.facts["budget"])
