"""The largest loads in a sea's drawn records, which hold too many waves to load them all."""

import math
from collections.abc import Callable, Iterator
from functools import partial

import numpy as np
import scipy.fft
from numpy.typing import ArrayLike

from crestline.arrays import ComplexArray, FloatArray, IntArray
from crestline.loads.assembly import Acceleration, Method
from crestline.loads.screening import MOST_PEAKS, peaks_of
from crestline.loads.search import Candidate, Findings, LoadSearch
from crestline.parallel.team import Team
from crestline.stats.random.random_sea import RandomSea
from crestline.waves.components import Components
from crestline.waves.dispersion import shifted_wavenumber, speed_along
from crestline.waves.field import WaveField
from crestline.waves.linear import LinearField
from crestline.waves.second_order import SecondOrderField, interaction
from crestline.waves.series import Series, plane_waves

_SAMPLES_A_WAVE = 20
# A wave's bound waves are made from the record within this many peak periods of it.
_EXCERPT_PERIODS = 1.5
# An excerpt leaves out waves below this share of its largest amplitude.
_NEGLIGIBLE = 1e-3
# It leaves out its faintest bound waves too, up to this share of the sum of all their amplitudes.
_FAINT = 0.01
# The ratio of wavenumbers that stands for the limit of two equal waves, and the wavenumber [rad/m]
# of a mode that stands for a uniform flow.
_NEARLY, _LONG_K = 1 - 1e-4, 1e-7
_SECTOR_ROUNDS = 10
# Bound waves cost the square of the free ones, so they are made from few directions.
_BOUND_SECTORS = 4


class RecordLoads:
    """Screens the records of a drawn `sea`, whose mean zero-crossing period is `period` [s].

    A peak is a row of its record's number, its time [s], and the screen's estimate then.
    """

    def __init__(self, search: LoadSearch, sea: RandomSea, period: float, team: Team) -> None:
        self.search, self._sea, self._team = search, sea, team
        self._waves, harmonics = sea.grid.duration / period, sea.grid.harmonics
        least = max(math.ceil(_SAMPLES_A_WAVE * self._waves), 2 * int(harmonics[-1]) + 2)
        self._samples = scipy.fft.next_fast_len(least, real=True)
        self._peaks = {number: np.zeros((0, 5)) for number in search.screens}
        self._estimates: dict[int, Callable[[ComplexArray], FloatArray]] = {}
        for number, screen in search.screens.items():
            with search.guarding(number):
                waves = sea.components(0)
                self._estimates[number] = screen.in_records(waves, harmonics, self._samples)

    def add(self, record: int) -> None:
        for number, estimate_of in self._estimates.items():
            with self.search.guarding(number):
                estimate = estimate_of(self._sea.components(record).amplitude)
                peaks = peaks_of(estimate, self._samples / self._waves)
                at = np.union1d(peaks, estimate[2].argmax())
                times = at * self._sea.grid.duration / self._samples
                self._keep(number, np.column_stack([0 * at + record, times, *estimate[:, at]]))

    def _keep(self, number: int, more: FloatArray) -> None:
        """Keep the highest few peaks of shear and of moment, and the highest crest."""
        peaks = np.unique(np.vstack([self._peaks[number], more]), axis=0)
        shear, moment, crest = np.argsort(-peaks[:, 2:].T, axis=1, kind="stable")
        kept = np.unique([*shear[:MOST_PEAKS], *moment[:MOST_PEAKS], *crest[:1]])
        self._peaks[number] = peaks[kept.astype(int)]

    def gathered(self) -> list[list[list[float]]]:
        """The whole team's peaks for each structure; none for a failed one. All ranks call this."""
        search = self.search
        search.share_failures(self._team)
        for theirs in self._team.gather(self._peaks):
            for number, peaks in theirs.items():
                self._keep(number, peaks)
        numbers = range(len(search.names))
        return [[] if n in search.failures else self._peaks[n].tolist() for n in numbers]

    def restore(self, saved: list[list[list[float]]] | None, done: int) -> None:
        """Take back what was `gathered`. If any is missing, screen the `done` records anew."""
        if saved and all(saved):
            for number in self._peaks:
                self._keep(number, np.array(saved[number]))
        else:
            for record in range(self._team.rank, done, self._team.size):
                self.add(record)

    def findings(self, acceleration: Acceleration) -> Findings:
        """The worst loads of all the records. All ranks call this."""
        self.gathered()
        searched, method = (0.0, self._sea.grid.duration), Method(acceleration=acceleration)
        return self._team.lead(partial(self.search.among, self._candidates, searched, method))

    def _candidates(self, number: int) -> list[Candidate]:
        peaks, place = self._peaks[number], self.search.screens[number].places.mean(axis=0)

        def candidate(peak: FloatArray, estimate: list[float] | None) -> Candidate:
            record, time = int(peak[0]), float(peak[1])
            flow = partial(self._flow, record, time, place)
            return Candidate(time, flow, estimate, source={"record": record})

        highest = candidate(peaks[peaks[:, 4].argmax()], None)
        return [*(candidate(peak, peak[2:4].tolist()) for peak in peaks), highest]

    def _flow(self, record: int, time: float, place: FloatArray) -> WaveField:
        """The record's flow by the sea's own theory, with Wheeler stretching."""
        waves = self._sea.components(record)
        if self._sea.second_order:
            return SecondOrderExcerpt(waves, time, _EXCERPT_PERIODS * self.search.period, place)
        return LinearField(waves, "wheeler")


class SecondOrderExcerpt(SecondOrderField):
    """Very many free `waves`, with the bound waves that they have near one `place` and `time`.

    All the pairs would cost too much, so the bound waves are those of an `excerpt`. The flow is
    stretched as Wheeler did.
    """

    def __init__(self, waves: Components, time: float, reach: float, place: ArrayLike) -> None:
        super().__init__(few := excerpt(waves, time, reach, place, _BOUND_SECTORS), "wheeler")
        self.components, self._linear = waves, LinearField(waves)
        self._strong = _strong_bound_waves(few)
        # Pairs leave out the mean set-down and return flow. That is right for the whole record,
        # but an excerpt round a high wave has more of both than the record has on average.
        level, u, v = _mean_set_down(few) - _mean_set_down(waves)
        long, still = _LONG_K * np.eye(2), np.zeros(2)
        self._mean = [
            plane_waves(still[:1], still[:1], still[:1], np.array([level]), self.depth),
            plane_waves(long[0], long[1], still, -1j * np.array([u, v]) / _LONG_K, self.depth),
        ]

    def _bound_series(self, quantity: int) -> Iterator[Series]:
        yield self._strong[quantity]
        yield self._mean[quantity].carried(self.current)


def _mean_set_down(free: Components) -> FloatArray:
    """The mean level [m] and return flow (u, v) [m/s] that waves bind, as parts of a long group.

    Each wave's part is the limit of its difference term with a wave that is slightly longer.
    """
    kx, ky, energy = free.kx, free.ky, np.abs(free.amplitude) ** 2
    bound = interaction(kx, ky, _NEARLY * kx, _NEARLY * ky, free.depth, -1)
    parts = [bound.elevation, bound.potential * bound.kx, bound.potential * bound.ky]
    return np.array(parts) @ energy


def _strong_bound_waves(free: Components) -> list[Series]:
    """The surface and the potential of the sum and difference waves, less the many faint ones."""
    first, second = np.tril_indices(len(free))
    one, other = (free.kx[first], free.ky[first]), (free.kx[second], free.ky[second])
    pairs = [interaction(*one, *other, free.depth, sign) for sign in (1, -1)]
    kx, ky, omega, elevation, potential = np.concatenate(pairs, axis=1)
    product = np.where(first == second, 1, 2) * free.amplitude[first]
    partner = free.amplitude[second]
    product = np.concatenate([product * partner, product * partner.conj()])
    found = []
    # The gradient of the potential, summed over the depth, goes as tanh kd.
    felt = np.tanh(np.maximum(np.hypot(kx, ky), 1e-12) * free.depth)
    for amplitude, weight in ((elevation * product, 1.0), (-1j * potential * product, felt)):
        size = np.abs(amplitude) * weight
        order = np.argsort(size)
        kept = order[np.cumsum(size[order]) > _FAINT * size.sum()]
        series = plane_waves(kx[kept], ky[kept], omega[kept], amplitude[kept], free.depth)
        found.append(series.carried(free.current))
    return found


def excerpt(
    waves: Components, time: float, reach: float, place: ArrayLike = (0, 0), sectors: int = 8
) -> Components:
    """A few waves whose record at a `place` [m] matches `waves` within `reach` of `time` [s].

    It fades out over as long again, and then repeats. Directions are gathered into `sectors`.
    """
    span, theta = 4 * reach, np.arctan2(waves.ky, waves.kx)
    seen, (x, y) = waves.apparent_omega, np.asarray(place)
    there = waves.amplitude * np.exp(1j * (waves.kx * x + waves.ky * y))
    omega = math.tau / span * np.arange(1, math.ceil(seen.max() * span / math.tau) + 4)
    lag = span * (np.arange(4 * len(omega)) / (4 * len(omega)) - 0.5)
    fade = np.sin(math.pi / 2 * np.clip(2 - np.abs(lag) / reach, 0, 1)) ** 2
    transform = 2 / len(lag) * fade * np.exp(1j * np.outer(omega, time + lag))

    energy = np.abs(waves.amplitude) ** 2
    mean = np.angle(energy @ np.exp(1j * theta))
    turn = np.angle(np.exp(1j * (theta - mean))).round(9)
    sector = _sectors(turn, energy + 1e-300, sectors)
    parts = []
    for own in (sector == each for each in np.unique(sector)):
        record = (np.exp(-1j * np.outer(time + lag, seen[own])) @ there[own]).real
        direction = mean + np.average(turn[own], weights=energy[own] + 1e-300)
        k = shifted_wavenumber(omega, waves.depth, speed_along(waves.current, direction))
        parts.append([k * np.cos(direction), k * np.sin(direction), transform @ record])
    kx, ky, amplitude = np.concatenate(parts, axis=1)
    # The fading leaks a little into frequencies that the current blocks, which have no wavenumber.
    kept = (np.abs(amplitude) > _NEGLIGIBLE * np.abs(amplitude).max()) & np.isfinite(kx)
    kx, ky = kx[kept].real, ky[kept].real
    amplitude = amplitude[kept] * np.exp(-1j * (kx * x + ky * y))
    return Components(kx, ky, amplitude, waves.depth, waves.current)


def _sectors(angles: FloatArray, energy: FloatArray, count: int) -> IntArray:
    """The sector of each wave, such that little energy lies far from a sector's mean (k-means)."""
    order = np.argsort(angles)
    shares = np.cumsum(energy[order]) / energy.sum()
    means = np.interp((np.arange(count) + 0.5) / count, shares, angles[order])
    for _ in range(_SECTOR_ROUNDS):
        sector = np.unique(np.abs(angles[:, None] - means).argmin(axis=1), return_inverse=True)[1]
        means = np.bincount(sector, energy * angles) / np.bincount(sector, energy)
    return sector
