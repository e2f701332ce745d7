import math
import warnings

import numpy as np
import pytest
import raschii
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose

from crestline.errors import CrestlineWarning, InputError
from crestline.waves.steady import SteadyWave
from crestline.waves.wave_limits import breaking_height, range_ceilings, suitable_theory

# From raschii 2.0.0 with g = 9.81 and no Eulerian current: length, crest and crest velocity.
REFERENCE = [
    ("stokes5", (20.7, 14.9, 250), (358.1415, 11.3322, 5.1848)),
    ("stream", (20.7, 14.9, 250), (358.1427, 11.3351, 5.1854)),
    ("stokes5", (12, 11, 35), (173.3514, 7.2431, 5.3800)),
    ("stream", (12, 11, 35), (173.3423, 7.2542, 5.3784)),
]


@pytest.mark.parametrize(("theory", "size", "expected"), REFERENCE)
def test_design_waves_match_the_reference_table(theory, size, expected):
    wave = SteadyWave(theory, *size)
    assert_allclose((wave.length, wave.crest, wave.crest_velocity), expected, rtol=0, atol=1e-4)


@given(st.floats(0.02, 0.99), st.floats(1, 20), st.floats(-2.3, -0.5))
def test_stokes_agrees_with_raschii(share, period, log_depth):
    depth = 9.81 * period**2 * 10**log_depth
    height = share * range_ceilings(period, depth)[2]
    ours = SteadyWave("stokes5", height, period, depth)
    theirs = raschii.StokesWave(height, depth, ours.length, N=5)
    assert ours.speed == pytest.approx(theirs.c, rel=1e-10)
    x = np.linspace(0, ours.length, 13)
    surface = ours.elevation(x, 0, 0.3)
    assert_allclose(surface + depth, theirs.surface_elevation(x, 0.3), rtol=0, atol=1e-9 * height)
    z = surface - np.linspace(0, 0.9 * depth, 13)
    expected = theirs.velocity(x, z + depth, 0.3, all_points_wet=True).T
    assert_allclose(ours.velocity(x, 0, z, 0.3)[::2], expected, atol=1e-9 * ours.crest_velocity)


def surface_head(wave):
    x = np.linspace(0, wave.length, 101)
    return np.abs(wave.pressure(x, 0, wave.elevation(x, 0, 0), 0)).max() / (1025 * 9.81)


@pytest.mark.parametrize("depth", [15, 40, math.inf])
def test_stokes_surface_pressure_is_of_sixth_order(depth):
    high, low = (surface_head(SteadyWave("stokes5", h, 10, depth)) for h in (0.5, 0.25))
    assert high / low == pytest.approx(2**6, rel=0.1)


@pytest.mark.parametrize(("share", "depth"), [(0.7, 2), (0.9, 12), (0.9, math.inf), (1e-6, 30)])
def test_stream_function_keeps_its_surface_at_air_pressure(share, depth):
    height = share * breaking_height(10, depth)
    wave = SteadyWave("stream", height, 10, depth)
    assert surface_head(wave) < 2e-3 * height
    assert wave.crest - wave.trough == pytest.approx(height)
    assert wave.length / wave.speed == pytest.approx(10)


def test_surface_water_of_a_steep_wave_stays_on_the_surface():
    wave, t = SteadyWave("stream", 12, 11, 35, heading=1.0), np.linspace(0, 11, 12)
    x, y, z = wave.particle_paths(0, 0, wave.crest, t)
    assert_allclose(z, wave.elevation(x, y, t), atol=1e-5)


def test_the_breaking_limit_joins_the_highest_deep_and_solitary_waves():
    # H/L = 0.14106 at 1.0923 times the linear speed; H/d = 0.8332 (Williams 1981).
    deep_length = 1.0923**2 * 9.81 * 10**2 / (2 * math.pi)
    assert breaking_height(10, math.inf) == pytest.approx(0.14106 * deep_length, rel=1e-4)
    assert breaking_height(1e4, 1) == pytest.approx(0.8332, rel=1e-3)


@pytest.mark.parametrize("theory", ["airy", "stokes5", "stream"])
def test_a_wave_past_breaking_is_refused_with_its_limit(theory):
    with pytest.raises(InputError, match=f"breaking limit of {breaking_height(8, 10):.4g} m"):
        SteadyWave(theory, 9, 8, 10)


@pytest.mark.parametrize("size", [(3, 14, 6), (24, 10, math.inf), (1.5, 15, 3)])
def test_stokes_outside_its_range_points_to_the_stream_function(size):
    with pytest.warns(CrestlineWarning, match="stream function"):
        assert math.isfinite(SteadyWave("stokes5", *size).crest_velocity)


def test_a_stokes_series_that_diverges_says_so():
    with pytest.warns(CrestlineWarning, match="diverged"):
        SteadyWave("stokes5", 0.5, 60, 1).summary()


def test_stokes_within_its_range_is_silent():
    with warnings.catch_warnings(action="error"):
        SteadyWave("stokes5", 12, 11, 35)


def test_the_stream_function_warns_on_the_brink_of_breaking():
    with pytest.warns(CrestlineWarning, match="inexact near the crest"):
        SteadyWave("stream", 0.98 * breaking_height(10, 8), 10, 8)


@pytest.mark.parametrize("bad", [0, -1, math.nan])
@pytest.mark.parametrize("name", ["height", "period", "depth", "density"])
def test_sizes_must_be_positive(name, bad):
    with pytest.raises(InputError, match=name):
        SteadyWave("airy", **{"height": 1, "period": 8, "depth": 20, name: bad})


def test_the_chart_has_le_mehautes_ranges():
    # In deep water his linear range ends at H/gT^2 = 0.001, and his second order at 0.0086.
    assert_allclose(range_ceilings(1, math.inf)[:2] / 9.81, (0.001, 0.0086), rtol=0.05)
    found = suitable_theory([0.1, 4, 20.7, 3, 30], [10, 10, 14.9, 14, 8], [99, 99, 250, 6, 20])
    assert list(found) == ["linear", "second order", "Stokes 5", "stream function", "breaking"]
