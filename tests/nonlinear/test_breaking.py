import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from crestline.nonlinear.limit import LimitSearch
from groups import NARROW, SHORT_CRESTED, solved


def warned(result, words):
    return any(words in warning for warning in result.summary["warnings"])


def test_a_breaking_wave_is_a_finding_and_keeps_what_came_before():
    result = solved(NARROW, amplitude=0.075, gauges=[0.0])
    summary = result.summary
    assert summary["status"] == "breaking"
    assert -7 < summary["breaking_t_s"] <= result.window[1] < 2
    assert result.gauges["time"][-1] == pytest.approx(result.window[1], abs=0.03)
    x = summary["breaking_x_m"] + np.linspace(-0.01, 0.01, 3)
    slope = np.gradient(result.field.elevation(x, 0, summary["breaking_t_s"]), x)[1]
    assert abs(slope) == pytest.approx(math.tan(math.radians(30)), rel=0.1)


@pytest.mark.parametrize("amplitude", [0.15, 0.33])
@pytest.mark.parametrize("model", ["fourier", "hos"])
def test_a_wave_that_breaks_from_the_start_still_gives_a_result(amplitude, model):
    result = solved(NARROW, amplitude=amplitude, model=model, start=-1)
    assert result.summary["status"] == "breaking"
    assert result.summary["breaking_t_s"] == -1
    assert np.isfinite(result.field.elevation(0, 0, -1))


def test_divergence_without_breaking_is_a_failure():
    summary = solved(NARROW, step=2.0).summary
    assert summary["status"] == "failed"
    assert "diverged without breaking" in summary["message"]


def test_a_small_box_is_warned_of():
    assert warned(solved(SHORT_CRESTED, box=6), "wrap round")


def test_a_coarse_grid_is_warned_of():
    result = solved(NARROW, points=80)
    assert warned(result, "too coarse")
    assert warned(result, "the filter took")


def test_a_crest_at_the_end_of_the_run_is_warned_of():
    assert warned(solved(NARROW, end=0.5), "end of the run")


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
        search.note(broke=search.trial > limit)
    assert limit / 1.01 <= search.trial <= limit
    assert search.trials < 22
