"""The levels on which the layered potential is held, between a bottom and the surface."""

import numpy as np
from numpy.polynomial import chebyshev, legendre

from crestline.arrays import FloatArray
from crestline.waves.series import lobatto_weights


class Levels:
    """The potential as a polynomial of degree `count` in a height that runs from 0 to 1.

    `nodes` hold its values. Equal steps of its variable shrink towards the surface by the factor
    exp(`stretch`). Integrals are sums over `count` Gauss points at `heights`. That is one too few
    to be exact, and on purpose: with it, a level layer passes every mode on without reflection,
    however short, so that few levels give the dispersion relation exactly.
    """

    def __init__(self, count: int, stretch: float) -> None:
        self.count, self.stretch = count, stretch
        down = (1 - chebyshev.chebpts2(count + 1)) / 2
        self.nodes = 1 - (np.expm1(stretch * down) / np.expm1(stretch) if stretch else down)
        points, weights = legendre.leggauss(count)
        self.values, slopes = (lobatto_weights(points, count + 1, order) for order in (0, 1))
        spacing = slopes @ self.nodes
        self.heights, self.weights = self.values @ self.nodes, weights * spacing
        self.slopes = slopes / spacing[:, None]

    def weights_at(self, heights: FloatArray) -> tuple[FloatArray, FloatArray, FloatArray]:
        """[point, node] weights for a field at any `heights`, and its first two derivatives."""
        stretch, growth = self.stretch, np.expm1(self.stretch)
        spacing = np.maximum(1 + (1 - heights) * growth, 0.5)
        variable, rate = 1 - 2 * np.log(spacing) / stretch, 2 * growth / (stretch * spacing)
        value, slope, bend = (lobatto_weights(variable, self.count + 1, n) for n in range(3))
        curving = rate * growth / spacing
        return value, slope * rate[:, None], bend * rate[:, None] ** 2 + slope * curving[:, None]


class FlatLayer:
    """The potential's energy under a level surface, factorised for modes of any wavenumber `k`.

    The layer is `thickness` [m] deep, and the water under it answers a potential on its bottom
    with the flux `below` [1/m] times that. The values under the surface are `shapes` @ c, where

        c = scale (y - turn (turn . y)) + lift psi,

    and in the unknowns y and the surface potential psi that energy is a plain sum of squares.
    """

    def __init__(self, levels: Levels, k: FloatArray, thickness: float, below: FloatArray) -> None:
        mass, stiffness = (
            rows.T @ (levels.weights[:, None] * rows) for rows in (levels.values, levels.slopes)
        )
        root = np.linalg.inv(np.linalg.cholesky(stiffness[:-1, :-1]))
        squares, axes = np.linalg.eigh(root @ mass[:-1, :-1] @ root.T)
        self.shapes = root.T @ axes

        def each(values: FloatArray) -> FloatArray:
            return values.reshape(-1, *[1] * k.ndim)

        along = thickness * k**2
        self.scale = 1 / np.sqrt(along * each(squares) + 1 / thickness)
        # The water below adds a term of rank one, whose inverse square root is 1 - turn turn^T.
        bottom = self.scale * each(self.shapes[0])
        size = np.sum(bottom**2, axis=0)
        self.turn = bottom * np.sqrt((1 - 1 / np.sqrt(1 + below * size)) / size)
        pull = self.scale * (
            along * each(mass[-1, :-1] @ self.shapes)
            + each(stiffness[-1, :-1] @ self.shapes) / thickness
        )
        self.lift = -self.scale * self.turned(self.turned(pull))

    def turned(self, unknowns: FloatArray) -> FloatArray:
        return unknowns - self.turn * np.sum(self.turn * unknowns, axis=0)
