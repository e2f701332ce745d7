"""The tables of a `[[tank]]` that say which waves its paddles make."""

import math
from typing import Annotated, Any, Self

from pydantic import Field, StrictInt, model_validator

from crestline.cases.case import Finite, Keys, Positive, UserFile
from crestline.cases.group.keys import Degrees, Place, Range
from crestline.cases.sea.system_keys import Spread, SystemKeys

Period = Annotated[Finite, Field(ge=0.05, le=1e4)]
Oblique = Annotated[Finite, Field(ge=-70, le=70)]
_USUAL_BAND = (0.5, 2.5)


class RegularKeys(Keys):
    """A steady train, without the free second harmonic."""

    height: Positive
    """From trough to crest [m]."""
    period: Period
    """Of the waves [s]."""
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

    record: UserFile
    """The file of the record. Its times are the tank's."""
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
