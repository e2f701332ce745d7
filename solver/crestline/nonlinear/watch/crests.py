"""Finding the highest crest between grid points and between steps."""

import math
from dataclasses import astuple, dataclass

import numpy as np

from crestline.arrays import ComplexArray, FloatArray
from crestline.nonlinear.evolution import Evolution
from crestline.nonlinear.onset import speed_ratio_at
from crestline.nonlinear.readings import Moment, field_between
from crestline.nonlinear.snapshot import Snapshot
from crestline.nonlinear.watch.health import Health
from crestline.nonlinear.watch.watcher import SolverMonitor
from crestline.parallel.grid import Slab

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
