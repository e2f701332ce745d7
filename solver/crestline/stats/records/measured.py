"""The statistics of a measured record, from its screened samples."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from scipy.interpolate import CubicSpline
from scipy.special import chdtrc

from crestline.arrays import BoolArray, FloatArray, IntArray
from crestline.errors import InputError
from crestline.stats.distributions.comparison import QUANTITIES, Comparison, Observed, compare
from crestline.stats.distributions.cumulants import Cumulants, record_cumulants
from crestline.stats.records.crossings import Crossing, Waves, find_waves
from crestline.stats.records.quality import Screened, screen
from crestline.stats.records.spikes import runs
from crestline.waves.dispersion import GRAVITY
from crestline.waves.spectra import Spectrum, record_spectrum

_ENOUGH = 100_000  # samples to judge a clock by
_SPAN = 16  # samples over which a clock's jitter averages out


@dataclass(frozen=True)
class EvenSamples:
    """Which of a record's rows to take, in order. Row -1 stands for a gap, however long."""

    rows: IntArray
    times: FloatArray
    lost: int  # samples that the gaps would have held
    notes: list[str]


def usual_step(times: FloatArray) -> float:
    """The sampling interval, to better than the rounding of the times. NaN if they stand still."""
    steps = np.diff(times[np.isfinite(times)])
    if np.sum(steps < 0) > 0.1 * len(steps):
        steps = np.diff(np.unique(times[np.isfinite(times)]))
    if not (steps > 0).any():
        return math.nan
    tick = np.quantile(steps[steps > 0], 0.5, method="lower")
    shortest = 0 if _is_coarse(steps) else tick / 4
    return float(f"{steps[(steps >= shortest) & (steps < 1.6 * tick)].mean():.7g}")


def _is_coarse(steps: FloatArray) -> bool:
    """Whether the clock ticks more slowly than the samples come, as with whole seconds at 4 Hz."""
    return bool(np.mean(steps == 0) > 0.15)


def is_uneven(times: FloatArray, dt: float) -> bool:
    """Whether the step itself wanders, as a simulation's does, beyond jitter and dropped rows."""
    middle = len(times) // 2
    times = times[max(middle - _ENOUGH, 0) : middle + _ENOUGH]
    steps = np.diff(times) / dt
    if len(times) < 4 * _SPAN or _is_coarse(steps):
        return False
    spans = (times[_SPAN:] - times[:-_SPAN]) / (_SPAN * dt)
    off_grid = np.abs(steps - np.round(steps)) > 0.05
    return bool(off_grid.mean() > 0.2 and np.mean(np.abs(spans - 1) > 0.07) > 0.2)


def even_samples(times: FloatArray, values: FloatArray, dt: float) -> EvenSamples:
    """Drop repeated rows, sort shuffled ones, and mark where the times leap."""
    rows, notes = np.flatnonzero(np.isfinite(times)), []
    if untimed := len(times) - len(rows):
        notes.append(f"Rows without a readable time were left out: {untimed}.")
    steps = np.diff(times[rows])
    tick = float(np.median(steps[steps > 0])) if _is_coarse(steps) and steps.max() > 0 else dt
    if tick == dt and (steps <= 0).any():
        rows = _in_order(rows, times, values, notes)
        steps = np.diff(times[rows])
    leaps = np.flatnonzero((steps > 1.6 * tick) | (steps < 0))
    lost = int(np.maximum(np.round(steps[leaps] / dt) - 1, 0).sum())
    even = times[rows]
    if tick != dt:  # Count on from each leap, since the stamps are too coarse to use.
        starts = np.r_[0, leaps + 1]
        first = np.repeat(starts, np.diff(np.r_[starts, len(rows)]))
        even = even[first] + dt * (np.arange(len(rows)) - first)
    even = np.insert(even, leaps + 1, even[leaps] + dt)
    return EvenSamples(np.insert(rows, leaps + 1, -1), even, lost, notes)


def _in_order(rows: IntArray, times: FloatArray, values: FloatArray, notes: list[str]) -> IntArray:
    ordered = rows[np.argsort(times[rows], kind="stable")]
    is_repeat = np.diff(times[ordered]) == 0
    conflicts = is_repeat & (np.abs(np.diff(values[ordered])) > 0)
    if conflicts.sum() > max(10, len(rows) / 100):
        notes.append("The clock goes back over times already used. Each run is taken as written.")
        return rows
    if (np.diff(times[rows]) < 0).any():
        notes.append("The rows were not in order of time, and were sorted.")
    if is_repeat.any():
        notes.append(f"Rows that repeat an earlier time were left out: {is_repeat.sum()}.")
    return ordered[np.r_[True, ~is_repeat]]


REASONS = {
    "gap": "the times leap",
    "fill": "a fill value, such as -999.99",
    "flagged": "flagged as bad by the file",
    "missing": "no number",
    "clipped": "at the end of the sensor's range",
    "flat": "the sensor held one value",
    "spike": "a jump away from the surface and back",
    "excursion": "far larger than the sea around it can make",
    "still": "still water before or after the waves",
}
_FEWEST_TO_RANK = 30  # waves
_MOST_LISTED = 100
_CALENDAR = 1e7  # s: earlier times are a stopwatch's, and are reported as the file has them


@dataclass(frozen=True, eq=False)
class RecordAnalysis:
    """The waves, spectrum and cumulants of a record's good samples."""

    start: float  # s on the record's own clock, from which `times` count
    times: FloatArray  # s; a gap takes one sample, however long it is
    dt: float
    screened: Screened
    lost_in_gaps: int
    waves: Waves  # on a clock that stops during gaps; see `time_of`
    spectrum: Spectrum
    cumulants: Cumulants
    depth: float
    crossing: Crossing
    notes: list[str]

    @property
    def hm0(self) -> float:
        return 4 * self.cumulants.sigma

    def time_of(self, wave_time: FloatArray) -> FloatArray:
        """The time [s from `start`] of an instant in `waves`."""
        index = (wave_time / self.dt).astype(int)
        return self.times[index] + wave_time - index * self.dt

    @cached_property
    def comparisons(self) -> list[Comparison]:
        if len(self.waves) < _FEWEST_TO_RANK:
            return []
        sigma = self.cumulants.sigma
        observed = {q: Observed.from_values(getattr(self.waves, q), sigma) for q in QUANTITIES}
        return compare(observed, self.spectrum, self.cumulants, self.depth)

    @cached_property
    def left_out(self) -> list[dict[str, Any]]:
        """For each reason that occurs: how many samples, where, and how far from the mean."""
        found = []
        for reason, samples in self.screened.faults.items():
            if samples.any():
                starts, _ = runs(samples)
                found.append({
                    "reason": reason,
                    "samples": self.lost_in_gaps if reason == "gap" else int(samples.sum()),
                    "stretches": len(starts),
                    "largest_m": float(np.fmax.reduce(np.abs(self.screened.elevation[samples]))),
                    "starts_s": self.times[starts[:_MOST_LISTED]].round(3).tolist(),
                })  # fmt: skip
        return found

    @cached_property
    def waves_left_out(self) -> int:
        """Waves with numbers throughout, of which a sample is bad. Those in gaps are unknown."""
        every = find_waves(self.screened.elevation, self.dt, self.crossing, bad=self.screened.still)
        return len(every) - len(self.waves)

    @cached_property
    def hm0_by_part(self) -> FloatArray:
        """Hm0 [m] of up to 12 parts of the record, each with as many good samples."""
        good = self.screened.elevation[~self.screened.bad]
        count = int(np.clip(len(good) * self.dt / self.screened.period / 25, 1, 12))
        return np.array([4 * part.std() for part in np.array_split(good, count)])

    def rogue_waves(self) -> list[dict[str, float]]:
        """The highest of the waves that are rogue by their height or their crest."""
        rogue = self.waves[self.waves.is_rogue(self.hm0)]
        rogue = rogue[np.argsort(-rogue.height)[:_MOST_LISTED]]
        columns = (self.time_of(rogue.crest_time), rogue.height, rogue.crest, rogue.period)
        names = ("time_s", "height_m", "crest_m", "period_s")
        return [dict(zip(names, row, strict=True)) for row in np.transpose(columns).tolist()]

    def figures(self) -> dict[str, Any]:
        waves, cumulants, highest = self.waves, self.cumulants, np.argmax(self.waves.height)
        r, a, b, _ = self.spectrum.correlation
        return {
            "hm0_m": self.hm0,
            "h13_m": waves.significant_height,
            "hmax_m": float(waves.height[highest]),
            "hmax_period_s": float(waves.period[highest]),
            "hmax_time_s": float(self.time_of(waves.crest_time)[highest]),
            "crest_m": float(waves.crest.max()),
            "trough_m": float(waves.trough.max()),
            "waves": len(waves),
            "waves_left_out": self.waves_left_out,
            "rogue_wave_count": int(waves.is_rogue(self.hm0).sum()),
            "tp_s": self.spectrum.peak_period,
            "tz_s": float(waves.period.mean()),
            "tm01_s": self.spectrum.mean_period,
            "tm02_s": self.spectrum.zero_crossing_period,
            "bandwidth": self.spectrum.bandwidth,
            "skewness": cumulants.skewness,
            "kurtosis": cumulants.kurtosis,
            "cumulants": {n: getattr(cumulants, n) for n in ("l30", "l12", "l40", "l22", "l04")},
            "correlation": {"r": r, "a": a, "b": b},
            "dt_s": self.dt,
            "samples_used": int((~self.screened.bad).sum()),
            "crossing": self.crossing,
            "depth_m": self.depth,
        }

    @property
    def steepness(self) -> float:
        """Hm0 over the deep-water length of the dominant waves; below 0.08 in any sea."""
        return 2 * math.pi * self.hm0 / (GRAVITY * self.screened.period**2)

    def doubts(self) -> list[str]:
        """Reasons to read the results with caution."""
        doubts, waves, cumulants = [], self.waves, self.cumulants
        # Three standard errors of a linear sea's skewness, and more than a buoy's own distortion.
        if cumulants.skewness < -max(1.5 / math.sqrt(len(waves)), 0.08):
            doubts.append(
                f"The skewness is {cumulants.skewness:.2f}, but real crests are sharper than "
                "troughs. The record may be upside down, as a distance down from a laser or radar "
                "is. If so, use --flip (or leave it out, if it was given)."
            )
        if self._sea_changes():
            doubts.append(
                f"The sea state changes along the record: Hm0 runs from "
                f"{self.hm0_by_part.min():.3g} to {self.hm0_by_part.max():.3g} m. The models and "
                "the test for rogue waves assume a steady sea; analyse shorter parts."
            )
        rogue = waves.is_rogue(self.hm0).sum()
        if rogue > 3 + len(waves) / 200:
            doubts.append(
                f"{rogue} of {len(waves)} waves are rogue, far more than a steady sea makes. "
                "Some may be faults that passed quality control; look at them on the page."
            )
        if (samples := self.screened.period / self.dt) < 6:
            doubts.append(f"A wave has only about {samples:.0f} samples, so crests read too low.")
        elif waves.period.mean() < 0.3 * self.screened.period:
            doubts.append("Noise or ripples add many tiny waves, which lowers H1/3 and Tz.")
        if len(waves) < _FEWEST_TO_RANK:
            doubts.append(f"{len(waves)} waves are too few to compare with the models.")
        return doubts

    def _sea_changes(self) -> bool:
        """Whether the parts' Hm0 differ by a fifth, and by more than sampling explains."""
        parts = self.hm0_by_part
        if parts.max() < 1.2 * parts.min() or not parts.min():
            return not parts.min()
        duration = (~self.screened.bad).sum() * self.dt / len(parts)
        omega, variance = self.spectrum.lines(len(self.spectrum.omega))
        # The variance of log Hm0 in a Gaussian sea is (pi / 2 T) times the integral of (S / m0)^2.
        shape = np.sum((variance / variance.sum()) ** 2) / (omega[1] - omega[0])
        scatter = np.var(np.log(parts)) * len(parts) / (math.pi / (2 * duration) * shape)
        return bool(chdtrc(len(parts) - 1, scatter) < 1e-3)


def origin_of(first: float) -> float:
    """The time [s] from which results count, in a record whose `first` sample is then."""
    return float(first) if first > _CALENDAR else 0.0


def analyse_record(
    times: FloatArray,
    elevation: FloatArray,
    dt: float,
    marked: Mapping[str, BoolArray],
    *,
    depth: float = math.inf,
    crossing: Crossing = "up",
    despike: bool = True,
    trim: bool = True,
) -> RecordAnalysis:
    """Screen and analyse `elevation` [m] at `times` [s] that are usually `dt` apart.

    `marked` holds the samples already known to be bad, by reason.
    """
    notes = []
    if is_uneven(times, dt):
        times, elevation, nearest, dt = _interpolated(times, elevation)
        marked = {reason: samples[nearest] for reason, samples in marked.items()}
        notes.append(f"The times are uneven, so the record was interpolated every {dt:.4g} s.")
    even = even_samples(times, elevation, dt)
    is_gap = even.rows < 0
    marked = {"gap": is_gap} | {reason: samples[even.rows] for reason, samples in marked.items()}
    screened = screen(
        even.times, np.where(is_gap, np.nan, elevation[even.rows]), dt, marked, despike, trim
    )
    bad = screened.bad
    waves = find_waves(screened.elevation, dt, crossing, bad=bad)
    if not len(waves) or (~bad).sum() < 8:
        faults = [f"{REASONS[r]}: {s.sum()}" for r, s in screened.faults.items() if s.any()]
        raise InputError(
            f"no complete wave is left in its {len(bad)} samples"
            f"{' (' + '; '.join(faults) + ')' if faults else ''}. "
            "Check --column, or give a longer record."
        )
    if screened.drift:
        notes.append(f"A tide or drift of {screened.drift:.3g} m in the mean level was removed.")
    start = origin_of(even.times[0])
    if screened.still.any():
        first, last = even.times[~bad][[0, -1]] - start
        notes.append(
            f"The waves last from {first:.6g} to {last:.6g} s. The still water beside them was "
            "left out; --no-trim keeps it."
        )
    return RecordAnalysis(
        start=start,
        times=even.times - start,
        dt=dt,
        screened=screened,
        lost_in_gaps=even.lost,
        waves=waves,
        spectrum=record_spectrum(screened.elevation, dt, bad),
        cumulants=record_cumulants(screened.elevation, bad),
        depth=depth,
        crossing=crossing,
        notes=notes + even.notes,
    )


def _interpolated(
    times: FloatArray, elevation: FloatArray
) -> tuple[FloatArray, FloatArray, IntArray, float]:
    """Even times, the elevation and the next row at each, and their step. Pauses stay empty."""
    rows = np.flatnonzero(np.isfinite(times + elevation))
    known, first = np.unique(times[rows], return_index=True)
    steps = np.diff(known)
    dt, is_pause = float(np.median(steps)), steps > 3 * np.quantile(steps, 0.95)
    pieces = np.split(known, np.flatnonzero(is_pause) + 1)
    even = np.concatenate([np.arange(piece[0], piece[-1], dt) for piece in pieces])
    nearest = rows[first][np.minimum(np.searchsorted(known, even), len(known) - 1)]
    return even, CubicSpline(known, elevation[rows][first])(even), nearest, dt
