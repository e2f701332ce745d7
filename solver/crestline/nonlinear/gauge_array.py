"""Gauges spread evenly over the whole box, which one small transform reads all at once."""

import numpy as np
import scipy.fft

from crestline.arrays import FloatArray
from crestline.nonlinear.readings import Moment, elevation_between


class GaugeArray:
    """`counts` gauges along x and y. `samples` [time, gauge] in m are `dt` [s] apart from t = 0.

    Gauges are numbered along x first, from the origin. The first `taken` samples are filled.
    """

    def __init__(self, counts: tuple[int, int], samples: int, dt: float) -> None:
        self.counts, self.dt = counts, dt
        self.samples = np.zeros((samples, counts[0] * counts[1]), np.float32)
        self.taken = 0

    def record(self, before: Moment, after: Moment) -> None:
        """Take the samples that fall within this step."""
        last = min(int(after.time / self.dt + 1e-6) + 1, len(self.samples))
        if last > self.taken:
            own = [self._own_part(before, after, n * self.dt) for n in range(self.taken, last)]
            self.samples[self.taken : last] = after.slab.team.sum(own)
            self.taken = last

    def _own_part(self, before: Moment, after: Moment, time: float) -> FloatArray:
        slab, (along, across) = after.slab, self.counts
        passed = (time - before.time) / (after.time - before.time)
        x, y = before.offset + passed * (after.offset - before.offset)
        lines = slab.y_waves(np.arange(across) * slab.grid.box[1] / across - y)
        # Modes whose numbers differ by the count of gauges look alike to them, and so add up.
        modes = np.zeros((across, -(-len(slab.grid.x_modes) // along) * along), complex)
        modes[:, slab.x_modes] = lines @ elevation_between(before, after, time) * slab.x_waves(-x)
        folded = modes.reshape(across, -1, along).sum(axis=1)
        return scipy.fft.ifft(folded, norm="forward").real.ravel()
