"""The compiled loops of wave fields: sums over modes at scattered points, and over pairs."""

import math

import numpy as np

from crestline.arrays import ComplexArray, FloatArray, IntArray
from crestline.caches import compiled

# exp(-37) is below rounding error.
_NEGLIGIBLE = 37.0


# Not all of fastmath, which would assume that the depth is finite.
@compiled(fastmath={"reassoc", "contract"})
def sum_at_points(
    kx: FloatArray,
    kx_index: IntArray,
    ky: FloatArray,
    ky_index: IntArray,
    k: FloatArray,
    k_index: IntArray,
    depth: float,
    factor: FloatArray,
    quarter_turns: IntArray,
    odd: IntArray,
    order: IntArray,
    coefficients: ComplexArray,
    time_index: IntArray,
    x: FloatArray,
    y: FloatArray,
    z: FloatArray,
    by_place: IntArray,
) -> FloatArray:
    """`Series.evaluate`, point by point. In the order `by_place`, neighbours share their work."""
    modes = len(k_index)
    result = np.empty((len(factor), len(x)))
    along, across = np.empty(len(kx), np.complex128), np.empty(len(ky), np.complex128)
    shapes = np.empty((2, len(k)))
    real, imaginary = np.empty((2, modes)), np.empty((2, modes))
    scale = np.ones(len(k)) if math.isinf(depth) else 1 / (1 + np.exp(-2 * k * depth))
    last_x = last_y = last_z = np.inf
    for point in by_place:
        if x[point] != last_x:
            _fill_phases(along, kx, x[point])
        if y[point] != last_y:
            _fill_phases(across, ky, y[point])
        if z[point] != last_z:
            _fill_shapes(shapes, k, scale, z[point], depth)
        if x[point] != last_x or y[point] != last_y or z[point] != last_z:
            for m in range(modes):
                # Unsigned, so that no test for a negative index is compiled.
                phase = along[np.uint64(kx_index[m])] * across[np.uint64(ky_index[m])]
                for parity in range(2):
                    shape = shapes[parity, np.uint64(k_index[m])]
                    real[parity, m], imaginary[parity, m] = shape * phase.real, shape * phase.imag
        last_x, last_y, last_z = x[point], y[point], z[point]

        for row in range(len(factor)):
            c, weight = coefficients[order[row], time_index[point]], factor[row]
            re, im = real[odd[row]], imaginary[odd[row]]
            total = 0.0
            if quarter_turns[row] % 2:
                for m in range(modes):
                    total -= weight[m] * (c[m].real * im[m] + c[m].imag * re[m])
            else:
                for m in range(modes):
                    total += weight[m] * (c[m].real * re[m] - c[m].imag * im[m])
            result[row, point] = total if quarter_turns[row] % 4 < 2 else -total
    return result


@compiled()
def _fill_phases(phases: ComplexArray, k: FloatArray, position: float) -> None:
    for j in range(len(k)):
        phases[j] = complex(math.cos(k[j] * position), math.sin(k[j] * position))


@compiled()
def _fill_shapes(
    shapes: FloatArray, k: FloatArray, scale: FloatArray, z: float, depth: float
) -> None:
    """`vertical_shapes`, less the exponentials that are too small to count."""
    for j in range(len(k)):
        rising = math.exp(k[j] * z) if -k[j] * z < 2 * _NEGLIGIBLE else 0.0
        feels_bed = not math.isinf(depth) and 2 * k[j] * (z + depth) < _NEGLIGIBLE
        mirrored = math.exp(-k[j] * (z + 2 * depth)) if feels_bed else 0.0
        shapes[0, j], shapes[1, j] = scale[j] * (rising + mirrored), scale[j] * (rising - mirrored)


@compiled()
def add_pair_products(
    table: ComplexArray,
    mode: IntArray,
    strengths: FloatArray,
    waves: ComplexArray,
    first: IntArray,
    partners: ComplexArray,
    second: IntArray,
) -> None:
    """table[q, mode] += strengths[q] waves[first] partners[second], where modes may repeat."""
    for pair in range(len(mode)):
        one, other = waves[first[pair]], partners[second[pair]]
        for quantity in range(len(table)):
            total, strength = table[quantity, mode[pair]], strengths[quantity, pair]
            for node in range(len(total)):
                product = one[node] * other[node]
                total[node] += complex(strength * product.real, strength * product.imag)
