"""A group's result file: its variables, and the wave field that they describe."""

from collections.abc import Sequence
from dataclasses import asdict
from pathlib import Path
from typing import Any

import h5py
import numpy as np

from crestline.arrays import ComplexArray, FloatArray
from crestline.errors import InputError
from crestline.files.results.store import (
    Blocks,
    Variable,
    open_dataset,
    open_for_reading,
    read_json,
)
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

# Small frames are written several at a time, since each write has a fixed cost.
_PIECE_POINTS = 2**19
_SURFACE_FIELDS = {
    "elevation": ("m", "surface elevation"),
    "surface_potential": ("m2 s-1", "velocity potential on the surface"),
    "elevation_rate": ("m s-1", "rate of rise of the surface"),
}
_UNITS = {"_m_s2": "m s-2", "_m_s": "m s-1", "_pa": "Pa", "_m": "m", "_s": "s"}


def _axes(box: Box, grid: Grid) -> tuple[FloatArray, FloatArray]:
    """x and y [m] of the stored points. A cosine grid starts on its centre line."""
    first = box.centre + _first_point(grid)
    return (
        first[0] + grid.spacing[0] * np.arange(grid.points[0]),
        first[1] + grid.spacing[1] * np.arange(grid.rows),
    )


def _first_point(grid: Grid) -> FloatArray:
    return -np.array(grid.box) / 2 * [1, grid.series == "full"]


def layout_attributes(
    box: Box, grid: Grid, window: tuple[float, float], period: float, drift: FloatArray
) -> dict[str, Any]:
    return {
        "basin": asdict(box),
        "points": list(grid.points),
        "series": grid.series,
        "window": list(window),
        "period": period,
        "drift": list(drift),
    }


def component_variables(waves: Components) -> dict[str, Variable]:
    along = ("component",)
    return {
        "component_kx": Variable(along, waves.kx, "rad m-1", "free waves at the start"),
        "component_ky": Variable(along, waves.ky, "rad m-1"),
        "component_amplitude": Variable(along, np.abs(waves.amplitude), "m"),
        "component_phase": Variable(along, np.angle(waves.amplitude, deg=True), "degree"),
    }


def surface_variables(
    frames: list[ComplexArray], times: Sequence[float], transform: Transform, box: Box
) -> dict[str, Variable]:
    """This rank's rows of the `frames`. The list is emptied on the way, to save memory."""
    slab, grid = transform.slab, transform.slab.grid
    shift = slab.translation(-_first_point(grid))
    shape = (slab.rows.stop - slab.rows.start, grid.points[0])
    together = max(1, _PIECE_POINTS // max(1, shape[0] * shape[1]))
    runs = []
    for first in range(0, len(frames), together):
        count = min(together, len(frames))
        run = np.empty((len(_SURFACE_FIELDS), count, *shape), transform.real)
        for index in range(count):
            batch = transform.mode_batch(len(_SURFACE_FIELDS))
            batch[...] = (slab.adopt(frames.pop(0)) * shift).swapaxes(0, 1)
            run[:, index] = transform.to_rows(batch).swapaxes(0, 1)
        runs.append((slice(first, first + count), run))
    x, y = _axes(box, grid)
    variables = {
        "time": Variable(("time",), np.array(times), "s"),
        "y": Variable(("y",), y, "m"),
        "x": Variable(("x",), x, "m"),
    }
    for n, (name, labels) in enumerate(_SURFACE_FIELDS.items()):
        pieces = [((span, slab.rows), run[n]) for span, run in runs if run.size]
        blocks = Blocks((len(times), len(y), len(x)), transform.real, pieces)
        variables[name] = Variable(("time", "y", "x"), blocks, *labels)
    return variables


def bed_variables(bed: Bed) -> dict[str, Variable]:
    return {
        "bed_x": Variable(("bed_x",), bed.x, "m"),
        "bed_y": Variable(("bed_y",), bed.y, "m"),
        "bed_depth": Variable(("bed_y", "bed_x"), bed.depths, "m", "depth under still water"),
    }


def _stored_bed(file: h5py.File, box: Box) -> PeriodicBed | None:
    if "bed_depth" not in file:
        return None
    return PeriodicBed(Bed(*(file[f"bed_{name}"][()] for name in ("x", "y", "depth"))), box)


def gauge_variables(
    places: FloatArray, times: FloatArray, elevation: FloatArray
) -> dict[str, Variable]:
    """`elevation` is indexed [gauge, time]."""
    return {
        "gauge_time": Variable(("gauge_time",), times, "s"),
        "gauge_x": Variable(("gauge",), places[:, 0], "m"),
        "gauge_y": Variable(("gauge",), places[:, 1], "m"),
        "gauge_elevation": Variable(("gauge", "gauge_time"), elevation, "m", "surface elevation"),
    }


def profile_variables(table: dict[str, FloatArray]) -> dict[str, Variable]:
    """From a `flow_table` indexed [profile, level], whose keys end in their units."""
    variables = {}
    for key, values in table.items():
        suffix = next(suffix for suffix in _UNITS if key.endswith(suffix))
        name = key.removesuffix(suffix)
        if name in ("t", "x", "y", "elevation"):
            variables[f"profile_{name}"] = Variable(("profile",), values[:, 0], _UNITS[suffix])
        else:
            variables[f"profile_{name}"] = Variable(("profile", "level"), values, _UNITS[suffix])
    return variables


def theory_field(model: str, waves: Components, stretching: Any, density: float) -> WaveField:
    from crestline.waves.linear import LinearField
    from crestline.waves.second_order import SecondOrderField

    return (LinearField if model == "linear" else SecondOrderField)(waves, stretching, density)


def read_group(path: Path | str) -> GroupResult:
    path = Path(path).absolute()
    with open_dataset(path) as file:
        if "tank" in file.attrs:
            from crestline.files.results.tanks import read_tank  # SciPy is slow to import.

            return read_tank(file, path)
        summary, case = _check_is_group(file, path), read_json(file, "case")
        box = Box(**read_json(file, "basin"))
        grid = Grid(box.size, tuple(read_json(file, "points")), file.attrs["series"] == "cosine")
        components, gauges, profiles = (
            {name.removeprefix(prefix): file[name][()] for name in file if name.startswith(prefix)}
            for prefix in ("component_", "gauge_", "profile_")
        )
        amplitude = components["amplitude"] * np.exp(1j * np.radians(components["phase"]))
        depth, (u, v) = float(case["depth"]), case.get("current", STILL)
        waves = Components(components["kx"], components["ky"], amplitude, depth, (u, v))
        if "elevation" in file:
            from crestline.nonlinear.flow.field import SimulatedField

            motion = tuple(read_json(file, "drift")), in_axes((u, v), box.heading)
            read = _FrameReader(path, grid)
            frames = SurfaceFrames(read, file["time"][()], grid, box, depth, *motion, read.survey)
            field: WaveField = SimulatedField(frames, case["density"], _stored_bed(file, box))
        else:
            field = theory_field(case["model"], waves, case["stretching"], case["density"])
        x, y = _axes(box, Grid(grid.box, grid.points))
        window, period = tuple(read_json(file, "window")), float(file.attrs["period"])
    return GroupResult(
        field, waves, summary, case, window, x, y, box.heading, period, gauges, profiles
    )


def _check_is_group(file: h5py.File, path: Path) -> dict[str, Any]:
    """The file's summary."""
    summary = read_json(file, "summary") if "summary" in file.attrs else {}
    if summary.get("kind") not in ("group", "tank"):
        what = "a sea's statistics" if summary else "a checkpoint"
        raise InputError(f"{path}: holds {what}, not a wave field. Give a group's or a tank's.")
    if "basin" not in file.attrs:
        raise InputError(f"{path}: holds no waves, since the case failed: {summary['message']}")
    return summary


class _FrameReader:
    """Reads frames as they are needed, from a file that stays open while its field is in use."""

    def __init__(self, path: Path, grid: Grid) -> None:
        self._grid, self._file = grid, open_for_reading(path)
        self._fields = [self._file[name] for name in _SURFACE_FIELDS]
        self._transform = quick_transform(Slab(grid, Team()), self._fields[0].dtype)
        self._shift = self._transform.slab.translation(_first_point(grid))

    def __call__(self, index: int) -> ComplexArray:
        rows = np.stack([field[index] for field in self._fields], axis=1)
        return self._transform.to_modes(rows).swapaxes(0, 1) * self._shift

    def survey(self) -> Survey:
        elevation = self._fields[0]
        return survey_of(
            elevation.__getitem__, len(elevation), self._grid, _first_point(self._grid)
        )
