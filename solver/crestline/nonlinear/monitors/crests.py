"""Monitors of a run's highest crest, found between grid points and steps, and of its breakers."""

import math
from bisect import bisect_left
from collections.abc import Callable
from dataclasses import astuple, dataclass

import numpy as np
from numpy.typing import ArrayLike

from crestline.arrays import ComplexArray, FloatArray
from crestline.nonlinear.breaking import Breaking
from crestline.nonlinear.evolution import Evolution
from crestline.nonlinear.monitors.gauges import SolverMonitor
from crestline.nonlinear.monitors.health import Health
from crestline.nonlinear.readings import Moment, Onset, field_between, speed_ratio_at
from crestline.nonlinear.state import Snapshot
from crestline.parallel.grid import Grid, Slab

# A domain's `to_grid`, which takes the user's places [m] to the grid's axes.
ToGrid = Callable[[ArrayLike], FloatArray]

_NEWTON_STEPS = 3
# Newton's method ends once it moves by less than this share of the grid's spacing.
_CLOSE = 0.05
# A crest whose grid values are below this share of the record cannot beat it between them.
_CONTENDER = 0.95
# An onset within this many wavelengths and periods of an earlier one is the same onset.
_SAME_ONSET = 0.1


@dataclass(frozen=True)
class Crest:
    """Height [m], place [m] and time [s] of a crest."""

    height: float
    x: float
    y: float
    time: float


def _climb(slab: Slab, elevation: ComplexArray, place: FloatArray) -> tuple[float, FloatArray]:
    """The height and place of the maximum near `place`, by Newton's method on the series."""
    spacing = slab.grid.spacing
    for _ in range(_NEWTON_STEPS):
        d = slab.derivatives_at(elevation, place)
        gradient = np.array([d[0, 1], d[1, 0]])
        bends, axes = np.linalg.eigh([[d[0, 2], d[1, 1]], [d[1, 1], d[2, 0]]])
        # Along a level ridge, as in one dimension, there is nowhere to climb to.
        falling = bends < -1e-6 * np.abs(bends).max()
        move = -axes[:, falling] @ (gradient @ axes[:, falling] / bends[falling])
        place = place + np.clip(move, -spacing, spacing)
        if (np.abs(move) < _CLOSE * spacing).all():
            return float(d[0, 0] + gradient @ move / 2), place
    return float(slab.derivatives_at(elevation, place)[0, 0]), place


def _crest_at(moment: Moment, place: FloatArray) -> tuple[Crest, FloatArray, float]:
    """The crest near `place`, its place in the moving frame, and the rate at which it rises."""
    height, place = _climb(moment.slab, moment.state[0], place)
    rise = moment.slab.derivatives_at(moment.elevation_rate, place)[0, 0]
    x, y = (place + moment.offset).tolist()
    return Crest(height, x, y, moment.time), place, rise


def crest_of(moment: Moment) -> Crest:
    """The highest crest of one moment."""
    return _crest_at(moment, moment.readings.elevation.place)[0]


def higher_crest(record: Crest, before: Moment, after: Moment) -> Crest:
    """The highest crest of the step from `before` to `after`, if it beats the `record`."""
    leader = max(before, after, key=lambda moment: moment.readings.elevation.value)
    if leader.readings.elevation.value < _CONTENDER * record.height:
        return record
    _, start, rise_before = _crest_at(before, leader.readings.elevation.place)
    last, end, rise_after = _crest_at(after, leader.readings.elevation.place)
    crests = [record, last]
    if rise_before > 0 > rise_after:
        share = rise_before / (rise_before - rise_after)
        time = before.time + share * (after.time - before.time)
        elevation = field_between(before, after, time)
        height, place = _climb(after.slab, elevation, start + share * (end - start))
        x, y = (place + before.offset + share * (after.offset - before.offset)).tolist()
        crests.append(Crest(height, x, y, time))
    return max(crests, key=lambda crest: crest.height)


class HighestCrest(SolverMonitor):
    """The highest `crest` so far, and the drift of energy that `health` had seen by then.

    `speed_ratio` is the largest ratio of the water's speed to the crest's, in crests near as high.
    """

    crest: Crest

    def __init__(self, health: Health) -> None:
        self._health = health
        self.drift_at_crest = self.speed_ratio = 0.0

    def begin(self, evolution: Evolution) -> None:
        self.crest = crest_of(evolution.now)

    def watch(self, evolution: Evolution) -> None:
        now = evolution.now
        if (crest := higher_crest(self.crest, evolution.before, now)) is not self.crest:
            self.crest, self.drift_at_crest = crest, self._health.energy_drift
        if now.readings.elevation.value > 0.9 * self.crest.height and now.drift.any():
            place, heading = now.readings.elevation.place, math.atan2(now.drift[1], now.drift[0])
            fields = np.array([*now.state, now.flux])
            ratio = speed_ratio_at(now.slab, fields, place, heading, np.hypot(*now.drift) / 4)
            self.speed_ratio = max(self.speed_ratio, ratio)

    def save(self, snapshot: Snapshot) -> None:
        snapshot.facts |= {
            "crest": astuple(self.crest),
            "drift_at_crest": self.drift_at_crest,
            "speed_ratio": self.speed_ratio,
        }

    def restore(self, snapshot: Snapshot) -> None:
        facts = snapshot.facts
        self.crest = Crest(*facts["crest"])
        self.drift_at_crest, self.speed_ratio = facts["drift_at_crest"], facts["speed_ratio"]


class Onsets(SolverMonitor):
    """Notes every place and time at which a crest starts to break, by the `rule`.

    A `walled` box is a tank and its mirror image in x.
    """

    def __init__(self, rule: Onset, walled: bool = False) -> None:
        self._rule, self._walled = rule, walled
        self._found: list[list[float]] = []

    def watch(self, evolution: Evolution) -> None:
        now, period = evolution.now, evolution.problem.scales.period
        models = [each for each in evolution.problem.sources if isinstance(each, Breaking)]
        if models:  # The breaking model starts its breakers at the moment before the step.
            new = [each for each in models[0].breakers if each.start == evolution.before.time]
            for each in new:
                self._add(each.x, each.y, each.heading, evolution.before)
            return
        near = _SAME_ONSET * math.tau / evolution.problem.scales.wavenumber
        crests, slope = now.readings.sharp_crests, now.readings.slope
        places = crests[crests[:, 0] >= self._rule.speed_ratio, 1:].tolist()
        if slope.value >= self._rule.slope:
            places.append([*slope.place.tolist(), math.nan])
        for x, y, heading in places:
            place = now.offset + np.array([x, y])
            recent = self.round(place, now.slab.grid, now.time - _SAME_ONSET * period)
            if not (np.hypot(*(recent[:, :2] - place).T) < near).any():
                self._add(x, y, heading, now)

    def _add(self, x: float, y: float, heading: float, moment: Moment) -> None:
        x, y = (moment.offset + np.array([x, y])).tolist()
        self._found.append([x, y, moment.time, heading])

    def round(self, place: FloatArray, grid: Grid, since: float = -math.inf) -> FloatArray:
        """Rows of x, y [m], t [s] and heading [rad] of the onsets `since` a time [s].

        Of the box's images of each onset, the one nearest to a `place` is given. A long crest
        breaks all along, so it takes the place's own y. The heading is NaN if it is not known.
        """
        first = bisect_left(self._found, since, key=lambda onset: onset[2])
        found, box = np.reshape(self._found[first:], (-1, 4)), np.array(grid.box)
        if self._walled:
            found[:, 0] %= box[0]
            is_image = found[:, 0] > box[0] / 2
            found[is_image] = found[is_image] * [-1, 1, 1, -1] + np.array([box[0], 0, 0, math.pi])
        if grid.cosine:
            found = np.stack([found, found * [1, -1, 1, -1]], axis=1).reshape(-1, 4)
        apart = (found[:, :2] - place + box / 2) % box - box / 2
        found[:, :2] = place + apart * [1, grid.rows > 1]
        return found

    def listed(self, to_grid: ToGrid, grid: Grid, since: float) -> list[list[float]]:
        """Rows of x, y [m] in the user's axes and t [s], of the onsets `since` a time [s]."""
        middle = np.array([self._walled * grid.box[0] / 4, 0.0])
        onsets = self.round(middle, grid, since)
        return np.c_[from_grid(to_grid, onsets[:, :2]), onsets[:, 2]].tolist()

    def save(self, snapshot: Snapshot) -> None:
        snapshot.facts["onsets"] = [each[:3] for each in self._found]
        snapshot.facts["onset_headings"] = [each[3] for each in self._found]

    def restore(self, snapshot: Snapshot) -> None:
        onsets = snapshot.facts.get("onsets", [])
        headings = np.array(snapshot.facts.get("onset_headings", [None] * len(onsets)), float)
        self._found = np.column_stack([np.reshape(onsets, (-1, 3)), headings]).tolist()


def from_grid(to_grid: ToGrid, places: FloatArray) -> FloatArray:
    """The inverse of `to_grid`. Unlike a domain's `locate`, it leaves periodic images in place."""
    origin, *tips = to_grid([(0.0, 0.0), (1.0, 0.0), (0.0, 1.0)])
    return (places - origin) @ np.round(tips - origin, 12).T
