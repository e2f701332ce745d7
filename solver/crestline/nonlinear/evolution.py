"""The time loop's engine: one surface, advanced with the grid and the step that it needs."""

import math
from collections.abc import Callable, Sequence
from dataclasses import astuple, replace
from functools import partial

import numpy as np

from crestline.arrays import ComplexArray, FloatArray
from crestline.nonlinear.potential.layers import Layer
from crestline.nonlinear.potential.model import Breakdown, SurfaceModel
from crestline.nonlinear.problem import (
    Problem,
    error_emphasis,
    layer_for,
    may_use_layers,
    model_for,
    next_grid,
    refined,
)
from crestline.nonlinear.readings import (
    Moment,
    crest_velocity,
    field_between,
    rise_between,
    take_readings,
)
from crestline.nonlinear.sources import packed_variables, unpack_variables
from crestline.nonlinear.state import Snapshot, State
from crestline.nonlinear.stepping import Step, Stepper
from crestline.parallel.grid import Grid, Slab
from crestline.parallel.team import Team
from crestline.parallel.transform import Transform

# Step lengths come from a geometric series, so that their coefficients can be kept and reused.
_STEPS_PER_OCTAVE = 4
# The run fails if the step is halved more often than this, or three times more with layers.
_MOST_HALVINGS = 6
# A fixed step whose relative error passes this is unstable.
_UNSTABLE_ERROR = 0.02
# A source that jumps in time is never resolved, so it can ask for only this many halvings.
_MOST_SOURCE_HALVINGS = 5


class Evolution:
    """One surface in time. Call `begin` or `restore`, and then `step`.

    `now` is the latest moment, and `before` the one before it. The coordinates follow the crests:
    they move through the water at `drift` [m/s] and over the ground at `velocity`, and are the
    domain's own at the start. `taken` is the energy that each source has taken so far.
    `potentials` lists the methods by which the potential has been found, and `shortened_steps`
    counts the steps that the error control has cut short.
    """

    now: Moment
    before: Moment

    def __init__(self, problem: Problem, team: Team) -> None:
        self.problem, self.team = problem, team
        self.steps = self.iterations = self.shortened_steps = 0
        self.taken = {each.name: 0.0 for each in problem.sources}
        self.drift = np.zeros(2)
        self.potentials: list[str] = []
        self._shortening = 0  # of the step from the longest, in quarters of an octave
        self._layer: Layer | None = None
        self._most_points = 0, 0

    def begin(self) -> None:
        """Start on the coarsest grid that holds the initial state."""
        problem = self.problem
        slab = Slab(problem.grids.coarsest, self.team)
        state = problem.initial_state(Slab(problem.grids.widest, self.team))
        while (finer := refined(problem, slab, slab.adopt(state))) != slab.grid:
            slab = Slab(finer, self.team)
        self.replace_state(slab, slab.adopt(state), problem.start)
        if not problem.holds_still:
            self.drift = crest_velocity(slab, self.now.state[0], self.now.flux)
        self._settle_with(self.model, self.now.state, problem.start, self._forcing)
        self.before = self.now

    def replace_state(self, slab: Slab, state: ComplexArray, time: float) -> None:
        """Go on from another `state`, which is given in the moving frame."""
        transform = Transform(slab, self.problem.numerics.precision)
        layer = layer_for(self.problem, slab.grid, _range(transform, state[0]), None)
        model = self._new_model(transform, layer)
        # Record it as a linear wave first, so that a run which fails at once still has a state.
        model.lay_surface(state)
        self._settle_with(model, state, time, np.zeros_like(state))
        self.before = self.now
        self._with_a_sound_potential(lambda: self._settle(state, time))

    def reread_sources(self) -> None:
        """Take in whatever a script has changed in its sources since the last step."""
        self._settle_with(self.model, self.now.state, self.now.time)

    @property
    def velocity(self) -> FloatArray:
        """The coordinates' velocity over the ground [m/s]."""
        return self.stepper.velocity

    @property
    def longest_step(self) -> float:
        """The time step [s] that is taken while the error allows it."""
        numerics = self.problem.numerics
        return numerics.step or self.problem.scales.period / numerics.steps_a_period

    def step(self, until: float, closely: bool = False) -> None:
        """Take one step, no further than `until` [s]; a short one if `closely`."""
        self._with_a_sound_potential(lambda: self._step(until, closely))

    def _with_a_sound_potential(self, work: Callable[[], None]) -> None:
        """Do the `work`. If the Fourier series fails at it, change to layers and do it again."""
        try:
            work()
        except Breakdown:
            now = self.now
            if self._layer or not may_use_layers(self.problem):
                raise
            height = now.readings.elevation_range
            layer = layer_for(self.problem, now.slab.grid, height, None, must=True)
            model = self._new_model(Transform(now.slab, self.problem.numerics.precision), layer)
            self._shortening = min(self._shortening, 2 * _STEPS_PER_OCTAVE)
            self._settle_with(model, now.state, now.time)
            work()

    def _step(self, until: float, closely: bool) -> None:
        self._adapt()
        before = self.now
        if closely and not self.problem.numerics.step:
            self._shortening = max(self._shortening, _STEPS_PER_OCTAVE)
        while self.now is before:
            step = self.longest_step / 2 ** (self._shortening / _STEPS_PER_OCTAVE)
            if until - before.time < 1.1 * step:
                self._attempt(until - before.time, until)
            else:
                self._attempt(step, before.time + step)
        self.before, self.steps = before, self.steps + 1
        self.shortened_steps += self._shortening > 0 and self.now.time < until

    def frame(self) -> ComplexArray:
        """The modes of (elevation, potential, elevation's rate) now, as seen from a fixed place."""
        now = self.now
        frame = self._with_fixed_rate(now.state, now.elevation_rate, now.slab)
        return (frame * now.slab.translation(now.offset)).astype(self.model.transform.complex)

    def state_at(self, time: float) -> State:
        """As scripts see it, now or at a `time` [s] within the last step. All ranks call this."""
        now, problem = self.now, self.problem
        state, rate = now.state, now.elevation_rate
        if time != now.time:
            state = np.array([field_between(self.before, now, time, field) for field in (0, 1)])
            rate = rise_between(self.before, now, time)
        modes = partial(self._with_fixed_rate, state, rate, now.slab)
        return State(time, self.model, problem, self.velocity, modes).shared()

    def _with_fixed_rate(self, state: ComplexArray, rate: ComplexArray, slab: Slab) -> ComplexArray:
        """The `state`, and the elevation's rate at a fixed place from its `rate` in the frame."""
        u, v = self.velocity
        return np.array([*state, rate - 1j * (u * slab.kx + v * slab.ky) * state[0]])

    def _adapt(self) -> None:
        """Fit the grid, the potential and the sources to the waves as they are now."""
        now, model = self.now, self.model
        readings = now.readings
        grid = next_grid(self.problem, now)
        layer = layer_for(self.problem, grid, readings.elevation_range, self._layer)
        changed = [each.adapt(now, model, grid) for each in self.problem.sources]
        if grid != now.slab.grid or layer != self._layer:
            history = model.history if layer == self._layer else []
            transform = Transform(Slab(grid, self.team), self.problem.numerics.precision)
            model = self._new_model(transform, layer, history)
            self._settle_with(model, model.slab.adopt(now.state), now.time)
            if np.less(grid.points, now.slab.grid.points).any():
                self.taken["filter"] += readings.energy - self.now.readings.energy
        elif any(changed):
            self._settle_with(model, now.state, now.time, self._forcing)

    def _attempt(self, step: float, arrival: float) -> None:
        """Take the step if it is accurate enough, and choose the length of the next."""
        now, sources = self.now, self.stepper.with_variables
        variables = packed_variables(sources)
        try:
            taken = self.stepper.advance(now.state, self._forcing, now.time, step)
            if self._accepts(taken):
                first = self._losses
                self._settle(taken.state, arrival, taken.forcing)
                for name in self.taken:
                    ends = (first.get(name, 0) + self._losses.get(name, 0)) / 2
                    self.taken[name] += step * taken.losses.get(name, ends)
        finally:
            if self.now is now:
                unpack_variables(sources, variables)

    def _accepts(self, step: Step) -> bool:
        numerics, error = self.problem.numerics, step.error
        if numerics.step:
            if not error < _UNSTABLE_ERROR:
                raise Breakdown(f"the step of {numerics.step:g} s is too long to be stable")
            return True
        if self._shortening < _MOST_SOURCE_HALVINGS * _STEPS_PER_OCTAVE:
            error = max(error, step.source_error)
        # The error goes as step^4, so a quarter of an octave in the step is a factor of two in it.
        change = math.ceil(math.log2(max(0.5, min(16, error / numerics.step_tolerance))))
        self._shortening = max(0, self._shortening + change)
        halvings = _MOST_HALVINGS + 3 * (self.model.potential == "layers")
        if self._shortening > halvings * _STEPS_PER_OCTAVE:
            raise Breakdown("the time step shrank to nothing")
        return change <= 2

    def _settle_with(
        self,
        model: SurfaceModel,
        state: ComplexArray,
        time: float,
        forcing: ComplexArray | None = None,
    ) -> None:
        """Make `state` the present, with a stepper for a new `model` or a new damping."""
        emphasis = error_emphasis(self.problem, model, self._layer)
        self.model = model
        self.stepper = Stepper(model, self.problem, self.drift, emphasis, state, time)
        self._settle(state, time, forcing)

    def _settle(
        self, state: ComplexArray, time: float, forcing: ComplexArray | None = None
    ) -> None:
        """Make `state` the present. The model's surface must be that of `forcing`, if given."""
        stepper, model, state = self.stepper, self.model, np.ascontiguousarray(state, complex)
        self._forcing = stepper.forcing(state, time) if forcing is None else forcing
        self.iterations, model.iterations = self.iterations + model.iterations, 0
        rates, rate, self._losses = stepper.balance(state, self._forcing, time)
        self.now = Moment(
            time=time,
            offset=self.velocity * (time - self.problem.start),
            drift=self.drift,
            slab=model.slab,
            state=state,
            rate=rate,
            flux=rates[0],
            readings=take_readings(model, state, rates[0]),
        )

    def _new_model(
        self,
        transform: Transform,
        layer: Layer | None,
        history: Sequence[tuple[float, ComplexArray]] = (),
    ) -> SurfaceModel:
        model, self._layer = model_for(self.problem, transform, layer), layer
        self._widen(model.slab.grid)
        model.history = [(time, model.slab.adopt(modes)) for time, modes in history]
        if model.potential and model.potential not in self.potentials:
            self.potentials.append(model.potential)
        return model

    def _widen(self, grid: Grid) -> None:
        nx, ny = np.maximum(grid.points, self._most_points).tolist()
        self._most_points = nx, ny

    @property
    def widest(self) -> Transform:
        """A transform on a grid that is as fine, along each axis, as any that has been used."""
        transform, grid = self.model.transform, self.model.slab.grid
        if grid.points == self._most_points:
            return transform
        return Transform(Slab(replace(grid, points=self._most_points), self.team), transform.real)

    def snapshot(self) -> Snapshot:
        """All that `restore` needs to go on exactly as this would."""
        history = self.model.history
        facts = {
            "time": self.now.time,
            "setting": f"depth {self.problem.depth:.9g}, start {self.problem.start:.9g}",
            "drift": self.drift,
            "points": self.now.slab.grid.points,
            "rung": self._shortening,
            "steps": self.steps,
            "iterations": self.iterations,
            "taken": self.taken,
            "potentials": self.potentials,
            "layer": self._layer and astuple(self._layer),
            "history_times": [time for time, _ in history],
            "variables": packed_variables(self.stepper.with_variables).tolist(),
        }
        modes = {
            "state": list(self.now.state),
            "forcing": list(self._forcing),
            "history": [field for _, value in history for field in np.array(value, ndmin=3)],
        }
        snapshot = Snapshot(self.widest.slab, facts, modes)
        for source in self.problem.sources:
            source.save(snapshot)
        return snapshot

    def restore(self, snapshot: Snapshot) -> None:
        facts, modes = snapshot.facts, snapshot.modes
        times = facts["history_times"]
        fields = np.split(np.array(modes["history"]), len(times)) if times else []
        history = [
            (t, each[0] if len(each) == 1 else each) for t, each in zip(times, fields, strict=True)
        ]
        self.potentials = facts["potentials"]
        self.drift = np.array(facts["drift"])
        for source in self.problem.sources:
            source.restore(snapshot)
        with_variables = [each for each in self.problem.sources if np.size(each.variables)]
        unpack_variables(with_variables, np.array(facts.get("variables", [])))
        layer = facts["layer"] and Layer(*facts["layer"])
        self._widen(grid := snapshot.slab.grid)
        nx, ny = facts["points"] or grid.points
        slab = Slab(replace(grid, points=(nx, ny)), self.team)
        model = self._new_model(Transform(slab, self.problem.numerics.precision), layer, history)
        self._shortening, self.steps, self.iterations = (
            facts["rung"],
            facts["steps"],
            facts["iterations"],
        )
        self.taken |= facts["taken"]
        state, forcing = (slab.adopt(np.array(modes[key], complex)) for key in ("state", "forcing"))
        model.lay_surface(state)
        self._settle_with(model, state, facts["time"], forcing)
        self.before = self.now


def _range(transform: Transform, elevation: ComplexArray) -> float:
    """The height [m] from the lowest trough to the highest crest."""
    rows = transform.field_on_rows(elevation)
    return float(transform.slab.team.max([-rows.min(initial=0), rows.max(initial=0)]).sum())
