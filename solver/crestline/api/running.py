"""Running a job from Python."""

import warnings
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

from crestline.api.reporting import write_report
from crestline.campaign.driver import Options, Progress, run_job
from crestline.campaign.folder import Folder
from crestline.campaign.job import load_job
from crestline.campaign.stopping import Stop
from crestline.campaign.summary import Row
from crestline.cases.case import Case
from crestline.errors import CrestlineWarning, Interrupted
from crestline.parallel.team import world


class _WarningProgress(Progress):
    def warn(self, text: str) -> None:
        warnings.warn(text, CrestlineWarning, stacklevel=2)

    def finished(self, row: Row) -> None:
        for text in row["warnings"]:
            self.warn(f"{row['name']}: {text}")


def read_job(job: str | Path | Mapping[str, Any]) -> dict[str, Case]:
    """The checked cases of a job, by name. A case's `simulation()` hands it to a script.

    `job` is a file, a bundled job's name, or a dict shaped like a job file.
    """
    return {case.name: case for case in load_job(job).cases}


def run(
    job: str | Path | Mapping[str, Any],
    out: str | Path,
    *,
    ranks_per_case: int | None = None,
    only: Sequence[str] = (),
    report: bool = True,
    pdf: bool = False,
) -> dict[str, list[Row]]:
    """Run a job into the folder `out`, as `crestline run` does, and return its summary.

    `job` is a file, a bundled job's name, or a dict shaped like a job file. Under mpirun or srun,
    every rank calls this. A signal to stop raises `Interrupted`; calling again resumes.
    With `pdf`, the report's figures are also saved for print.
    """
    team, folder = world(), Folder(out)
    options = Options(ranks_per_case, [only] if isinstance(only, str) else only)
    with Stop().on_signals() as stop:
        checked = team.lead(lambda: load_job(job))
        rows = run_job(checked, folder, team, options, stop, _WarningProgress())
    if any(row["status"] == "interrupted" for row in rows) and any(team.gather(stop.asked)):
        raise Interrupted(f"{out}: the run was interrupted. Run it again to resume.")
    if report:
        from crestline.report.page import IncompletePageError

        try:
            team.lead(lambda: write_report(out, pdf=pdf))
        except IncompletePageError as error:  # The results are whole, so the caller gets them.
            warnings.warn(str(error), CrestlineWarning, stacklevel=2)
    return {"cases": rows}
