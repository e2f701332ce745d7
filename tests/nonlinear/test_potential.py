import numpy as np
import pytest

from crestline.nonlinear.potential.hos import HosModel, LineHosModel
from crestline.nonlinear.potential.krylov import PetscSolver, ScipySolver, load_petsc
from crestline.nonlinear.potential.series import FourierModel
from crestline.parallel.grid import Grid, Slab
from crestline.parallel.team import Team
from crestline.parallel.transform import Transform
from support import require

DEPTH = 0.6
GRID = Grid((2.0, 1.5), (24, 12), cosine=True)


def surface(transform, height):
    """The modes of a lumpy surface and of a potential on it, and the points of the grid."""
    y, x = np.mgrid[: GRID.rows, : GRID.points[0]] * GRID.spacing[::-1, None, None]
    a, b = x * GRID.k_step[0], y * GRID.k_step[1]
    elevation = np.cos(a) * (1 + 0.5 * np.cos(b)) + 0.3 * np.sin(2 * a + 1) * np.cos(b)
    potential = np.sin(a) * (1 + 0.4 * np.cos(b)) + 0.2 * np.cos(3 * a)
    rows = height * np.stack([elevation, potential], axis=1)
    return transform.to_modes(rows).swapaxes(0, 1).copy(), x, y, rows


def dense_coefficients(slab, x, y, elevation, potential):
    """The paper's equation 1 as a matrix, projected on the kept modes and factorised by LU."""
    rows, columns = np.nonzero(slab.kept)
    kx, ky = slab.kx[0, columns], slab.ky[rows, 0]
    x, y, z = (values.reshape(-1, 1) for values in (x, y, elevation))
    has_sine = np.concatenate([np.ones(len(kx), bool), kx > 0])
    flat = np.hstack([np.cos(kx * x), np.sin(kx * x)]) * np.tile(np.cos(ky * y), 2)
    k = np.tile(np.hypot(kx, ky), 2)
    on_surface = flat * np.cosh(k * (z + DEPTH)) / np.cosh(k * DEPTH)
    # The first and last rows of a cosine grid have no mirror image.
    tests = (flat * np.where((y == 0) | (y == y.max()), 0.5, 1))[:, has_sine].T
    found = np.zeros(len(k))
    found[has_sine] = np.linalg.solve(tests @ on_surface[:, has_sine], tests @ potential.ravel())
    cosines, sines = found.reshape(2, -1)
    coefficients = np.zeros(slab.shape, complex)
    coefficients[rows, columns] = cosines - 1j * sines
    return coefficients / slab.copies


@pytest.mark.parametrize("solver", [PetscSolver, ScipySolver])
def test_matrix_free_solve_matches_the_dense_one(solver):
    require(solver is ScipySolver or load_petsc(), "PETSc")
    transform = Transform(Slab(GRID, Team()))
    state, x, y, rows = surface(transform, 0.06)
    model = FourierModel(transform, DEPTH, 1e-12, 1e-11, solver)
    model.move_to(state)
    expected = dense_coefficients(transform.slab, x, y, rows[:, 0], rows[:, 1])
    error = np.abs(model.solve(state[1], state[1]) - expected).max()
    assert error < 1e-8 * np.abs(expected).max()
    assert np.abs(expected - state[1]).max() > 0.05 * np.abs(expected).max()


@pytest.mark.parametrize("order", [2, 3, 4, 5])
def test_hos_differs_from_the_exact_model_at_the_next_order(order):
    def difference(height):
        transform = Transform(Slab(GRID, Team()))
        state = surface(transform, height)[0]
        exact = FourierModel(transform, DEPTH, 1e-13, 1e-13, ScipySolver).nonlinear_rates(state, 0)
        series = HosModel(transform, DEPTH, order).nonlinear_rates(state, 0)
        return np.abs(exact - series)[:, :2, :4].max()

    assert np.log2(difference(0.008) / difference(0.004)) == pytest.approx(order + 1, abs=0.2)


@pytest.mark.parametrize("order", [2, 5, 8])
def test_hos_in_one_call_is_hos(order):
    transform = Transform(Slab(Grid((2.0, 1.0), (48, 1)), Team()), np.float32)
    x = np.arange(48) * np.pi / 24
    rows = 0.05 * np.array([[np.cos(x) + 0.3 * np.sin(2 * x), np.sin(x)]])
    state = transform.to_modes(rows).swapaxes(0, 1).astype(complex)
    fused, plain = (
        model(transform, DEPTH, order).nonlinear_rates(state, 0)
        for model in (LineHosModel, HosModel)
    )
    assert np.abs(fused - plain).max() < 1e-5 * np.abs(plain).max()
