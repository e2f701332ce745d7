import math

import numpy as np
import pytest

from crestline.waves.dispersion import GRAVITY, angular_frequency, group_velocity, wavenumber
from support import long
from tanks import FLAP, FLUME, OBLIQUE, SURF, TRAIN, harmonic, solved

CLOSED = {"beach": False, "viscosity": 0.0}


def sine_file(path, period, strokes, periods=16):
    times = np.linspace(0, periods * period, 30 * periods + 1)
    rise = np.sin(np.pi / 2 * np.minimum(3 * times / times[-1], 1)) ** 2
    np.savetxt(path, np.c_[times, np.outer(rise * np.sin(math.tau * times / period), strokes)])
    return path


def biesel(kd, hinged):
    """Dean & Dalrymple's equations 6.24 and 6.25."""
    flap = (1 - np.cosh(kd)) / kd if hinged else 0
    return 4 * np.sinh(kd) * (np.sinh(kd) + flap) / (np.sinh(2 * kd) + 2 * kd)


@pytest.mark.parametrize(
    ("kd", "hinged", "mode", "model"),
    [
        (1, False, 0, "linear"),
        (1, True, 0, "fourier"),
        long(0.4, False, 0, "fourier"),
        long(2, False, 2, "fourier"),
        long(2, True, 2, "linear"),
    ],
)
def test_small_waves_follow_biesel(tmp_path, kd, hinged, mode, model):
    period, length = math.tau / float(angular_frequency(kd, 1.0)), math.tau / kd
    width, count = 1.5 * length, 16 if mode else 1
    across = np.cos(mode * np.pi * (np.arange(count) + 0.5) / count) / np.sinc(mode / count / 2)
    motion = sine_file(tmp_path / "sine.txt", period, 1e-3 * across, 28 if mode else 12)
    tank = {"length": 6 * length, "width": width, "depth": 1.0, "viscosity": 0, "paddles": count}
    tank |= {"paddle": "flap", "hinge": 1.0} if hinged else {}
    gauges = [[length * (0.8 + n / 8), -width / 2] for n in range(6)]
    found = np.abs(harmonic(solved(tank, motion=motion, gauges=gauges, model=model), period))
    cosine = math.sqrt(1 - (mode * math.pi / width / kd) ** 2)
    assert found.mean() == pytest.approx(1e-3 * biesel(kd, hinged) / cosine, rel=0.005)


@pytest.mark.parametrize("keys", [TRAIN, TRAIN | FLAP, OBLIQUE], ids=["piston", "flap", "snake"])
def test_the_paddles_work_stays_in_a_closed_tank_and_so_does_the_water(keys):
    row = solved(keys | CLOSED).summary
    assert row["energy_j"] == pytest.approx(row["paddle_work_j"], rel=0.002)
    assert row["level_error_m"] < 0.003 * row["crest_m"]


def test_a_paddle_delivers_the_power_that_its_waves_carry_off():
    longer, shorter = (solved(TRAIN, duration=each).summary for each in (8.4, 6.0))
    speed = group_velocity(wavenumber(math.tau / 1.2, 0.6), 0.6)
    power = (longer["paddle_work_j"] - shorter["paddle_work_j"]) / 2.4
    assert power == pytest.approx(1000 * GRAVITY * 0.06**2 / 8 * speed, rel=0.02)


def test_a_piston_that_creeps_forward_raises_the_level_by_what_it_displaces(tmp_path):
    times = np.linspace(0, 30, 301)
    np.savetxt(tmp_path / "push.txt", np.c_[times, 0.4 * np.sin(np.pi * times / 60) ** 4])
    result = solved(FLUME | CLOSED, length=2.0, motion=tmp_path / "push.txt", gauges=[1.2])
    assert result.gauges["elevation"][0, -1] == pytest.approx(0.6 * 0.4 / 1.6, rel=0.005)


@pytest.mark.parametrize("period", [1.2, long(2.0)])
def test_the_beach_sends_little_back_and_says_how_little(period):
    k = float(wavenumber(math.tau / period, 0.6))
    x = 1.5 + np.linspace(0, np.pi / k, 6)
    waves = {"height": 0.002, "period": period, "ramp": 4 * period}
    keys = FLUME | {"model": "linear", "viscosity": 0, "regular": waves, "gauges": x.tolist()}
    result = solved(keys, duration=22 * period)
    both_ways = np.exp(1j * k * np.outer(x, [1, -1]))
    out, back = np.abs(np.linalg.lstsq(both_ways, harmonic(result, period), rcond=None)[0])
    assert back / out < 0.02 and result.summary["reflection_most"] < 0.02
    assert back / out == pytest.approx(result.summary["reflection"], abs=0.003)


def test_boundary_layers_damp_and_slow_waves_as_hunt_found():
    keys = TRAIN | {"model": "linear", "width": 0.2, "duration": 14.0, "gauges": [3.0]}
    viscous, ideal = (harmonic(solved(keys, viscosity=each), 1.2)[0] for each in (1e-5, 0))
    k, omega = float(wavenumber(math.tau / 1.2, 0.6)), math.tau / 1.2
    spread = (k * 0.2 + math.sinh(1.2 * k)) / (1.2 * k + math.sinh(1.2 * k))
    per_metre = 2 * k / 0.2 * math.sqrt(1e-5 / (2 * omega)) * spread
    assert np.log(viscous / ideal) == pytest.approx(3 * per_metre * (-1 + 1j), rel=0.12)


@pytest.mark.parametrize("paddle", [{}, long(FLAP)])
def test_a_regular_train_has_stokes_s_second_harmonic_and_no_free_one(paddle):
    keys = FLUME | paddle | {"length": 14.0, "viscosity": 0, "gauges": [1.6, 2.0, 2.4, 2.8, 3.2]}
    result = solved(keys, regular={"height": 0.05, "period": 1.8}, duration=15.0)
    kd = 0.6 * float(wavenumber(math.tau / 1.8, 0.6))
    stokes = kd / 0.6 * 0.025**2 / 4 * math.cosh(kd) * (2 + math.cosh(2 * kd)) / math.sinh(kd) ** 3
    assert np.abs(harmonic(result, 1.8)) == pytest.approx(0.025, rel=0.02)
    assert np.abs(harmonic(result, 1.8, 2)) == pytest.approx(stokes, rel=0.08)


def test_an_ocean_sized_tank_is_the_small_one_by_froude_s_law():
    small = solved(TRAIN | CLOSED).summary
    tank = {key: 100 * value for key, value in FLUME.items()} | CLOSED
    large = solved(tank, regular={"height": 6.0, "period": 12.0}, duration=60.0).summary
    assert large["crest_m"] == pytest.approx(100 * small["crest_m"], rel=1e-3)


@pytest.mark.long
def test_a_side_beach_takes_the_waves_that_run_into_it():
    keys = OBLIQUE | {"length": 9.0, "width": 5.0, "paddles": 20, "duration": 14.0}
    keys |= {"model": "linear", "gauges": [[4.0, 2.5]], "side_beach_width": 2.0}
    left, right = (abs(harmonic(solved(keys, side_beach=s), 1.2)[0]) for s in ("left", "right"))
    assert right > 0.025 > 3 * left


@pytest.mark.long
def test_waves_break_on_a_slope_and_go_on_as_bores_that_the_depth_limits():
    result = solved(SURF)
    row, inshore = result.summary, result.gauges["elevation"][1, result.gauges["time"] > 6.5]
    depth = np.interp([row["breaking_x_m"], 4.2], *np.transpose(SURF["bed"]))
    assert row["status"] == "breaking" and row["energy_breaking"] > 0.2
    assert 0.6 < 0.12 / depth[0] < 1.3  # Breakers are about as high as the water is deep.
    assert 0.3 < np.ptp(inshore) / depth[1] < 1


@pytest.mark.long
def test_a_run_can_stop_at_its_first_breaker():
    result = solved(SURF, breaking="stop")
    assert result.summary["status"] == "breaking"
    assert 0 < result.window[1] - result.summary["breaking_t_s"] < 0.5
