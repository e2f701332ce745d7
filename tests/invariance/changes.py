"""Changes to a case, or to the way that it is run, which must leave its results as they are."""

from collections.abc import Callable
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from invariance.scenes import DEPTH, Features, Scene, turned

# Shares of the crest, from docs/validation/solver.md. Standard accuracy is what a change of box or
# grid may cost; a wave that is about to break has its own.
STANDARD, AT_BREAKING, FROUDE, RANKS = 0.01, 0.015, 1e-4, 2e-4
# In docs/validation/loads.md, the sum along a member is within 0.1 %.
QUADRATURE = 1e-3

# Under Froude scaling, each key goes as this power of length. A sea's box is in wavelengths.
_POWERS = dict.fromkeys(["depth", "amplitude", "hs", "length", "width", "bed", "focus", "at"], 1)
_POWERS |= dict.fromkeys(["period_range", "tp", "start", "end", "duration", "time", "current"], 0.5)
_POWERS |= {"viscosity": 1.5}


class Change(NamedTuple):
    """`apply` makes the changed scene. It is None for a change in how the scene is run."""

    tolerance: float
    applies: Callable[[Features], bool]
    apply: Callable[[Scene], Scene] | None = None


def froude_scaled(scene, scale=50.0):
    def scaled(key, value):
        if isinstance(value, dict):
            return {key: scaled(key, each) for key, each in value.items()}
        return (np.array(value) * scale ** _POWERS[key]).tolist() if key in _POWERS else value

    return Scene(scene.kind, scaled("", scene.keys), scene.members * scale, scale)


def turned_round(scene):
    """A bed of pairs varies along x, so it can only make a half turn."""
    keys, degrees = scene.keys, 180 if "bed" in scene.keys else 110
    scene = scene.having(direction=keys["direction"] + degrees)
    if "current" in keys:
        scene = scene.having(current=turned(keys["current"], degrees).tolist())
    if "bed" in keys:
        scene = scene.having(bed=[[-x, depth] for x, depth in keys["bed"]])
    return scene.with_joints(lambda places: turned(places, degrees))


def mirrored(scene):
    keys = scene.keys
    if scene.kind == "tank":
        focus = keys["focus"]
        scene = scene.having(focus=focus | {"direction": -focus.get("direction", 0.0)})
    else:
        scene = scene.having(direction=-keys["direction"])
    if "current" in keys:
        scene = scene.having(current=[keys["current"][0], -keys["current"][1]])
    return scene.with_joints(lambda places: places * [1, -1])


def moved(scene, shift=(731.3, -212.9), delay=1000.7):
    """Far beyond the box, in space and in time."""
    keys = scene.keys
    scene = scene.having(**{key: keys[key] + delay for key in ("start", "end", "focus_time")})
    if "bed" in keys:
        scene = scene.having(bed=[[x + shift[0], depth] for x, depth in keys["bed"]])
    return scene.having(focus=list(shift)).with_joints(lambda places: places + shift)


def moved_along_the_crest(scene):
    way = 0.25 if scene.kind == "tank" else 3.3
    shift = turned([0, way], scene.keys.get("direction", 0))
    return scene.with_joints(lambda places: places + shift)


def split(scene):
    """Each member is cut in two just under still water, and its upper part is reversed."""
    start, end, diameter = np.split(scene.members, [3, 6], axis=1)
    cut = start + (end - start) * (-0.013 - start[:, 2:]) / (end - start)[:, 2:]
    return replace(scene, members=np.block([[start, cut, diameter], [end, cut, diameter]]))


def on_a_vanishing_current(scene):
    return scene.having(current=[1e-5, -2e-5])


def on_a_vanishing_slope(scene):
    return scene.having(bed=[[0.2, DEPTH], [1.2, DEPTH * (1 - 1e-5)]])


def storing_otherwise(scene):
    if scene.kind == "sea":
        return scene.having(keep="hdf5", **({"events": 3} if "box" in scene.keys else {}))
    return scene.having(store_from=scene.keys.get("end", scene.keys.get("duration")) - 0.1)


def with_a_gauge(scene):
    place = [3.3, 0.1] if scene.kind == "tank" else np.add(scene.keys["focus"], [1.1, 0.4]).tolist()
    return scene.having(gauges=[place])


def _has_a_mirror_image(features):
    """That of a short-crested sea is another realisation."""
    return (features.kind, features.crests) != ("sea", "short")


def _works_in_steps(features):
    """A group by theory is a formula, which one rank evaluates at once."""
    return features.is_simulated or features.kind != "group"


def _can_take(water):
    return lambda f: f.water == "still" and f._replace(water=water).is_possible


# They are applied in this order. A sea's structure stands under the crest, and a tank's origin is
# its paddle, so neither can be moved.
CHANGES = {
    "along_the_crest": Change(STANDARD, lambda f: not f.is_plane, moved_along_the_crest),
    "vanishing_current": Change(STANDARD, _can_take("current"), on_a_vanishing_current),
    "vanishing_slope": Change(STANDARD, _can_take("bed"), on_a_vanishing_slope),
    "mirrored": Change(STANDARD, _has_a_mirror_image, mirrored),
    "turned": Change(STANDARD, lambda f: f.kind != "tank", turned_round),
    "moved": Change(STANDARD, lambda f: f.kind == "group", moved),
    "stored": Change(STANDARD, lambda f: True, storing_otherwise),
    "gauge": Change(STANDARD, lambda f: f.kind != "sea", with_a_gauge),
    "split": Change(0.0, lambda f: True, split),
    "froude": Change(FROUDE, lambda f: True, froude_scaled),
    "restart": Change(RANKS, _works_in_steps),
    "ranks": Change(RANKS, _works_in_steps),
}
_NEW_GRID = [name for name, change in CHANGES.items() if change.tolerance == STANDARD]
_SAME_GRID = [name for name in CHANGES if name not in _NEW_GRID]
# A twin has all the changes of one list that apply to it, which saves most of the runs. A current
# and a bed exclude each other.
TWINS = {
    "rearranged": [name for name in _NEW_GRID if name != "vanishing_slope"],
    "sloping": [name for name in _NEW_GRID if name != "vanishing_current"],
    "scaled": [name for name in _SAME_GRID if name != "ranks"],
    "parallel": _SAME_GRID,
}
