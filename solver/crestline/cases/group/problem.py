"""From a group's setup to its simulation, with its gauges, profiles and structures."""

import numpy as np

from crestline.arrays import FloatArray
from crestline.cases.group.setup import Setup
from crestline.cases.structure_loads import load_archive
from crestline.files.results.groups import gauge_variables, profile_variables
from crestline.files.results.snapshots import Simulation
from crestline.files.results.store import Variable
from crestline.nonlinear.monitors.crests import HighestCrest
from crestline.nonlinear.monitors.gauges import Gauges
from crestline.nonlinear.search import Run
from crestline.parallel.team import Team
from crestline.waves.field import WaveField
from crestline.waves.profiles import flow_table, water_levels

_LEVELS = 41
# A group from a record is warned of if it repeats that record with a lower correlation.
_LEAST_CORRELATION = 0.95


def run_of(setup: Setup, team: Team) -> Run[Setup]:
    """The group's simulation, not yet begun, and its monitors."""
    group, probes, resolution = setup.group, Probes(setup), setup.resolution
    depth = setup.bed.bed.depth_at if setup.bed else group.depth
    archive = load_archive(
        group.structure,
        setup.domain,
        setup.period,
        depth,
        resolution.onset,
        team,
        setup.store_from,
        # Shorter steps move an onset a little, and slam with it. So that loads do not depend on
        # store_from, a group with a structure shortens its steps where it would by default.
        short_from=setup.usual_store_from if group.structure else None,
    )
    simulation = Simulation(
        setup.domain,
        start=setup.initial_state(),
        time=setup.start,
        end=setup.end,
        density=group.density,
        breaking="dissipate" if group.survives_breaking else "stop",
        store_from=archive,
        comm=team,
        resolution=resolution,
        begin=False,
    )
    simulation.health.open_water = setup.open_water
    gauges = simulation.add_monitor(Gauges(probes.places, times=probes.times))
    highest = simulation.add_monitor(HighestCrest(simulation.health))
    return Run(setup, simulation, archive, gauges, highest)


class Probes:
    """A group's gauges and profiles.

    The elevation is recorded at `places` [m]: the gauges, the profiles, and a record's own gauge.
    """

    def __init__(self, setup: Setup) -> None:
        group = self._group = setup.group
        self._setup = setup
        self._fixed = [place for place in group.profiles if place != "crest"]
        source = [(group.record_x, 0.0)] if setup.record else []
        self.places = np.reshape([*group.gauges, *self._fixed, *source], (-1, 2))
        self.times = setup.gauge_times

    def gauge_variables(self, elevation: FloatArray) -> dict[str, Variable]:
        """The gauges' records. `elevation` is indexed [place, time], and may stop early."""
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
