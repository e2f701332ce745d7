"""Running a job from Python, and building its page."""

import warnings
from collections.abc import Callable, Mapping, Sequence
from pathlib import Path
from typing import Any

from crestline.campaign.checkpoints import Stop
from crestline.campaign.driver import Options, Progress, run_job
from crestline.campaign.folder import Folder
from crestline.campaign.job import load_job
from crestline.campaign.summary import Row, case_rows
from crestline.cases.case import Case
from crestline.errors import CrestlineWarning, Interrupted
from crestline.parallel.team import world
from crestline.report.page import IncompletePageError


def write_report(
    out: str | Path, *, pdf: bool = False, progress: Callable[[float], None] | None = None
) -> Path:
    """Build `report.html` and its figures from the results in the folder `out`.

    Figures are saved as PNG, and also as `pdf` if asked. `progress` takes the share that is drawn.
    A case that cannot be drawn is left out, and `CrestlineError` names it once the page is written.
    """
    from crestline.report.job.page import write_job_page

    folder = Folder(out)
    rows = []
    for row in case_rows(folder):
        if row["status"] != "pending":
            rows.append(row)
        elif folder.is_damaged(row["name"]):
            damage = f"{row['name']}.h5 is damaged. Run the job again, which repeats that case."
            rows.append(row | {"status": "damaged", "damage": damage})
    return write_job_page(folder.path, folder.manifest()["title"], rows, pdf, progress)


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
        try:
            team.lead(lambda: write_report(out, pdf=pdf))
        except IncompletePageError as error:  # The results are whole, so the caller gets them.
            warnings.warn(str(error), CrestlineWarning, stacklevel=2)
    return {"cases": rows}
