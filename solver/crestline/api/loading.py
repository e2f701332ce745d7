"""The loads on a structure, in any wave field or in a finished case."""

import math
import os
import warnings
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from crestline.api import opening
from crestline.arrays import FloatArray
from crestline.errors import CrestlineWarning, InputError
from crestline.files.export.verticals import TABLES, write_load_tables
from crestline.files.read.structures import read_structure
from crestline.files.results.store import open_dataset, read_json
from crestline.files.writing import check_folder, to_json, write_text
from crestline.loads.assembly import Acceleration, Method, even_times, structure_loads
from crestline.loads.flow import typical_period
from crestline.loads.history import Loads, load_arrays
from crestline.loads.slam import Onset
from crestline.loads.structure import Structure
from crestline.waves.field import WaveField
from crestline.waves.group_flow import GroupResult, check_in_box, onset_of
from crestline.waves.steady import SteadyWave

_OUTPUTS = ("report.html", "loads.json", *TABLES)


def loads(
    field: WaveField | str | Path,
    structure: Structure | str | Path,
    times: ArrayLike | None = None,
    out: str | Path | None = None,
    *,
    rainey: bool | None = None,
    diffraction: bool | None = None,
    breaking: Sequence[tuple[float, float, float]] = (),
    compare: bool = False,
    density: float | None = None,
    period: float | None = None,
    progress: Callable[[float], None] | None = None,
    acceleration: Acceleration = "total",
    return_height: float | None = None,
    target_crest: float | None = None,
) -> Loads:
    """The loads of a wave field on a structure, through time.

    `field` is any `WaveField`, such as a `SteadyWave`, an opened result or a `Simulation.field()`,
    or else a result's file. `structure` is a `Structure`, or a file of members. `times` [s] rise.
    By default they span all of a stored flow, or one period of a regular wave.

    Morison's equation is taken up to the moving surface, with the water's "total" `acceleration`
    or the standards' "local" one. Unless they are set, `rainey` adds his terms to the total one in
    all but linear waves, and `diffraction` follows MacCamy and Fuchs in waves that are short
    against a pile. `breaking` lists the x, y and t at which crests start to break; the instants of
    their slam join `times`. The `density` [kg/m^3] and the waves' typical `period` [s] are the
    field's by default. With a folder `out`, a page, the summary and two tables are written there.

    Simpler waves can be loaded beside the field. `compare` adds Wheeler's and the stream
    function's wave of the same crest. `return_height` [m] adds stream-function waves of that
    height over the standards' range of periods. `target_crest` [m] adds the steady wave of a crest
    that the field was to reach and did not.
    """
    if isinstance(field, str | Path) and Path(field).is_file():
        field = opening.open(field)
    if not isinstance(field, WaveField):
        raise InputError(
            f"field = {field!r}: give a WaveField, such as crestline.open(RESULT) or a "
            "simulation's field(), or the path of a result."
        )
    if isinstance(structure, str | os.PathLike):
        structure = read_structure(structure)
    elif not isinstance(structure, Structure):
        raise InputError(f"structure = {structure!r}: give a Structure, or the path of a file.")
    if times is None:
        times = _all_times(field, structure)
    if out is not None:
        check_folder(Path(out), _OUTPUTS, Path(structure.source))
    method = Method(
        rainey, diffraction, density, acceleration, compare, return_height, target_crest
    )
    found = structure_loads(field, structure, times, period, method, breaking, progress)
    if not breaking and isinstance(summary := getattr(field, "summary", None), dict):
        found.warnings.extend(_slam_left_out(summary, found.times))
    for warning in found.warnings:
        warnings.warn(warning, CrestlineWarning, stacklevel=2)
    if out is not None:
        _write(Path(out), found, field)
    return found


def _slam_left_out(summary: dict[str, Any], times: FloatArray) -> list[str]:
    """The warning for a result whose waves broke before the last of the `times` [s]."""
    if not (onset := onset_of(summary)) or onset[2] > times[-1]:
        return []
    x, y, t = onset
    return [
        f"The waves start to break at t = {t:.4g} s, and these loads leave out their slam. To add "
        f"it, give breaking=[({x:.6g}, {y:.6g}, {t:.6g})]."
    ]


def _all_times(field: WaveField, structure: Structure) -> FloatArray:
    """Even times [s] over a stored flow's whole window, or over one period of a regular wave."""
    if isinstance(field, SteadyWave):
        return even_times(-field.period / 2, field.period / 2, field.period)
    if not all(map(math.isfinite, field.window)):
        raise InputError("times: this field holds at every time, so give the times to load it at.")
    period = typical_period(field, structure.centre, np.array(field.window))
    return even_times(*field.window, period)


def written_files(out: Path | None) -> list[Path]:
    return [out / name for name in _OUTPUTS] if out else []


def check_inside(result: GroupResult, structure: Structure) -> None:
    """Refuse a structure that leaves the result's box, outside which its waves only repeat."""
    for joint, (x, y, _) in enumerate(structure.joints.T):
        try:
            check_in_box(result, x, y)
        except InputError as error:
            raise InputError(f"{structure.place_of(joint % len(structure))}: {error}") from None


class RunFacts(NamedTuple):
    """What loads need to know of the run behind a result, beyond its stored flow."""

    span: tuple[float, float]  # The run's start and end [s].
    onsets: list[Onset]
    return_height: float | None  # The height [m] of the site's design wave.
    missed_crest: float | None  # The crest [m] of a target that was not reached.


def run_facts(path: Path, result: GroupResult) -> RunFacts:
    """The facts of the `result` that was read from `path`."""
    with open_dataset(path) as file:
        solver = read_json(file, "solver") if "solver" in file.attrs else {}
        onsets = read_json(file, "onsets") if "onsets" in file.attrs else []
    summary, (first, last) = result.summary, result.window
    if onset := onset_of(summary):
        onsets.append(onset)
    target = summary.get("target_crest_m") or 0
    is_missed = summary.get("target_met") is False and (summary.get("focus_crest_m") or 0) < target
    return RunFacts(
        (min(solver.get("start_s", first), first), last),
        [(x, y or 0.0, t) for x, y, t in onsets],
        summary.get("return_height_m"),
        summary.get("missed_crest_m", target if is_missed else None),
    )


def _write(folder: Path, found: Loads, field: WaveField) -> None:
    from crestline.report.loads import load_sections
    from crestline.report.page import write_page

    page, plain = written_files(folder)[:2]
    write_load_tables(folder, found)
    write_text(plain, to_json(found.summary) + "\n")
    title = f"Loads on {Path(found.structure.source).name}"
    write_page(page, title, load_sections(found.summary, load_arrays(found, field)))
