"""The `crestline` command: its subcommands, and how errors become exit statuses."""

import sys
import warnings
from importlib import import_module
from importlib.util import find_spec

import typer

from crestline.cli import terminal
from crestline.errors import CrestlineError, InputError, Interrupted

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
        sys.exit({InputError: 2, Interrupted: 75}.get(type(error), 1))
