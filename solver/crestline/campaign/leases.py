"""The workers in a folder, their heartbeats, and the leases by which they hold cases.

Nothing here takes a lock, since shared file systems may not honour one. It relies only on
renaming being atomic.
"""

import errno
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
from crestline.files.writing import draft_for, storage_error

_HEARTBEAT_S = 1.0
# A worker on another machine has gone when it has been silent for this long.
_SILENCE_S = 90.0
_RELEASED = "released"


@cache
def _machine() -> str:
    """The host's name and its PID namespace, within which a process id is unique."""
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

    def __str__(self) -> str:
        return f"process {self.pid} on {self.machine.split()[0]}"


def _is_alive(worker: Worker, last_heard: float, silence: float) -> bool:
    if worker.machine != _machine():
        return time.time() - last_heard < silence
    try:
        process = psutil.Process(worker.pid)
        is_same = abs(process.create_time() - worker.born) < 2
        return is_same and process.status() != psutil.STATUS_ZOMBIE
    except psutil.Error:
        return False


def _live_worker(path: Path, silence: float = _SILENCE_S) -> Worker | None:
    with suppress(OSError, ValueError, TypeError):
        worker = Worker(**json.loads(path.read_bytes()))
        if _is_alive(worker, path.stat().st_mtime, silence):
            return worker
    return None


def live_workers(folder: Folder, silence: float = _SILENCE_S) -> list[Worker]:
    """The live workers. One on another machine needs a heartbeat within `silence` [s]."""
    found = (_live_worker(path, silence) for path in folder.workers.glob("[!.]*"))
    return list(filter(None, found))


def is_visible(folder: Folder, worker: str, patience: float) -> bool:
    """Whether this process sees the `worker`'s file within `patience` [s]."""
    deadline = time.monotonic() + patience
    while not (folder.workers / worker).exists():
        if time.monotonic() > deadline:
            return False
        time.sleep(0.1)
    return True


class Heartbeat:
    """While entered, this process is known in the folder as a worker, and may lease cases."""

    def __init__(self, folder: Folder, run: str, job: str) -> None:
        self._folder, born = folder, psutil.Process().create_time()
        self.worker = Worker(secrets.token_hex(6), run, job, _machine(), os.getpid(), born)
        self._path = folder.workers / self.worker.name
        self._left = threading.Event()
        self._thread = threading.Thread(target=self._beat, daemon=True)

    def __enter__(self) -> "Heartbeat":
        try:
            self._path.parent.mkdir(parents=True, exist_ok=True)
            self._announce()
        except OSError as error:
            raise storage_error(self._folder.path, error) from None
        self._thread.start()
        return self

    def __exit__(self, *_: object) -> None:
        self._left.set()
        self._thread.join()
        with suppress(OSError):
            self._path.unlink()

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
    def lease(self, key: str) -> Iterator[bool]:
        """Yields whether this worker now has the case to itself, until the block ends.

        Leases are numbered, and are never removed, only outnumbered. So of two workers that find
        the same lease released or its owner dead, only one can make the next.
        """
        try:
            lease = self._take_next(self._folder.state / "claims" / key)
        except OSError as error:
            raise storage_error(self._folder.path, error) from None
        try:
            yield lease is not None
        finally:
            if lease:
                with suppress(OSError):  # It then lapses when this worker leaves.
                    (lease / self.worker.name).rename(lease / _RELEASED)

    def _take_next(self, leases: Path) -> Path | None:
        number = max((int(path.name) for path in leases.glob("[0-9]*")), default=0)
        # The owner is looked up by name, since NFS may give a stale list of the workers.
        for owner in (leases / str(number)).glob("*"):
            if _live_worker(self._folder.workers / owner.name):
                return None
        # A folder that names its owner is renamed into place, which fails if one is there.
        draft = leases / f".{self.worker.name}"
        draft.mkdir(parents=True, exist_ok=True)
        (draft / self.worker.name).touch()
        try:
            return draft.rename(leases / str(number + 1))
        except OSError as error:
            shutil.rmtree(draft, ignore_errors=True)
            if error.errno in (errno.ENOTEMPTY, errno.EEXIST):
                return None
            raise
