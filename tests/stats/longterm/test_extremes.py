import math
from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.stats import genpareto

from crestline.stats.longterm.extremes import contour, find_extremes, fit_periods
from crestline.stats.longterm.pareto import SHAPE_PRIOR, TAILS, StormRecord, Tail
from crestline.stats.longterm.sea_states import SeaStates, steepness
from storms import Site


def only(seas, kept):
    return SeaStates(*(getattr(seas, name)[kept] for name in ("time", "hs", "hm0", "tp", "tz")))


@settings(max_examples=10)
@given(st.floats(-0.25, 0.25), st.floats(0.01, 3), st.integers(0, 1000))
def test_the_fit_is_likelier_than_its_neighbours_and_lies_in_its_band(shape, scale, seed):
    excess = genpareto.rvs(shape, scale=scale, size=200, random_state=seed)
    tail = Tail(2.0, 2 + excess, 5.0, "fitted")
    shapes, scales = tail.shape + np.array([0, 0.01, -0.01, 0, 0]), [1, 1, 1, 1.01, 0.99]
    likelihood = genpareto.logpdf(excess[:, None], shapes, scale=np.multiply(scales, tail.scale))
    assert likelihood.sum(axis=0).argmax() == 0
    expected = genpareto.isf(1 / 500, tail.shape, 2, tail.scale)
    assert tail.band(100)[0] < tail.return_value(100) == pytest.approx(expected)
    assert expected < tail.band(100)[1]


@pytest.mark.parametrize("shape", [-0.3, 0.3])
def test_the_cautious_tail_is_the_mean_of_the_posterior_and_its_band_spans_the_fitted_one(shape):
    excess = genpareto.rvs(shape, size=60, random_state=1)
    shapes, scales = np.meshgrid(np.linspace(-0.5, 0.5, 101), np.geomspace(0.3, 3, 101))
    log_density = genpareto.logpdf(excess[:, None, None], shapes, scale=scales).sum(axis=0)
    weights = np.exp(log_density - (shapes / np.where(shapes < 0, *SHAPE_PRIOR)) ** 2 / 2)
    tail = Tail(2.0, 2 + excess, 6.0)
    expected = [np.average(values, weights=weights) for values in (shapes, scales)]
    assert [tail.shape, tail.scale] == pytest.approx(expected, abs=0.003)
    low, high = replace(tail, kind="fitted").band(100)
    assert tail.band(100)[0] <= low < high <= tail.band(100)[1]


def test_the_exponential_tail_has_the_mean_excess_as_its_scale():
    tail = Tail(2.0, 2 + genpareto.rvs(0, size=100, random_state=0), 10.0, "exponential")
    mean = tail.peaks.mean() - 2
    assert tail.return_value(100) == pytest.approx(2 + mean * math.log(1000))
    # The mean of 100 exponential excesses is uncertain by a tenth.
    width = 2 * 1.645 * 0.1 * mean * math.log(1000)
    assert np.ptp(tail.band(100)) == pytest.approx(width, rel=0.05)


def test_two_spells_are_one_storm_unless_two_days_part_them():
    hs = np.ones(400)
    hs[[10, 58, 200, 249]] = 4, 5, 6, 3
    record = StormRecord(SeaStates(3600.0 * np.arange(400), hs, hs, hs, hs))
    assert record.peak_rows(2.0).tolist() == [58, 200, 249]


def test_gaps_are_not_calm_and_short_ones_hide_no_storm():
    seas = Site(step=1).series(20, seed=1, even=True)
    years = (seas.time - seas.time[0]) / 31_556_952
    every_other_year, at_random = years % 2 < 1, np.random.default_rng(0).random(len(seas)) < 0.7
    assert StormRecord(only(seas, every_other_year)).years == pytest.approx(10, rel=1e-3)
    for kept, doubt in ((every_other_year, 0.15), (at_random, 0.02)):
        assert StormRecord(only(seas, kept)).tail(3.0).rate == pytest.approx(12, rel=doubt)


def test_a_buoy_that_fails_in_winter_still_counts_its_winter_storms():
    time = np.arange("2001", "2011", 6, "datetime64[h]")
    day = time.astype("datetime64[D]") - time.astype("datetime64[Y]")
    hs = np.where(np.isin(day.astype(int), [5, 15, 25]), 5.0, 1.0)
    seas = SeaStates(time.astype("datetime64[s]").astype(float), hs, hs, hs, hs)
    working = (day.astype(int) > 30) | (time >= np.datetime64("2007"))
    assert StormRecord(only(seas, working)).tail(2.0).rate == pytest.approx(3, rel=0.01)


def test_the_crest_of_a_return_period_is_that_of_simulated_storms():
    site = Site(shape=-0.05, step=6)
    extremes = find_extremes(site.series(150, seed=0, even=True), [1, 100], math.inf)
    for row in extremes.return_values:
        crest, its_hs = site.simulated_crest(row["years"], span=1000 * row["years"])
        assert row["crest_m"] == pytest.approx(crest, rel=0.02)
        assert row["hs_m"] == pytest.approx(site.hs(row["years"]), rel=0.01)
        assert row["tp_s"] == pytest.approx(4.2 * row["hs_m"] ** 0.42 / 0.7775, rel=0.03)
        assert row["crest_hm0_m"] == pytest.approx(its_hs, rel=0.04)
        assert 1.5 < row["hmax_m"] / row["crest_m"] < 1.8


@pytest.mark.long
@pytest.mark.parametrize("shape", [-0.3, -0.15, 0, 0.15])
def test_the_bands_of_ten_years_hold_the_truth_at_least_85_times_in_100(shape):
    site, covered = Site(shape=shape, step=6), []
    for seed in range(150):
        tail = find_extremes(site.series(10, seed), [100], math.inf).tail
        covered.append([np.searchsorted(tail.band(t), site.hs(t)) == 1 for t in (1, 10, 100)])
    assert np.mean(covered, axis=0).min() >= 0.85


def test_the_contour_of_independent_seas_reaches_their_quantiles():
    random = np.random.default_rng(0)
    hs = -np.log((np.arange(40_000) + 0.5) / 40_000)  # Exponential, with a mean of 1 m
    period = (4 + 9 * np.sqrt(hs / 9.81)) * random.lognormal(0, 0.05 + 0.2 / (1 + hs))
    tail = Tail(3.0, hs[hs > 3], 1000 * math.exp(-3), "exponential")
    heights, periods = contour(hs, tail, fit_periods(hs, period, 1.0), 1000, 100)
    top = math.log(1e5)
    assert (heights[0], periods[0]) == pytest.approx((top, 4 + 9 * (top / 9.81) ** 0.5), rel=0.01)
    # A quarter of the way round, Hs is the median and the period 4.265 deviations above its own.
    median, spread = 4 + 9 * (math.log(2) / 9.81) ** 0.5, 0.05 + 0.2 / (1 + math.log(2))
    assert heights[30] == pytest.approx(math.log(2), rel=0.01)
    assert periods[30] == pytest.approx(median * math.exp(4.265 * spread), rel=0.04)


@pytest.mark.parametrize("kind", TAILS)
@pytest.mark.parametrize("name", ["tz", "tp"])
def test_contours_top_at_the_return_value_and_are_no_steeper_than_the_record(kind, name):
    seas = Site(step=6).series(4, seed=0)
    extremes = find_extremes(seas, [1, 1e4], math.inf, kind=kind)
    contours = extremes._joint_figures(name, np.ones(len(seas), bool))["contours"]
    for each in contours:
        assert each["hs_m"].max() == pytest.approx(extremes.tail.return_value(each["years"]))
        assert np.all(np.diff(each["hs_m"][:60]) <= 0)
    steepest = steepness(contours[1]["hs_m"], contours[1][f"{name}_s"]).max()
    assert steepest == pytest.approx(steepness(seas.hs, getattr(seas, name)).max())


def test_one_faulty_row_takes_no_contour_beyond_breaking():
    seas = Site(step=6).series(4, seed=0)
    periods = fit_periods(seas.hs, np.where(np.arange(len(seas)), seas.tz, 1.0), 0.1)
    assert steepness(5.0, periods.period(np.array([5.0]), np.array([-30]))) == pytest.approx(0.1)
