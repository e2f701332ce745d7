"""Loading the solver's compiled loops before they are needed.

Run as a module, it compiles those of every model and precision into numba's cache.
"""

import math
from dataclasses import replace
from functools import cache, partial
from typing import Literal

import numpy as np

from crestline.nonlinear.domain import Box, Resolution
from crestline.nonlinear.monitors.gauges import Gauges, Lattice
from crestline.nonlinear.numerics import ACCURACIES, GridLevels, Scales
from crestline.nonlinear.readings import Onset
from crestline.nonlinear.simulation import Simulation
from crestline.nonlinear.start.second_order import second_order_state
from crestline.waves.box import Box as Extent
from crestline.waves.components import Components


@cache
def warm_up(model: str, precision: Literal["single", "double"]) -> None:
    """Take a step of one steep wave on a tiny grid, by each path that the `model` has."""
    waves = Components(np.ones(1), np.zeros(1), np.full(1, 0.39 + 0j), math.inf)
    scales, start = Scales.of(waves), partial(second_order_state, waves, 0.0)
    usual = replace(ACCURACIES["standard"], precision=precision, points=(12, 2), step=1e-3)
    if model == "hos":
        hos = replace(usual, hos_order=3)
        paths = [hos, hos, replace(hos, points=(12, 1))]
    else:
        paths = [replace(usual, potential="series"), replace(usual, potential="layers")]
    for numerics, cosine in zip(paths, (False, True, False), strict=False):
        grids = GridLevels.for_waves((math.tau, math.tau), cosine, scales, numerics)
        resolution = Resolution(scales, numerics, grids, Onset.of(None, 0), math.tau)
        simulation = Simulation(
            Box.around(Extent((0.0, 0.0), grids.box), math.inf),
            start=start,
            monitors=[Gauges(Lattice(2, 1))],
            resolution=resolution,
            begin=False,
        )
        simulation.begin()  # PETSC_OPTIONS can spoil a solve. The case itself will say so.
        if simulation.running:
            simulation.try_step(1.0)


if __name__ == "__main__":
    for each in ("fourier", "hos"):
        warm_up(each, "single")
        warm_up(each, "double")
