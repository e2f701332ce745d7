"""One team's work on a job: taking cases from the queue, running them and storing the results."""

import time
from collections.abc import Iterator, Sequence
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass
from pathlib import Path

from threadpoolctl import threadpool_limits

from crestline.campaign import checkpoints
from crestline.campaign.folder import Folder
from crestline.campaign.job import Job
from crestline.campaign.presence import Presence, Worker, live_workers
from crestline.campaign.stopping import Stop
from crestline.campaign.summary import FINISHED, Row
from crestline.cases.case import Case, Outcome, Workplace
from crestline.errors import CrestlineError, Interrupted, StorageError
from crestline.files.atomic import remove_drafts
from crestline.files.results.store import Dataset, write_dataset
from crestline.parallel.team import Team

_WAIT_S = 0.1
_DOUBT_S = 10.0
_LOOK_AROUND_S = 0.5
# Many workers look less often, or they would swamp a shared file system.
_LOOK_S_PER_WORKER = 0.05
# A rank that meets an error waits this long for the rest of its team to meet one too.
_PATIENCE_S = 5.0
_NO_MEMORY = (
    "The memory ran out. Its checkpoints are kept; run it again with more memory or more nodes."
)


@dataclass(frozen=True)
class Options:
    """The flags of `crestline run`. Without `wait`, cases that other runs have are left to them."""

    ranks_per_case: int | None = None
    only: Sequence[str] = ()
    checkpoint_interval: float = 60.0
    wait: bool = True


class LoneFailure(RuntimeError):
    """Only some ranks of a team failed, and the rest cannot be told."""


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
        # PETSc starts on all ranks together, whichever cases they go on to take.
        self._runners = {case.name: case.runner() for case in job.cases}
        self._next_look = 0.0
        self._has_worked = False
        self._others: list[Worker] = []
        self._awaited: set[str] = set()
        self._meeting = team.duplicate()

    def work(self) -> None:
        while True:
            with ExitStack() as claim:
                name = self._team.lead(lambda: self._next_case(claim))
                if name is None:
                    return
                case = next(case for case in self._job.cases if case.name == name)
                try:
                    with self._failing_together(case):
                        self._run(case)
                except Interrupted:
                    self._stop.asked = True
                    self._presence.ask_all_to_stop()
                    return
                finally:
                    self._presence.worker.case, self._has_worked = None, True

    @contextmanager
    def _failing_together(self, case: Case) -> Iterator[None]:
        """The others may be waiting for a rank that fails alone, so that must end the run."""
        try:
            yield
        except (Interrupted, LoneFailure):
            raise
        except Exception as error:
            if self._meeting.all_arrive(_PATIENCE_S):
                raise
            cause = error if isinstance(error, CrestlineError) else repr(error)
            raise LoneFailure(f'{case.kind} "{case.name}": {cause}') from error

    def _version(self, case: Case) -> tuple[int, int] | None:
        try:
            stat = self._folder.result(case.name).stat()
        except OSError:
            return None
        return stat.st_mtime_ns, stat.st_ino

    def _is_settled(self, case: Case) -> bool:
        """A case that failed in an earlier run gets another try, but not one that just did."""
        row = self._folder.stored_row(case.name, self._job.fingerprints[case.name])
        is_new = self._version(case) != self._versions_at_start[case.name]
        return row is not None and (row["status"] in FINISHED or is_new)

    def _next_case(self, claim: ExitStack) -> str | None:
        """Claim a case, waiting for those of other workers in case they die."""
        # However short the wall time, each run gets somewhere.
        while not (self._stop.is_due() if self._has_worked else self._stop.asked):
            for case in list(self._left):
                if self._claim(case, claim):
                    return case.name
            if not self._left or (not self._options.wait and self._rest_is_in_hand()):
                return None
            self._report(0.0)
            self._tell_of_waiting()
            time.sleep(min(1.0, _WAIT_S * len(self._left)))
            self._has_worked = True
        return None

    def _claim(self, case: Case, claim: ExitStack) -> bool:
        fingerprint = self._job.fingerprints[case.name]
        if not self._is_settled(case):
            if not claim.enter_context(self._presence.claim(fingerprint)):
                claim.close()
                return False
            if not self._is_settled(case):  # Its last owner may have finished it just now.
                self._presence.worker.case, self._presence.worker.fraction = case.name, 0.0
                return True
            claim.close()
        self._left.remove(case)
        if self._version(case) == self._versions_at_start[case.name]:
            checkpoints.discard(self._folder.checkpoints(case.name, fingerprint))  # Left by a kill.
        return False

    def _rest_is_in_hand(self) -> bool:
        """A worker that has fallen silent may be dead, and then nobody would do its case."""
        taken = {worker.case for worker in live_workers(self._folder, _DOUBT_S)}
        return all(case.name in taken for case in self._left)

    def _tell_of_waiting(self) -> None:
        own = self._presence.worker
        if any(worker.run == own.run and worker.name < own.name for worker in self._others):
            return  # One team speaks for the run.
        for worker in self._others:
            is_wanted = any(case.name == worker.case for case in self._left)
            if is_wanted and worker.run != own.run and worker.run not in self._awaited:
                self._awaited.add(worker.run)
                self._watcher.note(f"{worker.case}: waiting for another run ({worker}).")

    def _report(self, fraction: float) -> None:
        """Pass on this case's progress, and now and then see how the other workers are doing."""
        own = self._presence.worker
        own.fraction = fraction
        if not self._team.is_leader or time.monotonic() < self._next_look:
            return
        others = [worker for worker in live_workers(self._folder) if worker.name != own.name]
        self._others = others
        self._next_look = time.monotonic() + max(_LOOK_AROUND_S, _LOOK_S_PER_WORKER * len(others))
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
        run = self._runners[case.name]
        checkpoint = checkpoints.Checkpointer(
            saved, team, self._stop, self._options.checkpoint_interval, resumed
        )
        header = {"case": case.model_dump(), "fingerprint": fingerprint}

        def store(outcome: Outcome) -> Row:
            row: Row = {"name": case.name, "kind": case.kind, "model": case.model}
            row |= {"status": outcome.status, "ranks": team.size, "cpu_s": checkpoint.cpu_seconds()}
            row |= outcome.summary | {"warnings": outcome.warnings}
            result = Dataset(header | {"summary": row} | outcome.attributes, outcome.variables)
            write_dataset(self._folder.result(case.name), result, team)
            return row

        workplace = Workplace(team, self._folder.path, self._report, checkpoint, resumed)
        is_resumable = False
        try:
            # More threads would only fight other ranks for cores.
            with self._failing_together(case), threadpool_limits(1):
                row = store(run(workplace))
        except (Interrupted, StorageError, LoneFailure):  # These concern every case.
            raise
        except (CrestlineError, MemoryError) as error:
            # The user can mend these, so the case keeps its checkpoints.
            message = str(error) if isinstance(error, CrestlineError) else _NO_MEMORY
            row, is_resumable = store(Outcome("failed", {"message": message})), True
        except Exception as error:
            message = f"An unexpected fault stopped it: {error!r}"
            row = store(Outcome("failed", {"message": message}))
        if team.is_leader and not is_resumable:
            checkpoints.discard(saved)
        self._watcher.finished(row)

    def _prepare(self, case: Case) -> Path | None:
        """Clear the way for a case, and return the checkpoint to resume it from."""
        fingerprint, result = self._job.fingerprints[case.name], self._folder.result(case.name)
        remove_drafts(result)
        resumed, warnings = checkpoints.latest_sound(
            self._folder.checkpoints(case.name, fingerprint)
        )
        if self._folder.stored_row(case.name, fingerprint) is None:
            # The other files of a case that resumes are its own.
            others = [] if resumed else case.other_files(self._folder.path)
            if aside := self._folder.keep_aside([result, *others]):
                self._watcher.note(
                    f"{case.name}: its definition changed, or its files are not whole, so it is "
                    f"run again. The earlier files are kept in {aside}."
                )
        for warning in warnings:
            self._watcher.warn(warning)
        if resumed:
            self._watcher.note(f"{case.name}: resuming from its checkpoint.")
        return resumed
