"""Environmental contours of Hs and period, by the inverse first-order reliability method.

Hs follows the record in ordinary seas and the storms' tail in rare ones, so that a contour's top
is the return value. The period is lognormal, with the median and spread of Haselsteiner et al.
(2020), and is held to the steepness that the record and breaking allow.
"""

import math
from dataclasses import dataclass

import numpy as np
from scipy.optimize import least_squares, nnls
from scipy.special import log_ndtr, ndtr, ndtri

from crestline.arrays import FloatArray
from crestline.stats.longterm.pareto import Tail
from crestline.stats.longterm.sea_states import steepness
from crestline.waves.dispersion import GRAVITY

# Breaking keeps sea states under these steepnesses, by Tz and by Tp (DNV-RP-C205, recalled).
BREAKING_STEEPNESS = {"tz": 1 / 10, "tp": 1 / 15}

_CLASS_WIDTH = 0.5  # m
_FEWEST_CLASSES, _FEWEST_IN_A_CLASS = 6, 50
FEWEST_PERIODS = 1000  # rows, with which the classes of Hs are sure to be filled


@dataclass(frozen=True)
class PeriodModel:
    """The period of the sea states whose Hs is h, none of which is steeper than `steepest`.

    Its median is a + b sqrt(h / g), from `median`. The standard deviation of its logarithm is
    a + b / (1 + c h), from `spread`.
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
    """Hs [m] and period [s] round the contour of so many `years`, starting from its top.

    Under the tail's threshold, Hs is distributed as the record's rows `hs` are. Above it, Hs is
    that of the storms' peaks, and a storm counts for ever fewer rows: for as many as the record
    has at the threshold, and for one at the top. So the top is the tail's return value.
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
    """The model of all the sea states of a series, whose steepness `breaking` limits."""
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
