"""Watching a simulation: the onset of breaking, and every reason not to trust the result."""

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
from crestline.nonlinear.watch.watcher import Watcher

# Shares of the energy, the rms elevation or the crest, beyond which the user is warned.
_ENERGY_WARNING = 0.005
_TAIL_WARNING = 0.025
_VOLUME_WARNING = 0.002
_EDGE_WARNING = 0.2
# Beyond these a breaking wave is no longer resolved.
_TAIL_LIMIT = 0.035
_ENERGY_LIMIT = 0.005
_SLOPE_LIMIT = 1.2
_PERIODS_PAST_ONSET = 0.25
# Energy that neither stays nor goes to the filter shows a numerical fault, whatever the slope.
_UNEXPLAINED_ENERGY_LIMIT = 0.02
# Eddy viscosity holds a breaker's face near a slope of 1. A face this steep has escaped it.
_DIVERGED_SLOPE = 2.5


def check_slope(slope: float) -> None:
    """Raise Breakdown if a run that dissipates its breakers has reached this `slope`."""
    if not slope < _DIVERGED_SLOPE:
        raise Breakdown(f"a breaker's face reached a slope of {slope:.2g}, and would overturn")


@dataclass
class Health(Watcher):
    """The worst of each measure so far. `onset` is (x, y, t) where breaking set in, by the `rule`.

    `nearness` to that is 1 at the onset. Unless the run `survives` breaking, it is stopped once the
    grid no longer holds the crest.
    """

    rule: Onset
    survives: bool = False
    first_energy: float = 0.0
    first_level: float = 0.0
    energy_drift: float = 0.0
    filtered_energy: float = 0.0
    level_drift: float = 0.0
    tail: float = 0.0
    edge_elevation: float = 0.0
    breaking_energy: float = 0.0
    max_slope: float = 0.0
    speed_ratio: float = 0.0
    nearness: float = 0.0
    onset: list[float] | None = None

    @property
    def converged_ratio(self) -> float:
        """The highest speed ratio so far, raised by as much as the rule allows for the grid."""
        return self.speed_ratio * SPEED_RATIO / self.rule.speed_ratio

    def begin(self, evolution: Evolution) -> None:
        readings = evolution.now.readings
        self.first_energy, self.first_level = readings.energy, readings.mean_level
        self._note_onset(evolution.now)

    def watch(self, evolution: Evolution) -> None:
        if self.onset and self.rule.is_resolved and not self.survives:
            past = (evolution.before.time - self.onset[2]) / evolution.problem.scales.period
            if past > _PERIODS_PAST_ONSET:
                raise Breakdown("the crest would be overturning")
        self._check(evolution.now, evolution.taken)
        self._note_edges(evolution.now, evolution.model.surface[:, 0])

    def save(self, snapshot: Snapshot) -> None:
        snapshot.facts["health"] = {k: v for k, v in vars(self).items() if k != "rule"}

    def restore(self, snapshot: Snapshot) -> None:
        vars(self).update(snapshot.facts["health"])

    def _check(self, moment: Moment, taken: dict[str, float]) -> None:
        """Take in a moment, or raise Breakdown if it should not be kept."""
        readings = moment.readings
        filtered, broken = (taken.get(key, 0) / self.first_energy for key in ("filter", "breaking"))
        drift = readings.energy / self.first_energy - 1 + broken
        tail = float(spectral_tails(moment.slab, moment.state[0]).max())
        if not abs(drift + filtered) < _UNEXPLAINED_ENERGY_LIMIT + broken / 4:
            raise Breakdown(f"the energy changed by {drift:+.1%}")
        is_lost = (
            tail > _TAIL_LIMIT or abs(drift) > _ENERGY_LIMIT or readings.slope.value > _SLOPE_LIMIT
        )
        if self.onset and is_lost and not self.survives:
            raise Breakdown("the grid no longer resolves the crest")
        self._note_onset(moment)
        self.energy_drift = max(self.energy_drift, abs(drift))
        self.filtered_energy, self.breaking_energy = filtered, broken
        self.level_drift = max(self.level_drift, abs(readings.mean_level - self.first_level))
        self.tail = max(self.tail, tail)

    def _note_onset(self, moment: Moment) -> None:
        slope, ratio = moment.readings.slope, moment.readings.speed_ratio
        if self.survives and self.onset:
            check_slope(max(slope.value, self.max_slope))
        self.max_slope = max(self.max_slope, slope.value)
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

    def warnings(self, crest: float, open_water: bool) -> list[str]:
        """In plain words. Waves at the sides matter only where the box stands for `open_water`."""
        finer = 'Run it with accuracy = "fine", or more points, and compare.'
        found = []
        if self.energy_drift > _ENERGY_WARNING + self.breaking_energy / 4:
            found.append(
                f"The energy changed by {self.energy_drift:.2%}, and the filter took "
                f"{self.filtered_energy:.2%}, so the crest may be wrong. {finer}"
            )
        if self.tail > _TAIL_WARNING and not self.onset:
            found.append(
                f"The grid is too coarse for these waves: its shortest modes hold {self.tail:.1%} "
                f"of the rms elevation, so crests come out too low. {finer}"
            )
        if self.level_drift > _VOLUME_WARNING * crest:
            found.append(
                f"The volume of water changed: the mean level moved by {self.level_drift:.2g} m. "
                + finer
            )
        if open_water and self.edge_elevation > _EDGE_WARNING * crest:
            found.append(
                f"Waves of {self.edge_elevation / crest:.0%} of the crest reach the side of the "
                "periodic box, wrap round and come back in. Use a larger box, or leave it out."
            )
        return found
