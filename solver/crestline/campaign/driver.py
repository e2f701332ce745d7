"""Running a job: ranks form teams, and each team takes the dearest case that nobody has."""

import secrets
from contextlib import ExitStack, suppress

import psutil

from crestline.campaign import slurm
from crestline.campaign.crew import Crew, Options, Watcher
from crestline.campaign.folder import Folder
from crestline.campaign.job import Job
from crestline.campaign.presence import Presence, is_in_sight, live_workers
from crestline.campaign.stopping import Stop
from crestline.campaign.summary import Row, write_summary
from crestline.errors import CrestlineError, InputError
from crestline.parallel.team import Team

# How long a new file may take to show on another machine.
_SIGHT_S = 5.0


def run_job(
    job: Job, folder: Folder, world: Team, options: Options, stop: Stop, watcher: Watcher
) -> list[Row]:
    """Run what is left of `job`, and return the summary's rows. All ranks call this."""
    chosen = job.only(options.only)
    team = world.split(_team_size(world.size, len(chosen.cases), options.ranks_per_case))
    machines = world.count_machines()
    world.lead(lambda: _check_memory(chosen, machines))
    world.lead(folder.create)
    presence = Presence(folder, world.broadcast(secrets.token_hex(6)), job.digest)

    with ExitStack() as stack:
        world.lead(lambda: _move_in(stack, presence, job, folder, watcher))
        _check_is_shared(folder, world, presence)
        with world.sharing_errors():
            if team.is_leader and not world.is_leader:
                stack.enter_context(presence)
        with world.sharing_errors():
            try:
                Crew(chosen, folder, team, presence, options, stop, watcher).work()
            except CrestlineError:
                presence.ask_all_to_stop()
                raise
        world.lead(lambda: _tidy(folder, presence))
        return world.lead(lambda: write_summary(folder, {case.name for case in chosen.cases}))


def _team_size(ranks: int, cases: int, asked: int | None) -> int:
    """Teams of one are the most efficient, so ranks join up only when cases are too few."""
    if asked and asked > ranks:
        raise InputError(
            f"--ranks-per-case {asked} is more than the {ranks} in all. Add --ranks {asked}."
        )
    return asked or max(1, ranks // cases)


def _check_memory(job: Job, machines: int) -> None:
    available = machines * psutil.virtual_memory().total
    for case in job.cases:
        if (needed := job.costs[case.name].bytes) > available:
            raise InputError(
                f'{job.source}: {case.kind} "{case.name}": its grid needs about '
                f"{needed / 1e9:,.0f} GB, which cannot fit in {available / 1e9:.0f} GB of memory. "
                "Use fewer points, a smaller box, a later store_from, or more nodes."
            )


def _move_in(
    stack: ExitStack, presence: Presence, job: Job, folder: Folder, watcher: Watcher
) -> None:
    """Runs of one job may share a folder, and then share its cases. Different jobs may not."""
    stack.enter_context(presence)
    for worker in live_workers(folder):
        if worker.job != job.digest:
            raise InputError(
                f"{folder.path}: another job is running in this folder ({worker}). Wait for it, "
                "or choose another --out."
            )
    for note in folder.adopt(job):
        watcher.note(note)
    slurm.remember_own_job(folder)


def _check_is_shared(folder: Folder, world: Team, presence: Presence) -> None:
    seen = world.gather(is_in_sight(folder, world.broadcast(presence.worker.name), _SIGHT_S))
    if not all(seen):
        raise InputError(
            f"{folder.path}: rank {seen.index(False)} does not see the files that rank 0 writes "
            "there. Choose an --out on a file system that all the nodes share."
        )


def _tidy(folder: Folder, presence: Presence) -> None:
    # Another run could be about to put a checkpoint there.
    if all(worker.run == presence.worker.run for worker in live_workers(folder)):
        with suppress(OSError):
            folder.all_checkpoints.rmdir()
