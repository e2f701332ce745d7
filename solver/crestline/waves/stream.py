"""Stream-function waves (Rienecker & Fenton 1981), solved by raschii."""

import math
from contextlib import suppress

import numpy as np
import raschii
from scipy.fft import dct

from crestline.errors import InputError
from crestline.waves.dispersion import GRAVITY
from crestline.waves.harmonics import Harmonics
from crestline.waves.stokes import stokes_harmonics
from crestline.waves.wave_limits import (
    breaking_height,
    breaking_length,
    linear_length,
    range_ceilings,
    ursell_number,
)

# A bed deeper than this many lengths is not felt, and would only cost raschii its precision.
_DEEP = 1.5
_SECANT_STEPS = 20


def stream_harmonics(height: float, period: float, depth: float) -> Harmonics:
    """The stream-function wave of `height` [m] and `period` [s] in `depth` [m]."""
    if height < 0.1 * range_ceilings(period, depth)[0]:
        # raschii's tolerance is coarse for a ripple, for which Stokes's series is exact.
        return stokes_harmonics(height, period, depth)
    # raschii's own search for the length tries waves past breaking, so this one takes its place.
    shortest, longest = float(linear_length(period, depth)), float(breaking_length(period, depth))
    length = shortest + (longest - shortest) * float(height / breaking_height(period, depth)) ** 1.5
    # Long waves have narrow crests, which take more terms.
    terms = round(np.clip(1.5 * longest / depth, 20, 64))
    before = None
    for _ in range(_SECANT_STEPS):
        if not (wave := _of_length(height, length, depth, terms)):
            break
        excess = length - wave.speed * period
        if abs(excess) < 1e-8 * length:
            return wave._replace(speed=length / period)
        slope = (excess - before[1]) / (length - before[0]) if before else 1.0
        before, length = (length, excess), length - excess / slope
    raise InputError(
        f"The stream function does not converge for height = {height:g} m, period = {period:g} s "
        f"and depth = {depth:g} m: the wave is at {height / breaking_height(period, depth):.0%} of "
        f"its breaking limit, and its Ursell number is {ursell_number(height, period, depth):.0f}. "
        "Lower the height or the period."
    )


def _of_length(height: float, length: float, depth: float, terms: int) -> Harmonics | None:
    depth = min(depth, _DEEP * length)
    for relax in (1.0, 0.5):
        with (
            suppress(raschii.NonConvergenceError, ArithmeticError, np.linalg.LinAlgError),
            np.errstate(all="ignore"),
        ):
            wave = raschii.FentonWave(height, depth, length, N=terms, g=GRAVITY, relax=relax)
            # The equations also have false solutions, with a second crest in the trough.
            if np.max(wave.eta - np.minimum.accumulate(wave.eta)) < 1e-3 * height:
                surface = dct(wave.eta - depth, type=1)[1:] / terms
                surface[-1] /= 2
                return Harmonics(2 * math.pi / length, float(wave.c), surface, wave.data["B"][1:])
    return None
