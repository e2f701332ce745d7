"""What can be told about a group before it runs: whether it makes sense."""

import math

import numpy as np

from crestline.cases.case import Cost
from crestline.cases.group.cost import forecast
from crestline.cases.group.group_loads import check_structures
from crestline.cases.group.keys import GroupKeys
from crestline.cases.group.layout import Setup
from crestline.cases.group.setup import set_up
from crestline.errors import InputError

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
    if not setup.box.line and setup.ladder.finest.rows == 1:
        raise InputError("these waves vary in y too, so give points = [nx, ny], with ny above 1.")
    grid, needed = setup.ladder.finest, setup.scales.highest_k
    least = np.ceil(grid.points * needed / grid.k_max).astype(int)
    if (needed > grid.k_max).any():
        raise InputError(
            f"points = {list(grid.points)} cannot hold even the free waves, which need "
            f"{least[: 2 - setup.box.line].tolist()}. Give several times that, or leave it out."
        )
