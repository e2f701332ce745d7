"""crestline analyse: the waves in a measured record."""

from pathlib import Path
from typing import Annotated, cast

from typer import Argument, Option

from crestline.cli import terminal
from crestline.parallel.launcher import launched_rank


def analyse(
    file: Annotated[Path, Argument(help="A table, or a netCDF, HDF5, MATLAB or buoy file.")],
    dt: Annotated[float | None, Option(help="Time step in s, if the file has none.")] = None,
    column: Annotated[str | None, Option(help="The elevation's name, or number from 1.")] = None,
    unit: Annotated[str | None, Option(help="Its unit: m, cm, mm, ft or in.")] = None,
    flip: Annotated[bool, Option("--flip", help="The record is positive downwards.")] = False,
    depth: Annotated[float | None, Option(help="Water depth in m, for the models.")] = None,
    crossing: Annotated[str, Option(help="Cut waves at up or down crossings.")] = "up",
    despike: Annotated[bool, Option(help="Leave out spikes and false excursions.")] = True,
    trim: Annotated[bool, Option(help="Leave out still water at the start and the end.")] = True,
    start: Annotated[
        str | None, Option("--from", help="Where to start: in s, or a date and time.")
    ] = None,
    end: Annotated[str | None, Option("--to", help="Where to end, likewise.")] = None,
    sheet: Annotated[str | None, Option(help="A workbook's sheet: name, or number from 1.")] = None,
    at: Annotated[str | None, Option(help="The place to take from a grid, as LAT,LON.")] = None,
    out: Annotated[
        Path | None, Option(help="Folder for the results; by default a new one.")
    ] = None,
    report: Annotated[bool, Option(help="Write the page, the summary and the waves.")] = True,
    json: terminal.JsonFlag = False,
) -> None:
    """Screen a measured record, find its waves, and compare them with the distributions."""
    from crestline.api import analysing
    from crestline.files.writing import new_folder
    from crestline.report.record import fault_table, result_table, rogue_table
    from crestline.stats.records.crossings import Crossing

    if launched_rank() > 0:
        return
    summary = analysing.analyse(
        file,
        (out or new_folder(file, "analysis")) if report else None,
        dt=dt,
        column=column,
        unit=unit,
        flip=flip,
        depth=depth,
        crossing=cast(Crossing, crossing),
        despike=despike,
        trim=trim,
        start=start,
        end=end,
        sheet=sheet,
        at=at,
    ).summary
    terminal.note(
        f"Read column {summary['column']} in {summary['unit']}: {summary['samples']:,} samples, "
        f"{summary['dt_s']:.5g} s apart."
    )
    for note in summary["notes"]:
        terminal.note(note)
    if json:
        terminal.print_json(summary)
    else:
        for table in (result_table(summary), fault_table(summary), rogue_table(summary, most=10)):
            if table.rows:
                terminal.print_table(*table)
                terminal.say("")
    if report:
        terminal.note(f"Report: {summary['report']}")
