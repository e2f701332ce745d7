"""Morison's equation up to the moving surface, and Rainey's (1995) terms for a fixed tube."""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from scipy.interpolate import make_interp_spline

from crestline.arrays import BoolArray, FloatArray, IntArray
from crestline.errors import InputError
from crestline.loads.flow import Flow, cheaper_flow
from crestline.loads.structure import HIGHEST_CREST, Structure
from crestline.waves.field import WaveField
from crestline.waves.wave_limits import linear_length

# In wavelengths: the longest strip near the surface, and the depth at which they start to grow.
_LONGEST, _SPLASH_ZONE = 1 / 24, 1 / 20
_GROWTH = 0.5  # Strips may be this many metres longer for each metre further down.
_MOST_STRIPS = 200_000
_REFINEMENTS = 3

_NODES, _WEIGHTS = np.polynomial.legendre.leggauss(3)
# The slopes at the nodes, of the parabola through values there.
_SLOPES = np.array([[-3, 4, -1], [-1, 0, 1], [1, -4, 3]]) / (2 * _NODES[-1])
# Rainey's surface force grows without bound as a tube comes to lie in the surface.
_FLATTEST = math.tan(math.radians(75))
_STRIPS_AT_ONCE = 20_000
_PERIODS_AT_ONCE = 10
# A stored flow is solved frame by frame and caches few frames, so it is taken in short blocks.
_STORED_PERIODS_AT_ONCE = 1 / 6


class Strips(NamedTuple):
    start: FloatArray
    end: FloatArray
    member: IntArray


class WetStrips(NamedTuple):
    """Each strip at each time that it is in the water, from its wet `start` to its wet `end`."""

    start: FloatArray
    end: FloatArray
    member: IntArray
    instant: IntArray  # The index of its time. These never fall.
    pierces: BoolArray  # Whether `end` is on the surface.


class Forces:
    """Forces on each member as (times, members, 3), and each part, such as "drag", as (times, 6).

    The six are the force and its moment about `foot`. All are for water of unit density.
    """

    def __init__(self, structure: Structure, times: FloatArray, foot: FloatArray) -> None:
        self.structure, self.times, self.foot = structure, times, foot
        self.members = np.zeros((len(times), len(structure), 3))
        self.parts = {name: np.zeros((len(times), 6)) for name in ("inertia", "drag")}

    def add(
        self, part: str, force: FloatArray, points: FloatArray, instant: IntArray, member: IntArray
    ) -> None:
        """Add forces that act at `points`, both as (strips, nodes, 3)."""
        both = np.concatenate([force, np.cross(points - self.foot, force)], axis=-1).sum(axis=1)
        total = self.parts.setdefault(part, np.zeros((len(self.times), 6)))
        np.add.at(total, instant, both)
        np.add.at(self.members, (instant, member), both[:, :3])

    def at(self, times: FloatArray) -> "Forces":
        """The same forces, interpolated to `times` [s] that include the present ones."""
        if len(times) == len(self.times):
            return self
        finer = Forces(self.structure, times, self.foot)
        finer.members = make_interp_spline(self.times, self.members, 1)(times)
        for name, values in self.parts.items():
            finer.parts[name] = make_interp_spline(self.times, values, 1)(times)
        return finer


class Terms(NamedTuple):
    """What is taken of Morison's and Rainey's terms. The arrays hold a factor for each member."""

    inertia: FloatArray  # What this takes off the inertia force is booked as diffraction.
    rainey: FloatArray
    is_local: bool  # Whether the acceleration is the local one, and not the total.


def slender_forces(
    field: WaveField,
    structure: Structure,
    times: FloatArray,
    period: float,
    foot: FloatArray,
    terms: Terms,
    progress: Callable[[float], None] | None = None,
) -> Forces:
    """The forces at rising `times` [s], in waves of a typical `period` [s]."""
    wavelength = float(linear_length(period, field.depth_at(*structure.centre)))
    strips, forces = cut(structure, wavelength), Forces(structure, times, foot)
    if not len(strips.member):
        return forces
    breaks = np.flatnonzero(np.diff((times - times[0]) // (_PERIODS_AT_ONCE * period))) + 1
    at_once = max(1, _STRIPS_AT_ONCE // len(strips.member))
    if math.isfinite(field.window[0]):
        step = np.ptp(times) / max(1, len(times) - 1)
        at_once = min(at_once, math.ceil(_STORED_PERIODS_AT_ONCE * period / (step or period)))
    for span in np.split(np.arange(len(times)), breaks):
        points = len(_NODES) * int(np.sum(np.minimum(strips.start, strips.end)[:, 2] < 0))
        flow = cheaper_flow(field, structure, points, times[span], period)
        for block in np.split(span, range(at_once, len(span), at_once)):
            wet = wetted(strips, flow, times[block])
            wet = wet._replace(instant=block[wet.instant])
            _along_strips(forces, flow, wet, terms)
            if terms.rainey.any():
                _at_the_surface(forces, flow, wet, terms.rainey, 1e-5 * wavelength)
            if progress:
                progress((block[-1] + 1) / len(times))
    return forces


def cut(structure: Structure, wavelength: float) -> Strips:
    """Strips that are short near the surface, where the flow changes fastest."""
    start, end, member = structure.start, structure.end, np.arange(len(structure))
    while len(member) <= _MOST_STRIPS:
        reached = np.minimum(start[:, 2], end[:, 2]) < HIGHEST_CREST * wavelength
        start, end, member = start[reached], end[reached], member[reached]
        under = np.maximum(-np.maximum(start[:, 2], end[:, 2]) - _SPLASH_ZONE * wavelength, 0)
        long = np.linalg.norm(end - start, axis=1) > _LONGEST * wavelength + _GROWTH * under
        if not long.any():
            return Strips(start, end, member)
        middle = (start + end) / 2
        start, end, member = (
            np.concatenate([start, middle[long]]),
            np.concatenate([np.where(long[:, None], middle, end), end[long]]),
            np.concatenate([member, member[long]]),
        )
    raise InputError(
        f"{structure.source}: its members are thousands of times as long as the waves, of "
        f"{wavelength:.3g} m. Check that both are at one scale, and in metres."
    )


def wetted(strips: Strips, flow: Flow, times: FloatArray) -> WetStrips:
    """The strips under the moving surface. None is long enough to cross it twice."""
    ends = np.stack([strips.start, strips.end], axis=1)
    cover = flow.elevation(np.broadcast_to(ends, (len(times), *ends.shape)), times[:, None, None])
    cover -= ends[..., 2]
    instant, strip = np.nonzero((cover > 0).any(axis=2))
    cover, each = cover[instant, strip], np.arange(len(strip))
    wet = (cover[:, 0] <= 0).astype(int)
    start, end, pierces = ends[strip, wet], ends[strip, 1 - wet], cover[each, 1 - wet] <= 0
    end[pierces] = _crossing(
        flow,
        times[instant[pierces]],
        (start[pierces], cover[each, wet][pierces]),
        (end[pierces], cover[each, 1 - wet][pierces]),
    )
    return WetStrips(start, end, strips.member[strip], instant, pierces)


def _crossing(
    flow: Flow,
    t: FloatArray,
    wet: tuple[FloatArray, FloatArray],
    dry: tuple[FloatArray, FloatArray],
) -> FloatArray:
    """Where the surface lies between two points, given the depth of water over each."""
    (below, cover), (above, lack) = wet, dry
    for _ in range(_REFINEMENTS):
        point = below + (cover / (cover - lack))[:, None] * (above - below)
        found = flow.elevation(point, t) - point[:, 2]
        is_wet = found > 0
        below[is_wet], cover[is_wet] = point[is_wet], found[is_wet]
        above[~is_wet], lack[~is_wet] = point[~is_wet], found[~is_wet]
    return below + (cover / (cover - lack))[:, None] * (above - below)


def _along_strips(forces: Forces, flow: Flow, wet: WetStrips, terms: Terms) -> None:
    """Inertia, drag and axial divergence, by Gauss's rule along each strip."""
    structure, half = forces.structure, (wet.end - wet.start)[:, None] / 2
    points = (wet.start + wet.end)[:, None] / 2 + _NODES[:, None] * half
    t = np.repeat(forces.times[wet.instant], len(_NODES))
    velocity, acceleration = (
        vectors.reshape(points.shape)
        for vectors in flow.motion(points.reshape(-1, 3), t, terms.is_local)
    )
    axis = structure.axis[wet.member, None]
    width, cd, cm = (
        values[wet.member, None, None] for values in (structure.width, structure.cd, structure.cm)
    )
    across, length = across_axis(velocity, axis), _WEIGHTS[:, None] * _size(half)
    parts = {
        "inertia": cm * np.pi * width**2 / 4 * across_axis(acceleration, axis) * length,
        "drag": cd * width / 2 * _size(across) * across * length,
    }
    if terms.rainey.any():
        # The slope of the axial speed, times the strip's half length, whichever way the strip runs.
        divergence = np.sign(_dot(half, axis)) * (_SLOPES @ _dot(velocity, axis))
        added = (terms.rainey * _added_mass(structure))[wet.member, None, None]
        parts["rainey"] = added * divergence * across * _WEIGHTS[:, None]
    if (terms.inertia < 1).any():
        parts["diffraction"] = (terms.inertia[wet.member, None, None] - 1) * parts["inertia"]
    for part, force in parts.items():
        forces.add(part, force, points, wet.instant, wet.member)


def _at_the_surface(
    forces: Forces, flow: Flow, wet: WetStrips, rainey: FloatArray, step: float
) -> None:
    """Rainey's point force where a member cuts the surface, whose slope is taken over `step`."""
    chosen = wet.pierces & (rainey[wet.member] > 0)
    points, instant, member = wet.end[chosen], wet.instant[chosen], wet.member[chosen]
    t, axis = forces.times[instant], forces.structure.axis[member]
    slopes = [
        (flow.elevation(points + shift, t) - flow.elevation(points - shift, t)) / (2 * step)
        for shift in step * np.eye(2, 3)
    ]
    outward = np.column_stack([*np.negative(slopes), np.ones(len(t))])
    lean = across_axis(outward, axis)
    lean /= np.maximum(np.abs(_dot(outward, axis)), _size(lean) / _FLATTEST)
    across = across_axis(flow.velocity(points, t), axis)
    added = (rainey * _added_mass(forces.structure))[member, None]
    force = added * (_dot(lean, across) * across - _dot(across, across) * lean / 2)
    forces.add("rainey", force[:, None], points[:, None], instant, member)


def _added_mass(structure: Structure) -> FloatArray:
    return np.maximum(structure.cm - 1, 0) * np.pi * structure.width**2 / 4


def _dot(first: FloatArray, second: FloatArray) -> FloatArray:
    return np.einsum("...i,...i", first, second)[..., None]


def _size(vectors: FloatArray) -> FloatArray:
    return np.sqrt(_dot(vectors, vectors))


def across_axis(vectors: FloatArray, axis: FloatArray) -> FloatArray:
    """The part of `vectors` that is normal to the unit `axis`."""
    return vectors - _dot(vectors, axis) * axis
