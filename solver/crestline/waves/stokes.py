"""Stokes waves to fifth order in kH/2 (Fenton 1985), in his notation."""

import math

import numpy as np
from numpy.polynomial.polynomial import polyval
from scipy.optimize import brentq

from crestline.arrays import FloatArray
from crestline.waves.dispersion import GRAVITY, wavenumber
from crestline.waves.harmonics import Harmonics

# The coefficients have their deep-water values here, to rounding error.
_DEEP_KD = 20.0
_ORDERS = np.arange(1, 6)


def stokes_harmonics(height: float, period: float, depth: float) -> Harmonics:
    """The fifth-order wave of `height` [m] and `period` [s] in `depth` [m]."""
    omega = 2 * math.pi / period
    k = _wavenumber(height, omega, depth)
    kd, powers = min(k * depth, _DEEP_KD), (k * height / 2) ** _ORDERS
    scale = math.sqrt(math.tanh(kd) * GRAVITY / k**3)
    return Harmonics(
        k,
        omega / k,
        surface=powers @ _surface_coefficients(kd) / k,
        potential=powers @ _potential_coefficients(kd) * scale * np.cosh(_ORDERS * kd),
    )


def _wavenumber(height: float, omega: float, depth: float) -> float:
    """The root of the dispersion relation that is nearest to the linear one."""

    def mismatch(k: float) -> float:
        return k * _speed(height, k, depth) - omega

    near = float(wavenumber(omega, depth))
    too_fast = mismatch(near) > 0
    step = 0.99 if too_fast else 1.01
    while (mismatch(near * step) > 0) == too_fast:
        near *= step
    return brentq(mismatch, near, near * step, xtol=1e-15 * near)


def _speed(height: float, k: float, depth: float) -> float:
    kd, epsilon = min(k * depth, _DEEP_KD), k * height / 2
    s, r = _depth_parameters(kd)
    c2 = (2 + 7 * s**2) / (4 * r**2)
    c4 = polyval(s, (4, 32, -116, -400, -71, 146)) / (32 * r**5)
    return math.sqrt(GRAVITY / k * math.tanh(kd)) * (1 + epsilon**2 * c2 + epsilon**4 * c4)


def _depth_parameters(kd: float) -> tuple[float, float]:
    """S = sech 2kd, and 1 - S in a form that keeps its digits in shallow water."""
    s = 1 / math.cosh(2 * kd)
    return s, 2 * math.sinh(kd) ** 2 * s


def _surface_coefficients(kd: float) -> FloatArray:
    """B, with a row for each order and a column for each harmonic."""
    s, r = _depth_parameters(kd)
    fourth, fifth = math.tanh(kd) * (3 + 2 * s) * r**4, (3 + 2 * s) * (4 + s) * r**6
    b22 = (1 + 2 * s) / (2 * r * math.tanh(kd))
    b31 = -3 * polyval(s, (1, 3, 3, 2)) / (8 * r**3)
    b42 = polyval(s, (6, -26, -182, -204, -25, 26)) / (6 * fourth)
    b44 = polyval(s, (24, 92, 122, 66, 67, 34)) / (24 * fourth)
    b53 = 9 * polyval(s, (132, 17, -2216, -5897, -6292, -2687, 194, 467, 82)) / (128 * fifth)
    b55 = 5 * polyval(s, (300, 1579, 3176, 2949, 1188, 675, 1326, 827, 130)) / (384 * fifth)
    return np.array(
        [
            [1, 0, 0, 0, 0],
            [0, b22, 0, 0, 0],
            [b31, 0, -b31, 0, 0],
            [0, b42, 0, b44, 0],
            [-(b53 + b55), 0, b53, 0, b55],
        ]
    )


def _potential_coefficients(kd: float) -> FloatArray:
    """A, with a row for each order and a column for each harmonic."""
    s, r = _depth_parameters(kd)
    sinh = math.sinh(kd)
    third, fifth = 8 * sinh * r**3, 64 * sinh * (3 + 2 * s) * (4 + s) * r**6
    a22 = 3 * s**2 / (2 * r**2)
    a31 = polyval(s, (-4, -20, 10, -13)) / third
    a33 = s**2 * (-2 + 11 * s) / third
    a42 = s * polyval(s, (12, -14, -264, -45, -13)) / (24 * r**5)
    a44 = s**3 * polyval(s, (10, -174, 291, 278)) / (48 * (3 + 2 * s) * r**5)
    a51 = polyval(s, (-1184, 32, 13232, 21712, 20940, 12554, -500, -3341, -670)) / fifth
    a53 = 2 * (4 + s) * s * polyval(s, (4, 105, 198, -1376, -1302, -117, 58)) / fifth
    a55 = s**3 * polyval(s, (-6, 272, -1552, 852, 2029, 430)) / fifth
    return np.array(
        [
            [1 / sinh, 0, 0, 0, 0],
            [0, a22, 0, 0, 0],
            [a31, 0, a33, 0, 0],
            [0, a42, 0, a44, 0],
            [a51, 0, a53, 0, a55],
        ]
    )
