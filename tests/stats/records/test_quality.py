import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from crestline.stats.records.measured import analyse_record
from crestline.waves.spectra import jonswap

SIGMA = 1.5


def sea(dt=0.4, seed=0, crest=0.0, duration=1800):
    """A second-order sea, rounded to centimetres, with a linear `crest` [sigma] in its middle."""
    samples = int(duration / dt)
    omega = 2 * np.pi * np.fft.rfftfreq(samples, dt)
    variance = jonswap(4 * SIGMA, 10.0, band=(0.2, 5))(omega) * omega[1]
    modes = np.sqrt(variance) * (np.random.default_rng(seed).normal(size=(len(omega), 2)) @ [1, 1j])
    if crest:
        middle = np.exp(1j * omega * dt * (samples // 2))
        modes += (crest * SIGMA - (modes * middle).real.sum()) * variance / variance.sum() / middle
    linear, sloped = (samples * np.fft.ifft(m, samples) for m in (modes, modes * omega**2 / 9.81))
    return (linear + linear * sloped / 2).real.round(2)


def analysed(elevation, dt=0.4, times=None, **options):
    times = dt * np.arange(len(elevation)) if times is None else times
    return analyse_record(times, elevation, dt, {}, **options)


def faults(analysis):
    return {fault["reason"]: fault["samples"] for fault in analysis.left_out}


@given(seed=st.integers(0, 1000), dt=st.sampled_from([0.1, 0.4, 0.78125, 1.0]))
def test_a_sound_steady_sea_loses_nothing_and_raises_no_doubt(seed, dt):
    elevation = sea(dt, seed)
    analysis = analysed(elevation, dt)
    assert (faults(analysis), analysis.warnings(), analysis.notes) == ({}, [], [])
    assert analysis.hm0 == pytest.approx(4 * elevation.std())


@given(seed=st.integers(0, 1000), dt=st.sampled_from([0.2, 0.4, 0.78125]))
def test_a_real_rogue_crest_is_kept_while_a_spike_of_its_height_is_not(seed, dt):
    elevation = sea(dt, seed, crest=5.2)
    crest = elevation.max()
    elevation[300] += crest
    analysis = analysed(elevation, dt)
    assert faults(analysis) == {"spike": 1}
    assert analysis.waves.crest.max() == pytest.approx(crest, abs=0.1)
    assert any(abs(wave["time_s"] - 900) < 1 for wave in analysis.rogue_waves())


@pytest.mark.parametrize(
    ("reason", "where", "change"),
    [
        ("spike", slice(1000, 1004), lambda x: x - 6 * SIGMA),
        ("spike", slice(0, 1), lambda x: x + 7 * SIGMA),
        ("flat", slice(1000, 1100), lambda x: 0.5),
        ("missing", slice(1000, 1500), lambda x: np.nan),
        ("excursion", slice(1000, 1060), lambda x: x + 14 * SIGMA * np.hanning(60)),
    ],
)
def test_a_fault_is_named_and_the_waves_that_it_touches_are_left_out(reason, where, change):
    elevation = sea()
    sound = analysed(elevation)
    elevation[where] = change(elevation[where])
    analysis = analysed(elevation)
    assert list(faults(analysis)) == [reason]
    assert analysis.hm0 == pytest.approx(sound.hm0, rel=0.03)
    assert analysis.waves.height.max() <= sound.waves.height.max() + 1e-9
    middle = 0.4 * (where.start + where.stop - 1) / 2
    assert not any(0 < middle - wave.start < wave.period for wave in analysis.waves)


def test_despiking_can_be_turned_off():
    elevation = sea()
    elevation[1000] = 20
    assert analysed(elevation, despike=False).waves.crest.max() == pytest.approx(20, abs=0.05)


def test_clipped_crests_are_found():
    elevation = np.minimum(sea(), 3.0)
    assert faults(analysed(elevation)) == {"clipped": np.sum(elevation == 3.0)}


def test_a_focused_group_in_still_water_is_no_excursion():
    t = 0.02 * np.arange(-3000, 3000)
    ripples = 2e-4 * np.sin(5 * t)
    group = (0.05 * np.exp(-(t**2)) * np.cos(6 * t) + ripples).round(4)
    assert analysed(group, 0.02).waves.crest.max() == pytest.approx(0.05, abs=5e-4)


def test_no_wave_is_joined_across_a_gap_and_times_run_on_after_it():
    elevation = sea(crest=5.2)
    kept = np.r_[:500, 800 : len(elevation)]
    analysis = analysed(elevation[kept], times=0.4 * kept)
    assert faults(analysis) == {"gap": 300}
    assert analysis.figures()["hmax_time_s"] == pytest.approx(900, abs=1)


def test_repeated_and_shuffled_rows_give_the_record_itself():
    elevation = sea()
    rows = np.r_[2000:4500, 0:2100]
    assert analysed(elevation[rows], times=0.4 * rows).figures() == analysed(elevation).figures()


def test_a_wandering_time_step_is_interpolated():
    times = np.cumsum(0.1 + 0.05 * np.sin(np.arange(5000) / 300))
    analysis = analysed(np.sin(times), 0.1, times)
    assert analysis.waves.period == pytest.approx(2 * np.pi, rel=1e-3)


def test_a_tide_is_removed():
    elevation = sea(duration=7200)
    tide = 5 + 3 * np.sin(2 * np.pi * 0.4 * np.arange(len(elevation)) / 44_700)
    analysis = analysed(elevation + tide)
    assert analysis.hm0 == pytest.approx(4 * elevation.std(), rel=0.003)
    assert "tide" in analysis.notes[0]


def test_an_upside_down_record_is_doubted():
    assert "--flip" in analysed(-sea(duration=7200)).warnings()[0]


def test_a_sudden_storm_is_kept_but_doubted():
    elevation = sea(duration=7200)
    analysis = analysed(elevation * np.interp(np.arange(18000), [11000, 11100], [0.1, 1]))
    assert "excursion" not in faults(analysis)
    assert "sea state changes" in analysis.warnings()[0]
