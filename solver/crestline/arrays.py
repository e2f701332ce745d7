"""Array types for annotations, and the smooth step that several packages fade things in with."""

from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

# The element type stays open: fields come in single and double precision.
FloatArray: TypeAlias = NDArray[Any]
ComplexArray: TypeAlias = NDArray[Any]
IntArray: TypeAlias = NDArray[Any]
BoolArray: TypeAlias = NDArray[Any]


def smooth_step(value: FloatArray | float, low: float = 0.0, high: float = 1.0) -> FloatArray:
    """A cubic that rises from 0 at `low` to 1 at `high`, with no slope at either end."""
    share = np.clip((value - low) / (high - low), 0, 1)
    return share * share * (3 - 2 * share)
