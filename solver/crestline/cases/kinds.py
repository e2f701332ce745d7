"""The kinds of case, as the campaign sees them, by the name of their table in a job file.

Each class joins a kind's keys to its forecast and its solver. Those are imported late, so that a
job loads only the solvers that it runs.
"""

from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Any

from crestline.cases.case import Case, Cost, Outcome, RunContext
from crestline.cases.group.keys import GroupKeys
from crestline.cases.sea.keys import SeaKeys
from crestline.cases.tank.keys import TankKeys
from crestline.parallel.team import Team

if TYPE_CHECKING:
    from crestline.nonlinear.simulation import Simulation

# The statuses of a case whose result stands, and which is therefore not run again.
FINISHED = ("completed", "breaking")


class Group(GroupKeys):
    """A `[[group]]`: focused waves or a user's own, in a periodic box."""

    def cost(self) -> Cost:
        from crestline.cases.group.checks import checked_cost

        return checked_cost(self)

    def runner(self) -> Callable[[RunContext], Outcome]:
        if not self.is_simulated:
            from crestline.cases.group.run import run_theory

            return partial(run_theory, self)
        from crestline.cases.group.run import load_solver, run_group

        load_solver(self)
        return partial(run_group, self)

    def unstarted(self, team: Team) -> "Simulation":
        if not self.is_simulated:
            return super().unstarted(team)
        from crestline.cases.group.problem import run_of
        from crestline.cases.group.run import first_setup

        return run_of(first_setup(self), team).simulation


class Sea(SeaKeys):
    """A `[[sea]]`: a random sea, drawn from theory or simulated."""

    def runner(self) -> Callable[[RunContext], Outcome]:
        if self.is_simulated:
            from crestline.cases.sea.simulated import load_solver, simulate_sea

            load_solver(self)
            return partial(simulate_sea, self)
        from crestline.cases.sea.drawn import run_sea

        return partial(run_sea, self)

    def other_files(self, folder: Path) -> list[Path]:
        return [*super().other_files(folder), folder / f"{self.name}-events"]

    def unstarted(self, team: Team) -> "Simulation":
        if not self.is_simulated:
            return super().unstarted(team)
        from crestline.cases.sea.simulated import realisation_of

        return realisation_of(self, self.layout(), 0, team).simulation


class Tank(TankKeys):
    """A `[[tank]]`: a flume or a basin, with paddles and beaches."""

    def cost(self) -> Cost:
        from crestline.cases.tank.checks import checked_cost

        return checked_cost(self)

    def runner(self) -> Callable[[RunContext], Outcome]:
        from crestline.cases.tank.run import run_tank, warm_up_tanks

        warm_up_tanks(Tank, self.accuracy)
        return partial(run_tank, self)

    def unstarted(self, team: Team) -> "Simulation":
        from crestline.cases.tank.run import run_of
        from crestline.cases.tank.setup import set_up

        return run_of(set_up(self), team).simulation

    def other_files(self, folder: Path) -> list[Path]:
        return [self.paddles_file(folder)]

    def definition(self) -> dict[str, Any]:
        return super().definition() | ({"sea": self.sea.definition()} if self.sea else {})


KINDS: dict[str, type[Case]] = {case.kind: case for case in (Group, Sea, Tank)}
