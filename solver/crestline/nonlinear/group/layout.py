"""A wave group made ready to solve: its domain, its grids and its starting state."""

import math
from dataclasses import dataclass, replace
from functools import cached_property, partial
from typing import Literal, Self

import numpy as np

from crestline.arrays import FloatArray
from crestline.nonlinear.bed import PeriodicBed
from crestline.nonlinear.domain import Box, Resolution
from crestline.nonlinear.numerics import ACCURACIES, GridLevels, Numerics, Scales
from crestline.nonlinear.problem import Start
from crestline.nonlinear.readings import Onset
from crestline.nonlinear.start.second_order import second_order_state
from crestline.nonlinear.start.shallow import sound_start
from crestline.nonlinear.state import surface_state
from crestline.waves.box import Box as Extent
from crestline.waves.components import Components
from crestline.waves.dispersion import wavenumber
from crestline.waves.focused import Focusing

# The series cannot refine beyond the usual grids, so in one dimension it starts with this many
# harmonics, which is all that it can hold.
_LINE_SERIES_HARMONICS = 15
# A breaker keeps the finest grid in use for long, and its viscosity needs only this share of it.
_DISSIPATING = 0.6
# A random sea breaks somewhere nearly all the time, and on finer grids its breakers escape their
# viscosity. So its grid reaches only these multiples of the usual harmonics, in 1D and in 2D.
_RANDOM_SEA_REACH = (1.6, 1.25)


@dataclass(frozen=True)
class Method:
    """How a group is to be solved. What is left as None follows from the `accuracy`.

    The `points` (along, across) fix the grid, and `step` [s] the time step. A run that
    `dissipates` goes on through breaking, which sets in at the `breaking_slope` if one is given.
    """

    model: str = "fourier"
    accuracy: str = "standard"
    potential: Literal["auto", "series", "layers"] = "auto"
    order: int = 5
    precision: Literal["single", "double"] | None = None
    points: tuple[int, int] | int | None = None
    step: float | None = None
    dissipates: bool = False
    breaking_slope: float | None = None

    @property
    def is_simulated(self) -> bool:
        return self.model in ("fourier", "hos")


@dataclass(frozen=True, eq=False)
class GroupLayout:
    """Free `waves` in a `box`, to be run from `start` to `end` [s]. `period` [s] is a typical one.

    Attributes:
        surface: The elevation and potential [field, y, x] to start from, in the place of `waves`.
        watched: The places [m] round which the box was built, if it has no focus.
        open_water: The box's periodic sides are no part of the problem, so waves must stay clear.
        focus: Where [m] and when [s] the linear crests of a focused group meet, as (x, y, t).
        focusing: Makes that group's waves for any linear crest.
        height: Its present linear crest [m].
        target: The nonlinear crest [m] that it is to reach, if any.
        background_hs: Of the random sea that it stands in [m], if any.
        start_is_fixed: A search for the target may not move the start.
    """

    waves: Components
    box: Extent
    start: float
    end: float
    period: float
    method: Method
    bed: PeriodicBed | None = None
    surface: FloatArray | None = None
    watched: FloatArray | None = None
    open_water: bool = False
    focus: tuple[float, float, float] | None = None
    focusing: Focusing | None = None
    height: float = math.nan
    target: float | None = None
    background_hs: float | None = None
    start_is_fixed: bool = False

    def with_height(
        self, height: float, phases: FloatArray | float = 0.0, gain: float = 1.0
    ) -> Self:
        """The same focused group with another linear crest [m], as `Focusing.waves` makes it."""
        assert self.focusing
        return replace(self, waves=self.focusing.waves(height, phases, gain), height=height)

    def scaled(self, factor: float) -> Self:
        """The same group with all its amplitudes multiplied by a `factor`."""
        waves = replace(self.waves, amplitude=factor * self.waves.amplitude)
        return replace(self, waves=waves, height=factor * self.height)

    @property
    def is_breaking_sea(self) -> bool:
        """Whether the group stands in a random sea whose breakers are dissipated."""
        return bool(self.background_hs) and self.method.dissipates

    @cached_property
    def domain(self) -> Box:
        return Box.around(self.box, self.waves.depth, self.bed, self.waves.current)

    @cached_property
    def scales(self) -> Scales:
        waves = self.waves
        if self.focusing and self.background_hs:
            # Sizes that do not depend on the phases give all trials of a search the same grids.
            crest = (self.target or self.height) * np.abs(self.focusing.unit.amplitude)
            waves = replace(waves, amplitude=np.hypot(crest, np.abs(self.focusing.background)) + 0j)
        scales = Scales.of(self.box.local_waves(waves))
        return self.bed.shoaled(scales, waves.depth) if self.bed else scales

    @property
    def wavelength(self) -> float:
        """The wavelength [m] of the waves' mean wavenumber."""
        return math.tau / self.scales.wavenumber

    @cached_property
    def numerics(self) -> Numerics:
        method, usual = self.method, ACCURACIES[self.method.accuracy]
        points, (in_line, in_plane) = method.points, usual.sharp_harmonics
        if points is not None:
            points = (points, 1) if isinstance(points, int) else points
            points = (points[0], 1 if self.box.line else points[1])
        if self.box.line and method.potential == "series":
            usual = replace(usual, harmonics=_LINE_SERIES_HARMONICS)
        if self.is_breaking_sea:
            in_line, in_plane = (usual.harmonics * reach for reach in _RANDOM_SEA_REACH)
        elif method.dissipates:
            in_line *= _DISSIPATING
        return replace(
            usual,
            # The solves' errors add up for as long as the waves are steep, and a focus is brief.
            solve_tolerance=usual.solve_tolerance * (4 if self.focus else 0.5),
            sharp_harmonics=(in_line, in_plane),
            precision=method.precision or usual.precision,
            hos_order=method.order if method.model == "hos" else None,
            points=points,
            step=method.step,
            potential=method.potential,
        )

    @cached_property
    def grids(self) -> GridLevels:
        grids = GridLevels.for_waves(self.box.size, self.box.symmetric, self.scales, self.numerics)
        if self.method.is_simulated and not self.box.line:
            grids = grids.for_the_band(self.scales)
        return self.bed.resolving(grids) if self.bed else grids

    @cached_property
    def resolution(self) -> Resolution:
        return Resolution(self.scales, self.numerics, self.grids, self._onset(), self.wavelength)

    def _onset(self) -> Onset:
        method, numerics = self.method, self.numerics
        if numerics.resolves_onset and not (method.breaking_slope or self.is_breaking_sea):
            return Onset.when_refined_to(numerics.sharp_harmonics[not self.box.line])
        # Only layers can follow a crest beyond the usual grids.
        has_layers = method.model == "fourier" and method.potential != "series"
        grid = self.grids.widest if self.is_breaking_sea else self.grids.finest
        harmonics = grid.k_max[0] / self.scales.wavenumber if has_layers else 0.0
        return Onset.of(method.breaking_slope, harmonics)

    def initial_state(self) -> Start:
        """The given surface, or else the free waves with their bound waves."""
        if self.surface is not None:
            return partial(surface_state, *self.surface)
        waves = self.box.local_waves(self.waves)
        state = partial(second_order_state, waves, self.start)
        return sound_start(state, waves, self.start, self.domain, self.resolution)

    def at_focus_depth(self, waves: Components) -> Components:
        """The `waves` with the same record at the focus, and the lengths of the depth there."""
        if not (self.bed and self.focus):
            return waves
        x, y, _ = self.focus
        depth = float(self.bed.depth_at(*self.box.to_local((x, y))))
        gain = wavenumber(waves.omega, depth) / waves.k
        amplitude = waves.amplitude * np.exp(1j * (1 - gain) * (waves.kx * x + waves.ky * y))
        return Components(gain * waves.kx, gain * waves.ky, amplitude, depth)

    @cached_property
    def unit_at_focus(self) -> Components:
        """The focused group's waves for a crest of 1 m, in the depth at the focus."""
        assert self.focusing
        return self.at_focus_depth(self.focusing.unit)
