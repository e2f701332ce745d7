"""Building a job's page from its results."""

from collections.abc import Callable
from pathlib import Path

from crestline.campaign.folder import Folder
from crestline.campaign.summary import case_rows
from crestline.cases.kinds import KINDS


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
    writers = {kind: case.chapter for kind, case in KINDS.items()}
    return write_job_page(folder.path, folder.manifest()["title"], rows, writers, pdf, progress)
