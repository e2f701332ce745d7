"""Writing a file so that it appears whole or not at all."""

import errno
import glob
import os
import secrets
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from crestline.errors import StorageError

_DRAFT_SUFFIX = ".draft"


def draft_for(path: Path) -> Path:
    """A hidden, unique name beside `path`: renaming is atomic only within a file system."""
    return path.with_name(f".{path.name[:200]}.{secrets.token_hex(4)}{_DRAFT_SUFFIX}")


def remove_drafts(path: Path) -> None:
    """Remove what killed writers of `path` left. Only for a caller that is now the one writer."""
    for draft in path.parent.glob(f".{glob.escape(path.name)}.{'?' * 8}{_DRAFT_SUFFIX}"):
        draft.unlink(missing_ok=True)


def publish(draft: Path, path: Path) -> None:
    """Put a finished draft on the disk, then give it its name."""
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
