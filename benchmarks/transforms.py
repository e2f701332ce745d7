"""Our transform along x beside the FFT libraries that are installed, on a solver's batches."""

import time
from importlib import import_module
from importlib.util import find_spec

import numpy as np
from threadpoolctl import threadpool_limits

from crestline.parallel.transform import AlongX
from measure import Scorecard

SHAPES = (49, 9, 300), (129, 9, 1024), (1, 6, 2400)


def quickest(work):
    def seconds():
        start = time.process_time()
        work()
        return time.process_time() - start

    return min(seconds() for _ in range(200))


def peers(modes, rows):
    size = rows.shape[2]
    yield "scipy.fft", lambda: import_module("scipy.fft").irfft(modes, size, norm="forward")
    if find_spec("ducc0"):
        c2r = import_module("ducc0.fft").c2r
        yield "ducc0", lambda: c2r(modes, axes=(2,), lastsize=size, forward=False, out=rows)
    if find_spec("pyfftw"):
        fftw = import_module("pyfftw")
        for effort in ("ESTIMATE", "MEASURE"):
            given, out = (fftw.zeros_aligned(each.shape, each.dtype) for each in (modes, rows))
            plan = fftw.FFTW(given, out, direction="FFTW_BACKWARD", flags=[f"FFTW_{effort}"])
            yield f"FFTW, planned by {effort}", plan.execute
    if find_spec("mkl_fft"):
        irfft = import_module("mkl_fft").irfft
        yield "MKL", lambda: irfft(modes, size, norm="forward", out=rows)


def compare(card, shape):
    rows, kept = np.zeros(shape, np.float32), int(0.4 * shape[2]) + 1
    modes = np.ones((*shape[:2], shape[2] // 2 + 1), np.complex64)
    own, pool, strands = AlongX(shape[2], rows.dtype, True), modes.ravel(), np.array([[0, kept]])
    ours = quickest(lambda: own.sum(pool, strands, rows))
    card.show(f"{shape[0] * shape[1]} lines of {shape[2]}", 1e9 * ours / rows.size, "ns a point")
    for name, work in peers(modes, rows):
        card.show(f"  {name}, over ours", quickest(work) / ours, "x")


if __name__ == "__main__":
    with threadpool_limits(1):
        for shape in SHAPES:
            compare(Scorecard(), shape)
