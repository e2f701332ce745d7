"""The rules that judge the paper's claims, and the choice of groups, on made-up summaries."""

import math
from pathlib import Path

import pytest
from hypothesis import given
from hypothesis import strategies as st

from crestline.cases.kinds import Group
from crestline.files.writing import to_plain
from crestline.report.group.chapter import featured, paper_claims
from crestline.report.group.matrix_figures import amplitude_figure, spread_figure
from crestline.report.group.view import Entry, families
from crestline.report.job.answer import job_answer
from crestline.report.job.page import notices

SPREADS = (math.inf, 150, 45, 4)
# The steepest is not exactly the paper's 93 mm, whose own claims need a wave field.
LIMITS = (0.060, 0.070, 0.080, 0.094)
RISING = (0.080, 0.085, 0.090, 0.100)


def entry(spread, amplitude, crest, row=(), **keys):
    keys = {"name": "any", "depth": 1.2, "period_range": (0.8, 1.2)} | keys
    case = to_plain(Group(spread=spread, amplitude=amplitude, **keys).model_dump())
    return Entry(
        Path(), {"name": "any", "status": "completed", "crest_m": crest, **dict(row)}, case
    )


def at_55_mm(crests, **keys):
    return [entry(s, 0.055, crest, **keys) for s, crest in zip(SPREADS, crests, strict=True)]


def at_limit(amplitudes=LIMITS, crests=RISING, **keys):
    cases = zip(SPREADS, amplitudes, crests, strict=True)
    return [entry(s, "limit", crest, {"limit_m": limit}, **keys) for s, limit, crest in cases]


def marked_at_limit():
    return [entry(*case, at_limit=True) for case in zip(SPREADS, LIMITS, RISING, strict=True)]


def verdicts(entries):
    return [claim.agrees for claim in paper_claims(entries)]


@pytest.mark.parametrize(
    ("crests", "expected"),
    [
        ((0.080, 0.065, 0.062, 0.060), [True, True]),
        ((0.080, 0.075, 0.062, 0.060), [True, False]),
        ((0.080, 0.065, 0.081, 0.060), [False, True]),
    ],
)
def test_spreading_must_lower_the_crest_and_mostly_at_once(crests, expected):
    assert verdicts(at_55_mm(crests)) == expected


@pytest.mark.parametrize(
    ("keys", "expected"),
    [
        ({}, [True, None, True]),
        ({"crests": (0.080, 0.079, 0.090, 0.100)}, [False, None, True]),
        ({"amplitudes": (0.054, 0.070, 0.080, 0.094)}, [True, None, False]),
        ({"amplitudes": (0.060, 0.076, 0.075, 0.094)}, [True, None, False]),
    ],
)
def test_each_claim_on_the_limit_fails_for_its_own_reason(keys, expected):
    assert verdicts(at_limit(**keys)) == expected


@pytest.mark.parametrize(("top", "agrees"), [(0.100, True), (0.095, False)])
def test_the_largest_rise_of_the_limiting_crest_takes_all_three_spectra(top, agrees):
    bands = (0.6, 1.4), (0.7, 1.3), (0.8, 1.2)
    entries = [e for band in bands for e in at_limit(crests=(*RISING[:3], top), period_range=band)]
    assert verdicts(entries) == [True, agrees, True]


def test_only_limits_that_the_run_found_are_compared_with_the_paper():
    (claim,) = paper_claims(marked_at_limit())
    assert (claim.ours, claim.agrees) == ("No limit was searched for", None)
    assert [len(axes.lines) for axes in spread_figure(families(marked_at_limit())).axes] == [1]
    found = paper_claims(marked_at_limit() + at_limit((0.058, 0.070, 0.080, 0.094)))[-1]
    assert found.ours == "58.0, 70.0, 80.0, 94.0 mm: at most 4.9% off"


@pytest.mark.parametrize(
    "keys",
    [
        {"depth": 2},
        {"model": "linear"},
        {"directional_range": (-30, 30)},
        {"period_range": (1, 2)},
        {"current": (0.1, 0)},
    ],
)
def test_other_waves_say_nothing_of_the_paper(keys):
    limits = [] if "model" in keys else at_limit(**keys)  # Linear waves have no limit.
    assert paper_claims(at_55_mm(RISING, **keys) + limits) == []


def test_crests_are_plotted_in_millimetres_against_one_over_s():
    figure = spread_figure(families(at_limit() + at_55_mm((0.08, 0.07, 0.065, 0.06))[::-1]))
    common, limit, amplitude = (axes.lines[0] for axes in figure.axes)
    assert common.get_xdata() == pytest.approx([0, 1 / 150, 1 / 45, 1 / 4])
    assert common.get_ydata() == pytest.approx([80, 70, 65, 60])
    assert limit.get_ydata() == pytest.approx([80, 85, 90, 100])
    assert amplitude.get_ydata() == pytest.approx([60, 70, 80, 94])


def test_unlike_groups_are_not_joined_by_a_line():
    unlike = families([entry(4, 0.05, 0.06), entry(45, 0.05, 0.06, depth=2), entry(0, 0.05, 0.06)])
    assert list(unlike) == ["D: 0.8 to 1.2 s, depth = 1.2", "0.8 to 1.2 s, depth = 2.0"]
    assert spread_figure(unlike) is None
    assert amplitude_figure(unlike) is None


@given(st.lists(st.tuples(st.floats(0.001, 0.1), st.integers(2, 12)), min_size=1, max_size=40))
def test_any_job_features_a_few_groups_headed_by_its_highest(cases):
    entries = [entry(10, crest, crest, depth=depth) for crest, depth in cases]
    shown = featured(entries)
    assert len(set(shown)) == len(shown) <= 6
    assert shown[0].crest == max(crest for crest, _ in cases)
    assert len(entries) > 6 or len(shown) == len(entries)


def test_hundreds_of_warnings_all_show_with_the_failure_first():
    rows = [{"name": str(n), "status": "completed", "warnings": ["Coarse."]} for n in range(300)]
    rows.append({"name": "last", "status": "failed", "message": "Diverged."})
    (table,) = notices(job_answer(Path(), rows).warnings)
    assert len(table.rows) == 301
    assert table.rows[0][::2] == ["last", "Diverged."]
