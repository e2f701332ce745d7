"""Running a nonlinear sea: a team's ranks form crews, and each simulates its realisations."""

import math
from dataclasses import astuple
from functools import partial

import numpy as np

from crestline.cases.case import Outcome, Workplace
from crestline.cases.sea.checkpoint import (
    Harvest,
    checkpoint_dataset,
    read_is_screened,
    read_progress,
    read_under_way,
)
from crestline.cases.sea.drawn import write_record
from crestline.cases.sea.events import event_folders, event_table, store_events
from crestline.cases.sea.keys import SeaKeys
from crestline.cases.sea.problem import Realisation, lattice_sea, realisation_of
from crestline.cases.sea.sea_loads import loads_of_events, screens_of
from crestline.cases.sea.setup import SeaSetup, set_up_sea
from crestline.cases.sea.simulated_outcome import failure, simulated_outcome
from crestline.cases.water import POTENTIALS
from crestline.errors import CrestlineError
from crestline.files.results.migrations import sea_potential
from crestline.files.results.store import Dataset
from crestline.nonlinear.numerics import ACCURACIES
from crestline.nonlinear.snapshot import Snapshot
from crestline.nonlinear.warm_up import warm_up
from crestline.parallel.grid import Slab
from crestline.parallel.team import Team

# Lost realisations are likely to hold the largest waves, so only a few can be done without.
_MOST_LOST = 0.1
_FEWEST_ROWS_A_RANK = 16
# Steps x points between chances to stop: a fraction of a second's work.
_WORK_A_ROUND, _MOST_STEPS_A_ROUND = 400_000, 50


def load_solver(case: SeaKeys) -> None:
    """Start what takes a moment to start, so that it does not count as the case's own cost."""
    warm_up(case.model, ACCURACIES[case.accuracy].precision)


def simulate_sea(case: SeaKeys, workplace: Workplace) -> Outcome:
    if workplace.resume_from:
        case = case.model_copy(update={"potential": sea_potential(workplace.resume_from)})
    asked, notes = case.load_spectrum()
    setup, team = set_up_sea(case, asked), workplace.team
    run = _Run(setup, workplace)
    while True:
        run.work()
        harvest = run.harvest.gathered(team)
        if run.has_lost_too_many(len(harvest.lost)):
            return failure(setup, harvest.lost)
        # The count of waves is random, so realisations are added until there are enough.
        if (missing := case.least_waves - harvest.tally.waves) <= 0:
            break
        run.planned += setup.realisations_for(missing)

    run.screens.share_failures(team)

    def outcome() -> Outcome:
        found = simulated_outcome(setup, harvest, notes)
        if case.event_count:
            folder = workplace.folder
            events = {key: each.close() for key, each in event_folders(case, folder).items()}
            if case.structure:
                found.add(*loads_of_events(case, folder, setup.duration, run.screens, events))
            if case.structure and not run.is_screened:
                found.warnings.append(
                    "The run resumed from an older release's checkpoint, so until then only the "
                    "highest crests were loaded. Run it afresh for the loads of the whole sea."
                )
            found.summary["events"] = event_table(events[None])
        return found

    return team.lead(outcome)


def _form_crews(team: Team, realisations: int, rows: int) -> tuple[Team, int, int]:
    """This rank's crew, its number, and how many there are. Ranks join up only if they must."""
    size = max(1, min(team.size // realisations, rows // _FEWEST_ROWS_A_RANK))
    if size == 1:
        return Team(), team.rank, team.size
    crews = team.size // size
    return team.split(size), min(team.rank // size, crews - 1), crews


class _Run:
    """Realisations below `planned` are due. A crew's leader keeps the `harvest` of its own."""

    def __init__(self, setup: SeaSetup, workplace: Workplace) -> None:
        self._setup, self._workplace, self._sea = setup, workplace, lattice_sea(setup)
        self.planned, self.harvest = setup.realisations, Harvest()
        self._ended: set[int] = set()
        self._saved = workplace.resume_from
        if self._saved:
            self.planned, self._ended, self.harvest = read_progress(self._saved, workplace.team)
        if setup.case.event_count:
            for events in event_folders(setup.case, workplace.folder).values():
                workplace.team.lead(partial(events.reopen, self._ended))
        self.screens = screens_of(setup.case, workplace.team)
        # An older release's checkpoint holds realisations that were not screened for loads.
        self.is_screened = not self._saved or read_is_screened(self._saved)
        self._queue: list[int] = []
        self._waiting: dict[int, Snapshot] = {}
        self._current: Realisation | None = None  # the first in the queue, once it is begun

    def has_lost_too_many(self, lost: int) -> bool:
        return lost > _MOST_LOST * self.planned * (self._setup.case.breaking != "stop")

    def work(self) -> None:
        """End all the planned realisations, unless too many are lost."""
        team, grid = self._workplace.team, self._setup.grid
        if not (due := sorted(set(range(self.planned)) - self._ended)):
            return
        crew, place, crews = _form_crews(team, len(due), grid.rows)
        self._queue = due[place::crews]
        if self._saved:
            self._waiting = read_under_way(self._saved, self._queue, Slab(grid, crew))
            self._saved = None
        steps = min(1 + _WORK_A_ROUND // math.prod(grid.points), _MOST_STEPS_A_ROUND)
        while True:
            fault = None
            try:
                self._advance(crew, steps)
            except CrestlineError as error:  # The other ranks must hear of it, or they would wait.
                fault = error
            news = team.gather((fault, self._work_left() * crew.is_leader, len(self.harvest.lost)))
            faults, left, lost = zip(*news, strict=True)
            for fault_of_rank in filter(None, faults):
                raise fault_of_rank
            self._workplace.progress(1 - sum(left) / self.planned)
            if not sum(left) or self.has_lost_too_many(sum(lost)):
                self._ended.update(due)
                return
            self._workplace.checkpoint(self._state)

    def _work_left(self) -> float:
        begun = self._current.simulation.fraction_done if self._current else 0
        return len(self._queue) - begun

    def _advance(self, crew: Team, steps: int) -> None:
        if not self._queue:
            return
        number = self._queue[0]
        self._current = current = self._current or self._start(number, crew)
        simulation = current.simulation
        while steps and simulation.running:
            simulation.try_step()
            steps -= 1
        if simulation.running:
            return
        if crew.is_leader and simulation.stopped_by:
            why = f"stopped at t = {simulation.time:.4g} s because {simulation.stopped_by}"
            self.harvest.lost[number] = why
        elif crew.is_leader:
            self._reap(number, current)
        if not simulation.stopped_by:
            store_events(self._setup, number, current, self._workplace.folder)
        self._queue, self._current = self._queue[1:], None

    def _start(self, number: int, crew: Team) -> Realisation:
        realisation = realisation_of(self._setup, self._sea, number, crew, self.screens)
        if number in self._waiting:
            realisation.simulation.restore(self._waiting.pop(number))
        else:
            realisation.simulation.begin()
        return realisation

    def _reap(self, number: int, realisation: Realisation) -> None:
        case, dt, records = self._setup.case, self._setup.dt, realisation.gauges.elevation
        for record, elevation in enumerate(records, start=number * len(records)):
            self.harvest.tally.add(record, elevation.astype(float), dt, case.crossing)
            if case.keep == "csv":
                write_record(self._workplace.folder, case, record, elevation, dt)
        digest = self._setup.survey().digest(records)
        evolution, health = realisation.simulation.evolution, realisation.simulation.health
        digest["account"] = np.array(astuple(realisation.tally.account(evolution, health)))
        used = evolution.potentials
        digest["potentials"] = np.isin(POTENTIALS, used).astype(int)
        if case.keep == "hdf5":
            digest["records"] = records
        self.harvest.digests[number] = digest

    def _state(self) -> Dataset:
        current = {self._queue[0]: self._current.simulation.snapshot()} if self._current else {}
        under_way = self._waiting | current
        dataset = checkpoint_dataset(self.planned, self.harvest, under_way, self._workplace.team)
        dataset.attributes["potential"] = self._setup.case.potential
        dataset.attributes["is_screened"] = int(self.is_screened)
        return dataset
