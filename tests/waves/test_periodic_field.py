import numpy as np
import pytest
from numpy.testing import assert_allclose

from crestline.errors import InputError
from crestline.waves.periodic import PeriodicField
from crestline.waves.second_order import SecondOrderField
from crestline.waves.steady import SteadyWave
from wave_fields import SampledFrames, frames_of_lattice_waves, lattice_waves

TIMES = np.cumsum(np.random.default_rng(0).uniform(0.03, 0.05, 25)) - 0.5
POINTS = np.random.default_rng(1).uniform((-1, -1, -0.4, -0.4), (1, 1, -0.05, 0.4), (50, 4)).T


def test_a_group_is_recovered_between_uneven_frames():
    exact = SecondOrderField(lattice_waves())
    field = PeriodicField(frames_of_lattice_waves(exact, TIMES))
    for name in ("velocity", "acceleration", "total_acceleration", "potential"):
        expected = getattr(exact, name)(*POINTS)
        assert_allclose(getattr(field, name)(*POINTS), expected, atol=2e-4 * np.abs(expected).max())


def test_bound_harmonics_are_exact_however_far_they_turn_between_frames():
    size = {"theory": "stokes5", "height": 0.15, "period": 1.0, "depth": 0.5}
    along_x, turned = SteadyWave(**size), SteadyWave(**size, heading=2.2)
    kx = np.arange(6) * 2 * np.pi / along_x.length
    frames = SampledFrames(along_x, np.array([-0.5, 0.4]), kx, np.zeros(1), (along_x.speed, 0), 2.2)
    for name in ("velocity", "acceleration", "pressure"):
        found = getattr(PeriodicField(frames), name)(*POINTS)
        assert_allclose(found, getattr(turned, name)(*POINTS), atol=1e-9)


def test_only_the_frames_needed_are_solved_and_each_once():
    frames = frames_of_lattice_waves(SecondOrderField(lattice_waves()), TIMES)
    field = PeriodicField(frames)
    field.elevation(0, 0, TIMES)
    field.velocity(0, 0, -0.1, TIMES[3])
    field.acceleration(0, 0, -0.1, np.linspace(TIMES[3], TIMES[4], 5))
    assert frames.solves == [3, 4]


def test_pressure_follows_the_stored_rates_where_a_filter_damps_the_waves():
    wave = SteadyWave("stream", 0.15, 1.0, 0.5)
    kx, times = np.arange(21) * 2 * np.pi / wave.length, np.array([0, 0.05, 0.1, 0.1001])
    frames = SampledFrames(wave, times, kx, np.zeros(1), (wave.speed, 0))
    undamped = frames.potential
    frames.potential = lambda i: (undamped(i)[0] * (1 - 1e-3 * i), undamped(i)[1])
    x, field = np.linspace(0, wave.length, 30), PeriodicField(frames)
    head = field.pressure(x, 0, field.elevation(x, 0, 0.075), 0.075) / (1025 * 9.81)
    assert np.abs(head).max() < 1e-3 * wave.crest


def test_a_single_frame_serves_its_own_time_only():
    exact = SecondOrderField(lattice_waves())
    field = PeriodicField(frames_of_lattice_waves(exact, np.array([0.25])))
    assert_allclose(field.pressure(0, 0, -1, 0.25), exact.pressure(0, 0, -1, 0.25), rtol=1e-6)
    with pytest.raises(InputError, match=r"t = 0\.3 s .* from 0\.25 to 0\.25 s"):
        field.elevation(0, 0, [0.25, 0.3])
