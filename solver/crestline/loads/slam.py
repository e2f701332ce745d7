"""The slam of a breaking crest on a tube, after Wienke and Oumeraci (2005)."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from crestline.arrays import BoolArray, FloatArray, IntArray
from crestline.loads.flow import heading_at
from crestline.loads.morison import Forces
from crestline.loads.structure import Structure
from crestline.waves.field import WaveField
from crestline.waves.wave_limits import linear_length

Onset = tuple[float, float, float]  # x [m], y [m] and t [s] at which a crest starts to break

CURLING = 0.46  # The share of a plunging crest's height that strikes as a wall of water.
DURATION = 13 / 32  # A blow lasts this many times the tube's radius over the speed of impact.

# In wavelengths from the onset: how far a breaker runs, and its least reach to either side.
_RUN, _HALF_WIDTH = 0.5, 0.25
# It reaches further along its crest for as long as that keeps this share of its height.
_STILL_BREAKING = 0.9
_LIFE = 2  # After this many periods a breaker has run its course, even against a current.
_SAME_CREST = 1 / 3  # Blows on one member within this many periods come from the same crest.
_PIECES_A_CREST = 24
_STEPS_AN_IMPACT = 13
_GLANCING = 0.1  # A member that the crest runs along, to within this sine, is not struck.


class Breaker(NamedTuple):
    """A crest at `place` (x, y) [m] at `time` [s], with its `velocity` [m/s] and `height` [m]."""

    place: FloatArray
    time: float
    velocity: FloatArray
    height: float
    wavelength: float

    def falls_short_of(self, place: FloatArray, time: float) -> bool:
        """Whether it is still on its way to `place` (x, y) at `time`."""
        speed_squared = float(self.velocity @ self.velocity)
        return bool((place - self.place) @ self.velocity > speed_squared * (time - self.time))


@dataclass(frozen=True, eq=False)
class Impact:
    """Short pieces of members, each struck at its `arrival` [s] with a `velocity` across it."""

    member: IntArray
    point: FloatArray
    length: FloatArray
    radius: FloatArray
    velocity: FloatArray
    arrival: FloatArray

    @property
    def durations(self) -> FloatArray:
        return DURATION * self.radius / np.linalg.norm(self.velocity, axis=1)

    def subset(self, chosen: BoolArray) -> "Impact":
        return Impact(*(values[chosen] for values in vars(self).values()))

    def instants(self) -> FloatArray:
        """Times [s] that trace the blows, which are far shorter than a step of the other loads."""
        arrivals, first = np.unique(self.arrival, return_index=True)
        # The force jumps at the start, at 4/13 of the blow and at the end, so each has two times.
        shares = np.array([-0.001, 0, 0.03, 0.13, 0.307, 0.309, 0.45, 0.7, 0.999, 1.001])
        return np.ravel(arrivals[:, None] + self.durations[first, None] * shares)

    def add_to(self, forces: Forces) -> None:
        for piece, speed in enumerate(np.linalg.norm(self.velocity, axis=1)):
            radius = self.radius[piece]
            entry = (forces.times - self.arrival[piece]) * speed / radius
            now = np.flatnonzero((entry >= 0) & (entry < DURATION))
            blow = radius * speed * self.velocity[piece] * self.length[piece]
            force = slam_coefficient(entry[now])[:, None, None] * blow
            forces.add("slam", force, self.point[piece], now, np.full(len(now), self.member[piece]))


def with_slam(
    forces: Forces, field: WaveField, onsets: Sequence[Onset], period: float
) -> tuple[Forces, list[str]]:
    """The forces with the blows of all the breakers, and what the user should know of them."""
    structure, (first, last), end = forces.structure, forces.times[[0, -1]], field.window[1]
    hits: list[tuple[Impact, str]] = []
    warnings: dict[str, str] = {}  # One of each kind is enough.
    for x, y, t in onsets:
        # A run that stops at breaking ends just after the onset, before the crest has come far.
        is_last = abs(t - end) < period
        if not (is_last or first - _LIFE * period <= t <= last) or t < field.window[0] - period / 2:
            continue
        breaker = find_breaker(field, (x, y, t), period)
        impact = find_impact(field, structure, breaker)
        breaks = f"The crest that breaks at x = {x:.4g} m, t = {t:.4g} s"
        if not len(impact.member):
            if is_last and breaker.falls_short_of(structure.centre, end):
                warnings["short"] = (
                    f"{breaks} has not reached the structure when the stored flow ends, so these "
                    'loads are not its own. Run on for longer: breaking = "stop" ends a run there.'
                )
        elif impact.arrival.min() > last:
            warnings["late"] = (
                f"{breaks} would strike the structure at t = {impact.arrival.min():.4g} s, after "
                'these loads end. Take later times, or run on: breaking = "stop" ends a run there.'
            )
        elif impact.arrival.max() >= first:
            hits.append((impact, breaks))
    if not hits:
        return forces, list(warnings.values())

    hits.sort(key=lambda hit: -hit[0].length @ np.sum(hit[0].velocity ** 2, axis=1))
    impacts = _once_a_crest([impact for impact, _ in hits], period)
    extra = np.concatenate([impact.instants() for impact in impacts])
    forces = forces.at(np.union1d(forces.times, extra[(extra > first) & (extra < last)]))
    for impact in impacts:
        impact.add_to(forces)
    longest = max(impact.durations.max() for impact in impacts)
    return forces, [
        f"{hits[0][1]} slams the structure{', as do others' * (len(impacts) > 1)}, in blows of up "
        f"to {longest:.2g} s. They are taken as a plunging breaker's on a rigid tube; a real "
        "structure feels them through its own dynamics, so the loads are also given without them.",
        *warnings.values(),
    ]


def _once_a_crest(impacts: list[Impact], period: float) -> list[Impact]:
    """One crest can have several onsets. Each member keeps the first of its `impacts` from it."""
    kept: list[Impact] = []
    for impact in impacts:
        for other in kept:
            struck = np.full(1 + max(other.member.max(), impact.member.max(initial=0)), np.inf)
            struck[other.member] = other.arrival
            is_new = np.abs(impact.arrival - struck[impact.member]) > _SAME_CREST * period
            impact = impact.subset(is_new)
        if len(impact.member):
            kept.append(impact)
    return kept


def slam_coefficient(entry: FloatArray) -> FloatArray:
    """The force a metre over rho R V^2, when the water has come `entry` radii past first touch."""
    early, late = np.maximum(entry, 1e-12), np.maximum(entry - 1 / 32, 3 / 32)
    return np.where(
        entry <= 1 / 8,
        2 * np.pi - 2 * np.sqrt(early) * np.arctanh(np.sqrt(1 - early / 4)),
        np.pi / np.sqrt(6 * late)
        - (8 * late / 3) ** 0.25 * np.arctanh(np.sqrt(1 - late * np.sqrt(6 * late))),
    )


def find_breaker(field: WaveField, onset: Onset, period: float) -> Breaker:
    """The crest that starts to break near the `onset` (x, y, t), and how fast it travels."""
    place, time = np.array(onset[:2]), float(np.clip(onset[2], *field.window))
    wavelength = float(linear_length(period, field.depth_at(*place)))
    along = wavelength * np.linspace(-0.25, 0.25, 1001)
    for _ in range(2):  # The onset may be low on the face, where the water runs another way.
        heading = heading_at(field, place[0], place[1], time)
        forward = np.array([np.cos(heading), np.sin(heading)])
        x, y = (place + along[:, None] * forward).T
        now = field.elevation(x, y, time)
        place = np.array([x[now.argmax()], y[now.argmax()]])
    lag = period / 16 if time - period / 16 >= field.window[0] else -period / 16
    then = field.elevation(x, y, time - lag)
    speed = (_middle_of_top(along, now) - _middle_of_top(along, then)) / lag
    return Breaker(place, time, speed * forward, float(now.max()), wavelength)


def _middle_of_top(along: FloatArray, surface: FloatArray) -> float:
    """The centroid [m] of a crest's upper part. Its top can leap from ripple to ripple."""
    top = np.maximum(surface - surface.max() + CURLING * abs(surface.max()), 0)
    parts = np.cumsum(top == 0)
    top *= parts == parts[surface.argmax()]
    return float(along @ top / (top.sum() or 1))


def find_impact(field: WaveField, structure: Structure, breaker: Breaker) -> Impact:
    """Where and when the top of the `breaker`, as a vertical wall, meets the members."""
    speed = float(np.linalg.norm(breaker.velocity))
    member, point, length = _pieces(structure, max(breaker.height, 0.0) * (speed > 0))
    forward = np.append(breaker.velocity, 0) / (speed or 1)
    offset, radius = point - np.append(breaker.place, 0), structure.width[member] / 2
    ahead, aside = offset @ forward, np.cross(forward, offset)[:, 2]
    # A current across the crest's path carries the breaker sideways.
    aside -= np.cross(forward, (*field.current, 0))[2] * ahead / (speed or 1)
    axis = structure.axis[member]
    across = forward - (axis @ forward)[:, None] * axis
    passing = breaker.time + ahead / speed
    crest = field.elevation(point[:, 0], point[:, 1], np.clip(passing, *field.window))
    half_rise = np.maximum(length * np.abs(axis[:, 2]) / 2, 1e-9)
    top = np.minimum(point[:, 2] + half_rise, crest)
    bottom = np.maximum(point[:, 2] - half_rise, (1 - CURLING) * crest)
    share = (top - bottom) / (2 * half_rise)
    struck = (
        (share > 0)
        & (ahead > -radius)
        & (ahead < _RUN * breaker.wavelength)
        & _is_within_crest(field, breaker, forward, aside)
        & (np.linalg.norm(across, axis=1) > _GLANCING)
    )
    # Arrivals are rounded to a fraction of a blow, so that a jacket needs few extra times.
    step = DURATION * structure.width.min() / 2 / (speed or 1) / _STEPS_AN_IMPACT
    arrival = breaker.time + step * np.round((ahead - radius) / speed / step)
    pieces = member, point, length * share, radius, speed * across, arrival
    return Impact(*pieces).subset(struck)


def _is_within_crest(
    field: WaveField, breaker: Breaker, forward: FloatArray, aside: FloatArray
) -> BoolArray:
    """Whether the breaker spans places that lie this far `aside` [m], to the left of `forward`."""
    within = np.abs(aside) < _HALF_WIDTH * breaker.wavelength
    for side in (1, -1):
        if (beyond := ~within & (side * aside > 0)).any():
            farthest = np.abs(aside[beyond]).max()
            distance = np.linspace(
                0, farthest, min(2 + int(32 * farthest / breaker.wavelength), 999)
            )
            x, y = (breaker.place + side * distance[:, None] * [-forward[1], forward[0]]).T
            lowest = np.minimum.accumulate(field.elevation(x, y, breaker.time))
            lowest = np.interp(np.abs(aside), distance, lowest)
            within |= beyond & (lowest > _STILL_BREAKING * breaker.height)
    return within


def _pieces(structure: Structure, height: float) -> tuple[IntArray, FloatArray, FloatArray]:
    """The member, middle and length of short pieces that a crest of about `height` may reach."""
    low, high = np.sort([structure.start[:, 2], structure.end[:, 2]], axis=0)
    reached = np.flatnonzero((high > 0) & (low < 1.5 * height) & (height > 0))
    counts = np.ceil(structure.length[reached] / (height or 1) * _PIECES_A_CREST)
    counts = np.minimum(counts, 10**4).astype(int)
    member, count = np.repeat(reached, counts), np.repeat(counts, counts)
    share = (np.arange(len(member)) - np.repeat(np.cumsum(counts) - counts, counts) + 0.5) / count
    point = structure.start[member] + share[:, None] * (structure.end - structure.start)[member]
    near = (point[:, 2] > 0) & (point[:, 2] < 1.5 * height)
    return member[near], point[near], (structure.length[member] / count)[near]
