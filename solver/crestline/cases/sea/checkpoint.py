"""A simulated sea's checkpoint: its finished realisations, and any number that are under way."""

from collections.abc import Collection
from dataclasses import dataclass, field, replace
from pathlib import Path

import numpy as np

from crestline.cases.sea.drawn import merged_tally, tally_variables
from crestline.files.results.snapshots import current_facts, snapshot_dataset
from crestline.files.results.store import Blocks, Dataset, Variable, open_dataset, read_json
from crestline.nonlinear.state import Snapshot
from crestline.parallel.grid import Slab
from crestline.parallel.team import Team
from crestline.stats.random.ensemble import Digest
from crestline.stats.random.tally import Tally


@dataclass
class Harvest:
    """What finished realisations have left, by their numbers. `lost` ones say why they failed."""

    tally: Tally = field(default_factory=Tally)
    digests: dict[int, Digest] = field(default_factory=dict)
    lost: dict[int, str] = field(default_factory=dict)

    def gathered(self, team: Team) -> "Harvest":
        """The whole team's harvest. Its digests are complete on the leader only."""
        lost = {number: why for own in team.gather(self.lost) for number, why in own.items()}
        digests = dict(self.digests)
        if team.is_leader:
            for rank in range(1, team.size):
                digests |= team.receive(rank)
        else:
            team.send(digests, 0)
        in_order = dict(sorted(digests.items())), dict(sorted(lost.items()))
        return Harvest(merged_tally(self.tally, team), *in_order)


def _variable(name: str, values: np.ndarray | Blocks) -> Variable:
    return Variable(tuple(f"{name}_{axis}" for axis in range(len(values.shape))), values)


def checkpoint_dataset(
    planned: int, harvest: Harvest, under_way: dict[int, Snapshot], team: Team
) -> Dataset:
    """`harvest` and `under_way` are this rank's own. Every rank of the team calls this."""
    harvest = harvest.gathered(team)
    variables = tally_variables(harvest.tally)
    names = list(next(iter(harvest.digests.values()), {}))
    for name in names:
        stacked = np.array([digest[name] for digest in harvest.digests.values()])
        variables[f"digest_{name}"] = _variable(f"digest_{name}", stacked)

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
        variables |= {name: _variable(name, own.get(name, each)) for name, each in theirs.items()}
    progress = {"planned": planned, "done": list(harvest.digests), "digest": names}
    progress["lost"] = list(harvest.lost.items())
    return Dataset({"progress": progress, "under_way": facts}, variables)


def read_progress(path: Path, team: Team) -> tuple[int, set[int], Harvest]:
    """How many realisations are planned, which have ended, and on the leader their harvest."""
    with open_dataset(path) as file:
        progress, harvest = read_json(file, "progress"), Harvest()
        done, lost = progress["done"], dict(progress["lost"])
        if team.is_leader:
            tally = Tally.from_arrays({name: file[name][()] for name in Tally().to_arrays()})
            stacks = {name: file[f"digest_{name}"][()] for name in progress["digest"]}
            stacks.setdefault("potentials", np.tile([1, 0], (len(done), 1)))  # As in version 1.
            digests = {
                number: {name: stack[row] for name, stack in stacks.items()}
                for row, number in enumerate(done)
            }
            harvest = Harvest(tally, digests, lost)
        return progress["planned"], {*done, *lost}, harvest


def read_is_screened(path: Path) -> bool:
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
