"""A patch of pressure that moves over deep water, against the wake that linear theory gives.

Behind a patch p(x - U t), waves of wavenumber k = g / U^2 keep pace with it. Their amplitude is
2 k |P(k)| / (rho g), where P is the Fourier transform of p (Lamb, Hydrodynamics, article 243, as
recalled).
"""

import numpy as np

import crestline

SPEED, WIDTH, PEAK = 2.0, 0.3, 30.0  # m/s, m, Pa
DENSITY, GRAVITY = 1000.0, 9.81


class Patch(crestline.Source):
    def pressure(self, state):
        centre = 5 + SPEED * state.time
        # A gentle start sheds few waves of other lengths.
        strength = PEAK * np.tanh(state.time / 2) ** 2
        return strength * np.exp(-(((state.x - centre) / WIDTH) ** 2))


sim = crestline.Simulation(
    crestline.Box(length=96.0, points=1024), sources=[Patch()], density=DENSITY
)
sim.advance(40.0)

k = GRAVITY / SPEED**2
behind = 5 + SPEED * sim.time - sim.x
wake = (behind > 3) & (behind < 3 + 4 * 2 * np.pi / k)
amplitude = 2 * abs(np.mean(sim.elevation[wake] * np.exp(1j * k * sim.x[wake])))
transform = PEAK * WIDTH * np.sqrt(np.pi) * np.exp(-((k * WIDTH / 2) ** 2))
theory = 2 * k * transform / (DENSITY * GRAVITY)
print(f"The wake rises {1000 * amplitude:.2f} mm; linear theory gives {1000 * theory:.2f} mm.")
print(f"The patch has done {sim.budget['patch']:.2f} J of work on each metre of width.")
