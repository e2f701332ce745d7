"""`crestline export`: hand a result to a load, CFD or viewing program."""

from enum import StrEnum
from pathlib import Path
from typing import Annotated

import typer

from crestline.cli import terminal
from crestline.cli.kinematics import LevelsOption, ResultArgument, ZOption, coordinates
from crestline.cli.terminal import JsonFlag

_PLACES = "in m, as 1.5, 0,1,2 or FIRST:LAST:COUNT; by default at the highest crest."


class Format(StrEnum):
    swd = "swd"
    vtk = "vtk"
    csv = "csv"
    seastate = "seastate"
    seastate_elevation = "seastate-elevation"


def export(
    result: ResultArgument,
    format: Annotated[Format | None, typer.Option(help="By default, from --out.")] = None,
    out: Annotated[
        Path | None, typer.Option(help="A file or a folder; by default beside RESULT.")
    ] = None,
    start: Annotated[float | None, typer.Option(help="In s; by default the first stored.")] = None,
    end: Annotated[float | None, typer.Option(help="In s; by default the last stored.")] = None,
    dt: Annotated[float | None, typer.Option(help="The time step, in s.")] = None,
    x: Annotated[str | None, typer.Option(help=f"x of the verticals {_PLACES}")] = None,
    y: Annotated[str | None, typer.Option(help=f"y of the verticals {_PLACES}")] = None,
    z: ZOption = None,
    levels: LevelsOption = 21,
    openfast: Annotated[int, typer.Option(help="The major version of OpenFAST: 4 or 5.")] = 5,
    as_json: JsonFlag = False,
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
            x=coordinates("--x", x),
            y=coordinates("--y", y),
            z=coordinates("--z", z),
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
