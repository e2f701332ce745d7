"""Carrying a surface of the user's own forward in time."""

import warnings
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from crestline.api.opening import open
from crestline.api.running import run
from crestline.campaign.folder import Folder
from crestline.errors import CrestlineError, CrestlineWarning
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

    `elevation` [m] and the `potential` on it [m^2/s] are indexed [y, x], or [x] alone. The result
    is stored in the folder `out`. `keys` are any others of a `[[group]]`.
    """
    arrays = {"x": x, "y": y, "elevation": elevation, "potential": potential}
    surface = {key: np.asarray(values) for key, values in arrays.items()}
    group = {"name": name, "surface": surface, "depth": depth, "end": end, **keys}
    (row,) = run({"group": [group]}, out, report=False)["cases"]
    if row["status"] == "failed":
        raise CrestlineError(row["message"])
    if row["status"] == "breaking":
        warnings.warn(row["message"], CrestlineWarning, stacklevel=2)
    return open(Folder(out).result(name))
