"""A tank's result file: its variables, and the wave field that they describe."""

import math
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import h5py
import numpy as np

from crestline.arrays import ComplexArray, FloatArray
from crestline.files.results.store import Blocks, Variable, open_for_reading, read_json
from crestline.files.writing import write_csv
from crestline.nonlinear.tank.paddles import Bounds, Paddles
from crestline.parallel.grid import Grid, Slab
from crestline.parallel.team import Team
from crestline.parallel.transform import Transform
from crestline.waves.bed import Bed
from crestline.waves.components import Components
from crestline.waves.group_flow import GroupResult
from crestline.waves.making.motion import Motion, Paddle, segment_centres

_PIECE_POINTS = 2**19
_SURFACE_FIELDS = {
    "elevation": ("m", "surface elevation"),
    "surface_potential": ("m2 s-1", "velocity potential on the surface"),
    "elevation_rate": ("m s-1", "rate of rise of the surface"),
}


def write_motion(path: Path, motion: Motion) -> None:
    """In the form that the key `motion` reads."""
    header = ["time (s)", *(f"paddle {n + 1} (m)" for n in range(motion.count))]
    table = np.column_stack([motion.times.round(9), motion.displacement.round(10) + 0.0])
    write_csv(path, header, (row.tolist() for row in table))


def surface_variables(
    frames: list[ComplexArray], times: Sequence[float], transform: Transform, origin: float
) -> dict[str, Variable]:
    """This rank's rows of the tank itself, without its mirror images. It empties `frames`."""
    slab, grid = transform.slab, transform.slab.grid
    x = grid.spacing[0] * np.arange(grid.points[0] // 2 + 1)
    y = origin + grid.spacing[1] * np.arange(grid.rows)
    together, runs = max(1, _PIECE_POINTS // (len(x) * len(y))), []
    for first in range(0, len(frames), together):
        run = []
        for _ in range(min(together, len(frames))):
            batch = transform.mode_batch(len(_SURFACE_FIELDS))
            batch[...] = slab.adopt(frames.pop(0)).swapaxes(0, 1)
            run.append(transform.to_rows(batch)[..., : len(x)].copy())
        runs.append((slice(first, first + len(run)), np.array(run)))
    variables = {
        "time": Variable(("time",), np.array(times), "s"),
        "y": Variable(("y",), y, "m"),
        "x": Variable(("x",), x, "m", "of the grid, while the paddles are at rest"),
    }
    for n, (name, labels) in enumerate(_SURFACE_FIELDS.items()):
        pieces = [((span, slab.rows), run[:, :, n]) for span, run in runs if run.size]
        blocks = Blocks((len(times), len(y), len(x)), transform.real, pieces)
        variables[name] = Variable(("time", "y", "x"), blocks, *labels)
    return variables


def boundary_variables(motion: Motion, width: float, bed: Bed | None) -> dict[str, Variable]:
    along = ("paddle_time", "paddle_y")
    variables = {
        "paddle_time": Variable(along[:1], motion.times, "s"),
        "paddle_y": Variable(along[1:], segment_centres(motion.count, width), "m"),
        "paddle_displacement": Variable(along, motion.displacement, "m", "at still-water level"),
    }
    if bed:
        variables["bed_x"] = Variable(("bed_x",), bed.x, "m")
        variables["bed_y"] = Variable(("bed_y",), bed.y, "m")
        variables["bed_depth"] = Variable(("bed_y", "bed_x"), bed.depths, "m")
    return variables


def bound_attributes(bounds: Bounds, grid: Grid) -> dict[str, Any]:
    """What `read_tank` needs besides the case's keys."""
    paddles = bounds.paddles
    found: dict[str, Any] = {
        "box": grid.box,
        "points": grid.points,
        "depth_range": bounds.depth_range,
    }
    found |= {"beach": bounds.beach, "side_beaches": bounds.side_beaches}
    return found | {"origin": paddles.origin, "zone": paddles.zone}


def read_bed(file: h5py.File) -> Bed | None:
    names = ("bed_x", "bed_y", "bed_depth")
    return Bed(*(file[name][()] for name in names)) if "bed_depth" in file else None


def read_tank(file: h5py.File, path: Path) -> GroupResult:
    """The tank in an open `file`. It has no free waves to compare theories with."""
    from crestline.nonlinear.tank.field import TankField

    summary, case, tank = (read_json(file, name) for name in ("summary", "case", "tank"))
    motion, bed = Motion(file["paddle_time"][()], file["paddle_displacement"][()]), read_bed(file)
    paddle = Paddle(case["depth"], case["hinge"] or math.inf)
    paddles = Paddles(paddle, motion, case["width"], tank["origin"], tank["zone"])
    beaches = tank["beach"], tank["side_beaches"]
    bounds = Bounds(paddles, bed.depth_at if bed else None, tuple(tank["depth_range"]), *beaches)
    grid = Grid(tuple(tank["box"]), tuple(tank["points"]), tank["points"][1] > 1)
    reader, period = _FrameReader(path, grid), float(file.attrs["period"])
    is_exact, times = case["model"] != "linear", file["time"][()]
    field = TankField(reader, times, reader.slab, bounds, bed, period, case["density"], is_exact)
    x, y = file["x"][()], file["y"][()]
    y = np.union1d(-y, y) + 0.0 if not tank["origin"] else y
    gauges = {name[6:]: file[name][()] for name in file if name.startswith("gauge_")}
    none = Components(np.zeros(0), np.zeros(0), np.zeros(0, complex), case["depth"])
    return GroupResult(field, none, summary, case, field.window, x, y, 0.0, period, gauges, {})


class _FrameReader:
    """Reads frames as they are needed, from a file that stays open while its field is in use."""

    def __init__(self, path: Path, grid: Grid) -> None:
        self._file, self.slab = open_for_reading(path), Slab(grid, Team())
        self._transform = Transform(self.slab)

    def __call__(self, index: int) -> FloatArray:
        names = ("elevation", "surface_potential")
        rows = np.stack([self._file[name][index] for name in names], axis=1, dtype=float)
        mirrored = np.concatenate([rows, rows[..., -2:0:-1]], axis=2)
        return self._transform.to_modes(mirrored).real.swapaxes(0, 1).copy()
