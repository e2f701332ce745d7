"""`crestline wave`: one regular wave."""

import math
from enum import StrEnum
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import numpy as np
from typer import Option

from crestline.cli import options, terminal
from crestline.cli.flow import print_profile
from crestline.cli.loads import chosen_structure, print_answer, print_details
from crestline.errors import InputError
from crestline.report.page import Table
from crestline.units import quantity

if TYPE_CHECKING:
    from crestline.waves.steady import SteadyWave

_SURFACE_POINTS, _LOAD_TIMES = 101, 201
# An export has this many steps to a period and a wavelength, to resolve a steep wave's harmonics.
_EXPORT_STEPS = 100
_SWD_PERIODS, _MOST_PERIODS = 10, 10_000


class Theory(StrEnum):
    airy = "airy"
    stokes5 = "stokes5"
    stream = "stream"


class Format(StrEnum):
    swd = "swd"
    seastate = "seastate"


def wave(
    height: Annotated[float, Option(help="From trough to crest, in m.")],
    period: Annotated[float, Option(help="In s.")],
    depth: Annotated[float, Option(help="In m; inf for deep water.")],
    theory: Annotated[Theory, Option(help="The wave theory.")] = Theory.stream,
    stretching: Annotated[
        options.Stretch,
        Option(help="How linear and second-order flow is carried up to the surface."),
    ] = options.Stretch.none,
    levels: options.LevelsOption = 21,
    density: Annotated[float, Option(help="The water's density, in kg/m^3.")] = 1025.0,
    out: Annotated[
        Path | None,
        Option(help="A folder for profile.csv, surface.csv, wave.png, loads and exports."),
    ] = None,
    as_json: options.JsonFlag = False,
    current: Annotated[
        float,
        Option(help="In m/s, along the wave. The period is then that at a fixed point."),
    ] = 0.0,
    heading: Annotated[float, Option(help="The wave's heading, in degrees from x to y.")] = 0.0,
    structure: options.StructureOption = None,
    diameter: options.DiameterOption = None,
    cm: options.CmOption = 2.0,
    cd: options.CdOption = 1.0,
    growth: options.GrowthOption = 0.0,
    rainey: options.RaineyFlag = None,
    diffraction: options.DiffractionFlag = None,
    acceleration: options.AccelerationOption = options.Acceleration.total,
    format: Annotated[
        Format | None,
        Option("--format", "--export", help="Export into --out: for OpenFAST, or as SWD."),
    ] = None,
    periods: Annotated[
        int | None,
        Option(min=1, help="To export; by default 1 for OpenFAST, which repeats it, else 10."),
    ] = None,
    half_width: Annotated[
        float | None,
        Option(
            help="The half-width of OpenFAST's grid in m; by default an eighth of the wavelength."
        ),
    ] = None,
    openfast: options.OpenFastOption = 5,
) -> None:
    """One regular wave: its size, the flow under it, the theory that suits it, and its loads."""
    from crestline.waves.profiles import flow_table, water_levels
    from crestline.waves.steady import SteadyWave

    if format and not out:
        raise InputError(
            f"--format {format.value}: also give a folder for the files, as --out DIR."
        )
    towards = math.radians(math.fmod(heading, 360) if math.isfinite(heading) else heading)
    files, loads, written = [], {}, {}
    with terminal.warnings_last():
        steady = SteadyWave(
            theory.value, height, period, depth, towards, stretching.value, density, current
        )
        numbers = steady.summary()
        profile = flow_table(steady, 0, 0, water_levels(steady, 0, 0, 0, period, levels), 0)
        if structure is not None or diameter is not None:
            from crestline.api import loading

            members = chosen_structure(
                steady, period, structure, diameter, (0.0, 0.0), cd=cd, cm=cm, growth=growth
            )
            loads = loading.loads(
                steady,
                members,
                period * np.linspace(-0.5, 0.5, _LOAD_TIMES),
                out,
                rainey=rainey,
                diffraction=diffraction,
                acceleration=acceleration.value,
            ).summary
            files = loading.written_files(out)
        if out and format:
            written = _export(steady, out, format, periods, half_width, levels, openfast)
            files.append(written["file"])
        if out:
            files = _write_tables(steady, profile, out) + files
        if as_json:
            exported = {"export": written} if written else {}
            terminal.print_json(numbers | loads | exported | {"profile": profile, "files": files})
            return
        if loads:
            print_answer(loads)
        else:
            terminal.say(
                f"Crest {quantity(steady.crest, 'm')}, trough {quantity(steady.trough, 'm')}, "
                f"length {quantity(steady.length, 'm')}."
            )
    if loads:
        print_details(loads)
    terminal.say("")
    terminal.print_table(Table(("quantity", "value"), list(numbers.items())))
    print_profile(profile, "Under the crest")
    if written:
        terminal.say(f"In {written['file']} the crest is at the origin at t = 0.")
        if format is Format.swd and towards:
            terminal.say(f"Its x axis is along the wave, at a heading of {heading:g} degrees.")
    terminal.note(
        f"Wrote {', '.join(map(str, files))}" if out else "--out DIR saves tables and a figure."
    )


def _write_tables(steady: "SteadyWave", profile: dict[str, Any], out: Path) -> list[Path]:
    """The flow under the crest and along the surface, and a figure of the wave."""
    from crestline.files.export.verticals import write_table
    from crestline.report.flow import steady_wave_figure
    from crestline.report.page import save_figure
    from crestline.waves.profiles import flow_table, water_levels

    files = [out / "profile.csv", out / "surface.csv", out / "wave.png"]
    along = np.linspace(-0.5, 0.5, _SURFACE_POINTS) * steady.length
    x, y = along * np.cos(steady.heading), along * np.sin(steady.heading) + 0.0
    write_table(files[0], profile)
    surface = water_levels(steady, x, y, 0, steady.period, 2)[:, -1]
    write_table(files[1], flow_table(steady, x, y, surface, 0))
    save_figure(steady_wave_figure(steady), files[2])
    return files


def _export(
    steady: "SteadyWave",
    out: Path,
    format: Format,
    periods: int | None,
    half_width: float | None,
    levels: int,
    openfast: int,
) -> dict[str, Any]:
    """Write whole periods of the wave for another program, and say what was written."""
    from crestline.files.export.seastate import SeaGrid, write_seastate
    from crestline.files.export.swd import write_swd

    periods = periods or (_SWD_PERIODS if format is Format.swd else 1)
    if periods > _MOST_PERIODS:
        raise InputError(f"--periods {periods}: export at most {_MOST_PERIODS:,}.")
    times = np.linspace(0, periods * steady.period, periods * _EXPORT_STEPS + 1)
    if format is Format.swd:
        if steady.stretching != "none":
            raise InputError("SWD cannot hold Wheeler stretching. Export as seastate to keep it.")
        path = out / "wave.swd"
        written = write_swd(path, steady, times)
    else:
        half = float(f"{steady.length / 8:.2g}") if half_width is None else half_width
        if not 0 < half <= steady.length:
            raise InputError(
                f"--half-width {half:g}: must be above 0, and at most the wavelength of "
                f"{steady.length:.4g} m."
            )
        # The grid needs few points along an axis in which the wave does not vary.
        along, across = (
            max(2, 1 + math.ceil(_EXPORT_STEPS * half / steady.length * abs(share) - 1e-9))
            for share in (math.cos(steady.heading), math.sin(steady.heading))
        )
        grid = SeaGrid((0.0, 0.0), (half, half), steady.period, (along, across), levels)
        path = out / "wave-seastate.dat"
        written = write_seastate(path, steady, times, grid, openfast=openfast)
    return {"format": format.value, "file": path, "times": len(times), "end_s": times[-1]} | written
