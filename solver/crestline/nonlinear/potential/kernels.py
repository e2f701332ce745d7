"""The pointwise loops of the solver, fused and compiled. Batches are indexed [row, field, x]."""

import numpy as np

from crestline.arrays import ComplexArray, FloatArray
from crestline.caches import compiled

# Compiled, or fetched from the cache, for whatever it is first called with.
loop = compiled(fastmath={"contract"}, error_model="numpy")
# A loop whose sums may be taken in any order, so that they can be vectorised.
summing_loop = compiled(fastmath={"contract", "reassoc"}, error_model="numpy")


@loop
def surface_batch(state: ComplexArray, kx: FloatArray, out: ComplexArray) -> None:
    """The modes of (eta, eta_x, psi_x, eta, psi)."""
    for row in range(state.shape[1]):
        for field in range(2):
            modes, slope, own = state[field, row], out[row, 1 + field], out[row, 3 + field]
            for x in range(len(kx)):
                own[x] = modes[x]
                slope[x] = complex(-kx[x] * modes[x].imag, kx[x] * modes[x].real)
        for x in range(len(kx)):
            out[row, 0, x] = out[row, 3, x]


@compiled(fastmath=True)
def survey(surface: FloatArray, out: FloatArray) -> None:
    """Each row's deepest trough, highest crest and highest squared slope; and its sum."""
    for row in range(surface.shape[0]):
        eta, eta_x, eta_y = surface[row, 0], surface[row, 1], surface[row, 3]
        low = high = eta[0]
        steepest = total = eta[0] - eta[0]
        for x in range(surface.shape[2]):
            low, high, total = min(low, eta[x]), max(high, eta[x]), total + eta[x]
            steepest = max(steepest, eta_x[x] * eta_x[x] + eta_y[x] * eta_y[x])
        out[row, 0], out[row, 1], out[row, 2], out[row, 3] = -low, high, steepest, total


@loop
def multiply_each(modes: ComplexArray, factors: FloatArray, out: ComplexArray) -> None:
    """One field's modes times each of a batch of real factors."""
    for row in range(factors.shape[0]):
        for field in range(factors.shape[1]):
            for x in range(factors.shape[2]):
                mode, factor = modes[row, x], factors[row, field, x]
                out[row, field, x] = complex(mode.real * factor, mode.imag * factor)


@loop
def power_series(terms: FloatArray, surface: FloatArray, out: FloatArray) -> None:
    """The sum of terms[p] z^(p+1) at z = surface[0], by Horner's rule.

    If `out` has room for a second field, it gets the derivative in z.
    """
    last, points = terms.shape[1] - 1, terms.shape[2]
    for row in range(terms.shape[0]):
        z, value, slope = surface[row, 0], out[row, 0], out[row, -1]
        for x in range(points):
            slope[x] = terms[row, last, x]
            value[x] = terms[row, last, x] * z[x]
        for power in range(last - 1, -1, -1):
            term = terms[row, power]
            if out.shape[1] > 1:
                for x in range(points):
                    slope[x] = slope[x] * z[x] + value[x] + term[x]
            for x in range(points):
                value[x] = (value[x] + term[x]) * z[x]


@loop
def surface_conditions(surface: FloatArray, flow: FloatArray, out: FloatArray) -> None:
    """Johannessen & Swan's equations 4 and 3, written for the potential psi on the surface.

    `surface` is (eta, eta_x, psi_x, eta_y, psi_y), and `flow[1]` the vertical velocity there.
    `out` gets eta_t and psi_t + g eta, and `flow[0]` rides along as its third field.
    """
    for row in range(surface.shape[0]):
        for x in range(surface.shape[2]):
            eta_x, psi_x = surface[row, 1, x], surface[row, 2, x]
            eta_y, psi_y = surface[row, 3, x], surface[row, 4, x]
            w = flow[row, 1, x]
            stretched_w = (1 + eta_x * eta_x + eta_y * eta_y) * w
            out[row, 0, x] = stretched_w - psi_x * eta_x - psi_y * eta_y
            out[row, 1, x] = (stretched_w * w - psi_x * psi_x - psi_y * psi_y) / 2
            out[row, 2, x] = flow[row, 0, x]


@loop
def add_taylor_terms(
    derivatives: FloatArray,
    surface: FloatArray,
    k_unit: float,
    potentials: FloatArray,
    velocities: FloatArray,
) -> None:
    """Carry one order's potential from z = 0 to the surface, into the sums of higher orders.

    `derivatives[n]` is its (n+1)-th in k_unit z. The fewer they are, the higher its order.
    """
    orders, points = velocities.shape[1], velocities.shape[2]
    first = orders - derivatives.shape[1]
    unit = surface.dtype.type(k_unit)
    power = np.empty(points, surface.dtype)  # (k_unit eta)^n / n!
    for row in range(surface.shape[0]):
        power[:] = 1
        for n in range(derivatives.shape[1]):
            derivative, velocity = derivatives[row, n], velocities[row, first + n]
            eta, factor = surface[row, 0], surface.dtype.type(k_unit / (n + 1))
            for x in range(points):
                velocity[x] += unit * power[x] * derivative[x]
                power[x] *= factor * eta[x]
            if first + n + 1 < orders:
                potential = potentials[row, first + n + 1]
                for x in range(points):
                    potential[x] -= power[x] * derivative[x]


@loop
def truncated_conditions(surface: FloatArray, velocities: FloatArray, out: FloatArray) -> None:
    """The nonlinear part of `surface_conditions`, without products beyond the series' order."""
    orders, points = velocities.shape[1], velocities.shape[2]
    tilt = np.empty(points, surface.dtype)
    for row in range(surface.shape[0]):
        _, eta_x, psi_x, eta_y, psi_y = surface[row]
        eta_t, psi_t = out[row, 0], out[row, 1]
        for x in range(points):
            tilt[x] = eta_x[x] * eta_x[x] + eta_y[x] * eta_y[x]
            eta_t[x] = -psi_x[x] * eta_x[x] - psi_y[x] * eta_y[x]
            psi_t[x] = -psi_x[x] * psi_x[x] - psi_y[x] * psi_y[x]
        for m in range(1, orders + 1):
            w = velocities[row, m - 1]
            plain, tilted = np.float32(m > 1), np.float32(m + 2 <= orders)
            for x in range(points):
                eta_t[x] += (plain + tilted * tilt[x]) * w[x]
            for n in range(1, orders + 1 - m):
                other, tilted = velocities[row, n - 1], np.float32(m + n + 2 <= orders)
                for x in range(points):
                    product = w[x] * other[x]
                    psi_t[x] += product + tilted * tilt[x] * product
        psi_t /= 2


@loop
def extrapolate(first: FloatArray, last: FloatArray, share: float) -> FloatArray:
    """last + share (last - first), in one pass."""
    return (last - first) * share + last
