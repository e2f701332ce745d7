"""How waves are spread over directions."""

import numpy as np
from numpy.typing import ArrayLike

from crestline.arrays import FloatArray


def mitsuyasu(theta: ArrayLike, spread: float) -> FloatArray:
    """cos^s(theta / 2), unnormalised, at `theta` [rad] from the mean direction, within +-pi.

    Johannessen & Swan's equation 5, where it weights amplitudes.
    """
    return np.abs(np.cos(np.asarray(theta) / 2)) ** spread
