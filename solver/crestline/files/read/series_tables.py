"""Finding the table of one place's sea states in a file.

The file may hold parameters, spectra or a scatter diagram, and several stations, points or levels.
"""

import json
import re
from dataclasses import replace
from itertools import product
from pathlib import Path

import numpy as np
import pandas as pd

from crestline.arrays import BoolArray, FloatArray, IntArray
from crestline.errors import InputError
from crestline.files.read.cells import SPACES, kind_of, name_key, split, split_label, to_number
from crestline.files.read.containers import Source, is_container, name_of, read_content
from crestline.files.read.datasets import (
    LATITUDE,
    LONGITUDE,
    MOST_COLUMNS,
    STATION_NAMES,
    Places,
    Selection,
    parse_tables,
    subject_of,
)
from crestline.files.read.marks import FLAG_NAMES, flagged_rows, is_flagged
from crestline.files.read.sea_state_names import NAMES, find_periods, find_quantity
from crestline.files.read.spectral.formats import (
    faults_of,
    parse_nortek_parameters,
    read_spectra,
    text_format,
)
from crestline.files.read.spectral.series import Spectra
from crestline.files.read.tables import Column, Table, to_numbers
from crestline.files.read.text import check_json, is_json, table_text, to_utf8

MOST_SEA_STATES = 2_000_000

_LARGEST_DIAGRAM = 500_000  # bytes
_BOUND = r"(\d+(?:[.,]\d+)?)"
_TOTAL = r"(?i)(grand )?(totals?|sum|all|cum\w*|mean|average|Σ)\b"


def series_table(source: Source, hs: str | None, wanted: Selection) -> Table:
    """The table that holds the column `hs`, or Hs.

    A file's own parameters are preferred to its spectra.
    """
    path, content = name_of(source), read_content(source)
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
    """The table of a file that lists Hs and periods, not spectra."""
    if is_json(content):
        return widened(parse_frost(content, path))
    subject = subject_of(hs, NAMES["hs"])
    tables = list(map(widened, parse_tables(content, path, subject, wanted, MOST_COLUMNS)))
    chosen = (t for t in tables if any(hs in (c.label, c.name) for c in t.columns))
    return next(chosen, None) or next((t for t in tables if find_quantity(t, "hs")), tables[0])


def parse_frost(content: bytes, path: Path) -> Table:
    """The JSON of MET Norway's Frost service, as a table with one observation a row."""
    fields = ("elementId", "value", "unit", "qualityCode")
    check_json(content := to_utf8(content, path), path)
    try:
        answer = json.loads(content)
        rows = [
            (item.get("sourceId"), item["referenceTime"], *map(observation.get, fields))
            for item in (answer if isinstance(answer, list) else answer["data"])
            for observation in item["observations"]
        ]
        cells = np.array(rows, dtype=object).T.reshape(6, len(rows))
    except json.JSONDecodeError as error:
        raise InputError(f"{path}: is not valid JSON: {error}. Download it again.") from None
    except (KeyError, TypeError, AttributeError, ValueError):
        raise InputError(
            f"{path}: is JSON, but not Frost's, whose data[] each hold a referenceTime and "
            "observations[]. Check that the request succeeded, or save the series as CSV."
        ) from None
    columns = {}
    for name, own in zip(("sourceId", "referenceTime", *fields), cells, strict=True):
        text = np.array([cell if cell is None else str(cell) for cell in own], object)
        is_number = name in ("value", "qualityCode")
        columns[name] = "", to_numbers(pd.Series(text), ".")[0] if is_number else text
    return Table.of(path, columns)


def widened(table: Table) -> Table:
    """A table with a column for each element, if its rows are (time, element, value)."""
    element = table.find("element(id)?|variable|parameter(name)?")
    value = table.find("value|result(mean)?")
    time = table.find("(reference|date)?time(stamp)?", ".*(time|date).*")
    if not (element and value and time) or element.is_numeric or not len(table):
        return table
    keys = [column for column in (table.find(STATION_NAMES), time) if column]
    frame = pd.DataFrame({n: key.values for n, key in enumerate(keys)})
    row = frame.groupby(list(frame), sort=False, dropna=False).ngroup().to_numpy()
    first = np.unique(row, return_index=True)[1]
    columns = [Column(n + 1, k.label, k.name, k.unit, k.values[first]) for n, k in enumerate(keys)]
    unit, flags = table.find("units?"), table.find(FLAG_NAMES)
    numbers, bad = value.numbers, is_flagged(flags) if flags else np.zeros(len(table), bool)
    for name in pd.unique(element.values[pd.notna(element.values)]):
        own = np.flatnonzero(element.values == name)[::-1]  # Of repeats, the first is kept.
        values, marks = np.full(len(first), np.nan), np.full(len(first), "", object)
        values[row[own]], marks[row[own]] = numbers[own], np.where(bad[own], "bad", "")
        stated = str(unit.values[own[-1]] or "") if unit and not unit.is_numeric else ""
        columns.append(Column(len(columns) + 1, name, name, stated, values))
        columns.append(Column(len(columns) + 1, f"{name} flag", f"{name} flag", "", marks))
    return Table(table.path, columns, table.lines[first], table.preamble, table.notes)


def _scatter_diagram(content: bytes, path: Path, wanted: Selection) -> Table | None:
    """A matrix of counts by classes of Hs and a period, as a table with a row for each class."""
    if len(content) > _LARGEST_DIAGRAM or is_container(content) or is_json(content):
        return None
    lines = table_text(content, path, wanted.sheet)[0].decode(errors="replace").split("\n")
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
    """The middle of each class such as 2.5, 2-3, (2, 3] or >9, by its row or column.

    The result is empty unless the classes rise or fall and stay under 50. Totals and a footer are
    passed over.
    """
    middles, open_ends, words = {}, {}, []
    for place, label in labels.items():
        bare = re.sub(r"\s*[ms]$", "", label)
        if both := re.fullmatch(
            rf"[(\[]\s*{_BOUND}\s*[,;]\s*{_BOUND}\s*[)\]]|{_BOUND}\s*(?:-|to)\s*{_BOUND}", bare
        ):
            middles[place] = sum(float(b.replace(",", ".")) for b in both.groups() if b) / 2
        elif one := re.fullmatch(rf"([<>≤≥]?)=?\s*{_BOUND}(\+?)", bare):
            middles[place] = float(one[2].replace(",", "."))
            open_ends[place] = -1 if one[1] in ("<", "≤") else int(bool(one[1] or one[3]))
        elif label and not re.match(_TOTAL, label):
            if not middles or label[0] in "0123456789([":
                return {}
            words.append(place)
    if words and words[0] < max(middles):
        return {}  # Words among the classes are no footer.
    steps = np.diff(list(middles.values()))
    if not len(steps) or max(middles.values()) > 50 or not (all(steps > 0) or all(steps < 0)):
        return {}
    if min(middles.values()) == 0:  # No class has its middle at zero, so these are lower ends.
        open_ends = dict.fromkeys(middles, 1)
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
    """A row for each cell of a scatter diagram. Hs runs down unless `corner` names it second."""
    cells = {(n, place): "".join(rows[n][place : place + 1]) for n, place in product(down, across)}
    marked = [cell for cell in cells.values() if re.search("[.,]", cell)]
    decimal = "." if any("." in cell for cell in marked) else ","
    has_thousands = any(re.fullmatch(r"[1-9]\d*", cell) for cell in cells.values()) and all(
        re.fullmatch(r"[1-9]\d{0,2}([.,]\d{3})+", cell) for cell in marked
    )
    classes = []
    for (line, place), cell in cells.items():
        if kind_of(cell) not in ("number", "nothing"):
            raise InputError(
                f'{path}: line {line} of the scatter diagram has "{cell[:30]}" in column '
                f"{place + 1}. Give a number there, or leave it empty."
            )
        # Where every mark stands before three digits, as in 1.200, the counts are whole numbers.
        digits = re.sub("[.,]", "", cell) if has_thousands else cell
        count = to_number(digits, decimal)[0]
        classes.append((line, down[line], across[place], count))
    lines, first, second, counts = np.transpose(classes)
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
    way = "across" if hs and named.index(hs) else "down and the period across"
    note = f"The file is a scatter diagram. Each class stands at its middle, with Hs {way}."
    return Table(path, columns, lines.astype(int), preamble, [note])


def _with_sofars_tz(table: Table) -> Table:
    """A Spotter's table with Tm02 added from each row's spectrum, since it lists only Tm01."""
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
    """A table of Hm0, Tp and Tm02 from spectra, at the place that has the highest sea."""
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
    columns = {
        "time": ("seconds since 1970-01-01", spectra.time),
        "Hm0": ("m", 4 * np.sqrt(m0)),
        "Tp": ("s", 1 / np.where(m0 > 0, peak, np.nan)),
        "Tm02": ("s", np.sqrt(m0 / m2)),
    }
    stated = [f"water depth = {spectra.depth}"] if spectra.depth else []
    return Table.of(path, columns, preamble=stated, notes=notes, is_placed=True)


def other_places(table: Table, time: FloatArray, wanted: Selection, notes: list[str]) -> BoolArray:
    """Which rows belong to a station or a point other than the one that is wanted.

    Stations that follow each other in time are all kept. Of those that overlap, one must be chosen.
    """
    wanted = Selection() if table.is_placed else wanted
    moments = len(np.unique(time))
    overlaps = moments < 0.9 * len(time)
    stations, names = _stations(table)
    if str(wanted.station) in names:
        return stations != names.index(str(wanted.station))
    if wanted.station or (len(names) > 1 and overlaps and wanted.at is None):
        raise InputError(
            f"{table.path}: has the stations {', '.join(names[:20]) or '(none)'}. "
            "Choose one of them with --station."
        )
    if overlaps or wanted.at is not None:
        points, places = _points(table)
        place, taken = places.choose(table.path, wanted)
        notes += taken
        # Positions that never share a time are one buoy, which wanders about its mooring.
        if place is not None and overlaps:
            return points != place
        if len(np.unique(time + 1j * points)) > 1.5 * moments:
            raise InputError(f"{table.path}: has {places.summary()}. Choose one with --at LAT,LON.")
    return np.zeros(len(table), bool)


def _stations(table: Table) -> tuple[IntArray, list[str]]:
    """Each row's station, and their names. SWAN's points are numbered in the order they come."""
    if column := table.find(STATION_NAMES):
        codes, distinct = pd.factorize(pd.Series(column.values))
        return codes, [str(name).strip().removesuffix(".0") for name in distinct]
    x, y = table.find("xp"), table.find("yp")
    codes = pd.factorize(x.numbers + 1j * y.numbers)[0] if x and y else np.full(len(table), -1)
    return codes, [str(n + 1) for n in range(codes.max(initial=-1) + 1)]


def _points(table: Table) -> tuple[IntArray, Places]:
    """Each row's point, and their positions."""
    north, east = table.find(LATITUDE, "yp"), table.find(LONGITUDE, "xp")
    if not (north and east) or north.unit == "m":
        return np.zeros(len(table), int), Places()
    positions, points = np.unique(north.numbers + 1j * east.numbers, return_inverse=True)
    return points, Places(positions.real, positions.imag, is_grid=True)


def chosen_levels(
    table: Table, columns: dict[str, Column], named_hs: str | None, notes: list[str]
) -> dict[str, list[Column]]:
    """The columns to read for each quantity, where its variable has several levels.

    Levels that follow each other, as when an instrument is replaced, are all read. Of levels that
    run side by side, the fullest is read. The other quantities take the levels of Hs if they can.
    """
    hs = columns["hs"]
    every = [hs] if named_hs == hs.label else _levels(table, hs)
    taken = _in_turn(every)
    if len(every) > 1:
        numbers = [", ".join(str(c.level) for c in some) for some in (every, taken)]
        notes.append(
            f"{hs.name} has values at the levels or stations {numbers[0]}. Took "
            f"{numbers[1]}{', which follow each other' * (len(taken) > 1)}; --level takes another."
        )
    chosen = {}
    for name, column in columns.items():
        levels = _levels(table, column)
        alike = [own for level in taken for own in levels if own.level == level.level]
        chosen[name] = alike or _in_turn(levels)
    return chosen


def _levels(table: Table, column: Column) -> list[Column]:
    return [c for c in table.columns if c is column or (c.level and c.name == column.name)]


def _in_turn(levels: list[Column]) -> list[Column]:
    """The fullest of the levels, and any others whose values mostly lie in its gaps."""
    taken, filled = [], np.zeros(len(levels[0].values), bool)
    for level in sorted(levels, key=lambda column: np.isnan(column.numbers).sum()):
        known = np.isfinite(level.numbers)
        if 2 * np.sum(known & filled) <= known.sum():
            taken.append(level)
            filled |= known
    return taken


def merged(table: Table, levels: list[Column]) -> tuple[Column, BoolArray]:
    """Each row's value from the first level that has one, and whether it is flagged as bad."""
    values, flagged = np.full(len(table), np.nan), np.zeros(len(table), bool)
    for level in levels:
        empty = np.isnan(values)
        values[empty], flagged[empty] = level.numbers[empty], flagged_rows(table, level)[empty]
    return replace(levels[0], values=values), flagged
