"""netCDF, HDF5 and MATLAB files seen as tables, at the station or grid point that a user means.

The variables of one group that have the same length become the columns of one table.
"""

import math
import re
from collections import defaultdict
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from crestline.arrays import FloatArray
from crestline.errors import InputError
from crestline.files.read.cells import name_key, split_label, tidy
from crestline.files.read.containers import (
    VALUE_LIMIT,
    Variable,
    as_texts,
    is_container,
    is_invalid,
    open_variables,
    physical,
    too_many_values,
)
from crestline.files.read.matlab import is_matlab
from crestline.files.read.tables import Column, Table, parse_table
from crestline.files.read.text import find_label

MOST_COLUMNS = 16  # Wider variables are spectra or grids, unless their name says otherwise.

LATITUDE, LONGITUDE = r"(gps|nav|station)?lat(itude)?", r"(gps|nav|station)?lon(g|gitude)?"
STATION_NAMES = r"source(id)?|station(id|name)?|stasjon|site(name|number)?|platform(id)?"

_PLACE_DIMENSIONS = r"n?b?_?(stations?|sites?|points?|nodes?|locations?)"
_EARTH_RADIUS = 6371.0  # km
_NEAR, _FAR = 30.0, 100.0  # km: the least and the greatest search radius round a place
_MOST_PLACES = 20_000_000
_MOST_TRIED = 9  # of the points near a place, since the nearest may be on land


@dataclass(frozen=True)
class Selection:
    """Which part of a file to read, where it has several."""

    at: str | Sequence[float] | None = None
    station: str | int | None = None
    level: str | int | None = None
    sheet: str | int | None = None


def parse_tables(
    content: bytes,
    path: Path,
    subject: str = "",
    wanted: Selection | None = None,
    widest: int = 5000,
) -> list[Table]:
    """The tables in a file of any kind, longest first.

    Single values and attributes become lines of each preamble, as "name = value". The regular
    expression `subject` names the variables that are sought: their place is the one `wanted`, and
    they may have up to `widest` columns.
    """
    wanted = wanted or Selection()
    if not is_container(content):
        if wanted.level is not None:
            raise InputError(f"{path}: is a table, so it has no levels. Remove --level.")
        return [parse_table(content, path, wanted.sheet)]
    with open_variables(content, path) as variables:
        tables = (
            _TableBuilder(variables, path, subject, wanted, widest).tables() if variables else []
        )
    if not tables:
        way_out = "Export one place's time series"
        if is_matlab(content):
            way_out = "Save plain vectors or matrices; only MATLAB can read its tables and objects"
        raise InputError(f"{path}: holds no series of numbers. {way_out}.")
    return sorted(tables, key=len, reverse=True)


def subject_of(choice: str | int | None, patterns: Sequence[str]) -> str:
    """A pattern for `parse_tables` that matches the usual names and the one that a user gave."""
    named = name_key(re.sub(r".*/|\[\d+\]$", "", str(choice or "")))
    return "|".join([named, *patterns])


class _TableBuilder:
    """Cuts each variable down to the place and the level wanted, and reads it as columns."""

    def __init__(
        self, variables: list[Variable], path: Path, subject: str, wanted: Selection, widest: int
    ) -> None:
        self.variables, self.path, self.level = variables, path, _level_number(wanted.level)
        self.sought = [
            variable
            for variable in variables
            if any(key and re.fullmatch(subject, key) for key in variable.keys)
            and variable.count() > 1
            and variable.name not in variable.sizes
        ]
        self.notes: list[str] = []
        self.widest, self.is_placed = widest, False
        self.place = self._place(wanted)

    def _place(self, wanted: Selection) -> dict[str, int]:
        """The index along each dimension of place. It is empty if every place gets a column."""
        subject = max(self.sought or self.variables, key=Variable.count)
        places = places_of(self.variables, subject, self.path)
        time = time_of(self.variables, subject)
        columns = [variable for variable in self.variables if variable.sizes == subject.sizes]
        is_listed = not places.sizes and find_variable(columns, f"{LATITUDE}|{STATION_NAMES}")
        if is_listed or (not time and places.sizes and subject.sizes == places.sizes):
            return {}  # Each row has its own place, as on a track or a map.

        def has_values(place: int) -> bool:
            index: dict[str, Any] = dict(places.index(place))
            for name, size in time.sizes.items() if time else ():
                index[name] = slice(None, None, 1 + size // 200)
            values = subject.read(index)
            return values.dtype.kind != "f" or bool(np.isfinite(values).any())

        place, self.notes = places.choose(self.path, wanted, has_values)
        if place is not None:
            self.is_placed = True
            return places.index(place)
        is_flat = sum(size > 1 for size in subject.sizes.values()) <= 2
        fits_columns = is_flat and not places.is_grid and len(places) <= self.widest
        is_everywhere = all(places.sizes.keys() & variable.sizes.keys() for variable in self.sought)
        if self.sought and is_everywhere and len(places) > 1 and not fits_columns:
            flags = "--at LAT,LON" if places.is_grid else "--station, or --at LAT,LON"
            raise InputError(f"{self.path}: has {places.summary()}. Choose one with {flags}.")
        return {}

    def _index(self, variable: Variable) -> tuple[dict[str, int], str] | None:
        """The part of a variable to read and the dimension of its rows, or None to skip it."""
        index = dict(self.place)
        sizes = {name: n for name, n in variable.sizes.items() if name not in index and n != 1}
        if len(sizes) < 2:
            return None if 0 in sizes.values() else (index, next(iter(sizes), ""))
        time = time_of(self.variables, variable)
        rows = next((name for name in sizes if time and name in time.sizes), "")
        rows = rows or max(sizes, key=sizes.__getitem__)
        if not sizes.pop(rows):
            return None
        count = math.prod(sizes.values())
        if self.level and variable in self.sought and self.level > count:
            raise InputError(
                f"{self.path}: {variable.name} has {count} levels, along {' and '.join(sizes)}. "
                f"Give --level from 1 to {count}."
            )
        if self.level and self.level <= count:
            along = map(int, np.unravel_index(self.level - 1, tuple(sizes.values())))
            return index | dict(zip(sizes, along, strict=True)), rows
        if variable in self.sought and count > self.widest and len(self.sought) == 1 and time:
            raise InputError(
                f"{self.path}: {variable.name} has {count:,} series, along {' and '.join(sizes)}. "
                "Cut one out, or for sea states give its number with --level."
            )
        is_narrow = count <= MOST_COLUMNS or (variable in self.sought and count <= self.widest)
        return (index, rows) if count and is_narrow else None

    def tables(self) -> list[Table]:
        parts = {variable: self._index(variable) for variable in self.variables}
        if sum(v.count(part[0]) for v, part in parts.items() if part) > VALUE_LIMIT:
            raise too_many_values(self.path)
        if wide := [v.name for v, part in parts.items() if not part and v.count()]:
            listed = ", ".join(wide[:8]) + ", ..." * (len(wide) > 8)
            self.notes.append(f"Not read, since they are not single series: {listed}.")
        columns: dict[tuple[str, int], list[Column]] = defaultdict(list)
        settings = []
        for variable, part in parts.items():
            attributes = variable.attributes
            settings += [f"{name} = {v!s}" for name, v in attributes.items() if np.isscalar(v)]
            for name, level, values in self._series(variable, *part) if part else ():
                stem, unit = split_label(name)
                unit = variable.unit or unit
                if values.size == 1:
                    settings.append(f"{name} = {values.item()} {unit}")
                    continue
                table = columns[variable.group, len(values)]
                label = f"{variable.group}/{name}".lstrip("/")
                stem = re.sub(r"\[\d+\]$", "", stem)
                table.append(Column(len(table) + 1, label, stem, unit, values, attributes, level))
        return [
            Table(self.path, found, np.arange(rows) + 1, settings, self.notes, self.is_placed)
            for (_, rows), found in columns.items()
        ]

    def _series(
        self, variable: Variable, index: dict[str, int], rows: str
    ) -> list[tuple[str, int | None, NDArray[Any]]]:
        """The name, level and values of each of the variable's columns that is not empty."""
        values, name = variable.read(index), variable.name
        left = [dimension for dimension in variable.sizes if dimension not in index]
        values = np.moveaxis(values, left.index(rows), -1) if rows else values.ravel()
        values = values.reshape(-1, values.shape[-1])
        if values.dtype.names:
            fields = [(field, values[0][field]) for field in values.dtype.names]
            return [(field, None, _of_field(v)) for field, v in fields if v.ndim == 1]
        if values.dtype.kind != "f":
            return [(name, None, values[0])] if len(values) == 1 else []
        # Positions and times often overrun the range that their files declare.
        if not re.search("since|degree", variable.unit):
            outside = is_invalid(values, np.dtype(variable.stored.dtype), variable.attributes)
            values[outside] = np.nan
            if variable in self.sought and outside.any():
                self.notes.append(
                    f"Read as missing: values of {name} outside its valid range ({outside.sum()})."
                )
        if len(values) == 1:
            return [(name, None, values[0])]
        filled = [(n, row) for n, row in enumerate(values, 1) if not np.isnan(row).all()]
        return [(f"{name}[{n}]" if len(filled) > 1 else name, n, row) for n, row in filled]


def _of_field(stored: NDArray[Any]) -> NDArray[Any]:
    """The numbers or texts in one field of an HDF5 compound."""
    return physical(stored, {}) if stored.dtype.kind in "fiub" else as_texts(stored)


def _level_number(level: str | int | None) -> int | None:
    if level is not None and not re.fullmatch(r"[1-9]\d{0,8}", str(level).strip()):
        raise InputError(f'--level is "{level}", but must be a whole number from 1.')
    return None if level is None else int(level)


@dataclass(frozen=True, eq=False)
class Places:
    """A file's stations or grid points, in degrees or NaN, along the dimensions in `sizes`."""

    latitude: FloatArray = field(default_factory=lambda: np.full(1, np.nan))
    longitude: FloatArray = field(default_factory=lambda: np.full(1, np.nan))
    names: Sequence[str] = ()
    sizes: dict[str, int] = field(default_factory=dict)
    is_grid: bool = False

    def __len__(self) -> int:
        return len(self.latitude)

    def index(self, place: int) -> dict[str, int]:
        """The index of a numbered place along each dimension."""
        along = np.unravel_index(place, tuple(self.sizes.values())) if self.sizes else ()
        return dict(zip(self.sizes, map(int, along), strict=True))

    def only(self, place: int) -> "Places":
        """The single `place`, which keeps its name or number."""
        is_numbered = len(self) > 1 and not self.is_grid
        names = [self.names[place]] if self.names else [str(place + 1)] * is_numbered
        return Places(self.latitude[[place]], self.longitude[[place]], names)

    def describe(self, place: int) -> str:
        """A place in words, such as "station 2 (19.8 N, 92 E)", or "" if nothing is known of it."""
        north, east = self.latitude[place], (self.longitude[place] + 180) % 360 - 180
        known = np.isfinite(north + east)
        position = f"{abs(north):.6g} {'NS'[int(north < 0)]}, {abs(east):.6g} {'EW'[int(east < 0)]}"
        if not self.names and (len(self) == 1 or (self.is_grid and known)):
            return position if known else ""
        name = self.names[place] if self.names else place + 1
        return f"station {name}" + (f" ({position})" if known else "")

    def summary(self) -> str:
        if len(self) > 8 and np.isfinite(self.latitude + self.longitude).any():
            south, west = np.nanmin(self.latitude), np.nanmin(self.longitude)
            north, east = np.nanmax(self.latitude), np.nanmax(self.longitude)
            return (
                f"{len(self):,} places, at latitudes {south:.6g} to {north:.6g} and longitudes "
                f"{west:.6g} to {east:.6g}"
            )
        listed = "; ".join(map(self.describe, range(min(len(self), 8))))
        return (listed or "one place, with no name or position") + ("; ..." * (len(self) > 8))

    def choose(
        self, path: Path, wanted: Selection, has_values: Callable[[int], bool] = lambda _: True
    ) -> tuple[int | None, list[str]]:
        """The place that is wanted, if any, and a note of it."""
        if wanted.at is not None and wanted.station is not None:
            raise InputError(f"{path}: give --at or --station, but not both.")
        if wanted.at is not None:
            return self._nearest(path, position(wanted.at), has_values)
        if wanted.station is None:
            return None, []
        if (place := find_label(self.names, len(self), wanted.station)) is not None:
            return place, [f"Took {self.describe(place) or 'the only place'}."]
        raise InputError(
            f'{path}: has no station "{wanted.station}". It has {self.summary()}. Give --station '
            "a name, or a number from 1."
        )

    def _distance(self, north: float, east: float) -> FloatArray:
        """The distance [km] from a position [deg] to each place, by the haversine formula."""
        here, there = math.radians(north), np.radians(self.latitude)
        across = math.cos(here) * np.cos(there) * np.sin(np.radians(self.longitude - east) / 2) ** 2
        haversine = np.clip(np.sin((there - here) / 2) ** 2 + across, 0, 1)
        return np.nan_to_num(2 * _EARTH_RADIUS * np.arcsin(np.sqrt(haversine)), nan=np.inf)

    def _nearest(
        self, path: Path, at: tuple[float, float], has_values: Callable[[int], bool]
    ) -> tuple[int, list[str]]:
        """The nearest place that has values, within about one grid spacing, and a note of it."""
        distance = self._distance(*at)
        order = np.argsort(distance, kind="stable")[:_MOST_TRIED]
        if np.isinf(distance[order[0]]):
            raise InputError(f"{path}: gives no latitude and longitude. Remove --at.")
        around = np.sort(self._distance(self.latitude[order[0]], self.longitude[order[0]]))[:4]
        spacing = around[np.isfinite(around)][-1]
        reach = max(_NEAR, spacing if self.is_grid else min(spacing, _FAR))
        asked = f"{at[0]:g},{at[1]:g}"
        for place in order[distance[order] <= reach]:
            if has_values(place):
                which = "nearest" if place == order[0] else "nearest with values"
                away = f"{distance[place]:.3g} km from {asked}"
                return int(place), [f"Took {self.describe(place)}: the {which}, {away}."]
        cause = "has no values near" if distance[order[0]] <= reach else "does not reach"
        raise InputError(
            f"{path}: {cause} {asked}. It has {self.summary()}. Give --at a place at sea among "
            "them, with the latitude first."
        )


def position(at: str | Sequence[float]) -> tuple[float, float]:
    """Latitude and longitude from a pair, or from text such as "52.5,-3" or "52.5N 3W"."""
    text = tidy(at) if isinstance(at, str) else ",".join(f"{float(part):f}" for part in at)
    number = r"([-+]?(?:\d+\.?\d*|\.\d+)) ?°? ?"
    if found := re.fullmatch(rf"{number}([NS]?)[,; ]+{number}([EW]?)", text.upper()):
        north = float(found[1]) * (-1 if found[2] == "S" else 1)
        east = float(found[3]) * (-1 if found[4] == "W" else 1)
        if abs(north) <= 90 and abs(east) <= 360:
            return north, east
    raise InputError(f'--at is "{text}", but must be a latitude and a longitude, as in 52.5,-3.')


def find_variable(variables: list[Variable], pattern: str) -> Variable | None:
    """The first variable whose name matches a pattern, or else whose CF standard name does."""
    return next((v for n in (0, 1) for v in variables if re.fullmatch(pattern, v.keys[n])), None)


def beside(variables: list[Variable], subject: Variable) -> list[Variable]:
    """The variables that vary only along the `subject`'s dimensions, in its group or above it."""
    return [
        variable
        for variable in variables
        if variable.name
        and subject.group.startswith(variable.group)
        and variable.sizes.items() <= subject.sizes.items()
        and (variable.dimensions or not variable.sizes)
    ]


def time_of(variables: list[Variable], subject: Variable) -> Variable | None:
    """The variable that gives the times along one of the `subject`'s dimensions."""
    along = [variable for variable in beside(variables, subject) if len(variable.sizes) == 1]
    dated = [variable for variable in along if " since " in variable.unit]
    named = find_variable(dated, "(valid|wave)?time")
    return named or next(iter(dated), None) or find_variable(along, "time")


def places_of(variables: list[Variable], subject: Variable, path: Path) -> Places:
    """Where the values of `subject` lie. A place that moves is taken at its first time."""
    time = time_of(variables, subject)
    first = dict.fromkeys(time.sizes if time else (), 0)
    near = [variable for variable in beside(variables, subject) if variable.count()]
    numeric = [v for v in near if np.dtype(v.stored.dtype).kind in "fiu"]
    north, east = find_variable(numeric, LATITUDE), find_variable(numeric, LONGITUDE)
    used = {name for v in (north, east) if v for name in v.sizes if name not in first}
    sizes = {
        name: size
        for name, size in subject.sizes.items()
        if name in used or re.fullmatch(_PLACE_DIMENSIONS, name.lower())
    }

    def spread(variable: Variable | None) -> FloatArray:
        own = [name for name in variable.sizes if name in sizes] if variable else []
        values = variable.read(first) if variable else np.array(np.nan)
        values = values.transpose([own.index(name) for name in sizes if name in own])
        shape = [size if name in own else 1 for name, size in sizes.items()]
        return np.broadcast_to(values.reshape(shape), tuple(sizes.values())).ravel()

    if math.prod(sizes.values()) > _MOST_PLACES:
        raise InputError(f"{path}: has more than the limit of {_MOST_PLACES:,} places. Crop it.")
    labels = [v for v in near if sizes and v.sizes == sizes]
    label = find_variable(labels, "(station|site|platform)(name|id)")
    label = label or find_variable(labels, STATION_NAMES)
    names = [str(name).removesuffix(".0") for name in label.read().ravel()] if label else []
    is_grid = len(sizes) > 1 and math.prod(sizes.values()) > 1
    return Places(spread(north), spread(east), names, sizes, is_grid)
