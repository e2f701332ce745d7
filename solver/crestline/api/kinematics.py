"""The flow under a result's crest, beside simpler theories."""

from collections.abc import Callable
from pathlib import Path

from numpy.typing import ArrayLike

from crestline.files.results.groups import read_group
from crestline.waves.field import Stretching
from crestline.waves.group_flow import GroupResult, Profile, compared_profiles


def kinematics(
    result: str | Path | GroupResult,
    x: float | None = None,
    y: float | None = None,
    t: float | None = None,
    z: ArrayLike | None = None,
    levels: int = 21,
    stretching: Stretching | None = None,
    progress: Callable[[float], None] | None = None,
) -> dict[str, Profile]:
    """Vertical profiles of the result, first, and of linear and second-order theory for its waves.

    Each is taken under its own highest crest. If any of `x`, `y` [m] and `t` [s] is given, all
    are taken there, with the rest from the result's crest. `z` [m] replaces the `levels`, which
    run from the bed to the surface. `stretching` applies to the two theories, which are left
    out over a bed that varies. A breaking group also gets a profile "at onset". One that cannot be
    trusted gives a warning, and has `is_sound` false and the reason as its `doubt`. `progress`
    is called with the share that is done.
    """
    group = result if isinstance(result, GroupResult) else read_group(result)
    return compared_profiles(group, x, y, t, z, levels, stretching, progress)
