"""From a group's setup to its simulation, and the monitors that follow it."""

import math
from functools import partial
from typing import NamedTuple

from crestline.cases.group.group_loads import archive_of
from crestline.cases.group.layout import Setup
from crestline.cases.group.probes import Probes
from crestline.cases.run_loads import LoadArchive
from crestline.cases.running import begin
from crestline.files.results.snapshots import Simulation
from crestline.nonlinear.domain import Box, Resolution
from crestline.nonlinear.onset import Onset
from crestline.nonlinear.projection import surface_state
from crestline.nonlinear.snapshot import Snapshot
from crestline.nonlinear.start.second_order import second_order_state
from crestline.nonlinear.start.shallow import sound_start
from crestline.nonlinear.watch.crests import HighestCrest
from crestline.nonlinear.watch.gauges import Gauges
from crestline.nonlinear.watch.health import Health
from crestline.parallel.team import Team


class GroupRun(NamedTuple):
    """A group's simulation, and its monitors."""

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
    wavelength = math.tau / scales.wavenumber
    resolution = Resolution(scales, setup.numerics, setup.ladder, onset, wavelength)
    box = Box.around(setup.box, group.depth, setup.bed, setup.waves.current)
    archive = archive_of(setup, onset, team)
    simulation = Simulation(
        box,
        start=state if setup.surface else sound_start(state, waves, setup.start, box, resolution),
        time=setup.start,
        end=setup.end,
        density=group.density,
        breaking="dissipate" if group.survives_breaking else "stop",
        store_from=archive,
        comm=team,
        resolution=resolution,
        begin=False,
    )
    health = simulation.health
    health.open_water = setup.open_water
    gauges = simulation.add_monitor(Gauges(probes.places, times=probes.times))
    return GroupRun(
        simulation, health, gauges, simulation.add_monitor(HighestCrest(health)), archive
    )


def begun(setup: Setup, team: Team, saved: Snapshot | None) -> GroupRun:
    """At its start, or where it was `saved`."""
    run = run_of(setup, team)
    begin(run.simulation, saved)
    return run
