"""Where the results of analysing a user's file go."""

from collections.abc import Iterable
from itertools import count
from pathlib import Path

from crestline.errors import InputError


def new_folder(source: Path, kind: str) -> Path:
    """A name in the working folder that nothing has yet, such as storm-analysis-2."""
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
