"""Small tanks for the tests, each run once however many tests look at it."""

import json
import tempfile
import warnings
from functools import cache
from pathlib import Path

import numpy as np

import crestline
from crestline.files.results.groups import read_group

FLUME = {"length": 8.0, "width": 1.0, "depth": 0.6}
FLAP = {"paddle": "flap", "hinge": 0.5}
TRAIN = FLUME | {"regular": {"height": 0.06, "period": 1.2}, "duration": 6.0, "gauges": [2.0]}
OBLIQUE = TRAIN | FLAP | {"length": 5.0, "width": 2.0, "paddles": 8, "duration": 4.0}
OBLIQUE |= {"regular": {"height": 0.05, "period": 1.2, "direction": 20}, "gauges": [[1.0, 0.4]]}
SURF = {"length": 7.0, "width": 1.0, "depth": 0.3, "bed": [[0.5, 0.3], [4.4, 0.04]]}
SURF |= {"regular": {"height": 0.1, "period": 1.4}, "duration": 8.0, "gauges": [1.0, 4.2]}
TARGET = FLUME | {"length": 5.0, "gauges": [2.5], "duration": 12.0}
TARGET |= {"focus": {"tp": 1.2, "target_crest": 0.08, "at": 2.5, "time": 9.0}}

_FOLDER = tempfile.TemporaryDirectory()


def solved_file(keys, **more):
    return _solved(json.dumps(keys | more, sort_keys=True, default=str))


def solved(keys, **more):
    """The result of a tank. Its warnings are in its summary."""
    return read_group(solved_file(keys, **more))


@cache
def _solved(keys):
    out = tempfile.mkdtemp(dir=_FOLDER.name)
    with warnings.catch_warnings(action="ignore", category=crestline.CrestlineWarning):
        crestline.run({"tank": [{"name": "tank", **json.loads(keys)}]}, out, report=False)
    return Path(out, "tank.h5")


def write_tank(path, keys):
    def text(value):
        if isinstance(value, dict):
            return "{ " + ", ".join(f"{key} = {text(each)}" for key, each in value.items()) + " }"
        return json.dumps(value)

    lines = [f"{key} = {text(value)}" for key, value in ({"name": "tank"} | keys).items()]
    path.write_text("\n".join(["[[tank]]", *lines]))
    return path


def write_pile(folder, x, y=0.0):
    """A pile 0.05 m wide in the FLUME, which feels only inertia."""
    path = folder / "pile.csv"
    path.write_text(f"x1,y1,z1,x2,y2,z2,diameter,cd,cm\n{x},{y},-0.6,{x},{y},0.2,0.05,0,2\n")
    return path


def harmonic(result, period, order=1, periods=3):
    """Each gauge's complex amplitude, as exp(-i omega t), over the last periods."""
    times = result.gauges["time"]
    last = times > times[-1] - periods * period
    phases = 2 * np.pi / period * np.outer(times[last], [1, 2, 3])
    basis = np.column_stack([np.cos(phases), np.sin(phases), np.ones(last.sum())])
    fitted = np.linalg.lstsq(basis, result.gauges["elevation"][:, last].T, rcond=None)[0]
    return fitted[order - 1] + 1j * fitted[order + 2]
