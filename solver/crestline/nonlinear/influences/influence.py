"""A released import path. New code subclasses `crestline.Source`."""

from typing import Any

from crestline.arrays import ComplexArray, FloatArray
from crestline.nonlinear.sources import SolverSource
from crestline.nonlinear.state import State


class Influence(SolverSource):
    """A source whose `damping` and `rates` are given the surface model, and work on its modes."""

    def __init_subclass__(cls) -> None:
        if given := vars(cls).get("damping"):
            cls.damping = lambda self, model: given(self, getattr(model, "model", model))  # type: ignore[method-assign]

    def damping(self, model: Any) -> FloatArray | None:
        return None

    def rates(self, model: Any, time: float) -> ComplexArray | None:  # type: ignore[override]
        return None

    def spectral_rates(self, state: State) -> ComplexArray | None:
        return self.rates(state.model, state.time)
