"""Khan et al.'s method: of one random record for each gamma, keep that nearest the observed Hmax.

This is a fit. The largest wave of a record scatters by 9 %, far more than gamma moves it, so the
choice picks a lucky record and says little of the spectrum.
"""

import math
from dataclasses import dataclass
from functools import cache, lru_cache

import numpy as np
import scipy.fft

from crestline.arrays import ComplexArray, FloatArray
from crestline.caches import compiled
from crestline.stats.records.crossings import extreme_at
from crestline.waves.components import Components
from crestline.waves.dispersion import wavenumber
from crestline.waves.spectra import Spectrum, goda

COARSE, FINE = 0.1, 0.01  # steps of gamma
SAMPLES_PER_PEAK_PERIOD = 12
_HIGHEST = 4  # times the peak frequency; above it lies under 0.5 % of the variance
_PHASORS = np.exp(2j * np.pi * np.arange(256) / 256).astype(np.complex64)  # one for each byte
_GAMMAS_AT_ONCE = 46


@cache
def gammas(step: float) -> FloatArray:
    return np.linspace(1.0, 5.5, round(4.5 / step) + 1).round(2)


@cache
def _unit_spectrum(gamma: float) -> Spectrum:
    return goda(1.0, 1.0, gamma)


@lru_cache(maxsize=200)
def _unit_amplitudes(step: float, samples: int) -> FloatArray:
    """A row of amplitudes for each gamma, at the harmonics of a record with Hs = Tp = 1."""
    spacing = 2 * math.pi * SAMPLES_PER_PEAK_PERIOD / samples
    omega = spacing * np.arange(samples * _HIGHEST // SAMPLES_PER_PEAK_PERIOD)
    density = np.array([_unit_spectrum(gamma)(omega) for gamma in gammas(step)])
    return np.sqrt(2 * spacing * density).astype(np.float32)


@dataclass(frozen=True)
class Trials:
    """A sea state's linear records of `duration` [s], one for each `step` of gamma.

    Phases are random and amplitudes fixed, since the Hs to be matched is that of the record
    itself. They follow from `seed` and the sea state's `time`, whichever rank draws them.
    """

    hm0: float
    tp: float
    duration: float
    step: float
    seed: int
    time: float

    @property
    def dt(self) -> float:
        return self.tp / SAMPLES_PER_PEAK_PERIOD

    @property
    def _used(self) -> int:
        return math.ceil(self.duration / self.dt)

    @property
    def _samples(self) -> int:
        return scipy.fft.next_fast_len(self._used, real=True)

    def _draw(self) -> tuple[FloatArray, np.ndarray]:
        amplitudes = _unit_amplitudes(self.step, self._samples)
        bits = np.random.PCG64([self.seed, round(self.time) % 2**64])
        phases = bits.random_raw(amplitudes.size // 8 + 1).view(np.uint8)
        return amplitudes, phases[: amplitudes.size].reshape(amplitudes.shape)

    def largest_heights(self) -> FloatArray:
        """The largest up-crossing height [m] in each gamma's record."""
        amplitudes, phases = self._draw()
        heights = []
        for first in range(0, len(amplitudes), _GAMMAS_AT_ONCE):
            some = slice(first, first + _GAMMAS_AT_ONCE)
            modes = _modes(amplitudes[some], phases[some], _PHASORS, self._samples)
            records = scipy.fft.irfft(modes, self._samples, norm="forward", overwrite_x=True)
            heights.append(_largest_heights(records, self._used))
        return self.hm0 / 2 * np.concatenate(heights)

    def nearest(self, hmax: float) -> tuple[float, float]:
        """The gamma whose record comes nearest to `hmax` [m], and that record's largest height."""
        heights = self.largest_heights()
        best = np.argmin(np.abs(heights - hmax))
        return float(gammas(self.step)[best]), float(heights[best])

    def components(self, gamma: float, depth: float) -> Components:
        """The free waves that make the record of `gamma` at x = 0."""
        row = np.argmin(np.abs(gammas(self.step) - gamma))
        amplitudes, phases = (array[row, 1:] for array in self._draw())
        omega = 2 * math.pi / (self._samples * self.dt) * np.arange(1, len(amplitudes) + 1)
        amplitude = self.hm0 * amplitudes * _PHASORS[phases].conj().astype(complex)
        return Components(wavenumber(omega, depth), np.zeros_like(omega), amplitude, depth)


@compiled()
def _modes(
    amplitudes: FloatArray, phases: np.ndarray, phasors: ComplexArray, samples: int
) -> ComplexArray:
    modes = np.zeros((len(amplitudes), samples // 2 + 1), np.complex64)
    for row in range(len(amplitudes)):
        for harmonic in range(amplitudes.shape[1]):
            modes[row, harmonic] = amplitudes[row, harmonic] * phasors[phases[row, harmonic]]
    return modes


@compiled()
def _largest_heights(records: FloatArray, used: int) -> FloatArray:
    """What `find_waves` gives as each record's largest height, in a fraction of its time.

    The largest wave has a crest or a trough of at least half its height, so once one wave is
    known, only the samples beyond half of its height need a second look.
    """
    largest = np.zeros(len(records))
    for row, record in enumerate(records):
        best, index = 0.0, 0
        while index < used:
            # The margin allows for an interpolated extreme, which rises above the samples.
            if abs(record[index]) > 0.43 * best:
                height, index = _wave_around(record, index, used)
                best = max(best, height)
            else:
                index += 1
        largest[row] = best
    return largest


@compiled()
def _wave_around(record: FloatArray, index: int, used: int) -> tuple[float, int]:
    """The height of the up-crossing wave at `index`, or 0 if it is cut off; and where it ends."""
    start = index
    while start > 0 and not record[start - 1] < 0 <= record[start]:
        start -= 1
    top, bottom, end = start, start, start + 1
    while end < used and not record[end - 1] < 0 <= record[end]:
        top = end if record[end] > record[top] else top
        bottom = end if record[end] < record[bottom] else bottom
        end += 1
    if start == 0 or end == used:
        return 0.0, end
    return extreme_at(record, top, True)[0] - extreme_at(record, bottom, True)[0], end
