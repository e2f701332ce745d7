"""The arguments and options that several commands share, and how their values are read."""

import math
import sys
from enum import StrEnum
from pathlib import Path
from typing import Annotated

import numpy as np
from typer import Argument, Exit, Option

from crestline.arrays import FloatArray
from crestline.cli import terminal
from crestline.errors import InputError
from crestline.parallel.launcher import available_cores, launched_ranks, relaunch
from crestline.parallel.team import Team, world

_MOST_VALUES = 100_000
_FILLS = "It also fills what a structure's file leaves empty."


class Stretch(StrEnum):
    none = "none"
    wheeler = "wheeler"


class Acceleration(StrEnum):
    total = "total"
    local = "local"


JsonFlag = Annotated[bool, Option("--json", help="Print one JSON object.")]
RanksOption = Annotated[
    int | None,
    Option(min=0, help="Start this many MPI ranks; 0 for one a core.", show_default=False),
]


ResultArgument = Annotated[
    Path, Argument(help="A group's result file, such as DIR/NAME.h5.", show_default=False)
]
LevelsOption = Annotated[
    int, Option(min=2, max=_MOST_VALUES, help="Levels from the bed up to the surface.")
]
ZOption = Annotated[
    str | None,
    Option(help="Fixed levels in m, up from still water: -0.5, -1,0 or FIRST:LAST:COUNT."),
]
StartOption = Annotated[float | None, Option(help="In s; by default the first stored.")]
EndOption = Annotated[float | None, Option(help="In s; by default the last stored.")]
OpenFastOption = Annotated[int, Option(help="The major version of OpenFAST: 4 or 5.")]

StructureOption = Annotated[Path | None, Option(help="A table of tubular members to load.")]
DiameterOption = Annotated[float | None, Option(help="The diameter of a vertical pile, in m.")]
CmOption = Annotated[float, Option(help=f"The inertia coefficient. {_FILLS}")]
CdOption = Annotated[float, Option(help=f"The drag coefficient. {_FILLS}")]
GrowthOption = Annotated[float, Option(help=f"The thickness of marine growth, in m. {_FILLS}")]
RaineyFlag = Annotated[
    bool | None,
    Option(
        "--rainey/--no-rainey",
        help="Add Rainey's terms; by default to the total acceleration, in all but linear waves.",
    ),
]
DiffractionFlag = Annotated[
    bool | None,
    Option(
        "--diffraction/--no-diffraction",
        help="Follow MacCamy and Fuchs on upright members; by default in short waves only.",
    ),
]


AccelerationOption = Annotated[
    Acceleration,
    Option(help="In Morison's equation: the water's total one, or the standards' local one."),
]


def coordinates(flag: str, text: str | None) -> FloatArray | None:
    """The values of an option: one number, a list "1,2,5", or a range "FIRST:LAST:COUNT"."""
    if text is None:
        return None
    try:
        numbers = [float(part) for part in text.split(":" if ":" in text else ",")]
        if not all(map(math.isfinite, numbers)):
            raise ValueError(text)
        if ":" not in text:
            return np.array(numbers)
        first, last, count = numbers
        if not (count.is_integer() and 2 <= count <= _MOST_VALUES):
            raise ValueError(text)
        return np.linspace(first, last, int(count))
    except ValueError:
        raise InputError(
            f"{flag} {text}: give a number, a list such as 0,0.5,2, or FIRST:LAST:COUNT such as "
            f"0:2:21, with a count from 2 to {_MOST_VALUES}."
        ) from None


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
            raise Exit(relaunch(wanted, sys.argv[1:], **terminal.variables_for_ranks()))
    return world()
