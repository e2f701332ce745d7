"""A dict job takes arrays and objects wherever a job file names a file."""

import numpy as np
import pytest

import crestline
from crestline.cases.group.setup import set_up as set_up_group
from crestline.cases.tank.setup import set_up as set_up_tank
from crestline.waves.bed import Bed
from crestline.waves.dispersion import wavenumber

TIMES = np.arange(400) * 0.05
PACKET = 0.01 * np.exp(-(((TIMES - 10) / 2) ** 2)) * np.cos(2 * np.pi * (TIMES - 10))
GROUP = {"name": "a", "model": "linear", "depth": 1.0}
TANK = {"name": "a", "model": "linear", "length": 6.0, "width": 1.0, "depth": 1.0}
FOCUS = GROUP | {"model": "fourier", "tp": 1.0, "crest": 0.01}


def case(kind, keys):
    return crestline.read_job({kind: [keys]})["a"]


def test_components_give_their_own_wave_and_the_result_reopens(tmp_path):
    k = wavenumber(np.array([2 * np.pi]), 1.0)
    waves = crestline.Components(k, 0 * k, np.array([0.01j]), 1.0)
    crestline.run({"group": [GROUP | {"components": waves}]}, tmp_path, report=False)
    elevation = crestline.open(tmp_path / "a.h5").elevation(0.0, 0.0, 0.25)
    assert elevation == pytest.approx(0.01)


@pytest.mark.parametrize(
    "keys",
    [
        {"record": (TIMES, PACKET)},
        {"record": np.column_stack([TIMES, PACKET])},
        {"record": PACKET, "dt": 0.05},
    ],
)
def test_a_record_in_memory_gives_the_waves_of_its_file(tmp_path, keys):
    path = tmp_path / "record.csv"
    np.savetxt(path, np.c_[TIMES, PACKET], delimiter=",", header="time,elevation", comments="")
    given, read = (set_up_group(case("group", GROUP | each)) for each in (keys, {"record": path}))
    np.testing.assert_allclose(given.waves.amplitude, read.waves.amplitude, atol=1e-12)


def test_a_fingerprint_follows_the_content():
    values = PACKET.copy()
    first = case("group", GROUP | {"record": (TIMES, values)})
    values[200] *= 1.001
    assert case("group", GROUP | {"record": (TIMES, values)}).fingerprint() != first.fingerprint()
    same = case("group", GROUP | {"record": [TIMES.tolist(), PACKET.tolist()]})
    assert same.fingerprint() == first.fingerprint()


def test_every_form_of_a_bed_gives_its_depths():
    pairs = np.array([[0.0, 1.0], [4.0, 0.6]])
    x, depths = pairs.T
    for bed in (pairs, (x, depths), (x, np.arange(2), np.tile(depths, (2, 1))), Bed.along_x(pairs)):
        setup = set_up_group(case("group", FOCUS | {"bed": bed}))
        assert setup.bed.bed.depth_at(1.0, 0.0) == pytest.approx(0.9)


def test_a_tank_follows_a_motion_in_memory_and_scores_gauges_in_memory(tmp_path):
    keys = TANK | {"motion": (TIMES, PACKET), "gauges": [1.0], "duration": 14.0}
    np.testing.assert_allclose(
        set_up_tank(case("tank", keys)).motion.displacement[:, 0], PACKET, atol=1e-12
    )
    # Biesel's piston in deep water makes waves of twice its stroke, a quarter period ahead.
    omega = 2 * np.pi * np.fft.rfftfreq(len(TIMES), 0.05)
    wave = np.fft.irfft(2j * np.fft.rfft(PACKET) * np.exp(-1j * omega**2 / 9.81))
    keys |= {"measured": (TIMES, wave), "measured_shift": 0.0}
    (row,) = crestline.run({"tank": [keys]}, tmp_path, report=False)["cases"]
    assert row["correlation"] > 0.99
    assert case("tank", TANK | {"match": {"record": (TIMES, PACKET), "at": 2.0}})


@pytest.mark.parametrize(
    ("kind", "keys", "words"),
    [
        ("group", GROUP | {"record": PACKET}, "has no times"),
        ("group", GROUP | {"record": (TIMES, PACKET[1:])}, "for each time"),
        ("group", GROUP | {"record": (TIMES[::-1], PACKET)}, "times that rise"),
        ("group", GROUP | {"record": (TIMES, PACKET), "unit": "mm"}, "in a file"),
        ("group", GROUP | {"record": np.ones((9, 0))}, "a pair"),
        ("group", GROUP | {"components": PACKET}, "crestline.Components"),
        ("group", GROUP | {"surface": {"x": TIMES}, "end": 1.0}, "elevation and potential"),
        ("group", FOCUS | {"bed": (TIMES, PACKET * np.nan)}, "finite"),
        ("tank", TANK | {"motion": (TIMES, np.c_[PACKET, PACKET])}, "has 1 paddles"),
    ],
)
def test_bad_arrays_are_refused(kind, keys, words):
    with pytest.raises(crestline.InputError, match=words):
        case(kind, keys)
