"""Johannessen & Swan's steepest directional group, split over ranks, with a monitor of our own.

mpirun -n 2 python examples/steep_group.py
"""

from mpi4py import MPI

import crestline


class Highest(crestline.Monitor):
    """Follows the highest point of the surface, and stops the run once that has begun to fall."""

    dt = 0.01
    crest, time = 0.0, 0.0

    def read(self, state):
        if state.elevation.max() > self.crest:
            self.crest, self.time = state.elevation.max(), state.time
        return state.time > max(self.time, 0.7) + 0.1


highest = Highest()
case = crestline.read_job("quickstart")["D-s4-A93"]
sim = case.simulation(monitors=[highest], comm=MPI.COMM_WORLD)
sim.advance()

if MPI.COMM_WORLD.rank == 0:
    print(f"The highest grid point is {highest.crest:.4f} m up, at t = {highest.time:.2f} s.")
    print(f"The run stopped at t = {sim.time:.2f} s, with {sim.energy:.1f} J in the water.")
    speed = sim.field().velocity(1.45, 0.0, 0.1, highest.time)[0]
    print(f"Under that crest, 0.1 m above still water, the water moves at {speed:.2f} m/s.")
