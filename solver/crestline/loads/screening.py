"""A quick estimate of a structure's load, which picks out the few waves worth loading exactly.

The members are gathered on a few verticals, and the water on each is cut into layers that rise
and fall with the surface. Morison's equation is taken once in each layer, with the flow of linear
theory. The estimate only ranks waves, and is never reported.
"""

import math
from collections.abc import Callable
from contextlib import AbstractContextManager, nullcontext

import numpy as np
import scipy.fft
from scipy.ndimage import maximum_filter1d

from crestline.arrays import ComplexArray, FloatArray, IntArray
from crestline.loads.diffraction import maccamy_fuchs
from crestline.loads.structure import HIGHEST_CREST, DepthAt, Structure, above_the_bed
from crestline.parallel.grid import Slab
from crestline.parallel.transform import Transform
from crestline.waves.components import Components
from crestline.waves.dispersion import GRAVITY, Current
from crestline.waves.field import WaveField
from crestline.waves.wave_limits import linear_length

# Each layer is thicker than the one above by this factor. They end at the bed, or this many
# wavelengths down.
_LAYERS, _THICKENING, _DEEPEST = 6, 1.8, 0.6
# Members within this many wavelengths share a vertical, or within more if there would be too many.
_SPACING, _MOST_VERTICALS = 1 / 12, 16
_PIECES_A_MEMBER, _TABULATED_ELEVATIONS = 64, 1024
MOST_PEAKS = 32


class Screen:
    """Estimates the loads on a `structure` in waves of a typical `period` [s].

    `places` [vertical, (x, y)] are in m. An estimate has three rows: the sizes of the base shear
    and of the overturning moment, for water of unit density, and the highest elevation [m].
    """

    def __init__(self, structure: Structure, period: float, depth_at: DepthAt) -> None:
        self.structure, structure = structure, above_the_bed(structure, depth_at)[0]
        self._depth = float(depth_at(*structure.centre))
        self.wavelength = float(linear_length(period, self._depth))
        growth = _THICKENING ** np.arange(_LAYERS + 1) - 1
        self._edges = -min(self._depth, _DEEPEST * self.wavelength) * growth / growth[-1]
        self._levels = (self._edges[1:] + self._edges[:-1]) / 2
        self._elevations = np.linspace(-1, 1, _TABULATED_ELEVATIONS) * HIGHEST_CREST
        self._elevations *= self.wavelength

        along = (np.arange(_PIECES_A_MEMBER)[:, None, None] + 0.5) / _PIECES_A_MEMBER
        points = (structure.start + along * (structure.end - structure.start)).reshape(-1, 3)
        # A leaning member is taken to meet waves from all sides alike.
        length = structure.length / _PIECES_A_MEMBER * (1 + structure.axis[:, 2] ** 2) / 2
        width = structure.width
        sizes = length * [structure.cm * math.pi * width**2 / 4, structure.cd * width / 2]
        self._radius = float(np.average(width, weights=length * width**2)) / 2
        sizes = np.tile(sizes, _PIECES_A_MEMBER)
        rises = np.tile(np.abs(structure.end - structure.start)[:, 2], _PIECES_A_MEMBER)
        vertical = _verticals(points[:, :2] - structure.centre, _SPACING * self.wavelength)
        members = [vertical == each for each in range(vertical.max() + 1)]
        self.places = np.array([points[own, :2].mean(axis=0) for own in members])
        foot = -self._depth if math.isfinite(self._depth) else structure.joints[2].min()
        sizes = np.concatenate([sizes, sizes * (points[:, 2] - foot)])
        self._tables = np.array(
            [self._table(points[own, 2], rises[own], sizes[:, own]) for own in members]
        )
        self._last: tuple[Slab, tuple[FloatArray, FloatArray]] | None = None

    def _table(self, z: FloatArray, rises: FloatArray, sizes: FloatArray) -> FloatArray:
        """How much of each of the pieces' `sizes` lies in each layer: [elevation, size, layer]."""
        eta = self._elevations[:, None]
        edges = eta + self._edges * np.maximum(1 + eta / self._depth, 0)
        edges[:, -1] = -np.inf
        # Each piece is spread over its own height, so that the sums below a level are continuous.
        half = np.maximum(rises / _PIECES_A_MEMBER, 1e-4 * self.wavelength) / 2
        ends = np.concatenate([z - half, z + half])
        order = np.argsort(ends)
        density = np.cumsum(np.hstack([sizes, -sizes])[:, order] / np.tile(2 * half, 2)[order], 1)
        below = np.cumsum(np.pad(density[:, :-1] * np.diff(ends[order]), [(0, 0), (1, 0)]), axis=1)
        return np.stack([-np.diff(np.interp(edges, ends[order], each)) for each in below], axis=1)

    def _shapes(self, k: FloatArray) -> tuple[FloatArray, FloatArray]:
        """The factors [layer, ...] that take a mode's potential and its elevation down.

        Their gradients are then each layer's velocity and the acceleration that the members feel.
        """
        z = self._levels.reshape(-1, *[1] * k.ndim)
        k = np.maximum(k, 1e-12)
        decay = np.exp(k * z) + np.exp(-k * (z + 2 * self._depth))
        decay /= 1 + np.exp(-2 * k * self._depth)
        diffraction = np.minimum(np.abs(maccamy_fuchs(k * self._radius)), 1)
        return decay, -GRAVITY * diffraction * decay

    def _morison(
        self, table: FloatArray, eta: FloatArray, velocity: FloatArray, acceleration: FloatArray
    ) -> FloatArray:
        """The loads [(force, moment), axis, point] of a flow [axis, layer, point] under `eta`."""
        lowest, step = self._elevations[0], self._elevations[1] - self._elevations[0]
        sizes = table.take(np.rint((eta - lowest) / step).astype(int), axis=0, mode="clip")
        drag = np.sqrt(np.sum(velocity**2, axis=0)) * velocity
        flow = np.concatenate([acceleration, drag], axis=1)
        return (sizes.reshape(len(eta), 2, 2 * _LAYERS) @ flow.T).transpose(1, 2, 0)

    def _estimate(self, flow: Callable[[int], tuple[FloatArray, ...]]) -> FloatArray:
        """The estimate [row, time], from each vertical's elevation, velocity and acceleration."""
        total, crest = np.zeros(1), np.full(1, -np.inf)
        for vertical, table in enumerate(self._tables):
            eta, velocity, acceleration = flow(vertical)
            total = total + self._morison(table, eta, velocity, acceleration)
            crest = np.maximum(crest, eta)
        return np.vstack([np.linalg.norm(total, axis=1), crest])

    def in_field(self, field: WaveField, times: FloatArray) -> FloatArray:
        """The estimate [row, time] at even `times` [s], in the field's own flow."""

        def flow(vertical: int) -> tuple[FloatArray, ...]:
            x, y = self.places[vertical]
            eta, depth = field.elevation(x, y, times), field.depth_at(x, y)
            z = eta + self._levels[:, None] * (1 + eta / self._depth)
            velocity = np.nan_to_num(field.velocity(x, y, np.maximum(z, -depth), times)[:2])
            return eta, velocity, np.gradient(velocity, times, axis=-1)

        return self._estimate(flow)

    def in_records(
        self, waves: Components, harmonics: IntArray, samples: int
    ) -> Callable[[ComplexArray], FloatArray]:
        """A function from the amplitudes [m] of `waves` to the estimate [row, sample].

        The waves stand at these `harmonics` of a periodic record of this many `samples`.
        """
        decay, pressure = self._shapes(waves.k)
        k = np.array([waves.kx, waves.ky])[:, None]
        phases = np.exp(1j * self.places @ k[:, 0])
        flows = GRAVITY / waves.omega * k * decay, 1j * k * pressure
        transfer = np.vstack([np.ones(len(waves)), *np.concatenate(flows)]).conj() / 2
        current = np.array(waves.current)[:, None, None]

        def estimate(amplitude: ComplexArray) -> FloatArray:
            def flow(vertical: int) -> tuple[FloatArray, ...]:
                modes = np.zeros((len(transfer), samples // 2 + 1), np.complex64)
                modes[:, harmonics] = transfer * np.conj(amplitude * phases[vertical])
                records = scipy.fft.irfft(modes, samples, norm="forward")
                velocity, acceleration = records[1:].reshape(2, 2, _LAYERS, samples)
                return records[0], velocity + current, acceleration

            return self._estimate(flow)

        return estimate

    def _layers(self, slab: Slab, frame: ComplexArray) -> ComplexArray:
        """The modes of the fields whose gradients are the layers' velocities and accelerations."""
        if not (self._last and self._last[0] is slab):
            self._last = slab, self._shapes(slab.k)
        decay, pressure = self._last[1]
        return np.concatenate([decay * frame[1], pressure * frame[0]])

    def share_of_flow(self, slab: Slab, frame: ComplexArray, places: FloatArray) -> FloatArray:
        """One rank's part of the flow at the verticals, whose `places` [m] are on the slab's axes.

        `frame` holds the modes of a simulation's elevation and surface potential.
        """
        in_x, layers = slab.x_waves(places[:, 0]), self._layers(slab, frame)
        in_y, y_slope = slab.y_waves(places[:, 1]), slab.y_waves(places[:, 1], 1)
        lines = [[in_y @ frame[0]], 1j * slab.kx * (in_y @ layers), y_slope @ layers]
        return np.sum(np.concatenate(lines) * in_x, axis=-1).real

    @property
    def flow_shape(self) -> tuple[int, int]:
        return 1 + 4 * _LAYERS, len(self.places)

    def in_flow(self, flow: FloatArray, current: Current) -> FloatArray:
        """The estimate [row] from the sum of all ranks' `share_of_flow`."""
        velocity, acceleration = flow[1:].reshape(2, 2, _LAYERS, -1, 1).swapaxes(0, 1)
        velocity = velocity + np.reshape(current, (2, 1, 1, 1))
        found = self._estimate(lambda n: (flow[0, [n]], velocity[:, :, n], acceleration[:, :, n]))
        return found[:, 0]

    def over_the_box(
        self,
        transform: Transform,
        state: ComplexArray,
        places: FloatArray,
        current: Current,
        guard: Callable[[], AbstractContextManager[None]] = nullcontext,
    ) -> FloatArray:
        """The estimated shear and moment [row, y, x], with the origin at each of a rank's points.

        To save work, each vertical takes a share of the load on all of them gathered into one. The
        ranks must meet in the transforms, so a `guard` may catch what fails between those.
        """
        slab, axes = transform.slab, 1 + (transform.slab.grid.rows > 1)
        fields = np.zeros((1 + 2 * axes * _LAYERS, *slab.shape), transform.complex)
        loads, spread = np.zeros_like(transform.row_batch(4)), np.zeros(slab.shape, complex)
        with guard():
            layers = self._layers(slab, state)
            fields[:] = np.concatenate([state[:1], 1j * slab.kx * layers, *[layers][: axes - 1]])
            shares = self._tables[:, -1, :2].sum(axis=(1, 2)) + 1e-300
            for share, place in zip(shares / shares.sum(), places, strict=True):
                spread += share * slab.translation(-place)
        rows = transform.to_rows(fields.swapaxes(0, 1), y_slopes=(axes - 1) * 2 * _LAYERS)
        with guard():
            points = rows.swapaxes(0, 1).reshape(len(fields), rows.size // len(fields))
            flow = np.zeros((2, 2, _LAYERS, points.shape[1]), rows.dtype)
            flow[:, :axes] = points[1:].reshape(axes, 2, *flow.shape[2:]).swapaxes(0, 1)
            flow[0] += np.reshape(current, (2, 1, 1))
            found = self._morison(self._tables.sum(axis=0), points[0], flow[0], flow[1])
            loads[:] = found.reshape(4, len(rows), rows.shape[2]).swapaxes(0, 1)
        loads = transform.to_rows(transform.to_modes(loads) * spread[:, None])
        return np.hypot(loads[:, ::2], loads[:, 1::2]).swapaxes(0, 1)


def peaks_of(estimate: FloatArray, samples_a_period: float) -> IntArray:
    """The samples at which the shear or the moment of an `estimate` has one of its top peaks."""
    reach = max(1, round(samples_a_period / 4))
    loads = estimate[:2]
    is_peak = loads == maximum_filter1d(loads, 2 * reach + 1, mode="nearest")
    ranked = np.argsort(-loads * is_peak, axis=1, kind="stable")[:, :MOST_PEAKS]
    return np.unique(ranked[np.take_along_axis(is_peak * loads, ranked, 1) > 0])


def _verticals(places: FloatArray, spacing: float) -> IntArray:
    """The number of the vertical on which each of the `places` [m] from the centre is gathered.

    Each new vertical stands at the place farthest from the others, so the axes play no part.
    """
    distances = [np.linalg.norm(places, axis=1)]
    while len(distances) < _MOST_VERTICALS and (gaps := np.min(distances, 0)).max() > spacing / 2:
        distances.append(np.linalg.norm(places - places[gaps.argmax()], axis=1))
    return np.unique(np.argmin(distances, axis=0), return_inverse=True)[1]
