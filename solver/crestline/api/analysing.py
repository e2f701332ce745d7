"""A measured record, from its file to its statistics and its page."""

import math
import warnings
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from crestline.errors import CrestlineWarning, InputError
from crestline.files.read.containers import Source, name_of
from crestline.files.read.records import Record, check_depth, read_record, within
from crestline.files.writing import check_folder, to_json, write_text
from crestline.stats.longterm.sea_states import iso
from crestline.stats.records.crossings import Crossing
from crestline.stats.records.measured import REASONS, RecordAnalysis, analyse_record

_OUTPUTS = ("report.html", "analysis.json", "waves.csv")
_HIGHEST_SEA = 30.0  # m of Hm0; the highest measured is about 20


@dataclass(frozen=True, eq=False)
class Analysis:
    """`summary` is what `crestline analyse --json` prints; `statistics` holds the arrays."""

    summary: dict[str, Any]
    statistics: RecordAnalysis


def analyse(
    path: Source,
    out: Path | str | None = None,
    *,
    dt: float | None = None,
    column: str | int | None = None,
    unit: str | None = None,
    flip: bool = False,
    depth: float | None = None,
    crossing: Crossing = "up",
    despike: bool = True,
    trim: bool = True,
    start: float | str | None = None,
    end: float | str | None = None,
    sheet: str | int | None = None,
    at: str | tuple[float, float] | None = None,
) -> Analysis:
    """Read, screen and analyse a measured record of surface elevation.

    `path` is a file, or the record itself: an array of elevations with its `dt`, a pair (times,
    elevations), or a pandas or xarray object. The options are the flags of `crestline analyse`,
    with `start` and `end` for --from and --to. With a folder `out`, the page, the summary and a
    table of every wave are written there. Reasons for caution are raised as `CrestlineWarning`s.
    """
    check_depth(depth)
    if crossing not in ("up", "down"):
        raise InputError(f'--crossing is "{crossing}", but must be up or down.')
    if out is not None:
        check_folder(Path(out), _OUTPUTS, name_of(path))
    record = within(read_record(path, dt, column, unit, sheet, at), start, end)
    try:
        statistics = analyse_record(
            record.times,
            -record.elevation if flip else record.elevation,
            record.dt,
            {"fill": record.is_fill, "flagged": record.is_flagged},
            depth=depth or record.depth or math.inf,
            crossing=crossing,
            despike=despike,
            trim=trim,
        )
    except InputError as error:
        raise InputError(f"{record.path}: {error}") from None
    messages = [
        *_size_warnings(record, statistics),
        *_fault_warnings(statistics),
        *statistics.warnings(),
    ]
    summary = _summary(record, statistics, flip, messages)
    for message in messages:
        warnings.warn(message, CrestlineWarning, stacklevel=2)
    if out is not None:
        _write(Path(out), summary, statistics)
    return Analysis(summary, statistics)


def _size_warnings(record: Record, statistics: RecordAnalysis) -> list[str]:
    """A warning if the sea is impossibly high or steep, or an error if its unit was assumed."""
    has_waves = statistics.screened.period > 4 * statistics.dt
    sea = f"Hm0 is {statistics.hm0:.3g} m at a period near {statistics.screened.period:.2g} s"
    is_impossible = statistics.hm0 > _HIGHEST_SEA or (has_waves and statistics.steepness > 0.5)
    if is_impossible and not record.unit:
        raise InputError(
            f"{record.path}: states no unit, and in metres {sea}, which no sea can be. "
            "Give --unit cm, mm, ft or m, and check the time step (--dt)."
        )
    if statistics.hm0 > _HIGHEST_SEA or statistics.steepness > 0.15:
        return [f"{sea}, which is higher or steeper than any sea. Check --unit and --dt."]
    return []


def _fault_warnings(statistics: RecordAnalysis) -> list[str]:
    messages = [
        f"Left out as false: {fault['samples']} samples, up to {fault['largest_m']:.3g} m from the "
        f"mean level ({REASONS[fault['reason']]}). If they are real, use --no-despike."
        for fault in statistics.left_out
        if fault["reason"] in ("spike", "excursion")
    ]
    if statistics.screened.faults["clipped"].any():
        messages.append(
            "The sensor's range cuts off the largest waves, so the results are too low."
        )
    if (share := statistics.screened.bad[~statistics.screened.still].mean()) > 0.2:
        messages.append(f"{share:.0%} of the samples are bad; the largest wave may be among them.")
    return messages


def _summary(
    record: Record, statistics: RecordAnalysis, flip: bool, messages: list[str]
) -> dict[str, Any]:
    start = iso(math.floor(round(statistics.start, 6))) if record.is_calendar else None
    assumed = [] if record.unit else ["The file states no unit; metres were assumed (see --unit)."]
    return {
        "file": str(record.path),
        "column": record.column,
        "unit": record.unit or "m",
        "flipped": flip,
        "start": start,
        "samples": len(record.times),
        **statistics.figures(),
        "hm0_by_part_m": statistics.hm0_by_part.tolist(),
        "left_out": statistics.left_out,
        "rogue_waves": statistics.rogue_waves(),
        "models": {each.quantity: each.ranking() for each in statistics.comparisons},
        "notes": [*record.notes, *assumed, *statistics.notes],
        "warnings": messages,
    }


def _write(folder: Path, summary: dict[str, Any], statistics: RecordAnalysis) -> None:
    from crestline.report.record import write_record_page

    page, plain, table = (folder / name for name in _OUTPUTS)
    waves = statistics.waves
    starts = statistics.time_of(waves.start)
    rows = np.column_stack([starts, waves.period, waves.height, waves.crest, waves.trough])
    # One format for all the rows, since a long record has half a million waves.
    body = "%.10g,%.6g,%.6g,%.6g,%.6g\n" * len(rows) % tuple(rows.ravel().tolist())
    write_text(table, "start_s,period_s,height_m,crest_m,trough_m\n" + body)
    write_text(plain, to_json(summary) + "\n")
    write_record_page(page, summary, statistics)
    summary["report"] = str(page)
