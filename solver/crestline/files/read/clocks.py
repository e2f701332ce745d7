"""Finding the times of a table's rows, however they are written."""

import re
import warnings
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
import pandas as pd

from crestline.arrays import FloatArray
from crestline.errors import InputError
from crestline.files.read.cells import TIME_UNITS, kind_of, tidy
from crestline.files.read.tables import Column, Table

DATE_ORDERS = ("dmy", "mdy", "ymd")

# Every version of pandas can hold these years, and a misprinted year seldom falls among them.
_USUAL_YEARS = (1700, 2260)
_TIME_NAMES = (
    r"wavetime|.*(epoch|unix|posix).*",
    r"(reference|valid|obs|observation|utc|gps|sample|elapsed)?(date)?time(stamp)?(utc|gmt)?",
    r"t|date(num)?|tid|zeit|temps|tiempo|tempo|tijd|datum|dato|fecha|utc|elapsed|secs?|seconds?",
    r"(date)?time(?!.*(qc|flag|bounds|bnds|step|zone)).*|millis(econds)?|ms|s",
)
_DATE = r"^(?:[A-Za-z]{3},? )?(\d{1,4})([-/.])(\d{1,2})[-/.](\d{1,4})(?!\d)[T_, -]*(.*)"
_FAR_YEAR = r"(?:(?<=[A-Za-z,] )|(?<=[A-Za-z][-/.])|^)([2-9]\d{3})\b"
_TIME_OF_DAY = (
    r"(?i)^(\d{1,2})(?:[:.h-]?(\d\d|(?<=:)\d)(?:[:.-]?((?:\d\d|(?<=:)\d)(?:[.,]\d+)?))?)? ?([ap]m)?"
    r" ?(?:z|[a-z]{2,3}t|utc|gmt)? ?(?:([-+])(\d\d):?(\d\d)?)?$"
)
_PARTS = (
    "yy|yyyy|yr|year|år", "mm|mo|mon|month|m", "dd|dy|day|d", "hh|hr|hour|h",
    "mm|mn|mi|min|minute", "ss|sec|seconds?", "msec|ms|millisec(onds?)?",
)  # fmt: skip
# The day number of 1 January 1970 in Excel's, MATLAB's and the Julian count. Each is keyed by the
# range of numbers that the count gives to modern dates.
_DAY_COUNTS = {(10_000, 80_000): 25_569, (690_000, 770_000): 719_529, (2.4e6, 2.5e6): 2_440_587.5}

DAY = 86400.0
_REAL_CALENDARS = ("standard", "gregorian", "proleptic_gregorian")


@dataclass(frozen=True)
class Clock:
    """Each row's time [s], or NaN, and the columns that it was read from.

    If `is_calendar`, the times count from 1970 in the file's own time zone, or in UTC where the
    file gives offsets. If `has_unit` is false, the file names no unit and seconds were assumed.
    """

    seconds: FloatArray
    columns: list[Column]
    is_calendar: bool = True
    has_unit: bool = True
    warnings: list[str] = field(default_factory=list)


def find_clock(
    table: Table, choice: str | None = None, order: str | None = None, slow: bool = False
) -> Clock | None:
    """The times in the column that the user chose, or in those that are named or look like times.

    `order` is one of `DATE_ORDERS`, for dates such as 01/02/2024. The rows of a `slow` table are
    minutes or hours apart, so bare numbers in the range of a day count are read as days.
    """
    if order not in (None, *DATE_ORDERS):
        raise InputError(f'--date-order is "{order}", but must be one of {", ".join(DATE_ORDERS)}.')
    clock = _clock_of(table, table.pick(choice, "--time") if choice else None, order, slow)
    if not clock or not clock.is_calendar:
        return clock
    # Simulated climates may run through any years, so an unusual year counts as a misprint only if
    # it has few rows and the years next to it have none.
    year = 1970 + clock.seconds // (365.2425 * DAY)
    is_unusual = (year < _USUAL_YEARS[0]) | (year > _USUAL_YEARS[1])
    years, rows = np.unique(year[is_unusual], return_counts=True)
    is_lone = ~np.isin(years - 1, year) & ~np.isin(years + 1, year)
    misprints = years[is_lone & (rows < min(0.01 * len(year) + 2, len(year)))]
    return replace(clock, seconds=np.where(np.isin(year, misprints), np.nan, clock.seconds))


def unnamed_clock(table: Table) -> Clock | None:
    """Times from the first column, if it nearly always rises and does not just number the rows."""
    first = table.columns[0]
    steps = np.diff(first.numbers)
    if len(table.columns) < 2 or np.sum(steps > 0) <= 20 * np.sum(steps < 0):
        return None
    is_count = table.has_header and first.unit not in TIME_UNITS and np.nanmedian(steps) == 1
    return None if is_count else _counted_clock(table, first)


def _clock_of(table: Table, chosen: Column | None, order: str | None, slow: bool) -> Clock | None:
    dated = (column for column in table.columns if " since " in column.unit)
    named = chosen or table.find(*_TIME_NAMES) or next(dated, None)
    written = [column for column in table.columns if _holds_moments(column)]
    if written and (not chosen or chosen in written):
        dates = [column for column in written if not _is_time_of_day(column)]
        first = named if named in dates else (dates or written)[0]
        return _written_clock(table, first, [c for c in written if c not in dates], order)
    if not chosen and (clock := _clock_in_parts(table)):
        return clock
    if not chosen and (date := table.find("date|yyyymmdd")) and np.any(date.numbers > 1.9e7):
        named = date  # As in 19950313, perhaps with the hour beside it
    if named and named.is_numeric:
        return _counted_clock(table, named, slow)
    return None


def _holds_moments(column: Column) -> bool:
    if column.is_numeric:
        return False
    kinds = [kind_of(tidy(cell)) for cell in _some(column)]
    return 2 * kinds.count("moment") > len(kinds)


def _some(column: Column) -> list[str]:
    """A sample of about 50 of the column's cells."""
    return [str(c) for c in column.values[:: 1 + len(column.values) // 50] if c is not None]


def _is_time_of_day(column: Column) -> bool:
    cells = _some(column)
    return 2 * sum(bool(re.match(r"\s*\d{1,2}:", cell)) for cell in cells) > len(cells)


def _text(column: Column) -> pd.Series:
    return pd.Series([tidy(cell) if cell else "" for cell in column.values], dtype=object)


def _written_clock(table: Table, first: Column, hours: list[Column], order: str | None) -> Clock:
    """Times from text in the column `first`, and from any columns of `hours` of the day."""
    if first in hours:
        # A spreadsheet shows times that have fractions of a second as mm:ss.0.
        is_minutes = all(re.fullmatch(r"\s*\d+:\d\d[.,]\d+\s*", cell) for cell in _some(first))
        seconds = _time_of_day("0:" + _text(first) if is_minutes else _text(first))
        known = np.isfinite(seconds)
        seconds[known] = np.unwrap(seconds[known], period=3600 if is_minutes else DAY)
        return Clock(seconds, [first], is_calendar=False)
    text, columns, extra = _text(first), [first], np.zeros(len(table))
    if not any(":" in cell for cell in _some(first)):
        if hours:
            text, columns = text + " " + _text(hours[0]), [first, hours[0]]
        elif (hour := table.find(_PARTS[3], "time|hhmm")) and hour.is_numeric:
            extra, columns = _hours(hour), [first, hour]
    seconds, messages = _dates(table, text, order, extra)
    return Clock(seconds, columns, warnings=messages)


def _hours(column: Column) -> FloatArray:
    """Seconds into the day, from hours or from hhmm."""
    values = column.numbers
    return 3600 * (values // 100) + 60 * (values % 100) if (values > 24).any() else 3600 * values


def _time_of_day(text: pd.Series) -> FloatArray:
    """Seconds after midnight, from text such as 14:30, 2:30 pm or 14:30:00+01:00."""
    codes, distinct = pd.factorize(text.where(text != "", "0"))
    parts = pd.Series(distinct, dtype=object).str.extract(_TIME_OF_DAY)
    hour, minute, second, zone_hour, zone_minute = (
        parts[n].fillna("nan" if n == 0 else "0").str.replace(",", ".").to_numpy(float)
        for n in (0, 1, 2, 5, 6)
    )
    half = parts[3].fillna("").str.lower().to_numpy()
    hour = np.where(half == "", hour, hour % 12 + 12 * (half == "pm"))
    zone = np.where(parts[4] == "-", -1, 1) * (3600 * zone_hour + 60 * zone_minute)
    seconds = 3600 * hour + 60 * minute + second - zone
    return np.where((hour <= 24) & (minute < 60), seconds, np.nan)[codes]


def _since_1970(moments: pd.Series) -> FloatArray:
    moments = moments.where(moments.dt.year.between(*_USUAL_YEARS))
    return (moments - pd.Timestamp(0, tz="UTC")).dt.total_seconds().to_numpy(float, copy=True)


def _full_year(year: FloatArray) -> FloatArray:
    """Years with a century added to those of two digits, unless a model counts them past 99."""
    is_short = (year < 100) & ~np.isin([99, 100], year).all()
    return np.where(is_short, year + np.where(year < 60, 2000, 1900), year)


def _midnight(year: FloatArray, month: FloatArray, day: FloatArray) -> FloatArray:
    """Seconds since 1970 at the start of each date, or NaN where there is no such date."""
    known = (year >= 1) & (year <= 9999) & (month >= 1) & (month <= 12) & (day >= 1)
    months = np.where(known, 12 * (year - 1970) + month - 1, 0).astype(int).astype("M8[M]")
    first, following = ((months + n).astype("M8[D]").astype(float) for n in (0, 1))
    return np.where(known & (day <= following - first), DAY * (first + day - 1), np.nan)


def _dates(
    table: Table, text: pd.Series, order: str | None, extra: FloatArray | float = 0.0
) -> tuple[FloatArray, list[str]]:
    """Seconds since 1970, plus `extra` [s], and a warning if day and month are ambiguous."""
    seconds = np.full(len(text), np.nan)
    if text.iloc[:: 1 + len(text) // 50].str.match(r"\d{4}-\d\d-|\d{8}").any():
        seconds = _since_1970(pd.to_datetime(text, format="ISO8601", utc=True, errors="coerce"))
    seconds += extra
    messages: list[str] = []
    rest = text[np.isnan(seconds)].str.replace("[年月]", "-", regex=True).str.replace("日", "")
    rest = rest.str.replace(r"^(\d{4})(\d\d)(\d\d)(?=[T _]\d)", r"\1-\2-\3", regex=True)
    parts = rest.str.extract(_DATE).dropna()
    if len(parts):
        a, b, c = (parts[n].to_numpy(float) for n in (0, 2, 3))
        time = _time_of_day(parts[4]) + np.broadcast_to(extra, len(text))[parts.index]
        is_long = (parts[[0, 3]].map(len) == 4).to_numpy().T  # a year written in full
        first, last = np.where(is_long, (a, c), (_full_year(a), _full_year(c)))
        orders = (last, b, a), (last, a, b), (first, b, c)
        readings = {
            name: _midnight(*np.where((a > 31) | is_long[0], orders[2], fields)) + time
            for name, fields in zip(DATE_ORDERS, orders, strict=True)
        }
        if not order:  # Dates with dots have the day first wherever they are used.
            dotted = (parts[1] == ".").all() and not ((b > 12) & (a <= 31)).any()
            dates = rest[parts.index]
            order, messages = ("dmy", []) if dotted else _settle_order(table, readings, dates)
        seconds[parts.index] = readings[order]
    if len(worded := rest[rest.str.contains(r"[A-Za-z]{3}") & ~rest.index.isin(parts.index)]):
        # The calendar repeats every 400 years, so a far year is read as one that pandas can count.
        year = worded.str.extract(_FAR_YEAR)[0].astype(float).fillna(2000).to_numpy()
        cycles = (year - 1800) // 400
        worded = worded.str.replace(
            _FAR_YEAR, lambda found: str(1800 + (int(found[0]) - 1800) % 400), n=1, regex=True
        )
        with warnings.catch_warnings(action="ignore"):
            moments = pd.to_datetime(
                worded, format="mixed", dayfirst=True, utc=True, errors="coerce"
            )
        shift = 146_097 * DAY * cycles + np.broadcast_to(extra, len(text))[worded.index]
        seconds[worded.index] = _since_1970(moments) + shift
    return seconds, messages


def _settle_order(
    table: Table, readings: dict[str, FloatArray], text: pd.Series
) -> tuple[str, list[str]]:
    """Whether the day or the month comes first, and a warning if that was a guess.

    Dates that are valid in only one order decide. Failing those, the order without leaps does.
    """
    dmy, mdy = readings["dmy"], readings["mdy"]
    only = {"dmy": np.isnan(mdy) & ~np.isnan(dmy), "mdy": np.isnan(dmy) & ~np.isnan(mdy)}
    fewer, more = sorted(only, key=lambda name: only[name].sum())
    first = {n: f'"{text[rows].iloc[0]}" (line {table.lines[text.index[rows][0]]})'
             for n, rows in only.items() if rows.any()}  # fmt: skip
    way_out = "Give --date-order dmy or --date-order mdy."
    if only[fewer].sum() > only[more].sum() / 100:
        raise InputError(
            f"{table.path}: the dates mix two orders: {first['dmy']} has the day first, and "
            f"{first['mdy']} the month. Write them one way, or keep only one kind: {way_out}"
        )
    if only[more].any() or np.array_equal(dmy, mdy, equal_nan=True):
        return more, []
    example = f'"{text[dmy != mdy].iloc[0]}"'
    leaps = {name: np.sum(np.diff(np.unique(readings[name])) > 20 * DAY) for name in only}
    is_within_days = np.nanmin(np.diff(np.unique(dmy)), initial=DAY) < DAY
    best = min(leaps, key=leaps.__getitem__)
    if not is_within_days or leaps[best]:
        raise InputError(
            f"{table.path}: dates such as {example} can be day/month or month/day. {way_out}"
        )
    reason = "so that the series runs on without leaps" if any(leaps.values()) else "by guess"
    return best, [
        f"Dates such as {example} are ambiguous, and were read as {best} {reason}. "
        "Give --date-order dmy or mdy to settle it."
    ]


def _clock_in_parts(table: Table) -> Clock | None:
    """Times from separate columns of year, month, day and so on. The first "mm" is the month."""
    parts: list[Column] = []
    for pattern in _PARTS:
        unused = (c for c in table.columns if c not in parts and c.matches(pattern))
        if not (column := next(unused, None)):
            break
        parts.append(column)
    if len(parts) < 3:
        return None
    seconds = _midnight(_full_year(parts[0].numbers), parts[1].numbers, parts[2].numbers)
    for column, unit in zip(parts[3:], (3600, 60, 1, 1e-3), strict=False):
        seconds = seconds + (_hours(column) if unit == 3600 else unit * column.numbers)
    return Clock(seconds, parts)


def _counted_clock(table: Table, column: Column, slow: bool = False) -> Clock | None:
    """Times from numbers: counted from a stated or a customary origin, or the digits of a date."""
    values, columns = column.numbers, [column]
    known = values[np.isfinite(values)][:100_000]
    if not len(known):
        return None
    unit, _, origin = column.unit.partition(" since ")
    scale = TIME_UNITS.get(unit.strip().lower() or column.key)
    if origin and scale:
        if (seconds := seconds_since(values, column.unit, column.attributes)) is not None:
            return Clock(seconds, columns)
        start = _dates(table, pd.Series([origin.strip()], dtype=object), "ymd")[0][0]
        return Clock(scale * values + np.nan_to_num(start), columns, bool(np.isfinite(start)))
    typical = float(np.median(known))
    if not scale and (seconds := _digits_of_dates(values, typical, slow)) is not None:
        if typical < 1e8 and (hour := table.find(_PARTS[3], "time|hhmm")) and hour is not column:
            return Clock(seconds + _hours(hour), [column, hour])
        return Clock(seconds, columns)
    for unix_scale in [scale] if scale else (1, 1e-3, 1e-6, 1e-9):
        if 1e8 < unix_scale * typical < 5e9:
            return Clock(unix_scale * values, columns)
    # Without a unit, numbers are days only if the table is slow or their steps are tiny.
    step = np.median(np.abs(np.diff(known))) if len(known) > 1 else 0
    for (low, high), day_of_1970 in _DAY_COUNTS.items():
        is_days = scale == DAY or (not scale and (slow or step < 1e-3))
        if low < typical < high and is_days:
            return Clock(np.round(DAY * (values - day_of_1970), 0 if slow else 3), columns)
    return Clock((scale or 1) * values, columns, is_calendar=False, has_unit=bool(scale))


def seconds_since(
    values: FloatArray, units: str, attributes: Mapping[str, Any]
) -> FloatArray | None:
    """Seconds since 1970, from `units` such as "days since 1950-01-01" in a CF calendar."""
    unit, _, origin = units.partition(" since ")
    scale = TIME_UNITS.get(unit.strip().lower())
    # A text table needs cftime, which is slow to import, only for an origin before the year 1000.
    if not scale or not (attributes or re.match(r"\s*(0\d{3}-|1-1-1\b)", origin)):
        return None
    return seconds_since_1970(scale * values, origin, str(attributes.get("calendar", "")))


def _digits_of_dates(values: FloatArray, typical: float, slow: bool) -> FloatArray | None:
    """Seconds since 1970 from numbers such as 199503121430, if nearly all are valid dates."""
    extra = len(f"{typical:.0f}") - 8
    last_year = 1e4 if slow else 2100
    if extra not in (0, 2, 4, 6) or not 1900 <= typical / 10 ** (extra + 4) < last_year:
        return None
    date, time = np.divmod(np.round(values * 10 ** (6 - extra), 0 if extra < 6 else 3), 1e6)
    seconds = _midnight(date // 1e4, date // 100 % 100, date % 100)
    seconds += 3600 * (time // 1e4) + 60 * (time // 100 % 100) + time % 100
    return seconds if np.isfinite(seconds).sum() > 0.9 * np.isfinite(values).sum() else None


def seconds_since_1970(elapsed: FloatArray, origin: str, calendar: str = "") -> FloatArray | None:
    """The times that are `elapsed` seconds after `origin`; None if that is no date."""
    import cftime

    calendar = calendar.strip().lower() or "standard"
    units = "seconds since " + re.sub(r" ([-+])(\d:\d\d)$", r" \g<1>0\2", origin.strip())
    try:
        with warnings.catch_warnings(action="ignore"):
            start = cftime.num2date(0, units, calendar, has_year_zero=" 0000-" in units or None)
            seconds = elapsed + cftime.date2num(start, "seconds since 1970-01-01", calendar)
    except (ValueError, TypeError, OverflowError):
        return None
    # Dates end with the year 9999.
    seconds = np.where(np.abs(seconds) < 2.534e11, seconds, np.nan)
    return seconds if calendar in _REAL_CALENDARS else _on_real_dates(seconds, calendar)


def _on_real_dates(seconds: FloatArray, calendar: str) -> FloatArray:
    """Times of a model calendar, such as one of 360 days, moved to the same Gregorian dates.

    Where its February is longer, the days from the 28th on are squeezed, so that no row is lost.
    """
    import cftime

    days, row_day = np.unique(np.nan_to_num(seconds) // DAY, return_inverse=True)
    with warnings.catch_warnings(action="ignore"):
        dates: Any = cftime.num2date(days, "days since 1970-01-01", calendar)
    parts = [
        (12 * (date.year - 1970) + date.month - 1, date.day, date.daysinmonth) for date in dates
    ]
    month, day, length = np.transpose(parts)[:, row_day]
    first, following = ((month + n).astype("M8[M]").astype("M8[D]").astype(float) for n in (0, 1))
    into_month = DAY * (day - 1) + seconds % DAY
    squeezed = np.maximum(length - (following - first), 0) / (length - 27)
    return DAY * first + into_month - squeezed * np.maximum(into_month - 27 * DAY, 0)
