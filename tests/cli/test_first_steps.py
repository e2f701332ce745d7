import pytest
from typer.testing import CliRunner

import crestline
from crestline.campaign.job import load_job
from crestline.cli.app import app
from support import crestline_json, run_python


def test_doctor_finds_parts_that_fit():
    found = crestline_json("doctor")
    assert found["ok"]
    assert found["linear_solver"] == ("petsc" if found["petsc"] else "scipy")
    assert "mpi" in found["launcher"]


@pytest.mark.parametrize("name", ["storm", "storm.toml", "components", "design"])
def test_init_writes_a_sound_job_and_never_over_another(name, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    assert CliRunner().invoke(app, ["init", name]).exit_code == 0
    (path,) = tmp_path.glob("*.toml")
    assert load_job(path).cases
    path.write_text("mine")
    assert isinstance(CliRunner().invoke(app, ["init", name]).exception, crestline.InputError)
    assert path.read_text() == "mine"


def test_every_public_name_is_there_and_documented():
    assert all(getattr(crestline, name).__doc__ for name in crestline.__all__)


def test_a_command_starts_and_prints_an_answer_without_the_slow_libraries():
    code = "import sys, crestline.cli.app, crestline.cli.cases; print(*sys.modules)"
    loaded = set(run_python("-c", code).stdout.split())
    assert "crestline.report.job.answer" in loaded
    assert not loaded & {"matplotlib", "numba", "pandas", "scipy.interpolate"}
