"""Finding the table of one place's sea states in a file, whether of parameters or of spectra."""

import re
from dataclasses import replace
from itertools import product
from pathlib import Path

import numpy as np

from crestline.errors import InputError
from crestline.files.read.cells import kind_of, name_key, split_label, to_number
from crestline.files.read.containers import is_container, read_content
from crestline.files.read.datasets import MOST_COLUMNS, parse_tables, subject_of
from crestline.files.read.frost import is_json, parse_frost, widened
from crestline.files.read.layout import SPACES, split
from crestline.files.read.places import Selection
from crestline.files.read.sea_state_names import NAMES, find_periods, find_quantity
from crestline.files.read.spectral.formats import faults_of, read_spectra, text_format
from crestline.files.read.spectral.nortek import parse_nortek_parameters
from crestline.files.read.spectral.series import Spectra
from crestline.files.read.tables import Column, Table
from crestline.files.read.text import to_utf8
from crestline.files.read.workbooks import is_workbook, sheet_text

MOST_SEA_STATES = 2_000_000

_LARGEST_DIAGRAM = 500_000  # bytes
_BOUND = r"(\d+(?:[.,]\d+)?)"
_TOTAL = r"(?i)(grand )?(totals?|sum|all|cum\w*|mean|average|Σ)\b"


def series_table(path: Path, hs: str | None, wanted: Selection) -> Table:
    """The table that holds the column `hs`, or Hs.

    A file's own parameters are preferred to its spectra.
    """
    content = read_content(path)
    if diagram := _scatter_diagram(content, path, wanted):
        return diagram
    kind, table = text_format(content, path), None
    if kind == "Nortek" and b"$PNORW" in (text := to_utf8(content, path)):
        with faults_of(kind, path):
            table = parse_nortek_parameters(text.decode(), path)
    elif not kind or (kind == "Spotter" and not is_json(content)):
        table = _of_parameters(content, path, hs, wanted)
    has_all = table is not None and (hs or find_quantity(table, "hs")) and find_periods(table)
    if not has_all and (spectra := read_spectra(content, path, wanted)):
        return _of_spectra(spectra, path)
    assert table is not None
    if len(table) > MOST_SEA_STATES:
        raise InputError(f"{path}: has more than the limit of {MOST_SEA_STATES:,} rows. Split it.")
    return _with_sofars_tz(table) if kind == "Spotter" else table


def _of_parameters(content: bytes, path: Path, hs: str | None, wanted: Selection) -> Table:
    if is_json(content):
        return widened(parse_frost(content, path))
    subject = subject_of(hs, NAMES["hs"])
    tables = [
        widened(table) for table in parse_tables(content, path, subject, wanted, MOST_COLUMNS)
    ]
    chosen = (t for t in tables if any(hs in (c.label, c.name) for c in t.columns))
    return next(chosen, None) or next((t for t in tables if find_quantity(t, "hs")), tables[0])


def _scatter_diagram(content: bytes, path: Path, wanted: Selection) -> Table | None:
    """A matrix of counts by classes of Hs and a period, as a table with a row for each class."""
    if len(content) > _LARGEST_DIAGRAM or is_container(content) or is_json(content):
        return None
    is_sheet = is_workbook(content)
    text = sheet_text(content, path, wanted.sheet)[0] if is_sheet else to_utf8(content, path)
    lines = text.decode(errors="replace").split("\n")
    if len(lines) > 500 or max(map(len, lines)) > 10_000:
        return None
    for separator in (";", "\t", "|", ",", SPACES):
        rows = {n: split(line.strip("\r"), separator) for n, line in enumerate(lines, 1)}
        rows = {n: cells for n, cells in rows.items() if any(cells)}
        for n, heading in list(rows.items())[:20]:
            if kind_of(heading[0]) == "number":
                break  # The corner of a diagram is empty or names its axes.
            if len(across := _classes(dict(enumerate(heading[1:], 1)))) > 1:
                below = {m: cells for m, cells in rows.items() if m > n}
                if len(down := _classes({m: cells[0] for m, cells in below.items()})) > 1:
                    return _class_table(path, heading[0], down, across, below, lines[: n - 1])
    return None


def _classes(labels: dict[int, str]) -> dict[int, float]:
    """The middles of classes such as 2.5, 2-3, (2, 3] or >9, by their places; or none at all.

    Totals and a footer are passed over. The classes must rise or fall, and stay under 50.
    """
    middles, open_ends = {}, {}
    for place, label in labels.items():
        bare = re.sub(r"\s*[ms]$", "", label)
        if both := re.fullmatch(
            rf"[(\[]\s*{_BOUND}\s*[,;]\s*{_BOUND}\s*[)\]]|{_BOUND}\s*(?:-|to)\s*{_BOUND}", bare
        ):
            middles[place] = sum(float(b.replace(",", ".")) for b in both.groups() if b) / 2
        elif one := re.fullmatch(rf"([<>≤≥]?)=?\s*{_BOUND}(\+?)", bare):
            middles[place] = float(one[2].replace(",", "."))
            open_ends[place] = -1 if one[1] in ("<", "≤") else int(bool(one[1] or one[3]))
        elif label and not re.match(_TOTAL, label) and (not middles or label[0] in "0123456789(["):
            return {}
    steps = np.diff(list(middles.values()))
    if not len(steps) or max(middles.values()) > 50 or not (all(steps > 0) or all(steps < 0)):
        return {}
    closed = [value for place, value in middles.items() if not open_ends.get(place)]
    half_width = float(np.median(np.abs(np.diff(closed) if len(closed) > 1 else steps))) / 2
    return {place: value + half_width * open_ends.get(place, 0) for place, value in middles.items()}


def _class_table(
    path: Path,
    corner: str,
    down: dict[int, float],
    across: dict[int, float],
    rows: dict[int, list[str]],
    preamble: list[str],
) -> Table:
    """Hs runs down unless the `corner` names it second, as in "Tp / Hs"."""
    cells = []
    for line, place in product(down, across):
        cell = "".join(rows[line][place : place + 1])
        if kind_of(cell) not in ("number", "nothing"):
            raise InputError(
                f'{path}: line {line} of the scatter diagram has "{cell[:30]}" in column '
                f"{place + 1}. Give a number there, or leave it empty."
            )
        count = to_number(cell, "," if cell.startswith("0,") else ".")[0]
        cells.append((line, down[line], across[place], count))
    lines, first, second, counts = np.transpose(cells)
    axes = [label.strip() for label in re.split(r"[\\/|]| vs\.? | by ", corner)]
    named = [Column(0, label, *split_label(label), first) for label in axes]
    hs = next((c for c in named if any(map(c.matches, NAMES["hs"]))), None)
    periods = (pattern for name in ("tp", "tz", "tm01", "te") for pattern in NAMES[name])
    period = Table(path, named, lines).find(*periods)
    if hs and named.index(hs) > 0:
        first, second = second, first
    if not period:  # A title may name it.
        words = {name_key(word) for word in re.findall(r"\w+", " ".join([*preamble, corner]))}
        kinds = sorted(words & {"tp", "tz", "te", "tm01", "tm02"})
        name = kinds[0].capitalize() if len(kinds) == 1 else "period"
        period = Column(0, name, name, "s", second)
    columns = [
        replace(hs or Column(0, "Hs", "Hs", "m", first), position=1, values=first),
        replace(period, position=2, values=second),
        Column(3, "count", "count", "", counts),
    ]
    note = "The file is a scatter diagram. Each class stands at its middle, with Hs " + (
        "across." if hs and named.index(hs) else "down and the period across."
    )
    return Table(path, columns, lines.astype(int), preamble, [note])


def _with_sofars_tz(table: Table) -> Table:
    """A Spotter lists Tm01 as its mean period, but each row's spectrum gives Tm02."""
    frequency, width, density = (
        np.array([column.numbers for column in table.columns if column.matches(rf"{name}\d+")])
        for name in ("f", "df", "variancedensity")
    )
    if not frequency.shape == width.shape == density.shape or not len(density):
        return table
    m0, m2 = (np.nansum(density * width * frequency**order, axis=0) for order in (0, 2))
    tz = np.sqrt(m0 / np.where((m0 > 0) & (m2 > 0), m2, np.nan))
    added = Column(len(table.columns) + 1, "Tm02 of the spectrum", "Tm02", "s", tz)
    return replace(table, columns=[*table.columns, added])


def _of_spectra(spectra: Spectra, path: Path) -> Table:
    """Hm0, Tp and Tm02 at the place of the highest sea."""
    if np.isnan(spectra.time).all():
        raise InputError(
            f"{path}: its spectra have no times, so it is no series. Give it to a [[sea]] as file."
        )
    place = spectra.highest(spectra.is_whole)[1]
    notes = list(spectra.notes)
    notes.append(f"Hm0, Tp and Tm02 are those of the {spectra.source} spectra, with no tail added.")
    if len(spectra.places) > 1:
        notes.append(
            f"Of {len(spectra.places):,} places, that of the highest sea was taken: "
            f"{spectra.places.describe(place)}. --station or --at takes another."
        )
    density = np.where(spectra.is_whole[:, [place]], spectra.density[:, place], np.nan)
    here = replace(spectra, density=density[:, None])
    m0, m2 = here.moment(0)[:, 0], here.moment(2)[:, 0]
    peak = spectra.frequency[np.nan_to_num(density * (spectra.frequency > 0)).argmax(axis=1)]
    columns = [
        Column(1, "time", "time", "seconds since 1970-01-01", spectra.time),
        Column(2, "Hm0", "Hm0", "m", 4 * np.sqrt(m0)),
        Column(3, "Tp", "Tp", "s", 1 / np.where(m0 > 0, peak, np.nan)),
        Column(4, "Tm02", "Tm02", "s", np.sqrt(m0 / m2)),
    ]
    stated = [f"water depth = {spectra.depth}"] if spectra.depth else []
    return Table(path, columns, np.arange(len(m0)) + 1, stated, notes, is_placed=True)
