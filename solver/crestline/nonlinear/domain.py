"""The water that a simulation fills: what every domain gives, and the periodic `Box`."""

import math
import warnings
from abc import ABC, abstractmethod
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike

from crestline.arrays import ComplexArray, FloatArray
from crestline.errors import CrestlineWarning, InputError
from crestline.nonlinear.bed import PeriodicBed
from crestline.nonlinear.breaking import Breaking
from crestline.nonlinear.monitors.gauges import Sampler, Scattered
from crestline.nonlinear.monitors.health import EnergyBudget, Health
from crestline.nonlinear.numerics import ACCURACIES, GridLevels, Numerics, Scales
from crestline.nonlinear.problem import Problem, Start
from crestline.nonlinear.readings import Onset
from crestline.nonlinear.sources import Source
from crestline.parallel.grid import Grid
from crestline.waves.bed import Bed
from crestline.waves.box import Box as Extent
from crestline.waves.dispersion import GRAVITY, STILL, Current, angular_frequency, in_axes
from crestline.waves.field import WaveField

# A bed: pairs of (x, depth), depths at the grid's points, or a function of x and y.
BedLike = Bed | ArrayLike | Callable[[FloatArray, FloatArray], ArrayLike]

_FEWEST_POINTS, _MOST_POINTS = 8, 2**28
# Still water is expected to get waves whose harmonics the grid holds up to this one.
_USUAL_HARMONICS = 12
# Monitors interpolate within steps, so even the grid's shortest waves get this many a period.
_STEPS_A_SHORTEST_PERIOD = 5
# A script may run for hundreds of periods, so its tolerances and its filter are those of a sea.
_TIGHTENING, _NOMINAL_STEEPNESS, _WEAKEST_FILTER = 0.05, 0.03, 1 / 16
# The energy budget ignores waves of a smaller rms steepness than this.
_LEAST_STEEPNESS = 3e-3
# A starting surface may jump by this share of its range where the box repeats.
_LARGEST_JUMP = 0.01
# A field that a run starts from may differ from the domain by this share of the depth.
_DEPTH_ERROR = 0.02


@dataclass(frozen=True)
class Resolution:
    """How finely one run is solved, and the `onset` of breaking that such a grid can show.

    `wavelength` [m] is a typical one. `weakest_filter` is in e-foldings a period, and
    `energy_tolerance` is the share of the energy that may go unexplained before the run fails.
    """

    scales: Scales
    numerics: Numerics
    grids: GridLevels
    onset: Onset
    wavelength: float
    weakest_filter: float = 4.0
    energy_tolerance: float = 0.02
    least_energy: float = 0.0  # m^3/s^2; the budget's gaps are set against at least this


class Domain(ABC):
    """Water with its boundaries. The solver works on a periodic grid, which this lays over it."""

    current: Current = STILL

    @abstractmethod
    def axes(self, grid: Grid) -> tuple[FloatArray, FloatArray]:
        """x and y [m] of the columns and rows of its arrays."""

    @abstractmethod
    def first_point(self, grid: Grid) -> FloatArray:
        """The place [m] of its arrays' first element, measured from the grid's origin."""

    @abstractmethod
    def locate(self, x: float, y: float) -> Sequence[float]:
        """The user's x and y [m] of a place on the grid."""

    @abstractmethod
    def to_grid(self, places: ArrayLike) -> FloatArray:
        """Where the user's `places` [..., (x, y)] lie on the grid [m]."""

    @abstractmethod
    def depths(self, x: ArrayLike, y: ArrayLike) -> FloatArray:
        """The depth [m] of still water at the user's `x` and `y` [m]."""

    @abstractmethod
    def area(self, grid: Grid) -> float:
        """The area of the surface [m^2]. A one-dimensional box counts as 1 m wide."""

    @abstractmethod
    def resolution(
        self, accuracy: str, choices: Mapping[str, Any], elevation: FloatArray | None
    ) -> Resolution:
        """The resolution for a script's `choices` of numerics and its starting `elevation`."""

    @abstractmethod
    def sampler(self, places: FloatArray) -> Sampler:
        """What reads gauges at `places` [gauge, (x, y)], in the user's x and y [m]."""

    @abstractmethod
    def breaking(self, resolution: Resolution) -> Breaking:
        """The source that dissipates its breakers."""

    @abstractmethod
    def problem(
        self,
        resolution: Resolution,
        time: float,
        initial_state: Start,
        sources: Sequence[Source],
    ) -> Problem:
        """What the solver needs for a run from `time` [s]. It adds its own `sources`, if any."""

    @abstractmethod
    def health(self, resolution: Resolution, survives: bool) -> Health:
        """The monitor that ends a run which can no longer be trusted."""

    @abstractmethod
    def field(
        self, frames: Mapping[float, ComplexArray], grid: Grid, problem: Problem, drift: FloatArray
    ) -> WaveField:
        """The flow under whole `frames`, by time [s], whose crests move at `drift` [m/s]."""

    @property
    @abstractmethod
    def grid(self) -> Grid:
        """The grid on which a script gives its starting surface."""

    @property
    def x(self) -> FloatArray:
        """The x [m] of the columns of a starting surface."""
        return self.axes(self.grid)[0]

    @property
    def y(self) -> FloatArray:
        """The y [m] of the rows of a starting surface."""
        return self.axes(self.grid)[1]

    def sampled(self, field: WaveField, time: float, is_linear: bool) -> FloatArray:
        """A `field`'s elevation and surface potential [y, x] at `time` [s], on this `grid`."""
        x, y = np.meshgrid(*self.axes(self.grid))
        if not np.allclose(field.current, self.current):
            raise InputError(
                f"start: its current is {field.current} m/s, but the domain's is {self.current}. "
                "Give both the same one."
            )
        elevation = field.elevation(x, y, time)
        theirs, ours = field.depth_at(x, y), self.depths(x, y)
        # Depths may differ where both are too deep for the waves to feel the bed.
        reach = math.pi / (_mean_wavenumber(elevation, self.grid) or math.inf)
        if not np.allclose(np.minimum(theirs, reach), np.minimum(ours, reach), rtol=_DEPTH_ERROR):
            raise InputError(
                f"start: its water is {theirs.mean():.4g} m deep, but the domain's is "
                f"{ours.mean():.4g} m. Give both the same depth."
            )
        return np.array([elevation, field.surface_potential(x, y, time, is_linear)])


class Box(Domain):
    """Periodic water, in one or two horizontal dimensions. x and y start at `origin` [m].

    `length` [m] and `points` are numbers for one dimension, and pairs (x, y) for two. Waves need
    about 20 points a wavelength, and steep ones 40. `depth` [m] is infinite by default.

    A `bed` gives the depth [m] as pairs of (x, depth), as an array at the grid's points, or as a
    function of x and y. Where its two ends differ, they are joined within 6 % of the length from
    each. `current` is a uniform (u, v) [m/s], and needs a level bed.
    """

    _points: tuple[int, int] | None = None

    def __init__(
        self,
        length: float | tuple[float, float],
        points: int | tuple[int, int],
        depth: float = math.inf,
        *,
        bed: BedLike | None = None,
        current: float | Current = STILL,
        origin: float | tuple[float, float] = 0.0,
    ) -> None:
        sides, counts = positive("Box: length", length), checked_points("Box", points)
        if len(sides) > len(counts):
            raise InputError(f"Box: length is a pair, so points = {points} must be a pair too.")
        is_line = len(counts) == 1 or counts[1] == 1
        if len(sides) == 1 and not is_line:
            raise InputError(f"Box: points is a pair, so length = {length} must be a pair too.")
        size = sides[0], sides[0 if is_line else 1]
        x, y = np.add(_pair("origin", origin), [size[0] / 2, size[1] / 2 * (not is_line)]).tolist()
        self.extent = Extent((x, y), size, line=is_line)
        self._points = counts[0], 1 if is_line else counts[1]
        (self.depth,) = positive("Box: depth", depth, may_be_infinite=True, most=1)
        self.current, self.bed = _pair("current", current), None
        if bed is None:
            return
        if any(self.current):
            raise InputError(
                "Box: a uniform current cannot flow over an uneven bed. Leave out one of the two."
            )
        self.bed = PeriodicBed(bed_from(bed, *self.axes(self.grid), repeat=size), self.extent)
        if math.isinf(self.depth):
            self.depth = float(np.mean(self.bed.extremes))

    @classmethod
    def around(
        cls, extent: Extent, depth: float, bed: PeriodicBed | None = None, current: Current = STILL
    ) -> Self:
        """A job's box, which may lie anywhere and be turned. Its grid comes with a `Resolution`."""
        box = cls.__new__(cls)
        box.extent, box.depth, box.bed, box.current = extent, depth, bed, current
        return box

    @property
    def grid(self) -> Grid:
        if not self._points:
            raise InputError("A job's grid follows its waves. Use the simulation's own x and y.")
        return Grid(self.extent.size, self._points)

    def first_point(self, grid: Grid) -> FloatArray:
        return grid.first_point

    def axes(self, grid: Grid) -> tuple[FloatArray, FloatArray]:
        return grid.axes(self.extent.centre + grid.first_point)

    def locate(self, x: float, y: float) -> Sequence[float]:
        # Rounding keeps noise out of a place that lies on an axis.
        return (np.round(self.extent.to_world((x, y)), 7) + 0.0).tolist()

    def to_grid(self, places: ArrayLike) -> FloatArray:
        return self.extent.to_local(places)

    def depths(self, x: ArrayLike, y: ArrayLike) -> FloatArray:
        return (
            self.bed.bed.depth_at(x, y)
            if self.bed
            else np.full(np.broadcast(x, y).shape, self.depth)
        )

    def area(self, grid: Grid) -> float:
        return grid.box[0] * (grid.box[1] if grid.rows > 1 else 1.0)

    def sampled(self, field: WaveField, time: float, is_linear: bool) -> FloatArray:
        surface, (length, width) = super().sampled(field, time, is_linear), self.extent.size
        x, y = self.axes(self.grid)
        jumps = [field.elevation(x[0] + length, y, time) - surface[0, :, 0]]
        jumps += [field.elevation(x, y[0] + width, time) - surface[0, 0]]
        if (jump := np.abs(np.concatenate(jumps)).max()) > _LARGEST_JUMP * np.ptp(surface[0]):
            message = (
                f"start: its surface does not repeat with the box, and jumps by {jump:.3g} m at "
                "the sides. Make the box a whole number of wavelengths in x and in y, or move its "
                "origin so that the sides lie in calm water."
            )
            warnings.warn(message, CrestlineWarning, stacklevel=4)
        return surface

    def resolution(
        self, accuracy: str, choices: Mapping[str, Any], elevation: FloatArray | None
    ) -> Resolution:
        return fixed_resolution(self.grid, self.depth, accuracy, choices, elevation)

    def sampler(self, places: FloatArray) -> Sampler:
        return Scattered(self.to_grid(places))

    def breaking(self, resolution: Resolution) -> Breaking:
        depth_at = self.bed.depth_at if self.bed else None
        return Breaking(resolution.onset, resolution.wavelength, depth_at)

    def problem(
        self,
        resolution: Resolution,
        time: float,
        initial_state: Start,
        sources: Sequence[Source],
    ) -> Problem:
        if self.bed and resolution.numerics.hos_order:
            raise InputError('model = "hos" needs a level bed. Use model = "fourier".')
        settings = resolution.scales, resolution.grids, resolution.numerics
        return Problem(
            *(self.depth, time, initial_state, *settings, sources, self),
            bed=self.bed,
            current=in_axes(self.current, self.extent.heading),
            holds_still=bool(self.bed),
        )

    def health(self, resolution: Resolution, survives: bool) -> Health:
        budget = EnergyBudget(resolution.energy_tolerance, resolution.least_energy)
        return Health(resolution.onset, survives, budget)

    def field(
        self, frames: Mapping[float, ComplexArray], grid: Grid, problem: Problem, drift: FloatArray
    ) -> WaveField:
        from crestline.nonlinear.flow.field import SimulatedField
        from crestline.nonlinear.flow.frames import SurfaceFrames

        motion = (float(drift[0]), float(drift[1])), problem.current
        read, times = list(frames.values()).__getitem__, np.array(list(frames))
        stored = SurfaceFrames(read, times, grid, self.extent, self.depth, *motion)
        return SimulatedField(stored, problem.density, self.bed)


def fixed_resolution(
    grid: Grid, depth: float, accuracy: str, choices: Mapping[str, Any], eta: FloatArray | None
) -> Resolution:
    """The resolution of a script's fixed `grid`, for waves like those of the elevation `eta`."""
    k = _mean_wavenumber(eta, grid) if eta is not None else 0.0
    k = min(k, grid.highest_k / 2) or grid.highest_k / _USUAL_HARMONICS
    period, shortest = math.tau / angular_frequency(np.array([k, grid.highest_k]), depth)
    usual = ACCURACIES[accuracy]
    numerics = replace(
        usual,
        step_tolerance=_TIGHTENING * usual.step_tolerance,
        steps_a_period=max(2 * usual.steps_a_period, _STEPS_A_SHORTEST_PERIOD * period / shortest),
        precision="double",
        points=grid.points,
        **choices,
    )
    scales = Scales(period, k, _NOMINAL_STEEPNESS, np.full(2, k), grid.k_max)
    grids = GridLevels(grid.box, grid.cosine, ([grid.points[0]], [grid.points[1]]))
    onset = Onset.of(
        math.inf if numerics.is_linear else None, 0 if numerics.hos_order else grid.highest_k / k
    )
    least_energy = GRAVITY * (_LEAST_STEEPNESS / k) ** 2
    return Resolution(
        scales, numerics, grids, onset, math.tau / k, _WEAKEST_FILTER, 0.05, least_energy
    )


def _pair(key: str, given: object) -> tuple[float, float]:
    """A box's vector (x, y), which may be `given` by its x alone."""
    values = np.append(np.asarray(given, dtype=float), [0.0] * np.isscalar(given))
    if values.shape != (2,) or not np.isfinite(values).all():
        raise InputError(f"Box: {key} = {given} must be a finite number, or a pair of them.")
    return float(values[0]), float(values[1])


def _mean_wavenumber(elevation: FloatArray, grid: Grid) -> float:
    """The wavenumber [rad/m] of an `elevation` [y, x], averaged by variance; 0 if it is level."""
    along, across = map(np.fft.fftfreq, elevation.shape[::-1], grid.spacing / math.tau)
    variance = np.abs(np.fft.fft2(elevation - elevation.mean())) ** 2
    k = np.hypot(along, across[:, None])
    return float(np.average(k, weights=variance)) if np.ptp(elevation) else 0.0


def positive(what: str, given: object, may_be_infinite: bool = False, most: int = 2) -> list[float]:
    """The numbers that are `given`, which must be above zero and at `most` this many."""
    try:
        values = np.atleast_1d(np.asarray(given, dtype=float))
    except (TypeError, ValueError):
        values = np.zeros(1)
    is_sound = (values > 0) & (np.isfinite(values) | may_be_infinite)
    if not (values.ndim == 1 and 1 <= len(values) <= most and is_sound.all()):
        raise InputError(f"{what} = {given!r} must be a number above 0, in SI units.")
    return values.tolist()


def checked_points(what: str, given: object) -> list[int]:
    """The points along x, and along y if they are given."""
    counts = positive(f"{what}: points", given)
    along = counts[:1] if counts[1:] == [1] else counts
    if any(count % 2 or count < _FEWEST_POINTS for count in along):
        raise InputError(f"{what}: points = {given} must be even, and {_FEWEST_POINTS} or more.")
    if math.prod(counts) > _MOST_POINTS:
        raise InputError(f"{what}: points = {given} is over the limit of {_MOST_POINTS:,} in all.")
    return [int(count) for count in counts]


def bed_from(
    given: BedLike, x: FloatArray, y: FloatArray, repeat: tuple[float, float] | None = None
) -> Bed:
    """A checked bed from any of its forms, on the axes `x` and `y` [m].

    An array at those points is continued to where it would `repeat` [m], if it does.
    """
    if callable(given):
        x = np.append(x, x[0] + repeat[0]) if repeat else x
        y = np.append(y, y[0] + repeat[1]) if repeat and len(y) > 1 else y
        given = Bed(x, y, np.broadcast_to(given(*np.meshgrid(x, y)), (len(y), len(x))) + 0.0)
    elif not isinstance(given, Bed):
        values = np.asarray(given, dtype=float)
        if np.atleast_2d(values).shape == (len(y), len(x)):
            spare = (repeat is not None) * np.array([[0, len(y) > 1], [0, 1]])
            depths = np.pad(np.atleast_2d(values), spare, "wrap")
            return bed_from(lambda *_: depths, x, y, repeat)
        if values.ndim != 2 or values.shape[1] != 2:
            raise InputError(
                f"bed: an array of shape {values.shape} is neither pairs of (x, depth) nor a depth "
                f"for each of the {len(x)} by {len(y)} points. Give one of those, or a function."
            )
        given = Bed.along_x(values)
    if not np.isfinite(given.depths).all():
        raise InputError("bed: its depth is not finite everywhere. Give depths in metres.")
    given.check()
    return given
