"""A `[[group]]` as the campaign sees it."""

from collections.abc import Callable, Sequence
from functools import partial
from typing import TYPE_CHECKING

from crestline.cases.case import Cost, Outcome, Workplace
from crestline.cases.group.keys import GroupKeys
from crestline.parallel.team import Team

if TYPE_CHECKING:
    from crestline.files.results.snapshots import Simulation
    from crestline.report.job.chapter import Chapter, Result


class Group(GroupKeys):
    def cost(self) -> Cost:
        from crestline.cases.group.checks import checked_cost

        return checked_cost(self)

    def runner(self) -> Callable[[Workplace], Outcome]:
        if not self.is_simulated:
            from crestline.cases.group.theory import run_theory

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

    @classmethod
    def chapter(cls, results: Sequence["Result"]) -> "Chapter":
        from crestline.report.group.chapter import group_chapter

        return group_chapter(results)
