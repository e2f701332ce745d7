"""Running a nonlinear sea: a team's ranks form crews, and each simulates its realisations."""

import math
from dataclasses import astuple, fields
from functools import partial
from itertools import compress
from typing import Any

import numpy as np

from crestline.arrays import FloatArray
from crestline.cases.case import Outcome, RunContext
from crestline.cases.sea.checkpoint import (
    Harvest,
    checkpoint_dataset,
    read_is_screened,
    read_progress,
    read_under_way,
)
from crestline.cases.sea.drawn import sea_outcome, write_record
from crestline.cases.sea.keys import SeaKeys
from crestline.cases.sea.problem import (
    Realisation,
    event_folders,
    event_table,
    lattice_sea,
    realisation_of,
    store_events,
)
from crestline.cases.sea.sea_loads import loads_of_events, screens_of
from crestline.cases.sea.setup import SeaSetup, set_up_sea
from crestline.cases.water import POTENTIALS, potential_used
from crestline.errors import CrestlineError
from crestline.files.results.parts import seaway_variables
from crestline.files.results.snapshots import sea_potential
from crestline.files.results.store import Dataset, Variable
from crestline.nonlinear.monitors.health import BROKE, Account
from crestline.nonlinear.numerics import ACCURACIES
from crestline.nonlinear.potential.krylov import best_solver
from crestline.nonlinear.state import Snapshot
from crestline.nonlinear.warm_up import warm_up
from crestline.parallel.grid import Slab
from crestline.parallel.team import Team
from crestline.stats.random.ensemble import Ensemble

# Shares of the variance or the energy, beyond which the user is told.
_CUT_WARNING, _LOSS_WARNING, _UNEXPLAINED_WARNING = 0.005, 0.1, 0.02
_UNITS = {"hm0": "m", "skewness": "1", "kurtosis": "1"}


def _linear_solver(setup: SeaSetup) -> str | None:
    return best_solver().name if setup.case.model == "fourier" else None


def failure(setup: SeaSetup, lost: dict[int, str]) -> Outcome:
    number, why = next(iter(lost.items()))
    if why.endswith(BROKE):
        message = f'Realisation {number} {why}. With breaking = "dissipate" it would go on.'
        return Outcome("breaking", {"message": message, "linear_solver": _linear_solver(setup)})
    message = f"Realisation {number} {why}. The sea is too steep or too shallow for this grid. "
    if setup.case.may_use_layers:
        message += "Give a narrower band, a breaking_slope of 0.5 or less, or a lower hs."
    else:
        height = setup.grid.k_max[0] * 10 * setup.spectrum.sigma
        message += (
            f"On it k_max x elevation range is about {height:.0f}, and only layers go beyond 12. "
            f'Use model = "fourier" with its own potential, or give fewer points than '
            f"{list(setup.grid.points)}, a lower breaking_slope or a lower hs."
        )
    return Outcome("failed", {"message": message, "linear_solver": _linear_solver(setup)})


def simulated_outcome(setup: SeaSetup, harvest: Harvest, notes: list[str]) -> Outcome:
    case, digests = setup.case, list(harvest.digests.values())
    ensemble = Ensemble(digests)
    outcome = sea_outcome(
        harvest.tally, setup.spectrum, case.depth, case.seaway.spread, ensemble.clustering
    )
    columns = np.transpose([digest["account"] for digest in digests])
    accounts = {each.name: column for each, column in zip(fields(Account), columns, strict=True)}
    outcome.summary |= _layout(setup, harvest) | _sampling(harvest, ensemble) | _losses(accounts)
    outcome.summary["linear_solver"] = _linear_solver(setup)
    used = np.any([digest["potentials"] for digest in digests], axis=0) & (case.model == "fourier")
    outcome.summary["potential"] = potential_used(list(compress(POTENTIALS, used)))
    outcome.variables |= _history(setup, ensemble) | seaway_variables(case.seaway)
    numbers = np.array(list(harvest.digests))
    outcome.variables["realisation"] = Variable(("realisation",), numbers, "1", "its number")
    outcome.variables |= {name: Variable(("realisation",), v) for name, v in accounts.items()}
    if case.keep == "hdf5":
        outcome.variables |= _kept_records(setup, harvest)
    outcome.warnings += notes + _cautions(setup, harvest, outcome.summary)
    return outcome


def _layout(setup: SeaSetup, harvest: Harvest) -> dict[str, Any]:
    spectrum, axes = setup.spectrum, 1 if setup.grid.rows == 1 else 2
    return {
        "realisations": len(harvest.digests),
        "realisations_lost": len(harvest.lost),
        "records": len(harvest.digests) * math.prod(setup.gauges),
        "duration_s": setup.duration,
        "dt_s": setup.dt,
        "box_m": list(setup.grid.box[:axes]),
        "points": list(setup.grid.points[:axes]),
        "band_top": float(spectrum.omega[-1] / spectrum.peak_omega),
        "variance_cut": setup.variance_cut,
    }


def _sampling(harvest: Harvest, ensemble: Ensemble) -> dict[str, Any]:
    overall, clustering = ensemble.overall(), ensemble.clustering(np.array([0.01]))[0]
    return {
        "skewness_band": float(overall["skewness"].band),
        "kurtosis_band": float(overall["kurtosis"].band),
        "independent_waves": math.ceil(harvest.tally.waves / clustering),
    }


def _losses(accounts: dict[str, FloatArray]) -> dict[str, Any]:
    """The worst realisation's errors, and the mean of the losses."""
    worst = ("energy_drift", "energy_unexplained", "max_slope")
    losses = {
        name: float(values.max() if name in worst else values.mean())
        for name, values in accounts.items()
    }
    return losses | {"breaking_events": int(accounts["breaking_events"].sum())}


def _history(setup: SeaSetup, ensemble: Ensemble) -> dict[str, Variable]:
    survey = setup.survey()
    variables = {
        "window": Variable(("window",), survey.times, "s", "middle of a window of time"),
        "segment": Variable(
            ("segment",), survey.spectrum_times, "s", "middle of a spectrum's time"
        ),
        "gauge_omega": Variable(("gauge_omega",), survey.omega, "rad/s", "angular frequency"),
        "gauge_spectrum": Variable(
            ("segment", "gauge_omega"), ensemble.spectra, "m2 s/rad", "density at the gauges"
        ),
    }
    for name, (value, band) in ensemble.history().items():
        variables[name] = Variable(("window",), value, _UNITS[name], f"{name} at the gauges")
        variables[f"{name}_band"] = Variable(
            ("window",), band, _UNITS[name], "half the width of its sampling band"
        )
    return variables


def _kept_records(setup: SeaSetup, harvest: Harvest) -> dict[str, Variable]:
    gauges = math.prod(setup.gauges)
    numbers = np.add.outer(gauges * np.array(list(harvest.digests)), np.arange(gauges)).ravel()
    row, column = np.divmod(numbers % gauges, setup.gauges[0])
    x, y = np.divide(setup.grid.box, setup.gauges)
    records = np.concatenate([digest["records"] for digest in harvest.digests.values()])
    return {
        "record": Variable(("record",), numbers, "1", "number of the record"),
        "record_x": Variable(("record",), column * x, "m", "place of its gauge"),
        "record_y": Variable(("record",), row * y, "m", "place of its gauge"),
        "time": Variable(("time",), setup.dt * np.arange(setup.samples), "s"),
        "elevation": Variable(("record", "time"), records, "m", "surface elevation"),
    }


def _cautions(setup: SeaSetup, harvest: Harvest, summary: dict[str, Any]) -> list[str]:
    notes = []
    if setup.variance_cut > _CUT_WARNING:
        notes.append(
            f"The grid cuts the band at {summary['band_top']:.2f} times the peak frequency. The "
            f"{setup.variance_cut:.1%} of the variance above that is shared among the other waves, "
            "so Hm0 is kept and Tz is longer. More points keep more of the band."
        )
    if summary["energy_filtered"] + summary["energy_breaking"] > _LOSS_WARNING:
        notes.append(
            f"The sea decays: breaking took {summary['energy_breaking']:.1%} of its energy and the "
            f"filter {summary['energy_filtered']:.1%}, and the statistics mix its earlier and "
            "later states. A shorter duration keeps it nearer to the sea asked for."
        )
    if summary["energy_unexplained"] > _UNEXPLAINED_WARNING:
        notes.append(
            f"Up to {summary['energy_unexplained']:.1%} of the energy is not accounted for, as "
            "the grid barely resolves the breaking crests. Take the largest waves and the losses "
            "as rough."
        )
    if harvest.lost:
        number, why = next(iter(harvest.lost.items()))
        notes.append(
            f"Realisations left out: {len(harvest.lost)}. They may have held the largest waves. "
            f"Number {number} {why}. A lower breaking_slope may carry them through."
        )
    return notes


# Lost realisations are likely to hold the largest waves, so only a few can be done without.
_MOST_LOST = 0.1
_FEWEST_ROWS_A_RANK = 16
# Steps x points between chances to stop: a fraction of a second's work.
_WORK_A_ROUND, _MOST_STEPS_A_ROUND = 400_000, 50


def load_solver(case: SeaKeys) -> None:
    """Start what takes a moment to start, so that it does not count as the case's own cost."""
    warm_up(case.model, ACCURACIES[case.accuracy].precision)


def simulate_sea(case: SeaKeys, context: RunContext) -> Outcome:
    if context.resume_from:
        case = case.model_copy(update={"potential": sea_potential(context.resume_from)})
    asked, notes = case.load_spectrum()
    setup, team = set_up_sea(case, asked), context.team
    run = _Run(setup, context)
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
            folder = context.folder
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

    def __init__(self, setup: SeaSetup, context: RunContext) -> None:
        self._setup, self._context, self._sea = setup, context, lattice_sea(setup)
        self.planned, self.harvest = setup.realisations, Harvest()
        self._ended: set[int] = set()
        self._saved = context.resume_from
        if self._saved:
            self.planned, self._ended, self.harvest = read_progress(self._saved, context.team)
        if setup.case.event_count:
            for events in event_folders(setup.case, context.folder).values():
                context.team.lead(partial(events.reopen, self._ended))
        self.screens = screens_of(setup.case, context.team)
        # An older release's checkpoint holds realisations that were not screened for loads.
        self.is_screened = not self._saved or read_is_screened(self._saved)
        self._queue: list[int] = []
        self._waiting: dict[int, Snapshot] = {}
        self._current: Realisation | None = None  # the first in the queue, once it is begun

    def has_lost_too_many(self, lost: int) -> bool:
        return lost > _MOST_LOST * self.planned * (self._setup.case.breaking != "stop")

    def work(self) -> None:
        """End all the planned realisations, unless too many are lost."""
        team, grid = self._context.team, self._setup.grid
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
            self._context.progress(1 - sum(left) / self.planned)
            if not sum(left) or self.has_lost_too_many(sum(lost)):
                self._ended.update(due)
                return
            self._context.checkpoint(self._state)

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
            store_events(self._setup, number, current, self._context.folder)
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
                write_record(self._context.folder, case, record, elevation, dt)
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
        dataset = checkpoint_dataset(self.planned, self.harvest, under_way, self._context.team)
        dataset.attributes["potential"] = self._setup.case.potential
        dataset.attributes["is_screened"] = int(self.is_screened)
        return dataset
