"""Steady waves by Fenton's (1985) fifth-order Stokes theory and by the stream function."""

import math
from contextlib import suppress
from typing import NamedTuple

import numpy as np
from numpy.polynomial.polynomial import polyval
from scipy.fft import dct
from scipy.optimize import brentq

from crestline.arrays import FloatArray
from crestline.errors import InputError
from crestline.waves.dispersion import GRAVITY, wavenumber
from crestline.waves.wave_limits import (
    breaking_height,
    breaking_length,
    linear_length,
    range_ceilings,
    ursell_number,
)

# Stokes's coefficients have their deep-water values at this kd, to rounding error.
_DEEP_KD = 20.0
_ORDERS = np.arange(1, 6)
# A bed deeper than this many lengths is not felt, and would only cost raschii its precision.
_DEEP = 1.5
_SECANT_STEPS = 20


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
    """Fenton's coefficients B, with a row for each order and a column for each harmonic."""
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
    """Fenton's coefficients A, with a row for each order and a column for each harmonic."""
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


def stream_harmonics(height: float, period: float, depth: float) -> Harmonics:
    """The stream-function wave of `height` [m] and `period` [s] in `depth` [m]."""
    if height < 0.1 * range_ceilings(period, depth)[0]:
        # raschii's tolerance is coarse for a ripple, for which Stokes's series is exact.
        return stokes_harmonics(height, period, depth)
    # raschii's own search for the length tries waves past breaking, so this one takes its place.
    shortest, longest = float(linear_length(period, depth)), float(breaking_length(period, depth))
    length = shortest + (longest - shortest) * float(height / breaking_height(period, depth)) ** 1.5
    # Long waves have narrow crests, which take more terms.
    terms = round(np.clip(1.5 * longest / depth, 20, 64))
    before = None
    for _ in range(_SECANT_STEPS):
        if not (wave := _of_length(height, length, depth, terms)):
            break
        excess = length - wave.speed * period
        if abs(excess) < 1e-8 * length:
            return wave._replace(speed=length / period)
        slope = (excess - before[1]) / (length - before[0]) if before else 1.0
        before, length = (length, excess), length - excess / slope
    raise InputError(
        f"The stream function does not converge for height = {height:g} m, period = {period:g} s "
        f"and depth = {depth:g} m: the wave is at {height / breaking_height(period, depth):.0%} of "
        f"its breaking limit, and its Ursell number is {ursell_number(height, period, depth):.0f}. "
        "Lower the height or the period."
    )


def _of_length(height: float, length: float, depth: float, terms: int) -> Harmonics | None:
    """The stream-function wave of a given `length` [m], or None if none is found."""
    import raschii  # It is slow to import, and the other theories do without it.

    depth = min(depth, _DEEP * length)
    for relax in (1.0, 0.5):
        with (
            suppress(raschii.NonConvergenceError, ArithmeticError, np.linalg.LinAlgError),
            np.errstate(all="ignore"),
        ):
            wave = raschii.FentonWave(height, depth, length, N=terms, g=GRAVITY, relax=relax)
            # The equations also have false solutions, with a second crest in the trough.
            if np.max(wave.eta - np.minimum.accumulate(wave.eta)) < 1e-3 * height:
                surface = dct(wave.eta - depth, type=1)[1:] / terms
                surface[-1] /= 2
                return Harmonics(2 * math.pi / length, float(wave.c), surface, wave.data["B"][1:])
    return None
