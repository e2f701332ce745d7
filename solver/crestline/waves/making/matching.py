"""Finding the motion that repeats a gauge's record, by correcting it after each run."""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import scipy.fft
from scipy.ndimage import gaussian_filter1d

from crestline.arrays import ComplexArray, FloatArray
from crestline.waves.making.motion import Course, ramp
from crestline.waves.making.signals import synthesis

# The band fades out over this ratio of frequencies.
_SKIRT = 1.2
# A correction starts from a blend of this many runs, regularised so that it stays near them.
_BLENDED, _REGULARISATION = 4, 0.02
# This share of the paddles' squared speed may fall before the start, and be lost.
_LEFT_OUT = 0.01
# A run's phase shifts are smoothed over this share of the mean frequency.
_SMOOTHING = 0.05


@dataclass(frozen=True, eq=False)
class Target:
    """A `record` [m] at even `times` [s], wanted at the end of a `course`.

    It is NaN at times that it does not cover. Free waves are made within `band` [rad/s] only.
    """

    times: FloatArray
    record: FloatArray
    course: Course
    band: tuple[float, float]

    @classmethod
    def of_record(
        cls,
        times: FloatArray,
        elevation: FloatArray,
        course: Course,
        band: tuple[float, float],
        end: float,
    ) -> "Target":
        """The target for `elevation` [m] at `times` [s], in a run that lasts until `end` [s].

        It starts at t = 0, or as much earlier as the paddles need to make the record's first waves.
        """
        from scipy.interpolate import CubicSpline

        record, (low, high) = CubicSpline(times, elevation, extrapolate=False), band

        def starting(start: float) -> "Target":
            even = np.linspace(start, end, math.ceil(4 * high * (end - start)) + 1)
            return cls(even, record(even), course, band)

        slowest = float(course.passage(np.array([high])).time[0])
        ample = starting(min(times[0], 0) - slowest - 4 * math.pi / low)
        made = np.cumsum(np.diff(ample.first_stroke()) ** 2)
        start = float(np.interp(_LEFT_OUT * made[-1], made, ample.times[1:]))
        return starting(0.0 if start >= ample.period else math.floor(start - 2 * ample.period))

    @cached_property
    def _samples(self) -> int:
        return scipy.fft.next_fast_len(3 * len(self.times), real=True)

    @cached_property
    def _omega(self) -> FloatArray:
        omega = 2 * np.pi * scipy.fft.rfftfreq(self._samples, self.times[1] - self.times[0])
        return np.maximum(omega, omega[1] / 2)

    def _amplitudes(self, values: FloatArray) -> ComplexArray:
        return 2 * scipy.fft.rfft(values, self._samples, norm="forward").conj()

    def _history(self, amplitudes: ComplexArray) -> FloatArray:
        return synthesis(amplitudes, self._samples)[: len(self.times)]

    @cached_property
    def period(self) -> float:
        """The period of the record's mean frequency within the band [s]."""
        power = np.abs(self._amplitudes(np.nan_to_num(self.record)) * self._passed) ** 2
        return 2 * math.pi * power.sum() / (power @ self._omega)

    @cached_property
    def _passed(self) -> FloatArray:
        inside = np.minimum(self._omega / self.band[0], self.band[1] / self._omega)
        return ramp(np.log(inside * _SKIRT), math.log(_SKIRT))

    @cached_property
    def _gain(self) -> ComplexArray:
        return self.course.passage(self._omega).gain

    @cached_property
    def _weights(self) -> FloatArray:
        """Fade the record's ends in and out, since a cut would ask for every frequency."""
        covered = self.times[np.isfinite(self.record)]
        inside = np.minimum(self.times - covered[0], covered[-1] - self.times)
        return ramp(inside, self.period / 2)

    @cached_property
    def _crest_index(self) -> int:
        return int(np.nanargmax(self.record))

    def _stroke(self, elevation: ComplexArray) -> FloatArray:
        risen = ramp(self.times - self.times[0], self.period)
        return risen * self._history(elevation * self._passed / self._gain)

    def first_stroke(self) -> FloatArray:
        """The displacement [m] by linear theory."""
        return self._stroke(self._amplitudes(np.nan_to_num(self.record) * self._weights))

    def misfit(self, got: FloatArray) -> float:
        """The rms difference from the record, over the record's rms."""
        return math.sqrt(np.nansum((got - self.record) ** 2) / np.nansum(self.record**2))

    def band_misfit(self, got: FloatArray) -> float:
        """The `misfit` within the band alone, which leaves out noise that no paddle is to make."""
        error, record = (
            np.linalg.norm(self._amplitudes(np.nan_to_num(each) * self._weights) * self._passed)
            for each in (got - self.record, self.record)
        )
        return float(error / record)

    def crest_error(self, got: FloatArray) -> float:
        """By what share the record's highest crest is missed."""
        near = np.abs(self.times - self.times[self._crest_index]) < self.period / 4
        return float(got[near].max() / self.record[self._crest_index] - 1)

    def next_stroke(self, strokes: FloatArray, elevations: FloatArray) -> FloatArray:
        """The displacement [m] to try next, after the `strokes` [run, time] gave `elevations`.

        It corrects the blend of the last runs that should come nearest (Anderson's method), which
        converges even where steep waves do not respond linearly to a correction.
        """
        strokes, elevations = strokes[-_BLENDED:], elevations[-_BLENDED:]
        errors = np.nan_to_num(elevations - self.record) * self._weights
        products = errors @ errors.T
        products += _REGULARISATION * np.diag(np.diag(products))
        shares = np.linalg.lstsq(products, np.ones(len(errors)), rcond=None)[0]
        shares = shares / shares.sum() if shares.any() else np.eye(len(errors))[-1]
        return self._corrected(shares @ strokes, shares @ elevations)

    def _corrected(self, stroke: FloatArray, got: FloatArray) -> FloatArray:
        error = self._amplitudes(np.nan_to_num(self.record - got) * self._weights)

        # What lies outside the band, such as noise, would stay missing from the crest. So a group
        # that is focused there makes up whatever the correction leaves.
        index = self._crest_index
        shape = np.abs(self._amplitudes(np.nan_to_num(self.record))) * self._passed
        group = shape * np.exp(1j * self._omega * (self.times[index] - self.times[0]))
        expected = got + self._history(error * self._passed)
        left = -self.crest_error(expected) * self.record[index]
        error = error + left * group / np.sum(shape * self._passed)

        # Steep waves outrun linear theory, so the correction is shifted by the phase they gained.
        linear = self._gain * self._amplitudes(stroke)
        width = _SMOOTHING * 2 * math.pi / self.period / self._omega[1]
        cross = gaussian_filter1d(self._amplitudes(got) * linear.conj(), width)
        return stroke + self._stroke(error * np.exp(-1j * np.angle(cross)))
