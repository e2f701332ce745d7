"""The largest loads of a whole sea, over all its records or all its simulated boxes."""

import math
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
import scipy.fft

from crestline.arrays import ComplexArray, FloatArray
from crestline.cases import structure_loads
from crestline.cases.sea.keys import SeaKeys
from crestline.cases.structure_loads import Candidate, Screens, StructureOutcome
from crestline.files.results.groups import read_group
from crestline.parallel.team import Team
from crestline.stats.random.random_sea import RandomSea
from crestline.waves.excerpt import SecondOrderExcerpt
from crestline.waves.field import WaveField
from crestline.waves.linear import LinearField

# A wave's bound waves are made from the record within so many peak periods of it.
_EXCERPT_PERIODS = 1.5
_SAMPLES_A_WAVE = 20


def screens_of(case: SeaKeys, team: Team) -> Screens:
    period = case.seaway.spectrum.peak_period
    return Screens(structure_loads.paths(case.structure), period, case.depth, team)


class RecordLoads:
    """Screens the records of a drawn `sea` for the waves that load each structure most.

    A peak is a row of its record's number, its time [s], and the screen's estimate then.
    """

    def __init__(self, case: SeaKeys, sea: RandomSea, team: Team) -> None:
        self._case, self._sea, self._team = case, sea, team
        self._screens, grid = screens_of(case, team), sea.grid
        self._waves = grid.duration / case.seaway.spectrum.zero_crossing_period
        least = max(math.ceil(_SAMPLES_A_WAVE * self._waves), 2 * int(grid.harmonics[-1]) + 2)
        self._samples = scipy.fft.next_fast_len(least, real=True)
        self._peaks = {path: np.zeros((0, 5)) for path in self._screens.screens}
        self._estimates: dict[Path, Callable[[ComplexArray], FloatArray]] = {}
        for path, screen in self._screens.screens.items():
            with self._screens.guarding(path):
                waves = sea.components(0)
                self._estimates[path] = screen.in_records(waves, grid.harmonics, self._samples)

    def add(self, record: int) -> None:
        for path, estimate_of in self._estimates.items():
            with self._screens.guarding(path):
                from crestline.loads.screening import peaks_of

                estimate = estimate_of(self._sea.components(record).amplitude)
                at = np.union1d(
                    peaks_of(estimate, self._samples / self._waves), estimate[2].argmax()
                )
                times = at * self._sea.grid.duration / self._samples
                self._keep(path, np.column_stack([0 * at + record, times, *estimate[:, at]]))

    def _keep(self, path: Path, more: FloatArray) -> None:
        """Keep the highest few peaks of shear and of moment, and the highest crest."""
        from crestline.loads.screening import MOST_PEAKS

        peaks = np.unique(np.vstack([self._peaks[path], more]), axis=0)
        shear, moment, crest = np.argsort(-peaks[:, 2:].T, axis=1, kind="stable")
        self._peaks[path] = peaks[
            np.unique([*shear[:MOST_PEAKS], *moment[:MOST_PEAKS], *crest[:1]]).astype(int)
        ]

    def gathered(self) -> list[list[list[float]]]:
        """The whole team's peaks for each file, or none for one that failed. All ranks call it."""
        self._screens.share_failures(self._team)
        for theirs in self._team.gather(self._peaks):
            for path, peaks in theirs.items():
                self._keep(path, peaks)
        files, failures = self._screens.files, self._screens.failures
        return [[] if path in failures else self._peaks[path].tolist() for path in files]

    def restore(self, saved: list[list[list[float]]] | None, done: int) -> None:
        """Take back what was `gathered`. If any is missing, screen the `done` records anew."""
        if saved and all(saved):
            for path, peaks in zip(self._screens.files, saved, strict=True):
                if path in self._peaks:
                    self._keep(path, np.array(peaks))
        elif self._peaks:
            for record in range(self._team.rank, done, self._team.size):
                self.add(record)

    def outcome(self) -> StructureOutcome:
        """All ranks call this."""
        self.gathered()
        searched, acceleration = (0.0, self._sea.grid.duration), self._case.acceleration
        return self._team.lead(
            lambda: self._screens.outcome(self._candidates, searched, acceleration=acceleration)
        )

    def _candidates(self, path: Path) -> list[Candidate]:
        peaks, place = self._peaks[path], self._screens.screens[path].places.mean(axis=0)

        def candidate(peak: FloatArray, estimate: list[float] | None) -> Candidate:
            record, time = int(peak[0]), float(peak[1])
            flow = partial(self._flow, record, time, place)
            return Candidate(time, flow, estimate, source={"record": record})

        highest = candidate(peaks[peaks[:, 4].argmax()], None)
        return [*(candidate(peak, peak[2:4].tolist()) for peak in peaks), highest]

    def _flow(self, record: int, time: float, place: FloatArray) -> WaveField:
        """The sea's own theory, with Wheeler stretching."""
        waves = self._sea.components(record)
        if self._sea.second_order:
            return SecondOrderExcerpt(waves, time, _EXCERPT_PERIODS * self._screens.period, place)
        return LinearField(waves, "wheeler")


def loads_of_events(
    case: SeaKeys,
    folder: Path,
    duration: float,
    screens: Screens,
    events: dict[Path | None, dict[Path, dict[str, Any]]],
) -> StructureOutcome:
    """The largest loads of a simulated sea, whose results are in `folder`.

    They are sought in the `events` of the highest crests, under the key None, and in those under
    each structure's file. Each crest's row gains its own largest loads.
    """
    from crestline.cases.run_loads import is_near

    crests = events[None]
    own: dict[Path, dict[Path, dict[str, float]]] = {event: {} for event in crests}

    def candidates(path: Path) -> list[Candidate]:
        screen, found = screens.screens[path], []
        for event, row in (crests | events[path]).items():
            onsets = np.reshape(np.array(row.get("breakers", []), float), (-1, 4))
            onsets = onsets[is_near(onsets, screen.places, screen.wavelength), :3]
            candidate = Candidate(
                row.get("load_t_s", row["crest_t_s"]), partial(_stored_flow, event)
            )
            candidate.onsets = [(x, y, t) for x, y, t in onsets.tolist()]
            candidate.source = {"file": event.relative_to(folder).as_posix()}
            if event in crests:
                candidate.tell = partial(own[event].__setitem__, path)
            found.append(candidate)
        return found

    outcome = screens.outcome(candidates, (0.0, duration), acceleration=case.acceleration)
    for event, row in crests.items():
        row["loads"] = {}
        for path, largest in own[event].items():
            row["loads"] |= screens.named(path, largest)
    if shears := [row["loads"].get("base_shear_n", 0.0) for row in crests.values()]:
        outcome.summary["loads_event"] = int(np.argmax(shears))
    return outcome


def _stored_flow(event: Path) -> WaveField:
    return read_group(event).field
