"""One measurement for scaling.py, on however many ranks it is started. It prints JSON.

Usage: scaling_probe.py steps|transforms|network NX NY
"""

import json
import sys
import time
import tracemalloc
from collections import Counter
from dataclasses import replace
from functools import partial

import numpy as np
from threadpoolctl import threadpool_limits

from crestline.nonlinear.domain import Box, Resolution
from crestline.nonlinear.evolution import Evolution
from crestline.nonlinear.numerics import ACCURACIES, GridLevels, Scales
from crestline.nonlinear.readings import Onset
from crestline.nonlinear.sources import Filter
from crestline.nonlinear.start.second_order import second_order_state
from crestline.parallel.grid import Grid, Slab
from crestline.parallel.team import world
from crestline.parallel.transform import AlongX, AlongY, Transform
from crestline.waves.box import Box as Extent
from crestline.waves.components import Components
from measure import timing

SPACING = (0.0625, 0.15)  # m: as in the standard grid, so that only the box grows
STEPS = 8


def median_seconds(work, repeats, team):
    seconds = []
    for _ in range(repeats):
        team.sum(0)
        start = time.perf_counter()
        work()
        seconds.append(float(team.max(time.perf_counter() - start)))
    return float(np.median(seconds))


def crossing_waves(points):
    """Steep, short-crested waves that fill a box of so many `points`, on layers."""
    box = np.multiply(points, SPACING)
    kx, ky = np.round(np.array([4.0, 1.2]) * box / (2 * np.pi)) * 2 * np.pi / box
    waves = Components(np.full(2, kx), np.array([ky, -ky]), np.full(2, 0.035 + 0j), 1.2)
    scales, start = Scales.of(waves), partial(second_order_state, waves, 0.0)
    numerics = replace(ACCURACIES["standard"], points=points, step=0.06, potential="layers")
    grids = GridLevels.for_waves(tuple(box.tolist()), True, scales, numerics)
    resolution = Resolution(scales, numerics, grids, Onset.of(None, 0), 2 * np.pi / kx)
    domain = Box.around(Extent((0.0, 0.0), grids.box), 1.2)
    return domain.problem(resolution, 0.0, start, [Filter(scales.period)])


def steps(points, team):
    def started():
        evolution = Evolution(crossing_waves(points), team)
        evolution.begin()
        for _ in range(2):
            evolution.step(np.inf)
        return evolution

    evolution, spent = started(), Counter()
    transform, iterations = evolution.model.transform, evolution.iterations
    transform.batches.clear()
    energy = evolution.now.readings.energy
    with timing(spent, x=(AlongX, "sum", "project"), y=(AlongY, "sum", "project")):
        seconds = median_seconds(lambda: evolution.step(np.inf), STEPS, team)
    found = {
        "ranks": team.size,
        "seconds": seconds,
        "shares": {axis: spent[axis] / STEPS / seconds for axis in "xy"},
        "energy_change": abs(evolution.now.readings.energy / energy - 1),
        "iterations": (evolution.iterations - iterations) / STEPS,
        "batches": [(fields, count / STEPS) for fields, count in transform.batches.items()],
        "levels": evolution.model.layer.count,
    }
    del evolution, transform
    tracemalloc.start()
    evolution = started()
    return found | {"array_bytes": float(team.max(tracemalloc.get_traced_memory()[0]))}


def transforms(points, team):
    """Seconds to take eight real fields to their modes and back, with the full series."""
    ours = Transform(Slab(Grid((1.0, 1.0), points), team), np.float32)
    rows = ours.row_batch(8)
    found = {"ours": median_seconds(lambda: ours.to_rows(ours.to_modes(rows)), 15, team)}
    try:
        from mpi4py_fft import PFFT
    except ImportError:
        return found
    theirs = PFFT(team.comm, points[::-1], dtype=np.float32, planner_effort="FFTW_MEASURE")
    theirs.forward.input_array[...] = 0

    def round_trips():
        for _ in range(8):
            theirs.forward()
            theirs.backward()

    return found | {"mpi4py-fft": median_seconds(round_trips, 15, team)}


def network(_, team):
    """This machine's latency [s] and bandwidth [bytes/s] in an all-to-all of two ranks."""

    def exchange(size):
        sent, received = np.ones((2, 2 * size), np.uint8)
        return median_seconds(lambda: team.comm.Alltoall(sent, received), 200, team)

    latency = exchange(8)
    return {"latency": latency, "bandwidth": 2**20 / (exchange(2**20) - latency)}


if __name__ == "__main__":
    measure = {"steps": steps, "transforms": transforms, "network": network}[sys.argv[1]]
    with threadpool_limits(1):
        result = measure((int(sys.argv[2]), int(sys.argv[3])), world())
    if world().is_leader:
        print(json.dumps(result))
