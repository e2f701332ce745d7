"""Stockham's FFT of eight lines at once, for lengths whose only factors are 2, 3 and 5."""

import math
from typing import Any

import numba
import numpy as np

from crestline.arrays import ComplexArray, FloatArray
from crestline.caches import compiled
from crestline.parallel.lanes import WIDTH, load, store, times_i

_SIN_60 = math.sin(math.pi / 3)
_COS_72, _COS_144 = (math.cos(n * math.tau / 5) for n in (1, 2))
_SIN_72, _SIN_144 = (math.sin(n * math.tau / 5) for n in (1, 2))
# Between the halves of the work array, which would otherwise evict each other from the cache.
_GAP = 5
_CACHE_LINE = 64


def work_for(size: int, real: np.dtype) -> FloatArray:
    """Room for `transform`, which starts on a cache line."""
    room = np.zeros(2 * WIDTH * (2 * size + _GAP) + _CACHE_LINE, real)
    return room[-room.ctypes.data % _CACHE_LINE // real.itemsize :]


@compiled(error_model="numpy")
def transform(work: FloatArray, roots: ComplexArray) -> int:
    """Sum the first len(`roots`) lanes of `work` as a series in exp(+i ...).

    `roots` are the powers of the first root of unity. The passes go to and fro between the halves
    of `work`, so this returns where the result starts.
    """
    size = len(roots)
    source, target, stride = 0, size + _GAP, 1
    while stride < size:
        left = size // stride
        radix = 4 if left % 4 == 0 else 2 if left % 2 == 0 else 3 if left % 3 == 0 else 5
        apart = size // radix
        for turn in range(0, apart, stride):
            given, out = source + turn, target + radix * turn
            if radix == 4:
                _fours(work, given, apart, out, stride, roots, turn)
            elif radix == 2:
                _twos(work, given, apart, out, stride, roots, turn)
            elif radix == 3:
                _threes(work, given, apart, out, stride, roots, turn)
            else:
                _fives(work, given, apart, out, stride, roots, turn)
        source, target, stride = target, source, stride * radix
    return source


@numba.njit(forceinline=True)
def _turned(lanes: Any, root: complex, turn: int) -> Any:
    return lanes * root if turn else lanes


@numba.njit(forceinline=True)
def _twos(
    work: FloatArray, given: int, apart: int, out: int, stride: int, roots: ComplexArray, turn: int
) -> None:
    w = roots[turn]
    for n in range(stride):
        a, b = load(work, given + n), load(work, given + n + apart)
        store(work, out + n, a + b)
        store(work, out + n + stride, _turned((a - b), w, turn))


@numba.njit(forceinline=True)
def _threes(
    work: FloatArray, given: int, apart: int, out: int, stride: int, roots: ComplexArray, turn: int
) -> None:
    w1, w2 = roots[turn], roots[2 * turn]
    for n in range(stride):
        at, to = given + n, out + n
        a, b, c = load(work, at), load(work, at + apart), load(work, at + 2 * apart)
        even, odd = a - (b + c) * 0.5, times_i(b - c) * _SIN_60
        store(work, to, a + (b + c))
        store(work, to + stride, _turned((even + odd), w1, turn))
        store(work, to + 2 * stride, _turned((even - odd), w2, turn))


@numba.njit(forceinline=True)
def _fours(
    work: FloatArray, given: int, apart: int, out: int, stride: int, roots: ComplexArray, turn: int
) -> None:
    w1, w2, w3 = roots[turn], roots[2 * turn], roots[3 * turn]
    for n in range(stride):
        at, to = given + n, out + n
        a, b = load(work, at), load(work, at + apart)
        c, d = load(work, at + 2 * apart), load(work, at + 3 * apart)
        even, odd = a - c, times_i(b - d)
        store(work, to, (a + c) + (b + d))
        store(work, to + stride, _turned((even + odd), w1, turn))
        store(work, to + 2 * stride, _turned(((a + c) - (b + d)), w2, turn))
        store(work, to + 3 * stride, _turned((even - odd), w3, turn))


@numba.njit(forceinline=True)
def _fives(
    work: FloatArray, given: int, apart: int, out: int, stride: int, roots: ComplexArray, turn: int
) -> None:
    w1, w2, w3, w4 = roots[turn], roots[2 * turn], roots[3 * turn], roots[4 * turn]
    for n in range(stride):
        at, to = given + n, out + n
        a, b, c = load(work, at), load(work, at + apart), load(work, at + 2 * apart)
        d, e = load(work, at + 3 * apart), load(work, at + 4 * apart)
        store(work, to, a + (b + e) + (c + d))
        even = a + (b + e) * _COS_72 + (c + d) * _COS_144
        odd = times_i((b - e) * _SIN_72 + (c - d) * _SIN_144)
        store(work, to + stride, _turned((even + odd), w1, turn))
        store(work, to + 4 * stride, _turned((even - odd), w4, turn))
        even = a + (b + e) * _COS_144 + (c + d) * _COS_72
        odd = times_i((b - e) * _SIN_144 - (c - d) * _SIN_72)
        store(work, to + 2 * stride, _turned((even + odd), w2, turn))
        store(work, to + 3 * stride, _turned((even - odd), w3, turn))
