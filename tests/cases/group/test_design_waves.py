"""Design waves: a crest that arrives as asked, in the sea that was asked for."""

import json
import math

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from pydantic import ValidationError

from crestline.campaign.job import load_job
from crestline.cases.case import RunContext
from crestline.cases.group.setup import set_up
from crestline.cases.kinds import Group
from crestline.errors import InputError, Interrupted
from crestline.files.read.sea_states import site_extremes
from crestline.files.results.store import write_dataset
from crestline.nonlinear.group.aiming import bed_phases, first_start
from crestline.nonlinear.search import TOLERANCE, CrestSearch
from crestline.parallel.team import Team
from crestline.waves.dispersion import GRAVITY, wavenumber
from crestline.waves.linear import LinearField
from crestline.waves.spectra import jonswap
from groups import solved
from support import ROOT, crestline_json, long

SEA = {"depth": 200, "tp": 12}
ELSEWHERE = {"focus": [300.0, -120.0], "focus_time": 50.0, "direction": 30}
ON_TARGET = SEA | ELSEWHERE | {"target_crest": 7, "model": "hos", "start": 0.0, "end": 60.0}
EMBEDDED = SEA | ELSEWHERE | {"target_crest": 8, "background": {"hs": 6}, "current": [0.5, -0.3]}


def case(**keys):
    return Group.model_validate({"name": "a"} | keys)


def linear(**keys):
    return LinearField(set_up(case(**keys)).waves)


@pytest.mark.parametrize(
    "keys",
    [
        ON_TARGET,
        SEA | {"target_crest": 8, "model": "second-order", "background": {"hs": 6}},
        long({"depth": math.inf, "tp": 14, "target_crest": 12}),
        long({"depth": 20, "tp": 12, "target_crest": 6.5}),
        long({"depth": 50, "tp": 12, "target_crest": 8, "current": [-0.8, 0.0]}),
        long({"depth": 40, "tp": 12, "target_crest": 6, "bed": [[-400, 40], [-50, 22]]}),
        long({"depth": 20, "tp": 10, "target_crest": 5, "spread_deg": 20}),
        long({"depth": 1.2, "period_range": [0.8, 1.2], "spread": 4, "target_crest": 0.1}),
        long({"depth": 70, "tp": 14, "target_crest": 12, "background": {"hs": 7}}),
    ],
)
def test_the_crest_arrives_as_high_where_and_when_it_was_asked(keys):
    result = solved(keys)
    at = (*keys.get("focus", (0, 0)), keys.get("focus_time", 0))
    assert result.field.elevation(*at) == pytest.approx(keys["target_crest"], rel=0.01)
    assert result.summary["crest_m"] == pytest.approx(keys["target_crest"], rel=0.01)
    assert result.summary["linear_crest_m"] < 0.95 * keys["target_crest"]
    assert result.summary["target_met"]
    assert result.summary["trials"] <= 4


@pytest.mark.long
@pytest.mark.parametrize("seed", [1, 2, 3])
def test_a_crest_arrives_in_a_breaking_sea_that_keeps_its_height(seed):
    keys = {"depth": 35, "tp": 13, "target_crest": 12, "gauges": [0.0]}
    result = solved(keys, background={"hs": 10.5, "seed": seed})
    # The background is the whole box, less two peak wavelengths on either side of the focus.
    summary, beyond_the_group = result.summary, result.x[np.abs(result.x) > 420]
    hm0 = 4 * result.field.elevation(beyond_the_group, 0, 0).std()
    assert summary["status"] != "failed" and summary["max_slope"] < 1.6
    assert result.field.elevation(0, 0, 0) == pytest.approx(12, rel=0.01)
    assert summary["crest_m"] == pytest.approx(12, rel=0.02)
    assert hm0 == pytest.approx(10.5, rel=0.05)
    assert summary["background_hm0_m"] == pytest.approx(hm0, rel=0.02)
    assert summary["trials"] <= 7


def test_a_linear_background_has_the_height_asked_for():
    summary = solved(SEA, crest=6, model="linear", background={"hs": 4}).summary
    assert summary["background_hm0_m"] == pytest.approx(4, rel=0.04)


def test_a_search_does_not_depend_on_what_is_stored():
    keys = SEA | {"target_crest": 7, "model": "hos", "start": -24.0}
    whole, late = (solved(keys, store_from=time).summary for time in (-24.0, 15.0))
    assert late["linear_crest_m"] == pytest.approx(whole["linear_crest_m"], rel=0.005)


@pytest.mark.long
def test_the_loads_of_a_lower_wave_are_not_given_as_the_design_s():
    keys = {"depth": 40, "tp": 12, "target_crest": 16}
    summary = solved(keys, structure=str(ROOT / "jobs" / "monopile.csv")).summary
    assert summary["missed_crest_m"] == 16 and not summary["target_met"]
    assert "not the design loads" in summary["message"]
    assert "not the design loads" in summary["warnings"][0]
    assert summary["focus_crest_m"] < summary["target_wave_crest_m"] <= 16
    assert summary["target_wave_overturning_moment_nm"] > summary["overturning_moment_nm"]


@pytest.mark.long
def test_a_wave_that_would_break_on_its_way_starts_later():
    summary = solved({"depth": math.inf, "tp": 14, "target_crest": 14.5}).summary
    assert (summary["status"], summary["target_met"]) == ("completed", True)
    assert summary["start_s"] == -28


@pytest.mark.parametrize(
    ("keys", "start"),
    [
        ({}, -24),
        ({"depth": 200}, -84),
        ({"target_crest": 1}, -84),
        ({"start": -60.0}, -60),
        ({"store_from": -40.0}, -24),
        ({"depth": 200, "background": {"hs": 3}}, -84),
        ({"depth": 200, "background": {"hs": 12}}, -12),
    ],
)
def test_only_steep_waves_in_the_shallows_start_late_and_only_if_free_to(keys, start):
    assert first_start(set_up(case(**{"depth": 20, "tp": 12, "target_crest": 6.5} | keys))) == start


def test_waves_make_up_for_the_phase_that_they_lose_on_a_shelf():
    setup = set_up(case(depth=40, tp=12, target_crest=1, bed=[[-210, 40], [-190, 20]]))
    waves = setup.waves
    on_the_shelf = 200 * (wavenumber(waves.omega, 20) - waves.k)
    assert bed_phases(setup) == pytest.approx(-on_the_shelf, abs=0.05)


@pytest.mark.long
def test_a_crest_beyond_breaking_gives_the_highest_that_is_not():
    summary = solved({"depth": math.inf, "tp": 14, "target_crest": 25}).summary
    assert (summary["status"], summary["target_met"]) == ("completed", False)
    assert "breaks before its crest reaches 25 m" in summary["warnings"][0]
    assert summary["message"].startswith("The target was missed")
    assert summary["limit_m"] < summary["breaks_at_m"] <= 1.02 * summary["limit_m"]
    # Stokes's highest wave of the peak period has a crest of 0.095 wavelengths, or 35 m.
    assert 12 < summary["focus_crest_m"] < 20


@settings(max_examples=100, deadline=None, derandomize=True)
@given(st.floats(0, 0.5), st.floats(0.3, 2.5), st.floats(0.6, 1.1))
def test_the_search_meets_its_target_or_brackets_the_limit(gain, target, first):
    search = CrestSearch(target, first * min(target, 1))
    while not search.is_spent:
        crest = search.height * (1 + gain * search.height**2)
        if search.height > 1:
            search.note_breaking(is_focused=True)
        elif abs(crest / target - 1) < TOLERANCE or (crest < target and search.is_at_limit):
            break
        else:
            search.note_crest(crest, is_focused=True, speed_ratio=0.85 * search.height**2)
    assert not search.is_spent
    assert crest == pytest.approx(target, rel=0.01) or 0.98 <= search.height <= 1


@pytest.mark.long
@pytest.mark.parametrize("keys", [ON_TARGET, EMBEDDED])
def test_a_search_resumes_to_the_same_wave(tmp_path, keys):
    group, calls = case(**keys), []
    whole = group.runner()(RunContext(checkpoint=calls.append)).summary
    remaining = iter(range(len(calls) // 2))

    def stop_half_way(state):
        if next(remaining, None) is None:
            write_dataset(tmp_path / "saved.h5", state(), Team())
            raise Interrupted

    with pytest.raises(Interrupted):
        group.runner()(RunContext(checkpoint=stop_half_way))
    resumed = group.runner()(RunContext(resume_from=tmp_path / "saved.h5")).summary
    assert whole["trials"] == resumed["trials"] > 1
    assert resumed["focus_crest_m"] == pytest.approx(whole["focus_crest_m"], rel=1e-5)


@pytest.mark.long
@pytest.mark.parametrize("ranks", [2, 3])
def test_several_ranks_find_the_wave_that_one_does(tmp_path, ranks):
    keys = {"depth": 1.2, "period_range": [0.8, 1.2], "spread": 4, "target_crest": 0.07}
    lines = [f"{key} = {json.dumps(value)}" for key, value in keys.items()]
    (tmp_path / "job.toml").write_text("\n".join(["[[group]]", 'name = "a"', *lines]))
    found = crestline_json("run", "job.toml", "--no-report", ranks=ranks, cwd=tmp_path)["cases"][0]
    assert found["ranks"] == ranks
    for key in ("linear_crest_m", "focus_crest_m"):
        assert found[key] == pytest.approx(solved(keys).summary[key], rel=2e-3)


@pytest.mark.long
def test_two_ranks_embed_the_wave_that_one_does(tmp_path):
    lines = ["depth = 200", "tp = 12", "target_crest = 8", "background = { hs = 6 }"]
    (tmp_path / "job.toml").write_text("\n".join(["[[group]]", 'name = "a"', *lines]))
    found = crestline_json("run", "job.toml", "--no-report", ranks=2, cwd=tmp_path)["cases"][0]
    alone = solved(SEA, target_crest=8, background={"hs": 6}).summary
    for key in ("linear_crest_m", "focus_crest_m", "background_hm0_m"):
        assert found[key] == pytest.approx(alone[key], rel=2e-3)


def test_an_exceedance_aims_at_forristall_s_crest():
    steepness = 2 * math.pi * 10 / (GRAVITY * jonswap(10, 14).mean_period ** 2)
    alpha, beta = 0.3536 + 0.2568 * steepness, 2 - 1.7912 * steepness
    design = set_up(case(depth=math.inf, hs=10, tp=14, exceedance=1e-3, spread_deg=20)).design
    assert design.target == pytest.approx(10 * alpha * math.log(1000) ** (1 / beta), rel=1e-3)


@pytest.mark.parametrize("rms", [20, 45])
def test_spreading_slows_the_flow_under_a_new_wave_by_its_mean_cosine(rms):
    keys = SEA | {"crest": 5, "band": [0.6, 1.6], "start": -24.0}
    spread, long_crested = (
        linear(**keys, **more).velocity(0, 0, 0, 0)[0] for more in ({"spread_deg": rms}, {})
    )
    assert spread / long_crested == pytest.approx(1 - math.radians(rms) ** 2 / 2, rel=0.005)


def test_crossing_systems_share_the_crest_by_their_variances():
    systems = [{"hs": 3, "tp": 12}, {"hs": 4, "tp": 12, "direction": 90, "spread_deg": 10}]
    crossing = linear(depth=200, systems=systems, crest=5, start=-24.0)
    speed = linear(**SEA, crest=5).velocity(0, 0, 0, 0)[0]
    assert crossing.elevation(0, 0, 0) == pytest.approx(5)
    expected = speed * np.array([9 / 25, 16 / 25 * (1 - math.radians(10) ** 2 / 2)])
    assert crossing.velocity(0, 0, 0, 0)[:2] == pytest.approx(expected, rel=0.01)


def test_a_file_s_new_wave_is_the_autocorrelation_of_its_spectrum(tmp_path):
    frequency = np.linspace(0.05, 0.2, 151)
    density = np.exp(-(((frequency - 0.1) / 0.015) ** 2) / 2)
    table = np.column_stack([frequency, density])
    np.savetxt(tmp_path / "s.csv", table, delimiter=",", header="f (Hz),S (m2/Hz)", comments="")
    t = np.linspace(-20, 20, 41)
    expected = 3 * np.cos(0.2 * np.pi * t) * np.exp(-((2 * np.pi * 0.015 * t) ** 2) / 2)
    wave = linear(depth=50, file=tmp_path / "s.csv", crest=3, band=[0.5, 2], direction=40)
    assert wave.elevation(0, 0, t) == pytest.approx(expected, abs=0.02)


def test_embedded_waves_average_to_the_new_wave_and_stand_in_the_sea_asked_for():
    keys, t = SEA | {"crest": 6}, np.array([-70, -6, -0.01, 0, 0.01, 3])
    records = np.array(
        [linear(**keys, background={"hs": 4, "seed": n}).elevation(0, 0, t) for n in range(100)]
    )
    assert records[:, 3] == pytest.approx(6)
    assert (records[:, [2, 4]] < records[:, [3]]).all()
    assert records.mean(axis=0) == pytest.approx(linear(**keys).elevation(0, 0, t), abs=0.3)
    assert 4 * records[:, 0].std() == pytest.approx(4, rel=0.15)


def test_a_linear_group_that_water_cannot_hold_runs_with_a_warning():
    summary = solved({"depth": 5, "tp": 8, "crest": 6, "model": "linear"}).summary
    assert summary["crest_m"] == pytest.approx(6)
    assert "exceeds the depth" in summary["warnings"][0]


@pytest.mark.parametrize(
    ("keys", "complaint"),
    [
        ({"crest": 5, "target_crest": 6}, "Keep one"),
        ({"exceedance": 0.001}, "needs hs"),
        ({"crest": 5, "background": {"seed": 2}}, "needs its height"),
        ({"crest": 5, "spread": 4, "spread_deg": 20}, "Keep one"),
        ({"crest": 5, "return_period": 100}, "does not apply"),
        ({"target_crest": 250}, "target_crest = 250 m exceeds the depth"),
        ({"target_crest": 5, "end": -3.0}, "must hold focus_time"),
    ],
)
def test_a_design_wave_that_cannot_be_made_is_refused(keys, complaint):
    with pytest.raises((ValidationError, InputError), match=complaint):
        case(**SEA, **keys).cost()


def test_defaults_meant_for_a_sea_leave_a_group_as_it_was():
    group = {"name": "wave", "depth": 50, "tp": 10, "crest": 3}
    shared = {"defaults": {"hs": 4, "tp": 10}, "group": [group], "sea": [{"name": "sea"}]}
    assert (
        load_job(shared).fingerprints["wave"] == load_job({"group": [group]}).fingerprints["wave"]
    )


def test_a_cut_that_is_asked_for_changes_the_fingerprint():
    keys = SEA | {"crest": 5, "spread_deg": 30}
    assert case(**keys).fingerprint() != case(**keys, directional_range=[-45, 45]).fingerprint()


def test_a_structure_outside_the_box_is_refused():
    keys = {"depth": 40, "tp": 10, "crest": 3, "structure": ROOT / "jobs" / "monopile.csv"}
    with pytest.raises(InputError, match=r"monopile.*outside the box"):
        case(**keys, focus=9000).cost()


@pytest.mark.parametrize("model", ["linear", long("fourier")])
def test_a_gentle_narrow_group_loads_a_pile_as_a_regular_wave_does(model):
    keys = {"depth": 40, "period_range": [10.5, 11.5], "amplitude": 0.2, "model": model}
    summary = solved(keys, structure=str(ROOT / "jobs" / "monopile.csv")).summary
    inertia = (
        2 * 1025 * GRAVITY * np.pi * 4.1**2 * 0.2 * np.tanh(40 * wavenumber(math.tau / 11, 40))
    )
    assert summary["base_shear_n"] == pytest.approx(inertia, rel=0.03)


@pytest.mark.long
def test_a_site_s_wave_has_the_crest_of_its_return_period():
    path = ROOT / "jobs" / "synthetic-site.csv.gz"
    expected = site_extremes(path, [50], 40)["return_values"][0]
    summary = solved({"depth": 40, "site": str(path), "return_period": 50}).summary
    assert summary["focus_crest_m"] == pytest.approx(expected["crest_m"], rel=0.01)
    assert summary["tp_s"] == pytest.approx(expected["crest_tp_s"])
    assert summary["return_height_m"] == pytest.approx(expected["hmax_m"])


def test_long_crests_over_a_bed_that_turns_them_may_reach_the_sides_of_their_box():
    x, y = np.array([-2000.0, 2000.0]), np.array([-500.0, 500.0])
    keys = {"depth": 40, "tp": 12, "crest": 1}
    assert set_up(case(**keys, bed=(x, np.array([41.0, 39.0])))).open_water
    assert not set_up(case(**keys, bed=(x, y, np.array([[41.0, 41], [39, 39]])))).open_water
