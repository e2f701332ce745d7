"""A series of sea states: its periods, its faults, and its storms."""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike
from scipy.ndimage import median_filter

from crestline.arrays import BoolArray, FloatArray
from crestline.stats.records.spikes import spread
from crestline.waves.dispersion import GRAVITY
from crestline.waves.spectra import jonswap

HOUR = 3600.0
YEAR = 365.2425 * 24 * HOUR
LONGEST_SEA_STATE = 6 * HOUR
GROWTH_TIME = 7 * HOUR  # over which Khan et al. give the growth of their two storms
_STORM_LEVEL = 1.5  # times the mean Hs
_STORM_LULL = 12 * HOUR
_STUCK_TIME, _STUCK_ROWS = 24 * HOUR, 8

PERIODS = ("tp", "tz", "tm01", "te")  # peak, zero-crossing, mean and energy

_SOURCES = {"tp": ("te", "tm01", "tz"), "tz": ("tm01", "te", "tp")}  # the most closely tied first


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
        """The time [s] that each stands for: the usual step around it, so gaps do not count."""
        if self.durations is not None:
            return self.durations
        steps = np.diff(self.time)
        if not len(steps):
            return np.full(1, HOUR / 2)
        steps = np.append(steps, steps[-1])
        return np.minimum(np.minimum(steps, median_filter(steps, 25)), LONGEST_SEA_STATE)


def steepness(hs: ArrayLike, period: ArrayLike) -> FloatArray:
    """Hs [m] over the length of a deep-water wave of the `period` [s]."""
    return 2 * np.pi * np.asarray(hs) / (GRAVITY * np.square(period))


def is_stuck(time: FloatArray, hs: FloatArray) -> BoolArray:
    """The rows in which a sensor repeats its last Hs, for over a day and at least eight rows.

    A value at which the series rests again and again is a coarse rounding or a model's calm, so
    only a rest far longer than its others counts. A series that hardly ever varies is made up.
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
    rise_from: int  # Hs rose the most within `GROWTH_TIME` from this row...
    rise_to: int  # ...to this


def find_storms(seas: SeaStates, most: int = 10) -> list[Storm]:
    """The highest storms: spells above 1.5 times the mean Hs, with no lull of over 12 hours."""
    if not seas.in_order:
        return []
    above = np.flatnonzero(seas.hs >= min(_STORM_LEVEL * seas.hs.mean(), 0.9 * seas.hs.max()))
    spells = np.split(above, np.flatnonzero(np.diff(seas.time[above]) > _STORM_LULL) + 1)
    spells.sort(key=lambda rows: -seas.hs[rows].max())
    return [_storm(seas, rows[0], rows[-1] + 1) for rows in spells[:most]]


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
    rows = rows[np.argsort(-seas.hs[rows])[: max(len(rows) // 2, 12)]]  # Rounding upsets low seas.
    ratio = np.log(hmax[rows] / seas.hs[rows])
    terms = np.column_stack([np.ones(len(rows)), np.log(seas.tz[rows]), np.log(seas.tp[rows])])
    return spread(ratio - terms @ np.linalg.lstsq(terms, ratio, rcond=None)[0])


def scores(predicted: FloatArray, observed: FloatArray) -> dict[str, float]:
    """How heights [m] meet those observed, where there are both. Fractions are of the mean."""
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
