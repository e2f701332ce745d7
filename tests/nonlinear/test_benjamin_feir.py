import math

import numpy as np
import pytest

import crestline
from crestline.waves.components import Components

STEEPNESS, CARRIER = 0.05, 11
OMEGA = math.sqrt(9.81 * CARRIER)
PERIOD = 2 * math.pi / OMEGA


@pytest.mark.parametrize("model", ["fourier", "hos"])
def test_sidebands_of_a_stokes_wave_grow_at_dysthe_s_rate(model):
    # The most unstable sidebands lie 2 ka (1 - 1.5 ka) k = k / 11 away; twice that is stable.
    modes = CARRIER + np.array([0, -1, 1, -2, 2])
    growing = 0.003 * np.exp(-1j * math.pi / 4)
    amplitude = STEEPNESS / CARRIER * np.array([1, growing, growing, growing, growing])
    waves = Components(modes.astype(float), np.zeros(5), amplitude, math.inf)
    box, times, sizes = crestline.Box(2 * math.pi, 160), np.arange(1, 201) * PERIOD, []
    simulation = crestline.Simulation(box, model=model, start=crestline.SecondOrderField(waves))
    for time in times:
        simulation.advance(time)
        found = np.fft.rfft(simulation.elevation, norm="forward")[modes[1:]]
        sizes.append(2 * np.abs(found / amplitude[1]))

    late = slice(len(times) // 2, None)
    rates = np.polyfit(times[late], np.log(sizes[late])[:, :2], 1)[0]
    dysthe = STEEPNESS**2 * (1 - 2 * STEEPNESS) * OMEGA / 2
    assert rates == pytest.approx([dysthe, dysthe], rel=0.05)
    assert np.max(sizes, axis=0)[2:].max() < 2 < sizes[-1][:2].min()
