"""The --ranks flag: running the same command line again under MPI."""

import sys

import typer

from crestline.cli import terminal
from crestline.errors import InputError
from crestline.parallel.launcher import available_cores, launched_ranks
from crestline.parallel.starting import relaunch
from crestline.parallel.team import Team, world


def start_ranks(ranks: int | None) -> Team:
    """The team to work with. If it must be started first, this process waits for it and exits."""
    if launched_ranks() > 1:
        if ranks and ranks != launched_ranks():
            raise InputError(
                f"--ranks {ranks} was given under a launcher that started {launched_ranks()} "
                "ranks. Leave out --ranks, or the launcher."
            )
    elif (wanted := available_cores() if ranks == 0 else ranks or 1) > 1:
        with terminal.progress_line.silenced():
            raise typer.Exit(relaunch(wanted, sys.argv[1:], **terminal.variables_for_ranks()))
    return world()
