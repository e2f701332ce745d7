"""The scheduler: ranks form teams, and each takes the costliest case that nobody has leased."""

import secrets
import time
from collections.abc import Iterator, Sequence
from contextlib import ExitStack, contextmanager, suppress
from dataclasses import dataclass
from pathlib import Path

import psutil
from threadpoolctl import threadpool_limits

from crestline.campaign import checkpoints, slurm
from crestline.campaign.checkpoints import Stop
from crestline.campaign.folder import Folder
from crestline.campaign.job import Job
from crestline.campaign.leases import Heartbeat, Worker, is_visible, live_workers
from crestline.campaign.summary import Row, write_summary
from crestline.cases.case import Case, Outcome, RunContext
from crestline.cases.kinds import FINISHED
from crestline.errors import CrestlineError, InputError, Interrupted, StorageError
from crestline.files.results.store import Dataset, write_dataset
from crestline.files.writing import remove_drafts
from crestline.parallel.sharing import team_size
from crestline.parallel.team import Team

# How long a new file may take to show on another machine.
_VISIBLE_WITHIN_S = 5.0
_WAIT_S = 0.1
# An array task does not leave a case to a worker that has been silent for this long.
_SUSPECT_SILENCE_S = 10.0
_POLL_S = 0.5
# Many workers poll each other's heartbeats less often, or they would swamp a shared file system.
_POLL_S_PER_WORKER = 0.05
# A rank that meets an error waits this long for the rest of its team to meet one too.
_PATIENCE_S = 5.0
_NO_MEMORY = (
    "The memory ran out. Its checkpoints are kept; run it again with more memory or more nodes."
)


@dataclass(frozen=True)
class Options:
    """The flags of `crestline run`.

    Without `wait`, cases that other runs have leased are left to them. Without `retry`, cases that
    failed in an earlier run stay failed.
    """

    ranks_per_case: int | None = None
    only: Sequence[str] = ()
    checkpoint_interval: float = 60.0
    wait: bool = True
    retry: bool = True


class LoneFailure(RuntimeError):
    """Only some ranks of a team failed, and the rest cannot be told."""


class Progress:
    """Callbacks on how a run goes, made on each team's leader. This base class ignores them."""

    def note(self, text: str) -> None: ...

    def warn(self, text: str) -> None: ...

    def advance(self, fraction: float) -> None: ...

    def finished(self, row: Row) -> None: ...


def run_job(
    job: Job, folder: Folder, world: Team, options: Options, stop: Stop, progress: Progress
) -> list[Row]:
    """Run what is left of `job`, and return the summary's rows. All ranks call this."""
    chosen = job.only(options.only)
    team = world.split(_team_size(world.size, len(chosen.cases), options.ranks_per_case))
    machines = world.count_machines()
    world.lead(lambda: _check_memory(chosen, machines))
    world.lead(folder.create)
    at_start = world.lead(lambda: _versions(chosen, folder))
    heartbeat = Heartbeat(folder, world.broadcast(secrets.token_hex(6)), job.digest)

    with ExitStack() as stack:
        world.lead(lambda: _join_folder(stack, heartbeat, job, folder, progress))
        _check_is_shared(folder, world, heartbeat)
        with world.sharing_errors():
            if team.is_leader and not world.is_leader:
                stack.enter_context(heartbeat)
        with world.sharing_errors():
            try:
                Scheduler(chosen, folder, team, heartbeat, options, stop, progress).work()
            except CrestlineError:
                heartbeat.ask_all_to_stop()
                raise
        world.lead(lambda: _remove_checkpoint_folder(folder, heartbeat))
        at_end = world.lead(lambda: _versions(chosen, folder))
        untried = {name for name in at_start if options.retry and at_start[name] == at_end[name]}
        return world.lead(lambda: write_summary(folder, set(at_start), untried))


def _versions(job: Job, folder: Folder) -> dict[str, tuple[int, int] | None]:
    return {case.name: folder.version(case.name) for case in job.cases}


def _team_size(ranks: int, cases: int, asked: int | None) -> int:
    """The ranks in each team: as `asked`, or else as few as keep all ranks busy."""
    if asked and asked > ranks:
        raise InputError(
            f"--ranks-per-case {asked} is more than the {ranks} in all. Add --ranks {asked}."
        )
    return asked or team_size(ranks, cases)


def _check_memory(job: Job, machines: int) -> None:
    available = machines * psutil.virtual_memory().total
    for case in job.cases:
        if (needed := job.costs[case.name].bytes) > available:
            raise InputError(
                f'{job.source}: {case.kind} "{case.name}": its grid needs about '
                f"{needed / 1e9:,.0f} GB, which cannot fit in {available / 1e9:.0f} GB of memory. "
                "Use fewer points, a smaller box, a later store_from, or more nodes."
            )


def _join_folder(
    stack: ExitStack, heartbeat: Heartbeat, job: Job, folder: Folder, progress: Progress
) -> None:
    """Runs of one job may share a folder, and then share its cases. Different jobs may not."""
    stack.enter_context(heartbeat)
    for worker in live_workers(folder):
        if worker.job != job.digest:
            raise InputError(
                f"{folder.path}: another job is running in this folder ({worker}). Wait for it, "
                "or choose another --out."
            )
    for note in folder.adopt(job):
        progress.note(note)
    slurm.remember_own_job(folder)


def _check_is_shared(folder: Folder, world: Team, heartbeat: Heartbeat) -> None:
    """Refuse a folder that some rank cannot see, such as one on a node's own disk."""
    seen = world.gather(
        is_visible(folder, world.broadcast(heartbeat.worker.name), _VISIBLE_WITHIN_S)
    )
    if not all(seen):
        raise InputError(
            f"{folder.path}: rank {seen.index(False)} does not see the files that rank 0 writes "
            "there. Choose an --out on a file system that all the nodes share."
        )


def _remove_checkpoint_folder(folder: Folder, heartbeat: Heartbeat) -> None:
    """Remove the empty folder of checkpoints, unless another run may be about to use it."""
    if all(worker.run == heartbeat.worker.run for worker in live_workers(folder)):
        with suppress(OSError):
            folder.all_checkpoints.rmdir()


class Scheduler:
    """One team's loop over the cases. A case is free if it has no result and no live lease."""

    def __init__(
        self,
        job: Job,
        folder: Folder,
        team: Team,
        heartbeat: Heartbeat,
        options: Options,
        stop: Stop,
        progress: Progress,
    ) -> None:
        self._job, self._folder, self._team, self._heartbeat = job, folder, team, heartbeat
        self._options, self._stop = options, stop
        self._progress = progress if team.is_leader else Progress()
        self._left = sorted(job.cases, key=lambda case: -job.costs[case.name].seconds)
        self._versions_at_start = team.lead(lambda: _versions(job, folder))
        # PETSc starts on all ranks together, whichever cases they go on to take.
        self._runners = {case.name: case.runner() for case in job.cases}
        self._next_poll = 0.0
        self._has_worked = False
        self._others: list[Worker] = []
        self._awaited: set[str] = set()
        self._error_barrier = team.duplicate()

    def work(self) -> None:
        while True:
            with ExitStack() as lease:
                name = self._team.lead(lambda: self._next_case(lease))
                if name is None:
                    return
                case = next(case for case in self._job.cases if case.name == name)
                try:
                    with self._failing_together(case):
                        self._run(case)
                except Interrupted:
                    self._stop.asked = True
                    self._heartbeat.ask_all_to_stop()
                    return
                finally:
                    self._heartbeat.worker.case, self._has_worked = None, True

    @contextmanager
    def _failing_together(self, case: Case) -> Iterator[None]:
        """Raise `LoneFailure` if only some ranks fail, since the others would wait for ever."""
        try:
            yield
        except (Interrupted, LoneFailure):
            raise
        except Exception as error:
            if self._error_barrier.all_arrive(_PATIENCE_S):
                raise
            cause = error if isinstance(error, CrestlineError) else repr(error)
            raise LoneFailure(f'{case.kind} "{case.name}": {cause}') from error

    def _is_untouched(self, case: Case) -> bool:
        """Whether the case's result, or its lack of one, is as this run found it."""
        return self._folder.version(case.name) == self._versions_at_start[case.name]

    def _status(self, case: Case) -> str | None:
        row = self._folder.stored_row(case.name, self._job.fingerprints[case.name])
        return row["status"] if row else None

    def _is_settled(self, case: Case) -> bool:
        """Whether a case needs no more work. One that failed before this run is tried again."""
        status = self._status(case)
        is_retried = status not in FINISHED and self._options.retry and self._is_untouched(case)
        return status is not None and not is_retried

    def _next_case(self, lease: ExitStack) -> str | None:
        """Lease a case, waiting for those of other workers in case they die."""
        # However short the wall time, each run gets somewhere.
        while not (self._stop.is_due() if self._has_worked else self._stop.asked):
            for case in list(self._left):
                if self._lease(case, lease):
                    return case.name
            if not self._left or (not self._options.wait and self._rest_is_leased()):
                return None
            self._report(0.0)
            self._tell_of_waiting()
            time.sleep(min(1.0, _WAIT_S * len(self._left)))
            self._has_worked = True
        return None

    def _lease(self, case: Case, lease: ExitStack) -> bool:
        fingerprint = self._job.fingerprints[case.name]
        if not self._is_settled(case):
            if not lease.enter_context(self._heartbeat.lease(fingerprint)):
                lease.close()
                return False
            if not self._is_settled(case):  # Its last owner may have finished it just now.
                self._heartbeat.worker.case, self._heartbeat.worker.fraction = case.name, 0.0
                return True
            lease.close()
        self._left.remove(case)
        if self._is_untouched(case) and self._status(case) in FINISHED:
            # A run that was killed just after it wrote the result has left its checkpoints.
            checkpoints.discard(self._folder.checkpoints(case.name, fingerprint))
        return False

    def _rest_is_leased(self) -> bool:
        """Whether workers that were heard from lately hold all the cases that are left."""
        taken = {worker.case for worker in live_workers(self._folder, _SUSPECT_SILENCE_S)}
        return all(case.name in taken for case in self._left)

    def _tell_of_waiting(self) -> None:
        own = self._heartbeat.worker
        if any(worker.run == own.run and worker.name < own.name for worker in self._others):
            return  # Only one team of a run prints these notes.
        for worker in self._others:
            is_wanted = any(case.name == worker.case for case in self._left)
            if is_wanted and worker.run != own.run and worker.run not in self._awaited:
                self._awaited.add(worker.run)
                self._progress.note(f"{worker.case}: waiting for another run ({worker}).")

    def _report(self, fraction: float) -> None:
        """Pass on this case's progress, and now and then see how the other workers are doing."""
        own = self._heartbeat.worker
        own.fraction = fraction
        if not self._team.is_leader or time.monotonic() < self._next_poll:
            return
        others = [worker for worker in live_workers(self._folder) if worker.name != own.name]
        self._others = others
        self._next_poll = time.monotonic() + max(_POLL_S, _POLL_S_PER_WORKER * len(others))
        self._stop.asked |= any(worker.stopping and worker.run == own.run for worker in others)
        shares = {worker.case: worker.fraction for worker in [*others, own]}
        undone = sum(
            self._job.costs[case.name].seconds * (1 - shares.get(case.name, 0))
            for case in self._left
            if case.name in shares or self._is_untouched(case)
        )
        self._progress.advance(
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

        context = RunContext(team, self._folder.path, self._report, checkpoint, resumed)
        is_resumable = False
        try:
            # More threads would only fight other ranks for cores.
            with self._failing_together(case), threadpool_limits(1):
                row = store(run(context))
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
        self._progress.finished(row)

    def _prepare(self, case: Case) -> Path | None:
        """Clear the way for a case, and return the checkpoint to resume it from."""
        fingerprint, result = self._job.fingerprints[case.name], self._folder.result(case.name)
        remove_drafts(result)
        resumed, warnings = checkpoints.latest_sound(
            self._folder.checkpoints(case.name, fingerprint)
        )
        if self._status(case) is None:
            # The other files of a case that resumes are its own.
            others = [] if resumed else case.other_files(self._folder.path)
            if aside := self._folder.keep_aside([result, *others]):
                self._progress.note(
                    f"{case.name}: its definition changed, or its files are not whole, so it is "
                    f"run again. The earlier files are kept in {aside}."
                )
        else:
            # The record of an earlier failure would hide that this try was interrupted.
            with suppress(OSError):
                result.unlink()
        for warning in warnings:
            self._progress.warn(warning)
        if resumed:
            self._progress.note(f"{case.name}: resuming from its checkpoint.")
        return resumed
