"""A periodic grid, its Fourier modes, and each rank's slab of both."""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from crestline.arrays import ComplexArray, FloatArray, IntArray
from crestline.parallel.team import Team

# Modes are kept inside an ellipse of this fraction of the Nyquist wavenumbers, against aliasing.
KEPT_FRACTION = 0.8
# What does the transforms, as `crestline doctor` reports it.
LIBRARY = "Crestline's own, compiled by numba"


@dataclass(frozen=True)
class Grid:
    """`points` in x and y over a periodic `box` [m]. One point in y makes it one-dimensional.

    A `cosine` grid holds fields that are even in y, so it stores y >= 0 and ky >= 0 only.
    """

    box: tuple[float, float]
    points: tuple[int, int]
    cosine: bool = False

    @property
    def rows(self) -> int:
        return self.points[1] // 2 + 1 if self.cosine else self.points[1]

    @cached_property
    def spacing(self) -> FloatArray:
        return np.divide(self.box, self.points)

    @cached_property
    def k_step(self) -> FloatArray:
        return 2 * np.pi / np.array(self.box)

    @cached_property
    def k_max(self) -> FloatArray:
        """The ellipse's half axes [rad/m]."""
        return KEPT_FRACTION * np.pi / self.spacing

    @property
    def highest_k(self) -> float:
        """The highest wavenumber of any mode [rad/m]."""
        return float(self.k_max.max() if self.rows > 1 else self.k_max[0])

    @property
    def x_modes(self) -> IntArray:
        return np.arange(self._highest_mode(0) + 1)

    @property
    def y_modes(self) -> IntArray:
        return np.arange(0 if self.cosine else -self._highest_mode(1), self._highest_mode(1) + 1)

    @property
    def series(self) -> str:
        return "one-dimensional" if self.points[1] == 1 else "cosine" if self.cosine else "full"

    @property
    def first_point(self) -> FloatArray:
        """Where stored arrays start [m]: a corner of the box, or its side at the centre line."""
        return -np.array(self.box) / 2 * [1, self.series == "full"]

    def axes(self, first: FloatArray) -> tuple[FloatArray, FloatArray]:
        """x and y [m] of the columns and the stored rows, if the `first` point lies there."""
        x, y = first[0] + self.spacing[0] * np.arange(self.points[0]), first[1]
        return x, y + self.spacing[1] * np.arange(self.rows)

    def _highest_mode(self, axis: int) -> int:
        return math.floor(KEPT_FRACTION * self.points[axis] / 2 + 1e-9)


class Slab:
    """One rank's share of a grid: a block of rows in space, and every n-th kx of the modes.

    Dealing out kx in turn balances the ellipse, and keeps each mode on its rank when the grid is
    refined. A field is the sum of c exp(i k.x) over all modes; only kx >= 0 is stored, as arrays
    indexed [ky, kx].
    """

    def __init__(self, grid: Grid, team: Team) -> None:
        self.grid, self.team = grid, team
        self.row_edges = -(-grid.rows * np.arange(team.size + 1) // team.size)
        self.rows = slice(*self.row_edges[team.rank : team.rank + 2].tolist())
        self.columns = slice(team.rank, None, team.size)
        self.x_modes, self.y_modes = grid.x_modes[self.columns].copy(), grid.y_modes
        self.kx = self.x_modes[None, :] * grid.k_step[0]
        self.ky = self.y_modes[:, None] * grid.k_step[1]
        self.k = np.hypot(self.kx, self.ky)
        self.shape = self.k.shape
        # The index of the mean, which is empty on all ranks but the leader.
        self.mean = int(-self.y_modes[0]), slice(int(team.is_leader))
        self.radius = np.hypot(self.kx / grid.k_max[0], self.ky / grid.k_max[1])
        self.kept = self.radius <= 1 + 1e-9
        self.x_copies = np.where(self.kx > 0, 2.0, 1.0)
        self.y_copies = np.where(grid.cosine & (self.ky > 0), 2.0, 1.0)
        self.copies = self.x_copies * self.y_copies  # how many modes each stored one stands for

    def __deepcopy__(self, memo: dict) -> "Slab":
        return self  # It never changes, so copies of a simulation share it.

    def adopt(self, modes: ComplexArray) -> ComplexArray:
        """This rank's `modes` [..., ky, kx] from another grid on the same box, padded or cut."""
        adopted = np.zeros((*modes.shape[:-2], *self.shape), modes.dtype)
        rows, columns = np.minimum(modes.shape[-2:], self.shape)

        def shared(total: int) -> slice:
            first = 0 if self.grid.cosine else (total - rows) // 2
            return slice(first, first + rows)

        adopted[..., shared(self.shape[0]), :columns] = modes[
            ..., shared(modes.shape[-2]), :columns
        ]
        return adopted * self.kept

    def collect(self, modes: ComplexArray) -> ComplexArray:
        """Every rank's `modes` [..., ky, kx] as one array on the leader; the others keep theirs."""
        team = self.team
        if not team.is_leader:
            team.send(modes, 0)
            return modes
        whole = np.empty((*modes.shape[:-1], len(self.grid.x_modes)), modes.dtype)
        for rank in range(team.size):
            whole[..., rank :: team.size] = team.receive(rank) if rank else modes
        return whole

    def whole(self, modes: ComplexArray) -> ComplexArray:
        """Every rank's `modes` [..., ky, kx] as one array, on every rank."""
        return modes if self.team.size == 1 else self.team.broadcast(self.collect(modes))

    def translation(self, shift: FloatArray) -> ComplexArray:
        """The factor that moves a field by `shift` = (x, y) [m]."""
        return np.exp(-1j * self.kx * shift[0]) * np.exp(-1j * self.ky * shift[1])

    def x_waves(self, x: FloatArray) -> ComplexArray:
        """[point, kx] weights which, with `y_waves`, sum stored modes to a field's real part."""
        return self.x_copies * np.exp(1j * np.reshape(x, (-1, 1)) * self.kx)

    def y_waves(self, y: FloatArray, derivative: int | IntArray = 0) -> ComplexArray:
        """[point, ky] weights, for the field or one of its derivatives in y."""
        ky = self.ky.T
        waves = (1j * ky) ** derivative * np.exp(1j * np.reshape(y, (-1, 1)) * ky)
        return self.y_copies.T * waves.real if self.grid.cosine else waves

    def derivatives_at(self, modes: ComplexArray, place: FloatArray) -> FloatArray:
        """[..., m, n] is d^m/dy^m d^n/dx^n of the fields at `place`, up to second order in each."""
        along_y, along_x = self._derivative_factors
        in_y = along_y * np.exp(1j * place[1] * self.ky.T)
        in_x = along_x * np.exp(1j * place[0] * self.kx.T)
        in_y = in_y.real if self.grid.cosine else in_y
        return self.team.sum((in_y @ (modes @ in_x)).real)

    @cached_property
    def _derivative_factors(self) -> tuple[ComplexArray, ComplexArray]:
        in_y, in_x = ((1j * k.T) ** np.arange(3) for k in (self.ky.T, self.kx))
        return (in_y * self.y_copies).T, in_x * self.x_copies.T


def is_smooth(size: int) -> bool:
    """Whether its only factors are 2, 3 and 5."""
    return pow(30, size.bit_length(), size) == 0


def fast_size(at_least: float) -> int:
    """The smallest smooth and even size from `at_least`."""
    half = max(1, math.ceil((at_least - 1e-6) / 2))
    odd = (3**m * 5**n for m in range(half.bit_length()) for n in range(half.bit_length() // 2 + 1))
    return 2 * min(factor << (-(-half // factor) - 1).bit_length() for factor in odd)
