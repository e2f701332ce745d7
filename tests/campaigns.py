"""Small jobs, and ways to disturb them as a cluster does."""

import json
import math
import os
import random
import signal
import subprocess
import time
from contextlib import contextmanager, suppress

import psutil
import pytest

from crestline.campaign.checkpoints import Stop
from crestline.campaign.driver import Options, Progress, run_job
from crestline.campaign.folder import Folder
from crestline.campaign.job import load_job
from crestline.parallel.team import Team
from support import environment, python_command

PATIENCE_S = 120
GROUP = {"depth": 1.2, "period_range": [0.8, 1.2], "amplitude": 0.04, "start": -1.0, "end": 0.5}
SEA = {"spectrum": "jonswap", "hs": 10.0, "tp": 14.0, "waves": 20_000}
ENDLESS_SEA = SEA | {"waves": 10**11}


def write_job(path, **cases):
    """Each keyword is a case's name and its keys."""
    lines = []
    for name, keys in cases.items():
        lines.append("[[sea]]" if "spectrum" in keys else "[[group]]")
        for key, value in ({"name": name} | keys).items():
            lines.append(f"{key} = {'inf' if value == math.inf else json.dumps(value)}")
    path.write_text("\n".join(lines))
    return path


def summary(out):
    return {row["name"]: row for row in json.loads((out / "summary.json").read_text())["cases"]}


def checkpoints(out):
    with suppress(FileNotFoundError):  # A finished case's folder may go while it is listed.
        return sorted(out.glob("checkpoints/*/*.h5"))
    return []


def assert_same_results(found, expected, tolerance):
    """Groups' crests agree to `tolerance`, and seas in every statistic."""
    assert list(found) == list(expected)
    for name, row in expected.items():
        assert found[name]["status"] == row["status"] == "completed", found[name]
        if row["kind"] == "sea":
            assert found[name] | {"cpu_s": 0, "ranks": 0} == row | {"cpu_s": 0, "ranks": 0}, name
        else:
            for key in {"crest_m", "limit_m"} & set(row):
                assert found[name][key] == pytest.approx(row[key], rel=tolerance), (
                    found[name],
                    row,
                )


class StopAfter(Stop):
    """Asks for a stop at the given chance to make one."""

    def __init__(self, chances):
        super().__init__()
        self.chances = chances

    def is_due(self, needed=0.0):
        self.chances -= 1
        return self.asked or self.chances <= 0


class Listener(Progress):
    def __init__(self):
        self.heard, self.ran = "", []

    def note(self, text):
        self.heard += text + "\n"

    warn = note

    def finished(self, row):
        self.ran.append(row["name"])


def run_here(job, out, stop=None, team=None, **options):
    """Run a job in this process. Returns the Listener."""
    listener = Listener()
    run_job(
        load_job(job), Folder(out), team or Team(), Options(**options), stop or Stop(), listener
    )
    return listener


def wait_until(condition):
    deadline = time.monotonic() + PATIENCE_S
    while not (found := condition()):
        assert time.monotonic() < deadline, "it hangs"
        time.sleep(0.01)
    return found


def is_gone(process):
    with suppress(psutil.NoSuchProcess):
        return not process.is_running() or process.status() == psutil.STATUS_ZOMBIE
    return True


class Run(psutil.Popen):
    """A command in a process group of its own, as a shell starts it."""

    def family(self):
        with suppress(psutil.NoSuchProcess):
            return [psutil.Process(self.pid), *self.children(recursive=True)]
        return []

    def last_rank(self):
        return [each for each in self.family() if "crestline" in each.cmdline()][-1]

    def wait_for(self, condition):
        wait_until(lambda: condition() or self.poll() is not None)
        assert self.poll() is None, f"it ended too soon: {self.stderr.read()}"

    def end_by(self, number, target=None):
        """Signal `target`, or else the group, see that all processes end, and return stderr."""
        family = self.family()
        os.kill(target.pid if target else -self.pid, number)
        said = self.communicate(timeout=PATIENCE_S)[1]
        wait_until(lambda: all(map(is_gone, family)))
        return said


@contextmanager
def running(job, out, *flags, mpiexec=1, **variables):
    """`crestline run` in the background, with checkpoints at every chance."""
    command = ["-m", "crestline", "run", job, "--out", out, "--no-report", *flags]
    # What a killed Open MPI leaves behind then goes with the test's folder.
    variables |= {"OMPI_MCA_btl_vader_backing_directory": str(out.parent)}
    run = Run(
        python_command(*command, "--checkpoint-interval", "0.01", ranks=mpiexec),
        env=environment(**variables),
        stdin=subprocess.DEVNULL,
        stdout=subprocess.DEVNULL,
        stderr=subprocess.PIPE,
        text=True,
        start_new_session=True,
    )
    try:
        yield run
    finally:
        for process in run.family() if run.poll() is None else []:
            with suppress(psutil.NoSuchProcess):
                process.kill()
        run.stderr.close()
        run.wait()


def kill_again_and_again(job, out, kills, ranks):
    """SIGKILL a campaign at seeded moments of its work, on each of `ranks` in turn, then finish it.

    A moment follows a new checkpoint, so that on any machine it falls within the work.
    """
    chance = random.Random(1)
    for kill in range(kills):
        earlier = set(checkpoints(out))
        with running(job, out, "--ranks", ranks[kill % len(ranks)], "--ranks-per-case", 1) as run:
            run.wait_for(lambda earlier=earlier: set(checkpoints(out)) - earlier)
            time.sleep(chance.uniform(0, 0.1))
            run.end_by(signal.SIGKILL)
            assert run.returncode == -signal.SIGKILL
    assert "damaged" not in run_here(job, out).heard
