"""The `crestline` command: its subcommands, and how errors become exit statuses."""

import sys
import time
import warnings
from importlib import import_module
from importlib.util import find_spec

import typer

from crestline.cli import terminal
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
app.callback()(lambda: None)
for name in "run init status report submit wave kinematics export analyse hindcast doctor".split():
    if find_spec(f"crestline.cli.{name}"):
        try:
            app.command(name)(getattr(import_module(f"crestline.cli.{name}"), name))
        except Exception as error:
            print(f"{name} does not load: {error!r}", file=sys.stderr)


def main() -> None:
    warnings.showwarning = lambda message, *_, **__: terminal.warn(str(message))
    try:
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
