"""The simple waves that design standards ask for, to load beside an irregular one."""

import math
import warnings
from contextlib import suppress
from functools import lru_cache
from typing import NamedTuple

import numpy as np
from scipy.fft import rfft, rfftfreq

from crestline.arrays import FloatArray
from crestline.errors import CrestlineWarning, InputError
from crestline.loads.flow import heading_at
from crestline.loads.history import Loads
from crestline.waves.components import Components
from crestline.waves.dispersion import (
    Current,
    highest_unblocked,
    speed_along,
    wavenumber_on_current,
)
from crestline.waves.field import WaveField
from crestline.waves.linear import LinearField
from crestline.waves.steady import SteadyWave
from crestline.waves.wave_limits import breaking_height

_RECORD = 3  # The record runs for this many periods on either side of the crest.
_SAMPLES_A_PERIOD = 128
# Wheeler's wave is cut at this multiple of the typical frequency, as its flow does not converge.
_HIGHEST = 4
# Shares of the breaking height. The first for which the stream function converges is the highest.
_NEAR_BREAKING = (0.97, 0.94, 0.9)
# T^2 / H [s^2/m] of the design wave, from DNV-RP-C205 as recalled.
_PERIOD_RANGE, _PERIODS = (6.5, 11.0), 4
_SECANT_STEPS = 8


class Water(NamedTuple):
    """What a simple wave takes from the irregular one, in SI units."""

    depth: float
    heading: float
    density: float
    current: Current


class Crest:
    """The highest crest at a structure, and the record of the surface around it."""

    def __init__(self, field: WaveField, loads: Loads) -> None:
        x, y, _ = loads.foot
        self.field, self.typical, self.depth = field, loads.period, float(field.depth_at(x, y))
        self.time = float(loads.times[loads.elevation.argmax()])
        self.heading = heading_at(field, x, y, self.time)
        self.water = Water(self.depth, self.heading, field.density, field.current)
        self.middle = _RECORD * _SAMPLES_A_PERIOD
        self.step = loads.period / _SAMPLES_A_PERIOD
        t = self.time + self.step * np.arange(-self.middle, self.middle)
        known = np.flatnonzero((t >= field.window[0]) & (t <= field.window[1]))
        beyond = known[0], len(t) - 1 - known[-1]
        self.record: FloatArray = np.pad(field.elevation(x, y, t[known]), beyond, "reflect")
        self.height = float(self.record[self.middle])

    @property
    def period(self) -> float:
        """The time [s] from the trough before the crest to the trough after it."""
        from scipy.signal import find_peaks  # It is slow to import.

        troughs = find_peaks(-self.record, height=0, distance=_SAMPLES_A_PERIOD // 2)[0]
        before, after = troughs[troughs < self.middle], troughs[troughs > self.middle]
        return self.step * (after[0] - before[-1]) if len(before) and len(after) else self.typical


def wheeler_wave(crest: Crest) -> WaveField:
    """The record taken as long-crested linear waves, and stretched up to their surface."""
    from scipy.signal.windows import tukey  # It is slow to import.

    size = 2 * len(crest.record)
    omega = 2 * np.pi * rfftfreq(size, crest.step)
    spectrum = rfft(crest.record * tukey(len(crest.record), 0.5), size)
    amplitude = np.conj(spectrum * np.exp(1j * omega * crest.middle * crest.step))
    following = float(speed_along(crest.field.current, crest.heading))
    highest = min(
        _HIGHEST * 2 * np.pi / crest.typical, 0.95 * highest_unblocked(crest.depth, following)
    )
    kept = (omega > 0) & (omega <= highest)
    amplitude = amplitude[kept] * crest.height / amplitude[kept].real.sum()
    k = wavenumber_on_current(omega[kept], crest.depth, following)
    kx, ky = k * math.cos(crest.heading), k * math.sin(crest.heading)
    waves = Components(kx, ky, amplitude, crest.depth, crest.field.current)
    return LinearField(waves, "wheeler", crest.field.density)


def stream_function_wave(crest: Crest) -> WaveField:
    """The regular wave of the same crest, and the same period from trough to trough."""
    wave, is_highest = wave_of_crest(crest.height, crest.period, crest.water)
    if is_highest:
        raise InputError(
            f"no steady wave of {crest.period:.3g} s has a crest of {crest.height:.3g} m in this "
            f"depth. One that all but breaks has {wave.crest:.3g} m."
        )
    return wave


SAME_CREST = {"wheeler": wheeler_wave, "stream_function": stream_function_wave}


def design_periods(height: float) -> list[float]:
    """Periods [s] over the range that standards give for a design wave of `height` [m]."""
    shortest, longest = (math.sqrt(ratio * height) for ratio in _PERIOD_RANGE)
    return [float(period) for period in np.linspace(shortest, longest, _PERIODS)]


@lru_cache(maxsize=32)  # Structures at one place share their waves, which are slow to solve for.
def wave_of_height(height: float, period: float, water: Water) -> tuple[SteadyWave, bool]:
    """The stream-function wave of `height` [m], or else the highest, and whether it is that."""
    ripple = SteadyWave("airy", 1e-8 * period**2, period, **water._asdict())
    limit = float(breaking_height(ripple.intrinsic_period, water.depth))
    for tried in dict.fromkeys(min(height, share * limit) for share in _NEAR_BREAKING):
        with (
            suppress(InputError),
            warnings.catch_warnings(action="ignore", category=CrestlineWarning),
        ):
            return SteadyWave("stream", tried, period, **water._asdict()), tried < height
    raise InputError(
        f"the stream function does not converge for a height of {tried:.3g} m and a period of "
        f"{period:.3g} s in {water.depth:.3g} m of water."
    )


def wave_of_crest(crest: float, period: float, water: Water) -> tuple[SteadyWave, bool]:
    """The stream-function wave of this `crest` [m], or else the highest, and whether it is that."""
    height = min(1.5 * crest, 0.8 * float(breaking_height(period, water.depth)))
    before = 0.0, 0.0
    for _ in range(_SECANT_STEPS):
        wave, is_highest = wave_of_height(height, period, water)
        if abs(wave.crest / crest - 1) < 1e-3:
            return wave, False
        if is_highest and wave.crest < crest:
            return wave, True
        if wave.height == before[0]:  # Two tries in a row were held to the highest wave.
            break
        slope = (wave.height - before[0]) / (wave.crest - before[1])
        height, before = wave.height + slope * (crest - wave.crest), (wave.height, wave.crest)
    raise InputError(f"no steady wave of {period:.3g} s was found with a crest of {crest:.3g} m.")
