"""Opening a result: its wave field, summary, gauges and loads, and the times to sample it at."""

import math
from dataclasses import dataclass, field
from functools import cached_property, partial
from pathlib import Path
from typing import TYPE_CHECKING, Any, NoReturn

import numpy as np

from crestline.arrays import FloatArray
from crestline.errors import InputError
from crestline.files.export.swd import FEWEST_TIMES
from crestline.files.results.groups import read_group
from crestline.files.results.parts import read_loads
from crestline.files.results.store import open_dataset, read_json
from crestline.waves.field import WaveField
from crestline.waves.group_flow import GroupResult

if TYPE_CHECKING:
    import xarray

_MOST_TIMES = 10**6
_MEMBER_COLUMNS = (
    "member",
    "length_m",
    "diameter_m",
    "largest_force_n",
    "t_s",
    "part_of_base_shear_n",
)


def open(path: str | Path) -> WaveField:
    """The result of a group, a tank, a sea or a sea's event, as a `WaveField`.

    The field is valid at any place and at any stored time. A sea stores statistics and no flow,
    so asking it for an elevation or a velocity raises `InputError`. Every result also has:

    - `summary`, a dict of the case's figures, as in its row of `summary.json`;
    - `gauges`, with `time` [s], `elevation` [m] indexed [gauge, time], and `places` [m];
    - `loads`, the `StoredLoads` on the case's structure, or None if it had none;
    - `to_xarray()`, which gives every stored variable as an `xarray.Dataset`.
    """
    path = Path(path).absolute()
    with open_dataset(path) as file:
        summary = read_json(file, "summary") if "summary" in file.attrs else {}
        is_sea = summary.get("kind") == "sea" and summary.get("status") != "failed"
        depth = read_json(file, "case")["depth"] if is_sea else None
    result: WaveField
    if is_sea:
        result = _SeaResult(path, float(depth or math.inf))
    else:
        group = read_group(path)
        result, stored = group.field, group.gauges
        result.gauges = StoredGauges.none()
        if stored:
            places = np.column_stack([stored["x"], stored["y"]])
            result.gauges = StoredGauges(stored["time"], stored["elevation"], places)
    result.summary, result.loads = summary, _stored_loads(path)
    result.to_xarray = partial(_as_xarray, path)
    return result


@dataclass(frozen=True, eq=False)
class StoredGauges:
    """The `elevation` [m], indexed [gauge, time], at each `time` [s] and at `places` (x, y) [m]."""

    time: FloatArray
    elevation: FloatArray
    places: FloatArray

    @classmethod
    def none(cls) -> "StoredGauges":
        return cls(np.zeros(0), np.zeros((0, 0)), np.zeros((0, 2)))


@dataclass(frozen=True, eq=False)
class StoredLoads:
    """The largest loads of a run, with the names that `crestline.loads` gives them.

    `summary` holds the peaks. `force` [N] and `moment` [N m] are (3, times), at the `times` [s]
    round those peaks, and `elevation` [m] is the surface at the structure. `members` is a table
    for `pandas.DataFrame`. A case with several structures gives the loads on the first, and
    `by_structure` holds those on each, under its file's name without the suffix.
    """

    summary: dict[str, Any]
    times: FloatArray
    force: FloatArray
    moment: FloatArray
    elevation: FloatArray
    members: dict[str, Any]
    by_structure: dict[str, "StoredLoads"] = field(repr=False)


def _stored_loads(path: Path) -> StoredLoads | None:
    found: dict[str, StoredLoads] = {}
    for summary, arrays in read_loads(path):
        histories = arrays["time"], arrays["force"], arrays["moment"], arrays["elevation"]
        members = {name: arrays[name] for name in _MEMBER_COLUMNS}
        found[Path(summary["structure"]).stem] = StoredLoads(summary, *histories, members, found)
    return next(iter(found.values()), None)


def _as_xarray(path: Path) -> "xarray.Dataset":
    """Every variable of the result, with its dimensions and units. Values are read when used."""
    import xarray  # It is slow to import.

    return xarray.open_dataset(path, engine="netcdf4", decode_timedelta=False)


class _SeaResult(WaveField):
    """A sea's result, which holds statistics and perhaps records, but no flow."""

    def __init__(self, path: Path, depth: float) -> None:
        super().__init__(depth)
        self._path = path

    @cached_property
    def gauges(self) -> StoredGauges:  # type: ignore[override]
        """The records that `keep = "hdf5"` stores. They may be large, so they are read late."""
        with open_dataset(self._path) as file:
            if "record" not in file:
                return StoredGauges.none()
            origin = np.zeros(len(file["record"]))
            places = np.column_stack([file.get(f"record_{axis}", origin)[()] for axis in "xy"])
            return StoredGauges(file["time"][()], file["elevation"][()], places)

    def surface_series(self) -> NoReturn:
        raise InputError(
            f"{self._path}: holds a sea's statistics, not a wave field. For the flow under its "
            "highest crests, run it with `events`, and open one of the events' files."
        )

    potential_series = surface_series


def stepped_times(
    group: GroupResult,
    span: tuple[float, float],
    start: float | None,
    end: float | None,
    dt: float | None,
    steps_a_period: int,
) -> FloatArray:
    """Times [s] from `start` to `end`, every `dt`, within the group's stored window.

    The ends default to `span`, and `dt` to the group's period over `steps_a_period`.
    """
    first, last = span[0] if start is None else start, span[1] if end is None else end
    group.field.check_times([first, last])
    if last < first:
        raise InputError(f"end = {last:g} s is before start = {first:g} s. Give a later end.")
    if dt is None:
        steps = math.ceil((last - first) / group.period * steps_a_period)
        dt = (last - first) / max(steps, FEWEST_TIMES - 1) or group.period
    if not (last - first) / _MOST_TIMES < dt < math.inf:
        raise InputError(
            f"dt = {dt:g} s: must be above 0, and give at most {_MOST_TIMES} times from "
            f"{first:g} to {last:g} s."
        )
    return np.minimum(first + dt * np.arange(math.floor((last - first) / dt + 1e-6) + 1), last)
