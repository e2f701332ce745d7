"""Compiled transforms of whole batches, along x and along y. None is normalised.

A real line is taken as half as many complex numbers, whose modes are untangled afterwards. Its
modes lie in a `pool`, dealt out among `strands`, each of which is a (start, width) of [line, kx].
"""

import math
from typing import Any

import numba
import numpy as np

from crestline.arrays import ComplexArray, FloatArray, IntArray
from crestline.caches import compiled
from crestline.parallel.lanes import (
    WIDTH,
    conjugate,
    gather,
    load,
    read,
    scatter,
    store,
    times_i,
    write,
)

_SIN_60 = math.sin(math.pi / 3)
_COS_72, _COS_144 = (math.cos(n * math.tau / 5) for n in (1, 2))
_SIN_72, _SIN_144 = (math.sin(n * math.tau / 5) for n in (1, 2))
# A gap keeps the halves of the work array from evicting each other from the processor's cache.
_GAP = 5
_CACHE_LINE = 64


def work_for(size: int, real: np.dtype) -> FloatArray:
    """A work array for `transform`, aligned to a cache line."""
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


@numba.njit(forceinline=True)
def _offsets(step: int, count: int) -> tuple[int, ...]:
    """The offsets of eight lines a `step` apart. Lanes beyond their `count` repeat the last."""
    last = (count - 1) * step
    first = 0, min(step, last), min(2 * step, last), min(3 * step, last)
    return (
        *first,
        min(4 * step, last),
        min(5 * step, last),
        min(6 * step, last),
        min(7 * step, last),
    )


@compiled(error_model="numpy")
def sum_along_x(
    pool: ComplexArray, strands: IntArray, rows: FloatArray, roots: ComplexArray, work: FloatArray
) -> None:
    """Fill `rows` [row, field, x] from their modes. `roots` are those of a halved FFT."""
    lines, half = rows.shape[0] * rows.shape[1], rows.shape[2] // 2
    for first in range(0, lines, WIDTH):
        modes = 0
        for rank in range(len(strands)):
            start, width = strands[rank, 0], strands[rank, 1]
            offsets, modes = _offsets(width, lines - first), modes + width
            for n in range(width):
                mode = gather(pool, start + first * width + n, offsets)
                store(work, rank + n * len(strands), mode)
        mean = (load(work, 0) + conjugate(load(work, 0))) * 0.5
        store(work, 0, mean + times_i(mean))
        for k in range(1, half // 2 + 1):
            a = load(work, k) if k < modes else mean * 0.0
            b = conjugate(load(work, half - k)) if half - k < modes else mean * 0.0
            even, odd = a + b, times_i(a - b) * roots[1, k]
            store(work, k, even + odd)
            store(work, half - k, conjugate(even - odd))
        result, offsets = transform(work, roots[0]), _offsets(half, lines - first)
        for n in range(half):
            scatter(rows, first * half + n, offsets, load(work, result + n))


@compiled(error_model="numpy")
def project_along_x(
    pool: ComplexArray, strands: IntArray, rows: FloatArray, roots: ComplexArray, work: FloatArray
) -> None:
    """Fill the `strands` with the modes of the `rows`."""
    lines, half = rows.shape[0] * rows.shape[1], rows.shape[2] // 2
    for first in range(0, lines, WIDTH):
        offsets = _offsets(half, lines - first)
        for n in range(half):
            store(work, n, gather(rows, first * half + n, offsets))
        result = transform(work, roots[0])
        for rank in range(len(strands)):
            start, width = strands[rank, 0], strands[rank, 1]
            offsets = _offsets(width, lines - first)
            for n in range(width):
                k = rank + n * len(strands)
                a = load(work, result + (half - k if k else 0))
                b = conjugate(load(work, result + k))
                mode = (a + b - times_i(a - b) * roots[1, k].conjugate()) * 0.5
                scatter(pool, start + first * width + n, offsets, mode)


@compiled(error_model="numpy")
def along_y(
    source: ComplexArray,
    target: ComplexArray,
    plain: int,
    places: IntArray,
    factors: ComplexArray,
    roots: ComplexArray,
    work: FloatArray,
) -> None:
    """Transform the first axis of `source` [:, field, kx] into that of `target`.

    Term n of the series is `source`'s row `places[0, n]`, and `target`'s row n is its sum at
    `places[1, n]`. Each has `factors[kind, side, n]`, of kind 1 after the `plain` fields.
    """
    width = source.shape[1] * source.shape[2]
    edges = 0, plain * source.shape[2], width
    for kind in range(2):
        for first in range(edges[kind], edges[kind + 1], WIDTH):
            count = edges[kind + 1] - first
            for n in range(len(roots)):
                term = _taken(source, places[0, n] * width + first, count)
                store(work, n, term * factors[kind, 0, n])
            result = transform(work, roots) if len(roots) > 1 else 0
            for n in range(len(target)):
                value = load(work, result + places[1, n]) * factors[kind, 1, n]
                _put(target, n * width + first, count, value)


@compiled(error_model="numpy")
def along_mirrored_y(
    source: ComplexArray,
    target: ComplexArray,
    plain: int,
    places: IntArray,
    factors: ComplexArray,
    roots: ComplexArray,
    work: FloatArray,
) -> None:
    """`along_y` by an FFT of half the length, for terms that are even, or of kind 1 and odd.

    `roots` are as along x. The FFT gives the even rows, and the steps between the odd ones.
    """
    width, half = source.shape[1] * source.shape[2], roots.shape[1]
    edges = 0, plain * source.shape[2], width
    for kind in range(2):
        parity, before, after = 1.0 - 2 * kind, factors[kind, 0], factors[kind, 1]
        for first in range(edges[kind], edges[kind + 1], WIDTH):
            count = edges[kind + 1] - first
            odd_row = _taken(source, first, count) * 0.0
            for n in range(half // 2 + 1):
                a = _taken(source, places[0, n] * width + first, count) * before[n]
                b = _taken(source, places[0, half - n] * width + first, count) * before[half - n]
                even, odd, root = a + b * parity, a - b * parity, roots[1, n % half]
                tilt = odd * (2 * parity * root.imag)
                store(work, half - n, (even + tilt) * parity)
                store(work, n, even - tilt)
                weight = 2.0 if 0 < 2 * n < half else 1.0
                odd_row += (
                    times_i(odd) * (-weight * root.imag) if kind else odd * (weight * root.real)
                )
            result = transform(work, roots[0])
            for row in range(0, len(target), 2):
                a = load(work, result + row // 2) * 0.5
                b = load(work, result + (half - row // 2 if row else 0)) * (0.5 * parity)
                _put(target, row * width + first, count, (a + b) * after[row])
                if row + 1 < len(target):
                    odd_row -= times_i(a - b) * parity
                    _put(target, (row + 1) * width + first, count, odd_row * after[row + 1])


@numba.njit(forceinline=True)
def _taken(array: ComplexArray, place: int, count: int) -> Any:
    return read(array, place) if count >= WIDTH else gather(array, place, _offsets(1, count))


@numba.njit(forceinline=True)
def _put(array: ComplexArray, place: int, count: int, lanes: Any) -> None:
    if count >= WIDTH:
        write(array, place, lanes)
    else:
        scatter(array, place, _offsets(1, count), lanes)


@compiled(error_model="numpy")
def cut(modes: ComplexArray, kept: IntArray) -> None:
    """Zero each ky's modes beyond the number `kept`."""
    for row in range(modes.shape[0]):
        for field in range(modes.shape[1]):
            for column in range(kept[row], modes.shape[2]):
                modes[row, field, column] = 0


@compiled(error_model="numpy")
def move(
    counts: IntArray, source: ComplexArray, starts: IntArray, target: ComplexArray, ends: IntArray
) -> None:
    """Copy pieces of these `counts` from their `starts` in `source` to their `ends` in `target`."""
    for piece, count in enumerate(counts):
        given, room = source[starts[piece] :], target[ends[piece] :]
        for n in range(count):
            room[n] = given[n]
