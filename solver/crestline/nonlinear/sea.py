"""A random sea in a periodic box: its band, grid, gauges, duration, resolution and start."""

import math
from dataclasses import dataclass, replace
from functools import cached_property, partial
from typing import Literal

import numpy as np

from crestline.errors import InputError
from crestline.nonlinear.domain import Box, Resolution
from crestline.nonlinear.numerics import ACCURACIES, GridLevels, Scales
from crestline.nonlinear.problem import Start
from crestline.nonlinear.readings import Onset
from crestline.nonlinear.start.second_order import sea_state
from crestline.nonlinear.start.shallow import sound_start
from crestline.parallel.grid import KEPT_FRACTION, Grid, fast_size
from crestline.stats.random.ensemble import Survey
from crestline.stats.random.random_sea import SAMPLES_PER_WAVE, LatticeSea
from crestline.stats.records.crossings import Crossing
from crestline.waves.box import Box as Extent
from crestline.waves.components import Components
from crestline.waves.dispersion import (
    Current,
    angular_frequency,
    highest_unblocked,
    in_axes,
    wavenumber_on_current,
)
from crestline.waves.seaway import Seaway
from crestline.waves.spectra import Spectrum

MOST_REALISATIONS = 100_000
# Free waves stay below this share of the grid's highest wavenumber, out of the filter's reach.
_FREE_SHARE = 0.55
# The share of the variance that the grid may leave out of long- and of short-crested seas.
_LEFT_OUT = {"standard": (0.02, 0.04), "fine": (0.01, 0.02)}
# The grid's highest wavenumber, in multiples of the peak's: the least by default, and its limits.
_FEWEST_HARMONICS = {"standard": 8, "fine": 12}
_MOST_HARMONICS, _BAREST_HARMONICS = 48, 4
# HOS and the series fail when k_max x elevation range (about 10 sigma) is much above 12.
_HIGHEST_K_SIGMA = 1.0
# Layers can hold any band. The default band is cut at each of these multiples of the peak
# frequency in turn, until a realisation costs less than `_AFFORDABLE` CPU seconds. A band that the
# user chose is kept, up to `_HIGHEST_TOP`.
_USUAL_TOPS, _AFFORDABLE, _HIGHEST_TOP = (5.0, 4.5, 4.0, 3.5, 3.0), 18.0, 7.0
_USUAL_PERIODS, _FEWEST_PERIODS = 100, 20
_MOST_GAUGES = 4096
_SPARE_WAVES = 1.08

# A sea runs ten times as long as a group, so even a gentle one needs shorter steps.
_STEPS_A_PERIOD = {"standard": 11, "fine": 16}
# A steep sea's own losses dwarf the errors of its steps, but a gentle sea must keep its energy. So
# below this k Hm0 the step tolerance falls as its fourth power, down to this share of the usual.
_STEEPEST, _TIGHTEST = 0.25, 0.03
# Over hundreds of periods, a group's filter would drain even a sea that needs none.
_WEAKEST_FILTER = 1 / 16
# The share of the energy that may go unexplained before a realisation counts as diverged.
_ENERGY_TOLERANCE = 0.05

# For the forecast: the k_max x sigma from which the exact model takes layers, and the CPU seconds
# for a step and for each point in it, in a plane and on a line.
_LAYERED_K_SIGMA = 0.6
_PER_STEP, _PER_POINT = 2e-4, (2.8e-7, 6.5e-7)
_PER_LAYERED_STEP, _PER_LAYERED_POINT = 6e-4, (7.5e-7, 9.7e-7)


@dataclass(frozen=True, eq=False)
class SeaRequest:
    """The sea to simulate, and how much of it. What is None is chosen by `lay_out_sea`.

    It is to hold this many `waves`, unless the number of `realisations` is given. `box` is in peak
    wavelengths, and all else in SI units. A sea that `has_own_band` is not trimmed to save time.
    """

    seaway: Seaway
    depth: float
    current: Current
    model: str
    order: int
    accuracy: str
    potential: Literal["auto", "series", "layers"]
    breaking_slope: float | None
    has_own_band: bool
    seed: int
    amplitudes: Literal["gaussian", "fixed"]
    crossing: Crossing
    waves: int
    realisations: int | None
    box: tuple[float, float] | float | None
    points: tuple[int, int] | int | None
    duration: float | None
    dt: float | None

    @property
    def may_use_layers(self) -> bool:
        return self.model == "fourier" and self.potential != "series"

    @property
    def own_current(self) -> Current:
        """The current [m/s] along the sea's mean direction, and across it."""
        return in_axes(self.current, self.seaway.direction)

    @property
    def least_waves(self) -> int:
        return 0 if self.realisations else self.waves


@dataclass(frozen=True, eq=False)
class SeaLayout:
    """How each realisation of a sea is simulated and gauged. Its x axis follows the waves."""

    request: SeaRequest
    spectrum: Spectrum  # What the grid holds of the one asked for, scaled back to the same Hm0.
    variance_cut: float  # The share of the variance that lay above the grid's band.
    peak_k: float  # rad/m
    grid: Grid
    gauges: tuple[int, int]
    samples: int
    dt: float  # s

    @property
    def duration(self) -> float:
        return (self.samples - 1) * self.dt

    @property
    def wavelength(self) -> float:
        return math.tau / self.peak_k

    @property
    def realisations(self) -> int:
        """How many are planned at first. More follow if these hold too few waves."""
        return max(self.request.realisations or 1, self.realisations_for(self.request.least_waves))

    def realisations_for(self, waves: int) -> int:
        each = math.prod(self.gauges) * (self.duration / self.spectrum.zero_crossing_period - 1)
        return math.ceil(waves / each)

    @cached_property
    def box(self) -> Box:
        request, grid = self.request, self.grid
        extent = Extent((0.0, 0.0), grid.box, request.seaway.direction, line=grid.rows == 1)
        return Box.around(extent, request.depth, current=request.current)

    @cached_property
    def sea(self) -> LatticeSea:
        """What draws each realisation's free waves, on the grid's wavenumbers."""
        request, grid = self.request, self.grid
        highest_ky = _FREE_SHARE * grid.k_max[1] if grid.rows > 1 else 0.0
        seaway = request.seaway.turned(-request.seaway.direction).within(0, self.spectrum.omega[-1])
        return LatticeSea(
            seaway.scaled_to(self.spectrum.hm0),
            request.depth,
            grid.k_step,
            highest_ky,
            request.seed,
            request.amplitudes,
            request.own_current,
        )

    def start(self, number: int) -> tuple[Start, Resolution]:
        """The state of one realisation at t = 0, with its bound waves, and how finely to run it."""
        waves = self.sea.components(number)
        resolution = self._resolution(waves)
        state = partial(sea_state, waves, self.spectrum.peak_period)
        return sound_start(state, waves, 0.0, self.box, resolution), resolution

    def _resolution(self, waves: Components) -> Resolution:
        request, grid = self.request, self.grid
        steepness = min(max(self.peak_k * self.spectrum.hm0, 1e-3), _STEEPEST)
        scales = replace(Scales.of(waves), period=self.spectrum.peak_period, steepness=steepness)
        usual = ACCURACIES[request.accuracy]
        numerics = replace(
            usual,
            step_tolerance=usual.step_tolerance * max((steepness / _STEEPEST) ** 4, _TIGHTEST),
            steps_a_period=_STEPS_A_PERIOD[request.accuracy],
            hos_order=request.order if request.model == "hos" else None,
            points=grid.points,
            potential=request.potential,
        )
        grids = GridLevels.for_waves(grid.box, False, scales, numerics)
        harmonics = grid.k_max[0] / self.peak_k if request.may_use_layers else 0.0
        onset = Onset.of(request.breaking_slope, harmonics)
        return Resolution(
            scales, numerics, grids, onset, self.wavelength, _WEAKEST_FILTER, _ENERGY_TOLERANCE
        )

    @cached_property
    def survey(self) -> Survey:
        spectrum, request = self.spectrum, self.request
        near = spectrum.peak_omega * np.array([0.99, 1.01])
        below, above = wavenumber_on_current(near, request.depth, request.own_current[0])
        crossing_time = self.grid.box[0] * (above - below) / (0.02 * spectrum.peak_omega)
        scales = spectrum.sigma, spectrum.peak_period, crossing_time
        return Survey(self.gauges, self.samples, self.dt, *scales, request.crossing)

    @property
    def k_sigma(self) -> float:
        """k_max x sigma, which says how hard the potential is to find on this grid."""
        return self.grid.k_max[0] * self.spectrum.sigma

    @property
    def _is_layered(self) -> bool:
        needs_layers = self.k_sigma > _LAYERED_K_SIGMA or self.request.potential == "layers"
        return self.request.may_use_layers and needs_layers

    @property
    def steps_a_period(self) -> float:
        """A forecast of the steps in a peak period."""
        extra = 20 * self.k_sigma if self._is_layered else 16 * min(max(self.k_sigma - 0.7, 0), 1)
        return (11 + extra) * (1 + (self.request.accuracy == "fine"))

    @property
    def seconds_each(self) -> float:
        """A forecast of one realisation's CPU time."""
        request, is_line = self.request, self.request.seaway.is_line
        steps = self.steps_a_period * self.duration / self.spectrum.peak_period
        load = math.prod(self.grid.points) * (1 + (request.accuracy == "fine"))
        if self._is_layered:
            return steps * (_PER_LAYERED_STEP + _PER_LAYERED_POINT[is_line] * load)
        work = (request.order / 5) ** 0.7 if request.model == "hos" else 1 + 2 * self.k_sigma
        return steps * work * (_PER_STEP + _PER_POINT[is_line] * load)


def lay_out_sea(request: SeaRequest) -> SeaLayout:
    """Choose what the `request` leaves open."""
    if not request.may_use_layers or request.points:
        return _lay_out(request, 0.0)
    if request.has_own_band:
        return _lay_out(request, _HIGHEST_TOP)
    for top in _USUAL_TOPS:
        if (layout := _lay_out(request, top)).seconds_each < _AFFORDABLE:
            break
    return layout


def _lay_out(request: SeaRequest, band_top: float) -> SeaLayout:
    """The layout on a grid that holds the sea up to at least `band_top` peak frequencies."""
    asked = request.seaway.spectrum
    following = request.own_current[0]
    peak_k = float(wavenumber_on_current(asked.peak_omega, request.depth, following))
    box = _box(request)
    lengths = (box[0] * 2 * math.pi / peak_k, box[1] * 2 * math.pi / peak_k)
    grid = Grid(lengths, _points(request, peak_k, lengths, band_top))
    k = np.linspace(0, _FREE_SHARE * grid.k_max[0], 1001)
    spectrum = asked.within(0, float(np.max(angular_frequency(k, request.depth) + k * following)))
    cut = max(0.0, 1 - spectrum.moment(0) / asked.moment(0))
    spectrum = spectrum.scaled_to(asked.hm0)

    gauges = _gauges(request, box)
    duration = _duration(request, spectrum, math.prod(gauges))
    dt = request.dt or spectrum.zero_crossing_period / SAMPLES_PER_WAVE
    if dt > (longest := spectrum.zero_crossing_period / 8):
        raise InputError(
            f"dt = {dt:g} s is too long to show these waves. Give at most {0.995 * longest:.3g} s."
        )
    intervals = round(duration / dt) if request.dt else math.ceil(duration / dt)
    dt = request.dt or duration / intervals
    layout = SeaLayout(request, spectrum, cut, peak_k, grid, gauges, intervals + 1, dt)
    if layout.realisations > MOST_REALISATIONS:
        raise InputError(
            f"it would take {layout.realisations:,} realisations, and the limit is "
            f"{MOST_REALISATIONS:,}. Ask for fewer waves, or give a larger box or duration."
        )
    return layout


def _crest_length(spread: float) -> float:
    """The gauges' spacing along the crests, in peak wavelengths. Narrow spreading widens it."""
    return float(np.clip(round(math.sqrt(spread / 20)), 1, 4))


def _box(request: SeaRequest) -> tuple[float, float]:
    """The box's sides, in peak wavelengths. A request for few waves gets a small box."""
    is_line = request.seaway.is_line
    if request.box:
        along, across = (
            request.box if isinstance(request.box, tuple) else (request.box, request.box)
        )
        return along, 1.0 if is_line else across
    if is_line:
        return 64 if request.waves < 50_000 else 128 if request.waves < 250_000 else 256, 1.0
    side = 8 if request.waves < 50_000 else 16
    return side, side * _crest_length(request.seaway.spread)


def _points(
    request: SeaRequest, peak_k: float, lengths: tuple[float, float], band_top: float
) -> tuple[int, int]:
    """The points along x and y, for a box of these `lengths` [m]."""
    asked, is_line = request.seaway.spectrum, request.seaway.is_line
    # The ellipse of modes is as narrow as the spreading allows.
    widest = min(request.seaway.widest_angle, math.pi / 2)
    points_a_k = np.multiply(lengths, [1, max(math.sin(widest), 0.3)]) / (KEPT_FRACTION * math.pi)
    if request.points:
        nx, ny = (
            request.points
            if isinstance(request.points, tuple)
            else (request.points, request.points)
        )
        least = np.ceil(_BAREST_HARMONICS * peak_k * points_a_k).astype(int)[: 2 - is_line]
        if any(given < needed for given, needed in zip((nx, ny), least, strict=False)):
            raise InputError(
                f"points = {[nx, ny][: 2 - is_line]} cannot hold the peak's harmonics in this box. "
                f"Give at least {least.tolist()}, or leave it out."
            )
        return nx, 1 if is_line else ny
    omega, variance = asked.lines(4000)
    above = 1 - np.cumsum(variance) / variance.sum()
    top = omega[np.argmax(above <= _LEFT_OUT[request.accuracy][not is_line])]
    k_max = _highest_k(request, top)
    k_max = max(k_max, _FEWEST_HARMONICS[request.accuracy] * peak_k)
    k_max = min(k_max, _MOST_HARMONICS * peak_k, _HIGHEST_K_SIGMA / asked.sigma)
    if band_top:
        k_max = max(k_max, _highest_k(request, min(band_top * asked.peak_omega, asked.omega[-1])))
    nx, ny = max(k_max, _BAREST_HARMONICS * peak_k) * points_a_k
    return fast_size(nx), 1 if is_line else fast_size(ny)


def _highest_k(request: SeaRequest, omega: float) -> float:
    """The highest wavenumber [rad/m] of a grid that holds free waves up to `omega` [rad/s]."""
    following = request.own_current[0]
    omega = min(omega, 0.98 * highest_unblocked(request.depth, following))
    return float(wavenumber_on_current(omega, request.depth, following)) / _FREE_SHARE


def _gauges(request: SeaRequest, box: tuple[float, float]) -> tuple[int, int]:
    """The gauges along x and y: a peak wavelength and a crest length apart, up to a limit."""
    if request.seaway.is_line:
        return min(round(box[0]), _MOST_GAUGES), 1
    along, across = box[0], box[1] / _crest_length(request.seaway.spread)
    thinning = max(1.0, math.sqrt(along * across / _MOST_GAUGES))
    return max(1, round(along / thinning)), max(1, round(across / thinning))


def _duration(request: SeaRequest, spectrum: Spectrum, gauges: int) -> float:
    """A realisation's duration [s]: the usual one, unless a shorter one holds all the waves."""
    peak, mean = spectrum.peak_period, spectrum.zero_crossing_period
    if request.duration and request.duration < 4.999 * peak:
        raise InputError(
            f"duration = {request.duration:g} s is under 5 peak periods of {peak:.3g} s. Give a "
            "longer one, in seconds."
        )
    enough = (
        math.inf if request.realisations else (_SPARE_WAVES * request.waves / gauges + 1) * mean
    )
    return request.duration or float(np.clip(enough, _FEWEST_PERIODS * peak, _USUAL_PERIODS * peak))
