import numpy as np
import pytest

import crestline
from crestline.waves.dispersion import GRAVITY
from support import ROOT
from tanks import FLAP, OBLIQUE, TRAIN, solved, solved_file, write_pile

SHOAL = TRAIN | FLAP | {"bed": [[1.0, 0.6], [3.0, 0.3]]}


@pytest.mark.parametrize("keys", [SHOAL, OBLIQUE], ids=["shoal", "oblique"])
def test_the_field_has_the_gauges_surface_and_the_air_s_pressure_on_it(keys):
    field, gauges = crestline.open(solved_file(keys)), solved(keys).gauges
    x, y, times = gauges["x"][0], gauges["y"][0], gauges["time"][-40::13]
    surface = field.elevation(x, y, times)
    assert surface == pytest.approx(gauges["elevation"][0, -40::13], abs=1e-4)
    assert field.pressure(x, y, surface[0], times[0]) == pytest.approx(0, abs=1e3 * GRAVITY * 3e-4)


def test_water_follows_a_piston_and_a_sloping_bed():
    motion = np.loadtxt(solved_file(TRAIN).with_name("tank-paddles.csv"), delimiter=",", skiprows=1)
    speed = np.gradient(motion[:, 1], motion[:, 0])
    now = np.argmax(speed * (motion[:, 0] < 5.5))
    u = solved(TRAIN).field.velocity(motion[now, 1], 0, [-0.2, -0.5], motion[now, 0])[0]
    assert u == pytest.approx(speed[now], rel=0.01)
    u, _, w = solved(SHOAL).field.velocity(2.0, 0, -0.45, [5.0, 5.3])
    assert w == pytest.approx(0.15 * u, abs=0.02 * np.abs(u).max())


def test_a_small_train_has_airy_s_flow():
    keys = TRAIN | {"regular": {"height": 0.004, "period": 1.2}, "duration": 12.0, "viscosity": 0}
    field, times = solved(keys).field, np.linspace(10.8, 12, 12, endpoint=False)
    omega, k = 2 * np.pi / 1.2, 2.9641  # the root of the dispersion relation in 0.6 m
    airy = omega * np.cosh(k * 0.3) / np.sinh(k * 0.6) * field.elevation(2, 0, times)
    assert field.velocity(2, 0, -0.3, times)[0] == pytest.approx(airy, abs=0.02 * airy.max())


def test_a_place_far_outside_the_tank_is_refused():
    with pytest.raises(crestline.InputError, match="outside the tank"):
        solved(TRAIN).field.elevation(100, 0, 5)


@pytest.mark.long
@pytest.mark.parametrize("x", [2.0, 3.9], ids=["midway", "at the far end"])
def test_a_pile_anywhere_in_a_tank_feels_morison_s_inertia(tmp_path, x):
    keys = TRAIN | {"regular": {"height": 0.01, "period": 1.2, "ramp": 6.0}, "duration": 14.0}
    inertia = 2 * 1000 * GRAVITY * np.pi * 0.025**2 * 0.005 * np.tanh(2.9641 * 0.6)
    row = solved(keys, length=4.0, structure=write_pile(tmp_path, x)).summary
    assert row["base_shear_n"] == pytest.approx(inertia, rel=0.05)
    assert not [warning for warning in row["warnings"] if "beach" in warning]


def test_a_gauge_more_changes_nothing():
    one, two = solved(TRAIN), solved(TRAIN, gauges=[2.0, 7.9])
    assert two.gauges["elevation"][0] == pytest.approx(one.gauges["elevation"][0], abs=1e-9)
    for key in ("crest_m", "energy_j", "reflection"):
        assert two.summary[key] == pytest.approx(one.summary[key], rel=1e-9)


def test_what_stands_in_a_given_beach_is_named(tmp_path):
    keys = TRAIN | {"beach": [1.0, 8.0], "model": "linear", "duration": 3.0}
    gauge, pile = (
        each
        for each in solved(keys, structure=write_pile(tmp_path, 2.5)).summary["warnings"]
        if "stands in the beach that starts at x = 1 m" in each
    )
    assert gauge.startswith("The gauge at x = 2 m") and pile.startswith("pile.csv")


@pytest.mark.parametrize(
    ("x", "message"),
    [(0.03, "struck by the paddles"), (-1, "outside the tank"), (16, "outside the tank")],
)
def test_a_pile_in_the_paddle_s_stroke_or_past_a_wall_is_refused(tmp_path, x, message):
    pile = write_pile(tmp_path, x)
    with pytest.raises(crestline.InputError, match=message):
        solved(TRAIN, structure=pile)
    with pytest.raises(crestline.InputError, match=message):
        crestline.loads(solved(TRAIN).field, pile, [5.0])


def test_a_stored_tank_names_a_pile_in_its_beach_or_beyond_a_side_wall(tmp_path):
    for place, message in (((11, 0), "stands in the beach"), ((2, 0.6), "beyond a wall")):
        with pytest.warns(crestline.CrestlineWarning) as caught:
            crestline.loads(solved(TRAIN).field, write_pile(tmp_path, *place), [5.0])
        assert any(message in str(each.message) for each in caught)
    with pytest.raises(crestline.InputError, match="beyond a side wall"):
        crestline.loads(solved(OBLIQUE).field, write_pile(tmp_path, 2, 1.2), [3.0])


def test_a_structure_must_stand_in_the_tank():
    with pytest.raises(crestline.InputError, match=r"monopile\.csv"):
        solved(TRAIN, structure=ROOT / "jobs" / "monopile.csv")
