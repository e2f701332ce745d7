"""When a run must stop, when it writes a checkpoint, and which one it resumes from."""

import hashlib
import math
import re
import shutil
import signal
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from crestline.errors import InputError, Interrupted
from crestline.files.results.store import Dataset, open_dataset, write_dataset
from crestline.files.writing import remove_drafts, storage_error
from crestline.parallel.launcher import STOP_SIGNALS, command_start
from crestline.parallel.team import Team

_UNIT_SECONDS = {"": 1, "s": 1, "m": 60, "min": 60, "h": 3600, "d": 86400}
_KEPT = 2  # The older checkpoint serves if the newer one is damaged.
_UNCHECKED = "unchecked"  # A checkpoint has this name until its checksum is known.


def parse_duration(text: str, flag: str) -> float:
    """Seconds in `90`, `30m`, `2h`, or SLURM's `MM:SS`, `HH:MM:SS` and `D-HH:MM:SS`."""
    seconds = 0.0
    if plain := re.fullmatch(r"(\d*\.?\d+) ?(s|m|min|h|d|)", text.strip()):
        seconds = float(plain[1]) * _UNIT_SECONDS[plain[2]]
    elif clock := re.fullmatch(r"(?:(\d+)-)?(\d+(?::\d+){0,2})", text.strip()):
        parts = [int(part) for part in clock[2].split(":")]
        units = (3600, 60, 1) if clock[1] or len(parts) == 3 else (60, 1)
        seconds = 86400 * int(clock[1] or 0) + sum(
            p * u for p, u in zip(parts, units, strict=False)
        )
    if seconds <= 0:
        raise InputError(
            f'{flag} "{text}" is not a length of time. Write 90s, 30m, 2h or 01:30:00.'
        )
    return seconds


class Stop:
    """Whether a run must stop: on a signal, or near `wall_time` [s] after the command began."""

    def __init__(self, wall_time: float | None = None) -> None:
        self.asked = False
        self._deadline = math.inf
        if wall_time:
            spare = min(0.1 * wall_time, 60)
            self._deadline = command_start() + wall_time - spare

    def is_due(self, needed: float = 0.0) -> bool:
        """Whether to stop now, if the next chance to do so is `needed` seconds away."""
        return self.asked or time.time() + needed > self._deadline

    @contextmanager
    def on_signals(self) -> Iterator["Stop"]:
        """Within this block, a signal asks for a stop and does not end the process."""

        def ask(number: int, _: object) -> None:
            self.asked = True
            if number == signal.SIGINT:  # A second Ctrl-C does not wait.
                signal.signal(number, signal.SIG_DFL)

        is_main = threading.current_thread() is threading.main_thread()
        earlier = {number: signal.signal(number, ask) for number in STOP_SIGNALS if is_main}
        try:
            yield self
        finally:
            for number, handler in earlier.items():
                signal.signal(number, handler or signal.SIG_DFL)


def _checksum(path: Path) -> str:
    with path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()[:16]


def saved_checkpoints(folder: Path) -> list[Path]:
    """A case's checkpoints, the oldest first. Each is named NUMBER-CHECKSUM.h5."""
    return sorted(folder.glob("[0-9]*-*.h5"))


def latest_sound(folder: Path) -> tuple[Path | None, list[str]]:
    """The newest checkpoint that is as it was written, and warnings of those that are not."""
    remove_drafts(folder / _UNCHECKED)
    warnings: list[str] = []
    for path in reversed(saved_checkpoints(folder)):
        with suppress(OSError):
            if _checksum(path) == path.stem.partition("-")[2]:
                return path, [f"{warning} Resuming from the one before." for warning in warnings]
        warnings.append(f"The checkpoint {path} is damaged.")
        with suppress(OSError):  # It is renamed so that it does not count among those kept.
            path.rename(path.with_suffix(".damaged"))
    return None, [f"{warning} Starting the case again." for warning in warnings]


def discard(folder: Path) -> None:
    shutil.rmtree(folder, ignore_errors=True)


class Checkpointer:
    """A `RunContext.checkpoint`. It also keeps the case's CPU time, across restarts."""

    def __init__(
        self, folder: Path, team: Team, stop: Stop, interval: float, resumed: Path | None
    ) -> None:
        self._folder, self._team, self._stop, self._interval = folder, team, stop, interval
        self._earlier_cpu = 0.0
        if resumed:
            with open_dataset(resumed) as file:
                self._earlier_cpu = float(file.attrs["cpu_s"])
        self._cpu_start = time.process_time()
        self._last_call = self._last_save = time.monotonic()
        self._save_time = 0.0

    def cpu_seconds(self) -> float:
        """The case's CPU time [s] so far, summed over the team. All its ranks call this."""
        return self._earlier_cpu + float(self._team.sum(time.process_time() - self._cpu_start))

    def __call__(self, state: Callable[[], Dataset]) -> None:
        now = time.monotonic()
        needed = 2 * (now - self._last_call + self._save_time)
        wishes = [self._stop.is_due(needed), now - self._last_save >= self._interval]
        must_stop, must_save = self._team.max(wishes)
        if must_stop or must_save:
            self._save(state())
            self._last_save = time.monotonic()
            self._save_time = self._last_save - now
        if must_stop:
            raise Interrupted
        self._last_call = time.monotonic()

    def _save(self, dataset: Dataset) -> None:
        dataset.attributes["cpu_s"] = self.cpu_seconds()
        unchecked = self._folder / _UNCHECKED
        write_dataset(unchecked, dataset, self._team)
        self._team.lead(lambda: self._rename_with_checksum(unchecked))

    def _rename_with_checksum(self, unchecked: Path) -> None:
        earlier = saved_checkpoints(self._folder)
        number = int(earlier[-1].stem.partition("-")[0]) + 1 if earlier else 1
        try:
            unchecked.rename(self._folder / f"{number:08d}-{_checksum(unchecked)}.h5")
            for path in earlier[: 1 - _KEPT]:
                path.unlink()
        except OSError as error:
            raise storage_error(self._folder, error) from None
