"""Linear dispersion and the vertical shape of a Fourier mode, in any depth up to infinity."""

import math

import numpy as np
from numpy.typing import ArrayLike

from crestline.arrays import FloatArray

GRAVITY = 9.81  # m/s^2
SEA_WATER_DENSITY = 1025.0  # kg/m^3

# Beyond this kd, tanh(kd) is 1 to rounding error.
_DEEP_KD = 20.0


def depth_factor(k: ArrayLike, depth: float) -> FloatArray:
    """tanh(k depth), which is 1 in infinite depth."""
    k = np.asarray(k, dtype=float)
    return np.ones_like(k) if math.isinf(depth) else np.tanh(k * depth)


def angular_frequency(k: ArrayLike, depth: float) -> FloatArray:
    """Angular frequency [rad/s] of free waves of wavenumber `k` [rad/m]."""
    k = np.abs(k)
    return np.sqrt(GRAVITY * k * depth_factor(k, depth))


def wavenumber(omega: ArrayLike, depth: float) -> FloatArray:
    """Wavenumber [rad/m] of free waves of angular frequency `omega` [rad/s], to rounding error."""
    deep = np.asarray(omega, dtype=float) ** 2 / GRAVITY
    if math.isinf(depth):
        return deep
    target = np.clip(deep * depth, np.finfo(float).tiny, _DEEP_KD)
    # Eckart's approximation is within 5 %, from where five Newton steps are ample.
    kd = target / np.sqrt(np.tanh(target))
    for _ in range(5):
        tanh = np.tanh(kd)
        kd = kd - (kd * tanh - target) / (tanh + kd * (1 - tanh**2))
    return np.where((deep * depth < _DEEP_KD) & (deep > 0), kd / depth, deep)


def group_velocity(k: ArrayLike, depth: float) -> FloatArray:
    """Speed [m/s] at which the energy of waves of wavenumber `k` > 0 [rad/m] travels."""
    k = np.asarray(k, dtype=float)
    kd = np.minimum(k * depth, _DEEP_KD)
    return angular_frequency(k, depth) / k * (0.5 + kd / np.sinh(2 * kd))


def vertical_shapes(k: ArrayLike, z: ArrayLike, depth: float) -> tuple[FloatArray, FloatArray]:
    """cosh k(z+d) / cosh kd and sinh k(z+d) / cosh kd.

    The first is a mode's potential at level `z` [m]; `k` times the second is its z derivative.
    """
    k, z = np.asarray(k), np.asarray(z)
    rising = np.exp(k * z)
    if math.isinf(depth):
        return rising, rising
    # Exponentials, since cosh overflows beyond kd = 710.
    mirrored = np.exp(-k * (z + 2 * depth))
    scale = 1 + np.exp(-2 * k * depth)
    return (rising + mirrored) / scale, (rising - mirrored) / scale
