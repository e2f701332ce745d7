"""A `[[tank]]` of a job file: a flume or a basin, and the waves that are made in it."""

import math
from numbers import Real
from pathlib import Path
from typing import Annotated, Any, ClassVar, Literal, Self

from pydantic import BeforeValidator, Field, StrictBool, StrictInt, field_validator, model_validator

from crestline.cases.case import Case, Finite, Keys, Positive, file_or
from crestline.cases.group.keys import Degrees, Place, Range, RecordKey
from crestline.cases.sea.spectrum_keys import Spread, SystemKeys
from crestline.cases.structure_loads import Acceleration, StructureKey
from crestline.cases.water import AtBreaking, BedKeys
from crestline.files.read.in_memory import InMemory, as_timed_series

_INPUTS = ("motion", "regular", "sea", "focus", "match")
_DEPENDENT = {
    "motion_columns": "motion",
    "motion_unit": "motion",
    "measured": "gauges",
    "measured_columns": "measured",
    "measured_unit": "measured",
    "measured_shift": "measured",
    "side_beach_width": "side_beach",
}
Period = Annotated[Finite, Field(ge=0.05, le=1e4)]
Oblique = Annotated[Finite, Field(ge=-70, le=70)]
_USUAL_BAND = (0.5, 2.5)


def _listed(value: object) -> object:
    return [value] if isinstance(value, str | int | Path) else value


def _listed_series(value: Any) -> object:
    """A list of files or series, from one of them or several. A pair of arrays is one series."""
    is_several = isinstance(value, list | tuple) and not (
        value and hasattr(value[0], "__len__") and all(isinstance(each, Real) for each in value[0])
    )
    return value if is_several else [value]


SeriesKey = Annotated[Path | InMemory, file_or(as_timed_series)]
Size = Annotated[Finite, Field(ge=1e-3, le=1e6)]
Columns = Annotated[list[StrictInt | str], BeforeValidator(_listed)]


class RegularKeys(Keys):
    """A steady train, without the free second harmonic."""

    height: Positive
    """From trough to crest [m]."""
    period: Period
    """The waves' period [s]."""
    direction: Oblique = 0.0
    """Where they travel [degrees], anticlockwise from x."""
    ramp: Positive | None = None
    """How long the paddles take to reach their full stroke [s]. By default two periods."""


class SeaKeys(SystemKeys):
    """A random sea. Its `band` is `[0.5, 2.5]` by default, and a file's sea is turned along x."""

    seed: Annotated[StrictInt, Field(ge=0)] = 1
    """Chooses the waves' phases. The same seed and `duration` give the same motion."""

    @model_validator(mode="wrap")
    @classmethod
    def _keep_to_what_paddles_make(cls, keys: Any, validate: Any) -> Any:
        usual = {"band": _USUAL_BAND, "direction": 0.0}
        return validate(usual | keys if isinstance(keys, dict) else keys)


class FocusKeys(Keys):
    """A focused group: Johannessen & Swan's by `period_range`, or a NewWave by `tp`."""

    at: Place
    """Where the linear crests meet [m], as `[x, y]` or `x`."""
    time: Positive | None = None
    """When they meet [s]. By default six periods after the slowest waves can first get there."""
    period_range: Range | None = None
    """Shortest and longest period [s], with equal amplitudes at even steps of period."""
    amplitude: Positive | None = None
    """The sum of those linear amplitudes [m]."""
    tp: Period | None = None
    """Peak period [s] of a NewWave on a JONSWAP spectrum."""
    crest: Positive | None = None
    """The NewWave's crest by linear theory [m]."""
    target_crest: Positive | None = None
    """In place of `crest` or `amplitude`: the crest [m] that the waves are to reach, at `at` and
    `time`. The paddles are corrected for it, run after run."""
    gamma: Annotated[Finite, Field(ge=1, le=20)] = 3.3
    """JONSWAP's peak enhancement."""
    band: Range = _USUAL_BAND
    """The NewWave's free waves, in multiples of the peak frequency."""
    spread: Spread = math.inf
    """Mitsuyasu's s: amplitudes go as cos^s(theta/2). `inf` is unidirectional."""
    directional_range: tuple[Degrees, Degrees] = (-45.0, 45.0)
    """The directions kept [degrees], about the mean."""
    direction: Oblique = 0.0
    """Where the waves travel on average [degrees], anticlockwise from x."""

    @model_validator(mode="after")
    def _has_one_shape(self) -> Self:
        shapes = [{"period_range", "amplitude"}, {"tp", "crest"}]
        shapes += [{"period_range", "target_crest"}, {"tp", "target_crest"}]
        if {key for shape in shapes for key in shape if getattr(self, key)} not in shapes:
            raise ValueError(
                "give period_range and amplitude, or else tp and crest. target_crest can take the "
                "place of amplitude or crest."
            )
        if self.period_range and (stray := sorted(self.model_fields_set & {"gamma", "band"})):
            raise ValueError(f"{stray[0]} is for a NewWave, given by tp. Remove it.")
        if self.directional_range[0] >= self.directional_range[1]:
            raise ValueError("directional_range must rise, as in [-45, 45].")
        return self

    @property
    def height(self) -> float:
        """Whichever of `amplitude`, `crest` and `target_crest` is given [m]."""
        return self.amplitude or self.crest or self.target_crest or 0.0

    @property
    def period(self) -> float:
        return self.tp or sum(self.period_range or ()) / 2


class MatchKeys(Keys):
    """A gauge's record, which the paddles are corrected to repeat, run after run."""

    record: RecordKey
    """The file of the record, or from a script `(times, elevation)`. Its times are the tank's."""
    at: Place
    """Where it is to be repeated [m], as `[x, y]` or `x`."""
    column: StrictInt | str | None = None
    """The name or number of its column of elevation, if there are several."""
    unit: str | None = None
    """The unit of its elevation, such as `"mm"`, if its heading gives none."""
    dt: Positive | None = None
    """Time between its samples [s], if it has no column of time."""
    frequency_range: Range | None = None
    """Where the paddles make free waves [Hz]. By default, the band that holds the record's."""
    runs: Annotated[StrictInt, Field(ge=1, le=50)] = 16
    """The most runs to try."""

    @model_validator(mode="after")
    def _reads_only_files(self) -> Self:
        self.refuse_file_keys("record", "column", "unit")
        return self


class TankKeys(BedKeys, Case):
    """A wave tank. The paddles rest at x = 0, and y = 0 is the centre line."""

    kind: ClassVar[str] = "tank"
    model: Literal["fourier", "linear"] = "fourier"
    """The exact equations, or linear theory for a quick first look."""
    potential: Literal["auto", "layers"] = "auto"
    """A tank's potential is always held on layers, which alone can follow a paddle."""
    length: Size
    """From the paddles' rest to the far wall [m]."""
    width: Size
    """Between the side walls [m]."""
    depth: Size
    """The depth of still water at the paddles [m]."""
    density: Positive = 1000.0
    """The water's density [kg/m^3], for pressures, energies and loads."""
    viscosity: Annotated[Finite, Field(ge=0, le=1e-2)] = 1e-6
    """The kinematic viscosity [m^2/s], at the bed, walls and surface; 0 for none."""
    beach: tuple[Positive, Positive] | StrictBool = True
    """The x [m] at which the end beach starts and reaches its full strength. By default one that
    suits the waves is added beyond `length`, in place of the far wall; `false` leaves the wall."""
    side_beach: Literal["left", "right", "both"] | None = None
    """Absorbs along a side wall. Seen from the paddles, left is where y is positive."""
    side_beach_width: Positive | None = None
    """The width [m] of each side beach. By default a wavelength, but at most a fifth of `width`."""
    breaking: AtBreaking = "dissipate"
    """Whether a breaker loses energy and the run goes on, or the run ends there."""
    breaking_slope: Positive | None = None
    """The slope of the surface at which breaking sets in, in place of the crest's speed ratio."""

    paddle: Literal["piston", "flap"] = "piston"
    """How the paddles move."""
    hinge: Positive | None = None
    """A flap's hinge, as its depth below still water [m]."""
    paddles: Annotated[StrictInt, Field(ge=1, le=2000)] = 1
    """How many equal segments span the width. They count from the right, at y = -width / 2."""
    max_stroke: Positive | None = None
    """The furthest that a paddle can go from its rest [m], at still-water level."""

    duration: Positive | None = None
    """The run's length [s]. By default that of `motion` or `match`, or until after a `focus`."""
    motion: SeriesKey | None = None
    """A table of time and displacement at still-water level, one column a paddle. A flap's column
    may be an angle, if its heading says `deg` or `rad`. A script may give `(times,
    displacement)`."""
    motion_columns: Columns | None = None
    """The names or numbers of the paddles' columns, if the headings do not tell."""
    motion_unit: str | None = None
    """Their unit, such as `"mm"` or `"deg"`, if the headings give none. By default metres."""
    regular: RegularKeys | None = None
    """A steady train: `{ height, period, direction, ramp }`."""
    sea: SeaKeys | None = None
    """A random sea: `{ hs, tp, gamma, spread, seed }`, or any spectrum keys of a `[[sea]]`."""
    focus: FocusKeys | None = None
    """A focused group: `{ period_range, amplitude, spread, at, time }`, or by `tp` and `crest`."""
    match: MatchKeys | None = None
    """A record to repeat: `{ record, at }`."""

    gauges: Annotated[list[Place], Field(max_length=5000)] = Field(default=[])
    """Places [m], as `[x, y]` or `x`, whose elevation is recorded through the whole run."""
    gauge_interval: Positive | None = None
    """Time between their samples [s]. By default there are 40 to 100 a period."""
    measured: Annotated[list[SeriesKey], BeforeValidator(_listed_series)] | None = None
    """A table of time and one column for each of the `gauges`, or a list of such files. The report
    lays them over the result, with scores. A script may give `(times, elevation)`."""
    measured_columns: Columns | None = None
    """The names or numbers of the gauges' columns, if the headings do not tell."""
    measured_unit: str | None = None
    """Their unit, if the headings give none. By default metres."""
    measured_shift: Finite | None = None
    """Added to the measured times [s]. By default, the one shift that fits all gauges best."""
    structure: StructureKey = None
    """A file of tubular members, or a list of such files, whose largest loads in the whole run
    join the result."""
    acceleration: Acceleration = "total"
    """The water's acceleration in Morison's equation: its `"total"` one, or the `"local"` one that
    standards and HydroDyn use."""
    store_from: Finite | None = None
    """The surface is stored from this time [s]. By default the whole run is, or as much of its end
    as fits in about 100 MB."""

    accuracy: Literal["standard", "fine"] = "standard"
    """`"fine"` takes a finer grid, shorter steps and double precision."""
    points: tuple[StrictInt, StrictInt] | StrictInt | None = None
    """Fixes the grid: this many points along the tank, or `[along, across]`."""
    step: Positive | None = None
    """Fixes the time step [s]."""

    @field_validator("beach", mode="before")
    @classmethod
    def _is_a_stretch(cls, beach: Any) -> Any:
        is_pair = isinstance(beach, list | tuple) and len(beach) == 2
        if not isinstance(beach, bool) and not is_pair:
            raise ValueError("give its start and end, as in [45.0, 60.0], or false for a wall.")
        return beach

    @model_validator(mode="after")
    def _has_one_input(self) -> Self:
        chosen = [key for key in _INPUTS if getattr(self, key)]
        if len(chosen) != 1:
            found = f"it has {' and '.join(chosen)}" if chosen else "it has no waves"
            raise ValueError(f"{found}. Give one of {', '.join(_INPUTS)}.")
        if (self.regular or self.sea) and not self.duration:
            raise ValueError(f"{chosen[0]} needs a duration, in seconds. Add it.")
        for key, needed in _DEPENDENT.items():
            if getattr(self, key) is not None and not getattr(self, needed):
                raise ValueError(f"{key} needs {needed}. Add that, or remove {key}.")
        self.refuse_file_keys("motion", "motion_columns", "motion_unit")
        self.refuse_file_keys("measured", "measured_columns", "measured_unit")
        return self

    @model_validator(mode="after")
    def _fits_together(self) -> Self:
        if self.paddle == "flap" and not self.hinge:
            raise ValueError("a flap needs a hinge: its depth below still water, in m. Add it.")
        if self.paddle == "piston" and self.hinge:
            raise ValueError('a piston has no hinge. Remove it, or set paddle = "flap".')
        if not isinstance(self.beach, bool) and not self.beach[0] < self.beach[1] <= self.length:
            raise ValueError(
                f"beach = {list(self.beach)} must rise, and end within the length of "
                f"{self.length:g} m. Move it, or lengthen the tank."
            )
        if (self.side_beach_width or 0) * (1 + (self.side_beach == "both")) >= self.width:
            raise ValueError("side_beach_width leaves no open water. Make it narrower.")
        return self

    @property
    def hinge_depth(self) -> float:
        return self.hinge or math.inf

    def paddles_file(self, folder: Path) -> Path:
        return folder / f"{self.name}-paddles.csv"
