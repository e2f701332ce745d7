"""The periodic box in which a group is simulated, and how given waves are put into one."""

import math
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import ArrayLike

from crestline.arrays import FloatArray
from crestline.waves.components import Components
from crestline.waves.dispersion import (
    GRAVITY,
    STILL,
    Current,
    angular_frequency,
    group_velocity,
    in_axes,
    wavenumber,
)

# The taper at a box's ends is an error function, and is this many of its widths long.
_TAPER_WIDTHS = 5


def turn(vectors: ArrayLike, angle: float) -> FloatArray:
    """`vectors` [..., (x, y)] turned anticlockwise by `angle` [rad]."""
    cos, sin = math.cos(angle), math.sin(angle)
    return np.asarray(vectors, dtype=float) @ np.array([[cos, sin], [-sin, cos]])


@dataclass(frozen=True)
class Box:
    """A box of `size` [m] about `centre`, both along axes that are turned by `heading` [rad].

    A `line` has no y direction, and a `symmetric` box's waves are even about its centre line.
    Local coordinates start from the centre.
    """

    centre: tuple[float, float]
    size: tuple[float, float]
    heading: float = 0.0
    line: bool = False
    symmetric: bool = False

    @classmethod
    def around(cls, extent: FloatArray, heading: float, line: bool, symmetric: bool) -> "Box":
        """The box that spans [[x0, x1], [y0, y1]]."""
        (x, y), (length, width) = extent.mean(axis=1).tolist(), np.ptp(extent, axis=1).tolist()
        return cls((x, y), (length, length if line else width), heading, line, symmetric)

    @property
    def k_step(self) -> FloatArray:
        return 2 * np.pi / np.array(self.size)

    def to_local(self, places: ArrayLike) -> FloatArray:
        return turn(places, -self.heading) - self.centre

    def to_world(self, places: ArrayLike) -> FloatArray:
        """Local places, brought into the box if they lie in one of its periodic images."""
        size = np.array(self.size)
        return turn((np.add(places, size / 2) % size - size / 2) + self.centre, self.heading)

    def holds(self, place: ArrayLike) -> bool:
        inside = np.abs(self.to_local(place)) <= np.array(self.size) / 2 * (1 + 1e-9)
        return bool(inside[0] and (self.line or inside[1]))

    def local_waves(self, waves: Components) -> Components:
        kx, ky = turn(np.column_stack([waves.kx, waves.ky]), -self.heading).T
        ky = ky * (not self.line)
        phase = np.exp(1j * (kx * self.centre[0] + ky * self.centre[1]))
        current = in_axes(waves.current, self.heading)
        return Components(kx, ky, waves.amplitude * phase, waves.depth, current)

    def world_waves(self, waves: Components) -> Components:
        phase = np.exp(-1j * (waves.kx * self.centre[0] + waves.ky * self.centre[1]))
        kx, ky = turn(np.column_stack([waves.kx, waves.ky]), self.heading).T
        current = in_axes(waves.current, -self.heading)
        return Components(kx, ky, waves.amplitude * phase, waves.depth, current)


def mean_wavenumber(waves: Components) -> float:
    return float(np.average(waves.k, weights=np.abs(waves.amplitude)))


def _taper_width(waves: Components) -> float:
    return 1.5 * math.pi / mean_wavenumber(waves)


def box_for(waves: Components, places: FloatArray, duration: float) -> Box:
    """A box that holds all that reaches `places` [m] within `duration` [s], and two tapers."""
    directions = np.arctan2(waves.ky, waves.kx)
    line = bool(np.abs(np.sin(directions - directions[0])).max() < 1e-9)
    heading = float(directions[0]) if line else 0.0
    along = np.array([np.cos(directions - heading), np.sin(directions - heading)])
    # The taper itself sheds waves that are somewhat longer, and so faster.
    speeds = along * group_velocity(0.6 * waves.k, waves.depth)
    travel = (speeds + np.array(in_axes(waves.current, heading))[:, None]) * duration
    margin = (2 + _TAPER_WIDTHS) * _taper_width(waves)
    places = turn(places, -heading)
    low = places.min(axis=0) - travel.max(axis=1, initial=0) - margin
    high = places.max(axis=0) - travel.min(axis=1, initial=0) + margin
    return Box.around(np.column_stack([low, high]), heading, line, symmetric=False)


def tapered_onto(box: Box, waves: Components, time: float) -> Components:
    """Waves on the box's lattice that equal `waves` at `time`, but fade out at its ends.

    Moving each to its nearest mode would change its frequency. This changes nothing until the
    faded part arrives, which `box_for` keeps from happening.
    """
    local, width = box.local_waves(waves), _taper_width(waves)
    modes, shares = [], []
    for k, size, step in zip((local.kx, local.ky), box.size, box.k_step, strict=True):
        reach = 4 / width
        lattice = step * np.arange((k.min() - reach) // step, (k.max() + reach) // step + 2)
        gap, kept = lattice[:, None] - k, size - _TAPER_WIDTHS * width
        modes.append(lattice)
        shares.append(
            kept / size * np.sinc(gap * kept / 2 / np.pi) * np.exp(-((gap * width) ** 2) / 2)
        )
    if box.line:
        modes[1], shares[1] = np.zeros(1), np.ones((1, len(waves)))
    amplitude = (shares[1] * local.amplitude * np.exp(-1j * local.apparent_omega * time)) @ shares[
        0
    ].T
    kx, ky = np.meshgrid(*modes)
    return box.world_waves(_notable(kx, ky, amplitude, waves.depth, local.current, time, 3e-4))


def _notable(
    kx: FloatArray,
    ky: FloatArray,
    amplitude: np.ndarray,
    depth: float,
    current: Current,
    time: float,
    least: float,
) -> Components:
    """The modes above the `least` share of the largest, whose `amplitude` is given at `time`."""
    size = np.abs(amplitude) * (np.hypot(kx, ky) > 0)
    kx, ky, amplitude = (values[size > least * size.max()] for values in (kx, ky, amplitude))
    waves = Components(kx, ky, amplitude, depth, current)
    return replace(waves, amplitude=amplitude * np.exp(1j * waves.apparent_omega * time))


def free_waves_of_surface(
    box: Box,
    elevation: FloatArray,
    potential: FloatArray,
    depth: float,
    time: float,
    current: Current = STILL,
) -> Components:
    """The linear waves that make a surface at `time`. Its [y, x] arrays start at the corner."""
    ny, nx = elevation.shape
    kx, ky = np.meshgrid(
        *(np.fft.fftfreq(n) * n * step for n, step in zip((nx, ny), box.k_step, strict=True))
    )
    to_centre = np.exp(0.5j * (kx * box.size[0] + ky * box.size[1]))
    eta, psi = np.fft.fft2([elevation, potential], norm="forward") * to_centre
    amplitude = eta + 1j * angular_frequency(np.hypot(kx, ky), depth) / GRAVITY * psi
    return box.world_waves(_notable(kx, ky, amplitude, depth, current, time, 1e-4))


def free_waves_of_record(
    times: FloatArray,
    elevation: FloatArray,
    x: float,
    band: tuple[float, float],
    depth: float,
    quiet: float,
) -> Components:
    """The waves towards +x, within `band` [Hz], that make a record at `x` [m].

    The record is followed by `quiet` seconds of still water before it repeats.
    """
    dt = (times[-1] - times[0]) / (len(times) - 1)
    count = len(elevation) + math.ceil(quiet / dt)
    frequency = np.fft.rfftfreq(count, dt)
    inside = (frequency >= band[0]) & (frequency <= band[1]) & (frequency > 0)
    amplitude = 2 * np.fft.rfft(elevation, count)[inside].conj() / count
    omega = 2 * np.pi * frequency[inside]
    k = wavenumber(omega, depth)
    return Components(k, 0 * k, amplitude * np.exp(1j * (omega * times[0] - k * x)), depth)
