"""A set of free linear waves, and the periodic lattice that their wavenumbers may lie on."""

import math
from dataclasses import dataclass
from fractions import Fraction
from functools import cached_property
from typing import NamedTuple

import numpy as np

from crestline.arrays import ComplexArray, FloatArray, IntArray
from crestline.waves.dispersion import (
    STILL,
    Current,
    angular_frequency,
    speed_along,
    wavenumber_on_current,
)

# Any wavenumbers lie nearly on a lattice that is fine enough, so finer ones than this are refused.
_HIGHEST_MULTIPLE = 2**16


@dataclass(frozen=True, eq=False)
class Components:
    """Free waves whose elevation is the sum of Re(amplitude exp(i (kx x + ky y - omega t))).

    The arrays are one-dimensional: wavenumbers in rad/m, never both zero, and amplitudes in m.
    A `current` (u, v) [m/s] carries them along, so that x becomes x - u t and y becomes y - v t.
    """

    kx: FloatArray
    ky: FloatArray
    amplitude: ComplexArray
    depth: float
    current: Current = STILL

    def __len__(self) -> int:
        return len(self.amplitude)

    @cached_property
    def k(self) -> FloatArray:
        return np.hypot(self.kx, self.ky)

    @cached_property
    def omega(self) -> FloatArray:
        """Angular frequencies [rad/s], as seen by one who drifts with the water."""
        return angular_frequency(self.k, self.depth)

    @cached_property
    def apparent_omega(self) -> FloatArray:
        """Angular frequencies [rad/s], as seen from a fixed point."""
        return self.omega + self.kx * self.current[0] + self.ky * self.current[1]

    def on_current(self, current: Current, x: float = 0.0) -> "Components":
        """The waves on a `current` that make the same record at (`x`, 0) as these do without."""
        if not any(current):
            return self
        speed = speed_along(current, np.arctan2(self.ky, self.kx))
        gain = wavenumber_on_current(self.omega, self.depth, speed) / self.k
        amplitude = self.amplitude * np.exp(1j * (1 - gain) * self.kx * x)
        return Components(gain * self.kx, gain * self.ky, amplitude, self.depth, current)


class Multiples(NamedTuple):
    """Wavenumbers as `step * number`. The step is 0 if they all are."""

    step: float
    number: IntArray


def as_multiples(k: FloatArray, scale: float) -> Multiples | None:
    """`k` as multiples of the longest step that fits to rounding error of `scale`, if any does."""
    tolerance = 1e-12 * scale
    largest = float(np.abs(k).max(initial=0))
    if largest <= tolerance:
        return Multiples(0.0, np.zeros(len(k), dtype=np.int64))
    steps = 1
    while steps <= _HIGHEST_MULTIPLE:
        number = np.rint(k / largest * steps).astype(np.int64)
        misfit = np.abs(k - largest / steps * number)
        if misfit.max() <= tolerance:
            return Multiples(largest / steps, number)
        share = Fraction(float(k[misfit.argmax()]) / largest).limit_denominator(_HIGHEST_MULTIPLE)
        if steps % share.denominator == 0:
            break
        steps = math.lcm(steps, share.denominator)
    return None
