"""A set of free linear waves, from which groups and seas are built."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from crestline.arrays import ComplexArray, FloatArray
from crestline.waves.dispersion import angular_frequency


@dataclass(frozen=True, eq=False)
class Components:
    """Free waves whose elevation is the sum of Re(amplitude exp(i (kx x + ky y - omega t))).

    The arrays are one-dimensional: wavenumbers in rad/m, never both zero, and amplitudes in m.
    """

    kx: FloatArray
    ky: FloatArray
    amplitude: ComplexArray
    depth: float

    def __len__(self) -> int:
        return len(self.amplitude)

    @cached_property
    def k(self) -> FloatArray:
        return np.hypot(self.kx, self.ky)

    @cached_property
    def omega(self) -> FloatArray:
        return angular_frequency(self.k, self.depth)
