"""Numbers as an engineer writes them: 259 MN m, 0.84 N, 108 mm.

Everything is computed and stored in SI. These functions are for messages, tables and axes.
"""

import math
from dataclasses import dataclass
from typing import Any, Literal

Unit = Literal["m", "N", "N m"]


def length_unit(height: float) -> tuple[float, str]:
    """The factor from metres, and the unit, in which waves of this `height` [m] read best."""
    return (1000, "mm") if abs(height) < 0.5 else (1, "m")


def force_unit(size: float) -> tuple[float, str]:
    """The factor from newtons, and the unit, in which forces of this `size` [N] read best."""
    size = abs(float(f"{size:.3g}"))
    return (1e-6, "MN") if size >= 1e6 else (1e-3, "kN") if size >= 1e3 else (1.0, "N")


def best_unit(size: float, unit: Unit) -> tuple[float, str]:
    """The factor from the SI `unit`, and the multiple of it that suits values up to `size`."""
    if unit == "m":
        return length_unit(size)
    factor, force = force_unit(size)
    return factor, unit.replace("N", force)


def significant(value: float, digits: int = 3) -> str:
    """`value` to this many significant `digits`, with an exponent only if it is tiny or huge."""
    if not 1e-4 <= abs(value) < 1e9:
        return f"{value:z.{digits}g}"
    rounded = float(f"{value:.{digits}g}")
    return f"{rounded:,.{max(0, digits - 1 - math.floor(math.log10(abs(rounded))))}f}"


def quantity(value: float, unit: Unit, digits: int = 3) -> str:
    """A `value` in the SI `unit` as text: `quantity(2.59e8, "N m")` is "259 MN m"."""
    factor, name = best_unit(value, unit)
    return f"{significant(factor * value, digits)} {name}"


@dataclass(frozen=True)
class Measure:
    """A table's cell that shows as a `quantity`, and sorts by its SI `value`."""

    value: float
    unit: Unit
    digits: int = 3

    def __str__(self) -> str:
        return quantity(self.value, self.unit, self.digits)


def cell_text(value: Any, digits: int = 4) -> str:
    """A table's cell. A number has at most `digits` significant figures, and NaN is blank."""
    if not isinstance(value, float):
        return "" if value is None else str(value)
    if math.isnan(value):
        return ""
    text = f"{value:z.{digits}g}"
    return significant(value, digits) if "e+" in text else text
