"""A `[[sea]]` of a job file: Monte Carlo records of a random sea, drawn or simulated."""

import math
from collections.abc import Set
from dataclasses import fields
from functools import cached_property
from typing import TYPE_CHECKING, Annotated, Any, ClassVar, Literal, Self

from pydantic import BeforeValidator, Field, model_validator

from crestline.cases import structure_loads
from crestline.cases.case import (
    Case,
    Cost,
    Finite,
    Positive,
    PositiveOrInfinite,
)
from crestline.cases.sea.spectrum_keys import SystemKeys, Systems, load_seaway, systems_definition
from crestline.cases.structure_loads import Acceleration, StructureKey
from crestline.cases.water import AtBreaking, CurrentKey, Potential
from crestline.errors import InputError
from crestline.parallel.team import Team

if TYPE_CHECKING:
    from crestline.loads.search import LoadSearch
    from crestline.nonlinear.sea import SeaLayout
    from crestline.stats.random.random_sea import RandomSea, RecordGrid
    from crestline.waves.seaway import Seaway
    from crestline.waves.spectra import Spectrum

# This many of the waves that a structure's screen ranks highest are loaded exactly.
LOAD_EVENTS = 6
_BREAKING_STEEPNESS = 1 / 7
# For the forecast of memory: the bytes for each stored sample, and for each point of a grid.
_BYTES_A_SAMPLE = {None: 0, "hdf5": 4, "csv": 20}
_BYTES_A_POINT = {"hos": 700, "fourier": 1100}
# For the forecast of loads: the size of a field, the periods that are loaded exactly, and the cost
# of screening, as a share of a simulation's or in CPU seconds for a drawn wave on a vertical.
_MODES_UNDER_A_CREST, _PERIODS_LOADED, _MOST_VERTICALS = 10_000, 6, 12
_SCREENING_SHARE, _PER_WAVE_SCREENED = 0.3, 1e-5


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
    """The depth of still water [m]."""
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
    """The length of one record [s]. By default 512 mean periods; for a simulated sea 100 peak
    periods, or down to 20 if one realisation then holds `waves`."""
    dt: Positive | None = None
    """Time between samples [s], which must resolve twice the highest frequency. By default 1/32 of
    a mean period, or less for a wide band."""
    keep: Literal["hdf5", "csv"] | None = None
    """Keeps the records: in the result file, or as `NAME-records/000000.csv` and so on."""
    structure: StructureKey = None
    """A table of tubular members, or a list of such files, which adds the largest loads of the
    whole sea. It stands where the records are taken, or at the worst place of a simulated box.
    In Python a `Structure` can take a file's place."""
    acceleration: Acceleration = "total"
    """The water's acceleration in Morison's equation: its `"total"` one, or the `"local"` one that
    standards and HydroDyn use."""

    # Drawn seas ignore the following keys, so that one table can be swept over all four.
    box: tuple[Wavelengths, Wavelengths] | Wavelengths | None = None
    """A simulated sea's box in peak wavelengths, as one number or `[x, y]`. By default it grows
    with `waves`: from 64 to 256 if long-crested, and from 8 by 8 to 16 by 16 if spread."""
    realisations: Annotated[Count, Field(ge=1)] | None = None
    """How many boxes to simulate, in place of `waves`."""
    events: Annotated[Count, Field(ge=0, le=1000)] = 0
    """Keeps the flow round this many of a simulated sea's highest crests, as `NAME-events/000.h5`
    and so on."""
    order: Annotated[Count, Field(ge=2, le=12)] = 5
    """The order of the HOS model."""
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
        from crestline.stats.random.random_sea import unblocked

        seaway, blocking = unblocked(seaway, self.depth, self.current)
        return seaway, notes + blocking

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
    def has_own_band(self) -> bool:
        if self.systems:
            return any(each.has_own_band for each in self.systems)
        return super().has_own_band

    def record_grid(self, spectrum: "Spectrum") -> "RecordGrid":
        from crestline.stats.random.random_sea import record_grid

        return record_grid(spectrum, self.duration, self.dt)

    def random_sea(self) -> "RandomSea":
        """What draws the records of a linear or second-order sea."""
        from crestline.stats.random.random_sea import RandomSea

        return RandomSea(
            self.record_grid(self.seaway.spectrum),
            self.depth,
            self.seaway.spread,
            self.model == "second-order",
            self.seed,
            self.amplitudes,
            self.seaway,
            self.current,
        )

    def layout(self) -> "SeaLayout":
        """The box, grid and gauges of a simulated sea."""
        from crestline.nonlinear.sea import SeaRequest, lay_out_sea

        given = {each.name: getattr(self, each.name) for each in fields(SeaRequest)}
        return lay_out_sea(SeaRequest(**given))

    def load_search(self, team: Team) -> "LoadSearch | None":
        if not self.structure:
            return None
        period = self.seaway.spectrum.peak_period
        return structure_loads.load_search(self.structure, period, self.depth, team)

    def cost(self) -> Cost:
        if self.model != "linear":  # Linear records need no real water, so they only warn.
            self._check_that_it_can_exist()
        cost = self._simulated_cost() if self.is_simulated else self._drawn_cost()
        structures = structure_loads.check(self.structure, self.depth)
        periods = _PERIODS_LOADED * (3 if self.model == "second-order" else 1)
        periods += 2 * self.event_count
        loads = structure_loads.seconds(structures, _MODES_UNDER_A_CREST, periods)
        for each in structures:
            if self.is_simulated:
                loads += _SCREENING_SHARE * cost.seconds
            else:
                loads += _PER_WAVE_SCREENED * self.waves * min(len(each), _MOST_VERTICALS)
        return cost._replace(seconds=cost.seconds + loads)

    def _drawn_cost(self) -> Cost:
        sea, period = self.random_sea(), self.seaway.spectrum.zero_crossing_period
        records = math.ceil(self.waves * period / sea.grid.duration)
        kept = records * sea.grid.samples * _BYTES_A_SAMPLE[self.keep]
        return Cost(0.1 + sea.forecast_seconds(records), 3e5 + kept)

    def _simulated_cost(self) -> Cost:
        from crestline.nonlinear.monitors.events import EVENT_PERIODS

        layout = self.layout()
        points = math.prod(layout.grid.points) * (1 + (self.accuracy == "fine"))
        records = 4 * layout.samples * math.prod(layout.gauges)
        kept = layout.realisations * (1e4 + 2 * records * (self.keep == "hdf5"))
        events = self.event_count + LOAD_EVENTS * len(self.structure or ())
        kept += events * 2 * EVENT_PERIODS * layout.steps_a_period * points * 12
        seconds = 0.1 + layout.realisations * layout.seconds_each
        return Cost(seconds, points * _BYTES_A_POINT[self.model] + 4 * records + kept)

    def _check_that_it_can_exist(self) -> None:
        from crestline.stats.random.random_sea import sea_steepness

        spectrum = self.seaway.spectrum
        sea = f"Hm0 = {spectrum.hm0:.3g} m"
        if spectrum.hm0 >= self.depth:
            raise InputError(
                f"{sea} is not below the depth of {self.depth:g} m. Lengths are in metres; for "
                "deep water, set depth = inf."
            )
        if sea_steepness(spectrum, self.depth) > _BREAKING_STEEPNESS:
            raise InputError(
                f"{sea} at a peak period of {spectrum.peak_period:.3g} s is steeper than water "
                "can stand. Check the units: heights are in metres and periods in seconds."
            )
