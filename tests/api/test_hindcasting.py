from importlib.resources import files

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from crestline.api.hindcasting import EXAMPLE, hindcast
from crestline.errors import CrestlineWarning, InputError
from crestline.files.read.sea_states import read_sea_states
from crestline.files.writing import to_plain
from crestline.stats.longterm.sea_states import hmax_scatter
from support import crestline_json, real_file

HMAX = "Hmax in 20 min (m)"


@pytest.fixture(scope="module")
def example():
    return hindcast(EXAMPLE)


@pytest.fixture
def frame():
    return pd.read_csv(files("crestline.jobs") / f"{EXAMPLE}.csv", comment="#")


def run(frame, folder, **options):
    frame.to_csv(folder / "series.csv", index=False)
    return hindcast(folder / "series.csv", **{"duration": 1200, "depth": 250} | options)


def assert_same_blind_predictions(one, other):
    for name in [name for name in one.rows if name.startswith("blind")]:
        assert_array_equal(one.rows[name], other.rows[name])
    assert one.summary["blind"]["series"] == other.summary["blind"]["series"]


def test_the_papers_wave_is_the_examples_design_wave(example):
    """The expected values are raschii 2.0.0's, for H = 20.7 m and T = 14.9 s in 250 m."""
    design = example.summary["design_wave"]
    found = [design["regular"][key] for key in ("length_m", "crest_m", "crest_velocity_m_s")]
    assert_allclose(found, [358.1415, 11.3322, 5.1848], rtol=1e-4)
    assert design["irregular"]["height_m"] == pytest.approx(20.7, rel=0.02)
    assert not example.summary["warnings"]


def test_shuffling_hmax_leaves_every_blind_prediction_unchanged(example, frame, tmp_path):
    frame[HMAX] = np.random.default_rng(0).permutation(frame[HMAX])
    with pytest.warns(CrestlineWarning, match="90% interval"):
        shuffled = run(frame, tmp_path)
    assert_same_blind_predictions(example, shuffled)
    assert (
        shuffled.summary["blind"]["rmse_fraction"] > 2 * example.summary["blind"]["rmse_fraction"]
    )


def test_without_hmax_waves_are_predicted_only(example, frame, tmp_path):
    result = run(frame.drop(columns=HMAX), tmp_path, out=tmp_path / "out")
    assert_same_blind_predictions(example, result)
    assert result.summary["fitted"] is None
    assert "Scores" not in (tmp_path / "out" / "report.html").read_text(encoding="utf-8")


def test_a_rows_fit_depends_on_the_seed_but_not_on_the_other_rows(example, frame, tmp_path):
    whole = example.rows["fitted_hmax_m"][100:110]
    assert_array_equal(run(frame[100:110], tmp_path).rows["fitted_hmax_m"], whole)
    assert (run(frame[100:110], tmp_path, seed=2).rows["fitted_hmax_m"] != whole).all()


def test_chosen_dates_get_fine_steps_and_a_closer_fit(example):
    rows = hindcast(EXAMPLE, fine=["2001-01-08"]).rows
    day = np.char.startswith(rows["time"], "2001-01-08")
    assert_array_equal(rows["fitted_hmax_m"][~day], example.rows["fitted_hmax_m"][~day])
    fine, coarse = (abs(r["fitted_hmax_m"] - r["observed_hmax_m"]) for r in (rows, example.rows))
    assert np.median(fine[day]) < np.median(coarse[day]) / 3


def test_an_hmax_that_is_a_formula_is_called_out(frame, tmp_path):
    frame[HMAX] = (1.86 * frame["Hm0 (m)"]).round(1)
    with pytest.warns(CrestlineWarning, match="formula"):
        run(frame, tmp_path)


def test_waves_too_high_for_the_depth_are_doubted(frame, tmp_path):
    with pytest.warns(CrestlineWarning, match="[Bb]reak"):
        assert run(frame[165:175], tmp_path, depth=15).summary["design_wave"]["regular"] is None


@pytest.mark.parametrize(
    "options", [{"duration": 20}, {"depth": -5}, {"fine": ["1990"]}, {"fine": ["soon"]}]
)
def test_a_bad_option_is_named(options):
    with pytest.raises(InputError, match=f"--{next(iter(options))}"):
        hindcast(EXAMPLE, **options)


def test_two_ranks_match_one_and_write_every_row(example, tmp_path):
    summary = crestline_json("hindcast", EXAMPLE, "--ranks", 2, cwd=tmp_path)
    assert summary.pop("report") == f"{EXAMPLE}-hindcast/report.html"
    assert summary == to_plain(example.summary)
    rows = pd.read_csv(tmp_path / f"{EXAMPLE}-hindcast" / "hindcast.csv")
    assert_allclose(rows["fitted_hmax_m"], example.rows["fitted_hmax_m"], atol=1e-4)


@pytest.mark.realdata
@pytest.mark.parametrize(
    ("name", "rows", "tops", "is_formula"),
    [
        ("brisbane-2013.csv", 17_276, (7.11, 12.11), False),
        ("mooloolaba-2017.csv", 17_491, (3.52, 7.03), False),
        ("draugen-2023-07.nc", 2_952, (3.62, 5.83), True),
    ],
)
def test_measured_series_read_with_no_flags(name, rows, tops, is_formula):
    series = read_sea_states(real_file(f"seastates/{name}"))
    assert len(series.seas) == rows
    assert (series.seas.hs.max(), np.nanmax(series.hmax)) == pytest.approx(tops, abs=0.005)
    assert (hmax_scatter(series.seas, series.hmax) < 0.03) == is_formula


@pytest.mark.realdata
@pytest.mark.long
def test_brisbanes_year_is_predicted_blind():
    summary = hindcast(real_file("seastates/brisbane-2013.csv"), duration=1596).summary
    assert summary["fitted"]["rmse_fraction"] < 0.15
    assert summary["blind"]["rmse_fraction"] <= 0.11
    assert 0.85 <= summary["blind"]["coverage_90"] <= 0.95
    assert not summary["warnings"]


def test_a_scatter_diagram_has_the_largest_wave_of_the_series_that_it_counts(tmp_path):
    classes = [(2.5, 8)] * 30 + [(5.5, 8)] * 2 + [(5.5, 10)] * 5
    hours = np.datetime64("2001-01-01T00:00") + np.timedelta64(3, "h") * np.arange(len(classes))
    rows = (f"{time},{hs},{tp}\n" for time, (hs, tp) in zip(hours, classes, strict=True))
    (tmp_path / "series.csv").write_text("time,Hs,Tp\n" + "".join(rows))
    (tmp_path / "diagram.csv").write_text("Hs/Tp,7-9,9-11\n2-3,30,0\n5-6,2,5\n")
    diagram = hindcast(tmp_path / "diagram.csv", hours=3).summary
    series = hindcast(tmp_path / "series.csv").summary
    assert diagram["blind"]["series"] == pytest.approx(series["blind"]["series"])
    assert (diagram["hours_covered"], diagram["storms"]) == (111, [])
