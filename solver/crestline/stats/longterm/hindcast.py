"""The hindcast of a series of sea states: its largest waves, its storms and its design wave.

The blind prediction uses only Hs and the periods. The fitted one is Khan et al.'s method, which
draws one random record for each peak enhancement gamma and keeps the one nearest to the observed
Hmax. The largest wave of a record scatters by 9 %, far more than gamma moves it, so that fit picks
a lucky record and says little of the spectrum.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import cache, cached_property, lru_cache
from typing import Any

import numpy as np
import scipy.fft

from crestline.arrays import BoolArray, ComplexArray, FloatArray
from crestline.caches import compiled
from crestline.errors import CrestlineError
from crestline.parallel.team import Team
from crestline.stats.longterm.largest import INTERVAL, WaveLaws, crest_laws, height_laws
from crestline.stats.longterm.sea_states import HOUR, SeaStates, Storm, find_storms, iso, scores
from crestline.stats.records.crossings import extreme_at, find_waves
from crestline.waves.components import Components
from crestline.waves.dispersion import wavenumber
from crestline.waves.linear import LinearField
from crestline.waves.spectra import Spectrum, goda
from crestline.waves.steady import SteadyWave
from crestline.waves.wave_limits import suitable_theory

COARSE, FINE = 0.1, 0.01  # steps of gamma
SAMPLES_PER_PEAK_PERIOD = 12
_HIGHEST = 4  # times the peak frequency; above it lies under 0.5 % of the variance
_PHASORS = np.exp(2j * np.pi * np.arange(256) / 256).astype(np.complex64)  # one for each byte
_GAMMAS_AT_ONCE = 46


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


@dataclass(frozen=True, eq=False)
class DesignWave:
    """A design wave, as a regular wave and within an irregular record.

    `regular` has its crest at t = 0, and is None if the wave would break. `irregular` is the fitted
    linear record, stretched by Wheeler's method. Its largest wave has its crest at x = 0 and
    `crest_time` [s].
    """

    height: float
    period: float
    regular: SteadyWave | None
    irregular: LinearField
    gamma: float
    irregular_height: float
    crest_time: float

    def irregular_figures(self) -> dict[str, float]:
        crest = float(self.irregular.elevation(0, 0, self.crest_time))
        return {
            "gamma": self.gamma,
            "height_m": self.irregular_height,
            "crest_m": crest,
            "crest_velocity_m_s": float(self.irregular.velocity(0, 0, crest, self.crest_time)[0]),
        }


@dataclass(frozen=True, eq=False)
class Experiment:
    """Sea states that each last `duration` [s] in `depth` [m], and their random records."""

    seas: SeaStates
    duration: float
    depth: float
    seed: int
    is_fine: BoolArray  # the rows whose gamma goes in fine steps

    def trials(self, row: int) -> Trials:
        seas, step = self.seas, FINE if self.is_fine[row] else COARSE
        return Trials(seas.hm0[row], seas.tp[row], self.duration, step, self.seed, seas.time[row])

    def fit(
        self, observed: FloatArray, team: Team, progress: Callable[[float], None]
    ) -> FloatArray:
        """Gamma and the fitted Hmax [m], as two rows; NaN where no Hmax was `observed`."""
        mine = np.flatnonzero(np.isfinite(observed))[team.rank :: team.size]
        fits = np.zeros((2, len(observed)))
        for done, row in enumerate(mine, start=1):
            fits[:, row] = self.trials(row).nearest(observed[row])
            progress(done / len(mine))
        # Each row is zero on all ranks but one, so the sum is exact.
        return np.where(np.isfinite(observed), team.sum(fits), np.nan)

    @cached_property
    def laws(self) -> dict[str, WaveLaws]:
        return {"hmax": height_laws(self.seas), "crest": crest_laws(self.seas, self.depth)}

    @cached_property
    def blind(self) -> dict[str, FloatArray]:
        """Each row's largest height and crest [m], under names such as hmax_median_m."""
        return {
            f"{quantity}_{name}_m": laws.largest(self.duration, probability)
            for quantity, laws in self.laws.items()
            for name, probability in INTERVAL.items()
        }

    def combined(self, rows: slice) -> dict[str, float]:
        """The largest height and crest [m] over all the time that `rows` stand for."""
        return {
            f"{quantity}_{name}_m": laws[rows].largest_of_all(self.seas.lasts[rows], probability)
            for quantity, laws in self.laws.items()
            for name, probability in INTERVAL.items()
        }


@dataclass(frozen=True, eq=False)
class SeriesHindcast:
    """An experiment with the `observed` Hmax [m], and the `gamma` and Hmax `fitted` to that."""

    experiment: Experiment
    observed: FloatArray
    gamma: FloatArray
    fitted: FloatArray

    @property
    def is_scored(self) -> bool:
        return bool(np.isfinite(self.observed).any())

    @cached_property
    def storms(self) -> list[Storm]:
        return find_storms(self.experiment.seas)

    @cached_property
    def whole_series(self) -> dict[str, float]:
        return self.experiment.combined(slice(None))

    @cached_property
    def design_row(self) -> int:
        """The row of the largest observed wave, or else the likeliest to hold the largest."""
        if self.is_scored:
            return int(np.nanargmax(self.observed))
        laws, lasts = self.experiment.laws["hmax"], self.experiment.seas.lasts
        return int(np.argmin(laws.log_below(self.whole_series["hmax_median_m"], lasts)))

    @cached_property
    def design(self) -> DesignWave:
        row = self.design_row
        height = self.observed[row] if self.is_scored else self.whole_series["hmax_median_m"]
        return design_wave(float(height), self.experiment.trials(row), self.experiment.depth)

    def columns(self) -> dict[str, Any]:
        """Every row's values, by name."""
        seas = self.experiment.seas
        given = {"time": iso(seas.time), "hs_m": seas.hs, "tp_s": seas.tp, "tz_s": seas.tz}
        fitted = {
            "observed_hmax_m": self.observed,
            "fitted_gamma": self.gamma,
            "fitted_hmax_m": self.fitted,
        }
        return given | fitted | {f"blind_{name}": v for name, v in self.experiment.blind.items()}

    def figures(self) -> dict[str, Any]:
        seas, design = self.experiment.seas, self.design
        return {
            "start": iso(seas.time[0]),
            "end": iso(seas.time[-1]),
            "hours_covered": float(seas.lasts.sum() / HOUR),
            "hs_max_m": float(seas.hs.max()),
            "hs_max_time": iso(seas.time[seas.hs.argmax()]),
            "hmax_max_m": float(np.fmax.reduce(self.observed)),
            "duration_s": self.experiment.duration,
            "depth_m": self.experiment.depth,
            "seed": self.experiment.seed,
            "fitted": self._fitted_scores(),
            "blind": self._blind_scores() | {"series": self.whole_series},
            "storms": [self._storm_figures(storm) for storm in self.storms],
            "design_wave": {
                "time": iso(seas.time[self.design_row]),
                "basis": "largest observed" if self.is_scored else "blind median of the series",
                "height_m": design.height,
                "period_s": design.period,
                "regular": design.regular.summary() if design.regular else None,
                "irregular": design.irregular_figures(),
            },
        }

    def _fitted_scores(self) -> dict[str, Any] | None:
        if not self.is_scored:
            return None
        label = "A fit, not a prediction: each record was chosen by looking at the observed Hmax."
        fine = int(np.sum(self.experiment.is_fine & np.isfinite(self.fitted)))
        return {"note": label, **scores(self.fitted, self.observed), "rows_at_fine_steps": fine}

    def _blind_scores(self) -> dict[str, Any]:
        if not self.is_scored:
            return dict.fromkeys(("rmse_fraction", "correlation", "coverage_90"))
        low, median, high = (self.experiment.blind[f"hmax_{name}_m"] for name in INTERVAL)
        figures = scores(median, self.observed)
        inside = np.sum((low <= self.observed) & (self.observed <= high))
        return figures | {"coverage_90": float(inside / figures["rows"])}

    def _storm_figures(self, storm: Storm) -> dict[str, Any]:
        time, hs = self.experiment.seas.time, self.experiment.seas.hs
        return {
            "start": iso(time[storm.rows][0]),
            "peak": iso(time[storm.peak]),
            "hours": float(self.experiment.seas.lasts[storm.rows].sum() / HOUR),
            "hs_max_m": float(hs[storm.peak]),
            "rise_from_m": float(hs[storm.rise_from]),
            "rise_to_m": float(hs[storm.rise_to]),
            "rise_hours": float((time[storm.rise_to] - time[storm.rise_from]) / HOUR),
            "observed_hmax_m": float(np.fmax.reduce(self.observed[storm.rows])),
            "blind": self.experiment.combined(storm.rows),
        }


def design_wave(height: float, trials: Trials, depth: float) -> DesignWave:
    """The wave of `height` [m] at the peak period of `trials`, and the trial nearest to it."""
    gamma, nearest = trials.nearest(height)
    irregular = LinearField(trials.components(gamma, depth), stretching="wheeler")
    times: FloatArray = np.arange(0, trials.duration, trials.dt)
    waves = find_waves(irregular.elevation(0, 0, times), trials.dt, interpolate=True)
    crest_time = float(waves.crest_time[np.argmax(waves.height)])
    regular = _regular(height, trials.tp, depth)
    return DesignWave(height, trials.tp, regular, irregular, gamma, nearest, crest_time)


def _regular(height: float, period: float, depth: float) -> SteadyWave | None:
    """Fifth-order Stokes, or the stream function where the chart of theories calls for it."""
    is_stream = suitable_theory(height, period, depth) == "stream function"
    try:
        return SteadyWave("stream" if is_stream else "stokes5", height, period, depth)
    except CrestlineError:
        return None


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
