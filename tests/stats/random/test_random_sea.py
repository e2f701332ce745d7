import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

from crestline.stats.distributions import models as model
from crestline.stats.distributions.cumulants import BoundWaves
from crestline.stats.random.random_sea import RandomSea, RecordGrid, record_grid
from crestline.stats.random.tally import Tally
from crestline.stats.records.crossings import find_waves
from crestline.waves.dispersion import wavenumber
from crestline.waves.second_order import interaction
from crestline.waves.spectra import Spectrum, jonswap, tayfun_fedele

STORM = jonswap(12, 14, band=(0.2, 5))
WATERS = [(math.inf, math.inf), (40, math.inf), (math.inf, 4), (40, 10)]


def tally_of(sea, batches):
    tally = Tally()
    for batch in range(batches):
        for row, record in enumerate(sea.batch(batch)):
            tally.add(batch * sea.batch_size + row, record, sea.grid.dt, periodic=True)
    return tally


@pytest.mark.parametrize(("depth", "spread"), WATERS)
def test_fast_records_equal_the_plain_pair_sum(depth, spread):
    sea = RandomSea(record_grid(STORM, duration=600), depth, spread)
    free, samples = sea.components(21), np.arange(0, sea.grid.samples, 7)
    phasors = free.amplitude * np.exp(-1j * np.outer(samples * sea.grid.dt, free.omega))
    bound = 0
    for sign, partners in ((1, phasors), (-1, phasors.conj())):
        pairs = interaction(free.kx[:, None], free.ky[:, None], free.kx, free.ky, depth, sign)
        bound += np.sum(phasors @ pairs.elevation * partners, axis=1).real
    error = sea.record(21)[samples] - phasors.sum(axis=1).real - bound
    assert np.abs(error).max() < 1e-5 * bound.std()


@pytest.mark.parametrize(("depth", "spread"), WATERS)
def test_one_component_is_stokes_second_order_wave(depth, spread):
    grid = RecordGrid(256, 0.25, np.array([5]), np.array([2.0]))
    sea = RandomSea(grid, depth, spread, amplitudes="fixed")
    k = float(wavenumber(grid.omega[0], depth))
    tanh = math.tanh(k * depth)
    phase = grid.omega[0] * 0.25 * np.arange(256) - np.angle(sea.components(0).amplitude[0])
    stokes = 2 * np.cos(phase) + k * (3 - tanh**2) / tanh**3 * np.cos(2 * phase)
    assert sea.record(0) == pytest.approx(stokes, abs=1e-6)


def test_a_million_linear_waves_follow_tayfun_and_boccotti():
    spectrum = tayfun_fedele(12, 14)
    tally = tally_of(RandomSea(record_grid(spectrum), second_order=False), batches=123)
    assert tally.waves > 1e6
    h = np.array([4, 5, 6, 7])
    found = (
        np.array([tally.count_above("height", x * tally.cumulants.sigma) for x in h]) / tally.waves
    )
    # Another simulation of a million waves, within three standard errors of the difference.
    other = np.array([0.1112, 0.02875, 0.00544, 0.00081])
    assert np.all(np.abs(found - other) < 3 * np.sqrt(2 * other / 1e6))
    r, a, b, _ = spectrum.correlation
    for distribution in (model.tayfun_heights(r), model.boccotti_heights(a, b)):
        assert distribution.quantile(found[2:]) == pytest.approx(h[2:], rel=0.01)
    assert np.all(model.naess_heights(a).exceedance(h) < found)


@pytest.mark.parametrize(("depth", "spread"), [WATERS[0], WATERS[3]])
def test_skewness_is_that_of_theory(depth, spread):
    sea = RandomSea(record_grid(STORM, duration=1500), depth, spread)
    found = tally_of(sea, batches=90).cumulants.skewness
    assert found == pytest.approx(sea.expected_skewness(), rel=0.04)


@pytest.mark.parametrize("spread", [2, 10, math.inf])
def test_one_direction_a_frequency_gives_the_skewness_of_the_continuous_sea(spread):
    gentle = STORM.scaled_to(0.5)
    sea = RandomSea(record_grid(gentle, duration=2500), 80, spread)
    assert sea.expected_skewness() == pytest.approx(
        BoundWaves(gentle, 80, spread).skewness, rel=0.02
    )


def test_energy_is_spread_as_the_cosine_to_twice_s():
    grid = record_grid(STORM)
    free = RandomSea(grid, spread=4).components(0)
    assert np.average(free.kx / free.k, weights=grid.variance) == pytest.approx(4 / 5, abs=0.005)


def test_records_repeat_neither_themselves_nor_each_other():
    records = RandomSea(record_grid(STORM)).batch(0)
    modes = np.fft.rfft(records / np.linalg.norm(records, axis=1, keepdims=True))
    correlation = np.fft.irfft(modes * modes[0].conj())
    assert np.abs(correlation[1:]).max() < 0.35 and np.abs(correlation[0, 200:-200]).max() < 0.35


def test_the_default_step_does_not_clip_crests():
    grid = record_grid(STORM)
    fine = record_grid(STORM, grid.duration, grid.dt / 8)
    found = find_waves(RandomSea(grid).record(0), grid.dt, interpolate=True, periodic=True)
    exact = find_waves(RandomSea(fine).record(0), fine.dt, periodic=True)
    assert np.sort(found.crest)[-50:] == pytest.approx(np.sort(exact.crest)[-50:], rel=0.003)


@given(st.floats(0, 2), st.floats(1e-4, 3), st.floats(0, 1), st.floats(11, 60))
def test_a_grid_holds_all_the_variance_and_every_sum_frequency(low, width, tilt, waves):
    spectrum = Spectrum(np.array([low, low + width]), np.array([tilt, 1 - tilt]))
    grid = record_grid(spectrum, waves * spectrum.zero_crossing_period)
    assert grid.variance.sum() == pytest.approx(spectrum.moment(0))
    assert 2 * grid.harmonics[-1] < grid.samples / 2


SEA = RandomSea(record_grid(STORM))
RECORDS = SEA.batch(0)


def test_a_tally_agrees_with_the_waves_counted_one_by_one():
    tally = tally_of(SEA, batches=1)
    waves = [find_waves(record, SEA.grid.dt, interpolate=True, periodic=True) for record in RECORDS]
    heights = np.sort(np.concatenate([each.height for each in waves]))[::-1]
    observed = tally.observed("height")
    assert observed.level * RECORDS.std() == pytest.approx(heights[observed.rank - 1], rel=7e-4)
    assert tally.largest()[:1000, 0].tolist() == heights[:1000].tolist()
    assert tally.significant_height == pytest.approx(heights[: len(heights) // 3].mean(), rel=2e-4)
    assert tally.count_above("height", 15) == np.sum(heights > 15)
    assert tally.cumulants.skewness == pytest.approx(stats.skew(RECORDS.ravel()))


@given(st.permutations(range(10)), st.integers(0, 10))
def test_a_tally_does_not_depend_on_how_records_were_shared_out(order, cut):
    whole, first, second = Tally(), Tally(), Tally()
    for place, number in enumerate(order):
        whole.add(place, RECORDS[place], SEA.grid.dt)
        (first if place < cut else second).add(number, RECORDS[number], SEA.grid.dt)
    second.merge(Tally.from_arrays(first.to_arrays()))
    for name, values in whole.to_arrays().items():
        assert np.array_equal(second.to_arrays()[name], values)
