"""An output folder: which results it holds, and keeping earlier ones out of harm's way."""

import json
import time
from collections.abc import Iterable
from contextlib import suppress
from pathlib import Path
from typing import Any

from crestline.campaign.job import Job
from crestline.errors import InputError, StorageError
from crestline.files.results.store import NewerFormatError, open_dataset, read_json
from crestline.files.writing import storage_error, to_json, write_text

# The files that describe a whole job.
_OVERVIEWS = ("summary.json", "summary.csv", "report.html", "figures")
# What h5py and json raise for a damaged file.
_UNREADABLE = (InputError, OSError, KeyError, ValueError, RuntimeError, TypeError)


class Folder:
    """A job's output folder. Results lie at the top, and the scheduler's files under `state`."""

    def __init__(self, path: Path | str) -> None:
        self.path = Path(path)
        self.state = self.path / ".crestline"
        self.workers = self.state / "workers"
        self.all_checkpoints = self.path / "checkpoints"
        self._manifest = self.state / "job.json"

    def result(self, name: str) -> Path:
        return self.path / f"{name}.h5"

    def version(self, name: str) -> tuple[int, int] | None:
        """A value that changes whenever a case's result is written, or None without a result."""
        try:
            stat = self.result(name).stat()
        except OSError:
            return None
        return stat.st_mtime_ns, stat.st_ino

    def checkpoints(self, name: str, fingerprint: str) -> Path:
        return self.all_checkpoints / f"{name}.{fingerprint}"

    def stored_row(self, name: str, fingerprint: str) -> dict[str, Any] | None:
        """The summary in a case's result, if there is one for this very definition."""
        try:
            with open_dataset(self.result(name)) as file:
                is_same = file.attrs.get("fingerprint") == fingerprint
                return read_json(file, "summary") if is_same else None
        except NewerFormatError:
            raise
        except _UNREADABLE:
            return None

    def is_damaged(self, name: str) -> bool:
        """Whether a case has a result file whose summary cannot be read."""
        try:
            with open_dataset(self.result(name)) as file:
                read_json(file, "summary")
        except _UNREADABLE:
            return self.result(name).exists()
        return False

    def create(self) -> None:
        try:
            self.state.mkdir(parents=True, exist_ok=True)
        except (FileExistsError, NotADirectoryError):
            raise InputError(f"{self.path}: is not a folder. Choose another with --out.") from None
        except OSError as error:
            raise storage_error(self.path, error) from None

    @property
    def has_job(self) -> bool:
        return self._manifest.exists()

    def manifest(self) -> dict[str, Any]:
        """The title and the cases of the job that was last run here."""
        try:
            return json.loads(self._manifest.read_text(encoding="utf-8"))
        except (OSError, ValueError):
            raise InputError(
                f"{self.path}: no job has been run into this folder. Give the --out of a run."
            ) from None

    def adopt(self, job: Job) -> list[str]:
        """Make this the folder of `job`, and return what the user should be told of that."""
        cases = [
            {"name": case.name, "kind": case.kind, "model": case.model}
            | {"fingerprint": job.fingerprints[case.name]}
            for case in job.cases
        ]
        try:
            is_continued = all(case in cases for case in self.manifest()["cases"])
        except InputError:
            is_continued = False
        aside = None if is_continued else self.keep_aside(self.path / name for name in _OVERVIEWS)
        write_text(self._manifest, to_json({"title": job.title, "cases": cases}))
        return [f"The summary and report of an earlier job are kept in {aside}."] if aside else []

    def keep_aside(self, paths: Iterable[Path]) -> Path | None:
        """Move those of `paths` that exist into a folder under `earlier`, and return that."""
        present = [path for path in paths if path.exists()]
        if not present:
            return None
        stamp = time.strftime("%Y-%m-%d-%H%M%S")
        aside, count = self.path / "earlier" / stamp, 1
        while any((aside / path.name).exists() for path in present):
            count += 1
            aside = aside.with_name(f"{stamp}-{count}")
        try:
            aside.mkdir(parents=True, exist_ok=True)
            for path in present:
                with suppress(FileNotFoundError):  # Another run was quicker.
                    path.rename(aside / path.name)
        except OSError as error:
            raise StorageError(
                f"{present[0]}: cannot be moved to {aside}: {error.strerror}."
            ) from None
        return aside
