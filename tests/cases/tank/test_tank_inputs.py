import numpy as np
import pytest

import crestline
from crestline.cases.kinds import Tank
from crestline.cases.tank.setup import set_up
from support import long
from tanks import FLAP, FLUME, OBLIQUE, TARGET, TRAIN, harmonic, solved, solved_file

GROUP = FLUME | {"focus": {"tp": 1.2, "crest": 0.06, "at": 3.0, "time": 10.0}, "duration": 13.0}
GROUP |= {"gauges": [3.0]}


@pytest.mark.parametrize(
    "more",
    [
        {},
        {"bed": [[0.5, 0.6], [2.5, 0.35]]},
        long(FLAP | {"width": 12.0, "paddles": 40}),
    ],
    ids=["level", "shelf", "spread"],
)
def test_a_linear_group_focuses_where_and_when_it_is_asked_to(more):
    place = [3.0, 0.5 * ("paddles" in more)]
    focus = GROUP["focus"] | {"at": place} | ({"spread": 10} if "paddles" in more else {})
    result = solved(GROUP | more, focus=focus, model="linear", viscosity=0, gauges=[place])
    record = result.gauges["elevation"][0]
    assert record.max() == pytest.approx(0.06, rel=0.02)
    assert result.gauges["time"][record.argmax()] == pytest.approx(10, abs=0.03)


def test_a_snake_sends_its_waves_to_the_left_at_the_angle_asked():
    keys = OBLIQUE | {"width": 10.0, "paddles": 32, "duration": 7.0, "model": "linear"}
    here, ahead, left = harmonic(solved(keys, gauges=[[1, 0], [1.5, 0], [1, 0.5]]), 1.2, periods=2)
    direction = np.degrees(np.arctan2(np.angle(left / here), np.angle(ahead / here)))
    assert direction == pytest.approx(20, abs=2) and abs(here) == pytest.approx(0.025, rel=0.06)


@pytest.mark.long
def test_a_random_sea_has_its_significant_height():
    result = solved(FLUME, sea={"hs": 0.04, "tp": 1.2}, duration=120.0, gauges=[2.0])
    assert 4 * result.gauges["elevation"].std() == pytest.approx(0.04, rel=0.04)


def test_a_seed_fixes_a_sea():
    def motion(seed):
        sea = {"hs": 0.04, "tp": 1.2, "seed": seed}
        return set_up(Tank(name="a", **FLUME, sea=sea, duration=20.0)).drive.motion.displacement

    assert np.array_equal(motion(1), motion(1)) and not np.allclose(motion(1), motion(2))


@pytest.mark.parametrize("keys", [TRAIN, OBLIQUE], ids=["one", "many"])
def test_the_written_motion_repeats_the_run(keys):
    motion = solved_file(keys).with_name("tank-paddles.csv")
    again = solved({key: keys[key] for key in keys if key != "regular"}, motion=motion)
    times, first = (solved(keys).gauges[name] for name in ("time", "elevation"))
    second = np.interp(times, again.gauges["time"], again.gauges["elevation"][0])
    assert second == pytest.approx(first[0], abs=0.01 * first.max())


def write_record(path, result, delay=0.0, scale=1.0):
    np.savetxt(path, np.c_[result.gauges["time"] + delay, scale * result.gauges["elevation"].T])
    return path


@pytest.mark.long
def test_a_match_repeats_a_steep_group_from_another_paddle(tmp_path):
    wanted = solved(GROUP | FLAP, focus=GROUP["focus"] | {"crest": 0.08})
    match = {"record": write_record(tmp_path / "record.txt", wanted), "at": 3.0}
    found = solved(FLUME, match=match, gauges=[3.0])
    crests = [each.gauges["elevation"].max() for each in (found, wanted)]
    assert crests[0] == pytest.approx(crests[1], rel=0.01)
    assert found.summary["match_misfit"] < 0.1 and found.summary["match_runs"] > 1


@pytest.mark.long
def test_a_match_of_a_wave_too_steep_for_long_crests_gives_up_and_fails(tmp_path):
    # Linear theory draws a crest at ka = 0.5, which only a spread group could reach unbroken.
    wanted = solved(GROUP, focus=GROUP["focus"] | {"crest": 0.16}, model="linear")
    match = {"record": write_record(tmp_path / "record.txt", wanted), "at": 3.0}
    row = solved(FLUME, length=5.0, match=match).summary
    assert row["status"] == "failed" and row["match_runs"] <= 6
    assert "The match failed" in row["message"] and "before the gauge" in row["message"]


@pytest.mark.parametrize(
    "more",
    [{}, long({"bed": [[0.5, 0.6], [2.0, 0.4]], "breaking": "stop"}), long({"model": "linear"})],
    ids=["level", "shelf", "linear"],
)
def test_a_target_crest_arrives_as_high_where_and_when_it_is_asked_to(more):
    result = solved(TARGET | more)
    record = result.gauges["elevation"][0]
    assert record.max() == pytest.approx(0.08, rel=0.01) and result.summary["target_met"]
    assert result.gauges["time"][record.argmax()] == pytest.approx(9, abs=0.03)
    assert result.summary["crest_m"] == pytest.approx(0.08, rel=0.01)


@pytest.mark.long
def test_a_target_crest_past_breaking_gives_the_highest_whole_wave_and_says_so():
    row = solved(TARGET, focus=TARGET["focus"] | {"target_crest": 0.17}).summary
    assert not row["target_met"] and "is not met" in row["warnings"][0]
    # Long-crested groups break with crests near k * crest = 0.35 to 0.45, and k is about 3.3 here.
    assert 0.1 < row["focus_crest_m"] < 0.14 and row.get("breaking_t_s", 9) >= 9


def test_measured_records_are_shifted_into_step_and_scored(tmp_path):
    record = write_record(tmp_path / "gauge.txt", solved(TRAIN), delay=100.3, scale=1250)
    row = solved(TRAIN, measured=record, measured_unit="mm").summary
    assert row["measured_shift_s"] == pytest.approx(-100.3, abs=0.005)
    assert row["correlation"] > 0.9999
    assert row["scores"][0]["rms_ratio"] == pytest.approx(0.8, rel=0.002)


WAVES = TRAIN["regular"]


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"regular": None}, "it has no waves"),
        ({"sea": {"hs": 0.1, "tp": 1}}, "regular and sea"),
        ({"duration": None}, "needs a duration"),
        ({"duration": 1e9}, "past the limit"),
        ({"regular": WAVES | {"height": 60.0}}, "break at a height"),
        ({"regular": WAVES | {"direction": 20}}, "one paddle makes only straight"),
        ({"regular": WAVES | {"direction": 60}, "width": 9.0, "paddles": 3}, "more paddles"),
        ({"max_stroke": 0.01}, "past max_stroke"),
        ({"paddle": "flap"}, "needs a hinge"),
        ({"paddle": "flap", "hinge": 0.02}, "turns a flap past"),
        ({"gauges": [9.0]}, "outside the tank"),
        ({"gauges": [0.001]}, "struck by the paddles"),
        ({"beach": [7.0, 9.0]}, "end within the length"),
        ({"bed": [[0, 0.5], [4, 0.2]]}, "deep at the paddles"),
        ({"bed": [[1, 0.6], [4, -0.1]]}, "bed"),
        ({"points": 4}, "cannot hold"),
        ({"store_from": 7.0}, "after the end"),
        ({"length": 1e6, "width": 1e6, "side_beach": "left"}, "cannot fit in memory"),
        ({"regular": None, "focus": GROUP["focus"] | {"time": 1.0}}, "too early"),
        ({"regular": None, "focus": TARGET["focus"]}, "too short for target_crest"),
        ({"regular": None, "focus": TARGET["focus"] | {"crest": 0.1}}, "take the place"),
    ],
)
def test_what_cannot_be_made_is_refused_with_the_reason(out, keys, message):
    tank = {key: value for key, value in (TRAIN | keys).items() if value is not None}
    with pytest.raises(crestline.InputError, match=message):
        crestline.run({"tank": [{"name": "a"} | tank]}, out, report=False)
