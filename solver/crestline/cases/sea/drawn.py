"""Running a linear or second-order sea: its records are shared out over ranks and tallied."""

import math

from crestline.cases import structure_loads
from crestline.cases.case import Outcome, RunContext
from crestline.cases.sea.keys import SeaKeys
from crestline.cases.sea.outcome import sea_outcome
from crestline.files.results import seas
from crestline.files.results.store import Dataset
from crestline.parallel.sharing import Share
from crestline.stats.random.tally import Tally

# The batches that each rank draws between chances to stop: a fraction of a second's work.
_BATCHES_A_ROUND = 4


def run_sea(case: SeaKeys, context: RunContext) -> Outcome:
    run, spectrum, team = _Run(case, context), case.seaway.spectrum, context.team
    sea, grid = run.sea, run.sea.grid
    # The count of waves is random, so records are added until there are enough.
    waves_per_record = grid.duration / spectrum.zero_crossing_period
    while (tally := run.work()).waves < case.waves:
        run.planned += math.ceil((case.waves - tally.waves) / waves_per_record)

    outcome = sea_outcome(case, tally, spectrum)
    outcome.summary |= {"records": run.done, "duration_s": grid.duration, "dt_s": grid.dt}
    if case.events:
        outcome.warnings.append('Only a simulated sea keeps events. For them, set model = "hos".')
    hm0 = outcome.summary["hm0_m"]
    outcome.warnings += sea.warnings(spectrum, hm0, tally.mean_period, tally.waves)
    if run.loads:
        findings = run.loads.findings(case.acceleration)
        outcome.add(*structure_loads.reported(run.loads.search, findings))
    if case.keep == "hdf5":
        outcome.variables |= seas.drawn_records(sea, run.done, team)
    return outcome


class _Run:
    """Records below `done` are in the ranks' tallies, and those below `planned` are due."""

    def __init__(self, case: SeaKeys, context: RunContext) -> None:
        self._case, self._context, self.sea, team = case, context, case.random_sea(), context.team
        self.done, self.planned, self._tally, self.loads, peaks = 0, 0, Tally(), None, None
        if saved := context.resume_from:
            self.done, self.planned, self._tally, peaks = seas.read_drawn_checkpoint(saved, team)
        if search := case.load_search(team):
            from crestline.loads.records import RecordLoads

            period = case.seaway.spectrum.zero_crossing_period
            self.loads = RecordLoads(search, self.sea, period, team)
            self.loads.restore(peaks, self.done)

    def work(self) -> Tally:
        """Draw the records that are due, and return the tally of all so far."""
        team, size = self._context.team, self.sea.batch_size
        if self.done < self.planned:
            batches = range(self.done // size, math.ceil(self.planned / size))
            for left in Share(team, batches).rounds(self._draw, _BATCHES_A_ROUND):
                # Every rank draws as many batches in a round, so those left are the last ones.
                self.done = min((batches.stop - round(left)) * size, self.planned)
                self._context.progress(self.done / self.planned)
                self._context.checkpoint(self._state)
        return self._tally.gathered(team)

    def _draw(self, batch: int) -> tuple[()]:
        """Tally one batch, which is a piece of work with a single step."""
        case, dt = self._case, self.sea.grid.dt
        first, rows = self.sea.records(batch, self.done, self.planned)
        for number, elevation in enumerate(rows, start=first):
            self._tally.add(number, elevation, dt, case.crossing, periodic=True)
            if self.loads:
                self.loads.add(number)
            if case.keep == "csv":
                folder = self._context.folder / f"{case.name}-records"
                seas.write_record(folder, number, elevation, dt)
        return ()

    def _state(self) -> Dataset:
        tally = self._tally.gathered(self._context.team)
        peaks = self.loads.gathered() if self.loads else []
        return seas.drawn_checkpoint(self.done, self.planned, tally, peaks)
