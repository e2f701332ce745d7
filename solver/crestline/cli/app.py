"""The `crestline` command: its subcommands, and how errors become exit statuses."""

import atexit
import gc
import sys
import time
import warnings
from contextlib import nullcontext

import typer

from crestline.cli import terminal
from crestline.cli.analyse import analyse
from crestline.cli.doctor import doctor
from crestline.cli.export import export
from crestline.cli.extremes import extremes
from crestline.cli.hindcast import hindcast
from crestline.cli.init import init
from crestline.cli.kinematics import kinematics
from crestline.cli.loads import loads
from crestline.cli.report import report
from crestline.cli.run import run
from crestline.cli.status import status
from crestline.cli.submit import submit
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
    atexit.register(gc.freeze)  # Else Python searches all the libraries' objects as it ends.
    warnings.showwarning = lambda message, *_, **__: terminal.warn(str(message))
    try:
        with nullcontext() if launched_rank() else terminal.progress_line.running():
            app(prog_name="crestline")
    except CrestlineError as error:
        terminal.note(str(error), "red")
        _let_the_first_rank_speak()
        sys.exit(
            2 if isinstance(error, InputError) else 75 if isinstance(error, Interrupted) else 1
        )
    except Exception as error:
        if launched_ranks() == 1:
            raise
        _let_the_first_rank_speak()
        terminal.note_from_any_rank(f"Rank {launched_rank()} failed, so all ranks end: {error}")
        world().abort(1)


def _let_the_first_rank_speak() -> None:
    """A launcher kills all ranks when one ends in error, and the message could be lost."""
    if launched_rank() > 0:
        time.sleep(1 + launched_rank() / launched_ranks())
