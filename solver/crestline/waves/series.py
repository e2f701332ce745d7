"""Sums of Fourier modes that change in time, from which every wave field is made."""

import math
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from functools import cache, cached_property
from typing import NamedTuple

import numpy as np
from numpy.polynomial import chebyshev

from crestline.arrays import ComplexArray, FloatArray, IntArray
from crestline.waves.dispersion import Current, vertical_shapes

# A work array holds at most this many complex numbers.
_WORK_SIZE = 2**18
# A grid is evaluated whole only if at least this share of its nodes is wanted.
_GRID_FILL = 1 / 8
# Setting up a plane pays only if its nodes times the modes exceed this.
_GRID_WORK = 100_000
# While modes x (verticals + levels) is below this, matrix products beat loading the compiled loop.
_PLAIN_WORK = 2**20


class Distinct(NamedTuple):
    """An array as its distinct values in order, and each element's index among them."""

    values: FloatArray
    which: IntArray


def distinct(array: FloatArray) -> Distinct:
    return Distinct(*np.unique(array, return_inverse=True))


def chebyshev_weights(s: FloatArray, count: int, derivative: int = 0) -> FloatArray:
    """Rows of weights that interpolate from `count` Chebyshev points to `s`, within [-1, 1]."""
    series = _to_chebyshev(chebyshev.chebpts1, count, derivative)
    return chebyshev.chebvander(s, count - 1 - derivative) @ series


def lobatto_weights(s: FloatArray, count: int, derivative: int = 0) -> FloatArray:
    """Rows of weights that interpolate to `s` from `count` Chebyshev points, both ends included."""
    series = _to_chebyshev(chebyshev.chebpts2, count, derivative)
    return chebyshev.chebvander(s, count - 1 - derivative) @ series


@cache
def _to_chebyshev(points: Callable[[int], FloatArray], count: int, derivative: int) -> FloatArray:
    """The matrix from values at `count` of the `points` to a derivative's Chebyshev series."""
    to_coefficients = np.linalg.inv(chebyshev.chebvander(points(count), count - 1))
    return chebyshev.chebder(to_coefficients, derivative)


@dataclass(frozen=True, eq=False)
class Series:
    """The sum of Re(c(t) exp(i (kx x + ky y))) cosh k(z+d) / cosh kd over a set of modes.

    `coefficients(t, order)` gives c (order 0) or dc/dt (order 1) as (times, modes), for
    increasing times. A surface is such a sum at z = 0.
    """

    kx: FloatArray
    ky: FloatArray
    depth: float
    coefficients: Callable[[FloatArray, int], ComplexArray]

    def evaluate(
        self, derivatives: Sequence[str], x: FloatArray, y: FloatArray, z: FloatArray, t: FloatArray
    ) -> FloatArray:
        """A row for each derivative, such as "", "x" or "zt", at points given as flat arrays."""
        result = np.zeros((len(derivatives), len(t)))
        if not len(self.kx):
            return result
        orders = sorted({name.count("t") for name in derivatives})
        terms = _Terms(
            np.array([self._factor(name) for name in derivatives]),
            np.array([name.count("x") + name.count("y") for name in derivatives]),
            np.array([name.count("z") % 2 for name in derivatives]),
            np.array([orders.index(name.count("t")) for name in derivatives]),
        )
        for times, points in _time_blocks(t, max(1, _WORK_SIZE // len(self.kx))):
            c = np.array([self.coefficients(times.values, n) for n in orders], dtype=complex)
            places = x[points], y[points], z[points]
            across = distinct(places[0]), distinct(places[1])
            levels = self._levels(places[2], len(times.values), across)
            result[:, points] = (
                self._at_points(terms, c, times.which, *places)
                if levels is None
                else self._on_grid(terms, c, times.which, *across, levels, places[2])
            )
        return result

    def carried(self, current: Current) -> "Series":
        """The same modes, moving along with a `current` [m/s]."""
        if not any(current):
            return self
        shift = self.kx * current[0] + self.ky * current[1]

        def coefficients(t: FloatArray, order: int) -> ComplexArray:
            own = self.coefficients(t, order)
            if order:
                own = own - 1j * shift * self.coefficients(t, 0)
            return own * np.exp(-1j * np.outer(t, shift))

        return Series(self.kx, self.ky, self.depth, coefficients)

    @cached_property
    def _axes(self) -> tuple[Distinct, Distinct, Distinct]:
        """kx, ky and k. Lattices repeat them, which spares most sines and exponentials."""
        return distinct(self.kx), distinct(self.ky), distinct(np.hypot(self.kx, self.ky))

    def _factor(self, name: str) -> FloatArray:
        k = self._axes[2].values[self._axes[2].which]
        return self.kx ** name.count("x") * self.ky ** name.count("y") * k ** name.count("z")

    def _levels(
        self, z: FloatArray, times: int, across: tuple[Distinct, Distinct]
    ) -> "_Levels | None":
        """The levels on which to evaluate whole planes, or None if the points are scattered."""
        plane = len(across[0].values) * len(across[1].values)
        if plane * len(self.kx) < _GRID_WORK or len(z) < _GRID_FILL * plane * times:
            return None
        # Stretched levels that are meant to be equal differ by rounding errors.
        rounded, first = np.unique(z.round(11), return_index=True)
        own = z[first]
        middle, reach = (own[-1] + own[0]) / 2, (own[-1] - own[0]) / 2
        # This many Chebyshev points fit exp(k z) to 1e-12 of its largest value.
        count = 8 + math.ceil(math.sqrt(60 * self._axes[2].values[-1] * reach))
        if len(own) <= count:
            return _Levels(own, lambda z: z.round(11)[:, None] == rounded)
        if count * _GRID_WORK > 10 * len(z) / times * len(self.kx):
            return None
        nodes = middle + reach * chebyshev.chebpts1(count)
        return _Levels(nodes, lambda z: chebyshev_weights((z - middle) / reach, count))

    def _on_grid(
        self,
        terms: "_Terms",
        c: ComplexArray,
        time_index: IntArray,
        x: Distinct,
        y: Distinct,
        levels: "_Levels",
        z: FloatArray,
    ) -> FloatArray:
        """Evaluate horizontal planes by matrix products, and pick or interpolate between them."""
        kx, ky, k = self._axes
        result = np.zeros((len(terms.factor), len(z)))
        factors = terms.factor * 1j ** terms.quarter_turns[:, None]
        patch = max(1, _WORK_SIZE // max(len(kx.values), len(ky.values)))
        patches = x.which // patch * len(y.values) + y.which // patch
        for inside in groups(patches):
            columns, rows = distinct(x.which[inside]), distinct(y.which[inside])
            plane = self._plane(x.values[columns.values], y.values[rows.values])
            for now in groups(time_index[inside]):
                points, nodes = inside[now], (columns.which[now], rows.which[now])
                scaled = factors * c[terms.order, time_index[points[0]]]
                for level, weight in zip(levels.z, levels.weights(z[points]).T, strict=True):
                    shapes = vertical_shapes(k.values, level, self.depth)
                    for row, odd in enumerate(terms.odd):
                        values = plane(scaled[row] * shapes[odd][k.which])
                        result[row, points] += weight * values[nodes]
        return result

    def _plane(self, x: FloatArray, y: FloatArray) -> Callable[[ComplexArray], FloatArray]:
        """A function from the modes' amplitudes to their sum on the grid of `x` by `y`."""
        kx, ky, _ = self._axes
        along, across = np.exp(1j * np.outer(x, kx.values)), np.exp(1j * np.outer(ky.values, y))
        shape = len(kx.values), len(ky.values)
        if math.prod(shape) > 8 * len(self.kx):
            along, across = along[:, kx.which], across[ky.which]
            return lambda amplitude: (along @ (amplitude[:, None] * across)).real
        cell = np.ravel_multi_index((kx.which, ky.which), shape)

        def on_lattice(amplitude: ComplexArray) -> FloatArray:
            table = np.zeros(math.prod(shape), dtype=complex)
            np.add.at(table, cell, amplitude)
            return np.linalg.multi_dot([along, table.reshape(shape), across]).real

        return on_lattice

    def _on_verticals(
        self, terms: "_Terms", c: ComplexArray, places: ComplexArray, place: IntArray, z: FloatArray
    ) -> FloatArray:
        """Sums [derivative, vertical, level]. A vertical has its `c`, and a `place` in x + iy."""
        kx, ky, k = self._axes
        along, across = np.outer(places.real, kx.values), np.outer(places.imag, ky.values)
        waves = c * (np.exp(1j * along)[:, kx.which] * np.exp(1j * across)[:, ky.which])[place]
        shapes = [each[k.which] for each in vertical_shapes(k.values[:, None], z, self.depth)]
        return np.array(
            [
                (factor * (1j**turns * waves[order]).real) @ shapes[odd]
                for factor, turns, odd, order in zip(*terms, strict=True)
            ]
        )

    def _at_points(
        self,
        terms: "_Terms",
        c: ComplexArray,
        time_index: IntArray,
        x: FloatArray,
        y: FloatArray,
        z: FloatArray,
    ) -> FloatArray:
        kx, ky, k = self._axes
        places, levels = distinct(x + 1j * y), distinct(z)
        verticals = distinct(places.which * c.shape[1] + time_index)
        counts = len(verticals.values), len(levels.values)
        if sum(counts) * len(self.kx) <= _PLAIN_WORK and math.prod(counts) <= 8 * len(z):
            place, time = np.divmod(verticals.values, c.shape[1])
            sums = self._on_verticals(terms, c[:, time], places.values, place, levels.values)
            return sums[:, verticals.which, levels.which]

        from crestline.waves.kernels import sum_at_points  # numba is slow to import.

        by_place = np.lexsort((x, y, z))
        return sum_at_points(
            *kx, *ky, *k, float(self.depth), *terms, c, time_index, x, y, z, by_place
        )


class _Terms(NamedTuple):
    """How each derivative acts on the modes."""

    factor: FloatArray  # kx^a ky^b k^c, as (derivatives, modes)
    quarter_turns: IntArray  # a + b, the power of i
    odd: IntArray  # 1 where sinh takes the place of cosh
    order: IntArray  # which set of coefficients it takes


class _Levels(NamedTuple):
    z: FloatArray
    weights: Callable[[FloatArray], FloatArray]  # of each level, as (points, levels)


def groups(labels: IntArray) -> list[IntArray]:
    """The indices that share each label, in the labels' order."""
    order = np.argsort(labels, kind="stable")
    return np.split(order, np.flatnonzero(np.diff(labels[order])) + 1) if len(order) else []


def _time_blocks(t: FloatArray, size: int) -> Iterator[tuple[Distinct, IntArray]]:
    """Up to `size` distinct times at once, and the points that have them."""
    times = distinct(t)
    for block, points in enumerate(groups(times.which // size)):
        first = block * size
        yield Distinct(times.values[first : first + size], times.which[points] - first), points


def plane_waves(
    kx: FloatArray, ky: FloatArray, omega: FloatArray, amplitude: ComplexArray, depth: float
) -> Series:
    """Modes whose coefficients are amplitude exp(-i omega t)."""

    def coefficients(t: FloatArray, order: int) -> ComplexArray:
        return amplitude * (-1j * omega) ** order * np.exp(-1j * np.outer(t, omega))

    return Series(np.asarray(kx, dtype=float), np.asarray(ky, dtype=float), depth, coefficients)


def bernoulli_term(constant: float, depth: float) -> Series:
    """The uniform potential -constant t, which takes Bernoulli's constant [m^2/s^2] to zero."""

    def coefficients(t: FloatArray, order: int) -> ComplexArray:
        return -constant * t[:, None] ** (1 - order)

    return Series(np.zeros(1), np.zeros(1), depth, coefficients)
