"""Running a linear or second-order sea: records are shared out over ranks and tallied."""

import math
from collections.abc import Iterator
from pathlib import Path

import numpy as np

from crestline.arrays import FloatArray
from crestline.cases.case import Outcome, Workplace
from crestline.cases.sea.keys import SeaKeys
from crestline.cases.sea.outcome import sea_outcome
from crestline.cases.sea.sea_loads import RecordLoads
from crestline.errors import StorageError
from crestline.files.atomic import write_text
from crestline.files.results.seaways import seaway_variables
from crestline.files.results.store import Blocks, Dataset, Variable, open_dataset, read_json
from crestline.parallel.team import Team
from crestline.stats.random.random_sea import RandomSea
from crestline.stats.random.tally import Tally

# Batches that each rank makes between chances to stop: a fraction of a second's work.
_BATCHES_PER_ROUND = 4


def run_sea(case: SeaKeys, workplace: Workplace) -> Outcome:
    spectrum, notes = case.load_spectrum()
    grid = case.record_grid(spectrum)
    second_order, spread = case.model == "second-order", case.seaway.spread
    sea = RandomSea(
        grid,
        case.depth,
        spread,
        second_order,
        case.seed,
        case.amplitudes,
        case.seaway,
        case.current,
    )
    run = _Run(case, sea, workplace)

    # The count of waves is random, so records are added until there are enough.
    waves_per_record = grid.duration / spectrum.zero_crossing_period
    run.work()
    while (tally := merged_tally(run.tally, workplace.team)).waves < case.waves:
        run.planned += math.ceil((case.waves - tally.waves) / waves_per_record)
        run.work()

    outcome = sea_outcome(tally, spectrum, case.depth, spread)
    outcome.variables |= seaway_variables(case.seaway)
    outcome.summary |= {"records": run.done, "duration_s": grid.duration, "dt_s": grid.dt}
    outcome.warnings += notes + case.cautions(spectrum, outcome.summary)
    if case.structure:
        outcome.add(*run.loads.outcome())
    if case.keep == "hdf5":
        outcome.variables |= _kept_records(sea, run.done, workplace.team)
    return outcome


def _own_records(
    sea: RandomSea, begin: int, end: int, team: Team
) -> Iterator[tuple[int, FloatArray]]:
    """This rank's share of the records from `begin` up to `end`: a first number and its rows."""
    size = sea.batch_size
    for batch in range(begin // size + team.rank, math.ceil(end / size), team.size):
        first = max(begin, batch * size)
        yield first, sea.batch(batch)[first - batch * size : end - batch * size]


class _Run:
    """Records below `done` are in the tallies of the team, and those below `planned` are due."""

    def __init__(self, case: SeaKeys, sea: RandomSea, workplace: Workplace) -> None:
        self._case, self._sea, self._workplace = case, sea, workplace
        self.tally, self.done, self.planned = Tally(), 0, 0
        self.loads = RecordLoads(case, sea, workplace.team)
        if workplace.resume_from:
            with open_dataset(workplace.resume_from) as file:
                self.done, self.planned = int(file.attrs["done"]), int(file.attrs["planned"])
                if workplace.team.is_leader:
                    self.tally = Tally.from_arrays({name: file[name][()] for name in file})
                peaks = read_json(file, "load_peaks") if "load_peaks" in file.attrs else None
            self.loads.restore(peaks, self.done)

    def work(self) -> None:
        team, size = self._workplace.team, self._sea.batch_size
        while self.done < self.planned:
            end = min((self.done // size + _BATCHES_PER_ROUND * team.size) * size, self.planned)
            failure = None
            try:
                self._add_records(end)
            except StorageError as error:  # The other ranks must hear of it, or they would wait.
                failure = error
            for failure_of_rank in filter(None, team.gather(failure)):
                raise failure_of_rank
            self.done = end
            self._workplace.progress(self.done / self.planned)
            self._workplace.checkpoint(self._state)

    def _add_records(self, end: int) -> None:
        case, dt = self._case, self._sea.grid.dt
        for first, rows in _own_records(self._sea, self.done, end, self._workplace.team):
            for number, elevation in enumerate(rows, start=first):
                self.tally.add(number, elevation, dt, case.crossing, periodic=True)
                self.loads.add(number)
                if case.keep == "csv":
                    write_record(self._workplace.folder, case, number, elevation, dt)

    def _state(self) -> Dataset:
        variables = tally_variables(merged_tally(self.tally, self._workplace.team))
        progress = {"done": self.done, "planned": self.planned, "load_peaks": self.loads.gathered()}
        return Dataset(progress, variables)


def merged_tally(own: Tally, team: Team) -> Tally:
    """The whole team's tally, on every rank. Only the leader ever holds more than two."""
    total = Tally()
    if team.is_leader:
        total.merge(own)
        for rank in range(1, team.size):
            total.merge(team.receive(rank))
    else:
        team.send(own, 0)
    return team.broadcast(total)


def tally_variables(tally: Tally) -> dict[str, Variable]:
    return {
        name: Variable(tuple(f"{name}_{axis}" for axis in range(values.ndim)), values)
        for name, values in tally.to_arrays().items()
    }


def write_record(
    folder: Path, case: SeaKeys, number: int, elevation: FloatArray, dt: float
) -> None:
    path = folder / f"{case.name}-records" / f"{number:06d}.csv"
    rows = np.column_stack([dt * np.arange(len(elevation)), elevation])
    write_text(path, "time (s),elevation (m)\n" + "%.10g,%.6g\n" * len(rows) % tuple(rows.flat))


def _kept_records(sea: RandomSea, count: int, team: Team) -> dict[str, Variable]:
    """The records, made again from their seeds as the file is written, so that none is held."""
    pieces = (
        (slice(first, first + len(rows)), rows.astype(np.float32))
        for first, rows in _own_records(sea, 0, count, team)
    )
    records = Blocks((count, sea.grid.samples), np.float32, pieces)
    return {
        "record": Variable(("record",), np.arange(count), "1", "number of the record"),
        "time": Variable(("time",), sea.grid.dt * np.arange(sea.grid.samples), "s"),
        "elevation": Variable(("record", "time"), records, "m", "surface elevation"),
    }
