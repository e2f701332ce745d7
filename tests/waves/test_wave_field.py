"""What every WaveField must do."""

import math
import tracemalloc
from functools import cache

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose

from crestline.errors import InputError
from crestline.waves.linear import LinearField
from crestline.waves.periodic import PeriodicField
from crestline.waves.second_order import SecondOrderField
from crestline.waves.steady import SteadyWave
from groups import NARROW, solved
from wave_fields import frames_of_lattice_waves, lattice_waves, loose_waves, simulated_group

FIELDS = {
    "linear": lambda: LinearField(loose_waves(count=200)),
    "linear, deep": lambda: LinearField(lattice_waves(math.inf)),
    "second order": lambda: SecondOrderField(lattice_waves()),
    "second order, no lattice": lambda: SecondOrderField(loose_waves(0.5)),
    "airy": lambda: SteadyWave("airy", 0.1, 1.0, 0.5, heading=-2.0),
    "stokes5": lambda: SteadyWave("stokes5", 0.15, 1.0, 0.5, heading=0.7),
    "stream": lambda: SteadyWave("stream", 0.2, 2.0, 0.4, heading=3.0),
    "simulated": lambda: simulated_group(4.0).field,
    "simulated, gentle": lambda: solved(NARROW, amplitude=0.03, end=1.0).field,
    "frames": lambda: PeriodicField(
        frames_of_lattice_waves(SecondOrderField(lattice_waves()), np.arange(-1, 1.1, 0.0437))
    ),
}


@cache
def made(name):
    return FIELDS[name]()


@pytest.fixture(scope="module", params=FIELDS)
def field(request):
    return made(request.param)


def gradient(quantity, point, h=1e-6):
    """Derivatives along x, y, z and t, on the last axis."""
    steps = h * np.eye(4)
    return (quantity(*(point + steps).T) - quantity(*(point - steps).T)) / (2 * h)


places = st.tuples(st.floats(-2, 2), st.floats(-2, 2), st.floats(1e-3, 0.3), st.floats(-0.9, 0.9))


@settings(max_examples=10)
@given(places)
def test_the_flow_is_a_potential_flow(field, place):
    x, y, under, t = place
    point = np.array([x, y, field.elevation(x, y, t) - under, t])
    velocity, change = field.velocity(*point), gradient(field.velocity, point)
    strain, rate = change[:, :3], change[:, 3]
    # Levels meet Laplace's equation only as well as they resolve the flow.
    slack = getattr(field, "is_layered", False) * (0.01 * np.abs(strain).max() + 1e-5)
    assert abs(np.trace(strain)) < 1e-6 + slack
    assert_allclose(strain, strain.T, atol=1e-6)
    assert_allclose(velocity, gradient(field.potential, point)[:3], atol=1e-6 + slack / 20)
    assert_allclose(field.acceleration(*point), rate, atol=1e-4)
    assert_allclose(field.total_acceleration(*point), rate + strain @ velocity, atol=1e-4 + slack)


def test_nothing_flows_through_the_bed(field):
    x, y, t = np.random.default_rng(0).uniform(-1, 1, (3, 20))
    assert_allclose(field.velocity(x, y, -min(field.depth, 50), t)[2], 0, atol=1e-14)


@pytest.mark.parametrize("name", ["stokes5", "stream", "frames"])
def test_the_pressure_gradient_accelerates_the_water(name):
    field, point = made(name), np.array([0.1, 0.2, -0.1, 0.05])
    force = -gradient(field.pressure, point)[:3] / field.density - (0, 0, 9.81)
    assert_allclose(
        field.total_acceleration(*point), force, atol=1e-6 if name != "frames" else 1e-4
    )


def test_the_surface_is_wet_and_the_air_is_nan(field):
    x, y = np.ix_(np.linspace(-2, 2, 40), np.linspace(-1, 1, 30))
    surface = field.elevation(x, y, 0.1)
    assert np.isfinite(field.velocity(x, y, surface, 0.1)).all()
    assert np.isfinite(field.pressure(x[7, 0], y[0, 3], surface[7, 3], 0.1))
    for quantity in (field.velocity, field.acceleration, field.total_acceleration, field.pressure):
        assert np.isnan(quantity(x[7, 0], y[0, 3], [surface[7, 3] + 1e-6, 1e9], 0.1)).all()


@pytest.mark.parametrize("follow_the_surface", [False, True])
def test_grids_give_what_their_points_give_one_by_one(field, follow_the_surface):
    x, z, t, y = np.ix_(
        np.linspace(-2, 2, 50), np.linspace(-0.3, 0, 5), [0.3, -0.2], np.linspace(-1, 2, 40)
    )
    z = z + follow_the_surface * field.elevation(x, y, t)
    whole = field.total_acceleration(x, y, z, t)
    assert whole.shape == (3, 50, 5, 2, 40)
    picks = np.random.default_rng(0).integers(whole[0].size, size=30)
    points = (array.flat[picks] for array in np.broadcast_arrays(x, y, z, t))
    assert_allclose(whole.reshape(3, -1)[:, picks], field.total_acceleration(*points), atol=1e-9)


def test_scalars_and_empty_arrays_keep_their_shapes(field):
    assert isinstance(field.elevation(0, 0, 0), float)
    assert isinstance(field.pressure(0, 0, -0.3, 0), float)
    assert field.velocity(0, 0, -0.3, 0).shape == (3,)
    assert field.velocity(np.empty((0, 2)), 0, -0.3, 0).shape == (3, 0, 2)


@pytest.mark.parametrize(
    ("point", "message"),
    [
        ((0, 0, [-1, -1.3], 0), r"z = -1\.3 m is under the bed.* from -1\.2 m"),
        ((0, 0, -1, -1.5), r"t = -1\.5 s .* from -1 to 1\.09"),
        (([0, math.nan], 0, -1, 0), "x = nan"),
        ((0, 0, -1, math.inf), "t = inf"),
        (([0, 1], [0, 1, 2], -1, 0), r"\(2,\), \(3,\) do not broadcast"),
    ],
)
def test_points_out_of_range_are_refused_with_the_range(point, message):
    with pytest.raises(InputError, match=message):
        made("frames").velocity(*point)


def test_memory_for_scattered_points_stays_flat():
    field = LinearField(loose_waves())

    def work_space(count):
        points = np.random.default_rng(0).uniform(-1, 0, (4, count))
        tracemalloc.start()
        result = field.velocity(*points)
        peak = tracemalloc.get_traced_memory()[1]
        tracemalloc.stop()
        return peak - result.nbytes

    work_space(10)
    assert work_space(200_000) < 1.2 * work_space(20_000)
