"""What a focused group asks for: its sea, its shape, and the crest that it is to reach."""

import math
from dataclasses import dataclass, field, replace
from functools import lru_cache
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from crestline.cases.group.keys import GroupKeys
from crestline.cases.sea.spectrum_keys import FILE_CHOICES, SystemKeys, load_seaway
from crestline.waves.dispersion import in_axes
from crestline.waves.focused import FocusedGroup
from crestline.waves.spreading import CosineSpreading, spread_of_rms

if TYPE_CHECKING:
    from crestline.waves.new_wave import NewWave
    from crestline.waves.seaway import Seaway
    from crestline.waves.spectra import Spectrum

# The variance left out below and above a file's band. The usual band leaves as much of JONSWAP.
_LEFT_OUT = (0.001, 0.02)
_USUAL_YEARS = (1.0, 10.0)


@dataclass(frozen=True)
class Design:
    """The `shape` is laid along axes turned by `heading` [rad]. `period` [s] is a typical one.

    `sea` is the whole sea of a NewWave, if its height is known, and `site` what `extremes` found.
    """

    shape: "FocusedGroup | NewWave"
    period: float
    heading: float
    symmetric: bool
    sea: "Seaway | None" = None
    target: float | None = None  # m
    site: dict[str, Any] | None = None
    return_height: float | None = None  # of the site's highest wave in the return period [m]
    background_hs: float | None = None  # m
    notes: list[str] = field(default_factory=list)
    is_compact: bool = True  # False if endless crests cross, and so reach the sides of any box


def design_of(group: GroupKeys) -> Design:
    design = _lone_design(group)
    if not group.background:
        return design
    hs = group.background.hs or (design.sea.spectrum.hm0 if design.sea else None)
    return replace(design, background_hs=hs)


def _lone_design(group: GroupKeys) -> Design:
    if group.period_range:
        # Equal amplitudes at even steps of period.
        band = (2 * math.pi / group.period_range[1], 2 * math.pi / group.period_range[0])
        shape = FocusedGroup(lambda omega: omega**-2.0, band, group.depth)
        design = _spread(group, shape, sum(group.period_range) / 2)
    elif group.site:
        return _of_site(group, group.site)
    elif group.tp:
        design = _of_jonswap(group, group.hs, group.tp)
    else:
        design = _of_systems(group)
    if group.exceedance:
        assert design.sea
        return replace(
            design, target=crest_of_exceedance(design.sea, group.depth, group.exceedance)
        )
    return replace(design, target=group.target_crest)


def crest_of_exceedance(sea: "Seaway", depth: float, exceedance: float) -> float:
    """The crest [m] that this share of the waves pass, by Forristall's second-order law."""
    from crestline.stats.distributions.models import forristall_crests

    spectrum = sea.spectrum
    law = forristall_crests(spectrum.hm0, spectrum.mean_period, depth, math.isinf(sea.spread))
    return spectrum.sigma * float(replace(law, shape=max(law.shape, 1.0)).quantile(exceedance))


def _spread(group: GroupKeys, shape: FocusedGroup, period: float) -> Design:
    spread, (low, high) = group.spread, map(math.radians, group.directional_range)
    if group.spread_deg is not None:
        # A NewWave's amplitudes go as the energy, and those of the paddles' waves as its root.
        spread = spread_of_rms(math.radians(group.spread_deg)) * (1 if group.period_range else 2)
        if "directional_range" not in group.model_fields_set:
            low, high = -math.pi, math.pi
    # A unidirectional group is one-dimensional along its own heading.
    line, direction = math.isinf(spread), math.radians(group.direction)
    heading = direction if line else 0.0
    shape = replace(
        shape,
        spread=spread,
        directional_range=(low, high),
        direction=direction - heading,
        current=in_axes(group.current, heading),
    )
    is_even = group.direction % 180 == 0 and low == -high and not shape.current[1]
    return Design(shape, period, heading, is_even and not line)


def _of_jonswap(group: GroupKeys, hs: float | None, tp: float) -> Design:
    from crestline.waves.seaway import Seaway, WaveSystem
    from crestline.waves.spectra import jonswap

    # NewWave: the expected shape of a high crest has amplitudes in proportion to the spectrum.
    kept = jonswap(1.0, tp, group.gamma, group.band)
    band = (float(kept.omega[0]), float(kept.omega[-1]))
    shape = FocusedGroup(lambda w: np.interp(w, kept.omega, kept.density), band, group.depth)
    design = _spread(group, shape, tp)
    if not hs:
        return design
    assert isinstance(design.shape, FocusedGroup)
    spreading = CosineSpreading(design.shape.spread / 2, math.radians(group.direction))
    return replace(design, sea=Seaway((WaveSystem(jonswap(hs, tp, group.gamma), spreading),)))


def _of_systems(group: GroupKeys) -> Design:
    from crestline.waves.new_wave import NewWave
    from crestline.waves.seaway import Seaway

    given = group.model_fields_set & {"file", "hs", "spread", "spread_deg", "direction"}
    own = {key: getattr(group, key) for key in (*given, *FILE_CHOICES)}
    systems = group.systems or [SystemKeys.model_validate(own)]
    sea, notes = load_seaway(systems)
    kept = Seaway(
        tuple(
            system._replace(spectrum=system.spectrum.within(*_band(group, keys, system.spectrum)))
            for keys, system in zip(systems, sea.systems, strict=True)
        )
    )
    heading = kept.systems[0].spreading.direction if kept.is_line else 0.0
    shape = NewWave(kept.turned(-heading), group.depth, in_axes(group.current, heading))
    symmetric = not kept.is_line and shape.is_symmetric and not shape.current[1]
    is_compact = kept.is_line or not any(Seaway((each,)).is_line for each in kept.systems)
    period = kept.spectrum.peak_period
    return Design(shape, period, heading, symmetric, sea, notes=notes, is_compact=is_compact)


def _band(group: GroupKeys, keys: SystemKeys, spectrum: "Spectrum") -> tuple[float, float]:
    """In rad/s. A measured sea may have a second peak far from its first, so it goes by shares."""
    if not keys.file or "band" in group.model_fields_set:
        return group.band[0] * spectrum.peak_omega, group.band[1] * spectrum.peak_omega
    edges = np.linspace(spectrum.omega[0], spectrum.omega[-1], 4001)
    below = np.append(0, np.cumsum(spectrum.variance_between(edges)))
    low, high = np.interp([_LEFT_OUT[0], 1 - _LEFT_OUT[1]], below / below[-1], edges)
    return float(low), float(high)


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
    """Kept for each `version` of the file, since a job's cases and its checks ask again."""
    from crestline.files.read.sea_states import site_of_job

    return site_of_job(path, sorted({*_USUAL_YEARS, years}), depth, dict(choices))
