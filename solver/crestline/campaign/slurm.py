"""SLURM: writing a job's batch script, submitting it, and asking the queue about it."""

import math
import os
import re
import shlex
import subprocess
import sys
import warnings
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path

from crestline.campaign.folder import Folder
from crestline.errors import CrestlineError, CrestlineWarning, InputError
from crestline.files.writing import write_text
from crestline.parallel.launcher import mpi_version

_WARNING_S = 180  # SLURM signals the job this long before its time limit.
_TIMEOUT_S = 60  # The longest wait for one of SLURM's commands.
_QUEUE_COLUMNS = {"id": "%i", "state": "%T", "time": "%M", "time_limit": "%l", "where": "%R"}

_STOPPED = """\
# A run that stops at a checkpoint makes this file. Its status, 75, is lost if srun kills a rank
# that is slower to leave than the others.
export CRESTLINE_STOPPED="$PWD/.stopped-$SLURM_JOB_ID"
"""
_REQUEUE = """\
status=$?

# 75: stopped at a checkpoint. 138: the signal came while starting, or during the report.
if rm "$CRESTLINE_STOPPED" 2>/dev/null || [ $status = 75 ] || [ $status = 138 ]; then
    scontrol requeue "{job}"
fi
exit $status"""


@dataclass(frozen=True)
class Request:
    """What to ask SLURM for. `time` is in s; `array` counts tasks that each get all of this."""

    time: float
    nodes: int | None = None
    tasks: int | None = None
    array: int | None = None
    partition: str | None = None
    account: str | None = None
    memory: str | None = None
    modules: Sequence[str] = ()
    mpi: str | None = None
    tasks_per_node: int | None = None

    @property
    def ranks(self) -> int:
        """The number of ranks on all nodes together."""
        return self.tasks or (self.nodes or 1) * (self.tasks_per_node or 1)


def _plain_word(flag: str, value: str | None) -> str | None:
    """`value`, if it is safe in an #SBATCH line, which does not follow the shell's quoting."""
    if value is not None and not re.fullmatch(r"\w[\w.,:+@/-]*", value):
        raise InputError(
            f"--{flag} {value!r} is not a name that SLURM could know. Use letters, digits and "
            "_ . , : + @ / - only."
        )
    return value


def _options(request: Request) -> list[str]:
    """The request as options of sbatch."""
    nodes, per_node, ranks = request.nodes, request.tasks_per_node, request.ranks
    if nodes and per_node and ranks != nodes * per_node:
        raise InputError(
            f"--nodes {nodes} with --ntasks-per-node {per_node} make {nodes * per_node} ranks, but "
            f"--tasks is {ranks}. Leave out one of the three."
        )
    if nodes and ranks < nodes:
        raise InputError(
            f"--tasks {ranks} cannot fill --nodes {nodes}. It counts the ranks on all nodes "
            "together."
        )
    if nodes and ranks % nodes == 0:
        per_node = ranks // nodes  # SLURM would otherwise be free to fill the nodes unevenly.
    minutes = math.ceil(request.time / 60)
    values = {
        "nodes": nodes,
        "ntasks": ranks,
        "ntasks-per-node": per_node,
        "array": request.array and f"1-{request.array}",
        "time": f"{minutes // 60:02d}:{minutes % 60:02d}:00",
        "partition": _plain_word("partition", request.partition),
        "account": _plain_word("account", request.account),
        "mem": _plain_word("memory", request.memory),
        "signal": f"USR1@{min(_WARNING_S, 60 * minutes // 4)}",
        "open-mode": "append",
    }
    return [*(f"--{key}={value}" for key, value in values.items() if value), "--requeue"]


def _mpi_plugin() -> str | None:
    """How srun should start this MPI's ranks; None leaves that to the site."""
    if chosen := os.environ.get("SLURM_MPI_TYPE"):
        return chosen
    with suppress(CrestlineError):
        library = mpi_version()
        if "CRAY" not in library.upper():
            plugin, listed = (
                "pmix" if "Open MPI" in library else "pmi2",
                _run_command("srun", "--mpi=list"),
            )
            return plugin if plugin in listed.stdout + listed.stderr else None
    return None


def batch_script(name: str, arguments: Sequence[str], request: Request) -> str:
    """A script that runs `crestline run` with `arguments`, and requeues itself until done."""
    for word in [*arguments, *request.modules]:
        if "\r\n" in word:  # sbatch takes that for a script from Windows.
            raise InputError(f"{word!r}: SLURM refuses a name with this line break. Rename it.")
    plugin = _plain_word("mpi", request.mpi or _mpi_plugin())
    srun = ["srun", "--kill-on-bad-exit", *([f"--mpi={plugin}"] if plugin else [])]
    name = re.sub(r"[^\w.-]+", "_", name, flags=re.ASCII)[:64] or "crestline"
    # Only a login shell is sure to know `module`.
    lines = [
        "#!/bin/bash -l" if request.modules else "#!/bin/bash",
        *(f"#SBATCH {option}" for option in [f"--job-name={name}", *_options(request)]),
        "",
        "# The ranks need this script's variables, even where SBATCH_EXPORT is NONE.",
        "export SLURM_EXPORT_ENV=ALL",
        _STOPPED,
    ]
    lines += [f"module load {shlex.quote(module)} || exit 2" for module in request.modules]
    lines.append(shlex.join([*srun, sys.executable, "-P", "-m", "crestline", "run", *arguments]))
    # One task of an array has the array's own number, by which all would be requeued.
    job = "${SLURM_ARRAY_JOB_ID}_$SLURM_ARRAY_TASK_ID" if request.array else "$SLURM_JOB_ID"
    return "\n".join([*lines, _REQUEUE.format(job=job)])


def _run_command(
    *command: str, script: str = "", cwd: Path | None = None, env: dict[str, str] | None = None
) -> subprocess.CompletedProcess[str]:
    try:
        return subprocess.run(
            command,
            input=script,
            cwd=cwd,
            env=env,
            capture_output=True,
            text=True,
            errors="surrogateescape",
            timeout=_TIMEOUT_S,
        )
    except OSError:
        raise InputError(
            f"{command[0]} cannot be run, so SLURM is not at hand. Go to the cluster's login "
            "node, or use `crestline run` here."
        ) from None
    except subprocess.TimeoutExpired:
        raise CrestlineError(
            f"{command[0]} gave no answer in {_TIMEOUT_S} s. Look at squeue before trying again."
        ) from None


def submit_script(script: str, folder: Folder, request: Request | None = None) -> str:
    """Submit `script`, and return the job's id.

    The script and its log go into the folder, as slurm-ID.sh and slurm-ID.out. Each task of an
    array has a log of its own, slurm-ID_TASK.out. sbatch lets its SBATCH_* variables override a
    script's lines but not its command line, so the `request` is repeated there.
    """
    options = _options(request) if request else []
    # These two would make an array that nobody asked for, and keep sbatch from returning.
    unwanted = ("SBATCH_ARRAY_INX", "SBATCH_WAIT")
    env = {name: value for name, value in os.environ.items() if name not in unwanted}
    answer = _run_command("sbatch", "--parsable", *options, script=script, cwd=folder.path, env=env)
    found = re.search(r"^(\d+)(;.*)?$", answer.stdout, re.MULTILINE)
    if answer.returncode or not found:
        reason = answer.stderr.strip() or answer.stdout.strip() or "It gave no reason."
        raise InputError(f"sbatch refused the job; --dry-run shows its script.\n{reason}")
    if answer.stderr.strip():
        warnings.warn(answer.stderr.strip(), CrestlineWarning, stacklevel=2)
    _remember(folder, found[1])
    write_text(folder.path / f"slurm-{found[1]}.sh", script + "\n")
    return found[1]


def _remember(folder: Folder, job: str) -> None:
    write_text(folder.state / "slurm" / job, "")


def remember_own_job(folder: Folder) -> None:
    """Let `queue_state` know of the job that this process runs in, however it was submitted."""
    job = os.environ.get("SLURM_ARRAY_JOB_ID") or os.environ.get("SLURM_JOB_ID", "")
    if job.isdigit():
        _remember(folder, job)


def ask_for_requeue() -> None:
    """Tell the batch script round this run, if any, that the run has stopped at a checkpoint."""
    if path := os.environ.get("CRESTLINE_STOPPED"):
        with suppress(OSError):  # The exit status may still get through.
            Path(path).touch()


def queue_state(folder: Folder) -> list[dict[str, str]]:
    """The folder's jobs that SLURM still knows. The list is empty without SLURM."""
    jobs = ",".join(sorted(path.name for path in (folder.state / "slurm").glob("[0-9]*")))
    if not jobs:
        return []
    columns = "|".join(_QUEUE_COLUMNS.values())
    try:
        answer = _run_command(
            "squeue", "--noheader", "--states=all", f"--jobs={jobs}", "-o", columns
        )
        if answer.returncode and "Invalid job id" not in answer.stderr:
            raise CrestlineError(answer.stderr.strip())
    except InputError:
        return []
    except CrestlineError as error:
        warnings.warn(f"The queue's state is unknown: {error}", CrestlineWarning, stacklevel=2)
        return []
    rows = (line.split("|") for line in answer.stdout.splitlines() if "|" in line)
    return [dict(zip(_QUEUE_COLUMNS, row, strict=False)) for row in rows]
