"""netCDF, HDF5 and MATLAB files seen as tables: the variables of one group that share a length."""

import math
import re
from collections import defaultdict
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from crestline.errors import InputError
from crestline.files.read.cells import name_key, split_label
from crestline.files.read.cf import is_invalid, physical
from crestline.files.read.containers import (
    VALUE_LIMIT,
    Variable,
    is_container,
    is_matlab,
    open_variables,
    too_many_values,
)
from crestline.files.read.places import (
    LATITUDE,
    STATION_NAMES,
    Selection,
    find_variable,
    places_of,
    time_of,
)
from crestline.files.read.tables import Column, Table, parse_table

MOST_COLUMNS = 16  # Wider variables are spectra or grids, unless their name says otherwise.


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
        tables = _Gatherer(variables, path, subject, wanted, widest).tables() if variables else []
    if not tables:
        way_out = "Export one place's time series"
        if is_matlab(content):
            way_out = "Save plain vectors or matrices; only MATLAB can read its tables and objects"
        raise InputError(f"{path}: holds no series of numbers. {way_out}.")
    return sorted(tables, key=len, reverse=True)


def subject_of(choice: str | int | None, patterns: Sequence[str]) -> str:
    """A `subject` that matches the usual `patterns`, and the variable that a user has named."""
    named = name_key(re.sub(r".*/|\[\d+\]$", "", str(choice or "")))
    return "|".join([named, *patterns])


class _Gatherer:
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
        """Where to read along each dimension of place; nothing if every place gets a column."""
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
        """Which part of the variable to read, and the dimension of its rows; None for no part."""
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
        """The name, level and physical values of each of its columns that holds anything."""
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
    if stored.dtype.kind in "fiub":
        return physical(stored, {})
    return np.array(
        [t.decode(errors="replace") if isinstance(t, bytes) else str(t) for t in stored], object
    )


def _level_number(level: str | int | None) -> int | None:
    if level is not None and not re.fullmatch(r"[1-9]\d{0,8}", str(level).strip()):
        raise InputError(f'--level is "{level}", but must be a whole number from 1.')
    return None if level is None else int(level)
