"""A periodic wave field from a simulation's stored frames, and how frames are joined in time.

Each frame holds a field's modes and their rates of change. They are interpolated as seen by one
who drifts with the carrier wave. At a fixed place, bound harmonics turn by several radians from
one frame to the next, which no polynomial could follow. `frame_weights` gives three quantities:

- "value": the cubic Hermite polynomial through the values and rates of the two nearest frames.
- "slope": that polynomial's derivative. It also holds what the solver's filter and its time steps
  did to the shortest modes between the frames, which matters only under a steep crest.
  Accelerations use it.
- "rate": the Lagrange polynomial through the rates alone of the four nearest frames. It is free
  of that, so pressures use it.
"""

import math
from collections import defaultdict
from collections.abc import Callable, Iterator
from functools import lru_cache, partial
from typing import Literal, Protocol, TypeAlias

import numpy as np

from crestline.arrays import ComplexArray, FloatArray, IntArray
from crestline.waves.dispersion import SEA_WATER_DENSITY, STILL, Current
from crestline.waves.field import WaveField
from crestline.waves.series import Series, groups

Quantity: TypeAlias = Literal["value", "slope", "rate"]
# Gives a field's coefficients, and their rates, in the frame of an index.
Reader: TypeAlias = Callable[[int], tuple[ComplexArray, ComplexArray]]

# A field's frames are cached up to this many bytes.
_CACHE_BYTES = 128 * 2**20
# The cache holds at least the frames of one step's rates, and the next.
_FEWEST_CACHED = 5


class Frames(Protocol):
    """Snapshots of a periodic flow, as complex (ky, kx) arrays in the frames' own axes.

    The elevation is the sum of Re(h exp(i (kx x + ky y))), and the potential that of
    Re(c exp(i (kx x + ky y))) cosh k(z+d) / cosh kd.
    """

    @property
    def times(self) -> FloatArray:
        """Increasing times [s], not always evenly spaced."""

    @property
    def depth(self) -> float:
        """Still-water depth [m]."""

    @property
    def kx(self) -> FloatArray:
        """Multiples 0, 1, 2... of 2 pi / Lx [rad/m]."""

    @property
    def ky(self) -> FloatArray:
        """Increasing multiples of 2 pi / Ly [rad/m], symmetric about 0."""

    @property
    def heading(self) -> float:
        """Angle [rad] from the world's x axis to the frames'."""

    @property
    def drift(self) -> tuple[float, float]:
        """Phase velocity [m/s] of the carrier wave, in the frames' axes."""

    def elevation(self, index: int) -> tuple[ComplexArray, ComplexArray]:
        """The elevation's coefficients h, and dh/dt."""

    def potential(self, index: int) -> tuple[ComplexArray, ComplexArray]:
        """The potential's c, and dc/dt with Bernoulli's constant at zero. It takes a solve."""


class PeriodicField(WaveField):
    """A simulated wave, valid at any place, and at any time from the first frame to the last."""

    def __init__(
        self, frames: Frames, density: float = SEA_WATER_DENSITY, current: Current = STILL
    ) -> None:
        super().__init__(frames.depth, density)
        self.frames, self.current = frames, current
        self.window = float(frames.times[0]), float(frames.times[-1])
        self._surface = frame_series(frames, frames.elevation)["slope"]
        self._potential = frame_series(frames, frames.potential)

    def surface_series(self) -> list[Series]:
        return [self._surface]

    def potential_series(self) -> list[Series]:
        return [self._potential["slope"]]

    def _bernoulli_terms(self, *at: FloatArray) -> FloatArray:
        return self._potential["rate"].evaluate(["t", "x", "y", "z"], *at)


def frame_series(frames: Frames, read: Reader) -> dict[Quantity, Series]:
    """The series of the field that `read` gives, with its "slope" or its "rate" as d/dt."""
    along, across = (k.ravel() for k in np.meshgrid(frames.kx, frames.ky))
    cos, sin = math.cos(frames.heading), math.sin(frames.heading)
    kx, ky = cos * along - sin * across, sin * along + cos * across
    coefficients = _Coefficients(frames, read)
    return {
        "slope": Series(kx, ky, frames.depth, partial(coefficients, "slope")),
        "rate": Series(kx, ky, frames.depth, partial(coefficients, "rate")),
    }


class _Coefficients:
    """The coefficients of one field of the `frames` at any times, as a `Series` takes them."""

    def __init__(self, frames: Frames, read: Reader) -> None:
        self._times, self._read = np.asarray(frames.times, dtype=float), read
        # The drift alone turns each mode at `_omega` [rad/s], the sum of these two.
        self._along, self._across = frames.kx * frames.drift[0], frames.ky * frames.drift[1]
        self._omega = np.add.outer(self._across, self._along).ravel()
        self._mean = len(self._across) // 2 * len(self._along)
        self._frame = cached_frames(self._drifting, len(self._omega))

    def __call__(self, derivative: Quantity, t: FloatArray, order: int) -> ComplexArray:
        t = np.clip(t, self._times[0], self._times[-1])
        result = self._interpolated(t, "value")
        if order:
            result = self._interpolated(t, derivative) - 1j * self._omega * result
        return result * self._phase(t)

    def _interpolated(self, t: FloatArray, quantity: Quantity) -> ComplexArray:
        result = np.zeros((len(t), len(self._omega)), dtype=complex)
        for index, points, weights in frame_weights(self._times, t, quantity):
            frame = self._frame(index)[-len(weights) :]
            # The weights are real, so they act on real and imaginary parts alike.
            term = (weights.T @ frame.view(float)).view(complex)
            if quantity == "slope":
                # A potential's mean is arbitrary in each frame, so its rate is joined linearly.
                share = np.interp(t[points], self._times, np.arange(len(self._times)) == index)
                term[:, self._mean] = share * frame[1, self._mean]
            result[points] += term
        return result

    def _phase(self, t: FloatArray) -> ComplexArray:
        """exp(-i k.drift t), indexed [time, mode]."""
        along, across = (np.exp(-1j * np.outer(t, rate)) for rate in (self._along, self._across))
        return (across[:, :, None] * along[:, None]).reshape(len(t), -1)

    def _drifting(self, index: int) -> ComplexArray:
        """A frame's coefficients and their rates, less the drift's phase."""
        value, rate = (np.ravel(array) for array in self._read(index))
        phase = self._phase(-self._times[[index]])
        return np.array([value, rate + 1j * self._omega * value]) * phase


def cached_frames(read: Callable[[int], ComplexArray], modes: int) -> Callable[[int], ComplexArray]:
    """`read` with a cache of bounded size. A frame has a value and a rate for each of `modes`."""
    return lru_cache(max(_FEWEST_CACHED, _CACHE_BYTES // (32 * modes)))(read)


def frame_weights(
    times: FloatArray, t: FloatArray, quantity: Quantity
) -> Iterator[tuple[int, IntArray, FloatArray]]:
    """The terms that interpolate a `quantity` from frames at `times` [s] to the times `t` [s].

    Each term is a frame's index, the indices of the `t` that need that frame, and weights with a
    column for each of those. The last row weighs the frame's rate, and the row before it, if there
    is one, the frame's value. A time that is a frame's own needs no other frame.
    """
    t = np.clip(t, times[0], times[-1])
    before = np.searchsorted(times, t, "right") - 1
    is_between = t > times[before]
    terms: dict[int, list[tuple[IntArray, FloatArray]]] = defaultdict(list)
    for points in groups(2 * before + is_between):
        first = int(before[points[0]])
        if not is_between[points[0]]:
            own = {"value": [1.0, 0.0], "slope": [0.0, 1.0], "rate": [1.0]}[quantity]
            near, weights = [first], np.outer(own, np.ones(len(points)))[None]
        elif quantity == "rate":
            near = _frames_around(times, first)
            weights = lagrange_weights(times[near], t[points])[:, None]
        else:
            near = [first, first + 1]
            weights = _hermite_weights(times[near], t[points], quantity)
        for index, of_frame in zip(near, weights, strict=True):
            terms[index].append((points, of_frame))
    for index in sorted(terms):
        all_points, all_weights = zip(*terms[index], strict=True)
        yield index, np.concatenate(all_points), np.hstack(all_weights)


def lagrange_weights(nodes: FloatArray, t: FloatArray) -> FloatArray:
    """Weights [node, t] that give the polynomial through values at the `nodes`."""
    is_own = np.eye(len(nodes), dtype=bool)[..., None]
    apart = np.where(is_own, 1, np.subtract.outer(nodes, nodes)[..., None])
    return np.prod((t - nodes[:, None]) / apart, axis=1, where=~is_own)


def _hermite_weights(ends: FloatArray, t: FloatArray, quantity: Quantity) -> FloatArray:
    """Weights [end, value or rate, t] for the cubic between two times, or for its "slope"."""
    step = ends[1] - ends[0]
    s = (t - ends[0]) / step
    r = 1 - s
    if quantity == "slope":
        return np.array([[-6 * s * r / step, r * (1 - 3 * s)], [6 * s * r / step, s * (1 - 3 * r)]])
    return np.array([[r**2 * (1 + 2 * s), step * s * r**2], [s**2 * (1 + 2 * r), -step * r * s**2]])


def _frames_around(times: FloatArray, first: int) -> list[int]:
    """The frames at the ends of the step that starts at frame `first`, and one on either side."""
    # An outer frame that is close to an inner one would magnify their errors, so it is passed over.
    gap = (times[first + 1] - times[first]) / 4
    earlier = np.flatnonzero(times <= times[first] - gap)[-1:]
    later = np.flatnonzero(times >= times[first + 1] + gap)[:1]
    return [*earlier.tolist(), first, first + 1, *later.tolist()]
