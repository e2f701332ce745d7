"""The figures of single groups, of every kind that a job can hold."""

import math

import numpy as np
import pytest

import crestline
from crestline.report.group.chapter import group_section
from crestline.report.group.figures import bed_figure, crest_figure, stations
from crestline.report.group.view import Entry, GroupView
from crestline.report.job.page import write_job_page
from crestline.report.page import Picture

LABORATORY = "depth = 1.2\nperiod_range = [0.8, 1.2]\n"
pytestmark = pytest.mark.filterwarnings("ignore::crestline.errors.CrestlineWarning")


def view_of(folder, keys):
    folder.mkdir(exist_ok=True)
    (folder / "job.toml").write_text(f"[[group]]\nname = 'g'\n{keys}")
    (row,) = crestline.run(folder / "job.toml", folder, report=False)["cases"]
    return GroupView(Entry.read(folder / "g.h5", row))


def centre_line(view):
    return crest_figure(view).axes[2].lines[0].get_data()


def pictures(view):
    return [part.name for part in group_section(view).parts if isinstance(part, Picture)]


def test_linear_group_peaks_at_its_focus_with_the_papers_stations(tmp_path):
    view = view_of(tmp_path, LABORATORY + "model = 'linear'\namplitude = 0.05\nspread = 4")
    x, millimetres = centre_line(view)
    assert (x[millimetres.argmax()], millimetres.max()) == pytest.approx((0, 50), abs=1e-3)
    assert stations(view) == pytest.approx([0, 0.6, 1.2, 1.8])
    assert list(view.fields) == ["linear", "second order"]


@pytest.mark.parametrize("spread", ["inf", "10"])
def test_turned_and_moved_group_has_the_same_centre_line(tmp_path, spread):
    keys = LABORATORY + f"model = 'linear'\namplitude = 0.05\nspread = {spread}\n"
    x, straight = centre_line(view_of(tmp_path / "a", keys))
    moved = keys + "direction = 120\nfocus = [3, 2]\nfocus_time = 100"
    distance, turned = centre_line(view_of(tmp_path / "b", moved))
    assert turned == pytest.approx(straight, abs=1.5)
    assert distance - x == pytest.approx(-1.5 + math.sqrt(3), abs=1e-3)


def test_spectrum_of_a_focused_group_is_the_one_that_went_in(tmp_path):
    keys = "depth = 1.2\nperiod_range = [0.6, 1.4]\nmodel = 'linear'\namplitude = 0.05\nend = 7"
    spectrum = view_of(tmp_path, keys).spectrum
    inside = (spectrum.frequency > 0.9) & (spectrum.frequency < 1.5)
    expected = 0.05 / (1.4 - 0.6) / spectrum.frequency[inside] ** 2
    assert spectrum.is_whole
    assert spectrum.density["linear"][inside] == pytest.approx(expected, rel=0.06)


def test_ocean_group_is_drawn_in_metres(tmp_path):
    view = view_of(tmp_path, "depth = 100\ntp = 14\ncrest = 12\nmodel = 'second-order'")
    assert 13 < centre_line(view)[1].max() < 15
    assert pictures(view) == ["g-focus", "g-crest", "g-histories"]


def test_own_wave_has_airys_speed_under_its_crest(tmp_path):
    (tmp_path / "waves.csv").write_text("frequency (Hz),amplitude (m)\n1.0,0.01\n")
    keys = "depth = inf\ncomponents = 'waves.csv'\nmodel = 'linear'\ngauges = [0]\nprofiles = [1]"
    view = view_of(tmp_path, keys)
    omega, flow = 2 * math.pi, view.flows["linear"]
    assert flow["u_m_s"] == pytest.approx(0.01 * omega * np.exp(omega**2 / 9.81 * flow["z_m"]))
    assert pictures(view) == ["g-focus", "g-crest", "g-histories", "g-gauges", "g-flow-1"]


def test_group_that_breaks_at_once_still_gets_a_page(tmp_path):
    view = view_of(tmp_path, LABORATORY + "amplitude = 0.12")
    assert view.result.window[1] < -5
    assert view.spectrum is None
    page = write_job_page(tmp_path, "Steep", [view.entry.row]).read_text()
    assert "what came before is kept" in page
    assert "It is also given at the onset of breaking" in page
    drawn = {path.stem for path in (tmp_path / "figures").glob("*.png")}
    assert drawn == {"g-focus", "g-crest", "g-flow-1"}


def test_a_groups_section_shows_its_bed_and_leaves_out_the_theories(tmp_path):
    keys = "amplitude = 0.02\nbed = [[-1, 1.2], [1, 0.6]]\nstart = -3\nend = 0.5"
    view = view_of(tmp_path, LABORATORY + keys)
    x, z = bed_figure(view).axes[0].lines[1].get_data()
    assert np.interp([-2, 0, 2], x, z) == pytest.approx([-1.2, -0.9, -0.6])
    assert list(view.flows) == ["simulated"]
    assert view.flows["simulated"]["z_m"][0] == pytest.approx(np.interp(view.crest.x, x, z))
    assert "g-bed" in pictures(view)


def test_a_groups_section_gives_its_current_and_its_doubts(tmp_path):
    keys = "depth = 75\ntp = 15\ncrest = 17\nmodel = 'linear'\ncurrent = [1.5, 0]"
    parts = group_section(view_of(tmp_path, keys)).parts
    assert "on a current of u = 1.5 m/s" in parts[0]
    assert any("linear profile is unsound" in getattr(part, "text", "") for part in parts)


@pytest.mark.parametrize("status", [None, "failed", "interrupted"])
def test_job_with_nothing_finished_gets_a_page_without_figures(tmp_path, status):
    row = {"name": "g", "kind": "group", "model": "fourier", "status": status, "cpu_s": 0.0}
    page = write_job_page(tmp_path, "Nothing", [row] if status else []).read_text()
    assert (f"1 group: 1 {status}" if status else "No case has a result") in page
    assert "<img" not in page
