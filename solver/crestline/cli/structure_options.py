"""What the commands that load a structure share: their flags, and how they show the loads."""

import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from enum import StrEnum
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

from typer import Option

from crestline.cli import terminal
from crestline.errors import InputError

if TYPE_CHECKING:
    from crestline.loads.structure import Structure
    from crestline.waves.field import WaveField

_FILLS = "It also fills what a structure's file leaves empty."

StructureOption = Annotated[Path | None, Option(help="A table of tubular members to load.")]
DiameterOption = Annotated[float | None, Option(help="Of a vertical pile to load, in m.")]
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


class Acceleration(StrEnum):
    total = "total"
    local = "local"


AccelerationOption = Annotated[
    Acceleration,
    Option(help="In Morison's equation: the water's total one, or the standards' local one."),
]


def chosen_structure(
    field: "WaveField",
    period: float,
    file: Path | None,
    diameter: float | None,
    place: tuple[float, float],
    **sizes: float,
) -> "Structure":
    """That in `file`, with its origin at `place`, or else a pile of `diameter` there."""
    from crestline.files.read.structures import read_structure
    from crestline.loads.placing import pile

    if file is not None and diameter is None:
        return read_structure(file, **sizes).moved(*place)
    if file is None and diameter is not None:
        return pile(field, period, diameter, place, **sizes)
    raise InputError("Give either --structure FILE, or --diameter D for a pile.")


@contextmanager
def warnings_last() -> Iterator[None]:
    """Hold warnings back, so that they follow the answer that they bear on."""
    try:
        with warnings.catch_warnings(record=True) as held:
            yield
    finally:
        for each in held:
            warnings.showwarning(each.message, each.category, each.filename, each.lineno)


def print_answer(summary: dict[str, Any]) -> None:
    """The crest and the largest loads, then the coefficients behind them."""
    from crestline.report.loads.tables import coefficients_line, lead_line

    terminal.say(lead_line(summary))
    terminal.say(coefficients_line(summary))


def print_details(summary: dict[str, Any]) -> None:
    """The largest loads by each method, and what they refer to."""
    from crestline.report.loads.tables import check_line, foot_line, largest_table

    terminal.say("")
    terminal.print_table(*largest_table(summary))
    terminal.say(f"{foot_line(summary)} {check_line(summary)}".strip())
    if (buried := summary["buried_m"]) > 1e-3:
        terminal.say(f"The structure goes {buried:.3g} m under the bed, where it takes no load.")
