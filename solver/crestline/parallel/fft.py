"""Unnormalised one-rank FFTs into given arrays: ducc0's where it is installed, else SciPy's."""

import scipy.fft

from crestline.arrays import ComplexArray, FloatArray

try:
    from ducc0 import fft as ducc
except ImportError:
    ducc = None

LIBRARY = "scipy.fft" if ducc is None else "ducc0"


def real_forward(values: FloatArray, out: ComplexArray) -> None:
    """Along the last axis."""
    if ducc is None:
        out[...] = scipy.fft.rfft(values)
    else:
        ducc.r2c(values, axes=(values.ndim - 1,), out=out)


def real_backward(modes: ComplexArray, out: FloatArray) -> None:
    """Along the last axis."""
    if ducc is None:
        out[...] = scipy.fft.irfft(modes, out.shape[-1], norm="forward")
    else:
        ducc.c2r(modes, axes=(modes.ndim - 1,), lastsize=out.shape[-1], forward=False, out=out)


def complex_transform(values: ComplexArray, forward: bool) -> None:
    """In place, along the first axis."""
    if len(values) == 1:
        return
    if ducc is not None:
        ducc.c2c(values, axes=(0,), forward=forward, out=values)
    elif forward:
        values[...] = scipy.fft.fft(values, axis=0, overwrite_x=True)
    else:
        values[...] = scipy.fft.ifft(values, axis=0, norm="forward", overwrite_x=True)


def cosine_transform(values: FloatArray) -> None:
    """Of type 1, in place, along the first axis."""
    if ducc is None:
        values[...] = scipy.fft.dct(values, type=1, axis=0, overwrite_x=True)
    else:
        ducc.dct(values, type=1, axes=(0,), out=values)


def sine_transform(values: FloatArray) -> None:
    """Of type 1, in place, along the first axis."""
    if ducc is None:
        values[...] = scipy.fft.dst(values, type=1, axis=0, overwrite_x=True)
    else:
        ducc.dst(values, type=1, axes=(0,), out=values)


def fast_size(at_least: float) -> int:
    """The smallest even size from `at_least` whose only factors are 2, 3 and 5."""
    return 2 * scipy.fft.next_fast_len(max(1, -int(-(at_least - 1e-6) // 2)), real=True)
