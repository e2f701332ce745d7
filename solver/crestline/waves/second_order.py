"""Linear waves with the sum and difference waves that they bind (Sharma & Dean 1981)."""

from collections.abc import Callable, Iterator
from functools import lru_cache, partial
from itertools import chain
from typing import NamedTuple, TypeVar

import numpy as np
from numpy.polynomial.chebyshev import chebpts1

from crestline.arrays import ComplexArray, FloatArray, IntArray
from crestline.waves.components import Components, Multiples, as_multiples
from crestline.waves.dispersion import GRAVITY, SEA_WATER_DENSITY, angular_frequency
from crestline.waves.field import Stretching, WaveField
from crestline.waves.linear import LinearField
from crestline.waves.series import Series, bernoulli_term, chebyshev_weights, plane_waves

_Real = TypeVar("_Real", float, FloatArray)

_SURFACE, _POTENTIAL = 0, 1
_PAIRS_AT_ONCE, _CODES_AT_ONCE = 2**13, 2**17
# Pairs are merged by wavevector only if this many share each, and the modes are no more than this.
_LEAST_SHARING, _MOST_MERGED_MODES = 8, 2**16
# This many Chebyshev points fit exp(i phase) to rounding error, for phases within the reach.
_NODES, _PHASE_REACH = 40, 14.0
# Up to this many waves, NumPy sums their pairs in less time than a compiled loop takes to load.
_FEW_WAVES = 400


class Interaction(NamedTuple):
    """The bound wave of each ordered pair, per unit product of the two amplitudes.

    With P = a1 a2 (sum) or a1 conj(a2) (difference) and E = exp(i (kx x + ky y - omega t)), a
    pair adds Re(elevation P E) to the surface, and Re(-i potential P E) cosh k(z+d) / cosh kd to
    the potential. Sum over all ordered pairs, each wave with itself included.
    """

    kx: FloatArray
    ky: FloatArray
    omega: FloatArray
    elevation: FloatArray  # 1/m
    potential: FloatArray  # 1/s


def interaction(
    kx1: FloatArray, ky1: FloatArray, kx2: FloatArray, ky2: FloatArray, depth: float, sign: int
) -> Interaction:
    """Sum (`sign` = 1) or difference (-1) terms of waves 1 and 2, whose arrays broadcast.

    A difference at zero wavenumber is left out, so that the mean level stays at z = 0.
    """
    k1, k2 = np.hypot(kx1, ky1), np.hypot(kx2, ky2)
    omega1, omega2 = angular_frequency(k1, depth), sign * angular_frequency(k2, depth)
    kx, ky, omega = kx1 + sign * kx2, ky1 + sign * ky2, omega1 + omega2
    k, dot = np.hypot(kx, ky), sign * (kx1 * kx2 + ky1 * ky2)
    bound = k > 1e-12 * (k1 + k2)
    resonant = np.where(bound, angular_frequency(k, depth), np.inf)
    elevation, potential = strengths(dot, k1, k2, omega1, omega2, resonant)
    return Interaction(kx, ky, omega, np.where(bound, elevation, 0.0), potential)


def strengths(
    dot: _Real, k1: _Real, k2: _Real, omega1: _Real, omega2: _Real, resonant: _Real
) -> tuple[_Real, _Real]:
    """A pair's elevation and potential, in plain arithmetic that numba can compile too.

    `dot` is the product of the wavevectors. For a difference, it and `omega2` change sign.
    `resonant` is the frequency of a free wave that is as long as the bound one.
    """
    omega = omega1 + omega2
    lift1, lift2 = omega1**2 / GRAVITY, omega2**2 / GRAVITY  # k tanh kd
    velocity_product = GRAVITY**2 * (dot - lift1 * lift2) / (omega1 * omega2)
    shoaling = GRAVITY**2 * ((k1**2 - lift1**2) / omega1 + (k2**2 - lift2**2) / omega2)
    potential = (2 * omega * velocity_product + shoaling) / (4 * (omega**2 - resonant**2))
    return (omega * potential - velocity_product / 4) / GRAVITY + (lift1 + lift2) / 4, potential


class SecondOrderField(WaveField):
    """Elevation and flow to second order in steepness, in any depth.

    Above still water every free and bound wave's vertical shape simply continues. That agrees
    with the usual Taylor expansion to second order, and keeps the flow free of divergence.
    `stretching="wheeler"` is as for `LinearField`.
    """

    def __init__(
        self,
        components: Components,
        stretching: Stretching = "none",
        density: float = SEA_WATER_DENSITY,
    ) -> None:
        super().__init__(components.depth, density, stretching)
        self.components, self.current = components, components.current
        self._linear = LinearField(components)
        self._bound = [_BoundWaves(components, sign) for sign in (1, -1)]
        k, omega = components.k, components.omega
        # Half the mean square velocity at the bed, since the mean level stays at z = 0.
        bed_flow = np.abs(components.amplitude) ** 2 * ((GRAVITY * k / omega) ** 2 - omega**2) / 4
        self._bernoulli = bernoulli_term(float(bed_flow.sum()), self.depth)

    def surface_series(self) -> Iterator[Series]:
        return chain(self._linear.surface_series(), self._bound_series(_SURFACE))

    def potential_series(self) -> Iterator[Series]:
        bound = self._bound_series(_POTENTIAL)
        return chain(self._linear.potential_series(), [self._bernoulli], bound)

    def _bound_series(self, quantity: int) -> Iterator[Series]:
        for waves in self._bound:
            yield from (series.carried(self.current) for series in waves.series(quantity))

    def _dynamic_pressure(self, *at: FloatArray) -> FloatArray:
        linear_speed_squared = np.sum(self._linear._derivatives(["x", "y", "z"], *at) ** 2, axis=0)
        return -self._drifting_rate(*at) - linear_speed_squared / 2


class _BoundWaves:
    """The sum (`sign` = 1) or difference (-1) waves of all pairs.

    On a lattice, many pairs share a wavevector and become one mode. Its coefficient holds a
    narrow band of frequencies, so it is tabulated at Chebyshev points over spans of time.
    """

    def __init__(self, free: Components, sign: int) -> None:
        self.free, self.sign = free, sign
        self._merged: list[Series] = []
        if len(free) < _LEAST_SHARING:
            return
        along, across = (as_multiples(k, free.k.max()) for k in (free.kx, free.ky))
        if along and across:
            self._merge(along, across)

    def series(self, quantity: int) -> Iterator[Series]:
        if self._merged:
            yield self._merged[quantity]
            return
        amplitude = self.free.amplitude
        partner = amplitude if self.sign > 0 else np.conj(amplitude)
        for first, second in self._pairs():
            bound, strengths = self._interact(first, second)
            product = strengths[quantity] * amplitude[first] * partner[second]
            product = -1j * product if quantity == _POTENTIAL else product
            yield plane_waves(bound.kx, bound.ky, bound.omega, product, self.free.depth)

    def _pairs(self, at_once: int = _PAIRS_AT_ONCE) -> Iterator[tuple[IntArray, IntArray]]:
        """Each unordered pair once, in blocks."""
        count = len(self.free)
        rows = max(1, at_once // max(count, 1))
        for start in range(0, count, rows):
            first, second = np.nonzero(np.tri(min(rows, count - start), count, start, dtype=bool))
            yield first + start, second

    def _interact(self, first: IntArray, second: IntArray) -> tuple[Interaction, FloatArray]:
        """The bound waves, and the strengths of their surface and potential for both orders."""
        kx, ky = self.free.kx, self.free.ky
        bound = interaction(
            kx[first], ky[first], kx[second], ky[second], self.free.depth, self.sign
        )
        return bound, np.where(first == second, 1, 2) * np.array([bound.elevation, bound.potential])

    def _merge(self, along: Multiples, across: Multiples) -> None:
        # One integer names a wavevector, such that wavevectors add as their integers do.
        reach = 2 * np.abs(across.number).max()
        self._code = along.number * (2 * reach + 1) + across.number
        limit = min(_MOST_MERGED_MODES, len(self.free) ** 2 // _LEAST_SHARING)
        self._codes = np.empty(0, dtype=np.int64)
        for first, second in self._pairs(_CODES_AT_ONCE):
            codes = self._pair_codes(first, second)
            self._codes = np.union1d(self._codes, _distinct_codes(codes))
            if len(self._codes) > limit:
                return
        column, row = np.divmod(self._codes + reach, 2 * reach + 1)
        lowest, highest = self.free.omega.min(), self.free.omega.max()
        self._carrier = (1 + self.sign) * (lowest + highest) / 2
        self._half_span = _PHASE_REACH / max(highest - lowest, 0.01 * highest)
        self._table = lru_cache(maxsize=3)(self._tabulate)
        kx, ky = along.step * column, across.step * (row - reach)
        self._merged = [
            Series(kx, ky, self.free.depth, partial(self._coefficients, quantity))
            for quantity in (_SURFACE, _POTENTIAL)
        ]

    def _pair_codes(self, first: IntArray, second: IntArray) -> IntArray:
        return self._code[first] + self.sign * self._code[second]

    def _tabulate(self, span: int) -> ComplexArray:
        """Coefficients less the carrier's phase, as (surface or potential, nodes, modes)."""
        add_pair_products: Callable[..., None] = _add_few_products
        if len(self.free) > _FEW_WAVES:
            from crestline.waves.kernels import add_pair_products  # numba is slow to import.

        t = self._half_span * (2 * span + chebpts1(_NODES))
        detuning = self.free.omega - self._carrier / 2
        waves = self.free.amplitude[:, None] * np.exp(-1j * np.outer(detuning, t))
        partners = waves if self.sign > 0 else np.conj(waves)
        table = np.zeros((2, len(self._codes), _NODES), dtype=complex)
        for first, second in self._pairs():
            mode = np.searchsorted(self._codes, self._pair_codes(first, second))
            strengths = self._interact(first, second)[1]
            add_pair_products(table, mode, strengths, waves, first, partners, second)
        table[_POTENTIAL] *= -1j
        return table.swapaxes(1, 2)

    def _coefficients(self, quantity: int, t: FloatArray, order: int) -> ComplexArray:
        result = np.empty((len(t), len(self._codes)), dtype=complex)
        spans = np.rint(t / (2 * self._half_span))
        for span in np.unique(spans):
            now = spans == span
            s = t[now] / self._half_span - 2 * span
            weights = chebyshev_weights(s, _NODES)
            if order:
                slopes = chebyshev_weights(s, _NODES, derivative=1) / self._half_span
                weights = slopes - 1j * self._carrier * weights
            carrier = np.exp(-1j * self._carrier * t[now, None])
            result[now] = (carrier * weights) @ self._table(int(span))[quantity]
        return result


def _distinct_codes(codes: IntArray) -> IntArray:
    """The `codes` without repeats if they lie close enough to count quickly, or else unchanged."""
    if np.ptp(codes) > 4 * len(codes):
        return codes
    return codes.min() + np.flatnonzero(np.bincount(codes - codes.min()))


def _add_few_products(
    table: ComplexArray,
    mode: IntArray,
    strengths: FloatArray,
    waves: ComplexArray,
    first: IntArray,
    partners: ComplexArray,
    second: IntArray,
) -> None:
    """The same sum as `kernels.add_pair_products`, in plain NumPy."""
    order = np.argsort(mode, kind="stable")
    modes, starts = np.unique(mode[order], return_index=True)
    products = waves[first[order]] * partners[second[order]]
    for sums, strength in zip(table, strengths, strict=True):
        sums[modes] += np.add.reduceat(strength[order, None] * products, starts)
