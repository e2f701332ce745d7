import json

import numpy as np
import pytest

from crestline.api.analysing import analyse
from crestline.errors import CrestlineWarning, InputError
from crestline.files.writing import new_folder
from support import crestline, real_file

TIMES = 0.25 * np.arange(2400)
# Beats, whose highest wave is 2.6 m and whose variance is (1 + 0.3^2) / 2.
BEATS = np.cos(2 * np.pi * TIMES / 10) + 0.3 * np.cos(2 * np.pi * TIMES * 61 / 600)


def saved(path, elevation=BEATS, heading="time (s),elevation (m)"):
    np.savetxt(path, np.column_stack([TIMES, elevation]), "%.6f", ",", header=heading)
    return path


@pytest.mark.filterwarnings("ignore:The sea state changes")
def test_a_flipped_record_in_centimetres_gives_the_same_waves(tmp_path):
    plain = analyse(saved(tmp_path / "a.csv")).summary
    other = analyse(saved(tmp_path / "b.csv", 700 - 100 * BEATS, "t,range (cm)"), flip=True).summary
    assert plain["hm0_m"] == pytest.approx(4 * np.sqrt(1.09 / 2), rel=1e-4)
    assert plain["hmax_m"] == pytest.approx(2.6, rel=0.003)
    for key in ("hm0_m", "hmax_m", "crest_m", "waves"):
        assert other[key] == pytest.approx(plain[key], rel=1e-5)


def test_the_command_writes_a_new_folder_in_the_working_one(tmp_path, monkeypatch):
    (tmp_path / "data").mkdir()
    source = saved(tmp_path / "data" / "beats.csv", heading="time (s),<b>$x^$ level (m)")
    summary = json.loads(crestline("analyse", source, "--json", cwd=tmp_path).stdout)
    folder = tmp_path / "beats-analysis"
    assert "&lt;b&gt;$x^$ level" in (folder / "report.html").read_text(encoding="utf-8")
    waves = np.genfromtxt(folder / "waves.csv", delimiter=",", names=True)
    assert len(waves) == summary["waves"] == 59
    assert waves["height_m"].max() == pytest.approx(summary["hmax_m"], rel=1e-5)
    assert list(source.parent.iterdir()) == [source]
    monkeypatch.chdir(tmp_path)
    assert new_folder(source, "analysis").name == "beats-analysis-2"


def test_the_input_is_never_overwritten(tmp_path):
    with pytest.raises(InputError, match="is the input"):
        analyse(saved(tmp_path / "waves.csv"), tmp_path)


def test_metres_are_not_assumed_for_an_impossible_sea(tmp_path):
    with pytest.raises(InputError, match="--unit"):
        analyse(saved(tmp_path / "a.csv", 100 * BEATS, "t,eta"))


@pytest.mark.parametrize("elevation", [0 * TIMES, 0 * TIMES - 999, TIMES, np.nan * TIMES])
def test_a_record_without_waves_is_refused(tmp_path, elevation):
    with pytest.raises(InputError, match=r"a\.csv: no (complete wave|column holds)"):
        analyse(saved(tmp_path / "a.csv", elevation))


@pytest.mark.realdata
@pytest.mark.parametrize(
    ("name", "options", "expected"),
    [
        ("draupner.dat", {"dt": 0.46875, "flip": True}, (11.92, 18.50, 25.59, 105)),
        ("wafo-sea.dat", {}, (1.892, 1.880, 2.93, 534)),
        ("datawell.raw", {}, (1.836, 1.659, 2.84, 263)),
        ("cdip-067-2020.nc", {}, (1.170, 1.15, 2.20, 1522)),
    ],
)
def test_measured_records_give_their_known_values(name, options, expected):
    summary = analyse(real_file(f"records/{name}"), **options).summary
    found = [summary[key] for key in ("hm0_m", "crest_m", "hmax_m", "waves")]
    assert found == pytest.approx(expected, rel=0.003)
    assert not summary["warnings"]


@pytest.mark.realdata
def test_draupner_as_the_laser_saw_it_is_called_upside_down():
    with pytest.warns(CrestlineWarning, match="--flip"):
        analyse(real_file("records/draupner.dat"), dt=0.46875)


@pytest.mark.realdata
def test_the_spotters_false_16_m_wave_is_left_out():
    with pytest.warns(CrestlineWarning):
        summary = analyse(real_file("records/spotter-FLT.csv")).summary
    assert summary["hmax_m"] < 2
    assert 0.3 < summary["hm0_m"] < 0.5


def tank_run(noise):
    """100 s of still water, 30 waves of 10 s between two ramps, and still water again."""
    envelope = np.interp(TIMES, [100, 110, 410, 420], [0, 0.1, 0.1, 0])
    ripples = noise * np.random.default_rng(1).standard_normal(len(TIMES))
    return 0.8 + envelope * np.sin(2 * np.pi * TIMES / 10) + ripples


@pytest.mark.parametrize("noise", [0, 4e-4])
def test_still_water_is_named_and_left_out(tmp_path, noise):
    summary = analyse(saved(tmp_path / "a.csv", tank_run(noise))).summary
    assert 30 <= summary["waves"] <= 32 and summary["tz_s"] == pytest.approx(10, rel=0.01)
    assert summary["hm0_m"] == pytest.approx(0.4 / np.sqrt(2), rel=0.025)
    (still,) = summary["left_out"]
    assert (still["reason"], still["stretches"], summary["waves_left_out"]) == ("still", 2, 0)
    assert not summary["warnings"]


@pytest.mark.filterwarnings("ignore::crestline.errors.CrestlineWarning")
def test_still_water_can_be_kept(tmp_path):
    assert analyse(saved(tmp_path / "a.csv", tank_run(4e-4)), trim=False).summary["waves"] > 100


@pytest.mark.filterwarnings("ignore::crestline.errors.CrestlineWarning")
def test_a_calm_sea_and_a_stuck_sensor_are_not_still_water(tmp_path):
    calm = analyse(saved(tmp_path / "a.csv", BEATS * np.interp(TIMES, [200, 300], [0.1, 3])))
    stuck = analyse(saved(tmp_path / "b.csv", np.where(TIMES > 500, BEATS[2000], BEATS)))
    assert not calm.summary["left_out"]
    assert [fault["reason"] for fault in stuck.summary["left_out"]] == ["flat"]


@pytest.mark.filterwarnings("ignore:.*too few")
def test_a_window_is_in_the_records_own_seconds_or_dates(tmp_path):
    summary = analyse(saved(tmp_path / "a.csv", tank_run(0)), start=198, end="302").summary
    assert (summary["waves"], summary["samples"]) == (10, 417)
    np.savetxt(tmp_path / "b.csv", np.column_stack([1.6e9 + TIMES, tank_run(0)]), "%.6f")
    dated = analyse(tmp_path / "b.csv", start="2020-09-13T12:29:58", end=302).summary
    assert (dated["waves"], dated["start"]) == (10, "2020-09-13T12:29:58")
    with pytest.raises(InputError, match=r"run from 0 to 599\.75 s"):
        analyse(tmp_path / "a.csv", start=700)


@pytest.mark.realdata
@pytest.mark.filterwarnings("ignore:.*too few")
def test_the_nantes_basin_has_only_its_regular_waves():
    summary = analyse(real_file("tanks/nantes-basin-regular.dat"), column=2).summary
    assert summary["waves"] == pytest.approx(27, abs=1)
    assert summary["tz_s"] == pytest.approx(64 / 35, rel=0.015)
