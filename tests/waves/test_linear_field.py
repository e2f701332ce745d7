import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose

from crestline.waves.components import Components
from crestline.waves.linear import LinearField
from crestline.waves.steady import SteadyWave
from wave_fields import lattice_waves, loose_waves

G = 9.81


def one_wave(amplitude, k, heading, depth):
    kx, ky = np.array([k * math.cos(heading)]), np.array([k * math.sin(heading)])
    return LinearField(Components(kx, ky, np.array([amplitude + 0j]), depth))


@given(st.floats(-3, 2), st.floats(-4, 4), st.floats(0.01, 1), st.floats(-9, 9))
def test_one_wave_follows_the_closed_forms_of_ngina_et_al(log_kd, heading, share, t):
    a, depth, x, y = 1e-3, 5.0, 1.3, -0.4
    k, z = 10**log_kd / depth, -share * depth
    omega = math.sqrt(G * k * math.tanh(k * depth))
    along = np.array([math.cos(heading), math.sin(heading)])
    theta = k * along @ (x, y) - omega * t
    cos, sin = math.cos(theta), math.sin(theta)
    cosh, sinh = (f(k * (z + depth)) / math.sinh(k * depth) for f in (math.cosh, math.sinh))
    field, close = one_wave(a, k, heading, depth), {"rtol": 1e-9, "atol": 1e-12}

    assert_allclose(field.elevation(x, y, t), a * cos, **close)
    assert_allclose(field.potential(x, y, z, t), a * omega / k * cosh * sin, **close)
    velocity = a * omega * np.array([*(along * cosh * cos), sinh * sin])
    assert_allclose(field.velocity(x, y, z, t), velocity, **close)
    acceleration = a * omega**2 * np.array([*(along * cosh * sin), -sinh * cos])
    assert_allclose(field.acceleration(x, y, z, t), acceleration, **close)
    head = a * cosh * math.tanh(k * depth) * cos - z
    assert_allclose(field.pressure(x, y, z, t), 1025 * G * head, **close)


@pytest.mark.parametrize("depth", [1e4, math.inf])
def test_deep_water_neither_overflows_nor_feels_the_bed(depth):
    z = np.array([-9000, -2, 0.0])
    u = one_wave(0.1, 1.0, 0.0, depth).velocity(0, 0, z, 0)[0]
    assert_allclose(u, 0.1 * math.sqrt(G) * np.exp(z), rtol=1e-12)


@pytest.mark.parametrize("waves", [loose_waves(), lattice_waves(math.inf)])
def test_wheeler_puts_the_flow_of_still_water_level_at_the_surface(waves):
    plain, stretched = LinearField(waves), LinearField(waves, "wheeler")
    t = np.linspace(-1, 1, 41)
    surface = plain.elevation(0, 0, t)
    crests = surface > 0
    on_surface = stretched.velocity(0, 0, surface, t)
    assert_allclose(on_surface[:, crests], plain.velocity(0, 0, 0, t[crests]), atol=1e-12)
    assert_allclose(stretched.pressure(0, 0, surface, t), 0, atol=1e-9)


def test_wheeler_leaves_the_bed_where_it_is():
    plain, stretched = (LinearField(loose_waves(), way) for way in ("none", "wheeler"))
    assert_allclose(stretched.velocity(0, 1, -1.2, 2), plain.velocity(0, 1, -1.2, 2), atol=1e-14)


def test_particles_go_round_ellipses_and_drift_as_stokes_found():
    a, depth, z = 0.005, 2.0, -0.5
    wave = SteadyWave("airy", 2 * a, 2.0, depth)
    k = 2 * math.pi / wave.length
    path = wave.particle_paths(0, 0, [z, 1.0], np.linspace(0, 2.0, 81))
    x, _, level = path[:, :, 0]
    assert np.ptp(x) == pytest.approx(2 * a * np.cosh(k * (z + depth)) / np.sinh(k * depth), 0.02)
    assert np.ptp(level) == pytest.approx(2 * a * np.sinh(k * 1.5) / np.sinh(k * depth), 0.02)
    drift = a**2 * math.pi * k * np.cosh(2 * k * (z + depth)) / (2 * np.sinh(k * depth) ** 2)
    assert x[-1] == pytest.approx(2.0 * drift, rel=0.02)
    assert np.isnan(path[:, :, 1]).all()
