"""The loss to laminar boundary layers on a tank's bed and walls, and under its surface."""

import numpy as np
from numpy.typing import ArrayLike

from crestline.arrays import ComplexArray, FloatArray
from crestline.nonlinear.boundaries.beach import Drag
from crestline.nonlinear.boundaries.paddles import Plan
from crestline.nonlinear.state import State
from crestline.nonlinear.tank.model import TankModel
from crestline.waves.dispersion import GRAVITY, angular_frequency, wavenumber


def layer_rate(k: ArrayLike, depth: ArrayLike, width: float, viscosity: float) -> FloatArray:
    """How fast [1/s] the bed and walls take the amplitude of waves of `k` [rad/m] (Hunt 1952).

    The water that they hold back lowers the angular frequency by just as much.
    """
    k, depth = np.asarray(k), np.asarray(depth)
    kd = np.clip(k * depth, 1e-9, 30)
    layer = np.sqrt(viscosity * angular_frequency(kd, 1.0) / np.sqrt(depth) / 2)
    return layer * (kd / np.sinh(2 * kd) / depth + 1 / width)


class Viscosity(Drag):
    """Each mode decays as in the `deepest` water [m].

    Where the `bed` is shallower, a drag adds what waves of frequency `omega` [rad/s] lose there.
    """

    name = "viscosity"

    def __init__(
        self,
        viscosity: float,
        width: float,
        deepest: float,
        omega: float,
        bed: Plan | None,
        origin: float,
    ) -> None:
        super().__init__(self._added_drag, origin)
        self._viscosity, self._width, self._deepest = viscosity, width, deepest
        self._omega, self._bed = omega, bed

    def damping(self, state: State) -> FloatArray:
        k = state.k
        rate = layer_rate(k, self._deepest, self._width, self._viscosity) * (k > 0)
        self._held_back = 2 * rate * np.sqrt(state.model.lift / GRAVITY)
        return rate + 2 * self._viscosity * k**2

    def spectral_rates(self, state: State) -> ComplexArray:
        model = state.model
        assert isinstance(model, TankModel)
        rates = super().spectral_rates(state) if self._bed else np.zeros_like(model.state)
        rates[0] -= self._held_back * model.state[1]
        return rates

    def _added_drag(self, x: FloatArray, y: FloatArray) -> FloatArray:
        assert self._bed
        depth = self._bed(x, y)
        k = wavenumber(self._omega * np.sqrt(depth), 1.0) / depth
        here, there = (
            layer_rate(k, d, self._width, self._viscosity) for d in (depth, self._deepest)
        )
        # A drag acts on only half of the waves' energy.
        return 2 * (here - there)
