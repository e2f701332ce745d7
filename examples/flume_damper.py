"""An air chamber that damps the sloshing of a closed flume: a source with a variable of its own.

The water under the chamber squeezes its air, which leaks out through a vent. For a chamber whose
mean water level is h, the pressure follows dp/dt = K dh/dt - p / T.
"""

import numpy as np

import crestline

LENGTH, DEPTH, DENSITY, GRAVITY = 4.0, 0.5, 1000.0, 9.81
STIFFNESS, VENTING = 1000.0, 0.3  # K in Pa/m, T in s


def cover(x):
    """1 at the far wall, and fading smoothly to 0 away from it."""
    return np.exp(-(((x - LENGTH) / 0.5) ** 2))


class Chamber(crestline.Source):
    variables = (0.0,)  # The air's pressure [Pa].

    def pressure(self, state):
        return self.variables[0] * cover(state.x)

    def variable_rates(self, state):
        weights = cover(state.x)
        weights[[0, -1]] /= 2  # The trapezium rule.
        rise = np.average(state.elevation_rate, weights=weights)
        return [STIFFNESS * rise - self.variables[0] / VENTING]


tank = crestline.Tank(LENGTH, DEPTH, points=48)
k = np.pi / LENGTH
wall = crestline.Gauges([0.0], dt=0.05)
sim = crestline.Simulation(
    tank,
    elevation=0.005 * np.cos(k * tank.x),
    sources=[Chamber()],
    monitors=[wall],
    density=DENSITY,
)
first_energy = sim.energy
sim.advance(40.0)

# To first order, the lowest mode loses energy at the rate of the work that it does on the air.
omega = np.sqrt(GRAVITY * k * np.tanh(k * DEPTH))
x = np.linspace(0, LENGTH, 4001)
overlap = np.mean(cover(x) * np.cos(k * x)) ** 2 / np.mean(cover(x))
resistance = STIFFNESS * VENTING / (1 + (omega * VENTING) ** 2)
theory = 2 * overlap * resistance * omega**2 / (DENSITY * GRAVITY)
found = np.log(first_energy / sim.energy) / sim.time
print(f"The energy decays at {found:.4f} a second; first-order theory gives {theory:.4f}.")
print(f"The chamber took {-sim.budget['chamber']:.4f} J of the first {first_energy:.4f} J.")
print(f"At the near wall the last waves rise {1000 * wall.elevation[0, -80:].max():.2f} mm.")
