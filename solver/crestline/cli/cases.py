"""Showing a job's cases: the plan, their progress and their results."""

import os
import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager

from crestline.campaign.driver import Progress
from crestline.campaign.folder import Folder
from crestline.campaign.job import Job, slowness
from crestline.campaign.summary import Row
from crestline.cases.kinds import FINISHED
from crestline.cli import terminal
from crestline.report.job.answer import job_answer, without_false_crest
from crestline.report.page import Table
from crestline.units import Measure

_COLUMNS = {
    "name": "case",
    "model": "model",
    "status": "status",
    "fraction": "done",
    "limit_m": "limit",
    "crest_m": "crest",
    "crest_x_m": "x (m)",
    "crest_t_s": "t (s)",
    "max_slope": "slope",
    "waves": "waves",
    "hmax_m": "Hmax",
    "cpu_s": "CPU (s)",
}


def show_plan(job: Job, folder: Folder, as_json: bool) -> None:
    """List the cases, with the CPU time and the memory that each is forecast to take here."""
    rows: list[Row] = []
    here = slowness()
    for case in job.cases:
        stored = folder.stored_row(case.name, job.fingerprints[case.name])
        cost = job.costs[case.name]
        status = stored["status"] if stored and stored["status"] in FINISHED else "pending"
        rows.append(
            {"name": case.name, "kind": case.kind, "model": case.model, "status": status}
            | {
                "estimated_cpu_s": round(here * cost.seconds, 1),
                "estimated_memory_mb": round(cost.bytes / 1e6, 1),
            }
        )
    if as_json:
        terminal.print_json({"cases": rows})
        return
    header = ["case", "kind", "model", "status", "CPU time (s)", "memory (MB)"]
    terminal.print_table(Table(header, [list(row.values()) for row in rows]))
    left = [row["estimated_cpu_s"] for row in rows if row["status"] == "pending"]
    terminal.say(
        f"{len(left)} of {len(rows)} cases to run: an estimated {sum(left):,.0f} CPU seconds."
    )


def show_results(folder: Folder, rows: list[Row], as_json: bool = False) -> list[str]:
    """Show the answer, its warnings and the cases. Return the cases whose loads are missing."""
    answer = job_answer(folder.path, rows)
    shown = [without_false_crest(row) for row in rows]
    leads = bool(answer.lines or answer.table)
    for text in answer.shortfalls:
        (terminal.warn if as_json else terminal.say)(text)
    if as_json:
        terminal.print_json({"cases": rows})
    elif leads:
        terminal.say("\n".join(answer.lines))
        if answer.table:
            terminal.say("")
            terminal.print_table(answer.table)
        if answer.method:
            terminal.say("\n".join(["", *answer.method]))
    else:
        _show_rows(shown)
    for row, text in answer.warnings:
        if row["status"] in FINISHED:
            terminal.warn(f"{row['name']}: {text}")
        elif row["status"] == "failed":
            terminal.note(f"{row['name']} failed: {text}", "red")
    if answer.asides:
        terminal.note(f"summary.json has {len(answer.asides)} more, on output other than loads.")
    if leads and not as_json:
        terminal.say("")
        _show_rows(shown)
    return answer.unloaded


def _show_rows(rows: list[Row]) -> None:
    def cell(row: Row, key: str) -> object:
        is_height = key in ("limit_m", "crest_m", "hmax_m") and row.get(key) is not None
        return Measure(row[key], "m", 4) if is_height else row.get(key)

    keys = [key for key in _COLUMNS if any(key in row for row in rows)]
    cells = [[cell(row, key) for key in keys] for row in rows]
    terminal.print_table(Table([_COLUMNS[key] for key in keys], cells))


class _TerminalProgress(Progress):
    def __init__(self, progress: Callable[[float], None]) -> None:
        self._progress = progress

    def advance(self, fraction: float) -> None:
        self._progress(fraction)

    def note(self, text: str) -> None:
        terminal.note_from_any_rank(text)

    def warn(self, text: str) -> None:
        self.note(f"Warning: {text}")

    def finished(self, row: Row) -> None:
        """Note a case's status. Its warnings are shown later, after the job's answer."""
        cause = "" if row["status"] in FINISHED else row.get("message", "")
        self.note(f"{row['name']}: {row['status']}. {cause}".strip())


@contextmanager
def showing_progress(title: str, keep_stdout_clean: bool) -> Iterator[Progress]:
    """A progress bar and notes. PETSc's monitors can be turned away from standard output."""
    stdout = os.dup(1)
    if keep_stdout_clean:
        os.dup2(2, 1)
    try:
        with terminal.progress_bar(title) as progress:
            yield _TerminalProgress(progress)
    finally:
        sys.stdout.flush()
        os.dup2(stdout, 1)
        os.close(stdout)
