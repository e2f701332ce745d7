"""Figures 2 to 5 of Ngina, Manyanga and Njenga (2014): a linear wave, and what depth does to it.

    python examples/linear_waves.py [FOLDER]

The paper gives no numbers for its wave, so these are our own. Its vertical axis y is our z.
"""

import math
import sys
from pathlib import Path

import numpy as np

from crestline.report.page import save_figure
from crestline.report.style import COLOURS, house_style, new_figure
from crestline.waves.steady import SteadyWave

HEIGHT, PERIOD, DEPTH, HEADING = 1.0, 8.0, 20.0, math.radians(20)
DEPTHS = (5.0, 10.0, 20.0, math.inf)


@house_style()
def motion_figure(axis, name):
    """Elevation, and one component of the surface water's velocity and acceleration."""
    wave = SteadyWave("airy", HEIGHT, PERIOD, DEPTH, HEADING, stretching="wheeler")
    t = np.linspace(0, 2 * PERIOD, 200)
    # With Wheeler stretching, the flow at the surface is the paper's flow at still water.
    surface = wave.elevation(0, 0, t)
    figure, axes = new_figure(size=(7, 3.4))
    axes.plot(t, surface, label="elevation (m)")
    axes.plot(t, wave.velocity(0, 0, surface, t)[axis], label="velocity (m/s)")
    axes.plot(t, wave.acceleration(0, 0, surface, t)[axis], label="acceleration (m/s$^2$)")
    axes.set(xlabel="Time (s)", title=f"{name}, at a heading of {math.degrees(HEADING):g} degrees")
    figure.legend(loc="outside lower center", ncols=3)
    return figure


@house_style()
def depth_figure():
    """At one period, shallower water shortens the wave and flattens the particles' orbits."""
    figure, (along, decay, orbits) = new_figure(1, 3, size=(12, 3.6), width_ratios=(2, 1, 1.3))
    x, t = np.linspace(0, 200, 400), np.linspace(0, PERIOD, 60)
    for depth, colour in zip(DEPTHS, COLOURS, strict=False):
        wave = SteadyWave("airy", HEIGHT, PERIOD, depth)
        label = f"d = {depth:g} m, L = {wave.length:.1f} m"
        along.plot(x, wave.elevation(x, 0, 0), color=colour, label=label)
        z = np.linspace(-min(depth, 30), 0, 50)
        decay.plot(wave.velocity(0, 0, z, 0)[0], z, color=colour)
        path_x, _, path_z = wave.particle_paths(0, 0, -2, t)
        orbits.plot(path_x, path_z, color=colour)
    along.set(xlabel="x (m)", ylabel="Elevation (m)", title=f"Waves of {PERIOD:g} s")
    decay.set(xlabel="u (m/s)", ylabel="z (m)", title="Under the crest")
    orbits.set(xlabel="x (m)", ylabel="z (m)", title="A particle's path in one period")
    orbits.set_aspect("equal", adjustable="datalim")
    figure.legend(loc="outside lower center", ncols=len(DEPTHS))
    return figure


def main(folder):
    figures = {
        "figure-2-vertical": motion_figure(2, "Vertical motion"),
        "figure-3-along-x": motion_figure(0, "Motion along x"),
        "figure-4-across": motion_figure(1, "Motion across x"),
        "figure-5-depth": depth_figure(),
    }
    for name, figure in figures.items():
        save_figure(figure, folder / f"{name}.png")
        print(folder / f"{name}.png")


if __name__ == "__main__":
    main(Path(sys.argv[1] if len(sys.argv) > 1 else "linear-waves"))
