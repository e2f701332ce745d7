"""The state of free waves, alone or with their second-order bound waves."""

import math
from collections.abc import Callable

import numpy as np
from numba import njit
from scipy.special import erfc, roots_legendre

from crestline.arrays import ComplexArray, FloatArray, IntArray
from crestline.caches import compiled
from crestline.nonlinear.potential.hos import HosModel
from crestline.nonlinear.state import add_waves
from crestline.parallel.grid import Slab
from crestline.parallel.transform import Transform
from crestline.waves.components import Components
from crestline.waves.dispersion import GRAVITY, angular_frequency
from crestline.waves.second_order import strengths

_strengths: Callable[..., tuple[float, float]] = njit(strengths, inline="always")

# A sea of more waves than this grows its bound waves in time, which is cheaper than every pair.
_MOST_PAIRED = 1000
# Second order fails for a wave that is short beside the crests that it rides on.
_HIGHEST_K_SIGMA = 0.3
# Bound waves are nearer to resonance in shallower water, and take longer to form.
_DEEP_RAMP_PERIODS, _SHALLOW_RAMP_PERIODS = 12, 48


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
    """The state at `time` [s] of `waves` on the grid's lattice, with their bound waves."""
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


def sea_state(waves: Components, period: float, slab: Slab) -> ComplexArray:
    """The state of `waves`, whose peak is at `period` [s], and bound waves of all but ripples."""
    sigma = np.linalg.norm(waves.amplitude) / math.sqrt(2)
    is_long = waves.k * sigma <= _HIGHEST_K_SIGMA
    long, short = (
        Components(waves.kx[chosen], waves.ky[chosen], waves.amplitude[chosen], waves.depth)
        for chosen in (is_long, ~is_long)
    )
    ripples = _FreeWaves(short, slab).state(1)
    if len(long) <= _MOST_PAIRED:
        return ripples + second_order_state(long, 0.0, slab)
    is_deep = waves.depth > GRAVITY * period**2 / (4 * math.pi)
    ramp = period * (_DEEP_RAMP_PERIODS if is_deep else _SHALLOW_RAMP_PERIODS)
    return ripples + grown_state(long, ramp, slab)


class _FreeWaves:
    """Linear waves, at most one to a mode, as this rank's modes."""

    def __init__(self, waves: Components, slab: Slab) -> None:
        self.omega = angular_frequency(slab.k, waves.depth)
        self.to_potential = GRAVITY / np.where(self.omega > 0, self.omega, np.inf)
        # The elevation's parts that go as exp(-i omega t) and as exp(i omega t).
        self._parts = np.zeros((2, *slab.shape), complex)
        jx, jy = np.rint(np.array([waves.kx, waves.ky]) / slab.grid.k_step[:, None]).astype(int)
        amplitudes = waves.amplitude, waves.amplitude.conj()
        for part, sign, amplitude in zip(self._parts, (1, -1), amplitudes, strict=True):
            column, rank = np.divmod(sign * jx, slab.team.size)
            own = (column >= 0) & (rank == slab.team.rank)
            part[sign * jy[own] - slab.y_modes[0], column[own]] = amplitude[own] / 2

    def state(self, turn: ComplexArray | complex) -> ComplexArray:
        """Their state at the time t for which `turn` is exp(i omega t)."""
        onward, backward = self._parts[0] * np.conj(turn), self._parts[1] * turn
        return np.array([onward + backward, -1j * self.to_potential * (onward - backward)])


def grown_state(waves: Components, ramp: float, slab: Slab) -> ComplexArray:
    """Free `waves`, one to a mode, with the response to their quadratic forcing.

    The forcing is switched on smoothly over the `ramp` [s] before the start, and Duhamel's
    integral of it is taken by Gauss's rule. A bound wave is complete if its frequency differs
    from that of a free wave of its length by more than two or three cycles in the ramp.
    """
    model = HosModel(Transform(slab), waves.depth, order=2)
    free = _FreeWaves(waves, slab)
    fastest = 2 * waves.omega.max() + math.sqrt(GRAVITY * slab.grid.k_max.max())
    nodes, weights = roots_legendre(math.ceil(fastest * ramp / 4) + 16)
    state = free.state(1)
    for node, weight in zip(nodes, weights * erfc(-2.5 * nodes) * ramp / 4, strict=True):
        time = (node - 1) * ramp / 2
        turn = np.exp(1j * free.omega * time)
        eta_t, psi_t = weight * model.nonlinear_rates(free.state(turn), time)
        state[0] += turn.real * eta_t - turn.imag * free.omega / GRAVITY * psi_t
        state[1] += turn.real * psi_t + turn.imag * free.to_potential * eta_t
    return state * (slab.k > 0)
