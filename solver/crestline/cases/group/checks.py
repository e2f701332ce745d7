"""What can be told about a group before it runs: whether it makes sense, and what it costs."""

import math

import numpy as np

from crestline.arrays import FloatArray
from crestline.cases import structure_loads
from crestline.cases.case import Cost
from crestline.cases.group.keys import GroupKeys
from crestline.cases.group.setup import Setup, set_up
from crestline.cases.water import check_times
from crestline.errors import InputError
from crestline.nonlinear.group.cost import forecast

# Groups break from a k x crest of about 0.3, so one this steep can only have a wrong unit.
_IMPOSSIBLE_STEEPNESS = 1.5
# The loads on a structure are found exactly for about this many periods of a run.
_LOADED_PERIODS = 3
_HEIGHT_KEYS = {
    "crest": "crest = {:g} m",
    "amplitude": "amplitude = {:g} m",
    "target_crest": "target_crest = {:g} m",
    "exceedance": "the crest of that exceedance, {:.3g} m,",
    "return_period": "the crest of that return period, {:.3g} m,",
}


def checked_cost(group: GroupKeys) -> Cost:
    """Refuse a `group` that cannot run, and forecast the cost of one that can."""
    setup = set_up(group)
    if group.model != "linear" and (fault := impossible_height(setup)):
        raise InputError(fault)
    _check_places(setup)
    if group.has_target and not setup.start < group.focus_time <= setup.end:
        raise InputError(
            f"the run, from {setup.start:g} to {setup.end:g} s, must hold focus_time = "
            f"{group.focus_time:g} s for the crest to be aimed there. Move start or end."
        )
    check_times(group, setup.start, setup.end)
    if group.is_simulated:
        _check_points(setup)
    seconds, memory = forecast(setup, setup.store_from, seeks_limit=group.amplitude == "limit")
    return Cost(seconds + _check_structures(setup), memory)


def impossible_height(setup: Setup) -> str | None:
    """Why no water could carry these waves, if none could."""
    group = setup.group
    if group.amplitude == "limit":
        return None
    if setup.design:
        height = setup.target or setup.height
        key = next(key for key in _HEIGHT_KEYS if getattr(group, key))
        what = _HEIGHT_KEYS[key].format(height)
        fix = "Lengths are in metres"
        fix += f"; did you mean {height / 1000:g}?" if "=" in what else ". Check hs and the depth."
        if group.background and (hs := group.background.hs or 0) > height:
            height, what, fix = hs, f"background hs = {hs:g} m", "Lengths are in metres."
    else:
        height = math.sqrt(np.sum(np.abs(setup.waves.amplitude) ** 2))
        if setup.surface is not None:
            height = float(np.abs(setup.surface[0]).max())
        elif setup.record:
            height = float(np.abs(setup.record[1]).max())
        what = (
            f"an elevation of {height:.3g} m in {group.surface or group.record or group.components}"
        )
        fix = "Lengths are in metres, from still water, unless the heading names another unit."
    if height >= group.depth:
        return f"{what} exceeds the depth of {group.depth:g} m. {fix}"
    if height * setup.scales.wavenumber > _IMPOSSIBLE_STEEPNESS:
        return f"{what} is far steeper than waves {setup.wavelength:.3g} m long can be. {fix}"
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


def _check_structures(setup: Setup) -> float:
    """Refuse a structure under the bed or outside the box. Return the loads' CPU seconds."""

    def inside(x: FloatArray, y: FloatArray) -> None:
        for place in np.column_stack([x, y]).tolist():
            if not setup.box.holds(place):
                raise InputError(
                    f"its joint at {place} m is outside the box of the waves. Move the focus to "
                    "the structure, or give a larger box."
                )

    depth = setup.bed.bed.depth_at if setup.bed else setup.group.depth
    structures = structure_loads.check(setup.group.structure, depth, inside)
    return structure_loads.seconds(structures, len(setup.waves), _LOADED_PERIODS)
