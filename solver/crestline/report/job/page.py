"""The page of a job: the answer, its warnings, the table of cases, and a chapter for each kind."""

import warnings
from collections import Counter
from collections.abc import Sequence
from contextlib import suppress
from pathlib import Path

from threadpoolctl import threadpool_limits

from crestline.cases.case import Case
from crestline.cases.kinds import FINISHED, KINDS, Group, Sea, Tank
from crestline.errors import CrestlineWarning
from crestline.report.drawing import cause_of
from crestline.report.job.answer import Notice, job_answer, without_false_crest
from crestline.report.page import (
    Badge,
    Caution,
    Chapter,
    Lead,
    Omission,
    Progress,
    Result,
    Row,
    Section,
    Table,
    Tone,
    write_page,
)
from crestline.units import Measure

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


def write_job_page(
    folder: Path, title: str, rows: list[Row], pdf: bool = False, progress: Progress | None = None
) -> Path:
    """Write `folder`/report.html from the summary's `rows` and the results beside it."""
    page = folder / "report.html"
    # The figures' matrices are small, so more BLAS threads would only spin.
    with warnings.catch_warnings(), threadpool_limits(1):
        # The page prints Crestline's warnings itself, and its text has any name that a figure's
        # font cannot show.
        warnings.simplefilter("ignore", CrestlineWarning)
        warnings.filterwarnings("ignore", "Glyph .* missing from")
        sections = [section for section in _sections(folder, rows) if section.parts]
        write_page(page, title, sections, folder / "figures", pdf=pdf, progress=progress)
    return page


def _sections(folder: Path, rows: list[Row]) -> list[Section]:
    finished = [row for row in rows if row["status"] in FINISHED]
    chapters, omissions = [], [Omission(row["damage"]) for row in rows if "damage" in row]
    for kind, schema in KINDS.items():
        if own := [row for row in finished if row["kind"] == kind]:
            results = [Result(folder / f"{row['name']}.h5", row) for row in own]
            chapters += _chapters(schema, results, omissions)
    answer, cases = job_answer(folder, rows), [case_table(rows, chapters)] if rows else []
    first = Section("Answer", [*map(Caution, answer.shortfalls), *map(Lead, answer.lines)])
    first.parts += [answer.table] if answer.table else []
    first.parts += answer.method
    if not (answer.lines or answer.table):  # The table of cases is then all the answer there is.
        first.parts += cases
        cases = []
    return [
        first,
        Section("Warnings", [*notices(answer.warnings)]),
        Section("Left out of this page", [*omissions]),
        Section("Overview", [overview(rows), *(p for each in chapters for p in each.headline)]),
        Section("Cases", [*cases]),
        *(section for chapter in chapters for section in chapter.sections),
        Section("Notes on other output", [*notices(answer.asides)]),
    ]


def _chapter(kind: type[Case], results: Sequence[Result]) -> Chapter:
    """What a kind of case adds to the page. A user's own kind gives it by `Case.chapter`.

    Each built-in chapter is imported only for a job that has its kind, since imports are slow.
    """
    if own := kind.chapter(results):
        return own
    if issubclass(kind, Group):
        from crestline.report.group.chapter import group_chapter

        return group_chapter(results)
    if issubclass(kind, Sea):
        from crestline.report.sea import sea_chapter

        return sea_chapter(results)
    if issubclass(kind, Tank):
        from crestline.report.tank import tank_chapter

        return tank_chapter(results)
    return Chapter([])


def _chapters(kind: type[Case], results: list[Result], omissions: list[Omission]) -> list[Chapter]:
    """The chapter on those `results` that can be drawn. The others are added to `omissions`."""
    with suppress(Exception):
        return [_chapter(kind, results)]
    sound, alone = [], []
    for result in results:
        try:
            alone.append(_chapter(kind, [result]))
            sound.append(result)
        except Exception as error:
            text = (
                f"{result.row['name']}: its part of the page could not be made. {cause_of(error)} "
                f"If {result.path.name} is damaged, remove it and run the job again."
            )
            omissions.append(Omission(text))
    try:
        return [_chapter(kind, sound)] if len(sound) > 1 else alone
    except Exception as error:
        omissions.append(Omission(f"The {kind.kind}s could not be compared. {cause_of(error)}"))
        return alone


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
        + "Every plot is also in the folder figures, as PNG; crestline report --pdf adds PDFs."
    )


def _rounded(value: float | None) -> float | None:
    return None if value is None else float(f"{value:.3g}")


def case_table(rows: Sequence[Row], chapters: Sequence[Chapter]) -> Table:
    """The table of all cases, without the columns that are empty or zero throughout."""
    added = {name: cells for chapter in chapters for name, cells in chapter.columns.items()}
    lines = [
        {"Case": row["name"], "Model": row["model"], "Status": _status(row)}
        | added.get(row["name"], {})
        | {"Crest": row.get("crest_m") and Measure(row["crest_m"], "m", 4)}
        | {heading: _rounded(row.get(key)) for heading, key in _RESULTS.items()}
        for row in map(without_false_crest, rows)
    ]
    headings = dict.fromkeys(key for line in sorted(lines, key=len, reverse=True) for key in line)
    used = [key for key in headings if any(line.get(key) not in (None, 0) for line in lines)]
    caption = " ".join(["Click a heading to sort.", *(c.caption for c in chapters if c.caption)])
    return Table(used, [[line.get(key) for key in used] for line in lines], caption)


def notices(found: Sequence[Notice]) -> list[Caution | Table]:
    """Messages and warnings as cautions, or as one table if there are many."""
    if len(found) <= _MOST_CAUTIONS:
        return [Caution(f"{row['name']}: {text}") for row, text in found]
    lines = [[row["name"], _status(row), text] for row, text in found]
    return [Table(["Case", "Status", "Message or warning"], lines)]
