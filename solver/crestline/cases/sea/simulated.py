"""Running a nonlinear sea: a `Simulation` for each realisation, shared out over the ranks."""

import math
from collections.abc import Iterator
from dataclasses import astuple
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from crestline.cases import structure_loads
from crestline.cases.case import Outcome, RunContext
from crestline.cases.sea.keys import LOAD_EVENTS, SeaKeys
from crestline.cases.sea.outcome import failure, simulated_outcome
from crestline.cases.water import POTENTIALS
from crestline.files.results import realisations
from crestline.files.results.groups import read_group
from crestline.files.results.parts import EventFolder
from crestline.files.results.seas import write_record
from crestline.files.results.snapshots import Simulation, sea_potential
from crestline.files.results.store import Dataset, write_dataset
from crestline.nonlinear.monitors.crests import Onsets
from crestline.nonlinear.monitors.events import EVENT_PERIODS, Events
from crestline.nonlinear.monitors.gauges import Gauges, Lattice
from crestline.nonlinear.monitors.health import BreakingTally
from crestline.nonlinear.numerics import ACCURACIES
from crestline.nonlinear.potential.krylov import best_solver
from crestline.nonlinear.state import Snapshot
from crestline.nonlinear.warm_up import warm_up
from crestline.parallel.grid import Slab
from crestline.parallel.sharing import Share
from crestline.parallel.team import Team
from crestline.stats.random.ensemble import Finished
from crestline.waves.dispersion import SEA_WATER_DENSITY
from crestline.waves.field import WaveField

if TYPE_CHECKING:
    from crestline.loads.search import Candidate, LoadSearch
    from crestline.nonlinear.sea import SeaLayout

# Lost realisations are likely to hold the largest waves, so only this share may be left out.
_MOST_LOST = 0.1
_FEWEST_ROWS_A_RANK = 16
# Steps x points between chances to stop: a fraction of a second's work.
_WORK_A_ROUND, _MOST_STEPS_A_ROUND = 400_000, 50
# What the sea's summary lists of each event.
_LISTED = ("crest_m", "status", "realisation", "crest_t_s", "sea_x_m", "sea_y_m")


class Realisation(NamedTuple):
    """One box's simulation from t = 0, and its monitors.

    `events` follow the highest crests under the key None, and a structure's loads under its number.
    """

    simulation: Simulation
    gauges: Gauges
    breakers: BreakingTally
    events: dict[int | None, Events]
    onsets: Onsets


def realisation_of(
    case: SeaKeys, layout: "SeaLayout", number: int, team: Team, search: "LoadSearch | None" = None
) -> Realisation:
    """The realisation of that `number`, before it has begun."""
    start, resolution = layout.start(number)
    times = layout.dt * np.arange(layout.samples)
    gauges = Gauges(Lattice(*layout.gauges), times=times, precision=np.float32)
    breakers = BreakingTally(layout.duration, case.breaking == "stop")
    reach, onsets = EVENT_PERIODS * layout.spectrum.peak_period, Onsets(resolution.onset)
    events: dict[int | None, Events] = {}
    if case.event_count:
        events[None] = Events(case.event_count, reach, layout.wavelength)
    if search:
        from crestline.loads.runs import load_over_box

        for n in search.screens:
            measure = partial(load_over_box, search, n, case.seaway.direction)
            events[n] = Events(LOAD_EVENTS, reach, layout.wavelength, measure, f"load{n}")
    simulation = Simulation(
        layout.box,
        start=start,
        end=layout.duration,
        monitors=[breakers, gauges, *events.values(), *([onsets] if events else [])],
        breaking="dissipate",
        store_from=None,
        comm=team,
        resolution=resolution,
        begin=False,
    )
    return Realisation(simulation, gauges, breakers, events, onsets)


def load_solver(case: SeaKeys) -> None:
    """Load the solver and its kernels, so that this does not count as the case's own cost."""
    warm_up(case.model, ACCURACIES[case.accuracy].precision)


def simulate_sea(case: SeaKeys, context: RunContext) -> Outcome:
    if context.resume_from:
        case = case.model_copy(update={"potential": sea_potential(context.resume_from)})
    run, team = _Run(case, context), context.team
    while not run.has_lost_too_many(len((finished := run.work()).lost)):
        # The count of waves is random, so realisations are added until there are enough.
        if (missing := run.layout.request.least_waves - finished.tally.waves) > 0:
            run.planned += run.layout.realisations_for(missing)
            continue
        if run.search:
            run.search.share_failures(team)
        outcome = team.lead(partial(run.outcome, finished))
        break
    else:
        outcome = failure(run.layout, finished.lost)
    outcome.summary["linear_solver"] = best_solver().name if case.model == "fourier" else None
    return outcome


class _Run:
    """The realisations below `planned` are due. Each team's leader keeps the results of its own."""

    def __init__(self, case: SeaKeys, context: RunContext) -> None:
        self._case, self._context, self._saved = case, context, context.resume_from
        self.layout, self.search = case.layout(), case.load_search(context.team)
        self.planned, self._ended, self._finished = self.layout.realisations, set[int](), Finished()
        if self._saved:
            progress = realisations.read_progress(self._saved, context.team)
            self.planned, self._ended, self._finished = progress
        self._is_screened = not self._saved or realisations.read_is_screened(self._saved)
        self._waiting: dict[int, Snapshot] = {}  # Begun before the checkpoint, and not since.
        self._running: dict[int, Simulation] = {}
        self._folders: dict[int | None, EventFolder] = {}
        if case.event_count:
            folder = context.folder / f"{case.name}-events"
            self._folders[None] = EventFolder(folder, case.event_count)
            for n in range(len(case.structure or ())):
                self._folders[n] = EventFolder(folder / f"structure-{n + 1}", LOAD_EVENTS)
        for events in self._folders.values():
            context.team.lead(partial(events.reopen, self._ended))

    def has_lost_too_many(self, lost: int) -> bool:
        return lost > _MOST_LOST * self.planned * (self._case.breaking != "stop")

    def work(self) -> Finished:
        """Run the realisations that are due, unless too many are lost. Return all the results."""
        context, grid = self._context, self.layout.grid
        due = sorted(set(range(self.planned)) - self._ended)
        share = Share(context.team, due, grid.rows // _FEWEST_ROWS_A_RANK)
        if self._saved:
            slab = Slab(grid, share.team)
            self._waiting = realisations.read_under_way(self._saved, share.numbers, slab)
            self._saved = None
        steps = min(1 + _WORK_A_ROUND // math.prod(grid.points), _MOST_STEPS_A_ROUND)
        for left in share.rounds(partial(self._simulate, share.team), steps):
            context.progress(1 - left / self.planned)
            lost = sum(context.team.gather(len(self._finished.lost)))
            if not left or self.has_lost_too_many(lost):
                break
            context.checkpoint(self._state)
        self._ended.update(due)
        return self._finished.gathered(context.team)

    def _simulate(self, team: Team, number: int) -> Iterator[float]:
        """Run one realisation and keep its results. Between steps, yield the fraction done."""
        realisation = realisation_of(self._case, self.layout, number, team, self.search)
        simulation = self._running[number] = realisation.simulation
        if number in self._waiting:
            simulation.restore(self._waiting.pop(number))
        else:
            simulation.begin()
        while simulation.running:
            yield simulation.fraction_done
            simulation.try_step()
        del self._running[number]
        if simulation.stopped_by and team.is_leader:
            why = f"stopped at t = {simulation.time:.4g} s because {simulation.stopped_by}"
            self._finished.lost[number] = why
        elif not simulation.stopped_by:
            if team.is_leader:
                self._keep_records(number, realisation)
            self._store_events(number, realisation)

    def _keep_records(self, number: int, realisation: Realisation) -> None:
        case, dt, records = self._case, self.layout.dt, realisation.gauges.elevation
        for record, elevation in enumerate(records, start=number * len(records)):
            self._finished.tally.add(record, elevation.astype(float), dt, case.crossing)
            if case.keep == "csv":
                write_record(self._context.folder / f"{case.name}-records", record, elevation, dt)
        digest = self._finished.digests[number] = self.layout.survey.digest(records)
        evolution, health = realisation.simulation.evolution, realisation.simulation.health
        digest["account"] = np.array(astuple(realisation.breakers.account(evolution, health)))
        digest["potentials"] = np.isin(POTENTIALS, evolution.potentials).astype(int)
        if case.keep == "hdf5":
            digest["records"] = records

    def _store_events(self, number: int, realisation: Realisation) -> None:
        """Write those of a realisation's events that are among the sea's highest so far."""
        evolution, team = realisation.simulation.evolution, realisation.simulation.team
        keys = {"density": SEA_WATER_DENSITY, "stretching": "none"} | self._case.model_dump()
        names = {"name": self._case.name, "realisation": number}
        for structure, events in realisation.events.items():
            folder, is_load = self._folders[structure], structure is not None
            for crest in events.crests:
                path = folder.candidate(crest.height, number, crest.time)
                if not team.broadcast(folder.wants(path)):
                    break
                event = events.event(crest, evolution, realisation.onsets)
                dataset = realisations.event_dataset(event, self.layout, evolution, is_load, names)
                dataset.attributes["case"] = keys
                write_dataset(path, dataset, team)
                team.lead(folder.prune)

    def _state(self) -> Dataset:
        under_way = self._waiting | {n: each.snapshot() for n, each in self._running.items()}
        team = self._context.team
        dataset = realisations.simulated_checkpoint(self.planned, self._finished, under_way, team)
        dataset.attributes["potential"] = self._case.potential
        dataset.attributes["is_screened"] = int(self._is_screened)
        return dataset

    def outcome(self, finished: Finished) -> Outcome:
        """The sea's statistics, its table of events and its loads. The leader alone calls this."""
        outcome = simulated_outcome(self._case, self.layout, finished)
        events = {key: folder.close() for key, folder in self._folders.items()}
        table = {
            path: {"file": f"{path.parent.name}/{path.name}"} | {key: row[key] for key in _LISTED}
            for path, row in events.get(None, {}).items()
        }
        if self.search:
            self._add_loads(outcome, self.search, events, table)
        if events:
            outcome.summary["events"] = list(table.values())
        return outcome

    def _add_loads(
        self,
        outcome: Outcome,
        search: "LoadSearch",
        events: dict[int | None, dict[Path, dict[str, Any]]],
        table: dict[Path, dict[str, Any]],
    ) -> None:
        """Load each structure by its own `events` and by the highest crests, in the `table`."""
        from crestline.loads.assembly import Method
        from crestline.loads.runs import event_candidate

        def add_to_table(path: Path, number: int, largest: dict[str, float]) -> None:
            table[path] |= structure_loads.summary_keys(search, number, largest)

        def candidates(number: int) -> Iterator["Candidate"]:
            for path, row in (events[None] | events[number]).items():
                time, flow = row.get("load_t_s", row["crest_t_s"]), partial(_stored_flow, path)
                candidate = event_candidate(search, number, time, flow, row.get("breakers", []))
                candidate.source = {"file": path.relative_to(self._context.folder).as_posix()}
                candidate.report = partial(add_to_table, path, number) if path in table else None
                yield candidate

        method = Method(acceleration=self._case.acceleration)
        findings = search.among(candidates, (0.0, self.layout.duration), method)
        outcome.add(*structure_loads.reported(search, findings))
        if shears := [row.get("base_shear_n", 0.0) for row in table.values()]:
            outcome.summary["loads_event"] = int(np.argmax(shears))
        if not self._is_screened:
            outcome.warnings.append(
                "The run resumed from an older release's checkpoint, so until then only the "
                "highest crests were loaded. Run it afresh for the loads of the whole sea."
            )


def _stored_flow(event: Path) -> WaveField:
    return read_group(event).field
