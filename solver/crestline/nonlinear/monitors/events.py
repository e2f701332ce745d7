"""A sea's events: its few highest crests, or largest loads, each with the flow round it."""

from collections.abc import Callable
from dataclasses import astuple, dataclass, replace
from itertools import product
from typing import NamedTuple

import numpy as np

from crestline.arrays import BoolArray, ComplexArray, FloatArray
from crestline.nonlinear.evolution import Evolution
from crestline.nonlinear.monitors.crests import Crest, Onsets, higher_crest
from crestline.nonlinear.monitors.gauges import SolverMonitor
from crestline.nonlinear.readings import Maximum
from crestline.nonlinear.state import Snapshot
from crestline.parallel.grid import Slab
from crestline.parallel.team import Team
from crestline.waves.components import Components
from crestline.waves.dispersion import GRAVITY, Current, angular_frequency

# An event is kept for this many peak periods before its crest, and as many after.
EVENT_PERIODS = 1.2
# A crest whose grid values are below this share of the lowest event cannot beat it between them.
_CONTENDER = 0.9
# Peaks within this many wavelengths of each other, at one step or the next, are one crest.
_SAME_CREST = 0.4
_SPARE_PEAKS = 4
_NEIGHBOURS = list(product((-1, 0, 1), repeat=2))
# Distances in wavelengths. An onset of breaking this near to where a crest then was is that
# crest's own, and an event lists all the onsets this near to it.
_OWN_ONSET, _LISTED_ONSETS = 0.3, 3.0
# Simpler theories are made from an event's free waves, and second order costs their square.
_MOST_COMPONENTS = 3000


class Event(NamedTuple):
    """The flow round a `crest`, on the grid's axes, with the crest's place as the origin."""

    crest: Crest
    times: list[float]  # s
    frames: list[ComplexArray]  # This rank's modes at those times, as an `Archive` has them.
    elevation: FloatArray  # At the origin [m].
    onsets: FloatArray  # Rows of x, y [m], t [s] and heading [rad] of the breakers nearby.
    is_own_onset: BoolArray

    def free_waves(
        self, slab: Slab, band: tuple[float, float], depth: float, current: Current
    ) -> Components:
        """The linear waves in a `band` [rad/s] that make the surface at the crest's time."""
        nearest = int(np.abs(np.subtract(self.times, self.crest.time)).argmin())
        state, whole = slab.collect(self.frames[nearest]), Slab(slab.grid, Team())

        def split() -> Components:
            omega = angular_frequency(whole.k, depth)
            inside = (omega > 0) & (omega >= band[0]) & (omega <= band[1])
            kx, ky = np.broadcast_arrays(whole.kx, whole.ky)
            eta, velocity = state[0], 1j * omega / GRAVITY * state[1]
            # Only kx >= 0 is stored. The other modes are the conjugates of these.
            back = inside & (kx > 0)
            kx, ky = (np.append(k[inside], -k[back]) for k in (kx, ky))
            amplitude = np.append((eta + velocity)[inside], (eta - velocity)[back].conj())
            largest = np.argsort(-np.abs(amplitude))[:_MOST_COMPONENTS]
            waves = Components(kx[largest], ky[largest], amplitude[largest], depth, current)
            phase = self.times[nearest] * waves.apparent_omega
            return replace(waves, amplitude=waves.amplitude * np.exp(1j * phase))

        return slab.team.lead(split)


@dataclass
class _Track:
    """A crest that is followed: its `highest` so far, and its `place` [m] at the last step."""

    highest: Crest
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
        self._count, self._reach, self._wavelength = count, reach, wavelength
        self._measure, self._name = measure, name
        self._tracks: list[_Track] = []
        self._frames: dict[float, ComplexArray] = {}

    @property
    def crests(self) -> list[Crest]:
        """The crests of the events, highest first."""
        return [track.highest for track in self._tracks[: self._count]]

    def event(self, crest: Crest, evolution: Evolution, onsets: Onsets) -> Event:
        """The flow round one of the `crests`, moved so that it stands at the origin."""
        slab, place = evolution.model.transform.slab, np.array([crest.x, crest.y])
        times = [t for t in self._frames if abs(t - crest.time) <= self._reach]
        shift = slab.translation(-place)
        frames = [self._frames[t] * shift for t in times]
        elevation = slab.team.sum([np.sum(slab.copies * frame[0].real) for frame in frames])
        near = onsets.round(place, slab.grid, times[0]) - [*place, 0, 0]
        is_near = np.hypot(*near[:, :2].T) < _LISTED_ONSETS * self._wavelength
        near = near[is_near & (near[:, 2] <= times[-1])]
        travel = np.outer(near[:, 2] - crest.time, evolution.velocity)
        is_own = np.hypot(*(near[:, :2] - travel).T) < _OWN_ONSET * self._wavelength
        return Event(crest, times, frames, elevation, near, is_own)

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
        """Join each of this step's peaks to the nearest track, or start a new one."""
        box = np.array(evolution.now.slab.grid.box)
        followed = [track for track in self._tracks if track.place]
        places = np.reshape([track.place for track in followed], (-1, 2))
        for track in followed:
            track.place = None
        for peak in self._peaks(evolution):
            distances = np.hypot(*((places - peak.place + box / 2) % box - box / 2).T)
            if len(places) and distances.min() < _SAME_CREST * self._wavelength:
                track = followed[distances.argmin()]
            else:
                track = _Track(Crest(0.0, 0.0, 0.0, evolution.now.time), None)
                self._tracks.append(track)
                followed, places = [*followed, track], np.vstack([places, peak.place])
            if not track.place:  # Otherwise a higher peak of the same crest has had its turn.
                track.place = peak.place.tolist()
                track.highest = self._higher(track.highest, peak, evolution)
        self._tracks.sort(key=lambda track: -track.highest.height)
        self._tracks[self._count :] = [each for each in self._tracks[self._count :] if each.place]

    def _higher(self, record: Crest, peak: Maximum, evolution: Evolution) -> Crest:
        if self._measure:
            x, y = (peak.place + evolution.now.offset).tolist()
            is_higher = peak.value > record.height
            return Crest(peak.value, x, y, evolution.now.time) if is_higher else record
        moments = (
            replace(moment, readings=replace(moment.readings, elevation=peak))
            for moment in (evolution.before, evolution.now)
        )
        return higher_crest(record, *moments)

    def _peaks(self, evolution: Evolution) -> list[Maximum]:
        """The grid's local maxima that could matter, highest first. All ranks find the same."""
        now, crests = evolution.now, self.crests
        least = _CONTENDER * crests[-1].height if len(crests) == self._count else 0.0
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
        return [Maximum(float(heights[peak]), places[peak]) for peak in peaks]

    def save(self, snapshot: Snapshot) -> None:
        name, frames = self._name, self._frames
        snapshot.facts[f"{name}s"] = [astuple(track) for track in self._tracks]
        snapshot.facts[f"{name}_times"] = list(frames)
        snapshot.modes[f"{name}_frames"] = [field for each in frames.values() for field in each]

    def restore(self, snapshot: Snapshot) -> None:
        name, facts = self._name, snapshot.facts
        fields = snapshot.modes.get(f"{name}_frames", [])
        self._tracks = [_Track(Crest(*highest), at) for highest, at in facts.get(f"{name}s", [])]
        times = enumerate(facts.get(f"{name}_times", []))
        self._frames = {t: np.array(fields[3 * n : 3 * n + 3]) for n, t in times}
