"""What the cells of a text table hold, and how the table is laid out.

The first half tells numbers, dates, units and words apart. The second uses that to find a table's
separator, its headings and its first row of data.
"""

import csv
import math
import re
import unicodedata
from collections import Counter
from collections.abc import Iterable
from dataclasses import dataclass
from itertools import pairwise, zip_longest
from pathlib import Path

from crestline.errors import InputError

LENGTH_UNITS = {  # metres in one of each
    **dict.fromkeys(["m", "metre", "metres", "meter", "meters"], 1.0),
    "dm": 0.1,
    **dict.fromkeys(["cm", "centimetre", "centimetres", "centimeter", "centimeters"], 0.01),
    **dict.fromkeys(["mm", "millimetre", "millimetres", "millimeter", "millimeters"], 0.001),
    **dict.fromkeys(["ft", "foot", "feet"], 0.3048),
    **dict.fromkeys(["in", "inch", "inches"], 0.0254),
}
TIME_UNITS = {  # seconds in one of each
    **dict.fromkeys(["ns", "nanosecond", "nanoseconds"], 1e-9),
    **dict.fromkeys(["us", "μs", "microsecond", "microseconds"], 1e-6),
    **dict.fromkeys(["ms", "msec", "millis", "millisecond", "milliseconds"], 1e-3),
    **dict.fromkeys(["s", "sec", "secs", "second", "seconds"], 1.0),
    **dict.fromkeys(["min", "mins", "minute", "minutes"], 60.0),
    **dict.fromkeys(["h", "hr", "hrs", "hour", "hours"], 3600.0),
    **dict.fromkeys(["d", "day", "days"], 86400.0),
}
_OTHER_UNITS = (
    "hz rad deg degs degree degrees radian radians degt degc ° °c % v mv volt volts pa hpa kpa "
    "bar dbar mbar psi kn kt kts utc gmt yr mo dy mn nmi ts rn m2 m2s km kilometre kilometres "
    "kilometer kilometers fathom fathoms °e °n"
)
_UNITS = {*LENGTH_UNITS, *TIME_UNITS, *_OTHER_UNITS.split()}
_NOTHING = re.compile(
    r"|[-\u2013\u2014?*._/ ]+|[+-]?(nan|inf|infinity)|n/?a|n\.a\.|nat|null|none|nil|missing|mm"
    r"|#\S+[!?]|#n/a",
    re.IGNORECASE,
)
_MOMENT = re.compile(
    r"(\w{3},? )?(\d{1,4}[-/.]\d{1,2}[-/.]\d{1,4}|\d{1,2}[-/. ]*[a-z]{3,9}[-/., ]*\d{2,4}"
    r"|[a-z]{3,9}\.? \d{1,2},? \d{4}|\d{8}(?=[T _]\d)|\d{1,2}:\d\d|\d{4}年)"
    r"([-+\d:./T_Z月日 ]|(?<=:\d\d),(?=[ \d])|(?<=\d{4}), |[ap]m|utc|gmt|[a-z]{1,3}t$)*",
    re.IGNORECASE,
)
_NUMBER = re.compile(
    r"(?P<sign>[-+(]?) ?(?P<digits>\d{1,3}([ ']\d{3})+([.,]\d*)?|\d{1,3}(,\d{3})+(\.\d*)?"
    r"|\d{1,3}(\.\d{3})+,\d*|\d+[.,]?\d*|[.,]\d+)(?P<exponent>[eEdD][-+]?\d+)?(?P<after>[-)]?)"
    r" ?(?P<unit>[^\d\s.,:+-]\S*)?"
)

SPACES = " "
COMMENT = re.compile(r"\s*(#(?!\S+[!?]|N/A)|%|!|//|```)+\s*")
_LONGEST_BLOCK = 1000  # lines that are searched for a second table below a first
_VALUES = ("number", "moment")
_RUN_TOGETHER = re.compile(r"^[-+\d.:/eETZ ]+$|\d ?[;\t|,]|[;\t|,] ?[-+]?\d|\d +[-+]?\d")
_SUMMARY = re.compile(r"(grand )?(totals?|sum|mean|average|count|min|max)\b", re.IGNORECASE)


def tidy(cell: str) -> str:
    """The cell without quotes or padding, and with ASCII digits, spaces and minus signs."""
    if not cell.isascii():
        cell = re.sub("[\u2212\u2013]", "-", unicodedata.normalize("NFKC", cell))
        cell = re.sub("[\u200b-\u200f\u2060]", "", cell)
    return cell.strip().strip("\"'").strip()


def is_unit(text: str) -> bool:
    """Whether `text` is a unit such as m, rad/s or m^2/Hz."""
    factors = re.split(
        r"[/*· _]+", re.sub(r"(?<=[a-z])\^?-?\d|^1(?=/)", "", text.lower()).strip("/ ")
    )
    return bool(factors[0]) and all(factor in _UNITS for factor in factors)


def _match_number(cell: str) -> re.Match[str] | None:
    match = _NUMBER.fullmatch(cell)
    if not match or (match["sign"] == "(") != (match["after"] == ")"):
        return None
    return match if not match["unit"] or is_unit(match["unit"]) else None


def kind_of(cell: str) -> str:
    """What a cell holds: "number", "moment" (a date or a time of day), "nothing" or "word"."""
    if _match_number(cell):
        return "number"
    if _NOTHING.fullmatch(cell):
        return "nothing"
    return "moment" if _MOMENT.fullmatch(cell) else "word"


def to_number(cell: str, decimal: str) -> tuple[float, str]:
    """The cell's number, or NaN, and the unit typed after it. `decimal` is the decimal mark."""
    match = _match_number(tidy(cell))
    if not match:
        return math.nan, ""
    digits = re.sub("[ ']", "", match["digits"])
    if "," in digits and "." in digits:
        digits = digits.replace(min(",.", key=digits.index), "")
    elif digits.count(",") > 1 or (decimal == "." and re.fullmatch(r"[1-9]\d{0,2},\d{3}", digits)):
        digits = digits.replace(",", "")
    sign = "-" if match["sign"] == "-" or match["after"] else ""
    exponent = f"e{match['exponent'][1:]}" if match["exponent"] else ""
    return float(sign + digits.replace(",", ".") + exponent), match["unit"] or ""


def has_thousands(cells: Iterable[str], mark: str) -> bool:
    """Whether `mark` separates thousands in a column, as the comma does in 500, 1,000, 1,500.

    Smaller whole numbers must be there too, or such cells could be decimals. Beside commas, which
    may be the file's decimal mark, those must be hundreds. The fill value 999 does not count.
    """
    sizes = [cell.strip("- ") for cell in cells]
    marked = [size for size in sizes if mark in size]
    is_grouped = all(re.fullmatch(rf"[1-9]\d{{0,2}}([{mark}]\d{{3}})+", size) for size in marked)
    smaller = r"(?!999)[1-9]\d\d" if mark == "," else r"(?!999)\d{1,3}"
    return bool(marked) and is_grouped and any(re.fullmatch(smaller, size) for size in sizes)


def split_label(label: str) -> tuple[str, str]:
    """The name and the unit in a heading such as "Hs (m)", "f [Hz]", "eta_cm" or "t / s"."""
    for match in reversed(list(re.finditer(r"[(\[{]([^()\[\]{}]*)[)\]}]", label))):
        inside = match[1].strip()
        if inside in ("", "-") or is_unit(inside) or " since " in inside:
            return (label[: match.start()] + label[match.end() :]).strip(" _"), inside.strip("-")
        if is_unit(first := re.split("[ ,]", inside)[0]):  # As in "level (m above datum)"
            return label[: match.start()].strip(" _"), first
    if re.fullmatch("[hH][_ ][sS]", label):  # The significant height, not H in seconds
        return label, ""
    for match in re.finditer(r"(?<=\w)(\s+in\s+|\s*[,/]\s*|[_ ]+)", label):
        if is_unit(unit := label[match.end() :]) and not unit[0].isdigit():
            return label[: match.start()], unit.replace("_", "/")
    return label, ""


def name_key(name: str) -> str:
    """A name in lower case with only its letters and digits, to compare names by."""
    return re.sub(r"[\W_]+", "", tidy(name).casefold())


@dataclass(frozen=True)
class Layout:
    """How a text table's lines are cut into cells."""

    separator: str
    decimal: str
    kinds: list[str]  # what each column mostly holds, as `kind_of` names it

    def is_row(self, line: str) -> bool:
        """Whether `line` is a row of data, not a title, heading, comment or total."""
        cells = split(line, self.separator)
        if COMMENT.match(line) or not cells or _SUMMARY.match(cells[0]):
            return False
        expected = [kind for kind in self.kinds if kind in _VALUES]
        found = [c for c, kind in zip(cells, self.kinds, strict=False) if kind in _VALUES]
        values = sum(kind_of(cell) in _VALUES for cell in found)
        # A cell such as "about 1.5" is a damaged value, not a word of a heading.
        words = sum(kind_of(c) == "word" and not re.search(r"\d[.,]\d", c) for c in found)
        if not values:
            return not words and len(found) == len(expected) and "nan" in line.lower()
        return words < min(values, 3) and 2 * len(found) > len(expected)


def split(line: str, separator: str) -> list[str]:
    """The cells of a line. The separator `SPACES` stands for any run of spaces and tabs."""
    if separator == SPACES:
        return [tidy(cell) for cell in re.findall(r'"[^"]*"|[^ \t]+', line)]
    if '"' not in line:
        return [tidy(cell) for cell in line.split(separator)]
    return [tidy(c) for c in next(csv.reader([line], delimiter=separator, skipinitialspace=True))]


def find_layout(head: list[str], sample: list[str]) -> Layout | None:
    """The layout of a table, from its first lines `head` and a `sample` from all through it."""
    sample = [line for line in sample if re.search(r"\d", line) and not COMMENT.match(line)]
    numeric = [line for line in sample if _is_mostly_digits(line)]
    # Leave out lines of words, unless the table is so short that they are most of the sample.
    sample = numeric if 2 * len(numeric) >= len(sample) else sample
    separator = _separator(head, sample)
    rows = [split(line, separator) for line in sample]
    kinds = [[kind_of(cell) for cell in row] for row in rows]
    kinds = [row for row in kinds if "number" in row]
    if not kinds:
        return None
    widths = Counter(map(len, kinds))
    width = max(size for size, count in widths.items() if count >= max(widths.values()) / 2)
    columns = zip(*(row for row in kinds if len(row) == width), strict=True)
    usual = [Counter(kind for kind in column if kind != "nothing") for column in columns]
    numbers = [cell for row in rows for cell in row if kind_of(cell) == "number"]
    marks = Counter(found[-1] for cell in numbers if (found := re.findall("[.,]", cell)))
    commas = [cell for cell in numbers if "," in cell]
    only_thousands = all(re.match(r"-?[1-9]\d{0,2}(,\d{3})+(\.|$)", cell) for cell in commas)
    is_grouped = any(has_thousands(cells, ",") for cells in zip_longest(*rows, fillvalue=""))
    decimal = "." if not marks[","] or (only_thousands and (marks["."] or is_grouped)) else ","
    return Layout(separator, decimal, [max(c, key=c.__getitem__, default="nothing") for c in usual])


def _is_mostly_digits(line: str) -> bool:
    return sum(map(str.isdigit, line)) >= sum(map(str.isalpha, line))


def _separator(head: list[str], sample: list[str]) -> str:
    """The separator that leaves the fewest values run together in one cell."""

    def misread(separator: str) -> int:
        """The digits in cells that look like several values run together."""
        cells = (cell for line in sample for cell in split(line, separator))
        joined = (c for c in cells if kind_of(c) == "word" and _RUN_TOGETHER.search(c))
        return sum(len(re.findall(r"\d", cell)) for cell in joined)

    def is_common(mark: str) -> bool:
        return 2 * sum(mark in line for line in sample) >= len(sample) > 0

    present = [mark for mark in ";\t|," if is_common(mark)]
    best = min([*present, SPACES], key=misread)
    if best == "\t" and misread(SPACES) == misread("\t"):
        # Tabs that only line the columns up give rows of unequal length.
        by_tabs, by_spaces = ({len(split(line, s)) for line in sample} for s in ("\t", SPACES))
        return SPACES if len(by_spaces) < len(by_tabs) else best
    if best == "," and _is_one_column(head, sample):
        return SPACES
    has_units = best == SPACES and all(
        kind_of(tidy(line)) == "number" and is_unit(line.split()[-1]) for line in sample
    )
    # A separator that never occurs keeps a single column of cells such as "1.5 m" whole.
    return ";" if has_units else best


def _is_one_column(head: list[str], sample: list[str]) -> bool:
    """Whether lines like 21,85 are one number with a decimal comma, not two whole numbers."""
    pairs = [re.fullmatch(r"([-+]?\d+)(,\d+([eE][-+]?\d+)?)?", tidy(line)) for line in sample]
    whole = [int(pair[1]) for pair in pairs if pair]
    if len(whole) < 0.9 * len(sample):
        return False
    if any(re.match(r"-0,|.*,0\d", tidy(line)) for line in sample):
        return True
    first = next((n for n, line in enumerate(head) if kind_of(tidy(line)) == "number"), 0)
    two_names = first > 0 and head[first - 1].count(",") == 1
    return not two_names and not all(a < b for a, b in pairwise(whole[:20]))


def first_row(head: list[str], layout: Layout) -> int | None:
    """The index of the first row of data."""
    rows = [n for n, line in enumerate(head[:_LONGEST_BLOCK]) if layout.is_row(line)]
    rows = rows or [n for n, line in enumerate(head) if layout.is_row(line)]
    if layout.separator == SPACES:
        rows = [n for n in rows if len(split(head[n], SPACES)) == len(layout.kinds)]
    if not rows:
        return None
    first = 0
    for n in range(1, len(rows)):
        if rows[n] - rows[n - 1] > 1 and _is_another_table(head, rows[first:n], rows[n:], layout):
            first = n
    return rows[first]


def _is_another_table(head: list[str], above: list[int], below: list[int], layout: Layout) -> bool:
    """Whether the rows `above` a break are settings or coordinates, and the data are `below`.

    They are settings if they are the fewer, and are either narrower or followed by a new heading.
    """

    def width(rows: list[int]) -> int:
        return max(sum(map(bool, split(head[n], layout.separator))) for n in rows[:20])

    if len(above) >= len(below) and len(head) < _LONGEST_BLOCK:
        return False
    between = [line for line in head[above[-1] + 1 : below[0]] if re.search(r"[^\W\d_]", line)]
    earlier = [_heading_cells(line, layout) for line in head[: above[0]]]
    if not between or any(_heading_cells(line, layout) in earlier for line in between):
        return False
    if width(above) < width(below[:1]) and len(above) <= _LONGEST_BLOCK / 2:
        return True
    is_named = any(_is_heading(_heading_cells(line, layout), layout) for line in between)
    ends = [split(head[n], layout.separator)[0] for n in (*above[-2:], *below[:2])]
    steps = [b - a for a, b in pairwise(to_number(cell, layout.decimal)[0] for cell in ends)]
    # Across a remark in the middle of one record, the times keep rising.
    runs_on = len(steps) == 3 and (min(steps) > 0 or "moment" in layout.kinds[:1])
    is_remark = all(map(COMMENT.match, between)) and len(above) > 3
    return is_named and not runs_on and not is_remark


def _is_heading(cells: list[str], layout: Layout) -> bool:
    kinds = [kind_of(cell) for cell in cells if cell]
    return 1 < kinds.count("word") == len(kinds) == sum(kind != "nothing" for kind in layout.kinds)


def headings(above: list[str], layout: Layout) -> list[tuple[str, str]]:
    """Each column's label and its unit from a row of units, given the lines above the data."""
    rows = [_heading_cells(line, layout) for line in above if re.search(r"[^\W_]", line)][-4:]
    filled = sum(kind != "nothing" for kind in layout.kinds)
    for names, units in reversed(list(pairwise(rows))):
        if _is_units(units) and 2 * sum(map(bool, names)) > filled and _fits(names, layout):
            bare = [re.sub(r"^[(\[]|[)\]]$", "", unit).strip("-") for unit in units]
            if layout.separator == SPACES and len(bare) != len(names):
                # Between spaces, a short row of units does not show which columns lack one.
                bare = []
            return list(zip_longest(names, bare[: len(names)], fillvalue=""))
    for names in reversed(rows[-2:]):
        words = sum(kind_of(name) == "word" for name in names)
        is_named = 2 * words > filled or (words and len(names) == filled and names[-1])
        if is_named and _fits(names, layout):
            return [(name, "") for name in names]
    return []


def _fits(names: list[str], layout: Layout) -> bool:
    """Whether a heading has a name for each column. Only between spaces is that needed."""
    return layout.separator != SPACES or len(names) == len(layout.kinds)


def _is_units(cells: list[str]) -> bool:
    filled = [cell for cell in cells if cell.strip("-")]
    units = [cell for cell in filled if is_unit(cell) or re.match(r"[(\[]|degree", cell)]
    return 2 * len(units) >= len(filled) > 0 and not any(kind_of(c) == "number" for c in filled)


def _heading_cells(line: str, layout: Layout) -> list[str]:
    """A heading's cells. Between spaces, a name may hold spaces too, so several cuts are tried."""
    line = COMMENT.sub("", line, 1) if COMMENT.match(line) else line
    if layout.separator != SPACES:
        return split(line, layout.separator)
    line = line.strip()
    cuts = (
        split(line, SPACES),
        re.findall(r"[^\s(\[]+(?:\s*[(\[][^)\]]*[)\]])*", line),
        re.split(r"\t+|\s{2,}", line),
        re.split(r"(?<=[)\]])\s+", line),
        re.split("[,;]", line),
        [line],
    )
    for cells in cuts:
        if len(cells) == len(layout.kinds):
            return [tidy(cell) for cell in cells]
    for cells in cuts:
        if layout.kinds[:2] == ["moment", "moment"] and len(cells) == len(layout.kinds) - 1:
            # One name heads both the date and the time of day.
            return [tidy(cell) for cell in (cells[0], "", *cells[1:])]
    return cuts[0]


def tecplot_names(above: list[str], path: Path) -> list[str]:
    """The names after VARIABLES =, which may run over several lines."""
    text = "\n".join(above)
    found = re.search(r'(?im)^[ \t"]*VARIABLES\s*=(.*(?:\n[ \t,]*".*)*)', text)
    if not found:
        return []
    if re.search(r"(?i)\b(F|DATAPACKING)\s*=\s*(FE)?BLOCK", text):
        raise InputError(f"{path}: is a Tecplot file packed by blocks. Save it packed by points.")
    return [quoted or bare for quoted, bare in re.findall(r'"([^"]*)"|([^\s,;"]+)', found[1])]


def after_coordinates(head: list[str], start: int, layout: Layout, labels: list[str]) -> int:
    """The first row of data, past any gauge coordinates that waves2Foam lists above it.

    waves2Foam writes the gauges' x, y and z as three rows with the times -1, -2 and -3.
    """
    column = next((n for n, label in enumerate(labels) if name_key(label) == "time"), 0)
    rows = [n for n, line in enumerate(head[start : start + 12], start) if layout.is_row(line)][:4]
    cells = (split(head[n], layout.separator)[column:] or [""] for n in rows)
    times = [to_number(row[0], layout.decimal)[0] for row in cells]
    is_listed = len(times) == 4 and sum(times[n] == -1 - n for n in range(3)) > 1
    return rows[3] if is_listed and times[3] >= 0 else start
