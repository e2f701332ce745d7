"""From a tank's size and its paddles' motion to its beaches and its grid."""

import math
from collections.abc import Mapping, Sequence
from copy import copy
from dataclasses import dataclass, replace
from functools import cached_property, partial
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike

from crestline.arrays import ComplexArray, FloatArray
from crestline.errors import InputError
from crestline.nonlinear.domain import Domain, Resolution
from crestline.nonlinear.numerics import ACCURACIES, GridLevels, Numerics, Scales
from crestline.nonlinear.problem import Problem, Start
from crestline.nonlinear.readings import Onset
from crestline.nonlinear.sources import Source
from crestline.nonlinear.tank.beaches import Beach, Slope, Viscosity, usual_length
from crestline.nonlinear.tank.field import TankField
from crestline.nonlinear.tank.model import LinearTankModel, TankModel
from crestline.nonlinear.tank.monitors import (
    LocalSpectralTail,
    PaddleBudget,
    TankHealth,
    TankSampler,
)
from crestline.nonlinear.tank.paddles import Bounds, Paddles
from crestline.nonlinear.tank.surf import TankBreaking
from crestline.parallel.grid import Grid, Slab, fast_size
from crestline.parallel.team import Team
from crestline.waves.bed import Bed
from crestline.waves.components import Components
from crestline.waves.dispersion import GRAVITY, wavenumber
from crestline.waves.making.motion import Motion, Paddle

# A tank has tolerances of its own: its grid does not move with the crests, its spectral tail is
# measured locally, and its runs are long.
_ACCURACIES = {
    "standard": replace(
        ACCURACIES["standard"],
        tail_tolerance=3e-2,
        step_tolerance=3e-4,
        solve_tolerance=3e-3,
        steps_a_period=18,
        sharp_harmonics=(30, 15),
    ),
    "fine": replace(
        ACCURACIES["fine"],
        harmonics=18,
        tail_tolerance=5e-3,
        solve_tolerance=3e-4,
        steps_a_period=24,
        sharp_harmonics=(56, 22),
    ),
}
# Tolerances go with the steepness, and a tank's is not known before the run.
_NOMINAL_STEEPNESS = 0.3
# The grid follows the paddles for this many of their strokes, and for half a wave.
_STROKES = 8
# Beaches and bores make the budget rough, so only a gap of this share of the work fails a run.
_ENERGY_TOLERANCE = 0.25
# The beach's reflection is found at these multiples of the peak frequency.
_REFLECTED_FREQUENCIES = (0.5, 0.6, 0.75, 1, 1.4, 2)
_MOST_LINE_PLACES = 800


@dataclass(frozen=True, eq=False)
class TankLayout(Domain):
    """A tank of `open_length` by `width` [m], whose paddles follow a `motion`, made ready to solve.

    `beach_span` is the x [m] of the end beach's toe and top, True to add one beyond the tank, or
    False for a wall. `side_beach` is "left", "right" or "both". `aim` [m] is the x at which the
    waves are to focus, if they are. A tank follows the full equations if it `is_exact`, or else
    linear theory. `points` and `step` [s] fix the grid and the time step. A kinematic
    `viscosity` [m^2/s] adds the losses of laminar boundary layers.
    """

    paddle: Paddle
    motion: Motion
    open_length: float
    width: float
    bed: Bed | None = None
    beach_span: tuple[float, float] | bool = True
    side_beach: str | None = None
    side_beach_width: float | None = None
    is_exact: bool = True
    aim: float | None = None
    accuracy: str = "standard"
    points: tuple[int, int] | int | None = None
    step: float | None = None
    viscosity: float = 0.0

    @property
    def depth(self) -> float:
        """The depth of still water at the paddles [m]."""
        return self.paddle.depth

    @cached_property
    def waves(self) -> Components:
        """The free waves, with their shares of the variance in the place of amplitudes."""
        waves = self.motion.free_waves(self.paddle, self.width)
        variance = np.abs(waves.amplitude) ** 2
        if not variance.sum() > 0:
            raise InputError("the paddles make no waves that can travel. Check their motion.")
        return replace(waves, amplitude=variance / variance.sum() + 0j)

    @cached_property
    def mean_omega(self) -> float:
        """The waves' mean angular frequency [rad/s]."""
        return float(self.waves.amplitude.real @ self.waves.omega)

    @cached_property
    def peak_omega(self) -> float:
        """The middle of the highest part of the spectrum, which is steadier than its top."""
        edges = self.mean_omega * np.linspace(0, 3, 61)
        variance, moment = (
            np.histogram(self.waves.omega, edges, weights=self.waves.amplitude.real * factor)[0]
            for factor in (1, self.waves.omega)
        )
        return max(float(variance**3 @ moment / np.sum(variance**4)), self.mean_omega / 2)

    @property
    def period(self) -> float:
        """The period of the waves' mean frequency [s]."""
        return 2 * math.pi / self.mean_omega

    @cached_property
    def wavelength(self) -> float:
        return 2 * math.pi / float(wavenumber(self.mean_omega, self.depth))

    @cached_property
    def amplitude(self) -> float:
        """Roughly the amplitude [m] of the highest waves as they leave the paddles."""
        motion = self.motion
        speed = np.abs(np.diff(motion.displacement, axis=0)).max() / motion.step
        return float(speed / self.mean_omega * abs(self.paddle.transfer(self.mean_omega)))

    def depths(self, x: ArrayLike, y: ArrayLike = 0.0) -> FloatArray:
        if self.bed is None:
            return np.full(np.broadcast(x, y).shape, self.depth)
        return self.bed.depth_at(x, y)

    @cached_property
    def beach(self) -> Slope | None:
        """The end beach. By default it lies beyond the tank, so that all of that is open water.

        No gauge or structure can then stand on the beach, or change where it lies.
        """
        if self.beach_span is False:
            return None
        if self.beach_span is True:
            # A steep group peaks beyond its aim, and needs open water there too.
            toe = max(self.open_length, self.aim + 2 * self.wavelength if self.aim else 0)
            top = toe + self._beach_length(toe)
        else:
            toe, top = self.beach_span
        return Slope.for_waves(toe, top, self.peak_omega, self.beach_depth(toe, top))

    def _beach_length(self, x: float) -> float:
        """The length [m] of an automatic beach, in the depth at `x` [m]."""
        return min(usual_length(self.peak_omega, float(self.depths(x))), 2 * self.open_length)

    def ending_at(self, wall: float) -> Self:
        """The same tank, with its automatic beach moved so that it ends at x = `wall` [m]."""
        if self.beach_span is not True or math.isclose(wall, self.length):
            return self
        return replace(self, beach_span=(wall - self._beach_length(self.open_length), wall))

    def driven_by(self, motion: Motion) -> Self:
        """The same tank and beach, with the paddles following another `motion`."""
        other = replace(self, motion=motion)
        vars(other)["waves"] = self.waves
        return other

    def reflections(self) -> dict[float, float]:
        """The share of a wave that the far end reflects, by its frequency over the peak's."""
        if not (beach := self.beach):
            return {1: 1.0}
        depth = self.beach_depth(beach.toe, beach.top)
        return {n: beach.reflection(n * self.peak_omega, depth) for n in _REFLECTED_FREQUENCIES}

    def beach_depth(self, toe: float, top: float) -> float:
        """The mean depth [m] between x = `toe` and `top` [m]."""
        return float(self.depths(np.linspace(toe, top, 20)).mean())

    @cached_property
    def side_beaches(self) -> list[Slope]:
        wall = self.width / 2
        width = self.side_beach_width or min(self.wavelength, self.width / 5)
        sides = {None: [], "left": [1], "right": [-1], "both": [1, -1]}[self.side_beach]
        return [
            Slope.for_waves(side * (wall - width), side * wall, self.peak_omega, self.depth)
            for side in sides
        ]

    def drag(self, x: FloatArray, y: FloatArray) -> FloatArray:
        """The damping rate [1/s] of all the beaches."""
        rates = [self.beach(x) if self.beach else 0 * x, *(side(y) for side in self.side_beaches)]
        return np.max(rates, axis=0)

    @property
    def length(self) -> float:
        """The length [m] of the water that is simulated, with any added beach."""
        return max(self.open_length, self.beach.top if self.beach else 0)

    @cached_property
    def is_line(self) -> bool:
        is_level_across = not (self.bed and self.bed.varies_in_y)
        return self.motion.is_uniform and is_level_across and not self.side_beach

    @cached_property
    def is_symmetric(self) -> bool:
        is_even = self.bed is None or self.bed.is_even_about(0.0)
        return is_even and self.motion.is_symmetric and self.side_beach in (None, "both")

    @cached_property
    def paddles(self) -> Paddles:
        motion, width = self.motion, self.width
        zone = max(_STROKES * motion.reach, min(self.wavelength / 2, self.length / 8))
        origin = 0.0 if self.is_symmetric else -width / 2
        return Paddles(self.paddle, motion, width, origin, min(zone, self.length))

    @property
    def bounds(self) -> Bounds:
        beach = (self.beach.toe, self.beach.top) if self.beach else None
        sides = [(side.toe, side.top) for side in self.side_beaches]
        depths = self.depths if self.bed else None
        return Bounds(self.paddles, depths, self.depth_range, beach, sides)

    @property
    def box(self) -> tuple[float, float]:
        """The tank and its mirror images [m]."""
        return 2 * self.length, self.width * (1 if self.is_symmetric else 2)

    @cached_property
    def depth_range(self) -> tuple[float, float]:
        if self.bed is None:
            return self.depth, self.depth
        wall = self.width / 2
        x, y = np.clip(self.bed.x, 0, self.length), np.clip(self.bed.y, -wall, wall)
        depths = self.bed.depth_at(np.r_[0, x], y[:, None])
        return float(depths.min()), float(depths.max())

    @cached_property
    def scales(self) -> Scales:
        """The wavenumbers that the grid must hold, where the water is shallowest."""
        # Water shallower than the waves are high holds only bores, which are smooth.
        made, shallowest = Scales.of(self.waves), max(self.depth_range[0], self.amplitude)
        shoaled = float(wavenumber(self.mean_omega, shallowest)) * self.wavelength / (2 * math.pi)
        # Waves that are long against the depth grow harmonics down to the depth's own scale.
        k = max(made.wavenumber * shoaled, 0.3 / shallowest * (self.amplitude > shallowest / 20))
        across = max(made.typical_k[1] * shoaled, 4 * math.pi / self.box[1], k / 8)
        # The grid must hold the map that follows the paddles, and their free second harmonic.
        harmonic = wavenumber(2 * self.mean_omega, self.depth) * self.is_exact
        highest, following = made.highest_k, max(2 * math.pi / self.paddles.zone, 1.1 * harmonic)
        if self.is_line and harmonic:  # A flap's tilt needs more, which a line can afford.
            following = max(following, min(8 / self.paddle.hinge, 10 * made.wavenumber))
        if self.aim is not None:  # At a focus it is amplitudes that add up, not variances.
            highest = Scales.of(replace(self.waves, amplitude=self.waves.amplitude**0.75)).highest_k
        return replace(
            made,
            period=self.period,
            wavenumber=k,
            steepness=_NOMINAL_STEEPNESS,
            typical_k=np.array([k, 0 if self.is_line else across]),
            # The kink at the paddles is smoothed from half the grid's highest wavenumber on.
            highest_k=np.array([max(1.3 * np.hypot(*highest), following), highest[1]]),
        )

    @cached_property
    def numerics(self) -> Numerics:
        points = None
        if self.points is not None:
            along, across = (self.points, 1) if isinstance(self.points, int) else self.points
            rows = across + across % 2 if self.is_symmetric else 2 * across
            points = (2 * along, 1 if self.is_line else rows)
        numerics = replace(_ACCURACIES[self.accuracy], points=points, step=self.step)
        if not self.is_exact:
            return replace(numerics, is_linear=True, sharp_harmonics=(numerics.harmonics,) * 2)
        # Over a shoal the usual sizes already reach far beyond the waves that were made.
        share = 2 * math.pi / self.wavelength / self.scales.wavenumber
        line, basin = (max(numerics.harmonics, share * n) for n in numerics.sharp_harmonics)
        return replace(numerics, sharp_harmonics=(line, basin))

    @cached_property
    def grids(self) -> GridLevels:
        return GridLevels.for_waves(self.box, True, self.scales, self.numerics)

    @property
    def harmonics(self) -> float:
        """How far the grid can be refined, in wavenumbers of the waves that are made."""
        grids = self.grids
        points = max([*grids.sizes[0], *grids.finer[0]])
        return float(grids.grid((points, 1)).k_max[0]) * self.wavelength / (2 * math.pi)

    @property
    def least_rms(self) -> float:
        """The rms elevation [m] of the tank if it held about one wave. Tolerances start there."""
        return self.amplitude * math.sqrt(min(1, self.wavelength / self.length)) / 4

    @property
    def line_places(self) -> FloatArray:
        """Even steps of x [m] along the tank, close enough to show its waves."""
        count = fast_size(2 * self.scales.typical_k[0] * self.length + 20)
        return np.linspace(0, self.length, min(_MOST_LINE_PLACES, count) + 1)

    @property
    def least_points(self) -> list[int]:
        """The fewest points that hold the free waves: along the tank, and across a basin."""
        k = np.maximum(self.scales.highest_k, self.scales.typical_k)
        least = np.maximum(np.ceil(k * [self.length, self.width] / (0.8 * math.pi)), [8, 4])
        return [int(count) for count in least[: 2 - self.is_line]]

    def place_at(self, x: float, y: float, time: float) -> tuple[float, float]:
        """As `locate`, but with the grid moved by the paddles as it is at a `time` [s]."""
        (x, y), motion = self.locate(x, y), self.motion
        segment = min(int((y / self.width + 0.5) * motion.count), motion.count - 1)
        shift = motion.at(time)[0, segment] * self.is_exact
        return x + shift * self.paddles.following(np.array(x))[0], y

    def to_grid(self, places: ArrayLike) -> FloatArray:
        """Where the tank's `places` [..., (x, y)] lie in the box."""
        return np.reshape(places, (-1, 2)) - [0.0, self.paddles.origin]

    def locate(self, x: float, y: float) -> tuple[float, float]:
        """The place in the tank of which a place in the box is an image."""
        x, y = (abs(math.remainder(v, size)) for v, size in zip((x, y), self.box, strict=True))
        return x, 0.0 if self.is_line else round(y + self.paddles.origin, 7) + 0.0

    @property
    def grid(self) -> Grid:
        return self.grids.finest

    def first_point(self, grid: Grid) -> FloatArray:
        return np.zeros(2)

    def axes(self, grid: Grid) -> tuple[FloatArray, FloatArray]:
        """Near the paddles, these are where the grid's lines lie while the paddles rest."""
        x, y = grid.axes(np.array([0.0, self.paddles.origin]))
        return x[: len(x) // 2 + 1], y

    def area(self, grid: Grid) -> float:
        return self.length * self.width

    def own_resolution(self, breaking_slope: float | None = None) -> Resolution:
        """For the waves that its paddles make, which break at the usual onset or at this slope."""
        onset = Onset.of(breaking_slope if self.is_exact else math.inf, self.harmonics)
        budget = {
            "energy_tolerance": _ENERGY_TOLERANCE,
            "least_energy": GRAVITY * self.least_rms**2,
        }
        return Resolution(self.scales, self.numerics, self.grids, onset, self.wavelength, **budget)

    def resolution(
        self, accuracy: str, choices: Mapping[str, Any], elevation: FloatArray | None
    ) -> Resolution:
        # The copy keeps the beach and the paddles, and works out its grid afresh.
        twin = copy(self)
        for name in ("scales", "numerics", "grids"):
            vars(twin).pop(name, None)
        vars(twin).update(
            accuracy=accuracy, step=choices["step"], is_exact=not choices["is_linear"]
        )
        return twin.own_resolution()

    def sampler(self, places: FloatArray) -> TankSampler:
        for place in places.tolist():
            check_place("Gauges: the place", place, self.length, self.width)
        return TankSampler(self.to_grid(places))

    def breaking(self, resolution: Resolution) -> TankBreaking:
        onset, wavelength = resolution.onset, resolution.wavelength
        return TankBreaking(onset, wavelength, lambda x, y: self.depths(*self.locate(x, y)))

    def problem(
        self,
        resolution: Resolution,
        time: float,
        initial_state: Start,
        sources: Sequence[Source],
    ) -> Problem:
        scales, numerics, bounds = resolution.scales, resolution.numerics, self.bounds
        sources, origin = list(sources), self.paddles.origin
        if self.beach or self.side_beaches:
            sources.append(Beach(self.drag, origin))
        if self.viscosity:
            water = self.width, self.depth_range[1], self.peak_omega, bounds.bed
            sources.append(Viscosity(self.viscosity, *water, origin))
        model = partial(
            LinearTankModel if numerics.is_linear else TankModel,
            bounds=bounds,
            tolerance=numerics.solve_tolerance * scales.steepness,
            extra_levels=numerics.extra_levels,
            least_rms=self.least_rms,
        )
        return Problem(
            *(self.depth, time, initial_state, scales, resolution.grids, numerics, sources, self),
            own_model=model,
            least_rms=self.least_rms,
            tails=LocalSpectralTail(self.paddles.zone, self.amplitude),
            holds_still=True,
        )

    def health(self, resolution: Resolution, survives: bool) -> TankHealth:
        budget = PaddleBudget(resolution.energy_tolerance, resolution.least_energy)
        return TankHealth(resolution.onset, survives, budget)

    def field(
        self, frames: Mapping[float, ComplexArray], grid: Grid, problem: Problem, drift: FloatArray
    ) -> TankField:
        states, times = [frame[:2].real for frame in frames.values()], np.array(list(frames))
        water = self.bounds, self.bed, self.period, problem.density, not problem.numerics.is_linear
        return TankField(states.__getitem__, times, Slab(grid, Team()), *water)


def check_place(what: str, place: Sequence[float], length: float, width: float) -> None:
    """Refuse a `place` (x, y) that is outside a tank of this `length` and `width`, all in m."""
    if not (0 <= place[0] <= length and abs(place[1]) <= width / 2):
        raise InputError(
            f"{what} {list(place)} is outside the tank, which has x from 0 to {length:g} m "
            f"and y from {-width / 2:g} to {width / 2:g} m, about the centre line. Move it."
        )


def check_bed(bed: Bed, depth: float, width: float) -> None:
    """Refuse a `bed` that is not `depth` [m] deep across the `width` [m] of the paddles."""
    at_paddles = bed.depth_at(0.0, np.linspace(-0.5, 0.5, 21) * width)
    if np.abs(at_paddles / depth - 1).max() > 0.005:
        found = at_paddles[np.abs(at_paddles - depth).argmax()]
        raise InputError(
            f"bed: it is {found:g} m deep at the paddles (x = 0), but depth = {depth:g} m. Make "
            "them agree."
        )
