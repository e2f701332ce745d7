"""Carrying a surface of the user's own forward in time."""

import hashlib
import warnings
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from crestline.api.opening import open
from crestline.api.running import run
from crestline.campaign.folder import Folder
from crestline.errors import CrestlineError, CrestlineWarning
from crestline.files.writing import atomic_path
from crestline.parallel.team import world
from crestline.waves.field import WaveField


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
    from crestline.files.read.own_waves import checked_surface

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
