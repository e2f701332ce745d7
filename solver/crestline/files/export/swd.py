"""DNV's Spectral Wave Data format, which OpenFOAM and load programs read."""

import math
import struct
from collections.abc import Sequence
from datetime import UTC, datetime
from importlib.metadata import version
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from crestline.arrays import ComplexArray, FloatArray, IntArray
from crestline.errors import InputError
from crestline.files.writing import atomic_path, to_json
from crestline.waves.components import as_multiples
from crestline.waves.dispersion import GRAVITY
from crestline.waves.field import WaveField
from crestline.waves.series import Series

_MAGIC, _FORMAT = 37.0221, 100
_POTENTIAL_AT_STILL_WATER = 1
# This order tells readers to continue the exponential shapes above still water, as our fields do.
_EXPONENTIAL_ORDER = -1
# Readers interpolate between four times.
FEWEST_TIMES = 4
_MOST_MODES = 2**22


class _Lattice(NamedTuple):
    """The file's modes: (0..nx) dkx by (-ny..ny) dky, in axes turned by `heading` [rad]."""

    heading: float
    dkx: float
    dky: float
    nx: int
    ny: int

    def cells(self, series: Series) -> tuple[IntArray, FloatArray]:
        """Each mode's flat index, and -1 for modes that are stored as their mirror image."""
        kx, ky = _turned(series.kx, series.ky, self.heading)
        jx, jy = np.rint(kx / self.dkx).astype(int), np.rint(ky / (self.dky or np.inf)).astype(int)
        side = np.where(jx < 0, -1, 1)
        return side * jx * (2 * self.ny + 1) + side * jy + self.ny, side


def write_swd(path: Path, field: WaveField, times: FloatArray) -> dict[str, Any]:
    """Write `field` at evenly spaced `times` [s], and say how the file's axes relate to ours.

    The file's clock starts at 0 at the first of `times`. Long-crested waves run along its x axis.
    """
    step = (times[-1] - times[0]) / max(len(times) - 1, 1)
    if len(times) < FEWEST_TIMES or step <= 0 or np.ptp(np.diff(times)) > 1e-6 * step:
        raise InputError(
            f"{path}: an SWD file needs {FEWEST_TIMES} or more rising, evenly spaced times. "
            "Give a longer span or a shorter step."
        )
    field.check_times(times)
    if any(field.current) or not field.has_level_bed:
        lacks = "a current" if any(field.current) else "a bed that varies"
        raise InputError(
            f"{path}: SWD cannot hold {lacks}, which these waves have. Export as csv or vtk"
            f"{', or as seastate' if field.has_level_bed else ''}."
        )
    # The file keeps its step in single precision. Were that rounded down, readers would refuse
    # the last time. The waves are taken at the file's own times, so that its clock does not drift.
    single = np.float32(step)
    step = float(single if float(single) >= step else np.nextafter(single, np.float32(np.inf)))
    times = np.minimum(times[0] + step * np.arange(len(times)), field.window[1])
    lattice = _find_lattice(path, field)
    shape = (4 if lattice.ny else 1) + math.isfinite(field.depth)
    facts = {"shape": shape, "start_s": times[0], "heading_deg": math.degrees(lattice.heading)}
    placed = [
        [(series, *lattice.cells(series)) for series in parts]
        for parts in (field.surface_series(), field.potential_series())
    ]
    with atomic_path(path) as draft, draft.open("wb") as file:
        file.write(_header(shape, to_json(facts, None), len(times), step))
        if lattice.ny:
            file.write(struct.pack("<iiff", lattice.nx, lattice.ny, lattice.dkx, lattice.dky))
        else:
            file.write(struct.pack("<if", lattice.nx, lattice.dkx))
        if math.isfinite(field.depth):
            file.write(struct.pack("<f", field.depth))
        for time in times:
            for parts in placed:
                for order in (0, 1):
                    file.write(_amplitudes(lattice, parts, time, order).astype("<c8").tobytes())
    return facts


def _header(shape: int, text: str, count: int, step: float) -> bytes:
    program = f"crestline-{version('crestline')}".ljust(30).encode()
    date = f"{datetime.now(UTC):%Y:%m:%d %H:%M:%S} ".encode()
    opening = _MAGIC, _FORMAT, shape, _POTENTIAL_AT_STILL_WATER, program, date, len(text)
    return (
        struct.pack("<fiii30s20si", *opening)
        + text.encode("ascii")
        + struct.pack("<ffiifi", GRAVITY, 1.0, 0, count, step, _EXPONENTIAL_ORDER)
    )


def _amplitudes(
    lattice: _Lattice, parts: Sequence[tuple[Series, IntArray, FloatArray]], time: float, order: int
) -> ComplexArray:
    """The file's amplitudes at `time` [s] or, for `order` 1, their rates of change."""
    total = np.zeros((lattice.nx + 1) * (2 * lattice.ny + 1), dtype=complex)
    for series, cell, side in parts:
        c = series.coefficients(np.array([time]), order)[0]
        # The format's phase is exp(-i k.x), so it takes the conjugate, unless k is mirrored.
        np.add.at(total, cell, c.real - 1j * side * c.imag)
    return total


def _turned(kx: FloatArray, ky: FloatArray, heading: float) -> tuple[FloatArray, FloatArray]:
    cos, sin = math.cos(heading), math.sin(heading)
    return cos * kx + sin * ky, cos * ky - sin * kx


def _find_lattice(path: Path, field: WaveField) -> _Lattice:
    modes = np.empty(0, dtype=complex)
    for series in field.surface_series():
        modes = np.union1d(modes, series.kx + 1j * series.ky)
        lattice = _lattice_of(modes)
        if lattice is None or (lattice.nx + 1) * (2 * lattice.ny + 1) > _MOST_MODES:
            raise InputError(
                f"{path}: SWD holds waves that repeat in a box, but these wavenumbers are not "
                "multiples of one step. Export as vtk or csv, or simulate the waves in a box."
            )
    assert lattice is not None
    return lattice


def _lattice_of(modes: ComplexArray) -> _Lattice | None:
    """The lattice that holds the wavenumbers kx + i ky [rad/m], or None if they lie on none."""
    longest = modes[np.abs(modes).argmax()]
    scale, heading = abs(longest), float(np.angle(longest))
    if np.abs(_turned(modes.real, modes.imag, heading)[1]).max() > 1e-12 * scale:
        heading = 0.0
    along, across = (as_multiples(k, scale) for k in _turned(modes.real, modes.imag, heading))
    if not (along and across):
        return None
    nx, ny = (int(np.abs(axis.number).max()) for axis in (along, across))
    return _Lattice(heading, along.step or across.step, across.step, max(nx, 1), ny)
