"""What takes energy from a tank's waves: its beaches, and laminar boundary layers."""

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from crestline.arrays import ComplexArray, FloatArray
from crestline.nonlinear.potential.model import SurfaceModel
from crestline.nonlinear.sources import SolverSource
from crestline.nonlinear.state import State
from crestline.nonlinear.tank.model import TankModel
from crestline.nonlinear.tank.paddles import Plan, sampled
from crestline.waves.dispersion import GRAVITY, angular_frequency, group_velocity, wavenumber

# A beach is `_LENGTHS` times as long as the wave at half the peak frequency, and damps that wave by
# `_E_FOLDINGS` on its way in and out. Both were fitted for a low `Slope.reflection` in any depth.
_LENGTHS = 1.1
_E_FOLDINGS = 6.5
# A short beach is no stronger than this multiple of the peak's angular frequency.
_STRONGEST = 2.0


def usual_length(omega: float, depth: float) -> float:
    """The default length [m] of a beach, for waves that peak at `omega` [rad/s]."""
    return _LENGTHS * 2 * math.pi / float(wavenumber(omega / 2, depth))


@dataclass(frozen=True)
class Slope:
    """A drag that rises as a parabola from nothing at `toe` to `rate` [1/s] at `top` [m]."""

    toe: float
    top: float
    rate: float

    @classmethod
    def for_waves(cls, toe: float, top: float, omega: float, depth: float) -> "Slope":
        """The drag that absorbs waves which peak at `omega` [rad/s], in `depth` [m]."""
        speed = float(group_velocity(wavenumber(omega / 2, depth), depth))
        return cls(toe, top, min(3 * _E_FOLDINGS * speed / abs(top - toe), _STRONGEST * omega))

    def __call__(self, place: FloatArray) -> FloatArray:
        return self.rate * np.clip((place - self.toe) / (self.top - self.toe), 0, 1) ** 2

    def reflection(self, omega: float, depth: float) -> float:
        """The share of a small wave's amplitude that comes back from it and a wall at its top.

        It is found by solving for the steady waves in a short flume that ends in this beach.
        """
        k_wave, length = float(wavenumber(omega, depth)), abs(self.top - self.toe)
        wavelength = 2 * math.pi / k_wave
        whole = length + 4 * wavelength
        count = 40 + math.ceil(4 * whole / wavelength)
        if count > 1500:  # Hundreds of waves long, and so gentle that nothing comes back.
            return 0.0
        x, k = (
            whole * (np.arange(2 * count) + 0.5) / (2 * count),
            np.pi / whole * np.arange(1, count),
        )
        sines, rate = np.sin(np.outer(x, k)), Slope(whole - length, whole, self.rate)(x)
        drag = (sines.T * rate) @ sines / count
        detuning = np.diag(GRAVITY * k * np.tanh(k * depth) - omega**2)
        speed = np.linalg.solve(detuning - 1j * omega * drag, k * np.exp(-((k / k_wave) ** 2)))
        clear = (x > 1.5 * wavelength) & (x < 3 * wavelength)
        waves = np.exp(1j * k_wave * np.outer(x[clear], [1, -1]))
        out, back = np.linalg.lstsq(waves, sines[clear] @ speed, rcond=None)[0]
        return float(abs(back / out))


class Drag(SolverSource):
    """Slows the water at the surface at a `rate` [1/s] that depends on the tank's x and y.

    Only the part of that force which is a gradient can act on a potential flow (Clamond et al.
    2005), and that part is a pressure. `origin` is the y [m] at which the box starts.
    """

    def __init__(self, rate: Plan, origin: float) -> None:
        self._rate, self._origin = rate, origin
        self._model: SurfaceModel | None = None

    def spectral_rates(self, state: State) -> ComplexArray:
        model, slab, transform = state.model, state.slab, state.model.transform
        if model is not self._model:
            self._model, self._rows = model, sampled(slab, self._origin, self._rate)[:, None]
            self._inverse = 1 / np.where(slab.k > 0, slab.k, np.inf) ** 2
        y_slopes = int(slab.grid.rows > 1)
        drag = transform.row_batch(1 + y_slopes, "drag")
        np.multiply(model.surface[:, 2 : 3 + 2 * y_slopes : 2], self._rows, out=drag)
        modes = transform.to_modes(drag, y_slopes)
        rates = np.zeros((2, *slab.shape), complex)
        rates[1] = (modes.real[:, 1:].sum(axis=1) - slab.kx * modes.imag[:, 0]) * self._inverse
        # The pressure's constant is free. With none at the paddles, there is none in open water.
        at_paddles = slab.team.sum(np.vdot(slab.x_copies, rates[1, 0].real))
        rates[1, slab.k == 0] = -at_paddles
        return rates


class Beach(Drag):
    """The drag of the end beach and the side beaches."""

    name = "beach"


def layer_rate(k: ArrayLike, depth: ArrayLike, width: float, viscosity: float) -> FloatArray:
    """How fast [1/s] the bed and walls take the amplitude of waves of `k` [rad/m] (Hunt 1952).

    The water that they hold back lowers the angular frequency by just as much.
    """
    k, depth = np.asarray(k), np.asarray(depth)
    kd = np.clip(k * depth, 1e-9, 30)
    layer = np.sqrt(viscosity * angular_frequency(kd, 1.0) / np.sqrt(depth) / 2)
    return layer * (kd / np.sinh(2 * kd) / depth + 1 / width)


class Viscosity(Drag):
    """Laminar boundary layers on the bed and walls. Each mode decays as in the `deepest` water [m].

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
