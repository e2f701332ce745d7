"""What a simulated sea stores of its realisations: their events, and their checkpoint."""

from collections.abc import Collection
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from crestline.files.results.groups import component_variables, layout_attributes, surface_variables
from crestline.files.results.seas import plain_variable, tally_variables
from crestline.files.results.snapshots import current_facts, snapshot_dataset
from crestline.files.results.store import Blocks, Dataset, open_dataset, read_json
from crestline.nonlinear.evolution import Evolution
from crestline.nonlinear.monitors.events import Event
from crestline.nonlinear.sea import SeaLayout
from crestline.nonlinear.state import Snapshot
from crestline.parallel.grid import Slab
from crestline.parallel.team import Team
from crestline.stats.random.ensemble import Finished
from crestline.stats.random.tally import Tally
from crestline.waves.box import turn


def event_dataset(
    event: Event, layout: SeaLayout, evolution: Evolution, is_load: bool, names: dict[str, Any]
) -> Dataset:
    """An event, in the form of a group's result. Its summary starts with the `names`.

    If it `is_load`, its "crest" is the peak of a structure's screen, and not of the surface.
    """
    crest, times, grid, box = event.crest, event.times, layout.grid, layout.box.extent
    transform, request, spectrum = evolution.model.transform, layout.request, layout.spectrum
    band = spectrum.omega[0], spectrum.omega[-1]
    waves = event.free_waves(transform.slab, band, request.depth, request.own_current)
    variables = component_variables(box.world_waves(waves))
    variables |= surface_variables(event.frames, times, transform, box)
    onsets = event.onsets.copy()
    onsets[:, :2], onsets[:, 3] = turn(onsets[:, :2], box.heading), onsets[:, 3] + box.heading
    summary = names | {
        "kind": "group",
        "model": request.model,
        "status": "completed",
        "crest_m": crest.height,
        "crest_x_m": 0.0,
        "crest_y_m": 0.0,
        "crest_t_s": crest.time,
        "sea_x_m": crest.x % grid.box[0],
        "sea_y_m": crest.y % grid.box[1] * (grid.rows > 1),
        "warnings": [],
        "breakers": onsets.tolist(),
    }
    for x, y, t, _ in onsets[event.is_own_onset][:1].tolist():
        summary |= {"status": "breaking", "breaking_x_m": x, "breaking_y_m": y, "breaking_t_s": t}
    if is_load:  # The load peaks before the crest arrives, so the crest is sought separately.
        top = event.elevation.argmax()
        summary |= {"load_rank": crest.height, "load_t_s": crest.time}
        summary |= {"crest_m": float(event.elevation[top]), "crest_t_s": times[top]}
    window = times[0], times[-1]
    attributes = layout_attributes(box, grid, window, spectrum.peak_period, evolution.velocity)
    return Dataset(attributes | {"summary": summary, "onsets": onsets[:, :3].tolist()}, variables)


def simulated_checkpoint(
    planned: int, finished: Finished, under_way: dict[int, Snapshot], team: Team
) -> Dataset:
    """A simulated sea's state, from each rank's own realisations. All ranks call this."""
    finished = finished.gathered(team)
    variables = tally_variables(finished.tally)
    names = list(next(iter(finished.digests.values()), {}))
    for name in names:
        stacked = np.array([digest[name] for digest in finished.digests.values()])
        variables[f"digest_{name}"] = plain_variable(f"digest_{name}", stacked)

    facts, own = {}, {}
    for number, snapshot in under_way.items():
        is_leader = snapshot.slab.team.is_leader
        dataset = snapshot_dataset(snapshot)
        facts[str(number)] = dataset.attributes
        for name, variable in dataset.variables.items():
            values = variable.values
            if not isinstance(values, Blocks):
                values = Blocks(values.shape, values.dtype, [(..., values)] * is_leader)
            own[f"{number}_{name}"] = values
    # Every rank must know of every array, though it writes only its own pieces.
    outlines = {name: replace(blocks, pieces=()) for name, blocks in own.items()}
    for their_facts, theirs in team.gather((facts, outlines)):
        facts = facts | their_facts
        variables |= {
            name: plain_variable(name, own.get(name, each)) for name, each in theirs.items()
        }
    progress = {"planned": planned, "done": list(finished.digests), "digest": names}
    progress["lost"] = list(finished.lost.items())
    return Dataset({"progress": progress, "under_way": facts}, variables)


def read_progress(path: Path, team: Team) -> tuple[int, set[int], Finished]:
    """How many realisations are planned, which have ended, and on the leader their results."""
    with open_dataset(path) as file:
        progress, finished = read_json(file, "progress"), Finished()
        done, lost = progress["done"], dict(progress["lost"])
        if team.is_leader:
            tally = Tally.from_arrays({name: file[name][()] for name in Tally().to_arrays()})
            stacks = {name: file[f"digest_{name}"][()] for name in progress["digest"]}
            stacks.setdefault("potentials", np.tile([1, 0], (len(done), 1)))  # As in version 1.
            digests = {
                number: {name: stack[row] for name, stack in stacks.items()}
                for row, number in enumerate(done)
            }
            finished = Finished(tally, digests, lost)
        return progress["planned"], {*done, *lost}, finished


def read_is_screened(path: Path) -> bool:
    """Whether its realisations were screened for loads. Those of older releases were not."""
    with open_dataset(path) as file:
        return bool(file.attrs.get("is_screened", 0))


def read_under_way(path: Path, numbers: Collection[int], slab: Slab) -> dict[int, Snapshot]:
    """The snapshots of those among the realisations `numbers` that had been begun."""
    snapshots = {}
    with open_dataset(path) as file:
        for key, saved in read_json(file, "under_way").items():
            if int(key) in numbers:
                stored = {name: file.get(f"{key}_{name}", ()) for name in saved["modes"]}
                modes = {
                    name: [np.ascontiguousarray(each[n, slab.columns].T) for n in range(len(each))]
                    for name, each in stored.items()
                }
                arrays = {name: file[f"{key}_{name}"][()] for name in saved["arrays"]}
                snapshots[int(key)] = Snapshot(slab, current_facts(saved["facts"]), modes, arrays)
    return snapshots
