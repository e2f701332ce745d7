"""`crestline kinematics`: the flow under a finished group, beside simpler theories."""

import math
from collections.abc import Mapping
from enum import StrEnum
from pathlib import Path
from typing import Annotated

import numpy as np
import typer

from crestline.arrays import FloatArray
from crestline.cli import terminal
from crestline.cli.terminal import JsonFlag
from crestline.errors import InputError

_MOST_VALUES = 100_000


class Stretch(StrEnum):
    none = "none"
    wheeler = "wheeler"


ResultArgument = Annotated[
    Path, typer.Argument(help="A group's result file, such as DIR/NAME.h5.", show_default=False)
]
StretchOption = Annotated[
    Stretch, typer.Option(help="How linear and second-order flow is carried up to the surface.")
]
LevelsOption = Annotated[
    int, typer.Option(min=2, max=_MOST_VALUES, help="Levels from the bed up to the surface.")
]
ZOption = Annotated[
    str | None,
    typer.Option(help="Fixed levels in m, up from still water: -0.5, -1,0 or FIRST:LAST:COUNT."),
]
DensityOption = Annotated[float, typer.Option(help="Of the water, in kg/m^3.")]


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


def print_profile(profile: Mapping[str, FloatArray], title: str) -> None:
    """Show a table from `flow_table`, top down, without columns that are zero throughout."""
    groups = (
        ("z_m",),
        ("u_m_s", "v_m_s", "w_m_s"),
        ("ax_m_s2", "ay_m_s2", "az_m_s2"),
        ("total_ax_m_s2", "total_ay_m_s2", "total_az_m_s2"),
        ("pressure_pa",),
    )
    columns = {}
    for names in groups:
        values = np.array([profile[name][::-1] for name in names])
        # Five digits of the largest: what lies under that is noise.
        largest = np.nan_to_num(np.abs(values)).max() or 1.0
        values = np.round(values, 4 - math.floor(math.log10(largest))) + 0.0
        for name, column in zip(names, values, strict=True):
            if len(names) == 1 or np.nan_to_num(column).any():
                columns[name] = ["dry" if math.isnan(v) else f"{v:.10g}" for v in column]
    terminal.say("")
    terminal.print_table(list(columns), zip(*columns.values(), strict=True), title)


_AT_CREST = "by default the highest crest's."


def kinematics(
    result: ResultArgument,
    x: Annotated[float | None, typer.Option(help=f"In m; {_AT_CREST}")] = None,
    y: Annotated[float | None, typer.Option(help=f"In m; {_AT_CREST}")] = None,
    t: Annotated[float | None, typer.Option("--time", "--t", help=f"In s; {_AT_CREST}")] = None,
    z: ZOption = None,
    levels: LevelsOption = 21,
    stretching: Annotated[
        Stretch | None, typer.Option(help="How the theories' flow is carried up to the surface.")
    ] = None,
    out: Annotated[
        Path | None, typer.Option(help="A folder for kinematics.csv and kinematics.png.")
    ] = None,
    as_json: JsonFlag = False,
) -> None:
    """Velocity, acceleration and pressure under the highest crest, or at any place and time."""
    from crestline.api.kinematics import kinematics as profiles_of
    from crestline.files.export.verticals import write_named_tables
    from crestline.files.results.groups import read_group
    from crestline.files.writing import check_folder

    names = ["kinematics.csv", "kinematics.png"]
    if out:
        check_folder(out, names, result)
    group = read_group(result)
    with terminal.progress_bar("Finding the flow", lasting=False) as progress:
        heights = coordinates("--z", z)
        profiles = profiles_of(
            group, x, y, t, heights, levels, stretching.value if stretching else None, progress
        )
    files = [out / name for name in names] if out else []
    if files:
        from crestline.report.flow import profile_figure
        from crestline.report.page import save_figure

        tables = {name: profile.marked_table for name, profile in profiles.items()}
        write_named_tables(files[0], "theory", tables)
        save_figure(profile_figure(tables, group.field.density), files[1])
    if as_json:
        by_key = {
            name.replace(" ", "_"): profile.surface | {"profile": profile.table}
            for name, profile in profiles.items()
        }
        doubts = [each["doubt"] for each in by_key.values() if each["doubt"]]
        more = {"theories": by_key, "warnings": doubts, "files": files}
        terminal.print_json(next(iter(by_key.values())) | more)
        return
    keys = [key for key in next(iter(profiles.values())).surface if key != "doubt"]
    rows = [(name, *map(profile.surface.get, keys)) for name, profile in profiles.items()]
    terminal.print_table(("theory", *keys), rows)
    for name, (surface, table) in profiles.items():
        print_profile(table, name.capitalize() + ("" if surface["is_sound"] else " (unsound)"))
    terminal.note(
        f"Wrote {', '.join(map(str, files))}" if out else "--out DIR saves a table and a figure."
    )
