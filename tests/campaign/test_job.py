import math
from collections import Counter

import numpy as np
import pytest
from hypothesis import example, given
from hypothesis import strategies as st

from crestline.campaign.job import bundled_jobs, expand, load_job
from crestline.errors import InputError
from support import crestline

GOOD = {"name": "wave", "depth": 1.2, "period_range": [0.8, 1.2], "amplitude": 0.055}
TEXT = """[[group]]
name = "bølge"
depth = 1.2
period_range = [0.8, 1.2]
amplitude = 0.055
"""


@pytest.mark.parametrize(
    ("keys", "words"),
    [
        ({"amplitdue": 0.05}, 'unknown key "amplitdue". Did you mean "amplitude"?'),
        (
            {"amplitude": 93},
            "exceeds the depth of 1.2 m. Lengths are in metres; did you mean 0.093",
        ),
        ({"amplitude": 93, "depth": math.inf}, "did you mean 0.093"),
        ({"amplitude": 0}, "amplitude = 0: it should be greater than 0"),
        ({"amplitude": math.nan}, "amplitude = nan"),
        ({"amplitude": True}, "amplitude = True"),
        ({"amplitude": "limt"}, "or 'limit'"),
        ({"amplitude": None}, "period_range needs amplitude"),
        ({"period_range": [1.2, 0.8]}, "Did you mean [0.8, 1.2]?"),
        ({"period_range": [1.2]}, "should be a pair"),
        ({"start": 3, "end": 1}, "end = 1 s is not after start = 3 s"),
        ({"name": "../up"}, "cannot be empty, hold a slash"),
        ({"name": "a\\b"}, "cannot be empty, hold a slash"),
        ({"spread": math.nan}, "spread = nan"),
        ({"model": "hso"}, "'hos'"),
        ({"tp": 14}, "it has period_range and tp"),
        ({"gamma": 2}, "gamma does not apply"),
        ({"gauges": [[40, 0]]}, "outside the box, which has x from"),
        ({"spread": 4, "end": 1e6}, "cannot fit in memory"),
        ({"points": 16}, "cannot hold even the free waves"),
        ({"spread": 4, "points": 256}, "points = [nx, ny]"),
        ({"box": 1}, "does not hold two of the longest waves"),
        ({"model": "linear", "amplitude": "limit"}, "never break"),
        ({"store_from": 5}, "Choose it from -7 to 2 s"),
    ],
)
def test_a_bad_key_is_explained(keys, words):
    with pytest.raises(InputError) as error:
        load_job({"group": [GOOD | keys]})
    assert words in str(error.value)
    assert str(error.value).startswith('job: group "')


@pytest.mark.parametrize(
    ("tables", "words"),
    [
        ({}, "has no [[group]] and no [[sea]]"),
        ({"groups": [GOOD]}, 'Did you mean "group"?'),
        ({"group": GOOD}, "double brackets"),
        ({"group": [GOOD, GOOD | {"name": "WAVE"}]}, "name is repeated"),
        ({"defaults": {"dept": 1}, "group": [GOOD]}, 'Did you mean "depth"?'),
        ({"group": [GOOD | {"sweep": {"spread": 4}}]}, "needs a list of values"),
        ({"group": [GOOD | {"name": "{s}", "sweep": {"spread": [4]}}]}, "no key is called s"),
    ],
)
def test_a_bad_job_is_explained(tables, words):
    with pytest.raises(InputError) as error:
        load_job(tables)
    assert words in str(error.value)


@given(
    st.sampled_from(
        [
            "depth",
            "period_range",
            "amplitude",
            "spread",
            "start",
            "end",
            "box",
            "points",
            "direction",
            "directional_range",
            "focus",
            "gauges",
            "step",
            "focus_time",
        ]
    ),
    st.recursive(
        st.floats() | st.integers(-5, 10**9) | st.booleans() | st.text(max_size=3),
        lambda items: st.lists(items, max_size=3),
        max_leaves=3,
    ),
)
def test_any_value_is_either_taken_or_explained(key, value):
    try:
        job = load_job({"group": [GOOD | {"spread": 10, key: value}]})
    except InputError as error:
        assert 'group "wave"' in str(error)
    else:
        assert math.isfinite(job.costs["wave"].seconds)


@pytest.mark.parametrize(
    ("systems", "words"),
    [
        ([{"hs": 3, "tp": 9}, {"hs": 2, "tpp": 9}], 'key "systems[2].tpp". Did you mean "tp"?'),
        ([{"hs": -3, "tp": 9}], "systems[1].hs = -3: it should be greater than"),
        ([{"hs": 3, "tp": 9, "band": [1]}], "systems[1].band = [1]: it should be a pair"),
        ([{"hs": 3}], "systems[1]: "),
        ([3], "systems = [3]: it should be a table"),
    ],
)
def test_a_fault_in_an_inner_table_is_named_by_its_path(systems, words):
    with pytest.raises(InputError) as error:
        load_job({"sea": [{"name": "mixed", "systems": systems}]})
    assert words in str(error.value)


def test_a_default_goes_only_to_the_cases_that_it_is_meant_for():
    seas = [{"name": "plain"}, {"name": "mixed", "systems": [{"hs": 0.1, "tp": 2}]}]
    defaults = {"hs": 0.05, "sea": {"seed": 3}}
    job = load_job({"defaults": defaults, "group": [GOOD], "sea": [seas[0] | {"tp": 1}, seas[1]]})
    assert [getattr(case, "hs", None) for case in job.cases] == [None, 0.05, None]


@pytest.mark.parametrize(
    "line",
    ["a = " + "[" * 5000, "a = " + "{b = " * 5000, "a" + ' . "b"' * 10**5, "[a" + ".b" * 10**5],
    ids=["lists", "tables", "key", "heading"],
)
def test_endless_nesting_is_refused_by_its_limit(line, tmp_path):
    (tmp_path / "job.toml").write_text(TEXT + line)
    with pytest.raises(InputError, match="more than 32 deep"):
        load_job(tmp_path / "job.toml")


@pytest.mark.parametrize("quote", ['"', "'", '"""', "'''"])
def test_brackets_and_dots_in_text_are_not_nesting(quote, tmp_path):
    title = "[{" * 40 + "a." * 40
    (tmp_path / "job.toml").write_text(f"title = {quote}{title}{quote}  # it's {title}\n{TEXT}")
    assert load_job(tmp_path / "job.toml").title == title


@given(st.integers(0, len(TEXT)), st.integers(0, 5), st.text("[]{}\"'\\#=.,\n 19e-a", max_size=6))
@example(len(TEXT), 0, "seed = " + "9" * 5000)
def test_a_damaged_job_file_is_read_or_explained(tmp_path_factory, place, lost, added):
    path = tmp_path_factory.mktemp("damaged") / "job.toml"
    path.write_text(TEXT[:place] + added + TEXT[place + lost :])
    try:
        assert len(load_job(path).cases) == 1
    except InputError as error:
        assert str(error).startswith(str(path))


def test_every_fault_is_told_before_anything_runs(tmp_path):
    job = tmp_path / "job.toml"
    job.write_text(TEXT + TEXT.replace("bølge", "b").replace("0.055", "55") + "[[sea]]\nname = 'c'")
    finished = crestline("run", job, "--out", tmp_path / "out", ranks=2)
    assert finished.returncode == 2
    assert finished.stderr.count('group "b"') == 1
    assert 'sea "c"' in finished.stderr
    assert not (tmp_path / "out").exists()


def test_a_grid_too_large_for_memory_is_refused(tmp_path):
    (tmp_path / "job.toml").write_text(TEXT + "spread = 4\npoints = [200000, 200000]")
    finished = crestline("run", tmp_path / "job.toml", "--out", tmp_path / "out")
    assert finished.returncode == 2
    assert "cannot fit" in finished.stderr


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-le", "cp1252"])
def test_files_saved_on_windows_just_work(encoding, tmp_path):
    (tmp_path / "job.toml").write_bytes(TEXT.replace("\n", "\r\n").encode(encoding))
    (case,) = load_job(tmp_path / "job.toml").cases
    assert (case.name, case.amplitude) == ("bølge", 0.055)


def test_sweeps_and_defaults_spell_out_every_combination():
    sweep = {"amplitude": [0.02, 0.055], "kind": [{"label": "uni"}, {"label": "s4", "spread": 4}]}
    job = load_job(
        {
            "defaults": {"depth": 3, "group": {"period_range": [0.8, 1.2]}},
            "group": [{"name": "{kind}-A{amplitude:mm}", "sweep": sweep}],
            "sea": [{"name": "sea", "hs": 0.1, "tp": 1.5, "sweep": {"seed": [1, 2]}}],
        }
    )
    assert [(case.name, case.spread, case.depth) for case in job.cases] == [
        ("uni-A20", math.inf, 3),
        ("s4-A20", 4, 3),
        ("uni-A55", math.inf, 3),
        ("s4-A55", 4, 3),
        ("sea-seed1", math.inf, 3),
        ("sea-seed2", math.inf, 3),
    ]


def test_a_fingerprint_follows_the_definition_and_not_its_spelling():
    def fingerprint(**keys):
        return load_job({"group": [GOOD | keys]}).fingerprints["wave"]

    assert fingerprint() == fingerprint(model="fourier", direction=0)
    assert fingerprint(end=3) == fingerprint(end=3.0) != fingerprint(end=3.5)


@pytest.mark.parametrize("name", sorted(set(bundled_jobs()) - {"laboratory"}))
def test_bundled_jobs_are_sound(name):
    assert load_job(name).cases


def test_the_laboratory_job_holds_the_papers_campaign():
    cases = load_job("laboratory").cases
    groups = [case for case in cases if case.kind == "group"]
    assert len(groups) == 88
    assert {(len(group.gauges), *group.profiles) for group in groups} == {(45, "crest")}
    pairs = Counter((group.period_range, group.spread) for group in groups)
    assert len(pairs) == 18
    assert min(pairs.values()) >= 4
    listed = {(group.period_range, group.spread, group.amplitude) for group in groups}
    assert len(listed) == 88
    assert {(*pair, amplitude) for pair in pairs for amplitude in (0.02, 0.055)} <= listed
    table_1 = {(math.inf, 0.061), (150, 0.071), (45, 0.078), (4, 0.093)}
    assert {((0.8, 1.2), *row) for row in table_1} <= listed
    seas = {(case.model, case.waves) for case in cases if case.kind == "sea"}
    assert seas == {("linear", 10**6), ("second-order", 10**6)}


def test_a_sweep_reaches_into_an_inner_table_and_keeps_its_other_keys():
    table = {
        "name": "H{regular.height:mm}-{pace}",
        "regular": {"period": 1.0, "ramp": 3.0},
        "sweep": {
            "regular": {"height": [0.02, 0.04]},
            "pace": [{"label": "slow", "regular": {"period": 2.0}}],
        },
    }
    assert expand(table) == [
        {"name": "H20-slow", "regular": {"period": 2.0, "ramp": 3.0, "height": 0.02}},
        {"name": "H40-slow", "regular": {"period": 2.0, "ramp": 3.0, "height": 0.04}},
    ]


def test_swept_arrays_are_named_by_their_position():
    times = np.arange(500.0)
    for records in ([(times, times), (times, -times)], [{"t": times}, {"t": -times}]):
        cases = expand({"name": "a", "sweep": {"record": records}})
        assert [case["name"] for case in cases] == ["a-record1", "a-record2"]
