"""Exponential fourth-order Runge-Kutta steps (Krogstad 2005), in a frame that follows the crests.

Dispersion, the frame's drift and the filter are integrated exactly. In that frame bound waves
hardly change, and the scheme is exact for steady forcing, so its steps can be long.
"""

import cmath
import math
from functools import lru_cache, partial
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from crestline.arrays import ComplexArray, FloatArray, IntArray
from crestline.errors import InputError
from crestline.nonlinear.potential.kernels import loop, summing_loop
from crestline.nonlinear.potential.model import SurfaceModel
from crestline.nonlinear.problem import Problem
from crestline.nonlinear.sources import SolverSource, packed_variables, unpack_variables
from crestline.nonlinear.state import State
from crestline.waves.dispersion import GRAVITY

# Each stage's share of the step, and the pairs of (weight, term) whose sum is its state. The terms
# are the waves at the start, their forcing, and each stage's forcing less that first one.
_STAGES = (
    (0.5, np.array([(0, 0), (2, 1)])),
    (0.5, np.array([(0, 0), (2, 1), (3, 2)])),
    (1.0, np.array([(1, 0), (4, 1), (5, 3)])),
    (1.0, np.array([(1, 0), (4, 1), (6, 2), (6, 3), (7, 4)])),
)
# The classical Runge-Kutta weights of the same stages, for the sources' own variables.
_PLAIN_WEIGHTS = ([1 / 2], [0, 1 / 2], [0, 0, 1], [1 / 6, 1 / 3, 1 / 3, 1 / 6])
# A rate f with a second difference d over a step h is integrated to about this times h d^2 / f.
_QUADRATURE_ERROR = 0.02


class Balance(NamedTuple):
    free_rates: ComplexArray  # of the state at a fixed place, as if no source acted on it
    rate: ComplexArray  # of the state in the moving frame, with all that acts
    losses: dict[str, float]  # the rate at which each source takes energy


class Step(NamedTuple):
    """The `state` and its `forcing` at the end of a step, and two relative errors of that step.

    `source_error` comes from how fast a script's sources change in time. It stays large at a jump,
    however short the step. `losses` are the mean rates at which those sources took energy.
    """

    state: ComplexArray
    forcing: ComplexArray
    error: float
    source_error: float
    losses: dict[str, float]


class _Added(NamedTuple):
    """What the sources give at one stage."""

    state: ComplexArray | None
    rates: dict[str, ComplexArray]
    variable_rates: FloatArray


class Stepper:
    """Advances a model's state in a frame that moves through the water at `drift` [m/s].

    It works on the waves eta +- i omega psi / g, on which the linear terms are a plain factor.
    Each mode's error counts by its `emphasis`.
    """

    def __init__(
        self,
        model: SurfaceModel,
        problem: Problem,
        drift: FloatArray,
        emphasis: FloatArray | float,
        state: ComplexArray,
        time: float,
    ) -> None:
        """The sources' damping is that for the `state` at `time` [s]."""
        self.model, self._problem, slab = model, problem, model.slab
        # Long crests are the same all along, so there the frame has no reason to move sideways.
        self.velocity = (drift + problem.current) * [1, slab.grid.rows > 1]
        self._scripted = [each for each in problem.sources if not isinstance(each, SolverSource)]
        self.with_variables = [each for each in self._scripted if np.size(each.variables)]
        seen = self._seen(state, time, np.zeros_like(state))
        dampings = {
            each.name: _checked_damping(each.name, rate, slab.shape)
            for each in problem.sources
            if (rate := each.damping(seen.shared() if self._scripted else seen)) is not None
        }
        self._damping_weights = {name: -slab.copies * rate for name, rate in dampings.items()}
        omega = np.sqrt(GRAVITY * model.lift)
        self._to_height = np.where(omega == 0, 1, omega).ravel() / GRAVITY
        self._linear = np.array([-GRAVITY * (omega > 0), model.lift])
        self._moving = 1j * (slab.kx * drift[0] + slab.ky * drift[1]) - sum(dampings.values())
        growth = self._moving.ravel() + np.outer([-1j, 1j], omega)
        self._weights = lru_cache(3)(partial(krogstad_weights, growth))
        self._terms = model.transform.work("terms", (6, 2, omega.size), complex)
        self._emphasis = np.broadcast_to(emphasis, slab.shape).astype(float).ravel()
        self._added = self._at_start = _Added(None, {}, np.zeros(0))

    def forcing(self, state: ComplexArray, time: float) -> ComplexArray:
        """All of the state's rate that is not integrated exactly."""
        start, ramp = self._problem.start, self._problem.ramp
        if time < start + ramp:
            # Ramp up by scaling the state, so that each stage solves the true equations for a
            # lower wave.
            share = max(math.sin(math.pi / 2 * (time - start) / ramp) ** 2, 1e-3)
            rates = self.model.nonlinear_rates(share * state, time) / share
        else:
            rates = self.model.nonlinear_rates(state, time)
        # The mean level is no wave, so gravity acts on its potential here.
        rates[1][self.model.slab.mean] -= GRAVITY * state[0][self.model.slab.mean]
        self._added = self._from_sources(state, time, rates)
        for added in self._added.rates.values():
            rates += added
        return rates

    def _seen(self, state: ComplexArray, time: float, forcing: ComplexArray) -> State:
        """The `state` as sources see it."""
        problem, slab, (u, v) = self._problem, self.model.slab, self._problem.current

        def modes() -> ComplexArray:
            carried = 1j * (u * slab.kx + v * slab.ky) * state[0]
            return np.array([*state, forcing[0] + self.model.lift * state[1] - carried])

        return State(time, self.model, problem, self.velocity, modes)

    def _from_sources(self, state: ComplexArray, time: float, forcing: ComplexArray) -> _Added:
        seen, rates = self._seen(state, time, forcing), {}
        for source in self._problem.sources:
            if (added := source.spectral_rates(seen)) is not None:
                rates[source.name] = added
        if not self.with_variables:
            return _Added(state, rates, self._added.variable_rates)
        own = [np.ravel(each.variable_rates(seen)) for each in self.with_variables]
        for source, values in zip(self.with_variables, own, strict=True):
            is_sound = values.dtype.kind in "biuf" and np.isfinite(values).all()
            if values.size != np.size(source.variables) or not is_sound:
                raise InputError(
                    f"{source.name}: its variable_rates at t = {time:.6g} s are {values}. Return "
                    f"a real number for each of its {np.size(source.variables)} variables."
                )
        return _Added(state, rates, np.concatenate(own))

    def balance(self, state: ComplexArray, forcing: ComplexArray, time: float) -> Balance:
        """Split up the rate of change of the `state` from which the next step starts.

        The model's surface must be that of this state, whose `forcing` is given.
        """
        if state is not self._added.state:
            self._added = self._from_sources(state, time, forcing)
        self._at_start, balance = self._added, self._split(state, forcing)
        self._first_losses = balance.losses
        return balance

    def _split(self, state: ComplexArray, forcing: ComplexArray) -> Balance:
        slab, added = self.model.slab, self._added
        rates, whole_rate = _with_linear_terms(state, forcing, self._linear, self._moving)
        for each in added.rates.values():
            rates -= each
        powers = {name: power(rates, state, w) for name, w in self._damping_weights.items()}
        for name, each in added.rates.items():
            change = np.ascontiguousarray(each, complex)
            powers[name] = powers.get(name, 0) + power(rates, change, slab.copies)
        losses = dict(zip(powers, slab.team.sum([*powers.values()]).tolist(), strict=True))
        return Balance(rates, whole_rate, losses)

    def advance(self, state: ComplexArray, forcing: ComplexArray, time: float, step: float) -> Step:
        """Take a `step` [s] from the state that `balance` was last given.

        The sources' variables are left at the end of the step.
        """
        weights, terms, to_height = self._weights(float(step)), self._terms, self._to_height
        take_waves(state, to_height, terms, 0)
        take_waves(forcing, to_height, terms, 1)
        stages, variables = [self._at_start], packed_variables(self.with_variables)
        losses = [self._first_losses]
        for slot, (fraction, pairs) in enumerate(_STAGES, 2):
            combine(weights, terms, pairs, to_height, state := np.empty_like(state))
            if self.with_variables:
                slope = np.dot(_PLAIN_WEIGHTS[slot - 2], [each.variable_rates for each in stages])
                unpack_variables(self.with_variables, variables + step * slope)
            forcing = self.forcing(state, time + fraction * step)
            take_waves(forcing, to_height, terms, slot)
            stages.append(self._added)
            if self._scripted and len(losses) < len(_STAGES):
                losses.append(self._split(state, forcing).losses)
        error, size = self.model.slab.team.sum(error_squares(weights, terms, self._emphasis))
        size, source_error = max(size, 2 * self._problem.least_rms**2), 0.0
        if self._scripted:
            bend, largest = self._second_difference(stages)
            size = max(size, (step * largest) ** 2)
            source_error = _quadrature_error(bend, largest, step, math.sqrt(size))
        if self.with_variables:
            rates = np.array([each.variable_rates for each in stages])
            source_error = max(source_error, _variables_error(variables, rates, step))
        means = {
            name: float(np.dot(_PLAIN_WEIGHTS[-1], [each.get(name, 0) for each in losses]))
            for name in (source.name for source in self._scripted)
        }
        return Step(state, forcing, math.sqrt(error / size) if size else 0.0, source_error, means)

    def _second_difference(self, stages: list[_Added]) -> tuple[float, float]:
        """The second difference of a script's sources over a step, and their size, in m/s."""
        slab, names = self.model.slab, [each.name for each in self._scripted]
        none = np.zeros((2, *slab.shape), complex)
        first, middle, last = (
            sum((stages[n].rates.get(name, 0) for name in names), none) for n in (0, 2, 4)
        )
        as_heights = np.array([np.ones(slab.shape), self._to_height.reshape(slab.shape)])
        fields = np.array([first - 2 * middle + last, first, middle, last]) * as_heights
        bend, *sizes = np.sqrt(2 * slab.team.sum(np.sum(np.abs(fields) ** 2, axis=(1, 2, 3))))
        return bend, max(sizes)


def _checked_damping(name: str, rate: ArrayLike, shape: tuple[int, ...]) -> FloatArray:
    try:
        rates = np.broadcast_to(np.asarray(rate, dtype=float), shape)
    except (TypeError, ValueError):
        rates = np.array(np.nan)
    if not np.isfinite(rates).all():
        raise InputError(f"{name}: its damping must be a finite number for each of state.k.")
    return rates


def _quadrature_error(bend: float, largest: float, step: float, size: float) -> float:
    """The error, over `size`, of integrating a rate whose second difference is `bend`."""
    return _QUADRATURE_ERROR * step * bend * min(1, bend / largest) / size if bend else 0.0


def _variables_error(variables: FloatArray, rates: FloatArray, step: float) -> float:
    """The worst relative error among some `variables`, from their `rates` [stage, variable]."""
    errors = [0.0]
    for value, own in zip(variables, rates.T, strict=True):
        if largest := np.abs(own).max():
            size, bend = max(abs(value), step * largest), abs(own[0] - 2 * own[2] + own[4])
            errors += [step / 6 * abs(own[4] - own[3]) / size]
            errors += [_quadrature_error(bend, largest, step, size)]
    return max(errors)


# The compiled loops of a step. Each runs over all of a rank's modes, as one flat axis.


@loop
def _phi_functions(z: complex) -> tuple[complex, complex, complex, complex]:
    """exp(z), and phi_n(z) = (phi_(n-1)(z) - 1/(n-1)!) / z for n = 1, 2, 3."""
    if z.real**2 + z.imag**2 < 0.05**2:  # where the recurrence would cancel
        phi3 = 1 / 6 + z * (1 / 24 + z * (1 / 120 + z * (1 / 720 + z * (1 / 5040 + z / 40320))))
    else:
        phi3 = (cmath.exp(z) - 1 - z - z * z * 0.5) / (z * z * z)
    phi2 = 0.5 + z * phi3
    phi1 = 1 + z * phi2
    return 1 + z * phi1, phi1, phi2, phi3


@loop
def krogstad_weights(growth: ComplexArray, step: float) -> ComplexArray:
    """exp(z / 2), exp(z), a21, a32, a41, a43, b2 = b3, and b4, for z = `growth` x `step`."""
    out = np.empty((8, *growth.shape), growth.dtype)
    for way, n in np.ndindex(growth.shape):
        half, half1, half2, half3 = _phi_functions(growth[way, n] * (step / 2))
        phi1 = (half + 1) * half1 * 0.5
        phi2 = ((half + 1) * half2 + half1) * 0.25
        phi3 = ((half + 1) * half3 + half1 * 0.5 + half2) * 0.125
        out[0, way, n], out[1, way, n] = half, half * half
        weights = half1 * 0.5, half2, phi1, 2 * phi2, 2 * phi2 - 4 * phi3, 4 * phi3 - phi2
        for row, weight in enumerate(weights):
            out[2 + row, way, n] = step * weight
    return out


@loop
def take_waves(state: ComplexArray, to_height: FloatArray, terms: ComplexArray, slot: int) -> None:
    """Put eta +- i `to_height` psi in a `slot` of the `terms`. From slot 2 on, subtract slot 1."""
    (eta, psi), (onward, backward) = state.reshape(2, -1), terms[slot]
    for n in range(len(to_height)):
        height = complex(-to_height[n] * psi[n].imag, to_height[n] * psi[n].real)
        onward[n], backward[n] = eta[n] + height, eta[n] - height
        if slot > 1:
            onward[n] -= terms[1, 0, n]
            backward[n] -= terms[1, 1, n]


@loop
def combine(
    weights: ComplexArray,
    terms: ComplexArray,
    pairs: IntArray,
    to_height: FloatArray,
    state: ComplexArray,
) -> None:
    """Make the `state` whose waves are the sum of some `pairs` of (weight, term)."""
    waves = state.reshape(2, -1)
    waves[:] = 0
    for pair in range(len(pairs)):
        for way in range(2):
            own, weight, term = waves[way], weights[pairs[pair, 0], way], terms[pairs[pair, 1], way]
            for n in range(len(own)):
                own[n] += weight[n] * term[n]
    eta, psi = waves
    for n in range(len(eta)):
        total, height, scale = eta[n] + psi[n], eta[n] - psi[n], 0.5 / to_height[n]
        eta[n] = complex(0.5 * total.real, 0.5 * total.imag)
        psi[n] = complex(scale * height.imag, -scale * height.real)


@summing_loop
def error_squares(
    weights: ComplexArray, terms: ComplexArray, emphasis: FloatArray
) -> tuple[float, float]:
    """The sums of squares of the step's error and of its waves.

    The next step's first stage, put in the place of the fourth, gives a third-order result.
    """
    errors = waves = 0.0
    for way in range(2):
        for n in range(len(emphasis)):
            error, wave = (
                weights[7, way, n] * (terms[5, way, n] - terms[4, way, n]),
                terms[0, way, n],
            )
            errors += emphasis[n] ** 2 * (error.real**2 + error.imag**2)
            waves += wave.real**2 + wave.imag**2
    return errors, waves


@loop
def _with_linear_terms(
    state: ComplexArray, forcing: ComplexArray, linear: FloatArray, moving: ComplexArray
) -> tuple[ComplexArray, ComplexArray]:
    """The state's rate at a fixed place without damping, and its whole rate in the moving frame."""
    fixed, whole = np.empty_like(state), np.empty_like(state)
    for field in range(2):
        for row in range(state.shape[1]):
            other, factor = state[1 - field, row], linear[1 - field, row]
            for n in range(state.shape[2]):
                rate = forcing[field, row, n] + factor[n] * other[n]
                fixed[field, row, n] = rate
                whole[field, row, n] = rate + moving[row, n] * state[field, row, n]
    return fixed, whole


@summing_loop
def power(rates: ComplexArray, change: ComplexArray, weight: FloatArray) -> float:
    """The energy that is lost by a `change` of the state, summed over the modes by `weight`.

    Energy is the Hamiltonian, whose gradient is (-psi_t, eta_t).
    """
    (eta_t, psi_t), (eta, psi), total = rates.reshape(2, -1), change.reshape(2, -1), 0.0
    for n, each in enumerate(weight.ravel()):
        total += each * (psi_t[n].conjugate() * eta[n] - eta_t[n].conjugate() * psi[n]).real
    return total
