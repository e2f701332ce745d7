"""The structures that stand in a group's waves."""

from dataclasses import replace
from functools import partial
from typing import TYPE_CHECKING, Any

import numpy as np

from crestline.arrays import ComplexArray, FloatArray
from crestline.cases import structure_loads
from crestline.cases.group.layout import Setup
from crestline.errors import InputError
from crestline.parallel.grid import Grid
from crestline.parallel.team import Team
from crestline.waves.box import turn
from crestline.waves.current import in_axes
from crestline.waves.field import WaveField
from crestline.waves.group_flow import onset_of

if TYPE_CHECKING:
    from crestline.cases.run_loads import LoadArchive
    from crestline.nonlinear.evolution import Evolution
    from crestline.nonlinear.onset import Onset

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
