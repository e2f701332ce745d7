import json

import netCDF4
import numpy as np
import pytest
from numpy.testing import assert_allclose

from crestline.errors import InputError
from crestline.files.read.sea_states import Choices, read_sea_states
from crestline.stats.longterm.sea_states import is_stuck

HS, TP, HMAX = [2.5, 3.0, 3.5], [9.0, 9.5, 10.0], [4.1, 5.2, 5.9]
ELEMENTS = (
    "sea_surface_wave_significant_height",
    "sea_surface_wave_period_at_variance_spectral_density_maximum",
    "max(sea_surface_wave_height PT20M)",
)
ROWS = list(enumerate(zip(HS, TP, HMAX, strict=True)))
START = np.datetime64("1995-03-13", "s").astype(float)


def read(folder, text, **choices):
    (folder / "series").write_text(text, encoding="utf-8")
    return read_sea_states(folder / "series", Choices(**choices))


def lines(heading, row):
    return "\n".join([heading, *(row.format(hour, *values) for hour, values in ROWS)]) + "\n"


def frost_json():
    data = [
        {
            "sourceId": "SN76925:0",
            "referenceTime": f"1995-03-13T0{hour}:00:00.000Z",
            "observations": [
                {"elementId": element, "value": value, "unit": unit, "qualityCode": 2}
                for element, value, unit in zip(ELEMENTS, values, "msm", strict=True)
            ],
        }
        for hour, values in ROWS
    ]
    return json.dumps({"@type": "ObservationResponse", "data": data})


LAYOUTS = {
    "Frost JSON": frost_json(),
    "Frost CSV": lines(
        "sourceId,referenceTime," + ",".join(f"{element}(-)" for element in ELEMENTS),
        "SN76925:0,1995-03-13T0{}:00:00.000Z,{},{},{}",
    ),
    "Seklima": lines(
        "Navn;Stasjon;Tid(norsk normaltid);Signifikant bølgehøyde;Topperiode;Maksimal bølgehøyde",
        "Draugen;SN76925;13x03x1995 0{}:00;{};{};{}",
    ).replace(".", ",").replace("x", ".")
    + "Draugen;SN76925;13.03.1995 03:00;-;-;-\nData er gyldig per 01.02.2024 (CC BY 4.0);;;;;\n",
    "NDBC": lines(
        "#YY MM DD hh mm WVHT DPD APD HMAX\n#yr mo dy hr mn m sec sec m",
        "1995 03 13 0{} 00 {} {} 99.00 {}",
    ),
    "ERDDAP": lines(
        "time,longitude,Swell Hs,Wave direction at peak period,H_s,PeakPeriod,Hmax\n"
        "UTC,degrees_east,m,degrees_true,m,s,m",
        "1995-03-13T0{}:00:00Z,7.8,1.0,30,{},{},{}",
    ),
    "one value a row": "time,variable,value\n" + "".join(
        f"1995-03-13 0{hour}:00,{name},{value}\n"
        for hour, values in ROWS
        for name, value in zip(("VHM0", "VTPK", "VZMX"), values, strict=True)
    ),
}  # fmt: skip


@pytest.mark.parametrize("layout", LAYOUTS)
def test_every_layout_gives_the_same_sea_states(tmp_path, layout):
    series = read(tmp_path, LAYOUTS[layout])
    assert_allclose([series.seas.hs, series.seas.tp, series.hmax], [HS, TP, HMAX])
    assert (series.seas.time - START).tolist() == [0, 3600, 7200]
    assert series.duration == (1200 if layout.startswith("Frost") else None)


def test_scaled_integers_at_one_depth_with_quality_flags(tmp_path):
    with netCDF4.Dataset(tmp_path / "s.nc", "w") as file:
        file.createDimension("TIME", 6), file.createDimension("DEPTH", 3)
        time = file.createVariable("TIME", "f8", "TIME")
        time[:], time.units = np.arange(6) / 24, "days since 1995-03-13T00:00:00Z"
        for name, values in {"VAVH": HS, "VTPK": TP}.items():
            variable = file.createVariable(name, "i4", ("TIME", "DEPTH"), fill_value=-1)
            variable.scale_factor = 0.001
            variable[:, 2] = 2 * values
        flags = file.createVariable("VAVH_QC", "i1", ("TIME", "DEPTH"), fill_value=-127)
        flags[:, 2] = [1, 1, 2, 4, 4, 3]
    series = read_sea_states(tmp_path / "s.nc")
    assert_allclose([series.seas.hs, series.seas.tp], [HS, TP])
    assert (series.dropped, series.hs_is) == ({"flagged": 3}, "H1/3")


def test_every_dropped_row_is_accounted_for_and_the_rest_are_sorted(tmp_path):
    series = read(
        tmp_path,
        "time,Hs (cm),Tp,Hmax (cm)\n"
        "1995-03-13 02:00,350,10,50\n1995-03-13 00:00,250,9,410\n1995-03-13 00:00,250,9,410\n"
        "1995-03-13 01:00,300,9.5,-99.9\n1995-03-13 03:00,9999,9,400\n1995-03-13 04:00,-,9,400\n"
        "1995-02-30 05:00,200,9,400\n1995-03-13 06:00,0,0,0\n",
    )
    assert_allclose([series.seas.hs, series.hmax], [HS, [4.1, np.nan, np.nan]])
    assert series.dropped == {
        "unreadable time": 1,
        "missing or fill value": 2,
        "impossible Hs or period": 1,
        "repeated time": 1,
    }


@pytest.mark.parametrize(
    ("name", "given", "ratio"), [("Hm0", None, 1), ("Hs", None, 0.943), ("Hs", "hm0", 1)]
)
def test_h13_is_forristalls_share_of_hm0(tmp_path, name, given, ratio):
    seas = read(tmp_path, lines(f"time,{name},Tp", "1995-03-13T0{}:00,{},{}"), hs_is=given).seas
    assert_allclose(seas.hs / seas.hm0, ratio, atol=1e-3)


TWO_SITES = lines("site,time,Hs,Tp", "A,1995-03-13T0{0}:00,{1},{2}\nB,1995-03-13T0{0}:00,1,{2}")
TWO_POINTS = TWO_SITES.replace("site", "Xp,Yp").replace("A,", "90.,5.,").replace("B,", "20.,5.,")


@pytest.mark.parametrize(
    ("text", "flag", "answer"),
    [
        (lines("time,a,Tp", "1995-03-13T0{}:00,{},{}"), "--hs", {"hs": "a"}),
        (lines("time,Hs,b", "1995-03-13T0{}:00,{},{}"), "--tp", {"tp": "3"}),
        (lines("when (h),Hs,Tp", "{},{},{}"), "--time", {"time": "when"}),
        (lines("time,Hs,Tp", "1995-03-13T0{}:00,{}e2,{}"), "--unit", {"unit": "cm"}),
        (TWO_SITES, "--station", {"station": "A"}),
        (TWO_POINTS, "--station", {"station": "1"}),
    ],
)
def test_what_cannot_be_told_names_the_flag_that_mends_it(tmp_path, text, flag, answer):
    with pytest.raises(InputError, match=flag):
        read(tmp_path, text)
    assert_allclose(read(tmp_path, text, **answer).seas.hs, HS)


# In a JONSWAP sea of gamma 3.3, Tz = 0.777 Tp and Tm01 = 0.834 Tp (DNV-RP-C205, recalled), and
# Te = 0.90 Tp.
@pytest.mark.parametrize(
    ("heading", "cells"),
    [
        ("mwp", "9.03"),
        ("Te", "9.03"),
        ("VTM10", "9.03"),
        ("Tm01", "8.34"),
        ("f02", "0.1287"),
        ("RTpeak", "10"),
        ("mwp,mp1,mp2,pp1d", "1,1,7.77,10"),
        ("mean_wave_period", "9.03"),
        ("fp (Hz),Tm-10", "0.1,9.03"),
    ],
)
def test_each_period_is_what_its_source_defines(tmp_path, heading, cells):
    seas = read(tmp_path, lines(f"time,swh,{heading}", "1995-03-13T0{}:00,{}," + cells)).seas
    assert [seas.tp[0], seas.tz[0]] == pytest.approx([10, 7.77], rel=0.007)


def test_an_energy_period_stays_one_when_it_is_given_as_tp(tmp_path):
    series = read(tmp_path, lines("time,swh,mwp", "1995-03-13T0{}:00,{},9.03"), tp="mwp")
    assert (series.columns["te"], series.seas.tp[0]) == ("mwp", pytest.approx(10, rel=0.007))


def test_swans_hsig_is_spectral_and_its_times_are_digits(tmp_path):
    heading = "% Run:1  Table:P  SWAN version:41.31\n%  Time  Hsig  RTpeak\n%  [ ]  [m]  [sec]\n%"
    series = read(tmp_path, lines(heading, "19950313.0{}3000  {}  {}"))
    assert_allclose([series.seas.hm0, series.seas.tp], [HS, TP])
    assert (series.seas.time - START).tolist() == [1800, 5400, 9000]


def test_a_row_keeps_its_hs_and_takes_another_period_or_the_usual_steepness(tmp_path):
    rows = ["1,5,3.9", "4,10,7.8", "4,,7.77", "9,,", "16,99.00,0"]
    text = "time,Hs,Tp,Tz\n" + "".join(f"1995-03-13 0{n}:00,{r}\n" for n, r in enumerate(rows))
    series = read(tmp_path, text)
    assert_allclose(series.seas.tp, 5 * np.sqrt([1, 4, 4, 9, 16]), rtol=0.007)
    assert series.has_period.tolist() == [True, True, True, False, False]


@pytest.mark.parametrize(
    ("row", "reason"), [("1995-03-13 09:00,9,2", "impossible"), ("1995-13-13 09:00,9,12", "time")]
)
def test_the_highest_sea_is_never_dropped_in_silence(tmp_path, row, reason):
    series = read(tmp_path, lines("time,Hs,Tp", "1995-03-13 0{}:00,{},{}") + row)
    assert "9 m at line 5, was dropped" in series.warnings[0]
    assert reason in series.warnings[0]


@pytest.mark.parametrize(
    ("heading", "layout"),
    [
        ("time", "{0:04}-03-13T06:00:00Z"),
        ("time", "{0:04}0313T060000"),
        ("time", "13.03.{0:04} 06:00"),
        ("time", "3/13/{0:04} 6:00"),
        ("time", "13 Mar {0:04} 06:00"),
        ("time", "{0:04}031306"),
        ("year,month,day,hour", "{0},3,13,6"),
    ],
)
def test_a_simulated_climate_runs_past_the_year_2261(tmp_path, heading, layout):
    years = range(2250, 2700)
    rows = (f"{layout.format(year)},{1 + year % 3},9" for year in years)
    seas = read(tmp_path, "\n".join([f"{heading},Hs,Tp", *rows])).seas
    assert seas.time.astype("M8[s]").astype(str).tolist() == [f"{y}-03-13T06:00:00" for y in years]


@pytest.mark.parametrize(
    ("heading", "layout"), [("date", "{:04}-03-13"), ("year,month,day", "{},3,13")]
)
def test_a_model_may_count_its_years_from_one_but_a_lone_far_year_is_a_misprint(
    tmp_path, heading, layout
):
    rows = (f"{layout.format(year)},{1 + year % 3},9" for year in [*range(1, 120), 9013])
    series = read(tmp_path, "\n".join([f"{heading},Hs,Tp", *rows]))
    years = series.seas.time.astype("M8[s]").astype("M8[Y]").astype(int) + 1970
    assert (years.tolist(), series.dropped) == (list(range(1, 120)), {"unreadable time": 1})


def test_a_calm_that_recurs_and_a_made_up_steady_sea_are_no_stuck_sensor():
    hours = np.arange(4000)
    floored = np.maximum(np.sin(hours / 20), 0.1)
    assert not is_stuck(3600.0 * hours, floored).any()
    assert not is_stuck(3600.0 * hours, np.full(4000, 5.0)).any()
    floored[1001:1100] = floored[1000] = 0.55
    assert np.flatnonzero(is_stuck(3600.0 * hours, floored)).tolist() == list(range(1001, 1100))


@pytest.mark.parametrize("delay", [0, 1, 600, 900, -300])
@pytest.mark.parametrize("level", [0, 1])
def test_two_instruments_on_alternate_rows_give_one_series(tmp_path, delay, level):
    tm02 = [7.0, 7.5, 8.0]
    with netCDF4.Dataset(tmp_path / "s.nc", "w") as file:
        file.createDimension("TIME", 6), file.createDimension("DEPTH", 2)
        time = file.createVariable("TIME", "f8", "TIME")
        time[:] = (1800 * np.arange(3)[:, None] + [0, delay]).ravel() / 86400
        time.units = "days since 1995-03-13T00:00:00Z"
        instruments = {"VHM0": HS, "VTPK": TP, "VTM02": tm02}, {"VZMX": HMAX, "VTZA": [6.0] * 3}
        for n, instrument in enumerate(instruments):
            for name, values in instrument.items():
                variable = file.createVariable(name, "f8", ("TIME", "DEPTH"), fill_value=-1)
                variable[n::2, n * level] = values
                flags = file.createVariable(f"{name}_QC", "i1", ("TIME", "DEPTH"))
                flags[:] = np.where(np.ma.getmaskarray(variable[:]), 9, 1)
    series = read_sea_states(tmp_path / "s.nc")
    assert_allclose([series.seas.hs, series.seas.tz, series.hmax], [HS, tm02, HMAX])
    assert series.dropped == {"joined to the row with its Hs": 3}


def test_a_row_without_hs_lends_nothing_to_the_next_sea_state(tmp_path):
    rows = ["2,9,3", "2.1,9,3", "2.2,9,", ",9,4", "2.3,9,", "2.4,9,3"]
    text = "time,Hs,Tp,Hmax\n" + "".join(f"1995-03-13 0{n}:00,{r}\n" for n, r in enumerate(rows))
    assert_allclose(read(tmp_path, text).hmax, [3, 3, np.nan, np.nan, 3])


@pytest.mark.parametrize("heading", ["Hs,Tp,count", "Hs (m),T (s),count", "Hs,period,row"])
def test_rows_without_dates_last_the_hours_given(tmp_path, heading):
    text = lines(heading, "{1},{2},{0}")
    with pytest.raises(InputError, match="--hours"):
        read(tmp_path, text)
    with pytest.raises(InputError, match='--hours is "-3"'):
        read(tmp_path, text, hours="-3")
    seas = read(tmp_path, text, hours="12").seas
    assert_allclose([seas.hs, seas.tp, seas.lasts], [HS, TP, [12 * 3600] * 3])


DIAGRAMS = {
    "intervals": ',"(5.0, 7.0]","(7.0, 9.0]"\n"(0.0, 1.0]",30,0\n"(1.0, 2.0]",8,2\n',
    "totals": "A site\nHs/Tp;5-7;7-9;Sum\n0,0-1,0;30;;30\n1,0-2,0;8;2;10\nSum;38;2;40\n",
    "middles, falling": "Hs\\Tp 6 8\r\n1.5 8 2\r\n0.5 30 -\r\n",
    "Hs across": "Tp (s) \\ Hs (m)\t0-1\t1-2\n5-7\t30\t8\n7-9\t0\t2\n",
    "lower ends": "Hs/Tp,6,8\n0,30,0\n1,8,2\n",
    "a list": "Hs,Tp,occurrences\n0.5,6,30\n0.5,8,0\n1.5,6,8\n1.5,8,2\n",
}


@pytest.mark.parametrize("layout", DIAGRAMS)
def test_each_class_of_a_scatter_diagram_lasts_its_count_of_hours(tmp_path, layout):
    seas = read(tmp_path, DIAGRAMS[layout], hours=3).seas
    classes = sorted(zip(seas.hs, seas.tp, seas.lasts / 3600, strict=True))
    assert (classes, seas.in_order) == ([(0.5, 6, 90), (1.5, 6, 24), (1.5, 8, 6)], False)


def test_a_scatter_diagram_says_which_period_it_has_or_is_told(tmp_path):
    assert "--period-is" in read(tmp_path, DIAGRAMS["intervals"]).warnings[0]
    assert read(tmp_path, DIAGRAMS["intervals"], period_is="tz").seas.tz.tolist() == [6, 6, 8]
    assert read(tmp_path, DIAGRAMS["totals"].replace("Tp", "Tz")).seas.tz.tolist() == [6, 6, 8]


@pytest.mark.parametrize(("cells", "hours"), [("1.200;7", 1207), ("1,200;0,500", 1.7)])
def test_a_mark_before_three_digits_is_for_thousands_only_among_whole_counts(
    tmp_path, cells, hours
):
    seas = read(tmp_path, f"Hs/Tp;6;8\n0-1;{cells}\n1-2;0;0\n", hours=1).seas
    assert seas.lasts.sum() == pytest.approx(3600 * hours)


def test_percentages_are_shares_of_a_year_and_open_classes_have_the_usual_width(tmp_path):
    seas = read(tmp_path, "Hs/Tp,6,8\n<1,49.5,0.5\n1-2,25,0\n2-3,0,20\n>3,0,5\n").seas
    assert seas.hs.tolist() == [0.5, 0.5, 1.5, 2.5, 3.5]
    assert_allclose(seas.lasts / 3600, 87.6582 * np.array([49.5, 0.5, 25, 20, 5]))
