"""The `structure` key, which every kind of case shares: reading it, and reporting its loads.

The search itself is in `loads/`, which is imported only for a case that has a structure.
"""

import math
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any, Literal, NamedTuple

import numpy as np
from pydantic import BeforeValidator

from crestline.arrays import FloatArray
from crestline.cases.case import file_or
from crestline.errors import InputError
from crestline.files.read.in_memory import InMemory
from crestline.files.results.store import Variable
from crestline.parallel.team import Team
from crestline.waves.field import WaveField

if TYPE_CHECKING:
    from crestline.loads.search import Findings, LoadSearch
    from crestline.loads.structure import Structure
    from crestline.nonlinear.domain import Domain
    from crestline.nonlinear.monitors.archive import Archive
    from crestline.nonlinear.readings import Onset
    from crestline.nonlinear.simulation import Simulation

Structures = Sequence[Path | InMemory] | None
Acceleration = Literal["total", "local"]
DepthAt = Callable[[FloatArray, FloatArray], FloatArray]


def _as_members(given: Any) -> dict[str, Any]:
    """The arguments that make a `Structure` again. A fingerprint can take these by content."""
    from crestline.loads.structure import Structure

    if not isinstance(given, Structure):
        raise ValueError("it should be a file's name, a crestline.Structure, or a list of those.")
    arguments = "start", "end", "diameter", "cd", "cm", "growth", "names", "source"
    return {name: getattr(given, name) for name in arguments}


def _as_list(given: Any) -> Any:
    return given if given is None or isinstance(given, list | tuple) else [given]


StructureKey = Annotated[
    list[Annotated[Path | InMemory, file_or(_as_members)]] | None, BeforeValidator(_as_list)
]


class StructureOutcome(NamedTuple):
    """What the structures add to a case's `Outcome`."""

    summary: dict[str, Any]
    variables: dict[str, Variable]
    attributes: dict[str, Any]
    warnings: list[str]


def check(
    key: Structures,
    depth: float | DepthAt,
    inside: Callable[[FloatArray, FloatArray], None] | None = None,
) -> list["Structure"]:
    """Read the structures, and refuse any that is under the bed or that `inside` refuses."""
    if not key:
        return []
    from crestline.loads.structure import check_placing

    structures = [read(each) for each in key]
    for structure in structures:
        check_placing(structure, _depth_at(depth))
        try:
            if inside:
                inside(*structure.joints[:2])
        except InputError as error:
            raise InputError(f"{structure.source}: {error}") from None
    return structures


def seconds(structures: Sequence["Structure"], modes: float, periods: float) -> float:
    """A rough forecast of the CPU time to load them for `periods` in a field of `modes`."""
    points = (min(20 + 6 * len(structure), 50) for structure in structures)
    return sum(1.5 + 2e-6 * modes * periods * count for count in points)


def load_search(key: Structures, period: float, depth: float | DepthAt, team: Team) -> "LoadSearch":
    """The search for the structures' loads. The leader reads the files, so that all ranks agree."""
    from crestline.loads.search import LoadSearch

    def read_or_error(given: Path | InMemory, name: str) -> "Structure | Exception":
        try:
            structure = read(given)
        except Exception as error:  # A file that has changed since the check costs only its loads.
            return error
        structure.source = name
        return structure

    def search() -> LoadSearch:
        names = _names(key or ())
        return LoadSearch(
            list(map(read_or_error, key or (), names)), period, _depth_at(depth), names
        )

    return team.lead(search)


def structure_outcome(
    key: Structures,
    flow: WaveField,
    period: float,
    window: tuple[float, float],
    breaking: Sequence[tuple[float, float, float]] = (),
    **method: Any,
) -> StructureOutcome:
    """A theory's largest loads within a `window` [s]. `method` holds a `Method`'s arguments."""
    if not key:
        return StructureOutcome({}, {}, {}, [])
    from crestline.loads.assembly import Method

    search = load_search(key, period, flow.depth_at, Team())
    return reported(search, search.in_field(flow, window, breaking, Method(**method)))


def load_archive(
    key: Structures,
    domain: "Domain",
    period: float,
    depth: float | DepthAt,
    rule: "Onset",
    team: Team,
    store_from: float,
    short_from: float | None = None,
    walled: bool = False,
) -> "Archive":
    """What keeps a simulation's frames, its onsets of breaking, and the structures' worst waves.

    A `walled` domain is a tank, whose steps are short enough already.
    """
    from crestline.nonlinear.monitors.archive import Archive
    from crestline.nonlinear.monitors.crests import Onsets

    short_from, onsets = math.inf if walled else short_from, Onsets(rule, walled)
    if not key:
        return Archive(store_from, short_from, onsets)
    from crestline.loads.runs import LoadArchive

    search = load_search(key, period, depth, team)
    return LoadArchive(store_from, short_from, onsets, search, domain)


def run_outcome(simulation: "Simulation", **method: Any) -> StructureOutcome:
    """The onsets and the largest loads of a run with a `load_archive`. All ranks call this."""
    archive: Any = simulation.archive
    evolution, outcome = simulation.evolution, StructureOutcome({}, {}, {}, [])
    if hasattr(archive, "search"):
        from crestline.loads.assembly import Method

        outcome = reported(archive.search, archive.findings(evolution, Method(**method)))
    if archive.peaks and archive.peaks.since > evolution.problem.start:
        outcome.warnings.append(
            f"The loads cover only the time from t = {archive.peaks.since:.4g} s, as the run "
            "resumed from an older release's checkpoint. Run it afresh for the loads of the whole "
            "run."
        )
    if onsets := archive.onsets.listed(
        simulation.domain.to_grid, evolution.now.slab.grid, archive.times[0]
    ):
        outcome.attributes["onsets"] = onsets
    return outcome


def reported(search: "LoadSearch", findings: "Findings") -> StructureOutcome:
    """The `findings` of a `search`, in the form that a result stores."""
    from crestline.files.results.parts import load_variables

    outcome = StructureOutcome({}, {}, {}, [])
    for number, found in enumerate(findings):
        if isinstance(found, str):
            warnings = [f"The loads on {search.names[number]} are left out. {found}"]
            largest = {"loads_error": warnings[0]}
        else:
            stored = outcome.attributes.setdefault("loads", [])
            outcome.variables.update(load_variables(found.arrays, len(stored)))
            stored.append(found.summary)
            largest, warnings = found.largest, found.summary["warnings"]
        outcome.summary.update(summary_keys(search, number, largest))
        outcome.warnings.extend(each for each in warnings if each not in outcome.warnings)
    return outcome


def summary_keys(search: "LoadSearch", number: int, values: dict[str, Any]) -> dict[str, Any]:
    """The first structure takes a summary's plain keys. Of several, each also has its own."""
    own = f"{Path(search.names[number]).stem}_"
    prefixes = [""] * (number == 0) + [own] * (len(search.names) > 1)
    return {prefix + key: value for key, value in values.items() for prefix in prefixes}


def read(given: Path | InMemory) -> "Structure":
    from crestline.files.read.structures import read_structure
    from crestline.loads.structure import Structure

    return read_structure(given) if isinstance(given, Path) else Structure(**given.value)


def _names(key: Sequence[Path | InMemory]) -> list[str]:
    """Each file's name, or each object's `source`. Objects that share one are numbered."""
    names = [Path(each if isinstance(each, Path) else each.value["source"]).name for each in key]
    return [
        name if isinstance(each, Path) or names.count(name) == 1 else f"{Path(name).stem}{number}"
        for number, (each, name) in enumerate(zip(key, names, strict=True), start=1)
    ]


def _depth_at(depth: float | DepthAt) -> DepthAt:
    return depth if callable(depth) else lambda x, _: np.full(np.shape(x), depth)
