import csv
import importlib.util
import json
import warnings

import numpy as np
import pandas as pd
import pytest
from scipy.stats import norm
from typer.testing import CliRunner

import crestline
from crestline import CrestlineWarning, InputError
from crestline.cli.app import app
from crestline.files.read.sea_states import site_of_job
from storms import Site, save
from support import real_file, require

SEAS = Site(step=6).series(4, seed=3)


@pytest.fixture(scope="module")
def site(tmp_path_factory):
    return save(tmp_path_factory.mktemp("site") / "site.csv", SEAS)


@pytest.mark.long
def test_the_command_prints_return_values_and_writes_its_page(site, out):
    flags = ["--years", "1,10", "--depth", "40", "--out", str(out), "--json"]
    summary = json.loads(CliRunner().invoke(app, ["extremes", str(site), *flags]).stdout)
    assert summary["years_of_data"] == pytest.approx(4, abs=0.01)
    with (out / "return-values.csv").open() as file:
        for row, written in zip(summary["return_values"], csv.DictReader(file), strict=True):
            assert row["hs_low_m"] < Site().hs(row["years"]) < row["hs_high_m"]
            assert float(written["crest_m"]) == row["crest_m"]
    assert (out / "report.html").read_text().count("<img") == 3


def test_a_period_far_beyond_the_record_is_warned_of_and_shallow_water_lifts_crests(site):
    with pytest.warns(CrestlineWarning) as said:
        deep, shallow = (crestline.extremes(site, 100, depth=d).return_values for d in (None, 25))
    assert "100 years is far beyond the record of 4.0" in str(said[0].message)
    assert shallow[0]["hs_m"] == deep[0]["hs_m"]
    assert shallow[0]["crest_m"] > 1.02 * deep[0]["crest_m"]


@pytest.mark.parametrize(
    ("saved", "options", "message"),
    [
        ({"rows": slice(1500)}, {}, "site.csv: the record is too short.* 1 years"),
        ({"unit": 0.3048}, {}, "--unit ft"),
        ({}, {"depth": 4}, "depth of 4 m cannot hold"),
        ({}, {"threshold": 9}, "storms pass --threshold 9 m"),
        ({}, {"tail": "gumbel"}, "cautious, fitted, exponential"),
        ({}, {"years": 0.02}, "not in the tail"),
        ({}, {"years": [10, -1]}, "--years is 10, -1"),
    ],
)
def test_what_the_record_cannot_answer_is_refused(tmp_path, saved, options, message):
    with pytest.raises(InputError, match=message):
        crestline.extremes(save(tmp_path / "site.csv", SEAS, **saved), **options)


def values(path, years=10, **options):
    with warnings.catch_warnings(action="ignore"):
        return crestline.extremes(path, years, **options).return_values[0]


def test_a_storm_counts_without_its_period(site, tmp_path):
    table = pd.read_csv(site)
    table.loc[table["Hm0"].nlargest(6).index, "Tz"] = [np.nan] * 3 + [0, -999, 99]
    table.to_csv(tmp_path / "blank.csv", index=False)
    blank, whole = values(tmp_path / "blank.csv"), values(site)
    assert blank["hs_m"] == whole["hs_m"]
    assert blank["crest_m"] == pytest.approx(whole["crest_m"], rel=0.01)


def test_a_stuck_sensor_is_a_gap(site, tmp_path):
    table = pd.read_csv(site, parse_dates=["time"])
    stuck = table.assign(time=table["time"] + pd.Timedelta(days=1461), Hm0=0.7, Tz=5.0)
    pd.concat([table, stuck]).to_csv(tmp_path / "stuck.csv", index=False)
    with pytest.warns(CrestlineWarning, match="stuck sensor"):
        found = crestline.extremes(tmp_path / "stuck.csv", 2)
    assert found.summary["years_of_data"] == pytest.approx(4, abs=0.01)
    for key in ("hs_m", "crest_m"):
        assert found.return_values[0][key] == pytest.approx(values(site, 2)[key], rel=1e-3)


def test_rows_without_dates_give_return_values_only_in_order_of_time(site, tmp_path):
    table, path = pd.read_csv(site).drop(columns="time"), tmp_path / "undated.csv"
    table.to_csv(path, index=False)
    assert values(path, hours=6) == pytest.approx(values(site), rel=0.005)
    for mixed in (table.sample(frac=1, random_state=0), table.sort_values("Tz")):
        mixed.to_csv(path, index=False)
        with pytest.raises(InputError, match="not in order of time"):
            values(path, hours=6)


def test_the_tail_is_chosen_by_flag_or_by_job_and_the_answer_comes_first(site):
    flags = ["extremes", str(site), "--no-report", "--tail", "exponential", "--threshold", "3.2"]
    said = CliRunner().invoke(app, flags).output
    summary = site_of_job(site, [100], 500, {"tail": "exponential", "threshold": 3.2})
    excess = np.mean(summary["peaks"]["hs_m"]) - 3.2
    expected = 3.2 + excess * np.log(100 * summary["storms_a_year"])
    assert summary["return_values"][0]["hs_m"] == pytest.approx(expected)
    assert said.startswith(f"The 100-year Hs is {expected:.1f} m")
    assert said.index("Warning") < said.index("Columns")


@pytest.mark.realdata
def test_the_band_of_ten_years_reaches_the_storm_that_the_buoy_later_met():
    row = values(real_file("seastates/buoy-A-1996-2005.txt.gz"), 100)
    assert row["hs_low_m"] < 11.8 < row["hs_high_m"]


@pytest.mark.long
@pytest.mark.filterwarnings("ignore")
@pytest.mark.parametrize("source", ["synthetic", pytest.param("buoy", marks=pytest.mark.realdata)])
def test_hs_agrees_with_pyextremes_and_the_contours_periods_with_virocon(tmp_path, source):
    require(all(map(importlib.util.find_spec, ("pyextremes", "virocon"))), "The extra `peers`")
    import pyextremes
    import virocon

    if source == "buoy":
        path = real_file("seastates/buoy-A-1996-2005.txt.gz")
        table, layout = pd.read_csv(path, sep=";"), "%Y-%m-%d-%H"
    else:
        path = save(tmp_path / "site.csv", Site(step=1).series(10, seed=0))
        table, layout = pd.read_csv(path), None
    ours = crestline.extremes(path, tail="fitted").summary

    time = pd.to_datetime(table.iloc[:, 0], format=layout)
    theirs = pyextremes.EVA(pd.Series(table.iloc[:, 1].to_numpy(), time))
    theirs.get_extremes("POT", threshold=ours["threshold_m"], r="48h")
    theirs.fit_model(distribution="genpareto")
    assert len(theirs.extremes) == ours["storms"]
    # It counts gaps as calm, so its years are stretched to give the same rate of storms.
    stretch = ours["storms_a_year"] * np.ptp(time) / pd.Timedelta("365.2425D") / ours["storms"]
    expected = theirs.get_return_value(stretch * np.array([1, 10, 100]))[0]
    assert [row["hs_m"] for row in ours["return_values"]] == pytest.approx(expected, rel=1e-3)

    distributions, fits, _ = virocon.get_OMAE2020_Hs_Tz()
    model = virocon.GlobalHierarchicalModel(distributions)
    model.fit(table.iloc[:, 1:].to_numpy(), fits)
    # Its Hs has another distribution, so the periods are compared at our contour's own heights.
    hs, tz = (np.array(ours["contours"][-1][key]) for key in ("hs_m", "tz_s"))
    scores = norm.isf(1 / (100 * 8765.82)) * np.sin(np.linspace(0, 2 * np.pi, 120, endpoint=False))
    expected = model.distributions[1].icdf(norm.cdf(scores), given=hs)
    shortest = np.sqrt(2 * np.pi * hs / (9.81 * ours["contour_steepness"]))
    assert tz == pytest.approx(np.maximum(expected, shortest), rel=0.01)
