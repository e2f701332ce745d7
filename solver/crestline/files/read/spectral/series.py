"""What every spectral format is read into: spectra at some times and places."""

import re
import tempfile
from collections.abc import Callable
from dataclasses import dataclass, field, replace
from functools import cached_property
from pathlib import Path
from typing import Any, Literal

import numpy as np
import pandas as pd

from crestline.arrays import BoolArray, ComplexArray, FloatArray, IntArray
from crestline.files.read.cells import name_key
from crestline.files.read.places import Places
from crestline.files.read.tables import parse_table
from crestline.waves.directional import direction_widths, maximum_entropy
from crestline.waves.spreading import mitsuyasu

Convention = Literal["from-north", "to-north", "from-x", "to-x"]

CONVENTIONS: dict[Convention, str] = {
    "from-north": "where the waves come from, clockwise from north",
    "to-north": "where the waves go, clockwise from north",
    "from-x": "where the waves come from, anticlockwise from x",
    "to-x": "where the waves go, anticlockwise from x",
}

_COMPASS = np.arange(0.0, 360.0, 5.0)
_HIGHEST_SEA = 40.0  # m of Hm0: a higher one is made of fill values

# Directions [deg] as the file has them, and the relative density at [frequency, direction]
Shape = tuple[FloatArray, FloatArray]


def as_travel(degrees: FloatArray, convention: Convention) -> FloatArray:
    """Directions of travel anticlockwise from x, with x east. The same turns them back."""
    turned = {"from-north": 270 - degrees, "to-north": 90 - degrees, "from-x": degrees + 180}
    return turned.get(convention, degrees) % 360


@dataclass(frozen=True, eq=False)
class Spectra:
    """`density` [m^2/Hz] is indexed [time, place, frequency], and is NaN where it is missing."""

    source: str  # the kind of file
    frequency: FloatArray  # Hz
    density: FloatArray
    time: FloatArray  # s since 1970, or NaN
    places: Places = field(default_factory=Places)
    shape: Callable[[int, int], Shape | None] = lambda time, place: None
    convention: Convention | None = "from-north"  # None if the file does not say
    notes: list[str] = field(default_factory=list)
    depth: float | None = None
    direction_notes: list[str] = field(default_factory=list)

    def moment(self, order: int) -> FloatArray:
        """The sum of f^order S df over the bins, at each [time, place]."""
        return self.density @ (np.gradient(self.frequency) * self.frequency**order)

    @cached_property
    def is_whole(self) -> BoolArray:
        """Which spectra have energy, and no missing value."""
        variance = self.moment(0)
        is_sea = (self.moment(2) > 0) & (variance < (_HIGHEST_SEA / 4) ** 2)
        return is_sea & (self.density >= 0).all(axis=-1)

    def highest(self, among: BoolArray) -> tuple[int, int]:
        """The time and the place of the highest sea."""
        variance = np.where(among, self.moment(0), -1)
        time, place = np.unravel_index(variance.argmax(), variance.shape)
        return int(time), int(place)


def over_directions(degrees: FloatArray, density: FloatArray) -> FloatArray:
    """The integral over the last axis of a `density` per degree."""
    theta, columns = distinct_directions(degrees)
    widths = np.zeros(len(degrees) + 1)
    widths[columns] = np.degrees(direction_widths(theta))
    return np.where((density < 0).any(axis=-1), np.nan, density @ widths[:-1])


def distinct_directions(degrees: FloatArray) -> tuple[FloatArray, IntArray]:
    """Rising directions [rad], without 360 beside 0, and the column of each.

    A sector is closed by a direction more on each side, which is empty and has the column -1.
    """
    unique, columns = np.unique(np.round(degrees.astype(float), 3) % 360, return_index=True)
    gaps = np.diff(unique, append=unique[0] + 360)
    if len(unique) > 1 and gaps.max() > 2.5 * (step := np.sort(gaps)[(len(gaps) - 1) // 2]):
        ends = unique[gaps.argmax()] + np.array([step, gaps.max() - step])
        order = np.argsort(unique := np.append(unique, ends % 360))
        unique, columns = unique[order], np.append(columns, [-1, -1])[order]
    return np.radians(unique), columns


def shape_from_moments(first: ComplexArray, second: ComplexArray | None = None) -> Shape | None:
    """From a buoy's means of exp(i angle), and of exp(2i angle) if it gives them, by frequency.

    A frequency with no direction takes that of the nearest which has one.
    """
    known = np.flatnonzero(np.abs(first) <= 1.001)
    if not len(known):
        return None
    nearest = known[np.abs(np.arange(len(first))[:, None] - known).argmin(axis=1)]
    first, angles = first[nearest], np.radians(_COMPASS)
    if second is not None and (np.abs(second[nearest]) <= 1.001).all():
        return _COMPASS, maximum_entropy(first, second[nearest], angles)
    size = np.minimum(np.abs(first), 0.999)[:, None]
    away = angles - np.angle(first)[:, None]
    return _COMPASS, mitsuyasu(away, 1) ** (2 * size / (1 - size))  # cos^2s has r1 = s / (s + 1).


def polar_moment(size: FloatArray, degrees: FloatArray, order: int = 1) -> ComplexArray:
    """The mean of exp(i order angle), from its `size` and the direction that it points to."""
    return size * np.exp(1j * order * np.radians(np.where(np.abs(degrees) <= 360, degrees, np.nan)))


def spread_moment(degrees: FloatArray, spread: FloatArray) -> ComplexArray:
    """The mean of exp(i angle), from the mean direction and the circular rms `spread` [deg]."""
    size = np.maximum(1 - np.radians(spread) ** 2 / 2, 0)
    return polar_moment(np.where(spread >= 0, size, np.nan), degrees)


_MAGNETIC = "This buoy's north is magnetic, unless its owner corrected it."


def parsed(reader: str, text: str, name: str = "spectra", **options: Any) -> Any:
    """wavespectra's dataset of `text`. It takes only plain files, and globs their names."""
    import wavespectra

    with tempfile.TemporaryDirectory() as folder:
        (file := Path(folder) / name).write_text(text, encoding="ascii", errors="replace")
        return getattr(wavespectra, reader)(str(file), **options)


def seconds(dataset: Any) -> FloatArray:
    return (dataset["time"].to_numpy() - np.datetime64(0, "s")) / np.timedelta64(1, "s")


def from_dataset(source: str, dataset: Any, convention: Convention = "from-north") -> Spectra:
    """wavespectra has turned directions to come from north; they go back to the file's own."""
    efth = dataset["efth"]
    axes = ["freq", "dir"] if "dir" in efth.dims else ["freq"]
    efth = efth.transpose("time", ..., *axes)
    values = (
        efth.to_numpy().astype(float).reshape(efth.sizes["time"], -1, *efth.shape[-len(axes) :])
    )
    unknown = np.full(values.shape[1], np.nan)
    spectra = Spectra(
        source, efth["freq"].to_numpy(), values, seconds(dataset), Places(unknown, unknown)
    )
    if "dir" not in axes:
        return spectra
    degrees = as_travel(as_travel(efth["dir"].to_numpy(), "from-north"), convention)
    return replace(
        spectra,
        density=over_directions(degrees, values),
        shape=lambda time, place: (degrees, values[time, place]),
        convention=convention,
    )


def check_counts(text: str, pattern: str) -> None:
    """wavespectra sets memory aside for what a heading promises, before it reads a value."""
    counts = [float(count) for count in re.findall(pattern, text)]
    if np.prod(counts) > len(text):
        raise ValueError("its heading promises more values than it holds")


def _with_moments(spectra: Spectra, moments: Callable[[int], tuple[Any, ...]]) -> Spectra:
    def shape(time: int, _: int) -> Shape | None:
        return shape_from_moments(*moments(time))

    return replace(spectra, shape=shape)


def parse_datawell(text: str, path: Path) -> Spectra:
    """Twelve single numbers, and then densities relative to the peak's. The name has the time."""
    found = re.search(r"(\d{4}-\d\d-\d\d)[T ](\d\d)[h:_-](\d\d)", path.name)
    stamp = "{}T{}h{}Z".format(*found.groups()) if found else "2000-01-01"
    text = text if "." in text else text.replace(",", ".")
    lines = (",".join(re.findall(r"[^\s,;]+", line)) for line in text.splitlines())
    dataset = parsed("read_datawell", "\n".join(filter(None, lines)), f"b}}{stamp}.spt", dd=None)
    spectra = from_dataset("Datawell", dataset)
    first = spread_moment(dataset["dmf"].to_numpy()[0], dataset["dsprf"].to_numpy()[0])
    spectra = replace(
        spectra, time=spectra.time if found else np.full(1, np.nan), direction_notes=[_MAGNETIC]
    )
    return _with_moments(spectra, lambda _: (first,))


def parse_triaxys(text: str, path: Path) -> Spectra:
    check_counts(text, r"NUMBER OF FREQUENCIES\s*=\s*(\d+)")
    if any(not 0.1 <= float(step) <= 180 for step in re.findall(r"\(DEG\)\s*=(.*)", text)):
        raise ValueError("its direction spacing is not from 0.1 to 180 degrees")
    dataset = parsed("read_triaxys", text)
    return replace(
        from_dataset("Triaxys", dataset), direction_notes=[_MAGNETIC] * ("dir" in dataset.dims)
    )


def parse_spotter(text: str, path: Path) -> Spectra:
    """The dashboard's CSV, or the JSON of Sofar's service."""
    if text.lstrip().startswith("{"):
        dataset = parsed("read_spotter", text, "spectra.json", dd=None)
    else:
        dataset = parsed("read_spotter", _as_downloaded(text, path), "spectra.csv", dd=None)
    a1, b1, a2, b2 = (dataset[name].to_numpy().astype(float) for name in ("a1", "b1", "a2", "b2"))
    places = Places(np.array(dataset["lat"][:1], float), np.array(dataset["lon"][:1], float))
    # The coefficients are of travel from east, and the directions that it lists are from north.
    return _with_moments(
        replace(from_dataset("Spotter", dataset), places=places),
        lambda time: (-b1[time] - 1j * a1[time], -a2[time] + 1j * b2[time]),
    )


def _as_downloaded(text: str, path: Path) -> str:
    """A Spotter's rows that have a spectrum, as plain CSV, whatever a spreadsheet made of them."""
    table, columns = parse_table(text.encode(), path), {}
    for name in ("Epoch Time", "Latitude", "Longitude"):
        column = table.find(name_key(name))
        columns[name] = column.numbers if column else np.full(len(table), np.nan)
    for name in ("f", "varianceDensity", "direction", "directionalSpread", "a1", "b1", "a2", "b2"):
        along = (column for column in table.columns if column.matches(rf"{name.lower()}\d+"))
        columns |= {f"{name}_{n}": column.numbers for n, column in enumerate(along)}
    rows = pd.DataFrame(columns).dropna(subset=["Epoch Time", "f_0"])
    return rows.drop_duplicates("Epoch Time").to_csv(index=False)


def parse_obscape(text: str, path: Path) -> Spectra:
    return from_dataset("Obscape", parsed("read_obscape", text))


def parse_octopus(text: str, path: Path) -> Spectra:
    check_counts(text, r"(?m)^n(?:freqs|dir|recs),\s*(\d+)")
    return from_dataset("Octopus", parsed("read_octopus", text))
