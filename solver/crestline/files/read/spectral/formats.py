"""Telling which buoy or model wrote a file, from its content."""

import logging
import re
import unicodedata
import warnings
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path

import numpy as np

from crestline.errors import InputError
from crestline.files.read.containers import is_container
from crestline.files.read.places import Selection
from crestline.files.read.spectral import series as library
from crestline.files.read.spectral import text as models
from crestline.files.read.spectral import text as nortek
from crestline.files.read.spectral.ndbc import is_ndbc, parse_ndbc
from crestline.files.read.spectral.netcdf import parse_netcdf
from crestline.files.read.spectral.series import Shape, Spectra
from crestline.files.read.text import (
    check_json,
    check_size,
    is_json,
    is_workbook,
    sheet_text,
    to_utf8,
)

TEXT_LIMIT = 500_000_000  # bytes

_FIGURE = r"[-+]?\d+([.,]\d+)?([Ee][-+]?\d+)?"
_DATAWELL = rf"(?m)^([ \t]*{_FIGURE}[ \t,;]*\n\s*){{12}}0[.,]0\d+([,;\t ]+{_FIGURE}){{5}}"
_FORMATS: dict[str, tuple[str, Callable[[str, Path], Spectra]]] = {
    "SWAN": (r"(?m)^SWAN +1\b", models.parse_swan),
    "WAVEWATCH III": (r"'WAVEWATCH III SPECTRA'", models.parse_wavewatch),
    "Triaxys": (r"TRIAXYS BUOY (DATA )?REPORT(?=(.*\n){1,6}.*SPECTRUM)", library.parse_triaxys),
    "Nortek": (r"\$PNOR[A-Z]\d?,", nortek.parse_nortek),
    "Spotter": (
        r'(?im)^.*variance[ _]?density[ _]0|\A\s*\{\s*"data"\s*:\s*\{',
        library.parse_spotter,
    ),
    "Obscape": (r"(?m)^#(.*\n#){1,30} Rows \[Hz\]", library.parse_obscape),
    "Octopus": (r"(?m)^.*\nnfreqs,", library.parse_octopus),
    "Datawell": (_DATAWELL, library.parse_datawell),
}


def text_format(content: bytes, path: Path) -> str | None:
    """The name of the buoy or model whose spectral text this is."""
    if is_container(content) or is_workbook(content):
        return None
    with warnings.catch_warnings(action="ignore"):  # The whole file's reader warns of its encoding.
        start = _plain(to_utf8(content[:20_000], path))
    if is_ndbc(start):
        return "NDBC"
    return next((name for name, (mark, _) in _FORMATS.items() if re.search(mark, start)), None)


def _plain(content: bytes) -> str:
    """With plain digits and spaces."""
    return (
        content.decode() if content.isascii() else unicodedata.normalize("NFKC", content.decode())
    )


@contextmanager
def faults_of(name: str, path: Path) -> Iterator[None]:
    """Turn a parser's failure into a message. wavespectra has no error of its own."""
    # On import it also sets up the root logger, unless that has a handler.
    logging.root.addHandler(placeholder := logging.NullHandler())
    try:
        with warnings.catch_warnings(action="ignore"), np.errstate(all="ignore"):
            yield
    except InputError:
        raise
    except Exception as error:
        raise InputError(
            f"{path}: starts like a {name} file, but is cut short or has been changed "
            f"({' '.join(str(error).split())[:200]}). Give it as it was written."
        ) from None
    finally:
        logging.root.removeHandler(placeholder)


def read_spectra(content: bytes, path: Path, wanted: Selection) -> Spectra | None:
    """The spectra of a buoy or a model, at the place that is wanted or else at all.

    None if the file is of another kind.
    """
    if is_container(content):
        with faults_of("spectral netCDF", path):
            spectra = parse_netcdf(content, path, wanted)
            return spectra and _checked(spectra, path)
    if is_workbook(content):
        content = sheet_text(content, path, wanted.sheet)[0]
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


def _checked(spectra: Spectra, path: Path) -> Spectra:
    """With rising frequencies, and without those that never have a value."""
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
