"""What commands show: results on standard output; progress, notes and errors on standard error."""

import os
import sys
import threading
import time
import warnings
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from functools import partial
from typing import Any

from rich.console import Console
from rich.table import Table as RichTable

from crestline.files.writing import to_json
from crestline.parallel.launcher import launched_rank, launched_ranks
from crestline.report.page import Table
from crestline.units import cell_text

# The seconds of silence before progress is first shown, and between updates on a terminal or a log.
_PATIENCE, _ON_A_TERMINAL, _IN_A_LOG = 1.5, 0.5, 10.0
_TERMINAL = "CRESTLINE_TERMINAL"  # This variable tells ranks that their launcher has a terminal.
_WIPE = "\r\x1b[K"


class ProgressLine:
    """A line of progress on standard error, for any command that has been silent for a while.

    It shows the `label` of the work in hand, its `fraction` done if known, and the time taken.
    A terminal gets one line, which is wiped before anything else is printed.
    """

    def __init__(self, is_terminal: bool) -> None:
        self.label = "Working"
        self.fraction: float | None = None
        self._is_terminal, self._is_shown = is_terminal, False
        self._lock, self._silenced = threading.RLock(), 0
        self._start = time.monotonic()
        self._due = self._start + _PATIENCE

    @contextmanager
    def running(self) -> Iterator[None]:
        """Update the line from a thread, so that it shows for work that reports nothing too."""
        over = threading.Event()

        def refresh() -> None:
            while not over.wait(_ON_A_TERMINAL / 2):
                self.show(time.monotonic())

        threading.Thread(target=refresh, daemon=True).start()
        try:
            yield
        finally:
            over.set()
            with self.silenced():
                self._due = float("inf")

    @contextmanager
    def doing(self, label: str) -> Iterator[None]:
        earlier, self.label, self.fraction = self.label, label, None
        self._due = min(self._due, time.monotonic() + _PATIENCE)
        try:
            yield
        finally:
            self.label, self.fraction = earlier, None

    @contextmanager
    def silenced(self) -> Iterator[None]:
        """Hide the line while something else writes to the terminal."""
        with self._lock:
            self._silenced += 1
            if self._is_shown:
                self._write(_WIPE)
                self._is_shown = False
        try:
            yield
        finally:
            self._due = max(self._due, time.monotonic() + _PATIENCE)
            self._silenced -= 1

    def show(self, now: float) -> None:
        with self._lock:
            if self._silenced or now < self._due:
                return
            done = "" if self.fraction is None else f"{self.fraction:.0%}, "
            line = f"{self.label}: {done}{now - self._start:.0f} s"
            self._write(_WIPE + line if self._is_terminal else line + "\n")
            self._is_shown = self._is_terminal
            self._due = now + (_ON_A_TERMINAL if self._is_terminal else _IN_A_LOG)

    @staticmethod
    def _write(text: str) -> None:
        with suppress(OSError, ValueError):  # The reader has closed the stream.
            sys.stderr.write(text)
            sys.stderr.flush()


def _console(stderr: bool) -> Console:
    # Under a launcher, only the process that started it knows whether there is a terminal.
    is_terminal = (stderr and _TERMINAL in os.environ) if launched_ranks() > 1 else None
    # Markup is off so that users' text stays text. Only the first rank speaks.
    console = Console(
        stderr=stderr,
        markup=False,
        emoji=False,
        highlight=False,
        quiet=launched_rank() > 0,
        force_terminal=is_terminal,
    )
    if not console.is_terminal:
        console.width = 200
    return console


results = _console(stderr=False)
log = _console(stderr=True)
progress_line = ProgressLine(log.is_terminal)


def variables_for_ranks() -> dict[str, str]:
    """A launcher hides the terminal from its ranks; these tell them that there is one."""
    return {_TERMINAL: "1", "COLUMNS": str(log.width)} if log.is_terminal else {}


def say(text: str) -> None:
    with progress_line.silenced():
        results.print(text, soft_wrap=True)


def note(text: str, style: str | None = None) -> None:
    with progress_line.silenced():
        log.print(text, style=style, soft_wrap=True)


def note_from_any_rank(text: str) -> None:
    if launched_rank() == 0:
        note(text)
    else:
        over_the_bar = _WIPE if log.is_terminal else ""
        sys.stderr.write(f"{over_the_bar}{text}\n")
        sys.stderr.flush()


def warn(text: str) -> None:
    note(f"Warning: {text}", "yellow")


@contextmanager
def warnings_last() -> Iterator[None]:
    """Hold warnings back, so that they follow the answer that they bear on."""
    try:
        with warnings.catch_warnings(record=True) as held:
            yield
    finally:
        for each in held:
            warnings.showwarning(each.message, each.category, each.filename, each.lineno)


def print_json(value: Any) -> None:
    say(to_json(value))


def print_table(table: Table) -> None:
    shown = RichTable(title=table.caption or None, title_justify="left", box=None, pad_edge=False)
    for name in table.header:
        shown.add_column(name, overflow="fold")
    for row in table.rows:
        shown.add_row(*(cell_text(value, 5) for value in row))
    with progress_line.silenced():
        results.print(shown)


@contextmanager
def progress_bar(label: str, lasting: bool = True) -> Iterator[Callable[[float], None]]:
    """Yield a function that takes the fraction done.

    A terminal gets a bar for a `lasting` step. Short steps and log files get the `ProgressLine`.
    """
    if not (log.is_terminal and lasting):
        with progress_line.doing(label):
            yield partial(setattr, progress_line, "fraction")
        return
    from rich.progress import BarColumn, Progress, TaskProgressColumn, TextColumn, TimeElapsedColumn

    columns = TextColumn("{task.description}", markup=False), BarColumn(), TaskProgressColumn()
    with progress_line.silenced(), Progress(*columns, TimeElapsedColumn(), console=log) as bar:
        task = bar.add_task(label, total=1)
        yield lambda fraction: bar.update(task, completed=fraction)
