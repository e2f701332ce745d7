"""Starting ranks. scripts/test-install.sh runs this under Open MPI 5 and MPICH too."""

import json
import re
import signal

import pytest

from campaigns import ENDLESS_SEA, SEA, checkpoints, running, summary, write_job
from crestline.errors import InputError
from crestline.parallel import launcher
from crestline.parallel import launcher as starting
from support import crestline

# When Open MPI 5's launcher locks up, only the ranks' own last words get out.
COMPLAINT = re.compile("cannot start 2 ranks.*(absent|error occurred in MPI_Init)", re.DOTALL)


@pytest.fixture
def broken():
    """A setting with which this MPI cannot start, and which its complaint quotes."""
    is_open_mpi = "Open MPI" in launcher.mpi_version()
    return {"OMPI_MCA_pml" if is_open_mpi else "HYDRA_LAUNCHER": "absent"}


def test_ranks_that_cannot_start_give_the_launchers_reason(tmp_path, out, broken):
    job = write_job(tmp_path / "job.toml", a=SEA)
    finished = crestline("run", job, "--out", out, "--ranks", 2, **broken)
    assert finished.returncode == 1
    assert COMPLAINT.search(finished.stderr)
    assert "want of memory" not in finished.stderr


def test_doctor_gives_the_same_reason(broken):
    finished = crestline("doctor", "--json", **broken)
    (problem,) = json.loads(finished.stdout)["problems"]
    assert finished.returncode == 1
    assert COMPLAINT.search(problem)


def test_a_launcher_that_outlives_its_ranks_is_ended_and_quoted(monkeypatch):
    locked_up = ["sh", "-c", "echo no fabric; sleep 0.2 & exec sleep 1000"]
    monkeypatch.setattr(starting, "launch_command", lambda ranks: locked_up)
    monkeypatch.setattr(starting, "_POLL_S", 0.02)
    assert starting.launch_failure(2).endswith(
        "2 ranks. Try --ranks 1, or srun. It says:\nno fabric"
    )


def test_a_launcher_that_does_not_fit_is_quoted(tmp_path, monkeypatch):
    other = "HYDRA build details" if "Open MPI" in launcher.mpi_version() else "mpiexec (Open MPI)"
    (tmp_path / "mpiexec").write_text(f"#!/bin/sh\necho '{other}'")
    (tmp_path / "mpiexec").chmod(0o755)
    monkeypatch.setenv("PATH", str(tmp_path))
    monkeypatch.setattr("sys.executable", str(tmp_path / "python"))
    with pytest.raises(InputError, match="No mpiexec for") as error:
        launcher.find_launcher.__wrapped__()
    assert str(error.value).endswith(f"mpiexec says:\n{other}")


@pytest.mark.long
def test_open_mpi_4_can_be_told_to_wait_for_a_checkpoint(tmp_path, out):
    if "Open MPI v4" not in launcher.mpi_version():
        pytest.skip("only Open MPI 4 has this setting")
    job = write_job(tmp_path / "job.toml", a=ENDLESS_SEA)
    with running(job, out, mpiexec=2, OMPI_MCA_odls_base_sigkill_timeout="8") as run:
        run.wait_for(lambda: checkpoints(out))
        assert "Interrupted, with nothing lost" in run.end_by(signal.SIGTERM, run)
    assert summary(out)["a"]["status"] == "interrupted"
