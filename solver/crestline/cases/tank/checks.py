"""What can be told about a tank before it runs: whether it makes sense, and what it will cost."""

import math
from pathlib import Path

import numpy as np

from crestline.arrays import FloatArray
from crestline.cases import structure_loads
from crestline.cases.case import Cost
from crestline.cases.tank.keys import TankKeys
from crestline.cases.tank.setup import Setup, set_up
from crestline.cases.water import MOST_STEPS, check_times
from crestline.errors import InputError
from crestline.nonlinear.tank.layout import check_place
from crestline.nonlinear.tank.trials import Trials
from crestline.waves.dispersion import wavenumber
from crestline.waves.wave_limits import breaking_height

_MOST_POINTS = 5e7
_STEEPEST_FLAP = 45  # degrees
# The costs were fitted to the CPU times of two dozen tanks.
_SECONDS_A_STEP, _SECONDS_A_STRUCTURE = 1.65e-3, 1.5
# CPU seconds for a point in a step: in a flume, in a basin, and by linear theory over a level bed.
_SECONDS_A_POINT = (1.1e-6, 7e-7, 1.5e-7)
_WORK_BYTES_A_POINT = 700
_PERIODS_A_STRUCTURE = 20  # of frames that are kept round its largest loads
# Waves that are steeper than this shorten the steps, by up to this factor.
_GENTLE, _MOST_SHORTENING = 0.15, 6.0


def checked_cost(tank: TankKeys) -> Cost:
    """Refuse a `tank` that cannot run, and forecast the cost of one that can."""
    setup = set_up(tank)
    check_stroke(setup)
    _check_gauges(setup)
    check_times(tank, setup.start, setup.end)
    if 100 * (duration := setup.drive.duration) / setup.period > MOST_STEPS:
        raise InputError(f"duration = {duration:g} s is far too long. Times are in seconds.")
    _check_grid(setup)
    if tank.measured:
        from crestline.files.read.own_waves import read_gauges

        read_gauges(tank.measured, len(tank.gauges), tank.measured_columns, tank.measured_unit)

    def inside(x: FloatArray, y: FloatArray) -> None:
        for place in zip(x.tolist(), y.tolist(), strict=True):
            check_place("the joint at", place, tank.length, tank.width)

    structures = structure_loads.check(tank.structure, setup.depths, inside)
    for each in structures:
        setup.bounds.check_tubes(each.source, each.joints, np.tile(each.width / 2, 2), setup.length)
    return _forecast(setup, len(structures))


def check_stroke(setup: Setup) -> None:
    """Refuse a motion that the paddles cannot make, or that can only be in a wrong unit."""
    tank, motion = setup.tank, setup.motion
    when = motion.times[np.abs(motion.displacement).max(axis=1).argmax()]
    what = f"the paddles would move {motion.reach:.3g} m from their rest, at t = {when:.4g} s"
    fix = "Lower the waves, or leave out the longest."
    if isinstance(tank.motion, Path):
        fix = f"{tank.motion.name} is read in metres, unless a heading or motion_unit says not."
    if tank.max_stroke and motion.reach > tank.max_stroke:
        raise InputError(f"{what}, past max_stroke = {tank.max_stroke:g} m. {fix}")
    if motion.reach > tank.hinge_depth * math.tan(math.radians(_STEEPEST_FLAP)):
        raise InputError(f"{what}, which turns a flap past {_STEEPEST_FLAP} degrees. {fix}")
    if motion.reach > tank.length / 4:
        raise InputError(f"{what}, which is over a quarter of the tank's length. {fix}")
    # A solitary wave is all crest, so only an amplitude as large as a whole wave is surely wrong.
    if setup.amplitude > (limit := float(breaking_height(setup.period, tank.depth))):
        raise InputError(
            f"the paddles would make waves of {setup.period:.3g} s and about "
            f"{2 * setup.amplitude:.3g} m, far past the {limit:.3g} m at which they break. {fix}"
        )


def _check_gauges(setup: Setup) -> None:
    reach = max(0.0, float(setup.motion.displacement.max()))
    for place in setup.tank.gauges:
        check_place("gauges:", place, setup.tank.length, setup.width)
        if place[0] < reach and setup.tank.model != "linear":
            raise InputError(
                f"gauges: {list(place)} would be struck by the paddles, which reach x = "
                f"{reach:.3g} m. Move it."
            )


def _check_grid(setup: Setup) -> None:
    tank, scales = setup.tank, setup.scales
    sizes = np.maximum(1, np.multiply(setup.box, scales.typical_k) * 4 / math.pi)
    if max(sizes.prod(), math.prod(setup.numerics.points or ())) > _MOST_POINTS:
        raise InputError(
            f"a tank of {setup.length:g} x {tank.width:g} m needs a grid that cannot fit in "
            f"memory, for waves {setup.wavelength:.3g} m long. Check the units, or make it smaller."
        )
    if tank.points is None:
        return
    least, given = setup.least_points, np.atleast_1d(tank.points)
    if len(given) < len(least) or (given[: len(least)] < least).any():
        raise InputError(
            f"points = {given.tolist()} cannot hold even the free waves, which need "
            f"{least}. Give several times that, or leave it out."
        )


def _focused_crest(setup: Setup) -> float:
    """The height of a focused crest in wavelengths, or 0 for other waves."""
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


def _forecast(setup: Setup, structures: int) -> Cost:
    tank, numerics, grid = setup.tank, setup.numerics, setup.grids.coarsest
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
    runs = (
        min(Trials.usual_trials, tank.match.runs if tank.match else math.inf)
        if setup.drive.trials
        else 1
    )
    frames += structures * _PERIODS_A_STRUCTURE * setup.period / step
    frames *= min(runs, 2)  # The best run so far is kept beside the present one.
    return Cost(
        seconds * runs + structures * (_SECONDS_A_STRUCTURE + 2e3 * each * points),
        2 * points * size * (_WORK_BYTES_A_POINT + 12 * frames),
    )
