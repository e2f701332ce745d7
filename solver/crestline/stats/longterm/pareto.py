"""Independent storms over a threshold, and the generalised Pareto tail of their peaks."""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike
from scipy.constants import golden
from scipy.ndimage import maximum_filter1d, median_filter
from scipy.optimize import minimize_scalar
from scipy.special import exprel, ndtri

from crestline.arrays import BoolArray, FloatArray, IntArray
from crestline.stats.longterm.sea_states import HOUR, YEAR, SeaStates

# The limits of the shape. Below them the likelihood is irregular, and above them the variance is
# infinite. No known sea lies outside them.
SHAPES = (-0.5, 0.5)
TAILS = ("cautious", "fitted", "exponential")
# The cautious tail's prior on the shape is normal on each side of zero, with these standard
# deviations below and above. It is wider above, since to deny a heavy tail errs on the unsafe side.
# Both were chosen by looking at the records that docs/validation/extremes.md scores.
SHAPE_PRIOR = (0.12, 0.2)
_BAND = (0.05, 0.95)
_RATIOS, _SCALES, _DRAWS = 400, 101, 4000

# Two storms are independent if Hs stays under the threshold for this long between them.
SEPARATION = 48 * HOUR
FEWEST_STORMS = 15
# About one true Pareto sample in ten has a greater `Tail.misfit`.
GOOD_FIT = 0.8

_SHORT_GAP = 12 * HOUR  # too short to hide a storm
_LONGEST_STEP = 24 * HOUR
_STORMS_A_YEAR = (8.0, 1.5)  # over the lowest and the highest trial threshold
_TRIALS = 12


@dataclass(frozen=True, eq=False)
class Tail:
    """Storms whose `peaks` [m] pass `threshold` [m], at a `rate` a year.

    An excess is above y with probability (1 + shape y / scale)^(-1 / shape). Given the ratio
    shape / scale, the likelihood needs only one sum over the peaks, so the searches run on that.

    Ten years of storms say little of the shape, yet it rules the rare values. So the "cautious"
    `kind` of tail draws the shape towards zero by a prior. The "fitted" kind takes the likeliest
    shape, and the "exponential" kind holds it at zero.
    """

    threshold: float
    peaks: FloatArray
    rate: float
    kind: str = TAILS[0]

    @property
    def scale(self) -> float:
        return self._estimate[0]

    @property
    def shape(self) -> float:
        return self._estimate[1]

    def level(self, rarity: ArrayLike) -> FloatArray:
        """The peak Hs [m] that is exceeded by a share exp(-rarity) of the storms."""
        return self.threshold + _excess(np.asarray(rarity), self.scale, self.shape)

    def return_value(self, years: float) -> float:
        """The peak Hs [m] that is exceeded once in `years`, on average."""
        return float(self.level(math.log(self.rate * years)))

    def band(self, years: float) -> tuple[float, float]:
        """The 90 % interval [m] of `return_value`, including the uncertainty of the rate."""
        excess = [_excess(np.log(rate * years), scale, shape) for scale, shape, rate in self._draws]
        return _interval(self.threshold + np.array(excess), self.return_value(years))

    @property
    def shape_band(self) -> tuple[float, float]:
        return _interval(self._draws[:, 1], self.shape)

    @cached_property
    def misfit(self) -> float:
        """Anderson and Darling's statistic for the likeliest tail, whatever the `kind`."""
        rarity = _rarity(self._excesses, self._best[0]) / self._best[1]
        weights = (2 * np.arange(len(rarity)) + 1) / len(rarity)
        return float(-len(rarity) - weights @ (np.log(-np.expm1(-rarity)) - rarity[::-1]))

    @cached_property
    def _excesses(self) -> FloatArray:
        return np.sort(self.peaks - self.threshold)

    @cached_property
    def _ratios(self) -> FloatArray:
        """Trial values of shape / scale [1/m]. Below the first, the top peak is impossible."""
        mean, top = self._excesses.mean(), self._excesses[-1]
        return np.linspace(-1 / top, 2 / mean, _RATIOS + 1)[1:]

    def _log_likelihood(self, ratio: ArrayLike, scale: ArrayLike) -> FloatArray:
        ratio = np.asarray(ratio)
        total = _rarity(self._excesses, ratio[..., None]).sum(axis=-1)
        return -len(self.peaks) * np.log(scale) - total * (ratio + np.reciprocal(scale))

    def _best_scale(self, ratio: float) -> float:
        free = float(_rarity(self._excesses, ratio).mean())
        return min(free, SHAPES[ratio > 0] / ratio) if ratio else free

    @cached_property
    def _best(self) -> tuple[float, float]:
        """The maximum-likelihood estimates of shape / scale [1/m] and of the scale [m]."""
        found = minimize_scalar(
            lambda ratio: -self._log_likelihood(ratio, self._best_scale(float(ratio))),
            bounds=((1e-9 - 1) / self._excesses[-1], self._ratios[-1]),
            options={"xatol": 1e-9},
        )
        return float(found.x), self._best_scale(float(found.x))

    @cached_property
    def _estimate(self) -> tuple[float, float]:
        """The scale and the shape. The cautious ones are the means of their posterior."""
        if self.kind == "cautious":
            return float(self._draws[0, 0].mean()), float(self._draws[0, 1].mean())
        if self.kind == "exponential":
            return float(self._excesses.mean()), 0.0
        return self._best[1], self._best[0] * self._best[1]

    @cached_property
    def _draws(self) -> FloatArray:
        """Samples of scale, shape and rate from the posterior, as [prior, quantity, sample].

        The cautious tail is sampled under its own prior on the shape and under a flat one. Its band
        spans both, so that it also holds where its own prior is wrong. Every prior is flat in the
        logarithm of the scale.
        """
        scatter, is_free = 1 / math.sqrt(len(self.peaks)), self.kind != "exponential"
        ratio, middle = (self._ratios[:, None], self._best[1]) if is_free else (0.0, self.scale)
        scale = middle * np.exp(6 * scatter * np.linspace(-1, 1, _SCALES))
        shape, likelihood = ratio * scale, self._log_likelihood(ratio, scale)
        likelihood[(shape < SHAPES[0]) | (shape > SHAPES[1])] = -np.inf
        # The factor `scale` is the Jacobian from the grid of ratios to shapes.
        density = np.exp(likelihood - likelihood.max()) * (scale if is_free else 1)
        turn = np.arange(_DRAWS) + 0.5
        rate = self.rate * np.exp(scatter * ndtri(turn * golden % 1))
        draws = []
        own_width = np.where(shape < 0, *SHAPE_PRIOR)
        for width in (own_width, math.inf) if self.kind == "cautious" else (math.inf,):
            mass = np.cumsum(density * np.exp(-((shape / width) ** 2) / 2))
            drawn = np.searchsorted(mass, turn / _DRAWS * mass[-1])
            draws.append((scale[drawn % _SCALES], shape.flat[drawn], rate))
        return np.array(draws)


def _interval(draws: FloatArray, estimate: float) -> tuple[float, float]:
    """The shortest interval that holds `estimate` and the 90 % band of each row of `draws`."""
    ends = np.append(np.quantile(draws, _BAND, axis=1), estimate)
    return float(ends.min()), float(ends.max())


def _excess(rarity: FloatArray, scale: ArrayLike, shape: ArrayLike) -> FloatArray:
    """The excess [m] over the threshold that a share exp(-rarity) of the peaks pass."""
    return rarity * scale * exprel(rarity * shape)


def _rarity(excess: FloatArray, ratio: ArrayLike) -> FloatArray:
    """log(1 + ratio excess) / ratio, which holds at a ratio of zero too."""
    return excess / exprel(np.log1p(excess * ratio))


@dataclass(frozen=True, eq=False)
class StormRecord:
    """A series of sea states as a record of storms, with its gaps allowed for."""

    seas: SeaStates

    @cached_property
    def step(self) -> float:
        """The usual time [s] from one row to the next."""
        return float(np.median(self._steps))

    @cached_property
    def years(self) -> float:
        """The time that the rows stand for, with no gap counted."""
        return float(np.minimum(self._steps, self._usual_steps).sum() / YEAR)

    @cached_property
    def coverage(self) -> FloatArray:
        """The time [s] after each row during which a storm would have been recorded."""
        return np.where(self._steps <= _SHORT_GAP, self._steps, self._usual_steps)

    @cached_property
    def month(self) -> IntArray:
        return self.seas.time.astype("datetime64[s]").astype("datetime64[M]").astype(int) % 12

    @cached_property
    def unseen_months(self) -> BoolArray:
        return self._times_seen < 0.5

    @cached_property
    def yearly_weight(self) -> FloatArray:
        """What a storm in each row adds to the yearly rate.

        Each calendar month is weighted by its own coverage, so that a buoy that fails in winter
        does not lower the rate.
        """
        seen = ~self.unseen_months
        share = seen / np.maximum(self._times_seen, 0.5) * 12 / max(seen.sum(), 1)
        return share[self.month]

    def storms(self, threshold: float) -> list[slice]:
        """The rows of each storm, from its first over `threshold` [m] to its last."""
        return self.seas.spells(self.seas.hs > threshold, SEPARATION)

    def peak_rows(self, threshold: float) -> IntArray:
        hs = self.seas.hs
        return np.array([rows.start + hs[rows].argmax() for rows in self.storms(threshold)], int)

    def tail(self, threshold: float) -> Tail:
        rows = self.peak_rows(threshold)
        return Tail(threshold, self.seas.hs[rows], float(self.yearly_weight[rows].sum()))

    def trial_tails(self) -> list[Tail]:
        """Tails over rising thresholds, each with enough storms to be fitted."""
        hs, reach = self.seas.hs, math.ceil(SEPARATION / self.step)
        is_top = (hs == maximum_filter1d(hs, 2 * reach + 1)) & (np.diff(hs, prepend=np.nan) != 0)
        tops = np.sort(hs[is_top])[::-1]
        most, fewest = np.maximum(np.multiply(_STORMS_A_YEAR, self.years), (36, 20))
        ranks = np.minimum(np.geomspace(most, fewest, _TRIALS).astype(int), len(tops) - 1)
        # Halfway between two recorded values, so that a file's rounding biases no excess.
        values = np.unique(hs)
        below = np.maximum(np.searchsorted(values, tops[ranks]) - 1, 0)
        halfway = (values[below] + tops[ranks]) / 2
        tails = map(self.tail, np.unique(halfway.round(3)).tolist())
        return [tail for tail in tails if can_be_fitted(tail)]

    @cached_property
    def _steps(self) -> FloatArray:
        steps = np.diff(self.seas.time)
        return np.append(steps, steps[-1] if len(steps) else HOUR)

    @cached_property
    def _usual_steps(self) -> FloatArray:
        return np.minimum(median_filter(self._steps, 25), _LONGEST_STEP)

    @cached_property
    def _times_seen(self) -> FloatArray:
        """How many times over the record covers each calendar month."""
        days = np.array([31, 28.2425, 31, 30, 31, 30, 31, 31, 30, 31, 30, 31])
        return np.bincount(self.month, self.coverage, 12) / (days * 24 * HOUR)


def can_be_fitted(tail: Tail) -> bool:
    return len(tail.peaks) >= FEWEST_STORMS and len(np.unique(tail.peaks)) > 3 and tail.rate > 0


def chosen_tail(trials: list[Tail]) -> Tail:
    """The tail with the lowest threshold that fits well, or else the one that fits best."""
    best = min(trials, key=lambda tail: tail.misfit)
    return next((tail for tail in trials if tail.misfit <= GOOD_FIT), best)
