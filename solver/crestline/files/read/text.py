"""Opening users' files: unpacking and decoding them, reading workbooks, and limits on size."""

import bz2
import codecs
import gzip
import io
import lzma
import re
import warnings
import zipfile
import zlib
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import numpy as np

from crestline.errors import CrestlineWarning, InputError

SIZE_LIMIT = 1_000_000_000  # bytes, after unpacking
NESTING_LIMIT = 32  # levels of HDF5 groups, MATLAB structures or JSON brackets

_ALWAYS_KEPT = 50_000_000  # bytes
_PACKERS: dict[bytes, Any] = {b"\x1f\x8b": gzip, b"BZh91AY": bz2, b"\xfd7zXZ\x00": lzma}
_BYTE_ORDER_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",  # UTF-32's mark is tried first, since it starts like UTF-16's.
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}
_DAMAGE = (EOFError, zlib.error, lzma.LZMAError, zipfile.BadZipFile, RuntimeError)
_NOT_DATA = re.compile(r"(^|/)(\.|__MACOSX|readme|licen[cs]e)|/$|\.pdf$", re.IGNORECASE)
_NOT_BRACKETS = bytes(set(range(256)) - set(b"[]{}"))

CELL_LIMIT = 30_000_000

_XLSX, _XLS = b"PK\x03\x04", b"\xd0\xcf\x11\xe0"

Sheet = list[list[str]]


def read_text(path: Path | str, limit: int = SIZE_LIMIT) -> str:
    """The text of a file of at most `limit` bytes, with every line ending in a line feed."""
    return to_utf8(read_bytes(path, limit), path).decode()


def read_bytes(path: Path | str, limit: int = SIZE_LIMIT) -> bytes:
    """The content of a file, unpacked if it is gzip, bzip2, xz or zip. A workbook stays zipped."""
    path = Path(path)
    try:
        check_size(path, path.stat().st_size, limit)
        with path.open("rb") as file:
            return _unpack(path, _read_within(path, file, limit), limit)
    except FileNotFoundError:
        raise InputError(f"{path}: no such file. Check the name and the folder.") from None
    except IsADirectoryError:
        raise InputError(f"{path}: is a folder. Name one file in it.") from None
    except (OSError, *_DAMAGE) as error:
        cause = getattr(error, "strerror", None) or f"it is damaged or locked ({error})"
        raise InputError(f"{path}: cannot be read: {cause}. Use a readable copy.") from None


def check_size(path: Path, size: int, limit: int) -> None:
    if size > limit:
        raise InputError(
            f"{path}: holds more than the limit of {limit / 1e6:,g} MB. "
            "Check that it is the right file, or split it into parts."
        )


def _read_within(path: Path, file: Any, limit: int) -> bytes:
    content = io.BytesIO()
    while block := file.read(1 << 22):
        content.write(block)
        check_size(path, content.tell(), limit)
    return content.getvalue()


def _inflate(path: Path, packer: Any, packed: bytes, limit: int) -> bytes:
    """Unpack a compressed file. One that expands unusually is measured before it is kept."""
    file = packer.open(io.BytesIO(packed))
    content = file.read(min(max(_ALWAYS_KEPT, 20 * len(packed)), limit) + 1)
    size = len(content)
    while block := file.read(1 << 22):
        check_size(path, size := size + len(block), limit)
    check_size(path, size, limit)
    return content if size == len(content) else packer.decompress(packed)


def _unpack(path: Path, content: bytes, limit: int) -> bytes:
    """The content of a compressed file, or of the only data file in a zip archive."""
    if packer := next((p for start, p in _PACKERS.items() if content.startswith(start)), None):
        return _inflate(path, packer, content, limit)
    if not content.startswith(b"PK\x03\x04"):
        return content
    archive = zipfile.ZipFile(io.BytesIO(content))
    check_size(path, sum(member.file_size for member in archive.infolist()), limit)
    if "[Content_Types].xml" in archive.namelist():
        return content
    names = [name for name in archive.namelist() if not _NOT_DATA.search(name)]
    if len(names) != 1:
        raise InputError(
            f"{path}: is an archive of {len(names)} files ({', '.join(names[:5])}). "
            "Unpack it and name the one to read; save a spreadsheet as .xlsx or CSV."
        )
    return _read_within(path, archive.open(names[0]), limit)


def to_utf8(content: bytes, path: Path | str) -> bytes:
    """`content` as UTF-8 with plain line feeds. It stays bytes, which pandas parses fastest."""
    if encoding := _wide_encoding(content):
        content = content.decode(encoding, errors="replace").encode()
    # Loggers pad with NUL, DOS ends with Ctrl-Z, and concatenated files have a byte-order mark at
    # each joint.
    content = content.rstrip(b"\x00\x1a").replace(codecs.BOM_UTF8, b"")
    start = content[:4096]
    if len(re.findall(rb"[\x00-\x08\x0e-\x1a]", start)) > 2 + len(start) / 50:
        raise InputError(f"{path}: is not a text file. Save or export it as plain text or CSV.")
    if not content.isascii():
        try:
            content.decode()
        except UnicodeDecodeError:
            content = content.decode(_code_page(content, path), errors="replace").encode()
    if b"\r" in content:
        content = content.replace(b"\r\r\n", b"\n").replace(b"\r\n", b"\n").replace(b"\r", b"\n")
    return content


def _wide_encoding(content: bytes) -> str | None:
    """The name of UTF-16 or UTF-32, if a byte-order mark or alternate zero bytes show one."""
    for mark, encoding in _BYTE_ORDER_MARKS.items():
        if content.startswith(mark):
            return encoding
    even, odd = content[0:2000:2], content[1:2000:2]
    for high, low, encoding in ((odd, even, "utf-16-le"), (even, odd, "utf-16-be")):
        if high.count(0) > len(high) / 2 and low.count(0) < len(low) / 20:
            return encoding
    return None


def _code_page(content: bytes, path: Path | str) -> str:
    """The likeliest encoding of text that is not valid UTF-8. A wrong one only spoils names."""
    sample = b"\n".join(line for line in content[:1_000_000].splitlines() if not line.isascii())
    as_utf8 = sample.decode(errors="replace")
    invalid = as_utf8.count("\ufffd")
    if sum(not letter.isascii() for letter in as_utf8) >= 2 * invalid > 0:
        encoding = "utf-8"
    elif not re.search(rb"[\x80-\xff]{3}", sample):  # Western text has only lone accents.
        return "cp1252"
    else:
        from charset_normalizer import from_bytes

        best = from_bytes(sample).best()
        encoding = best.encoding if best else "cp1252"
    warnings.warn(
        f"{path}: is not valid UTF-8, and was read as {encoding}. "
        "If names look wrong, save it as UTF-8.",
        CrestlineWarning,
        stacklevel=2,
    )
    return encoding


def is_workbook(content: bytes) -> bool:
    return content.startswith((_XLSX, _XLS))


def table_text(content: bytes, path: Path, sheet: str | int | None) -> tuple[bytes, list[str]]:
    """A text file or one sheet of a workbook as UTF-8, and a note of any sheets passed over.

    The `sheet` is a name or a number from 1. By default it is the fullest.
    """
    if not is_workbook(content):
        return to_utf8(content, path), []
    with library_errors(path, "cannot be read as a workbook", "Save it as .xlsx or CSV."):
        sheets = {name: _cells(rows, name, path) for name, rows in _sheets(content)}
    if sheet is None and sheets:
        name = max(sheets, key=lambda name: sum(map(len, sheets[name])))
    elif (index := find_label(list(sheets), len(sheets), str(sheet))) is not None:
        name = list(sheets)[index]
    else:
        listed = ", ".join(sheets)
        raise InputError(f'{path}: has no sheet "{sheet}". Give --sheet one of: {listed}.')
    others = [f'"{other}"' for other, rows in sheets.items() if other != name and any(rows)]
    note = f'Took the sheet "{name}", and not {", ".join(others)}; --sheet takes another.'
    width = max(map(len, sheets[name]), default=0)
    text = "\n".join("\t".join(row) + "\t" * (width - max(len(row), 1)) for row in sheets[name])
    return text.encode(), [note] if others and sheet is None else []


def _sheets(content: bytes) -> Iterator[tuple[str, Iterable[Iterable[Any]]]]:
    """The name and the rows of each sheet of a workbook."""
    if content.startswith(_XLS):
        import pandas as pd

        read = pd.read_excel(io.BytesIO(content), None, header=None, dtype=object, na_filter=False)
        yield from ((name, sheet.to_numpy()) for name, sheet in read.items())
        return
    # openpyxl reads row by row, where pandas would fill all the space up to a stray cell.
    from openpyxl import load_workbook

    for sheet in load_workbook(io.BytesIO(content), read_only=True, data_only=True).worksheets:
        sheet.reset_dimensions()
        yield sheet.title, sheet.values


def _cells(rows: Iterable[Iterable[Any]], name: str, path: Path) -> Sheet:
    """A sheet's rows as text, without the empty cells at their ends."""
    sheet: Sheet = []
    width = 1
    for count, row in enumerate(rows, 1):
        cells = ["" if cell is None else " ".join(str(cell).split()) for cell in row]
        while cells and not cells[-1]:
            cells.pop()
        width = max(width, len(cells))
        if count > 2**20 or (cells and count * width > CELL_LIMIT):
            raise InputError(
                f'{path}: the sheet "{name}" spans more than the limit of {CELL_LIMIT:,} cells. '
                "Clear any stray cell far from the table, or save it as CSV."
            )
        if cells:
            sheet += [[]] * (count - 1 - len(sheet)) + [cells]
    return sheet


def is_json(content: bytes) -> bool:
    return content[:200].translate(None, b"\x00\xff\xfe\xef\xbb\xbf \t\r\n")[:2] in (b'{"', b"[{")


def check_json(text: bytes, path: Path) -> None:
    """Refuse JSON that would take minutes and gigabytes, or exhaust the parser's stack."""
    check_size(path, len(text), SIZE_LIMIT // 4)
    brackets = np.frombuffer(text.translate(None, _NOT_BRACKETS), np.uint8)
    depth = np.cumsum(np.isin(brackets, list(b"[{")).astype(np.int8) * 2 - 1, dtype=np.int32)
    if depth.max(initial=0) > NESTING_LIMIT:
        raise InputError(
            f"{path}: is JSON nested beyond the limit of {NESTING_LIMIT}. Save the series as CSV."
        )


@contextmanager
def library_errors(path: Path, cause: str, way_out: str) -> Iterator[None]:
    """Silence a parser's warnings, and turn whatever it raises into an `InputError`.

    The libraries that parse users' files have no single exception for a damaged one.
    """
    try:
        with warnings.catch_warnings(action="ignore"), np.errstate(all="ignore"):
            yield
    except InputError:
        raise
    except Exception as error:
        detail = " ".join(str(error).split())[:200]
        raise InputError(f"{path}: {cause} ({detail}). {way_out}") from None


def find_label(labels: Sequence[str], count: int, choice: str | int) -> int | None:
    """The index of the one of `count` sheets or stations that a user names, or numbers from 1."""
    wanted = str(choice).strip().casefold()
    for known in (labels, range(1, count + 1)):
        for index, label in enumerate(known):
            if str(label).strip().casefold() == wanted:
                return index
    return None
