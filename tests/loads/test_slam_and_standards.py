import math

import numpy as np
import pytest
from scipy.integrate import quad, trapezoid

import crestline
from crestline import CrestlineWarning, LinearField, SteadyWave, Structure
from crestline.loads.slam import find_breaker, slam_coefficient
from crestline.waves.components import Components
from wave_fields import line_of_waves

WAVE = SteadyWave("stokes5", 12, 11, 40)
TIMES = np.linspace(-4, 6, 81)
PILE = Structure((30, 0, -40), (30, 0, 20), 6.0)


def slammed(structure, times=TIMES):
    with pytest.warns(CrestlineWarning, match="The crest that breaks"):
        return crestline.loads(WAVE, structure, times, breaking=[(3.0, 0.0, 0.0)])


def test_a_breaker_strikes_a_pile_with_wagners_force_as_its_front_arrives():
    loads = slammed(PILE)
    blow, height = loads.parts["slam"], 0.46 * WAVE.crest
    first = blow[0].argmax()
    assert blow[0, first] == pytest.approx(
        2 * math.pi * 1025 * 3 * WAVE.speed**2 * height, rel=0.02
    )
    assert blow[4, first] / blow[0, first] == pytest.approx(40 + WAVE.crest - height / 2, rel=1e-3)
    assert loads.times[first] == pytest.approx(27 / WAVE.speed, abs=0.02)
    assert np.ptp(loads.times[blow[0] > 0]) <= 13 / 32 * 3 / WAVE.speed * 1.01
    unbroken = crestline.loads(WAVE, PILE, TIMES).largest()
    assert loads.summary["without_slam"] == pytest.approx(unbroken)


def test_a_ripple_on_a_breaker_does_not_change_its_speed():
    k = np.array([0.04, 1.2])
    for phase in np.linspace(0, 2 * np.pi, 9):
        waves = Components(k, 0 * k, np.array([6, 0.3 * np.exp(1j * phase)]), 40)
        breaker = find_breaker(LinearField(waves, "wheeler"), (5, 0, 0), 10.4)
        assert breaker.velocity == pytest.approx([waves.omega[0] / k[0], 0], rel=0.03)


def wagners_force(entry):
    """Over rho R V^2: Bernoulli's pressure on a plate of half width c, wherever it is positive."""
    late = entry - 1 / 32
    c = 2 * math.sqrt(entry) if entry <= 1 / 8 else (8 * late / 3) ** 0.25
    growth = c / (2 * entry) if entry <= 1 / 8 else c / (4 * late)
    # The term of the plate's growth sums to pi c c'. That of the speed is cut off at the jet.
    jet = c * math.sqrt(1 - 1 / (2 * growth) ** 2)
    return math.pi * c * growth - quad(lambda x: c**2 / (c**2 - x**2), 0, jet)[0]


def test_a_blow_follows_wagners_pressure_and_the_history_holds_its_impulse():
    entry = np.linspace(0.001, 13 / 32, 40)
    assert slam_coefficient(entry) == pytest.approx([*map(wagners_force, entry)], rel=1e-6)
    impulse = quad(wagners_force, 0, 13 / 32, points=[1 / 8], epsrel=1e-4)[0]
    loads = slammed(PILE)
    assert trapezoid(loads.parts["slam"][0], loads.times) == pytest.approx(
        impulse * 1025 * 3**2 * WAVE.speed * 0.46 * WAVE.crest, rel=0.02
    )


@pytest.mark.parametrize(("aside", "current"), [(60, 0), (-900, 0), (0, 1.5), (300, -1.5)])
def test_a_long_crest_slams_alike_all_along_it(aside, current):
    wave = SteadyWave("stokes5", 12, 11, 40, current=(0, current))
    with pytest.warns(CrestlineWarning, match="slams"):
        loads = crestline.loads(wave, PILE.moved(0, aside), TIMES, breaking=[(3, 70 * current, 0)])
    assert loads.parts["slam"] == pytest.approx(slammed(PILE).parts["slam"], rel=1e-6, abs=1)


def test_a_short_crest_spares_a_pile_beside_it():
    waves = Components(np.full(2, 0.04), np.array([0.02, -0.02]), np.full(2, 3.0), 40)
    field, breaking = LinearField(waves, "wheeler"), [(0, 0, 0)]
    for aside in (50, 2 * math.pi / 0.02):  # on the crest's flank, and on the next crest
        assert (
            "slam"
            not in crestline.loads(field, PILE.moved(0, aside), TIMES, breaking=breaking).parts
        )


def test_every_breaker_slams_and_a_crest_with_several_onsets_does_so_once():
    onsets = [(3, 0, 0), (3, 25, 0), (WAVE.speed, 0, 1), (0, 0, 11), (0, 0, 550)]
    with pytest.warns(CrestlineWarning, match="as do others"):
        loads = crestline.loads(WAVE, PILE, np.linspace(-4, 16, 81), breaking=onsets)
    blows, alone = loads.parts["slam"][0], slammed(PILE).parts["slam"][0].max()
    assert [blows[loads.times < 8].max(), blows[loads.times > 8].max()] == pytest.approx(
        [alone, alone], rel=0.01
    )
    assert len(loads.warnings) == 1


@pytest.mark.parametrize("place", [(-30, 0), (150, 0)])
def test_a_pile_out_of_the_breakers_path_is_spared(place):
    pile = PILE.moved(place[0] - 30, place[1])
    assert "slam" not in crestline.loads(WAVE, pile, TIMES, breaking=[(0, 0, 0)]).parts


def test_a_blow_that_comes_after_the_last_time_is_announced():
    assert "after these loads end" in slammed(PILE, TIMES[TIMES < 1]).warnings[0]


def test_a_run_that_ends_before_its_breaker_nears_the_structure_is_announced():
    stopped = SteadyWave("stokes5", 12, 11, 40)
    stopped.window = (-4, 6)
    with pytest.warns(CrestlineWarning, match="has not reached the structure"):
        crestline.loads(stopped, PILE.moved(300, 0), TIMES, breaking=[(0, 0, 0)])


@pytest.mark.long
def test_a_steady_wave_is_its_own_stream_function_wherever_the_pile_stands():
    wave = SteadyWave("stokes5", 8, 11, 40, heading=0.6, current=1.0)
    summary = crestline.loads(wave, PILE, TIMES, compare=True).summary
    stream = summary["standards"]["stream_function"]
    assert stream.pop("period_s") == pytest.approx(11, rel=0.01)
    for key in ("base_shear_n", "overturning_moment_nm"):
        assert stream[key] == pytest.approx(summary["morison"][key], rel=0.01)


def test_a_stretched_linear_group_is_its_own_wheeler_wave():
    field = LinearField(line_of_waves(heading=2.0, amplitude=0.03), "wheeler")
    pile = Structure((0.1, 0, -1.2), (0.1, 0, 0.3), 0.02)
    loads = crestline.loads(field, pile, np.linspace(-0.6, 0.6, 97), compare=True)
    wheeler = loads.standards["wheeler"]
    assert wheeler.force[:2, wheeler.peak] == pytest.approx(loads.force[:2, loads.peak], rel=0.02)


@pytest.mark.long
def test_a_crest_that_no_steady_wave_reaches_is_said_to_have_none():
    field = LinearField(line_of_waves(amplitude=0.2), "wheeler")
    with pytest.warns(CrestlineWarning, match="stream-function wave is left out"):
        loads = crestline.loads(field, Structure((0, 0, -1.2), (0, 0, 1), 0.02), 0, compare=True)
    assert list(loads.standards) == ["wheeler"]


def regular_loads(row, depth, **options):
    wave = SteadyWave("stream", row["height_m"], row["period_s"], depth)
    times = row["period_s"] * np.linspace(-0.5, 0.5, 401)
    return wave, crestline.loads(wave, PILE, times, **options).summary


@pytest.mark.long
def test_the_standards_check_names_the_worst_period_of_their_range():
    check = crestline.loads(WAVE, PILE, TIMES, return_height=14).summary["return_wave"]
    periods = [row["period_s"] for row in check["waves"]]
    assert [periods[0], periods[-1]] == pytest.approx([math.sqrt(6.5 * 14), math.sqrt(11 * 14)])
    # So wide a pile is ruled by inertia, whose moment is largest in the shortest wave.
    assert check["overturning_moment"] == check["waves"][0]
    alone = regular_loads(check["waves"][0], 40, acceleration="local")[1]
    assert check["waves"][0]["overturning_moment_nm"] == pytest.approx(
        alone["overturning_moment_nm"], rel=3e-3
    )


@pytest.mark.long
@pytest.mark.filterwarnings("ignore::crestline.CrestlineWarning")
@pytest.mark.parametrize("asked", [10, 25])
def test_a_missed_crest_gets_its_steady_wave_or_the_highest(asked):
    loads = crestline.loads(WAVE, PILE, TIMES, target_crest=asked)
    row = loads.summary["target_wave"]
    wave, alone = regular_loads(row, 40)
    assert "not the design's" in loads.warnings[0]
    assert row["is_highest"] == (asked == 25)
    if row["is_highest"]:
        assert wave.height == pytest.approx(wave.summary()["breaking_height_m"], rel=0.04)
    else:
        assert wave.crest == pytest.approx(asked, rel=1e-3)
    assert row["base_shear_n"] == pytest.approx(alone["base_shear_n"], rel=5e-3)
