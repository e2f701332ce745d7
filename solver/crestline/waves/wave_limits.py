"""How high a regular wave can be, and which theory suits it."""

import math

import numpy as np
from numpy.polynomial.polynomial import polyval
from numpy.typing import ArrayLike

from crestline.arrays import FloatArray
from crestline.waves.dispersion import GRAVITY, wavenumber

# Stokes theory holds up to this Ursell number H L^2 / d^3, and this share of the breaking height.
STOKES_URSELL_LIMIT = 26.0
STOKES_HEIGHT_LIMIT = 0.8
THEORY_RANGES = ("linear", "second order", "Stokes 5", "stream function", "breaking")

# A theory suits a wave while the first harmonic that it lacks is below this share of the wave.
_NEGLIGIBLE_HARMONIC = 0.01
_DEEP_KD = 20.0

# The highest wave's speed over that of a linear wave of its length, against depth / length. The
# ends are the highest solitary and deep-water waves; between are stream-function waves at 97 %
# of the limit, where speed has stopped growing with height.
_RELATIVE_DEPTH = (0, 1 / 40, 1 / 24, 1 / 16, 1 / 12, 1 / 8, 1 / 6, 1 / 4, 1 / 2)
_SPEED_GAIN = (1.291, 1.228, 1.195, 1.163, 1.139, 1.110, 1.097, 1.091, 1.0923)


def _linear_kd(period: ArrayLike, depth: ArrayLike) -> FloatArray:
    """kd of linear waves, for arrays of depths too. It is infinite in infinite depth."""
    scaled_omega = 2 * np.pi / np.asarray(period, dtype=float) * np.sqrt(depth)
    return wavenumber(scaled_omega, 1.0)


def linear_length(period: ArrayLike, depth: ArrayLike) -> FloatArray:
    """Length [m] of linear waves of `period` [s] in `depth` [m]."""
    return GRAVITY * np.square(period) / (2 * np.pi) * np.tanh(_linear_kd(period, depth))


def breaking_length(period: ArrayLike, depth: ArrayLike) -> FloatArray:
    """Length [m] of the highest steady wave of `period` [s] in `depth` [m]."""
    length = linear_length(period, depth)
    for _ in range(8):
        gain = np.interp(np.divide(depth, length), _RELATIVE_DEPTH, _SPEED_GAIN)
        length = linear_length(np.multiply(gain, period), depth)
    return length


def breaking_height(period: ArrayLike, depth: ArrayLike) -> FloatArray:
    """Height [m] of the highest steady wave: Fenton's (1990, eq. 32) fit to Williams's results."""
    length = breaking_length(period, depth)
    ratio = length / depth
    return (
        length
        * polyval(ratio, (0.141063, 0.0095721, 0.0077829))
        / polyval(ratio, (1, 0.0788340, 0.0317567, 0.0093407))
    )


def ursell_number(height: ArrayLike, period: ArrayLike, depth: ArrayLike) -> FloatArray:
    """H L^2 / d^3 with the linear length: how far shallowness makes a wave nonlinear."""
    return np.multiply(height, linear_length(period, depth) ** 2 / np.power(depth, 3.0))


def chart_coordinates(
    height: ArrayLike, period: ArrayLike, depth: ArrayLike
) -> tuple[FloatArray, FloatArray]:
    """d / gT^2 and H / gT^2, the axes of the chart of theories."""
    scale = GRAVITY * np.square(period, dtype=float)
    return np.divide(depth, scale), np.divide(height, scale)


def range_ceilings(period: ArrayLike, depth: ArrayLike) -> FloatArray:
    """The greatest heights [m] of the first four of `THEORY_RANGES`, on the first axis."""
    length, breaking = linear_length(period, depth), breaking_height(period, depth)
    kd = np.minimum(_linear_kd(period, depth), _DEEP_KD)
    s = 1 / np.cosh(2 * kd)
    # The second and third harmonics over the first are these times kH/2 and its square.
    second = (1 + 2 * s) / (2 * (1 - s) * np.tanh(kd))
    third = 3 * (1 + 3 * s + 3 * s**2 + 2 * s**3) / (8 * (1 - s) ** 3)
    stokes = np.minimum(
        STOKES_URSELL_LIMIT * np.power(depth, 3.0) / length**2, STOKES_HEIGHT_LIMIT * breaking
    )
    linear = length / math.pi * _NEGLIGIBLE_HARMONIC / second
    second_order = length / math.pi * np.sqrt(_NEGLIGIBLE_HARMONIC / third)
    return np.array([linear, second_order, stokes, breaking])


def suitable_theory(height: ArrayLike, period: ArrayLike, depth: ArrayLike) -> np.ndarray:
    """The simplest of `THEORY_RANGES` that describes each wave."""
    height, period, depth = np.broadcast_arrays(height, period, depth)
    return np.array(THEORY_RANGES)[np.sum(height > range_ceilings(period, depth), axis=0)]
