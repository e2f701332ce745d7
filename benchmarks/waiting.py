"""What a new user waits for: two whole commands, each the second time, on one core."""

import os
import resource
import statistics
import subprocess
import sys
import tempfile
from pathlib import Path

from measure import Scorecard, yardstick

TRIALS = 3


def cpu_seconds(*arguments):
    def used():
        usage = resource.getrusage(resource.RUSAGE_CHILDREN)
        return usage.ru_utime + usage.ru_stime

    before, command = used(), [sys.executable, "-m", "crestline", *map(str, arguments)]
    subprocess.run(command, check=True, capture_output=True)
    return used() - before


def trial(folder):
    """Each command's cost, against the yardsticks just before and after."""
    before, run = yardstick(), cpu_seconds("run", "quickstart", "--out", folder)
    kinematics = cpu_seconds("kinematics", folder / "D-s4-A93.h5")
    unit = statistics.mean([before, yardstick()])
    return run / unit, kinematics / unit


def main():
    if hasattr(os, "sched_setaffinity"):
        os.sched_setaffinity(0, {min(os.sched_getaffinity(0))})
    # An installed package has its bytecode, so a working copy may keep that too.
    os.environ.pop("PYTHONDONTWRITEBYTECODE", None)
    with tempfile.TemporaryDirectory() as name:
        cpu_seconds("run", "quickstart", "--out", Path(name, "first"))
        costs = [trial(Path(name, str(number))) for number in range(TRIALS)]
    run, kinematics = map(statistics.median, zip(*costs, strict=True))
    card = Scorecard()
    card.at_most("crestline run quickstart, with its page", run, 1.5, "yardsticks")
    card.at_most("crestline kinematics on it", kinematics, 1, "yardsticks")
    card.finish()


if __name__ == "__main__":
    main()
