"""The flow in a finished group: where it may be asked for, and what simpler theories say of it."""

import math
import warnings
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from crestline.arrays import FloatArray
from crestline.errors import CrestlineWarning, InputError
from crestline.waves.components import Components
from crestline.waves.dispersion import GRAVITY
from crestline.waves.field import Stretching, WaveField
from crestline.waves.linear import LinearField
from crestline.waves.periodic import PeriodicField
from crestline.waves.profiles import Crest, climb, flow_table, highest_crest, water_levels
from crestline.waves.second_order import SecondOrderField
from crestline.waves.wave_limits import linear_length

# A search for crests samples each wavelength and each period this many times.
SEARCHES_A_WAVE = 16
# A simulated flow is in doubt if its surface pressure is this share of the highest crest's head.
PRESSURE_WARNING = 0.02
# Beyond this k x crest, a theory's vertical shapes cannot be continued up to the surface.
_MOST_GROWTH = 1.0
AT_ONSET = "at onset"
_THEORIES = {"linear": LinearField, "second order": SecondOrderField}
# Bound waves may raise another crest above the highest linear one, if it has this share of that.
_RIVAL = 0.95

Event = tuple[float, float, float]  # x, y [m] and t [s]


@dataclass(frozen=True, eq=False)
class GroupResult:
    """A finished group. `x` and `y` [m] span its box, along axes turned by `heading` [rad].

    `gauges` and `profiles` hold the variables of those names, less their prefix.
    """

    field: WaveField
    components: Components
    summary: dict[str, Any]
    case: dict[str, Any]
    window: tuple[float, float]
    x: FloatArray
    y: FloatArray
    heading: float
    period: float
    gauges: dict[str, FloatArray]
    profiles: dict[str, FloatArray]


class Profile(NamedTuple):
    """The surface at one place and time, and the `flow_table` of the vertical under it.

    `surface` also says whether the profile `is_sound`, and else gives the `doubt` in words.
    """

    surface: dict[str, Any]
    table: dict[str, FloatArray]

    @property
    def marked_table(self) -> dict[str, FloatArray]:
        """The table with one more column, `is_sound`."""
        return self.table | {"is_sound": np.full(len(self.table["z_m"]), self.surface["is_sound"])}


def to_world(
    result: GroupResult, along: ArrayLike, across: ArrayLike
) -> tuple[FloatArray, FloatArray]:
    """x and y [m] of points that are given in the axes of the result's box."""
    place = np.add(along, np.multiply(1j, across)) * np.exp(1j * result.heading)
    return place.real, place.imag


def to_box(result: GroupResult, x: ArrayLike, y: ArrayLike) -> tuple[FloatArray, FloatArray]:
    """The inverse of `to_world`."""
    place = np.add(x, np.multiply(1j, y)) * np.exp(-1j * result.heading)
    return place.real, place.imag


def check_in_box(result: GroupResult, x: ArrayLike, y: ArrayLike) -> None:
    """Refuse a grid of `x` by `y` that leaves the box, outside which the field only repeats."""
    if not all(np.size(axis) and np.isfinite(axis).all() for axis in (x, y)):
        raise InputError("x and y must be finite numbers, in m.")
    corners = to_box(result, [[np.min(x)], [np.max(x)]], [np.min(y), np.max(y)])
    names = ("distance along the heading", "distance across it") if result.heading else ("x", "y")
    for name, values, grid in zip(names, corners, (result.x, result.y), strict=True):
        if len(grid) == 1:
            continue
        step = grid[1] - grid[0]
        low, high = grid[0], grid[-1] + step
        for value in (values.min(), values.max()):
            if not low - step / 2 <= value <= high + step / 2:
                raise InputError(
                    f"{name} = {value:g} m is outside the box. "
                    f"Choose it from {low:.5g} to {high:.5g} m."
                )


def stored_crest(result: GroupResult) -> Crest:
    """The highest crest, or the highest that was stored if that one was not."""
    x, y, t, height = (result.summary[f"crest_{key}"] for key in ("x_m", "y_m", "t_s", "m"))
    first, last = result.field.window
    if first <= t <= last:
        return Crest(x, y, t, float(result.field.elevation(x, y, t)))
    warnings.warn(
        f"The highest crest ({height:.4g} m at t = {t:.4g} s) is outside the stored window, "
        f"{first:.4g} to {last:.4g} s. This is the highest within it.",
        CrestlineWarning,
        stacklevel=2,
    )
    places = to_world(result, result.x[:, None], result.y)
    return highest_crest(result.field, *places, search_times(result, first, last))


def warn_if_unresolved(result: GroupResult, x: float, y: float, t: float) -> None:
    """Warn if a simulation's flow near (x, y) is in doubt, as happens at breaking."""
    if doubt := simulation_warning(result, x, y, t):
        warnings.warn(doubt, CrestlineWarning, stacklevel=2)


def simulation_warning(result: GroupResult, x: float, y: float, t: float) -> str | None:
    """Why a result's own flow is unsound at this place and time, if it is."""
    field, onset = result.field, onset_of(result.summary)
    if onset and t > onset[2]:
        return after_onset(t, onset[2])
    if not isinstance(field, PeriodicField):
        return None
    nearby = linear_length(result.period, field.depth) * np.linspace(-0.25, 0.25, 65)
    along, across = to_box(result, x, y)
    line = to_world(result, along + nearby, across)
    head = field.pressure(*line, field.elevation(*line, t), t) / (field.density * GRAVITY)
    if (error := np.abs(head).max() / result.summary["crest_m"]) <= PRESSURE_WARNING:
        return None
    return (
        f"At x = {x:.4g} m, t = {t:.4g} s the crest is too sharp for the grid: the pressure on the "
        f"surface is off by {error:.1%} of the crest's head. Do not trust the flow close under it; "
        "an earlier time or a lower wave is safer."
    )


def onset_of(summary: dict[str, Any]) -> tuple[float, float, float] | None:
    """Where [m] and when [s] a result began to break, if it did."""
    if "breaking_t_s" not in summary:
        return None
    return summary["breaking_x_m"], summary["breaking_y_m"], summary["breaking_t_s"]


def crest_near(at: tuple[float, float, float], period: float, field: WaveField) -> Crest:
    """The top of the crest that is next to a place, at that time."""
    near = 0.08 * float(linear_length(period, field.depth)) * np.linspace(-1, 1, 33)
    x, y, t = at
    heading = field.frames.heading if isinstance(field, PeriodicField) else 0.0
    line = x + near * math.cos(heading), y + near * math.sin(heading)
    heights = field.elevation(*line, t)
    top = int(np.clip(heights.argmax(), 1, len(near) - 2))
    left, middle, right = heights[top - 1 : top + 2]
    shift = np.clip((right - left) / (2 * (2 * middle - left - right) or 1), -1, 1)
    x, y = (float(np.interp(top + shift, np.arange(len(near)), axis)) for axis in line)
    return Crest(x, y, t, float(field.elevation(x, y, t)))


def after_onset(time: float, onset: float) -> str:
    """The warning for a flow at a `time` [s] after the `onset` [s] of breaking."""
    return (
        f"The flow at t = {time:.4g} s is {time - onset:.3g} s after the onset of breaking. A real "
        f"crest overturns and this one cannot, so use the flow at the onset, t = {onset:.4g} s."
    )


def continuation_warning(name: str, field: WaveField, x: float, y: float, t: float) -> str | None:
    """Why a theory's flow is unsound under the surface at this place and time, if it is."""
    if not isinstance(field, LinearField | SecondOrderField) or field.stretching != "none":
        return None
    waves, top = field.components, float(field.elevation(x, y, t))
    order = np.argsort(waves.k)
    below = np.cumsum(np.abs(waves.amplitude[order]))
    growth = top * waves.k[order][np.searchsorted(below, 0.99 * below[-1])]
    if growth < _MOST_GROWTH:
        return None
    return (
        f"The {name} profile is unsound above still water. Its shortest waves are continued up a "
        f"crest of {top:.3g} m, where they grow {math.exp(min(growth, 99)):.2g} times, and the "
        f"pressure on the surface is {float(field.pressure(x, y, top, t)) / 1e3:.3g} kPa, not 0. "
        "Use a simulated flow, or Wheeler stretching."
    )


def search_times(result: GroupResult, first: float, last: float) -> FloatArray:
    """Times [s] close enough together to tell one crest from the next."""
    count = math.ceil((last - first) / result.period * SEARCHES_A_WAVE)
    return np.linspace(first, last, count + 1)


def compared_profiles(
    group: GroupResult,
    x: float | None,
    y: float | None,
    t: float | None,
    z: ArrayLike | None,
    levels: int,
    stretching: Stretching | None,
    progress: Callable[[float], None] | None = None,
) -> dict[str, Profile]:
    """The group's own profile and those of simpler theories, as `crestline.kinematics` gives."""
    own = group.field
    theories: dict[str, WaveField] = {
        name: theory(group.components, stretching or own.stretching, own.density)
        for name, theory in _THEORIES.items()
        if own.has_level_bed and len(group.components)
    }
    own_name = next((name for name in theories if type(own) is _THEORIES[name]), "simulated")
    under_crests = x is None and y is None and t is None
    if x is None or y is None or t is None:
        crest = stored_crest(group)
        x, y = crest.x if x is None else x, crest.y if y is None else y
        t = crest.t if t is None else t
    if not under_crests:
        check_in_box(group, x, y)
    own.check_times(t)

    events = {own_name: (x, y, t)}
    if under_crests and (onset := onset_crest(group)):
        events[AT_ONSET] = onset[:3]
    names, profiles = list(events | theories), {}
    for name in names:
        field = theories.get(name, own)
        at = events.get(name) or (theory_crest(group, field)[:3] if under_crests else (x, y, t))
        profiles[name] = profile_at(group, name, field, at, z, levels)
        if doubt := profiles[name].surface["doubt"]:
            warnings.warn(doubt, CrestlineWarning, stacklevel=3)
        if progress:
            progress(len(profiles) / len(names))
    return profiles


def profile_at(
    group: GroupResult, name: str, field: WaveField, at: Event, z: ArrayLike | None, levels: int
) -> Profile:
    """The profile of the group's `field` or a theory's, at `z` [m] or else at that many levels."""
    x, y, t = at
    column = water_levels(field, *at, group.period, levels) if z is None else np.sort(z, None)
    whole = flow_table(field, x, y, np.append(column, field.elevation(*at)), t)
    surface = {key: float(whole[key][-1]) for key in ("x_m", "y_m", "t_s", "elevation_m")}
    surface["surface_speed_m_s"] = float(np.hypot(whole["u_m_s"][-1], whole["v_m_s"][-1]))
    doubt = continuation_warning(name, field, *at)
    if field is group.field:
        doubt = doubt or simulation_warning(group, *at)
    table = {key: values[:-1] for key, values in whole.items()}
    return Profile(surface | {"is_sound": not doubt, "doubt": doubt}, table)


def onset_crest(group: GroupResult) -> Crest | None:
    """The crest that begins to break, if one does within the stored window."""
    onset = onset_of(group.summary)
    if onset and group.window[0] <= onset[2] <= group.window[1]:
        return crest_near(onset, group.period, group.field)
    return None


def theory_crest(group: GroupResult, field: WaveField) -> Crest:
    """The highest crest that a theory gives the group's free waves, in its box and window."""
    starts = np.array(_linear_crests(group))
    length = float(linear_length(group.period, field.depth))
    steps = np.array([length, length, group.period]) / SEARCHES_A_WAVE
    bounds = [(-math.inf, math.inf), (-math.inf, math.inf), group.window]
    return climb(field, starts[field.elevation(*starts.T).argmax()], steps, bounds)


def _linear_crests(group: GroupResult) -> list[Event]:
    """Places and times that are near the highest crests of linear theory."""
    waves, (first, last) = group.components, group.window
    linear = LinearField(waves)
    focus = (*group.case.get("focus", (0.0, 0.0)), group.case.get("focus_time", 0.0))
    if (
        first <= focus[2] <= last
        and linear.elevation(*focus) > 0.99 * np.abs(waves.amplitude).sum()
    ):
        return [focus]

    spacing = linear_length(group.period, waves.depth) / SEARCHES_A_WAVE
    along, across = (
        axis[:: max(1, int(spacing * len(axis) / (np.ptp(axis) or math.inf)))]
        for axis in (group.x, group.y)
    )
    kx, ky = to_box(group, waves.kx, waves.ky)
    in_x, in_y = (np.exp(1j * np.outer(*pair)).astype("c8") for pair in ((along, kx), (across, ky)))
    in_x, tops = np.conj(in_x).view("f4"), []
    for t in search_times(group, first, last):
        now = (waves.amplitude * np.exp(-1j * waves.apparent_omega * t)).astype("c8")
        surface = in_x @ (in_y * now).view("f4").T
        column, row = divmod(int(surface.argmax()), len(across))
        tops.append((surface.max(), *map(float, to_world(group, along[column], across[row])), t))
    highest = max(tops)[0]
    return [
        (x, y, t) for height, x, y, t in tops if height >= highest - (1 - _RIVAL) * abs(highest)
    ]
