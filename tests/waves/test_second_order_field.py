import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose

from crestline.waves.components import Components, as_multiples
from crestline.waves.linear import LinearField
from crestline.waves.second_order import SecondOrderField, interaction
from wave_fields import lattice_waves, line_of_waves, loose_waves


def pair_sum(waves, x, y, t):
    """The bound elevation, straight from its definition."""
    free = waves.amplitude * np.exp(1j * (waves.kx * x + waves.ky * y - waves.omega * t))
    pairs = waves.kx[:, None], waves.ky[:, None], waves.kx, waves.ky, waves.depth
    return sum(
        (free @ interaction(*pairs, sign).elevation @ partner).real
        for sign, partner in ((1, free), (-1, free.conj()))
    )


def test_one_wave_binds_stokes_second_harmonic():
    a, k, d, z = 0.02, 2.0, 0.6, -0.2
    waves = Components(np.array([k]), np.zeros(1), np.array([a + 0j]), d)
    second, first = SecondOrderField(waves), LinearField(waves)
    rise = k * a**2 / 4 * math.cosh(k * d) * (2 + math.cosh(2 * k * d)) / math.sinh(k * d) ** 3
    assert second.elevation(0, 0, 0) == pytest.approx(a + rise)
    gain = 0.75 * a**2 * waves.omega[0] * k * math.cosh(2 * k * (z + d)) / math.sinh(k * d) ** 4
    assert second.velocity(0, 0, z, 0)[0] - first.velocity(0, 0, z, 0)[0] == pytest.approx(gain)
    period = np.arange(16) / 16 * 2 * math.pi / waves.omega[0]
    assert second.pressure(0, 0, -d, period).mean() == pytest.approx(1025 * 9.81 * d, rel=1e-12)


@pytest.mark.parametrize(
    "waves",
    [lattice_waves(step=0.33), line_of_waves(math.inf, heading=2.0), loose_waves(count=140)],
    ids=["lattice", "turned line", "no lattice"],
)
def test_merged_pairs_equal_the_plain_pair_sum(waves):
    points = np.random.default_rng(1).uniform(-1, 1, (3, 6)) * [[3], [3], [40]]
    bound = SecondOrderField(waves).elevation(*points) - LinearField(waves).elevation(*points)
    assert_allclose(bound, [pair_sum(waves, *point) for point in points.T], atol=1e-13)


@pytest.mark.parametrize("make", [lattice_waves, loose_waves])
@pytest.mark.parametrize("depth", [0.5, math.inf])
def test_surface_conditions_fail_only_at_third_order(make, depth):
    def residuals(amplitude):
        field, h = SecondOrderField(make(depth, amplitude)), 1e-5
        at = np.random.default_rng(2).uniform(-0.5, 0.5, (3, 40))
        slope_x, slope_y, rate = (
            (field.elevation(*(at + step)) - field.elevation(*(at - step))) / (2 * h)
            for step in h * np.eye(3)[:, :, None]
        )
        on_surface = at[0], at[1], field.elevation(*at), at[2]
        u, v, w = field.velocity(*on_surface)
        return np.abs([rate + u * slope_x + v * slope_y - w, field.pressure(*on_surface)]).max(1)

    assert_allclose(residuals(0.004) / residuals(0.002), 8, rtol=0.05)


@given(st.lists(st.integers(-3000, 3000), min_size=1, max_size=9), st.floats(1e-3, 10))
def test_the_step_of_a_lattice_is_found_from_any_of_its_points(numbers, step):
    k = step * np.array(numbers)
    found = as_multiples(k, np.abs(k).max())
    assert found.step == pytest.approx(step * math.gcd(*numbers))
    assert_allclose(found.step * found.number, k)


def test_incommensurate_wavenumbers_have_no_lattice():
    assert as_multiples(np.array([1, math.sqrt(2), math.pi]), 3.0) is None
