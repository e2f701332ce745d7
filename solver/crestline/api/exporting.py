"""Exporting a finished group, with defaults that centre on its highest crest."""

import math
import warnings
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from crestline.api.opening import stepped_times
from crestline.arrays import FloatArray
from crestline.errors import CrestlineWarning, InputError
from crestline.files.export.seastate import SeaGrid, write_seastate, write_seastate_elevation
from crestline.files.export.swd import write_swd
from crestline.files.export.verticals import Verticals, write_flow_csv, write_vtk
from crestline.files.results.groups import read_group
from crestline.loads.flow import heading_at
from crestline.nonlinear.flow.field import SimulatedField
from crestline.waves.group_flow import (
    GroupResult,
    check_in_box,
    stored_crest,
    to_box,
    to_world,
    warn_if_unresolved,
)
from crestline.waves.profiles import highest_crest
from crestline.waves.wave_limits import linear_length


class _Format(NamedTuple):
    suffix: str
    tag: str  # ends the default name, where a plain one could be the user's own file
    steps_a_period: int
    periods: float = math.inf  # around the highest crest, by default


_FORMATS = {
    # SWD readers interpolate in time, so their steps must follow the bound harmonics.
    "swd": _Format(".swd", "", 50),
    "vtk": _Format(".pvd", "", 10, periods=3),
    "csv": _Format(".csv", "-flow", 40),
    "seastate": _Format(".dat", "-seastate", 100, periods=3),
    "seastate-elevation": _Format(".dat", "-elevation", 40),
}
_IMPLIED = {".swd": "swd", ".pvd": "vtk", ".vtk": "vtk", ".csv": "csv"}
_MOST_POINTS = 10**7
_SERIES_TOLERANCE = 0.01  # A larger relative error in SWD's crest velocity gets a warning.


def export(
    result: str | Path,
    out: str | Path | None = None,
    format: str | None = None,
    *,
    start: float | None = None,
    end: float | None = None,
    dt: float | None = None,
    x: ArrayLike | None = None,
    y: ArrayLike | None = None,
    z: ArrayLike | None = None,
    levels: int = 21,
    progress: Callable[[float], None] = lambda fraction: None,
    openfast: int = 5,
) -> dict[str, Any]:
    """Write the flow in the file `result` for another program, and say what was written.

    The `format` is "swd", "vtk", "csv", or for OpenFAST "seastate" or "seastate-elevation".
    Times run from `start` to `end` [s] every `dt`: by default the stored window, or for "vtk" and
    "seastate" the part around the highest crest. SWD holds the whole field. The others sample
    verticals on the grid of `x` by `y` [m], at `levels` from the bed to the surface or, in VTK
    and CSV, at the fixed levels `z` [m]. `openfast` is the major version, 4 or 5, that is to read
    SeaState's files.
    """
    source = Path(result)
    format, path = _target(source, None if out is None else Path(out), format)
    group = read_group(source)
    field, times = group.field, _times(group, format, start, end, dt)
    written = {"format": format, "file": path, "times": len(times)}
    written |= {"start_s": times[0], "end_s": times[-1]}
    written["dt_s"] = times[1] - times[0] if len(times) > 1 else None

    x_crest, y_crest, t_crest = (group.summary[f"crest_{key}"] for key in ("x_m", "y_m", "t_s"))
    if times[0] <= t_crest <= times[-1]:
        warn_if_unresolved(group, x_crest, y_crest, t_crest)

    def reported() -> Iterator[float]:
        for done, time in enumerate(times):
            progress(done / len(times))
            yield time

    if format == "swd":
        if not (x is None and y is None and z is None):
            raise InputError("An SWD file holds the whole field. Leave out x, y and z.")
        if field.stretching != "none":
            warnings.warn(
                "SWD holds the flow without Wheeler stretching. Export as csv or vtk to keep it.",
                CrestlineWarning,
                stacklevel=2,
            )
        written |= write_swd(path, field, times)
        _warn_if_series_is_off(group, times)
        return written

    if format.startswith("seastate"):
        if z is not None:
            raise InputError("SeaState spaces its own levels. Leave out z, and give levels.")
        grid = _sea_grid(group, x, y, levels)
        if format == "seastate":
            return written | write_seastate(path, field, times, grid, progress, openfast)
        heading = _heading(group, grid)
        return written | write_seastate_elevation(path, field, times, grid, heading, openfast)

    places = _places(group, format, x, y)
    points = np.broadcast(*places).size * (levels if z is None else np.size(z))
    if not 0 < points <= _MOST_POINTS or levels < 2:
        raise InputError(
            f"x, y and the levels make {points} points a time. Choose from 1 to {_MOST_POINTS} "
            "points, and 2 or more levels."
        )
    verticals = Verticals(*places, group.period, levels, z)
    if format == "csv":
        write_flow_csv(path, field, reported(), verticals)
    else:
        whole_box = _whole_surface(group) if x is None and y is None else None
        write_vtk(path, field, reported(), verticals, whole_box)
    return written | {"points": points}


def _warn_if_series_is_off(group: GroupResult, times: FloatArray) -> None:
    """SWD holds one series, which under a steep crest cannot have all of the flow's modes."""
    field = group.field
    if not (isinstance(field, SimulatedField) and field.is_layered):
        return
    with warnings.catch_warnings(action="ignore", category=CrestlineWarning):
        x, y, t, height = stored_crest(group)
    if not times[0] <= t <= times[-1]:
        x, y, t, height = highest_crest(field, *to_world(group, group.x[:, None], group.y), times)
    z = height * np.array([1.0, 0.0])
    own = field.velocity(x, y, z, t)
    at = np.broadcast_arrays(x, y, z, t)
    held = sum(series.evaluate(["x", "y", "z"], *at) for series in field.potential_series())
    at_top, below = np.linalg.norm(held - own, axis=0) / np.linalg.norm(own, axis=0)
    surface_modes, flow_modes = (
        sum(np.count_nonzero(series.coefficients(np.array([t]), 0)) for series in parts)
        for parts in (field.surface_series(), field.potential_series())
    )
    if flow_modes < surface_modes or at_top > _SERIES_TOLERANCE:
        warnings.warn(
            "These waves are too steep for the one series that SWD holds, so its flow leaves out "
            f"the shortest modes. Under the highest crest its velocity is off by {at_top:.1%} at "
            f"the top and {below:.1%} at still water. Export as seastate, csv or vtk to keep all.",
            CrestlineWarning,
            stacklevel=3,
        )


def _target(source: Path, out: Path | None, format: str | None) -> tuple[str, Path]:
    """The format, which the name of `out` may imply, and the file to write."""
    format = format or _IMPLIED.get(out.suffix.lower() if out else "")
    if format not in _FORMATS:
        raise InputError(f"Choose a format with --format: {', '.join(_FORMATS)}.")
    suffix = _FORMATS[format].suffix
    name = f"{source.stem}{_FORMATS[format].tag}{suffix}"
    if out is None:
        path = source.parent / name
    elif out.is_dir() or not out.suffix:
        path = out / name
    else:
        path = out.with_suffix(suffix) if out.suffix.lower() == ".vtk" and format == "vtk" else out
    if path.exists() and source.exists() and path.samefile(source):
        raise InputError(f"{path}: is the input, and would be lost. Choose another --out.")
    if path.suffix.lower() != suffix and (format not in ("swd", "csv") or path.exists()):
        raise InputError(f"{path}: is not a name for a {format} export. End it with {suffix}.")
    return format, path


def _times(
    group: GroupResult, format: str, start: float | None, end: float | None, dt: float | None
) -> FloatArray:
    (first, last), usual = group.window, _FORMATS[format]
    if start is None and end is None:
        middle = np.clip(group.summary["crest_t_s"], first, last)
        first = max(first, middle - usual.periods / 2 * group.period)
        last = min(last, middle + usual.periods / 2 * group.period)
    if dt is None and format.startswith("seastate"):
        # A round step, which OpenFAST's own can equal or divide.
        dt = float(f"{group.period / usual.steps_a_period:.1g}")
    return stepped_times(group, (first, last), start, end, dt, usual.steps_a_period)


def _sea_grid(group: GroupResult, x: ArrayLike | None, y: ArrayLike | None, levels: int) -> SeaGrid:
    """SeaState's grid. An axis that is given only its centre spans a quarter of a wavelength."""
    axes = [np.sort(values, None) for values in _places(group, "seastate", x, y)]
    centre = [float(values.mean()) for values in axes]
    length = float(linear_length(group.period, group.field.depth_at(centre[0], centre[1])))
    halves = []
    for name, values in zip("xy", axes, strict=True):
        if len(values) == 1:
            # Waves that are uniform in y need few rows, and so can afford more points along x.
            is_uniform = len(group.y) == 1 and not group.heading
            count = {"x": 17, "y": 2}[name] if is_uniform else 9
            halves.append((float(f"{length / 8:.2g}"), count))
        elif len(values) % 2 and np.ptp(np.diff(values)) < 1e-6 * np.ptp(values):
            halves.append((float(np.ptp(values)) / 2, len(values) // 2 + 1))
        else:
            raise InputError(
                f"{name}: SeaState's grid has an odd number of evenly spaced points. Give its "
                f"centre alone, or a range such as --{name}=-20:20:11."
            )
    widths, counts = zip(*halves, strict=True)
    return SeaGrid((centre[0], centre[1]), widths, group.period, counts, levels)


def _heading(group: GroupResult, grid: SeaGrid) -> float:
    """The direction [rad] of the highest crest that passes the grid's centre."""
    times = stepped_times(group, group.window, None, None, None, 16)
    highest = times[group.field.elevation(*grid.centre, times).argmax()]
    return heading_at(group.field, *grid.centre, highest)


def _places(
    group: GroupResult, format: str, x: ArrayLike | None, y: ArrayLike | None
) -> tuple[FloatArray, FloatArray]:
    """The verticals: as given, else at the highest crest, or for VTK on a grid around it."""
    if x is None or y is None:
        crest = stored_crest(group)
        if format == "vtk" and x is None and y is None:
            along, across = to_box(group, crest.x, crest.y)
            length = linear_length(group.period, group.field.depth)
            rows = 25 if len(group.y) > 1 else 2
            return to_world(
                group,
                along + length * np.linspace(-1.5, 1.5, 61)[:, None],
                across + length * np.linspace(-1, 1, rows),
            )
        x, y = crest.x if x is None else x, crest.y if y is None else y
    grid = np.ravel(x)[:, None], np.ravel(y)
    check_in_box(group, *grid)
    return grid


def _whole_surface(group: GroupResult) -> tuple[FloatArray, FloatArray]:
    """The result's own grid. A long-crested wave is given some width, to be seen."""
    length = linear_length(group.period, group.field.depth)
    across = group.y if len(group.y) > 1 else np.array([-length, length])
    return to_world(group, group.x[:, None], across)
