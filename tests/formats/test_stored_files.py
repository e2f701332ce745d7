"""Files that each format version wrote must still open, and newer ones be refused."""

import shutil
from pathlib import Path

import h5py
import pytest

import crestline
from campaigns import checkpoints, run_here, summary
from crestline.api.running import write_report
from crestline.errors import InputError
from crestline.files.results.store import FORMAT_VERSION

VERSIONS = range(1, FORMAT_VERSION + 1)


def samples(**first_held):
    """Each case, in each version from the one that first held it."""
    pairs = [
        (v, name.replace("_", "-"))
        for name, first in first_held.items()
        for v in VERSIONS[first - 1 :]
    ]
    return pytest.mark.parametrize(("stored", "name"), pairs, indirect=["stored"])


@pytest.fixture(params=VERSIONS)
def stored(request, tmp_path):
    shutil.unpack_archive(Path(__file__).with_name(f"version-{request.param}.zip"), tmp_path)
    return tmp_path


@samples(group=1, theory=1, bed=2, current=2, target=2)
def test_a_stored_group_has_its_crest_where_its_summary_says(stored, name):
    row = summary(stored / "finished")[name]
    field = crestline.open(stored / "finished" / f"{name}.h5")
    x, y, t = row["crest_x_m"], row["crest_y_m"], row["crest_t_s"]
    assert field.elevation(x, y, t) == pytest.approx(row["crest_m"], rel=2e-3)
    assert field.velocity(x, y, 0.0, t)[0] > 0


@samples(tank=2)
def test_a_stored_tank_s_field_is_what_its_gauge_recorded(stored, name):
    path = stored / "finished" / f"{name}.h5"
    with h5py.File(path) as file:
        time, record = file["gauge_time"][-20:], file["gauge_elevation"][0, -20:]
    assert crestline.open(path).elevation(1.0, 0.0, time) == pytest.approx(record, abs=1e-4)


def test_stored_results_count_as_finished_and_make_a_report(stored):
    earlier = summary(stored / "finished")
    assert run_here(stored / "job.toml", stored / "finished").ran == []
    assert summary(stored / "finished") == earlier
    page = write_report(stored / "finished").read_text()
    assert all(name in page for name in earlier)


@samples(group=1, sea=1, simulated_sea=1, bed=2, tank=2, target=2, limit=2)
def test_a_stored_checkpoint_resumes_to_the_stored_result(stored, name):
    heard = run_here(stored / "job.toml", stored / "interrupted", only=[name]).heard
    assert heard == f"{name}: resuming from its checkpoint.\n"
    found, expected = (summary(stored / run)[name] for run in ("interrupted", "finished"))
    assert found["status"] == "completed"
    # Standard accuracy, since a later solver may take other steps.
    assert found["crest_m"] == pytest.approx(expected["crest_m"], rel=0.01)


def test_a_newer_result_is_refused_and_left_alone(stored):
    path = stored / "finished" / "group.h5"
    with h5py.File(path, "r+") as file:
        file.attrs["format_version"] = FORMAT_VERSION + 1
    newer = path.read_bytes()
    with pytest.raises(InputError, match="newer Crestline"):
        crestline.open(path)
    with pytest.raises(InputError, match="newer Crestline"):
        run_here(stored / "job.toml", stored / "finished")
    assert path.read_bytes() == newer


def test_a_newer_checkpoint_is_refused_and_left_alone(stored, monkeypatch):
    saved = checkpoints(stored / "interrupted")
    monkeypatch.setattr("crestline.files.results.store.FORMAT_VERSION", 0)
    with pytest.raises(InputError, match="newer Crestline"):
        run_here(stored / "job.toml", stored / "interrupted")
    assert checkpoints(stored / "interrupted") == saved
