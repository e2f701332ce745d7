"""A job's loads are the largest of its whole run. Brute force, with no screen, is the reference."""

import json
import math
import warnings

import numpy as np
import pytest

import crestline
from crestline.cases.case import RunContext
from crestline.cases.kinds import Group, Sea, Tank
from crestline.errors import Interrupted
from crestline.files.results.groups import read_group
from crestline.files.results.store import open_dataset, write_dataset
from crestline.loads.records import SecondOrderExcerpt
from crestline.loads.screening import Screen
from crestline.nonlinear.monitors.archive import Peaks
from crestline.parallel.team import Team
from crestline.stats.random.random_sea import RandomSea
from crestline.waves.linear import LinearField
from crestline.waves.second_order import SecondOrderField
from support import crestline_json, long, run_python
from tanks import SURF, TRAIN

LOADS = ("base_shear_n", "overturning_moment_nm")
SEA = {"hs": 7.5, "tp": 11.3, "depth": 35, "model": "linear", "waves": 50, "duration": 200}
GROUP = {"depth": 40, "tp": 12, "crest": 6}
BOX = {"hs": 6, "tp": 10, "depth": 35, "model": "hos", "box": 4, "realisations": 1, "duration": 50}


def piles(folder, depth, diameter, *places, cd=0.8):
    rows = [f"{x},{y},{-depth},{x},{y},{depth},{diameter},{cd},2" for x, y in places]
    path = folder / "pile.csv"
    path.write_text("\n".join(["x1,y1,z1,x2,y2,z2,diameter,cd,cm", *rows]))
    return path


def run(kind, keys, folder, **context):
    return kind.model_validate({"name": "case"} | keys).runner()(
        RunContext(folder=folder, **context)
    )


def stored(kind, keys, folder):
    with warnings.catch_warnings(action="ignore", category=crestline.CrestlineWarning):
        crestline.run({kind: [{"name": "case"} | keys]}, folder, report=False)
    return read_group(folder / "case.h5")


def sizes(summary):
    return np.array([summary[key] for key in LOADS])


def brute_force(field, structure, first, last, period, samples=40, **more):
    times = np.linspace(first, last, math.ceil(samples * (last - first) / period))
    with warnings.catch_warnings(action="ignore", category=crestline.CrestlineWarning):
        return sizes(crestline.loads(field, structure, times, period=period, **more).largest())


def records_of(keys, count):
    case = Sea.model_validate({"name": "case"} | keys)
    grid, seaway = case.record_grid(case.seaway.spectrum), case.seaway
    sea = RandomSea(grid, case.depth, seed=case.seed, seaway=seaway, current=case.current)
    return [sea.components(number) for number in range(count)]


def resumed(kind, keys, folder, after):
    """The outcome of a case that was stopped at its checkpoint of that number, and went on."""
    calls = iter(range(10**6))

    def stop(state):
        if next(calls) == after:
            write_dataset(folder / "saved.h5", state(), Team())
            raise Interrupted

    with pytest.raises(Interrupted):
        run(kind, keys, folder, checkpoint=stop)
    return run(kind, keys, folder, resume_from=folder / "saved.h5")


@pytest.mark.parametrize(
    ("more", "diameter", "places"),
    [
        ({"seed": 3}, 9, [(0, 0)]),
        long({"spread": 5, "direction": 40, "current": [0.5, -1]}, 1, [(400, 50), (460, 70)]),
    ],
)
def test_a_linear_sea_gives_the_largest_loads_of_all_its_records(more, diameter, places, tmp_path):
    keys = SEA | more | {"structure": piles(tmp_path, 35, diameter, *places)}
    summary = run(Sea, keys, tmp_path).summary
    fields = [LinearField(waves, "wheeler") for waves in records_of(keys, summary["records"])]
    each = np.array([brute_force(field, keys["structure"], 0, 200, 11.3) for field in fields])
    assert sizes(summary) == pytest.approx(each.max(axis=0), rel=0.01)
    assert [summary["loads_record"], summary["overturning_moment_record"]] == [*each.argmax(axis=0)]


@pytest.mark.long
def test_a_second_order_sea_on_a_current_gives_the_loads_of_its_whole_record(tmp_path):
    keys = SEA | {"model": "second-order", "waves": 5, "duration": 120, "current": [1, 0]}
    keys |= {"structure": piles(tmp_path, 35, 6, (150, 0))}
    field = SecondOrderField(records_of(keys, 1)[0], "wheeler")
    expected = brute_force(field, keys["structure"], 0, 120, 11.3)
    assert sizes(run(Sea, keys, tmp_path).summary) == pytest.approx(expected, rel=0.015)


@pytest.mark.parametrize("keys", [SEA | {"model": "second-order"}, long(BOX)], ids=["drawn", "box"])
def test_a_vanishing_current_leaves_a_sea_s_loads_unchanged(keys, tmp_path):
    keys = keys | {"structure": piles(tmp_path, 35, 9, (0, 0))}
    still, slow = (run(Sea, keys | {"current": [u, 0]}, tmp_path).summary for u in (0, 1e-3))
    assert sizes(slow) == pytest.approx(sizes(still), rel=5e-3)


@pytest.mark.long
def test_a_simulated_sea_s_worst_wave_loads_a_pile_at_least_as_its_highest_crests_do(tmp_path):
    keys = BOX | {"events": 3, "direction": 30}
    plain = run(Sea, keys, tmp_path).summary
    pile = piles(tmp_path, 35, 9, (20, 0))
    summary = run(Sea, keys | {"structure": pile}, tmp_path).summary
    assert (summary["hmax_m"], len(summary["events"])) == (plain["hmax_m"], 3)
    assert (sizes(summary) >= np.max([sizes(row) for row in summary["events"]], axis=0)).all()
    # No place nearby in the worst wave does much more than the one that was chosen.
    field, t = crestline.open(tmp_path / summary["loads_file"]), summary["base_shear_t_s"]
    shears = []
    for x in (-10, 20, 50):
        moved = piles(tmp_path, 35, 9, (x, 0))
        shears.append(brute_force(field, moved, t - 4, t + 4, 10, samples=80)[0])
    assert shears[1] == pytest.approx(summary["base_shear_n"], rel=5e-3)
    assert max(shears) < 1.05 * summary["base_shear_n"]


@pytest.mark.parametrize("model", ["linear", long("fourier")])
def test_a_pile_upstream_of_a_focus_is_loaded_by_the_earlier_waves(model, tmp_path):
    keys = GROUP | {"model": model, "structure": piles(tmp_path, 40, 6, (-400, 0))}
    whole = stored("group", keys | {"store_from": -84}, tmp_path)
    expected = brute_force(whole.field, keys["structure"], *whole.window, 12)
    summary = run(Group, keys, tmp_path).summary
    assert summary["base_shear_t_s"] < -24
    assert sizes(summary) == pytest.approx(expected, rel=5e-3)


@pytest.mark.long
def test_a_tank_s_loads_do_not_depend_on_what_is_stored_or_on_a_restart(tmp_path):
    keys = TRAIN | {"duration": 9.0, "structure": piles(tmp_path, 0.6, 0.05, (2, 0))}
    whole = stored("tank", keys, tmp_path)
    expected = brute_force(whole.field, keys["structure"], 2, 9, 1.2)
    late = resumed(Tank, keys | {"store_from": 8.9}, tmp_path, after=110).summary
    assert late["base_shear_t_s"] < 6.5
    assert sizes(late) == pytest.approx(expected, rel=5e-3)
    assert sizes(late) == pytest.approx(sizes(whole.summary), rel=1e-4)


@pytest.mark.long
def test_a_later_breaker_slams_a_pile_that_the_first_does_not_reach(tmp_path):
    first = stored("tank", SURF, tmp_path)
    with open_dataset(tmp_path / "case.h5") as file:
        onsets = np.array(json.loads(file.attrs["onsets"]))
    x = first.summary["breaking_x_m"] - 0.1
    assert (onsets[:, 0] < x).any()
    depth = round(float(first.field.depth_at(x, 0)), 4)
    with pytest.warns(crestline.CrestlineWarning, match="leave out their slam"):
        crestline.loads(tmp_path / "case.h5", piles(tmp_path, depth, 0.03, (x, 0)), [7.9, 8.0])
    keys = SURF | {"structure": piles(tmp_path, depth, 0.03, (x, 0)), "store_from": 7.9}
    loads = run(Tank, keys, tmp_path).attributes["loads"][0]
    assert loads["base_shear_n"] > 1.2 * loads["without_slam"]["base_shear_n"]
    assert loads["base_shear_t_s"] > first.summary["breaking_t_s"] + 0.7


@pytest.mark.long
@pytest.mark.parametrize(
    ("kind", "keys", "after"), [(Sea, SEA | {"waves": 2000}, 0), (Sea, BOX, 0), (Group, GROUP, 80)]
)
def test_loads_are_the_same_through_a_restart_and_on_three_ranks(kind, keys, after, tmp_path):
    keys = keys | {"structure": str(piles(tmp_path, keys["depth"], 6, (-400, 0)))}
    expected = sizes(run(kind, keys, tmp_path).summary)
    assert sizes(resumed(kind, keys, tmp_path, after).summary) == pytest.approx(expected, rel=1e-6)
    lines = [f"{key} = {json.dumps(value)}" for key, value in keys.items()]
    (tmp_path / "job.toml").write_text("\n".join([f"[[{kind.kind}]]", 'name = "a"', *lines]))
    options = "--out", "out", "--no-report"
    row = crestline_json("run", "job.toml", *options, ranks=3, cwd=tmp_path)["cases"][0]
    assert sizes(row) == pytest.approx(expected, rel=1e-3)


@pytest.mark.parametrize(
    ("kind", "keys"),
    [(Sea, SEA), (Group, GROUP), (Group, GROUP | {"model": "linear"}), long(Sea, BOX)],
)
@pytest.mark.parametrize("part", ["_morison", "__init__"])
def test_a_fault_in_the_loads_costs_no_waves(kind, keys, part, tmp_path, monkeypatch):
    monkeypatch.setattr(Screen, part, lambda *_: 1 / 0)
    outcome = run(kind, keys | {"structure": piles(tmp_path, keys["depth"], 6, (0, 0))}, tmp_path)
    assert outcome.status == "completed"
    assert outcome.summary["crest_m"] > 4
    assert "base_shear_n" not in outcome.summary
    assert "pile.csv are left out. ZeroDivisionError" in outcome.summary["loads_error"]
    assert outcome.summary["loads_error"] in outcome.warnings


@pytest.mark.long
def test_a_fault_in_the_loads_on_one_rank_keeps_no_other_waiting(tmp_path):
    structure = str(piles(tmp_path, 35, 6, (0, 0)))
    spread = BOX | {"box": [3, 4], "spread": 10, "hs": 2}
    code = f"""
from pathlib import Path
from crestline.cases.case import Workplace
from crestline.cases.kinds import Group
from crestline.cases.kinds import Sea
from crestline.loads.screening import Screen
from crestline.parallel.team import world
if world().rank == 1:
    Screen._shapes = lambda *_: 1 / 0
for kind, keys in (Group, {GROUP}), (Sea, {SEA}), (Sea, {spread}):
    case = kind.model_validate(keys | dict(name="a", structure={structure!r}))
    outcome = case.runner()(Workplace(world(), Path()))
    assert outcome.status == "completed" and "ZeroDivision" in outcome.summary["loads_error"]
"""
    finished = run_python("-c", code, ranks=2, cwd=tmp_path)
    assert finished.returncode == 0, finished.stderr


def test_peaks_between_uneven_samples_are_found_and_only_the_highest_are_kept():
    def wave(slab, time, frame):
        return np.array([(1 + 0.01 * time) * math.cos(math.tau * time)])

    peaks = Peaks(wave, [3], period=1.0)
    for time in np.cumsum(np.random.default_rng(1).uniform(0.03, 0.09, 800)):
        if time < 20.5:
            peaks.note(None, time, None)
    assert np.array(peaks.highest[0]) == pytest.approx(
        np.array([[1.2, 20], [1.19, 19], [1.18, 18]]), abs=4e-3
    )


def test_an_excerpt_has_the_set_down_and_return_flow_of_its_whole_record():
    waves = records_of({"hs": 10.5, "tp": 13, "depth": 35, "duration": 400, "current": [1, 0]}, 1)[
        0
    ]
    times = np.arange(0, 400, 0.5)
    time = times[LinearField(waves).elevation(0, 0, times).argmax()]
    whole, few = SecondOrderField(waves, "wheeler"), SecondOrderExcerpt(waves, time, 19.5, (0, 0))
    assert few.elevation(0, 0, time) == pytest.approx(whole.elevation(0, 0, time), rel=3e-3)
    speeds = [each.velocity(0, 0, -10, time)[0] for each in (few, whole)]
    assert speeds[0] == pytest.approx(speeds[1], rel=3e-3)
