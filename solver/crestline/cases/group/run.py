"""Running a group through the nonlinear solver, at its own amplitude or up to its limit."""

from dataclasses import asdict, replace
from typing import Any

import numpy as np

from crestline.cases.case import Outcome, Workplace
from crestline.cases.group.approach import first_start
from crestline.cases.group.keys import GroupKeys
from crestline.cases.group.layout import Setup
from crestline.cases.group.outcome import group_outcome
from crestline.cases.group.problem import GroupRun, begun
from crestline.cases.group.setup import set_up
from crestline.cases.group.target import find_target
from crestline.cases.running import advance, saved_state
from crestline.nonlinear.limit import LimitSearch
from crestline.nonlinear.numerics import ACCURACIES
from crestline.nonlinear.snapshot import Snapshot
from crestline.nonlinear.warm_up import warm_up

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


def run_group(group: GroupKeys, workplace: Workplace) -> Outcome:
    setup = first_setup(group)
    saved = saved_state(workplace)
    if saved and group.background and "onsets" not in saved.facts:
        saved = None  # It is an earlier release's, whose random sea had another box and grid.
    if group.amplitude == "limit":
        return _find_limit(setup, workplace, saved)
    if setup.design and setup.design.target:
        return find_target(setup, workplace, saved)
    return group_outcome(setup, _simulate(setup, workplace, saved))


def _simulate(
    setup: Setup,
    workplace: Workplace,
    saved: Snapshot | None,
    search: LimitSearch | None = None,
) -> GroupRun:
    """Within a `search`, a wave is followed only as far as the onset of breaking."""
    run = begun(setup, workplace.team, saved)

    def save(snapshot: Snapshot) -> None:
        if search:
            snapshot.facts["search"] = asdict(search)

    advance(run.simulation, workplace, save, lambda: search and run.health.onset)
    return run


def _find_limit(setup: Setup, workplace: Workplace, saved: Snapshot | None) -> Outcome:
    search = LimitSearch(**saved.facts["search"]) if saved else LimitSearch()
    amplitude = float(np.abs(setup.waves.amplitude).sum())
    best: tuple[Setup, GroupRun] | None = None
    while not (search.is_done and best):
        trial = replace(
            setup, waves=replace(setup.waves, amplitude=search.trial * setup.waves.amplitude)
        )
        run = _simulate(trial, workplace.part(search.trials, _USUAL_TRIALS), saved, search)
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
