"""What a theory of steady waves yields."""

from typing import NamedTuple

from crestline.arrays import FloatArray


class Harmonics(NamedTuple):
    """A wave with its crest at x = 0 at t = 0, and no mean current at a fixed point.

    With theta = k (x - speed t) and j = 1, 2..., the elevation is the sum of
    surface[j] cos(j theta), and the potential that of
    potential[j] sin(j theta) cosh jk(z+d) / cosh jkd.
    """

    k: float  # rad/m
    speed: float  # m/s
    surface: FloatArray  # m
    potential: FloatArray  # m^2/s
