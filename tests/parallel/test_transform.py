import runpy
from pathlib import Path

import numpy as np
import pytest
import scipy.fft
from hypothesis import given
from hypothesis import strategies as st

from crestline.parallel import grid as fft
from crestline.parallel.grid import Grid, Slab
from crestline.parallel.team import Team
from crestline.parallel.transform import Transform
from support import long, run_python

SCRIPT = Path(__file__).with_name("transform_check.py")
CHECKS = runpy.run_path(str(SCRIPT))


@pytest.mark.parametrize("ranks", [1, 2, 3])
def test_distributed_transforms_match_numpy(ranks):
    finished = run_python("-m", "mpi4py", SCRIPT, ranks=ranks)
    assert finished.stdout.count(f"checked on {ranks}") == ranks, finished.stderr


@pytest.mark.parametrize(("ranks", "per_node"), [(4, 2), long(6, 2), long(6, 3), long(3, 1)])
def test_transforms_that_are_relayed_between_machines_match_numpy(ranks, per_node):
    finished = run_python(
        "-m", "mpi4py", SCRIPT, ranks=ranks, CRESTLINE_RANKS_PER_NODE=f"{per_node}"
    )
    assert finished.stdout.count(f"in {ranks // per_node} machines") == ranks, finished.stderr


@given(st.integers(2, 40), st.integers(2, 24), st.booleans())
def test_grids_of_any_size_transform(nx, ny, cosine):
    CHECKS["check"](Grid((5.0, 3.0), (nx, ny), cosine), Team())


@given(st.integers(1, 10**5))
def test_fast_sizes_are_scipy_s(at_least):
    size = fft.fast_size(at_least)
    assert size == 2 * scipy.fft.next_fast_len(-(-at_least // 2), real=True)
    assert fft.is_smooth(size) and not fft.is_smooth(7 * size)


def test_single_precision_keeps_six_digits_on_a_large_grid():
    slab = Slab(Grid((5.0, 3.0), (1080, 240), cosine=True), Team())
    noise = np.random.default_rng(0).standard_normal((121, 2, 1080))
    single, double = (Transform(slab, real) for real in (np.float32, np.float64))
    found, expected = (each.to_rows(each.to_modes(noise)) for each in (single, double))
    assert np.std(found - expected) < 1e-6 * expected.std()


@given(st.integers(4, 30), st.integers(2, 20), st.integers(0, 15), st.booleans())
def test_refining_a_grid_leaves_the_field_as_it_is(nx, ny, more, cosine):
    coarse = Slab(Grid((5.0, 3.0), (nx, ny), cosine), Team())
    fine = Slab(Grid((5.0, 3.0), (nx + more, ny + more), cosine), Team())
    modes = np.random.default_rng(more).standard_normal(coarse.shape) * coarse.kept + 0j

    def value(slab, modes):
        return (slab.y_waves(0.7) @ modes @ slab.x_waves(1.9).T).real

    assert value(fine, fine.adopt(modes)) == pytest.approx(value(coarse, modes))
