import math

import numpy as np
import pytest
from numpy.testing import assert_allclose

import crestline
from crestline.waves.steady import SteadyWave
from wave_fields import simulated_group


@pytest.mark.parametrize("spread", [math.inf, 4.0])
def test_a_steep_group_keeps_its_surface_at_air_pressure(spread):
    result = simulated_group(spread)
    field, crest, stored = result.field, result.summary, result.field.frames.times
    stored = stored[np.abs(stored - crest["crest_t_s"]) < 0.15]
    x, y = crest["crest_x_m"] + np.linspace(-1, 1, 101)[:, None], np.array([0, 0.1])
    for t in np.concatenate([stored, stored[:-1] + 0.4 * np.diff(stored)]):
        head = field.pressure(x, y, field.elevation(x, y, t), t) / (1025 * 9.81)
        assert np.abs(head).max() < 0.01 * crest["crest_m"]


@pytest.mark.parametrize("size", [(12, 11, 35), (0.15, 1.0, math.inf), (2, 8, 6)])
def test_a_simulated_steady_wave_has_the_stream_functions_velocities(tmp_path, size):
    wave = SteadyWave("stream", *size)
    x = np.arange(64) * wave.length / 64
    start = wave.elevation(x, 0, 0)
    potential, end = wave.potential(x, 0, start, 0), 2 * wave.period
    field = crestline.simulate(start, potential, x, depth=wave.depth, end=end, out=tmp_path)
    for t in (0.77 * end, end):
        top = np.minimum(wave.elevation(x, 0, t), field.elevation(x, 0, t))
        z = np.linspace(-min(wave.depth, wave.length), top, 8)
        expected, limit = wave.velocity(x, 0, z, t), 0.005 * wave.crest_velocity
        assert_allclose(field.velocity(x, 0, z, t), expected, rtol=0, atol=limit, equal_nan=False)


@pytest.mark.parametrize(
    "water", [{"bed": [[-1.0, 0.6], [0.5, 0.3]]}, {"current": [0.3, 0.1], "direction": 20.0}]
)
def test_a_simulated_flow_obeys_euler_over_a_bed_and_on_a_current(tmp_path, water):
    group = {"name": "g", "depth": 0.6, "period_range": [0.8, 1.2], "amplitude": 0.05}
    (row,) = crestline.run(
        {"group": [group | water | {"start": -4.0, "end": 1.0}]}, tmp_path, report=False
    )["cases"]
    field, t = crestline.open(tmp_path / "g.h5"), row["crest_t_s"] - 0.01
    x, y = row["crest_x_m"] + np.linspace(-2, 1, 61), row["crest_y_m"]
    top, step = field.elevation(x, y, t), 1e-5
    assert np.abs(field.pressure(x, y, top, t)).max() < 0.01 * 1025 * 9.81 * row["crest_m"]
    (u, v, w), at = field.velocity(x, y, top, t), np.array([x, y + 0 * x, t + 0 * x])
    eta_x, eta_y, eta_t = (
        (field.elevation(*(at + shift)) - field.elevation(*(at - shift))) / (2 * step)
        for shift in step * np.eye(3)[..., None]
    )
    assert_allclose(w, eta_t + u * eta_x + v * eta_y, atol=0.02 * np.abs(w).max())
    z = top - 0.03
    force = (field.pressure(x - step, y, z, t) - field.pressure(x + step, y, z, t)) / (2 * step)
    acceleration = field.total_acceleration(x, y, z, t)[0]
    assert_allclose(force / 1025, acceleration, atol=0.02 * np.abs(acceleration).max())
