"""What every spectral format is read into: spectra at some times and places."""

from collections.abc import Callable
from dataclasses import dataclass, field
from functools import cached_property
from typing import Literal

import numpy as np

from crestline.arrays import BoolArray, ComplexArray, FloatArray, IntArray
from crestline.files.read.datasets import Places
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
    """Directions [deg] of travel, anticlockwise from east. The function is its own inverse."""
    turned = {"from-north": 270 - degrees, "to-north": 90 - degrees, "from-x": degrees + 180}
    return turned.get(convention, degrees) % 360


@dataclass(frozen=True, eq=False)
class Spectra:
    """A file's spectra. `density` [m^2/Hz] is indexed [time, place, frequency], NaN if missing.

    `shape(time, place)` gives the directions of one spectrum, which are read only when needed.
    """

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
    """Distinct rising directions [rad], and the index of each in `degrees`.

    If the directions cover only a sector, an empty one with the index -1 is added on each side.
    """
    unique, columns = np.unique(np.round(degrees.astype(float), 3) % 360, return_index=True)
    gaps = np.diff(unique, append=unique[0] + 360)
    if len(unique) > 1 and gaps.max() > 2.5 * (step := np.sort(gaps)[(len(gaps) - 1) // 2]):
        ends = unique[gaps.argmax()] + np.array([step, gaps.max() - step])
        order = np.argsort(unique := np.append(unique, ends % 360))
        unique, columns = unique[order], np.append(columns, [-1, -1])[order]
    return np.radians(unique), columns


def shape_from_moments(first: ComplexArray, second: ComplexArray | None = None) -> Shape | None:
    """The directional spreading at each frequency, from a buoy's circular moments.

    `first` is the mean of exp(i angle), and `second` that of exp(2i angle). With both, the
    spreading is that of maximum entropy, and otherwise cos^2s. A frequency with no direction takes
    the nearest that has one.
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
