"""One team's work on a job: taking cases from the queue, running them and storing the results."""

import time
from collections.abc import Sequence
from contextlib import ExitStack
from dataclasses import dataclass
from pathlib import Path

from threadpoolctl import threadpool_limits

from crestline.campaign import checkpoints
from crestline.campaign.case import Case, Outcome, Workplace
from crestline.campaign.folder import Folder
from crestline.campaign.job import Job
from crestline.campaign.presence import Presence, live_workers
from crestline.campaign.stopping import Stop
from crestline.campaign.summary import FINISHED, Row
from crestline.errors import CrestlineError, Interrupted
from crestline.files.atomic import remove_drafts
from crestline.files.store import Dataset, write_dataset
from crestline.parallel.team import Team

_WAIT_S = 0.1
_LOOK_AROUND_S = 0.5


@dataclass(frozen=True)
class Options:
    """The flags of `crestline run`. Without `wait`, cases that other runs have are left to them."""

    ranks_per_case: int | None = None
    only: Sequence[str] = ()
    checkpoint_interval: float = 60.0
    wait: bool = True


class Watcher:
    """Hears how a run goes, on the leader of each team. This one says nothing."""

    def note(self, text: str) -> None: ...

    def warn(self, text: str) -> None: ...

    def progress(self, fraction: float) -> None: ...

    def finished(self, row: Row) -> None: ...


class Crew:
    """The queue is the folder itself: a case is free if it has no result and no live claim."""

    def __init__(
        self,
        job: Job,
        folder: Folder,
        team: Team,
        presence: Presence,
        options: Options,
        stop: Stop,
        watcher: Watcher,
    ) -> None:
        self._job, self._folder, self._team, self._presence = job, folder, team, presence
        self._options, self._stop = options, stop
        self._watcher = watcher if team.is_leader else Watcher()
        self._left = sorted(job.cases, key=lambda case: -job.costs[case.name].seconds)
        self._versions_at_start = team.lead(lambda: {c.name: self._version(c) for c in job.cases})
        self._next_look = 0.0
        self._has_worked = False

    def work(self) -> None:
        while True:
            with ExitStack() as claim:
                name = self._team.lead(lambda: self._next_case(claim))
                if name is None:
                    return
                try:
                    self._run(next(case for case in self._job.cases if case.name == name))
                except Interrupted:
                    self._stop.asked = True
                    self._presence.ask_all_to_stop()
                    return
                self._presence.worker.case, self._has_worked = None, True

    def _version(self, case: Case) -> tuple[int, int] | None:
        try:
            stat = self._folder.result(case.name).stat()
        except OSError:
            return None
        return stat.st_mtime_ns, stat.st_ino

    def _is_settled(self, case: Case) -> bool:
        """A case that failed in an earlier run gets another try; one that failed in this does not."""
        row = self._folder.stored_row(case.name, self._job.fingerprints[case.name])
        is_new = self._version(case) != self._versions_at_start[case.name]
        return row is not None and (row["status"] in FINISHED or is_new)

    def _next_case(self, claim: ExitStack) -> str | None:
        """Claim a case, waiting for those of other workers in case they die."""
        # However short the wall time, each run gets somewhere.
        while not (self._stop.is_due() if self._has_worked else self._stop.asked):
            for case in list(self._left):
                has_it = claim.enter_context(
                    self._presence.claim(self._job.fingerprints[case.name])
                )
                if has_it and not self._is_settled(case):
                    self._presence.worker.case = case.name
                    return case.name
                claim.close()
                if has_it:
                    self._left.remove(case)
            if not (self._left and self._options.wait):
                return None
            self._report(0.0)
            time.sleep(_WAIT_S)
            self._has_worked = True
        return None

    def _report(self, fraction: float) -> None:
        """Pass on this case's progress, and now and then see how the other workers are doing."""
        own = self._presence.worker
        own.fraction = fraction
        if not self._team.is_leader or time.monotonic() < self._next_look:
            return
        self._next_look = time.monotonic() + _LOOK_AROUND_S
        others = [worker for worker in live_workers(self._folder) if worker.name != own.name]
        self._stop.asked |= any(worker.stopping and worker.run == own.run for worker in others)
        shares = {worker.case: worker.fraction for worker in [*others, own]}
        undone = sum(
            self._job.costs[case.name].seconds * (1 - shares.get(case.name, 0))
            for case in self._left
            if case.name in shares or self._version(case) == self._versions_at_start[case.name]
        )
        self._watcher.progress(
            1 - undone / sum(self._job.costs[c.name].seconds for c in self._job.cases)
        )

    def _run(self, case: Case) -> None:
        team, fingerprint = self._team, self._job.fingerprints[case.name]
        saved = self._folder.checkpoints(case.name, fingerprint)
        resumed = team.lead(lambda: self._prepare(case))
        run = case.runner()
        checkpoint = checkpoints.Checkpointer(
            saved, team, self._stop, self._options.checkpoint_interval, resumed
        )
        try:
            with threadpool_limits(1):  # More threads would only fight other ranks for cores.
                outcome = run(Workplace(team, self._folder.path, self._report, checkpoint, resumed))
        except CrestlineError:
            raise
        except Exception as error:
            if team.size > 1:  # The others may be waiting for this rank, so all must end.
                raise RuntimeError(f'{case.kind} "{case.name}": {error!r}') from error
            outcome = Outcome("failed", {"message": f"An unexpected fault stopped it: {error!r}"})

        row = {"name": case.name, "kind": case.kind, "model": case.model, "status": outcome.status}
        row |= {"ranks": team.size, "cpu_s": checkpoint.cpu_seconds(), **outcome.summary}
        row["warnings"] = outcome.warnings
        header = {"case": case.model_dump(), "fingerprint": fingerprint, "summary": row}
        result = Dataset(header | outcome.attributes, outcome.variables)
        write_dataset(self._folder.result(case.name), result, team)
        if team.is_leader:
            checkpoints.discard(saved)
        self._watcher.finished(row)

    def _prepare(self, case: Case) -> Path | None:
        """Clear the way for a case, and return the checkpoint to resume it from."""
        fingerprint, result = self._job.fingerprints[case.name], self._folder.result(case.name)
        remove_drafts(result)
        if self._folder.stored_row(case.name, fingerprint) is None and result.exists():
            aside = self._folder.keep_aside([result, *case.other_files(self._folder.path)])
            self._watcher.note(
                f"{case.name}: {result} is not a result of this case as it now stands (its "
                f"definition changed), so it is run again. The earlier file is kept in {aside}."
            )
        resumed, warnings = checkpoints.latest_sound(
            self._folder.checkpoints(case.name, fingerprint)
        )
        for warning in warnings:
            self._watcher.warn(warning)
        if resumed:
            self._watcher.note(f"{case.name}: resuming from its checkpoint.")
        return resumed
