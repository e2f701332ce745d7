"""Running a job: ranks form teams, and each team takes the dearest case that nobody has."""

import secrets
from contextlib import ExitStack

import psutil

from crestline.campaign.crew import Crew, Options, Watcher
from crestline.campaign.folder import Folder
from crestline.campaign.job import Job
from crestline.campaign.presence import Presence, live_workers
from crestline.campaign.stopping import Stop
from crestline.campaign.summary import Row, write_summary
from crestline.errors import CrestlineError, InputError
from crestline.parallel.team import Team


def run_job(
    job: Job, folder: Folder, world: Team, options: Options, stop: Stop, watcher: Watcher
) -> list[Row]:
    """Run what is left of `job`, and return the summary's rows. All ranks call this."""
    chosen = job.only(options.only)
    team = world.split(_team_size(world.size, len(chosen.cases), options.ranks_per_case))
    check_memory(chosen, world.count_machines())
    world.lead(folder.create)
    run = world.broadcast(secrets.token_hex(6))

    failure = None
    with ExitStack() as stack:
        presence = Presence(folder, run, job.digest)
        world.lead(lambda: _move_in(stack, presence, job, folder, watcher))
        try:
            if not world.is_leader and team.is_leader:
                stack.enter_context(presence)
        except CrestlineError as error:
            failure = error
        if not any(world.gather(failure)):
            try:
                Crew(chosen, folder, team, presence, options, stop, watcher).work()
            except CrestlineError as error:
                failure = error
                presence.ask_all_to_stop()
        failures = world.gather(failure)
    for failure in filter(None, failures):
        raise failure
    wanted = {case.name for case in chosen.cases}
    return world.lead(lambda: write_summary(folder, wanted))


def _team_size(ranks: int, cases: int, asked: int | None) -> int:
    """Teams of one are the most efficient, so ranks join up only when cases are too few."""
    if asked and asked > ranks:
        raise InputError(
            f"--ranks-per-case {asked} is more than the {ranks} in all. Add --ranks {asked}."
        )
    return asked or max(1, ranks // cases)


def check_memory(job: Job, machines: int) -> None:
    available = machines * psutil.virtual_memory().total
    for case in job.cases:
        if (needed := job.costs[case.name].bytes) > available:
            raise InputError(
                f'{job.source}: {case.kind} "{case.name}": its grid needs about {needed / 1e9:,.0f} '
                f"GB, which cannot fit in {available / 1e9:.0f} GB of memory. Use fewer points, a "
                "smaller box, a later store_from, or more nodes."
            )


def _move_in(
    stack: ExitStack, presence: Presence, job: Job, folder: Folder, watcher: Watcher
) -> None:
    """Runs of one job may share a folder, and then share its cases. Different jobs may not."""
    stack.enter_context(presence)
    for worker in live_workers(folder):
        if worker.job != job.digest:
            raise InputError(
                f"{folder.path}: another job is running in this folder (process {worker.pid} on "
                f"{worker.machine.split()[0]}). Wait for it, or choose another --out."
            )
    for note in folder.adopt(job):
        watcher.note(note)
