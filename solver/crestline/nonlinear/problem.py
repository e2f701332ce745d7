"""What a simulation is to solve."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

from crestline.arrays import ComplexArray, FloatArray
from crestline.nonlinear.boundaries.bed import PeriodicBed
from crestline.nonlinear.numerics import Ladder, Numerics, Scales
from crestline.nonlinear.potential.model import SurfaceModel
from crestline.nonlinear.readings import spectral_tails
from crestline.nonlinear.source import Source
from crestline.nonlinear.state import Layout
from crestline.parallel.grid import Slab
from crestline.parallel.transform import Transform
from crestline.waves.current import STILL, Current
from crestline.waves.dispersion import SEA_WATER_DENSITY

# Gives a slab's modes of the elevation and the potential at the start of a run.
Start = Callable[[Slab], ComplexArray]


@dataclass(frozen=True)
class Problem:
    """`initial_state` gives a slab's modes at the time `start` [s].

    Waves that grow from still water have their errors measured against at least `least_rms` [m].
    `tails` tell from the elevation how far the grid falls short along x and y.
    Over a `ramp` [s] from the start, the nonlinear terms are switched on smoothly. The solver
    works in a frame that follows the crests, unless it `holds_still` for a bed or for walls.
    """

    depth: float
    start: float
    initial_state: Start
    scales: Scales
    ladder: Ladder
    numerics: Numerics
    sources: Sequence[Source]
    layout: Layout
    own_model: Callable[[Transform], SurfaceModel] | None = None
    least_rms: float = 0.0
    tails: Callable[[Slab, ComplexArray], FloatArray] = spectral_tails
    bed: PeriodicBed | None = None
    current: Current = STILL
    ramp: float = 0.0
    holds_still: bool = False
    density: float = SEA_WATER_DENSITY
