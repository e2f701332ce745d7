"""The `crestline` command: its subcommands, and how errors become exit statuses."""

import atexit
import gc
import sys
import time
import warnings
from contextlib import nullcontext

import typer

from crestline.cli import terminal
from crestline.cli.doctor import doctor
from crestline.cli.flow import export, kinematics
from crestline.cli.jobs import init, report, run, status, submit
from crestline.cli.loads import loads
from crestline.cli.statistics import analyse, extremes, hindcast
from crestline.cli.wave import wave
from crestline.errors import CrestlineError, InputError, Interrupted
from crestline.parallel.launcher import launched_rank, launched_ranks
from crestline.parallel.team import world

app = typer.Typer(
    help="Extreme ocean waves: simulation, kinematics and statistics.",
    no_args_is_help=True,
    add_completion=False,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
)
for command in (
    run, init, status, report, submit,
    wave, kinematics, loads, export,
    analyse, hindcast, extremes,
    doctor,
):  # fmt: skip
    app.command()(command)


def main() -> None:
    atexit.register(gc.freeze)  # This skips a slow garbage collection as Python ends.
    warnings.showwarning = lambda message, *_, **__: terminal.warn(str(message))
    try:
        with nullcontext() if launched_rank() else terminal.progress_line.running():
            app(prog_name="crestline")
    except CrestlineError as error:
        terminal.note(str(error), "red")
        _wait_for_rank_zero()
        sys.exit(
            2 if isinstance(error, InputError) else 75 if isinstance(error, Interrupted) else 1
        )
    except Exception as error:
        if launched_ranks() == 1:
            raise
        _wait_for_rank_zero()
        terminal.note_from_any_rank(f"Rank {launched_rank()} failed, so all ranks end: {error}")
        world().abort(1)


def _wait_for_rank_zero() -> None:
    """Give rank 0 time to print the error, since a launcher kills all ranks once one fails."""
    if launched_rank() > 0:
        time.sleep(1 + launched_rank() / launched_ranks())
