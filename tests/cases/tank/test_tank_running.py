import h5py
import numpy as np
import pytest

import crestline
from campaigns import StopAfter, checkpoints, run_here, summary
from crestline.cases.tank.setup import set_up
from support import crestline_json, long
from tanks import FLUME, OBLIQUE, SURF, TARGET, TRAIN, solved, solved_file, write_pile, write_tank

SPILLING = SURF | {"width": 0.6, "side_beach": "left", "duration": 5.0, "points": [128, 6]}


def records(out):
    with h5py.File(out / "tank.h5") as file:
        return file["gauge_elevation"][()]


def interrupted(job, out, chances):
    run_here(job, out, StopAfter(chances))
    assert checkpoints(out) and not (out / "tank.h5").exists()


@pytest.mark.parametrize(("keys", "chances"), [(TRAIN, 40), long(OBLIQUE, 30), long(SURF, 200)])
def test_a_resumed_tank_ends_as_an_unbroken_one(tmp_path, out, keys, chances):
    interrupted(job := write_tank(tmp_path / "job.toml", keys), out, chances)
    run_here(job, out)
    whole = solved(keys)
    assert records(out) == pytest.approx(whole.gauges["elevation"], abs=2e-5)
    for key in ("crest_m", "paddle_work_j", "energy_j"):
        assert summary(out)["tank"][key] == pytest.approx(whole.summary[key], rel=1e-3)


def test_a_checkpoint_whose_beach_lay_within_the_tank_keeps_that_beach(tmp_path, out, monkeypatch):
    with monkeypatch.context() as patch:
        patch.setattr("crestline.cases.tank.run.set_up", lambda tank: set_up(tank).ending_at(8.0))
        interrupted(job := write_tank(tmp_path / "job.toml", TRAIN), out, 40)
    run_here(job, out)
    # The beach is 1.1 lengths of a wave of 2.4 s, which in 0.6 m of water is 5.41 m long.
    within = solved(TRAIN, beach=[8.0 - 1.1 * 5.41, 8.0]).summary["energy_absorbed"]
    assert summary(out)["tank"]["energy_absorbed"] == pytest.approx(within, rel=0.1)


@pytest.mark.long
def test_a_match_resumes_in_its_second_run(tmp_path, out):
    source = solved(TRAIN).gauges
    np.savetxt(tmp_path / "record.txt", np.c_[source["time"], source["elevation"][0]])
    keys = FLUME | {"match": {"record": str(tmp_path / "record.txt"), "at": 2.0, "runs": 3}}
    interrupted(job := write_tank(tmp_path / "job.toml", keys), out, 200)
    run_here(job, out)
    assert records(out) == pytest.approx(solved(keys).gauges["elevation"], abs=2e-5)


@pytest.mark.long
@pytest.mark.parametrize(("keys", "ranks"), [(TRAIN, 2), (OBLIQUE, 2), (OBLIQUE, 3), (SPILLING, 3)])
def test_several_ranks_finish_what_one_began(tmp_path, out, keys, ranks):
    interrupted(job := write_tank(tmp_path / "job.toml", keys), out, 20)
    (row,) = crestline_json("run", job, "--out", out, "--no-report", ranks=ranks)["cases"]
    alone = solved(keys)
    assert (row["ranks"], row["status"]) == (ranks, "completed")
    assert records(out) == pytest.approx(alone.gauges["elevation"], abs=0.01 * row["crest_m"])
    assert row["paddle_work_j"] == pytest.approx(alone.summary["paddle_work_j"], rel=1e-3)
    at = (1.0, 0.2, -0.1, 3.5)
    flow = crestline.open(out / "tank.h5").velocity(*at)
    assert flow == pytest.approx(alone.field.velocity(*at), abs=1e-3)


@pytest.mark.long
def test_the_report_shows_the_tank_its_waves_and_their_scores(tmp_path, out):
    source = solved(TRAIN).gauges
    np.savetxt(tmp_path / "gauge.txt", np.c_[source["time"], source["elevation"][0]])
    tank = TRAIN | {"name": "a<b>", "measured": str(tmp_path / "gauge.txt")}
    crestline.run({"tank": [tank]}, out)
    page = (out / "report.html").read_text()
    assert "Tank: a&lt;b&gt;" in page and "Crest ratio" in page and "image/gif" in page
    assert len(list(out.glob("figures/*.png"))) == 4


@pytest.mark.long
def test_the_commands_read_a_tank_s_result(tmp_path):
    found = crestline_json("kinematics", solved_file(TRAIN))
    assert found["elevation_m"] == pytest.approx(solved(TRAIN).summary["crest_m"], rel=0.01)


def test_a_run_that_diverges_fails_at_once_and_says_why():
    row = solved(TRAIN, step=40.0, duration=600.0).summary
    assert row["status"] == "failed" and "too long to be stable" in row["message"]


@pytest.mark.long
def test_a_run_that_diverges_after_a_breaker_has_failed_and_gives_no_loads(tmp_path):
    keys = FLUME | {"length": 3.0, "beach": False, "duration": 60.0, "step": 0.6}
    keys |= {"breaking_slope": 0.2}
    waves, pile = {"height": 0.25, "period": 1.2}, write_pile(tmp_path, 2.0)
    row = solved(keys, regular=waves, structure=pile).summary
    assert row["status"] == "failed" and "diverged" in row["message"]
    assert row["breaking_t_s"] < 6 and "base_shear_n" not in row


@pytest.mark.long
def test_the_search_for_a_crest_resumes_in_a_later_trial_on_two_ranks(tmp_path, out):
    interrupted(job := write_tank(tmp_path / "job.toml", TARGET), out, 400)
    (row,) = crestline_json("run", job, "--out", out, "--no-report", ranks=2)["cases"]
    whole = solved(TARGET)
    assert row["trials"] == whole.summary["trials"]
    assert records(out) == pytest.approx(whole.gauges["elevation"], abs=3e-4)
