"""From a group's setup to the solver's problem, and the watchers that follow it."""

import math
from collections.abc import Callable
from functools import partial
from typing import NamedTuple

from crestline.cases.case import Workplace
from crestline.cases.group.group_loads import archive_of
from crestline.cases.group.layout import Setup
from crestline.cases.group.probes import Probes
from crestline.cases.run_loads import LoadArchive
from crestline.files.results.snapshots import snapshot_dataset
from crestline.files.results.store import Dataset
from crestline.nonlinear.influences.breaking import Breaking
from crestline.nonlinear.influences.filter import Filter
from crestline.nonlinear.influences.influence import Influence
from crestline.nonlinear.onset import Onset
from crestline.nonlinear.problem import Problem
from crestline.nonlinear.projection import surface_state
from crestline.nonlinear.simulation import Simulation
from crestline.nonlinear.snapshot import Snapshot
from crestline.nonlinear.start.second_order import second_order_state
from crestline.nonlinear.start.shallow import with_a_sound_start
from crestline.nonlinear.watch.crests import HighestCrest
from crestline.nonlinear.watch.gauges import Gauges, Scattered
from crestline.nonlinear.watch.health import Health
from crestline.parallel.team import Team


class GroupRun(NamedTuple):
    """A group's simulation, and its watchers."""

    simulation: Simulation
    health: Health
    gauges: Gauges
    highest: HighestCrest
    archive: LoadArchive


def _onset(setup: Setup) -> Onset:
    group, numerics = setup.group, setup.numerics
    if numerics.resolves_onset and not (group.breaking_slope or setup.is_breaking_sea):
        return Onset.when_refined_to(numerics.sharp_harmonics[not setup.box.line])
    # Only layers can follow a crest beyond the usual grids.
    has_layers = group.model == "fourier" and group.potential != "series"
    grid = setup.ladder.widest if setup.is_breaking_sea else setup.ladder.finest
    harmonics = grid.k_max[0] / setup.scales.wavenumber if has_layers else 0.0
    return Onset.of(group.breaking_slope, harmonics)


def run_of(setup: Setup, team: Team) -> GroupRun:
    group, probes, scales = setup.group, Probes(setup), setup.scales
    waves = setup.box.local_waves(setup.waves)
    if setup.surface:
        state = partial(surface_state, setup.surface.elevation, setup.surface.potential)
    else:
        state = partial(second_order_state, waves, setup.start)
    onset = _onset(setup)
    influences: list[Influence] = [Filter(scales.period)]
    if group.survives_breaking:
        depth_at = setup.bed.depth_at if setup.bed else None
        influences.append(Breaking(onset, math.tau / scales.wavenumber, depth_at))
    problem = Problem(
        group.depth,
        setup.start,
        state,
        scales,
        setup.ladder,
        setup.numerics,
        influences,
        bed=setup.bed,
        current=waves.current,
    )
    if not setup.surface:
        problem = with_a_sound_start(problem, waves)
    health = Health(onset, group.survives_breaking)
    gauges = Gauges(Scattered(setup.box.to_local(probes.places)), probes.times)
    watchers = health, gauges, HighestCrest(health), archive_of(setup, onset, team)
    simulation = Simulation(problem, setup.end, watchers, team, group.survives_breaking)
    return GroupRun(simulation, *watchers)


def begun(setup: Setup, team: Team, saved: Snapshot | None) -> GroupRun:
    """At its start, or where it was `saved`."""
    run = run_of(setup, team)
    if saved:
        run.simulation.restore(saved)
    else:
        run.simulation.begin()
    return run


def advance(
    run: GroupRun,
    workplace: Workplace,
    save: Callable[[Snapshot], None] = lambda snapshot: None,
    is_enough: Callable[[], object] = lambda: False,
) -> None:
    """Step to the end, or until it `is_enough`. A search can `save` itself in the checkpoints."""
    simulation = run.simulation

    def state() -> Dataset:
        save(snapshot := simulation.snapshot())
        return snapshot_dataset(snapshot)

    while simulation.running and not is_enough():
        simulation.step()
        workplace.progress(simulation.fraction_done)
        if simulation.running:
            workplace.checkpoint(state)
