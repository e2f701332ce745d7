"""From a group's keys to its waves, its box and its times."""

import math
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from crestline.arrays import ComplexArray, FloatArray
from crestline.cases.group import bed as over_bed
from crestline.cases.group.design import Design, design_of
from crestline.cases.group.keys import GroupKeys
from crestline.cases.group.layout import END, START, Setup, check_size, places_of, times_of
from crestline.errors import InputError
from crestline.files.read.in_memory import InMemory
from crestline.nonlinear.bed import PeriodicBed
from crestline.nonlinear.numerics import ACCURACIES
from crestline.nonlinear.start.shallow import head_start
from crestline.waves.bed import Bed
from crestline.waves.box import (
    Box,
    box_for,
    free_waves_of_record,
    free_waves_of_surface,
    mean_wavenumber,
    tapered_onto,
    turn,
)
from crestline.waves.components import Components
from crestline.waves.dispersion import (
    angular_frequency,
    group_velocity,
    wavenumber,
    wavenumber_on_current,
)
from crestline.waves.new_wave import Focusing, levelled, without_weakest


def _mean_period(waves: Components) -> float:
    shift = np.average(waves.apparent_omega - waves.omega, weights=np.abs(waves.amplitude))
    own = float(angular_frequency(mean_wavenumber(waves), waves.depth))
    # Waves that a current all but holds in place still have their own pace.
    return 2 * math.pi / max(own + shift, own / 2)


def _in_a_box(
    group: GroupKeys,
    waves: Components,
    places: FloatArray,
    start: float,
    end: float,
    bed: Bed | None,
) -> Setup:
    box = box_for(waves, places, end - start)
    is_line, period = box.line, _mean_period(waves)
    if bed:
        box = over_bed.box_over(bed, box, places, math.tau / mean_wavenumber(waves))
    check_size(box, waves.k.max())
    if group.is_simulated or group.record:
        waves = tapered_onto(replace(box, line=is_line), waves, start)
    return Setup(group, waves, box, start, end, period, watched=places)


def from_table(group: GroupKeys, path: Path | InMemory[Any], bed: Bed | None) -> Setup:
    from crestline.files.read.own_waves import read_components

    waves = read_components(path, group.depth)
    if not any(waves.current):
        waves = waves.on_current(group.current)
    elif not np.allclose(waves.current, group.current):
        raise InputError(
            f"{path}: its current is {list(waves.current)} m/s, but the group's is "
            f"{list(group.current)}. Give both the same one."
        )
    start, end = times_of(group, *(n * _mean_period(waves) for n in (START, END)))
    return _in_a_box(group, waves, places_of(group, (0, 0)), start, end, bed)


def from_surface(group: GroupKeys, path: Path | InMemory[Any], bed: Bed | None) -> Setup:
    from crestline.files.read.own_waves import read_surface

    surface = read_surface(path)
    start, end = times_of(group, 0.0, 0.0)
    line = len(surface.y) == 1
    # Each axis has one more step before it repeats.
    extent = np.array(
        [(v[0], v[-1] + np.ptp(v) / max(1, len(v) - 1)) for v in (surface.x, surface.y)]
    )
    fields = np.array([surface.elevation, surface.potential])
    unevenness = np.abs(fields[:, 1:] - fields[:, :0:-1]).max(axis=(1, 2), initial=0)
    symmetric = not line and bool((unevenness <= 1e-9 * np.ptp(fields, axis=(1, 2))).all())
    if bed and line and bed.varies_in_y:
        raise InputError(
            f"{path}: has one row, and the bed varies in y. Give the surface in y too."
        )
    is_even = not group.current[1] and (not bed or bed.is_even_about(extent[1].mean()))
    box = Box.around(extent, 0.0, line, symmetric and is_even)
    waves = free_waves_of_surface(
        box, surface.elevation, surface.potential, group.depth, start, group.current
    )
    if not len(waves):
        raise InputError(f"{path}: the surface is level, so there is nothing to simulate.")
    return Setup(group, waves, box, start, end, _mean_period(waves), surface=surface)


def from_record(group: GroupKeys, path: Path | InMemory[Any], bed: Bed | None) -> Setup:
    from crestline.files.read.own_waves import read_gauge

    gauge = read_gauge(path, group.dt, group.column, group.unit, group.flip)
    band = group.frequency_range or gauge.wave_band()
    places = places_of(group, (group.record_x, 0))
    k_band = wavenumber_on_current(2 * np.pi * np.array(band), group.depth, group.current[0])
    speeds = group_velocity(k_band, group.depth) + group.current[0]
    first, last = gauge.active_span()
    start, end = times_of(group, first, last)
    quiet = (
        np.ptp(places[:, 0]) / speeds.min() + max(end, gauge.times[-1]) - min(start, gauge.times[0])
    )
    waves = free_waves_of_record(
        gauge.times, gauge.elevation, group.record_x, band, group.depth, quiet
    ).on_current(group.current, group.record_x)
    if not np.abs(waves.amplitude).any():
        raise InputError(
            f"{path}: has no waves from {band[0]:g} to {band[1]:g} Hz. Widen frequency_range."
        )
    if group.end is None:
        speed = group_velocity(mean_wavenumber(waves), group.depth) + group.current[0]
        end += float((places[:, 0].max() - group.record_x) / speed)
    setup = _in_a_box(group, waves, places, start, end, bed)
    setup.record, setup.notes = (gauge.times, gauge.elevation), gauge.notes
    return setup


# A long-crested random sea needs so many peak wavelengths for its Hm0 not to hang on a few waves.
_BACKGROUND_WAVELENGTHS = 40


def _laid_out(group: GroupKeys, bed: Bed | None) -> Setup:
    if group.components:
        return from_table(group, group.components, bed)
    if group.surface:
        return from_surface(group, group.surface, bed)
    if group.record:
        return from_record(group, group.record, bed)
    return focused(group, bed)


def set_up(group: GroupKeys) -> Setup:
    bed = group.bed_under(lambda bed: _laid_out(group, bed).box, group.depth)
    setup = _laid_out(group, bed)
    if bed:
        setup.bed = PeriodicBed(bed, setup.box)
    if setup.bed and not setup.surface:
        notes = over_bed.start_notes(setup.bed, setup.waves, setup.start, setup.period)
        setup.notes = [*setup.notes, *notes]
    return setup


def focused(group: GroupKeys, bed: Bed | None) -> Setup:
    design = design_of(group)
    shape, period, heading = design.shape, design.period, design.heading
    start, end = times_of(group, *(group.focus_time + n * period for n in (START, END)))
    line, symmetric = shape.unidirectional, design.symmetric and not group.background

    margin = ACCURACIES[group.accuracy].box_margin
    before, after = start - group.focus_time, end - group.focus_time
    if bed:
        after += (over_bed.haste(bed, group.depth, period) - 1) * (after - before)
    height = group.crest or design.target or group.amplitude
    if group.is_simulated and isinstance(height, float) and height < group.depth:
        after += head_start(height, group.depth, period, after - before)
    extent = shape.extent(before, after, margin)
    if group.background and line and not bed:
        least = _BACKGROUND_WAVELENGTHS * math.tau / wavenumber(math.tau / period, group.depth)
        extent[0] += max(0, least - np.ptp(extent[0])) * np.array([-0.5, 0.5])
    focus = turn(group.focus, -heading)
    box = Box.around(extent + focus[:, None], heading, line, symmetric)
    if symmetric:
        box = replace(box, centre=(box.centre[0], float(focus[1])))
    k_band = wavenumber(shape.band, group.depth)
    if bed:
        box = over_bed.box_over(bed, box, places_of(group, group.focus), math.tau / k_band.mean())
    if group.box is not None:
        size = (group.box, group.box) if isinstance(group.box, float) else group.box
        if min(size[: 2 - line]) < 2 * (longest := 2 * math.pi / k_band[0]):
            raise InputError(
                f"box = {min(size):g} m does not hold two of the longest waves, which are "
                f"{longest:.3g} m. Enlarge it, or leave it out."
            )
        # A smaller box shrinks towards the focus.
        centre = focus + (box.centre - focus) * np.minimum(1, np.divide(size, box.size))
        box = replace(box, centre=tuple(centre.tolist()), size=size)
    check_size(box, k_band[1])

    unit = shape.on_lattice(box.k_step)
    if group.spread_deg or group.systems or group.file:
        unit = without_weakest(unit)
    phase = unit.apparent_omega * group.focus_time - unit.kx * focus[0] - unit.ky * focus[1]
    kx, ky = turn(np.column_stack([unit.kx, unit.ky]), heading).T
    focusing = Focusing(
        Components(kx, ky, unit.amplitude * np.exp(1j * phase), group.depth, group.current),
        _background(group, design, unit) * np.exp(1j * phase),
    )
    height = group.crest or group.amplitude
    if design.target:
        height = focusing.first_guess(design.target, group.model != "linear")
    elif not isinstance(height, float):  # The search for the limit starts from here.
        height = 0.3 / mean_wavenumber(unit)
    at, is_open = (*group.focus, group.focus_time), design.is_compact and not group.background
    is_open &= box.line == line  # Long crests over a bed that turns them end on the sides.
    setup = Setup(group, focusing.waves(height), box, start, end, period, at, is_open)
    return replace(setup, design=design, focusing=focusing, height=height, notes=design.notes)


def _background(group: GroupKeys, design: Design, unit: Components) -> ComplexArray:
    """The amplitudes of the random sea, with room left for the crest."""
    if not (group.background and design.background_hs):
        return np.zeros(len(unit), complex)
    from crestline.stats.random.random_sea import random_amplitudes

    variance = (design.background_hs / 4) ** 2 * unit.amplitude.real
    return levelled(unit, random_amplitudes(variance, group.background.seed, 0, "fixed"))
