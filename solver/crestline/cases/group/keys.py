"""A `[[group]]` of a job file: one wave group, and the model that carries it."""

import math
from collections.abc import Set
from pathlib import Path
from typing import Annotated, Any, ClassVar, Literal, Self

from pydantic import AfterValidator, BeforeValidator, Field, model_validator

from crestline.cases.case import (
    Case,
    Finite,
    Keys,
    Positive,
    PositiveOrInfinite,
    UserFile,
    file_or,
)
from crestline.cases.sea.spectrum_keys import (
    FILE_CHOICES,
    RmsSpread,
    SpectrumFileKeys,
    Systems,
    systems_definition,
)
from crestline.cases.structure_loads import StructureKey
from crestline.cases.water import AtBreaking, BedKeys, CurrentKey, Potential
from crestline.files.read.in_memory import InMemory, as_components, as_series, as_surface
from crestline.waves.dispersion import SEA_WATER_DENSITY


def _rising(ends: tuple[float, float]) -> tuple[float, float]:
    if ends[0] >= ends[1]:
        fix = f"Did you mean [{ends[1]:g}, {ends[0]:g}]?" if ends[0] > ends[1] else "Widen it."
        raise ValueError(f"the first value must be below the second. {fix}")
    return ends


def _on_the_centre_line(place: object) -> object:
    return (place, 0.0) if isinstance(place, int | float) else place


Range = Annotated[tuple[Positive, Positive], AfterValidator(_rising)]
Degrees = Annotated[Finite, Field(ge=-180, le=180)]
Place = Annotated[tuple[Finite, Finite], BeforeValidator(_on_the_centre_line)]
SeriesChoice = Literal[
    "time", "hs", "tp", "tz", "hs_is", "period_is", "hours", "unit", "date_order", "station", "at",
    "level", "sheet", "tail", "threshold",
]  # fmt: skip
RecordKey = Annotated[Path | InMemory, file_or(as_series)]
Points = Annotated[int, Field(strict=True, ge=1)]

_FOCUS_KEYS = {"spread", "spread_deg", "direction", "focus", "focus_time", "box"}
_NEW_WAVE_KEYS = {"band", "background", *_FOCUS_KEYS}
_HEIGHTS = ("crest", "target_crest", "exceedance")
# For the key that chooses each kind of input: the keys of which it needs one, and those it allows.
_INPUTS: dict[str, tuple[tuple[str, ...], set[str]]] = {
    "period_range": (
        ("amplitude", "target_crest"),
        {"at_limit", "directional_range", *_FOCUS_KEYS},
    ),
    "tp": (_HEIGHTS, {"hs", "gamma", "directional_range", *_NEW_WAVE_KEYS}),
    "site": (
        ("return_period",),
        {"site_choices", "site_tail", "gamma", "directional_range", *_NEW_WAVE_KEYS},
    ),
    "systems": (_HEIGHTS, _NEW_WAVE_KEYS - {"spread", "spread_deg", "direction"}),
    "file": (_HEIGHTS, {"hs", *FILE_CHOICES, *_NEW_WAVE_KEYS}),
    "components": ((), set()),
    "surface": (("end",), set()),
    "record": ((), {"record_x", "frequency_range", "column", "unit", "dt", "flip"}),
}


class Background(Keys):
    """The random sea that a NewWave stands in. It has the NewWave's own spectrum and spreading."""

    hs: Annotated[Finite, Field(ge=1e-4, le=100)] | None = None
    """Its significant wave height [m]. By default that of the group's sea."""
    seed: Annotated[int, Field(strict=True, ge=0)] = 1
    """Chooses its phases."""


class GroupKeys(BedKeys, SpectrumFileKeys, Case):
    """One wave group. Lengths are in m, times in s and angles in degrees."""

    kind: ClassVar[str] = "group"
    model: Literal["fourier", "hos", "second-order", "linear"] = "fourier"
    """The exact equations, their high-order spectral expansion, or one of the two theories."""
    depth: PositiveOrInfinite
    """The depth of still water [m], or `inf`. Over a `bed`, it is that where the waves start."""
    current: CurrentKey = (0.0, 0.0)
    """A uniform current `[u, v]` [m/s]. Periods are those seen from a fixed point."""
    density: Positive = SEA_WATER_DENSITY
    """The water's density [kg/m^3], for pressures."""
    start: Finite | None = None
    """When the run starts [s]. By default 7 periods before the focus, or as few as 1 for a steep
    wave with a target or a `background`."""
    end: Finite | None = None
    """When the run ends [s]. By default 2 periods after the focus."""

    period_range: Range | None = None
    """Shortest and longest period [s] of Johannessen & Swan's focused group."""
    amplitude: Positive | Literal["limit"] | None = None
    """The sum of its linear amplitudes [m], or `"limit"` for the largest that does not break."""
    at_limit: Annotated[bool, Field(strict=True)] = False
    """Tells the report that `amplitude` came from a search for the limit."""
    tp: Positive | None = None
    """Peak period [s] of a NewWave on a JONSWAP spectrum."""
    crest: Positive | None = None
    """The NewWave's crest by linear theory [m]."""
    target_crest: Positive | None = None
    """In place of `crest` or `amplitude`: the crest [m] that the model is to reach, at `focus`
    and `focus_time`."""
    hs: Annotated[Finite, Field(ge=1e-4, le=100)] | None = None
    """Significant wave height [m] of the NewWave's sea. With `file`, it rescales the spectrum."""
    exceedance: Annotated[Finite, Field(ge=1e-12, le=0.5)] | None = None
    """In place of `target_crest`: aims at the crest that this share of the sea's waves pass."""
    site: UserFile | None = None
    """In place of `tp`: a series of sea states, as `crestline extremes` reads."""
    return_period: Annotated[Finite, Field(ge=1, le=1e6)] | None = None
    """Aims at the `site`'s crest of this many years, in the sea likeliest to raise it."""
    site_choices: dict[SeriesChoice, str | float] = Field(default={})
    """How to read the `site`: flags of `crestline extremes`, as in `{ hs = "VHM0" }`."""
    site_tail: Literal["cautious", "fitted", "exponential"] = "cautious"
    """The tail of the `site`'s storm peaks, as `--tail` of `crestline extremes`."""
    systems: Systems | None = None
    """In place of `tp`: tables with the spectrum keys, spreading and `direction` of a sea."""
    background: Background | None = None
    """Embeds the NewWave in a random sea, as `{ hs = 10, seed = 1 }`."""
    gamma: Annotated[Finite, Field(ge=1, le=20)] = 3.3
    """JONSWAP's peak enhancement."""
    band: Range = (0.5, 2.5)
    """The free waves kept, in multiples of each system's peak frequency. By default a `file`
    keeps all but the lowest 0.1 % and the highest 2 % of its variance."""
    spread: Annotated[float, Field(strict=True, ge=0)] = math.inf
    """Mitsuyasu's s: amplitudes go as cos^s(theta/2). `inf` is unidirectional."""
    spread_deg: RmsSpread | None = None
    """In place of `spread`: the rms spreading of the sea's energy [degrees], all round."""
    directional_range: Annotated[tuple[Degrees, Degrees], AfterValidator(_rising)] = (-45.0, 45.0)
    """The directions kept [degrees], about the mean. With `spread_deg`, all by default."""
    direction: Annotated[Finite, Field(ge=-360, le=360)] = 0.0
    """Where the waves travel on average [degrees], anticlockwise from x. If it is left out, a
    directional `file` keeps its own, with x to the east and y to the north."""
    focus: Place = (0.0, 0.0)
    """Where the linear crests meet [m], as `[x, y]` or `x`."""
    focus_time: Finite = 0.0
    """When they meet [s]."""

    components: Annotated[Path | InMemory, file_or(as_components)] | None = None
    """A table of free waves: frequency, direction, amplitude and phase. A script may give
    `Components`."""
    surface: Annotated[Path | InMemory, file_or(as_surface)] | None = None
    """A file with one period of elevation and surface potential, to start from. A script may give
    a dict of `x`, `y`, `elevation` and `potential`."""
    record: RecordKey | None = None
    """A file with a gauge's record, which is split into waves that travel towards +x. A script may
    give `(times, elevation)`."""
    record_x: Finite = 0.0
    """Where that gauge stood [m]."""
    frequency_range: Range | None = None
    """The part of the record to use [Hz]. By default, the band that holds its waves."""
    column: str | int | None = None
    """The name or number of the record's column of elevation, or the `file`'s of density."""
    unit: str | None = None
    """The unit of the record's elevation, such as `"mm"`, if its heading gives none."""
    dt: Positive | None = None
    """Time between the record's samples [s], if it has no column of time."""
    flip: Annotated[bool, Field(strict=True)] = False
    """The record is positive downwards, as the range from a sensor above the water is."""

    gauges: list[Place] = Field(default=[])
    """Places [m], as `[x, y]` or `x`, whose elevation is recorded through the whole run."""
    gauge_interval: Positive | None = None
    """Time between their samples [s]. By default there are 40 a period."""
    profiles: list[Place | Literal["crest"]] = Field(default=[])
    """Where to give the flow from the bed to the surface: under `"crest"`, or at a place [m] as its
    highest stored crest passes."""
    structure: StructureKey = None
    """A table of tubular members, or a list of such files. Their largest loads of the whole run
    join the result."""
    acceleration: Literal["total", "local"] = "total"
    """The water's acceleration in Morison's equation: its `"total"` one, or the `"local"` one that
    standards and HydroDyn use."""
    store_from: Finite | None = None
    """The surface is stored from this time [s]. By default that covers the last four periods and
    two before the focus; inputs without a focus are stored whole."""

    potential: Potential = "auto"
    """How `model = "fourier"` finds the potential: by the paper's `"series"`, on `"layers"`, or by
    the cheaper of them that is sound, changing over during the run."""
    breaking: AtBreaking | None = None
    """`"stop"` soon after the onset, or `"dissipate"` the breaker's energy and go on. By default
    only a group with a `background` goes on."""
    accuracy: Literal["standard", "fine"] = "standard"
    """The box, grid, step and precision follow from it."""
    box: tuple[Positive, Positive] | Positive | None = None
    """`[length, width]` of a focused group's periodic box [m], or one number for both."""
    points: tuple[Points, Points] | Points | None = None
    """`[nx, ny]` over the whole box, or one number for a unidirectional group."""
    step: Positive | None = None
    """A fixed time step [s]. By default the solver chooses each one."""
    precision: Literal["single", "double"] | None = None
    """The precision of the solver's arithmetic. By default it follows `accuracy`."""
    order: Annotated[int, Field(strict=True, ge=2, le=12)] = 5
    """The order of the HOS model."""
    breaking_slope: Positive | None = None
    """A surface slope to mark the onset of breaking, in place of the crest's speed ratio."""
    stretching: Literal["none", "wheeler"] = "none"
    """How the two theories carry their flow up to the surface."""

    @property
    def is_simulated(self) -> bool:
        return self.model in ("fourier", "hos")

    @property
    def survives_breaking(self) -> bool:
        return self.breaking == "dissipate" if self.breaking else bool(self.background)

    @property
    def has_target(self) -> bool:
        return bool(self.target_crest or self.exceedance or self.return_period)

    @model_validator(mode="after")
    def _has_one_input(self) -> Self:
        given = {key for key in self.model_fields_set if getattr(self, key) is not None}
        chosen = [key for key in _INPUTS if key in given]
        if len(chosen) != 1:
            found = f"it has {' and '.join(chosen)}" if chosen else "it has no waves"
            raise ValueError(f"{found}. Give one of {', '.join(_INPUTS)}.")
        needed, allowed = _INPUTS[chosen[0]]
        if needed and not given & set(needed):
            others = f", or else {' or '.join(needed[1:])}" if needed[1:] else ""
            raise ValueError(f"{chosen[0]} needs {needed[0]} too. Add it{others}.")
        of_inputs = set().union(*(may.union(one) for one, may in _INPUTS.values())) - {"end"}
        if stray := sorted(given & of_inputs - {*needed, *allowed}):
            raise ValueError(
                f"{stray[0]} does not apply to a group given by {chosen[0]}. Remove it."
            )
        for rivals in (needed, ("spread", "spread_deg")):
            if len(both := [key for key in rivals if key in given]) > 1:
                raise ValueError(f"{both[0]} and {both[1]} stand in place of each other. Keep one.")
        self.refuse_file_keys("record", "column", "unit")
        if self.tp and not self.hs:
            if self.exceedance:
                raise ValueError("exceedance needs hs too. Add it.")
            if self.background and not self.background.hs:
                raise ValueError("background needs its height, as in background = { hs = 10 }.")
        return self

    @classmethod
    def takes_default(cls, key: str, given: Set[str]) -> bool:
        # In a job with seas, these defaults are meant for the seas unless the group needs them.
        if key == "hs":
            return bool(given & {"exceedance", "background"}) and not given & {"site", "systems"}
        if key in ("file", "systems", *FILE_CHOICES) and key != "column":
            return not given & (_INPUTS.keys() - {"file", "systems"})
        return not (key in ("spread", "spread_deg") and given >= {"spread", "spread_deg"})

    def definition(self) -> dict[str, Any]:
        # With these inputs, giving a key its default value differs from leaving it out.
        telling = {"band", "spread", "direction"} if self.file or self.systems else set()
        telling |= {"directional_range"} if self.spread_deg is not None else set()
        given = self.model_dump(include=telling & self.model_fields_set)
        return super().definition() | given | systems_definition(self.systems)

    @model_validator(mode="after")
    def _suits_its_model(self) -> Self:
        if self.amplitude == "limit" and not self.is_simulated:
            raise ValueError(f'{self.model} waves never break. For "limit", use model = "fourier".')
        if self.stretching != "none" and self.is_simulated:
            raise ValueError("a simulated flow reaches the surface as it is. Remove stretching.")
        if self.bed and (self.model != "fourier" or self.potential == "series"):
            raise ValueError(
                'only layers follow a bed. Use model = "fourier", and leave potential out.'
            )
        if self.bed and math.isinf(self.depth):
            raise ValueError("over a bed, depth is that where the waves start. Give it in metres.")
        if self.bed_heading and self.file and "direction" not in self.model_fields_set:
            raise ValueError("with bed_heading, x is not the file's east. Give direction, from x.")
        if self.bed and any(self.current):
            raise ValueError("a current cannot stay uniform over a bed that varies. Remove one.")
        return self
