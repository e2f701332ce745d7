import json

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
from support import run_python

STORM = {"name": "storm", "hs": 12, "tp": 14, "model": "hos"}
SMALL = STORM | {"tp": 11, "duration": 66, "keep": "hdf5"}
MANY = SMALL | {"box": 8, "realisations": 4}
ONE_DOMAIN = SMALL | {"box": [2, 3], "spread": 10, "realisations": 1}
# It stops at its first checkpoint, or if it was resumed from one, writes the records.
ON_ALL_RANKS = """
import json, sys
from pathlib import Path
from crestline.cases.case import Workplace
from crestline.cases.kinds import Sea
from crestline.files.results.store import Dataset, write_dataset
from crestline.parallel.team import world

keys, result, *checkpoint = sys.argv[1:]
def stop(state):
    if not checkpoint:
        write_dataset(Path(result), state(), world())
        sys.exit()
resumed = Path(*checkpoint) if checkpoint else None
workplace = Workplace(world(), checkpoint=stop, resume_from=resumed)
outcome = Sea.model_validate(json.loads(keys)).runner()(workplace)
write_dataset(Path(result), Dataset({}, outcome.variables), world())
"""


def run(keys, **context):
    case = Sea.model_validate(keys)
    case.cost()
    return case.runner()(RunContext(**context))


def on_ranks(ranks, keys, *paths):
    finished = run_python("-c", ON_ALL_RANKS, json.dumps(keys), *paths, ranks=ranks)
    assert finished.returncode == 0, finished.stderr


def run_and_stop(keys, path, past=0.0, resume_from=None):
    fractions = []

    def stop(state):
        if fractions[-1] > past:
            write_dataset(path, state(), Team())
            raise Interrupted

    with pytest.raises(Interrupted):
        run(keys, progress=fractions.append, checkpoint=stop, resume_from=resume_from)


def test_shared_realisations_are_identical_after_stops_on_three_ranks_and_one(tmp_path):
    on_ranks(3, MANY, tmp_path / "three.h5")
    run_and_stop(MANY, tmp_path / "one.h5", past=0.3, resume_from=tmp_path / "three.h5")
    with h5py.File(tmp_path / "one.h5") as file:
        assert len(json.loads(file.attrs["under_way"])) >= 2
        assert json.loads(file.attrs["progress"])["done"] == [0]
    resumed, whole = run(MANY, resume_from=tmp_path / "one.h5"), run(MANY)
    assert resumed.summary == whole.summary and whole.summary["breaking_events"]
    for name, variable in whole.variables.items():
        assert np.array_equal(resumed.variables[name].values, variable.values), name


@pytest.mark.parametrize("model", ["hos", "fourier"])
def test_a_domain_split_over_two_ranks_is_the_same_sea(tmp_path, model):
    keys, saved = ONE_DOMAIN | {"model": model, "band": [0.5, 2.2]}, tmp_path / "checkpoint.h5"
    if model == "hos":
        on_ranks(2, keys, saved)
        split = run(keys, resume_from=saved).variables["elevation"].values
    else:
        run_and_stop(keys, saved)
        on_ranks(2, keys, tmp_path / "result.h5", saved)
        with h5py.File(tmp_path / "result.h5") as file:
            split = file["elevation"][()]
    assert split == pytest.approx(run(keys).variables["elevation"].values, abs=0.01)


def test_the_two_models_make_the_same_storm_with_second_order_s_skewness():
    keys = STORM | {"hs": 4, "waves": 1500, "keep": "hdf5"}
    hos = run(keys)
    exact = run(keys | {"model": "fourier", "points": hos.summary["points"][0]})
    records = [outcome.variables["elevation"].values for outcome in (hos, exact)]
    assert np.std(records[0] - records[1]) < 0.01 * np.std(records[1])
    assert 1500 <= hos.summary["waves"] < 2000
    assert hos.summary["hm0_m"] == pytest.approx(4, rel=0.02)
    band = [0.2, hos.summary["band_top"]]
    second = run(keys | {"model": "second-order", "band": band, "waves": 50_000, "keep": None})
    assert hos.summary["skewness"] == pytest.approx(second.summary["skewness"], rel=0.15)
    assert "cuts the band" in hos.warnings[0]
    assert exact.summary["linear_solver"] in ("petsc", "scipy")


def test_a_gentle_sea_keeps_its_energy_for_a_hundred_periods():
    outcome = run(STORM | {"hs": 3, "band": [0.5, 2], "box": 16, "realisations": 1})
    assert outcome.summary["duration_s"] == pytest.approx(1400)
    assert outcome.summary["energy_drift"] < 1e-3
    assert outcome.summary["breaking_events"] == 0 and not outcome.warnings


@pytest.mark.parametrize("model", ["hos", "fourier"])
def test_a_steep_sea_runs_on_and_accounts_for_its_losses(model):
    steep = {"tp": 10, "box": 16, "duration": 80, "realisations": 1, "band": [0.5, 3]}
    outcome = run(STORM | steep | {"model": model})
    summary = outcome.summary
    assert (
        summary["breaking_events"] and summary["energy_breaking"] > summary["energy_filtered"] > 0
    )
    losses = summary["energy_breaking"] + summary["energy_filtered"]
    # Aliasing at the breaking crests gives a little back. The worst of that is reported.
    assert abs(losses - summary["energy_drift"]) <= summary["energy_unexplained"] + 1e-9
    assert summary["energy_unexplained"] < 0.2 * losses
    assert "decays" in " ".join(outcome.warnings)


def test_a_sea_can_stop_at_its_first_breaker():
    outcome = run(MANY | {"breaking": "stop"})
    assert outcome.status == "breaking" and '"dissipate"' in outcome.summary["message"]


BROAD = STORM | {
    "model": "fourier",
    "band": [0.5, 4],
    "box": 32,
    "duration": 700,
    "realisations": 1,
}


@pytest.mark.long
def test_a_broad_storm_keeps_its_band_and_its_statistics_on_a_finer_grid():
    usual = run(BROAD).summary
    assert usual["band_top"] == pytest.approx(4) and usual["energy_unexplained"] < 0.003
    finer = run(BROAD | {"points": round(1.5 * usual["points"][0])}).summary
    assert finer["hm0_m"] == pytest.approx(usual["hm0_m"], rel=0.02)
    for key in ("skewness", "kurtosis"):
        assert finer[key] == pytest.approx(usual[key], abs=usual[f"{key}_band"])


def test_a_short_crested_sea_keeps_three_peak_frequencies_unasked():
    case = Sea.model_validate(STORM | {"model": "fourier", "spread": 10})
    spectrum = case.layout().spectrum
    assert spectrum.omega[-1] >= 2.99 * spectrum.peak_omega


def test_a_grid_too_fine_for_the_series_fails_with_the_way_out():
    series = {"model": "fourier", "potential": "series"}
    outcome = run(STORM | series | {"box": 4, "points": 2048, "realisations": 3})
    assert outcome.status == "failed" and "fewer points" in outcome.summary["message"]


@pytest.mark.parametrize(
    ("keys", "complaint"),
    [
        ({"waves": 10, "realisations": 2}, "Remove one"),
        ({"box": 1}, "box"),
        ({"duration": 20}, "5 peak periods"),
        ({"points": 64}, "at least"),
        ({"dt": 3}, "too long"),
        ({"waves": 10**11}, "realisations"),
    ],
)
def test_a_simulation_that_cannot_be_made_is_refused_before_it_starts(keys, complaint):
    with pytest.raises((ValidationError, InputError), match=complaint):
        Sea.model_validate(STORM | keys).cost()


def test_the_report_shows_the_history_and_draws_only_the_first_of_many_seas(tmp_path):
    outcome = run(MANY | {"realisations": 1, "keep": "csv"}, folder=tmp_path)
    assert len(list((tmp_path / "storm-records").iterdir())) == outcome.summary["records"] == 8
    summary = outcome.summary | {"name": "storm", "model": "hos"}
    dataset = Dataset(outcome.attributes | {"summary": summary}, outcome.variables)
    write_dataset(tmp_path / "storm.h5", dataset, Team())
    _, *sections = sea_sections([tmp_path / "storm.h5"] * 10)
    pictures = [sum(isinstance(part, Picture) for part in each.parts) for each in sections]
    assert pictures == [3] * 8 + [0] * 2
    write_page(tmp_path / "report.html", "Seas", sections[-1:])
    assert "independent" in (tmp_path / "report.html").read_text()
