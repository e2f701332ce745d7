"""One group as its figures see it: along the line that its highest crest travels."""

import math
from collections.abc import Mapping
from contextlib import suppress
from functools import cached_property
from typing import NamedTuple, TypeVar

import numpy as np
from numpy.typing import ArrayLike

from crestline.arrays import FloatArray
from crestline.errors import CrestlineError
from crestline.files.results.groups import read_group
from crestline.report.group.catalogue import Entry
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

Flows = dict[str, dict[str, FloatArray]]
Place = TypeVar("Place", float, FloatArray)

# Second-order theory sums over pairs of components, which share their modes only on a lattice.
_MOST_ON_A_LATTICE, _MOST_SCATTERED = 3000, 150
_SAMPLES_A_PERIOD = 60
_MOST_SAMPLES = 4000
_LEVELS = 41
_WHOLE_PERIODS = 2


class AmplitudeSpectrum(NamedTuple):
    """Amplitude per unit frequency [m/Hz] of each field. A focused group's has the area A.

    It is taken at `x` [m], and `is_whole` if the history reaches two periods past the wave.
    """

    frequency: FloatArray
    density: dict[str, FloatArray]
    x: float
    is_whole: bool


def _to_a_hundredth(value: float, scale: float, unit: str) -> str:
    """Significant figures would lose a crest that comes late, or far from the origin."""
    decimals = max(0, 2 - round(math.log10(scale)))
    return f"{value:z.{decimals}f} {unit}"


class GroupView:
    """`fields` holds the result first, under the name `own`, and then the simpler theories.

    A distance along the line is x itself unless the waves are turned.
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
        return _to_a_hundredth(place, self.wavelength, "m")

    def seconds(self, time: float) -> str:
        return _to_a_hundredth(time, self.period, "s")

    def distance(self, x: Place, y: Place) -> Place:
        return x * math.cos(self.direction) + y * math.sin(self.direction)

    def place(self, distance: ArrayLike) -> tuple[FloatArray, FloatArray]:
        """x and y [m] of points on the line."""
        beyond = np.subtract(distance, self.crest_distance)
        x, y = beyond * math.cos(self.direction), beyond * math.sin(self.direction)
        return self.crest.x + x, self.crest.y + y

    def line(self, wavelengths: float, count: int = 321) -> FloatArray:
        """Distances [m] up to so many `wavelengths` either side of the crest."""
        return self.crest_distance + wavelengths * self.wavelength * np.linspace(-1, 1, count)

    def times(self, periods: float) -> FloatArray:
        """The stored times [s] up to so many `periods` either side of the crest."""
        reach = periods * self.period
        first, last = np.clip([self.crest.t - reach, self.crest.t + reach], *self.result.window)
        count = min(_MOST_SAMPLES, math.ceil((last - first) / self.period * _SAMPLES_A_PERIOD))
        return np.linspace(first, last, count + 1)

    @cached_property
    def profiles(self) -> dict[str, Profile]:
        """Under each field's own crest, and under the one that begins to break."""
        events = {name: self._crest_of(name) for name in self.fields}
        if onset := onset_crest(self.result):
            events = {self.own: events[self.own], AT_ONSET: onset[:3]} | events
        return self.profiles_at(events)

    @property
    def flows(self) -> Flows:
        return {name: profile.marked_table for name, profile in self.profiles.items()}

    def profiles_at(self, events: Mapping[str, Event]) -> dict[str, Profile]:
        """From the bed to the surface, less any under which the wave is too steep to solve for."""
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
        if self.focus and "target_crest_m" not in self.entry.row:  # An aimed group's are shifted.
            return self.focus
        (x, y), times = self.place(self.line(0.5, 41)), self.times(0.5)
        surface = self.fields[name].elevation(x, y, times[:, None])
        when, where = np.unravel_index(surface.argmax(), surface.shape)
        return x[where], y[where], times[when]

    @cached_property
    def spectrum(self) -> AmplitudeSpectrum | None:
        """Of the history at the highest crest, or None if that holds under two periods.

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
