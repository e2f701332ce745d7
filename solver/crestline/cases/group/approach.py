"""A design wave's way to its focus: when to start, the bed, and where its crest arrives."""

import math

import numpy as np

from crestline.arrays import FloatArray
from crestline.cases.group.layout import Setup
from crestline.waves.box import mean_wavenumber, turn
from crestline.waves.components import Components
from crestline.waves.dispersion import angular_frequency, group_velocity, wavenumber
from crestline.waves.field import WaveField
from crestline.waves.profiles import Crest, highest_crest

# A crest that the shallows hasten by more than this [rad] has become another wave on the way.
_MOST_GAIN = 0.7
# The shortest run to the focus. Among random waves a steep crest breaks sooner than alone.
_FEWEST_PERIODS, _FEWEST_EMBEDDED = 2, 1
# The summit is sought so many periods and wavelengths either side of the focus.
SUMMIT_PERIODS, _SUMMIT_WAVELENGTHS = 0.6, 0.8
# k a / tanh(k d) of a long-crested group that all but breaks. Higher ones share its start.
_BREAKING = 0.33
_RAY_STEPS = 100
_CLOSER = 8


def first_start(setup: Setup) -> float:
    """The usual start [s], or a later one if the group would be steep for too long to be aimed.

    Long crests in shallow water hardly disperse. Given time they part into solitary waves, which
    break on the way or pass the focus one by one. A steep random sea, in any depth, loses its
    phases and its height.
    """
    t, latest = setup.group.focus_time, latest_start(setup)
    if latest == setup.start:
        return latest
    gains = _phase_gains(setup, round((t - setup.start) / setup.period))
    start = t - int(np.sum(gains <= _MOST_GAIN)) * setup.period
    return max(setup.start, min(start, latest))


def is_free_to_start(setup: Setup) -> bool:
    """The user's own start stands, and over a bed the waves must start in their depth."""
    return setup.group.start is None and not setup.bed


def latest_start(setup: Setup) -> float:
    """The latest time [s] at which the group may start."""
    if not is_free_to_start(setup):
        return setup.start
    periods = _FEWEST_EMBEDDED if setup.group.background else _FEWEST_PERIODS
    return max(setup.start, setup.group.focus_time - periods * setup.period)


def _phase_gains(setup: Setup, periods: int) -> FloatArray:
    """The phase [rad] that the crest gains from 1, 2... periods back, beyond what a search undoes.

    It is Stokes's correction to the speed, for the height of the linear envelope. A search undoes
    the deep-water part for a lone group, but not for the random waves of a background.
    """
    assert setup.focusing
    unit, k = setup.focusing.unit, mean_wavenumber(setup.focusing.unit)
    share, depth_factor = np.abs(unit.amplitude), math.tanh(k * unit.depth)
    vectors = np.array([unit.kx, unit.ky])
    velocity = vectors @ (share * group_velocity(unit.k, unit.depth) / unit.k)
    paces = np.linspace(0.5, 1.5, 11)[:, None]
    onward = np.exp(1j * (paces * (velocity @ vectors) - unit.omega) * setup.period)
    envelope = np.array([np.abs(onward**n @ share).max() for n in range(periods + 1)])
    random = 2 * np.linalg.norm(setup.focusing.background)
    amplitude = np.hypot(
        envelope * min(setup.height, _BREAKING * depth_factor / k),
        random * np.sqrt(1 - np.minimum(envelope, 1) ** 2),
    )
    stokes = (9 / depth_factor**4 - 10 / depth_factor**2 + 9) / 16
    haste = (k * amplitude) ** 2 * (stokes - 1 / 2) + (k * random) ** 2 / 2
    return angular_frequency(k, unit.depth) * setup.period * np.cumsum(haste[1:] + haste[:-1]) / 2


def summit_of(setup: Setup, field: WaveField, periods: float = SUMMIT_PERIODS) -> Crest:
    """The highest crest near the focus, within so many `periods` of its time."""
    if setup.group.background:  # Its neighbours may be as high, so the one crest is followed.
        return max(crest_path(setup, field, periods), key=lambda crest: crest.elevation)
    times = setup.group.focus_time + periods * setup.period * np.linspace(-1, 1, 17)
    places = setup.group.focus + _round_the_focus(setup)
    return highest_crest(field, places[..., 0], places[..., 1], np.clip(times, *field.window))


def crest_path(setup: Setup, field: WaveField, periods: float = SUMMIT_PERIODS) -> list[Crest]:
    """The crest that passes the focus, at times within so many `periods` of the focus's own."""
    assert setup.focus and setup.focusing
    unit, t = as_at_the_focus(setup, setup.focusing.unit), setup.focus[2]
    own = np.array([unit.kx, unit.ky]) @ (np.abs(unit.amplitude) * unit.omega / unit.k**2)
    velocity, near = own + setup.group.current, setup.group.focus + _round_the_focus(setup) / 2
    # Just after the start, a crest is still that of second-order theory.
    first = max(field.window[0], min(t, setup.start + SUMMIT_PERIODS * setup.period))
    times = np.clip(t + periods * setup.period * np.linspace(-1, 1, 33), first, field.window[1])
    path = []
    for time in np.unique(times).tolist():
        places = near + velocity * (time - t)
        for _ in range(2):  # The second look is round the highest point of the first.
            heights = field.elevation(places[..., 0], places[..., 1], time)
            top = places.reshape(-1, 2)[heights.argmax()]
            places = top + (near - setup.group.focus) / _CLOSER
        path.append(Crest(float(top[0]), float(top[1]), time, float(heights.max())))
    return path


def _round_the_focus(setup: Setup) -> FloatArray:
    """The offsets [m] from the focus at which its crest is sought, as [across, along, (x, y)]."""
    assert setup.focusing
    box, near = setup.box, np.linspace(-1, 1, 33)
    wavelength = math.tau / mean_wavenumber(as_at_the_focus(setup, setup.focusing.unit))
    across = np.zeros(1) if box.line or box.symmetric else near[::4] / 2
    offsets = _SUMMIT_WAVELENGTHS * wavelength * np.stack(np.meshgrid(near, across), axis=-1)
    return turn(offsets, box.heading)


def as_at_the_focus(setup: Setup, waves: Components) -> Components:
    """The `waves` with the same record at the focus, and the lengths of the depth there."""
    if not setup.bed:
        return waves
    x, y = setup.group.focus
    depth = float(setup.bed.depth_at(*setup.box.to_local((x, y))))
    gain = wavenumber(waves.omega, depth) / waves.k
    amplitude = waves.amplitude * np.exp(1j * (1 - gain) * (waves.kx * x + waves.ky * y))
    return Components(gain * waves.kx, gain * waves.ky, amplitude, depth)


def bed_phases(setup: Setup) -> FloatArray:
    """The phases [rad] that make up for what each wave loses to the bed, along a straight ray."""
    waves, phases = setup.waves, np.zeros(len(setup.waves))
    if not setup.bed:
        return phases
    step = (setup.group.focus_time - setup.start) / _RAY_STEPS
    back, run = -np.column_stack([waves.kx, waves.ky]) / waves.k[:, None], np.zeros(len(waves))
    stride = run
    for _ in range(_RAY_STEPS):
        places = setup.group.focus + back * (run + stride / 2)[:, None]
        depth = setup.bed.depth_at(*setup.box.to_local(places).T)
        kd = wavenumber(waves.omega * np.sqrt(depth), 1.0)
        stride = step * group_velocity(kd, 1.0) * np.sqrt(depth)
        phases, run = phases - (kd / depth - waves.k) * stride, run + stride
    return phases
