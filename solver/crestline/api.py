"""Running jobs and opening results from Python."""

import hashlib
import warnings
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from crestline.campaign.crew import Options, Watcher
from crestline.campaign.driver import run_job
from crestline.campaign.folder import Folder
from crestline.campaign.job import load_job
from crestline.campaign.stopping import Stop
from crestline.campaign.summary import Row, case_rows
from crestline.errors import CrestlineError, CrestlineWarning, Interrupted
from crestline.files.atomic import atomic_path
from crestline.parallel.team import world
from crestline.waves.field import WaveField


class _WarningWatcher(Watcher):
    def warn(self, text: str) -> None:
        warnings.warn(text, CrestlineWarning, stacklevel=2)

    def finished(self, row: Row) -> None:
        for text in row["warnings"]:
            self.warn(f"{row['name']}: {text}")


def run(
    job: str | Path | Mapping[str, Any],
    out: str | Path,
    *,
    ranks_per_case: int | None = None,
    only: Sequence[str] = (),
    report: bool = True,
) -> dict[str, list[Row]]:
    """Run a job into the folder `out`, as `crestline run` does, and return its summary.

    `job` is a file, a bundled job's name, or a dict shaped like a job file. Under mpirun or srun,
    every rank calls this. A signal to stop raises `Interrupted`; calling again resumes.
    """
    team, folder = world(), Folder(out)
    options = Options(ranks_per_case, [only] if isinstance(only, str) else only)
    with Stop().on_signals() as stop:
        checked = team.lead(lambda: load_job(job))
        rows = run_job(checked, folder, team, options, stop, _WarningWatcher())
    if any(row["status"] == "interrupted" for row in rows) and any(team.gather(stop.asked)):
        raise Interrupted(f"{out}: the run was interrupted. Run it again to resume.")
    if report:
        team.lead(lambda: write_report(out))
    return {"cases": rows}


def write_report(out: str | Path) -> Path:
    """Build `report.html` and its figures from the results in the folder `out`."""
    from crestline.report.campaign import write_campaign_report

    folder = Folder(out)
    rows = [row for row in case_rows(folder) if row["status"] != "pending"]
    return write_campaign_report(folder.path, folder.manifest()["title"], rows)


def open(path: str | Path) -> WaveField:
    """The wave field in a group's result file, valid at any place and at any stored time."""
    from crestline.files.groups import read_group

    return read_group(path).field


def simulate(
    elevation: ArrayLike,
    potential: ArrayLike,
    x: ArrayLike,
    y: ArrayLike = 0.0,
    *,
    depth: float,
    end: float,
    out: str | Path,
    name: str = "surface",
    **keys: Any,
) -> WaveField:
    """Carry a periodic surface from t = 0 to `end` [s], and return its wave field.

    `elevation` [m] and the `potential` on it [m^2/s] are indexed [y, x], or [x] alone. They are
    saved in `out` beside the result. `keys` are any others of a `[[group]]`.
    """
    from crestline.files.own_waves import checked_surface

    given = {"x": x, "y": y, "elevation": elevation, "potential": potential}
    arrays = {key: np.asarray(values) for key, values in given.items()}
    checked_surface(arrays, "simulate")
    digest = hashlib.sha256(b"".join(array.tobytes() for array in arrays.values())).hexdigest()
    path = Path(out) / f"surface-{digest[:8]}.npz"

    def save() -> None:
        with atomic_path(path) as draft, draft.open("wb") as file:
            np.savez(file, **arrays)

    world().lead(save)
    group = {"name": name, "surface": path, "depth": depth, "end": end, **keys}
    (row,) = run({"group": [group]}, out, report=False)["cases"]
    if row["status"] == "failed":
        raise CrestlineError(row["message"])
    if row["status"] == "breaking":
        warnings.warn(row["message"], CrestlineWarning, stacklevel=2)
    return open(Folder(out).result(name))
