"""The highest crests of a simulated sea, kept with their flow."""

import json
from itertools import count

import numpy as np
import pytest

import crestline
from crestline.cases.case import RunContext
from crestline.cases.kinds import Sea
from crestline.errors import Interrupted
from crestline.files.results.groups import read_group
from crestline.files.results.store import write_dataset
from crestline.loads.records import excerpt
from crestline.parallel.team import Team
from crestline.waves.components import Components
from crestline.waves.dispersion import GRAVITY, wavenumber
from crestline.waves.group_flow import onset_of
from crestline.waves.linear import LinearField
from support import ROOT, crestline_json, long
from support import crestline as command

SEA = {"name": "sea", "hs": 4, "tp": 11, "model": "hos", "duration": 66, "events": 3}
LINE = SEA | {"box": 8, "realisations": 2, "keep": "hdf5", "direction": 30}


def run(keys, folder, **context):
    return Sea.model_validate(keys).runner()(RunContext(folder=folder, **context))


@pytest.fixture(scope="module")
def sea(tmp_path_factory):
    folder = tmp_path_factory.mktemp("sea")
    return folder, run(LINE, folder)


def test_events_are_distinct_crests_from_the_highest_down(sea):
    folder, outcome = sea
    events = outcome.summary["events"]
    assert sorted(path.name for path in (folder / "sea-events").iterdir()) == [
        f"00{n}.h5" for n in range(3)
    ]
    heights = [event["crest_m"] for event in events]
    assert heights == sorted(heights, reverse=True)
    assert outcome.summary["crest_m"] <= heights[0] < 1.3 * outcome.summary["crest_m"]
    assert len({(event["realisation"], round(event["crest_t_s"] / 3)) for event in events}) == 3


def test_an_event_holds_the_surface_that_the_gauges_saw_and_its_flow(sea):
    folder, outcome = sea
    event, kept = outcome.summary["events"][0], outcome.variables
    result, t = read_group(folder / event["file"]), event["crest_t_s"]
    assert result.field.elevation(0, 0, t) == pytest.approx(event["crest_m"], rel=1e-3)

    record, times = 8 * event["realisation"] + 3, kept["time"].values
    stored = (times > result.window[0]) & (times < result.window[1])
    along = kept["record_x"].values[record] - event["sea_x_m"]
    x, y = along * np.cos(np.pi / 6), along * np.sin(np.pi / 6)
    expected = kept["elevation"].values[record, stored]
    assert result.field.elevation(x, y, times[stored]) == pytest.approx(expected, abs=0.01)

    pressure = result.field.pressure(0, 0, 0.999 * event["crest_m"], t)
    assert abs(pressure) < 0.02 * 1025 * GRAVITY * event["crest_m"]
    linear = LinearField(result.components).velocity(0, 0, -10, t)
    assert result.field.velocity(0, 0, -10, t) == pytest.approx(linear, abs=0.1 * linear[0])


@pytest.mark.long
def test_events_survive_an_interruption(sea, tmp_path):
    calls = count()

    def stop_in_the_second_realisation(state):
        if (
            next(calls)
            and any(tmp_path.glob("sea-events/*.h5"))
            and state().attributes["under_way"]
        ):
            write_dataset(tmp_path / "saved.h5", state(), Team())
            raise Interrupted

    with pytest.raises(Interrupted):
        run(LINE, tmp_path, checkpoint=stop_in_the_second_realisation)
    for _ in range(2):  # The second finds the events numbered, as after a kill at the very end.
        resumed = run(LINE, tmp_path, resume_from=tmp_path / "saved.h5")
        assert resumed.summary["events"] == sea[1].summary["events"]


@pytest.mark.long
def test_a_split_box_keeps_the_events_of_a_whole_one_and_commands_read_them(tmp_path):
    keys = SEA | {"box": [3, 4], "spread": 10, "realisations": 1}
    lines = [f"{key} = {json.dumps(value)}" for key, value in keys.items()]
    (tmp_path / "job.toml").write_text("\n".join(["[[sea]]", *lines]))
    found = crestline_json("run", "job.toml", "--out", "out", ranks=2, cwd=tmp_path)["cases"][0]
    for split, whole in zip(found["events"], run(keys, tmp_path).summary["events"], strict=True):
        for key in ("crest_m", "crest_t_s", "sea_x_m", "sea_y_m"):
            assert split[key] == pytest.approx(whole[key], rel=1e-3)
    path = tmp_path / "out" / found["events"][1]["file"]
    crest = crestline.open(path).elevation(0, 0, found["events"][1]["crest_t_s"])
    assert crest == pytest.approx(found["events"][1]["crest_m"], rel=1e-3)
    assert command("kinematics", path).returncode == 0
    assert command("export", path, "--out", tmp_path / "event.swd").returncode == 0


@pytest.mark.long
def test_an_event_that_breaks_says_where_and_slams_its_pile(tmp_path):
    keys = SEA | {"hs": 9, "tp": 10, "depth": 40, "box": 8, "realisations": 1, "direction": 30}
    keys |= {"duration": 50, "events": 2, "structure": ROOT / "jobs" / "monopile.csv"}
    events = run(keys, tmp_path).summary["events"]
    breakers = [event for event in events if event["status"] == "breaking"]
    assert breakers
    for event in breakers:
        result = read_group(tmp_path / event["file"])
        x, y, t = onset_of(result.summary)
        assert y == pytest.approx(x * np.tan(np.pi / 6), abs=1e-6)
        assert result.field.elevation(x, y, t) > 0.6 * event["crest_m"]
    # A crest of 9 m gives this pile some 8 MN without slam.
    assert max(event["base_shear_n"] for event in breakers) > 12e6


@pytest.mark.parametrize("model", ["linear", long("second-order"), long("hos")])
def test_a_sea_s_highest_crest_loads_a_pile_about_as_a_regular_wave_of_its_height(model, tmp_path):
    keys = SEA | {"model": model, "hs": 1, "band": [0.9, 1.1], "waves": 200, "depth": 40}
    keys |= {"duration": 400, "events": 0, "box": 16, "structure": ROOT / "jobs" / "monopile.csv"}
    summary = run(keys, tmp_path).summary
    crest = summary["events"][0]["crest_m"] if model == "hos" else summary["crest_m"]
    inertia = 2 * 1025 * GRAVITY * np.pi * 4.1**2 * crest * np.tanh(40 * wavenumber(0.571, 40))
    assert summary["base_shear_n"] == pytest.approx(inertia, rel=0.08)


def test_an_excerpt_repeats_the_surface_and_the_flow_of_many_waves():
    random = np.random.default_rng(1)
    k, theta = wavenumber(random.uniform(0.4, 1.2, 500), 50), random.normal(2.9, 0.4, 500)
    amplitude = random.normal(size=1000).view(complex) / 20
    waves = Components(k * np.cos(theta), k * np.sin(theta), amplitude, 50)
    whole, few, t = LinearField(waves), LinearField(excerpt(waves, 900, 24)), np.arange(888, 912)
    assert few.elevation(0, 0, t) == pytest.approx(whole.elevation(0, 0, t), abs=0.02)
    assert few.velocity(10, 5, -8, t) == pytest.approx(whole.velocity(10, 5, -8, t), abs=0.1)
