"""Choosing a group's periodic box, and putting its waves on the box's lattice of wavenumbers.

The waves are a focused `Shape`, a set of components, a gauge's record, or a surface.
"""

import math
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Self

import numpy as np

from crestline.arrays import FloatArray
from crestline.errors import InputError
from crestline.nonlinear.bed import box_over, greatest_speed_ratio
from crestline.nonlinear.start.shallow import head_start
from crestline.waves.bed import Bed
from crestline.waves.box import (
    Box,
    box_for,
    free_waves_of_record,
    mean_wavenumber,
    tapered_onto,
    turn,
)
from crestline.waves.components import Components
from crestline.waves.dispersion import (
    Current,
    angular_frequency,
    group_velocity,
    in_axes,
    wavenumber,
    wavenumber_on_current,
)
from crestline.waves.focused import FocusedGroup, Focusing, NewWave, levelled, without_weakest

if TYPE_CHECKING:
    from crestline.waves.seaway import Seaway

_MOST_MODES = 500_000
# A long-crested random sea needs this many peak wavelengths, or its Hm0 depends on a few waves.
_BACKGROUND_WAVELENGTHS = 40


@dataclass(frozen=True)
class Shape:
    """A focused group of unit height, whose `waves` lie along axes turned by `heading` [rad].

    `period` [s] is a typical one. A `symmetric` group is even about its own x axis. A group is not
    `compact` if long crests cross in it, since they then reach the sides of any box.
    """

    waves: FocusedGroup | NewWave
    period: float
    heading: float
    symmetric: bool
    compact: bool = True

    @classmethod
    def of_group(cls, group: FocusedGroup, period: float, direction: float) -> Self:
        """The `group`, sent towards `direction` [degrees]. Long crests get axes of their own."""
        angle = math.radians(direction)
        heading = angle if group.unidirectional else 0.0
        group = replace(group, direction=angle - heading, current=in_axes(group.current, heading))
        low, high = group.directional_range
        is_even = direction % 180 == 0 and low == -high and not group.current[1]
        return cls(group, period, heading, is_even and not group.unidirectional)

    @classmethod
    def of_sea(cls, sea: "Seaway", depth: float, current: Current) -> Self:
        """The NewWave of a `sea` in `depth` [m], on a `current` [m/s]."""
        heading = sea.systems[0].spreading.direction if sea.is_line else 0.0
        waves = NewWave(sea.turned(-heading), depth, in_axes(current, heading))
        symmetric = not sea.is_line and waves.is_symmetric and not waves.current[1]
        compact = sea.is_line or not any(type(sea)((each,)).is_line for each in sea.systems)
        return cls(waves, sea.spectrum.peak_period, heading, symmetric, compact)

    def box(
        self,
        places: FloatArray,
        span: tuple[float, float],
        margin: float,
        *,
        crest: float = 0.0,
        bed: Bed | None = None,
        in_a_sea: bool = False,
        size: tuple[float, float] | None = None,
    ) -> Box:
        """The box that holds the group over a `span` of time [s] about its focus.

        The first of the `places` [m] is the focus; over a `bed`, the box holds the others too. The
        `margin` is in lengths of the focused group. A nonlinear `crest` [m] runs ahead of linear
        waves in shallow water. A `size` [m] replaces the one that is found.
        """
        waves, (before, after), period = self.waves, span, self.period
        depth, line, symmetric = waves.depth, waves.unidirectional, self.symmetric and not in_a_sea
        if bed:
            after += (greatest_speed_ratio(bed, depth, period) - 1) * (after - before)
        if 0 < crest < depth:
            after += head_start(crest, depth, period, after - before)
        extent = waves.extent(before, after, margin)
        if in_a_sea and line and not bed:
            least = _BACKGROUND_WAVELENGTHS * math.tau / wavenumber(math.tau / period, depth)
            extent[0] += max(0, least - np.ptp(extent[0])) * np.array([-0.5, 0.5])
        focus, k_band = turn(places[0], -self.heading), wavenumber(waves.band, depth)
        box = Box.around(extent + focus[:, None], self.heading, line, symmetric)
        if symmetric:
            box = replace(box, centre=(box.centre[0], float(focus[1])))
        if bed:
            box = box_over(bed, box, places, math.tau / k_band.mean())
        if size:
            if min(size[: 2 - line]) < 2 * (longest := math.tau / k_band[0]):
                raise InputError(
                    f"box = {min(size):g} m does not hold two of the longest waves, which are "
                    f"{longest:.3g} m. Enlarge it, or leave it out."
                )
            # A smaller box shrinks towards the focus.
            centre = focus + (box.centre - focus) * np.minimum(1, np.divide(size, box.size))
            box = replace(box, centre=tuple(centre.tolist()), size=size)
        _check_size(box, k_band[1])
        return box

    def focusing(
        self,
        box: Box,
        focus: tuple[float, float, float],
        current: Current,
        is_trimmed: bool,
        background: tuple[float, int] | None = None,
    ) -> Focusing:
        """The waves on the `box`'s lattice that meet at the `focus` (x, y, t), on a `current`.

        If it `is_trimmed`, the faintest waves are left out. A `background` is the Hm0 [m] and the
        seed of a random sea with the group's own spectrum.
        """
        unit = self.waves.on_lattice(box.k_step)
        unit = without_weakest(unit) if is_trimmed else unit
        random = np.zeros(len(unit), complex)
        if background:
            from crestline.stats.random.random_sea import random_amplitudes

            variance = (background[0] / 4) ** 2 * unit.amplitude.real
            random = levelled(unit, random_amplitudes(variance, background[1], 0, "fixed"))
        x, y = turn(focus[:2], -self.heading)
        shift = np.exp(1j * (unit.apparent_omega * focus[2] - unit.kx * x - unit.ky * y))
        kx, ky = turn(np.column_stack([unit.kx, unit.ky]), self.heading).T
        waves = Components(kx, ky, unit.amplitude * shift, unit.depth, current)
        return Focusing(waves, random * shift)


def crest_of_exceedance(sea: "Seaway", depth: float, exceedance: float) -> float:
    """The crest [m] that this share of the waves pass, by Forristall's second-order law."""
    from crestline.stats.distributions.models import forristall_crests

    spectrum = sea.spectrum
    law = forristall_crests(spectrum.hm0, spectrum.mean_period, depth, math.isinf(sea.spread))
    return spectrum.sigma * float(replace(law, shape=max(law.shape, 1.0)).quantile(exceedance))


def mean_period(waves: Components) -> float:
    """The period [s] of the waves' mean wavenumber, as seen from a fixed point."""
    shift = np.average(waves.apparent_omega - waves.omega, weights=np.abs(waves.amplitude))
    own = float(angular_frequency(mean_wavenumber(waves), waves.depth))
    # Waves that a current almost holds in place still change on the scale of their own period.
    return math.tau / max(own + shift, own / 2)


def boxed(
    waves: Components,
    places: FloatArray,
    span: tuple[float, float],
    bed: Bed | None,
    on_lattice: bool,
) -> tuple[Components, Box]:
    """A box that holds all of the `waves` that reach the `places` [m] in a `span` of time [s].

    If they are wanted `on_lattice`, the waves come back tapered onto the box's own wavenumbers.
    """
    box = box_for(waves, places, span[1] - span[0])
    is_line = box.line
    if bed:
        box = box_over(bed, box, places, math.tau / mean_wavenumber(waves))
    _check_size(box, waves.k.max())
    return tapered_onto(replace(box, line=is_line), waves, span[0]) if on_lattice else waves, box


def record_waves(
    record: tuple[FloatArray, FloatArray],
    band: tuple[float, float],
    x: FloatArray,
    span: tuple[float, float],
    depth: float,
    current: Current,
) -> Components:
    """The free waves within `band` [Hz] that make a `record` of (times, elevation) at `x[0]` [m].

    The record is padded with still water, so that it repeats at none of `x` within the `span` [s].
    """
    k_band = wavenumber_on_current(math.tau * np.array(band), depth, current[0])
    slowest, times = (group_velocity(k_band, depth) + current[0]).min(), record[0]
    quiet = np.ptp(x) / slowest + max(span[1], times[-1]) - min(span[0], times[0])
    return free_waves_of_record(*record, x[0], band, depth, quiet).on_current(current, x[0])


def travel_time(waves: Components, distance: float) -> float:
    """The time [s] that the energy of `waves` takes to travel a `distance` [m] along x."""
    speed = group_velocity(mean_wavenumber(waves), waves.depth) + waves.current[0]
    return float(distance / speed)


def box_of_surface(
    x: FloatArray, y: FloatArray, fields: FloatArray, current: Current, bed: Bed | None
) -> Box:
    """The box of one period of `fields` [field, y, x], which lie on the axes `x` and `y` [m]."""
    # Each axis has one more step before it repeats.
    extent = np.array([(v[0], v[-1] + np.ptp(v) / max(1, len(v) - 1)) for v in (x, y)])
    unevenness = np.abs(fields[:, 1:] - fields[:, :0:-1]).max(axis=(1, 2), initial=0)
    is_even = bool((unevenness <= 1e-9 * np.ptp(fields, axis=(1, 2))).all())
    is_even &= not current[1] and (not bed or bed.is_even_about(extent[1].mean()))
    return Box.around(extent, 0.0, len(y) == 1, is_even and len(y) > 1)


def _check_size(box: Box, highest_k: float) -> None:
    modes = np.prod(np.maximum(1, highest_k / box.k_step[: 2 - box.line]))
    if modes > _MOST_MODES:
        size = " x ".join(f"{side:.4g}" for side in box.size[: 2 - box.line])
        raise InputError(
            f"its box of {size} m needs a grid that cannot fit in memory. Shorten the time from "
            "start to end, narrow the range of periods, or give a smaller box."
        )
