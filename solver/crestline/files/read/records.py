"""Reading a measured record of surface elevation: a table, netCDF, HDF5 or MATLAB file."""

import math
import re
from contextlib import suppress
from dataclasses import dataclass, field, replace
from datetime import UTC, datetime
from pathlib import Path

import numpy as np

from crestline.arrays import BoolArray, FloatArray
from crestline.errors import InputError
from crestline.files.read.cells import LENGTH_UNITS
from crestline.files.read.clocks import Clock, find_clock, unnamed_clock
from crestline.files.read.containers import Source, name_of, read_content
from crestline.files.read.datasets import Selection, parse_tables, subject_of
from crestline.files.read.marks import (
    FLAG_NAMES,
    cdip_start,
    flagged_rows,
    is_fill,
    with_known_layout,
)
from crestline.files.read.spectral.formats import text_format
from crestline.files.read.tables import ROW_LIMIT, Column, Table
from crestline.stats.records.sampling import origin_of, usual_step

_ELEVATION_NAMES = (
    r"(free|sea|water|wave)?(surface)?(elevation|elev)\d*|eta\d*|η|zeta|ζ|sse|heave|outz"
    r"|(xyz)?z(displacement|disp)|(vertical|heave)displacement|displacementz",
    r".*(elevation|heave|auslenkung).*|seasurfaceheight.*|(sea|water|surface)?(level|surface)|wl|ssh",
    r"z|up|vertical|(wave)?(gauge|gage|probe)\d*|w[gph]\d+",
)
_NOT_ELEVATIONS = (
    rf"{FLAG_NAMES}|index|idx|n|no|nr|i|id|row|record|count(er)?|samples?(no|number|index)?"
    "|millis|.*temp.*"
)
_NUMBER = r"(\d*[.,]?\d+(?:e[-+]?\d+)?)"
_NOT_A_LENGTH = (
    "Convert it to elevation, choose another with --column, or give --unit if the heading is wrong."
)
FEWEST_SAMPLES = 4
_DEEPEST_OCEAN = 11_000.0  # m: a greater depth is a fill value
_LONGEST_STEP = 5.0  # s: slower sampling cannot follow wind waves or swell


@dataclass(frozen=True)
class Record:
    """A record as its file has it, row for row, in seconds and metres."""

    path: Path
    times: FloatArray  # as in the file; seconds since 1970 if `is_calendar`
    elevation: FloatArray  # NaN where there is no number, or a fill value
    dt: float  # the usual step between the times
    is_fill: BoolArray
    is_flagged: BoolArray  # marked as bad by the file
    column: str
    unit: str | None  # None if neither the file nor the user says, and metres were assumed
    is_calendar: bool = False
    depth: float | None = None
    notes: list[str] = field(default_factory=list)


def read_record(
    source: Source,
    dt: float | None = None,
    column: str | int | None = None,
    unit: str | None = None,
    sheet: str | int | None = None,
    at: str | tuple[float, float] | None = None,
) -> Record:
    """The record in a file or in memory. Its mean stays in, and only fill values are removed.

    The time step `dt` [s], the `column` (a name, or a number from 1) and its `unit` override what
    the file says, and are needed only where it does not say. A workbook's `sheet` is by default its
    fullest, and `at` is the latitude and longitude to take from a grid.
    """
    path = name_of(source)
    if dt is not None and not 0 < dt < math.inf:
        raise InputError(f"--dt is {dt:g}, but must be a positive number of seconds.")
    if unit is not None and unit.lower() not in LENGTH_UNITS:
        raise InputError(f'--unit is "{unit}", but must be one of m, cm, mm, ft and in.')
    content = read_content(source)
    if kind := text_format(content, path):
        raise InputError(
            f"{path}: holds {kind} spectra or sea states, not a record of elevation. Give it to "
            "`crestline hindcast`, or to a [[sea]] as its file."
        )
    subject = subject_of(column, _ELEVATION_NAMES)
    tables = parse_tables(content, path, subject, Selection(at, sheet=sheet))
    table = _choose_table(tables, column)
    if at is not None and not table.is_placed:
        raise InputError(f"{path}: is not a grid with latitudes and longitudes. Remove --at.")
    if len(table) > ROW_LIMIT:
        raise InputError(f"{path}: has more than the limit of {ROW_LIMIT:,} samples. Split it.")
    if len(table) < FEWEST_SAMPLES:
        raise InputError(
            f"{path}: has only {len(table)} rows of numbers. "
            "Give a longer record, with one sample a line."
        )
    table = with_known_layout(table)
    notes = list(table.notes)
    clock = find_clock(table) or unnamed_clock(table)
    if clock:  # Times beyond 1e15 are fill values.
        seconds = np.where(np.abs(clock.seconds) < 1e15, clock.seconds, np.nan)
        clock = replace(clock, seconds=seconds)
    chosen = _choose_column(table, clock, column)
    times, dt = _times(table, clock, dt, notes)
    start = None if clock else cdip_start(table)
    unit = _unit(table, chosen, unit)
    metres = table.metres_per_unit(chosen, unit, _NOT_A_LENGTH)
    values = chosen.numbers
    fills = is_fill(values)
    return Record(
        path=path,
        times=times + (start or 0),
        elevation=np.where(fills, np.nan, values * metres),
        dt=dt,
        is_fill=fills,
        is_flagged=flagged_rows(table, chosen),
        column=chosen.label or str(chosen.position),
        unit=unit,
        is_calendar=bool(clock.is_calendar and not clock.warnings if clock else start),
        depth=stated_depth(table),
        notes=notes,
    )


def _setting(table: Table, pattern: str) -> float | None:
    """The positive number that `pattern` captures in the lines above the table."""
    found = re.search(pattern, "\n".join(table.preamble), re.IGNORECASE | re.MULTILINE)
    return (float(found[1].replace(",", ".")) or None) if found else None


def stated_depth(table: Table) -> float | None:
    """The water depth [m], if the file states it above its rows or as an attribute."""
    name = r"(?:water[ _]?depth|sea_floor_depth\w*|bottom_depth|wavetank::\s+h)(?: ?[(\[]m[)\]])?"
    depth = _setting(table, rf"{name}[\s:=,;]+{_NUMBER} ?(?:m|met(?:er|re)s?)?[ \t,;]*$")
    return depth if depth and depth < _DEEPEST_OCEAN else None


def check_depth(depth: float | None) -> None:
    if depth is not None and not depth > 0:
        raise InputError(f"--depth is {depth:g}, but must be a positive number of metres, or inf.")


def _stated_step(table: Table) -> float | None:
    """The time step [s], if the lines above the table state it or the sampling rate."""
    between, end = r"[ \t:=,;]+", r"[ \t,;]*$"
    name = r"(?:sampl\w*[ _]?(?:rate|freq\w*)|\bfs)(?: ?[(\[]hz[)\]])?"
    rate = _setting(table, rf"{name}{between}{_NUMBER} ?(?:hz|hertz|{end})")
    name = r"(?:\bdt|time[ _]?step|sampl\w*[ _]?(?:interval|period))(?: ?[(\[]s[)\]])?"
    return 1 / rate if rate else _setting(table, rf"{name}{between}{_NUMBER} ?(?:s\b|sec|{end})")


def _choose_table(tables: list[Table], choice: str | int | None) -> Table:
    if choice is None:
        named = (t for pattern in _ELEVATION_NAMES for t in tables if t.find(pattern))
    else:
        named = (t for t in tables if any(choice in (c.label, c.name) for c in t.columns))
    return next(named, tables[0])


def _choose_column(table: Table, clock: Clock | None, choice: str | int | None) -> Column:
    """The column that the user chose, or else the only one that could be the elevation."""
    timing = clock.columns if clock else []
    if choice is not None:
        chosen = table.pick(choice)
        if chosen in timing or not np.isfinite(chosen.numbers).any():
            raise InputError(
                f"{table.path}: {chosen} holds {'the times' if chosen in timing else 'no numbers'}."
                f" Give --column the elevation, counting from 1: {table.listing()}."
            )
        return chosen
    candidates = [
        column
        for column in table.columns
        if column.is_numeric and column not in timing and not column.matches(_NOT_ELEVATIONS)
        and np.isfinite(column.values).any()
    ]  # fmt: skip
    for pattern in (*_ELEVATION_NAMES, ""):
        named = [c for c in candidates if not pattern or c.matches(pattern)]
        if len(named) == 1:
            return named[0]
        if named:
            break
    if not candidates:
        raise InputError(
            f"{table.path}: no column holds elevations. It has: {table.listing()}. "
            "Check the file, or give --column."
        )
    if table.find(r"hs|hm0|hsig|wvht|swh|.*significant.*"):
        raise InputError(
            f"{table.path}: looks like a series of sea states, which `crestline hindcast` reads. "
            f"If one column is an elevation, give it with --column: {table.listing()}."
        )
    raise InputError(
        f"{table.path}: cannot tell which column is the surface elevation. "
        f"Give --column with one of: {table.listing()}."
    )


def _times(
    table: Table, clock: Clock | None, dt: float | None, notes: list[str]
) -> tuple[FloatArray, float]:
    """Each row's time, and the usual step. A given `dt` stretches the times, so gaps remain."""
    step = usual_step(clock.seconds) if clock else math.nan
    if not clock or not step > 0:
        if not (dt := dt or _stated_step(table)):
            raise InputError(
                f"{table.path}: has no column of advancing times. "
                "Give the time step in seconds, as in --dt 0.5."
            )
        return dt * np.arange(len(table)), dt
    if not dt and (stated := _stated_step(table)):
        if math.isclose(stated, step, rel_tol=0.02):  # The stated step is not rounded.
            return clock.seconds, stated
        dt = None if clock.has_unit else stated
    if dt and not math.isclose(dt, step, rel_tol=1e-3):
        notes.append(f"The times advance by {step:.6g}; a step of {dt:.6g} s was used instead.")
        start = np.nanmin(clock.seconds)
        return start + (clock.seconds - start) * (dt / step), dt
    if not dt and step > _LONGEST_STEP:
        raise InputError(
            f"{table.path}: the times in {clock.columns[0]} advance by {step:.6g} s, too slowly to "
            "follow waves. If they are in another unit, give the step in seconds with --dt. "
            "A series of sea states is for `crestline hindcast`."
        )
    if not dt and not clock.has_unit and step == 1:
        notes.append(f"Took {clock.columns[0]} as seconds. If it only counts samples, give --dt.")
    return clock.seconds, step


def _unit(table: Table, column: Column, given: str | None) -> str | None:
    """The elevation's unit: as given, in its heading, or in a line above the table; or None."""
    preamble = "\n".join(table.preamble)
    stated = re.search(r"(?im)^\W*units?[ \t:=,;]+(\w+)[ \t,;]*$", preamble)
    fallback = stated[1] if stated and not column.attributes and stated[1] in LENGTH_UNITS else ""
    return (given or column.unit or fallback).strip().lower() or None


def within(record: Record, start: float | str | None, end: float | str | None) -> Record:
    """The record from `start` to `end`, which are seconds as results count them, or ISO times."""
    if start is None and end is None:
        return record
    origin = origin_of(np.nanmin(record.times))
    first = -math.inf if start is None else _seconds(start, "--from", record, origin)
    last = math.inf if end is None else _seconds(end, "--to", record, origin)
    times = record.times - origin
    slack = 1e-3 * record.dt
    rows = (times >= first - slack) & (times <= last + slack)
    if rows.sum() < FEWEST_SAMPLES:
        dated = f" after {np.datetime64(round(origin), 's')}" if record.is_calendar else ""
        raise InputError(
            f"{record.path}: has {rows.sum()} samples between --from and --to. Its times run from "
            f"{np.nanmin(times):.7g} to {np.nanmax(times):.7g} s{dated}; give a window within them."
        )
    note = f"Only the samples from {times[rows].min():.7g} to {times[rows].max():.7g} s were taken."
    return replace(
        record,
        times=record.times[rows],
        elevation=record.elevation[rows],
        is_fill=record.is_fill[rows],
        is_flagged=record.is_flagged[rows],
        notes=[*record.notes, note],
    )


def _seconds(given: float | str, flag: str, record: Record, origin: float) -> float:
    """The value of --from or --to in seconds after `origin`."""
    with suppress(ValueError):
        if not math.isnan(seconds := float(given)):
            return seconds
    with suppress(ValueError):
        if record.is_calendar:
            moment = datetime.fromisoformat(str(given))
            return moment.replace(tzinfo=moment.tzinfo or UTC).timestamp() - origin
    dated = ", or a time such as 2020-12-25T12:30" if record.is_calendar else ""
    raise InputError(f'{flag} is "{given}", but must be a number of seconds{dated}.')
