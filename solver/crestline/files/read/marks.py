"""Fill values, quality flags, and the layouts of particular instruments and programs."""

import math
import re
from dataclasses import replace

import numpy as np
import scipy.fft

from crestline.arrays import BoolArray, FloatArray
from crestline.files.read.clocks import seconds_since
from crestline.files.read.containers import numbers_in
from crestline.files.read.tables import Column, Table
from crestline.waves.dispersion import GRAVITY

FLAG_NAMES = r".*(flag|qc|quality|status|qual|kvalitet).*"

_NINES = [10.0**whole - 10.0**-places for whole in range(1, 9) for places in range(5)][2:]
_OTHER_FILLS = [-32768, -32767, 32767, 65535, -1000, -10000, -7999, -8888, -6999]
_FILLS = np.sort([*_NINES, *np.negative(_NINES), *_OTHER_FILLS])
_BAD_MEANING = r"bad|fail|question|suspect|missing|invalid|error|spike|interpolated"

_DATAWELL_STEP = 1 / 1.28  # s

# The high-pass filter on board a Spotter, at 2.5 Hz: the numerator and the denominator of each
# section. These are Sofar's default weights (type A), from its spotter-sd-parser.
_SPOTTER_FILTER = (
    ((0.8972684452, -1.7945369122, 0.8972684291), (1.0, -1.8514229621, 0.8578089736)),
    ((1.0, -1.9999999768, 1.0000000180), (1.0, -1.9318795385, 0.9385430645)),
)
_FILTER_MEMORY = 1000  # samples, after which the filter's response is below 1e-13


def is_fill(values: FloatArray) -> BoolArray:
    """Which values are fill values: those like -999.99 or 9999 that lie far outside all others."""
    fills = (values > 1e20) | (values <= -1e15)  # OpenFOAM writes -1e15 for a dry gauge.
    large = np.flatnonzero(np.abs(values) >= 9)
    distinct = np.unique(values[large])
    nearest = _FILLS[np.searchsorted((_FILLS[1:] + _FILLS[:-1]) / 2, distinct)]
    # The tolerance is single precision's, in which -999.99 is -999.98999.
    suspects = np.isin(values, distinct[np.isclose(distinct, nearest, rtol=2e-7, atol=0)])
    if not suspects.any():
        return fills
    others = values[~suspects & ~fills & np.isfinite(values)]
    if not len(others):
        return fills | suspects
    low, high = np.percentile(others, [0.1, 99.9])
    return fills | (suspects & (np.abs(values - (low + high) / 2) > 1.5 * (high - low)))


def flagged_rows(table: Table, column: Column) -> BoolArray:
    """The rows in which any of the file's quality flags marks `column` as bad."""
    return np.any([np.zeros(len(table), bool), *map(is_flagged, _flags_of(table, column))], axis=0)


def _flags_of(table: Table, column: Column) -> list[Column]:
    """The flag columns that apply to `column`: its own if it has any, or else the table's."""
    declared = str(column.attributes.get("ancillary_variables", "")).split()
    flags = [
        c
        for c in table.columns
        if (c.matches(FLAG_NAMES) or (c.name in declared and "flag_meanings" in c.attributes))
        and "secondary" not in c.key
        and (c.level == column.level or None in (c.level, column.level))
    ]
    words = r"flags?|qc|quality|status|qual|code|primary|control|kvalitet"
    subject = {c: re.sub(words, "", c.key) for c in flags}
    own = [c for c in flags if c.name in declared or (subject[c] and subject[c] == column.key)]
    general = ("", "q", "data", "wave", "xyz", "sensor", "sample", "overall")
    return own or [c for c in flags if subject[c] in general and c is not column]


def _means_bad(meaning: str) -> bool:
    """Whether a flag's meaning is bad, as "error" and "not_good" are but "no_error" is not."""
    words = re.sub(r"[\W_]+", " ", meaning.lower())
    if re.search(r"\b(not?|non) ?(good|valid|ok|usable|data|value)\b|\bnot passed", words):
        return True
    is_denied = re.search(
        rf"\b(not?|non|without) ?(\w+ )?({_BAD_MEANING})|\b(free|pass(ed)?)$", words
    )
    return bool(re.search(_BAD_MEANING, words)) and not is_denied


def _declared_bad(flags: Column) -> BoolArray | None:
    """The rows that CF's flag_meanings declare bad, or None if the file declares no meanings."""
    codes, masks = (numbers_in(flags.attributes.get(f"flag_{k}", "")) for k in ("values", "masks"))
    meanings = re.findall(r"[^\s,]+", str(flags.attributes.get("flag_meanings", "")))
    if not meanings or len(meanings) not in (len(codes), len(masks)):
        return None
    is_bad = np.array([_means_bad(meaning) for meaning in meanings])
    if len(masks) != len(meanings):
        return np.isin(flags.values, codes[is_bad])
    bits, bad = np.nan_to_num(flags.values).astype(np.int64), np.zeros(len(flags.values), bool)
    for n in np.flatnonzero(is_bad):
        masked = bits & int(masks[n])
        bad |= masked == codes[n] if len(codes) == len(masks) else masked != 0
    return bad


def is_flagged(flags: Column) -> BoolArray:
    """The rows that a column of flags marks as bad, doubtful or missing."""
    if not flags.is_numeric:
        marks = {
            mark
            for mark in set(flags.values.tolist())
            if _means_bad(str(mark)) or str(mark).strip().lower() in ("b", "x", "i")
        }
        return np.array([mark in marks for mark in flags.values])
    values = flags.values
    if (declared := _declared_bad(flags)) is not None:
        return declared
    seen, counts = np.unique(values[np.isfinite(values)], return_counts=True)
    if not len(seen):
        return np.zeros(len(values), bool)
    usual = seen[counts.argmax()]
    if flags.key == "qualitycode":  # MET Norway's scale, on which doubt starts at 5
        return values >= 5
    is_switch = set(seen) == {0, 1} and "qc" not in flags.key
    is_scale = 4 in seen and np.mean(values == 1) > 0.1  # On a scale of quality, 0 means unchecked.
    if is_switch or (usual == 0 and not is_scale) or not 0 <= usual <= 9:
        # The flag is an alarm or a switch, so any value but its usual one is bad.
        return np.isfinite(values) & (values != usual)
    return values >= 3  # The scale of IOC and QARTOD: 1 good, 2 not evaluated, 3 suspect, 4 bad


def _is_datawell(table: Table) -> bool:
    """Whether a table is Datawell's raw file: a status, mostly 0, and three displacements."""
    if table.has_header or len(table.columns) != 4:
        return False
    cells = np.array([column.numbers[:5000] for column in table.columns])
    cells = cells[:, np.isfinite(cells).all(axis=0)]
    if not cells.size or (cells != np.round(cells)).any():
        return False
    swings = ((cells[1:] > 0).any(axis=1) & (cells[1:] < 0).any(axis=1)).all()
    return bool(swings and cells[0].min() == 0 and np.mean(cells[0] == 0) > 0.2)


def with_known_layout(table: Table) -> Table:
    """The table with the names, units and flags that its instrument or program leaves unsaid."""
    if _is_datawell(table):
        return _datawell(table)
    if table.find("outz"):
        return _spotter(table)
    if table.find("timesqrtgh"):
        return _hos_nwt(table)
    return _interface_heights(table) if table.find("hb") and table.find("hl") else table


def _datawell(table: Table) -> Table:
    names = ("status", "heave", "north", "west")
    columns = [
        Column(column.position, name, name, "cm", column.numbers)
        for column, name in zip(table.columns, names, strict=True)
    ]
    alarm = Column(1, "status", "status", "", np.where(columns[0].values > 0, "bad", ""))
    note = "Read as a Datawell raw file: status, heave, north and west in cm at 1.28 Hz."
    stated = [f"dt = {_DATAWELL_STEP}"]
    return Table(table.path, [alarm, *columns[1:]], table.lines, stated, [*table.notes, note])


def _spotter(table: Table) -> Table:
    """A Spotter's displacements without the lag of its filter, and with its flags named.

    Its unnamed column holds I while the filter settles, and V for a doubtful GPS fix.
    """
    columns = []
    for column in table.columns:
        if not column.label and not column.is_numeric:
            marks = np.where(np.isin(column.values.astype(str), ["I", "V"]), "bad", "")
            column = Column(column.position, "flag", "flag", "", marks)
        elif column.matches("out[xyz]"):
            column = replace(column, values=_filtered_backwards(column.numbers))
        columns.append(column)
    note = "The phase lag of the Spotter's filter was undone, as Sofar's own parser does."
    return replace(table, columns=columns, notes=[*table.notes, note])


def _filtered_backwards(values: FloatArray) -> FloatArray:
    """The values after the Spotter's filter run backwards in time, which cancels its phase lag."""
    known = np.isfinite(values) & (np.abs(values) < 1e9)
    length = scipy.fft.next_fast_len(int(known.sum()) + _FILTER_MEMORY, real=True)
    advance = np.exp(2j * np.pi * scipy.fft.rfftfreq(length))
    transform = scipy.fft.rfft(values[known], length)
    for numerator, denominator in _SPOTTER_FILTER:
        transform *= np.polyval(numerator[::-1], advance) / np.polyval(denominator[::-1], advance)
    filtered = np.full(len(values), np.nan)
    filtered[known] = scipy.fft.irfft(transform, length)[: known.sum()]
    return filtered


def _hos_nwt(table: Table) -> Table:
    """HOS-NWT's dimensionless times and elevations in s and m, by the depth in its heading."""
    found = re.search(r" h::\s*(\d*\.?\d+(?:E[-+]?\d\d?)?)", "\n".join(table.preamble))
    if not found or not (depth := float(found[1])):
        return replace(table, notes=[*table.notes, "Times and elevations have no dimension."])
    columns = []
    for column in table.columns:
        if column.matches("timesqrtgh"):
            seconds = column.numbers * math.sqrt(depth / GRAVITY)
            column = replace(column, name="time", unit="s", values=seconds)
        elif probe := re.fullmatch(r"(?:eta)?(p\d+)/h", column.label):
            column = replace(column, name=probe[1], unit="m", values=column.numbers * depth)
        columns.append(column)
    note = f"HOS-NWT's values were given their dimensions by the depth of {depth:g} m."
    return replace(table, columns=columns, notes=[*table.notes, note])


def _interface_heights(table: Table) -> Table:
    """The gauges of OpenFOAM's height.dat. Its hB and hL differ by a constant, so hL is taken."""
    places = [column for column in table.columns if column.matches("hl")]
    gauges = [replace(c, label=f"gauge {n}", name=f"gauge {n}") for n, c in enumerate(places)]
    return replace(table, columns=[table.columns[0], *gauges])


def cdip_start(table: Table) -> float | None:
    """The time [s since 1970] of CDIP's first sample: its start, less the filter's delay."""
    settings = "\n".join(table.preamble)
    start = re.search(r"(?m)^(?:xyz)?StartTime = ([\d.]+(?:e\+\d+)?) (.*)", settings)
    delay = re.search(r"(?m)^(?:xyz)?FilterDelay = (\d+\.\d*)", settings)
    if not start:
        return None
    units = start[2] if " since " in start[2] else "seconds since 1970-01-01"
    seconds = seconds_since(np.array([float(start[1])]), units, {"calendar": "standard"})
    if seconds is None or np.isnan(seconds[0]):
        return None
    return float(seconds[0]) - (float(delay[1]) if delay else 0)
