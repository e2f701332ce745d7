import json
import tomllib

import h5py
import numpy as np
import pytest
from pydantic import ValidationError

from crestline.cases.case import RunContext
from crestline.cases.kinds import Sea
from crestline.errors import InputError, Interrupted
from crestline.files.results.store import Dataset, write_dataset
from crestline.parallel.team import Team
from crestline.report.page import Picture, write_page
from crestline.report.sea import sea_sections
from support import ROOT, run_python

STORM = {"name": "storm", "hs": 12, "tp": 14, "waves": 3000}
SHARED_OUT = STORM | {"depth": 70, "spread": 10, "duration": 300, "waves": 9000, "keep": "hdf5"}
ON_ALL_RANKS = """
import json, sys
from pathlib import Path
from crestline.cases.case import Workplace
from crestline.cases.kinds import Sea
from crestline.files.results.store import Dataset, write_dataset
from crestline.parallel.team import world

keys, result, *checkpoint = sys.argv[1:]
workplace = Workplace(world(), resume_from=Path(*checkpoint) if checkpoint else None)
workplace.checkpoint = lambda state: write_dataset(Path(result), state(), world())
outcome = Sea.model_validate(json.loads(keys)).runner()(workplace)
attributes = outcome.attributes | {"summary": outcome.summary}
write_dataset(Path(result), Dataset(attributes, outcome.variables), world())
"""


def run(keys, **context):
    case = Sea.model_validate(keys)
    case.cost()
    return case.runner()(RunContext(**context))


def save(path, outcome, **row):
    attributes = outcome.attributes | {"summary": outcome.summary | row}
    write_dataset(path, Dataset(attributes, outcome.variables), Team())
    return path


def contents(path):
    with h5py.File(path) as file:
        return dict(file.attrs) | {name: file[name][()].tobytes() for name in file}


@pytest.mark.parametrize(("ranks", "resumed"), [(2, False), (3, True)])
def test_any_number_of_ranks_gives_the_same_file_even_after_a_stop(tmp_path, ranks, resumed):
    def stop(state):
        write_dataset(tmp_path / "checkpoint.h5", state(), Team())
        raise Interrupted

    with pytest.raises(Interrupted):
        run(SHARED_OUT, checkpoint=stop)
    arguments = [json.dumps(SHARED_OUT), tmp_path / "many.h5", tmp_path / "checkpoint.h5"]
    finished = run_python("-c", ON_ALL_RANKS, *arguments[: 2 + resumed], ranks=ranks)
    assert finished.returncode == 0, finished.stderr
    assert contents(tmp_path / "many.h5") == contents(save(tmp_path / "one.h5", run(SHARED_OUT)))


@pytest.mark.parametrize(
    ("keys", "hm0"),
    [
        ({"hs": 3, "tp": 8}, 3),
        ({"spectrum": "goda", "hs": 3, "tp": 8, "gamma": 2}, 3),
        ({"spectrum": "Pierson Moskowitz", "hs": 3, "tp": 8}, 3),
        ({"spectrum": "pierson-moskowitz", "wind": 15}, 0.2092 * 15**2 / 9.81),
        ({"spectrum": "hasselmann", "wind": 20, "fetch": 1e5}, 3.76),
        ({"spectrum": "tayfun-fedele", "hs": 0.05, "tp": 1, "crossing": "down"}, 0.05),
    ],
)
def test_a_sea_has_its_height_and_at_least_the_waves_asked_for(keys, hm0):
    keys |= {"name": "a", "waves": 2e3, "model": "linear", "amplitudes": "fixed"}
    outcome = run(keys)
    assert outcome.summary["hm0_m"] == pytest.approx(hm0, rel=0.005)
    assert 2000 <= outcome.summary["waves"] < 2600 and not outcome.warnings


def test_a_spectrum_file_is_found_beside_the_job_and_can_be_scaled(tmp_path):
    (tmp_path / "s.csv").write_text("f (Hz),S\n0.05,0\n0.1,8\n0.3,0\n")
    for keys, hm0 in (({}, 4), ({"hs": 2}, 2)):
        table = {"name": "a", "file": "s.csv"} | keys
        case = Sea.model_validate(table, context={"folder": tmp_path})
        assert case.load_spectrum()[0].hm0 == pytest.approx(hm0)


def test_kept_records_hold_the_listed_waves(tmp_path):
    keys = STORM | {"waves": 600, "dt": 0.25, "duration": 3600}
    run(keys | {"keep": "csv"}, folder=tmp_path)
    with h5py.File(save(tmp_path / "a.h5", run(keys | {"keep": "hdf5"}))) as file:
        record, time, crest = (file[f"wave_{name}"][0] for name in ("record", "time", "crest"))
        elevation = file["elevation"][record]
    assert elevation[round(time / 0.25)] == pytest.approx(crest, rel=0.01)
    table = np.loadtxt(tmp_path / "storm-records" / f"{record:06d}.csv", delimiter=",", skiprows=1)
    assert table[-1, 0] == 3599.75 and table[:, 1] == pytest.approx(elevation, abs=1e-4)


@pytest.mark.parametrize(
    ("keys", "complaint"),
    [
        ({"tp": None}, "Add tp"),
        ({"wind": 20}, "Remove wind"),
        ({"band": [0.05, 0.5]}, "multiples of the peak"),
        ({"waves": 0.5}, "integer"),
        ({"spread": float("nan")}, "spread"),
        ({"depth": 10}, "not below the depth"),
        ({"tp": 0.45}, "steeper"),
        ({"dt": 1}, "too long"),
        ({"duration": 3}, "fewer than 10 waves"),
        ({"duration": 1e9}, "samples"),
        ({"duration": 1e5, "depth": 80}, "components"),
    ],
)
def test_a_sea_that_cannot_be_made_is_refused_before_it_starts(keys, complaint):
    with pytest.raises((ValidationError, InputError), match=complaint):
        Sea.model_validate(STORM | keys).cost()


@pytest.mark.parametrize(
    ("keys", "caution"),
    [
        ({"tp": 10}, "break"),
        ({"depth": 20}, "Ursell"),
        ({"depth": 20}, "Bound waves"),
        ({"band": [0.2, 60]}, "Bound waves"),
    ],
)
def test_a_sea_beyond_the_theory_runs_with_a_caution(keys, caution):
    assert caution in " ".join(run(STORM | {"duration": 600} | keys).warnings)


def test_the_bundled_job_shows_what_second_order_does():
    tables = tomllib.loads((ROOT / "jobs" / "wave-statistics.toml").read_text())["sea"]
    linear, second = (run(table | {"waves": 50_000}) for table in tables[:2])

    def change(quantity):
        one_in_a_hundred = [
            np.interp(0.01, o.variables["exceedance"].values, o.variables[quantity].values)
            / o.summary["hm0_m"]
            for o in (second, linear)
        ]
        return one_in_a_hundred[0] / one_in_a_hundred[1] - 1

    assert change("crest") > 0.08 and change("trough") < -0.08 and abs(change("height")) < 0.02


def test_the_report_shows_each_sea_under_its_name_as_typed(tmp_path):
    names = {"<b>$x^$": "linear", "_b": "second-order"}
    paths = [
        save(tmp_path / f"{model}.h5", run(STORM | {"model": model}), name=name, model=model)
        for name, model in names.items()
    ]
    sections = sea_sections(paths)
    assert [section.title for section in sections] == ["Random seas", "Sea: <b>$x^$", "Sea: _b"]
    assert sum(isinstance(part, Picture) for part in sections[2].parts) == 2
    write_page(tmp_path / "report.html", "Seas", sections[:2])
    page = (tmp_path / "report.html").read_text()
    assert "&lt;b&gt;$x^$" in page and "Boccotti" in page


def test_a_linear_sea_too_steep_for_water_runs_with_a_warning():
    keys = {"name": "ripples", "hs": 0.05, "tp": 1 / 3, "model": "linear", "waves": 5000}
    case = Sea.model_validate(keys)
    case.cost()
    outcome = case.runner()(RunContext())
    assert outcome.summary["hm0_m"] == pytest.approx(0.05, rel=0.03)
    assert "would break" in outcome.warnings[0]


def test_crossing_systems_have_smaller_bound_waves_than_following_ones():
    def summary(angle):
        systems = [{"hs": 8, "tp": 14, "direction": each} for each in (0, angle)]
        keys = {"name": "a", "systems": systems, "waves": 20_000, "duration": 600}
        return Sea.model_validate(keys).runner()(RunContext()).summary

    following, crossing = summary(0), summary(90)
    assert crossing["spectrum_hm0_m"] == pytest.approx(8 * 2**0.5)
    assert 0 < crossing["skewness"] < 0.8 * following["skewness"]


@pytest.mark.parametrize(
    ("keys", "complaint"),
    [
        ({"systems": [{"hs": 2, "tp": 9}], "hs": 3}, "own hs"),
        ({"systems": [{"hs": 2}]}, "Add tp"),
        ({"systems": []}, "at least 1"),
        ({"hs": 2, "tp": 9, "spread": 4, "spread_deg": 20}, "Remove one"),
        ({"hs": 2, "tp": 9, "spread_deg": 90}, "81"),
    ],
)
def test_systems_and_spreading_are_given_once(keys, complaint):
    with pytest.raises(ValidationError, match=complaint):
        Sea.model_validate({"name": "a"} | keys)
