"""Linear dispersion in any depth, in still water and on a uniform current."""

import math
from typing import TypeAlias

import numpy as np
from numpy.typing import ArrayLike

from crestline.arrays import FloatArray
from crestline.errors import InputError

GRAVITY = 9.81  # m/s^2
SEA_WATER_DENSITY = 1025.0  # kg/m^3

# Beyond this kd, tanh(kd) is 1 to rounding error.
_DEEP_KD = 20.0

Current: TypeAlias = tuple[float, float]  # (u, v) in m/s
STILL: Current = (0.0, 0.0)

# Where a current all but blocks a wave, Newton's method only halves its error in each step.
_NEWTON_STEPS = 50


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


def in_axes(current: Current, heading: float) -> Current:
    """The current along axes that are turned by `heading` [rad]."""
    u, v = speed_along(current, [heading, heading + np.pi / 2]).round(12) + 0.0
    return float(u), float(v)


def speed_along(current: Current, direction: ArrayLike) -> FloatArray:
    """The current's part [m/s] that runs towards `direction` [rad]."""
    return current[0] * np.cos(direction) + current[1] * np.sin(direction)


def shifted_wavenumber(omega: ArrayLike, depth: float, speed: ArrayLike) -> FloatArray:
    """The lowest root k of sigma(k) + k speed = omega, or NaN where the waves are blocked."""
    omega, speed = np.broadcast_arrays(np.asarray(omega, dtype=float), speed)
    if not speed.any():
        return wavenumber(omega, depth)
    with np.errstate(invalid="ignore", over="ignore"):
        # Deep water's root lies below, and from there Newton's steps rise without overshooting.
        k = (2 * omega / (1 + np.sqrt(1 + 4 * speed * omega / GRAVITY))) ** 2 / GRAVITY
        for _ in range(_NEWTON_STEPS):
            advance = group_velocity(k, depth) + speed
            step = (omega - angular_frequency(k, depth) - k * speed) / advance
            k = np.where(advance > 0, k + step, np.nan)
            if not (np.abs(step) > 1e-14 * k).any():
                break
    return k


def wavenumber_on_current(omega: ArrayLike, depth: float, speed: ArrayLike) -> FloatArray:
    """Wavenumber [rad/m] of waves that pass a fixed point at `omega` > 0 [rad/s].

    `speed` [m/s] is the current's along the waves. Those that it blocks are refused.
    """
    blocked_share(omega, depth, speed)
    return shifted_wavenumber(omega, depth, speed)


def blocked_share(
    omega: ArrayLike, depth: float, speed: ArrayLike, share: ArrayLike = 1.0, most: float = 0.0
) -> float:
    """The sum of the `share`s of the waves that a current blocks. More than `most` is refused."""
    omega, speed, share = np.broadcast_arrays(omega, speed, share)
    blocked = np.isnan(shifted_wavenumber(omega, depth, speed))
    if (lost := float(share[blocked].sum())) > most:
        against = float(-speed[blocked].min())
        if against**2 >= GRAVITY * depth:
            fix = f"No wave in {depth:g} m of water is that fast. The current is in m/s."
        else:
            limit = 2 * np.pi / highest_unblocked(depth, -against)
            fix = f"Only periods above {limit:.3g} s get through. Leave out the rest, or weaken it."
        raise InputError(
            f"a current of {against:.3g} m/s against the waves blocks those of "
            f"{2 * np.pi / omega[blocked].min():.3g} s: it is faster than their energy. {fix}"
        )
    return lost


def highest_unblocked(depth: float, speed: float) -> float:
    """The highest frequency [rad/s], at a fixed point, that a current of `speed` [m/s] lets by."""
    if speed >= 0:
        return np.inf
    k = GRAVITY / speed**2 * np.geomspace(1e-4, 1, 4000)
    return max(0.0, float(np.max(angular_frequency(k, depth) + k * speed)))
