"""A `[[tank]]` as the campaign sees it."""

from collections.abc import Callable, Sequence
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Any

from crestline.cases.case import Cost, Outcome, Workplace
from crestline.cases.tank.keys import TankKeys
from crestline.parallel.team import Team

if TYPE_CHECKING:
    from crestline.files.results.snapshots import Simulation
    from crestline.report.job.chapter import Chapter, Result


class Tank(TankKeys):
    def cost(self) -> Cost:
        from crestline.cases.tank.checks import checked_cost

        return checked_cost(self)

    def runner(self) -> Callable[[Workplace], Outcome]:
        from crestline.cases.tank.run import run_tank, warm_up_tanks

        warm_up_tanks(Tank, self.accuracy)
        return partial(run_tank, self)

    def unstarted(self, team: Team) -> "Simulation":
        from crestline.cases.tank.problem import run_of
        from crestline.cases.tank.setup import set_up

        return run_of(set_up(self), team).simulation

    @classmethod
    def chapter(cls, results: Sequence["Result"]) -> "Chapter":
        from crestline.report.tank.chapter import tank_chapter

        return tank_chapter(results)

    def other_files(self, folder: Path) -> list[Path]:
        return [self.paddles_file(folder)]

    def definition(self) -> dict[str, Any]:
        return super().definition() | ({"sea": self.sea.definition()} if self.sea else {})
