import json
import math

import numpy as np
import pytest
from typer.testing import CliRunner

import crestline
from crestline.cases import structure_loads
from crestline.cli.app import app
from crestline.files.results.store import Dataset, write_dataset
from crestline.parallel.team import Team
from crestline.report.loads import stored_load_sections
from support import ROOT, run_python

GROUP = {"name": "low", "model": "linear", "depth": 40, "tp": 12, "crest": 0.01}
JACKET, MONOPILE = ROOT / "jobs" / "jacket.csv", ROOT / "jobs" / "monopile.csv"


def invoke(*arguments):
    done = CliRunner().invoke(app, [*map(str, arguments), "--json"], catch_exceptions=False)
    return json.loads(done.stdout)


@pytest.fixture(scope="module")
def result(tmp_path_factory):
    folder = tmp_path_factory.mktemp("low")
    crestline.run({"group": [GROUP]}, folder, report=False)
    return folder / "low.h5"


def test_a_regular_wave_on_a_current_loads_a_pile_by_the_textbook():
    flags = "wave --theory airy --height 1e-6 --period 10 --depth 30 --current 2 --diameter 1.5"
    found = invoke(*flags.split(), "--cd", 0.8, "--density", 1000)
    drag = 1000 / 2 * 0.8 * 1.5 * 2**2 * 30
    assert (found["base_shear_n"], found["overturning_moment_nm"]) == pytest.approx(
        (drag, 15 * drag), rel=1e-5
    )


@pytest.mark.long
def test_a_groups_loads_are_the_sum_of_its_waves_and_are_written_out(result, out):
    flags = ["--diameter", 2, "--at", "30,0", "--cd", 0, "--cm", 1.5, "--density", 1000]
    found = invoke("loads", result, *flags, "--out", out)
    assert (out / "loads.csv").read_text().startswith("time (s),fx (N),fy (N),fz (N),")
    time, force = np.loadtxt(out / "loads.csv", delimiter=",", skiprows=1, usecols=(0, 1)).T
    waves = crestline.open(result).components
    each = -1.5j * 1000 * 9.81 * math.pi * waves.amplitude * np.tanh(40 * waves.k)
    expected = (np.exp(1j * (30 * waves.kx - np.outer(time, waves.omega))) @ each).real
    assert force == pytest.approx(expected, abs=2e-3 * found["base_shear_n"])
    assert found["base_shear_t_s"] == time[np.abs(expected).argmax()]
    assert list(found["standards"]) == ["wheeler", "stream_function"]
    assert (out / "report.html").read_text().count("<img") == 3


def printed(*arguments):
    return (
        CliRunner().invoke(app, [*map(str, arguments)], catch_exceptions=False).stdout.split("\n")
    )


def test_the_terminal_leads_with_the_loads_and_then_their_coefficients():
    flags = "wave --theory airy --height 0.2 --period 10 --depth 30 --diameter 6 --cd 0"
    lead, coefficients, *_ = printed(*flags.split(), "--acceleration", "local")
    # The inertia force is Cm rho g (pi D^2 / 4) a tanh(kd), where tanh(kd) = 0.879.
    assert lead.startswith("the pile: crest 100 mm, base shear 50.0 kN, overturning moment 8")
    assert coefficients.startswith("Cd = 0 and Cm = 2, with the local acceleration")


def test_the_command_says_what_part_of_the_run_it_saw(result):
    flags = "--diameter", 2, "--no-compare", "--dt", 1
    assert "cover the whole run" in printed("loads", result, *flags)[2]
    assert (
        "only -3 to 3 s of a run from"
        in printed("loads", result, *flags, "--start=-3", "--end=3")[2]
    )


@pytest.mark.long
def test_a_flow_that_was_stored_in_part_is_warned_of_away_from_the_highest_crest(tmp_path):
    group = GROUP | {"model": "hos", "crest": 2, "store_from": -6, "end": 6}
    crestline.run({"group": [group]}, tmp_path, report=False)
    flags = "loads", tmp_path / "low.h5", "--diameter", 2, "--no-compare"
    assert not invoke(*flags)["warnings"]
    with pytest.warns(crestline.CrestlineWarning, match="an earlier wave may load"):
        found = invoke(*flags, "--at=-300")
    assert found["run_start_s"] < found["start_s"] - 12


@pytest.mark.long
def test_a_regular_wave_exports_for_openfast_and_as_swd(out):
    flags = f"wave --theory airy --height 2 --period 10 --depth 30 --levels 3 --out {out}".split()
    written = invoke(*flags, "--format", "seastate", "--half-width", 5)["export"]
    at_origin = np.loadtxt(out / "wave-seastate.Elev", skiprows=13)[1::3]
    assert at_origin[:, at_origin.shape[1] // 2] == pytest.approx(
        np.cos(np.linspace(0, 2 * np.pi, written["times"])), abs=1e-5
    )
    assert written["repeats"]
    assert invoke(*flags, "--format", "swd", "--periods", 3)["export"]["end_s"] == 30
    with pytest.raises(crestline.InputError, match="--out DIR"):
        invoke(*flags[:-2], "--format", "swd")


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        ([], "either --structure FILE, or --diameter"),
        (["--diameter", 2, "--at", "here"], "X,Y in metres"),
        (["--structure", JACKET, "--at", "90000,0"], 'member "leg NE 1": x = .* outside the box'),
        (["--diameter", 2, "--density", 1.025], "not water's"),
        (["--diameter", "nan"], "diameter = nan m"),
    ],
)
def test_bad_flags_are_refused(result, flags, message):
    with pytest.raises(crestline.InputError, match=message):
        invoke("loads", result, *flags)


def test_a_result_exports_to_seastate_on_the_grid_asked_for(result, out):
    flags = ["--format", "seastate", "--x", "0:20:5", "--start", -1, "--end", 1, "--out", out]
    written = invoke("export", result, *flags)
    elevation = np.loadtxt(out / "low-seastate.Elev", skiprows=13)
    assert (written["origin_m"], elevation.shape[1]) == ([10, 0], 5)
    assert elevation[0] == pytest.approx(
        crestline.open(result).elevation(np.arange(0, 21, 5), 0, -1), rel=1e-5
    )
    with pytest.raises(crestline.InputError, match="odd number"):
        invoke("export", result, "--format", "seastate", "--x", "0,1")


@pytest.mark.long
def test_a_case_stores_the_loads_of_several_structures_and_draws_them(tmp_path):
    wave = crestline.SteadyWave("stokes5", 6, 11, 40)
    found = structure_loads.structure_outcome([MONOPILE, JACKET], wave, 11, (-8, 8))
    alone = crestline.loads(wave, JACKET, np.linspace(-5.5, 5.5, 201)).summary
    assert found.summary["jacket_base_shear_n"] == pytest.approx(alone["base_shear_n"], rel=3e-3)
    assert found.summary["base_shear_n"] == found.summary["monopile_base_shear_n"]
    write_dataset(tmp_path / "case.h5", Dataset(found.attributes, found.variables), Team())
    monopile, jacket = stored_load_sections(tmp_path / "case.h5", "case")
    assert (monopile.title, len(jacket.parts[-1].rows)) == ("Loads on monopile.csv", 52)


@pytest.mark.long
@pytest.mark.parametrize("first", ["crestline.loads.morison", "crestline"])
def test_loads_is_both_a_package_and_a_function_in_either_order(first):
    code = f"""
import inspect, {first}
from crestline import loads
import crestline.loads.structure as module
for function in (loads, crestline.loads):
    pile, wave = module.Structure((0, 0, -9), (0, 0, 2), 1), crestline.SteadyWave("airy", 1, 8, 9)
    print(*list(inspect.signature(function).parameters)[:3])
    assert function(wave, pile, [0.0]).force[0, 0] > 0
"""
    assert run_python("-c", code).stdout == "field structure times\n" * 2
