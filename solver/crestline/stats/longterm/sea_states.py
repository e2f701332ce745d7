"""A series of sea states: its periods, its faults, and its storms."""

import math
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from scipy.ndimage import median_filter

from crestline.arrays import BoolArray, FloatArray
from crestline.stats.records.quality import spread
from crestline.waves.dispersion import GRAVITY
from crestline.waves.spectra import jonswap

HOUR = 3600.0
YEAR = 365.2425 * 24 * HOUR
LONGEST_SEA_STATE = 6 * HOUR
GROWTH_TIME = 7 * HOUR  # Khan et al. give the growth of their two storms over this time.
_STORM_LEVEL = 1.5  # times the mean Hs
_STORM_LULL = 12 * HOUR
_STUCK_TIME, _STUCK_ROWS = 24 * HOUR, 8

PERIODS = ("tp", "tz", "tm01", "te")  # peak, zero-crossing, mean and energy

# A missing period is estimated from the others in this order, the most closely related first.
_SOURCES = {"tp": ("te", "tm01", "tz"), "tz": ("tm01", "te", "tp")}

DEPTH_LIMITED = 0.3  # Hm0 over the depth, beyond which the largest waves break

_POSSIBLE = {"hs": (0.005, 25.0), "tp": (1.0, 50.0), "hmax": (0.005, 50.0)}
_POSSIBLE |= dict.fromkeys(("tz", "tm01", "te"), (0.5, 50.0))
_STEEPEST = 0.25  # Hs over the length of the peak wave; real seas stay below 0.08


@dataclass(frozen=True, eq=False)
class SeaStates:
    """Sea states at rising `time` [s since 1970]. Heights are in m and periods in s.

    The observed Hmax is not here, so that nothing predicted from these can have read it.
    Where a file has no dates it states the `durations` [s], and the times are only their running
    sum. Its rows may then not be `in_order` of time, as the classes of a scatter diagram are not.
    """

    time: FloatArray
    hs: FloatArray  # as the file gives it
    hm0: FloatArray
    tp: FloatArray
    tz: FloatArray
    durations: FloatArray | None = None
    in_order: bool = True

    def __len__(self) -> int:
        return len(self.time)

    @cached_property
    def lasts(self) -> FloatArray:
        """The time [s] that each row stands for: the usual step near it, so gaps do not count."""
        if self.durations is not None:
            return self.durations
        steps = np.diff(self.time)
        if not len(steps):
            return np.full(1, HOUR / 2)
        steps = np.append(steps, steps[-1])
        return np.minimum(np.minimum(steps, median_filter(steps, 25)), LONGEST_SEA_STATE)

    def spells(self, rows: BoolArray, lull: float) -> list[slice]:
        """The spans of the marked `rows`, split wherever they are over `lull` [s] apart."""
        marked = np.flatnonzero(rows)
        parts = np.split(marked, np.flatnonzero(np.diff(self.time[marked]) > lull) + 1)
        return [slice(part[0], part[-1] + 1) for part in parts if len(part)]

    def is_spike(self, row: int) -> bool:
        """Whether a row's Hs is over twice any other within three hours, as no real sea's is."""
        near = self.hs[np.abs(self.time - self.time[row]) <= 3 * HOUR]
        return len(near) > 2 and self.hs[row] > 2 * np.sort(near)[-2]


def iso(seconds: Any) -> Any:
    """Seconds since 1970 as ISO 8601 text, or a list of such."""
    return np.datetime_as_string(np.round(seconds).astype("datetime64[s]")).tolist()


def steepness(hs: ArrayLike, period: ArrayLike) -> FloatArray:
    """Hs [m] over the length of a deep-water wave of the `period` [s]."""
    return 2 * np.pi * np.asarray(hs) / (GRAVITY * np.square(period))


def is_possible(name: str, values: FloatArray) -> BoolArray:
    """Which values of the quantity `name` are within the range of real seas."""
    return (values >= _POSSIBLE[name][0]) & (values <= _POSSIBLE[name][1])


def blank_steep_periods(values: dict[str, FloatArray]) -> BoolArray:
    """Set the periods that are too short for their Hs to NaN, and mark rows left with none.

    In those rows the fault may as well be a spike in Hs.
    """
    steep = {name: steepness(values["hs"], values[name]) > _STEEPEST for name in PERIODS}
    for name, rows in steep.items():
        values[name][rows] = np.nan
    return np.any([*steep.values()], axis=0) & np.isnan([values[n] for n in PERIODS]).all(axis=0)


def join_instruments(
    time: FloatArray, values: dict[str, FloatArray], sound: BoolArray
) -> BoolArray:
    """Fill the gaps of each row that has an Hs from a row without one, up to half a step away.

    Two instruments may report one sea state in alternate rows. `values` are changed in place, only
    `sound` rows take part, and the result marks the rows that supplied a value.
    """
    has_hs, gave = np.isfinite(values["hs"]), np.zeros(len(time), bool)
    times, first = np.unique(time[sound & has_hs], return_index=True)
    if len(times) < 2:
        return gave
    takers, reach = np.flatnonzero(sound & has_hs)[first], np.median(np.diff(times)) / 2
    for column in values.values():
        givers = np.flatnonzero(sound & ~has_hs & np.isfinite(column))
        nearest = takers[np.searchsorted((times[1:] + times[:-1]) / 2, time[givers])]
        distance = np.abs(time[givers] - time[nearest])
        order = np.argsort(-distance)  # The nearest giver writes last.
        order = order[(distance[order] <= reach) & np.isnan(column[nearest[order]])]
        column[nearest[order]], gave[givers[order]] = column[givers[order]], True
    return gave


def is_stuck(time: FloatArray, hs: FloatArray) -> BoolArray:
    """The rows in which a sensor repeats its last Hs, for over a day and at least eight rows.

    A value at which the series often rests comes from coarse rounding or a model's calm, so there
    only a far longer rest counts. A series that hardly ever varies is synthetic, and is left alone.
    """
    first = np.flatnonzero(np.diff(hs, prepend=np.nan) != 0)
    rows = np.diff(first, append=len(hs))
    stuck = (rows >= _STUCK_ROWS) & (time[first + rows - 1] - time[first] > _STUCK_TIME)
    if rows[~stuck].sum() < 100:
        return np.zeros(len(hs), bool)
    for value in np.unique(hs[first[stuck]]):
        rests = np.flatnonzero(stuck & (hs[first] == value))
        if len(rests) >= 10:
            stuck[rests] = rows[rests] > 20 * np.median(rows[rests])
    repeats = np.repeat(stuck, rows)
    repeats[first] = False
    return repeats


def is_in_order(hs: FloatArray, period: FloatArray) -> bool:
    """Whether rows without dates follow each other in time: neither sorted nor shuffled."""
    known = np.isfinite(hs + period)
    hs, period = hs[known], period[known]
    is_sorted = any(np.all(s >= 0) or np.all(s <= 0) for s in (np.diff(hs), np.diff(period)))
    # In a scatter diagram written as a list, Hs seldom changes from one row to the next.
    if is_sorted or len(hs) < 50 or np.mean(np.diff(hs) == 0) > 0.8:
        return False
    return bool(np.mean(np.diff(hs) ** 2) < 1.4 * hs.var())  # A correlation above 0.3


@dataclass(frozen=True)
class Storm:
    rows: slice
    peak: int  # the row of the highest Hs
    rise_from: int  # the row at which the greatest rise of Hs within `GROWTH_TIME` starts
    rise_to: int  # the row at which that rise ends


def find_storms(seas: SeaStates, most: int = 10) -> list[Storm]:
    """The highest storms: spells above 1.5 times the mean Hs, with no lull of over 12 hours."""
    if not seas.in_order:
        return []
    above = seas.hs >= min(_STORM_LEVEL * seas.hs.mean(), 0.9 * seas.hs.max())
    spells = sorted(seas.spells(above, _STORM_LULL), key=lambda rows: -seas.hs[rows].max())
    return [_storm(seas, rows.start, rows.stop) for rows in spells[:most]]


def _storm(seas: SeaStates, start: int, end: int) -> Storm:
    peak = start + int(np.argmax(seas.hs[start:end]))
    earliest = np.searchsorted(seas.time, seas.time[start : peak + 1] - GROWTH_TIME)
    rises = [
        (low + int(np.argmin(seas.hs[low : row + 1])), row)
        for row, low in enumerate(earliest, start)
    ]
    return Storm(slice(start, end), peak, *max(rises, key=lambda r: seas.hs[r[1]] - seas.hs[r[0]]))


def hmax_scatter(seas: SeaStates, hmax: FloatArray) -> float:
    """The relative scatter of Hmax / Hs that the periods do not explain; NaN with few rows.

    The largest of a few hundred random waves scatters by about 0.09; a formula, by its rounding.
    """
    rows = np.flatnonzero(np.isfinite(hmax))
    if len(rows) < 12:
        return np.nan
    # Only the higher half is used, since rounding adds scatter to low seas.
    rows = rows[np.argsort(-seas.hs[rows])[: max(len(rows) // 2, 12)]]
    ratio = np.log(hmax[rows] / seas.hs[rows])
    terms = np.column_stack([np.ones(len(rows)), np.log(seas.tz[rows]), np.log(seas.tp[rows])])
    return spread(ratio - terms @ np.linalg.lstsq(terms, ratio, rcond=None)[0])


def scores(predicted: FloatArray, observed: FloatArray) -> dict[str, float]:
    """The error of predicted heights [m], where one was observed. Fractions are of the mean."""
    both = np.isfinite(predicted + observed)
    predicted, observed = predicted[both], observed[both]
    rmse = float(np.sqrt(np.mean((predicted - observed) ** 2)))
    varies = np.ptp(predicted) > 0 and np.ptp(observed) > 0
    return {
        "rows": int(both.sum()),
        "rmse_m": rmse,
        "rmse_fraction": rmse / float(observed.mean()),
        "bias_fraction": float(predicted.mean() / observed.mean() - 1),
        "correlation": float(np.corrcoef(predicted, observed)[0, 1]) if varies else np.nan,
    }


def peak_and_zero_crossing(
    hs: FloatArray, given: dict[str, FloatArray]
) -> tuple[FloatArray, FloatArray, list[str]]:
    """Tp and Tz [s] from `PERIODS` with NaN for the unknown, and notes on what was assumed.

    One period follows from another by JONSWAP's ratios. A row with none takes the usual steepness
    of the rows that are nearest to it in `hs` [m], so that a storm counts without its period.
    """
    sea = jonswap(1.0, 1.0)
    energy_period = math.tau * sea.moment(-1) / sea.moment(0)
    usual = {
        "tp": 1.0,
        "tz": sea.zero_crossing_period,
        "tm01": sea.mean_period,
        "te": energy_period,
    }
    found, notes = dict(given), []
    for name, sources in _SOURCES.items():
        for source in sources:
            if (lacking := np.isnan(found[name]) & np.isfinite(given[source])).any():
                ratio = usual[name] / usual[source]
                found[name] = np.where(lacking, ratio * given[source], found[name])
                notes.append(
                    f"Rows without {name.capitalize()}: {lacking.sum():,}. They take JONSWAP's "
                    f"{name.capitalize()} = {ratio:.2f} {source.capitalize()}."
                )
    if (lacking := np.isnan(found["tp"])).any():
        known = np.flatnonzero(~lacking)[np.argsort(hs[~lacking], kind="stable")]
        for name in _SOURCES:
            factor = median_filter(found[name][known] / np.sqrt(hs[known]), min(25, len(known)))
            usual_period = np.interp(hs, hs[known], factor) * np.sqrt(hs)
            found[name] = np.where(lacking, usual_period, found[name])
        notes.append(
            f"Rows without any period: {lacking.sum():,}, with Hs up to {hs[lacking].max():.3g} m. "
            "They take the usual steepness of the rows nearest in Hs."
        )
    return found["tp"], found["tz"], notes
