"""Reading a structure: a table with one tubular member a row."""

import re
from collections.abc import Iterator
from pathlib import Path

import numpy as np
import pandas as pd

from crestline.arrays import FloatArray
from crestline.errors import InputError
from crestline.files.read.cells import name_key
from crestline.files.read.tables import Column, Table, parse_table
from crestline.files.read.text import read_bytes, table_text
from crestline.loads.structure import CD, CM, MOST_MEMBERS, Structure

_ENDS = {"1": "1|a|i|start|from|begin|bottom|base", "2": "2|b|j|end|to|top"}
_NAMES = {
    **{f"{x}{n}": f"{x}({end})|({end}){x}" for n, end in _ENDS.items() for x in "xyz"},
    "diameter": "(outer|outside)?(diameter|diam|dia)|o?d",
    "cd": "cd|drag(coefficient)?",
    "cm": "cm|inertia(coefficient)?",
    "growth": "(marine)?growth(thickness)?|t?mg(thickness)?|marine",
}
_LENGTHS = (*list(_NAMES)[:7], "growth")
_LABELS = "name|label|id|member(name|id|no|number)?"
_NUMBER = re.compile(r"(?<![\w.])\d[\d.]*")
_LAYOUT = "Head the columns x1, y1, z1, x2, y2, z2, diameter, and if you wish cd, cm, growth, name."


def read_structure(
    path: Path | str, cd: float = CD, cm: float = CM, growth: float = 0.0
) -> Structure:
    """The members in a table or workbook. `cd`, `cm` and `growth` [m] fill what it leaves empty."""
    content = read_bytes(path)
    table = parse_table(content, Path(path))
    if len(table) > MOST_MEMBERS:
        raise InputError(f"{path}: has more than the limit of {MOST_MEMBERS:,} members.")
    columns = _columns(table)
    for note in table.notes:
        if any(f"column {column.position} " in note for column in columns.values()):
            raise InputError(f"{path}: not every member can be read. {note} Correct it.")
    values = _in_si(table, columns)
    for name, default in (("cd", cd), ("cm", cm), ("growth", growth)):
        values[name] = np.nan_to_num(values.get(name, np.full(len(table), np.nan)), nan=default)
    for name, numbers in values.items():
        for line in table.lines[np.isnan(numbers)]:
            raise InputError(
                f"{path}: line {line} has no number for {name}. Every member needs both ends and "
                "a diameter."
            )
    start, end = (np.column_stack([values[f"{x}{n}"] for x in "xyz"]) for n in _ENDS)
    sizes = {name: values[name] for name in ("diameter", "cd", "cm", "growth")}
    structure = Structure(start, end, **sizes, names=_labels(table), source=str(path))
    structure.doubts += _passed_over(content, table, [*columns.values(), table.find(_LABELS)])
    return structure


def _passed_over(content: bytes, table: Table, used: list[Column | None]) -> Iterator[str]:
    """Warnings of columns and lines that were not read, since a lost member lowers the loads."""
    if unused := [str(c) for c in table.columns if c.is_numeric and c not in used]:
        yield f"{table.path}: nothing was read from {', '.join(unused)}. {_LAYOUT}"
    text, remarks = table_text(content, table.path, None)
    yield from (f"{table.path}: {remark}" for remark in remarks)
    read = set(table.lines.tolist())
    for number, line in enumerate(text.decode(errors="replace").split("\n"), start=1):
        fewest = 2 if number > table.lines[0] else 7
        is_remark = line.lstrip().startswith("# ")
        if number not in read and not is_remark and len(_NUMBER.findall(line)) >= fewest:
            yield (
                f"{table.path}: line {number} was not read as a member: {line.strip()[:60]!r}. If "
                "it is one, complete it, or give it another name."
            )
            return


def _columns(table: Table) -> dict[str, Column]:
    if not table.has_header:
        if not 7 <= len(table.columns) <= len(_NAMES):
            raise InputError(f"{table.path}: has {len(table.columns)} unnamed columns. {_LAYOUT}")
        return dict(zip(_NAMES, table.columns, strict=False))
    found: dict[str, Column] = {}
    ends = str.maketrans("12", "01") if table.find("x0") else {}
    for name, pattern in _NAMES.items():
        wanted = pattern.translate(ends)
        # The whole label is tried too, since the m of c_m looks like a unit.
        matches = [
            c for c in table.columns if c.matches(wanted) or re.fullmatch(wanted, name_key(c.label))
        ]
        if len(matches) > 1:
            raise InputError(
                f"{table.path}: both {matches[0]} and {matches[1]} could be {name}. Keep one."
            )
        if matches:
            found[name] = matches[0]
    if lacking := [name for name in list(_NAMES)[:7] if name not in found]:
        raise InputError(
            f"{table.path}: has no column for {', '.join(lacking)}, among {table.listing()}. "
            f"{_LAYOUT}"
        )
    return found


def _in_si(table: Table, columns: dict[str, Column]) -> dict[str, FloatArray]:
    """The numbers of each column, with lengths in metres."""
    metres = {
        name: table.metres_per_unit(columns[name], None, "Use m, cm, mm, ft or in.")
        for name in _LENGTHS
        if name in columns
    }
    stated = {columns[name].unit for name in _LENGTHS[:6] if metres[name] != 1}
    bare = [name for name in metres if not columns[name].unit.strip()]
    if bare and stated:
        raise InputError(
            f"{table.path}: some coordinates are in {', '.join(sorted(stated))}, but "
            f"{columns[bare[0]]} states no unit. Give every length its unit in its heading."
        )
    return {name: column.numbers * metres.get(name, 1) for name, column in columns.items()}


def _labels(table: Table) -> list[str]:
    """Each member's name, or else its line."""
    column = table.find(_LABELS)
    cells = column.values if column else np.full(len(table), None)
    texts = (f"{cell:.15g}" if isinstance(cell, float) else str(cell) for cell in cells)
    return np.where(pd.isna(cells), [f"line {n}" for n in table.lines], list(texts)).tolist()
