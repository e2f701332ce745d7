"""Random linear and second-order seas: records at one point, and free waves in a box.

A record is Re(sum of c exp(i omega t)). `SeparableSum` and `PairSum` take the free waves' c, with
a row for each record, and give the bound waves' c for harmonics 0 to twice the highest.
"""

import math
from dataclasses import dataclass
from functools import cached_property
from itertools import pairwise
from typing import Literal

import numpy as np
import scipy.fft

from crestline.arrays import ComplexArray, FloatArray, IntArray
from crestline.caches import compiled
from crestline.errors import InputError
from crestline.waves.components import Components
from crestline.waves.dispersion import (
    STILL,
    Current,
    blocked_share,
    highest_unblocked,
    shifted_wavenumber,
    speed_along,
    wavenumber,
)
from crestline.waves.seaway import Seaway
from crestline.waves.second_order import interaction
from crestline.waves.spectra import Spectrum, ursell_number
from crestline.waves.spreading import direction_quantile

WAVES_PER_RECORD = 512
SAMPLES_PER_WAVE = 32
_FEWEST_WAVES = 10
_MOST_SAMPLES = 2**23
# A bin with less than this share of the largest one's variance stays empty.
_NEGLIGIBLE = 1e-12
_PAIRS_AT_ONCE = 2**14
_MOST_PAIRED_HARMONICS = 16_000  # Their table of kernels takes 1 GB on each rank.
_GOLDEN_RATIO = (1 + math.sqrt(5)) / 2
# The share of the variance that a current may block.
_MOST_BLOCKED = 0.02
# Above this Hm0 over the peak's wavelength, or this Ursell number, second-order theory fails.
_STEEP, _SHALLOW_URSELL = 1 / 15, 0.33
# CPU seconds for a sample, for a pair of waves in a record, and for a pair's kernels.
_PER_SAMPLE, _PER_PAIR, _PER_KERNEL = 6e-8, 2e-10, 1e-7


@dataclass(frozen=True, eq=False)
class RecordGrid:
    """A record of `samples` values `dt` [s] apart. It is one period of its lowest harmonic.

    Free waves stand at the consecutive `harmonics`, each with a `variance` [m^2].
    """

    samples: int
    dt: float
    harmonics: IntArray
    variance: FloatArray

    @property
    def duration(self) -> float:
        return self.samples * self.dt

    @property
    def omega(self) -> FloatArray:
        return 2 * math.pi / self.duration * self.harmonics


def record_grid(
    spectrum: Spectrum, duration: float | None = None, dt: float | None = None
) -> RecordGrid:
    """A grid that resolves the crests of `spectrum` and the sums of its frequencies.

    `duration` and `dt` [s] follow from the mean zero-crossing period unless they are given.
    """
    period = spectrum.zero_crossing_period
    duration = duration or WAVES_PER_RECORD * period
    if duration < _FEWEST_WAVES * period:
        raise InputError(
            f"duration = {duration:g} s holds fewer than {_FEWEST_WAVES} waves of {period:.3g} s. "
            "Give a longer one, in seconds."
        )
    last_with_energy = np.flatnonzero(spectrum.density)[-1]
    highest = spectrum.omega[min(last_with_energy + 1, len(spectrum.omega) - 1)]
    # The sum of two waves reaches twice the highest frequency, which is rounded to a harmonic.
    longest_step = math.pi / (2 * (highest + 4 * math.pi / duration))
    if dt and dt > longest_step:
        raise InputError(
            f"dt = {dt:g} s is too long for waves of up to {highest / (2 * math.pi):.3g} Hz and "
            f"their harmonics. Give at most {0.995 * longest_step:.3g} s, or narrow the band."
        )
    needed = duration / (dt or min(longest_step, period / SAMPLES_PER_WAVE))
    if needed > _MOST_SAMPLES:
        raise InputError(
            f"a record would have {needed:.3g} samples, and the limit is {_MOST_SAMPLES:,}. "
            "Shorten duration, lengthen dt or narrow the band; more waves make more records."
        )
    samples = round(needed) if dt else scipy.fft.next_fast_len(math.ceil(needed), real=True)
    dt = dt or duration / samples

    spacing = 2 * math.pi / (samples * dt)
    harmonics = np.arange(1, math.ceil(highest / spacing) + 1)
    variance = spectrum.variance_between(spacing * np.append(0, harmonics + 0.5))
    variance[variance < _NEGLIGIBLE * variance.max()] = 0
    first, last = np.flatnonzero(variance)[[0, -1]]
    return RecordGrid(samples, dt, harmonics[first : last + 1], variance[first : last + 1])


class SeparableSum:
    """Bound waves in deep, long-crested seas: the kernels (k1 + k2)/4, -|k1 - k2|/4 separate."""

    def __init__(self, lowest: int, k: FloatArray) -> None:
        self._lowest, self._k = lowest, k

    def __call__(self, free: ComplexArray) -> ComplexArray:
        count = len(self._k)
        length = scipy.fft.next_fast_len(2 * count)  # Padded, so that sums do not alias.
        signal = scipy.fft.ifft(free, length, norm="forward")
        slope = scipy.fft.ifft(free * self._k, length, norm="forward")
        sums = scipy.fft.fft(signal * slope / 2, norm="forward")
        differences = -1j * scipy.fft.rfft((slope * signal.conj()).imag, norm="forward")

        bound = np.zeros((len(free), 2 * (self._lowest + count) - 1), dtype=complex)
        bound[:, 2 * self._lowest :] = sums[:, : 2 * count - 1]
        bound[:, 1:count] += differences[:, 1:count]
        return bound


class PairSum:
    """Bound waves for any depth and directions, from a table of every pair's kernel.

    The table has a row for each bound harmonic, along which both partners step by one, so a row
    is a dot product that vectorises.
    """

    def __init__(self, lowest: int, kx: FloatArray, ky: FloatArray, depth: float) -> None:
        count = len(kx)
        self._lowest, self._kx, self._ky, self._depth = lowest, kx, ky, depth
        total, gap = np.arange(2 * count - 1), np.arange(1, count)
        upper = (total + 1) // 2
        lengths = np.minimum(total, count - 1) - upper + 1
        self._sums = self._tabulate(upper, total - upper, lengths, sign=1)
        self._differences = self._tabulate(gap, 0 * gap, count - gap, sign=-1)

    def _tabulate(
        self, first: IntArray, second: IntArray, lengths: IntArray, sign: int
    ) -> tuple[FloatArray, IntArray, IntArray, IntArray]:
        """Rows that start at waves `first` and `second`; in a sum, the second steps downwards."""
        kx, ky = self._kx, self._ky
        offsets = np.append(0, np.cumsum(lengths))
        table = np.empty(offsets[-1], dtype=np.float32)
        cuts = np.searchsorted(offsets, np.arange(0, len(table), _PAIRS_AT_ONCE))
        for begin, end in pairwise([*cuts, len(lengths)]):
            row = np.repeat(np.arange(begin, end), lengths[begin:end])
            along = np.arange(offsets[begin], offsets[end]) - offsets[row]
            i, j = first[row] + along, second[row] - sign * along
            kernel = interaction(kx[i], ky[i], kx[j], ky[j], self._depth, sign).elevation
            table[offsets[begin] : offsets[end]] = np.where(i == j, kernel, 2 * kernel)
        return table, offsets, first, second if sign < 0 else len(kx) - 1 - second

    def __call__(self, free: ComplexArray) -> ComplexArray:
        count, parts = free.shape[1], _parts(free)
        bound = np.zeros((len(free), 2 * (self._lowest + count) - 1), dtype=complex)
        bound[:, 2 * self._lowest :] = _row_sums(*self._sums, parts, _parts(free[:, ::-1]))
        bound[:, 1:count] += _row_sums(*self._differences, parts, _parts(free.conj()))
        return bound


def _parts(values: ComplexArray) -> FloatArray:
    return np.ascontiguousarray(np.stack([values.real, values.imag], axis=1), dtype=np.float32)


@compiled(fastmath=True)
def _row_sums(
    table: FloatArray,
    offsets: IntArray,
    first: IntArray,
    second: IntArray,
    x: FloatArray,
    y: FloatArray,
) -> ComplexArray:
    """For each record and row, the sum over n of table[n] x[first + n] y[second + n]."""
    sums = np.empty((len(x), len(first)), dtype=np.complex64)
    for row in range(len(first)):
        kernel = table[offsets[row] : offsets[row + 1]]
        for record in range(len(x)):
            x_real, x_imag = x[record, 0, first[row] :], x[record, 1, first[row] :]
            y_real, y_imag = y[record, 0, second[row] :], y[record, 1, second[row] :]
            real = imag = np.float32(0)
            for n in range(len(kernel)):
                real += kernel[n] * (x_real[n] * y_real[n] - x_imag[n] * y_imag[n])
                imag += kernel[n] * (x_real[n] * y_imag[n] + x_imag[n] * y_real[n])
            sums[record, row] = complex(real, imag)
    return sums


def random_amplitudes(
    variance: FloatArray, seed: int, number: int, kind: Literal["gaussian", "fixed"]
) -> ComplexArray:
    """The complex amplitudes [m] of waves with these variances [m^2], in a seed's draw `number`."""
    random = np.random.default_rng(np.random.SeedSequence(seed, spawn_key=(number,)))
    normal = random.standard_normal(2 * len(variance)).view(complex)
    unit = normal if kind == "gaussian" else math.sqrt(2) * normal / np.abs(normal)
    return np.sqrt(variance) * unit


@dataclass(frozen=True, eq=False)
class RandomSea:
    """Numbered records, each of which depends on `seed` and its own number alone.

    Energy is spread as cos^(2 spread)(theta/2), or as in the `seaway` if there is one.
    "gaussian" amplitudes are complex Gaussian; "fixed" ones have random phases only, which
    understates the scatter between records.
    """

    grid: RecordGrid
    depth: float = math.inf
    spread: float = math.inf
    second_order: bool = True
    seed: int = 1
    amplitudes: Literal["gaussian", "fixed"] = "gaussian"
    seaway: Seaway | None = None
    current: Current = STILL

    @property
    def batch_size(self) -> int:
        """Records are made several at a time, which shares the transforms and the kernel table."""
        return min(max(2**20 // self.grid.samples, 1), 16)

    @cached_property
    def _wavenumbers(self) -> tuple[FloatArray, FloatArray]:
        # One direction a frequency. The golden ratio spreads them evenly in every narrow band.
        fraction = self.grid.harmonics * _GOLDEN_RATIO % 1
        if self.seaway:
            direction = self.seaway.directions(self.grid.omega, fraction)
        else:
            direction = direction_quantile(fraction, self.spread)
        following = speed_along(self.current, direction)
        k = shifted_wavenumber(self.grid.omega, self.depth, following)
        # The few that are blocked stay in the record, and are turned to cross the current.
        across = math.atan2(self.current[1], self.current[0]) + math.pi / 2
        turned = across + math.pi * (np.cos(direction - across) < 0)
        direction = np.where(np.isnan(k), turned, direction)
        k = np.where(np.isnan(k), wavenumber(self.grid.omega, self.depth), k)
        return k * np.cos(direction), k * np.sin(direction)

    @cached_property
    def _bound_sum(self) -> SeparableSum | PairSum:
        lowest, (kx, ky) = int(self.grid.harmonics[0]), self._wavenumbers
        if math.isinf(self.depth) and math.isinf(self.spread):
            return SeparableSum(lowest, np.hypot(kx, ky))
        return PairSum(lowest, kx, ky, self.depth)

    def _draw(self, record: int) -> ComplexArray:
        return random_amplitudes(self.grid.variance, self.seed, record, self.amplitudes)

    def components(self, record: int) -> Components:
        """The free waves of a record, which was taken at x = y = 0."""
        return Components(*self._wavenumbers, self._draw(record).conj(), self.depth, self.current)

    def records(self, batch: int, begin: int, end: int) -> tuple[int, FloatArray]:
        """The first number and the elevations [m] of a batch's records from `begin` up to `end`."""
        start = batch * self.batch_size
        first = max(begin, start)
        return first, self.batch(batch)[first - start : end - start]

    def batch(self, number: int) -> FloatArray:
        """The elevations [m] of `batch_size` records, from record `number` x `batch_size` on."""
        first = number * self.batch_size
        free = np.stack([self._draw(first + row) for row in range(self.batch_size)])
        modes = np.zeros((len(free), self.grid.samples // 2 + 1), dtype=complex)
        modes[:, self.grid.harmonics] = free / 2
        if self.second_order:
            bound = self._bound_sum(free)
            modes[:, : bound.shape[1]] += bound / 2
        return scipy.fft.irfft(modes, self.grid.samples, norm="forward")

    def record(self, number: int) -> FloatArray:
        """The elevations [m] of one record."""
        return self.batch(number // self.batch_size)[number % self.batch_size]

    def forecast_seconds(self, records: int) -> float:
        """The CPU time to draw that many records. It refuses a sea whose pairs would not fit."""
        grid, is_separable = self.grid, math.isinf(self.depth) and math.isinf(self.spread)
        paired = len(grid.harmonics) if self.second_order and not is_separable else 0
        if paired > _MOST_PAIRED_HARMONICS:
            raise InputError(
                f"a record of {grid.duration:.0f} s has {paired:,} components, and in finite depth "
                f"or with spreading the limit is {_MOST_PAIRED_HARMONICS:,}. Narrow the band, or "
                f"set duration below {grid.duration * _MOST_PAIRED_HARMONICS / paired:.0f} s."
            )
        pairs = paired**2 * (records * _PER_PAIR + _PER_KERNEL)
        return records * grid.samples * _PER_SAMPLE + pairs

    def warnings(self, spectrum: Spectrum, hm0: float, period: float, waves: int) -> list[str]:
        """Where the theory fails, for records of this `hm0` [m] and zero-crossing `period` [s]."""
        notes = []
        change = max(hm0 / spectrum.hm0, spectrum.zero_crossing_period / period) - 1
        # The second term allows for the scatter among short runs.
        if self.second_order and change > 0.08 + 3 / math.sqrt(waves):
            notes.append(
                f"Bound waves take Hm0 from {spectrum.hm0:.3g} to {hm0:.3g} m, and Tz from "
                f"{spectrum.zero_crossing_period:.3g} to {period:.3g} s, so they are not small, as "
                "theory assumes. Narrow the band to leave out the longest and shortest waves."
            )
        if spectrum.hm0 >= self.depth:
            notes.append(
                f"Hm0 = {spectrum.hm0:.3g} m is not below the depth of {self.depth:g} m, so no "
                "such sea can exist. Lengths are in metres."
            )
        if (steepness := sea_steepness(spectrum, self.depth)) > _STEEP:
            notes.append(
                f"Hm0 is {steepness:.3f} of the peak wavelength. Above 1/15 many waves would "
                "break, and these records do not."
            )
        ursell = ursell_number(spectrum.hm0, spectrum.mean_period, self.depth)
        if ursell > _SHALLOW_URSELL:
            notes.append(
                f"The Ursell number Hm0 / (k^2 d^3) is {ursell:.2g}. Above {_SHALLOW_URSELL} the "
                "water is too shallow for linear or second-order theory."
            )
        if (samples := spectrum.zero_crossing_period / self.grid.dt) < 16:
            notes.append(
                f"dt gives only {samples:.0f} samples a wave, which clips crests and misses small "
                "waves. Leave dt out, or shorten it."
            )
        return notes

    def expected_skewness(self) -> float:
        """The exact skewness of endlessly many second-order records with Gaussian amplitudes.

        The elevation is s.x + x.P x + y.Q y for standard normal x and y, and the cumulants of
        such forms are traces (Kac & Siegert 1947). The cost is cubic in the number of harmonics.
        """
        (kx, ky), s = self._wavenumbers, np.sqrt(self.grid.variance)
        total, difference = (
            interaction(kx[:, None], ky[:, None], kx, ky, self.depth, sign).elevation
            * np.outer(s, s)
            for sign in (1, -1)
        )
        p, q = np.add(difference, total), np.subtract(difference, total)
        variance = s @ s + 2 * np.sum(p * p + q * q)
        return float((6 * s @ p @ s + 8 * np.sum(p @ p * p + q @ q * q)) / variance**1.5)


@dataclass(frozen=True, eq=False)
class LatticeSea:
    """Numbered realisations, each of which depends on `seed` and its own number alone.

    Modes are `k_step` [rad/m] apart in x and y, and reach `highest_ky` either way across.
    """

    seaway: Seaway
    depth: float
    k_step: FloatArray
    highest_ky: float
    seed: int
    amplitudes: Literal["gaussian", "fixed"]
    current: Current = STILL

    @cached_property
    def modes(self) -> tuple[FloatArray, FloatArray, FloatArray]:
        """kx, ky and the variance [m^2] of each."""
        return self.seaway.on_lattice(self.k_step, self.depth, self.highest_ky, self.current)

    def components(self, realisation: int) -> Components:
        kx, ky, variance = self.modes
        amplitude = random_amplitudes(variance, self.seed, realisation, self.amplitudes)
        return Components(kx, ky, amplitude, self.depth, self.current)


def sea_steepness(spectrum: Spectrum, depth: float) -> float:
    """Hm0 over the wavelength of the spectrum's peak, in water of this `depth` [m]."""
    return spectrum.hm0 * float(wavenumber(spectrum.peak_omega, depth)) / math.tau


def unblocked(seaway: Seaway, depth: float, current: Current) -> tuple[Seaway, list[str]]:
    """The sea without the waves that a `current` [m/s] blocks, at the same Hm0, and any warning."""
    parcels, notes = seaway.parcels, []
    following = speed_along(current, parcels.theta)
    lost = blocked_share(parcels.omega, depth, following, parcels.share, _MOST_BLOCKED)
    if lost > _MOST_BLOCKED / 20:
        notes.append(
            f"The current blocks the shortest waves against it. Their {lost:.1%} of the variance "
            "is shared among the other waves."
        )
    top = highest_unblocked(depth, float(speed_along(current, seaway.direction)))
    return seaway.within(0, top).scaled_to(seaway.spectrum.hm0), notes
