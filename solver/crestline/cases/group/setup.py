"""From a group's keys to its `GroupLayout`: its waves, its box and its times."""

import math
from dataclasses import dataclass, field, replace
from functools import lru_cache
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from crestline.arrays import FloatArray
from crestline.cases import structure_loads
from crestline.cases.group.keys import GroupKeys
from crestline.cases.sea.spectrum_keys import FILE_CHOICES, SystemKeys, load_seaway
from crestline.errors import InputError
from crestline.files.read.in_memory import InMemory
from crestline.nonlinear.bed import PeriodicBed
from crestline.nonlinear.group import boxes
from crestline.nonlinear.group.boxes import Shape
from crestline.nonlinear.group.layout import GroupLayout, Method
from crestline.nonlinear.numerics import ACCURACIES
from crestline.waves.bed import Bed
from crestline.waves.box import free_waves_of_surface, mean_wavenumber
from crestline.waves.focused import FocusedGroup, central_band, equal_steps_of_period
from crestline.waves.spreading import CosineSpreading, spread_of_rms

if TYPE_CHECKING:
    from crestline.waves.seaway import Seaway

# The default start and end, in periods from the focus.
_START, _END = -7, 2
# By default the surface is stored from this many periods before the focus, and before the end.
_STORED_BEFORE_FOCUS, _STORED_AT_LEAST = 2, 4
_GAUGE_SAMPLES_A_PERIOD = 40
# The search for the breaking limit starts from this steepness, k a.
_FIRST_STEEPNESS = 0.3
# A site's page shows these return periods beside the one that was asked for.
_USUAL_YEARS = (1.0, 10.0)


@dataclass(frozen=True)
class Design:
    """What a focused group asks for: its `shape`, and the `target` [m] for its crest if any.

    `sea` is the whole sea of a NewWave, if its height is known. `site` is what `extremes` found,
    and `return_height` [m] is that site's highest wave in the return period.
    """

    shape: Shape
    sea: "Seaway | None" = None
    target: float | None = None
    site: dict[str, Any] | None = None
    return_height: float | None = None
    notes: list[str] = field(default_factory=list)


@dataclass(frozen=True, eq=False, kw_only=True)
class Setup(GroupLayout):
    """The layout of a job's `group`. `record` holds the times and elevation that it came from."""

    group: GroupKeys
    design: Design | None = None
    record: tuple[FloatArray, FloatArray] | None = None
    notes: list[str] = field(default_factory=list)

    @property
    def usual_store_from(self) -> float:
        """From when [s] the surface is stored by default."""
        if not self.focus:
            return self.start
        latest = self.end - _STORED_AT_LEAST * self.period
        return min(latest, self.focus[2] - _STORED_BEFORE_FOCUS * self.period)

    @property
    def store_from(self) -> float:
        group = self.group
        if group.store_from is None:
            return self.usual_store_from
        # A design wave's crest is sought in the stored surface.
        is_sought = group.has_target or group.background
        return min(group.store_from, group.focus_time - self.period if is_sought else math.inf)

    @property
    def gauge_times(self) -> FloatArray:
        interval = self.group.gauge_interval or self.period / _GAUGE_SAMPLES_A_PERIOD
        first = self.start
        if self.group.background and self.group.start is None:
            # The start moves with the search, and one sample must still fall on the crest.
            first += (self.group.focus_time - first + 1e-9 * interval) % interval
        return first + interval * np.arange((self.end - first) / interval + 1e-6)


def set_up(group: GroupKeys) -> Setup:
    """Read the `group`'s files, and lay it out."""
    bed = group.bed_under(lambda bed: _laid_out(group, bed).box, group.depth)
    setup = _laid_out(group, bed)
    if not bed:
        return setup
    periodic, notes = PeriodicBed(bed, setup.box), setup.notes
    if not group.surface:
        notes = [
            *notes,
            *bed.notes,
            *periodic.start_warnings(setup.waves, setup.start, setup.period),
        ]
    return replace(setup, bed=periodic, notes=notes)


def _laid_out(group: GroupKeys, bed: Bed | None) -> Setup:
    if group.components:
        return _from_components(group, group.components, bed)
    if group.surface:
        return _from_surface(group, group.surface, bed)
    if group.record:
        return _from_record(group, group.record, bed)
    return _focused(group, _design(group), bed)


def _method(group: GroupKeys) -> Method:
    keys = ("model", "accuracy", "potential", "order", "precision", "points", "step")
    shared = {key: getattr(group, key) for key in (*keys, "breaking_slope")}
    return Method(dissipates=group.survives_breaking, **shared)


def _times(group: GroupKeys, start: float, end: float) -> tuple[float, float]:
    """The group's own start and end [s], or else these."""
    start = start if group.start is None else group.start
    end = end if group.end is None else group.end
    if end <= start:
        raise InputError(f"end = {end:g} s is not after start = {start:g} s. Swap or move them.")
    return start, end


def _places(group: GroupKeys, first: tuple[float, float]) -> FloatArray:
    """The `first` place [m], the gauges, the profiles, and the corners of the structures."""
    structures = structure_loads.check(group.structure, math.inf)
    joints = [end for each in structures for end in np.sort(each.joints[:2]).T[[0, -1]]]
    return np.array([first, *group.gauges, *(p for p in group.profiles if p != "crest"), *joints])


def _from_components(group: GroupKeys, source: Path | InMemory[Any], bed: Bed | None) -> Setup:
    from crestline.files.read.own_waves import read_components

    waves = read_components(source, group.depth)
    if not any(waves.current):
        waves = waves.on_current(group.current)
    elif not np.allclose(waves.current, group.current):
        raise InputError(
            f"{source}: its current is {list(waves.current)} m/s, but the group's is "
            f"{list(group.current)}. Give both the same one."
        )
    period, places = boxes.mean_period(waves), _places(group, (0, 0))
    span = _times(group, _START * period, _END * period)
    waves, box = boxes.boxed(waves, places, span, bed, on_lattice=group.is_simulated)
    return Setup(waves, box, *span, period, _method(group), watched=places, group=group)


def _from_surface(group: GroupKeys, source: Path | InMemory[Any], bed: Bed | None) -> Setup:
    from crestline.files.read.own_waves import read_surface

    given, (start, end) = read_surface(source), _times(group, 0.0, 0.0)
    if bed and bed.varies_in_y and len(given.y) == 1:
        raise InputError(
            f"{source}: has one row, and the bed varies in y. Give the surface in y too."
        )
    fields = np.array([given.elevation, given.potential])
    box = boxes.box_of_surface(given.x, given.y, fields, group.current, bed)
    waves = free_waves_of_surface(box, fields[0], fields[1], group.depth, start, group.current)
    if not len(waves):
        raise InputError(f"{source}: the surface is level, so there is nothing to simulate.")
    period = boxes.mean_period(waves)
    return Setup(waves, box, start, end, period, _method(group), surface=fields, group=group)


def _from_record(group: GroupKeys, source: Path | InMemory[Any], bed: Bed | None) -> Setup:
    from crestline.files.read.own_waves import read_gauge

    gauge = read_gauge(source, group.dt, group.column, group.unit, group.flip)
    band, record = group.frequency_range or gauge.wave_band(), (gauge.times, gauge.elevation)
    places, (start, end) = _places(group, (group.record_x, 0)), _times(group, *gauge.active_span())
    waves = boxes.record_waves(record, band, places[:, 0], (start, end), group.depth, group.current)
    if not np.abs(waves.amplitude).any():
        raise InputError(
            f"{source}: has no waves from {band[0]:g} to {band[1]:g} Hz. Widen frequency_range."
        )
    if group.end is None:
        end += boxes.travel_time(waves, places[:, 0].max() - group.record_x)
    period = boxes.mean_period(waves)
    waves, box = boxes.boxed(waves, places, (start, end), bed, on_lattice=True)
    setup = Setup(waves, box, start, end, period, _method(group), watched=places, group=group)
    return replace(setup, record=record, notes=gauge.notes)


def _focused(group: GroupKeys, design: Design, bed: Bed | None) -> Setup:
    shape, time, background = design.shape, group.focus_time, None
    start, end = _times(group, time + _START * shape.period, time + _END * shape.period)
    if group.background:
        hs = group.background.hs or (design.sea.spectrum.hm0 if design.sea else 0.0)
        background = hs, group.background.seed
    height = group.crest or design.target or group.amplitude
    box = shape.box(
        _places(group, group.focus) if bed else np.array([group.focus]),
        (start - time, end - time),
        ACCURACIES[group.accuracy].box_margin,
        crest=height if group.is_simulated and isinstance(height, float) else 0.0,
        bed=bed,
        in_a_sea=bool(background),
        size=(group.box, group.box) if isinstance(group.box, float) else group.box,
    )
    focus, is_trimmed = (*group.focus, time), bool(group.spread_deg or group.systems or group.file)
    focusing = shape.focusing(box, focus, group.current, is_trimmed, background)
    if design.target:
        height = focusing.first_guess(design.target, group.model != "linear")
    elif not isinstance(height, float):
        height = _FIRST_STEEPNESS / mean_wavenumber(focusing.unit)
    return Setup(
        focusing.waves(height),
        box,
        start,
        end,
        shape.period,
        _method(group),
        # Long crests over a bed that turns them need a box with a width, and end on its sides.
        open_water=shape.compact and not background and box.line == shape.waves.unidirectional,
        focus=focus,
        focusing=focusing,
        height=height,
        target=design.target,
        background_hs=background[0] if background else None,
        start_is_fixed=group.start is not None,
        group=group,
        design=design,
        notes=design.notes,
    )


def _design(group: GroupKeys) -> Design:
    if group.site:
        return _of_site(group, group.site)
    if group.period_range:
        waves = FocusedGroup(*equal_steps_of_period(*group.period_range), group.depth)
        design = Design(
            Shape.of_group(_spread(group, waves), sum(group.period_range) / 2, group.direction)
        )
    elif group.tp:
        design = _of_jonswap(group, group.hs, group.tp)
    else:
        design = _of_systems(group)
    if group.exceedance and design.sea:
        return replace(
            design, target=boxes.crest_of_exceedance(design.sea, group.depth, group.exceedance)
        )
    return replace(design, target=group.target_crest)


def _spread(group: GroupKeys, waves: FocusedGroup) -> FocusedGroup:
    """The `waves` with the group's spreading and current."""
    spread, (low, high) = group.spread, map(math.radians, group.directional_range)
    if group.spread_deg is not None:
        # A NewWave's amplitudes go as the energy, and those of a period_range as its root.
        spread = spread_of_rms(math.radians(group.spread_deg)) * (1 if group.period_range else 2)
        if "directional_range" not in group.model_fields_set:
            low, high = -math.pi, math.pi
    return replace(waves, spread=spread, directional_range=(low, high), current=group.current)


def _of_jonswap(group: GroupKeys, hs: float | None, tp: float) -> Design:
    from crestline.waves.seaway import Seaway, WaveSystem
    from crestline.waves.spectra import jonswap

    # NewWave: the expected shape of a high crest has amplitudes in proportion to the spectrum.
    kept = jonswap(1.0, tp, group.gamma, group.band)
    band = (float(kept.omega[0]), float(kept.omega[-1]))
    waves = FocusedGroup(lambda w: np.interp(w, kept.omega, kept.density), band, group.depth)
    waves = _spread(group, waves)
    spreading = CosineSpreading(waves.spread / 2, math.radians(group.direction))
    sea = Seaway((WaveSystem(jonswap(hs, tp, group.gamma), spreading),)) if hs else None
    return Design(Shape.of_group(waves, tp, group.direction), sea)


def _of_systems(group: GroupKeys) -> Design:
    given = group.model_fields_set & {"file", "hs", "spread", "spread_deg", "direction"}
    own = {key: getattr(group, key) for key in (*given, *FILE_CHOICES)}
    systems = group.systems or [SystemKeys.model_validate(own)]
    (sea, notes), kept = load_seaway(systems), []
    for keys, system in zip(systems, sea.systems, strict=True):
        spectrum = system.spectrum
        band = group.band[0] * spectrum.peak_omega, group.band[1] * spectrum.peak_omega
        if keys.file and "band" not in group.model_fields_set:
            band = central_band(spectrum)
        kept.append(system._replace(spectrum=spectrum.within(*band)))
    shape = Shape.of_sea(type(sea)(tuple(kept)), group.depth, group.current)
    return Design(shape, sea, notes=notes)


def _of_site(group: GroupKeys, path: Path) -> Design:
    assert group.return_period
    stat, choices = path.stat(), tuple(({"tail": group.site_tail} | group.site_choices).items())
    version = stat.st_mtime_ns, stat.st_size
    site = _site_extremes(path, version, group.return_period, group.depth, choices)
    row = next(row for row in site["return_values"] if row["years"] == group.return_period)
    design = _of_jonswap(group, row["crest_hm0_m"], row["crest_tp_s"])
    design = replace(design, target=row["crest_m"], return_height=row["hmax_m"])
    return replace(design, site=site, notes=list(site["warnings"]))


@lru_cache(maxsize=8)
def _site_extremes(
    path: Path, version: object, years: float, depth: float, choices: tuple[tuple[str, Any], ...]
) -> dict[str, Any]:
    """A site's extremes, cached for each `version` of its file, since every check asks again."""
    from crestline.files.read.sea_states import site_of_job

    return site_of_job(path, sorted({*_USUAL_YEARS, years}), depth, dict(choices))
