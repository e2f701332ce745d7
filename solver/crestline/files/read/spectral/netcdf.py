"""Spectra in netCDF.

A file that states its units and its convention is taken at its word, where wavespectra would
assume each model's usual ones. ERA5 and WWM state neither, so wavespectra converts those.
"""

import math
import re
from pathlib import Path

import numpy as np

from crestline.arrays import FloatArray
from crestline.errors import InputError
from crestline.files.read.cells import name_key
from crestline.files.read.clocks import seconds_since
from crestline.files.read.containers import VALUE_LIMIT, Index, Variable, open_variables
from crestline.files.read.datasets import Selection, beside, find_variable, places_of, time_of
from crestline.files.read.marks import is_flagged
from crestline.files.read.spectral.series import (
    Convention,
    Shape,
    Spectra,
    over_directions,
    polar_moment,
    shape_from_moments,
    spread_moment,
)
from crestline.files.read.tables import Column

_DENSITY = (
    r"efth|ef|d2fd|ac|density(1d)?|spec|vspec1d|(spectral(wave)?|variance)density|(wave)?energy(density)?"
    r"|seasurfacewave(directional)?variancespectraldensity"
)
_FREQUENCY = r"(wave|n)?freq(uency|uencies)?(number)?|f"
_DIRECTION = r"(wave|n)?dir(ection|ections)?(number|bins)?|theta"
_SOURCES = {"d2fd": "ERA5", "AC": "WWM"}
_AT_ONCE = 4_000_000  # values
_MOST_KEPT = VALUE_LIMIT // 5


def parse_netcdf(content: bytes, path: Path, wanted: Selection) -> Spectra | None:
    """The spectra at the place that is wanted, or else at all. None if the file has no spectra."""
    with open_variables(content, path) as variables:
        if not find_density(variables):
            return None
        file = _File(variables, path)
        places, notes = file.places, list(file.notes)
        place, taken = places.choose(path, wanted, lambda n: file.has_values(places.index(n)))
        where = {} if place is None else places.index(place)
        frequency, density = file.by_frequency(where)
        time, convention = file.seconds(), file.convention()
        depth = find_variable(file.near, "dpt|dep|(meta)?(water)?depth|seafloordepth.*")
        depths = depth.read(where) if depth and (where or len(places) == 1) else np.empty(0)

    def shape(time: int, place: int) -> Shape | None:
        with open_variables(content, path) as variables:
            file = _File(variables, path)
            return file.shape((where or places.index(place)) | {file.along: time})

    depths = depths[depths > 0]
    return Spectra(
        _SOURCES.get(file.density.name, "netCDF"),
        frequency,
        density,
        time,
        places if place is None else places.only(place),
        shape,
        convention,
        notes + taken,
        float(np.median(depths)) if len(depths) else None,
    )


def find_density(variables: list[Variable]) -> Variable | None:
    """The variable of spectral density, with directions if there is such a one."""
    found = [v for v in variables if find_variable([v], _DENSITY) and _dimension(v, _FREQUENCY)]
    return max(found, key=lambda variable: bool(_dimension(variable, _DIRECTION)), default=None)


def _dimension(variable: Variable, pattern: str) -> str:
    return next((name for name in variable.sizes if re.fullmatch(pattern, name_key(name))), "")


class _File:
    """An open file's density, and the variables that explain it."""

    def __init__(self, variables: list[Variable], path: Path) -> None:
        density = find_density(variables)
        assert density
        self.path, self.density, self.header = path, density, variables[0].attributes
        self.near = beside(variables, density)
        self.time = time_of(variables, density)
        self.along = next(iter(self.time.sizes)) if self.time else ""
        self.places = places_of(variables, density, path)
        self.axes = [d for p in (_FREQUENCY, _DIRECTION) if (d := _dimension(density, p))]
        known = {self.along, *self.axes, *self.places.sizes}
        self.notes: list[str] = []
        others = [name for name, size in density.sizes.items() if name not in known and size > 1]
        if others:
            raise InputError(
                f"{path}: its spectra also vary along {others[0]}. Cut out one {others[0]}."
            )
        if self.axes[1:] and not re.search("rad|deg|unk", density.unit):
            self.notes.append(f"{density.name} states no angle in its unit; radians were assumed.")

    def seconds(self) -> FloatArray:
        if not self.time:
            return np.full(1, np.nan)
        values = self.time.read()
        found = seconds_since(values, self.time.unit, self.time.attributes)
        return np.full(len(values), np.nan) if found is None else found

    def _coordinate(self, axis: str) -> Variable:
        along = [variable for variable in self.near if list(variable.sizes) == [axis]]
        if found := find_variable(along, f"{name_key(axis)}|{_FREQUENCY}|{_DIRECTION}|sp(sig|dir)"):
            return found
        raise InputError(f"{self.path}: has no variable that lists its {axis}. Add one.")

    def _arranged(self, variable: Variable, index: Index, axes: list[str]) -> FloatArray:
        """A variable's values at `index`, with the axes [time, place, *axes]."""
        left = [name for name in variable.sizes if not isinstance(index.get(name), int)]
        order = sorted(left, key=lambda d: 1 + axes.index(d) if d in axes else -(d == self.along))
        values = variable.read(index).transpose([left.index(name) for name in order])
        times = len(values) if self.along in left else 1
        return values.reshape(times, -1, *(self.density.sizes[name] for name in axes))

    def _spectra(self, index: Index) -> tuple[FloatArray, FloatArray | None, FloatArray]:
        """Frequencies [Hz], directions [deg] if any, and the density per Hz and degree."""
        values = self._arranged(self.density, index, self.axes)
        frequency, *direction = (self._coordinate(axis) for axis in self.axes)
        if self.density.name in _SOURCES and direction:
            return self._through_wavespectra(values, frequency.read(), direction[0].read())
        if "log10" in self.density.unit:  # WAVEWATCH III's packed output
            values = np.maximum(10**values - 1e-12, 0)
        if scale := find_variable(self.near, "scaledensity"):  # SWAN's
            factor = self._arranged(scale, index, [])
            values = values * factor.reshape(factor.shape + (1,) * len(self.axes))
        per_hertz = math.tau if "rad" in frequency.unit else 1.0
        hertz, values = frequency.read() / per_hertz, values * per_hertz
        if not direction:
            return hertz, None, values
        degrees = direction[0].read() * (180 / math.pi if "rad" in direction[0].unit else 1)
        return hertz, degrees, values * (1 if "deg" in self.density.unit else math.pi / 180)

    def _through_wavespectra(
        self, values: FloatArray, frequency: FloatArray, direction: FloatArray
    ) -> tuple[FloatArray, FloatArray, FloatArray]:
        """What `_spectra` returns, for ERA5 and WWM, whose files state no units."""
        import xarray
        from wavespectra import read_dataset

        if self.density.name == "AC":
            dimensions = ("ocean_time", "nbstation", "nfreq", "ndir")
            axes = {"SPSIG": ("nfreq", frequency), "SPDIR": ("ndir", direction)}
            model, options = xarray.Dataset(axes | dict.fromkeys(("lon", "lat", "DEP"), 0)), {}
        elif np.array_equal(direction, np.arange(1, 25)) and (np.diff(frequency) == 1).all():
            dimensions = ("time", "place", "frequency", "direction")
            model = xarray.Dataset(coords={"frequency": frequency, "direction": direction})
            options = {"f0": 0.03453 * 1.1 ** (frequency[0] - 1)}
        else:
            raise InputError(
                f"{self.path}: lacks some of ERA5's directions or frequencies. Download them all."
            )
        model[self.density.name] = dimensions, values
        efth = read_dataset(model, **options)["efth"]
        # wavespectra reverses ERA5's directions, so they are turned back.
        degrees = efth["dir"].to_numpy() + 180 * (self.density.name == "d2fd")
        return efth["freq"].to_numpy(), degrees, efth.to_numpy()

    def convention(self) -> Convention | None:
        """What the file's directions mean, as it states or as is usual for its model; or None."""
        if len(self.axes) == 1:
            said = str(self.header.get("Directional_convention", ""))
            return "to-x" if said.lower() == "cartesian" else "from-north"
        attributes = self._coordinate(self.axes[1]).attributes
        said = " ".join(map(str, [self.header.get("Directional_convention"), *attributes.values()]))
        hints: dict[str, Convention] = {
            "cartesian": "to-x",
            "from[_ ]direction|coming[_ ]from|nautical|meteorological": "from-north",
            r"\bto[_ ]direction|_to_direction|going[_ ]to|towards|oceanographic": "to-north",
        }
        usual: dict[tuple[str, str], Convention] = {
            ("efth", "direction"): "to-north",
            ("efth", "dir"): "from-north",
            ("d2fd", self.axes[1]): "to-north",
            ("AC", self.axes[1]): "to-x",
        }
        stated = (meaning for hint, meaning in hints.items() if re.search(hint, said.lower()))
        return next(stated, usual.get((self.density.name, self.axes[1])))

    def has_values(self, where: Index) -> bool:
        some = slice(None, None, 1 + self.density.sizes.get(self.along, 1) // 50)
        return bool((self._spectra({**where, self.along: some})[2] > 0).any())

    def by_frequency(self, where: Index) -> tuple[FloatArray, FloatArray]:
        """The frequencies [Hz] and the density [time, place, frequency], read in batches."""
        count, times = self.density.count(where), self.density.sizes.get(self.along, 1)
        directions = math.prod(self.density.sizes[axis] for axis in self.axes[1:])
        if count > 4 * VALUE_LIMIT or count > _MOST_KEPT * directions:
            raise InputError(
                f"{self.path}: holds more than the limit of {_MOST_KEPT:,} densities, or of "
                f"{4 * VALUE_LIMIT:,} with their directions. Give --at or --station, or cut out a "
                "shorter period."
            )
        step, parts = max(_AT_ONCE * times // max(count, 1), 1), []
        for start in range(0, times, step):
            some = slice(start, start + step)
            hertz, degrees, values = self._spectra({**where, self.along: some})
            parts.append(values if degrees is None else over_directions(degrees, values))
        density = np.concatenate(parts)
        flags = find_variable(self.near, "(wave)?flagprimary")
        if flags and list(flags.sizes) == [self.along]:
            marks = Column(1, "", flags.name, "", flags.read(), flags.attributes)
            density[is_flagged(marks)] = np.nan
        return hertz, density

    def shape(self, index: Index) -> Shape | None:
        """The directions of one spectrum, from its full density or from a buoy's moments."""
        _, degrees, values = self._spectra(index)
        if degrees is not None:
            return degrees, values[0, 0]

        def read(*patterns: str) -> list[FloatArray]:
            along = [variable for variable in self.near if self.axes[0] in variable.sizes]
            found = [v for pattern in patterns if (v := find_variable(along, pattern))]
            return [v.read(index).ravel() for v in found] if len(found) == len(patterns) else []

        if ndbc := read("wavespectrumr1", "meanwavedir", "wavespectrumr2", "principalwavedir"):
            r1, r2 = (r / 100 if (r[r < 999] > 1.5).any() else r for r in ndbc[::2])
            return shape_from_moments(polar_moment(r1, ndbc[1]), polar_moment(r2, ndbc[3], 2))
        if cdip := read(*(f"(wave)?{name}(value)?" for name in ("a1", "b1", "a2", "b2"))):
            return shape_from_moments(cdip[0] + 1j * cdip[1], cdip[2] + 1j * cdip[3])
        if plain := read("theta1d|th1m|theta1", "spread1d|sth1m|stheta1"):
            return shape_from_moments(spread_moment(plain[0], plain[1]))
        return None
