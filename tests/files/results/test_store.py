"""The HDF5 container: whole or absent, the same from any ranks, and open to other programs."""

import errno
import sys
from pathlib import Path

import h5py
import numpy as np
import pytest
import xarray

from crestline.errors import InputError, StorageError
from crestline.files.results.store import (
    Blocks,
    Dataset,
    Variable,
    open_dataset,
    read_json,
    write_dataset,
)
from crestline.files.writing import draft_for, remove_drafts, write_text
from crestline.parallel.team import Team
from support import require, run_python

FIELD = np.arange(24_000.0).reshape(2, 12_000)
# Three ranks write two rows, so one has nothing to write. Then they meet a full quota.
WRITE_IN_SLABS = """
import resource, sys
from pathlib import Path
from crestline.parallel.team import world
team = world()
import h5py, numpy as np
from crestline.errors import StorageError
from crestline.files.results.store import Blocks, Dataset, Variable, write_dataset
def write(field):
    pieces = [(row, field[row]) for row in range(team.rank, 2, team.size)]
    variable = Variable(("y", "x"), Blocks(field.shape, float, pieces))
    dataset = Dataset({"mpio": h5py.get_config().mpi}, {"f": variable})
    write_dataset(Path(sys.argv[1]), dataset, team)
write(np.arange(24_000.0).reshape(2, -1))
resource.setrlimit(resource.RLIMIT_FSIZE, (100_000, 100_000))
try:
    write(np.ones((2, 12_000)))
except StorageError as error:
    print(error)
"""


def written(path):
    variables = {
        "x": Variable(("x",), np.arange(3.0), "m"),
        "height": Variable(("gauge", "x"), np.ones((2, 3)), "m", "a height"),
    }
    write_dataset(path, Dataset({"case": {"name": "å"}}, variables), Team())
    return path


def test_xarray_finds_dimensions_and_units(tmp_path):
    with xarray.open_dataset(written(tmp_path / "a.h5"), engine="netcdf4") as dataset:
        assert dataset["height"].dims == ("gauge", "x")
        assert dataset["height"].units == dataset["x"].units == "m"


def test_a_file_opens_while_the_user_has_it_open(tmp_path):
    with h5py.File(written(tmp_path / "a.h5")), open_dataset(tmp_path / "a.h5") as file:
        assert read_json(file, "case") == {"name": "å"}
        assert "crestline" in read_json(file, "software")


def check_slabs(folder, in_parallel, **variables):
    finished = run_python("-c", WRITE_IN_SLABS, folder / "a.h5", ranks=3, **variables)
    assert finished.stdout.count("the disk or quota is full") == 3, finished.stderr
    assert [path.name for path in folder.iterdir()] == ["a.h5"]
    with open_dataset(folder / "a.h5") as file:
        assert file.attrs["mpio"] or not in_parallel
        np.testing.assert_array_equal(file["f"], FIELD)


def test_ranks_write_slabs_and_all_hear_of_a_full_disk(tmp_path):
    check_slabs(tmp_path, in_parallel=False)


def test_parallel_hdf5_writes_the_same(tmp_path, tmp_path_factory):
    debians = Path("/usr/lib/python3/dist-packages/h5py")
    if str(debians.parent) not in sys.path:
        pytest.skip("Debian's h5py fits only Debian's Python and MPI")
    require((debians / "_debian_h5py_mpi").is_dir(), "python3-h5py-mpi")
    first_on_path = tmp_path_factory.mktemp("h5py")
    (first_on_path / "h5py").symlink_to(debians)
    check_slabs(tmp_path, in_parallel=True, PYTHONPATH=str(first_on_path))


def test_a_write_that_fails_half_way_leaves_the_earlier_file(tmp_path):
    def pieces():
        yield 0, FIELD[0]
        raise OSError(errno.EIO, "Input/output error")

    earlier = written(tmp_path / "a.h5").read_bytes()
    dataset = Dataset({}, {"f": Variable(("y", "x"), Blocks(FIELD.shape, float, pieces()))})
    with pytest.raises(StorageError, match="Input/output error"):
        write_dataset(tmp_path / "a.h5", dataset, Team())
    assert [path.read_bytes() for path in tmp_path.iterdir()] == [earlier]


def test_only_a_files_own_drafts_are_removed(tmp_path):
    own, other = (draft_for(tmp_path / name) for name in ("[ab].h5", "a.h5"))
    for draft in (own, other):
        write_text(draft, "")
    remove_drafts(tmp_path / "[ab].h5")
    assert list(tmp_path.iterdir()) == [other]


@pytest.mark.parametrize(
    ("spoil", "message"),
    [
        (Path.unlink, "does not exist"),
        (lambda path: path.write_bytes(path.read_bytes()[:2000]), "is damaged"),
        (lambda path: h5py.File(path, "w").close(), "not written by Crestline"),
    ],
)
def test_other_files_are_refused(tmp_path, spoil, message):
    spoil(written(tmp_path / "a.h5"))
    with pytest.raises(InputError, match=message), open_dataset(tmp_path / "a.h5"):
        pass
