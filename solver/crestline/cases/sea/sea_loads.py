"""The largest loads of a whole sea, over all its records or all its simulated boxes."""

from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from crestline.cases import structure_loads
from crestline.cases.sea.keys import SeaKeys
from crestline.cases.structure_loads import StructureOutcome
from crestline.files.results.groups import read_group
from crestline.loads.assembly import Method
from crestline.loads.runs import is_near
from crestline.loads.search import Candidate, LoadSearch
from crestline.parallel.team import Team
from crestline.waves.field import WaveField


def screens_of(case: SeaKeys, team: Team) -> LoadSearch:
    return structure_loads.load_search(
        case.structure, case.seaway.spectrum.peak_period, case.depth, team
    )


def loads_of_events(
    case: SeaKeys,
    folder: Path,
    duration: float,
    screens: LoadSearch,
    events: dict[int | None, dict[Path, dict[str, Any]]],
) -> StructureOutcome:
    """The largest loads of a simulated sea, whose results are in `folder`.

    They are sought in the `events` of the highest crests, under the key None, and in those under
    each structure's file. Each crest's row gains its own largest loads.
    """
    crests = events[None]
    own: dict[Path, dict[int, dict[str, float]]] = {event: {} for event in crests}

    def candidates(path: int) -> list[Candidate]:
        screen, found = screens.screens[path], []
        for event, row in (crests | events[path]).items():
            onsets = np.reshape(np.array(row.get("breakers", []), float), (-1, 4))
            onsets = onsets[is_near(onsets, screen.places, screen.wavelength), :3]
            candidate = Candidate(
                row.get("load_t_s", row["crest_t_s"]), partial(_stored_flow, event)
            )
            candidate.onsets = [(x, y, t) for x, y, t in onsets.tolist()]
            candidate.source = {"file": event.relative_to(folder).as_posix()}
            if event in crests:
                candidate.report = partial(own[event].__setitem__, path)
            found.append(candidate)
        return found

    outcome = structure_loads.reported(
        screens, screens.among(candidates, (0.0, duration), Method(acceleration=case.acceleration))
    )
    for event, row in crests.items():
        row["loads"] = {}
        for path, largest in own[event].items():
            row["loads"] |= structure_loads.summary_keys(screens, path, largest)
    if shears := [row["loads"].get("base_shear_n", 0.0) for row in crests.values()]:
        outcome.summary["loads_event"] = int(np.argmax(shears))
    return outcome


def _stored_flow(event: Path) -> WaveField:
    return read_group(event).field
