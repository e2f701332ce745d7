"""A simulation's state, in a form that does not depend on how it was split over ranks."""

from dataclasses import dataclass, field
from typing import Any

from crestline.arrays import ComplexArray, FloatArray
from crestline.parallel.grid import Slab


@dataclass
class Snapshot:
    """`facts` fit JSON and `arrays` are the same on all ranks; `modes` are lists of slab fields."""

    slab: Slab
    facts: dict[str, Any]
    modes: dict[str, list[ComplexArray]]
    arrays: dict[str, FloatArray] = field(default_factory=dict)


class Saved:
    """A part of a simulation. One that carries anything from step to step saves and restores it."""

    def save(self, snapshot: Snapshot) -> None:
        """Add to the `snapshot`, under names that no other part uses."""

    def restore(self, snapshot: Snapshot) -> None:
        """Take back what `save` added."""
