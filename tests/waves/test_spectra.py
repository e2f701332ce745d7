import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from crestline.errors import InputError
from crestline.stats.random.random_sea import RandomSea, record_grid
from crestline.waves import spectra
from crestline.waves.spectra import Spectrum


def test_tayfun_and_fedeles_spectrum_has_the_known_parameters():
    spectrum = spectra.tayfun_fedele(hs=12, tp=14)
    found = (spectrum.bandwidth, *spectrum.correlation[:3])
    assert found == pytest.approx((0.4137, 0.6761, -0.6427, 0.3300), abs=1e-4)


def test_pierson_moskowitz_has_its_closed_form_moments():
    wind, spectrum = 20.0, spectra.pierson_moskowitz(20.0, band=(0.2, 100))
    beta = 0.74 * (9.81 / wind) ** 4
    for order in (0, 1, 2):
        exact = 0.0081 * 9.81**2 / 4 * beta ** (order / 4 - 1) * math.gamma(1 - order / 4)
        assert spectrum.moment(order) == pytest.approx(exact, rel=1e-3)


@given(st.floats(0.01, 20), st.floats(0.5, 25), st.floats(1, 7))
def test_jonswap_has_the_height_and_period_asked_for(hs, tp, gamma):
    spectrum = spectra.jonswap(hs, tp, gamma, band=(0.5, 3))
    assert (spectrum.hm0, spectrum.peak_period) == pytest.approx((hs, tp))
    assert spectra.goda(hs, tp, gamma).hm0 == pytest.approx(hs, rel=0.005)


def test_hasselmanns_sea_follows_the_fetch_laws():
    spectrum = spectra.hasselmann(wind=20, fetch=400 * 1e4 / 9.81)
    peak = 2 * math.pi * 3.5 * 9.81 / 20 * 1e4**-0.33
    assert spectrum.peak_omega == pytest.approx(peak)
    tail = 0.076 * 1e4**-0.22 * 9.81**2 * (8 * peak) ** -5
    assert spectrum(8 * peak) == pytest.approx(tail, rel=1e-3)


def test_a_flat_band_has_a_sinc_for_its_envelope():
    spectrum, lag = Spectrum(np.array([0.8, 1.2]), np.ones(2)), np.linspace(0, 30, 50)
    sinc = np.sinc(0.2 * lag / math.pi)
    assert spectrum.autocorrelation(lag) == pytest.approx(sinc * np.cos(lag), abs=1e-6)
    assert spectrum.envelope(lag) == pytest.approx(np.abs(sinc), abs=1e-6)


def test_a_ripple_on_swell_does_not_pass_for_the_first_minimum():
    omega = np.linspace(0.1, 5, 500)
    density = np.exp(-(((omega - 0.4) / 0.05) ** 2)) + 0.1 * np.exp(-(((omega - 4) / 0.05) ** 2))
    assert Spectrum(omega, density).correlation.a < 0


@pytest.mark.parametrize("with_gaps", [False, True])
def test_a_record_gives_back_the_parameters_of_its_spectrum(with_gaps):
    spectrum = spectra.jonswap(4, 10, band=(0.2, 5))
    grid = record_grid(spectrum, duration=40_000)
    record = RandomSea(grid, second_order=False, amplitudes="fixed").record(0) + 7
    bad = with_gaps & (np.arange(len(record)) % 20_000 < 3000)
    found = spectra.record_spectrum(np.where(bad, -999, record), grid.dt, bad)
    assert found.hm0 == pytest.approx(4, rel=0.01)
    assert found.correlation[:3] == pytest.approx(spectrum.correlation[:3], abs=0.02)


def test_a_flat_record_has_no_spectrum():
    with pytest.raises(InputError, match="flat"):
        spectra.record_spectrum(np.ones(100), 0.5)
