import math
from types import SimpleNamespace

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from crestline.cases.kinds import Sea
from crestline.cases.sea.simulated import realisation_of
from crestline.nonlinear.breaking import Breaker, Breaking
from crestline.nonlinear.potential.hos import HosModel
from crestline.nonlinear.readings import Onset
from crestline.nonlinear.start.second_order import grown_state, second_order_state
from crestline.nonlinear.state import surface_state
from crestline.parallel.grid import Grid, Slab
from crestline.parallel.team import Team
from crestline.parallel.transform import Transform


def sea_of(**keys):
    return Sea.model_validate({"name": "a", "hs": 12, "tp": 14, "model": "hos"} | keys)


def set_up(**keys):
    return sea_of(**keys).layout()


@pytest.mark.parametrize(("depth", "spread", "periods"), [(math.inf, 10, 12), (50, 1, 48)])
def test_grown_bound_waves_are_those_of_sharma_and_dean(depth, spread, periods):
    setup = set_up(depth=depth, spread=spread, box=3)
    waves, slab = setup.sea.components(0), Slab(setup.grid, Team())
    paired, free = second_order_state(waves, 0, slab) * (slab.k > 0), grown_state(waves, 0, slab)
    error = grown_state(waves, 14 * periods, slab) - paired
    assert all(
        np.linalg.norm(error, axis=(1, 2)) < 2e-3 * np.linalg.norm(paired - free, axis=(1, 2))
    )


@settings(max_examples=15, deadline=None, derandomize=True)
@given(spread=st.floats(2, 300), depth=st.sampled_from([30, 100, math.inf]))
def test_the_lattice_holds_the_spectrum_and_its_spreading(spread, depth):
    setup = set_up(spread=spread, depth=depth, box=8, hs=4)
    waves = setup.sea.components(0)
    variance = np.abs(waves.amplitude) ** 2 / 2
    assert 4 * math.sqrt(variance.sum()) == pytest.approx(4)
    mean_period = 2 * math.pi / np.average(waves.omega, weights=variance)
    assert mean_period == pytest.approx(setup.spectrum.mean_period, rel=0.01)
    mean_cosine = np.average(waves.kx / waves.k, weights=variance)
    assert mean_cosine == pytest.approx(spread / (spread + 1), abs=0.004)


def test_gauges_in_a_very_gentle_sea_read_linear_theory():
    case = sea_of(hs=0.01, spread=4, box=[3, 4], duration=70)
    setup = case.layout()
    sea = setup.sea
    simulation, gauges, *_ = realisation_of(case, setup, 0, Team())
    simulation.begin()
    while simulation.running:
        simulation.try_step()
    waves, (y, x) = sea.components(0), np.divmod(np.arange(12), 3)
    places = np.outer(x / 3, waves.kx * setup.grid.box[0]) + np.outer(
        y / 4, waves.ky * setup.grid.box[1]
    )
    turns = np.exp(-1j * np.outer(setup.dt * np.arange(setup.samples), waves.omega))
    linear = (turns * waves.amplitude @ np.exp(1j * places).T).real
    assert np.std(gauges.elevation.T - linear) < 0.01 * linear.std()


def test_a_breaker_s_viscosity_lowers_its_crest_and_leaves_the_rest_alone():
    slab = Slab(Grid((40.0, 1.0), (512, 1)), Team())
    model, x = HosModel(Transform(slab), math.inf, 3), np.linspace(-20, 20, 512, endpoint=False)
    hump = 0.5 * np.exp(-((x[None] - 10) ** 2)) + 0.3 * np.exp(-((x[None] + 10) ** 2))
    model.lay_surface(surface_state(hump, 0 * hump, slab))
    breaking = Breaking(Onset.of(None, math.inf), 10.0)
    state = SimpleNamespace(model=model, time=0.5)
    assert breaking.spectral_rates(state) is None
    breaking.breakers = [Breaker(5, 0, 0, 0, 0, 0, 1, length=10, width=1, viscosity=0.03)]
    rate = np.fft.fftshift(np.fft.irfft(breaking.spectral_rates(state)[0, 0], 512, norm="forward"))
    curvature = (4 * (x - 10) ** 2 - 2) * 0.5 * np.exp(-((x - 10) ** 2))
    assert rate == pytest.approx(2 * 0.03 * curvature, abs=1e-6)
