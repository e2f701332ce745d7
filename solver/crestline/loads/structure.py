"""A fixed structure of tubular members, and standing it in the water."""

import math
from collections.abc import Callable, Sequence
from copy import copy

import numpy as np
from numpy.typing import ArrayLike

from crestline.arrays import BoolArray, FloatArray
from crestline.errors import InputError
from crestline.waves.field import WaveField
from crestline.waves.wave_limits import linear_length

CD, CM = 1.0, 2.0
MOST_MEMBERS = 5000
DepthAt = Callable[[FloatArray, FloatArray], FloatArray]

HIGHEST_CREST = 0.25  # In wavelengths. No real crest comes near this height.
_SLACK = 2e-3  # A joint may lie this share of the depth under the bed, through rounding.
_STANDING = 0.02  # A structure within this share of the depth of the bed stands on it.
_DEEPEST_PILE = 20  # A structure that reaches more depths down than this has the wrong units.
_BISECTIONS = 50
_UNITS = {"feet": ("ft", 0.3048), "centimetres": ("cm", 0.01), "millimetres": ("mm", 0.001)}

_FARTHEST = 1e7  # m
# Each size's unit, its range, and the likely cause of a value beyond that.
_LIMITS = {
    "diameter": (" m", 1e-4, 150.0, " If it is in mm, say so in its heading: diameter (mm)."),
    "cd": ("", 0.0, 10.0, ""),
    "cm": ("", 0.0, 10.0, ""),
    "growth": (" m", 0.0, 0.5, " It is a thickness; if in mm, head it growth (mm)."),
}


class Structure:
    """Straight tubes, each from a `start` to an `end` (x, y, z) [m], with z up from still water.

    `diameter` [m], the drag and inertia coefficients `cd` and `cm`, and the thickness of marine
    `growth` [m] are one number for all members, or one each. `names` label the members in tables,
    and `source` the structure in messages.
    """

    def __init__(
        self,
        start: ArrayLike,
        end: ArrayLike,
        diameter: ArrayLike,
        cd: ArrayLike = CD,
        cm: ArrayLike = CM,
        growth: ArrayLike = 0.0,
        names: Sequence[str] | None = None,
        source: str = "structure",
    ) -> None:
        self.source = source
        self.doubts: list[str] = []  # Warnings about how it was read.
        try:
            self.start, self.end = np.array(np.atleast_2d(start, end), dtype=float)
            count = len(self.start)
            self.diameter, self.cd, self.cm, self.growth = (
                np.broadcast_to(values, count).astype(float)
                for values in (diameter, cd, cm, growth)
            )
            self.names = list(names or map(str, range(1, count + 1)))
            if self.start.shape != (len(self.names), 3):
                raise ValueError
        except ValueError:
            raise InputError(
                f"{source}: give start and end as rows of x, y, z, and the rest as one value for "
                "all members or one for each."
            ) from None
        self._check()

    def __len__(self) -> int:
        return len(self.start)

    @property
    def length(self) -> FloatArray:
        return np.linalg.norm(self.end - self.start, axis=1)

    @property
    def axis(self) -> FloatArray:
        """A unit vector along each member."""
        return (self.end - self.start) / self.length[:, None]

    @property
    def width(self) -> FloatArray:
        """The diameter [m] that the water meets, with the marine growth."""
        return self.diameter + 2 * self.growth

    @property
    def joints(self) -> FloatArray:
        """x, y and z [m] of all starts and then all ends, as three rows."""
        return np.concatenate([self.start, self.end]).T

    @property
    def centre(self) -> FloatArray:
        """x and y [m] of the members' centroid."""
        middle = np.average(self.start + self.end, axis=0, weights=self.length)[:2] / 2
        return middle.round(10) + 0.0  # Rounding keeps noise out of a place on an axis.

    def subset(self, chosen: BoolArray) -> "Structure":
        sizes = (values[chosen] for values in (self.diameter, self.cd, self.cm, self.growth))
        part = copy(self)
        part.start, part.end = self.start[chosen], self.end[chosen]
        part.diameter, part.cd, part.cm, part.growth = sizes
        part.names = np.array(self.names)[chosen].tolist()
        return part

    def moved(self, x: float, y: float) -> "Structure":
        """The same structure, shifted by `x` and `y` [m]."""
        moved, shift = copy(self), np.array([x, y, 0.0])
        moved.start, moved.end = self.start + shift, self.end + shift
        return moved

    def place_of(self, member: int | np.integer) -> str:
        """How a message about a member starts."""
        return f'{self.source}: member "{self.names[member]}"' if len(self) > 1 else self.source

    def _check(self) -> None:
        if not 0 < len(self) <= MOST_MEMBERS:
            raise InputError(
                f"{self.source}: has {len(self):,} members. Give from 1 to {MOST_MEMBERS:,}."
            )
        ends = np.stack([self.start, self.end], axis=1)
        for n in np.flatnonzero(~(np.abs(ends) < _FARTHEST).all(axis=(1, 2))):
            raise InputError(f"{self.place_of(n)}: its ends must be finite coordinates, in m.")
        for name, (unit, least, most, hint) in _LIMITS.items():
            values = getattr(self, name)
            for n in np.flatnonzero(~((values >= least) & (values <= most))):
                raise InputError(
                    f"{self.place_of(n)}: {name} = {values[n]:g}{unit}, but must be from "
                    f"{least:g} to {most:g}{unit}.{hint if values[n] > most else ''}"
                )
        for n in np.flatnonzero(self.length < 1e-6):
            x, y, z = self.start[n]
            raise InputError(
                f"{self.place_of(n)}: has no length, since both ends are at ({x:g}, {y:g}, "
                f"{z:g}). Correct an end, or remove the member."
            )
        seen: dict[frozenset[tuple[float, ...]], int] = {}
        for member, pair in enumerate(ends.tolist()):
            if (first := seen.setdefault(frozenset(map(tuple, pair)), member)) != member:
                raise InputError(
                    f'{self.place_of(member)}: has the same ends as member "{self.names[first]}", '
                    "so its load would count twice. Remove one of them."
                )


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
    """Refuse a structure that cannot be meant for this water, and warn of a doubtful one."""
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
