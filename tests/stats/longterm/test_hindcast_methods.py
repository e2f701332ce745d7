import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose

from crestline.stats.longterm.hindcast import COARSE, FINE, Trials, gammas
from crestline.stats.longterm.largest import crest_laws, height_laws
from crestline.stats.longterm.sea_states import SeaStates, find_storms, hmax_scatter
from crestline.stats.records.crossings import find_waves
from crestline.waves.linear import LinearField


def states(hs, tz=8.0, time=None):
    hs = np.asarray(hs, dtype=float)
    time = 3600.0 * np.arange(len(hs)) if time is None else np.asarray(time, dtype=float)
    return SeaStates(time, hs, hs, np.full_like(hs, 1.3) * tz, np.full_like(hs, 1) * tz)


def test_gamma_runs_from_1_to_5_5_in_the_papers_steps():
    assert_allclose(gammas(COARSE), np.arange(10, 56) / 10)
    assert_allclose(gammas(FINE), np.arange(100, 551) / 100)


@given(tp=st.floats(5, 18), seed=st.integers(0, 99), row=st.integers(0, 45))
def test_a_trials_largest_wave_is_that_of_its_sum_of_cosines(tp, seed, row):
    trials = Trials(5.0, tp, 600.0, COARSE, seed, 0.0)
    waves = trials.components(gammas(COARSE)[row], np.inf)
    times = trials.dt * np.arange(np.ceil(600 / trials.dt))
    record = (np.exp(-1j * np.outer(times, waves.omega)) @ waves.amplitude).real
    largest = find_waves(record, trials.dt, interpolate=True).height.max()
    assert trials.largest_heights()[row] == pytest.approx(largest, rel=1e-4)
    assert 4 * np.sqrt(np.sum(np.abs(waves.amplitude) ** 2) / 2) == pytest.approx(5, rel=0.02)


def test_twelve_samples_a_peak_period_do_not_clip_the_largest_wave():
    trials = Trials(13.4, 14.9, 1200.0, COARSE, 1, 0.0)
    field, times = LinearField(trials.components(3.3, np.inf)), np.arange(0, 1200, 0.1)
    exact = find_waves(field.elevation(0, 0, times), 0.1).height.max()
    assert trials.largest_heights()[23] == pytest.approx(exact, rel=0.01)


def test_the_blind_interval_holds_nine_tenths_of_drawn_maxima():
    draws = np.random.default_rng(0).random((20_000, 150))
    largest = 6 / 4 * (-8.42 * np.log(draws.min(axis=1))) ** (1 / 2.126)
    laws = height_laws(states([6.0]))
    for probability in (0.05, 0.5, 0.95):
        share = np.mean(largest < laws.largest(1200, probability))
        assert share == pytest.approx(probability, abs=0.01)


def test_crests_of_a_gentle_sea_are_rayleighs_and_steep_ones_are_higher():
    gentle, steep = crest_laws(states([0.01, 8.0]), np.inf).largest(8000, 0.5) / [0.01, 8.0]
    rayleigh = np.sqrt(-np.log(1 - 0.5 ** (1 / 1000)) / 8)
    assert gentle == pytest.approx(rayleigh, rel=1e-3)
    assert 1.05 < steep / rayleigh < 1.25


def test_six_equal_hours_combine_as_one_sea_of_six_hours_whatever_the_gaps():
    seas = states([5.0] * 6, time=3600 * np.array([0, 1, 2, 50, 51, 52]))
    laws = height_laws(seas)
    assert laws.largest_of_all(seas.lasts, 0.5) == pytest.approx(laws.largest(6 * 3600, 0.5)[0])


def test_storms_are_ranked_and_their_growth_is_found():
    hours = [0, 40, 47, 60, 100, 107, 120, 200]
    seas = states(np.interp(np.arange(200), hours, [2, 2, 9, 2, 2, 13, 2, 2]))
    found = [(storm.rise_from, storm.rise_to, storm.peak) for storm in find_storms(seas)]
    assert found == [(100, 107, 107), (40, 47, 47)]


def test_a_formula_has_no_scatter_but_its_rounding():
    random = np.random.default_rng(0)
    seas = states(random.uniform(1, 5, 500).round(2), tz=random.uniform(4, 11, 500))
    formula = seas.hs * np.sqrt(np.log(1200 / seas.tz) / 2)
    assert hmax_scatter(seas, formula.round(2)) < 0.002
    assert hmax_scatter(seas, formula * random.lognormal(0, 0.09, 500)) == pytest.approx(0.09, 0.15)
