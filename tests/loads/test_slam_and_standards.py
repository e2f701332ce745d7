import math

import numpy as np
import pytest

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


def test_a_blow_gives_about_the_momentum_of_the_added_mass():
    entry = np.linspace(0, 13 / 32, 2001)
    assert np.mean(slam_coefficient(entry)) * 13 / 32 == pytest.approx(math.pi / 2, rel=0.35)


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
