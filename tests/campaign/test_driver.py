"""Teams, the queue, and what becomes of a folder that is run into again."""

import csv
import itertools
import json
import signal
import subprocess
import sys
import time
from concurrent.futures import ThreadPoolExecutor
from unittest.mock import patch

import pytest
from typer.testing import CliRunner

from campaigns import (
    ENDLESS_SEA,
    GROUP,
    SEA,
    assert_same_results,
    checkpoints,
    run_here,
    running,
    summary,
    write_job,
)
from crestline.campaign.folder import Folder
from crestline.campaign.job import load_job
from crestline.campaign.leases import Heartbeat
from crestline.cli.app import app
from crestline.errors import InputError
from crestline.nonlinear.simulation import Simulation
from crestline.parallel.launcher import launch_command
from support import crestline, environment, long, run_python

CASES = {"gentle": GROUP | {"amplitude": 0.02}, "sea": SEA, "spread": GROUP | {"spread": 10}}

# Runs the command with a fault in the solver's step, on the ranks that the first argument lists.
WITH_A_FAULT = """
import sys
from crestline.campaign.job import load_job
from crestline.cli.app import main
from crestline.errors import InputError
from crestline.nonlinear.simulation import Simulation
from crestline.parallel.team import world
ranks, error = sys.argv.pop(1), eval(sys.argv.pop(1))
load_job(sys.argv[2]).cases[0].runner()  # This warms the solver up, by steps that must not fail.
def step(self, until=None):
    raise error("a cosmic ray")
if str(world().rank) in ranks:
    Simulation.try_step = step
main()
"""


@pytest.fixture
def job(tmp_path):
    return write_job(tmp_path / "job.toml", **CASES)


@pytest.mark.parametrize(("ranks", "per_case"), [(2, 1), long(3, 1), long(4, 2)])
def test_any_teams_give_the_summary_of_one_rank(job, out, tmp_path, ranks, per_case):
    run_here(job, tmp_path / "one")
    flags = ["--ranks", ranks, "--ranks-per-case", per_case, "--no-report", "--json"]
    finished = crestline("run", job, "--out", out, *flags)
    assert finished.returncode == 0, finished.stderr
    assert json.loads(finished.stdout)["cases"] == list(summary(out).values())
    assert [finished.stderr.count(f"{name}: completed") for name in CASES] == [1, 1, 1]
    assert {row["ranks"] for row in summary(out).values()} == {per_case}
    assert_same_results(summary(out), summary(tmp_path / "one"), 1e-5)
    if per_case == 1:
        for name, row in summary(tmp_path / "one").items():
            assert summary(out)[name] | {"cpu_s": 0} == row | {"cpu_s": 0}


def test_the_dearest_case_goes_first(tmp_path, out):
    job = write_job(tmp_path / "job.toml", small=SEA, large=SEA | {"waves": 50_000})
    assert run_here(job, out).ran == ["large", "small"]
    assert list(summary(out)) == ["small", "large"]


def test_running_again_skips_what_is_finished(job, out):
    assert run_here(job, out, only=["g*"]).ran == ["gentle"]
    assert sorted(run_here(job, out).ran) == ["sea", "spread"]
    assert run_here(job, out).ran == []
    assert not (out / "earlier").exists()


def test_a_changed_case_is_run_again_and_its_result_kept_aside(tmp_path, out):
    run_here(write_job(tmp_path / "job.toml", same=SEA, changed=SEA), out)
    earlier = (out / "changed.h5").read_bytes()
    second = run_here(write_job(tmp_path / "job.toml", same=SEA, changed=SEA | {"seed": 2}), out)
    assert second.ran == ["changed"]
    assert "its definition changed" in second.heard
    assert next(out.glob("earlier/*/changed.h5")).read_bytes() == earlier


def test_another_job_overwrites_nothing(tmp_path, out):
    run_here(write_job(tmp_path / "first.toml", own=SEA, shared=SEA), out)
    (out / "mine.h5").write_text("a user's file")
    earlier = {path.read_bytes() for path in out.glob("*.*") if path.is_file()}
    run_here(write_job(tmp_path / "second.toml", shared=GROUP, mine=SEA), out)
    assert earlier <= {path.read_bytes() for path in out.rglob("*.*") if path.is_file()}
    assert list(summary(out)) == ["shared", "mine"]


def test_a_failed_case_stops_no_other_and_is_tried_again(job, out, monkeypatch):
    load_job(job).cases[0].runner()  # This warms the solver up, by steps that must not fail.
    monkeypatch.setattr(Simulation, "try_step", lambda self, until=None: 1 / 0)
    result = CliRunner().invoke(app, ["run", str(job), "--out", str(out), "--no-report"])
    assert result.exit_code == 1
    assert [row["status"] for row in summary(out).values()] == ["failed", "failed", "completed"]
    assert "ZeroDivisionError" in summary(out)["gentle"]["message"]
    monkeypatch.undo()
    assert sorted(run_here(job, out).ran) == ["gentle", "spread"]


def test_an_interrupted_retry_is_resumable_and_a_requeued_job_retries_nothing(tmp_path, out):
    job = write_job(tmp_path / "job.toml", first=GROUP, second=GROUP)

    def run(*flags, **variables):
        arguments = ["run", str(job), "--out", str(out), "--no-report", *flags]
        code = CliRunner().invoke(app, arguments, env=variables).exit_code
        return code, [row["status"] for row in summary(out).values()]

    load_job(job).cases[0].runner()  # This warms the solver up, by steps that must not fail.
    with patch.object(Simulation, "try_step", side_effect=ZeroDivisionError):
        assert run() == (1, ["failed", "failed"])
    assert run(SLURM_RESTART_COUNT="1") == (1, ["failed", "failed"])
    # The first is stopped at its first checkpoint, and the second is never reached.
    assert run("--wall-time", "0.001") == (75, ["interrupted", "interrupted"])
    assert run(SLURM_RESTART_COUNT="1") == (1, ["completed", "failed"])


def run_with_a_fault(ranks, error, job, out):
    flags = ["--out", out, "--ranks-per-case", 2, "--no-report"]
    return run_python("-c", WITH_A_FAULT, ranks, error, "run", job, *flags, ranks=2)


@pytest.mark.long
def test_a_fault_of_a_whole_team_fails_only_its_case(job, out):
    assert run_with_a_fault("01", "ValueError", job, out).returncode == 1
    assert [row["status"] for row in summary(out).values()] == ["failed", "failed", "completed"]


@pytest.mark.parametrize(("rank", "error"), [long("0", "ValueError"), ("1", "InputError")])
def test_a_fault_on_one_rank_ends_all_with_one_message(tmp_path, out, rank, error):
    finished = run_with_a_fault(rank, error, write_job(tmp_path / "job.toml", a=GROUP), out)
    assert finished.returncode == 1
    assert finished.stderr.count("a cosmic ray") == 1
    assert f"Rank {rank} failed" in finished.stderr
    assert "Traceback" not in finished.stderr


def test_bad_input_is_told_once_by_many_ranks(tmp_path, out):
    job = write_job(tmp_path / "job.toml", a=GROUP | {"dept": 1})
    finished = crestline("run", job, "--out", out, ranks=2)
    assert (finished.returncode, finished.stderr.count("unknown key")) == (2, 1)


def test_a_launcher_of_another_mpi_is_refused(job, out):
    # Such a launcher sets its own variables, and leaves this MPI to think itself alone.
    finished = crestline("run", job, "--out", out, SLURM_STEP_NUM_TASKS="2", SLURM_PROCID="0")
    assert finished.returncode == 2
    assert "do not belong together" in finished.stderr
    assert not out.exists()


@pytest.mark.long
def test_a_folder_that_the_ranks_do_not_share_is_refused(job, tmp_path):
    (tmp_path / "elsewhere").mkdir()
    rank = [sys.executable, "-m", "crestline", "run", job, "--out", "out"]
    command = [*launch_command(1), *rank, ":", "-n", "1", "-wdir", tmp_path / "elsewhere", *rank]
    finished = subprocess.run(
        command, cwd=tmp_path, env=environment(), capture_output=True, text=True, timeout=120
    )
    assert finished.returncode == 2
    assert "all the nodes share" in finished.stderr


def test_a_running_job_shows_its_status_and_keeps_another_job_out(job, out, tmp_path):
    with running(write_job(tmp_path / "long.toml", long=ENDLESS_SEA, next=SEA), out) as run:
        run.wait_for(lambda: checkpoints(out))

        def counts():
            shown = CliRunner().invoke(app, ["status", str(out), "--json"])
            return json.loads(shown.stdout)["counts"]

        run.wait_for(lambda: counts() == {"running": 1, "pending": 1})
        with pytest.raises(InputError, match="another job is running"):
            run_here(job, out)
        run.end_by(signal.SIGKILL)
    assert counts() == {"interrupted": 1, "pending": 1}


@pytest.mark.long
def test_two_runs_of_one_job_share_its_cases(tmp_path, out):
    names = [f"sea-{seed}" for seed in range(6)]
    cases = {name: SEA | {"seed": seed, "waves": 50_000} for seed, name in enumerate(names)}
    job = write_job(tmp_path / "job.toml", **cases)
    with running(job, out) as first, running(job, out) as second:
        said = "".join(run.communicate(timeout=120)[1] for run in (first, second))
    assert (first.returncode, second.returncode) == (0, 0), said
    assert [said.count(f"{name}: completed") for name in names] == [1] * 6
    assert [row["status"] for row in summary(out).values()] == ["completed"] * 6


def test_a_lease_never_has_two_owners(out):
    inside, most = [], []

    def contend(_):
        with Heartbeat(Folder(out), "run", "job") as heartbeat:
            for _ in range(60):
                with heartbeat.lease("case") as has_it:
                    if has_it:
                        inside.append(1)
                        time.sleep(0.0002)
                        most.append(len(inside))
                        inside.pop()

    with ThreadPoolExecutor(6) as pool:
        list(pool.map(contend, range(6)))
    assert set(most) == {1}


def test_the_lease_of_another_machine_lapses_with_its_heartbeat(out, monkeypatch):
    owner, heir = (Heartbeat(Folder(out), run, "job") for run in "ab")
    owner.worker.machine = "another-node"
    with owner, owner.lease("case"), heir:
        with heir.lease("case") as has_it:
            assert not has_it
        monkeypatch.setattr(time, "time", lambda now=time.time: now() + 100)
        with heir.lease("case") as has_it:
            assert has_it


def test_an_array_task_leaves_a_case_to_its_owner_unless_that_falls_silent(tmp_path, out):
    job = write_job(tmp_path / "job.toml", theirs=SEA, ours=SEA)
    loaded = load_job(job)
    owner = Heartbeat(Folder(out), "run", loaded.digest)
    owner.worker.machine, owner.worker.case = "another-node", "theirs"
    with owner, owner.lease(loaded.fingerprints["theirs"]):
        assert run_here(job, out, wait=False).ran == ["ours"]
        # From here on, the owner's last word seems to be 20 s old, and then 100 s.
        lags = itertools.chain([20] * 20, itertools.repeat(100))
        with patch("crestline.campaign.leases.time", wraps=time) as clock:
            clock.time = lambda: time.time() + next(lags)
            assert run_here(job, out, wait=False).ran == ["theirs"]


def test_a_dry_run_lists_costs_and_writes_nothing(job, out):
    result = CliRunner().invoke(app, ["run", str(job), "--out", str(out), "--dry-run", "--json"])
    rows = json.loads(result.stdout)["cases"]
    assert {row["name"] for row in rows} == set(CASES)
    assert all(row["estimated_memory_mb"] > 0 for row in rows)
    assert not out.exists()


def test_a_name_stays_text_in_the_table(tmp_path, out):
    run_here(write_job(tmp_path / "job.toml", **{'=1+1, "[x]*"': SEA}), out)
    with (out / "summary.csv").open(newline="") as file:
        assert [row["name"] for row in csv.DictReader(file)] == ['\'=1+1, "[x]*"']
