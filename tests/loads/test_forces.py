import math

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.integrate import quad, simpson
from scipy.special import jvp, yvp

import crestline
from crestline import LinearField, SecondOrderField, SteadyWave, Structure
from crestline.files.read.structures import read_structure
from crestline.loads.flow import ExactFlow, SampledFlow, typical_period
from crestline.waves.bed import Bed
from crestline.waves.components import Components
from groups import solved
from support import ROOT
from wave_fields import line_of_waves, loose_waves

RHO, G, PERIOD, DEPTH = 1025.0, 9.81, 10.0, 30.0
OMEGA = 2 * math.pi / PERIOD
TIMES = np.linspace(-5, 5, 41)
LOW = SteadyWave("airy", 0.002, PERIOD, DEPTH)
K, A = 2 * math.pi / LOW.length, 0.001
STEEP = SteadyWave("stokes5", 12, 11, 40)
JACKET = read_structure(ROOT / "jobs" / "jacket.csv")


def pile(diameter, depth=DEPTH, **sizes):
    return Structure((0, 0, -depth), (0, 0, 25), diameter, **sizes)


def assert_same(found, expected, tolerance):
    assert np.abs(found - expected).max() <= tolerance * np.abs(expected).max()


def test_inertia_on_a_pile_has_its_closed_form():
    loads = crestline.loads(LOW, pile(5, cd=0, cm=1.8), TIMES)
    force = -1.8 * RHO * G * math.pi * 2.5**2 * A * math.tanh(K * DEPTH) * np.sin(OMEGA * TIMES)
    assert_same(loads.force[0], force, 1e-4)
    assert_same(loads.moment[1], force * (DEPTH - math.tanh(K * DEPTH / 2) / K), 1e-4)


def test_drag_on_a_pile_has_its_closed_form_and_growth_widens_it():
    loads = crestline.loads(LOW, pile(0.8, cd=0.7, cm=0, growth=0.1), TIMES)
    phase, kd = np.cos(OMEGA * TIMES), K * DEPTH
    force = 0.7 * RHO * G * A**2 / 4 * (1 + 2 * kd / math.sinh(2 * kd)) * phase * np.abs(phase)
    assert_same(loads.force[0], force, 3e-4)


def test_wheelers_drag_under_a_high_crest_is_the_linear_one_stretched():
    wave = SteadyWave("airy", 10, PERIOD, DEPTH, stretching="wheeler")
    to_still_water = RHO * G * 5**2 / 4 * (1 + 2 * K * DEPTH / math.sinh(2 * K * DEPTH))
    found = crestline.loads(wave, pile(1, cm=0), 0.0).force[0, 0]
    assert found == pytest.approx(to_still_water * (1 + 5 / DEPTH), rel=1e-5)


@pytest.mark.filterwarnings("ignore::crestline.CrestlineWarning")
@pytest.mark.parametrize("ka", [0.3, 1.0, 3.0])
def test_a_wide_pile_follows_maccamy_and_fuchs_in_size_and_phase(ka):
    wanted = None if ka > 0.5 else True
    loads = crestline.loads(LOW, pile(2 * ka / K, cd=0), TIMES, diffraction=wanted)
    assert ("MacCamy" in "".join(loads.warnings)) == (ka > 0.5)
    size = 4 * RHO * G * A * math.tanh(K * DEPTH) / K**2 / math.hypot(jvp(1, ka), yvp(1, ka))
    force = -size * np.sin(OMEGA * TIMES - math.atan2(jvp(1, ka), yvp(1, ka)))
    assert_same(loads.force[0], force, 2e-3)
    assert_same(loads.moment[1], force * (DEPTH - math.tanh(K * DEPTH / 2) / K), 2e-3)


@pytest.mark.filterwarnings("ignore::crestline.CrestlineWarning")
def test_each_wave_of_a_group_diffracts_by_its_own_length():
    waves, radius = line_of_waves(amplitude=1e-5), 0.2
    times, k = np.linspace(-2, 2, 81), waves.k
    loads = crestline.loads(LinearField(waves), pile(2 * radius, 1.2, cd=0), times)
    slope = jvp(1, k * radius) + 1j * yvp(1, k * radius)
    forces = 4 * RHO * G * waves.amplitude * np.tanh(k * 1.2) / (k**2 * slope)
    assert_same(loads.force[0], (np.exp(-1j * np.outer(times, waves.omega)) @ forces).real, 1e-3)


@pytest.mark.long
@pytest.mark.filterwarnings("ignore::crestline.CrestlineWarning")
def test_no_load_jumps_as_a_pile_widens_or_leans():
    wave, times = SteadyWave("stokes5", 6, 6.0, 35), np.linspace(-3, 3, 81)
    wide = wave.length / np.pi * np.arange(0.35, 0.52, 0.005)
    moments = [
        crestline.loads(wave, pile(size, 35), times).summary["overturning_moment_nm"] / size**2
        for size in wide
    ]
    assert np.abs(np.diff(np.log(moments))).max() < 0.01
    shears = [
        crestline.loads(wave, Structure((0, -35 * s, -35), (0, 9 * s, 9), 14), times).largest()
        for s in np.tan(np.radians(np.arange(9, 21.1, 0.5)))
    ]
    assert np.abs(np.diff(np.log([each["base_shear_n"] for each in shears]))).max() < 0.03


@pytest.mark.parametrize(
    ("current", "acceleration"), [((0, 0), "total"), ((-0.6, 0.8), "total"), ((1, 0), "local")]
)
def test_short_waves_diffract_in_a_sea_whose_typical_wave_does_not(current, acceleration):
    k, towards, radius = np.array([0.03, 0.25, 0.25]), np.array([0.0, 0.5, 3.0]), 4.5
    along, amplitude = np.array([np.cos(towards), np.sin(towards)]), np.array([1, 0.3j, 0.2]) / 1e4
    waves, times = Components(*(k * along), amplitude, 35, current), np.linspace(0, 9, 19)
    loads = crestline.loads(
        LinearField(waves), pile(2 * radius, 35, cd=0), times, period=12, acceleration=acceleration
    )
    slope = jvp(1, k * radius) + 1j * yvp(1, k * radius)
    force = 4 * RHO * G * amplitude * np.tanh(35 * k) / (k**2 * slope)
    # The long wave's force is Morison's.
    force[0] = -2j * RHO * G * math.pi * radius**2 * amplitude[0] * math.tanh(35 * k[0])
    force *= waves.apparent_omega / waves.omega if acceleration == "local" else 1
    history = force * np.exp(-1j * np.outer(times, waves.apparent_omega))
    assert_same(loads.force[:2], (along @ history.T).real, 2e-4)
    assert_same(loads.moment[1], (history @ (along[0] * (35 - np.tanh(17.5 * k) / k))).real, 2e-4)


def test_the_local_acceleration_gives_the_standards_closed_form_under_a_high_wave():
    wave = SteadyWave("airy", 8, PERIOD, DEPTH)
    loads = crestline.loads(wave, pile(4, cd=0), TIMES, acceleration="local")
    wetted = np.sinh(K * (DEPTH + 4 * np.cos(OMEGA * TIMES))) / np.cosh(K * DEPTH)
    assert_same(
        loads.force[0], -2 * RHO * G * math.pi * 4 * 4 * wetted * np.sin(OMEGA * TIMES), 1e-6
    )
    named = {key: loads.summary[key] for key in ("acceleration", "cd", "cm", "terms")}
    assert named == {
        "acceleration": "local",
        "cd": [0, 0],
        "cm": [2, 2],
        "terms": ["inertia", "drag"],
    }
    with pytest.raises(crestline.InputError, match='"total" or "local"'):
        crestline.loads(wave, pile(4), TIMES, acceleration="convective")


@pytest.mark.parametrize(
    "bed", [None, Bed(np.array([-60.0, 60]), np.zeros(1), np.array([[36.0, 24]]))]
)
def test_the_buried_part_of_a_structure_takes_no_load(bed):
    wave = SteadyWave("airy", 4, PERIOD, DEPTH, current=1.0)
    wave.bed = bed
    standing = crestline.loads(wave, Structure((0, 0, -30), (8, 0, 10), 2), TIMES)
    driven = Structure([(8, 0, 10), (-1, 0, -35)], [(-1, 0, -35), (-3, 0, -45)], 2)
    loads = crestline.loads(wave, driven, TIMES)
    assert_same(loads.total(), standing.total(), 1e-6)
    assert not loads.member_force[1].any()
    assert loads.summary["buried_m"] == pytest.approx(15, abs=0.5)


@pytest.mark.parametrize("top", [-1, 0, 7])
def test_a_crest_above_the_structure_is_warned_of(top):
    with pytest.warns(crestline.CrestlineWarning, match=r"crest of 7\.\d+ m rises above its top"):
        crestline.loads(STEEP, Structure((0, 0, -40), (0, 0, top), 2), TIMES)
    assert not crestline.loads(STEEP, Structure((0, 0, -40), (0, 0, 8), 2), TIMES).warnings


def test_a_heading_in_degrees_is_warned_of():
    with pytest.warns(crestline.CrestlineWarning, match="heading = 30 is taken in radians"):
        SteadyWave("airy", 1, 10, 30, heading=30)


def breaking_group_loads(scale=1.0, angle=0.0, shift=0j, current=0.0, joints=(0, 1)):
    """The largest loads on a slammed, leaning and diffracting pile, at full scale."""
    k, turn = np.array([0.04, 0.06, 0.1, 0.2]) / scale, np.exp(1j * angle)
    wave = k * np.exp(1j * np.array([0, 0.2, -0.2, 0.1])) * turn
    amplitude = scale * np.array([3, 2, 1, 0.3]) * np.exp(-1j * (wave * np.conj(shift)).real)
    waves = Components(wave.real, wave.imag, amplitude, 30 * scale, (current, current))
    share = np.array(joints)
    plan = (8 + 3j + 4 * share) * scale * turn + shift
    points = np.column_stack([plan.real, plan.imag, scale * (45 * share - 33)])
    with pytest.warns(crestline.CrestlineWarning):
        loads = crestline.loads(
            LinearField(waves, "wheeler"),
            Structure(points[:-1], points[1:], 9 * scale),
            np.linspace(-2, 3, 41) * math.sqrt(scale),
            breaking=[(shift.real, shift.imag, 0.0)],
        )
    assert {"slam", "diffraction"} < set(loads.parts)
    return [
        loads.largest(without)[key] / scale**power
        for without in ((), ("slam",))
        for key, power in (("base_shear_n", 3), ("overturning_moment_nm", 4))
    ]


@pytest.mark.parametrize(
    ("change", "tolerance"),
    [
        ({"scale": 1 / 64}, 1e-6),
        ({"angle": 2.2, "shift": 300 - 800j}, 1e-6),
        ({"current": 1e-7}, 1e-6),
        ({"joints": (0, 0.03, 0.5, 0.83, 1)}, 1e-2),
    ],
)
def test_loads_do_not_depend_on_scale_axes_a_vanishing_current_or_joints(change, tolerance):
    changed, plain = breaking_group_loads(**change), breaking_group_loads()
    # A leaning member is slammed piece by piece, and joints move the pieces' ends.
    assert changed[:2] == pytest.approx(plain[:2], rel=tolerance)
    assert changed[2:] == pytest.approx(plain[2:], rel=min(tolerance, 2e-4))


def test_a_wide_brace_is_warned_of():
    brace = Structure((0, 0, -DEPTH), (0, 60, -10), 30)
    with pytest.warns(crestline.CrestlineWarning, match="too wide.*Diffraction is ignored"):
        crestline.loads(LOW, brace, TIMES)


def test_a_current_drags_a_leaning_member_by_its_speed_across_it():
    wave = SteadyWave("airy", 1e-8, PERIOD, DEPTH, current=2.0)
    leaning = Structure((0, 0, -30), (40, 0, 10), 1.0)
    size = RHO / 2 * (2 / math.sqrt(2)) ** 2 * 30 * math.sqrt(2)
    found = crestline.loads(wave, leaning, 0.0).force[:, 0]
    assert found == pytest.approx(size * np.array([1, 0, -1]) / math.sqrt(2), rel=1e-6)


def test_raineys_terms_give_lighthills_second_harmonic_in_deep_water():
    wave, times = SteadyWave("stokes5", 0.2, PERIOD, math.inf), np.arange(32) * PERIOD / 32
    force = crestline.loads(wave, pile(2, 300, cd=0), times).force[0]
    second = 2 * np.mean(force * np.sin(2 * OMEGA * times))
    assert second == pytest.approx(-1.25 * RHO * math.pi * OMEGA**2 * 0.1**2, rel=2e-3)


def test_a_steep_wave_on_a_pile_matches_plain_quadrature_of_each_term():
    t, area = -0.9, math.pi * 3**2
    top = float(STEEP.elevation(0, 0, t))
    z = np.linspace(-40, top, 801)
    u, _, w = STEEP.velocity(0, 0, z, t)
    slope = np.diff(STEEP.elevation([-1e-3, 1e-3], 0, t))[0] / 2e-3
    expected = {
        "inertia": 2 * area * simpson(STEEP.total_acceleration(0, 0, z, t)[0], x=z),
        "drag": 3 * simpson(u * np.abs(u), x=z),
        "rainey": area * (simpson(u * np.gradient(w, z), x=z) - slope * u[-1] ** 2 / 2),
    }
    parts = crestline.loads(STEEP, pile(6, 40), t).parts
    found = {name: values[0, 0] / RHO for name, values in parts.items()}
    assert found == pytest.approx(expected, rel=1e-3)


def test_a_leaning_member_is_loaded_up_to_where_it_leaves_the_wave():
    start, end = np.array([-20.0, 3, -40]), np.array([30.0, -9, 14])
    axis = (end - start) / np.linalg.norm(end - start)

    def drag(s):
        velocity = np.nan_to_num(STEEP.velocity(*(start + s * axis), 0.7))
        across = velocity - (velocity @ axis) * axis
        return RHO / 2 * np.linalg.norm(across) * across[0]

    expected = quad(drag, 0, np.linalg.norm(end - start), epsrel=1e-4)[0]
    found = crestline.loads(STEEP, Structure(start, end, 1.0), 0.7).parts["drag"][0, 0]
    assert found == pytest.approx(expected, rel=3e-4)


@settings(max_examples=5)
@given(st.floats(0.1, 2 * math.pi))
def test_loads_turn_with_the_wave_and_the_structure(angle):
    cos, sin = math.cos(angle), math.sin(angle)
    turn = np.array([[cos, -sin, 0], [sin, cos, 0], [0, 0, 1]])
    placed = JACKET.moved(7, -3)
    turned = Structure(placed.start @ turn.T, placed.end @ turn.T, placed.diameter)
    first, second = (
        crestline.loads(SteadyWave("stokes5", 12, 11, 40, heading, current=1), structure, [0, 2])
        for heading, structure in (
            (0.3, Structure(placed.start, placed.end, placed.diameter)),
            (0.3 + angle, turned),
        )
    )
    assert_same(second.force, turn @ first.force, 1e-9)
    assert_same(second.moment, turn @ first.moment, 1e-9)


def test_members_may_be_reversed_or_split_and_their_loads_sum_to_the_whole():
    joint = 0.3 * JACKET.start + 0.7 * JACKET.end
    whole = crestline.loads(STEEP, Structure(JACKET.start, JACKET.end, 1.0), TIMES[::4])
    halves = Structure([*joint, *JACKET.end], [*JACKET.start, *joint], 1.0)
    assert_same(crestline.loads(STEEP, halves, TIMES[::4]).total(), whole.total(), 2e-4)
    assert_same(whole.member_force.sum(axis=0), whole.force, 1e-12)


@pytest.mark.parametrize(
    "field",
    [
        SecondOrderField(loose_waves(amplitude=0.15)),
        LinearField(loose_waves(amplitude=0.15), "wheeler"),
    ],
)
@pytest.mark.parametrize("is_local", [False, True])
def test_samples_of_a_field_give_its_own_flow(field, is_local):
    frame = Structure((-0.1, -0.08, -1.2), (0.1, 0.08, 0.2), 0.01)
    times = np.repeat(np.linspace(0, 0.1, 4), 50)
    points = np.random.default_rng(0).uniform((-0.1, -0.08, -0.5), (0.1, 0.08, 0.1), (200, 3))
    sampled, exact = SampledFlow(field, frame, times, 1.0), ExactFlow(field)
    assert_same(sampled.elevation(points, times), exact.elevation(points, times), 1e-5)
    motions = (flow.motion(points, times, is_local) for flow in (sampled, exact))
    for found, expected in zip(*motions, strict=True):
        assert_same(found, expected, 1e-3)


@pytest.mark.long
def test_samples_follow_a_sloping_bed():
    field = solved({"depth": 55, "tp": 12, "crest": 6, "bed": [[-150, 55], [150, 25]]}).field
    frame, times = Structure((-12, -5, -41), (12, 5, 10), 1.0), np.repeat([-1.0, 0.0, 1.0], 50)
    points = np.random.default_rng(0).uniform((-12, -5, -38), (12, 5, -5), (150, 3))
    flows = SampledFlow(field, frame, times, 12.0), ExactFlow(field)
    for found, expected in zip(*(flow.motion(points, times) for flow in flows), strict=True):
        assert_same(found, expected, 0.005)


def test_the_typical_period_is_found_from_a_single_instant():
    waves = line_of_waves()
    found = typical_period(LinearField(waves), np.zeros(2), np.zeros(1))
    assert found == pytest.approx(2 * math.pi / np.sqrt(np.mean(waves.omega**2)), rel=0.1)
