"""The state of the water: as whole arrays for scripts, as modes, and as a saved snapshot."""

from collections.abc import Callable
from dataclasses import dataclass, field
from functools import cached_property, lru_cache
from typing import TYPE_CHECKING, Any, Protocol

import numpy as np
from numpy.typing import ArrayLike

from crestline.arrays import ComplexArray, FloatArray, IntArray
from crestline.errors import InputError
from crestline.parallel.grid import Grid, Slab
from crestline.parallel.team import Team
from crestline.parallel.transform import Transform

if TYPE_CHECKING:  # Opening a result uses this module, and must not wait for numba to load.
    from crestline.nonlinear.potential.model import SurfaceModel


class Layout(Protocol):
    """Where a domain's arrays lie on the solver's periodic grid."""

    def axes(self, grid: Grid) -> tuple[FloatArray, FloatArray]:
        """x and y [m] of the arrays' columns and rows."""

    def first_point(self, grid: Grid) -> FloatArray:
        """The place [m] of the arrays' first element, measured from the grid's origin."""


class Setting(Protocol):
    """What a state needs of its simulation: the layout, the start [s] and the density [kg/m^3]."""

    @property
    def layout(self) -> Layout: ...
    @property
    def start(self) -> float: ...
    @property
    def density(self) -> float: ...


@lru_cache(2)
def _whole_transform(grid: Grid) -> Transform:
    return Transform(Slab(grid, Team()))


class State:
    """The surface at one `time` [s], as a `Source` or a `Monitor` sees it.

    Its arrays cover the whole domain on every rank. They are indexed [y, x], or [x] alone in one
    dimension, and are read-only.
    """

    def __init__(
        self,
        time: float,
        model: "SurfaceModel",
        setting: Setting,
        velocity: FloatArray,
        modes: Callable[[], ComplexArray],
    ) -> None:
        """`modes` gives this rank's (eta, psi, eta_t), in a frame that moves at `velocity`."""
        self.time, self.density = time, setting.density
        self.model, self.slab = model, model.slab
        self._layout, self._start = setting.layout, setting.start
        self._velocity, self._modes = velocity, modes

    @property
    def _offset(self) -> FloatArray:
        return self._velocity * (self.time - self._start)

    @property
    def x(self) -> FloatArray:
        """The x [m] of each point."""
        return self._places[0]

    @property
    def y(self) -> FloatArray:
        """The y [m] of each point."""
        return self._places[1]

    @property
    def elevation(self) -> FloatArray:
        """The height of the surface above still water [m]."""
        return self._arrays[0]

    @property
    def potential(self) -> FloatArray:
        """The velocity potential on the surface [m^2/s], without that of a current."""
        return self._arrays[1]

    @property
    def elevation_rate(self) -> FloatArray:
        """How fast the surface rises at a fixed place [m/s]."""
        return self._arrays[2]

    @property
    def k(self) -> FloatArray:
        """The wavenumber [rad/m] of each Fourier mode that this rank holds."""
        return self.slab.k

    def shared(self) -> "State":
        """All ranks call this together. After it, any one of them can read the arrays alone."""
        if self.slab.team.size > 1:
            _ = self._arrays
        return self

    @cached_property
    def _places(self) -> FloatArray:
        places = np.array(np.meshgrid(*self._layout.axes(self.slab.grid)))
        return _read_only(places[:, 0] if self.slab.grid.rows == 1 else places)

    @cached_property
    def _arrays(self) -> FloatArray:
        grid, transform = self.slab.grid, _whole_transform(self.slab.grid)
        shift = transform.slab.translation(self._offset - self._layout.first_point(grid))
        rows = transform.to_rows((self.slab.whole(self._modes()) * shift).swapaxes(0, 1))
        arrays = rows[..., : self.x.shape[-1]].swapaxes(0, 1)
        return _read_only(np.array(arrays.reshape(len(arrays), *self.x.shape)))

    def modes_of(self, values: ArrayLike, what: str) -> ComplexArray:
        """This rank's modes of `values` at this state's points. `what` names them in errors."""
        modes = modes_of(values, self._layout, self.slab, f"{what} at t = {self.time:.6g} s")
        return modes * self.slab.translation(-self._offset)


def checked_surface(values: ArrayLike, layout: Layout, grid: Grid, what: str) -> FloatArray:
    """`values` as an array [y, x] at the `layout`'s points. `what` names them in errors."""
    x, y = layout.axes(grid)
    try:
        rows = np.broadcast_to(
            np.asarray(values).astype(float, casting="same_kind"), (len(y), len(x))
        )
    except (TypeError, ValueError):
        shape = (len(y), len(x))[grid.rows == 1 :]
        raise InputError(
            f"{what}: give a real number for each point, in an array of shape {shape}. Arrays are "
            "indexed [y, x], or [x] in one dimension."
        ) from None
    if not np.isfinite(rows).all():
        raise InputError(f"{what}: it is not finite everywhere. Check how it is computed.")
    return rows


def modes_of(values: ArrayLike, layout: Layout, slab: Slab, what: str) -> ComplexArray:
    """A slab's modes of `values` at the `layout`'s points, which every rank gives in full."""
    grid, rows = slab.grid, checked_surface(values, layout, slab.grid, what)
    if rows.shape[1] < grid.points[0]:  # A tank fills half of the grid, and its image the rest.
        rows = np.concatenate([rows, rows[:, -2:0:-1]], axis=1)
    modes = _whole_transform(grid).to_modes(rows[:, None])[:, 0, slab.columns]
    return modes * slab.translation(layout.first_point(grid))


def _read_only(array: FloatArray) -> FloatArray:
    array.flags.writeable = False
    return array


@dataclass
class Snapshot:
    """A simulation's state, in a form that does not depend on how it was split over ranks.

    `facts` fit JSON, and they and the `arrays` are the same on all ranks. `modes` holds lists of
    fields on this rank's `slab`.
    """

    slab: Slab
    facts: dict[str, Any]
    modes: dict[str, list[ComplexArray]]
    arrays: dict[str, FloatArray] = field(default_factory=dict)


class Saved:
    """A part of a simulation that can save what it carries from step to step, and restore it."""

    def save(self, snapshot: Snapshot) -> None:
        """Add to the `snapshot`, under names that no other part uses."""

    def restore(self, snapshot: Snapshot) -> None:
        """Take back what `save` added."""


def add_waves(
    slab: Slab, state: ComplexArray, jx: IntArray, jy: IntArray, values: ComplexArray
) -> None:
    """Add Re(values exp(i k.x)) at mode numbers (jx, jy), where this rank stores them."""
    for sign in (1, -1):
        (column, rank), row = np.divmod(sign * jx, slab.team.size), sign * jy - slab.y_modes[0]
        own = (rank == slab.team.rank) & (column >= 0) & (column < slab.shape[1])
        own &= (row >= 0) & (row < slab.shape[0])
        index = row[own] * slab.shape[1] + column[own]
        for modes, halves in zip(state, values[:, own] / 2, strict=True):
            real, imaginary = (
                np.bincount(index, p, modes.size) for p in (halves.real, halves.imag)
            )
            modes += (real + 1j * sign * imaginary).reshape(slab.shape)


def surface_state(elevation: FloatArray, potential: FloatArray, slab: Slab) -> ComplexArray:
    """The state of a surface sampled evenly from the box's corner, as [y, x] arrays of any size."""
    state = np.zeros((2, *slab.shape), complex)
    ny, nx = elevation.shape
    jy, jx = np.meshgrid(
        *(np.rint(np.fft.fftfreq(n) * n).astype(int) for n in (ny, nx)), indexing="ij"
    )
    modes = np.fft.fft2([elevation, potential], norm="forward") * (-1.0) ** (jx + jy)
    add_waves(slab, state, jx.ravel(), jy.ravel(), modes.reshape(2, -1))
    return state * slab.kept
