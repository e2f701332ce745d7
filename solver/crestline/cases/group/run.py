"""Running a group: by a theory, or through the nonlinear solver, once or in a search."""

from dataclasses import replace
from functools import partial

from crestline.cases.case import Outcome, RunContext
from crestline.cases.group.keys import GroupKeys
from crestline.cases.group.outcome import group_outcome, theory_outcome, with_target
from crestline.cases.group.problem import run_of
from crestline.cases.group.setup import Setup, set_up
from crestline.cases.running import advance, begin, saved_state, search
from crestline.files.results.groups import theory_field
from crestline.nonlinear.group.aiming import CrestAim, first_start
from crestline.nonlinear.numerics import ACCURACIES
from crestline.nonlinear.search import TOLERANCE, CrestSearch, LimitSearch
from crestline.nonlinear.state import Snapshot
from crestline.nonlinear.warm_up import warm_up


def load_solver(group: GroupKeys) -> None:
    """Load the compiled loops and libraries, so that this is no part of the case's own cost."""
    if group.is_simulated:
        warm_up(group.model, group.precision or ACCURACIES[group.accuracy].precision)
    if group.has_target:
        import scipy.optimize  # noqa: F401


def first_setup(group: GroupKeys) -> Setup:
    """The setup of the group's only run, or the one from which its search starts."""
    setup = set_up(group)
    if group.background and not setup.target:
        return replace(setup, start=first_start(setup))
    return setup


def run_group(group: GroupKeys, context: RunContext) -> Outcome:
    setup, saved = first_setup(group), saved_state(context)
    if saved and group.background and "onsets" not in saved.facts:
        saved = None  # An earlier release wrote it, whose random sea had another box and grid.
    if group.amplitude == "limit":
        return _find_limit(setup, context, saved)
    if setup.target:
        aim = CrestAim(setup)
        run = search(aim, partial(run_of, team=context.team), context, saved)
        return with_target(group_outcome(run, aim.at_focus), aim.search, aim.at_focus)
    run = run_of(setup, context.team)
    begin(run.simulation, saved)
    advance(run.simulation, context)
    return group_outcome(run)


def _find_limit(setup: Setup, context: RunContext, saved: Snapshot | None) -> Outcome:
    aim = LimitSearch()
    run = search(aim, lambda factor: run_of(setup.scaled(factor), context.team), context, saved)
    whole, broken, _ = aim.bracket
    if whole and broken and aim.bracket.is_closed:
        outcome = group_outcome(run)
        outcome.summary |= {"limit_m": whole * setup.height, "breaks_at_m": broken * setup.height}
    elif run.simulation.stopped_by and not run.simulation.health.onset:
        outcome = group_outcome(run)
        outcome.summary["message"] += " So the search for the limit could not go on."
    else:
        message = "No amplitude divides whole waves from broken ones. Check breaking_slope."
        outcome = Outcome("failed", {"message": message})
    return outcome


def run_theory(group: GroupKeys, context: RunContext) -> Outcome:
    """A theory takes only a moment, so the leader alone works it out."""
    return context.team.lead(lambda: _by_theory(set_up(group)))


def _by_theory(setup: Setup) -> Outcome:
    group = setup.group
    field_of = partial(
        theory_field, group.model, stretching=group.stretching, density=group.density
    )
    if not (setup.target and setup.focus):
        return theory_outcome(setup, field_of(setup.waves))
    heights, focus = CrestSearch(setup.target, setup.height), setup.focus
    while True:
        field = field_of(setup.waves)
        crest = float(field.elevation(*focus))
        if abs(crest / heights.target - 1) < TOLERANCE or heights.is_spent:
            return with_target(theory_outcome(setup, field, crest), heights, crest)
        heights.note_crest(crest, is_focused=True)
        setup = setup.with_height(heights.height)
