"""Loading MPI, finding the launcher that belongs to it, and starting ranks with it."""

import ctypes
import os
import re
import shutil
import signal
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress
from functools import cache
from pathlib import Path
from typing import Any

import psutil

from crestline.errors import CrestlineError, InputError, Interrupted

# The variables in which each kind of launcher gives the number of ranks, and this one's.
_LAUNCHER_VARIABLES = {
    "Open MPI's mpiexec": ("OMPI_COMM_WORLD_SIZE", "OMPI_COMM_WORLD_RANK"),
    "srun": ("SLURM_STEP_NUM_TASKS", "SLURM_PROCID"),
    "MPICH's mpiexec": ("PMI_SIZE", "PMI_RANK"),
}
_ALONE = "OMPI_MCA_ess_singleton_isolated"
# Set for the ranks that `relaunch` starts, to the time at which its own process began.
RELAUNCHED = "CRESTLINE_RELAUNCHED"
_SET_PARENT_DEATH_SIGNAL = 1
STOP_SIGNALS = (signal.SIGINT, signal.SIGTERM, signal.SIGUSR1)
# A launcher is polled at this interval, and is given this long to start its ranks.
_POLL_S, _PATIENCE_S = 3.0, 60
# One time in four, Open MPI 4 loses a rank's complaint on the way, and names this file instead.
_GARBLED, _MOST_TRIES = "show_help.c", 6
# Stops Open MPI 4 calling each exit status a fault. As a flag, version 5 would refuse it.
_QUIET = {"OMPI_MCA_orte_execute_quiet": "1"}


def _launch() -> tuple[str, int, int]:
    """The launcher that started this process, its number of ranks, and this one's."""
    found = [
        (name, int(os.environ[size]), int(os.environ.get(rank, 0)))
        for name, (size, rank) in _LAUNCHER_VARIABLES.items()
        if os.environ.get(size, "").isdigit()
    ]
    if "SLURM_PTY_PORT" in os.environ and os.isatty(0):  # Typed into the shell of `srun --pty`.
        found = [launch for launch in found if launch[0] != "srun"]
    # An mpiexec inside an allocation starts its own helpers through srun, so srun comes last.
    return min(found, key=lambda launch: launch[0] == "srun", default=("", 1, 0))


def launched_ranks() -> int:
    """How many ranks the launcher says that it started; 1 without a launcher."""
    return _launch()[1]


def launched_rank() -> int:
    """This process's rank according to the launcher, known even when MPI cannot start."""
    return _launch()[2]


def command_start() -> float:
    """When the user's command began, in seconds since the epoch."""
    return float(os.environ.get(RELAUNCHED) or psutil.Process().create_time())


@cache
def _library() -> Any:
    """mpi4py's MPI module, not yet started."""
    try:
        import mpi4py

        mpi4py.rc(initialize=False, finalize=True)
        from mpi4py import MPI
    except (ImportError, RuntimeError) as error:
        raise InputError(
            f"No MPI library could be loaded ({str(error).splitlines()[0]}). Load your site's MPI "
            "module, or install Crestline with the [mpich] extra."
        ) from error
    return MPI


def mpi_version() -> str:
    return " ".join(_library().Get_library_version().splitlines()[0].split(",")[0].split()).strip(
        "\0"
    )


def _is_open_mpi() -> bool:
    return "Open MPI" in mpi_version()


@contextmanager
def _hiding_a_foreign_launcher(launcher: str) -> Iterator[None]:
    """MPI aborts under a launcher that it cannot talk to. With that hidden, it starts alone."""
    names = []
    if _is_open_mpi():
        if launcher == "srun" and not any(name.startswith("PMI") for name in os.environ):
            names = ["SLURM_NODELIST"]
            os.environ.setdefault(_ALONE, "1")
    elif "MPICH" in (build := _library().Get_library_version()) and "pmix" not in build.lower():
        names = [name for name in os.environ if name.startswith("PMIX_")]
    hidden = {name: os.environ.pop(name) for name in names if name in os.environ}
    yield
    os.environ.update(hidden)


@cache
def load_mpi() -> Any:
    """mpi4py's MPI module, started, and checked against the launcher."""
    launcher, ranks, _ = _launch()
    if not launcher:
        # Alone, Open MPI needs no daemon, whose variables would also confuse a later mpiexec.
        os.environ.setdefault(_ALONE, "1")
    if RELAUNCHED in os.environ:
        die_with_parent()
    mpi = _library()
    if not mpi.Is_initialized():
        with _hiding_a_foreign_launcher(launcher):
            mpi.Init_thread(mpi.THREAD_FUNNELED)
    if ranks > 1 and mpi.COMM_WORLD.size == 1:
        raise InputError(
            f"{launcher} started {ranks} ranks, but Crestline's MPI ({mpi_version()}) sees each "
            f"one alone, so they do not belong together. Use `crestline run JOB --ranks {ranks}`, "
            "or the launcher that `crestline doctor` names (with srun: --mpi=pmix or --mpi=pmi2)."
        )
    return mpi


def _version_text(launcher: str) -> str:
    """What the `launcher` program says that it is, or why it cannot be run."""
    try:
        answer = subprocess.run([launcher, "--version"], capture_output=True, text=True, timeout=20)
    except (OSError, subprocess.TimeoutExpired) as error:
        return str(error)
    return (answer.stdout + answer.stderr).strip()


def launcher_fits(launcher: str) -> bool:
    """Whether the `launcher` program belongs to the same family of MPI as mpi4py."""
    return bool(re.search("Open MPI|OpenRTE|PRRTE", _version_text(launcher))) == _is_open_mpi()


@cache
def find_launcher() -> str:
    """The mpiexec that matches mpi4py, wherever the first one on the path comes from."""
    folders = [str(Path(sys.executable).parent), *os.get_exec_path()]
    names = ("mpiexec", "mpirun", "mpiexec.openmpi", "mpiexec.mpich")
    found = list(filter(None, (shutil.which(name, path=f) for f in folders for name in names)))
    for launcher in filter(launcher_fits, found):
        return launcher
    raise InputError(
        f"No mpiexec for {mpi_version()} is on the path. Load that MPI's module, or run on one "
        "rank with --ranks 1." + (f" {found[0]} says:\n{_version_text(found[0])}" if found else "")
    )


def available_cores() -> int:
    if hasattr(os, "sched_getaffinity"):
        return len(os.sched_getaffinity(0))
    return os.cpu_count() or 1


def launch_command(ranks: int) -> list[str]:
    """The start of a command line that runs a program on `ranks` ranks."""
    command = [find_launcher(), "-n", str(ranks)]
    if _is_open_mpi():
        # Unbound, so that two runs on one workstation do not share its first cores.
        command += ["--oversubscribe", "--bind-to", "none"]
        if os.geteuid() == 0:
            command.append("--allow-run-as-root")
    return command


def launch_environment() -> dict[str, str]:
    """This process's variables, less those that would tell new ranks that they are alone."""
    environment = {name: value for name, value in os.environ.items() if name != _ALONE}
    # Waiting ranks then let others have their core, should there be too few.
    return {"OMPI_MCA_mpi_yield_when_idle": "1"} | environment


def die_with_parent() -> None:
    with suppress(OSError, AttributeError):  # Only Linux can promise this.
        ctypes.CDLL(None).prctl(_SET_PARENT_DEATH_SIGNAL, signal.SIGKILL)


def _has_only_dead_ranks(launcher: subprocess.Popen[bytes]) -> bool:
    with suppress(psutil.Error):
        states = {rank.status() for rank in psutil.Process(launcher.pid).children()}
        return states == {psutil.STATUS_ZOMBIE}
    return False


def _waiting_for(launcher: subprocess.Popen[bytes]) -> Iterator[None]:
    """Yield every few seconds until the launcher has ended.

    Open MPI 5's can lock up when its ranks abort as they start, and is then killed.
    """
    idle_polls = 0
    while launcher.returncode is None:
        try:
            launcher.wait(_POLL_S)
        except subprocess.TimeoutExpired:
            idle_polls = idle_polls + 1 if _has_only_dead_ranks(launcher) else 0
            if idle_polls > 1:
                launcher.kill()
            yield


def launch_failure(ranks: int, code: str = "") -> str | None:
    """Why `ranks` ranks cannot start MPI and run `code`, in the launcher's words; else None."""
    for _ in range(_MOST_TRIES):
        if not (failure := _try_launch(ranks, code)) or _GARBLED not in failure:
            break
    return failure


def _try_launch(ranks: int, code: str) -> str | None:
    start = f"from crestline.parallel.launcher import load_mpi; load_mpi()\n{code}"
    command = [*launch_command(ranks), sys.executable, "-P", "-c", start]
    deadline = time.monotonic() + _PATIENCE_S
    with tempfile.TemporaryFile("w+", errors="replace") as log:
        launcher = subprocess.Popen(
            command, env=launch_environment(), stdin=subprocess.DEVNULL, stdout=log, stderr=log
        )
        for _ in _waiting_for(launcher):
            if time.monotonic() > deadline:
                launcher.kill()
        log.seek(0)
        said = log.read().strip() or f"nothing, with status {launcher.returncode}."
    if launcher.returncode == 0:
        return None
    in_time = f" in {_PATIENCE_S} s" if time.monotonic() > deadline else ""
    return (
        f"{command[0]} cannot start {ranks} ranks{in_time}. Try --ranks 1, or srun. "
        f"It says:\n{said}"
    )


def relaunch(ranks: int, arguments: Sequence[str], **variables: str) -> int:
    """Run `crestline` with `arguments` on `ranks` ranks, and return its exit status.

    Launchers answer Ctrl-C and SIGTERM by killing their ranks within a second. So this one is
    kept out of their reach, and is sent SIGUSR1 instead, which it passes on.
    """
    command = [*launch_command(ranks), sys.executable, "-P", "-m", "crestline", *arguments]
    received: list[int] = []
    with subprocess.Popen(
        command,
        env=_QUIET | launch_environment() | variables | {RELAUNCHED: str(command_start())},
        stdin=subprocess.DEVNULL,
        start_new_session=True,
        preexec_fn=die_with_parent,
    ) as launcher:

        def pass_on(number: int, _: object) -> None:
            is_second_interrupt = number == signal.SIGINT and number in received
            launcher.send_signal(signal.SIGTERM if is_second_interrupt else signal.SIGUSR1)
            received.append(number)

        for number in STOP_SIGNALS:
            signal.signal(number, pass_on)
        for _ in _waiting_for(launcher):
            if received:  # A launcher drops a signal that comes before its ranks do.
                launcher.send_signal(signal.SIGUSR1)
    status = launcher.returncode
    # A quiet launcher does not say why it could not start ranks, so it is run again, not quiet.
    if status not in (0, 2, 75) and not received and (failure := launch_failure(ranks)):
        raise CrestlineError(failure)
    if status in (0, 1, 2, 75) and received.count(signal.SIGINT) < 2:
        return status
    if received:
        raise Interrupted("Interrupted. What was saved is kept; run the command again to resume.")
    raise CrestlineError(
        f"A rank was killed or crashed (the launcher's status is {status}), perhaps for want of "
        "memory, and the others were ended. What was saved is kept; run the command again."
    )
