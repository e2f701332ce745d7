"""Stopping, killing and starving a run, and getting the undisturbed result all the same."""

import shutil
import signal
import subprocess
import sys

import h5py
import numpy as np
import pytest

from campaigns import (
    ENDLESS_SEA,
    GROUP,
    SEA,
    StopAfter,
    assert_same_results,
    checkpoints,
    kill_again_and_again,
    run_here,
    running,
    summary,
    write_job,
)
from crestline.campaign.checkpoints import parse_duration
from crestline.errors import InputError
from support import ROOT, crestline, environment, long, run_python

STOPPED_PART_WAY = """
import sys
from campaigns import StopAfter, run_here
from crestline.parallel.team import world
run_here(sys.argv[1], sys.argv[2], StopAfter(int(sys.argv[3])), world())
"""
# The limit is set once MPI has made its own files.
WITH_LITTLE_ROOM = """
import resource
from crestline.cli.app import main
from crestline.nonlinear.potential import krylov
from crestline.cases.group import run
krylov.load_mpi()
resource.setrlimit(resource.RLIMIT_FSIZE, (20_000, 20_000))
main()
"""
SPREAD = GROUP | {"spread": 10, "gauges": [0.0, 0.6]}


def assert_undisturbed(job, out, tolerance=1e-5):
    run_here(job, out.with_name("undisturbed"))
    assert_same_results(summary(out), summary(out.with_name("undisturbed")), tolerance)
    assert not (out / "checkpoints").exists()
    assert not list(out.glob(".*.h5.*"))


@pytest.mark.parametrize("model", ["fourier", "hos"])
def test_a_group_stopped_every_few_steps_ends_with_the_same_waves(tmp_path, out, model):
    job = write_job(tmp_path / "job.toml", a=SPREAD | {"model": model})
    runs = 1
    while not run_here(job, out, StopAfter(3)).ran:
        runs += 1
    assert runs > 3
    assert_undisturbed(job, out)
    with h5py.File(out / "a.h5") as found, h5py.File(tmp_path / "undisturbed/a.h5") as expected:
        for name in ("time", "elevation", "gauge_elevation"):
            np.testing.assert_allclose(found[name], expected[name], atol=1e-6)


@pytest.mark.parametrize(
    ("case", "chances", "before", "after"),
    [
        (SPREAD, 6, 2, 3),
        long(GROUP | {"amplitude": "limit"}, 40, 2, 1),
        long(SEA | {"waves": 300_000}, 2, 3, 2),
    ],
    ids=["group", "limit", "sea"],
)
def test_a_case_resumes_on_other_ranks(tmp_path, out, case, chances, before, after):
    job = write_job(tmp_path / "job.toml", a=case)
    first = run_python("-c", STOPPED_PART_WAY, job, out, chances, ranks=before, cwd=ROOT / "tests")
    assert summary(out)["a"]["status"] == "interrupted", first.stderr
    second = crestline("run", job, "--out", out, "--no-report", ranks=after)
    assert "resuming from its checkpoint" in second.stderr
    assert summary(out)["a"]["ranks"] == after
    assert_undisturbed(job, out, 2e-4)


@pytest.mark.parametrize(
    ("number", "flags", "mpiexec"),
    [
        (signal.SIGINT, [], 1),
        long(signal.SIGTERM, [], 1),
        long(signal.SIGUSR1, [], 1),
        long(signal.SIGINT, ["--ranks", 2], 1),
        (signal.SIGTERM, ["--ranks", 2, "--ranks-per-case", 2], 1),
        long(signal.SIGUSR1, [], 2),
    ],
    ids=["Ctrl-C", "TERM", "USR1", "Ctrl-C --ranks", "TERM --ranks", "USR1 mpiexec"],
)
def test_a_signal_stops_at_a_checkpoint(tmp_path, out, number, flags, mpiexec):
    job = write_job(tmp_path / "job.toml", a=ENDLESS_SEA, b=SEA)
    with running(job, out, *flags, mpiexec=mpiexec) as run:
        run.wait_for(lambda: list(out.glob("checkpoints/a.*/*.h5")))
        said = run.end_by(number)
    assert run.returncode == 75, said
    assert said.count("Interrupted, with nothing lost") == 1
    assert summary(out)["a"]["status"] == "interrupted"


@pytest.mark.long
def test_a_signal_while_the_ranks_start_is_not_lost(tmp_path, out):
    with running(write_job(tmp_path / "job.toml", a=ENDLESS_SEA), out, "--ranks", 2) as run:
        run.wait_for(lambda: len(run.family()) > 1)
        run.end_by(signal.SIGTERM)
    assert run.returncode in (75, -signal.SIGTERM)


@pytest.mark.long
def test_a_signal_to_one_rank_stops_the_other_teams_too(tmp_path, out):
    job = write_job(tmp_path / "job.toml", a=ENDLESS_SEA, b=ENDLESS_SEA)
    with running(job, out, mpiexec=2) as run:
        run.wait_for(lambda: len({path.parent for path in checkpoints(out)}) == 2)
        said = run.end_by(signal.SIGTERM, run.last_rank())
    assert run.returncode == 75, said


@pytest.mark.long
def test_ctrl_c_at_the_users_mpiexec_spoils_nothing(tmp_path, out):
    job = write_job(tmp_path / "job.toml", a=ENDLESS_SEA)
    with running(job, out, mpiexec=2) as run:
        run.wait_for(lambda: checkpoints(out))
        run.end_by(signal.SIGINT)
    assert run_here(job, out, StopAfter(1)).heard == "a: resuming from its checkpoint.\n"


@pytest.mark.long
def test_the_wall_time_stops_a_run_and_each_run_gets_further(tmp_path, out):
    job = write_job(tmp_path / "job.toml", a=ENDLESS_SEA)
    done = []
    for limit in ("0.01s", "2s"):
        assert crestline("run", job, "--out", out, "--wall-time", limit).returncode == 75
        with h5py.File(checkpoints(out)[-1]) as file:
            done.append(file.attrs["done"])
    assert 0 < done[0] < done[1]


def test_durations_are_read_as_slurm_writes_them():
    texts = {"90": 90, "1.5h": 5400, "30m": 1800, "10:30": 630, "01:30:00": 5400, "1-2": 93600}
    assert {text: parse_duration(text, "--time") for text in texts} == texts
    for text in ("", "0", "-5", "soon", "1:2:3:4", "nan"):
        with pytest.raises(InputError, match="not a length of time"):
            parse_duration(text, "--time")


@pytest.mark.long
def test_a_campaign_killed_again_and_again_loses_nothing(tmp_path, out):
    groups = {f"g{n}": GROUP | {"start": -7.0, "amplitude": 0.03 + n / 200} for n in range(4)}
    job = write_job(tmp_path / "job.toml", **groups, sea=SEA | {"waves": 400_000})
    kill_again_and_again(job, out, kills=4, ranks=[1, 2])
    assert_undisturbed(job, out)


@pytest.mark.long
def test_a_killed_rank_ends_the_others(tmp_path, out):
    job = write_job(tmp_path / "job.toml", a=SPREAD | {"start": -7.0})
    with running(job, out, "--ranks", 2) as run:
        run.wait_for(lambda: checkpoints(out))
        said = run.end_by(signal.SIGKILL, run.last_rank())
    assert run.returncode == 1
    assert "A rank was killed" in said
    assert "resuming" in run_here(job, out).heard
    assert_undisturbed(job, out, 2e-4)


@pytest.mark.parametrize(("damaged", "way_on"), [(1, "the one before"), (2, "Starting the case")])
def test_a_truncated_checkpoint_is_passed_over(tmp_path, out, damaged, way_on):
    job = write_job(tmp_path / "job.toml", a=GROUP)
    run_here(job, out, StopAfter(5), checkpoint_interval=0)
    assert len(checkpoints(out)) == 2
    for path in checkpoints(out)[-damaged:]:
        path.write_bytes(path.read_bytes()[:5000])
    heard = run_here(job, out).heard
    assert heard.count("is damaged") == damaged
    assert way_on in heard
    assert_undisturbed(job, out)


@pytest.mark.parametrize("ranks", [1, long(2)])
def test_a_full_quota_is_told_and_spoils_nothing(tmp_path, out, ranks):
    job = write_job(tmp_path / "job.toml", a=SPREAD)
    run_here(job, out, StopAfter(3))
    saved = checkpoints(out)
    finished = run_python("-c", WITH_LITTLE_ROOM, "run", job, "--out", out, ranks=ranks)
    assert finished.returncode == 1
    assert finished.stderr.count("the disk or quota is full") == 1
    assert "Traceback" not in finished.stderr
    assert checkpoints(out) == saved
    assert "resuming" in run_here(job, out).heard
    assert_undisturbed(job, out)


@pytest.mark.long
def test_a_full_disk_is_told_and_spoils_nothing(tmp_path, out):
    private = ["unshare", "--map-root-user", "--mount"]
    mount = ["mount", "-t", "tmpfs", "-o", "size=400k", "small", tmp_path]
    if not shutil.which("unshare") or subprocess.run([*private, *mount]).returncode:
        pytest.skip("a small disk cannot be mounted here")
    job = write_job(tmp_path / "job.toml", a=SPREAD, b=SEA)
    script = """mkdir disk; mount -t tmpfs -o size=400k small disk
        "$0" -m crestline run job.toml --out disk; status=$?; cp -a disk out; exit $status"""
    finished = subprocess.run(
        [*private, "sh", "-c", script, sys.executable],
        cwd=tmp_path,
        # Open MPI would take the real root's scratch folder for its own.
        env=environment(TMPDIR=str(tmp_path)),
        capture_output=True,
        text=True,
        timeout=120,
    )
    assert finished.returncode == 1
    assert "a.h5: cannot be written: the disk or quota is full" in finished.stderr
    assert run_here(job, out).ran == ["a"]
    assert_undisturbed(job, out)
