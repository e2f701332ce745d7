import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from crestline.nonlinear.search import LimitSearch
from groups import NARROW, SHORT_CRESTED, solved

SHALLOW = {"depth": 20, "tp": 12, "crest": 7.2}


def warned(result, words):
    return any(words in warning for warning in result.summary["warnings"])


def test_a_breaking_wave_is_a_finding_and_keeps_what_came_before():
    result = solved(NARROW, amplitude=0.075, gauges=[0.0])
    summary = result.summary
    assert summary["status"] == "breaking"
    assert -7 < summary["breaking_t_s"] <= result.window[1] < 2
    assert result.gauges["time"][-1] == pytest.approx(result.window[1], abs=0.03)


def crest_at(field, near, t, period):
    x = near + period**2 * np.linspace(-0.1, 0.1, 4001)
    elevation = field.elevation(x, 0, t)
    return x[elevation.argmax()], elevation.max()


@pytest.mark.long
@pytest.mark.parametrize("keys", [NARROW | {"amplitude": 0.059, "end": 3.5}, SHALLOW])
def test_at_the_onset_the_water_all_but_keeps_up_with_its_crest(keys):
    result = solved(keys, gauges=[0.0])
    near, t = result.summary["breaking_x_m"], result.summary["breaking_t_s"]
    period = keys.get("tp", 1.0)
    lag = 0.005 * period
    (earlier, _), (x, height) = (crest_at(result.field, near, s, period) for s in (t - lag, t))
    ratio = result.field.velocity(x, 0, height, t)[0] / ((x - earlier) / lag)
    assert ratio == pytest.approx(0.85, abs=0.04)


def test_a_slope_can_mark_the_onset():
    result = solved(NARROW, amplitude=0.075, breaking_slope=0.5)
    x = result.summary["breaking_x_m"] + np.linspace(-0.01, 0.01, 3)
    slope = np.gradient(result.field.elevation(x, 0, result.summary["breaking_t_s"]), x)[1]
    assert abs(slope) == pytest.approx(0.5, rel=0.1)


@pytest.mark.long
@pytest.mark.parametrize(
    "keys", [NARROW | {"amplitude": 0.075}, SHORT_CRESTED | {"amplitude": 0.11}]
)
def test_a_breaker_that_dissipates_is_booked_and_the_run_goes_on(keys):
    result = solved(keys, breaking="dissipate", start=-3)
    summary = result.summary
    assert summary["status"] == "breaking" and result.window[1] == pytest.approx(2, abs=0.1)
    # Rapp & Melville (1990) measured 10 % for a spilling group, and 25 % for a plunging one.
    assert 0.01 < summary["energy_breaking"] < 0.3
    assert summary["energy_drift"] < 0.25 * summary["energy_breaking"]


@pytest.mark.parametrize("amplitude", [0.15, 0.33])
@pytest.mark.parametrize("model", ["fourier", "hos"])
def test_a_wave_that_breaks_from_the_start_still_gives_a_result(amplitude, model):
    result = solved(NARROW, amplitude=amplitude, model=model, start=-1)
    assert result.summary["status"] == "breaking"
    assert -1 <= result.summary["breaking_t_s"] < -0.85
    assert np.isfinite(result.field.elevation(0, 0, -1))


def test_divergence_without_breaking_is_a_failure():
    summary = solved(NARROW, step=2.0).summary
    assert summary["status"] == "failed"
    assert "diverged without breaking" in summary["message"]


@pytest.mark.parametrize("model", ["fourier", "hos"])
def test_a_dissipating_run_that_diverges_is_a_failure(model):
    summary = solved(NARROW, amplitude=0.33, model=model, start=-1, breaking="dissipate").summary
    assert summary["status"] == "failed"
    assert "diverged although its breakers were dissipated" in summary["message"]


@pytest.mark.long
def test_the_face_of_a_violent_breaker_is_held():
    keys = {"depth": 35, "tp": 13, "crest": 12, "start": -13.0, "end": 8.0}
    summary = solved(keys, breaking="dissipate").summary
    assert summary["status"] == "breaking" and summary["max_slope"] < 2
    assert summary["energy_drift"] < 0.02 * summary["energy_breaking"]


def test_a_small_box_is_warned_of():
    assert warned(solved(SHORT_CRESTED, box=6), "wrap round")


def test_a_coarse_grid_is_warned_of():
    result = solved(NARROW, points=80)
    assert warned(result, "too coarse")
    assert warned(result, "the filter took")


def test_a_crest_at_the_end_of_the_run_is_warned_of():
    assert warned(solved(NARROW, end=0.5), "end of the run")


@pytest.mark.long
def test_the_unidirectional_limit_is_near_the_papers():
    summary = solved(NARROW, amplitude="limit").summary
    assert summary["status"] == "completed"
    assert summary["limit_m"] == pytest.approx(0.061, rel=0.1)
    assert summary["limit_m"] < summary["breaks_at_m"] <= 1.01 * summary["limit_m"]
    assert solved(NARROW, amplitude=summary["breaks_at_m"]).summary["status"] == "breaking"


@given(st.floats(0.05, 20))
def test_the_search_closes_in_on_any_limit(limit):
    search = LimitSearch()
    while not search.is_done:
        search.narrow(broke=search.trial > limit)
    assert limit / 1.01 <= search.trial <= limit
    assert search.trials < 22
