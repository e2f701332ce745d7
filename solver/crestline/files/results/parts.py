"""What a result holds besides its waves: its loads, its spectrum, and a sea's folder of events."""

import math
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import h5py
import numpy as np

from crestline.arrays import FloatArray
from crestline.files.results.store import Variable, open_dataset, read_json
from crestline.files.writing import storage_error
from crestline.waves.directional import DirectionalSpectrum
from crestline.waves.seaway import Seaway

# The dimensions and unit of each of `load_arrays`.
_LAYOUT = {
    "time": (("time",), "s"),
    "elevation": (("time",), "m"),
    "force": (("xyz", "time"), "N"),
    "moment": (("xyz", "time"), "N m"),
    "shear": (("time",), "N"),
    "overturning": (("time",), "N m"),
    "direction": (("xy",), "1"),
    "member": (("member",), "1"),
    "member_start": (("member", "xyz"), "m"),
    "member_end": (("member", "xyz"), "m"),
    "length_m": (("member",), "m"),
    "diameter_m": (("member",), "m"),
    "largest_force_n": (("member",), "N"),
    "t_s": (("member",), "s"),
    "part_of_base_shear_n": (("member",), "N"),
    "surface_x": (("surface_x",), "m"),
    "surface_y": (("surface_y",), "m"),
    "surface": (("surface_x", "surface_y"), "m"),
    "section_distance": (("section_distance",), "m"),
    "section_z": (("section_distance", "section_level"), "m"),
    "section_speed": (("section_distance", "section_level"), "m s-1"),
}
_STANDARDS = ("wheeler_", "stream_function_")
# The input spectrum is stored in this many bins. Each bin of direction is the sum of finer parts.
_FREQUENCIES, _DIRECTIONS, _PARTS_A_BIN = 100, 72, 10
# The stored frequencies end a little above all but this share of the sea's variance.
_LEFT_OUT = 0.005


def load_variables(arrays: dict[str, FloatArray], number: int) -> dict[str, Variable]:
    """Variables for the `load_arrays` of a case's structure of this `number`, counted from 0."""
    prefix, variables = _prefix(number), {}
    for name, values in arrays.items():
        wave = next((start for start in _STANDARDS if name.startswith(start)), "")
        kind = "shear" if name.startswith("shear_of_") else name.removeprefix(wave)
        dimensions, unit = _LAYOUT[kind]
        own = tuple(f"{prefix}{wave}{dimension}" for dimension in dimensions)
        variables[prefix + name] = Variable(own, values, unit)
    return variables


def read_loads(path: Path) -> list[tuple[dict[str, Any], dict[str, FloatArray]]]:
    """The summary and the arrays of each structure in a result."""
    with open_dataset(path) as file:
        summaries = read_json(file, "loads") if "loads" in file.attrs else []
        return [(summary, _arrays(file, _prefix(n))) for n, summary in enumerate(summaries)]


def _prefix(number: int) -> str:
    return f"load{number + 1 if number else ''}_"


def _arrays(file: h5py.File, prefix: str) -> dict[str, FloatArray]:
    return {
        name.removeprefix(prefix): (stored.asstr() if stored.dtype.kind == "O" else stored)[()]
        for name, stored in file.items()
        if name.startswith(prefix)
    }


class EventFolder:
    """The folder of a sea's `count` highest events, which `close` names 000.h5, 001.h5 and so on.

    Until then each file is a candidate, whose name holds its height. So the folder alone says which
    are the highest, and a run that resumes needs no other record of them.
    """

    def __init__(self, path: Path, count: int) -> None:
        self._path, self._count = path, count

    @contextmanager
    def _storing(self) -> Iterator[None]:
        try:
            yield
        except OSError as error:
            raise storage_error(self._path, error) from None

    def candidate(self, height: float, realisation: int, time: float) -> Path:
        """The file for a crest of this `height` [m]. Names sort as heights do."""
        return self._path / f"candidate_{height:014.9f}_{realisation}_{time:.4f}.h5"

    def _candidates(self) -> list[Path]:
        return sorted(self._path.glob("candidate_*.h5"), reverse=True)

    def wants(self, candidate: Path) -> bool:
        """Whether this `candidate` would be among the highest."""
        return candidate in sorted([candidate, *self._candidates()], reverse=True)[: self._count]

    def prune(self) -> None:
        """Delete the candidates that are no longer among the highest."""
        with self._storing():
            for path in self._candidates()[self._count :]:
                path.unlink(missing_ok=True)

    def reopen(self, ended: set[int]) -> None:
        """Undo a `close` that was cut short, and forget the realisations that have not `ended`."""
        with self._storing():
            for path in self._path.glob("[0-9]*.h5"):
                row = _summary(path)
                height = row.get("load_rank", row["crest_m"])
                time = row.get("load_t_s", row["crest_t_s"])
                path.rename(self.candidate(height, row["realisation"], time))
            for path in self._candidates():
                if int(path.stem.split("_")[2]) not in ended:
                    path.unlink()

    def close(self) -> dict[Path, dict[str, Any]]:
        """Number the events, highest first, and return the summary of each."""
        self.prune()
        with self._storing():
            numbered = enumerate(self._candidates())
            paths = [path.rename(self._path / f"{n:03d}.h5") for n, path in numbered]
        return {path: _summary(path) for path in paths}


def _summary(path: Path) -> dict[str, Any]:
    with open_dataset(path) as file:
        return read_json(file, "summary")


def seaway_variables(seaway: Seaway) -> dict[str, Variable]:
    """A sea's input spectrum, as its mean density over bins of frequency and direction."""
    top = seaway.parcels.upper_end(seaway.parcels.omega, _LEFT_OUT)
    edges = np.linspace(0, min(1.1 * top, seaway.spectrum.omega[-1]), _FREQUENCIES + 1)
    omega, width = (edges[1:] + edges[:-1]) / 2, math.tau / _DIRECTIONS
    variance = np.zeros((_FREQUENCIES, _DIRECTIONS))
    for spectrum, spreading in seaway.systems:
        theta, shares = spreading.fan(width / _PARTS_A_BIN)
        bins = np.rint(theta / width).astype(int) % _DIRECTIONS
        for row, at, total in zip(variance, omega, spectrum.variance_between(edges), strict=True):
            row += total * np.bincount(bins, shares(at), _DIRECTIONS)
    axes = ("input_omega", "input_direction")
    degrees = np.degrees(width * np.arange(_DIRECTIONS))
    return {
        "input_omega": Variable(axes[:1], omega, "rad/s", "angular frequency"),
        "input_direction": Variable(axes[1:], degrees, "degree", "of travel, anticlockwise from x"),
        "input_spectrum": Variable(
            axes, (variance / edges[1] / width).astype(np.float32), "m2 s/rad2", "variance density"
        ),
    }


def read_seaway(file: h5py.File) -> DirectionalSpectrum | None:
    """The input spectrum in an open result, or None if it holds none."""
    if "input_spectrum" not in file:
        return None
    omega, degrees, density = (file[f"input_{n}"][()] for n in ("omega", "direction", "spectrum"))
    return DirectionalSpectrum(omega, np.radians(degrees), density.astype(float))
