"""The state of free waves, alone or with their second-order bound waves."""

from collections.abc import Callable

import numpy as np
from numba import njit

from crestline.arrays import ComplexArray, FloatArray, IntArray
from crestline.caches import compiled
from crestline.nonlinear.projection import add_waves
from crestline.parallel.grid import Slab
from crestline.waves.components import Components
from crestline.waves.dispersion import GRAVITY, angular_frequency
from crestline.waves.interactions import strengths

_strengths: Callable[..., tuple[float, float]] = njit(strengths, inline="always")


def _on_lattice(
    waves: Components, time: float, slab: Slab
) -> tuple[IntArray, IntArray, ComplexArray]:
    jx, jy = np.rint(np.array([waves.kx, waves.ky]) / slab.grid.k_step[:, None]).astype(int)
    return jx, jy, waves.amplitude * np.exp(-1j * waves.apparent_omega * time)


def linear_state(waves: Components, time: float, slab: Slab) -> ComplexArray:
    """The state at `time` of `waves`, which lie on the grid's lattice."""
    state, (jx, jy, amplitude) = np.zeros((2, *slab.shape), complex), _on_lattice(waves, time, slab)
    add_waves(slab, state, jx, jy, np.array([amplitude, -1j * GRAVITY / waves.omega * amplitude]))
    return state * slab.kept


def second_order_state(waves: Components, time: float, slab: Slab) -> ComplexArray:
    """The same with their bound waves."""
    state, (jx, jy, amplitude) = linear_state(waves, time, slab), _on_lattice(waves, time, slab)
    resonant, team = angular_frequency(slab.k, waves.depth), slab.team
    free = np.array([waves.kx, waves.ky, waves.k, waves.omega], float)
    _add_bound_waves(
        state, resonant, jx, jy, free, amplitude, slab.y_modes[0], team.rank, team.size
    )
    return state * slab.kept


@compiled(error_model="numpy")
def _add_bound_waves(
    state: ComplexArray,
    resonant: FloatArray,
    jx: IntArray,
    jy: IntArray,
    free: FloatArray,
    amplitude: ComplexArray,
    lowest_jy: int,
    rank: int,
    ranks: int,
) -> None:
    """Each pair's sum and difference, or their conjugates, on those modes that this rank has."""
    (kx, ky, k, omega), (rows, columns) = free, resonant.shape
    for a in range(len(jx)):
        for b in range(a + 1):
            dot = kx[a] * kx[b] + ky[a] * ky[b]
            for sign, way in ((1, 1), (1, -1), (-1, 1), (-1, -1)):
                along, row = way * (jx[a] + sign * jx[b]), way * (jy[a] + sign * jy[b]) - lowest_jy
                if not (0 <= along < columns * ranks and 0 <= row < rows):
                    continue
                column = along // ranks
                if along - column * ranks != rank or resonant[row, column] == 0:
                    continue
                elevation, potential = _strengths(
                    sign * dot, k[a], k[b], omega[a], sign * omega[b], resonant[row, column]
                )
                # On the surface, the free waves' potential gains eta w: that is omega / 4 a pair.
                potential += (omega[a] + sign * omega[b]) / 4
                partner = amplitude[b] if sign > 0 else amplitude[b].conjugate()
                half = (0.5 if a == b else 1.0) * amplitude[a] * partner
                half = half if way > 0 else half.conjugate()
                state[0, row, column] += elevation * half
                state[1, row, column] -= 1j * way * potential * half
