import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose

from crestline import Components, InputError, LinearField, SecondOrderField, SteadyWave
from crestline.waves.dispersion import highest_unblocked, wavenumber_on_current

CURRENT = (1.3, -0.6)


@given(st.floats(0.2, 1.5), st.sampled_from([3, 30, math.inf]), st.floats(-1.2, 4))
def test_the_wavenumber_obeys_the_doppler_relation(omega, depth, speed):
    k = float(wavenumber_on_current(omega, depth, speed))
    assert math.sqrt(9.81 * k * math.tanh(k * depth)) + k * speed == pytest.approx(omega, rel=1e-12)


def test_deep_water_waves_are_blocked_by_a_quarter_of_their_speed():
    quarter = 9.81 / 0.8 / 4
    assert highest_unblocked(math.inf, -quarter) == pytest.approx(0.8, rel=1e-5)
    assert wavenumber_on_current(0.8, math.inf, -0.999 * quarter) < 4 * 0.8**2 / 9.81
    with pytest.raises(InputError, match=r"blocks those of 7\.85 s.*above 7\.86 s"):
        wavenumber_on_current(0.8, math.inf, -1.001 * quarter)
    with pytest.raises(InputError, match="blocks"):
        SteadyWave("airy", 1, 5, 30, current=-3)


def assert_is_carried(field, still, current):
    x, y, z, t = np.random.default_rng(1).uniform([0, 0, -20, 0], [90, 90, -4, 30], (20, 4)).T
    back = x - current[0] * t, y - current[1] * t
    assert_allclose(field.elevation(x, y, t), still.elevation(*back, t), atol=1e-5)
    expected = still.velocity(*back, z, t) + np.array([*current, 0])[:, None]
    assert_allclose(field.velocity(x, y, z, t), expected, atol=1e-5)
    for same, tolerance in (("total_acceleration", 1e-5), ("pressure", 0.1)):
        found, expected = getattr(field, same)(x, y, z, t), getattr(still, same)(*back, z, t)
        assert_allclose(found, expected, atol=tolerance)
    change = (field.velocity(x, y, z, t + 1e-4) - field.velocity(x, y, z, t - 1e-4)) / 2e-4
    assert_allclose(field.acceleration(x, y, z, t), change, atol=1e-6)


@pytest.mark.parametrize("theory", [LinearField, SecondOrderField])
def test_waves_on_a_current_are_the_still_water_ones_carried_along(theory):
    waves = np.array([0.04, 0.06]), np.array([0.01, -0.02]), np.array([1.5, 1j]), 30.0
    assert_is_carried(theory(Components(*waves, CURRENT)), theory(Components(*waves)), CURRENT)


@pytest.mark.parametrize(("theory", "current"), [("stokes5", (-1.5, 0.4)), ("stream", CURRENT)])
def test_a_steady_wave_keeps_its_period_at_a_fixed_point(theory, current):
    wave = SteadyWave(theory, 7, 11, 35, heading=0.3, current=current)
    assert wave.elevation(0, 0, 110) == pytest.approx(wave.crest, rel=1e-6)
    assert wave.length / wave.speed == pytest.approx(11)
    assert_is_carried(wave, SteadyWave(theory, 7, wave.intrinsic_period, 35, heading=0.3), current)
