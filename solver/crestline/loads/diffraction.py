"""MacCamy and Fuchs's (1954) diffraction by an upright pile, wave by wave.

Their theory is linear, so it corrects the linear inertia force of each mode of the surface by that
mode's own wavenumber. This needs only the surface at the instant, and holds on a current.
"""

import math
from typing import NamedTuple

import numpy as np
from scipy.special import h1vp

from crestline.arrays import ComplexArray, FloatArray, IntArray, smooth_step
from crestline.loads.morison import Forces, across_axis
from crestline.loads.structure import Structure
from crestline.waves.dispersion import GRAVITY
from crestline.waves.field import WaveField
from crestline.waves.series import Series
from crestline.waves.steady import SteadyWave

# Diameter over wavelength. Here, at ka = 1/2, diffraction starts to lessen the force.
WIDE = 0.5 / math.pi

# Morison's force gives way to MacCamy and Fuchs's over this range of ka, so that no load jumps.
_SLENDER_KA, _WIDE_KA = 0.4, math.pi * WIDE
# Likewise a member stops counting as a pile over this range of tilt [rad].
_UPRIGHT, _LEANING = math.radians(10), math.radians(20)
_WORK_SIZE = 2**19  # The most complex numbers in a work array.


class Diffraction(NamedTuple):
    """How far each member diffracts. All three arrays run from 0 to 1."""

    upright: FloatArray  # How far the member counts as a pile.
    typical: FloatArray  # The weight of MacCamy and Fuchs's force in the typical wave.
    inertia: FloatArray  # The factor on Morison's whole inertia force, nonlinear parts included.


def maccamy_fuchs(ka: FloatArray) -> ComplexArray:
    """The force on a pile of radius a over Morison's with Cm = 2, for waves of exp(-i omega t)."""
    ka = np.maximum(ka, 1e-6)
    return 2j / (np.pi * ka**2 * h1vp(1, ka))


def choose_diffraction(structure: Structure, wavelength: float, wanted: bool | None) -> Diffraction:
    """How far each member diffracts waves of a `wavelength` [m]. `wanted` overrides the choice."""
    ka = np.pi * structure.width / wavelength
    tilt = np.arccos(np.minimum(np.abs(structure.axis[:, 2]), 1))
    upright = (1 - smooth_step(tilt, _UPRIGHT, _LEANING)) * (wanted is None or wanted)
    typical = upright * (1.0 if wanted else smooth_step(ka, _SLENDER_KA, _WIDE_KA))
    return Diffraction(upright, typical, 1 + typical * np.minimum(np.abs(maccamy_fuchs(ka)) - 1, 0))


def add_diffraction(forces: Forces, field: WaveField, chosen: Diffraction, is_local: bool) -> None:
    """Bring the linear inertia force under still water to MacCamy and Fuchs's.

    The `forces` already hold `chosen.inertia` times Morison's, by the local acceleration if
    `is_local`.
    """
    structure = forces.structure
    is_pile = (chosen.upright > 0) & (np.minimum(structure.start, structure.end)[:, 2] < 0)
    for series in field.surface_series() if is_pile.any() else ():
        k = np.hypot(series.kx, series.ky)
        is_felt = (chosen.typical > 0) | (k.max(initial=0) * structure.width / 2 > _SLENDER_KA)
        members, at_once = np.flatnonzero(is_pile & is_felt), max(1, _WORK_SIZE // (len(k) + 1))
        for first in range(0, len(members), at_once):
            _add_modes(forces, field, series, chosen, members[first : first + at_once], is_local)


def _add_modes(
    forces: Forces,
    field: WaveField,
    series: Series,
    chosen: Diffraction,
    members: IntArray,
    is_local: bool,
) -> None:
    """The part of one series of the surface on some `members`. Arrays are (members, modes)."""
    structure, k = forces.structure, np.hypot(series.kx, series.ky)
    radii, which = np.unique(structure.width[members] / 2, return_inverse=True)
    ka = radii[:, None] * k
    # A regular wave is slender or wide as a whole, since its harmonics are bound to the first.
    judged = ka[:, :1] if isinstance(field, SteadyWave) else ka
    upright, typical, inertia = (values[members, None] for values in chosen)
    share = np.maximum(upright * smooth_step(judged, _SLENDER_KA, _WIDE_KA)[which], typical)
    modes = np.flatnonzero((k > 0) & share.any(axis=0))
    if not len(modes):
        return
    gain = (1 + share * (maccamy_fuchs(ka)[which] - 1) - inertia)[:, modes]
    k, wave = k[modes], np.array([series.kx[modes], series.ky[modes]])

    top, bottom = _submerged_ends(structure, members)
    depth = field.depth_at(top[:, 0], top[:, 1])[:, None]
    omega = np.sqrt(GRAVITY * k * np.tanh(k * depth))
    shift = np.array(field.current) @ wave
    # A mode holds a wave that runs along its wavevector and one that runs against it, whose gains
    # are complex conjugates. So the real part acts on their sum, and the rest on their difference.
    on_sum, on_difference = gain.real, 1j * gain.imag
    if is_local:  # A current changes the frequency at a fixed point, and so this acceleration.
        on_sum, on_difference = (
            on_sum + on_difference * shift / omega,
            on_difference + on_sum * shift / omega,
        )
    # The horizontal acceleration of a linear wave is -g grad(elevation) at still water.
    mass = structure.cm[members] * np.pi * structure.width[members] ** 2 / 4
    mass *= np.linalg.norm(bottom - top, axis=1)
    transfer = -1j * GRAVITY * mass[:, None] * _means_along(top, bottom, wave, depth)
    of_value, of_rate = transfer * on_sum, transfer * on_difference * 1j / omega

    at_once = max(1, _WORK_SIZE // len(series.kx))
    for first in range(0, len(forces.times), at_once):
        times = forces.times[first : first + at_once]
        value, rate = (series.coefficients(times, order)[:, modes] for order in (0, 1))
        rate = rate + 1j * shift * value
        sums = [of_value @ (value * along).T + of_rate @ (rate * along).T for along in wave]
        level = np.stack([*np.real(sums), np.zeros(sums[0].shape)], axis=-1)
        whole, lower = across_axis(level, structure.axis[members, None])
        # Two forces at the ends have the same sum and moment as the load along the member.
        force = np.stack([whole - lower, lower], axis=2).reshape(-1, 2, 3)
        ends = np.repeat(np.stack([top, bottom], axis=1), len(times), axis=0)
        instant = np.tile(first + np.arange(len(times)), len(members))
        forces.add("diffraction", force, ends, instant, np.repeat(members, len(times)))


def _submerged_ends(structure: Structure, members: IntArray) -> tuple[FloatArray, FloatArray]:
    """The top and the bottom [m] of the part of each member that is under still water."""
    start, end = structure.start[members], structure.end[members]
    rises = end[:, 2:] > start[:, 2:]
    top, bottom = np.where(rises, end, start), np.where(rises, start, end)
    return top + (bottom - top) * np.maximum(top[:, 2:], 0) / (top - bottom)[:, 2:], bottom


def _means_along(
    top: FloatArray, bottom: FloatArray, wave: FloatArray, depth: FloatArray
) -> ComplexArray:
    """Means of exp(i k.x) cosh k(z + d) / cosh kd, and of s times that, as (2, members, modes).

    s runs from 0 at the `top` to 1 at the `bottom`, and `wave` holds kx and ky [rad/m].
    """
    k, span = np.hypot(*wave), bottom - top
    means = np.zeros((2, len(top), len(k)), complex)
    for sign, offset in ((1, 0.0), (-1, 2 * depth)):
        first, last = (
            np.exp(1j * end[:, :2] @ wave) * np.exp(k * (sign * end[:, 2:] - offset))
            for end in (top, bottom)
        )
        exponent = 1j * span[:, :2] @ wave + sign * k * span[:, 2:]
        mean = (last - first) / exponent
        means += [mean, (last - mean) / exponent]
    return means / (1 + np.exp(-2 * k * depth))
