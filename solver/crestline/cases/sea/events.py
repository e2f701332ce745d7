"""A simulated sea's highest crests and loads, each stored as a group's result about the origin."""

import math
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from crestline.arrays import ComplexArray
from crestline.cases.sea.keys import SeaKeys
from crestline.cases.sea.problem import Realisation
from crestline.cases.sea.setup import LOAD_EVENTS, SeaSetup
from crestline.files.results.events import EventFolder
from crestline.files.results.groups import component_variables, layout_attributes, surface_variables
from crestline.files.results.store import Dataset, write_dataset
from crestline.nonlinear.watch.crests import Crest
from crestline.parallel.grid import Slab
from crestline.parallel.team import Team
from crestline.waves.box import Box, turn
from crestline.waves.components import Components
from crestline.waves.dispersion import GRAVITY, SEA_WATER_DENSITY, angular_frequency

# Simpler theories are drawn from these, and second order costs their square.
_MOST_COMPONENTS = 3000
# In wavelengths: an onset this near to where a crest then was is that crest's own, and an event
# lists all the onsets this near to it.
_SAME_CREST, _LISTED_ONSETS = 0.3, 3.0
_LISTED = ("crest_m", "status", "realisation", "crest_t_s", "sea_x_m", "sea_y_m")


def event_folders(case: SeaKeys, out: Path) -> dict[Path | None, EventFolder]:
    """That of the highest crests under the key None, and each structure's under its file."""
    folder, files = out / f"{case.name}-events", enumerate(case.structure or (), start=1)
    found: dict[Path | None, EventFolder] = {None: EventFolder(folder, case.event_count)}
    return found | {path: EventFolder(folder / f"structure-{n}", LOAD_EVENTS) for n, path in files}


def store_events(setup: SeaSetup, number: int, realisation: Realisation, out: Path) -> None:
    """Add those of a finished realisation that are among the highest. Its whole crew calls this."""
    crew, folders = realisation.simulation.evolution.team, event_folders(setup.case, out)
    for structure, events in realisation.events.items():
        for crest in events.crests:
            path = folders[structure].candidate(crest.height, number, crest.time)
            if not crew.broadcast(folders[structure].wants(path)):
                break
            write_dataset(path, _dataset(setup, number, realisation, structure, crest), crew)
            crew.lead(folders[structure].prune)


def event_table(events: dict[Path, dict[str, Any]]) -> list[dict[str, Any]]:
    """For the sea's summary."""
    return [
        {"file": f"{path.parent.name}/{path.name}"}
        | {key: row[key] for key in _LISTED}
        | row.get("loads", {})
        for path, row in events.items()
    ]


def _dataset(
    setup: SeaSetup, number: int, realisation: Realisation, structure: Path | None, crest: Crest
) -> Dataset:
    """The event of a `crest` of the surface, or of the load on a `structure`."""
    case, grid, evolution = setup.case, setup.grid, realisation.simulation.evolution
    transform, place = evolution.model.transform, np.array([crest.x, crest.y])
    kept = realisation.events[structure].frames_round(crest)
    times, shift = list(kept), transform.slab.translation(-place)
    frames = [frame * shift for frame in kept.values()]
    slab = transform.slab
    record = slab.team.sum([np.sum(slab.copies * frame[0].real) for frame in frames])
    box = Box((0.0, 0.0), grid.box, case.seaway.direction, line=grid.rows == 1)

    nearest = int(np.abs(np.subtract(times, crest.time)).argmin())
    state = slab.collect(frames[nearest])
    waves = evolution.team.lead(lambda: _free_waves(setup, state, times[nearest]))
    variables = component_variables(box.world_waves(waves))
    variables |= surface_variables(frames, times, transform, box)
    x, y = (place % grid.box * [1, grid.rows > 1]).tolist()
    summary = {
        "name": case.name,
        "kind": "group",
        "model": case.model,
        "status": "completed",
        "crest_m": crest.height,
        "crest_x_m": 0.0,
        "crest_y_m": 0.0,
        "crest_t_s": crest.time,
        "realisation": number,
        "sea_x_m": x,
        "sea_y_m": y,
        "warnings": [],
    }
    keys = {"density": SEA_WATER_DENSITY, "stretching": "none"} | case.model_dump()
    window, period = (times[0], times[-1]), setup.spectrum.peak_period
    wavelength = math.tau / setup.peak_k
    onsets = realisation.onsets.round(place, grid, window[0]) - [*place, 0, 0]
    onsets = onsets[
        (onsets[:, 2] <= window[1]) & (np.hypot(*onsets[:, :2].T) < _LISTED_ONSETS * wavelength)
    ]
    travel = np.outer(onsets[:, 2] - crest.time, evolution.velocity)
    is_own = np.hypot(*(onsets[:, :2] - travel).T) < _SAME_CREST * wavelength
    onsets[:, :2], onsets[:, 3] = turn(onsets[:, :2], box.heading), onsets[:, 3] + box.heading
    summary["breakers"] = onsets.tolist()
    for x, y, t, _ in onsets[is_own][:1].tolist():
        summary |= {"status": "breaking", "breaking_x_m": x, "breaking_y_m": y, "breaking_t_s": t}
    if structure:  # The load peaks before the crest comes, so the crest is sought apart.
        summary |= {"load_rank": crest.height, "load_t_s": crest.time}
        summary |= {"crest_m": float(record.max()), "crest_t_s": times[record.argmax()]}
    layout = layout_attributes(box, grid, window, period, evolution.velocity)
    attributes = {"case": keys, "summary": summary, "onsets": onsets[:, :3].tolist()}
    return Dataset(attributes | layout, variables)


def _free_waves(setup: SeaSetup, state: ComplexArray, time: float) -> Components:
    """The linear waves within the sea's band that make the whole `state` at `time` [s]."""
    slab, depth = Slab(setup.grid, Team()), setup.case.depth
    omega = angular_frequency(slab.k, depth)
    inside = (omega > 0) & (omega >= setup.spectrum.omega[0]) & (omega <= setup.spectrum.omega[-1])
    kx, ky = np.broadcast_arrays(slab.kx, slab.ky)
    eta, velocity = state[0], 1j * omega / GRAVITY * state[1]
    # Only kx >= 0 is stored. The other modes are the conjugates of these.
    back = inside & (kx > 0)
    kx, ky = (np.append(k[inside], -k[back]) for k in (kx, ky))
    amplitude = np.append((eta + velocity)[inside], (eta - velocity)[back].conj())
    largest = np.argsort(-np.abs(amplitude))[:_MOST_COMPONENTS]
    waves = Components(kx[largest], ky[largest], amplitude[largest], depth, setup.case.own_current)
    return replace(waves, amplitude=waves.amplitude * np.exp(1j * time * waves.apparent_omega))
