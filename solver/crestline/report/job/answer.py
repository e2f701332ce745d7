"""What a job's page and the terminal open with: the answer, and the warnings that bear on it.

The terminal uses this module, so it does not load the plotting library.
"""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass, field
from pathlib import Path
from typing import NamedTuple

from crestline.cases.kinds import FINISHED
from crestline.files.results.store import open_dataset, read_json
from crestline.report import load_tables as tables
from crestline.report.load_tables import falls_short, shortfall
from crestline.report.page import Row, Table
from crestline.report.tables import Summary
from crestline.units import Measure, quantity

# A job of more cases than this is answered by tables, and not by a sentence for each.
_MOST_IN_WORDS = 4
# Results store their warnings as plain text, so these are recognised by their opening words.
# A test holds the words to those in the source. The first kind concerns gauges or profiles.
_NOT_ABOUT_LOADS = (
    "A profile's crest",
    "The profiles are left out",
    "The flow at t =",
    "The gauge",
    "Gauge ",
    "The record of gauge",
    "The waves at gauge",
)
_MISSED_CREST = "The waves did not reach the crest"


class Notice(NamedTuple):
    """A case's message, or one of its warnings."""

    row: Row
    text: str


@dataclass
class Answer:
    """A job's answer, in the order in which it is shown."""

    shortfalls: list[str] = field(default_factory=list)  # what was asked for and is not there
    lines: list[str] = field(default_factory=list)
    table: Table | None = None
    method: list[str] = field(default_factory=list)
    warnings: list[Notice] = field(default_factory=list)
    asides: list[Notice] = field(default_factory=list)  # warnings that do not bear on the answer
    unloaded: list[str] = field(default_factory=list)  # finished cases that lack some loads


def job_answer(folder: Path, rows: Sequence[Row]) -> Answer:
    """The answer of a job, from its summary's `rows` and the loads stored in `folder`."""
    answer, loaded = Answer(), []
    for row in sorted(rows, key=lambda row: row["status"] in FINISHED):
        asked, loads = _stored_loads(folder, row)
        for notice in _notices(row):
            is_aside = loads and notice.text.startswith(_NOT_ABOUT_LOADS)
            (answer.asides if is_aside else answer.warnings).append(notice)
        if row["status"] not in FINISHED:
            continue
        if falls_short(row):
            text = _missed_crest_message(row) or shortfall(row)
            if loads and "design" not in text:
                text += " The loads of this lower wave are not the design's."
            answer.shortfalls.append(f"{row['name']}: {text}")
        if len(loads) < len(asked) or row.get("loads_error"):
            lost = [name for name in asked if all(name != each["structure"] for each in loads)]
            text = row.get("loads_error") or f"The loads on {' and '.join(lost)} are missing."
            answer.shortfalls.append(f"{row['name']}: {text}")
            answer.unloaded.append(row["name"])
        loaded += [(row, each) for each in loads]
        if len(rows) <= _MOST_IN_WORDS:
            answer.lines.append(f"{row['name']}: {_crest_line(row)}")
            shown = (each for each in loads if each.get("target_wave") or not falls_short(row))
            answer.lines += map(tables.lead_line, shown)
    if len(rows) > _MOST_IN_WORDS:
        answer.lines += _governing_lines(loaded)
    is_compared = any(falls_short(row) or tables.steady_waves(each) for row, each in loaded)
    if loaded and (is_compared or len(rows) > _MOST_IN_WORDS):
        answer.table = _load_table(loaded, len(rows) > 1)
    answer.method = _method(loaded)
    return answer


def _stored_loads(folder: Path, row: Row) -> tuple[list[str], list[Summary]]:
    """The names of the structures that a case was given, and the loads that it stored."""
    if row["status"] in FINISHED:
        # The page names a damaged result when it comes to draw it.
        with suppress(Exception), open_dataset(folder / f"{row['name']}.h5") as file:
            asked = [Path(path).name for path in read_json(file, "case").get("structure") or ()]
            return asked, read_json(file, "loads") if "loads" in file.attrs else []
    return [], []


def _missed_crest_message(row: Row) -> str:
    """A finished case's message, if that is about a crest that it did not reach."""
    is_told = row["status"] in FINISHED and falls_short(row) and row.get("missed_crest_m")
    return row.get("message", "") if is_told else ""


def without_false_crest(row: Row) -> Row:
    """The `row` without its crest if the case failed, since that crest is no result."""
    is_failed = row["status"] == "failed"
    return {key: v for key, v in row.items() if not (is_failed and key.startswith("crest_"))}


def _notices(row: Row) -> list[Notice]:
    """A case's message and warnings."""
    stopped = "It was interrupted. Run the job again to resume it."
    message = row.get("message") or (stopped if row["status"] == "interrupted" else "")
    # A missed crest and missing loads are told before the answer, and nothing is told twice.
    texts = [
        text
        for text in row.get("warnings") or ()
        if text not in f"{message} {row.get('loads_error') or ''}"
        and not (falls_short(row) and text.startswith(_MISSED_CREST))
    ]
    return [
        Notice(row, text)
        for text in ("" if _missed_crest_message(row) else message, *texts)
        if text
    ]


def _crest_line(row: Row) -> str:
    def length(key: str) -> str:
        return quantity(row[key], "m")

    if row.get("crest_m") is None:
        return "It ended before it had a crest to give."
    text = f"The highest crest is {length('crest_m')}"
    if row.get("target_crest_m") and row.get("focus_crest_m") and not falls_short(row):
        text = f"The crest at the focus is {length('focus_crest_m')}"
        return f"{text}, for a target of {length('target_crest_m')}."
    if row.get("highest_crest_m"):
        text = f"The group's crest is {length('crest_m')}"
        return f"{text}, and the highest anywhere in its random sea is {length('highest_crest_m')}."
    if row.get("match_runs"):
        misfit, crest = row["match_misfit"], row["match_crest_error"]
        return f"The record is repeated to {misfit:.1%} of its rms, and its crest to {crest:+.1%}."
    if row.get("correlation") is not None:
        return f"{text}. The least correlation with a measured gauge is {row['correlation']:.3f}."
    if row.get("hmax_m") and row.get("waves"):
        return f"{text} and the highest wave {length('hmax_m')}, in {row['waves']:,} waves."
    if row.get("limit_m"):
        return f"{text}, at the breaking limit: an amplitude sum of {length('limit_m')}."
    return f"{text}."


def _governing_lines(loaded: Sequence[tuple[Row, Summary]]) -> Iterator[str]:
    """Each structure's largest loads over all cases, with a steady wave for a missed target."""
    by_structure = defaultdict(list)
    for row, loads in loaded:
        if wave := loads.get("target_wave"):
            by_structure[loads["structure"]].append((f"the steady wave of {row['name']}", wave))
        elif not falls_short(row):
            by_structure[loads["structure"]].append((row["name"], loads))
    for structure, cases in by_structure.items():
        pushed, shear = max(cases, key=lambda case: case[1]["base_shear_n"])
        turned, moment = max(cases, key=lambda case: case[1]["overturning_moment_nm"])
        yield (
            f"{structure}: the largest base shear is {quantity(shear['base_shear_n'], 'N')}, in "
            f"{pushed}, and the largest overturning moment is "
            f"{quantity(moment['overturning_moment_nm'], 'N m')}, in {turned}."
        )


def _load_table(loaded: Sequence[tuple[Row, Summary]], names_cases: bool) -> Table:
    lines = []
    for row, loads in loaded:
        own, steady = loads | {"crest_m": loads["crest_at_structure_m"]}, tables.steady_waves(loads)
        if falls_short(row):
            waves = steady | {"The lower wave that was run: not the design's": own}
        else:
            waves = {"This wave": own} | steady
        lines += [
            [
                *[row["name"]] * names_cases,
                loads["structure"],
                name,
                Measure(wave["crest_m"], "m"),
                Measure(wave["base_shear_n"], "N"),
                Measure(wave["overturning_moment_nm"], "N m"),
            ]
            for name, wave in waves.items()
        ]
    header = ["Structure", "Wave", "Crest", "Base shear", "Overturning moment"]
    return Table(["Case"] * names_cases + header, lines)


def _method(loaded: Sequence[tuple[Row, Summary]]) -> list[str]:
    """The coefficients and the standards' check, each said once with what it applies to."""
    users = defaultdict(list)
    for row, loads in loaded:
        users[tables.coefficients_line(loads)].append((row["name"], loads["structure"]))
    lines = []
    for text, own in users.items():
        cases, structures = (list(dict.fromkeys(names)) for names in zip(*own, strict=True))
        is_everywhere = len(own) == sum(loads["structure"] in structures for _, loads in loaded)
        where = "" if is_everywhere else f", in {', '.join(cases)}"
        lines.append(f"{' and '.join(structures)}{where}: {text}")
    checks = dict.fromkeys(tables.check_line(loads) for _, loads in loaded)
    return [*lines, *filter(None, checks)]
