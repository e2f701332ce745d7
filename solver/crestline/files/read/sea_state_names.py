"""The names under which buoys, platforms and wave models give heights and periods."""

import re

import numpy as np

from crestline.arrays import BoolArray
from crestline.files.read.cells import name_key
from crestline.files.read.tables import Column, Table

_HM0 = "(wave|v)?hm[0o]|wvht|swh|wavehs|wssh|vghs|vcar"
_H13 = "h13|h3|h1d3|vavh|whth|hthird"
_HEIGHT = "(height|h[øo]e?yde|hgt|ht|h[öo]e?he|hoogte)"

# Patterns for a column's key, from the most to the least certain.
NAMES = {
    "hs": (
        _HM0,
        f"{_H13}|hs|hsig|hsign|sigwaveht",
        rf".*(sig.*{_HEIGHT}|{_HEIGHT}.*sig|hm0).*|hs\d+|(wave|total)hs",
        r"(total)?waveheight|b[øo]lgeh[øo]yde",
    ),
    "tp": (
        r"(wave)?tp|tpeak|vtpk|dpd|pp1d|wppe|tps|rtp|tpsmoo|rtpeak|tpk",
        r".*(peak.*period|period.*peak|dominant.*period|period.*densitymaximum).*|tp\d+",
        r".*(top.*period|period.*(topp|maks.*(energi|spektr))).*",
    ),
    "tz": (
        r"(wave)?tz|tzero|vtza|wpmh|.*(zero|up).*cross.*period.*|.*period.*zero.*cross.*",
        r"(wave|v)?tm?02|tm2|mp2|apd|wpsm|.*period.*second(frequency)?moment|.*nullkryss.*",
        r".*period.*tm?02",
    ),
    "tm01": (r"(wave|v)?tm?01|tm?1|mp1|waveta|wpfm|.*period.*(first(frequency)?moment|tm?01)",),
    # ECMWF's "mean wave period", mwp, is the energy period.
    "te": (
        r"(wave)?te|mwp|v?tmm?10|t0m1|tmm1|.*energy.*period|.*period.*(inverse.*moment|tmm?10)",
    ),
    "mean": (
        r"(seasurface)?(wave)?(mean|average)(wave)?period|tm|tmean|tav[eg]?"
        r"|.*(middel|midlere|gjennomsnitt).*periode",
    ),
    "hmax": (
        r"(wave)?hmax|hmaks|hmx|vzmx|vcmx|wmxh|maxh|hmaximum",
        rf".*((max|maks|highest|largest|h[øo]yeste).*{_HEIGHT}|{_HEIGHT}.*(max|maks|highest)).*",
        r"h[øo]yeste(enkelt)?b[øo]lge.*",
    ),
    "period": (r"t|(wave)?period",),  # of a kind that the name does not tell
    "fp": (r"fp|fpeak|.*peak.*freq.*",),
    "fz": (r"fm?02|fz|.*(zero|up).*cross.*freq.*",),
    "f01": (r"fm?01",),
}
FREQUENCIES = {"fp": "tp", "fz": "tz", "f01": "tm01"}  # each with the period that is its inverse
_NEVER = r"direction|retning|^dir|flag|qc$|quality|status|spread|std|error|crest|trough"
_PART_OF_SEA = r"swell|wind|d[øo]nning|vind|partition"
_NOT_THIS = {
    "hs": "max|maks|period",
    "mean": "max|highest|significant",
    "tz": "max|highest|significant",
    "hmax": "period|sig|third|tenth",
    "fp": "period",
}


def find_quantity(table: Table, quantity: str, rows: BoolArray | None = None) -> Column | None:
    """The column that holds `quantity` for the whole sea, not for its swell or wind sea alone.

    The most certain name wins, unless a less certain one has over twice as many values in `rows`.
    """
    found = [c for pattern in NAMES[quantity] for c in table.columns if c.matches(pattern)]
    # Last, the symbol as a word of a longer name, as in "Buoy Tp" or "Hmax (20 min)".
    if quantity in ("hs", "hmax", "tp", "tz", "fp"):
        found += [c for c in table.columns if quantity in re.split(r"[\W_]+", c.label.lower())]
    found = [column for column in found if not _is_something_else(column, quantity)]
    filled = [(column.numbers > 0) & (column.numbers != 99) for column in found]
    if rows is not None and any(np.any(values & rows) for values in filled):
        filled = [values & rows for values in filled]
    counts = [values.sum() for values in filled]
    return next((c for c, n in zip(found, counts, strict=True) if 2 * n > max(counts)), None)


def find_periods(table: Table, rows: BoolArray | None = None) -> dict[str, Column]:
    """The columns of "tp", "tz", "tm01" and "te", or of their frequencies, where there are any."""
    found = {name: find_quantity(table, name, rows) for name in ("tp", "tz", "tm01", "te")}
    for frequency, name in FREQUENCIES.items():
        found[name] = found[name] or find_quantity(table, frequency, rows)
    if (mean := find_quantity(table, "mean", rows)) not in found.values():
        meaning = _meaning_of_mean(table)
        found[meaning] = found[meaning] or mean
    return {name: column for name, column in found.items() if column}


def _meaning_of_mean(table: Table) -> str:
    """Which period a source means by "mean period". For most buoys it is Tz."""
    if table.find("swh|.*heightofcombinedwindwavesandswell"):  # ECMWF
        return "te"
    return "tm01" if _is_sofars(table) else "tz"


def _is_sofars(table: Table) -> bool:
    return bool(table.find("peakdirectionalspread") and table.find("meandirectionalspread"))


def _is_something_else(column: Column, quantity: str) -> bool:
    """Whether a column's name only resembles `quantity`, as a direction's or a swell's may."""
    key = name_key(str(column.attributes.get("standard_name", ""))) or column.key
    if re.search(_PART_OF_SEA, key) and "combined" not in key:
        return True
    patterns = filter(None, (_NEVER, _NOT_THIS.get(quantity)))
    return any(re.search(pattern, key) for pattern in patterns)


def stated_kind(table: Table, hs: Column) -> str | None:
    """Whether the column says that it is "hm0", from a spectrum, or "h13", from counted waves."""
    words = name_key(f"{hs.label} {hs.attributes.get('long_name', '')}")
    if hs.matches(_HM0) or re.search("hm0|spectr|combined", words):
        return "hm0"
    if _is_sofars(table) or re.search("SWAN version|WAVEWATCH", "\n".join(table.preamble)):
        return "hm0"  # These sources compute only spectra.
    return "h13" if hs.matches(_H13) or re.search("h13|third|timedomain", words) else None


def stated_duration(hmax: Column) -> float | None:
    """The time [s] over which the column is a maximum, as in PT20M or (20 min)."""
    found = re.search(r"PT(\d+)([MH])\b|(\d+) ?(MIN|[HT]\b)", hmax.label.upper())
    if not found:
        return None
    count, unit = found[1] or found[3], found[2] or found[4]
    return int(count) * (60.0 if unit[0] == "M" else 3600.0)
