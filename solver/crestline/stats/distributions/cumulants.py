"""Skewness, kurtosis and the joint cumulants of a record and its Hilbert transform."""

import math
from dataclasses import dataclass

import numpy as np
import scipy.fft

from crestline.arrays import BoolArray, FloatArray
from crestline.caches import compiled

# The powers of the elevation and of its Hilbert transform in each of the `power_sums`.
POWERS = ((0, 0), (1, 0), (2, 0), (3, 0), (4, 0), (0, 2), (1, 2), (2, 2), (0, 4))


@dataclass(frozen=True)
class Cumulants:
    """`lmn` is of order m in the elevation and n in its Hilbert transform; 0 in a linear sea."""

    sigma: float  # m
    l30: float
    l12: float
    l40: float
    l22: float
    l04: float

    @classmethod
    def from_sums(cls, sums: FloatArray) -> "Cumulants":
        """From the `power_sums` of one record, or their total over many."""
        _, mean, x2, x3, x4, y2, xy2, x2y2, y4 = (float(each / sums[0]) for each in sums)
        variance = x2 - mean**2
        sigma = math.sqrt(variance)
        return cls(
            sigma=sigma,
            l30=(x3 - 3 * mean * x2 + 2 * mean**3) / sigma**3,
            l12=(xy2 - mean * y2) / (sigma * y2),
            l40=(x4 - 4 * mean * x3 + 6 * mean**2 * x2 - 3 * mean**4) / variance**2 - 3,
            l22=(x2y2 - 2 * mean * xy2 + mean**2 * y2) / (variance * y2) - 1,
            l04=y4 / y2**2 - 3,
        )

    @property
    def skewness(self) -> float:
        return self.l30

    @property
    def kurtosis(self) -> float:
        """3 for a Gaussian sea; `l40` is the excess."""
        return self.l40 + 3

    @property
    def fourth_order_sum(self) -> float:
        """Lambda, the parameter of the Gram-Charlier distributions."""
        return self.l40 + 2 * self.l22 + self.l04


def hilbert_transform(elevation: FloatArray) -> FloatArray:
    """The record with every component delayed by a quarter of its period."""
    # Padding keeps a record of prime length quick; the ends are uncertain either way.
    length = scipy.fft.next_fast_len(len(elevation), real=True)
    modes = scipy.fft.rfft(elevation - elevation.mean(), length)
    return scipy.fft.irfft(-1j * modes, length)[: len(elevation)]


@compiled()
def power_sums(elevation: FloatArray, transform: FloatArray) -> FloatArray:
    """The sums over a record of the products that `POWERS` lists."""
    x1 = x2 = x3 = x4 = y2 = xy2 = x2y2 = y4 = 0.0
    for index in range(len(elevation)):
        x, y = elevation[index], transform[index]
        xx, yy = x * x, y * y
        x1, x2, x3, x4 = x1 + x, x2 + xx, x3 + xx * x, x4 + xx * xx
        y2, xy2, x2y2, y4 = y2 + yy, xy2 + x * yy, x2y2 + xx * yy, y4 + yy * yy
    return np.array([len(elevation), x1, x2, x3, x4, y2, xy2, x2y2, y4])


def record_cumulants(elevation: FloatArray, bad: BoolArray | None = None) -> Cumulants:
    """The cumulants of a record [m] that is not flat, without its `bad` and NaN samples."""
    good = np.isfinite(elevation) if bad is None else np.isfinite(elevation) & ~bad
    centred = np.where(good, elevation - elevation[good].mean(), 0.0)
    return Cumulants.from_sums(power_sums(centred[good], hilbert_transform(centred)[good]))
