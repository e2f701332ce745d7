"""Reading a table as people save it: text in any dialect, or an Excel workbook."""

import csv
import io
import re
from collections import Counter
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from itertools import zip_longest
from pathlib import Path
from typing import Any, Self

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from crestline.arrays import BoolArray, FloatArray, IntArray
from crestline.errors import InputError
from crestline.files.read.cells import (
    COMMENT,
    LENGTH_UNITS,
    SPACES,
    Layout,
    after_coordinates,
    find_layout,
    first_row,
    has_thousands,
    headings,
    kind_of,
    name_key,
    split_label,
    tecplot_names,
    tidy,
    to_number,
)
from crestline.files.read.text import is_workbook, read_bytes, table_text

_ROWS_AT_ONCE = 250_000

ROW_LIMIT = 30_000_000

_LONGEST_LINE = 100_000


@dataclass(frozen=True, eq=False)
class Column:
    """One column. `label` is its heading as typed, or "" if it has none; `name` omits the unit."""

    position: int  # from 1
    label: str
    name: str
    unit: str
    values: NDArray[Any]  # floats with NaN for no number; or else text, dates or None
    attributes: dict[str, Any] = field(default_factory=dict)  # from netCDF or HDF5
    level: int | None = None  # from 1, where a netCDF variable is split into several columns

    @property
    def key(self) -> str:
        """The name in lower case, with only its letters and digits."""
        return name_key(self.name)

    @property
    def is_numeric(self) -> bool:
        return self.values.dtype.kind == "f"

    @property
    def numbers(self) -> FloatArray:
        """The values as floats, with NaN wherever a cell holds no finite number."""
        return self.values if self.is_numeric else to_numbers(pd.Series(self.values), ".")[0]

    def matches(self, pattern: str) -> bool:
        """Whether a regular expression matches all of `key`, or of a CF standard name."""
        keys = (self.key, name_key(str(self.attributes.get("standard_name", ""))))
        return any(key and re.fullmatch(pattern, key) for key in keys)

    def __str__(self) -> str:
        return f'"{self.label}"' if self.label else f"column {self.position}"


@dataclass(frozen=True, eq=False)
class Table:
    """Columns of equal length. The `notes` list the cells and lines that could not be read."""

    path: Path
    columns: list[Column]
    lines: IntArray  # each row's line in the file, from 1
    preamble: list[str] = field(default_factory=list)  # the lines above the first row
    notes: list[str] = field(default_factory=list)
    is_placed: bool = False  # whether a station or a grid's point has already been chosen

    @classmethod
    def of(cls, path: Path, named: Mapping[str, tuple[str, NDArray[Any]]], **more: Any) -> Self:
        """A table of columns that are given as {name: (unit, values)}."""
        columns = [Column(n, name, name, *named[name]) for n, name in enumerate(named, 1)]
        return cls(path, columns, np.arange(len(columns[0].values)) + 1, **more)

    def __len__(self) -> int:
        return len(self.lines)

    @property
    def has_header(self) -> bool:
        return any(column.label for column in self.columns)

    def find(self, *patterns: str) -> Column | None:
        """The first column that matches a regular expression; they are tried in order."""
        return next((c for pattern in patterns for c in self.columns if c.matches(pattern)), None)

    def pick(self, choice: str | int, flag: str = "--column") -> Column:
        """The column that a user names, or numbers from 1."""
        text = str(choice).strip()
        for fits in (
            lambda column: column.label == text,
            lambda column: name_key(text) in {column.key, name_key(column.label)} - {""},
            lambda column: str(column.position) == text,
        ):
            if column := next(filter(fits, self.columns), None):
                return column
        raise InputError(
            f'{self.path}: has no column "{choice}". Give {flag} one of: {self.listing()}.'
        )

    def metres_per_unit(self, column: Column, unit: str | None, way_out: str) -> float:
        """The size [m] of a column's unit, or of the `unit` that overrides it. No unit means m."""
        unit = (unit or column.unit).strip().lower() or "m"
        if unit not in LENGTH_UNITS:
            raise InputError(
                f'{self.path}: {column} is in "{unit}", which is not a length. {way_out}'
            )
        return LENGTH_UNITS[unit]

    def listing(self) -> str:
        """The columns by number and label, for a message."""
        shown = [f"{c.position} ({c.label})" if c.label else str(c.position) for c in self.columns]
        return ", ".join(shown[:40]) + (", ..." if len(shown) > 40 else "")


def read_table(path: Path | str, sheet: str | int | None = None) -> Table:
    """The table in a text file or workbook, without its titles, comments and footers."""
    return parse_table(read_bytes(path), Path(path), sheet)


def parse_table(content: bytes, path: Path, sheet: str | int | None = None) -> Table:
    """The table in the unpacked `content` of the file at `path`."""
    if sheet is not None and not is_workbook(content):
        raise InputError(f"{path}: is not a workbook, so it has no sheets. Remove --sheet.")
    text, remarks = table_text(content, path, sheet)
    if not re.search(rb"\S", text):
        raise InputError(f"{path}: is empty. Check that it was saved or downloaded in full.")
    if text.count(b"\n") > ROW_LIMIT:
        raise InputError(f"{path}: has more than the limit of {ROW_LIMIT:,} rows. Split it.")
    raw_head = text[:2_000_000].split(b"\n", 3000)[:3000]
    if max(map(len, raw_head)) > _LONGEST_LINE:
        raise InputError(f"{path}: has very long lines. Save it with one row of the table a line.")
    head = [line.decode(errors="replace") for line in raw_head]
    layout = find_layout(head, _sample_lines(text, head))
    start = first_row(head, layout) if layout else None
    if layout is None or start is None:
        opening = " ".join(head[:5]).strip()[:60]
        raise InputError(
            f"{path}: holds no rows of numbers; it starts with {opening!r}. "
            "Give a table with one row a line."
        )
    names = tecplot_names(head[:start], path)
    labels = [(name, "") for name in names] or headings(head[:start], layout)
    if skipped := sum(map(layout.is_row, head[:start])):
        remarks.append(
            f"The table starts at line {start + 1}, below {skipped} other lines of numbers."
        )
    start = after_coordinates(head, start, layout, [label for label, _ in labels])
    layout = replace(layout, kinds=layout.kinds + ["nothing"] * (len(labels) - len(layout.kinds)))
    begin = sum(len(line) + 1 for line in raw_head[:start])
    body = memoryview(text)[begin : _end_of_rows(text, begin, layout)]
    values, typed_units, lines, notes = parse_rows(body, layout, start + 1, path)
    columns = []
    for n, (cells, heading) in enumerate(zip_longest(values, labels, fillvalue=("", ""))):
        name, unit = split_label(heading[0])
        if heading[0] or not pd.isna(cells).all():
            unit = unit or heading[1] or typed_units[n]
            columns.append(Column(n + 1, heading[0], name, unit, np.asarray(cells)))
    return Table(path, columns, lines, head[:start], remarks + notes)


def _sample_lines(text: bytes, head: list[str]) -> list[str]:
    """Lines from all through the file, so that no long preamble or outage misleads the layout."""
    if len(text) < 20_000:
        return head[:: 1 + len(head) // 300]
    starts = sorted({text.find(b"\n", len(text) * n // 200) + 1 for n in range(200)} - {0})
    lines = (text[start : start + _LONGEST_LINE].partition(b"\n")[0] for start in starts)
    return [line.decode(errors="replace") for line in lines]


def _end_of_rows(text: bytes, begin: int, layout: Layout) -> int:
    """The offset in `text` at which the rows of data end and any footer starts."""
    end = len(text)
    for _ in range(1000):
        start = max(text.rfind(b"\n", begin, end), begin)
        if start == begin or layout.is_row(
            text[start:end][:_LONGEST_LINE].decode(errors="replace").lstrip("\n")
        ):
            break
        end = start
    return end


def parse_rows(
    body: memoryview, layout: Layout, first_line: int, path: Path
) -> tuple[list[NDArray[Any]], list[str], IntArray, list[str]]:
    """Each column's values, the unit typed in its cells, each row's line number, and notes."""
    width = len(layout.kinds)
    # One column more than expected catches lines that have run together.
    header = layout.separator.join(map(str, range(width + 1))).encode() + b"\n"
    rows = _Rows(layout, path)
    try:
        for chunk in pd.read_csv(
            io.BytesIO(header + body),
            sep=r"\s+" if layout.separator == SPACES else layout.separator,
            decimal=layout.decimal,
            usecols=range(width + 1),
            index_col=False,
            dtype={str(n): object for n, k in enumerate(layout.kinds) if k in ("moment", "word")},
            quoting=csv.QUOTE_MINIMAL if re.search(b'"', body) else csv.QUOTE_NONE,
            skipinitialspace=True,
            skip_blank_lines=False,
            keep_default_na=False,
            na_values=[""],
            low_memory=False,
            chunksize=_ROWS_AT_ONCE,
        ):
            rows.add(chunk.set_axis(chunk.index + first_line))
    except pd.errors.ParserError as error:
        raise InputError(
            f"{path}: the rows cannot be told apart ({str(error).strip()}). "
            "Look for a quotation mark that is never closed."
        ) from None
    values = [np.concatenate(parts) for parts in rows.parts]
    return values, rows.units, np.concatenate(rows.lines), rows.notes()


class _Rows:
    """Gathers chunks of rows, and keeps count of what could not be read."""

    def __init__(self, layout: Layout, path: Path) -> None:
        self.layout, self.path = layout, path
        self.parts: list[list[NDArray[Any]]] = [[] for _ in layout.kinds]
        self.units = [""] * len(layout.kinds)
        self.lines: list[IntArray] = []
        self._faults: Counter[str] = Counter()
        self._first: dict[str, str] = {}

    def add(self, chunk: pd.DataFrame) -> None:
        chunk = chunk[~self._is_filler(chunk)]
        damaged = self._is_damaged(chunk)
        if damaged.any():
            fault = "lines with too many or too few fields"
            self._count(fault, damaged.sum(), f"line {chunk.index[damaged][0]}")
        self.lines.append(chunk.index.to_numpy())
        for n, kind in enumerate(self.layout.kinds):
            cells = chunk.iloc[:, n]
            if kind in ("moment", "word") or (kind == "nothing" and _is_text(cells)):
                self.parts[n].append(cells.mask(damaged).to_numpy(object, na_value=None))
                continue
            numbers, units, words = to_numbers(cells, self.layout.decimal)
            self.parts[n].append(np.where(damaged, np.nan, numbers))
            if len(units := units | {self.units[n]} - {""}) > 1:
                raise InputError(
                    f"{self.path}: column {n + 1} mixes the units {', '.join(sorted(units))}. "
                    "Use one unit, and put it in the heading."
                )
            self.units[n] = next(iter(units), "")
            if len(words):
                example = f"line {words.index[0]}, {words.iloc[0][:30]!r}"
                self._count(f"cells of column {n + 1} that are not numbers", len(words), example)

    def _is_filler(self, chunk: pd.DataFrame) -> BoolArray:
        """Which rows are blank lines, comments or repeats of the heading."""
        filler = chunk.isna().all(axis=1).to_numpy(copy=True)
        if len(self.layout.kinds) == 1:  # A run of empty cells is a gap in the only column.
            filler &= ~(np.r_[False, filler[:-1]] | np.r_[filler[1:], False])
        numeric = [n for n, kind in enumerate(self.layout.kinds) if kind == "number"]
        texts = [n for n in numeric if chunk.iloc[:, n].dtype.kind not in "fiu"]
        if (first := chunk.iloc[:, 0]).dtype.kind not in "fiu":
            filler |= first.astype(str).str.match(COMMENT.pattern).to_numpy(bool, na_value=False)
        if len(texts) == len(numeric) > 1:
            words = [to_numbers(chunk.iloc[:, n], ".")[2].index for n in texts[:2]]
            filler |= chunk.index.isin(words[0].intersection(words[1]))
        return filler

    def _is_damaged(self, chunk: pd.DataFrame) -> BoolArray:
        """Which rows have too many fields or, between spaces, too few."""
        damaged = np.isfinite(to_numbers(chunk.iloc[:, -1], self.layout.decimal)[0])
        if self.layout.separator == SPACES and self.layout.kinds[2:][-1:] == ["number"]:
            # Between spaces, a short row does not show which of its fields was lost.
            damaged |= chunk.iloc[:, -2].isna().to_numpy()
        return damaged

    def _count(self, fault: str, count: int, example: str) -> None:
        self._faults[fault] += count
        self._first.setdefault(fault, example)

    def notes(self) -> list[str]:
        return [
            f"Read as missing: {fault} ({count}; first at {self._first[fault]})."
            for fault, count in self._faults.items()
        ]


def _is_text(cells: pd.Series) -> bool:
    kinds = Counter(kind_of(tidy(str(cell))) for cell in cells.dropna().iloc[:100])
    return kinds["word"] + kinds["moment"] > kinds["number"]


def to_numbers(cells: pd.Series, decimal: str) -> tuple[FloatArray, set[str], pd.Series]:
    """The cells as finite numbers or NaN, the units typed in them, and the cells that are words."""
    if cells.dtype.kind in "fiu":
        numbers = cells.to_numpy(float)
        return np.where(np.isfinite(numbers), numbers, np.nan), set(), cells.iloc[:0]
    text = cells.astype(object).where(cells.notna(), "").astype(str)
    if decimal == "," and has_thousands(text, "."):
        text = text.str.replace(".", "")
    plain = text.str.replace(",", ".") if decimal == "," else text
    numbers = pd.to_numeric(plain, errors="coerce").to_numpy(float, na_value=np.nan, copy=True)
    odd = text[np.isnan(numbers)]
    read = {cell: to_number(cell, decimal) for cell in odd.unique()}
    numbers[np.isnan(numbers)] = [read[cell][0] for cell in odd]
    words = [c for c in read if np.isnan(read[c][0]) and kind_of(tidy(c)) != "nothing"]
    units = {unit for _, unit in read.values() if unit}
    return np.where(np.isfinite(numbers), numbers, np.nan), units, odd[odd.isin(words)]
