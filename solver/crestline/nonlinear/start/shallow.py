"""A start for shallow water, where second-order theory fails: the waves grow their own harmonics.

They are run up to the start while the nonlinear terms are switched on smoothly (Dommermuth 2000).
"""

import math
from dataclasses import replace
from functools import partial

import numpy as np

from crestline.arrays import ComplexArray
from crestline.nonlinear.domain import Box, Resolution
from crestline.nonlinear.evolution import Evolution
from crestline.nonlinear.potential.model import Breakdown
from crestline.nonlinear.problem import Start
from crestline.nonlinear.readings import STOKES_SLOPE
from crestline.nonlinear.sources import Filter
from crestline.nonlinear.start.second_order import linear_state
from crestline.parallel.grid import Slab
from crestline.waves.components import Components
from crestline.waves.dispersion import STILL, wavenumber

_RAMP_PERIODS, _SHORT_RAMP_PERIODS = 5, 2
# Below this kd the bed, and not steepness, is what makes bound waves large.
_SHALLOW_KD = 1.8
# Second order is sound while the bound waves' rms slope is under this share of the free waves'.
_MOST_BOUND = 0.3


def head_start(crest: float, depth: float, period: float, duration: float) -> float:
    """The time [s] by which a `crest` [m] in shallow water outruns linear waves in a `duration`."""
    if wavenumber(math.tau / period, depth) * depth > _SHALLOW_KD:
        return 0.0
    # A solitary wave's speed is sqrt(g (depth + crest)).
    return (math.sqrt(1 + crest / depth) - 1) * (duration + _RAMP_PERIODS * period)


def sound_start(
    second_order: Start, waves: Components, time: float, box: Box, resolution: Resolution
) -> Start:
    """The `second_order` state of `waves` at `time` [s]; or where that fails, a better one."""
    if resolution.scales.wavenumber * box.depth > _SHALLOW_KD:
        return second_order

    def state(slab: Slab) -> ComplexArray:
        bound, free = second_order(slab), linear_state(waves, time, slab)
        slopes = (slab.k * np.abs(modes[0]) for modes in (bound - free, free))
        added, own = slab.team.sum([np.sum(slab.copies * slope**2) for slope in slopes])
        if added < _MOST_BOUND**2 * own:
            return bound
        at_start = waves.amplitude * np.exp(-1j * waves.apparent_omega * time)
        still = replace(waves, amplitude=at_start, current=STILL)
        for periods in (_RAMP_PERIODS, _SHORT_RAMP_PERIODS):
            ramp = periods * resolution.scales.period
            if (grown := _grown(still, ramp, box, resolution, slab)) is not None:
                return grown
        # Waves that steepen so quickly are too high for the depth. The run itself will show that.
        return free

    return state


def _grown(
    waves: Components, ramp: float, box: Box, resolution: Resolution, slab: Slab
) -> ComplexArray | None:
    """The state of `waves` at t = 0 after a `ramp` [s], or None if they come near to breaking."""
    resolution = replace(resolution, numerics=replace(resolution.numerics, step=None))
    start, filters = partial(linear_state, waves, -ramp), [Filter(resolution.scales.period)]
    problem = Box.around(box.extent, box.depth).problem(resolution, -ramp, start, filters)
    evolution = Evolution(replace(problem, ramp=ramp), slab.team)
    try:
        evolution.begin()
        while evolution.now.time < 0 and evolution.now.readings.slope.value < STOKES_SLOPE:
            evolution.step(0.0)
    except Breakdown:
        return None
    now = evolution.now
    return None if now.time < 0 else slab.adopt(now.state * now.slab.translation(now.offset))
