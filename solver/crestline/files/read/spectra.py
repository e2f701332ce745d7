"""One spectrum from a file: a user's table, or one of those that a buoy or a wave model wrote."""

import math
import re
from dataclasses import dataclass
from datetime import UTC, datetime
from pathlib import Path
from typing import Literal

import numpy as np

from crestline.arrays import FloatArray
from crestline.errors import InputError
from crestline.files.read.cells import LENGTH_UNITS, tidy
from crestline.files.read.containers import read_content
from crestline.files.read.datasets import Selection, parse_tables
from crestline.files.read.spectral.formats import read_spectra
from crestline.files.read.spectral.series import (
    CONVENTIONS,
    Convention,
    Shape,
    Spectra,
    as_travel,
    distinct_directions,
    over_directions,
)
from crestline.files.read.tables import Column, Table
from crestline.stats.longterm.sea_states import iso
from crestline.waves.directional import DirectionalSpectrum, direction_widths
from crestline.waves.spectra import Spectrum

_NEAR_ENOUGH = 3600.0  # s

FrequencyUnit = Literal["Hz", "rad/s"]

_RADIANS_PER_SECOND = {"Hz": 2 * math.pi, "rad/s": 1.0}
_ANGULAR = r"(omega|ω|w)(rads?|radsec)?|(angular|circular)freq.*"
_FREQUENCY_NAMES = rf"f|hz|f?hz|(wave)?fre[qk].*|{_ANGULAR}"
_DENSITY = r".*(dens|spe[ck]tr|psd|energy|variance).*|[se](f|w|ω|omega|eta|η)?(c?m2.*)?"
_FILL_VALUES = (999.0, 9999.0, 999.9, 999.99, 99999.0)
_DIRECTION = r"(wave)?dir(ection)?|heading|theta|θ|angle"


@dataclass(frozen=True, eq=False)
class FileSpectrum:
    """A spectrum from a file. The `notes` name the time, place and convention that were taken."""

    spectrum: Spectrum
    directional: DirectionalSpectrum | None  # x is east and y north, if the file has a compass
    notes: list[str]


def read_file_spectrum(
    path: Path | str,
    *,
    frequency_unit: FrequencyUnit | None = None,
    column: str | int | None = None,
    time: datetime | None = None,
    station: str | int | None = None,
    at: tuple[float, float] | None = None,
    convention: Convention | None = None,
    sheet: str | int | None = None,
) -> FileSpectrum:
    """The spectrum in a file; of several, the highest sea.

    `time` (UTC), and `station` or `at` (latitude, longitude), narrow the choice. `convention`
    overrides what the file's angles mean. A table may need its `frequency_unit`, the density's
    `column`, and its `sheet`.
    """
    path, wanted = Path(path), Selection(at, station, sheet=sheet)
    try:
        content = read_content(path)
        if spectra := read_spectra(content, path, wanted):
            if column is not None or frequency_unit == "rad/s":
                raise InputError(
                    f"{path}: is a {spectra.source} file, which states its own layout. Remove "
                    "column and frequency_unit, and choose a spectrum with time."
                )
            moment, place, notes = _choose(spectra, time, path)
            spectrum, shape = _in_radians(spectra, moment, place), spectra.shape(moment, place)
            if shape and len(spectrum.omega) > len(spectra.frequency):
                ends = np.searchsorted(math.tau * spectra.frequency, spectrum.omega)
                shape = shape[0], shape[1].take(ends, axis=0, mode="clip")
            stated = spectra.convention
        else:
            if any(key is not None for key in (time, station, at)):
                raise InputError(
                    f"{path}: is a table of one spectrum, so it has no times or places. Remove "
                    "time, station and at."
                )
            tables = parse_tables(content, path, wanted=wanted)
            spectrum, shape, notes = spectrum_in(tables, frequency_unit, column)
            stated = None
        directional = shape and _directional(spectrum, shape, convention or stated, path, notes)
    except InputError as error:
        raise InputError(_with_keys(str(error))) from None
    return FileSpectrum(spectrum, directional, [_with_keys(note) for note in notes])


def _with_keys(text: str) -> str:
    """A message with its flags reworded as the keys of a job."""
    return re.sub(r"--(at|station|sheet)\b", r"the key \1", text)


def _choose(spectra: Spectra, time: datetime | None, path: Path) -> tuple[int, int, list[str]]:
    """The indices of the time and the place of the highest sea, near any `time`; and notes."""
    among, notes = spectra.is_whole, spectra.notes + spectra.direction_notes
    if time is not None:
        wanted = time.replace(tzinfo=time.tzinfo or UTC).timestamp()
        apart = np.where(among.any(axis=1), np.abs(spectra.time - wanted), np.nan)
        if np.isnan(apart).all():
            raise InputError(f"{path}: has no times. Remove time.")
        nearest = iso(spectra.time[row := np.nanargmin(apart)])
        if apart[row] >= _NEAR_ENOUGH:
            raise InputError(
                f"{path}: has no complete spectrum at {iso(wanted)}. The nearest is at "
                f"{nearest}; give that as time."
            )
        if nearest != iso(wanted):
            notes.append(f"The spectrum of {nearest} was taken from {path.name}, as the nearest.")
        among = among & (np.arange(len(among)) == row)[:, None]
    moment, place = spectra.highest(among)
    when = iso(spectra.time[moment]) if np.isfinite(spectra.time[moment]) else ""
    taken = ", ".join(filter(None, [when, spectra.places.describe(place)]))
    keys = ["time"] * int(among.any(axis=1).sum() > 1 and bool(when))
    keys += ["at" if spectra.places.is_grid else "station"] * int(among.any(axis=0).sum() > 1)
    if among.sum() > 1:
        notes.append(
            f"{path.name} holds {among.sum():,} complete spectra{' then' if time else ''}. The "
            f"highest sea was taken, at {taken or f'number {moment + 1}'}"
            + (f"; set {' or '.join(keys)} for another." if keys else ".")
        )
    elif taken and time is None:
        notes.append(f"{path.name} holds the spectrum of {taken}.")
    return moment, place, notes


def _in_radians(spectra: Spectra, time: int, place: int) -> Spectrum:
    """One of the spectra, against angular frequency."""
    frequency, density = spectra.frequency, spectra.density[time, place]
    if spectra.source != "NDBC":  # NDBC's bins reach to where there is no energy.
        frequency, density = _to_edges(frequency, density)
    return Spectrum(math.tau * frequency, density / math.tau)


def _to_edges(frequency: FloatArray, density: FloatArray) -> tuple[FloatArray, FloatArray]:
    """The spectrum extended by half a bin at each end, so that its integral is the bins' sum."""
    low, high = 1.5 * frequency[[0, -1]] - 0.5 * frequency[[1, -2]]
    edges = np.unique([max(low, 0), *frequency, high])
    return edges, np.interp(edges, frequency, density)


def _directional(
    spectrum: Spectrum, shape: Shape, convention: Convention | None, path: Path, notes: list[str]
) -> DirectionalSpectrum:
    """The spectrum spread over directions of travel, in proportion to `shape`."""
    if convention not in CONVENTIONS:
        meanings = "; ".join(f'"{name}" ({meaning})' for name, meaning in CONVENTIONS.items())
        raise InputError(
            f"{path}: does not say what its directions mean. Set convention to one of: {meanings}."
        )
    theta, columns = distinct_directions(as_travel(shape[0], convention))
    relative = np.where(columns < 0, 0, np.nan_to_num(shape[1])[:, columns])
    total = (relative @ direction_widths(theta))[:, None]
    spreading = np.where(total > 0, relative / np.where(total > 0, total, 1), 1 / math.tau)
    directional = DirectionalSpectrum(spectrum.omega, theta, spectrum.density[:, None] * spreading)
    travel = np.degrees(directional.mean_direction)
    notes.append(
        f'Directions were read as {CONVENTIONS[convention]} (convention = "{convention}"). Their '
        f"mean is {as_travel(travel, convention):.0f}°: the waves travel at {travel:.0f}° "
        f"anticlockwise from x{', which is east' if 'north' in convention else ''}."
    )
    return directional


def spectrum_in(
    tables: list[Table], given: FrequencyUnit | None, choice: str | int | None
) -> tuple[Spectrum, Shape | None, list[str]]:
    """The spectrum in a file's tables, its directions if a frequency has several, and notes."""
    table = next((table for table in tables if table.find(_FREQUENCY_NAMES)), tables[0])
    frequency, density = _columns(table, choice)
    direction = table.find(_DIRECTION)
    if direction and 2 * len(np.unique(frequency.numbers)) <= len(table):
        spectrum, shape = _by_direction(table, frequency, direction, density, given)
    else:
        spectrum, shape = _by_frequency(table, frequency, density, given), None
    if len(spectrum.omega) < 2 or not spectrum.density[spectrum.omega > 0].any():
        raise InputError(
            f"{table.path}: holds no wave energy. Give two rows or more, with a density above zero."
        )
    return spectrum, shape, list(table.notes)


def _columns(table: Table, choice: str | int | None) -> tuple[Column, Column]:
    """The columns of frequency and of density."""
    numeric = [column for column in table.columns if np.isfinite(column.numbers).any()]
    if len(numeric) < 2:
        raise InputError(f"{table.path}: needs two columns of numbers: frequency and density.")
    by_unit = (column for column in numeric if column.unit.lower() in ("hz", "rad/s", "rad/sec"))
    named = table.find(_FREQUENCY_NAMES) or next(by_unit, None)
    frequency = named or numeric[0]
    if not named and (frequency.matches("tp?|.*period.*") or frequency.unit == "s"):
        raise InputError(
            f"{table.path}: lists periods or times in {frequency}. Give density against frequency."
        )
    if choice is not None:
        return frequency, table.pick(choice, "column")
    others = [c for c in numeric if c is not frequency and not c.matches(_DIRECTION)]
    likely = others if len(others) == 1 else [c for c in others if c.matches(_DENSITY)]
    if len(likely) != 1:
        raise InputError(
            f"{table.path}: the density's column cannot be told. Set column to one of: "
            f"{table.listing()}."
        )
    return frequency, likely[0]


def _unit_in(text: str) -> FrequencyUnit | None:
    """The one unit of frequency that `text` mentions."""
    hertz = re.search(r"(?<![a-z])(hz|hertz)(?![a-z])", text, re.IGNORECASE)
    radians = re.search(r"(?<![a-z])rad(s|ians?)?(?![a-z])", text, re.IGNORECASE)
    return None if bool(hertz) == bool(radians) else "Hz" if hertz else "rad/s"


def _frequency_unit(
    table: Table, frequency: Column, density: Column, given: FrequencyUnit | None
) -> FrequencyUnit:
    stated = _unit_in(f"{frequency.label} {frequency.unit}")
    if given and stated and given != stated:
        raise InputError(
            f'{table.path}: the heading {frequency} says {stated}, but frequency_unit = "{given}". '
            "Remove the key, or mend the heading."
        )
    by_symbol: FrequencyUnit | None = "rad/s" if frequency.matches(_ANGULAR) else None
    hints = (_unit_in(f"{density.label} {density.unit}"), _unit_in(" ".join(table.preamble)))
    unit = stated or given or by_symbol or hints[0] or hints[1]
    if unit is None:
        raise InputError(
            f"{table.path}: does not say whether {frequency} is in Hz or rad/s. "
            'Set frequency_unit = "Hz" or "rad/s".'
        )
    return unit


def _square_metres(density: Column) -> float:
    """The size [m^2] of the unit of area in the density's heading."""
    heading = tidy(f"{density.label} {density.unit}").lower()
    area = re.search(r"(?<![a-z])([cdm]m|ft)(\^|\*\*)?2", heading)
    return LENGTH_UNITS[area[1]] ** 2 if area else 1.0


def _checked(table: Table, column: Column) -> FloatArray:
    """A column's numbers, which are refused if any is missing, negative or a fill value."""
    values = column.numbers
    wrong = ~((values >= 0) & (values < 1e15)) | np.isin(values, _FILL_VALUES)
    if wrong.any():
        row = int(np.argmax(wrong))
        held = "no number" if np.isnan(values[row]) else f"{values[row]:g}"
        raise InputError(
            f"{table.path}: line {table.lines[row]} has {held} in {column}. A spectrum has no "
            "missing or negative values; mend or remove the line."
        )
    return values


def _by_frequency(
    table: Table, frequency: Column, density: Column, given: FrequencyUnit | None
) -> Spectrum:
    unit = _frequency_unit(table, frequency, density, given)
    per = _unit_in(f"{density.label} {density.unit}") or unit
    omega = _checked(table, frequency) * _RADIANS_PER_SECOND[unit]
    values = _checked(table, density) * _square_metres(density) / _RADIANS_PER_SECOND[per]
    order = np.argsort(omega, kind="stable")
    if len(repeats := np.flatnonzero(np.diff(omega[order]) == 0)):
        raise InputError(
            f"{table.path}: line {table.lines[order[repeats[0] + 1]]} repeats a frequency. Give "
            "one spectrum, with frequency in the first column, and any direction headed so."
        )
    return Spectrum(omega[order], values[order])


def _by_direction(
    table: Table, frequency: Column, direction: Column, density: Column, given: FrequencyUnit | None
) -> tuple[Spectrum, Shape]:
    """The spectrum and its directions, from a row for each frequency and direction."""
    unit = _RADIANS_PER_SECOND[_frequency_unit(table, frequency, frequency, given)]
    omega, rows = np.unique(_checked(table, frequency) * unit, return_inverse=True)
    angles, columns = np.unique(direction.numbers, return_inverse=True)
    is_grid = len(table) == len(omega) * len(angles) == len(set(zip(rows, columns, strict=True)))
    if not is_grid or not (np.abs(angles) <= 360).all():
        raise InputError(
            f"{table.path}: its {len(table)} rows do not fill a grid of {len(omega)} frequencies "
            f"and {len(angles)} directions. Give each pair once."
        )
    stated = f"{density.label} {density.unit}".lower()
    per_degree, per_radian = bool(re.search("deg|°", stated)), "rad" in stated
    if not (per_degree or per_radian):
        raise InputError(
            f"{table.path}: does not say whether {density} is per degree or per radian. Head it "
            "like S (m2/Hz/deg) or S (m2/Hz/rad)."
        )
    values = np.empty((len(omega), len(angles)))
    values[rows, columns] = _checked(table, density) * _square_metres(density)
    values *= (1 if per_degree else math.pi / 180) / (math.tau if "hz" in stated else unit)
    degrees = np.degrees(angles) if "rad" in direction.unit.lower() else angles
    return Spectrum(omega, over_directions(degrees, values)), (degrees, values)
