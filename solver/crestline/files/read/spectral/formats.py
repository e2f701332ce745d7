"""The spectral files of buoys and wave models: telling which wrote a file, and reading its text."""

import io
import logging
import re
import tempfile
import unicodedata
import warnings
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import replace
from datetime import UTC, datetime
from functools import reduce
from operator import xor
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from crestline.arrays import FloatArray
from crestline.errors import InputError
from crestline.files.read.cells import name_key
from crestline.files.read.containers import is_container
from crestline.files.read.datasets import Places, Selection
from crestline.files.read.spectral.ndbc import is_ndbc, parse_ndbc
from crestline.files.read.spectral.netcdf import parse_netcdf
from crestline.files.read.spectral.series import (
    Convention,
    Shape,
    Spectra,
    as_travel,
    over_directions,
    shape_from_moments,
    spread_moment,
)
from crestline.files.read.tables import Table, parse_table
from crestline.files.read.text import (
    check_json,
    check_size,
    is_json,
    is_workbook,
    library_errors,
    table_text,
    to_utf8,
)

TEXT_LIMIT = 500_000_000  # bytes

_FIGURE = r"[-+]?\d+([.,]\d+)?([Ee][-+]?\d+)?"
_DATAWELL = rf"(?m)^([ \t]*{_FIGURE}[ \t,;]*\n\s*){{12}}0[.,]0\d+([,;\t ]+{_FIGURE}){{5}}"

_JOULES_PER_VARIANCE = 1025 * 9.81  # SWAN's default density and gravity
_BATCH = 100  # since wavespectra's run time grows as the square of the lines

_PARAMETERS = {"Hm0": "m", "H3": "m", "Hmax": "m", "Tm02": "s", "Tp": "s", "Tz": "s"}

_MAGNETIC = "This buoy's north is magnetic, unless its owner corrected it."


def read_spectra(content: bytes, path: Path, wanted: Selection) -> Spectra | None:
    """The spectra of a buoy or a model, at the place that is wanted or else at all.

    None if the file is of another kind.
    """
    if is_container(content):
        with faults_of("spectral netCDF", path):
            spectra = parse_netcdf(content, path, wanted)
            return spectra and _checked(spectra, path)
    if is_workbook(content):
        content = table_text(content, path, wanted.sheet)[0]
    if not (name := text_format(content, path)):
        return None
    check_size(path, len(content), TEXT_LIMIT)
    content = to_utf8(content, path)
    if is_json(content):
        check_json(content, path)
    text = _plain(content)
    with faults_of(name, path):
        if name == "NDBC":
            spectra = parse_ndbc(text, path)
        else:
            mark, parse = _FORMATS[name]
            found = re.search(mark, text)
            spectra = parse(text[found.start() if found else 0 :], path)  # Without any title
        spectra = _checked(spectra, path)
    is_whole = spectra.is_whole
    place, notes = spectra.places.choose(path, wanted, lambda n: bool(is_whole[:, n].any()))
    if place is None:
        return spectra
    return replace(
        spectra,
        density=spectra.density[:, [place]],
        places=spectra.places.only(place),
        shape=lambda time, _: spectra.shape(time, place),
        notes=spectra.notes + notes,
    )


def text_format(content: bytes, path: Path) -> str | None:
    """The name of the buoy or model whose spectral text this is."""
    if is_container(content) or is_workbook(content):
        return None
    # Any warning of the encoding comes later, when the whole file is read.
    with warnings.catch_warnings(action="ignore"):
        start = _plain(to_utf8(content[:20_000], path))
    if is_ndbc(start):
        return "NDBC"
    return next((name for name, (mark, _) in _FORMATS.items() if re.search(mark, start)), None)


def _plain(content: bytes) -> str:
    """The text with ASCII digits and spaces."""
    return unicodedata.normalize("NFKC", content.decode())


@contextmanager
def faults_of(name: str, path: Path) -> Iterator[None]:
    """Report a parser's failure as a fault of the file, whose format is `name`."""
    # Importing wavespectra configures the root logger, unless that already has a handler.
    logging.root.addHandler(placeholder := logging.NullHandler())
    try:
        cause = f"starts like a {name} file, but is cut short or has been changed"
        with library_errors(path, cause, "Give it as it was written."):
            yield
    finally:
        logging.root.removeHandler(placeholder)


def _checked(spectra: Spectra, path: Path) -> Spectra:
    """The spectra in order of frequency, without the frequencies that never have a value."""
    frequency = np.asarray(spectra.frequency, float)
    kept = np.flatnonzero(np.isfinite(spectra.density).any(axis=(0, 1)) & (frequency >= 0))
    if len(spectra.time) == 1 or not len(kept):  # A lone spectrum with holes is damaged.
        kept = np.arange(len(frequency))
    kept = kept[np.argsort(frequency[kept])]
    if len(kept) < 2 or not (np.diff(frequency[kept], prepend=-1e-9, append=1e3) > 0).all():
        raise ValueError("its frequencies are too few, repeated or impossible")

    def shape(time: int, place: int) -> Shape | None:
        with faults_of(spectra.source, path):
            found = spectra.shape(time, place)
        return found and (found[0], found[1][kept])

    checked = replace(
        spectra, frequency=frequency[kept], density=spectra.density[..., kept], shape=shape
    )
    if not checked.is_whole.any():
        raise InputError(
            f"{path}: holds no complete spectrum with waves in it. Check that it was saved in "
            "full, and that the place is at sea."
        )
    return checked


def parsed(reader: str, text: str, name: str = "spectra", **options: Any) -> Any:
    """The dataset that a `reader` of wavespectra makes of `text`, which it needs as a file."""
    import wavespectra

    with tempfile.TemporaryDirectory() as folder:
        (file := Path(folder) / name).write_text(text, encoding="ascii", errors="replace")
        return getattr(wavespectra, reader)(str(file), **options)


def from_dataset(source: str, dataset: Any, convention: Convention = "from-north") -> Spectra:
    """The spectra in a wavespectra dataset, with directions back in the file's `convention`."""
    efth = dataset["efth"]
    axes = ["freq", "dir"] if "dir" in efth.dims else ["freq"]
    efth = efth.transpose("time", ..., *axes)
    shape = efth.sizes["time"], -1, *efth.shape[-len(axes) :]
    values = efth.to_numpy().astype(float).reshape(shape)
    unknown = np.full(values.shape[1], np.nan)
    time = (dataset["time"].to_numpy() - np.datetime64(0, "s")) / np.timedelta64(1, "s")
    spectra = Spectra(source, efth["freq"].to_numpy(), values, time, Places(unknown, unknown))
    if "dir" not in axes:
        return spectra
    degrees = as_travel(as_travel(efth["dir"].to_numpy(), "from-north"), convention)
    return replace(
        spectra,
        density=over_directions(degrees, values),
        shape=lambda time, place: (degrees, values[time, place]),
        convention=convention,
    )


def check_counts(text: str, pattern: str) -> None:
    """Refuse a heading that promises too many values, for which wavespectra would allocate."""
    counts = [float(count) for count in re.findall(pattern, text)]
    if np.prod(counts) > len(text):
        raise ValueError("its heading promises more values than it holds")


def _listed(text: str, keywords: str) -> list[list[str]]:
    """The cells of the list that follows one of SWAN's `keywords` and its count of lines."""
    found = re.search(rf"(?m)^(?:{keywords})\b.*\n\s*(\d+).*\n", text)
    if not found:
        raise ValueError(f"it has no {keywords.replace('|', ' or ')}")
    return [line.split() for line in text[found.end() :].split("\n", int(found[1]))[:-1]]


def parse_swan(text: str, path: Path) -> Spectra:
    text = re.sub(r"(?m)^[ \t]*\n|^\$.*\n", "", text + "\n")
    check_counts(text, r"(?m)^(?:[AR]FREQ|[NC]DIR)\b.*\n\s*(\d+)\s")
    check_counts(text, r"(?m)^(?:LONLAT|LOCATIONS)\b.*\n\D*(\d+)")
    east, north = np.array([cells[:2] for cells in _listed(text, "LONLAT|LOCATIONS")], float).T
    if not re.search(r"(?m)^LONLAT", text):  # Metres, on the model's own axes
        east = north = np.full(len(east), np.nan)
    convention: Convention = "to-x" if re.search(r"(?m)^CDIR", text) else "from-north"
    if re.search(r"(?m)^ITER|^Swind", text):
        raise InputError(f"{path}: is SWAN's test output, of source terms. Write one by SPECOUT.")
    if re.search(r"(?m)^QUANT.*\n\s*3\b", text):
        spectra = _swan_by_frequency(text, len(east))
    else:
        dataset = parsed("read_swan", text, as_site=True)
        spectra = from_dataset("SWAN", dataset, convention)
    if re.search(r"(?m)^AcDens", text):  # A hot start holds action, which is variance over omega.
        spectra = replace(spectra, density=2 * np.pi * spectra.frequency * spectra.density)
    time = spectra.time if re.search(r"(?m)^TIME", text) else np.full(len(spectra.time), np.nan)
    return replace(spectra, time=time, places=Places(north, east), convention=convention)


def _swan_by_frequency(text: str, places: int) -> Spectra:
    """SWAN's one-dimensional spectra, which wavespectra does not read."""
    frequency = np.array([cells[0] for cells in _listed(text, "AFREQ|RFREQ")], float)
    stamps = re.findall(r"(?m)^\d{8}\.\d{6}", text)
    time = np.array([_seconds(stamp, "%Y%m%d.%H%M%S") for stamp in stamps] or [np.nan])
    blocks = re.split(r"(?m)^(LOCATION|NODATA|ZERO)\b.*\n", text)[1:]
    if len(blocks) != 2 * len(time) * places:
        raise ValueError(f"it has {len(blocks) // 2} spectra for {len(time) * places} expected")
    values = np.full((len(time) * places, len(frequency), 3), np.nan)
    for n, (keyword, block) in enumerate(zip(blocks[::2], blocks[1::2], strict=True)):
        if keyword == "LOCATION":
            values[n] = np.array(block.split()[: values[n].size], float).reshape(-1, 3)
    density, mean, spread = np.moveaxis(values.reshape(len(time), places, -1, 3), -1, 0)
    # A frequency without energy has the exception value.
    density = np.maximum(density, 0) / (_JOULES_PER_VARIANCE if "EnDens" in text else 1)
    first = spread_moment(mean, spread)
    return Spectra(
        "SWAN", frequency, density, time, shape=lambda *at: shape_from_moments(first[at])
    )


def parse_wavewatch(text: str, path: Path) -> Spectra:
    """WAVEWATCH III's point output. wavespectra reads one station at a time."""
    import xarray
    from wavespectra import read_ww3_station

    header, *parts = re.split(r"(?m)^(\d{8} \d{6})[ \t]*\n", re.sub(r"(?m)^[ \t]*\n", "", text))
    stations: dict[str, list[str]] = {}
    positions = {}
    for stamp, body in zip(parts[::2], parts[1::2], strict=True):
        for name, numbers, values in re.findall(r"(?m)^'(.*)'(.*)\n([^']*)", body):
            # These numbers can run together, as in 40.98-171.12, and then stop wavespectra.
            positions[name.strip()] = re.findall(r"-?\d+\.\d\d", numbers)[:2]
            stations.setdefault(name.strip(), []).append(f"{stamp}\n''{' 0' * 7}\n{values}")
    each = []
    for records in stations.values():
        batches = (records[n : n + _BATCH] for n in range(0, len(records), _BATCH))
        read = (read_ww3_station(io.StringIO(header + "".join(batch))) for batch in batches)
        each.append(xarray.concat([dataset["efth"] for dataset in read], "time"))
    dataset = xarray.concat(each, "station", join="outer").to_dataset()
    north, east = np.array(list(positions.values()), float).T
    spectra = from_dataset("WAVEWATCH III", dataset, "to-north")
    return replace(spectra, places=Places(north, east, list(stations)))


def _sentences(text: str) -> tuple[list[str], list[str]]:
    """Nortek's NMEA sentences about waves whose checksum holds, and a note of the others."""
    found = re.findall(r"\$(PNOR[WEF],[^*$\n]*)(?:\*([0-9A-Fa-f]{2}))?", text)
    is_checked = any(checksum for _, checksum in found)
    sound = [
        f"${body}"
        for body, checksum in found
        if not is_checked or (checksum and reduce(xor, body.encode()) == int(checksum, 16))
    ]
    lost = len(found) - len(sound)
    return sound, [f"Sentences left out for a false checksum: {lost}."] * bool(lost)


def _seconds(stamp: str, form: str = "%m%d%y%H%M%S") -> float:
    """Seconds since 1970 of a time stamp in UTC, which is by default in Nortek's form."""
    return datetime.strptime(stamp, form).replace(tzinfo=UTC).timestamp()


def parse_nortek_parameters(text: str, path: Path) -> Table:
    from wavespectra.input.awac import parse_awac_nmnea_wave_parameters

    sentences, notes = _sentences(text)
    rows = list(parse_awac_nmnea_wave_parameters(sentences))
    columns = {"time": ("s", np.array([_seconds(row["timestamp"][:12]) for row in rows]))}
    for name, unit in _PARAMETERS.items():
        values = np.array([row[name] for row in rows])
        columns[name] = unit, np.where(values > 0, values, np.nan)
    return Table.of(path, columns, notes=notes)


def parse_nortek(text: str, path: Path) -> Spectra:
    """Nortek's spectra, assembled here since wavespectra stretches their frequencies by a bin."""
    from wavespectra.input.awac import parse_awac_nmea

    sentences, notes = _sentences(text)
    energy = next((line.split(",") for line in sentences if line.startswith("$PNORE")), None)
    if not energy:
        raise ValueError("it has no PNORE sentence, which holds the spectrum")
    frequency = float(energy[4]) + float(energy[5]) * np.arange(len(energy) - 7)
    given = {line[10:23] for line in sentences if line.startswith("$PNORF,A1")}
    complete = []
    for line in sentences:  # The parser passes over a spectrum that has no directions.
        complete.append(line)
        if line.startswith("$PNORE") and (cells := line.split(",")) and line[7:20] not in given:
            complete.append(",".join(["$PNORF,A1", *cells[1:6], "1,-9"]))
    bursts = [b for b in parse_awac_nmea(complete) if np.shape(b[6]) == frequency.shape]
    density = np.array([_in_square_metres(frequency, *burst[6:]) for burst in bursts])

    def shape(time: int, _: int) -> Shape | None:
        a1, a2, b1, b2 = moments = np.full((4, len(frequency)), np.nan)
        for row, values in zip(moments, bursts[time][2:6], strict=True):
            if values is not None:
                row[: len(values)] = values[: len(row)]
        return shape_from_moments(a1 + 1j * b1, a2 + 1j * b2)

    time = np.array([_seconds(burst[0][:12]) for burst in bursts])
    return Spectra("Nortek", frequency, density[:, None], time, shape=shape, notes=notes)


def _in_square_metres(frequency: FloatArray, density: FloatArray, hm0: float | None) -> FloatArray:
    """The density [m^2/Hz], scaled to the burst's own Hm0.

    Nortek's guide says that the unit is cm^2/Hz, but instruments write m^2/Hz.
    """
    density = np.maximum(density, 0)  # It is -9 beyond the frequencies that were resolved.
    variance = density @ np.gradient(frequency)
    if hm0 and hm0 > 0 and variance > 0:
        return density * (hm0 / 4) ** 2 / variance
    return density * (np.nan if hm0 else 1)


def parse_datawell(text: str, path: Path) -> Spectra:
    """A Datawell .spt file: twelve numbers, then relative densities. Its name gives the time."""
    found = re.search(r"(\d{4}-\d\d-\d\d)[T ](\d\d)[h:_-](\d\d)", path.name)
    stamp = "{}T{}h{}Z".format(*found.groups()) if found else "2000-01-01"
    text = text if "." in text else text.replace(",", ".")
    lines = (",".join(re.findall(r"[^\s,;]+", line)) for line in text.splitlines())
    dataset = parsed("read_datawell", "\n".join(filter(None, lines)), f"b}}{stamp}.spt", dd=None)
    spectra = from_dataset("Datawell", dataset)
    first = spread_moment(dataset["dmf"].to_numpy()[0], dataset["dsprf"].to_numpy()[0])
    time, shape = spectra.time if found else np.full(1, np.nan), shape_from_moments(first)
    return replace(spectra, time=time, shape=lambda *_: shape, direction_notes=[_MAGNETIC])


def parse_triaxys(text: str, path: Path) -> Spectra:
    check_counts(text, r"NUMBER OF FREQUENCIES\s*=\s*(\d+)")
    if any(not 0.1 <= float(step) <= 180 for step in re.findall(r"\(DEG\)\s*=(.*)", text)):
        raise ValueError("its direction spacing is not from 0.1 to 180 degrees")
    dataset = parsed("read_triaxys", text)
    notes = [_MAGNETIC] if "dir" in dataset.dims else []
    return replace(from_dataset("Triaxys", dataset), direction_notes=notes)


def parse_spotter(text: str, path: Path) -> Spectra:
    """A Spotter's spectra, as the dashboard's CSV or as the JSON of Sofar's service."""
    if text.lstrip().startswith("{"):
        dataset = parsed("read_spotter", text, "spectra.json", dd=None)
    else:
        dataset = parsed("read_spotter", _as_downloaded(text, path), "spectra.csv", dd=None)
    a1, b1, a2, b2 = (dataset[name].to_numpy().astype(float) for name in ("a1", "b1", "a2", "b2"))
    places = Places(np.array(dataset["lat"][:1], float), np.array(dataset["lon"][:1], float))
    # Sofar's coefficients describe travel measured from east. They are turned to describe where the
    # waves come from, measured from north.
    first, second = -b1 - 1j * a1, -a2 + 1j * b2
    return replace(
        from_dataset("Spotter", dataset),
        places=places,
        shape=lambda time, _: shape_from_moments(first[time], second[time]),
    )


def _as_downloaded(text: str, path: Path) -> str:
    """A Spotter's rows that have a spectrum, as plain CSV, whatever a spreadsheet made of them."""
    table, columns = parse_table(text.encode(), path), {}
    for name in ("Epoch Time", "Latitude", "Longitude"):
        column = table.find(name_key(name))
        columns[name] = column.numbers if column else np.full(len(table), np.nan)
    for name in ("f", "varianceDensity", "direction", "directionalSpread", "a1", "b1", "a2", "b2"):
        along = (column for column in table.columns if column.matches(rf"{name.lower()}\d+"))
        columns |= {f"{name}_{n}": column.numbers for n, column in enumerate(along)}
    rows = pd.DataFrame(columns).dropna(subset=["Epoch Time", "f_0"])
    return rows.drop_duplicates("Epoch Time").to_csv(index=False)


def parse_obscape(text: str, path: Path) -> Spectra:
    return from_dataset("Obscape", parsed("read_obscape", text))


def parse_octopus(text: str, path: Path) -> Spectra:
    check_counts(text, r"(?m)^n(?:freqs|dir|recs),\s*(\d+)")
    return from_dataset("Octopus", parsed("read_octopus", text))


_FORMATS: dict[str, tuple[str, Callable[[str, Path], Spectra]]] = {
    "SWAN": (r"(?m)^SWAN +1\b", parse_swan),
    "WAVEWATCH III": (r"'WAVEWATCH III SPECTRA'", parse_wavewatch),
    "Triaxys": (r"TRIAXYS BUOY (DATA )?REPORT(?=(.*\n){1,6}.*SPECTRUM)", parse_triaxys),
    "Nortek": (r"\$PNOR[A-Z]\d?,", parse_nortek),
    "Spotter": (
        r'(?im)^.*variance[ _]?density[ _]0|\A\s*\{\s*"data"\s*:\s*\{',
        parse_spotter,
    ),
    "Obscape": (r"(?m)^#(.*\n#){1,30} Rows \[Hz\]", parse_obscape),
    "Octopus": (r"(?m)^.*\nnfreqs,", parse_octopus),
    "Datawell": (_DATAWELL, parse_datawell),
}
