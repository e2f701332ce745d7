"""`Simulation`: the nonlinear solver as a library, and the one time loop under every job."""

import math
import re
import warnings
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from copy import deepcopy
from dataclasses import replace
from typing import Any, Literal, Self, TypeVar, get_args

import numpy as np
from numpy.typing import ArrayLike

from crestline.arrays import ComplexArray, FloatArray
from crestline.errors import CrestlineError, CrestlineWarning, InputError
from crestline.nonlinear.domain import Domain, Resolution, positive
from crestline.nonlinear.evolution import Evolution
from crestline.nonlinear.monitors.archive import Archive
from crestline.nonlinear.monitors.gauges import Gauges, Monitor
from crestline.nonlinear.potential.model import Breakdown
from crestline.nonlinear.problem import Start
from crestline.nonlinear.sources import Filter, Source
from crestline.nonlinear.state import Snapshot, State, checked_surface, modes_of
from crestline.parallel.grid import Slab
from crestline.parallel.team import Team
from crestline.waves.dispersion import SEA_WATER_DENSITY
from crestline.waves.field import WaveField

Model = Literal["fourier", "hos", "linear"]
AtBreaking = Literal["stop", "dissipate"]
Accuracy = Literal["standard", "fine"]
AnyMonitor = TypeVar("AnyMonitor", bound=Monitor)

# A sudden breaker can spoil a step outright, so a step that fails is retried at these lengths.
_SHORTER_STEPS = (1 / 4, 1 / 16)
# Breakers on the finest grids take a few hundred steps a period. A run that needs this many has
# stalled on a surface that is no longer a wave.
_MOST_STEPS_A_PERIOD = 1500
# Times that differ by less than this share of a step are the same time.
_INSTANT = 1e-9


class Simulation:
    """Water in a `Box` or a `Tank`, stepped in time in memory.

    Args:
        domain: The water and its boundaries.
        model: "fourier" for the exact equations, "hos" for their series to `order`, or "linear".
        elevation: The starting surface [m], indexed [y, x] or [x]. Still water by default.
        potential: The velocity potential on that surface [m^2/s].
        start: A `WaveField` from which to take both, at `time`.
        time: When the run starts [s].
        end: Where `advance` stops if it is given no time [s].
        sources: What acts on the water; see `Source`.
        monitors: What reads it; see `Monitor` and `Gauges`.
        density: The water's density [kg/m^3].
        breaking: At a breaker, "stop" with an error, or "dissipate" it and go on.
        accuracy: "standard" or "fine", for the tolerances of steps and solves.
        order: The order of the "hos" model.
        step: A fixed time step [s], in the place of one that adapts.
        store_from: `field()` reaches back to this time [s], and at least two wave periods. With
            None, it holds the present alone. Jobs give an `Archive` of their own.
        comm: An mpi4py communicator to split the work over. All its ranks then make every call
            that changes the simulation, and any one of them can read it.
        resolution: Jobs give this, in the place of `model`, `accuracy`, `order` and `step`.
        begin: Jobs give False, and then call `begin` or `restore` themselves.
    """

    def __init__(
        self,
        domain: Domain,
        *,
        model: Model = "fourier",
        elevation: ArrayLike | None = None,
        potential: ArrayLike | None = None,
        start: WaveField | Start | None = None,
        time: float = 0.0,
        end: float = math.inf,
        sources: Sequence[Source] = (),
        monitors: Sequence[Monitor] = (),
        density: float = SEA_WATER_DENSITY,
        breaking: AtBreaking = "stop",
        accuracy: Accuracy = "standard",
        order: int = 5,
        step: float | None = None,
        store_from: float | Archive | None = math.inf,
        comm: Any = None,
        resolution: Resolution | None = None,
        begin: bool = True,
    ) -> None:
        _check_kinds(domain, sources, monitors)
        _check_choices(model=(model, Model), breaking=(breaking, AtBreaking))
        _check_choices(accuracy=(accuracy, Accuracy), order=(order, Literal[2, 3, 4, 5, 6, 7, 8]))
        if not math.isfinite(time):
            raise InputError(f"time = {time}: give the time of the start, in seconds.")
        self.domain, self.end = domain, end
        self.team = comm if isinstance(comm, Team) else Team(comm)
        start, surface = _start(domain, start, elevation, potential, time, model == "linear")
        if not resolution:
            choices: dict[str, Any] = {"hos_order": order if model == "hos" else None}
            choices |= {"is_linear": model == "linear", "step": step and positive("step", step)[0]}
            resolution = domain.resolution(accuracy, choices, surface)
        self.resolution, own = resolution, list[Source]()
        if not resolution.numerics.is_linear:
            own.append(Filter(resolution.scales.period, resolution.weakest_filter))
            own += [domain.breaking(resolution)] if breaking == "dissipate" else []
        problem = domain.problem(resolution, float(time), start, own)
        problem = replace(problem, density=positive("density", density, most=1)[0])
        self.evolution = Evolution(problem, self.team)
        self.health = domain.health(resolution, breaking == "dissipate")
        if store_from is not None and not isinstance(store_from, Archive):
            store_from = Archive(float(store_from), short_from=math.inf)
        self.archive = store_from
        self._own_monitors: list[Monitor] = (
            [self.health, store_from] if store_from else [self.health]
        )
        self._sources: tuple[Source, ...] = ()
        self._monitors: tuple[Monitor, ...] = ()
        self._time, self.stopped_by, self.has_failed = problem.start, "", False
        self._period_began, self._has_begun = (problem.start, 0), False
        self._frames: dict[float, ComplexArray] = {}
        self._told: set[str] = set()
        for source in sources:
            self.add_source(source)
        for monitor in monitors:
            self.add_monitor(monitor)
        if begin:
            self.begin()
            if self.has_failed:
                raise InputError(
                    f"Simulation: the flow under the starting surface cannot be found, since "
                    f"{self.stopped_by}. Lower the waves; lengths are in metres."
                )
            self.publish()

    def __repr__(self) -> str:
        points = " x ".join(str(len(axis)) for axis in (self.x, self.y) if len(axis) > 1)
        return (
            f"<Simulation of a {type(self.domain).__name__}, {points} points, t = {self.time:g} s>"
        )

    def add_source(self, source: Source) -> None:
        """Let a `source` act on the water from now on."""
        evolution = self.evolution
        _name(source, evolution.problem.sources)
        source.check()
        self._sources += (source,)
        evolution.problem = replace(evolution.problem, sources=[*evolution.problem.sources, source])
        evolution.taken[source.name] = 0.0

    def add_monitor(self, monitor: AnyMonitor) -> AnyMonitor:
        """Let a `monitor` read the water from now on, and return it."""
        _name(monitor, self.monitors)
        monitor.check()
        if isinstance(monitor, Gauges) and monitor.places.size:
            monitor.sampler = self.domain.sampler(monitor.places)
        self._monitors += (monitor,)
        if self._has_begun:
            monitor.begin(self.evolution)
        return monitor

    # What a script does.

    def advance(self, until: float | None = None) -> None:
        """Step to the time `until` [s], or as far as a monitor lets it; see `stopped_by`.

        If the surface breaks or diverges, this raises `CrestlineError` and keeps the last sound
        state. Setting the elevation or the potential then lets the run go on.
        """
        until = self.end if until is None else until
        if not self.time - self._instant <= until < math.inf:
            raise InputError(f"advance({until}): give a time from {self.time:.10g} s on.")
        with self._stepping():
            while not self.stopped_by and until - self.time > self._instant:
                self.try_step(until)
            self._time = self.time if self.stopped_by else float(until)

    def step(self) -> None:
        """Take one time step, of the length that the waves need."""
        with self._stepping():
            if not self.stopped_by:
                self.try_step(self.end if self.running else math.inf)

    def copy(self) -> Self:
        """An independent twin, with its own copies of the sources and monitors."""
        evolution, kept = self.evolution, (self.team, self.team.given_comm, self.domain)
        memo = {id(each): each for each in (*kept, self._state)}
        memo[id(self._frames)] = dict(self._frames)
        memo[id(evolution)] = twins = Evolution(evolution.problem, self.team)
        twin = deepcopy(self, memo)
        twins.problem = deepcopy(evolution.problem, memo)
        twins.restore(deepcopy(evolution.snapshot(), memo))
        return twin

    # What a script reads and sets.

    @property
    def time(self) -> float:
        """The present time [s]."""
        return self._time

    @property
    def sources(self) -> tuple[Source, ...]:
        """The script's own sources. `add_source` adds one."""
        return self._sources

    @property
    def monitors(self) -> tuple[Monitor, ...]:
        """The monitors that were given. `add_monitor` adds one."""
        return self._monitors

    @property
    def x(self) -> FloatArray:
        """The x [m] of the arrays' columns."""
        return self.domain.axes(self._state.slab.grid)[0]

    @property
    def y(self) -> FloatArray:
        """The y [m] of the arrays' rows."""
        return self.domain.axes(self._state.slab.grid)[1]

    @property
    def elevation(self) -> FloatArray:
        """The height of the whole surface [m], indexed [y, x] or [x].

        Assign a new array to change it. The solver drops wavelengths under 2.5 grid steps.
        """
        return self._state.elevation

    @elevation.setter
    def elevation(self, values: ArrayLike) -> None:
        self._set(0, values, "elevation")

    @property
    def potential(self) -> FloatArray:
        """The velocity potential on the surface [m^2/s]. It is read and set as `elevation` is."""
        return self._state.potential

    @potential.setter
    def potential(self, values: ArrayLike) -> None:
        self._set(1, values, "potential")

    @property
    def energy(self) -> float:
        """The waves' kinetic and potential energy [J]; for each metre's width in one dimension."""
        return self._joules * self.health.budget.energy

    @property
    def budget(self) -> dict[str, float]:
        """The energy [J] that the start and each source have given. Losses are negative.

        With the "unexplained" rest, which is the solver's error, they add up to `energy`.
        """
        budget, taken = self.health.budget, self.evolution.taken
        lines = {"start": budget.first} | ({"paddles": budget.work} if budget.has_paddles else {})
        lines |= {name: -value for name, value in taken.items()}
        lines["unexplained"] = budget.energy - sum(lines.values())
        return {name: self._joules * value + 0.0 for name, value in lines.items()}

    def field(self) -> WaveField:
        """The flow from `store_from` to now, as a `WaveField` for kinematics and loads.

        Its pressures and accelerations take the pressure on the surface to be the air's.
        """
        slab = Slab(self._widest, Team())
        frames = {time: slab.adopt(frame) for time, frame in self._frames.items()}
        return self.domain.field(frames, slab.grid, self.evolution.problem, self.evolution.velocity)

    @property
    def _joules(self) -> float:
        return self.evolution.problem.density * self.domain.area(self.evolution.now.slab.grid)

    @property
    def _instant(self) -> float:
        return max(_INSTANT * self.evolution.longest_step, 4 * math.ulp(self.time))

    def _set(self, field: int, values: ArrayLike, what: str) -> None:
        evolution, now = self.evolution, self.evolution.now
        state = now.state.copy()
        state[field] = modes_of(values, self.domain, now.slab, what)
        state[field] *= now.slab.translation(-now.offset)
        try:
            evolution.replace_state(now.slab, state, now.time)
        except Breakdown as breakdown:
            evolution.replace_state(now.slab, now.state, now.time)
            raise InputError(
                f"{what}: the flow under it cannot be found, since {breakdown}. Lower it."
            ) from None
        for monitor in self._own_monitors:
            monitor.begin(evolution)
        self._frames, self.stopped_by, self.has_failed = {}, "", False
        self.publish()

    @contextmanager
    def _stepping(self) -> Iterator[None]:
        if not self.has_failed:
            self.stopped_by = ""
            if self.sources:
                self.evolution.reread_sources()
        try:
            yield
        except BaseException:
            if (
                self.team.size == 1
            ):  # Other ranks may not have seen the error, and would not answer.
                self._share()
            raise
        self.publish()

    def publish(self) -> None:
        """Bring the present to every rank, so that any of them can read it, and report trouble."""
        self._share()
        self._report()

    def _share(self) -> None:
        evolution, archive = self.evolution, self.archive
        if self.has_failed and evolution.now.time > self.time:
            evolution.replace_state(evolution.before.slab, evolution.before.state, self.time)
        self._state: State = evolution.state_at(evolution.now.time)
        self._widest, slab = evolution.widest.slab.grid, evolution.widest.slab
        kept = {self.time: evolution.frame()}
        if archive:
            kept = dict(zip(archive.times, archive.frames, strict=True))
        self._frames = {
            time: self._frames[time] if time in self._frames else slab.whole(slab.adopt(frame))
            for time, frame in kept.items()
        }

    def _report(self) -> None:
        status, ending = self.health.ending(
            self.stopped_by * self.has_failed, self.time, self.domain.locate
        )
        if self.has_failed:
            hint = ' To go on through it, give breaking="dissipate".' * (status == "breaking")
            # A script has no breaking_slope to change.
            raise CrestlineError(
                re.sub(", or give breaking_slope.*", ".", ending["message"]) + hint
            )
        notes = self.health.warnings(math.inf)
        notes += [ending["message"]] if status == "breaking" and not self.health.survives else []
        for note in notes:
            # A warning is given once, though its figures change.
            if (kind := re.sub(r"[-+.\d]", "", note)) not in self._told and self.team.is_leader:
                self._told.add(kind)
                warnings.warn(note, CrestlineWarning, stacklevel=5)

    # What a job does. These gather nothing and raise nothing, and leave a failure in `stopped_by`.

    @property
    def running(self) -> bool:
        """Whether it has neither stopped nor reached its `end`."""
        return not self.stopped_by and self.time < self.end

    @property
    def fraction_done(self) -> float:
        """The share that has passed of the time from the start to the `end`."""
        start = self.evolution.problem.start
        return (self.time - start) / (self.end - start)

    def begin(self) -> None:
        """Solve for the starting state, and show it to the monitors."""
        try:
            self.evolution.begin()
        except Breakdown as breakdown:
            self.stopped_by, self.has_failed = str(breakdown), True
        self._has_begun = True
        for monitor in (*self._own_monitors, *self.monitors):
            monitor.begin(self.evolution)

    def try_step(self, until: float | None = None) -> None:
        """Take one step, no further than `until` [s] or the `end`, and show it to the monitors."""
        monitors = (*self._own_monitors, *self.monitors)
        try:
            self._check_progress()
            closely = any(monitor.wants_short_steps(self.evolution) for monitor in monitors)
            self._step_with_retries(self.end if until is None else until, closely)
            for monitor in self._own_monitors:
                monitor.watch(self.evolution)
            self._time = self.evolution.now.time
            self._show_step(self._monitors)
        except Breakdown as breakdown:
            self.stopped_by, self.has_failed = str(breakdown), True

    def _show_step(self, monitors: Sequence[Monitor]) -> None:
        """Every one of the `monitors` sees the step, even if an earlier one raises an error."""
        for number, monitor in enumerate(monitors):
            try:
                if monitor.watch(self.evolution):
                    self.stopped_by = self.stopped_by or monitor.name
            except BaseException:
                self._show_step(monitors[number + 1 :])
                raise

    def _check_progress(self) -> None:
        """Raise Breakdown if the present wave period has already taken far too many steps."""
        evolution, (began, steps) = self.evolution, self._period_began
        if self.time - began >= evolution.problem.scales.period or evolution.problem.numerics.step:
            self._period_began = self.time, evolution.shortened_steps
        elif evolution.shortened_steps - steps > _MOST_STEPS_A_PERIOD:
            raise Breakdown(f"it stalled, with over {_MOST_STEPS_A_PERIOD} steps in one period")

    def _step_with_retries(self, until: float, closely: bool) -> None:
        evolution, limit = self.evolution, until
        for fraction in _SHORTER_STEPS if self.health.retries_steps else ():
            try:
                return evolution.step(limit, closely)
            except Breakdown:
                evolution.model.history = []
                limit = min(evolution.now.time + fraction * evolution.longest_step, until)
        evolution.step(limit, closely)

    def snapshot(self) -> Snapshot:
        """All that `restore` needs to go on exactly as this would, on any number of ranks."""
        snapshot = self.evolution.snapshot()
        for monitor in (*self._own_monitors, *self.monitors):
            monitor.save(snapshot)
        return snapshot

    def restore(self, snapshot: Snapshot) -> None:
        """Go on from the `snapshot` of a simulation that was built in the same way."""
        self.evolution.restore(snapshot)
        self._time, self.stopped_by, self.has_failed = self.evolution.now.time, "", False
        self._period_began = self.time, self.evolution.shortened_steps
        self._frames, self._has_begun = {}, True
        for monitor in (*self._own_monitors, *self.monitors):
            monitor.restore(snapshot)


def _check_kinds(domain: object, sources: object, monitors: object) -> None:
    if not isinstance(domain, Domain):
        raise InputError(f"Simulation: give a crestline.Box or Tank first, not {domain!r}.")
    for key, given, kind in (("sources", sources, Source), ("monitors", monitors, Monitor)):
        if not (isinstance(given, Sequence) and all(isinstance(each, kind) for each in given)):
            raise InputError(f"{key}: give a list of instances of crestline.{kind.__name__}.")


def _check_choices(**given: tuple[object, Any]) -> None:
    for key, (value, choices) in given.items():
        if value not in get_args(choices):
            raise InputError(f"{key} = {value!r}: choose one of {list(get_args(choices))}.")


def _name(part: Source | Monitor, others: Sequence[Source | Monitor]) -> None:
    """Give the `part` a name that none of the `others` has."""
    stem, used = part.name or type(part).__name__.lower(), {each.name for each in others}
    used |= {"start", "paddles", "unexplained"}
    numbered = (f"{stem}-{number}" for number in range(2, len(used) + 3))
    part.name = next(name for name in (stem, *numbered) if name not in used)


def _start(
    domain: Domain,
    start: WaveField | Start | None,
    elevation: ArrayLike | None,
    potential: ArrayLike | None,
    time: float,
    is_linear: bool,
) -> tuple[Start, FloatArray | None]:
    """The function that gives a slab's starting modes, and the elevation if a script gave one."""
    has_arrays = elevation is not None or potential is not None
    if start is not None and has_arrays:
        raise InputError("Simulation: give either start, or elevation and potential, not both.")
    if callable(start):
        return start, None
    if isinstance(start, WaveField):
        elevation, potential = domain.sampled(start, time, is_linear)
    elif start is not None:
        raise InputError(f"start = {start!r}: give a WaveField. The starting time is `time`.")
    elif not has_arrays:
        return lambda slab: np.zeros((2, *slab.shape), complex), None
    grid, given = domain.grid, {"elevation": elevation, "potential": potential}
    surface = [
        checked_surface(0.0 if values is None else values, domain, grid, what)
        for what, values in given.items()
    ]

    def state(slab: Slab) -> ComplexArray:
        own = Slab(grid, slab.team)
        return slab.adopt(np.array([modes_of(values, domain, own, "") for values in surface]))

    return state, surface[0]
