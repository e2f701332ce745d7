"""Matrix-free Krylov solves on a distributed real vector: PETSc's, or else SciPy's.

They use GMRES, or conjugate gradients for a matrix that is symmetric and positive.
"""

import atexit
import weakref
from collections.abc import Callable
from functools import cache
from typing import Any

import numpy as np

from crestline.arrays import FloatArray
from crestline.errors import InputError
from crestline.nonlinear.potential.model import Breakdown
from crestline.parallel.launcher import load_mpi
from crestline.parallel.team import Team

# Writes the product with this rank's part of a vector into its second argument.
Product = Callable[[FloatArray, FloatArray], None]

_RESTART = 60
_MOST_ITERATIONS = 180
_LIVE: weakref.WeakSet["PetscSolver"] = weakref.WeakSet()


@cache
def load_petsc() -> Any:
    """petsc4py's PETSc module, or None. It reads PETSC_OPTIONS, and leaves signals to us."""
    try:
        import petsc4py

        load_mpi()
        petsc4py.init(["crestline", "-no_signal_handler"])
        from petsc4py import PETSc
    except ImportError:
        return None
    if np.dtype(PETSc.ScalarType) != np.float64:
        raise InputError(
            f"This PETSc has {np.dtype(PETSc.ScalarType)} scalars, and Crestline needs real "
            "double precision. Point PETSC_DIR at such a build."
        )
    atexit.register(_release_solvers)
    return PETSc


def _release_solvers() -> None:
    """petsc4py crashes on a shell matrix that is still held when the interpreter shuts down."""
    for solver in _LIVE:
        vars(solver).clear()


class _Shell:
    def __init__(self, product: Product) -> None:
        self._product = product

    def mult(self, _: Any, vector: Any, result: Any) -> None:
        self._product(vector.array_r, result.array_w)


class PetscSolver:
    """A KSP on a shell matrix, with each rank holding only its own part of every vector."""

    name = "petsc"

    def __init__(
        self, product: Product, size: int, team: Team, tolerance: float, symmetric: bool = False
    ) -> None:
        self._petsc = petsc = load_petsc()
        _LIVE.add(self)
        # Parallel objects of earlier grids are freed only when all ranks ask for it together.
        petsc.garbage_cleanup(team.comm)
        sizes = (size, petsc.DETERMINE)
        matrix = petsc.Mat().createPython((sizes, sizes), _Shell(product), comm=team.comm)
        matrix.setUp()
        self._solution, self._target = matrix.createVecs()
        self._ksp = ksp = petsc.KSP().create(team.comm)
        ksp.setOperators(matrix)
        ksp.setType("cg" if symmetric else "gmres")
        ksp.setGMRESRestart(_RESTART)
        ksp.getPC().setType("none")
        ksp.setTolerances(rtol=tolerance, max_it=_MOST_ITERATIONS)
        try:
            ksp.setFromOptions()
            ksp.setUp()
        except petsc.Error as error:
            raise self._unusable(error) from error

    def solve(self, target: FloatArray, solution: FloatArray) -> int:
        """Improve `solution` in place, and return the number of iterations."""
        self._solution.array_w[:] = solution
        self._ksp.setInitialGuessNonzero(self._ksp.getType() != "preonly")
        iterations = self._run(target)
        solution[:] = self._solution.array_r
        return iterations

    def correction(self, residual: FloatArray, allowed: float) -> tuple[FloatArray, int]:
        """The change that brings a `residual`'s norm down to `allowed`, and the iterations."""
        self._ksp.setInitialGuessNonzero(False)
        self._ksp.setTolerances(atol=allowed)
        iterations = self._run(residual)
        return self._solution.array_r, iterations

    def _run(self, target: FloatArray) -> int:
        self._target.array_w[:] = target
        try:
            self._ksp.solve(self._target, self._solution)
        except self._petsc.Error as error:
            if error.ierr > 0:  # Otherwise it is our own exception, passing through.
                raise self._unusable(error) from error
            raise
        iterations = self._ksp.getIterationNumber()
        if self._ksp.getConvergedReason() < 0:
            raise Breakdown(f"the potential did not converge in {iterations} iterations")
        return iterations

    @staticmethod
    def _unusable(error: Exception) -> InputError:
        reason = str(error).strip().splitlines()[-1].split("] ", 1)[-1]
        return InputError(
            f"PETSC_OPTIONS: PETSc says: {reason}. The operator has no stored matrix and no "
            "transpose, so choose a -ksp_type such as gmres or bcgs, and no -pc_type."
        )


class ScipySolver:
    """The fallback where there is no PETSc. Each rank runs SciPy's method on the whole vector.

    The products, which are most of the work, stay distributed.
    """

    name = "scipy"

    def __init__(
        self, product: Product, size: int, team: Team, tolerance: float, symmetric: bool = False
    ) -> None:
        self._product, self._team, self._tolerance = product, team, tolerance
        self._symmetric, sizes = symmetric, team.gather(size)
        self._own = slice(sum(sizes[: team.rank]), sum(sizes[: team.rank + 1]))
        self._total = sum(sizes)

    def _whole(self, part: FloatArray) -> FloatArray:
        whole = np.zeros(self._total)
        whole[self._own] = part
        return self._team.sum(whole)

    def _whole_product(self, vector: FloatArray) -> FloatArray:
        result = np.empty_like(vector[self._own])
        self._product(vector[self._own], result)
        return self._whole(result)

    def solve(self, target: FloatArray, solution: FloatArray) -> int:
        """Improve `solution` in place, and return the number of iterations."""
        solution[:], iterations = self._run(target, x0=self._whole(solution))
        return iterations

    def correction(self, residual: FloatArray, allowed: float) -> tuple[FloatArray, int]:
        """The change that brings a `residual`'s norm down to `allowed`, and the iterations."""
        return self._run(residual, atol=allowed)

    def _run(self, target: FloatArray, **options: Any) -> tuple[FloatArray, int]:
        from scipy.sparse.linalg import LinearOperator, cg, gmres

        if self._symmetric:
            options |= {"maxiter": _MOST_ITERATIONS}
        else:
            options |= {"restart": _RESTART, "maxiter": _MOST_ITERATIONS // _RESTART}
            options |= {"callback_type": "pr_norm"}
        steps: list[None] = []
        whole, unconverged = (cg if self._symmetric else gmres)(
            LinearOperator((self._total, self._total), self._whole_product, dtype=float),
            self._whole(target),
            rtol=self._tolerance,
            callback=lambda _: steps.append(None),
            **options,
        )
        if unconverged:
            raise Breakdown(f"the potential did not converge in {len(steps)} iterations")
        return whole[self._own], len(steps)


Solver = type[PetscSolver | ScipySolver]


def best_solver() -> Solver:
    return ScipySolver if load_petsc() is None else PetscSolver
