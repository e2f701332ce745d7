"""Breaking in a tank, whose every wave has a mirror image in the other half of the box.

Each row of the grid has its own bores, which are followed by their crests from step to step.
"""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from crestline.arrays import ComplexArray, FloatArray, IntArray
from crestline.nonlinear.breaking import Breaking
from crestline.nonlinear.potential.model import SurfaceModel
from crestline.nonlinear.readings import Moment, Onset
from crestline.nonlinear.state import Snapshot, State
from crestline.nonlinear.tank.model import TankModel
from crestline.parallel.grid import Slab
from crestline.waves.dispersion import GRAVITY

# A jump stops breaking under a Froude number of 1.3, where its height is this share of the depth
# ahead (Tissier et al. 2012, as recalled).
_LEAST_JUMP = 0.4
# The distances from a crest at which its trough is sought, and its roller's reach, in depths.
_AHEAD, _REACH = np.linspace(0, 8, 17), 4.0
_FORMING = 5.0  # the time that a roller takes, over sqrt(depth / g) (Kennedy et al. 2000)
_MOST_VISCOSITY = 0.3  # a bore's largest viscosity, over depth x speed


class Bore(NamedTuple):
    """A broken wave on one row of the grid, which is `width` [m] wide.

    Its crest was at (`x`, `y`) [m] at the time `seen` [s], and it broke at the time `born` [s].
    """

    x: float
    y: float
    width: float
    seen: float
    born: float
    speed: float  # m/s, along x
    reach: float  # m
    viscosity: float  # 2 nu, in m^2/s

    def place(self, time: float) -> float:
        return self.x + self.speed * (time - self.seen)

    def lay(self, field: FloatArray, slab: Slab, time: float) -> None:
        """Raise `field`, on this rank's rows, to this bore's viscosity."""
        (dx, dy), centre = slab.grid.spacing, self.place(time)
        first, last = math.ceil((centre - self.reach) / dx), int((centre + self.reach) / dx) + 1
        columns = np.arange(max(first, 0), min(last, field.shape[1]))
        own = self.viscosity * _roller((dx * columns - centre) / self.reach)
        y = dy * np.arange(slab.rows.start, slab.rows.stop)
        for row in np.flatnonzero(np.abs(y - self.y) < 0.501 * self.width):
            field[row, columns] = np.maximum(field[row, columns], own)


def followed(bores: list[Bore], onsets: FloatArray, now: Moment, model: TankModel) -> list[Bore]:
    """All ranks' bores `now`, from the last step's and the `onsets` [place, (x, y)] of breaking."""
    known = [(each.place(now.time), each.y, each.born) for each in bores]
    if not (known := known + [(x, y, now.time) for x, y in onsets]):
        return []
    (known_x, known_y, known_born), (dx, dy) = np.transpose(known), now.slab.grid.spacing
    along, found = dx * np.arange(model.surface.shape[2]), []
    for row, column, depth, speed, loss in zip(*_jumps(model), strict=True):
        x, y = along[column], (now.slab.rows.start + row) * dy
        reach, sideways = max(_REACH * depth, 6 * dx), np.abs(known_y - y)
        is_near = (np.abs(known_x - x) < reach / 2) & (sideways < 1.1 * dy)
        # Breaking spreads along a crest no faster than the wave travels.
        born = np.min(known_born + sideways / abs(speed), initial=math.inf, where=is_near)
        if born > now.time:
            continue
        slopes = model.surface[row, 1] ** 2 + model.surface[row, 3] ** 2
        # The viscosity takes as much kinetic energy as potential energy, hence the factor 2.
        unit_loss = 2 * GRAVITY * dx * _roller((along - x) / reach) @ slopes
        viscosity = min(loss / unit_loss, _MOST_VISCOSITY * depth * abs(speed))
        viscosity *= min(1, (now.time - born) / (_FORMING * math.sqrt(depth / GRAVITY)))
        found.append(Bore(*map(float, (x, y, dy, now.time, born, speed, reach, viscosity))))
    return [each for own in now.slab.team.gather(found) for each in own]


def _roller(distance: FloatArray) -> FloatArray:
    """The roller's shape: 1 at the crest, and 0 from a scaled `distance` of 1."""
    return np.maximum(0, 1 - distance**2) ** 2


def _jumps(model: TankModel) -> tuple[IntArray, IntArray, FloatArray, FloatArray, FloatArray]:
    """The row, column and still depth [m] of each crest that is high enough to be a bore.

    Then come the speed [m/s] of a hydraulic jump from its trough, and the power [m^4/s^3] lost.
    """
    eta, grid = model.surface[:, 0].astype(float), model.slab.grid
    is_crest = (eta >= np.roll(eta, 1, axis=1)) & (eta > np.roll(eta, -1, axis=1))
    at = rows, columns = np.nonzero(is_crest[:, : grid.points[0] // 2])
    depth = model.layer.thickness + model.bottom[:, 0][at].astype(float)
    way = np.sign(model.surface[:, 2][at])
    ahead = columns[:, None] + np.rint(np.outer(way * depth / grid.spacing[0], _AHEAD)).astype(int)
    crest, trough = depth + eta[at], depth + eta[rows[:, None], ahead % grid.points[0]].min(axis=1)
    # A diverging surface may dip under the bed. The health monitor ends that run.
    crest, trough = np.maximum([crest, trough], 0.01 * depth)
    speed = np.sqrt(GRAVITY * crest * trough * (crest + trough) / 2) / depth
    loss = GRAVITY * speed * depth * (crest - trough) ** 3 / (4 * crest * trough)
    high = crest - trough > _LEAST_JUMP * trough
    return rows[high], columns[high], depth[high], (way * speed)[high], loss[high]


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
