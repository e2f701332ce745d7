"""The spectral text files of NOAA's National Data Buoy Center, of every year's layout.

wavespectra's reader is not used: it takes 999 for a density, fails on two-digit years, and leaves
the archive's r1 and r2 in hundredths.
"""

import re
from datetime import UTC, datetime
from pathlib import Path

import numpy as np

from crestline.arrays import FloatArray
from crestline.errors import InputError
from crestline.files.read.cells import kind_of, tidy, to_number
from crestline.files.read.spectral.series import (
    Shape,
    Spectra,
    polar_moment,
    shape_from_moments,
    spread_moment,
)
from crestline.files.read.text import read_text

_HEADER = re.compile(r"^[^\w\n]*YY(YY)?\W+MM\W+DD\W+hh\b.*", re.IGNORECASE | re.MULTILINE)
_MISSING = 999.0
_USUAL_SPREAD = 30.0  # degrees
# The files of alpha1, alpha2, r1 and r2: the letter in an archived file's name, and the ending of a
# real-time file's.
_COMPANIONS = {"d": ".swdir", "i": ".swdir2", "j": ".swr1", "k": ".swr2"}
_ARCHIVE_NAME = re.compile(r"(\w{5})([wdijk])([1-9a-c]?\d{4}.*)", re.IGNORECASE)

Rows = dict[float, tuple[FloatArray, FloatArray]]  # frequencies and values, by time


def parse_ndbc(text: str, path: Path) -> Spectra:
    """The spectra of a density file, with directions if their files stand beside it."""
    rows = _rows(text, path)
    if _holds_directions(text, rows, path):
        raise InputError(
            f"{path}: holds NDBC's directions or their coefficients, not densities. Give the "
            "density file, named like 41010w2019.txt or 41010.data_spec. The direction files "
            "beside it are then used."
        )
    if not rows:
        raise InputError(
            f"{path}: has NDBC's heading but no complete spectrum. Give a spectral wave density "
            "file, whose heading lists the frequencies."
        )
    # Joined years can differ in their bins. Each is linear between its own, and zero outside.
    grids = {own.tobytes() for own, _ in rows.values()}
    frequency = np.unique(np.frombuffer(b"".join(grids)))
    if len(frequency) > 2000:
        raise InputError(f"{path}: has more than the limit of 2,000 frequencies. Split it by year.")
    density = np.array([np.interp(frequency, *row, 0, 0) for row in rows.values()])
    times, files = list(rows), _companions(path)

    def shape(time: int, _: int) -> Shape | None:
        def values(file: Path | None) -> FloatArray:
            own, found = (_rows(read_text(file), file) if file else {}).get(times[time], ([], []))
            by_frequency = dict(zip(np.round(own, 3), found, strict=True))
            return np.array([by_frequency.get(f, np.nan) for f in frequency.round(3)])

        alpha1, alpha2, *sizes = map(values, files)
        r1, r2 = (r / 100 if (r > 1.5).any() else r for r in sizes)  # The archive has hundredths.
        if not files[2]:
            return shape_from_moments(spread_moment(alpha1, np.array(_USUAL_SPREAD)))
        return shape_from_moments(polar_moment(r1, alpha1), polar_moment(r2, alpha2, 2))

    used = ", ".join(file.name for file in files if file)
    notes = [f"Directions come from {used}."] if used else []
    if used and not files[0]:
        notes = [f"{used} cannot give directions without the file of alpha1 (d, or .swdir)."]
    elif used and not files[2]:
        notes.append(
            f"With no file of r1 (j, or .swr1), a spreading of {_USUAL_SPREAD:g}° is assumed."
        )
    return Spectra(
        "NDBC", frequency, density[:, None], np.array(times), shape=shape, direction_notes=notes
    )


def is_ndbc(start: str) -> bool:
    """Whether a file's `start` is that of NDBC's spectra, and not of its standard weather data."""
    header = found[0] if (found := _HEADER.search(start)) else ""
    return "freq_1" in header.lower() or sum(kind_of(c) == "number" for c in _cells(header)) > 1


def _cells(line: str) -> list[str]:
    commas_separate = "," in line and not re.search(r"\d[;\s]+[\d,(]", line.replace(", ", ","))
    cell = r"[^\s,()]+" if commas_separate else r"[^\s;()]+"
    return list(map(tidy, re.findall(cell, line)))


def _numbers(cells: list[str]) -> FloatArray:
    try:
        return np.array(cells, dtype=float)
    except ValueError:
        decimal = "," if any("," in cell for cell in cells) else "."
        return np.array([to_number(cell, decimal)[0] for cell in cells])


def _seconds(fields: FloatArray, line: str, path: Path) -> float:
    try:
        year, month, day, hour, minute = [*map(int, fields), 0][:5]
        year += 1900 if year < 100 else 0
        return datetime(year, month, day, hour, minute, tzinfo=UTC).timestamp()
    except (ValueError, OverflowError):
        raise InputError(
            f"{path}: the row that starts {line[:20]!r} has no valid date. Mend or remove it."
        ) from None


def _rows(text: str, path: Path) -> Rows:
    rows: Rows = {}
    header: list[str] = []
    for line in text.splitlines():
        if _HEADER.match(line):  # Files that were joined have several.
            header = _cells(line.lower().lstrip("# "))
            clock = 5 if header[4:5] == ["mm"] else 4
            frequency = _numbers(header[clock:])
        elif header:
            row = _numbers(_cells(line))
            values = row[clock:]
            if "freq_1" in header:  # Real-time files give each value with its frequency.
                pairs = values[1:] if "sep_freq" in header else values
                values, frequency = pairs[::2], pairs[1::2]
            is_whole = len(values) == len(frequency) > 1 and np.isfinite(values).any()
            if is_whole and np.all(np.diff(frequency, prepend=-1e-9, append=1e3) > 0):
                values = np.where((values >= 0) & (values < _MISSING), values, np.nan)
                time = _seconds(row[:clock], line, path)
                if time not in rows or not np.isnan(values).any():
                    rows[time] = frequency, values
    return rows


def _holds_directions(text: str, rows: Rows, path: Path) -> bool:
    """Whether a file holds directions or their coefficients, and not densities.

    Its heading or its name may say so. Otherwise the values do: a sea's density falls off at both
    ends of the spectrum, and directions do not.
    """
    if re.search(r"\b(alpha|r)[12]_1", text[:10_000], re.IGNORECASE):
        return True
    name = _ARCHIVE_NAME.fullmatch(path.name)
    if name and name[1][1:].isdigit() and name[2].lower() != "w":
        return True
    wide = [values for _, values in rows.values() if len(values) >= 20]
    if not wide:
        return False
    every = np.concatenate(wide)
    if not len(every := every[every > 0]):
        return False
    ends = (np.concatenate([v[part] for v in wide]) for part in (slice(3), slice(-3, None)))
    is_level = all(np.mean(~(end < 0.3 * every.mean())) > 0.5 for end in ends)
    return bool(np.ptp(every) and (is_level or (every.max() > 60 and not (every % 1).any())))


def _companions(path: Path) -> list[Path | None]:
    """The files of alpha1, alpha2, r1 and r2 that stand beside a density file under its name."""
    name = _ARCHIVE_NAME.fullmatch(path.name)
    found = []
    for letter, ending in _COMPANIONS.items():
        names = [path.name.replace(".data_spec", ending)]
        if name:
            archive = name[1] + (letter.upper() if name[2].isupper() else letter) + name[3]
            names += [archive, archive.removesuffix(".gz"), f"{archive}.gz"]
        beside = (path.with_name(other) for other in names if other != path.name)
        found.append(next((other for other in beside if other.is_file()), None))
    return found
