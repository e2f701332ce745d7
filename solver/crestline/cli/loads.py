"""`crestline loads`: the loads of a finished case on a pile or a jacket."""

import math
import warnings
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

from typer import Option

from crestline.cli import options, terminal
from crestline.errors import CrestlineWarning, InputError
from crestline.report import load_tables

if TYPE_CHECKING:
    from crestline.loads.structure import Structure
    from crestline.waves.field import WaveField


def loads(
    result: options.ResultArgument,
    structure: options.StructureOption = None,
    diameter: options.DiameterOption = None,
    at: Annotated[
        str | None,
        Option(
            help="X,Y in m: where the pile stands, by default under the highest crest; or where "
            "the structure's origin is moved to."
        ),
    ] = None,
    cm: options.CmOption = 2.0,
    cd: options.CdOption = 1.0,
    growth: options.GrowthOption = 0.0,
    density: Annotated[
        float | None, Option(help="The water's density in kg/m^3; by default the case's.")
    ] = None,
    rainey: options.RaineyFlag = None,
    diffraction: options.DiffractionFlag = None,
    slam: Annotated[bool, Option(help="Add the slam of a crest that breaks.")] = True,
    compare: Annotated[
        bool, Option(help="Also load it by Wheeler's and the stream function's wave.")
    ] = True,
    start: options.StartOption = None,
    end: options.EndOption = None,
    dt: Annotated[float | None, Option(help="In s; by default 1/80 of a period.")] = None,
    out: Annotated[
        Path | None, Option(help="A folder for the page, loads.csv and members.csv.")
    ] = None,
    as_json: options.JsonFlag = False,
    acceleration: options.AccelerationOption = options.Acceleration.total,
    return_height: Annotated[
        float | None,
        Option(help="In m, for the standards' check by regular waves; by default the site's."),
    ] = None,
) -> None:
    """Base shear, overturning moment and member loads, beside those of the standards' waves."""
    from crestline.api import loading
    from crestline.api.opening import stepped_times
    from crestline.files.results.groups import read_group
    from crestline.loads.assembly import STEPS_A_PERIOD
    from crestline.waves.group_flow import stored_crest, warn_if_unresolved

    place = _place(at) if at else (0.0, 0.0)
    with terminal.warnings_last():
        group = read_group(result)
        run = loading.run_facts(result, group)
        if diameter is not None and not at:
            place = stored_crest(group)[:2]
        members = chosen_structure(
            group.field, group.period, structure, diameter, place, cd=cd, cm=cm, growth=growth
        )
        loading.check_inside(group, members)
        times = stepped_times(group, group.window, start, end, dt, STEPS_A_PERIOD)
        if return_height is None and compare:
            return_height = run.return_height
        with terminal.progress_bar("Loading") as progress:
            found = loading.loads(
                group.field,
                members,
                times,
                out,
                rainey=rainey,
                diffraction=diffraction,
                breaking=run.onsets if slam else (),
                compare=compare,
                density=density,
                period=group.period,
                progress=progress,
                acceleration=acceleration.value,
                return_height=return_height,
                target_crest=run.missed_crest,
            )
        warn_if_unresolved(group, found.foot[0], found.foot[1], found.times[found.peak])
        summary, files = found.summary, loading.written_files(out)
        summary["run_start_s"], summary["run_end_s"] = run.span
        # Only a lone group is sure to load a structure most with its highest crest.
        is_lone = group.summary["kind"] == "group" and not group.case.get("background")
        saw_highest = is_lone and found.elevation.max() > 0.9 * group.summary["crest_m"]
        if start is None and run.span[0] < times[0] - group.period and not saw_highest:
            warning = (
                f"The flow was stored only from t = {times[0]:.4g} s, and an earlier wave may load "
                "the structure more. Name the structure in the job, or set an earlier store_from."
            )
            summary["warnings"].append(warning)
            warnings.warn(warning, CrestlineWarning, stacklevel=1)
        if as_json:
            terminal.print_json(summary | {"files": files})
            return
        print_answer(summary)
        terminal.say(_coverage_line(times[0], times[-1], run.span))
    print_details(summary)
    terminal.note(f"Report: {files[0]}" if out else "--out DIR saves a page and the histories.")


def chosen_structure(
    field: "WaveField",
    period: float,
    file: Path | None,
    diameter: float | None,
    place: tuple[float, float],
    **sizes: float,
) -> "Structure":
    """The structure in `file` with its origin at `place`, or else a pile of `diameter` there."""
    from crestline.files.read.structures import read_structure
    from crestline.loads.structure import pile

    if file is not None and diameter is None:
        return read_structure(file, **sizes).moved(*place)
    if file is None and diameter is not None:
        return pile(field, period, diameter, place, **sizes)
    raise InputError("Give either --structure FILE, or --diameter D for a pile.")


def print_answer(summary: dict[str, Any]) -> None:
    """The crest and the largest loads, then the coefficients behind them."""
    terminal.say(load_tables.lead_line(summary))
    terminal.say(load_tables.coefficients_line(summary))


def print_details(summary: dict[str, Any]) -> None:
    """The largest loads by each method, and what they refer to."""
    terminal.say("")
    terminal.print_table(load_tables.largest_table(summary))
    terminal.say(f"{load_tables.foot_line(summary)} {load_tables.check_line(summary)}".strip())
    if (buried := summary["buried_m"]) > 1e-3:
        terminal.say(f"The structure goes {buried:.3g} m under the bed, where it takes no load.")


def _coverage_line(first: float, last: float, run: tuple[float, float]) -> str:
    if run[1] - run[0] - (last - first) <= 0.01 * (run[1] - run[0]):
        return f"These loads cover the whole run, from {first:.4g} to {last:.4g} s."
    return (
        f"These loads cover only {first:.4g} to {last:.4g} s of a run from {run[0]:.4g} to "
        f"{run[1]:.4g} s."
    )


def _place(text: str) -> tuple[float, float]:
    try:
        x, y = map(float, text.split(",") if "," in text else (text, "0"))
        if math.isfinite(x + y):
            return x, y
    except ValueError:
        pass
    raise InputError(f"--at {text}: give the place as X,Y in metres, such as 12.5,0.")
