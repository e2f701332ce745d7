"""Finding the periodic lattice that a set of wavenumbers lies on."""

import math
from fractions import Fraction
from typing import NamedTuple

import numpy as np

from crestline.arrays import FloatArray, IntArray

# Any numbers lie nearly on a lattice that is fine enough, so there must be a finest.
_HIGHEST_MULTIPLE = 2**16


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
