"""Running a linear or second-order sea: records are shared out over ranks and tallied."""

import math
from collections.abc import Callable, Iterator
from dataclasses import asdict, replace
from pathlib import Path
from typing import Any

import numpy as np

from crestline.arrays import FloatArray
from crestline.cases.case import Outcome, RunContext
from crestline.cases.sea.keys import SeaKeys
from crestline.cases.structure_loads import load_search, reported
from crestline.errors import StorageError
from crestline.files.results.parts import seaway_variables
from crestline.files.results.store import Blocks, Dataset, Variable, open_dataset, read_json
from crestline.files.writing import write_text
from crestline.loads.assembly import Method
from crestline.loads.runs import RecordLoads
from crestline.parallel.team import Team
from crestline.stats.distributions.comparison import QUANTITIES, Comparison, compare
from crestline.stats.random.random_sea import RandomSea
from crestline.stats.random.tally import LISTED_COLUMNS, Tally
from crestline.waves.spectra import Spectrum

_LISTED = {
    "height": ("m", "height of a listed wave"),
    "crest": ("m", "its crest above still water"),
    "trough": ("m", "its trough below still water"),
    "period": ("s", "its zero-crossing period"),
    "record": ("1", "the number of its record"),
    "time": ("s", "the time of its crest in that record"),
}


def sea_outcome(
    tally: Tally,
    spectrum: Spectrum,
    depth: float,
    spread: float,
    clustering: Callable[[FloatArray], FloatArray] = np.ones_like,
) -> Outcome:
    """The statistics of `tally`, against models whose parameters come from `spectrum`.

    `clustering` says how many waves count as one independent wave, at each exceedance.
    """
    observed = {quantity: tally.observed(quantity) for quantity in QUANTITIES}
    factor = clustering(observed["height"].exceedance)
    observed = {quantity: replace(each, clustering=factor) for quantity, each in observed.items()}
    comparisons = compare(observed, spectrum, tally.cumulants, depth, spread)
    statistics = {
        "waves": tally.waves,
        "depth_m": depth,
        "spread": spread,
        "cumulants": asdict(tally.cumulants),
        "ranking": {each.quantity: each.ranking() for each in comparisons},
    }
    return Outcome(
        "completed",
        _summary(tally, spectrum, comparisons),
        _variables(tally, spectrum, comparisons),
        {"statistics": statistics},
    )


def _summary(tally: Tally, spectrum: Spectrum, comparisons: list[Comparison]) -> dict[str, Any]:
    cumulants, largest = tally.cumulants, tally.largest()
    r, a, b, _ = spectrum.correlation
    rogue_heights, rogue_crests = tally.rogue_counts()
    return {
        "waves": tally.waves,
        "hm0_m": 4 * cumulants.sigma,
        "h13_m": tally.significant_height,
        "hmax_m": float(largest[:, 0].max()),
        "crest_m": float(largest[:, 1].max()),
        "tz_s": tally.mean_period,
        "skewness": cumulants.skewness,
        "kurtosis": cumulants.kurtosis,
        "fourth_order_sum": cumulants.fourth_order_sum,
        "rogue_heights": rogue_heights,
        "rogue_crests": rogue_crests,
        "spectrum_hm0_m": spectrum.hm0,
        "tp_s": spectrum.peak_period,
        "bandwidth": spectrum.bandwidth,
        "r": r,
        "a": a,
        "b": b,
    } | {f"best_{each.quantity}_model": each.fits[0].name for each in comparisons}


def _variables(
    tally: Tally, spectrum: Spectrum, comparisons: list[Comparison]
) -> dict[str, Variable]:
    observed, sigma = comparisons[0].observed, tally.cumulants.sigma
    low, high = observed.band()
    variables = {
        "omega": Variable(("omega",), spectrum.omega, "rad/s", "angular frequency"),
        "spectrum": Variable(("omega",), spectrum.density, "m2 s/rad", "variance density"),
        "rank": Variable(("rank",), observed.rank, "1", "place by size, from the largest"),
        "exceedance": Variable(("rank",), observed.exceedance, "1", "rank / (waves + 1)"),
        "exceedance_low": Variable(("rank",), low, "1", "lower limit of the sampling band"),
        "exceedance_high": Variable(("rank",), high, "1", "upper limit of the sampling band"),
        "clustering": Variable(
            ("rank",), np.asarray(observed.clustering), "1", "waves that count as one"
        ),
        "lag": Variable(("lag",), tally.profile[0], "s", "time from the highest crest"),
        "profile": Variable(("lag",), tally.profile[1], "m", "elevation about the highest crest"),
    }
    for each in comparisons:
        level = sigma * each.observed.level
        variables[each.quantity] = Variable(("rank",), level, "m", f"{each.quantity} of that rank")
    for name, values in zip(LISTED_COLUMNS, tally.largest().T, strict=True):
        stored = values.astype(np.int64 if name == "record" else float)
        variables[f"wave_{name}"] = Variable(("wave",), stored, *_LISTED[name])
    return variables


# Batches that each rank makes between chances to stop: a fraction of a second's work.
_BATCHES_PER_ROUND = 4


def run_sea(case: SeaKeys, context: RunContext) -> Outcome:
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
    run = _Run(case, sea, context)

    # The count of waves is random, so records are added until there are enough.
    waves_per_record = grid.duration / spectrum.zero_crossing_period
    run.work()
    while (tally := merged_tally(run.tally, context.team)).waves < case.waves:
        run.planned += math.ceil((case.waves - tally.waves) / waves_per_record)
        run.work()

    outcome = sea_outcome(tally, spectrum, case.depth, spread)
    outcome.variables |= seaway_variables(case.seaway)
    outcome.summary |= {"records": run.done, "duration_s": grid.duration, "dt_s": grid.dt}
    outcome.warnings += notes + case.cautions(spectrum, outcome.summary)
    if case.structure:
        outcome.add(
            *reported(run.search, run.loads.findings(Method(acceleration=case.acceleration)))
        )
    if case.keep == "hdf5":
        outcome.variables |= _kept_records(sea, run.done, context.team)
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

    def __init__(self, case: SeaKeys, sea: RandomSea, context: RunContext) -> None:
        self._case, self._sea, self._context = case, sea, context
        self.tally, self.done, self.planned = Tally(), 0, 0
        spectrum = case.seaway.spectrum
        self.search = load_search(case.structure, spectrum.peak_period, case.depth, context.team)
        self.loads = RecordLoads(self.search, sea, spectrum.zero_crossing_period, context.team)
        if context.resume_from:
            with open_dataset(context.resume_from) as file:
                self.done, self.planned = int(file.attrs["done"]), int(file.attrs["planned"])
                if context.team.is_leader:
                    self.tally = Tally.from_arrays({name: file[name][()] for name in file})
                peaks = read_json(file, "load_peaks") if "load_peaks" in file.attrs else None
            self.loads.restore(peaks, self.done)

    def work(self) -> None:
        team, size = self._context.team, self._sea.batch_size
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
            self._context.progress(self.done / self.planned)
            self._context.checkpoint(self._state)

    def _add_records(self, end: int) -> None:
        case, dt = self._case, self._sea.grid.dt
        for first, rows in _own_records(self._sea, self.done, end, self._context.team):
            for number, elevation in enumerate(rows, start=first):
                self.tally.add(number, elevation, dt, case.crossing, periodic=True)
                self.loads.add(number)
                if case.keep == "csv":
                    write_record(self._context.folder, case, number, elevation, dt)

    def _state(self) -> Dataset:
        variables = tally_variables(merged_tally(self.tally, self._context.team))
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
