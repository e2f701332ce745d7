"""Gauges that stand still in a tank, while the grid near the paddles moves past them."""

import numpy as np

from crestline.arrays import ComplexArray, FloatArray
from crestline.nonlinear.evolution import Evolution
from crestline.nonlinear.readings import Moment, hermite_weights
from crestline.nonlinear.tank.model import TankModel
from crestline.nonlinear.watch.gauges import Lattice, Sampler
from crestline.parallel.grid import Slab


class TankSampler(Sampler):
    """At `places` [gauge, (x, y)] of the box, in m.

    The frame stands still, so it is enough to read each moment once, and interpolate the readings.
    """

    def __init__(self, places: FloatArray) -> None:
        self._places, self.count = places, len(places)
        self._slab: Slab | None = None
        self._read: list[tuple[Moment, FloatArray]] = []

    def sample(self, evolution: Evolution, time: float) -> FloatArray:
        before, now, model = evolution.before, evolution.now, evolution.model
        assert isinstance(model, TankModel)
        if not self._read or self._read[-1][0] is not now:
            earlier = self._read[-1] if self._read and self._read[-1][0] is before else None
            earlier = earlier or (before, self._reading(model, before))
            self._read = [earlier, (now, self._reading(model, now))]
            self._ends = np.concatenate([values for _, values in self._read])
        return hermite_weights(before.time, now.time, time) @ self._ends

    def _reading(self, model: TankModel, moment: Moment) -> FloatArray:
        """This rank's part of the elevation and of its rate."""
        slab, (x, y), paddles = model.slab, self._places.T, model.paddles
        if slab is not self._slab:
            self._slab, self._in_x = slab, np.ascontiguousarray(slab.x_waves(x).real)
            self._near = np.flatnonzero(x < paddles.zone * model.is_exact)
            distinct, self._line = np.unique(y, return_inverse=True)
            self._in_y = model.paddle_rows.waves(distinct)
        lines = self._in_y @ np.array([moment.state[0].real, moment.elevation_rate.real])
        reading = np.empty((2, len(x)))
        for line in range(lines.shape[1]):
            on_it = self._line == line if lines.shape[1] > 1 else slice(None)
            reading[:, on_it] = lines[:, line] @ self._in_x[on_it].T
        if len(near := self._near):
            shift, speed, _ = (self._in_y @ model.paddle_rows.modes(moment.time))[
                self._line[near]
            ].T
            labels = paddles.labels(x[near], shift)
            waves, own = slab.x_waves(labels), lines[:, self._line[near]]
            reading[:, near] = np.sum(own * waves.real, axis=2)
            share, slope = paddles.following(labels)
            passing = share * speed / (1 + slope * shift)
            reading[1, near] += passing * np.sum(own[0] * slab.kx * waves.imag, axis=1)
        return reading


class CentreLine(Sampler):
    """So many grid lines, evenly from the paddles to the far wall, at the box's `y` [m]."""

    def __init__(self, count: int, y: float) -> None:
        self.count, self._y, self._lattice = count, y, Lattice(2 * (count - 1), 1)

    def sum(self, slab: Slab, modes: ComplexArray, offset: FloatArray) -> FloatArray:
        return self._lattice.sum(slab, modes, np.array([0, -self._y]))[: self.count]
