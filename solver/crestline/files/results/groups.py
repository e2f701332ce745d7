"""The result file of a group, a tank or a sea's event: its variables, and their wave field.

The first half of this module reads such a file, and the second lays out what is written to it.
A simulation stores frames: the elevation, the surface potential and the elevation's rate on a
grid, at each stored time. The flow under them is solved for when it is asked for.
"""

import math
from collections.abc import Sequence
from dataclasses import asdict
from pathlib import Path
from typing import TYPE_CHECKING, Any

import h5py
import numpy as np
from numpy.typing import DTypeLike

from crestline.arrays import ComplexArray, FloatArray
from crestline.errors import InputError
from crestline.files.results.store import (
    Blocks,
    Variable,
    open_dataset,
    open_for_reading,
    read_json,
)
from crestline.files.writing import write_csv
from crestline.nonlinear.bed import PeriodicBed
from crestline.nonlinear.flow.frames import SurfaceFrames, Survey, quick_transform, survey_of
from crestline.parallel.grid import Grid, Slab
from crestline.parallel.team import Team
from crestline.parallel.transform import Transform
from crestline.waves.bed import Bed
from crestline.waves.box import Box
from crestline.waves.components import Components
from crestline.waves.dispersion import STILL, in_axes
from crestline.waves.field import WaveField
from crestline.waves.group_flow import GroupResult
from crestline.waves.linear import LinearField
from crestline.waves.second_order import SecondOrderField

if TYPE_CHECKING:
    from crestline.nonlinear.tank.paddles import Bounds
    from crestline.waves.making.motion import Motion

# Small frames are written several at a time, since each write has a fixed cost.
_PIECE_POINTS = 2**19
_SURFACE_FIELDS = {
    "elevation": ("m", "surface elevation"),
    "surface_potential": ("m2 s-1", "velocity potential on the surface"),
    "elevation_rate": ("m s-1", "rate of rise of the surface"),
}
_UNITS = {"_m_s2": "m s-2", "_m_s": "m s-1", "_pa": "Pa", "_m": "m", "_s": "s"}


def read_group(path: Path | str) -> GroupResult:
    """The group, tank or event in a result file."""
    path = Path(path).absolute()
    with open_dataset(path) as file:
        if "tank" in file.attrs:
            return _read_tank(file, path)
        summary = read_json(file, "summary") if "summary" in file.attrs else {}
        if "basin" in file.attrs:
            return _read_box(file, path)
    if summary.get("status") == "failed":
        raise InputError(f"{path}: holds no waves, since the case failed: {summary['message']}")
    what = "a sea's statistics" if summary else "a checkpoint"
    raise InputError(f"{path}: holds {what}, not a wave field. Give a group's or a tank's.")


def _read_box(file: h5py.File, path: Path) -> GroupResult:
    """A group or an event, whose waves are periodic in a box."""
    summary, case = read_json(file, "summary"), read_json(file, "case")
    box = Box(**read_json(file, "basin"))
    grid = Grid(box.size, tuple(read_json(file, "points")), file.attrs["series"] == "cosine")
    stored = _prefixed(file, "component_")
    amplitude = stored["amplitude"] * np.exp(1j * np.radians(stored["phase"]))
    depth, (u, v) = float(case["depth"]), case.get("current", STILL)
    waves = Components(stored["kx"], stored["ky"], amplitude, depth, (u, v))
    field: WaveField
    if "elevation" in file:
        from crestline.nonlinear.flow.field import SimulatedField  # A theory does not need it.

        motion = tuple(read_json(file, "drift")), in_axes((u, v), box.heading)
        read, bed = _FrameReader(path, grid, grid.first_point), read_bed(file)
        frames = SurfaceFrames(read, file["time"][()], grid, box, depth, *motion, read.survey)
        field = SimulatedField(frames, case["density"], PeriodicBed(bed, box) if bed else None)
    else:
        field = theory_field(case["model"], waves, case["stretching"], case["density"])
    whole = Grid(grid.box, grid.points)
    x, y = whole.axes(box.centre + whole.first_point)
    window, period = tuple(read_json(file, "window")), float(file.attrs["period"])
    gauges, profiles = _prefixed(file, "gauge_"), _prefixed(file, "profile_")
    return GroupResult(
        field, waves, summary, case, window, x, y, box.heading, period, gauges, profiles
    )


def _read_tank(file: h5py.File, path: Path) -> GroupResult:
    """A tank, which has no free waves to compare theories with."""
    # These load numba and SciPy, which are slow to import.
    from crestline.nonlinear.tank.field import TankField
    from crestline.nonlinear.tank.paddles import Bounds, Paddles
    from crestline.waves.making.motion import Motion, Paddle

    summary, case, tank = (read_json(file, name) for name in ("summary", "case", "tank"))
    motion, bed = Motion(file["paddle_time"][()], file["paddle_displacement"][()]), read_bed(file)
    paddle = Paddle(case["depth"], case["hinge"] or math.inf)
    paddles = Paddles(paddle, motion, case["width"], tank["origin"], tank["zone"])
    beaches = tank["beach"], tank["side_beaches"]
    bounds = Bounds(paddles, bed.depth_at if bed else None, tuple(tank["depth_range"]), *beaches)
    grid = Grid(tuple(tank["box"]), tuple(tank["points"]), tank["points"][1] > 1)
    read, period = _FrameReader(path, grid, np.zeros(2), float), float(file.attrs["period"])
    water = bounds, bed, period, case["density"], case["model"] != "linear"
    field = TankField(lambda n: read(n)[:2].real, file["time"][()], read.slab, *water)
    x, y, gauges = file["x"][()], file["y"][()], _prefixed(file, "gauge_")
    if not tank["origin"]:  # A symmetric tank stores only the half with y >= 0.
        y = np.union1d(-y, y) + 0.0
    none = Components(np.zeros(0), np.zeros(0), np.zeros(0, complex), case["depth"])
    return GroupResult(field, none, summary, case, field.window, x, y, 0.0, period, gauges, {})


def read_bed(file: h5py.File) -> Bed | None:
    """The bed in an open result, or None where it is level."""
    stored = _prefixed(file, "bed_")
    return Bed(stored["x"], stored["y"], stored["depth"]) if stored else None


def _prefixed(file: h5py.File, prefix: str) -> dict[str, FloatArray]:
    """The variables whose names start with `prefix`, by the rest of their names."""
    return {name.removeprefix(prefix): file[name][()] for name in file if name.startswith(prefix)}


def theory_field(model: str, waves: Components, stretching: Any, density: float) -> WaveField:
    """The field of the `waves` by the "linear" model, or else by second-order theory."""
    return (LinearField if model == "linear" else SecondOrderField)(waves, stretching, density)


class _FrameReader:
    """Reads the modes of frames as they are needed, from a file that it keeps open.

    The stored rows start at `first_point` [m] from the grid's origin. They are transformed in the
    given `precision`, or else in their own.
    """

    def __init__(
        self, path: Path, grid: Grid, first_point: FloatArray, precision: DTypeLike | None = None
    ) -> None:
        self._file, self.slab, self._first = open_for_reading(path), Slab(grid, Team()), first_point
        self._fields = [self._file[name] for name in _SURFACE_FIELDS]
        self._transform = quick_transform(self.slab, precision or self._fields[0].dtype)
        self._shift = self.slab.translation(first_point)

    def __call__(self, index: int) -> ComplexArray:
        rows = np.stack([each[index] for each in self._fields], axis=1, dtype=self._transform.real)
        if rows.shape[2] < self.slab.grid.points[0]:  # A tank is stored without its mirror image.
            rows = np.concatenate([rows, rows[..., -2:0:-1]], axis=2)
        return self._transform.to_modes(rows).swapaxes(0, 1) * self._shift

    def survey(self) -> Survey:
        elevation = self._fields[0]
        return survey_of(elevation.__getitem__, len(elevation), self.slab.grid, self._first)


def surface_variables(
    frames: list[ComplexArray], times: Sequence[float], transform: Transform, box: Box
) -> dict[str, Variable]:
    """This rank's rows of a box's `frames`. The list is emptied on the way, to save memory."""
    grid = transform.slab.grid
    x, y = grid.axes(box.centre + grid.first_point)
    return _frame_variables(frames, times, transform, grid.first_point, Variable(("x",), x, "m"), y)


def tank_surface_variables(
    frames: list[ComplexArray], times: Sequence[float], transform: Transform, origin: float
) -> dict[str, Variable]:
    """The same for a tank, without its mirror image. Its first row lies at y = `origin` [m]."""
    x, y = transform.slab.grid.axes(np.array([0.0, origin]))
    along = Variable(("x",), x[: len(x) // 2 + 1], "m", "of the grid, with the paddles at rest")
    return _frame_variables(frames, times, transform, np.zeros(2), along, y)


def _frame_variables(
    frames: list[ComplexArray],
    times: Sequence[float],
    transform: Transform,
    first_point: FloatArray,
    x: Variable,
    y: FloatArray,
) -> dict[str, Variable]:
    """The `frames` on rows that start at `first_point` [m] from the grid's origin."""
    slab, columns = transform.slab, x.values.shape[0]
    shift, rows = slab.translation(-first_point), slab.rows.stop - slab.rows.start
    together, runs = max(1, _PIECE_POINTS // max(1, rows * columns)), []
    for first in range(0, len(frames), together):
        count = min(together, len(frames))
        run = np.empty((len(_SURFACE_FIELDS), count, rows, columns), transform.real)
        for index in range(count):
            batch = transform.mode_batch(len(_SURFACE_FIELDS))
            batch[...] = (slab.adopt(frames.pop(0)) * shift).swapaxes(0, 1)
            run[:, index] = transform.to_rows(batch)[..., :columns].swapaxes(0, 1)
        runs.append((slice(first, first + count), run))
    variables = {
        "time": Variable(("time",), np.array(times), "s"),
        "y": Variable(("y",), y, "m"),
        "x": x,
    }
    for n, (name, labels) in enumerate(_SURFACE_FIELDS.items()):
        pieces = [((span, slab.rows), run[n]) for span, run in runs if run.size]
        blocks = Blocks((len(times), len(y), columns), transform.real, pieces)
        variables[name] = Variable(("time", "y", "x"), blocks, *labels)
    return variables


def layout_attributes(
    box: Box, grid: Grid, window: tuple[float, float], period: float, drift: FloatArray
) -> dict[str, Any]:
    """What the reader of a group needs besides the case's keys."""
    return {
        "basin": asdict(box),
        "points": list(grid.points),
        "series": grid.series,
        "window": list(window),
        "period": period,
        "drift": list(drift),
    }


def component_variables(waves: Components) -> dict[str, Variable]:
    """The free waves that a group or an event starts from."""
    along = ("component",)
    return {
        "component_kx": Variable(along, waves.kx, "rad m-1", "free waves at the start"),
        "component_ky": Variable(along, waves.ky, "rad m-1"),
        "component_amplitude": Variable(along, np.abs(waves.amplitude), "m"),
        "component_phase": Variable(along, np.angle(waves.amplitude, deg=True), "degree"),
    }


def bed_variables(bed: Bed) -> dict[str, Variable]:
    return {
        "bed_x": Variable(("bed_x",), bed.x, "m"),
        "bed_y": Variable(("bed_y",), bed.y, "m"),
        "bed_depth": Variable(("bed_y", "bed_x"), bed.depths, "m", "depth under still water"),
    }


def gauge_variables(
    places: FloatArray, times: FloatArray, elevation: FloatArray
) -> dict[str, Variable]:
    """Gauges at `places` [gauge, (x, y)], whose `elevation` is indexed [gauge, time]."""
    return {
        "gauge_time": Variable(("gauge_time",), times, "s"),
        "gauge_x": Variable(("gauge",), places[:, 0], "m"),
        "gauge_y": Variable(("gauge",), places[:, 1], "m"),
        "gauge_elevation": Variable(("gauge", "gauge_time"), elevation, "m", "surface elevation"),
    }


def profile_variables(table: dict[str, FloatArray]) -> dict[str, Variable]:
    """Profiles, from a `flow_table` indexed [profile, level], whose keys end in their units."""
    variables = {}
    for key, values in table.items():
        suffix = next(suffix for suffix in _UNITS if key.endswith(suffix))
        name = key.removesuffix(suffix)
        if name in ("t", "x", "y", "elevation"):
            variables[f"profile_{name}"] = Variable(("profile",), values[:, 0], _UNITS[suffix])
        else:
            variables[f"profile_{name}"] = Variable(("profile", "level"), values, _UNITS[suffix])
    return variables


def bound_attributes(bounds: "Bounds", grid: Grid) -> dict[str, Any]:
    """What the reader of a tank needs besides the case's keys."""
    return {
        "box": grid.box,
        "points": grid.points,
        "depth_range": bounds.depth_range,
        "beach": bounds.beach,
        "side_beaches": bounds.side_beaches,
        "origin": bounds.paddles.origin,
        "zone": bounds.paddles.zone,
    }


def boundary_variables(motion: "Motion", width: float, bed: Bed | None) -> dict[str, Variable]:
    """The `motion` of the paddles across a tank of this `width` [m], and the tank's `bed`."""
    from crestline.waves.making.motion import segment_centres  # It loads SciPy.

    along = ("paddle_time", "paddle_y")
    return {
        "paddle_time": Variable(along[:1], motion.times, "s"),
        "paddle_y": Variable(along[1:], segment_centres(motion.count, width), "m"),
        "paddle_displacement": Variable(along, motion.displacement, "m", "at still-water level"),
    } | (bed_variables(bed) if bed else {})


def write_motion(path: Path, motion: "Motion") -> None:
    """Write the paddles' motion as a CSV file, in the form that the key `motion` reads."""
    header = ["time (s)", *(f"paddle {n + 1} (m)" for n in range(motion.count))]
    table = np.column_stack([motion.times.round(9), motion.displacement.round(10) + 0.0])
    write_csv(path, header, (row.tolist() for row in table))
