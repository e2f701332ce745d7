"""A group made concrete, and what all its inputs share in getting there."""

import math
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np

from crestline.arrays import FloatArray
from crestline.cases.group import bed as over_bed
from crestline.cases.group.design import Design
from crestline.cases.group.keys import GroupKeys
from crestline.errors import InputError
from crestline.nonlinear.bed import PeriodicBed
from crestline.nonlinear.numerics import ACCURACIES, GridLevels, Numerics, Scales
from crestline.waves.box import Box
from crestline.waves.components import Components
from crestline.waves.new_wave import Focusing

if TYPE_CHECKING:
    from crestline.files.read.own_waves import Surface

# By default, in periods about the focus, and back from the end.
START, END = -7, 2
_STORED_BEFORE_FOCUS, _STORED_AT_LEAST = 2, 4
_GAUGE_SAMPLES_A_PERIOD = 40
_MOST_MODES = 500_000
# The series alone has no reserve of grids, so on a line it takes all that it can hold.
_LINE_SERIES_HARMONICS = 15
# A breaker keeps the finest grid in use for long, and its viscosity needs only this share of it.
_DISSIPATING = 0.6
# A random sea breaks somewhere nearly all the time, and on finer grids its breakers escape their
# viscosity. So its grid reaches only these multiples of the usual harmonics, on a line and a plane.
_RANDOM_SEA_REACH = (1.6, 1.25)


@dataclass
class Setup:
    """A group made concrete. `period` [s] is a typical one, and `focus` is (x, y, t) if it has one.

    `open_water` says that the box's periodic sides are not part of the problem.
    """

    group: GroupKeys
    waves: Components
    box: Box
    start: float
    end: float
    period: float
    focus: tuple[float, float, float] | None = None
    open_water: bool = False
    watched: FloatArray | None = None  # the places that the box was built round
    surface: "Surface | None" = None
    record: tuple[FloatArray, FloatArray] | None = None  # times and elevation within the band
    notes: list[str] = field(default_factory=list)
    design: Design | None = None
    focusing: Focusing | None = None
    bed: PeriodicBed | None = None
    height: float = math.nan  # of the linear crest at the focus [m]

    def with_height(
        self, height: float, phases: FloatArray | float = 0.0, gain: float = 1.0
    ) -> "Setup":
        """The same focused group with another linear crest [m], as `Focusing.waves` makes it."""
        assert self.focusing
        return replace(self, waves=self.focusing.waves(height, phases, gain), height=height)

    @property
    def is_breaking_sea(self) -> bool:
        """Whether the group stands in a random sea whose breakers are dissipated."""
        return bool(self.group.background) and self.group.survives_breaking

    @cached_property
    def scales(self) -> Scales:
        waves = self.waves
        if self.focusing and self.design and self.group.background:
            # Sizes that do not depend on the phases give all trials of a search the same grids.
            crest = (self.design.target or self.height) * np.abs(self.focusing.unit.amplitude)
            waves = replace(waves, amplitude=np.hypot(crest, np.abs(self.focusing.background)) + 0j)
        scales = Scales.of(self.box.local_waves(waves))
        return over_bed.shoaled(scales, self.bed, self.group.depth) if self.bed else scales

    @cached_property
    def numerics(self) -> Numerics:
        group, standard = self.group, ACCURACIES[self.group.accuracy]
        points, (in_line, in_plane) = group.points, standard.sharp_harmonics
        if points is not None:
            points = (points, 1) if isinstance(points, int) else points
            points = (points[0], 1 if self.box.line else points[1])
        if self.box.line and group.potential == "series":
            standard = replace(standard, harmonics=_LINE_SERIES_HARMONICS)
        if self.is_breaking_sea:
            in_line, in_plane = (standard.harmonics * reach for reach in _RANDOM_SEA_REACH)
        elif group.survives_breaking:
            in_line *= _DISSIPATING
        return replace(
            standard,
            # The solves' errors add up for as long as the waves are steep: briefly, in a focus.
            solve_tolerance=standard.solve_tolerance * (4 if self.focus else 0.5),
            sharp_harmonics=(in_line, in_plane),
            precision=group.precision or standard.precision,
            hos_order=group.order if group.model == "hos" else None,
            points=points,
            step=group.step,
            potential=group.potential,
        )

    @cached_property
    def grids(self) -> GridLevels:
        grids = GridLevels.for_waves(self.box.size, self.box.symmetric, self.scales, self.numerics)
        if self.group.is_simulated and not self.box.line:
            grids = grids.for_the_band(self.scales)
        return over_bed.holding(self.bed, grids) if self.bed else grids

    @property
    def store_from(self) -> float:
        group = self.group
        if group.store_from is not None:
            # A design wave's crest is sought in the stored surface.
            is_sought = group.has_target or group.background
            return min(group.store_from, group.focus_time - self.period if is_sought else math.inf)
        latest = self.end - _STORED_AT_LEAST * self.period
        if self.focus:
            return min(latest, self.focus[2] - _STORED_BEFORE_FOCUS * self.period)
        return self.start

    @property
    def gauge_times(self) -> FloatArray:
        interval = self.group.gauge_interval or self.period / _GAUGE_SAMPLES_A_PERIOD
        first = self.start
        if self.group.background and self.group.start is None:
            # The start moves with the search, and one sample must still fall on the crest.
            first += (self.group.focus_time - first + 1e-9 * interval) % interval
        return first + interval * np.arange((self.end - first) / interval + 1e-6)


def times_of(group: GroupKeys, start: float, end: float) -> tuple[float, float]:
    """The group's own start and end, or else these."""
    start = start if group.start is None else group.start
    end = end if group.end is None else group.end
    if end <= start:
        raise InputError(f"end = {end:g} s is not after start = {start:g} s. Swap or move them.")
    return start, end


def places_of(group: GroupKeys, *more: tuple[float, float]) -> FloatArray:
    from crestline.files.read.structures import read_structure

    structures = [read_structure(path) for path in group.structure or ()]
    joints = [end for each in structures for end in np.sort(each.joints[:2]).T[[0, -1]]]
    return np.array([*more, *group.gauges, *(p for p in group.profiles if p != "crest"), *joints])


def check_size(box: Box, k_top: float) -> None:
    modes = np.prod(np.maximum(1, k_top / box.k_step[: 2 - box.line]))
    if modes > _MOST_MODES:
        size = " x ".join(f"{side:.4g}" for side in box.size[: 2 - box.line])
        raise InputError(
            f"its box of {size} m needs a grid that cannot fit in memory. Shorten the time from "
            "start to end, narrow the range of periods, or give a smaller box."
        )
