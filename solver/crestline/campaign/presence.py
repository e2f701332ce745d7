"""Who is working in a folder, and on which case.

Nothing here takes a lock, since shared file systems may not honour one. It relies only on
renaming being atomic.
"""

import json
import os
import secrets
import shutil
import socket
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import asdict, dataclass
from functools import cache
from pathlib import Path

import psutil

from crestline.campaign.folder import Folder
from crestline.files.atomic import draft_for, storage_error

_HEARTBEAT_S = 1.0
# A worker on another machine has gone when it has been silent for this long.
_SILENCE_S = 90.0


@cache
def _machine() -> str:
    """Tells apart the places in which a process number means the same thing."""
    with suppress(OSError):
        return f"{socket.gethostname()} {Path('/proc/self/ns/pid').readlink()}"
    return socket.gethostname()


@dataclass
class Worker:
    """The leader of one team. `run` is shared by all that were launched together."""

    name: str
    run: str
    job: str
    machine: str
    pid: int
    born: float
    case: str | None = None
    fraction: float = 0.0
    stopping: bool = False


def _is_alive(worker: Worker, last_heard: float) -> bool:
    if worker.machine != _machine():
        return time.time() - last_heard < _SILENCE_S
    try:
        process = psutil.Process(worker.pid)
        is_same = abs(process.create_time() - worker.born) < 2
        return is_same and process.status() != psutil.STATUS_ZOMBIE
    except psutil.Error:
        return False


def live_workers(folder: Folder) -> list[Worker]:
    workers = []
    for path in (folder.state / "workers").glob("[!.]*"):
        with suppress(OSError, ValueError, TypeError):
            worker = Worker(**json.loads(path.read_bytes()))
            if _is_alive(worker, path.stat().st_mtime):
                workers.append(worker)
    return workers


class Presence:
    """While entered, this process is known in the folder as a worker, and may claim cases."""

    def __init__(self, folder: Folder, run: str, job: str) -> None:
        self._folder, born = folder, psutil.Process().create_time()
        self.worker = Worker(secrets.token_hex(6), run, job, _machine(), os.getpid(), born)
        self._path = folder.state / "workers" / self.worker.name
        self._left = threading.Event()
        self._heart = threading.Thread(target=self._beat, daemon=True)

    def __enter__(self) -> "Presence":
        try:
            self._path.parent.mkdir(parents=True, exist_ok=True)
            self._announce()
        except OSError as error:
            raise storage_error(self._folder.path, error) from None
        self._heart.start()
        return self

    def __exit__(self, *_: object) -> None:
        self._left.set()
        self._heart.join()
        self._path.unlink(missing_ok=True)

    def _announce(self) -> None:
        draft = draft_for(self._path)
        try:
            draft.write_text(json.dumps(asdict(self.worker)))
            draft.replace(self._path)
        finally:
            draft.unlink(missing_ok=True)

    def ask_all_to_stop(self) -> None:
        """Tell the other teams of this run, with the next heartbeat."""
        self.worker.stopping = True

    def _beat(self) -> None:
        while not self._left.wait(_HEARTBEAT_S):
            with suppress(OSError):  # A full disk is reported when a result meets it.
                self._path.touch()
                self._announce()

    @contextmanager
    def claim(self, key: str) -> Iterator[bool]:
        """Yields whether this worker now has the case to itself, until the block ends.

        Claims are numbered, and a dead worker's is never removed, only outnumbered. So of two
        workers that find the same dead claim, only one can make the next.
        """
        claims = self._folder.state / "claims" / key
        try:
            claim = self._take_next(claims)
        except OSError as error:
            raise storage_error(self._folder.path, error) from None
        try:
            yield claim is not None
        finally:
            if claim:
                # Renamed first, so that nobody sees a claim without its owner.
                with suppress(OSError):
                    shutil.rmtree(claim.rename(claims / f".{self.worker.name}"))

    def _take_next(self, claims: Path) -> Path | None:
        claims.mkdir(parents=True, exist_ok=True)
        number = max((int(path.name) for path in claims.glob("[0-9]*")), default=0)
        owners = {path.name for path in (claims / str(number)).glob("*")}
        if owners and owners & {worker.name for worker in live_workers(self._folder)}:
            return None
        # A folder that names its owner is renamed into place, which fails if one is there.
        draft, claim = claims / f".{self.worker.name}", claims / str(number + 1)
        (draft / self.worker.name).mkdir(parents=True, exist_ok=True)
        try:
            return draft.rename(claim)
        except OSError:
            shutil.rmtree(draft, ignore_errors=True)
            return None
