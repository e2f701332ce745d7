"""`crestline kinematics` and `crestline export`: the flow under a finished case."""

import math
from collections.abc import Mapping
from enum import StrEnum
from pathlib import Path
from typing import Annotated

import numpy as np
from typer import Option

from crestline.arrays import FloatArray
from crestline.cli import options, terminal
from crestline.report.page import Table

_AT_CREST = "by default the highest crest's."
_PLACES = "in m, as 1.5, 0,1,2 or FIRST:LAST:COUNT; by default at the highest crest."


def kinematics(
    result: options.ResultArgument,
    x: Annotated[float | None, Option(help=f"In m; {_AT_CREST}")] = None,
    y: Annotated[float | None, Option(help=f"In m; {_AT_CREST}")] = None,
    t: Annotated[float | None, Option("--time", "--t", help=f"In s; {_AT_CREST}")] = None,
    z: options.ZOption = None,
    levels: options.LevelsOption = 21,
    stretching: Annotated[
        options.Stretch | None, Option(help="How the theories' flow is carried up to the surface.")
    ] = None,
    out: Annotated[
        Path | None, Option(help="A folder for kinematics.csv and kinematics.png.")
    ] = None,
    as_json: options.JsonFlag = False,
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
        heights = options.coordinates("--z", z)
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
        warnings = [each["doubt"] for each in by_key.values() if each["doubt"]]
        more = {"theories": by_key, "warnings": warnings, "files": files}
        terminal.print_json(next(iter(by_key.values())) | more)
        return
    keys = [key for key in next(iter(profiles.values())).surface if key != "doubt"]
    rows = [(name, *map(profile.surface.get, keys)) for name, profile in profiles.items()]
    terminal.print_table(Table(("theory", *keys), rows))
    for name, (surface, table) in profiles.items():
        print_profile(table, name.capitalize() + ("" if surface["is_sound"] else " (unsound)"))
    terminal.note(
        f"Wrote {', '.join(map(str, files))}" if out else "--out DIR saves a table and a figure."
    )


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
        # Each group of columns keeps five digits of its largest value, since the rest is noise.
        largest = np.nan_to_num(np.abs(values)).max() or 1.0
        values = np.round(values, 4 - math.floor(math.log10(largest))) + 0.0
        for name, column in zip(names, values, strict=True):
            if len(names) == 1 or np.nan_to_num(column).any():
                columns[name] = ["dry" if math.isnan(v) else f"{v:.10g}" for v in column]
    terminal.say("")
    terminal.print_table(Table(list(columns), list(zip(*columns.values(), strict=True)), title))


class Format(StrEnum):
    swd = "swd"
    vtk = "vtk"
    csv = "csv"
    seastate = "seastate"
    seastate_elevation = "seastate-elevation"


def export(
    result: options.ResultArgument,
    format: Annotated[Format | None, Option(help="By default, from --out.")] = None,
    out: Annotated[
        Path | None, Option(help="A file or a folder; by default beside RESULT.")
    ] = None,
    start: options.StartOption = None,
    end: options.EndOption = None,
    dt: Annotated[float | None, Option(help="The time step, in s.")] = None,
    x: Annotated[str | None, Option(help=f"x of the verticals {_PLACES}")] = None,
    y: Annotated[str | None, Option(help=f"y of the verticals {_PLACES}")] = None,
    z: options.ZOption = None,
    levels: options.LevelsOption = 21,
    openfast: options.OpenFastOption = 5,
    as_json: options.JsonFlag = False,
) -> None:
    """Write a flow as SWD for OpenFOAM, SeaState files for OpenFAST, VTK for ParaView, or CSV."""
    from crestline.api import exporting

    with terminal.progress_bar("Exporting") as progress:
        written = exporting.export(
            result,
            out,
            format.value if format else None,
            start=start,
            end=end,
            dt=dt,
            x=options.coordinates("--x", x),
            y=options.coordinates("--y", y),
            z=options.coordinates("--z", z),
            levels=levels,
            progress=progress,
            openfast=openfast,
        )
    if as_json:
        terminal.print_json(written)
        return
    first, last = written["start_s"], written["end_s"]
    terminal.say(f"Wrote {written['file']}: {written['times']} times from {first:g} to {last:g} s.")
    if origin := written.get("origin_m"):
        terminal.say(
            f"SeaState's origin is at x = {origin[0]:.6g} m, y = {origin[1]:.6g} m, in "
            f"{written['depth_m']:.6g} m of water. Its clock reads 0 at t = {first:.10g} s."
        )
        if not written["repeats"]:
            terminal.say(f"Keep OpenFAST's TMax at or under {written['tmax_s']:.10g} s.")
    if written["format"] == "swd":
        terminal.say(f"The file's clock reads 0 at t = {first:.10g} s.")
        if heading := written["heading_deg"]:
            terminal.say(f"Its x axis is along the waves, at a heading of {heading:g} degrees.")
