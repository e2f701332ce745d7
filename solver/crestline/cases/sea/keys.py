"""A `[[sea]]` of a job file: Monte Carlo records of a random sea, drawn or simulated."""

import math
from collections.abc import Set
from functools import cached_property
from typing import TYPE_CHECKING, Annotated, Any, ClassVar, Literal, Self

from pydantic import BeforeValidator, Field, model_validator

from crestline.cases.case import (
    Case,
    Finite,
    Positive,
    PositiveOrInfinite,
)
from crestline.cases.sea.spectrum_keys import SystemKeys, Systems, load_seaway, systems_definition
from crestline.cases.structure_loads import Acceleration, StructureKey
from crestline.cases.water import AtBreaking, CurrentKey, Potential
from crestline.waves.dispersion import (
    Current,
    blocked_share,
    highest_unblocked,
    in_axes,
    speed_along,
    wavenumber,
)

if TYPE_CHECKING:
    from crestline.stats.random.random_sea import RecordGrid
    from crestline.waves.seaway import Seaway
    from crestline.waves.spectra import Spectrum

_MOST_BLOCKED = 0.02  # of the variance
_STEEP = 1 / 15
_SHALLOW_URSELL = 0.33


def _whole(number: Any) -> Any:
    """TOML reads 1e6 as a float."""
    return int(number) if isinstance(number, float) and number.is_integer() else number


Count = Annotated[int, Field(strict=True), BeforeValidator(_whole)]
Wavelengths = Annotated[Finite, Field(ge=2, le=100_000)]
Points = Annotated[Count, Field(ge=1, le=10**8)]
_SIMULATED = ("hos", "fourier")


class SeaKeys(SystemKeys, Case):
    """A random sea: its spectrum, its model, and how much of it to make."""

    kind: ClassVar[str] = "sea"
    model: Literal["linear", "second-order", "hos", "fourier"] = "second-order"
    """The two theories draw records at a point. The other two simulate the sea in a box."""
    depth: PositiveOrInfinite = math.inf
    """Of still water [m]."""
    current: CurrentKey = (0.0, 0.0)
    """A uniform current `[u, v]` [m/s]. The spectrum is that seen from a fixed point."""
    systems: Systems | None = None
    """Several wave systems in place of one: tables with their own spectrum keys, spreading and
    `direction`."""
    waves: Annotated[Count, Field(ge=1, le=10**12)] = 100_000
    """Whole records are added until there are at least this many waves."""
    seed: Annotated[Count, Field(ge=0)] = 1
    """Drawn seas that differ only in `model`, `depth` or `spread` share their linear records."""
    amplitudes: Literal["gaussian", "fixed"] = "gaussian"
    """`"fixed"` draws only the phases, which understates the scatter between records. It is the
    default of simulated seas, where each box would otherwise have its own Hs."""
    crossing: Literal["up", "down"] = "up"
    """The zero-crossings that divide a record into waves."""
    duration: Positive | None = None
    """Of one record [s]. By default 512 mean periods; for a simulated sea 100 peak periods, or down
    to 20 if one realisation then holds `waves`."""
    dt: Positive | None = None
    """Time between samples [s], which must resolve twice the highest frequency. By default 1/32 of
    a mean period, or less for a wide band."""
    keep: Literal["hdf5", "csv"] | None = None
    """Keeps the records: in the result file, or as `NAME-records/000000.csv` and so on."""
    structure: StructureKey = None
    """A table of tubular members, or a list of such files, which adds the largest loads of the
    whole sea. It stands where the records are taken, or at the worst place of a simulated box."""
    acceleration: Acceleration = "total"
    """The water's acceleration in Morison's equation: its `"total"` one, or the `"local"` one that
    standards and HydroDyn use."""

    # The other models pass these by, so that one table can be swept over all four.
    box: tuple[Wavelengths, Wavelengths] | Wavelengths | None = None
    """A simulated sea's box in peak wavelengths, as one number or `[x, y]`. By default it grows
    with `waves`: from 64 to 256 if long-crested, and from 8 by 8 to 16 by 16 if spread."""
    realisations: Annotated[Count, Field(ge=1)] | None = None
    """How many boxes to simulate, in place of `waves`."""
    events: Annotated[Count, Field(ge=0, le=1000)] = 0
    """Keeps the flow round so many of a simulated sea's highest crests, as `NAME-events/000.h5`
    and so on."""
    order: Annotated[Count, Field(ge=2, le=12)] = 5
    """Of the HOS model."""
    accuracy: Literal["standard", "fine"] = "standard"
    """`"fine"` simulates with more points, shorter steps and double precision."""
    points: tuple[Points, Points] | Points | None = None
    """A simulated sea's grid, as one number or `[x, y]`. By default it follows the band."""
    potential: Potential = "auto"
    """How `model = "fourier"` finds the potential: by the paper's `"series"`, which limits the
    band, on `"layers"`, or by the cheaper of them that is sound."""
    breaking: AtBreaking = "dissipate"
    """A breaker loses energy and the run goes on; or `"stop"` ends the case at the first."""
    breaking_slope: Annotated[Finite, Field(ge=0.1, le=2)] | None = None
    """A surface slope to mark the onset of breaking, in place of the crest's speed ratio."""

    @model_validator(mode="before")
    @classmethod
    def _fix_a_simulation_s_amplitudes(cls, keys: Any) -> Any:
        """A box keeps its energy, so Gaussian amplitudes would leave each with its own Hs."""
        if isinstance(keys, dict) and keys.get("model") in _SIMULATED:
            return {"amplitudes": "fixed"} | keys
        return keys

    @model_validator(mode="after")
    def _is_sized_once(self) -> Self:
        if self.is_simulated and self.realisations and "waves" in self.model_fields_set:
            raise ValueError("waves and realisations both say how much to simulate. Remove one.")
        return self

    @model_validator(mode="after")
    def _is_defined_once(self) -> Self:
        if not self.systems:
            self.check_definition()
        elif stray := sorted(self.model_fields_set & SystemKeys.model_fields.keys()):
            raise ValueError(f"each of the systems has its own {stray[0]}. Move it there.")
        return self

    @classmethod
    def takes_default(cls, key: str, given: Set[str]) -> bool:
        if key == "direction":  # A sea's statistics are the same whichever way it travels.
            return bool({"events", "structure", "current"} & given) and "systems" not in given
        if key in ("spread", "spread_deg") and given & {"spread", "spread_deg"} - {key}:
            return False
        return not ("systems" in given and key in SystemKeys.model_fields)

    def definition(self) -> dict[str, Any]:
        return super().definition() | systems_definition(self.systems)

    @cached_property
    def _loaded(self) -> tuple["Seaway", list[str]]:
        seaway, notes = load_seaway(self.systems or [self])
        if not any(self.current):
            return seaway, notes
        parcels = seaway.parcels
        following = speed_along(self.current, parcels.theta)
        lost = blocked_share(parcels.omega, self.depth, following, parcels.share, _MOST_BLOCKED)
        if lost > _MOST_BLOCKED / 20:
            notes = [
                *notes,
                f"The current blocks the shortest waves against it. Their {lost:.1%} of the "
                "variance is shared among the other waves.",
            ]
        top = highest_unblocked(self.depth, float(speed_along(self.current, seaway.direction)))
        return seaway.within(0, top).scaled_to(seaway.spectrum.hm0), notes

    @property
    def seaway(self) -> "Seaway":
        return self._loaded[0]

    def load_spectrum(self) -> tuple["Spectrum", list[str]]:
        return self.seaway.spectrum, self._loaded[1]

    @property
    def is_simulated(self) -> bool:
        return self.model in _SIMULATED

    @property
    def event_count(self) -> int:
        return max(self.events, bool(self.structure)) if self.is_simulated else 0

    @property
    def may_use_layers(self) -> bool:
        return self.model == "fourier" and self.potential != "series"

    @property
    def own_current(self) -> Current:
        """Along the sea's mean direction, and across it."""
        return in_axes(self.current, self.seaway.direction)

    @property
    def least_waves(self) -> int:
        return 0 if self.is_simulated and self.realisations else self.waves

    def record_grid(self, spectrum: "Spectrum") -> "RecordGrid":
        from crestline.stats.random.random_sea import record_grid

        return record_grid(spectrum, self.duration, self.dt)

    def _steepness(self, spectrum: "Spectrum") -> float:
        """Hm0 over the peak's wavelength."""
        return spectrum.hm0 * float(wavenumber(spectrum.peak_omega, self.depth)) / (2 * math.pi)

    def cautions(self, spectrum: "Spectrum", summary: dict[str, Any]) -> list[str]:
        """What to know before trusting the `summary` of this sea."""
        from crestline.waves.spectra import ursell_number

        notes = []
        if self.events:
            notes.append('Only a simulated sea keeps events. For them, set model = "hos".')
        hm0, period = summary["hm0_m"], summary["tz_s"]
        change = max(hm0 / spectrum.hm0, spectrum.zero_crossing_period / period) - 1
        # The second term allows for the scatter among short runs.
        if self.model != "linear" and change > 0.08 + 3 / math.sqrt(summary["waves"]):
            notes.append(
                f"Bound waves take Hm0 from {spectrum.hm0:.3g} to {hm0:.3g} m, and Tz from "
                f"{spectrum.zero_crossing_period:.3g} to {period:.3g} s, so they are not small, as "
                "theory assumes. Narrow the band to leave out the longest and shortest waves."
            )
        if spectrum.hm0 >= self.depth:
            notes.append(
                f"Hm0 = {spectrum.hm0:.3g} m is not below the depth of {self.depth:g} m, so no "
                "such sea can exist. Lengths are in metres."
            )
        if (steepness := self._steepness(spectrum)) > _STEEP:
            notes.append(
                f"Hm0 is {steepness:.3f} of the peak wavelength. Above 1/15 many waves would "
                "break, and these records do not."
            )
        ursell = ursell_number(spectrum.hm0, spectrum.mean_period, self.depth)
        if ursell > _SHALLOW_URSELL:
            notes.append(
                f"The Ursell number Hm0 / (k^2 d^3) is {ursell:.2g}. Above {_SHALLOW_URSELL} the "
                "water is too shallow for linear or second-order theory."
            )
        if (samples := spectrum.zero_crossing_period / summary["dt_s"]) < 16:
            notes.append(
                f"dt gives only {samples:.0f} samples a wave, which clips crests and misses small "
                "waves. Leave dt out, or shorten it."
            )
        return notes
