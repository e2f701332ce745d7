"""A script gives spectra and structures as objects, and loads take every kind of field."""

import pydoc

import numpy as np
import pytest

import crestline
from crestline.cases.case import RunContext
from crestline.cases.kinds import Sea

SPECTRUM = crestline.jonswap(6, 11, 3.3, (0.2, 5.0))
PILE = crestline.Structure((0, 0, -35), (0, 0, 35), 6)


def sea(**keys):
    small = {"name": "a", "depth": 35, "model": "linear", "waves": 10, "duration": 120}
    return Sea.model_validate(small | keys)


def test_objects_give_the_waves_and_loads_of_their_files(tmp_path):
    pile = tmp_path / "pile.csv"
    pile.write_text("x1,y1,z1,x2,y2,z2,diameter\n0,0,-35,0,0,35,6")
    cases = sea(hs=6, tp=11, structure=pile), sea(file=SPECTRUM, structure=PILE)
    expected, found = (case.runner()(RunContext()).summary for case in cases)
    for key in ("hmax_m", "base_shear_n"):
        assert found[key] == pytest.approx(expected[key], rel=1e-6)


def test_a_directional_table_keeps_its_variance_and_its_direction():
    theta = np.linspace(0, 2 * np.pi, 36, endpoint=False)
    density = np.outer(SPECTRUM.density, np.cos((theta - 1) / 2) ** 2 / np.pi)
    seaway = sea(file=(SPECTRUM.omega, theta, density)).seaway
    assert (seaway.spectrum.hm0, seaway.direction) == pytest.approx((6, 1), rel=1e-3)


def test_a_fingerprint_follows_the_content_of_objects():
    same = sea(file=SPECTRUM, structure=PILE).fingerprint()
    assert (
        sea(file=np.array([SPECTRUM.omega, SPECTRUM.density]), structure=[PILE]).fingerprint()
        == same
    )
    assert sea(file=SPECTRUM, structure=PILE.moved(1, 0)).fingerprint() != same


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"file": 3}, "a crestline.Spectrum"),
        ({"file": ([1, 2, 3], [1, 2])}, "shape"),
        ({"file": ([3, 2, 1], [1, 2, 1])}, "rising"),
        ({"file": ([1, 2, 3], [1, np.nan, 1])}, "finite"),
        ({"file": SPECTRUM, "column": 2}, "column is for a file"),
        ({"spectrum": SPECTRUM}, "as file"),
        ({"file": SPECTRUM, "structure": 6.0}, "a crestline.Structure"),
    ],
)
def test_bad_objects_are_refused_with_the_way_out(keys, message):
    with pytest.raises(ValueError, match=message):
        sea(**keys)


@pytest.mark.long
def test_a_simulation_s_field_loads_a_pile_as_linear_theory_does():
    wave = crestline.SteadyWave("airy", 0.02, 11, 35)
    simulation = crestline.Simulation(crestline.Box(wave.length, 16, 35), start=wave)
    simulation.advance(11)
    found, expected = (crestline.loads(each, PILE).summary for each in (simulation.field(), wave))
    assert found["base_shear_n"] == pytest.approx(expected["base_shear_n"], rel=5e-3)


def test_help_on_the_package_of_loads_shows_the_function():
    shown = pydoc.render_doc(crestline.loads, renderer=pydoc.plaintext)
    assert "loads(field, structure, times=None, out=None, *, rainey=None" in shown
    assert "Morison's equation is taken" in shown
