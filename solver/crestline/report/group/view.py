"""A job's finished groups, as the figures and the text see them.

An `Entry` is a group's keys and summary, by which groups are sorted into families; names play no
part. A `GroupView` opens its result, and looks along the line that its highest crest travels.
"""

import math
from collections import defaultdict
from collections.abc import Callable, Hashable, Iterable, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import Any, NamedTuple, TypeVar

import numpy as np
from numpy.typing import ArrayLike

from crestline.arrays import FloatArray
from crestline.errors import CrestlineError
from crestline.files.results.groups import read_group
from crestline.files.results.store import open_dataset, read_json
from crestline.report.style import length_unit
from crestline.waves.field import WaveField
from crestline.waves.group_flow import (
    AT_ONSET,
    Event,
    Profile,
    onset_crest,
    profile_at,
    stored_crest,
)
from crestline.waves.linear import LinearField
from crestline.waves.second_order import SecondOrderField
from crestline.waves.wave_limits import linear_length

Key = TypeVar("Key", bound=Hashable)

# Groups that differ only in these keys are one family: the same waves, higher or more spread.
_FREE_KEYS = {"name", "spread", "amplitude", "crest", "at_limit", "density"}
_OUTPUT_KEYS = {"gauges", "gauge_interval", "profiles", "store_from", "structure"}
_PAPER_SPECTRA = {(0.6, 1.4): "B", (0.7, 1.3): "C", (0.8, 1.2): "D"}
_PAPER_DEPTH, _PAPER_DIRECTIONS = 1.2, [-45, 45]
# Johannessen & Swan's Table 1: the amplitude sum [m] at the limit of breaking, by spread.
TABLE_1 = {math.inf: 0.061, 150: 0.071, 45: 0.078, 4: 0.093}
Flows = dict[str, dict[str, FloatArray]]
Place = TypeVar("Place", float, FloatArray)
# Second-order theory sums over pairs of components, which share their modes only on a lattice.
_MOST_ON_A_LATTICE, _MOST_SCATTERED = 3000, 150
_SAMPLES_A_PERIOD = 60
_MOST_SAMPLES = 4000
_LEVELS = 41
_WHOLE_PERIODS = 2


@dataclass(frozen=True, eq=False)
class Entry:
    """A finished group's file, its row of the summary, and its keys in the job."""

    path: Path
    row: dict[str, Any]
    case: dict[str, Any]

    @classmethod
    def read(cls, path: Path, row: dict[str, Any]) -> "Entry":
        with open_dataset(path) as file:
            return cls(path, row, read_json(file, "case"))

    @property
    def name(self) -> str:
        return self.row["name"]

    @property
    def crest(self) -> float:
        return self.row["crest_m"]

    @property
    def spread(self) -> float:
        return float(self.case["spread"])

    @property
    def amplitude(self) -> float:
        """The linear crest at the focus [m], or NaN for a user's own waves, which have no focus."""
        found = self.row.get("limit_m") or self.row.get("linear_crest_m")
        return found or self.case["crest"] or self.case["amplitude"] or math.nan

    @property
    def is_focused(self) -> bool:
        return any(map(self.case.get, ("period_range", "tp", "site", "systems", "file")))

    @property
    def is_comparable(self) -> bool:
        """Whether it is a plain focused group, which a spread and an amplitude sum describe."""
        is_designed = "target_crest_m" in self.row or self.case.get("background")
        is_plain = self.case.get("spread_deg") is None and not is_designed
        return is_plain and bool(self.case["period_range"] or self.case["tp"])

    @property
    def peak_period(self) -> float:
        """A NewWave's peak period [s]."""
        return self.case["tp"] or self.row["tp_s"]

    @property
    def is_simulated(self) -> bool:
        return self.case["model"] in ("fourier", "hos")

    @property
    def at_limit(self) -> bool:
        """Whether this run found the group's breaking limit, or the job says that it is there."""
        return self.case["at_limit"] or self.found_limit

    @property
    def found_limit(self) -> bool:
        return self.case["amplitude"] == "limit"

    @property
    def spectrum(self) -> str | None:
        """B, C or D, if these are the waves of Johannessen & Swan's box."""
        if self.case["depth"] != _PAPER_DEPTH or not self.is_comparable:
            return None
        if self.case["directional_range"] != _PAPER_DIRECTIONS:
            return None
        if self.case.get("bed") or np.any(self.case.get("current") or 0):
            return None
        return _PAPER_SPECTRA.get(tuple(self.case["period_range"] or ()))

    @cached_property
    def family(self) -> tuple[tuple[str, str], ...]:
        ignored = _FREE_KEYS | _OUTPUT_KEYS
        return tuple((key, str(value)) for key, value in self.case.items() if key not in ignored)

    @property
    def band_label(self) -> str:
        if systems := self.case.get("systems"):
            return f"NewWave of {len(systems)} wave system{'s' * (len(systems) > 1)}"
        if file := self.case.get("file"):
            return f"NewWave of the spectrum in {Path(file).name}"
        if not self.case["period_range"]:
            return f"NewWave, Tp = {self.peak_period:.4g} s, gamma = {self.case['gamma']:g}"
        periods = "{:g} to {:g} s".format(*self.case["period_range"])
        return f"{self.spectrum}: {periods}" if self.spectrum else periods

    @property
    def shape_label(self) -> str:
        if (rms := self.case.get("spread_deg")) is not None:
            return f"{self.band_label}; rms spreading {rms:g}°"
        if self.case.get("systems") or self.case.get("file"):
            return self.band_label
        return f"{self.band_label}; {spread_label(self.spread)}"


def spread_label(spread: float) -> str:
    return "unidirectional" if math.isinf(spread) else f"s = {spread:g}"


def grouped(entries: Iterable[Entry], key: Callable[[Entry], Key]) -> dict[Key, list[Entry]]:
    groups = defaultdict(list)
    for entry in entries:
        groups[key(entry)].append(entry)
    return dict(groups)


def families(entries: Iterable[Entry]) -> dict[str, list[Entry]]:
    """The focused groups by family, under labels that name what tells the families apart."""
    found = grouped((entry for entry in entries if entry.is_comparable), lambda entry: entry.family)
    settings = {setting for family in found for setting in family}
    shared = {setting for setting in settings if all(setting in family for family in found)}
    labelled = {}
    for family, members in found.items():
        own = [
            f"{key} = {value}"
            for key, value in family
            if (key, value) not in shared
            and key not in ("period_range", "tp", "gamma")
            and value != "None"
        ]
        labelled[", ".join([members[0].band_label, *own])] = members
    return labelled


def over_spread(entries: Iterable[Entry]) -> list[Entry]:
    """One group for each spread, from the longest crests to the shortest."""
    by_spread = grouped(entries, lambda entry: entry.spread)
    return [by_spread[spread][0] for spread in sorted(by_spread, reverse=True)]


def paper_groups(entries: Sequence[Entry]) -> list[Entry]:
    """The simulations of Johannessen & Swan's waves: the largest family of each spectrum."""
    simulated = [entry for entry in entries if entry.spectrum and entry.is_simulated]
    by_size = sorted(families(simulated).values(), key=len)
    chosen = {members[0].spectrum or "": members for members in by_size}
    return [entry for spectrum in sorted(chosen) for entry in chosen[spectrum]]


def narrow_banded(entries: Sequence[Entry], spread: float, amplitude: float) -> Entry | None:
    """The simulation of the paper's spectrum D at this `spread` and `amplitude` sum [m]."""
    for entry in entries:
        is_same = ("D", spread, amplitude) == (entry.spectrum, entry.spread, entry.amplitude)
        if is_same and entry.is_simulated:
            return entry
    return None


def table_1_groups(entries: Sequence[Entry]) -> list[Entry]:
    found = (narrow_banded(entries, *keys) for keys in TABLE_1.items())
    return [entry for entry in found if entry]


class AmplitudeSpectrum(NamedTuple):
    """Amplitude per unit frequency [m/Hz] of each field. A focused group's has the area A.

    It is taken at `x` [m], and `is_whole` if the history reaches two periods past the wave.
    """

    frequency: FloatArray
    density: dict[str, FloatArray]
    x: float
    is_whole: bool


def _to_a_hundredth(value: float, scale: float, unit: str) -> str:
    """`value` as text, to about a hundredth of `scale`, however far it lies from zero."""
    decimals = max(0, 2 - round(math.log10(scale)))
    return f"{value:z.{decimals}f} {unit}"


class GroupView:
    """One group's result, beside the simpler theories of the same waves.

    `fields` holds the result first, under the name `own`, and then the theories. A distance along
    the crest's line of travel is x itself, unless the waves are turned.
    """

    def __init__(self, entry: Entry) -> None:
        self.entry, self.result = entry, read_group(entry.path)
        self.own = "simulated" if entry.is_simulated else entry.case["model"].replace("-", " ")
        self.crest, self.period = stored_crest(self.result), self.result.period
        self.depth = float(self.result.field.depth_at(self.crest.x, self.crest.y))
        self.wavelength = float(linear_length(self.period, self.depth))
        self.scale, self.unit = length_unit(entry.crest)
        waves = self.result.components
        mean = np.angle(np.abs(waves.amplitude) @ (waves.kx + 1j * waves.ky), deg=True)
        # Whole degrees keep the line of a symmetric group on its axis.
        self.direction = math.radians(round(mean))
        self.distance_name = "distance along the waves" if self.direction else "x"
        self.crest_distance = self.distance(self.crest.x, self.crest.y)

    @cached_property
    def linear(self) -> WaveField:
        own = self.result.field
        return LinearField(self.result.components, own.stretching, own.density)

    @cached_property
    def fields(self) -> dict[str, WaveField]:
        own, waves = self.result.field, self.result.components
        fields = {self.own: own}
        if not own.has_level_bed:  # The theories know of one depth only.
            return fields
        fields.setdefault("linear", self.linear)
        if "second order" not in fields and self.second_order_is_quick:
            fields["second order"] = SecondOrderField(waves, own.stretching, own.density)
        return fields

    @property
    def second_order_is_quick(self) -> bool:
        is_scattered = self.entry.case["components"] and not self.entry.is_simulated
        return len(self.result.components) <= (
            _MOST_SCATTERED if is_scattered else _MOST_ON_A_LATTICE
        )

    @property
    def focus(self) -> tuple[float, float, float] | None:
        """x, y [m] and t [s] at which all linear crests meet."""
        case = self.entry.case
        return (*case["focus"], case["focus_time"]) if self.entry.is_focused else None

    @property
    def onset(self) -> tuple[float, float, float] | None:
        """x, y [m] and t [s] at which breaking sets in."""
        x, y, t = (self.entry.row.get(f"breaking_{key}") for key in ("x_m", "y_m", "t_s"))
        return None if x is None or y is None or t is None else (x, y, t)

    def bed_level(self, distance: ArrayLike) -> FloatArray:
        """z [m] of the bed along the line."""
        return -self.result.field.depth_at(*self.place(distance))

    def metres(self, place: float) -> str:
        """A position [m] as text."""
        return _to_a_hundredth(place, self.wavelength, "m")

    def seconds(self, time: float) -> str:
        """A time [s] as text."""
        return _to_a_hundredth(time, self.period, "s")

    def distance(self, x: Place, y: Place) -> Place:
        return x * math.cos(self.direction) + y * math.sin(self.direction)

    def place(self, distance: ArrayLike) -> tuple[FloatArray, FloatArray]:
        """x and y [m] of points on the line."""
        beyond = np.subtract(distance, self.crest_distance)
        x, y = beyond * math.cos(self.direction), beyond * math.sin(self.direction)
        return self.crest.x + x, self.crest.y + y

    def line(self, wavelengths: float, count: int = 321) -> FloatArray:
        """Distances [m] up to `wavelengths` either side of the crest."""
        return self.crest_distance + wavelengths * self.wavelength * np.linspace(-1, 1, count)

    def times(self, periods: float) -> FloatArray:
        """The stored times [s] up to `periods` either side of the crest."""
        reach = periods * self.period
        first, last = np.clip([self.crest.t - reach, self.crest.t + reach], *self.result.window)
        count = min(_MOST_SAMPLES, math.ceil((last - first) / self.period * _SAMPLES_A_PERIOD))
        return np.linspace(first, last, count + 1)

    @cached_property
    def profiles(self) -> dict[str, Profile]:
        """The flow under each field's own crest, and under the crest that begins to break."""
        events = {name: self._crest_of(name) for name in self.fields}
        if onset := onset_crest(self.result):
            events = {self.own: events[self.own], AT_ONSET: onset[:3]} | events
        return self.profiles_at(events)

    @property
    def flows(self) -> Flows:
        return {name: profile.marked_table for name, profile in self.profiles.items()}

    def profiles_at(self, events: Mapping[str, Event]) -> dict[str, Profile]:
        """Each named field's flow at its event, without any that is too steep to solve for."""
        found = {}
        for name, at in events.items():
            with suppress(CrestlineError):
                field = self.fields.get(name, self.result.field)
                found[name] = profile_at(self.result, name, field, at, None, _LEVELS)
        return found if {self.own, AT_ONSET} & set(found) else {}

    def _crest_of(self, name: str) -> tuple[float, float, float]:
        """A theory's crest is at the focus, or else it is the highest near the result's."""
        if name == self.own:
            return self.crest[:3]
        if (
            self.focus and "target_crest_m" not in self.entry.row
        ):  # Aiming at a crest moves the focus.
            return self.focus
        (x, y), times = self.place(self.line(0.5, 41)), self.times(0.5)
        surface = self.fields[name].elevation(x, y, times[:, None])
        when, where = np.unravel_index(surface.argmax(), surface.shape)
        return x[where], y[where], times[when]

    @cached_property
    def spectrum(self) -> AmplitudeSpectrum | None:
        """The spectrum of the history at the highest crest, or None for under two periods.

        A breaking group whose history ends soon after that crest is read where it began to break.
        """
        times, (x, y, t) = self.times(20), self.crest[:3]
        if times[-1] - times[0] < 2 * self.period:
            return None
        last_whole = times[-1] - _WHOLE_PERIODS * self.period
        if t > last_whole and self.onset:
            x, y, t = self.onset
        # Both ends fade over a period, or the cut would spread over all frequencies.
        to_end = np.minimum(times - times[0], times[-1] - times) / self.period
        taper = np.sin(np.pi / 2 * np.minimum(to_end, 1)) ** 2
        frequency = np.linspace(0, 3.2, 321) / self.period
        kernel = 2 * (times[1] - times[0]) * np.exp(2j * np.pi * np.outer(frequency, times))
        density = {
            name: np.abs(kernel @ (taper * field.elevation(x, y, times)))
            for name, field in self.fields.items()
        }
        return AmplitudeSpectrum(frequency, density, x, times[0] + self.period <= t <= last_whole)
