"""Writing files so that they are whole or absent, and JSON and CSV that other programs can read."""

import csv
import errno
import glob
import json
import math
import os
import secrets
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager, suppress
from itertools import count
from pathlib import Path
from typing import Any

import numpy as np

from crestline.errors import InputError, StorageError

_DRAFT_SUFFIX = ".draft"


def draft_for(path: Path) -> Path:
    """A hidden, unique name beside `path`: renaming is atomic only within a file system."""
    return path.with_name(f".{path.name[:200]}.{secrets.token_hex(4)}{_DRAFT_SUFFIX}")


def remove_drafts(path: Path) -> None:
    """Remove the drafts that killed writers of `path` left. The caller must be its only writer."""
    for draft in path.parent.glob(f".{glob.escape(path.name)}.{'?' * 8}{_DRAFT_SUFFIX}"):
        draft.unlink(missing_ok=True)


def publish(draft: Path, path: Path) -> None:
    """Flush a finished draft to the disk, and then rename it to `path`."""
    with draft.open("rb") as file:
        os.fsync(file.fileno())
    draft.replace(path)


def storage_error(path: Path, error: OSError) -> StorageError:
    no_room = error.errno in (errno.ENOSPC, errno.EDQUOT, errno.EFBIG)
    cause = "the disk or quota is full" if no_room else (error.strerror or str(error))
    way_out = "Free some space" if no_room else "Choose a place that can be written to"
    return StorageError(
        f"{path}: cannot be written: {cause}. Earlier files are untouched. {way_out} and run again."
    )


@contextmanager
def atomic_path(path: Path) -> Iterator[Path]:
    """Yield a draft to write to, which becomes `path` if the block ends without an error."""
    draft = draft_for(path)
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        yield draft
        publish(draft, path)
    except OSError as error:
        raise storage_error(path, error) from error
    finally:
        with suppress(OSError):
            draft.unlink()


def write_text(path: Path, text: str) -> None:
    with atomic_path(path) as draft:
        draft.write_text(text, encoding="utf-8", newline="")


def to_plain(value: Any) -> Any:
    """`value` in JSON's own types. JSON has no NaN or infinity, so they become null and "inf"."""
    if isinstance(value, np.ndarray | np.generic):
        value = value.tolist()
    if isinstance(value, Mapping):
        return {str(key): to_plain(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [to_plain(item) for item in value]
    if isinstance(value, float) and not math.isfinite(value):
        return None if math.isnan(value) else str(value)
    return value if isinstance(value, str | int | float | None) else str(value)


def to_json(value: Any, indent: int | None = 2) -> str:
    return json.dumps(to_plain(value), indent=indent)


def _cell(value: Any) -> Any:
    # A spreadsheet runs text that starts like a formula; the apostrophe keeps it text.
    if isinstance(value, str) and value.lstrip().startswith(("=", "+", "-", "@")):
        return f"'{value}"
    return "" if isinstance(value, float) and math.isnan(value) else value


def write_csv(path: Path, header: Sequence[str], rows: Iterable[Iterable[Any]]) -> None:
    """Write a table; None and NaN become empty cells."""
    with atomic_path(path) as draft, draft.open("w", encoding="utf-8", newline="") as file:
        writer = csv.writer(file)
        writer.writerow(map(_cell, header))
        writer.writerows(map(_cell, row) for row in rows)


def new_folder(source: Path, kind: str) -> Path:
    """An unused name in the working folder, such as storm-analysis-2."""
    stem = f"{source.name.lstrip('.-').partition('.')[0][:60]}-{kind}"
    names = (Path(stem if n == 1 else f"{stem}-{n}") for n in count(1))
    return next(name for name in names if not name.exists() and not name.is_symlink())


def check_folder(folder: Path, names: Iterable[str], source: Path) -> None:
    """Refuse a `folder` that is a file, or in which one of `names` is the input itself."""
    if folder.exists() and not folder.is_dir():
        raise InputError(f"{folder}: is a file, but --out names a folder. Choose another name.")
    for target in (folder / name for name in names):
        if target.exists() and source.exists() and target.samefile(source):
            raise InputError(f"{target}: is the input, and would be lost. Choose another --out.")
