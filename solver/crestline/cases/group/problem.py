"""From a group's setup to its simulation, with its gauges, profiles and structures."""

import math
from dataclasses import replace
from functools import partial
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from crestline.arrays import ComplexArray, FloatArray
from crestline.cases import structure_loads
from crestline.cases.group.layout import Setup
from crestline.cases.run_loads import LoadArchive
from crestline.cases.running import begin
from crestline.errors import InputError
from crestline.files.results.groups import gauge_variables, profile_variables
from crestline.files.results.snapshots import Simulation
from crestline.files.results.store import Variable
from crestline.nonlinear.domain import Box, Resolution
from crestline.nonlinear.monitors.crests import HighestCrest
from crestline.nonlinear.monitors.gauges import Gauges
from crestline.nonlinear.monitors.health import Health
from crestline.nonlinear.readings import Onset
from crestline.nonlinear.start.second_order import second_order_state
from crestline.nonlinear.start.shallow import sound_start
from crestline.nonlinear.state import Snapshot, surface_state
from crestline.parallel.grid import Grid
from crestline.parallel.team import Team
from crestline.waves.box import turn
from crestline.waves.dispersion import in_axes
from crestline.waves.field import WaveField
from crestline.waves.group_flow import onset_of
from crestline.waves.profiles import flow_table, water_levels

if TYPE_CHECKING:
    from crestline.cases.run_loads import LoadArchive
    from crestline.nonlinear.evolution import Evolution
    from crestline.nonlinear.readings import Onset

# About so many periods of a run are loaded exactly.
_PERIODS = 3


def check_structures(setup: Setup) -> float:
    """Refuse any that is under the bed or outside the box, and return their CPU seconds."""

    def inside(x: FloatArray, y: FloatArray) -> None:
        for place in np.column_stack([x, y]).tolist():
            if not setup.box.holds(place):
                raise InputError(
                    f"its joint at {place} m is outside the box of the waves. Move the focus to "
                    "the structure, or give a larger box."
                )

    files = structure_loads.paths(setup.group.structure)
    depth = setup.bed.bed.depth_at if setup.bed else setup.group.depth
    structures = structure_loads.check(files, depth, inside)
    return structure_loads.seconds(structures, len(setup.waves), _PERIODS)


def _method(setup: Setup, summary: dict[str, Any]) -> dict[str, Any]:
    """A site's return wave, and the steady wave of a missed crest, stand beside the loads."""
    return {
        "acceleration": setup.group.acceleration,
        "return_height": summary.get("return_height_m"),
        "target_crest": summary.get("missed_crest_m"),
    }


def group_loads(
    setup: Setup, window: tuple[float, float], summary: dict[str, Any], field: WaveField
) -> structure_loads.StructureOutcome:
    """The largest loads within the `window` of time [s], in the `field` of a theory."""
    files, method = structure_loads.paths(setup.group.structure), _method(setup, summary)
    onsets = [onset] if (onset := onset_of(summary)) else []
    return structure_loads.structure_outcome(files, field, setup.period, window, onsets, **method)


def archive_of(setup: Setup, rule: "Onset", team: Team) -> "LoadArchive":
    """What keeps a simulated group's frames. Its waves start to break by the `rule`."""
    from crestline.cases.run_loads import LoadArchive

    group, box = setup.group, setup.box
    water = setup.period, setup.bed.bed.depth_at if setup.bed else group.depth
    current = in_axes(setup.waves.current, box.heading)
    # Shorter steps move an onset a little, and slam with it. So that loads do not depend on
    # store_from, a group with a structure shortens its steps where it would by default.
    usual = replace(setup, group=group.model_copy(update={"store_from": None})).store_from
    place, short_from = (*water, box.to_local), usual if group.structure else None
    return LoadArchive(
        setup.store_from, group.structure, *place, rule, team, current, short_from=short_from
    )


def field_of(
    setup: Setup, evolution: "Evolution", frames: list[ComplexArray], times: FloatArray, grid: Grid
) -> WaveField:
    """The flow under whole `frames` of a group's simulation, which stand at `times` [s]."""
    from crestline.nonlinear.flow.field import SimulatedField
    from crestline.nonlinear.flow.frames import SurfaceFrames

    u, v = evolution.velocity.tolist()
    water = setup.group.depth, (u, v), evolution.problem.current
    surfaces = SurfaceFrames(frames.__getitem__, times, grid, setup.box, *water)
    return SimulatedField(surfaces, setup.group.density, setup.bed)


def run_loads(
    setup: Setup, archive: "LoadArchive", evolution: "Evolution", summary: dict[str, Any]
) -> structure_loads.StructureOutcome:
    """The largest loads of a whole simulation. Every rank of its team calls this."""

    def from_box(places: FloatArray) -> FloatArray:
        return turn(places + setup.box.centre, setup.box.heading)

    flow = partial(field_of, setup, evolution)
    return archive.loads(evolution, flow, from_box, **_method(setup, summary))


_LEVELS = 41
_LEAST_CORRELATION = 0.95


class Probes:
    """`places` [m] are all where the elevation must be recorded: the gauges, and then some more."""

    def __init__(self, setup: Setup) -> None:
        group = self._group = setup.group
        self._setup = setup
        self._fixed = [place for place in group.profiles if place != "crest"]
        source = [(group.record_x, 0.0)] if setup.record else []
        self.places = np.reshape([*group.gauges, *self._fixed, *source], (-1, 2))
        self.times = setup.gauge_times

    def gauge_variables(self, elevation: FloatArray) -> dict[str, Variable]:
        """`elevation` is indexed [place, time], and may stop early."""
        count, samples = len(self._group.gauges), elevation.shape[1]
        if not count * samples:
            return {}
        return gauge_variables(self.places[:count], self.times[:samples], elevation[:count])

    def profile_events(
        self, elevation: FloatArray, crest: tuple[float, float, float], window: tuple[float, float]
    ) -> FloatArray:
        """(x, y, t) of each profile: the highest crest of all, or the highest at its place."""
        times = self.times[: elevation.shape[1]]
        stored = (times >= window[0]) & (times <= window[1])
        events = []
        for place in self._group.profiles:
            if place == "crest":
                events.append(crest)
            elif stored.any():
                record = elevation[len(self._group.gauges) + self._fixed.index(place)]
                events.append((*place, times[stored][record[stored].argmax()]))
        return np.reshape(
            [event for event in events if window[0] <= event[2] <= window[1]], (-1, 3)
        )

    def profile_variables(self, field: WaveField, events: FloatArray) -> dict[str, Variable]:
        if not len(events):
            return {}
        x, y, t = events.T
        z = water_levels(field, x, y, t, self._setup.period, _LEVELS)
        return profile_variables(flow_table(field, x[:, None], y[:, None], z, t[:, None]))

    def warnings(self, elevation: FloatArray, events: FloatArray) -> list[str]:
        found = list(self._setup.notes)
        if len(events) < len(self._group.profiles):
            found.append("A profile's crest is not in the stored window. Set store_from earlier.")
        if self._setup.record and elevation.shape[1] > 2:
            times = self.times[: elevation.shape[1]]
            measured, simulated = np.interp(times, *self._setup.record, 0, 0), elevation[-1]
            norms = np.linalg.norm(measured) * np.linalg.norm(simulated)
            if norms and (correlation := measured @ simulated / norms) < _LEAST_CORRELATION:
                found.append(
                    f"At its own gauge the result correlates only {correlation:.2f} with the "
                    "record. Start closer to when the waves pass it, or widen frequency_range."
                )
        return found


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
    grid = setup.grids.widest if setup.is_breaking_sea else setup.grids.finest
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
    resolution = Resolution(scales, setup.numerics, setup.grids, onset, wavelength)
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
