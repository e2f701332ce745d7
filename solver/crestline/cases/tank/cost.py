"""What a tank will cost. The constants were fitted to the CPU times of two dozen tanks."""

import math

import numpy as np

from crestline.cases.case import Cost
from crestline.cases.tank.setup import Setup
from crestline.waves.dispersion import wavenumber

USUAL_RUNS = 5  # of a match, or of the search for a target crest
_SECONDS_A_STEP, _SECONDS_A_STRUCTURE = 1.65e-3, 1.5
# On a line, in a basin, and by linear theory over a level bed.
_SECONDS_A_POINT = (1.1e-6, 7e-7, 1.5e-7)
_WORK_BYTES_A_POINT = 700
# Waves that are steeper than this shorten the steps, by up to so many times.
_GENTLE, _MOST_SHORTENING = 0.15, 6.0


def _focused_crest(setup: Setup) -> float:
    """In wavelengths, or 0 for other waves."""
    focus = setup.tank.focus
    return focus.height / setup.wavelength if focus else 0.0


def _shortening(setup: Setup) -> float:
    """How many steps take the place of the longest, on average."""
    if setup.tank.model == "linear":
        return 1.0
    shallowest = setup.depth_range[0]
    shallowness = 1 - math.tanh(shallowest * float(wavenumber(setup.mean_omega, shallowest)))
    steepness = 2 * math.pi * setup.amplitude / setup.wavelength
    if crest := _focused_crest(setup):  # It is steep only as it passes the focus.
        steepness = _GENTLE * (1 + 3.6 * crest)
    steepness += min(0.4, 3.5 * shallowness * setup.amplitude / shallowest)
    return float(np.clip((steepness / _GENTLE) ** 1.4, 1, _MOST_SHORTENING))


def forecast(setup: Setup, structures: int) -> Cost:
    tank, numerics, grid = setup.tank, setup.numerics, setup.ladder.coarsest
    shortening, size = _shortening(setup), np.dtype(numerics.precision).itemsize / 4
    step = numerics.step or setup.period / numerics.steps_a_period / shortening
    points, is_exact = float(grid.points[0] * grid.rows), tank.model != "linear"
    if is_exact and not tank.points:
        points *= shortening**0.7 * (1 + 7 * _focused_crest(setup))
    shallowest, deepest = setup.depth_range
    each = _SECONDS_A_POINT[(grid.rows > 1) if is_exact or setup.bed else 2]
    each *= size * (deepest / shallowest) ** 0.35
    seconds = setup.drive.duration / step * (_SECONDS_A_STEP + each * points)
    frames = 2 + (setup.end - max(setup.start, setup.store_from)) / step
    runs = min(USUAL_RUNS, tank.match.runs if tank.match else math.inf) if setup.drive.trials else 1
    frames *= min(runs, 2)  # The best run so far is kept beside the present one.
    return Cost(
        seconds * runs + structures * (_SECONDS_A_STRUCTURE + 2e3 * each * points),
        2 * points * size * (_WORK_BYTES_A_POINT + 12 * frames),
    )
