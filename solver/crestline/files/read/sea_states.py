"""Reading and cleaning a series of sea states, and the return values of the site in a file."""

import math
from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np

from crestline.arrays import BoolArray, FloatArray, IntArray
from crestline.errors import InputError
from crestline.files.read.cells import LENGTH_UNITS, TIME_UNITS
from crestline.files.read.clocks import Clock, find_clock
from crestline.files.read.containers import Source, name_of
from crestline.files.read.datasets import Selection
from crestline.files.read.marks import is_fill
from crestline.files.read.records import check_depth, stated_depth
from crestline.files.read.sea_state_names import (
    FREQUENCIES,
    NAMES,
    find_periods,
    find_quantity,
    stated_duration,
    stated_kind,
)
from crestline.files.read.series_tables import chosen_levels, merged, other_places, series_table
from crestline.files.read.tables import Column, Table
from crestline.files.writing import to_plain
from crestline.stats.longterm.extremes import check_request, find_extremes
from crestline.stats.longterm.largest import h13_over_hm0
from crestline.stats.longterm.pareto import TAILS
from crestline.stats.longterm.sea_states import (
    HOUR,
    PERIODS,
    YEAR,
    SeaStates,
    blank_steep_periods,
    is_in_order,
    is_possible,
    is_stuck,
    join_instruments,
    peak_and_zero_crossing,
)

HS_KINDS = {"hm0": "Hm0", "h13": "H1/3"}
_HMAX_OVER_HS = (0.9, 4.0)  # An Hmax / Hs outside this range is a fault. Rogue waves reach about 3.
_LAST_TIME = 2.534e11  # s since 1970, at the end of the year 9999
# The names of a column that says how often each sea state occurs.
_OCCURRENCE = (
    r"(n|no|number)?(of)?(hours|counts?|occurr?ences?)(ayear|peryear)?|duration|weight"
    r"|prob(ability)?(ofoccurr?ence)?|freq(uency)?ofoccurr?ence|percent(age)?|share|fraction"
)


@dataclass(frozen=True)
class Choices:
    """How to read a file, as in the flags of `crestline hindcast`: columns by name or number."""

    time: str | None = None
    hs: str | None = None
    tp: str | None = None
    tz: str | None = None
    hmax: str | None = None
    hs_is: str | None = None
    unit: str | None = None
    date_order: str | None = None
    station: str | None = None
    at: str | tuple[float, float] | None = None
    level: str | int | None = None
    sheet: str | int | None = None
    period_is: str | None = None
    hours: str | float | None = None


@dataclass(frozen=True, eq=False)
class Series:
    """The usable rows of a file, and an account of how it was read."""

    seas: SeaStates
    hmax: FloatArray  # m, observed; NaN where there is none
    has_period: BoolArray  # False where the period is estimated from Hs
    columns: dict[str, str]
    hs_is: str
    rows_read: int
    dropped: dict[str, int]  # by reason
    duration: float | None  # s, of each record, if the file says
    depth: float | None
    notes: list[str]
    warnings: list[str]

    def summary(self) -> dict[str, Any]:
        """The entries of a command's summary that say how the file was read."""
        return {
            "columns": self.columns,
            "hs_is": self.hs_is,
            "has_dates": self.seas.durations is None,
            "rows_read": self.rows_read,
            "rows_used": len(self.seas),
            "rows_dropped": self.dropped,
        }


def read_sea_states(path: Source, choices: Choices | None = None) -> Series:
    """The sea states in a file of their parameters or of their spectra, in order of time.

    Rows without dates, and the classes of a scatter diagram, stay in the file's order. In every
    case `seas.lasts` is the time that each stands for. Which rows are kept never depends on Hmax.
    """
    choices = choices or Choices()
    for flag, choice, kinds in (
        ("--hs-is", choices.hs_is, HS_KINDS),
        ("--period-is", choices.period_is, PERIODS),
    ):
        if choice not in (None, *kinds):
            raise InputError(f'{flag} is "{choice}", but must be {" or ".join(kinds)}.')
    wanted = Selection(choices.at, choices.station, choices.level, choices.sheet)
    table = series_table(path, choices.hs, wanted)
    notes, messages = list(table.notes), list[str]()
    columns = _columns(table, choices, messages)
    clock, durations = _clock(table, choices, list(columns.values()), notes, messages)
    time = clock.seconds.round()
    values, flagged = {name: np.full(len(table), np.nan) for name in (*PERIODS, "hmax")}, {}
    for name, levels in chosen_levels(table, columns, choices.hs, notes).items():
        column, flagged[name] = merged(table, levels)
        values[name] = _in_si(table, name, column, choices.unit)
        if name != "hs":
            values[name][flagged[name] | ~is_possible(name, values[name])] = np.nan
    faults = {
        "another station": other_places(table, time, wanted, notes),
        "unreadable time": ~(np.abs(time) < _LAST_TIME),
    }
    if durations is None:
        sound = ~np.any([*faults.values()], axis=0)
        faults["joined to the row with its Hs"] = join_instruments(time, values, sound)
    else:
        faults["never occurs"] = ~(durations > 0)
    faults |= {
        "missing or fill value": np.isnan(values["hs"]),
        "flagged": flagged["hs"],
        "impossible Hs or period": ~is_possible("hs", values["hs"]) | blank_steep_periods(values),
    }
    longest = np.fmax.reduce([values[name] for name in PERIODS])
    in_order = durations is None or (not clock.columns and is_in_order(values["hs"], longest))
    rows, dropped = _usable_rows(table, clock, values["hs"], faults, in_order, messages)
    hs, hmax, has_period = values["hs"][rows], values["hmax"][rows], np.isfinite(longest[rows])
    if not has_period.any():
        raise InputError(
            f"{table.path}: no row that has an Hs has a usable period. Give --tp or --tz with one "
            f"of: {table.listing()}."
        )
    tp, tz, derived = peak_and_zero_crossing(hs, {name: values[name][rows] for name in PERIODS})
    notes += derived
    is_false = (hmax < _HMAX_OVER_HS[0] * hs) | (hmax > _HMAX_OVER_HS[1] * hs)
    if "hmax" in columns and (unscored := np.sum(is_false | np.isnan(hmax))):
        notes.append(
            f"Rows predicted but not scored: {unscored:,}. Hmax is missing or flagged, or, in "
            f"{is_false.sum():,} of them, outside {_HMAX_OVER_HS[0]:g} to {_HMAX_OVER_HS[1]:g} Hs."
        )
    if not (kind := choices.hs_is or stated_kind(table, columns["hs"])):
        kind = "h13"
        notes.append(
            "The file does not say whether Hs is H1/3 or Hm0. It was read as H1/3, which gives "
            f"waves {1 / h13_over_hm0() - 1:.0%} higher; if it is spectral, give --hs-is hm0."
        )
    hm0 = hs / (h13_over_hm0() if kind == "h13" else 1)
    lasts = None if durations is None else durations[rows]
    labels = {"time" if lasts is None else "occurrence": clock.columns} if clock.columns else {}
    labels |= {name: [column] for name, column in columns.items()}
    return Series(
        seas=SeaStates(time[rows], hs, hm0, tp, tz, lasts, in_order),
        hmax=np.where(is_false, np.nan, hmax),
        has_period=has_period,
        columns={n: ", ".join(c.label or str(c.position) for c in of) for n, of in labels.items()},
        hs_is=HS_KINDS[kind],
        rows_read=len(table),
        dropped=dropped,
        duration=stated_duration(columns["hmax"]) if "hmax" in columns else None,
        depth=stated_depth(table),
        notes=notes,
        warnings=[*clock.warnings, *messages],
    )


def positive_number(given: str | float, flag: str) -> float:
    """The value of a `flag`, which may come as text."""
    with suppress(ValueError):
        if 0 < float(given) < math.inf:
            return float(given)
    raise InputError(f'{flag} is "{given}", but must be a positive number.')


def _columns(table: Table, choices: Choices, messages: list[str]) -> dict[str, Column]:
    """The columns of Hs, of the periods and of any Hmax, as the user chose or by their names."""
    hs = table.pick(choices.hs, "--hs") if choices.hs else find_quantity(table, "hs")
    beside_hs = hs.numbers > 0 if hs else None
    found = {"hs": hs, **find_periods(table, beside_hs)}
    found["hmax"] = find_quantity(table, "hmax", beside_hs)
    for name in ("tp", "tz", "hmax"):
        if (choice := getattr(choices, name)) == "none":
            found |= dict.fromkeys(PERIODS[1:] if name == "tz" else [name])
        elif choice:
            named = table.pick(choice, f"--{name}")
            # A column whose name says that it is Te or Tm01 stays so.
            kinds = [kind for kind in ("te", "tm01") if named.matches(NAMES[kind][0])]
            found |= {name: None, kinds[0]: named} if kinds and name in PERIODS else {name: named}
    unnamed = find_quantity(table, "period")
    # A column "t" whose values pass any wave's period holds times.
    if unnamed and not any(map(found.get, PERIODS)) and np.nanmedian(unnamed.numbers) < 30:
        found[choices.period_is or "tp"] = unnamed
        if not choices.period_is:
            messages.append(
                "The file does not say which period it gives. It was read as Tp, which makes the "
                "waves steepest and most numerous; otherwise give --period-is tz, tm01 or te."
            )
    # Of the mean periods, only the one nearest to Tz is needed.
    unneeded = [name for name in PERIODS[1:] if found.get(name)][1:]
    names = (name for name in ("hs", *PERIODS, "hmax") if name not in unneeded)
    columns = {name: column for name in names if (column := found.get(name))}
    for needed, what in ((["hs"], "significant wave height"), (PERIODS, "peak period")):
        if not columns.keys() & needed:
            raise InputError(
                f"{table.path}: no column with values is named like a {what}. Give --{needed[0]} "
                f"with one of: {table.listing()}. A record of elevation is for `crestline analyse`."
            )
    return columns


def _clock(
    table: Table, choices: Choices, taken: list[Column], notes: list[str], messages: list[str]
) -> tuple[Clock, FloatArray | None]:
    """The rows' times, and each row's duration [s] if the file has no times.

    Without times, the clock is the running sum of the durations. Its column is then the one that
    says how often each row occurs, if there is one.
    """
    rest = replace(table, columns=[column for column in table.columns if column not in taken])
    clock = find_clock(table if choices.time else rest, choices.time, choices.date_order, slow=True)
    hours = None if choices.hours is None else positive_number(choices.hours, "--hours")
    if clock and (clock.is_calendar or clock.has_unit):
        if hours:
            messages.append(
                f"--hours was not used, since {clock.columns[0]} gives the rows' times."
            )
        if not clock.is_calendar:
            notes.append("The times have no date, and are shown as counted from 1970-01-01.")
        return clock, None
    column = rest.find(_OCCURRENCE)
    if column and len(table) > 2 and np.all(np.diff(column.numbers) == 1):
        column = None  # It only numbers the rows.
    if not column and not hours:
        raise InputError(
            f"{table.path}: no column holds dates and times. Give --time with one of: "
            f"{table.listing()}. A count needs its unit in its heading, as in time (h). If the "
            "rows have no times, give the --hours that each stands for."
        )
    counts = np.nan_to_num(column.numbers) if column else np.ones(len(table))
    if (counts < 0).any():
        raise InputError(
            f"{table.path}: line {table.lines[counts.argmin()]} occurs {counts.min():g} times. "
            "Give counts, hours or shares that are not negative."
        )
    unit = (column.unit.lower() or ("h" if "hours" in column.key else "")) if column else ""
    stated = TIME_UNITS.get(unit)
    is_share = any(math.isclose(counts.sum(), whole, rel_tol=0.03) for whole in (1, 100, 1000))
    if column and not stated and is_share and (np.any(counts % 1) or column.matches("p.*")):
        seconds = YEAR / counts.sum()
        messages.append(
            f"The occurrences total {counts.sum():.4g}, and were read as shares of a year."
        )
    else:
        seconds = stated or (hours or 1) * HOUR
        if not (stated or hours):
            messages.append("Each count was taken as one hour of that sea; otherwise give --hours.")
    durations = counts * seconds
    if not 0 < durations.sum() < _LAST_TIME:
        raise InputError(
            f"{table.path}: its rows last {durations.sum() / YEAR:.3g} years in all, but must last "
            "more than 0 and under 8,000. Check --hours and the counts."
        )
    notes.append(f"The rows have no dates, and stand for {durations.sum() / HOUR:,.0f} h in all.")
    steps = np.maximum(durations, 2)  # Times are rounded to seconds, and must stay distinct.
    return Clock(np.cumsum(steps) - steps, [column] if column else [], is_calendar=False), durations


def _in_si(table: Table, name: str, column: Column, unit: str | None) -> FloatArray:
    """The column in metres or seconds, with NaN for fill values."""
    values = np.where(is_fill(column.numbers), np.nan, column.numbers)
    is_height = name in ("hs", "hmax")
    stated = ((unit if is_height else None) or column.unit).strip().lower()
    is_frequency = any(column.matches(NAMES[frequency][0]) for frequency in FREQUENCIES)
    if not is_height and (is_frequency or stated in ("hz", "s-1", "1/s", "rad/s")):
        return (2 * np.pi if stated == "rad/s" else 1) / np.where(values > 0, values, np.nan)
    scale = (LENGTH_UNITS if is_height else TIME_UNITS).get(stated) if stated else 1.0
    if scale is None:
        raise InputError(
            f'{table.path}: {column}, taken as {name}, is in "{stated}", which is not a '
            f"{'length' if is_height else 'time'}. Choose another column with "
            f"--{'tz' if name in ('te', 'tm01') else name}"
            f"{', or give --unit m, cm, mm or ft' if is_height else ''}."
        )
    if name == "hs" and not stated and np.sum(values > 25) > 0.2 * np.sum(values > 0):
        raise InputError(
            f"{table.path}: {column} states no unit, and is often above 25, too high for metres. "
            "Give --unit cm, mm or ft."
        )
    return scale * values


def _usable_rows(
    table: Table,
    clock: Clock,
    hs: FloatArray,
    faults: dict[str, BoolArray],
    in_order: bool,
    messages: list[str],
) -> tuple[IntArray, dict[str, int]]:
    """The rows to use, in order of time, and how many are dropped for each reason."""
    time, names = clock.seconds.round(), [*faults, "repeated time", "stuck sensor"]
    # an index into `names`, or -1
    reason = np.select(list(faults.values()), range(len(faults)), -1)
    usable = np.flatnonzero(reason < 0)
    kept = usable[np.unique(time[usable], return_index=True)[1]]
    if len(np.unique(np.column_stack([time, hs])[usable], axis=0)) > 1.5 * len(kept):
        raise InputError(
            f"{table.path}: many times in {clock.columns[0]} come more than once, with different "
            "Hs. Keep one place's rows, or give --time a column that has the time of day."
        )
    reason[np.setdiff1d(usable, kept)] = names.index("repeated time")
    if in_order and len(stuck := kept[is_stuck(time[kept], hs[kept])]):
        reason[stuck] = names.index("stuck sensor")
        if len(stuck) > 0.01 * len(kept):
            messages.append(
                f"Hs stands still for days in {len(stuck):,} rows, first at line "
                f"{table.lines[stuck[0]]}. They were taken for a stuck sensor, and count as a gap."
            )
        kept = kept[reason[kept] < 0]
    dropped = {name: count for n, name in enumerate(names) if (count := int(np.sum(reason == n)))}
    if not len(kept):
        account = "; ".join(f"{name}: {count}" for name, count in dropped.items())
        raise InputError(
            f"{table.path}: no row is usable ({account}). Check --time, --hs and --tp."
        )
    is_of_site = ~faults["another station"] & ~faults.get("never occurs", np.False_)
    top = np.where(is_of_site & is_possible("hs", hs), hs, 0).argmax()
    if hs[top] > hs[kept].max():
        messages.append(
            f"The highest Hs, {hs[top]:.3g} m at line {table.lines[top]}, was dropped "
            f"({names[reason[top]]}). If it is real, mend its row: the highest in use is only "
            f"{hs[kept].max():.3g} m."
        )
    return kept, dropped


def site_extremes(
    path: Source,
    years: Sequence[float],
    depth: float | None = None,
    choices: Choices | None = None,
    threshold: float | None = None,
    tail: str = TAILS[0],
) -> dict[str, Any]:
    """The return values of the series in a file, as `crestline extremes --json` prints them."""
    check_request(years, threshold, tail)
    check_depth(depth)
    series = read_sea_states(path, replace(choices or Choices(), hmax="none"))
    depth = depth or series.depth
    try:
        extremes = find_extremes(series.seas, years, depth or math.inf, threshold, tail)
    except InputError as error:
        raise InputError(f"{name_of(path)}: {error}") from None
    assumed = [] if depth else ["The water was taken as deep, for the crests (see --depth)."]
    reading = {
        "file": str(name_of(path)),
        **series.summary(),
        "notes": [*series.notes, *assumed],
        "warnings": [*series.warnings, *extremes.warnings()],
    }
    period = "tz" if "tz" in series.columns and "tp" not in series.columns else "tp"
    return to_plain(extremes.figures(period, series.has_period) | reading)


def site_of_job(
    path: Path, years: Sequence[float], depth: float, flags: Mapping[str, str | float]
) -> dict[str, Any]:
    """`site_extremes`, with the `flags` of `crestline extremes` as a job's table gives them."""
    given: dict[str, Any] = {name: str(value) for name, value in flags.items()}
    tail, threshold = given.pop("tail", TAILS[0]), given.pop("threshold", None)
    if threshold is not None:
        threshold = positive_number(threshold, "--threshold")
    return site_extremes(path, years, depth, Choices(**given), threshold, tail)
