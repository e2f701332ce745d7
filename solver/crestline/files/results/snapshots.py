"""A simulation's state in a file, which any number of ranks can read back."""

from pathlib import Path
from typing import Any

import numpy as np

from crestline.errors import InputError
from crestline.files.results.store import (
    Blocks,
    Dataset,
    Variable,
    open_dataset,
    read_json,
    write_dataset,
)
from crestline.nonlinear import simulation
from crestline.nonlinear.state import Snapshot
from crestline.parallel.grid import Grid, Slab
from crestline.parallel.team import Team


def current_facts(facts: dict[str, Any]) -> dict[str, Any]:
    """A checkpoint's facts, in the current format."""
    if "taken" not in facts:  # Format 1 had no layers, and recorded only two losses.
        taken = {"filter": facts["filtered_energy"], "breaking": facts["dissipated_energy"]}
        spells = facts.get("account", {}).get("breaking_events", 0)
        facts = facts | {"breakers": [], "breaker_count": spells, "taken": taken}
        facts |= {"points": None, "layer": None, "potentials": []}
    if "budget" not in facts:
        health = facts.get("health") or {"max_slope": facts["account"]["max_slope"]}
        facts = facts | {"health": health, "budget": _budget(facts) | {"taken": facts["taken"]}}
    return facts


def _budget(facts: dict[str, Any]) -> dict[str, Any]:
    """The energy budget, which earlier releases kept in one form for each kind of case."""
    if tank := facts.get("ledger"):
        same = ("energy", "work", "unexplained", "level_error", "_supplied", "_supplies")
        budget = {key.lstrip("_"): tank[key] for key in (*same, "_first_level")}
        return budget | {"scale": tank["most_work"]}
    if group := facts.get("health"):
        first = group["first_energy"]
        own = {"first_level": group["first_level"], "level_error": group["level_drift"]}
        own["drift"] = first * group["energy_drift"]
    else:
        first, sea = facts["first_energy"], facts["account"]
        own = {
            "change": first * sea["energy_drift"],
            "unexplained": first * sea["energy_unexplained"],
        }
    return own | {"first": first, "energy": first, "scale": first}


def sea_potential(checkpoint: Path) -> str:
    """The `potential` that a sea's grid was laid out for. The first release had the series only."""
    with open_dataset(checkpoint) as file:
        return str(file.attrs.get("potential", "series"))


class Simulation(simulation.Simulation):
    # The solver opens no files, so the two methods that do are added here.
    __doc__ = simulation.Simulation.__doc__

    def save(self, path: str | Path) -> None:
        """Write the state, the sources' `variables` and the gauges' records to an HDF5 file."""
        write_dataset(Path(path), snapshot_dataset(self.snapshot()), self.team)

    def load(self, path: str | Path) -> None:
        """Go on from a file that `save` wrote, on any number of ranks.

        This simulation must have the same domain, start time, sources and monitors as that one.
        """
        if not (path := Path(path)).is_file():
            raise InputError(f"{path}: is not a file. Give one that Simulation.save wrote.")
        with open_dataset(path) as file:
            if "facts" not in file.attrs:
                raise InputError(f"{path}: is a result, not a saved state. Use crestline.open.")
        saved, own = read_snapshot(path, self.team), self.snapshot()
        if _outline(saved) != _outline(own) or not self.resolution.grids.holds(saved.slab.grid):
            raise InputError(
                f"{path}: was saved by a simulation with another domain, start time, sources or "
                "monitors. Build this one as that one was built."
            )
        self.restore(saved)
        self.publish()


def _outline(snapshot: Snapshot) -> tuple:
    """What must agree between a snapshot and the simulation that loads it."""
    facts = snapshot.facts
    own = facts.get("setting"), len(facts.get("variables", ()))
    return {*facts["taken"]}, {*snapshot.arrays}, {*snapshot.modes}, *own


def snapshot_dataset(snapshot: Snapshot) -> Dataset:
    """A snapshot as a dataset, in which each rank writes its own modes."""
    slab, grid = snapshot.slab, snapshot.slab.grid
    dataset = Dataset(
        {
            "facts": snapshot.facts,
            "grid": {"box": grid.box, "points": grid.points, "cosine": grid.cosine},
            "modes": list(snapshot.modes),
        }
    )
    for name, fields in snapshot.modes.items():
        if fields:
            # kx comes before ky, so that each of a rank's columns is one stretch of the file.
            shape = (len(fields), len(grid.x_modes), len(grid.y_modes))
            pieces = (
                ((index, slab.columns), slab.adopt(modes).T)
                for index, modes in enumerate(fields if slab.shape[1] else [])
            )
            blocks = Blocks(shape, fields[0].dtype, pieces)
            dataset.variables[name] = Variable((f"{name}_index", "kx", "ky"), blocks)
    for name, values in snapshot.arrays.items():
        axes = tuple(f"{name}_{axis}" for axis in range(values.ndim))
        dataset.variables[name] = Variable(axes, values)
    dataset.attributes["arrays"] = list(snapshot.arrays)
    return dataset


def read_snapshot(path: Path, team: Team) -> Snapshot:
    """The snapshot in a file, with this rank's share of its modes."""
    with open_dataset(path) as file:
        grid = read_json(file, "grid")
        slab = Slab(Grid(tuple(grid["box"]), tuple(grid["points"]), grid["cosine"]), team)
        modes = {
            name: [
                np.ascontiguousarray(file[name][index, slab.columns].T)
                for index in range(len(file.get(name, ())))
            ]
            for name in read_json(file, "modes")
        }
        arrays = {name: file[name][()] for name in read_json(file, "arrays")}
        return Snapshot(slab, current_facts(read_json(file, "facts")), modes, arrays)
