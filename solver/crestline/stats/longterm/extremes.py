"""A site's return values and environmental contours, and the reasons to read them with caution."""

import calendar
import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
from scipy.optimize import least_squares, nnls
from scipy.special import log_ndtr, ndtr, ndtri

from crestline.arrays import BoolArray, FloatArray
from crestline.errors import InputError
from crestline.stats.longterm.largest import StormShapes, crest_laws, height_laws
from crestline.stats.longterm.pareto import (
    FEWEST_STORMS,
    SHAPES,
    TAILS,
    StormRecord,
    Tail,
    can_be_fitted,
    chosen_tail,
)
from crestline.stats.longterm.sea_states import (
    DEPTH_LIMITED,
    HOUR,
    LONGEST_SEA_STATE,
    YEAR,
    SeaStates,
    iso,
    steepness,
)
from crestline.waves.dispersion import GRAVITY
from crestline.waves.wave_limits import breaking_height

SHORTEST_RECORD = 2.0  # years
LONGEST_PERIOD = 1e5  # years

_STEEPEST_WAVE = 1 / 7
_BREAKING_DEPTH = 0.8  # No single wave is higher than this share of the depth, let alone Hs.
_LONG_GAP = 7 * 24 * HOUR
_SCATTER_CLASSES = 30

FAR_BEYOND = 4  # A return period of over this many times the record's length draws a warning.
_POOR_FIT = 1.6  # About one true Pareto sample in two hundred has a greater misfit.
_NOTABLY_HIGHER = 1.1
_STEEP = 0.1

# Breaking keeps sea states under these steepnesses, by Tz and by Tp (DNV-RP-C205, recalled).
BREAKING_STEEPNESS = {"tz": 1 / 10, "tp": 1 / 15}

_CLASS_WIDTH = 0.5  # m
_FEWEST_CLASSES, _FEWEST_IN_A_CLASS = 6, 50
FEWEST_PERIODS = 1000  # rows, with which the classes of Hs are sure to be filled


@dataclass(frozen=True, eq=False)
class SiteExtremes:
    """The `tail` fitted to a site's storms in `depth` [m], and the `trials` at other thresholds."""

    record: StormRecord
    tail: Tail
    trials: list[Tail]
    years: list[float]
    depth: float

    @cached_property
    def return_values(self) -> list[dict[str, float]]:
        shapes = StormShapes(self.record, self.tail)
        climate = shapes.climate(max(self.years))
        heights, crests = height_laws(climate.seas), crest_laws(climate.seas, self.depth)

        def row(years: float) -> dict[str, float]:
            values, crest = _hs_figures(self.tail, years), climate.return_value(crests, years)
            hm0, tp = climate.likeliest_sea(crests, crest)
            return values | {
                "tp_s": shapes.peak_period(values["hs_m"]),
                "hmax_m": climate.return_value(heights, years),
                "crest_m": crest,
                "crest_hm0_m": hm0,
                "crest_tp_s": tp,
            }

        return [row(years) for years in self.years]

    @cached_property
    def peak_steepness(self) -> float:
        """The median of the storm peaks' Hs over the length of a deep-water wave of period Tz."""
        seas, rows = self.record.seas, self.record.peak_rows(self.tail.threshold)
        return float(np.median(steepness(seas.hs[rows], seas.tz[rows])))

    def figures(self, period: str, measured: BoolArray) -> dict[str, Any]:
        """The summary of the site, which its page shows.

        The contours take the `period` "tp" or "tz", from the rows in which one was `measured`.
        """
        record, tail, time = self.record, self.tail, self.record.seas.time
        longest = max(*self.years, 2 * record.years)
        gaps = np.flatnonzero(np.diff(time) > _LONG_GAP)
        return {
            "return_values": self.return_values,
            "years_of_data": record.years,
            "start": iso(time[0]),
            "end": iso(time[-1]),
            "depth_m": self.depth,
            "tail": tail.kind,
            **_tail_figures(tail),
            "peaks": {"time": iso(time[record.peak_rows(tail.threshold)]), "hs_m": tail.peaks},
            "long_gaps": [iso(time[row : row + 2]) for row in gaps],
            "curve": [_hs_figures(tail, t) for t in np.geomspace(1 / tail.rate, longest, 25)],
            "thresholds": [
                _tail_figures(trial) | _hs_figures(trial, max(self.years))
                for trial in self.trials
                if trial.rate * max(self.years) > 1
            ],
            **self._joint_figures(period, measured),
        }

    def warnings(self) -> list[str]:
        """Reasons to read the return values with caution."""
        return [*_record_warnings(self), *_fit_warnings(self), *_wave_warnings(self)]

    def _joint_figures(self, name: str, measured: BoolArray) -> dict[str, Any]:
        seas = self.record.seas
        rows = measured if measured.sum() >= FEWEST_PERIODS else slice(None)
        hs, period = seas.hs[rows], getattr(seas, name)[rows]
        model, contours = fit_periods(hs, period, BREAKING_STEEPNESS[name]), []
        for years in self.years:
            heights, periods = contour(seas.hs, self.tail, model, YEAR / self.record.step, years)
            contours.append({"years": years, "hs_m": heights, f"{name}_s": periods})
        counts, hs_edges, period_edges = np.histogram2d(hs, period, _SCATTER_CLASSES)
        scatter = {"hs_m": hs_edges, f"{name}_s": period_edges, "rows": counts.astype(int)}
        return {
            "contour_period": name,
            "contour_steepness": model.steepest,
            "contours": contours,
            "scatter": scatter,
        }


def find_extremes(
    seas: SeaStates,
    years: Sequence[float],
    depth: float,
    threshold: float | None = None,
    kind: str = TAILS[0],
) -> SiteExtremes:
    """Fit the storms of `seas`, over a `threshold` [m] that is chosen unless it is given."""
    if not seas.in_order:
        raise InputError(
            "its sea states are not in order of time, so its storms cannot be told apart or "
            "counted. Give the series that it was made from. `crestline hindcast` reads this "
            "file, and gives the largest waves within it."
        )
    record = StormRecord(seas)
    if round(record.years, 1) < SHORTEST_RECORD:
        raise InputError(
            f"the record is too short: without its gaps it holds {record.years:.2g} years, and "
            f"return values need {SHORTEST_RECORD:g} or more. Use a longer series, such as a "
            "wave model's; `crestline hindcast` gives the largest waves within this one."
        )
    trials = [replace(trial, kind=kind) for trial in record.trial_tails()]
    if threshold is None and not trials:
        raise InputError(
            f"the record has fewer than {FEWEST_STORMS} separate storms of different heights. "
            "Check --hs, or use a longer series."
        )
    tail = chosen_tail(trials) if threshold is None else replace(record.tail(threshold), kind=kind)
    if not can_be_fitted(tail):
        raise InputError(
            f"{len(tail.peaks)} separate storms pass --threshold {threshold:g} m, and a fit needs "
            f"{FEWEST_STORMS} of different heights. Leave it out, to have it chosen."
        )
    extremes = SiteExtremes(record, tail, trials, list(map(float, years)), depth)
    _check(extremes)
    return extremes


def check_request(years: Sequence[float], threshold: float | None, kind: str) -> None:
    """Refuse options that are invalid whatever the record."""
    if kind not in TAILS:
        raise InputError(f'--tail is "{kind}", but must be one of {", ".join(TAILS)}.')
    if not 0 < len(years) <= 20 or not all(0 < period <= LONGEST_PERIOD for period in years):
        raise InputError(
            f"--years is {', '.join(f'{period:g}' for period in years) or 'empty'}: give up to 20 "
            f"return periods, each above 0 and at most {LONGEST_PERIOD:g} years."
        )
    if threshold is not None and not 0 < threshold < math.inf:
        raise InputError(f"--threshold is {threshold:g}, but must be a positive Hs in metres.")


def _check(extremes: SiteExtremes) -> None:
    """Refuse a record whose storms are impossible, or a return period that is not in the tail."""
    tail, depth = extremes.tail, extremes.depth
    if extremes.peak_steepness > _STEEPEST_WAVE:
        raise InputError(
            f"its storms have a steepness of {extremes.peak_steepness:.2f}, but real ones stay "
            "under 0.08. If the heights are in feet, give --unit ft; or check --tp and --tz."
        )
    if tail.peaks.max() > _BREAKING_DEPTH * depth:
        raise InputError(
            f"its Hs reaches {tail.peaks.max():.3g} m, which a depth of {depth:g} m cannot hold. "
            "Give the depth where the series was taken; if the heights are in feet, --unit ft."
        )
    if tail.rate * min(extremes.years) <= 1:
        raise InputError(
            f"a return period of {min(extremes.years):g} years is not in the tail: storms pass "
            f"{tail.threshold:g} m only once in {1 / tail.rate:.2g} years. Ask for a longer one, "
            "or give a lower --threshold."
        )


def _hs_figures(tail: Tail, years: float) -> dict[str, float]:
    low, high = tail.band(years)
    return {
        "years": years,
        "hs_m": tail.return_value(years),
        "hs_low_m": low,
        "hs_high_m": high,
        "hs_exponential_m": replace(tail, kind="exponential").return_value(years),
        "hs_fitted_m": replace(tail, kind="fitted").return_value(years),
    }


def _tail_figures(tail: Tail) -> dict[str, float]:
    return {
        "threshold_m": tail.threshold,
        "storms": len(tail.peaks),
        "storms_a_year": tail.rate,
        "scale_m": tail.scale,
        "shape": tail.shape,
        "shape_low": tail.shape_band[0],
        "shape_high": tail.shape_band[1],
        "misfit": tail.misfit,
    }


def _record_warnings(extremes: SiteExtremes) -> Iterator[str]:
    record, seas = extremes.record, extremes.record.seas
    if far := [years for years in extremes.years if years > FAR_BEYOND * record.years]:
        yield (
            f"A return period of {min(far):g} years is far beyond the record of {record.years:.1f} "
            "years. The band holds only if rarer storms are of the same kind as those recorded; "
            "check the value against a longer series."
        )
    if seas.durations is not None:
        yield (
            f"The rows have no dates, and were taken to follow each other every "
            f"{record.step / HOUR:g} h. If some are left out, the rate of storms is wrong."
        )
    if record.unseen_months.any():
        names = ", ".join(calendar.month_name[n + 1] for n in np.flatnonzero(record.unseen_months))
        yield f"The record hardly covers {names}. They were taken to be as stormy as the rest."
    if record.step > LONGEST_SEA_STATE:
        yield (
            f"The rows are {record.step / HOUR:.3g} hours apart, so they miss the peaks of storms, "
            "and the return values are too low. Use rows at most 6 hours apart."
        )
    for row in sorted(record.peak_rows(extremes.tail.threshold), key=lambda row: -seas.hs[row])[:3]:
        if seas.is_spike(row):
            yield (
                f"The peak of {seas.hs[row]:.3g} m at {iso(seas.time[row])} is over twice any Hs "
                "within three hours. If it is a fault, remove its row: it sways the whole fit."
            )


def _fit_warnings(extremes: SiteExtremes) -> Iterator[str]:
    tail = extremes.tail
    if tail.misfit > _POOR_FIT:
        yield (
            f"The peaks over {tail.threshold:g} m fit a Pareto tail poorly (Anderson-Darling "
            f"{tail.misfit:.2g}). They may mix two kinds of storm, or be coarsely rounded."
        )
    longest = max(extremes.years)
    if longest <= extremes.record.years:
        return  # The record itself holds such storms, so the tail's shape matters little.
    value = tail.return_value(longest)
    cautious, fitted = (replace(tail, kind=k).return_value(longest) for k in ("cautious", "fitted"))
    if tail.kind == "fitted" and tail.shape < 0 and cautious > _NOTABLY_HIGHER * value:
        yield (
            f"The fitted tail ends at Hs = {tail.threshold - tail.scale / tail.shape:.3g} m, and "
            "a single storm to come could overturn that. Unless fetch or depth limits the waves "
            f"here, use --tail cautious: its {longest:g}-year Hs is {cautious:.3g} m."
        )
    if fitted > _NOTABLY_HIGHER * value:
        yield (
            f"The highest storms stand out from the rest, as hurricanes do. Their own tail (--tail "
            f"fitted) gives a {longest:g}-year Hs of {fitted:.3g} m, against {value:.3g} m here. "
            "Check the value against a longer series."
        )
    if np.isclose(tail.shape, SHAPES, atol=1e-3).any():
        yield (
            f"The tail's shape is held at its limit of {tail.shape:.1f}, so these storms say "
            "little of rarer ones. Compare the thresholds on the page, and use a longer series."
        )


def _wave_warnings(extremes: SiteExtremes) -> Iterator[str]:
    if extremes.peak_steepness > _STEEP:
        yield (
            f"The storms have a steepness of {extremes.peak_steepness:.2f}, but real ones stay "
            "under 0.08. Check the unit of Hs, and which period the file gives."
        )
    for row in sorted(extremes.return_values, key=lambda row: row["years"]):
        limit = float(breaking_height(row["crest_tp_s"], extremes.depth))
        if row["hmax_m"] > limit or row["crest_hm0_m"] > DEPTH_LIMITED * extremes.depth:
            yield (
                f"From {row['years']:g} years on, the largest waves are limited by breaking: no "
                f"steady wave passes {limit:.3g} m here. The statistics ignore that, so their "
                "heights and crests are too high."
            )
            return


@dataclass(frozen=True)
class PeriodModel:
    """The lognormal period of the sea states whose Hs is h (Haselsteiner et al. 2020).

    Its median is a + b sqrt(h / g), from `median`. The standard deviation of its logarithm is a + b
    / (1 + c h), from `spread`. No sea state is steeper than `steepest`.
    """

    median: tuple[float, ...]
    spread: tuple[float, ...]
    steepest: float

    def period(self, hs: FloatArray, score: FloatArray) -> FloatArray:
        """The period [s] at `hs` [m] that lies `score` standard deviations above the median."""
        lognormal = _median_terms(hs) @ self.median * np.exp(score * _spread(hs, *self.spread))
        return np.maximum(lognormal, np.sqrt(steepness(hs, 1.0) / self.steepest))


def contour(
    hs: FloatArray, tail: Tail, periods: PeriodModel, rows_a_year: float, years: float
) -> tuple[FloatArray, FloatArray]:
    """Hs [m] and period [s] round the contour of a return period of `years`, from its top.

    This is the inverse first-order reliability method (IFORM). Under the tail's threshold, Hs is
    distributed as the record's rows `hs` are. Above it, Hs follows the storms' peaks. The number of
    rows that a storm stands for falls from the record's own at the threshold to one at the top, so
    that the top is the tail's return value.
    """
    exceedance, over = 1 / (rows_a_year * years), float(np.mean(hs > tail.threshold))
    over = max(over, tail.rate / rows_a_year)  # Gaps may hide most rows of the storms.
    angle = np.linspace(0, 2 * np.pi, 120, endpoint=False)
    u, v = -ndtri(exceedance) * np.array([np.cos(angle), np.sin(angle)])
    into_tail = (math.log(over) - log_ndtr(-u)) / math.log(over / exceedance)  # 1 at the top
    in_storms = tail.level(into_tail * math.log(tail.rate * years))
    heights = np.where(into_tail > 0, in_storms, np.quantile(hs, ndtr(u)))
    return heights, periods.period(heights, v)


def fit_periods(hs: FloatArray, period: FloatArray, breaking: float) -> PeriodModel:
    """Fit the model to classes of Hs [m], with `breaking` as the limit of steepness."""
    width = min(_CLASS_WIDTH, float(np.sort(hs)[-_FEWEST_IN_A_CLASS]) / _FEWEST_CLASSES)
    classes = (hs // width).astype(int)
    full = np.flatnonzero(np.bincount(classes) >= _FEWEST_IN_A_CLASS)
    logs = [np.log(period[classes == n]) for n in full]
    centres = (full + 0.5) * width
    means, spreads = np.array([(values.mean(), values.std()) for values in logs]).T

    terms = _median_terms(centres)
    start = nnls(terms, np.exp(means))[0] + 1e-3
    median = least_squares(lambda p: np.log(terms @ p) - means, start, bounds=(0, np.inf)).x
    spread = least_squares(
        lambda p: _spread(centres, *p) - spreads, (0.01, 0.3, 0.3), bounds=(0, np.inf)
    ).x
    steepest = min(float(steepness(hs, period).max()), breaking)
    return PeriodModel(tuple(median), tuple(spread), steepest)


def _median_terms(hs: FloatArray) -> FloatArray:
    return np.column_stack([np.ones_like(hs), np.sqrt(hs / GRAVITY)])


def _spread(hs: FloatArray, a: float, b: float, c: float) -> FloatArray:
    return a + b / (1 + c * hs)
