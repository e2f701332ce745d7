"""Running a group: by a theory, or through the nonlinear solver, once or up to its limit."""

import math
from dataclasses import asdict, replace
from typing import Any

import numpy as np

from crestline.cases.case import Outcome, RunContext
from crestline.cases.group.approach import first_start
from crestline.cases.group.checks import doubts
from crestline.cases.group.keys import GroupKeys
from crestline.cases.group.layout import Setup
from crestline.cases.group.outcome import (
    background_hm0,
    described,
    design_keys,
    group_outcome,
    judged,
)
from crestline.cases.group.problem import GroupRun, Probes, begun, group_loads
from crestline.cases.group.setup import set_up
from crestline.cases.group.target import find_target
from crestline.cases.running import advance, saved_state
from crestline.files.results.groups import component_variables, layout_attributes, theory_field
from crestline.nonlinear.numerics import ACCURACIES
from crestline.nonlinear.search import TOLERANCE, CrestSearch, LimitSearch
from crestline.nonlinear.state import Snapshot
from crestline.nonlinear.warm_up import warm_up
from crestline.waves.box import turn
from crestline.waves.field import WaveField
from crestline.waves.group_flow import continuation_doubt
from crestline.waves.profiles import Crest, highest_crest

# A search that strays this far from its first amplitude will not find a limit.
_SEARCH_RANGE = 50
_USUAL_TRIALS = 8


def load_solver(group: GroupKeys) -> None:
    """Start what takes a moment to start, so that it does not count as the case's own cost."""
    if group.is_simulated:
        warm_up(group.model, group.precision or ACCURACIES[group.accuracy].precision)
    if group.has_target:
        import scipy.optimize  # noqa: F401


def first_setup(group: GroupKeys) -> Setup:
    """That of the group's only run, or from which its search starts."""
    setup = set_up(group)
    is_searched = group.amplitude == "limit" or (setup.design and setup.design.target)
    return (
        replace(setup, start=first_start(setup)) if group.background and not is_searched else setup
    )


def run_group(group: GroupKeys, context: RunContext) -> Outcome:
    setup = first_setup(group)
    saved = saved_state(context)
    if saved and group.background and "onsets" not in saved.facts:
        saved = None  # It is an earlier release's, whose random sea had another box and grid.
    if group.amplitude == "limit":
        return _find_limit(setup, context, saved)
    if setup.design and setup.design.target:
        return find_target(setup, context, saved)
    return group_outcome(setup, _simulate(setup, context, saved))


def _simulate(
    setup: Setup,
    context: RunContext,
    saved: Snapshot | None,
    search: LimitSearch | None = None,
) -> GroupRun:
    """Within a `search`, a wave is followed only as far as the onset of breaking."""
    run = begun(setup, context.team, saved)

    def save(snapshot: Snapshot) -> None:
        if search:
            snapshot.facts["search"] = asdict(search)

    advance(run.simulation, context, save, lambda: search and run.health.onset)
    return run


def _find_limit(setup: Setup, context: RunContext, saved: Snapshot | None) -> Outcome:
    search = LimitSearch(**saved.facts["search"]) if saved else LimitSearch()
    amplitude = float(np.abs(setup.waves.amplitude).sum())
    best: tuple[Setup, GroupRun] | None = None
    while not (search.is_done and best):
        trial = replace(
            setup, waves=replace(setup.waves, amplitude=search.trial * setup.waves.amplitude)
        )
        run = _simulate(trial, context.part(search.trials, _USUAL_TRIALS), saved, search)
        saved, broke = None, bool(run.health.onset)
        if run.simulation.stopped_by and not broke:
            outcome = group_outcome(trial, run)
            outcome.summary["message"] += " So the search for the limit could not go on."
            return outcome
        if not 1 / _SEARCH_RANGE < search.trial < _SEARCH_RANGE:
            message = "No amplitude divides whole waves from broken ones. Check breaking_slope."
            return Outcome("failed", {"message": message})
        search.note(broke)
        best = best if broke else (trial, run)
    assert search.whole and search.broken
    outcome = group_outcome(*best)
    limits: dict[str, Any] = {
        "limit_m": search.whole * amplitude,
        "breaks_at_m": search.broken * amplitude,
    }
    outcome.summary |= limits
    return outcome


_SEARCHES_A_PERIOD = 8


def run_theory(group: GroupKeys, context: RunContext) -> Outcome:
    # It takes a moment, so there is nothing to share out.
    return context.team.lead(lambda: _run(set_up(group)))


def _run(setup: Setup) -> Outcome:
    group = setup.group
    field = theory_field(group.model, setup.waves, group.stretching, group.density)
    if not (setup.design and setup.design.target):
        return _outcome(setup, field)
    assert setup.focus
    search = CrestSearch(setup.design.target, setup.height)
    while True:
        crest = float(field.elevation(*setup.focus))
        if abs(crest / search.target - 1) < TOLERANCE or search.is_spent:
            return judged(_outcome(setup, field, crest), search, crest)
        search.note_crest(crest, is_focused=True)
        setup = setup.with_height(search.height)
        field = theory_field(group.model, setup.waves, group.stretching, group.density)


def _outcome(setup: Setup, field: WaveField, at_focus: float | None = None) -> Outcome:
    probes, window = Probes(setup), (setup.start, setup.end)
    crest = _highest_crest(setup, field)
    elevation = field.elevation(probes.places[:, :1], probes.places[:, 1:], probes.times)
    events = probes.profile_events(elevation, crest[:3], window)
    summary = {
        "crest_m": crest.elevation,
        "crest_x_m": crest.x,
        "crest_y_m": crest.y,
        "crest_t_s": crest.t,
        "energy_drift": 0.0,
        "max_slope": _steepest_slope(setup, field, crest),
        "potential": None,
        "linear_solver": None,
    }
    summary |= design_keys(setup, at_focus)
    if setup.group.background:
        summary["background_hm0_m"] = background_hm0(setup, field)
    variables = component_variables(setup.waves) | probes.gauge_variables(elevation)
    unsound = (continuation_doubt(setup.group.model, field, *event) for event in events)
    outcome = Outcome(
        "completed",
        summary,
        variables | probes.profile_variables(field, events),
        layout_attributes(setup.box, setup.grids.finest, window, setup.period, np.zeros(2)),
        doubts(setup) + probes.warnings(elevation, events) + [*filter(None, unsound)][:1],
    )
    outcome.add(*group_loads(setup, window, summary, field))
    return described(outcome, setup)


def _highest_crest(setup: Setup, field: WaveField) -> Crest:
    """Linear theory finds the highest wave cheaply, and the model's own field its top."""
    box, wavelength = setup.box, 2 * math.pi / setup.scales.wavenumber
    if setup.focus and setup.start <= setup.focus[2] <= setup.end:
        x, y, t = setup.focus
    else:
        low, high = np.array([-0.5, 0.5])[:, None] * box.size
        if setup.watched is not None:  # Most of such a box only feeds waves to these places.
            watched = box.to_local(setup.watched)
            # Upstream of its gauge, a record says only what linear theory makes of it.
            upstream = 0 if setup.record else wavelength
            low, high = watched.min(axis=0) - upstream, watched.max(axis=0) + wavelength
        counts = np.ceil(_SEARCHES_A_PERIOD * (high - low) / wavelength).astype(int)
        axes = list(map(np.linspace, low + box.centre, high + box.centre, counts))
        along, across = np.meshgrid(axes[0], box.centre[1] if box.line else axes[1])
        places = turn(np.stack([along, across], axis=-1), box.heading)
        count = math.ceil(_SEARCHES_A_PERIOD * (setup.end - setup.start) / setup.period) + 1
        linear = theory_field("linear", setup.waves, "none", field.density)
        times = np.linspace(setup.start, setup.end, count)
        x, y, t, _ = highest_crest(linear, places[..., 0], places[..., 1], times)
    near = np.linspace(-0.1, 0.1, 5)
    times = np.clip(t + setup.period * near, setup.start, setup.end)
    across = np.zeros(1) if box.line or box.symmetric else near
    along = x + wavelength * near[:, None]
    if setup.record and setup.watched is not None:
        along = np.maximum(along, setup.watched[:, 0].min())
    return highest_crest(field, along, y + wavelength * across, times)


def _steepest_slope(setup: Setup, field: WaveField, crest: Crest) -> float:
    """On the waves' path through the highest crest, within a wavelength and a period of it."""
    waves, wavelength = setup.waves, 2 * math.pi / setup.scales.wavenumber
    direction = np.angle(np.abs(waves.amplitude) @ (waves.kx + 1j * waves.ky))
    distance = wavelength * np.linspace(-1, 1, 401)
    times = np.clip(crest.t + setup.period * np.linspace(-1, 1, 33), setup.start, setup.end)
    x, y = crest.x + distance * np.cos(direction), crest.y + distance * np.sin(direction)
    return float(np.abs(np.gradient(field.elevation(x, y, times[:, None]), distance, axis=1)).max())
