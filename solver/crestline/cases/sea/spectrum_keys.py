"""The keys that define a wave system: its spectrum, its spreading and its direction."""

import math
from dataclasses import fields
from datetime import datetime
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any, Literal, Self

import numpy as np
from pydantic import BeforeValidator, Field, StrictInt, field_validator, model_validator

from crestline.cases.case import Finite, Keys, Positive, file_or
from crestline.errors import InputError
from crestline.files.read.in_memory import InMemory

if TYPE_CHECKING:
    from crestline.waves.directional import DirectionalSpectrum
    from crestline.waves.seaway import Seaway, WaveSystem
    from crestline.waves.spectra import Spectrum

SpectrumName = Literal[
    "jonswap", "goda", "hasselmann", "pierson-moskowitz", "tayfun-fedele", "file"
]
_OTHER_NAMES = {"pm": "pierson-moskowitz", "table": "file", "ndbc": "file"}
FILE_CHOICES = ("frequency_unit", "column", "time", "station", "at", "convention", "sheet")

# For each spectrum, the sets of keys that can define it, and the keys that may be added.
_DEFINED_BY: dict[str, tuple[list[tuple[str, ...]], tuple[str, ...]]] = {
    "jonswap": ([("hs", "tp")], ("gamma",)),
    "goda": ([("hs", "tp")], ("gamma",)),
    "tayfun-fedele": ([("hs", "tp")], ("gamma",)),
    "hasselmann": ([("wind", "fetch")], ("gamma",)),
    "pierson-moskowitz": ([("hs", "tp"), ("wind",)], ()),
    "file": ([("file",)], ("hs", *FILE_CHOICES)),
}
_PARAMETERS = ("hs", "tp", "gamma", "wind", "fetch", "file", *FILE_CHOICES)
_USUAL_BAND = (0.2, 5.0)
_USUAL_GAMMA = 3.3


def _plain_name(name: Any) -> Any:
    if not isinstance(name, str):
        return name
    plain = name.strip().lower().replace("_", "-").replace(" ", "-")
    return _OTHER_NAMES.get(plain, plain)


def _as_spectrum(given: Any) -> "Spectrum | DirectionalSpectrum":
    """From either of those, or from arrays (omega, density) or (omega, theta, density)."""
    from crestline.waves.directional import DirectionalSpectrum
    from crestline.waves.spectra import Spectrum

    if isinstance(given, Spectrum | DirectionalSpectrum):
        given = [getattr(given, each.name) for each in fields(given)]
    try:
        *axes, density = (np.ma.filled(np.ma.asarray(each, float), np.nan) for each in given)
    except (TypeError, ValueError):
        axes = []
    if len(axes) not in (1, 2) or any(axis.ndim != 1 for axis in axes):
        raise ValueError(
            "it should be a file's name, a crestline.Spectrum, or arrays (omega, density) or "
            "(omega, theta, density)."
        )
    if density.shape != (shape := tuple(map(len, axes))):
        raise ValueError(f"its density has the shape {density.shape}, but its axes need {shape}.")
    are_rising = all(len(a) > 2 and np.isfinite(a).all() and np.diff(a).min() > 0 for a in axes)
    if not are_rising or axes[0][0] < 0 or any(np.ptp(theta) >= math.tau for theta in axes[1:]):
        raise ValueError(
            "it needs three or more rising values of omega, in rad/s from 0 on. Any theta must "
            "rise within one turn, in radians."
        )
    if not (np.isfinite(density).all() and density.min() >= 0 and density[axes[0] > 0].any()):
        raise ValueError("its density must be finite, nowhere negative, and not all zero.")
    omega, *across = axes
    return DirectionalSpectrum(omega, across[0], density) if across else Spectrum(omega, density)


class SpectrumFileKeys(Keys):
    """A file of spectra, and how to choose one of them."""

    file: Annotated[Path | InMemory, file_or(_as_spectrum)] | None = None
    """A measured or modelled spectrum, directional or not, by its path from the job file. In
    Python it can also be a `Spectrum`, or arrays `(omega, density)` or `(omega, theta, density)`,
    in radians and seconds."""
    frequency_unit: Literal["Hz", "rad/s"] | None = None
    """The unit of the file's frequencies, if its heading gives none."""
    column: StrictInt | str | None = None
    """The name or number of the file's column of density, if there are several."""
    time: datetime | None = None
    """Chooses one of the file's times (UTC). By default the highest sea is taken."""
    station: StrictInt | str | None = None
    """Chooses one of the file's stations, by name or by number from 1."""
    at: tuple[Finite, Finite] | None = None
    """Chooses the file's place nearest to `[latitude, longitude]`."""
    convention: Literal["from-north", "to-north", "from-x", "to-x"] | None = None
    """Overrides what the file's directions mean: where waves come from or go to, and clockwise
    from north or anticlockwise from x."""
    sheet: StrictInt | str | None = None
    """Chooses a workbook's sheet."""


class SpectrumKeys(SpectrumFileKeys):
    """A spectrum, by a formula or from a file."""

    spectrum: Annotated[SpectrumName, BeforeValidator(_plain_name)] = "jonswap"
    """The form of the spectrum. It is `"file"` if `file` is given."""
    hs: Annotated[Finite, Field(ge=1e-4, le=100)] | None = None
    """Significant wave height [m]. With `file`, it rescales the spectrum."""
    tp: Annotated[Finite, Field(ge=0.05, le=1000)] | None = None
    """Peak period [s]."""
    gamma: Annotated[Finite, Field(ge=1, le=100)] | None = None
    """JONSWAP's peak enhancement. By default 3.3."""
    wind: Annotated[Finite, Field(ge=0.5, le=150)] | None = None
    """Wind speed [m/s]: at 10 m for `"hasselmann"`, and at 19.5 m for `"pierson-moskowitz"`."""
    fetch: Annotated[Finite, Field(ge=1, le=4e7)] | None = None
    """The distance over which that wind blows [m], for `"hasselmann"`."""
    band: tuple[Annotated[Finite, Field(ge=0)], Positive] | None = None
    """The free waves kept, in multiples of the peak frequency. By default `[0.2, 5]`; `[0.2, 10]`
    for `"tayfun-fedele"`; and all of a file."""

    @model_validator(mode="before")
    @classmethod
    def _fill_in_the_obvious(cls, keys: Any) -> Any:
        if not isinstance(keys, dict) or "systems" in keys:
            return keys
        name = _plain_name(keys.get("spectrum", "jonswap" if keys.get("file") is None else "file"))
        if not isinstance(name, str):
            raise ValueError('spectrum is a name, such as "jonswap". Give your own data as file.')
        filled: dict[str, Any] = {"spectrum": name}
        if name in ("jonswap", "goda", "tayfun-fedele", "hasselmann"):
            filled["gamma"] = _USUAL_GAMMA
        if name != "file":
            filled["band"] = (0.2, 10.0) if name == "tayfun-fedele" else _USUAL_BAND
        return filled | keys

    @field_validator("band")
    @classmethod
    def _holds_the_peak(cls, band: tuple[float, float] | None) -> tuple[float, float] | None:
        if band and not band[0] < 1 < band[1] <= 100:
            raise ValueError(
                "it is in multiples of the peak frequency, so it must run from below 1 to between "
                "1 and 100, as in [0.2, 5.0]."
            )
        return band

    @model_validator(mode="after")
    def _is_defined_once(self) -> Self:
        self.check_definition()
        return self

    def check_definition(self) -> None:
        """Raise ValueError unless the keys define exactly one spectrum."""
        choices, optional = _DEFINED_BY[self.spectrum]
        given = {key for key in _PARAMETERS if getattr(self, key) is not None}
        needed = max(choices, key=lambda keys: len(given & set(keys)))
        takes = f'spectrum = "{self.spectrum}" takes ' + ", or ".join(map(" and ".join, choices))
        if missing := [key for key in needed if key not in given]:
            raise ValueError(f"{takes}. Add {' and '.join(missing)}.")
        if unused := sorted(given - {*needed, *optional}):
            raise ValueError(f"{takes}. Remove {' and '.join(unused)}, or choose another spectrum.")
        self.refuse_file_keys("file", *FILE_CHOICES)

    @property
    def has_own_band(self) -> bool:
        return self.band not in (None, _USUAL_BAND, (0.2, 10.0))

    def load_spectrum(self) -> tuple["Spectrum", list[str]]:
        """The linear spectrum, and notes on how it was read."""
        spectrum, _, notes = self.load_directional()
        return spectrum, notes

    def load_directional(self) -> tuple["Spectrum", "DirectionalSpectrum | None", list[str]]:
        """The linear spectrum, the directional one if `file` holds one, and the notes."""
        return self._read_file() if self.file else (self._formula(), None, [])

    def _formula(self) -> "Spectrum":
        from crestline.waves import spectra

        band, gamma = self.band or _USUAL_BAND, self.gamma or 1.0
        if self.wind and self.fetch:
            return spectra.hasselmann(self.wind, self.fetch, gamma, band)
        if self.wind:
            return spectra.pierson_moskowitz(self.wind, band)
        assert self.hs and self.tp
        forms = {"goda": spectra.goda, "tayfun-fedele": spectra.tayfun_fedele}
        return forms.get(self.spectrum, spectra.jonswap)(self.hs, self.tp, gamma, band)

    def _read_file(self) -> tuple["Spectrum", "DirectionalSpectrum | None", list[str]]:
        assert self.file
        if isinstance(self.file, InMemory):
            given, notes = self.file.value, list[str]()
            table = given if hasattr(given, "theta") else None
            spectrum = table.spectrum if table else given
        else:
            from crestline.files.read.spectra import read_file_spectrum

            read = read_file_spectrum(
                self.file, **{key: getattr(self, key) for key in FILE_CHOICES}
            )
            spectrum, table, notes = read.spectrum, read.directional, read.notes
        if self.band:
            spectrum = spectrum.within(*(spectrum.peak_omega * limit for limit in self.band))
        if not 0 < spectrum.hm0 < math.inf:
            raise InputError(f"{self.file}: its variance is not a finite number. Check its units.")
        return spectrum.scaled_to(self.hs) if self.hs else spectrum, table, notes


Spread = Annotated[float, Field(strict=True, ge=0)]
# Energy that comes evenly from all round has an rms spreading of 81 degrees.
RmsSpread = Annotated[Finite, Field(ge=0, le=81)]
Direction = Annotated[Finite, Field(ge=-360, le=360)]


class SystemKeys(SpectrumKeys):
    """One of the `systems` of a sea or a group."""

    spread: Spread = math.inf
    """Mitsuyasu's s: energy goes as cos^2s(theta/2). `inf` is long-crested. A directional `file`
    has its own spreading, unless this or `spread_deg` is given."""
    spread_deg: RmsSpread | None = None
    """In place of `spread`: the rms spreading of energy [degrees], sqrt(2 / (s + 1)) radians."""
    direction: Direction = 0.0
    """Where the waves travel on average [degrees], anticlockwise from x. If it is left out, a
    directional `file` keeps its own, with x to the east and y to the north."""

    @model_validator(mode="after")
    def _is_spread_once(self) -> Self:
        if self.spread_deg is not None and "spread" in self.model_fields_set:
            raise ValueError("spread and spread_deg both give the spreading. Remove one.")
        return self

    def definition(self) -> dict[str, Any]:
        # These override a directional file's own even when they are given their default values.
        overrides = self.model_fields_set & {"spread", "direction"}
        if overrides and self.file and self.load_directional()[1]:
            return super().definition() | self.model_dump(include=overrides)
        return super().definition()

    def load_system(self) -> tuple["WaveSystem", list[str]]:
        """The system, and notes on how it was read."""
        from crestline.waves.seaway import WaveSystem
        from crestline.waves.spreading import CosineSpreading, TabulatedSpreading, spread_of_rms

        spectrum, table, notes = self.load_directional()
        given, direction = self.model_fields_set, math.radians(self.direction)
        if table and "direction" not in given:
            direction = table.mean_direction
        if self.spread_deg is not None:
            spread = spread_of_rms(math.radians(self.spread_deg))
        elif table and "spread" not in given:
            turned = table.rotated(direction - table.mean_direction)
            return WaveSystem(spectrum, TabulatedSpreading(turned)), notes
        else:
            spread = self.spread
        return WaveSystem(spectrum, CosineSpreading(spread, direction)), notes


Systems = Annotated[list[SystemKeys], Field(min_length=1, max_length=20)]


def systems_definition(systems: list[SystemKeys] | None) -> dict[str, Any]:
    return {"systems": [keys.definition() for keys in systems]} if systems else {}


def load_seaway(systems: list[SystemKeys]) -> tuple["Seaway", list[str]]:
    """The sea that `systems` make together, and notes on how they were read."""
    from crestline.waves.seaway import Seaway

    loaded = [keys.load_system() for keys in systems]
    notes = dict.fromkeys(note for _, own in loaded for note in own)
    return Seaway(tuple(system for system, _ in loaded)), list(notes)
