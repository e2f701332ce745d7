"""What a finished simulation amounts to: its status, summary, warnings and variables."""

from collections.abc import Callable
from functools import partial
from typing import Any, TypeVar

import numpy as np
from numpy.typing import ArrayLike

from crestline.arrays import FloatArray
from crestline.cases.case import Outcome, Status
from crestline.cases.group.group_loads import group_loads
from crestline.cases.group.layout import Setup
from crestline.cases.group.probes import Probes
from crestline.cases.group.problem import GroupRun
from crestline.cases.water import potential_used
from crestline.errors import CrestlineError
from crestline.files.results.groups import (
    bed_variables,
    component_variables,
    layout_attributes,
    surface_variables,
)
from crestline.files.results.store import Variable
from crestline.nonlinear.flow.field import SimulatedField
from crestline.nonlinear.flow.frames import SurfaceFrames
from crestline.waves.dispersion import GRAVITY
from crestline.waves.field import WaveField
from crestline.waves.group_flow import PRESSURE_DOUBT, after_onset, crest_near, onset_of

T = TypeVar("T")

# A crest this near the end, in periods, may still be rising, or be outgrown by the next.
_NEAR_THE_END = 0.25


def group_outcome(setup: Setup, run: GroupRun) -> Outcome:
    """Every rank of the team calls this. It uses up the simulation's frames."""
    evolution, probes = run.simulation.evolution, Probes(setup)
    transform, times = evolution.widest, run.archive.times
    status, summary = _summary(setup, run)
    window, grid = (times[0], times[-1]), transform.slab.grid
    elevation = run.gauges.records
    crest = (summary["crest_x_m"], summary["crest_y_m"], summary["crest_t_s"])
    events = probes.profile_events(elevation, crest, window)
    warnings = _warnings(setup, run) + probes.warnings(elevation, events)
    if (onset := onset_of(summary)) and len(events):
        warnings += [after_onset(t, onset[2]) for t in events[:, 2] if t > onset[2]][:1]
        if "crest" in setup.group.profiles and window[0] <= onset[2]:
            search = partial(crest_near, onset, setup.period)
            events = np.vstack([events, on_stored_field(setup, run, onset[2:] * 2, search)[:3]])

    variables = component_variables(setup.waves) | probes.gauge_variables(elevation)
    if setup.bed:
        variables |= bed_variables(setup.bed.bed)
    try:
        variables |= _profiles(setup, run, probes, events)
    except CrestlineError as error:
        warnings.append(f"The profiles are left out. {error}")
    warnings += _profile_warnings(setup, variables, run.highest.crest.height)
    loads = None
    if setup.group.structure and status != "failed":
        loads = on_stored_field(setup, run, window, partial(group_loads, setup, window, summary))
    variables |= surface_variables(run.archive.frames, times, transform, setup.box)
    attributes = layout_attributes(setup.box, grid, window, setup.period, evolution.velocity)
    attributes["solver"] = {
        "start_s": setup.start,
        "end_s": setup.end,
        "steps": evolution.steps,
        "iterations": evolution.iterations,
        "precision": setup.numerics.precision,
        "k_max_rad_m": grid.k_max,
    }
    outcome = Outcome(status, summary, variables, attributes, warnings)
    if loads:
        outcome.add(*loads)
    return outcome


def _summary(setup: Setup, run: GroupRun) -> tuple[Status, dict[str, Any]]:
    crest, health = run.highest.crest, run.health
    x, y = _in_the_world(setup, (crest.x, crest.y))
    summary: dict[str, Any] = {
        "crest_m": crest.height,
        "crest_x_m": x,
        "crest_y_m": y,
        "crest_t_s": crest.time,
        "energy_drift": health.energy_drift,
        "energy_drift_at_crest": run.highest.drift_at_crest,
        "energy_filtered": health.filtered_energy,
        "max_slope": health.max_slope,
        "crest_speed_ratio": max(run.highest.speed_ratio, health.speed_ratio),
        "potential": potential_used(run.simulation.evolution.potentials),
        "linear_solver": run.simulation.evolution.model.linear_solver,
    }
    if health.survives:
        summary["energy_breaking"] = health.breaking_energy
    status, ending = health.ending(
        run.simulation.stopped_by, run.simulation.time, lambda x, y: _in_the_world(setup, (x, y))
    )
    summary |= ending
    if status == "breaking":
        t = summary["breaking_t_s"]
        if setup.focus and t < min(setup.start + setup.period, setup.focus[2] - setup.period):
            summary["message"] += " The waves are too steep before they focus, so lower them."
        if health.survives:
            summary["message"] += f" It takes {health.breaking_energy:.1%} of the energy."
    return status, summary


def _in_the_world(setup: Setup, place: Any) -> list[float]:
    # Rounding keeps noise out of a place that lies on an axis.
    return (np.round(setup.box.to_world(place), 7) + 0.0).tolist()


def _warnings(setup: Setup, run: GroupRun) -> list[str]:
    crest = run.highest.crest
    warnings = run.health.warnings(crest.height, setup.open_water)
    if setup.focus and setup.end - crest.time < _NEAR_THE_END * setup.period:
        warnings.append(
            f"The highest crest comes at the end of the run (t = {crest.time:.4g} s), and a higher "
            "one may follow. Set a later end."
        )
    return warnings


def _profile_warnings(setup: Setup, variables: dict[str, Variable], crest: float) -> list[str]:
    """The pressure at the top of a profile should be the air's."""
    if "profile_pressure" not in variables:
        return []
    pressure = np.asarray(variables["profile_pressure"].values)[:, -1]
    error = np.abs(pressure).max() / (setup.group.density * GRAVITY * crest)
    if error <= PRESSURE_DOUBT:
        return []
    return [
        f"The pressure at the top of a profile is off by {error:.1%} of the crest's head, since "
        "the crest is too sharp for the grid. Do not trust the flow close under it."
    ]


def _profiles(
    setup: Setup, run: GroupRun, probes: Probes, events: FloatArray
) -> dict[str, Variable]:
    """Worked out on the leader, from the few frames around each."""
    if not len(events):
        return {}
    spans = np.column_stack([events[:, 2]] * 2)
    return on_stored_field(setup, run, spans, lambda field: probes.profile_variables(field, events))


def on_stored_field(
    setup: Setup, run: GroupRun, spans: ArrayLike, task: Callable[[WaveField], T]
) -> T:
    """Do a `task` on the leader, with a field that holds over `spans` of (first, last) time [s]."""
    times, slab = np.array(run.archive.times), run.simulation.evolution.widest.slab
    ends = np.searchsorted(times, np.reshape(spans, (-1, 2)))
    around = np.concatenate([np.arange(first - 3, last + 3) for first, last in ends])
    near = np.unique(np.clip(around, 0, len(times) - 1))
    whole = [slab.collect(slab.adopt(run.archive.frames[index])) for index in near]

    def lead() -> T:
        group, evolution = setup.group, run.simulation.evolution
        drift = tuple(evolution.velocity)
        frames = SurfaceFrames(
            whole.__getitem__,
            times[near],
            slab.grid,
            setup.box,
            group.depth,
            drift,
            evolution.problem.current,
        )
        return task(SimulatedField(frames, group.density, setup.bed))

    return slab.team.lead(lead)
