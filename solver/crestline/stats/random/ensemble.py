"""Statistics over time of simulated seas, with sampling bands that allow for dependent gauges.

A wave group passes many gauges, so their waves are no independent draws. Every band here comes
from the scatter between batches: whole realisations, or where those are few, patches of the box
that travel with the groups.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import NamedTuple

import numpy as np
import scipy.fft
from scipy.special import entr, ndtri, stdtrit

from crestline.arrays import FloatArray, IntArray
from crestline.parallel.team import Team
from crestline.stats.distributions.comparison import CONFIDENCE
from crestline.stats.random.tally import Tally
from crestline.stats.records.crossings import Crossing, find_waves

# The sums and counts to which one realisation's records are reduced, by name.
Digest = dict[str, np.ndarray]

_PATCHES = _ENOUGH_REALISATIONS = 8
_WINDOWS = 20
_MOST_SPECTRA, _PERIODS_A_SPECTRUM, _HIGHEST_HARMONIC = 5, 19.9, 5
# The levels of height, crest and trough whose exceedances are counted, in standard deviations.
_LEVELS = np.outer([2, 1, 1], np.arange(1, 5, 0.5))
_WELL_COUNTED = 30


class Estimate(NamedTuple):
    """A value, and half the width of its sampling band."""

    value: FloatArray
    band: FloatArray


@dataclass(frozen=True)
class Survey:
    """How every realisation of a sea is gauged: `samples` values `dt` [s] apart at each gauge."""

    gauges: tuple[int, int]  # along x and y, evenly over the box
    samples: int
    dt: float
    sigma: float  # m
    peak_period: float  # s
    crossing_time: float  # s, for a group to travel the length of the box
    crossing: Crossing

    @property
    def times(self) -> FloatArray:
        """The middle [s] of each window of the moments."""
        return (np.arange(_WINDOWS) + 0.5) * self.samples * self.dt / _WINDOWS

    @property
    def _segment(self) -> int:
        periods = self.samples * self.dt / self.peak_period
        return self.samples // int(np.clip(periods // _PERIODS_A_SPECTRUM, 1, _MOST_SPECTRA))

    @property
    def spectrum_times(self) -> FloatArray:
        return (np.arange(self.samples // self._segment) + 0.5) * self._segment * self.dt

    @property
    def omega(self) -> FloatArray:
        omega = 2 * math.pi * scipy.fft.rfftfreq(self._segment, self.dt)
        return omega[omega * self.peak_period <= 2 * math.pi * _HIGHEST_HARMONIC]

    @cached_property
    def _patches(self) -> tuple[int, int]:
        across = min(self.gauges[1], _PATCHES // 2)
        return min(self.gauges[0], _PATCHES // across), across

    def _patch(self, gauge: int, time: FloatArray) -> IntArray:
        (row, column), (along, across) = divmod(gauge, self.gauges[0]), self._patches
        strip = np.floor((column / self.gauges[0] - time / self.crossing_time) * along + 1e-9)
        return strip.astype(np.int64) % along + along * (row * across // self.gauges[1])

    def digest(self, records: FloatArray) -> Digest:
        """What an `Ensemble` needs of one realisation's `records` [gauge, time] in m."""
        patches, index = math.prod(self._patches), np.arange(self.samples)
        sums = np.zeros((5, patches * _WINDOWS))
        waves, above = np.zeros(patches), np.zeros((patches, *_LEVELS.shape))
        for gauge, record in enumerate(records):
            cell = self._patch(gauge, index * self.dt) * _WINDOWS + index * _WINDOWS // self.samples
            powers = np.vander(record.astype(float), len(sums), increasing=True).T
            sums += [np.bincount(cell, power, sums.shape[1]) for power in powers]
            found = find_waves(record, self.dt, self.crossing, interpolate=True)
            levels = np.column_stack([found.height, found.crest, found.trough]) / self.sigma
            patch = self._patch(gauge, found.crest_time)
            np.add.at(waves, patch, 1)
            np.add.at(above, patch, levels[..., None] > _LEVELS)
        power_sums = sums.T.reshape(patches, _WINDOWS, -1)
        return {
            "sums": power_sums,
            "waves": waves,
            "above": above,
            "spectra": self._spectra(records),
        }

    def _spectra(self, records: FloatArray) -> FloatArray:
        """[segment, omega] densities [m^2 s/rad], through a Hann window."""
        length, window = self._segment, np.hanning(self._segment)
        segments = records[:, : self.samples // length * length].reshape(len(records), -1, length)
        power = np.abs(scipy.fft.rfft(segments * window)[..., : len(self.omega)]) ** 2
        return power.mean(axis=0) * self.dt / (math.pi * window @ window)


@dataclass
class Finished:
    """The results of the realisations that have ended, by number. `lost` says why any failed."""

    tally: Tally = field(default_factory=Tally)
    digests: dict[int, Digest] = field(default_factory=dict)
    lost: dict[int, str] = field(default_factory=dict)

    def gathered(self, team: Team) -> "Finished":
        """The whole team's results. The digests are complete on the leader only."""
        lost = {number: why for own in team.gather(self.lost) for number, why in own.items()}
        digests = dict(self.digests)
        if team.is_leader:
            for rank in range(1, team.size):
                digests |= team.receive(rank)
        else:
            team.send(digests, 0)
        in_order = dict(sorted(digests.items())), dict(sorted(lost.items()))
        return Finished(self.tally.gathered(team), *in_order)


def _moments(sums: FloatArray) -> FloatArray:
    """Hm0 [m], skewness and kurtosis on a last axis, from sums of the powers 0 to 4 on it."""
    _, mean, x2, x3, x4 = np.moveaxis(sums / sums[..., :1], -1, 0)
    variance = x2 - mean**2
    third = x3 - 3 * mean * x2 + 2 * mean**3
    fourth = x4 - 4 * mean * x3 + 6 * mean**2 * x2 - 3 * mean**4
    return np.stack([4 * np.sqrt(variance), third / variance**1.5, fourth / variance**2], axis=-1)


class Ensemble:
    """Statistics with sampling bands, from the digests of one or more realisations."""

    def __init__(self, digests: Sequence[Digest]) -> None:
        def batches(name: str) -> FloatArray:
            stacked = np.array([digest[name] for digest in digests])
            is_enough = len(digests) >= _ENOUGH_REALISATIONS
            return stacked.sum(axis=1) if is_enough else np.concatenate(stacked)

        self._sums, self._waves, self._above = map(batches, ("sums", "waves", "above"))
        self._student = float(stdtrit(len(self._waves) - 1, (1 + CONFIDENCE) / 2))
        self.spectra = np.mean([digest["spectra"] for digest in digests], axis=0)

    def _jackknife(self, sums: FloatArray) -> dict[str, Estimate]:
        total = sums.sum(axis=0)
        error = math.sqrt(len(sums) - 1) * _moments(total - sums).std(axis=0)
        estimates = map(Estimate, _moments(total).T, self._student * error.T)
        return dict(zip(("hm0", "skewness", "kurtosis"), estimates, strict=True))

    def overall(self) -> dict[str, Estimate]:
        """Hm0 [m], skewness and kurtosis."""
        return self._jackknife(self._sums.sum(axis=1))

    def history(self) -> dict[str, Estimate]:
        """Hm0 [m], skewness and kurtosis at each of the survey's `times`."""
        return self._jackknife(self._sums)

    def clustering(self, exceedance: FloatArray) -> FloatArray:
        """How many waves count as one independent wave, among those of each `exceedance`.

        It is the variance of the count above a level, over the binomial one, and is raised for
        being known from few batches. Beyond the last well-counted level it is held.
        """
        count, total = len(self._waves), self._above.sum(axis=0)
        share = total / max(self._waves.sum(), 1)
        # Levels are judged in the sea's own sigma, so a batch's energy alone is no scatter. By
        # Rayleigh's law, it changes an exceedance p by -p ln p for each share of the variance.
        samples, _, squares, _, _ = self._sums.sum(axis=1).T
        extra_energy = (squares / squares.sum() - samples / samples.sum()) * self._waves.sum()
        expected = np.multiply.outer(self._waves, share)
        expected += np.multiply.outer(extra_energy, entr(share))
        scatter = np.sum((self._above - expected) ** 2, axis=0)
        scatter *= count / (count - 1) * (self._student / ndtri((1 + CONFIDENCE) / 2)) ** 2
        factor = np.ones(len(exceedance))
        for above, p, variance in zip(total, share, scatter, strict=True):
            known = np.flatnonzero((above >= min(_WELL_COUNTED, above[0])) & (p > 0) & (p < 1))
            if len(known):
                ratio = variance[known] / (above * (1 - p))[known]
                factor = np.maximum(
                    factor, np.interp(-np.log(exceedance), -np.log(p[known]), ratio)
                )
        return factor
