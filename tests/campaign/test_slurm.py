"""Batch scripts. Those marked `slurm` go through the real one that `make test-slurm` starts."""

import json
import os
import re
import subprocess
import sys
import time
from pathlib import Path
from xml.etree import ElementTree

import pytest
from hypothesis import example, given
from hypothesis import strategies as st
from typer.testing import CliRunner

from campaigns import (
    ENDLESS_SEA,
    GROUP,
    SEA,
    assert_same_results,
    checkpoints,
    run_here,
    summary,
    write_job,
)
from crestline.campaign.slurm import Request, batch_script
from crestline.cli.app import app
from crestline.errors import InputError
from crestline.parallel.launcher import mpi_version
from support import ROOT, crestline, crestline_json, environment

AWKWARD = 'it\'s "$(touch x)" `a`\t%j\n#SBATCH --nodes=9\n;b'
# In the place of `crestline`: one rank lingers after the other has left.
LINGERING = """#!/bin/sh
"{python}" -m crestline "$@"
status=$?
[ "$SLURM_PROCID" != {rank} ] || sleep 60
exit $status
"""
CASES = {"group": GROUP | {"spread": 10}, "sea": SEA}


@pytest.fixture
def job(tmp_path):
    return write_job(tmp_path / "job.toml", **CASES)


def submit(*arguments):
    """With the plugin given, so that no srun is asked for it."""
    return CliRunner().invoke(app, ["submit", *map(str, arguments)], env={"SLURM_MPI_TYPE": "pmix"})


def test_a_dry_run_shows_the_script_and_writes_nothing(job, out):
    flags = "--nodes 2 --tasks 8 --time 90 --partition short --account sea-7 --module mpi/4"
    lines = submit(job, "--out", out, *flags.split(), "--dry-run").stdout.splitlines()
    directives = "nodes=2 ntasks=8 time=01:30:00 partition=short account=sea-7 signal=USR1@180"
    assert {f"#SBATCH --{each}" for each in directives.split()} <= set(lines)
    assert "#SBATCH --ntasks-per-node=4" in lines
    assert "module load mpi/4 || exit 2" in lines
    assert not out.exists()


@given(st.text(st.characters(exclude_categories=["Cs"], exclude_characters="\0\r")))
@example(AWKWARD)
def test_no_name_changes_the_meaning_of_a_script(name):
    script = batch_script(name, [name], Request(60, modules=[name], mpi="pmix"))
    stand_ins = 'module() { printf "%s\\0" "$2"; }; srun() { printf "%s\\0" "${@:8}"; }\n'
    shown = subprocess.run(["bash", "-c", stand_ins + script], capture_output=True, check=True)
    assert shown.stdout.decode().split("\0") == [name, name, ""]
    # sbatch reads directives as far as the first command.
    for line in script.split("\n\n")[0].split("\n")[1:]:
        assert re.fullmatch(r"#SBATCH --[\w-]+(=[\w.:@-]+)?", line)


@pytest.mark.parametrize(
    "flags",
    [
        ["--partition", "a\nrm x"],
        ["--account", "a --nodes=9"],
        ["--time", "soon"],
        ["--nodes", "4", "--tasks", "2"],
        ["--nodes", "2", "--ntasks-per-node", "2", "--tasks", "5"],
        ["--ranks-per-case", "2"],
        ["--nodes", "2", "--ntasks-per-node", "2", "--ranks-per-case", "5"],
        ["--only", "nothing"],
    ],
)
def test_bad_flags_are_refused_before_the_queue(job, out, flags):
    assert isinstance(submit(job, "--out", out, *flags, "--dry-run").exception, InputError)


@pytest.mark.parametrize("script", ["submit", "array.sh", "laboratory.sh", "large-case.sh"])
@pytest.mark.parametrize(
    ("step", "is_requeued"),
    [
        ('touch "$CRESTLINE_STOPPED"; return 137', True),
        ('touch "$CRESTLINE_STOPPED"; return 143', True),
        ("return 75", True),
        ("return 137", False),
        ("return 0", False),
    ],
)
def test_only_a_run_that_stopped_in_good_order_is_requeued(tmp_path, script, step, is_requeued):
    submitted = batch_script("job", ["job"], Request(60, mpi="pmix"))
    text = submitted if script == "submit" else (ROOT / "slurm" / script).read_text()
    stand_ins = f'srun() {{ {step}; }}; scontrol() {{ echo "$1"; }}\n'
    shown = subprocess.run(["bash", "-c", stand_ins + text], cwd=tmp_path, capture_output=True)
    assert (shown.stdout == b"requeue\n") == is_requeued
    assert not any(tmp_path.iterdir())


def test_a_machine_without_slurm_says_so(job, out, monkeypatch):
    monkeypatch.setenv("PATH", str(out))
    assert "SLURM is not at hand" in str(submit(job, "--out", out).exception)


def ask(*command, cwd=None, **variables):
    plugin = "pmix" if "Open MPI" in mpi_version() else "pmi2"
    variables.setdefault("CRESTLINE", str(Path(sys.executable).with_name("crestline")))
    return subprocess.check_output(
        list(map(str, command)),
        cwd=cwd,
        env=environment(SLURM_MPI_TYPE=plugin, **variables),
        text=True,
    ).strip()


def sbatch(script, folder, *arguments, flags=(), **variables):
    command = ["sbatch", "--parsable", *flags, ROOT / "slurm" / script, *arguments]
    return ask(*command, cwd=folder, **variables)


def wait_until(condition, patience=600):
    deadline = time.monotonic() + patience
    while not condition():
        assert time.monotonic() < deadline, ask("squeue", "--states=all")
        time.sleep(0.3)


def ended(job_id, patience=600):
    """The state and the count of restarts of each task, once the job has left the queue."""

    def tasks():
        shown = ask("scontrol", "show", "job", "--oneliner", job_id)
        return sorted(re.findall(r"JobState=(\w+).*Restarts=(\d+)", shown))

    def has_ended():
        return all(state in ("COMPLETED", "FAILED", "CANCELLED", "TIMEOUT") for state, _ in tasks())

    wait_until(has_ended, patience)
    return [(state, int(restarts)) for state, restarts in tasks()]


def assert_as_on_one_rank(job, out):
    run_here(job, out.with_name("one"))
    assert_same_results(summary(out), summary(out.with_name("one")), 2e-4)
    assert all(name in (out / "report.html").read_text() for name in summary(out))


@pytest.mark.slurm
class TestThroughSlurm:
    @pytest.fixture(autouse=True)
    def own_slurm_only(self):
        assert os.environ.get("CRESTLINE_OWN_SLURM"), "run these with `make test-slurm`"
        yield
        ask("scancel", "--partition=local")

    def test_a_case_runs_on_two_ranks_under_srun(self, job, out):
        flags = ["--nodes=1", "--ntasks-per-node=2"]
        job_id = sbatch("large-case.sh", out.parent, job, "--out", out, flags=flags)
        assert ended(job_id) == [("COMPLETED", 0)]
        assert {row["ranks"] for row in summary(out).values()} == {2}
        assert_as_on_one_rank(job, out)
        assert [each["id"] for each in crestline_json("status", out)["queue"]] == [job_id]

    def test_the_scaling_script_gives_a_line_for_each_count_of_ranks(self, tmp_path):
        flags = ["--nodes=1", "--ntasks=2", "--ntasks-per-node=2", f"--output={tmp_path}/log"]
        job_id = sbatch("scaling.sh", ROOT, 160, 64, flags=flags)
        assert ended(job_id) == [("COMPLETED", 0)], (tmp_path / "log").read_text()
        assert re.search(r"\n +1 +[\d.]+ +100%\n +2 +[\d.]+ +\d+%", (tmp_path / "log").read_text())

    def test_the_laboratory_script_runs_its_cases(self, out):
        only = ["--only", "D-s4-A20", "--only", "B-s4-A55"]
        job_id = sbatch("laboratory.sh", out.parent, "--out", out, *only, flags=["--ntasks=2"])
        assert ended(job_id) == [("COMPLETED", 0)]
        assert [row["status"] for row in summary(out).values()] == ["completed"] * 2

    @pytest.mark.parametrize("way", ["script", "submit"])
    def test_an_array_ends_in_one_summary_though_a_task_is_requeued(self, tmp_path, out, way):
        seas = {f"sea-{seed}": SEA | {"seed": seed, "waves": 1_500_000} for seed in range(3)}
        job = write_job(tmp_path / "job.toml", **seas, group=GROUP)
        flags = [job, "--out", out, "--checkpoint-interval", "0.1"]
        if way == "script":
            job_id = sbatch("array.sh", tmp_path, *flags, flags=["--array=1-2"])
        else:
            job_id = crestline_json("submit", *flags, "--array", 2)["job_id"]
        wait_until(lambda: len({path.parent for path in checkpoints(out)}) == 2)
        ask("scancel", "--signal=USR1", f"{job_id}_2")
        assert ended(job_id) == [("COMPLETED", 0), ("COMPLETED", 1)]
        folder = tmp_path if way == "script" else out
        logs = "".join((folder / f"slurm-{job_id}_{task}.out").read_text() for task in (1, 2))
        assert [logs.count(f"{name}: completed") for name in summary(out)] == [1] * 4
        assert_as_on_one_rank(job, out)

    def test_a_signalled_job_is_requeued_and_finishes(self, tmp_path, out):
        steep = GROUP | {"spread": 4, "amplitude": 0.08, "start": -7.0, "end": 2.0}
        job = write_job(tmp_path / "job.toml", steep=steep)
        flags = ["--nodes=1", "--ntasks-per-node=2"]
        arguments = [job, "--out", out, "--checkpoint-interval", "0.001"]
        job_id = sbatch("large-case.sh", tmp_path, *arguments, flags=flags)
        wait_until(lambda: checkpoints(out))
        ask("scancel", "--signal=USR1", job_id)
        assert ended(job_id) == [("COMPLETED", 1)]
        assert "resuming from its checkpoint" in (tmp_path / f"slurm-{job_id}.out").read_text()
        assert_as_on_one_rank(job, out)

    @pytest.mark.parametrize("rank", [0, 1])
    def test_a_job_is_requeued_though_srun_kills_its_slower_rank(self, tmp_path, out, rank):
        job, command = write_job(tmp_path / "job.toml", sea=ENDLESS_SEA), tmp_path / "lingering"
        command.write_text(LINGERING.format(python=sys.executable, rank=rank))
        command.chmod(0o755)
        flags = ["--nodes=1", "--ntasks-per-node=2"]
        arguments = [job, "--out", out, "--wall-time", "2s"]
        job_id = sbatch("large-case.sh", tmp_path, *arguments, flags=flags, CRESTLINE=str(command))
        wait_until(lambda: "Restarts=1" in ask("scontrol", "show", "job", job_id), 120)
        log = (tmp_path / f"slurm-{job_id}.out").read_text()
        assert re.search(rf"task {rank}: (Killed|Terminated)", log), log

    def test_the_time_limit_requeues_a_job_each_time_and_scancel_ends_it(self, tmp_path, out):
        job = write_job(tmp_path / "job.toml", sea=ENDLESS_SEA)
        job_id = crestline("submit", job, "--out", out, "--time", "1m").stdout.strip()
        log = out / f"slurm-{job_id}.out"
        wait_until(lambda: log.exists() and log.read_text().count("resuming") == 2, 240)
        assert re.search(rf"{job_id} +RUNNING", crestline("status", out).stdout)
        assert "TIME LIMIT" not in log.read_text()
        ask("scancel", job_id)
        assert ended(job_id) == [("CANCELLED", 2)]

    def test_awkward_paths_are_only_paths(self, tmp_path):
        job, out = write_job(tmp_path / f"{AWKWARD}.toml", **CASES), tmp_path / AWKWARD
        job_id = crestline("submit", job, "--out", out, "--tasks", 2).stdout.strip()
        assert ended(job_id) == [("COMPLETED", 0)]
        assert set(tmp_path.iterdir()) == {job, out}
        assert (out / f"slurm-{job_id}.out").exists()
        assert_as_on_one_rank(job, out)

    def test_variables_fill_in_for_flags_but_do_not_override_them(self, tmp_path, out):
        job = write_job(tmp_path / "job.toml", sea=SEA)
        flags = "--ntasks-per-node 2 --time 20m --partition local --memory 900M --no-report"
        variables = {"PARTITION": "nowhere", "TIMELIMIT": "1", "MEM_PER_CPU": "9G", "WAIT": "1"}
        variables |= {"ARRAY_INX": "1-3", "NO_REQUEUE": "1", "EXPORT": "NONE", "ACCOUNT": "sea-7"}
        variables = {f"SBATCH_{name}": value for name, value in variables.items()}
        job_id = crestline_json("submit", job, "--out", out, *flags.split(), **variables)["job_id"]
        shown = ask("scontrol", "show", "job", job_id).split()
        assert {"TimeLimit=00:20:00", "MinMemoryNode=900M", "Requeue=1"} <= {*shown}
        assert {"NtasksPerN:B:S:C=2:0:*:*", "Account=sea-7"} <= {*shown}
        assert ended(job_id) == [("COMPLETED", 0)], (out / f"slurm-{job_id}.out").read_text()
        assert summary(out)["sea"]["ranks"] == 2

    def test_the_reason_for_a_refusal_is_shown(self, job, out):
        finished = crestline("submit", job, "--out", out, "--partition", "nowhere")
        assert finished.returncode == 2
        assert "nvalid partition" in finished.stderr

    def test_srun_without_mpi_runs_one_rank_and_refuses_two(self, job, out):
        command = [sys.executable, "-m", "crestline", "run", job, "--out", out, "--json"]
        assert len(json.loads(ask("srun", "--mpi=none", *command))["cases"]) == 2
        with pytest.raises(subprocess.CalledProcessError, match="exit status 2"):
            ask("srun", "--mpi=none", "--ntasks=2", *command)

    def test_the_regression_suite_passes(self, out):
        command = ["sbatch", "--parsable", f"--output={out}.log", "slurm/regression.sh"]
        job_id = ask(*command, cwd=ROOT, REGRESSION_OUT=str(out))
        assert ended(job_id, 7200) == [("COMPLETED", 0)], Path(f"{out}.log").read_text()
        suite = ElementTree.parse(out / "junit.xml").find("testsuite")
        assert int(suite.get("tests")) >= 18
        assert suite.get("failures") == suite.get("errors") == "0"
