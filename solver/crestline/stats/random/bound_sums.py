"""The bound waves of free waves on consecutive harmonics, at one point.

A record is Re(sum of c exp(i omega t)). Both sums take the free waves' c, one row a record, and
give the bound waves' c for harmonics 0 to twice the highest.
"""

from itertools import pairwise

import numpy as np
import scipy.fft

from crestline.arrays import ComplexArray, FloatArray, IntArray
from crestline.caches import compiled
from crestline.waves.interactions import interaction

_PAIRS_AT_ONCE = 2**14


class SeparableSum:
    """Deep, long-crested water, whose kernels (k1 + k2)/4 and -|k1 - k2|/4 become products."""

    def __init__(self, lowest: int, k: FloatArray) -> None:
        self._lowest, self._k = lowest, k

    def __call__(self, free: ComplexArray) -> ComplexArray:
        count = len(self._k)
        length = scipy.fft.next_fast_len(2 * count)  # Padded, so that sums do not alias.
        signal = scipy.fft.ifft(free, length, norm="forward")
        slope = scipy.fft.ifft(free * self._k, length, norm="forward")
        sums = scipy.fft.fft(signal * slope / 2, norm="forward")
        differences = -1j * scipy.fft.rfft((slope * signal.conj()).imag, norm="forward")

        bound = np.zeros((len(free), 2 * (self._lowest + count) - 1), dtype=complex)
        bound[:, 2 * self._lowest :] = sums[:, : 2 * count - 1]
        bound[:, 1:count] += differences[:, 1:count]
        return bound


class PairSum:
    """Any depth and directions: every pair, with its kernel tabulated once for all records.

    The table has a row for each bound harmonic, along which both partners step by one, so a row
    is a dot product that vectorises.
    """

    def __init__(self, lowest: int, kx: FloatArray, ky: FloatArray, depth: float) -> None:
        count = len(kx)
        self._lowest, self._kx, self._ky, self._depth = lowest, kx, ky, depth
        total, gap = np.arange(2 * count - 1), np.arange(1, count)
        upper = (total + 1) // 2
        lengths = np.minimum(total, count - 1) - upper + 1
        self._sums = self._tabulate(upper, total - upper, lengths, sign=1)
        self._differences = self._tabulate(gap, 0 * gap, count - gap, sign=-1)

    def _tabulate(
        self, first: IntArray, second: IntArray, lengths: IntArray, sign: int
    ) -> tuple[FloatArray, IntArray, IntArray, IntArray]:
        """Rows that start at waves `first` and `second`; in a sum, the second steps downwards."""
        kx, ky = self._kx, self._ky
        offsets = np.append(0, np.cumsum(lengths))
        table = np.empty(offsets[-1], dtype=np.float32)
        cuts = np.searchsorted(offsets, np.arange(0, len(table), _PAIRS_AT_ONCE))
        for begin, end in pairwise([*cuts, len(lengths)]):
            row = np.repeat(np.arange(begin, end), lengths[begin:end])
            along = np.arange(offsets[begin], offsets[end]) - offsets[row]
            i, j = first[row] + along, second[row] - sign * along
            kernel = interaction(kx[i], ky[i], kx[j], ky[j], self._depth, sign).elevation
            table[offsets[begin] : offsets[end]] = np.where(i == j, kernel, 2 * kernel)
        return table, offsets, first, second if sign < 0 else len(kx) - 1 - second

    def __call__(self, free: ComplexArray) -> ComplexArray:
        count, parts = free.shape[1], _parts(free)
        bound = np.zeros((len(free), 2 * (self._lowest + count) - 1), dtype=complex)
        bound[:, 2 * self._lowest :] = _row_sums(*self._sums, parts, _parts(free[:, ::-1]))
        bound[:, 1:count] += _row_sums(*self._differences, parts, _parts(free.conj()))
        return bound


def _parts(values: ComplexArray) -> FloatArray:
    return np.ascontiguousarray(np.stack([values.real, values.imag], axis=1), dtype=np.float32)


@compiled(fastmath=True)
def _row_sums(
    table: FloatArray,
    offsets: IntArray,
    first: IntArray,
    second: IntArray,
    x: FloatArray,
    y: FloatArray,
) -> ComplexArray:
    """For each record and row, the sum over n of table[n] x[first + n] y[second + n]."""
    sums = np.empty((len(x), len(first)), dtype=np.complex64)
    for row in range(len(first)):
        kernel = table[offsets[row] : offsets[row + 1]]
        for record in range(len(x)):
            x_real, x_imag = x[record, 0, first[row] :], x[record, 1, first[row] :]
            y_real, y_imag = y[record, 0, second[row] :], y[record, 1, second[row] :]
            real = imag = np.float32(0)
            for n in range(len(kernel)):
                real += kernel[n] * (x_real[n] * y_real[n] - x_imag[n] * y_imag[n])
                imag += kernel[n] * (x_real[n] * y_imag[n] + x_imag[n] * y_real[n])
            sums[record, row] = complex(real, imag)
    return sums
