"""The hindcast of a series of sea states: fitted, blind, by storm, and its design wave."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from crestline.arrays import BoolArray, FloatArray
from crestline.errors import CrestlineError
from crestline.parallel.team import Team
from crestline.stats.longterm.gamma_fit import COARSE, FINE, Trials
from crestline.stats.longterm.largest import INTERVAL, WaveLaws, crest_laws, height_laws
from crestline.stats.longterm.sea_states import HOUR, SeaStates, Storm, find_storms, scores
from crestline.stats.records.crossings import find_waves
from crestline.waves.linear import LinearField
from crestline.waves.steady import SteadyWave, Theory
from crestline.waves.wave_limits import suitable_theory


@dataclass(frozen=True, eq=False)
class DesignWave:
    """`regular` has its crest at t = 0; it is None if the wave would break.

    `irregular` is the fitted linear record, stretched by Wheeler's method. Its largest wave has
    its crest at x = 0 and `crest_time` [s].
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
    theory: Theory = (
        "stream" if suitable_theory(height, period, depth) == "stream function" else "stokes5"
    )
    try:
        return SteadyWave(theory, height, period, depth)
    except CrestlineError:
        return None


def iso(seconds: Any) -> Any:
    """Seconds since 1970 as ISO 8601 text, or a list of such."""
    return np.datetime_as_string(np.round(seconds).astype("datetime64[s]")).tolist()


@dataclass(frozen=True, eq=False)
class Experiment:
    """Sea states, each watched for `duration` [s] in `depth` [m], and their random records."""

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
    """An experiment beside the `observed` Hmax [m], and the `gamma` and Hmax `fitted` to that."""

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
        fine = {
            "rows_at_fine_steps": int(np.sum(self.experiment.is_fine & np.isfinite(self.fitted)))
        }
        return {"note": label} | scores(self.fitted, self.observed) | fine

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
