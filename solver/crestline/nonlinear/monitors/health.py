"""The health of a simulation: its energy budget, its breaking, and the reasons not to trust it."""

from collections.abc import Callable, Sequence
from dataclasses import asdict, dataclass, field
from typing import Any, ClassVar, Literal, NamedTuple

import numpy as np

from crestline.arrays import FloatArray
from crestline.nonlinear.breaking import Breaking
from crestline.nonlinear.evolution import Evolution
from crestline.nonlinear.monitors.gauges import SolverMonitor
from crestline.nonlinear.potential.model import Breakdown
from crestline.nonlinear.readings import SPEED_RATIO, Moment, Onset, spectral_tails
from crestline.nonlinear.state import Saved, Snapshot

# The filter and breakers act on the shortest modes, where their work is measured least well. This
# share of what they take may go unexplained.
_UNCERTAIN_SHARE = 0.25
# Waves that grow from rest are not failed for a gap that is small beside 10 times `least`.
_LENIENCE_AT_FIRST = 10
# The user is warned beyond these shares of the energy, of the rms elevation, and of the crest.
_ENERGY_WARNING = 0.005
_TAIL_WARNING = 0.025
_VOLUME_WARNING, _EDGE_WARNING = 0.002, 0.2
# A breaking wave is no longer resolved beyond this spectral tail, loss of energy or slope.
_TAIL_LIMIT, _ENERGY_LIMIT, _SLOPE_LIMIT = 0.035, 0.005, 1.2
# A crest overturns about this many periods after the onset of breaking.
PERIODS_PAST_ONSET = 0.25
# Eddy viscosity holds a breaker's face near a slope of 1. A face this steep has escaped it.
_DIVERGED_SLOPE = 2.5
_MEASURES = ("tail", "edge_elevation", "max_slope", "speed_ratio", "nearness", "onset")
FINER = 'Run it with accuracy = "fine", or more points, and compare.'
# Why a sea stops at its first breaker, if it is to.
BROKE = "a wave broke"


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
        """The budget after the last step. It raises Breakdown if the energy does not add up."""
        (energy, work, level), taken = self.measure(evolution), evolution.taken
        gap = energy + sum(taken.values()) - self.first - work
        scale = max(self.scale, self.first + work - sum(min(each, 0) for each in taken.values()))
        uncertain = _UNCERTAIN_SHARE * abs(taken.get("filter", 0) + taken.get("breaking", 0))
        size = max(scale, _LENIENCE_AT_FIRST * self.least)
        if not abs(gap) <= self.tolerance * size + uncertain:
            share = gap / size if size else gap
            raise Breakdown(f"the energy changed by {share:+.1%} for no physical reason")
        return Entry(energy, work, level, gap, scale)

    def book(self, entry: Entry, taken: dict[str, float]) -> None:
        """Accept the `entry`, and what the sources have `taken` by then."""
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


@dataclass(eq=False)
class Health(SolverMonitor):
    """Keeps the energy `budget`, and the worst value so far of each other measure.

    `onset` is (x, y, t) where breaking set in by the `rule`, and `nearness` to that is 1 at the
    onset. Unless the run `survives` breaking, it is stopped once the grid no longer holds the
    crest. If the box stands for `open_water`, the elevation at its sides is followed too.
    """

    rule: Onset
    survives: bool
    budget: EnergyBudget
    open_water: bool = False
    tail: float = 0.0
    edge_elevation: float = 0.0
    max_slope: float = 0.0
    speed_ratio: float = 0.0
    nearness: float = 0.0
    onset: list[float] | None = None

    @property
    def converged_ratio(self) -> float:
        """The highest speed ratio so far, raised by as much as the rule allows for the grid."""
        return self.speed_ratio * SPEED_RATIO / self.rule.speed_ratio

    @property
    def energy_drift(self) -> float:
        """The largest share of the energy that the numerical method has changed."""
        return self.budget.share(self.budget.drift)

    @property
    def retries_steps(self) -> bool:
        """Whether a step that fails is worth trying again, shorter."""
        return self.survives

    def begin(self, evolution: Evolution) -> None:
        """Take in the start, or a surface that a script has set."""
        self.onset, self.max_slope = None, 0.0
        self.budget.restart(evolution)
        self._note_onset(evolution.now)

    def watch(self, evolution: Evolution) -> None:
        now, entry = evolution.now, self.budget.entry(evolution)
        tail = self._tail(evolution)
        if self.onset and not self.survives:
            past = (evolution.before.time - self.onset[2]) / evolution.problem.scales.period
            drift = self.budget.share(entry.gap - evolution.taken.get("filter", 0))
            self._check_breaker(past, tail, drift, now.readings.slope.value)
        self._note_onset(now)
        self.budget.book(entry, evolution.taken)
        self.tail = max(self.tail, tail)
        if self.open_water:
            self._note_edges(now, evolution.model.surface[:, 0])

    def _tail(self, evolution: Evolution) -> float:
        return float(spectral_tails(evolution.now.slab, evolution.now.state[0]).max())

    def _check_breaker(self, periods: float, tail: float, drift: float, slope: float) -> None:
        """Raise Breakdown if a crest cannot be followed so many `periods` past its onset."""
        if self.rule.is_resolved and periods > PERIODS_PAST_ONSET:
            raise Breakdown("the crest would be overturning")
        if tail > _TAIL_LIMIT or abs(drift) > _ENERGY_LIMIT or slope > _SLOPE_LIMIT:
            raise Breakdown("the grid no longer resolves the crest")

    def save(self, snapshot: Snapshot) -> None:
        snapshot.facts["health"] = {name: getattr(self, name) for name in _MEASURES}
        self.budget.save(snapshot)

    def restore(self, snapshot: Snapshot) -> None:
        saved = snapshot.facts["health"]
        vars(self).update({name: saved[name] for name in _MEASURES if name in saved})
        self.budget.restore(snapshot)

    def _note_onset(self, moment: Moment) -> None:
        slope, ratio = moment.readings.slope, moment.readings.speed_ratio
        steepest = max(slope.value, self.max_slope)
        if self.survives and self.onset and not steepest < _DIVERGED_SLOPE:
            raise Breakdown(
                f"a breaker's face reached a slope of {steepest:.2g}, and would overturn"
            )
        self.max_slope = steepest
        self.speed_ratio = max(self.speed_ratio, ratio.value)
        for maximum, limit in ((ratio, self.rule.speed_ratio), (slope, self.rule.slope)):
            self.nearness = max(self.nearness, maximum.value / limit)
            if maximum.value >= limit and not self.onset:
                self.onset = [*(maximum.place + moment.offset).tolist(), moment.time]

    def _note_edges(self, moment: Moment, elevation: FloatArray) -> None:
        """Take in the `elevation` on this rank's rows, where they meet the sides of the box."""
        slab, grid = moment.slab, moment.slab.grid
        column = round((grid.box[0] / 2 - moment.offset[0]) / grid.spacing[0]) % grid.points[0]
        row = round((grid.box[1] / 2 - moment.offset[1]) / grid.spacing[1]) % grid.points[1]
        highest = np.abs(elevation[:, column]).max(initial=self.edge_elevation)
        if grid.rows > 1 and slab.rows.start <= row < slab.rows.stop:
            highest = np.abs(elevation[row - slab.rows.start]).max(initial=highest)
        self.edge_elevation = float(slab.team.max(highest))

    def ending(
        self, cause: str, time: float, locate: Callable[[float, float], Sequence[float]]
    ) -> tuple[Literal["completed", "breaking", "failed"], dict[str, Any]]:
        """The status of a run that ended at `time` [s], and its summary's onset and message.

        `cause` says what stopped it early, if anything did. `locate` turns a place in the box into
        the user's x and y [m]. A run that dissipates its breakers and still stops has failed.
        """
        summary: dict[str, Any] = {}
        sentences = []
        if self.onset:
            (x, y), t = locate(*self.onset[:2]), self.onset[2]
            summary = {"breaking_x_m": x, "breaking_y_m": y, "breaking_t_s": t}
            sentences = [f"Breaking sets in at x = {x:.4g} m, y = {y:.4g} m, t = {t:.4g} s."]
        stop = f"stopped at t = {time:.4g} s because {cause}; what came before is kept."
        if cause and self.onset and self.survives:
            message = (
                f"The solution diverged although its breakers were dissipated. It {stop} Lower the "
                "waves, or give breaking_slope = 0.5, which damps them sooner on a coarser grid."
            )
            return "failed", summary | {"message": message}
        if cause and not self.onset:
            message = (
                f"The solution diverged without breaking. It {stop} If step, points or "
                "PETSC_OPTIONS are set, try without them."
            )
            return "failed", {"message": message}
        if not self.onset:
            return "completed", summary
        sentences += [f"The run {stop}"] if cause else []
        return "breaking", summary | {"message": " ".join(sentences)}

    def warnings(self, crest: float) -> list[str]:
        """The reasons to doubt a run whose highest `crest` [m] is given, in plain words."""
        budget, found = self.budget, []
        if self.energy_drift > _ENERGY_WARNING + budget.share_taken("breaking") / 4:
            found.append(
                f"The energy changed by {self.energy_drift:.2%}, and the filter took "
                f"{budget.share_taken('filter'):.2%}, so the crest may be wrong. {FINER}"
            )
        if self.tail > _TAIL_WARNING and not self.onset:
            found.append(
                f"The grid is too coarse for these waves: its shortest modes hold {self.tail:.1%} "
                f"of the rms elevation, so crests come out too low. {FINER}"
            )
        if budget.level_error > _VOLUME_WARNING * crest:
            found.append(
                "The volume of water changed: the mean level moved by "
                f"{budget.level_error:.2g} m. {FINER}"
            )
        if self.edge_elevation > _EDGE_WARNING * crest:
            found.append(
                f"Waves of {self.edge_elevation / crest:.0%} of the crest reach the side of the "
                "periodic box, wrap round and come back in. Use a larger box, or leave it out."
            )
        return found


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
