"""Breaking in a tank, whose every wave has a mirror image in the other half of the box."""

from collections.abc import Callable

import numpy as np
from numpy.typing import ArrayLike

from crestline.arrays import ComplexArray, FloatArray
from crestline.nonlinear.influences.breaking import Breaking
from crestline.nonlinear.onset import Onset
from crestline.nonlinear.potential.model import SurfaceModel
from crestline.nonlinear.readings import Moment
from crestline.nonlinear.snapshot import Snapshot
from crestline.nonlinear.state import State
from crestline.nonlinear.tank.bores import Bore, followed
from crestline.nonlinear.tank.model import TankModel
from crestline.parallel.grid import Slab


class TankBreaking(Breaking):
    """Only the tank's own waves start breakers, and their viscosity is mirrored.

    In shallow water they go on as bores.
    """

    def __init__(
        self, onset: Onset, wavelength: float, depth_at: Callable[[float, float], ArrayLike]
    ) -> None:
        super().__init__(onset, wavelength, depth_at)
        self.bores: list[Bore] = []

    @property
    def is_active(self) -> bool:
        return bool(self.breakers or self.bores)

    def _breaking_places(self, now: Moment, model: SurfaceModel) -> FloatArray:
        assert isinstance(model, TankModel)
        places = super()._breaking_places(now, model)
        # The image of a breaker is as good as itself, and either may be the one that is listed.
        is_image = places[:, 0] > (length := now.slab.grid.box[0]) / 2
        places[is_image] = places[is_image] * [-1, 1, -1] + np.array([length, 0, np.pi])
        self.bores = followed(self.bores, places[:, :2], now, model)
        self._laid = None
        return places

    def viscosity(self, slab: Slab, time: float) -> FloatArray:
        if not (self._laid and self._laid[:2] == (slab, time)):
            own = super().viscosity(slab, time)
            for bore in self.bores:
                bore.lay(own, slab, time)
            np.maximum(own, np.roll(own[:, ::-1], 1, axis=1), out=own)
        return super().viscosity(slab, time)

    def save(self, snapshot: Snapshot) -> None:
        super().save(snapshot)
        snapshot.facts["bores"] = [list(each) for each in self.bores]

    def restore(self, snapshot: Snapshot) -> None:
        super().restore(snapshot)
        self.bores = [Bore(*each) for each in snapshot.facts["bores"]]

    def spectral_rates(self, state: State) -> ComplexArray | None:
        rates = super().spectral_rates(state)
        return None if rates is None else rates.real + 0j
