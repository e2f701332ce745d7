"""The spectral text files of SWAN, WAVEWATCH III and Nortek's wave profilers."""

import io
import re
from dataclasses import replace
from datetime import UTC, datetime
from functools import reduce
from operator import xor
from pathlib import Path

import numpy as np

from crestline.arrays import FloatArray
from crestline.errors import InputError
from crestline.files.read.places import Places
from crestline.files.read.spectral.series import (
    Convention,
    Shape,
    Spectra,
    check_counts,
    from_dataset,
    parsed,
    shape_from_moments,
    spread_moment,
)
from crestline.files.read.tables import Column, Table

_JOULES_PER_VARIANCE = 1025 * 9.81  # SWAN's default density and gravity
_RECORDS_AT_ONCE = 100  # wavespectra's time grows as the square of the lines


def _listed(text: str, keywords: str) -> list[list[str]]:
    """The cells of the lines that a keyword of SWAN's and their count announce."""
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
    """Density, mean direction and spreading at each frequency, which wavespectra does not read."""
    frequency = np.array([cells[0] for cells in _listed(text, "AFREQ|RFREQ")], float)
    stamps = re.findall(r"(?m)^\d{8}\.\d{6}", text)
    moments = (datetime.strptime(s, "%Y%m%d.%H%M%S").replace(tzinfo=UTC) for s in stamps)
    time = np.array([moment.timestamp() for moment in moments] or [np.nan])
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
    """Point output. wavespectra takes one station, so they are handed to it in turn."""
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
        batches = (
            records[n : n + _RECORDS_AT_ONCE] for n in range(0, len(records), _RECORDS_AT_ONCE)
        )
        read = (read_ww3_station(io.StringIO(header + "".join(batch))) for batch in batches)
        each.append(xarray.concat([dataset["efth"] for dataset in read], "time"))
    dataset = xarray.concat(each, "station", join="outer").to_dataset()
    north, east = np.array(list(positions.values()), float).T
    spectra = from_dataset("WAVEWATCH III", dataset, "to-north")
    return replace(spectra, places=Places(north, east, list(stations)))


_PARAMETERS = {"Hm0": "m", "H3": "m", "Hmax": "m", "Tm02": "s", "Tp": "s", "Tz": "s"}


def _sentences(text: str) -> tuple[list[str], list[str]]:
    """The sentences about waves whose checksum holds, and a note of the others."""
    found = re.findall(r"\$(PNOR[WEF],[^*$\n]*)(?:\*([0-9A-Fa-f]{2}))?", text)
    is_checked = any(checksum for _, checksum in found)
    sound = [
        f"${body}"
        for body, checksum in found
        if not is_checked or (checksum and reduce(xor, body.encode()) == int(checksum, 16))
    ]
    lost = len(found) - len(sound)
    return sound, [f"Sentences left out for a false checksum: {lost}."] * bool(lost)


def _seconds(stamp: str) -> float:
    return datetime.strptime(stamp[:12], "%m%d%y%H%M%S").replace(tzinfo=UTC).timestamp()


def parse_nortek_parameters(text: str, path: Path) -> Table:
    from wavespectra.input.awac import parse_awac_nmnea_wave_parameters

    sentences, notes = _sentences(text)
    rows = list(parse_awac_nmnea_wave_parameters(sentences))
    time = np.array([_seconds(row["timestamp"]) for row in rows])
    columns = [Column(1, "time", "time", "s", time)]
    for n, (name, unit) in enumerate(_PARAMETERS.items(), 2):
        values = np.array([row[name] for row in rows])
        columns.append(Column(n, name, name, unit, np.where(values > 0, values, np.nan)))
    return Table(path, columns, np.arange(len(rows)) + 1, notes=notes)


def parse_nortek(text: str, path: Path) -> Spectra:
    """wavespectra's own assembly stretches the frequencies by a bin, so only its parser is used."""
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

    time = np.array([_seconds(burst[0]) for burst in bursts])
    return Spectra("Nortek", frequency, density[:, None], time, shape=shape, notes=notes)


def _in_square_metres(frequency: FloatArray, density: FloatArray, hm0: float | None) -> FloatArray:
    """Nortek's guide says cm^2/Hz, but instruments write m^2/Hz. The burst's own Hm0 settles it."""
    density = np.maximum(density, 0)  # It is -9 beyond the frequencies that were resolved.
    variance = density @ np.gradient(frequency)
    if hm0 and hm0 > 0 and variance > 0:
        return density * (hm0 / 4) ** 2 / variance
    return density * (np.nan if hm0 else 1)
