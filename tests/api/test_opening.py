"""What `crestline.open` gives besides the flow, from results of each stored format."""

import shutil
from pathlib import Path

import numpy as np
import pytest
from numpy.testing import assert_allclose

import crestline
from campaigns import summary


@pytest.fixture(scope="module")
def stored(tmp_path_factory):
    folder = tmp_path_factory.mktemp("formats")
    for version in "12":
        archive = Path(__file__).parents[1] / "formats" / f"version-{version}.zip"
        shutil.unpack_archive(archive, folder / version)
    return lambda version, name: folder / str(version) / "finished" / f"{name}.h5"


@pytest.mark.parametrize(("version", "name"), [(1, "group"), (1, "theory"), (2, "tank")])
def test_the_gauges_of_a_result_recorded_its_field(stored, version, name):
    result = crestline.open(path := stored(version, name))
    assert result.summary["crest_m"] == summary(path.parent)[name]["crest_m"]
    assert result.loads is None
    gauges = result.gauges
    field = result.elevation(*gauges.places[0], gauges.time[-10:])
    assert_allclose(gauges.elevation[0, -10:], field, atol=1e-4)
    with result.to_xarray() as dataset:
        assert dataset.gauge_elevation.dims == ("gauge", "gauge_time")
        assert_allclose(dataset.gauge_time, gauges.time)


def test_stored_loads_peak_at_the_summarys_base_shear(stored):
    result = crestline.open(stored(2, "target"))
    shear = np.hypot(*result.loads.force[:2])
    assert shear.max() == pytest.approx(result.summary["base_shear_n"])
    assert result.loads.times[shear.argmax()] == result.loads.summary["base_shear_t_s"]
    assert result.loads.members["largest_force_n"] == pytest.approx([shear.max()], rel=1e-3)
    assert result.loads.by_structure == {"pile": result.loads}


@pytest.mark.parametrize("version", [1, 2])
@pytest.mark.parametrize("name", ["sea", "simulated-sea"])
def test_a_sea_opens_with_its_statistics_and_says_that_it_has_no_flow(stored, version, name):
    sea = crestline.open(stored(version, name))
    with sea.to_xarray() as dataset:
        assert float(dataset.crest.max()) == pytest.approx(sea.summary["crest_m"], rel=2e-3)
    assert sea.loads is None and not sea.gauges.elevation.size
    with pytest.raises(crestline.InputError, match=r"sea's statistics.*events"):
        sea.velocity(0, 0, -1, 0)


def test_the_kept_records_of_a_sea_are_its_gauges(tmp_path):
    keys = {"name": "a", "hs": 8, "tp": 14, "waves": 2000, "keep": "hdf5"}
    crestline.run({"sea": [keys]}, tmp_path, report=False)
    gauges = crestline.open(tmp_path / "a.h5").gauges
    assert gauges.elevation.shape == (len(gauges.places), len(gauges.time))
    assert 4 * gauges.elevation.std() == pytest.approx(8, rel=0.05)
