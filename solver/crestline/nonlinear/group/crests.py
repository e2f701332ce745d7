"""Finding a group's crests in a wave field, and measuring the sea round them."""

import math
from collections.abc import Callable
from typing import Any, TypeVar

import numpy as np
from numpy.typing import ArrayLike

from crestline.arrays import FloatArray
from crestline.nonlinear.group.layout import GroupLayout
from crestline.nonlinear.search import Run
from crestline.waves.box import mean_wavenumber, turn
from crestline.waves.dispersion import wavenumber
from crestline.waves.field import WaveField
from crestline.waves.linear import LinearField
from crestline.waves.profiles import Crest, highest_crest

T = TypeVar("T")

# The focused crest's peak is sought within this many periods and wavelengths of the focus.
PEAK_PERIODS, _PEAK_WAVELENGTHS = 0.6, 0.8
# The second search for a crest covers a region this many times smaller than the first.
_CLOSER = 8
# A breaker belongs to a crest if it starts within this many wavelengths of it.
_SAME_CREST = 0.3
# A NewWave's own waves fill this many peak wavelengths on either side of the focus.
_GROUP_WAVELENGTHS = 2
# Samples for each wavelength: of a sea in 1D and in 2D, of a theory, and of a simulated crest.
_SEA_SAMPLES, _THEORY_SAMPLES, _CREST_SAMPLES = (16, 5), 8, 24


def on_stored_field(run: Run[Any], spans: ArrayLike, task: Callable[[WaveField], T]) -> T:
    """Do a `task` on the leader, with the run's flow over `spans` of (first, last) time [s].

    Every rank calls this, and gets the answer.
    """
    evolution, times = run.simulation.evolution, np.array(run.archive.times)
    slab, ends = evolution.widest.slab, np.searchsorted(times, np.reshape(spans, (-1, 2)))
    around = np.concatenate([np.arange(first - 3, last + 3) for first, last in ends])
    near = np.unique(np.clip(around, 0, len(times) - 1))
    frames = {times[n]: slab.collect(slab.adopt(run.archive.frames[n])) for n in near}
    field = run.simulation.domain.field
    return slab.team.lead(
        lambda: task(field(frames, slab.grid, evolution.problem, evolution.velocity))
    )


def focused_peak(layout: GroupLayout, field: WaveField, periods: float = PEAK_PERIODS) -> Crest:
    """The highest point of the focused crest, within this many `periods` of the focus."""
    assert layout.focus
    if layout.background_hs:  # Its neighbours may be as high, so the one crest is followed.
        return max(crest_path(layout, field, periods), key=lambda crest: crest.elevation)
    times = layout.focus[2] + periods * layout.period * np.linspace(-1, 1, 17)
    places = layout.focus[:2] + _offsets_from_focus(layout)
    return highest_crest(field, places[..., 0], places[..., 1], np.clip(times, *field.window))


def crest_path(layout: GroupLayout, field: WaveField, periods: float = PEAK_PERIODS) -> list[Crest]:
    """The crest that passes the focus, at times within this many `periods` of the focus."""
    assert layout.focus
    unit, focus, t = layout.unit_at_focus, layout.focus[:2], layout.focus[2]
    own = np.array([unit.kx, unit.ky]) @ (np.abs(unit.amplitude) * unit.omega / unit.k**2)
    velocity, near = own + layout.waves.current, focus + _offsets_from_focus(layout) / 2
    # Just after the start, a crest is still that of second-order theory.
    first = max(field.window[0], min(t, layout.start + PEAK_PERIODS * layout.period))
    times = np.clip(t + periods * layout.period * np.linspace(-1, 1, 33), first, field.window[1])
    path = []
    for time in np.unique(times).tolist():
        places = near + velocity * (time - t)
        for _ in range(2):  # The second search is round the highest point of the first.
            heights = field.elevation(places[..., 0], places[..., 1], time)
            top = places.reshape(-1, 2)[heights.argmax()]
            places = top + (near - focus) / _CLOSER
        path.append(Crest(float(top[0]), float(top[1]), time, float(heights.max())))
    return path


def _offsets_from_focus(layout: GroupLayout) -> FloatArray:
    """Where to seek the focused crest [m], as [across, along, (x, y)]."""
    box, near = layout.box, np.linspace(-1, 1, 33)
    wavelength = math.tau / mean_wavenumber(layout.unit_at_focus)
    across = np.zeros(1) if box.line or box.symmetric else near[::4] / 2
    offsets = _PEAK_WAVELENGTHS * wavelength * np.stack(np.meshgrid(near, across), axis=-1)
    return turn(offsets, box.heading)


def onset_of_crest(
    run: Run[Any], crest: Crest, window: tuple[float, float]
) -> tuple[float, float, float] | None:
    """Where [m] and when [s] this `crest` first starts to break within a `window` of time."""
    assert run.archive.onsets
    evolution, domain = run.simulation.evolution, run.simulation.domain
    place = domain.to_grid(crest[:2])
    for x, y, t, _ in run.archive.onsets.round(place, evolution.now.slab.grid, window[0]).tolist():
        apart = math.dist((x, y), place + evolution.velocity * (t - crest.t))
        if t <= window[1] and apart < _SAME_CREST * run.layout.wavelength:
            x, y = domain.locate(x, y)
            return x, y, t
    return None


def highest_beyond(run: Run[Any], first: float) -> Crest:
    """The highest stored crest of long-crested waves, from x = `first` [m] to the box's end."""
    box, times = run.layout.box, np.array(run.archive.times)
    last = box.centre[0] + box.size[0] / 2
    count = math.ceil((last - first) / run.layout.wavelength * _CREST_SAMPLES)
    x = np.linspace(first, last, count + 1)
    return on_stored_field(
        run, times[[0, -1]], lambda field: highest_crest(field, x, np.zeros(1), times)
    )


def background_hm0(layout: GroupLayout, field: WaveField) -> float:
    """Four times the rms elevation [m] at the time of the focus, away from the group itself."""
    assert layout.focus
    box = layout.box
    wavelength = math.tau / wavenumber(math.tau / layout.period, layout.waves.depth)
    along, across = (
        size * (np.arange(count) / count - 0.5)
        for size in box.size
        for count in [math.ceil(size / wavelength * _SEA_SAMPLES[not box.line])]
    )
    apart = np.stack(np.meshgrid(along, 0.0 if box.line else across), axis=-1)
    places = box.to_world(box.to_local(layout.focus[:2]) + apart)
    elevation = field.elevation(places[..., 0], places[..., 1], layout.focus[2])
    reach = min(_GROUP_WAVELENGTHS * wavelength, box.size[0] / 4)
    return 4 * float(elevation[np.linalg.norm(apart, axis=-1) > reach].std())


def highest_by_theory(layout: GroupLayout, field: WaveField, is_recorded: bool) -> Crest:
    """The highest crest of a theory's `field`. Linear theory first finds the wave cheaply.

    If the group `is_recorded`, nothing is known of it upstream of the places that are watched.
    """
    box, wavelength, span = layout.box, layout.wavelength, (layout.start, layout.end)
    if layout.focus and layout.start <= layout.focus[2] <= layout.end:
        x, y, t = layout.focus
    else:
        low, high = np.array([-0.5, 0.5])[:, None] * box.size
        if layout.watched is not None:  # Most of such a box only feeds waves to these places.
            watched, upstream = box.to_local(layout.watched), 0 if is_recorded else wavelength
            low, high = watched.min(axis=0) - upstream, watched.max(axis=0) + wavelength
        counts = np.ceil(_THEORY_SAMPLES * (high - low) / wavelength).astype(int)
        axes = list(map(np.linspace, low + box.centre, high + box.centre, counts))
        along, across = np.meshgrid(axes[0], box.centre[1] if box.line else axes[1])
        places = turn(np.stack([along, across], axis=-1), box.heading)
        times = np.linspace(*span, math.ceil(_THEORY_SAMPLES * np.ptp(span) / layout.period) + 1)
        x, y, t, _ = highest_crest(LinearField(layout.waves), places[..., 0], places[..., 1], times)
    near = np.linspace(-0.1, 0.1, 5)
    across = np.zeros(1) if box.line or box.symmetric else near
    along = x + wavelength * near[:, None]
    if is_recorded and layout.watched is not None:
        along = np.maximum(along, layout.watched[:, 0].min())
    times = np.clip(t + layout.period * near, *span)
    return highest_crest(field, along, y + wavelength * across, times)


def steepest_slope(layout: GroupLayout, field: WaveField, crest: Crest) -> float:
    """The largest slope along the waves' path, within a wavelength and a period of a `crest`."""
    waves, distance = layout.waves, layout.wavelength * np.linspace(-1, 1, 401)
    direction = np.angle(np.abs(waves.amplitude) @ (waves.kx + 1j * waves.ky))
    times = np.clip(crest.t + layout.period * np.linspace(-1, 1, 33), layout.start, layout.end)
    x, y = crest.x + distance * np.cos(direction), crest.y + distance * np.sin(direction)
    return float(np.abs(np.gradient(field.elevation(x, y, times[:, None]), distance, axis=1)).max())
