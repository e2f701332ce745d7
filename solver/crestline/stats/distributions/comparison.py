"""Observed waves against every model, with sampling bands and a ranking by fit to the tail."""

import math
from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np
from scipy.special import betaincinv

from crestline.arrays import FloatArray, IntArray
from crestline.stats.distributions import models as model
from crestline.stats.distributions.cumulants import BoundWaves, Cumulants
from crestline.stats.distributions.models import Distribution, Quantity
from crestline.waves.dispersion import wavenumber
from crestline.waves.spectra import Spectrum

QUANTITIES: tuple[Quantity, ...] = ("height", "crest", "trough")
CONFIDENCE = 0.95
TAIL = 0.1  # the exceedance below which models are judged
WIND_SEA_SPREAD = 10.0
_WELL_SAMPLED = 100  # waves above a level; with fewer, the level counts for less
_DEEP_KD = 2.0


def plotted_ranks(waves: int) -> IntArray:
    """Ranks from 1, the largest, to `waves`: each of the first few, then about 10 % apart."""
    steps = math.ceil(math.log(waves) / math.log(1.1)) + 1
    return np.unique(np.geomspace(1, waves, steps).round().astype(np.int64))


@dataclass(frozen=True, eq=False)
class Observed:
    """Observed waves: the `rank`-th largest of `waves` values reached `level`, in units of sigma.

    Where the same waves were seen more than once, `clustering` of them count as one.
    """

    rank: IntArray
    level: FloatArray
    waves: int
    clustering: FloatArray | float = 1.0

    @classmethod
    def from_values(cls, values: FloatArray, sigma: float) -> "Observed":
        """The observations of some heights, crests or troughs [m] in a sea of `sigma` [m]."""
        rank = plotted_ranks(len(values))
        return cls(rank, np.sort(values)[len(values) - rank] / sigma, len(values))

    @property
    def exceedance(self) -> FloatArray:
        return self.rank / (self.waves + 1)

    def band(self, confidence: float = CONFIDENCE) -> tuple[FloatArray, FloatArray]:
        """Limits on each level's true exceedance: that of the j-th of n is Beta(j, n - j + 1).

        Waves come in groups, so the true scatter is a little wider than this.
        """
        shape = [1 + others / self.clustering for others in (self.rank - 1, self.waves - self.rank)]
        return betaincinv(*shape, (1 - confidence) / 2), betaincinv(*shape, (1 + confidence) / 2)


@dataclass(frozen=True)
class Fit:
    """How well a model matches the tail. Errors are fractions of the observed level."""

    name: str
    distribution: Distribution
    misfit: float  # rms
    bias: float  # the mean; positive where the model is too high
    inside_band: float  # the share of the tail's points at which the model is in the band


@dataclass(frozen=True)
class Comparison:
    """One quantity's observations and its models, the best first."""

    quantity: Quantity
    observed: Observed
    fits: list[Fit]

    def ranking(self) -> list[dict[str, str | float]]:
        """The fits as plain rows, for JSON."""
        return [
            {"model": f.name, "misfit": f.misfit, "bias": f.bias, "inside_band": f.inside_band}
            for f in self.fits
        ]


def fit_to_tail(name: str, distribution: Distribution, observed: Observed) -> Fit:
    """Judge the highest tenth of the waves, giving each decade of probability the same weight."""
    tail = (observed.exceedance <= TAIL) | (observed.rank == 1)
    rank, level = observed.rank[tail], observed.level[tail]
    error = distribution.quantile(observed.exceedance[tail]) / level - 1
    # Weight each rank by the span of log probability that it stands for, and the first few, which
    # scatter most, by less.
    weight = np.maximum(1 / rank, 0.1) * np.minimum(rank, _WELL_SAMPLED)
    low, high = (limit[tail] for limit in observed.band())
    predicted = distribution.exceedance(level)
    return Fit(
        name,
        distribution,
        misfit=math.sqrt(np.average(error**2, weights=weight)),
        bias=float(np.average(error, weights=weight)),
        inside_band=float(np.mean((low <= predicted) & (predicted <= high))),
    )


def candidate_models(
    spectrum: Spectrum,
    cumulants: Cumulants,
    depth: float = math.inf,
    spread: float = WIND_SEA_SPREAD,
) -> dict[Quantity, dict[str, Distribution]]:
    """Every model that is defined for this sea, by quantity and name. None is fitted to a tail."""
    r, a, b, _ = spectrum.correlation
    mu, fourth = cumulants.skewness / 3, cumulants.fourth_order_sum
    bound = BoundWaves(spectrum, depth, spread)
    heights = {
        "Rayleigh": model.rayleigh_heights(),
        "Naess": model.naess_heights(a),
        "Tayfun": model.tayfun_heights(r),
        "Tayfun, large heights": model.tayfun_large_heights(r),
        "Tayfun, leading term": model.tayfun_leading_heights(r),
        "Tayfun, exponential": model.tayfun_exponential_heights(r),
        "Forristall": model.forristall_heights(),
        "Gram-Charlier": model.gram_charlier_heights(fourth),
        "Mori-Janssen": model.mori_janssen_heights(cumulants.l40),
    }
    if b > 0:  # Rounding can leave it at zero in a very broad spectrum.
        heights["Boccotti"] = model.boccotti_heights(a, b)
        heights["Quasi-deterministic"] = bound.heights()
    crests = {
        "Rayleigh": model.rayleigh_amplitudes(),
        "Second order": model.second_order_crests(mu),
        "Quasi-deterministic": model.second_order_crests(bound.skewness / 3),
        "Gram-Charlier": model.gram_charlier_crests(fourth, mu),
    }
    forristall = model.forristall_crests(
        spectrum.hm0, spectrum.mean_period, depth, math.isinf(spread)
    )
    if forristall.shape > 0:  # The fit has no meaning far beyond breaking.
        crests["Forristall"] = forristall
    troughs = {
        "Rayleigh": model.rayleigh_amplitudes(),
        "Second order": model.second_order_troughs(mu),
        "Quasi-deterministic": model.second_order_troughs(bound.skewness / 3),
        "Gram-Charlier": model.gram_charlier_troughs(fourth, mu),
    }
    models = dict(zip(QUANTITIES, (heights, crests, troughs), strict=True))

    k = float(wavenumber(2 * math.pi / spectrum.mean_period, depth))
    if k * depth >= _DEEP_KD:
        steepness = k * cumulants.sigma
        for quantity in QUANTITIES:
            for order in (5,) if quantity == "height" else (2, 5):  # Order 2 is Rayleigh there.
                stokes = model.stokes_rayleigh(quantity, steepness, order)
                models[quantity][f"Stokes-Rayleigh {order}"] = stokes
    return models


def compare(
    observed: Mapping[Quantity, Observed],
    spectrum: Spectrum,
    cumulants: Cumulants,
    depth: float = math.inf,
    spread: float = WIND_SEA_SPREAD,
) -> list[Comparison]:
    """Rank the models of each observed quantity, with parameters from the same sea."""
    models = candidate_models(spectrum, cumulants, depth, spread)
    comparisons = []
    for quantity, seen in observed.items():
        fits = [fit_to_tail(name, each, seen) for name, each in models[quantity].items()]
        comparisons.append(Comparison(quantity, seen, sorted(fits, key=lambda fit: fit.misfit)))
    return comparisons
