"""Numerical settings. All are dimensionless, so a case gives the same answer at any scale."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Literal, Self

import numpy as np

from crestline.arrays import FloatArray
from crestline.parallel.grid import KEPT_FRACTION, Grid, fast_size
from crestline.waves.components import Components
from crestline.waves.dispersion import angular_frequency

# Each refinement multiplies the points along an axis by about this.
_REFINEMENT = 1.25
# A band is broad when its highest wavenumber is over 2.4 times the mean. Each further multiple
# brings 4 more grid levels into ordinary use.
_BROAD_BAND, _LEVELS_A_BREADTH = 2.4, 4


@dataclass(frozen=True)
class Numerics:
    """How finely to solve. `points` and `step` [s], if given, replace the adaptive choices."""

    harmonics: float  # the finest grid's highest wavenumber, over the mean one
    tail_tolerance: float  # the spectral tail at which the grid is refined, over the steepness
    step_tolerance: float  # the relative error of one step
    solve_tolerance: float  # the potential's relative residual, over the steepness
    level_error: float  # of the shortest mode's vertical shape
    steps_a_period: float  # at least; twice as many while the surface is stored
    box_margin: float  # beyond a focused group's path, in lengths of its envelope
    precision: Literal["single", "double"]
    hos_order: int | None = None  # None for the exact model
    points: tuple[int, int] | None = None
    step: float | None = None
    potential: Literal["auto", "series", "layers"] = "auto"
    extra_levels: int = 0  # of layers, beyond the fewest that are sound
    # The highest wavenumber over the mean one at the sharpest crests, in one and in two dimensions.
    sharp_harmonics: tuple[float, float] = 100, 36
    is_linear: bool = False

    @property
    def resolves_onset(self) -> bool:
        """Whether the grid can be refined until a crest's own speed shows that it breaks."""
        return not (self.hos_order or self.points or self.potential == "series")


ACCURACIES = {
    "standard": Numerics(12, 6e-3, 4e-4, 1e-3, 5e-2, 6, 2, "single"),
    "fine": Numerics(
        15, 1e-3, 3e-5, 2e-4, 5e-3, 10, 3, "double", extra_levels=1, sharp_harmonics=(150, 48)
    ),
}


def _upper_end(values: FloatArray, share: FloatArray) -> float:
    """The 99th percentile of `values` that are weighted by `share`."""
    order = np.argsort(values)
    return float(values[order][np.searchsorted(np.cumsum(share[order]), 0.99)])


@dataclass(frozen=True)
class Scales:
    """The sizes of a set of waves, against which the settings are measured."""

    period: float  # s
    wavenumber: float  # rad/m
    steepness: float  # of the highest crest that the waves could make
    typical_k: FloatArray  # along x and y
    highest_k: FloatArray  # along x and y

    @classmethod
    def of(cls, waves: Components) -> Self:
        size = np.abs(waves.amplitude)
        notable = size > 1e-3 * size.max()
        share = size[notable] / size[notable].sum()
        vectors = np.array([waves.kx, waves.ky])[:, notable]
        k = float(share @ waves.k[notable])
        typical = np.abs(vectors) @ share
        # The harmonics of a turned group run obliquely, and need a wider ellipse.
        oblique = np.hypot(*(vectors @ share / np.maximum(typical, 1e-12 * k)))
        # Long crests sharpen sideways too, far beyond the spread that they start with.
        typical = np.maximum(typical, np.sqrt(0.2 * k * typical))
        return cls(
            period=2 * math.pi / float(angular_frequency(k, waves.depth)),
            wavenumber=k,
            steepness=float(np.clip(k * size.sum(), 1e-3, 0.3)),
            typical_k=typical * max(1, oblique),
            highest_k=np.array([_upper_end(np.abs(along), share) for along in vectors]),
        )


@dataclass(frozen=True)
class GridLevels:
    """The sizes, coarsest first, that a grid may take along x and along y.

    Only crests that are near to breaking use the `finer` sizes beyond those.
    """

    box: tuple[float, float]
    cosine: bool
    sizes: tuple[list[int], list[int]]
    finer: tuple[Sequence[int], Sequence[int]] = (), ()

    @classmethod
    def for_waves(
        cls, box: tuple[float, float], cosine: bool, scales: Scales, numerics: Numerics
    ) -> Self:
        """The levels for these `scales` in a `box` [m], which is symmetric if `cosine`."""

        def sizes_along(axis: int) -> list[int]:
            if numerics.points:
                return [numerics.points[axis]]
            points_per_k = box[axis] / (KEPT_FRACTION * math.pi)
            coarsest = points_per_k * max(1.7 * scales.highest_k[axis], 4 * scales.typical_k[axis])
            if coarsest == 0:
                return [1 if axis else 2]
            finest = max(points_per_k * numerics.harmonics * scales.typical_k[axis], coarsest)
            levels = math.floor(math.log(finest / coarsest, _REFINEMENT) + 1e-9)
            return sorted({fast_size(finest / _REFINEMENT**n) for n in range(levels + 1)})

        sizes = sizes_along(0), sizes_along(1)
        is_line = sizes[1] == [1]
        reach = numerics.sharp_harmonics[not is_line] / numerics.harmonics
        levels = round(math.log(reach, _REFINEMENT)) if numerics.resolves_onset else 0
        along, across = (
            [fast_size(own[-1] * _REFINEMENT ** (n + 1)) for n in range(levels * (own[-1] > 2))]
            for own in sizes
        )
        # A crest sharpens along its path far more than across it.
        k_ratio = scales.typical_k / scales.typical_k.max()
        finer = (along[: round(levels * k_ratio[0])], across[: round(levels * k_ratio[1])])
        return cls(box, cosine and not is_line, sizes, finer)

    def for_the_band(self, scales: Scales) -> Self:
        """These levels, with as many of the finer ones in ordinary use as a broad band needs.

        Short waves are squeezed shorter still as they ride up a crest, and add to its height.
        """
        along = int(np.argmax(scales.typical_k))
        breadth = scales.highest_k[along] / scales.typical_k[along] - _BROAD_BAND
        most = len(self.finer[along])
        share = np.clip(round(_LEVELS_A_BREADTH * breadth), 0, max(most - 1, 0)) / max(most, 1)
        (x, y), (more_x, more_y) = self.sizes, self.finer
        nx, ny = round(share * len(more_x)), round(share * len(more_y))
        sizes = [*x, *more_x[:nx]], [*y, *more_y[:ny]]
        return replace(self, sizes=sizes, finer=(more_x[nx:], more_y[ny:]))

    def grid(self, points: tuple[int, int]) -> Grid:
        return Grid(self.box, points, self.cosine)

    def holds(self, grid: Grid) -> bool:
        """Whether `grid` is one of these."""
        sizes = zip(grid.points, self.sizes, self.finer, strict=True)
        return grid == self.grid(grid.points) and all(n in (*own, *more) for n, own, more in sizes)

    @property
    def is_fixed(self) -> bool:
        return len(self.sizes[0]) == len(self.sizes[1]) == 1 and not any(self.finer)

    @property
    def coarsest(self) -> Grid:
        return self.grid((self.sizes[0][0], self.sizes[1][0]))

    @property
    def finest(self) -> Grid:
        return self.grid((self.sizes[0][-1], self.sizes[1][-1]))

    @property
    def widest(self) -> Grid:
        """The finest grid that a run may start on. In one dimension it may be a finer level."""
        finest = self.finest
        return (
            self.grid((max([finest.points[0], *self.finer[0]]), 1)) if finest.rows == 1 else finest
        )

    def above(self, grid: Grid, wanted: FloatArray, into_finer: bool = False) -> Grid:
        """The `grid`, one level finer along each axis for which that is `wanted` and possible."""
        nx, ny = (
            next((size for size in (*usual, *more) if size > now and refine), now)
            for usual, more, now, refine in zip(
                self.sizes,
                self.finer if into_finer else ((), ()),
                grid.points,
                wanted,
                strict=True,
            )
        )
        return self.grid((nx, ny))

    def without_finer(self, grid: Grid) -> Grid:
        nx, ny = map(min, grid.points, self.finest.points)
        return self.grid((nx, ny))
