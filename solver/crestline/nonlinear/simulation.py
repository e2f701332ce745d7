"""The one time loop: a surface is stepped under its influences, and watchers follow it."""

from collections.abc import Sequence

from crestline.nonlinear.evolution import Evolution, Problem
from crestline.nonlinear.potential.model import Breakdown
from crestline.nonlinear.snapshot import Snapshot
from crestline.nonlinear.watch.watcher import Watcher
from crestline.parallel.team import Team

_SHORTER_STEPS = (1 / 4, 1 / 16)
# Breakers on the finest grids take a few hundred steps a period. A run that needs this many has
# stalled on a surface that is no longer a wave.
_MOST_STEPS_A_PERIOD = 1500


class Simulation:
    """Call `begin` or `restore`, then `step` while it is `running`, until `end` [s].

    `time` [s] is the last that all the watchers have seen. After a breakdown, `stopped_by` says
    why it went no further. A `persistent` one first tries again with shorter steps, since a
    sudden breaker can spoil a step's stages outright.
    """

    def __init__(
        self,
        problem: Problem,
        end: float,
        watchers: Sequence[Watcher],
        team: Team,
        persistent: bool = False,
    ) -> None:
        self.evolution, self.watchers = Evolution(problem, team), watchers
        self.time, self.end, self.stopped_by = problem.start, end, ""
        self._retries = _SHORTER_STEPS if persistent else ()
        self._period_began = problem.start, 0

    @property
    def running(self) -> bool:
        return not self.stopped_by and self.time < self.end

    @property
    def fraction_done(self) -> float:
        start = self.evolution.problem.start
        return (self.time - start) / (self.end - start)

    def begin(self) -> None:
        try:
            self.evolution.begin()
        except Breakdown as breakdown:
            self.stopped_by = str(breakdown)
        for watcher in self.watchers:
            watcher.begin(self.evolution)

    def step(self) -> None:
        try:
            self._check_progress()
            self._advance()
            for watcher in self.watchers:
                watcher.watch(self.evolution)
            self.time = self.evolution.now.time
        except Breakdown as breakdown:
            self.stopped_by = str(breakdown)

    def _check_progress(self) -> None:
        """Raise Breakdown if the present wave period has already taken far too many steps."""
        evolution, (began, steps) = self.evolution, self._period_began
        if self.time - began >= evolution.problem.scales.period or evolution.problem.numerics.step:
            self._period_began = self.time, evolution.steps
        elif evolution.steps - steps > _MOST_STEPS_A_PERIOD:
            raise Breakdown(f"it stalled, with over {_MOST_STEPS_A_PERIOD} steps in one period")

    def _advance(self) -> None:
        evolution, until = self.evolution, self.end
        closely = any(watcher.wants_short_steps(evolution) for watcher in self.watchers)
        for fraction in self._retries:
            try:
                return evolution.step(until, closely)
            except Breakdown:
                evolution.model.history = []
                until = min(evolution.now.time + fraction * evolution.longest_step, self.end)
        evolution.step(until, closely)

    def snapshot(self) -> Snapshot:
        snapshot = self.evolution.snapshot()
        for watcher in self.watchers:
            watcher.save(snapshot)
        return snapshot

    def restore(self, snapshot: Snapshot) -> None:
        self.evolution.restore(snapshot)
        self.time = self.evolution.now.time
        self._period_began = self.time, self.evolution.steps
        for watcher in self.watchers:
            watcher.restore(snapshot)
