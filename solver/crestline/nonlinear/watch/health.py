"""The health of a simulation: the onset of breaking, and every reason not to trust the result."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any, Literal

import numpy as np

from crestline.arrays import FloatArray
from crestline.nonlinear.evolution import Evolution
from crestline.nonlinear.onset import SPEED_RATIO, Onset
from crestline.nonlinear.potential.model import Breakdown
from crestline.nonlinear.readings import Moment, spectral_tails
from crestline.nonlinear.snapshot import Snapshot
from crestline.nonlinear.watch.budget import EnergyBudget
from crestline.nonlinear.watch.watcher import SolverMonitor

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
        for summit, limit in ((ratio, self.rule.speed_ratio), (slope, self.rule.slope)):
            self.nearness = max(self.nearness, summit.value / limit)
            if summit.value >= limit and not self.onset:
                self.onset = [*(summit.place + moment.offset).tolist(), moment.time]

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
