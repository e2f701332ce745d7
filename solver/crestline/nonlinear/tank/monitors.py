"""What is measured in a tank: its energy budget, its spectral tail and its gauges."""

from dataclasses import dataclass, field

import numpy as np

from crestline.arrays import ComplexArray, FloatArray
from crestline.nonlinear.evolution import Evolution
from crestline.nonlinear.monitors.gauges import Lattice, Sampler
from crestline.nonlinear.monitors.health import FINER, PERIODS_PAST_ONSET, EnergyBudget, Health
from crestline.nonlinear.potential.model import Breakdown
from crestline.nonlinear.readings import Moment, hermite_weights
from crestline.nonlinear.tank.model import TankModel
from crestline.nonlinear.tank.paddles import trapezium
from crestline.parallel.grid import Slab
from crestline.parallel.transform import Transform
from crestline.waves.dispersion import GRAVITY

# A mode's weight in the spectral tail rises from 0 to 1 between these shares of k_max.
_RADII = (0.55, 0.8)
# The spectral tail is measured no nearer to the paddles than this many points.
_CLEAR_POINTS = 20
# The user is warned beyond these shares of the paddles' work, the highest waves, and the crest.
_ENERGY_WARNING, _TAIL_WARNING, _VOLUME_WARNING = 0.01, 0.06, 0.01


class LocalSpectralTail:
    """The spectral tail along x and y: the outer modes' largest elevation over the waves' largest.

    It is local, so that a long, quiet tank does not hide one sharp crest. It leaves out the `zone`
    [m] of the paddles, whose corner is no wave. Waves count as of at least `amplitude` [m].
    """

    def __init__(self, zone: float, amplitude: float) -> None:
        self._zone, self._amplitude = zone, amplitude
        self._slab: Slab | None = None
        self.last = np.zeros(2)

    def __call__(self, slab: Slab, elevation: ComplexArray) -> FloatArray:
        if slab is not self._slab:
            self._prepare(slab)
        rows = self._transform.to_rows((elevation[:, None] * self._filters).astype(np.complex64))
        *tails, largest = slab.team.max(np.abs(rows[..., self._clear]).max(axis=(0, 2), initial=0))
        self.last = np.array(tails) / max(largest, self._amplitude)
        return self.last

    def _prepare(self, slab: Slab) -> None:
        grid, self._slab, self._transform = slab.grid, slab, Transform(slab, np.float32)
        outer = np.sin(np.pi / 2 * np.interp(slab.radius, _RADII, (0, 1))) ** 2
        along = (slab.kx / grid.k_max[0] / np.maximum(slab.radius, _RADII[0])) ** 2
        self._filters = np.stack([outer * along, outer * (1 - along), slab.kept], axis=1)
        first = max(round(self._zone / grid.spacing[0]), _CLEAR_POINTS)
        self._clear = slice(min(first, grid.points[0] // 4), grid.points[0] // 2 + 1)


@dataclass
class PaddleBudget(EnergyBudget):
    """A tank's energy budget, in which the paddles do work.

    The energy leaves out the still water's weight, and the level what the paddles displace.
    The work is `supplied` - I, where I is the integral over the paddles of potential times speed.
    `supplies` holds the last few times [s] and rates of the first part.
    """

    has_paddles = True
    supplied: float = 0.0
    supplies: list[tuple[float, float]] = field(default_factory=list)

    def measure(self, evolution: Evolution) -> tuple[float, float, float]:
        model, now = evolution.model, evolution.now
        assert isinstance(model, TankModel)
        impulse, supply = _at_paddles(model, now)
        energy, level = _in_water(model, now)
        if self.supplies and now.time > self.supplies[-1][0]:
            self.supplies = [*self.supplies[-3:], (now.time, supply)]
            self.supplied += _last_integral(*np.transpose(self.supplies))
        else:  # The start, or a surface that has been set.
            # A paddle that starts at speed in still water has done its energy as work already.
            is_still = not (self.supplies or now.readings.elevation_range)
            work = energy - impulse / 2 if is_still else self.work
            self.supplies, self.supplied = [(now.time, supply)], work + impulse
        return energy - impulse / 2, self.supplied - impulse, level


class TankHealth(Health):
    """A tank's checks. The spectral tail is local, and the filter's loss is not an energy drift."""

    retries_steps = True

    @property
    def energy_drift(self) -> float:
        return self.budget.share(self.budget.unexplained)

    def _tail(self, evolution: Evolution) -> float:
        tails = evolution.problem.tails
        assert isinstance(tails, LocalSpectralTail)
        return float(tails.last.max())

    def _check_breaker(self, periods: float, tail: float, drift: float, slope: float) -> None:
        if periods > PERIODS_PAST_ONSET:
            raise Breakdown("the crest would be overturning")

    def warnings(self, crest: float) -> list[str]:
        budget, found = self.budget, []
        if self.energy_drift > _ENERGY_WARNING + budget.share_taken("breaking") / 4:
            found.append(f"{self.energy_drift:.1%} of the paddles' work is unexplained. {FINER}")
        if self.tail > _TAIL_WARNING and not self.onset and "filter" in budget.taken:
            found.append(
                f"The grid is too coarse for the sharpest crests: its shortest modes make up "
                f"{self.tail:.0%} of them, so they may come out too low. {FINER}"
            )
        if budget.level_error > _VOLUME_WARNING * crest > 0:
            error = budget.level_error
            found.append(f"The volume of water changed: the level moved by {error:.2g} m. {FINER}")
        return found


def _last_integral(times: FloatArray, values: FloatArray) -> float:
    """The integral over the last step of the polynomial through all the points."""
    step = times[-1] - times[-2]
    series = np.linalg.solve(np.vander((times - times[-2]) / step, increasing=True), values)
    return float(step * series @ (1 / np.arange(1, len(series) + 1)))


def _at_paddles(model: TankModel, now: Moment) -> tuple[float, float]:
    """I, the integral of potential times speed over the paddles; and their power + dI/dt.

    Written so, the work of the pressure on them needs no rate of change of the potential.
    """
    slab, operator, rows = model.slab, model.operator, model.paddle_rows
    levels, paddle = operator.levels, model.paddles.paddle
    potential = operator.on_nodes(now.state[1], model.unknowns).real
    flow = potential @ (slab.x_copies[0] * rows.taper[slab.columns])
    surface = np.array([now.state[0].real, now.elevation_rate.real]) @ slab.x_copies[0]
    modes = slab.team.sum(np.vstack([flow, surface])).T
    values, slopes, motion = rows.values @ modes, rows.slopes @ modes, rows.modes(now.time)
    nodes, (eta, eta_t) = values[:, :-2], values[:, -2:].T[..., None] * model.is_exact
    shift, speed, acceleration = (rows.values @ motion).T[..., None]
    heights, shape, lean = operator.table
    shape, thickness = shape + lean * heights * eta, levels.weights * (paddle.depth + eta)
    pressed = np.sum(thickness * shape * (nodes @ levels.values.T), axis=1, keepdims=True)
    supply = pressed * acceleration
    if model.is_exact:
        phi_z = nodes @ levels.slopes.T / (paddle.depth + eta)
        phi_y = slopes[:, :-2] @ levels.values.T - heights * slopes[:, -2:-1] * phi_z
        # The paddles' speed sets the flow through them, and the potential gives that along them.
        x_y, x_z, own = rows.slopes @ motion[:, :1] * shape, shift * lean, speed * shape
        u = (own + x_y * phi_y + x_z * phi_z) / (1 + x_y**2 + x_z**2)
        head = (u**2 + (phi_y - x_y * u) ** 2 + (phi_z - x_z * u) ** 2) / 2
        supply += np.sum(thickness * own * (u * own - head), axis=1, keepdims=True)
        weight = GRAVITY * eta**2 * (1 / 2 + eta / (3 * paddle.hinge))
        supply += speed * (nodes[:, -1:] * eta_t * paddle.shape(eta) - weight)
    impulse, supplied = rows.shares @ np.hstack([pressed * speed, supply]) * 2 / slab.grid.box[0]
    return float(impulse), float(supplied)


def _in_water(model: TankModel, now: Moment) -> tuple[float, float]:
    """The energy + I / 2; and the mean level [m], less that which the paddles have displaced."""
    slab, rows, paddle = model.slab, model.paddle_rows, model.paddles.paddle
    shift, slope = rows.values @ rows.modes(now.time)[:, 0], rows.following[1]
    eta, lean = model.surface[:, 0, : len(slope)], 1 / paddle.hinge
    widening = shift[slab.rows, None] * slope * model.is_exact
    moments = [widening * eta * (1 + lean * eta / 2), widening * eta**2 * (0.5 + lean * eta / 3)]
    volume, height = np.array(moments) @ trapezium(len(slope)) @ rows.shares[slab.rows]
    elevation, psi = now.state.real
    plain = np.vdot(slab.copies, GRAVITY * elevation**2 + psi * model.flux) / 2
    energy, volume = slab.team.sum([plain + GRAVITY * height, volume])
    displaced = rows.shares @ shift * paddle.swept() / (slab.grid.box[0] / 2)
    return float(energy), float(now.readings.mean_level + volume - displaced)


class TankSampler(Sampler):
    """Finds a tank's elevation at `places` [gauge, (x, y)] of the box, in m.

    A tank's frame stands still, so each step's end is read once, and the readings interpolated.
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
            motion = self._in_y @ model.paddle_rows.modes(moment.time)
            shift, speed, _ = motion[self._line[near]].T
            labels = paddles.labels(x[near], shift)
            waves, own = slab.x_waves(labels), lines[:, self._line[near]]
            reading[:, near] = np.sum(own * waves.real, axis=2)
            share, slope = paddles.following(labels)
            passing = share * speed / (1 + slope * shift)
            reading[1, near] += passing * np.sum(own[0] * slab.kx * waves.imag, axis=1)
        return reading


class CentreLine(Sampler):
    """Finds the elevation at `count` points from the paddles to the far wall, at the box's `y`."""

    def __init__(self, count: int, y: float) -> None:
        self.count, self._y, self._lattice = count, y, Lattice(2 * (count - 1), 1)

    def sum(self, slab: Slab, modes: ComplexArray, offset: FloatArray) -> FloatArray:
        return self._lattice.sum(slab, modes, np.array([0, -self._y]))[: self.count]
