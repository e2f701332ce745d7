import runpy
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from crestline.parallel import fft
from crestline.parallel.grid import Grid, Slab
from crestline.parallel.team import Team
from support import run_python

SCRIPT = Path(__file__).with_name("transform_check.py")
CHECKS = runpy.run_path(str(SCRIPT))


@pytest.mark.parametrize("ranks", [1, 2, 3])
def test_distributed_transforms_match_numpy(ranks):
    finished = run_python("-m", "mpi4py", SCRIPT, ranks=ranks)
    assert finished.stdout.count(f"checked on {ranks}") == ranks, finished.stderr


@given(st.integers(2, 40), st.integers(2, 24), st.booleans())
def test_grids_of_any_size_transform(nx, ny, cosine):
    CHECKS["check"](Grid((5.0, 3.0), (nx, ny), cosine), Team())


@pytest.mark.parametrize("grid", CHECKS["GRIDS"], ids=str)
def test_scipy_stands_in_for_ducc(grid, monkeypatch):
    monkeypatch.setattr(fft, "ducc", None)
    CHECKS["check"](grid, Team())


@given(st.integers(4, 30), st.integers(2, 20), st.integers(0, 15), st.booleans())
def test_refining_a_grid_leaves_the_field_as_it_is(nx, ny, more, cosine):
    coarse = Slab(Grid((5.0, 3.0), (nx, ny), cosine), Team())
    fine = Slab(Grid((5.0, 3.0), (nx + more, ny + more), cosine), Team())
    modes = np.random.default_rng(more).standard_normal(coarse.shape) * coarse.kept + 0j

    def value(slab, modes):
        return (slab.y_waves(0.7) @ modes @ slab.x_waves(1.9).T).real

    assert value(fine, fine.adopt(modes)) == pytest.approx(value(coarse, modes))
