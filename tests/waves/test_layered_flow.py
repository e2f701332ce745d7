"""The flow on levels, under surfaces whose flow is known exactly."""

import math
from functools import cache

import numpy as np
import pytest
import raschii
from numpy.testing import assert_allclose

from crestline.nonlinear.bed import PeriodicBed
from crestline.nonlinear.flow.field import SimulatedField
from crestline.nonlinear.flow.frames import SurfaceFrames
from crestline.parallel.grid import Grid, Slab
from crestline.parallel.team import Team
from crestline.parallel.transform import Transform
from crestline.waves.bed import Bed
from crestline.waves.box import Box
from crestline.waves.components import Components
from crestline.waves.dispersion import GRAVITY
from crestline.waves.linear import LinearField
from crestline.waves.profiles import highest_crest
from support import long

LENGTH = 100.0
# Williams's (1981) highest waves, as H / L for each d / L.
LIMITS = {0.1: 0.0710, 0.2: 0.1146, 1.0: 0.1411}


def stored(surface, times, grid, box, depth, drift=(0.0, 0.0), current=(0.0, 0.0), bed=None):
    """A field under `surface(x, y, t)`, which gives the elevation, potential and rate of rise."""
    transform = Transform(Slab(grid, Team()))
    x, y = (
        np.fft.fftfreq(count, 1 / size) for count, size in zip(grid.points, grid.box, strict=True)
    )

    @cache
    def read(index):
        rows = np.broadcast_arrays(*surface(x, y[: grid.rows, None], times[index]), y[:1, None])
        return transform.to_modes(np.stack(rows[:3], axis=1)).swapaxes(0, 1).copy()

    frames = SurfaceFrames(read, np.array(times), grid, box, depth, drift, current)
    return SimulatedField(frames, bed=bed and PeriodicBed(bed, box))


class Steady:
    """raschii's stream-function wave at 95 % of its limit, on a `current` [m/s]."""

    def __init__(self, share, current):
        self.depth, self.current, self.k = share * LENGTH, current, 2 * np.pi / LENGTH
        wave = self._solved(share)
        self.c, self.b, self.n = wave.c, wave.data["B"][1:], np.arange(1, len(wave.data["B"]))
        self.top = wave.eta[0] - self.depth

    @staticmethod
    @cache
    def _solved(share):
        return raschii.FentonWave(0.95 * LIMITS[share] * LENGTH, share * LENGTH, LENGTH, N=30)

    def flow(self, x, z, order):
        """The complex potential's derivative of this order."""
        nk, place = self.n * self.k, np.asarray(x + 1j * (z + self.depth))[..., None]
        waves = np.sin(nk * place + order * np.pi / 2) / np.cosh(nk * self.depth)
        return waves @ (self.b * nk**order)

    def elevation(self, x):
        """The streamline through the crest."""
        z, wanted = np.full_like(x, -self.top), self.flow(0, self.top, 0).imag - self.c * self.top
        for _ in range(12):
            excess = self.flow(x, z, 0).imag - self.c * z - wanted
            z = np.minimum(z - excess / (self.flow(x, z, 1).real - self.c), self.top)
        return z

    def surface(self, x, _, t):
        x = x - (self.c + self.current) * t
        slope = self.flow(x, z := self.elevation(x), 1)
        rise = (self.c + self.current) * slope.imag / (slope.real - self.c)
        return z, self.flow(x, z, 0).real, rise


@pytest.mark.parametrize(
    ("share", "current", "heading"), [long(0.1, 0.0, 0.0), (0.2, -1.5, 2.0), long(1.0, 2.0, 0.0)]
)
def test_a_wave_at_95_percent_of_its_limit_has_the_stream_functions_flow(share, current, heading):
    wave, box = Steady(share, current), Box((0.0, 0.0), (LENGTH, LENGTH), heading, line=True)
    speed, grid = wave.c + current, Grid(box.size, (256, 1))
    times, drift = LENGTH / wave.c * np.array([0, 1 / 30]), (0.95 * speed, 0.0)
    field = stored(wave.surface, times, grid, box, wave.depth, drift, (current, 0.0))
    assert field.is_layered

    t, x = 0.3 * times[1], LENGTH * np.linspace(-1, 1, 41)[:, None] ** 3 / 2
    axis = np.array([math.cos(heading), math.sin(heading)])
    place = np.multiply.outer(axis, x + speed * t)
    top = np.minimum(wave.elevation(x), field.elevation(*place, t))
    z = top - (top + min(wave.depth, LENGTH / 2)) * np.linspace(0, 1, 12) ** 3
    velocity, strain = wave.flow(x, z, 1).conj(), wave.flow(x, z, 2).conj()
    crest_speed = wave.flow(0, wave.top, 1).real
    expected = {
        "velocity": (velocity + current, 1e-3),
        "acceleration": (-speed * strain, 5e-3),
        "total_acceleration": (strain * (velocity - wave.c).conj(), 5e-3),
    }
    for name, (exact, within) in expected.items():
        found = getattr(field, name)(*place, z, t)
        error = np.tensordot(axis, found[:2], 1) + 1j * found[2] - exact
        assert np.abs(error).max() < within * np.abs(exact).max(), name
    head = wave.top - z + ((wave.c - crest_speed) ** 2 - abs(velocity - wave.c) ** 2) / 2 / GRAVITY
    assert np.abs(field.pressure(*place, z, t) / (1025 * GRAVITY) - head).max() < 1e-3 * wave.top


@pytest.mark.parametrize("amplitude", [2.0, 0.0])
def test_the_flow_over_a_wavy_bed_is_that_of_a_conformal_map(amplitude):
    k, depth = 2 * np.pi / LENGTH, 20.0

    def mapped(zeta):
        return zeta + 5 * np.exp(1j * k * (zeta + 1j * depth))

    def flow(x, z):
        """The potential, and u + iw. The bed is the line Im(zeta) = -depth."""
        zeta = place = x + 1j * z
        for _ in range(8):
            stretch = 1 + 1j * k * (mapped(zeta) - zeta)
            zeta = zeta - (mapped(zeta) - place) / stretch
        phase = 2 * k * (zeta + 1j * depth)
        return np.sin(phase).real, np.conj(2 * k * np.cos(phase) / stretch)

    def surface(x, y, t):
        elevation = amplitude * np.cos(2 * k * x + 1)
        return elevation, flow(x, elevation)[0] + 1e4, 0 * x

    floor = mapped(LENGTH * np.linspace(-0.7, 0.7, 4001) - 1j * depth)
    bed = Bed.along_x(np.column_stack([floor.real, -floor.imag]))
    box = Box((0.0, 0.0), (LENGTH, LENGTH), line=True)
    field = stored(surface, [0.0], Grid(box.size, (128, 1)), box, depth, bed=bed)
    x = np.linspace(-50, 50, 31)[:, None]
    bottom, top = -field.depth_at(x, 0), field.elevation(x, 0, 0)
    z = bottom + (top - bottom) * np.linspace(0, 1, 9)
    (u, _, w), exact = field.velocity(x, 0, z, 0), flow(x, z)[1]
    assert np.abs(u + 1j * w - exact).max() < 1e-3 * np.abs(exact).max()


@pytest.mark.parametrize(("cosine", "depth"), [(True, 25.0), (False, math.inf)])
def test_a_window_round_the_crest_has_the_flow_of_the_whole_sea(cosine, depth):
    """Any harmonic function is the flow under any surface, so linear waves are exact here."""
    rng, size = np.random.default_rng(0), (16 * LENGTH, 8 * LENGTH)
    k = 2 * np.pi / np.array(size) * rng.integers((11, 0), (24, 5), (12, 2))
    k = np.vstack([k, k * [1, -1]])
    phases = np.tile(rng.normal(0, 0.7, 12), 2) + (not cosine) * 130 * k[:, 1] - 300 * k[:, 0]
    exact = LinearField(Components(*k.T, 0.3 * np.exp(1j * phases), depth))

    def surface(x, y, t):
        return (z := exact.elevation(x, y, t)), exact.potential(x, y, z, t), 0 * z

    field = stored(surface, [0.0], Grid(size, (320, 64), cosine), Box((0.0, 0.0), size), depth)
    assert field.is_layered
    centre = field.frames.survey.crest
    for reach, solves_the_whole in ((40, False), (400, True)):
        x, y = (centre + rng.uniform(-reach, reach, (60, 2))).T
        z = (
            np.minimum(field.elevation(x, y, 0), exact.elevation(x, y, 0))
            - rng.uniform(0, 4, 60) ** 2
        )
        expected = exact.velocity(x, y, z, 0)
        assert_allclose(field.velocity(x, y, z, 0), expected, atol=2e-3 * np.abs(expected).max())
        assert ("_layered" in vars(field)) == solves_the_whole


@pytest.mark.parametrize("seed", range(4))
def test_the_highest_crest_of_a_focus_is_found_from_a_coarse_search(seed):
    rng = np.random.default_rng(seed)
    k, heading = rng.uniform(3, 5, 30), rng.uniform(-0.5, 0.5, 30)
    focus, kx, ky = rng.uniform(-0.3, 0.3, 3), k * np.cos(heading), k * np.sin(heading)
    phases = np.sqrt(GRAVITY * k) * focus[2] - kx * focus[0] - ky * focus[1]
    field = LinearField(Components(kx, ky, 1e-3 * np.exp(1j * phases), math.inf))
    axis = np.linspace(-1, 1, 17)
    assert_allclose(highest_crest(field, axis[:, None], axis, axis), [*focus, 0.03], atol=1e-4)
    cut_short = highest_crest(field, axis[:, None], axis, np.linspace(-1, focus[2] - 0.1, 17))
    assert cut_short.t == pytest.approx(focus[2] - 0.1, abs=1e-5)
