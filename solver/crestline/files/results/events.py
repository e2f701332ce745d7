"""The folder of a sea's highest crests or loads, which ranks fill as their realisations end.

A candidate's name holds its height, so the folder alone says which are the highest, and a run
that resumes needs no other record of them.
"""

from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from crestline.files.atomic import storage_error
from crestline.files.results.store import open_dataset, read_json


class EventFolder:
    """Keeps the `count` highest, as 000.h5 and so on once it is `closed`."""

    def __init__(self, path: Path, count: int) -> None:
        self._path, self._count = path, count

    @contextmanager
    def _storing(self) -> Iterator[None]:
        try:
            yield
        except OSError as error:
            raise storage_error(self._path, error) from None

    def candidate(self, height: float, realisation: int, time: float) -> Path:
        """The file for a crest of this `height` [m]. Names sort as heights do."""
        return self._path / f"candidate_{height:014.9f}_{realisation}_{time:.4f}.h5"

    def _candidates(self) -> list[Path]:
        return sorted(self._path.glob("candidate_*.h5"), reverse=True)

    def wants(self, candidate: Path) -> bool:
        return candidate in sorted([candidate, *self._candidates()], reverse=True)[: self._count]

    def prune(self) -> None:
        with self._storing():
            for path in self._candidates()[self._count :]:
                path.unlink(missing_ok=True)

    def reopen(self, ended: set[int]) -> None:
        """Undo a `close` that was cut short, and forget the realisations that have not `ended`."""
        with self._storing():
            for path in self._path.glob("[0-9]*.h5"):
                row = _summary(path)
                height = row.get("load_rank", row["crest_m"])
                time = row.get("load_t_s", row["crest_t_s"])
                path.rename(self.candidate(height, row["realisation"], time))
            for path in self._candidates():
                if int(path.stem.split("_")[2]) not in ended:
                    path.unlink()

    def close(self) -> dict[Path, dict[str, Any]]:
        """Number the events, highest first, and return the summary of each."""
        self.prune()
        with self._storing():
            numbered = enumerate(self._candidates())
            paths = [path.rename(self._path / f"{n:03d}.h5") for n, path in numbered]
        return {path: _summary(path) for path in paths}


def _summary(path: Path) -> dict[str, Any]:
    with open_dataset(path) as file:
        return read_json(file, "summary")
