"""Finding the periodic lattice that a set of wavenumbers lies on."""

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
    sizes = np.unique(np.abs(np.append(k, 0.0)))
    gaps = np.diff(sizes)
    if not np.any(gaps > tolerance):
        return Multiples(0.0, np.zeros(len(k), dtype=np.int64))
    step = gaps[gaps > tolerance].min()
    while step * _HIGHEST_MULTIPLE > sizes[-1]:  # Euclid's algorithm, on all of them at once.
        remainders = np.abs(sizes - step * np.rint(sizes / step))
        if remainders.max() < 1e-4 * step:
            step = sizes[-1] / np.rint(sizes[-1] / step)
            number = np.rint(k / step).astype(np.int64)
            fits = np.abs(k - step * number).max() <= tolerance
            return Multiples(float(step), number) if fits else None
        step = remainders[remainders >= 1e-4 * step].min()
    return None
