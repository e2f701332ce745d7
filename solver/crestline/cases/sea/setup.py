"""A simulated sea's band, box, grid, gauges and duration, and what they will cost."""

import math
from dataclasses import dataclass

import numpy as np

from crestline.cases.case import Cost
from crestline.cases.sea.keys import SeaKeys
from crestline.errors import InputError
from crestline.parallel.grid import KEPT_FRACTION, Grid, fast_size
from crestline.stats.random.ensemble import Survey
from crestline.stats.random.random_sea import SAMPLES_PER_WAVE
from crestline.waves.dispersion import angular_frequency, highest_unblocked, wavenumber_on_current
from crestline.waves.spectra import Spectrum

# Free waves stay below this share of the grid's highest wavenumber, out of the filter's reach.
FREE_SHARE = 0.55
MOST_REALISATIONS = 100_000
# An event is kept for so many peak periods before its crest, and as many after.
EVENT_PERIODS = 1.2
# So many of the waves that a structure's screen ranks highest are loaded exactly.
LOAD_EVENTS = 6
# The variance that the grid may leave out of long- and of short-crested seas.
_LEFT_OUT = {"standard": (0.02, 0.04), "fine": (0.01, 0.02)}
_FEWEST_HARMONICS = {"standard": 8, "fine": 12}  # of the peak wavenumber
_MOST_HARMONICS, _BAREST_HARMONICS = 48, 4
# HOS and the series fail when k_max x elevation range (about 10 sigma) is much above 12.
_HIGHEST_K_SIGMA = 1.0
# Layers hold any band. The usual one is trimmed to each of these peak frequencies in turn,
# until a realisation costs under so many CPU seconds; any other is kept, to a limit.
_USUAL_TOPS, _AFFORDABLE, _HIGHEST_TOP = (5.0, 4.5, 4.0, 3.5, 3.0), 18.0, 7.0
_USUAL_PERIODS, _FEWEST_PERIODS = 100, 20
_MOST_GAUGES = 4096
_SPARE_WAVES = 1.08

# From this k_max x sigma, the exact model takes layers.
_LAYERED_K_SIGMA = 0.6
# CPU seconds for a step, and for a point in it in a plane and on a line; bytes for a point.
_PER_STEP, _PER_POINT = 2e-4, (2.8e-7, 6.5e-7)
_PER_LAYERED_STEP, _PER_LAYERED_POINT = 6e-4, (7.5e-7, 9.7e-7)
_BYTES_A_POINT = {"hos": 700, "fourier": 1100}


@dataclass(frozen=True, eq=False)
class SeaSetup:
    """`spectrum` is what the grid holds of the one asked for, scaled back to the same Hm0."""

    case: SeaKeys
    spectrum: Spectrum
    variance_cut: float  # the share of the variance that lay above the grid's band
    peak_k: float  # rad/m
    grid: Grid
    gauges: tuple[int, int]
    samples: int
    dt: float  # s

    @property
    def duration(self) -> float:
        return (self.samples - 1) * self.dt

    def realisations_for(self, waves: int) -> int:
        each = math.prod(self.gauges) * (self.duration / self.spectrum.zero_crossing_period - 1)
        return math.ceil(waves / each)

    @property
    def realisations(self) -> int:
        """Those planned at first. More follow if they hold too few waves."""
        return max(self.case.realisations or 1, self.realisations_for(self.case.least_waves))

    def survey(self) -> Survey:
        spectrum, case = self.spectrum, self.case
        near = spectrum.peak_omega * np.array([0.99, 1.01])
        below, above = wavenumber_on_current(near, case.depth, case.own_current[0])
        crossing_time = self.grid.box[0] * (above - below) / (0.02 * spectrum.peak_omega)
        scales = spectrum.sigma, spectrum.peak_period, crossing_time
        return Survey(self.gauges, self.samples, self.dt, *scales, case.crossing)

    @property
    def _is_layered(self) -> bool:
        case, height = self.case, self.grid.k_max[0] * self.spectrum.sigma
        return case.may_use_layers and (height > _LAYERED_K_SIGMA or case.potential == "layers")

    @property
    def _steps(self) -> float:
        """The forecast of one realisation's."""
        height = self.grid.k_max[0] * self.spectrum.sigma
        a_period = 11 + (
            20 * height if self._is_layered else 16 * float(np.clip(height - 0.7, 0, 1))
        )
        periods = self.duration / self.spectrum.peak_period
        return periods * a_period * (1 + (self.case.accuracy == "fine"))

    @property
    def seconds_each(self) -> float:
        """The forecast of one realisation's CPU time."""
        case, height = self.case, self.grid.k_max[0] * self.spectrum.sigma
        load = math.prod(self.grid.points) * (1 + (case.accuracy == "fine"))
        is_line = case.seaway.is_line
        if self._is_layered:
            return self._steps * (_PER_LAYERED_STEP + _PER_LAYERED_POINT[is_line] * load)
        work = (case.order / 5) ** 0.7 if case.model == "hos" else 1 + 2 * height
        return self._steps * work * (_PER_STEP + _PER_POINT[is_line] * load)

    def cost(self) -> Cost:
        case, points = self.case, math.prod(self.grid.points)
        fine, seconds, steps = case.accuracy == "fine", self.seconds_each, self._steps
        records = 4 * self.samples * math.prod(self.gauges)
        kept = self.realisations * (1e4 + 2 * records * (case.keep == "hdf5"))
        frames = 2 * EVENT_PERIODS * steps * self.spectrum.peak_period / self.duration
        events = case.event_count + LOAD_EVENTS * len(case.structure or ())
        kept += events * frames * points * 12 * (1 + fine)
        return Cost(
            0.1 + self.realisations * seconds,
            points * _BYTES_A_POINT[case.model] * (1 + fine) + 4 * records + kept,
        )


def set_up_sea(case: SeaKeys, asked: Spectrum) -> SeaSetup:
    if not case.may_use_layers or case.points:
        return _set_up(case, asked, 0.0)
    if any(keys.has_own_band for keys in case.systems or [case]):
        return _set_up(case, asked, _HIGHEST_TOP)
    for top in _USUAL_TOPS:
        if (setup := _set_up(case, asked, top)).seconds_each < _AFFORDABLE:
            break
    return setup


def _set_up(case: SeaKeys, asked: Spectrum, band_top: float) -> SeaSetup:
    """On a grid that holds the sea up to `band_top` peak frequencies, at the least."""
    following = case.own_current[0]
    peak_k = float(wavenumber_on_current(asked.peak_omega, case.depth, following))
    box = _box(case)
    lengths = (box[0] * 2 * math.pi / peak_k, box[1] * 2 * math.pi / peak_k)
    grid = Grid(lengths, _points(case, asked, peak_k, lengths, band_top))
    k = np.linspace(0, FREE_SHARE * grid.k_max[0], 1001)
    spectrum = asked.within(0, float(np.max(angular_frequency(k, case.depth) + k * following)))
    cut = max(0.0, 1 - spectrum.moment(0) / asked.moment(0))
    spectrum = spectrum.scaled_to(asked.hm0)

    gauges = _gauges(case, box)
    duration = _duration(case, spectrum, math.prod(gauges))
    dt = case.dt or spectrum.zero_crossing_period / SAMPLES_PER_WAVE
    if dt > (longest := spectrum.zero_crossing_period / 8):
        raise InputError(
            f"dt = {dt:g} s is too long to show these waves. Give at most {0.995 * longest:.3g} s."
        )
    intervals = round(duration / dt) if case.dt else math.ceil(duration / dt)
    dt = case.dt or duration / intervals
    setup = SeaSetup(case, spectrum, cut, peak_k, grid, gauges, intervals + 1, dt)
    if setup.realisations > MOST_REALISATIONS:
        raise InputError(
            f"it would take {setup.realisations:,} realisations, and the limit is "
            f"{MOST_REALISATIONS:,}. Ask for fewer waves, or give a larger box or duration."
        )
    return setup


def _crest_length(spread: float) -> float:
    """Gauges' distance across, in peak wavelengths: more where the spreading is narrow."""
    return float(np.clip(round(math.sqrt(spread / 20)), 1, 4))


def _box(case: SeaKeys) -> tuple[float, float]:
    """In peak wavelengths. Small jobs get small boxes."""
    is_line = case.seaway.is_line
    if case.box:
        along, across = case.box if isinstance(case.box, tuple) else (case.box, case.box)
        return along, 1.0 if is_line else across
    if is_line:
        return 64 if case.waves < 50_000 else 128 if case.waves < 250_000 else 256, 1.0
    side = 8 if case.waves < 50_000 else 16
    return side, side * _crest_length(case.seaway.spread)


def _points(
    case: SeaKeys, asked: Spectrum, peak_k: float, lengths: tuple[float, float], band_top: float
) -> tuple[int, int]:
    is_line = case.seaway.is_line
    # The ellipse of modes is as narrow as the spreading allows.
    widest = min(case.seaway.widest_angle, math.pi / 2)
    points_a_k = np.multiply(lengths, [1, max(math.sin(widest), 0.3)]) / (KEPT_FRACTION * math.pi)
    if case.points:
        nx, ny = case.points if isinstance(case.points, tuple) else (case.points, case.points)
        least = np.ceil(_BAREST_HARMONICS * peak_k * points_a_k).astype(int)[: 2 - is_line]
        if any(given < needed for given, needed in zip((nx, ny), least, strict=False)):
            raise InputError(
                f"points = {[nx, ny][: 2 - is_line]} cannot hold the peak's harmonics in this box. "
                f"Give at least {least.tolist()}, or leave it out."
            )
        return nx, 1 if is_line else ny
    omega, variance = asked.lines(4000)
    above = 1 - np.cumsum(variance) / variance.sum()
    top = omega[np.argmax(above <= _LEFT_OUT[case.accuracy][not is_line])]
    k_max = _highest_k(case, top)
    k_max = max(k_max, _FEWEST_HARMONICS[case.accuracy] * peak_k)
    k_max = min(k_max, _MOST_HARMONICS * peak_k, _HIGHEST_K_SIGMA / asked.sigma)
    if band_top:
        k_max = max(k_max, _highest_k(case, min(band_top * asked.peak_omega, asked.omega[-1])))
    nx, ny = max(k_max, _BAREST_HARMONICS * peak_k) * points_a_k
    return fast_size(nx), 1 if is_line else fast_size(ny)


def _highest_k(case: SeaKeys, omega: float) -> float:
    """Of a grid [rad/m] that holds free waves up to `omega` [rad/s]."""
    following = case.own_current[0]
    omega = min(omega, 0.98 * highest_unblocked(case.depth, following))
    return float(wavenumber_on_current(omega, case.depth, following)) / FREE_SHARE


def _gauges(case: SeaKeys, box: tuple[float, float]) -> tuple[int, int]:
    """One a peak wavelength and a crest length, or fewer in a very large box."""
    if case.seaway.is_line:
        return min(round(box[0]), _MOST_GAUGES), 1
    along, across = box[0], box[1] / _crest_length(case.seaway.spread)
    thinning = max(1.0, math.sqrt(along * across / _MOST_GAUGES))
    return max(1, round(along / thinning)), max(1, round(across / thinning))


def _duration(case: SeaKeys, spectrum: Spectrum, gauges: int) -> float:
    """In s: the usual one, unless one shorter realisation holds the waves asked for."""
    peak, mean = spectrum.peak_period, spectrum.zero_crossing_period
    if case.duration and case.duration < 4.999 * peak:
        raise InputError(
            f"duration = {case.duration:g} s is under 5 peak periods of {peak:.3g} s. Give a "
            "longer one, in seconds."
        )
    enough = math.inf if case.realisations else (_SPARE_WAVES * case.waves / gauges + 1) * mean
    return case.duration or float(np.clip(enough, _FEWEST_PERIODS * peak, _USUAL_PERIODS * peak))
