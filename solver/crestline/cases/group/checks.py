"""What can be told about a group before it runs: whether it makes sense, and what it costs."""

import math

import numpy as np

from crestline.cases.case import Cost
from crestline.cases.group.approach import SUMMIT_PERIODS, first_start
from crestline.cases.group.keys import GroupKeys
from crestline.cases.group.layout import Setup
from crestline.cases.group.problem import check_structures
from crestline.cases.group.setup import set_up
from crestline.errors import InputError
from crestline.waves.box import mean_wavenumber

# CPU seconds for a period, and for a point in it; for a free wave, and for a pair of them.
_A_PERIOD, _A_POINT = 0.0104, 5.7e-6
_A_WAVE, _A_PAIR = 5e-5, 5e-9
_THEORY_A_WAVE, _THEORY_A_PAIR = 2e-5, 3e-7
# How many times dearer each of these makes a run.
_HOS, _DOUBLE, _FINE, _BED = 0.8, 1.8, 2.3, 3.2
# The same for a crest at its limit, and for one well past it.
_LINE_AT, _LINE_PAST, _PLANE_AT, _PLANE_PAST, _DISSIPATING = 3.5, 1.8, 1.2, 3.0, 13.0
# At its limit, a group's mean grid is this far up the ladder. A grid that is given is finer than
# the waves need for most of the run, and its solves are that much easier.
_REFINED, _GIVEN_GRID = 0.66, 0.55
_STEPS_A_PERIOD, _RUNS_OF_A_SEARCH, _RUNS_TO_A_TARGET = 10, 8, 3
_WORK_BYTES_A_POINT = 900
# In a random sea: CPU seconds for a period, and for a point in it on a line and on a plane, if
# nothing breaks. Breakers multiply that, by the steepness of the sea (rms) or of the crest.
_A_CALM_PERIOD, _A_CALM_POINT, _TRIALS_IN_A_SEA = 0.02, (2e-5, 1.2e-5), 4
_BY_THE_SEA, _BY_THE_CREST = ((0.06, 0.09, 0.125), (1, 5, 20)), ((0.38, 0.5), (1, 6))


def _nearness(setup: Setup) -> float:
    """The group's steepness, over that at which one of its bandwidth and spread breaks."""
    if setup.group.amplitude == "limit":
        return 1.0
    waves, is_focused = setup.waves, setup.focus and not setup.group.background
    size, heading = np.abs(waves.amplitude), waves.kx + 1j * waves.ky
    share = size / size.sum()
    bandwidth = share @ np.abs(waves.k / mean_wavenumber(waves) - 1)
    spread = share @ np.abs(np.sin(np.angle(heading * np.conj(share @ heading))))
    crest = size.sum() if is_focused else min(size.sum(), 2 * np.linalg.norm(size))
    limit = 0.19 + math.hypot(0.28 * bandwidth, 0.55 * spread)
    return float(setup.scales.wavenumber * crest / limit)


def _stepping_seconds(setup: Setup) -> float:
    group, grids, numerics, nearness = setup.group, setup.grids, setup.numerics, _nearness(setup)
    coarsest, finest = (grid.points[0] * grid.rows for grid in (grids.coarsest, grids.finest))
    points = coarsest * (finest / coarsest) ** (_REFINED * min(nearness, 1) ** 2)
    points *= _DOUBLE if numerics.precision == "double" else 1
    points *= _GIVEN_GRID if group.points else 1
    period = setup.scales.period / (_FINE if group.accuracy == "fine" else 1)
    period = numerics.step * _STEPS_A_PERIOD if numerics.step else period
    seconds = (setup.end - setup.start) / period * (_A_PERIOD + _A_POINT * points)
    seconds *= (_HOS if numerics.hos_order else 1) * (_BED if setup.bed else 1)
    if not any(grids.reserve):
        return seconds
    # A crest that lingers at its limit takes the reserve of grids; a higher one is soon stopped.
    at, past = (_LINE_AT, _LINE_PAST) if setup.box.line else (_PLANE_AT, _PLANE_PAST)
    past = _DISSIPATING if group.survives_breaking else past
    return seconds * float(np.interp(nearness, [0.9, 1, 1.1], [1, at, past]))


def _random_sea_seconds(setup: Setup) -> float:
    """All the stepping of a group in a background that dissipates, with the trials of a search."""
    assert setup.focusing and setup.design
    group, unit, grid = setup.group, setup.focusing.unit, setup.grids.widest
    start = first_start(setup)
    periods = (setup.end - start) / setup.period
    if group.has_target:
        trial = (group.focus_time - start) / setup.period + SUMMIT_PERIODS
        periods += (_TRIALS_IN_A_SEA - 1) * trial
    steepening = unit.k / np.tanh(unit.k * group.depth)
    sea = np.linalg.norm(steepening * setup.focusing.background) / math.sqrt(2)
    crest = (setup.design.target or setup.height) * steepening @ np.abs(unit.amplitude)
    breaking = max(np.interp(sea, *_BY_THE_SEA), np.interp(crest, *_BY_THE_CREST))
    points = _A_CALM_POINT[grid.rows > 1] * grid.points[0] * grid.rows
    seconds = periods * breaking * (_A_CALM_PERIOD + points)
    seconds *= _DOUBLE if setup.numerics.precision == "double" else 1
    return float(seconds * (_FINE if group.accuracy == "fine" else 1) * (_BED if setup.bed else 1))


def forecast(setup: Setup) -> Cost:
    group, count = setup.group, len(setup.waves)
    runs = _RUNS_TO_A_TARGET if group.has_target else 1
    if not group.is_simulated:
        pairs = (group.model != "linear") * count**2
        return Cost(0.05 + count * _THEORY_A_WAVE + pairs * _THEORY_A_PAIR, 1e8)
    numerics, grid = setup.numerics, setup.grids.finest
    points, size = grid.points[0] * grid.rows, np.dtype(numerics.precision).itemsize
    step = numerics.step or setup.scales.period / numerics.steps_a_period / 2
    frames = 2 + 1.5 * (setup.end - max(setup.start, setup.store_from)) / step
    starting = 0 if setup.surface else count * (_A_WAVE + count * _A_PAIR)
    if setup.is_breaking_sea:
        seconds = runs * starting + _random_sea_seconds(setup)
    else:
        runs = _RUNS_OF_A_SEARCH if group.amplitude == "limit" else runs
        seconds = runs * (starting + _stepping_seconds(setup))
    return Cost(seconds, points * (_WORK_BYTES_A_POINT * size / 4 + 3 * size * frames))


# k x crest. Groups break from about 0.3, so this can only be a wrong unit.
_IMPOSSIBLE_STEEPNESS = 1.5
_MOST_GAUGE_SAMPLES = 10**8
_MOST_STEPS = 10**8
_HEIGHT_KEYS = {
    "crest": "crest = {:g} m",
    "amplitude": "amplitude = {:g} m",
    "target_crest": "target_crest = {:g} m",
    "exceedance": "the crest of that exceedance, {:.3g} m,",
    "return_period": "the crest of that return period, {:.3g} m,",
}


def checked_cost(group: GroupKeys) -> Cost:
    setup = set_up(group)
    if group.model != "linear" and (fault := _impossible_height(setup)):
        raise InputError(fault)
    _check_places(setup)
    _check_times(setup)
    if group.is_simulated:
        _check_points(setup)
    cost = forecast(setup)
    return cost._replace(seconds=cost.seconds + check_structures(setup))


def doubts(setup: Setup) -> list[str]:
    """Linear theory can carry waves that water cannot, so for it they are only a warning."""
    fault = _impossible_height(setup)
    return [f"No real wave is like this one: {fault}"] if fault else []


def _impossible_height(setup: Setup) -> str | None:
    group = setup.group
    if group.amplitude == "limit":
        return None
    if setup.design:
        height = setup.design.target or setup.height
        key = next(key for key in _HEIGHT_KEYS if getattr(group, key))
        what = _HEIGHT_KEYS[key].format(height)
        fix = "Lengths are in metres"
        fix += f"; did you mean {height / 1000:g}?" if "=" in what else ". Check hs and the depth."
        if group.background and (hs := group.background.hs or 0) > height:
            height, what, fix = hs, f"background hs = {hs:g} m", "Lengths are in metres."
    else:
        height = math.sqrt(np.sum(np.abs(setup.waves.amplitude) ** 2))
        if setup.surface or setup.record:
            values = setup.surface.elevation if setup.surface else setup.record[1]  # type: ignore[index]
            height = float(np.abs(values).max())
        what = (
            f"an elevation of {height:.3g} m in {group.surface or group.record or group.components}"
        )
        fix = "Lengths are in metres, from still water, unless the heading names another unit."
    if height >= group.depth:
        return f"{what} exceeds the depth of {group.depth:g} m. {fix}"
    if height * setup.scales.wavenumber > _IMPOSSIBLE_STEEPNESS:
        length = 2 * math.pi / setup.scales.wavenumber
        return f"{what} is far steeper than waves {length:.3g} m long can be. {fix}"
    return None


def _check_places(setup: Setup) -> None:
    box, group = setup.box, setup.group
    spans = [
        f"{name} from {middle - size / 2:.4g} to {middle + size / 2:.4g} m"
        for name, middle, size in zip("xy", box.centre, box.size[: 2 - box.line], strict=False)
    ]
    along = ", measured along the waves' direction" if box.heading else ""
    for key, places in (("gauges", group.gauges), ("profiles", group.profiles)):
        for place in places:
            if place != "crest" and not box.holds(place):
                raise InputError(
                    f"{key}: {list(place)} is outside the box, which has {' and '.join(spans)}"
                    f"{along}. Move it, or give a larger box."
                )


def _check_times(setup: Setup) -> None:
    group, duration = setup.group, setup.end - setup.start
    if group.has_target and not setup.start < group.focus_time <= setup.end:
        raise InputError(
            f"the run, from {setup.start:g} to {setup.end:g} s, must hold focus_time = "
            f"{group.focus_time:g} s for the crest to be aimed there. Move start or end."
        )
    if group.store_from is not None and group.store_from > setup.end:
        raise InputError(
            f"store_from = {group.store_from:g} s is after the end. Choose it from "
            f"{setup.start:g} to {setup.end:g} s."
        )
    for key, interval, most in (
        ("gauge_interval", group.gauge_interval, _MOST_GAUGE_SAMPLES / max(1, len(group.gauges))),
        ("step", group.step, _MOST_STEPS),
    ):
        if interval and duration / interval > most:
            raise InputError(f"{key} = {interval:g} s is far too short. Times are in seconds.")


def _check_points(setup: Setup) -> None:
    if setup.group.points is None:
        return
    if not setup.box.line and setup.grids.finest.rows == 1:
        raise InputError("these waves vary in y too, so give points = [nx, ny], with ny above 1.")
    grid, needed = setup.grids.finest, setup.scales.highest_k
    least = np.ceil(grid.points * needed / grid.k_max).astype(int)
    if (needed > grid.k_max).any():
        raise InputError(
            f"points = {list(grid.points)} cannot hold even the free waves, which need "
            f"{least[: 2 - setup.box.line].tolist()}. Give several times that, or leave it out."
        )
