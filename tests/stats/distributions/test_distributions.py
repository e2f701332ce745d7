import math

import numpy as np
import pytest
import raschii
from hypothesis import given
from hypothesis import strategies as st
from scipy.integrate import trapezoid

from crestline.stats.distributions import models as model
from crestline.stats.distributions.comparison import Observed, candidate_models, compare
from crestline.stats.distributions.cumulants import BoundWaves, Cumulants
from crestline.waves.spectra import Spectrum, jonswap

STORM = jonswap(12, 14)
CUMULANTS = Cumulants(sigma=3, l30=0.2, l12=0.07, l40=0.06, l22=0.02, l04=0.06)
MODELS = {
    f"{name} {quantity}": distribution
    for quantity, models in candidate_models(STORM, CUMULANTS).items()
    for name, distribution in models.items()
}


def test_tayfuns_exact_heights_meet_the_check_values():
    found = model.tayfun_heights(0.7).exceedance([4, 6, 8])
    assert found == pytest.approx([0.105278, 5.54344e-3, 9.01849e-5], rel=2e-6)


def test_tayfuns_approximations_are_successive_limits_of_the_exact_form():
    exact = model.tayfun_heights(0.7).exceedance(20)
    assert model.tayfun_large_heights(0.7).exceedance(20) / exact == pytest.approx(1, abs=1e-3)
    assert model.tayfun_leading_heights(0.7).exceedance(20) / exact == pytest.approx(1, abs=2e-3)
    level = model.tayfun_exponential_heights(0.7).quantile(exact)
    assert level == pytest.approx(20, rel=1e-3)


@pytest.mark.parametrize(
    "narrow",
    [
        model.tayfun_heights(1),
        model.tayfun_large_heights(1),
        model.naess_heights(-1),
        model.boccotti_heights(-1, 1),
        model.mori_janssen_heights(0),
        model.stokes_rayleigh("height", 0.1, order=2),
    ],
)
def test_heights_become_rayleighs_in_a_narrow_linear_sea(narrow):
    h = np.linspace(0, 10, 21)
    assert narrow.exceedance(h) == pytest.approx(np.exp(-(h**2) / 8), rel=1e-5)


def test_forristalls_fits_have_their_published_forms():
    assert model.forristall_heights().exceedance(6) == pytest.approx(math.exp(-(6**2.126) / 8.42))
    s = 2 * math.pi * 12 / (9.81 * 11**2)
    expected = math.exp(-((1 / (0.3536 + 0.2568 * s)) ** (2 - 1.7912 * s)))
    assert model.forristall_crests(12, 11, math.inf, False).exceedance(4) == pytest.approx(expected)


@pytest.mark.parametrize("name", MODELS)
def test_density_and_quantile_agree_with_the_exceedance(name):
    distribution, probability = MODELS[name], np.array([[0.5, 0.1], [1e-3, 1e-6]])
    level = distribution.quantile(probability)
    assert distribution.exceedance(level) == pytest.approx(probability, rel=1e-8)
    slope = (distribution.exceedance(level - 1e-5) - distribution.exceedance(level + 1e-5)) / 2e-5
    assert distribution.density(level) == pytest.approx(slope, rel=1e-5)
    assert distribution.exceedance([-1, 0, np.inf]) == pytest.approx([1, 1, 0])


@given(st.floats(-2, 2), st.floats(-0.2, 0.2))
def test_gram_charlier_stays_a_probability_where_its_series_does_not(fourth_order_sum, mu):
    found = model.gram_charlier_troughs(fourth_order_sum, mu).exceedance(np.linspace(0, 12, 100))
    assert np.all((found >= 0) & (found <= 1)) and np.all(np.diff(found) <= 1e-15)


def test_the_gram_charlier_envelope_has_the_moments_that_define_lambda():
    x = np.linspace(0, 12, 4000)
    density = model.gram_charlier_crests(0.4, mu=0).density(x)
    assert [trapezoid(density * x**n, x) for n in (2, 4)] == pytest.approx([2, 8.4])


def test_second_order_raises_a_crest_as_much_as_it_flattens_a_trough():
    probability = math.exp(-(3**2) / 2)
    assert model.second_order_crests(0.1).quantile(probability) == pytest.approx(3.45)
    assert model.second_order_troughs(0.1).quantile(probability) == pytest.approx(2.55)


def test_stokes_rayleigh_waves_are_those_of_raschiis_stream_function():
    wave = raschii.FentonWave(height=0.2, depth=12, length=2 * math.pi, N=12)
    surface = wave.surface_elevation(np.arange(64) * 2 * math.pi / 64) - 12
    first_harmonic = abs(np.fft.rfft(surface)[1]) / 32
    for quantity, level in (("crest", surface[0]), ("trough", -surface[32]), ("height", 0.2)):
        found = model.stokes_rayleigh(quantity, first_harmonic).quantile(math.exp(-1 / 2))
        assert found == pytest.approx(level / first_harmonic, abs=1e-4)


def test_deep_water_skewness_is_the_integral_of_the_smaller_wavenumber():
    omega, variance = STORM.lines(1500)
    smaller = np.minimum.outer(omega, omega) ** 2 / 9.81
    expected = 3 * variance @ smaller @ variance / STORM.sigma**3
    assert BoundWaves(STORM, math.inf, math.inf).skewness == pytest.approx(expected, rel=2e-3)


def test_the_expected_crest_of_a_narrow_sea_is_a_stokes_wave():
    narrow, time = Spectrum(np.array([0.999, 1.001]), np.ones(2)), np.linspace(-5, 5, 21)
    profile = BoundWaves(narrow, math.inf, math.inf).crest_profile(1 + 1 / (2 * 9.81), time)
    assert profile == pytest.approx(np.cos(time) + np.cos(2 * time) / (2 * 9.81), abs=1e-3)


def test_bound_waves_lift_the_expected_wave_but_barely_change_its_height():
    bound, (_, a, b, lag) = BoundWaves(STORM, math.inf, math.inf), STORM.correlation
    profile = bound.wave_profile(24, lag * np.linspace(-0.3, 1.3, 1601))
    assert profile.max() > 13 and profile.min() > -11
    height = bound.heights().quantile(model.boccotti_heights(a, b).exceedance(8)) * 3
    assert 24 < height < 24.1
    assert np.ptp(profile) == pytest.approx(height, abs=0.01)


def test_the_sampling_band_holds_the_truth_nineteen_times_in_twenty():
    random, inside = np.random.default_rng(0), []
    for _ in range(300):
        observed = Observed.from_values(random.exponential(size=200), sigma=1)
        low, high = observed.band()
        inside.append((low < np.exp(-observed.level)) & (np.exp(-observed.level) < high))
    assert np.mean(inside) == pytest.approx(0.95, abs=0.015)


@pytest.mark.parametrize("name", ["Rayleigh", "Forristall", "Naess"])
def test_the_ranking_finds_the_model_that_made_the_heights(name):
    heights = MODELS[f"{name} height"].quantile(np.arange(1, 10_000) / 10_000)
    (comparison,) = compare({"height": Observed.from_values(heights, 1)}, STORM, CUMULANTS)
    assert comparison.ranking()[0]["model"] == name
