"""The statistics of a measured record, from its screened samples."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from scipy.special import chdtrc

from crestline.arrays import BoolArray, FloatArray
from crestline.errors import InputError
from crestline.stats.distributions.comparison import QUANTITIES, Comparison, Observed, compare
from crestline.stats.distributions.cumulants import Cumulants, record_cumulants
from crestline.stats.records.crossings import Crossing, Waves, find_waves
from crestline.stats.records.quality import Screened, runs, screen
from crestline.stats.records.sampling import even_samples, interpolated, is_uneven, origin_of
from crestline.waves.dispersion import GRAVITY
from crestline.waves.spectra import Spectrum, record_spectrum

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


@dataclass(frozen=True, eq=False)
class RecordAnalysis:
    """The waves, spectrum and cumulants of a record's good samples."""

    start: float  # s on the record's own clock, from which `times` count
    times: FloatArray  # s; a gap takes one sample, however long it is
    dt: float
    screened: Screened
    lost_in_gaps: int
    waves: Waves  # timed without the gaps; `time_of` gives the record's own times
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
        """How many waves were left out for a bad sample. Those lost in gaps cannot be counted."""
        every = find_waves(self.screened.elevation, self.dt, self.crossing, bad=self.screened.still)
        return len(every) - len(self.waves)

    @cached_property
    def hm0_by_part(self) -> FloatArray:
        """Hm0 [m] of up to 12 parts of the record, which have equal numbers of good samples."""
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

    def warnings(self) -> list[str]:
        """Reasons to read the results with caution."""
        messages, waves, cumulants = [], self.waves, self.cumulants
        # Three standard errors of a linear sea's skewness, and more than a buoy's own distortion.
        if cumulants.skewness < -max(1.5 / math.sqrt(len(waves)), 0.08):
            messages.append(
                f"The skewness is {cumulants.skewness:.2f}, but real crests are sharper than "
                "troughs. The record may be upside down, as a distance down from a laser or radar "
                "is. If so, use --flip (or leave it out, if it was given)."
            )
        if self._sea_changes():
            messages.append(
                f"The sea state changes along the record: Hm0 runs from "
                f"{self.hm0_by_part.min():.3g} to {self.hm0_by_part.max():.3g} m. The models and "
                "the test for rogue waves assume a steady sea; analyse shorter parts."
            )
        rogue = waves.is_rogue(self.hm0).sum()
        if rogue > 3 + len(waves) / 200:
            messages.append(
                f"{rogue} of {len(waves)} waves are rogue, far more than a steady sea makes. "
                "Some may be faults that passed quality control; look at them on the page."
            )
        if (samples := self.screened.period / self.dt) < 6:
            messages.append(f"A wave has only about {samples:.0f} samples, so crests read too low.")
        elif waves.period.mean() < 0.3 * self.screened.period:
            messages.append("Noise or ripples add many tiny waves, which lowers H1/3 and Tz.")
        if len(waves) < _FEWEST_TO_RANK:
            messages.append(f"{len(waves)} waves are too few to compare with the models.")
        return messages

    doubts = warnings  # A release had the method under this name.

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
        times, elevation, nearest, dt = interpolated(times, elevation)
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
