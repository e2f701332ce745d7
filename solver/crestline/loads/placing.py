"""Standing a structure in the water: a plain pile, and the checks that any structure must pass."""

import math
from collections.abc import Callable
from copy import copy

import numpy as np

from crestline.arrays import BoolArray, FloatArray
from crestline.errors import InputError
from crestline.loads.structure import CD, CM, Structure
from crestline.waves.field import WaveField
from crestline.waves.wave_limits import linear_length

DepthAt = Callable[[FloatArray, FloatArray], FloatArray]

HIGHEST_CREST = 0.25  # in wavelengths; well above any that water can raise
_SLACK = 2e-3  # of the depth, for coordinates that were rounded
_STANDING = 0.02  # of the depth; a structure this near the bed stands on it
_DEEPEST_PILE = 20  # depths; a structure that goes further down is in other units
_BISECTIONS = 50
_UNITS = {"feet": ("ft", 0.3048), "centimetres": ("cm", 0.01), "millimetres": ("mm", 0.001)}


def pile(
    field: WaveField,
    period: float,
    diameter: float,
    place: tuple[float, float] = (0.0, 0.0),
    cd: float = CD,
    cm: float = CM,
    growth: float = 0.0,
) -> Structure:
    """A vertical pile from the bed, or two wavelengths down in infinite depth, past any crest."""
    depth = float(field.depth_at(*place))
    length = float(linear_length(period, depth))
    foot = -depth if math.isfinite(depth) else -2 * length
    ends = (*place, foot), (*place, HIGHEST_CREST * length)
    structure = Structure(*ends, diameter, cd, cm, growth, ["pile"], source="the pile")
    if math.isinf(depth):
        structure.doubts.append(
            f"In infinite depth the pile was ended at z = {foot:.4g} m. Its moment, and any "
            "current's drag, depend on that: give the true depth."
        )
    return structure


def check_placing(structure: Structure, depth_at: DepthAt) -> list[str]:
    """Refuse a structure that cannot be meant for this water, and give doubts of one that may."""
    x, y, z = structure.joints
    depth = depth_at(x, y)
    worst = int(np.argmin(z / depth if np.isfinite(depth).all() else z))
    foot, bed = float(z[worst]), float(depth[worst])
    is_buried = not above_the_bed(structure, depth_at)[1].any()
    if foot < -2 * bed or is_buried:
        reaches = (
            f"{structure.place_of(worst % len(structure))}: reaches z = {foot:g} m, under the bed "
            f"at {-bed:g} m."
        )
        for name, (unit, metres) in _UNITS.items():
            if abs(foot * metres / bed + 1) < (0.02 if unit == "ft" else 0.5):
                raise InputError(
                    f"{reaches} If the lengths are in {name}, say so in the headings, as in "
                    f"z1 ({unit}). If they are in metres, end the member at the bed."
                )
        if foot < -_DEEPEST_PILE * bed or is_buried:
            raise InputError(f"{reaches} z is in metres, up from still water.")
        return [f"{reaches} The buried part takes no load. Check that the lengths are in metres."]
    if foot == 0 and z.max() > 0.9 * bed:
        raise InputError(
            f"{structure.source}: rises from z = 0, as if z were measured from the bed. It is "
            f"measured from still water: subtract the depth of {bed:g} m."
        )
    widest = int(structure.diameter.argmax())
    if structure.diameter[widest] > 10 * bed:
        raise InputError(
            f"{structure.place_of(widest)}: a diameter of {structure.diameter[widest]:g} m is over "
            f"ten times the depth of {bed:g} m. Lengths are in metres."
        )
    if math.isfinite(bed) and foot > -bed * (1 - _STANDING):
        return [
            f"{structure.source}: ends at z = {foot:g} m, above the bed at {-bed:g} m. If it is "
            "to stand on the bed, it was drawn for another depth. Moments are about the bed."
        ]
    return []


def above_the_bed(structure: Structure, depth_at: DepthAt) -> tuple[Structure, BoolArray]:
    """The part of a structure that is not buried, and which of its members have such a part."""

    def cover(points: FloatArray) -> FloatArray:
        """How deep each point lies under the bed, as a share of the depth."""
        return -points[:, 2] / depth_at(points[:, 0], points[:, 1]) - 1

    part, covers = copy(structure), np.array([cover(structure.start), cover(structure.end)])
    start_is_lower = (covers[0] > covers[1])[:, None]
    buried = np.where(start_is_lower, structure.start, structure.end)
    clear = np.where(start_is_lower, structure.end, structure.start)
    crosses = ((covers.max(axis=0) > 0) & (covers.min(axis=0) < 0))[:, None]
    for _ in range(_BISECTIONS if crosses.any() else 0):
        middle = (buried + clear) / 2
        is_under = cover(middle)[:, None] > 0
        buried, clear = np.where(is_under, middle, buried), np.where(is_under, clear, middle)
    part.start = np.where(crosses & start_is_lower, clear, structure.start)
    part.end = np.where(crosses & ~start_is_lower, clear, structure.end)
    # A brace that lies on the bed, to within rounding, is in the water.
    kept = np.where(crosses[:, 0], part.length > 1e-9 * structure.length, covers.max(0) <= _SLACK)
    return part.subset(kept), kept


def foot_of(structure: Structure, field: WaveField) -> FloatArray:
    """The point that moments are about: on the bed under the centre, or at the lowest level."""
    depth = float(field.depth_at(*structure.centre))
    return np.append(
        structure.centre, -depth if math.isfinite(depth) else structure.joints[2].min()
    )
