"""The moments of a run that matter: its highest crests, its largest loads and its breakers."""

import math
from bisect import bisect_left
from collections.abc import Callable
from dataclasses import astuple, dataclass, replace
from itertools import product

import numpy as np

from crestline.arrays import ComplexArray, FloatArray
from crestline.nonlinear.breaking import Breaking
from crestline.nonlinear.domain import Domain
from crestline.nonlinear.evolution import Evolution
from crestline.nonlinear.monitors.gauges import SolverMonitor
from crestline.nonlinear.monitors.health import Health
from crestline.nonlinear.readings import Moment, Onset, Summit, field_between, speed_ratio_at
from crestline.nonlinear.state import Snapshot
from crestline.parallel.grid import Grid, Slab

_NEWTON_STEPS = 3
_CLOSE = 0.05  # of the grid's spacing, within which a parabola ends the climb
# A crest lower on the grid than this share of the record cannot beat it in between.
_CONTENDER = 0.95


@dataclass(frozen=True)
class Crest:
    """Height [m], place [m] and time [s] of a crest."""

    height: float
    x: float
    y: float
    time: float


def _climb(slab: Slab, elevation: ComplexArray, place: FloatArray) -> tuple[float, FloatArray]:
    """The height and place of the summit near `place`, by Newton's method on the series."""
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
    """The highest `crest` so far, and the change of energy that `health` had seen by then."""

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


# A crest lower on the grid than this share of the lowest event cannot beat it in between.
_EVENTS_CONTENDER = 0.9
# Peaks within so many wavelengths of each other, at one step or the next, are one crest.
_SAME_CREST = 0.4
_SPARE_PEAKS = 4
_NEIGHBOURS = list(product((-1, 0, 1), repeat=2))
# An onset within so many wavelengths and periods of an earlier one is the same.
_SAME_ONSET = 0.1


@dataclass
class _Track:
    """A crest that is followed: its `summit` so far, and where [m] it was at the last step."""

    summit: Crest
    place: list[float] | None


class Events(SolverMonitor):
    """The `count` highest crests, each counted once however long it lasts.

    Frames are kept within `reach` [s] of each. It changes no step, so the sea is the same without.
    Given a `measure`, it follows the crests of that field in place of the elevation's. The measure
    has the values on this rank's rows, and a checkpoint holds the events under their `name`.
    """

    def __init__(
        self,
        count: int,
        reach: float,
        wavelength: float,
        measure: Callable[[Evolution], FloatArray] | None = None,
        name: str = "event",
    ) -> None:
        self._count, self._reach, self._near = count, reach, _SAME_CREST * wavelength
        self._measure, self._name = measure, name
        self._tracks: list[_Track] = []
        self._frames: dict[float, ComplexArray] = {}

    @property
    def crests(self) -> list[Crest]:
        """Highest first."""
        return [track.summit for track in self._tracks[: self._count]]

    def frames_round(self, crest: Crest) -> dict[float, ComplexArray]:
        """This rank's modes by time [s], as an `Archive` has them."""
        return {t: frame for t, frame in self._frames.items() if abs(t - crest.time) <= self._reach}

    def begin(self, evolution: Evolution) -> None:
        self._frames[evolution.now.time] = evolution.frame()

    def watch(self, evolution: Evolution) -> None:
        now = evolution.now.time
        self._frames[now] = evolution.frame()
        self._follow(evolution)
        wanted = np.array([now, *(crest.time for crest in self.crests)])
        self._frames = {
            t: frame for t, frame in self._frames.items() if np.abs(wanted - t).min() <= self._reach
        }

    def _follow(self, evolution: Evolution) -> None:
        box = np.array(evolution.now.slab.grid.box)
        followed = [track for track in self._tracks if track.place]
        places = np.reshape([track.place for track in followed], (-1, 2))
        for track in followed:
            track.place = None
        for peak in self._peaks(evolution):
            distances = np.hypot(*((places - peak.place + box / 2) % box - box / 2).T)
            if len(places) and distances.min() < self._near:
                track = followed[distances.argmin()]
            else:
                track = _Track(Crest(0.0, 0.0, 0.0, evolution.now.time), None)
                self._tracks.append(track)
                followed, places = [*followed, track], np.vstack([places, peak.place])
            if not track.place:  # Otherwise a higher peak of the same crest has had its turn.
                track.place = peak.place.tolist()
                track.summit = self._higher(track.summit, peak, evolution)
        self._tracks.sort(key=lambda track: -track.summit.height)
        self._tracks[self._count :] = [each for each in self._tracks[self._count :] if each.place]

    def _higher(self, record: Crest, peak: Summit, evolution: Evolution) -> Crest:
        if self._measure:
            x, y = (peak.place + evolution.now.offset).tolist()
            return (
                Crest(peak.value, x, y, evolution.now.time)
                if peak.value > record.height
                else record
            )
        moments = (
            replace(moment, readings=replace(moment.readings, elevation=peak))
            for moment in (evolution.before, evolution.now)
        )
        return higher_crest(record, *moments)

    def _peaks(self, evolution: Evolution) -> list[Summit]:
        """The grid's local maxima that could matter, highest first. All ranks find the same."""
        now, crests = evolution.now, self.crests
        least = _EVENTS_CONTENDER * crests[-1].height if len(crests) == self._count else 0.0
        own = self._measure(evolution) if self._measure else evolution.model.surface[:, 0]
        top = (
            now.slab.team.max(own.max(initial=0)) if self._measure else now.readings.elevation.value
        )
        if not top > least:
            return []
        surface: FloatArray = np.concatenate(now.slab.team.gather(own))
        rows, columns = np.nonzero(surface > least)
        ny, nx = surface.shape
        around = [surface[(rows + j) % ny, (columns + i) % nx] for j, i in _NEIGHBOURS]
        heights = surface[rows, columns]
        peaks = np.flatnonzero(heights >= np.max(around, axis=0, initial=-np.inf))
        peaks = peaks[np.argsort(-heights[peaks])][: self._count + _SPARE_PEAKS]
        places = np.column_stack([columns, rows]) * now.slab.grid.spacing
        return [Summit(float(heights[peak]), places[peak]) for peak in peaks]

    def save(self, snapshot: Snapshot) -> None:
        name, frames = self._name, self._frames
        snapshot.facts[f"{name}s"] = [astuple(track) for track in self._tracks]
        snapshot.facts[f"{name}_times"] = list(frames)
        snapshot.modes[f"{name}_frames"] = [field for each in frames.values() for field in each]

    def restore(self, snapshot: Snapshot) -> None:
        name, facts = self._name, snapshot.facts
        fields = snapshot.modes.get(f"{name}_frames", [])
        self._tracks = [_Track(Crest(*summit), at) for summit, at in facts.get(f"{name}s", [])]
        times = enumerate(facts.get(f"{name}_times", []))
        self._frames = {t: np.array(fields[3 * n : 3 * n + 3]) for n, t in times}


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
        if models:  # Its breakers start from the moment before the step.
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

    def listed(self, domain: Domain, grid: Grid, since: float) -> list[list[float]]:
        """Rows of x, y [m] in the user's axes and t [s], of the onsets `since` a time [s]."""
        middle = np.array([self._walled * grid.box[0] / 4, 0.0])
        onsets = self.round(middle, grid, since)
        return np.c_[from_grid(domain, onsets[:, :2]), onsets[:, 2]].tolist()

    def save(self, snapshot: Snapshot) -> None:
        snapshot.facts["onsets"] = [each[:3] for each in self._found]
        snapshot.facts["onset_headings"] = [each[3] for each in self._found]

    def restore(self, snapshot: Snapshot) -> None:
        onsets = snapshot.facts.get("onsets", [])
        headings = np.array(snapshot.facts.get("onset_headings", [None] * len(onsets)), float)
        self._found = np.column_stack([np.reshape(onsets, (-1, 3)), headings]).tolist()


def from_grid(domain: Domain, places: FloatArray) -> FloatArray:
    """The inverse of `domain.to_grid`. Unlike `locate`, it leaves periodic images in place."""
    origin, *tips = domain.to_grid([(0.0, 0.0), (1.0, 0.0), (0.0, 1.0)])
    return (places - origin) @ np.round(tips - origin, 12).T
