import csv
import json
import math
import runpy

import numpy as np
import pytest
from typer.testing import CliRunner

from crestline.cli.app import app
from crestline.report.flow import theory_chart
from support import ROOT, crestline

DESIGN_WAVE = ["wave", "--height", "12", "--period", "11", "--depth", "35"]


def test_the_design_wave_comes_with_tables_and_a_figure(tmp_path):
    done = CliRunner().invoke(app, [*DESIGN_WAVE, "--out", str(tmp_path), "--json"])
    wave = json.loads(done.stdout)
    found = wave["length_m"], wave["crest_m"], wave["crest_velocity_m_s"]
    assert found == pytest.approx((173.3423, 7.2542, 5.3784), abs=1e-4)
    with (tmp_path / "profile.csv").open() as file:
        bed, *_, top = csv.DictReader(file)
    assert (float(bed["z_m"]), float(top["u_m_s"])) == pytest.approx((-35, 5.3784), abs=1e-4)
    assert (tmp_path / "wave.png").read_bytes().startswith(b"\x89PNG")


def test_a_deep_airy_wave_prints_its_textbook_length():
    options = "wave --theory airy --height 2 --period 10 --depth inf --stretching wheeler"
    printed = CliRunner().invoke(app, options.split()).stdout
    assert f"{9.81 * 100 / (2 * math.pi):.5g}" in printed
    assert f"{2 * math.pi / 10:.5g}" in printed


def test_a_breaking_wave_ends_with_status_2_and_the_limit():
    done = crestline("wave", "--height", 30, "--period", 11, "--depth", 35, "--json")
    assert (done.returncode, done.stdout) == (2, "")
    assert "breaking limit of 20.66 m" in done.stderr


def test_the_chart_shows_every_wave_that_has_a_size():
    axes = theory_chart([20.7, np.nan, 1e-4, 2], [14.9, 9, 30, 5], [250, 250, 1, np.inf]).axes[0]
    x, y = axes.collections[-1].get_offsets().T
    assert (x[0], y[0]) == pytest.approx(np.array([250, 20.7]) / (9.81 * 14.9**2))
    assert len(x) == 3
    assert axes.get_xlim()[0] < x.min() < x.max() < axes.get_xlim()[1]
    assert axes.get_ylim()[0] < y.min()


def test_the_example_draws_four_figures(tmp_path):
    runpy.run_path(ROOT / "examples" / "linear_waves.py")["main"](tmp_path)
    assert sorted(path.name[:8] for path in tmp_path.iterdir()) == [f"figure-{n}" for n in "2345"]
