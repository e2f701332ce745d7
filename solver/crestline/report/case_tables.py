"""What a job's summary says: its counts, its table of groups, and its warnings."""

from collections import Counter
from collections.abc import Sequence
from typing import Any

from crestline.report.catalogue import Entry
from crestline.report.page import Badge, Caution, Table, Tone

Row = dict[str, Any]

_TONES: dict[str, Tone] = {"completed": "good", "breaking": "notable"}
_MOST_CAUTIONS = 5
_RESULTS = {
    "x (m)": "crest_x_m",
    "y (m)": "crest_y_m",
    "t (s)": "crest_t_s",
    "Slope": "max_slope",
    "Energy drift": "energy_drift",
    "CPU (s)": "cpu_s",
}


def _status(row: Row) -> Badge:
    return Badge(row["status"], _TONES.get(row["status"], "bad"))


def overview(rows: Sequence[Row]) -> str:
    if not rows:
        return "No case has a result yet."
    kinds = Counter(row["kind"] for row in rows)
    statuses = Counter(row["status"] for row in rows)
    return (
        " and ".join(f"{count} {kind}{'s' * (count > 1)}" for kind, count in kinds.items())
        + f": {', '.join(f'{count} {status}' for status, count in statuses.most_common())}. "
        + f"The computation took {sum(row['cpu_s'] for row in rows):,.1f} CPU seconds. "
        + "Every plot is also in the folder figures, as PDF and PNG."
    )


def _rounded(value: float | None) -> float | None:
    return None if value is None else float(f"{value:.3g}")


def case_table(rows: Sequence[Row], entries: Sequence[Entry]) -> Table:
    """Every case, without the columns that are empty or zero throughout."""
    focused = {entry.name: entry for entry in entries if entry.is_focused}
    header = ["Case", "Model", "Status", "Periods (s)", "s", "A (m)", "Crest (m)", "Crest / A"]
    header += _RESULTS
    table = []
    for row in rows:
        periods = spread = amplitude = gain = None
        if entry := focused.get(row["name"]):
            band = entry.case["period_range"]
            periods = "{:g}\N{EN DASH}{:g}".format(*band) if band else f"Tp {entry.case['tp']:g}"
            spread, amplitude, gain = entry.spread, entry.amplitude, entry.crest / entry.amplitude
        inputs = [row["name"], row["model"], _status(row), periods, spread, amplitude]
        results = [_rounded(row.get(key)) for key in _RESULTS.values()]
        table.append([*inputs, row.get("crest_m"), gain, *results])
    used = [n for n in range(len(header)) if any(line[n] not in (None, 0) for line in table)]
    caption = "Click a heading to sort."
    if entries:
        caption += (
            " s is the spread and A the linear amplitude sum. The place and time are the highest "
            "crest's, and the slope is the steepest of the run."
        )
    return Table([header[n] for n in used], [[line[n] for n in used] for line in table], caption)


def notices(rows: Sequence[Row]) -> list[Caution | Table]:
    """Every message and warning, those of unfinished cases first. Many of them make a table."""
    found = []
    for row in sorted(rows, key=lambda row: row["status"] in _TONES):
        stopped = "It was interrupted. Run the job again to resume it."
        message = row.get("message") or (stopped if row["status"] == "interrupted" else "")
        found += [(row, text) for text in (message, *(row.get("warnings") or ())) if text]
    if len(found) <= _MOST_CAUTIONS:
        return [Caution(f"{row['name']}: {text}") for row, text in found]
    lines = [[row["name"], _status(row), text] for row, text in found]
    return [Table(["Case", "Status", "Message or warning"], lines)]
