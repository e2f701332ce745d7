"""Compiled transforms of whole batches, along x and along y. None is normalised.

A real line is taken as half as many complex numbers, whose modes are untangled afterwards. Its
modes lie in a `pool`, dealt out among `strands`, each of which is a (start, width) of [line, kx].
"""

from typing import Any

import numba

from crestline.arrays import ComplexArray, FloatArray, IntArray
from crestline.caches import compiled
from crestline.parallel.butterflies import transform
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


@numba.njit(forceinline=True)
def _offsets(step: int, count: int) -> tuple[int, ...]:
    """Of eight lines that lie a `step` apart. Lanes beyond their `count` repeat the last."""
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
    """Fill `rows` [row, field, x]. `roots` are those of half a line, and then half of its own."""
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
    """Fill the `strands` from the `rows`."""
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
    """Copy pieces of so many `counts`, from their `starts` to their `ends`."""
    for piece, count in enumerate(counts):
        given, room = source[starts[piece] :], target[ends[piece] :]
        for n in range(count):
            room[n] = given[n]
