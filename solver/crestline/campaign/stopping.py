"""When a run must stop: at a signal, or in good time before its wall-clock limit."""

import math
import re
import signal
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager

from crestline.errors import InputError
from crestline.parallel.launcher import STOP_SIGNALS, command_start

_UNIT_SECONDS = {"": 1, "s": 1, "m": 60, "min": 60, "h": 3600, "d": 86400}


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
    """`wall_time` [s] counts from the start of the command, as a batch system's limit does."""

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
        """Within this block, a signal asks for a stop and no longer ends the process."""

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
