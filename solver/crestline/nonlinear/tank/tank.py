"""`Tank`: a flume or a basin, as a script describes it."""

import math
from collections.abc import Mapping
from typing import Any, Literal

import numpy as np
from numpy.typing import ArrayLike

from crestline.arrays import FloatArray
from crestline.errors import InputError
from crestline.nonlinear.domain import (
    BedLike,
    Resolution,
    bed_from,
    checked_points,
    fixed_resolution,
    positive,
)
from crestline.nonlinear.tank.layout import TankLayout, check_bed
from crestline.parallel.grid import KEPT_FRACTION
from crestline.waves.components import Components
from crestline.waves.dispersion import wavenumber
from crestline.waves.making.motion import Motion, Paddle

# With no paddles moving, waves are expected to have so many harmonics on the grid, and this slope.
_USUAL_HARMONICS, _USUAL_STEEPNESS = 12, 0.01


class Tank(TankLayout):
    """Water between walls, with paddles at x = 0. y is measured from the centre line.

    Args:
        length: The distance from the paddles to the far wall [m].
        depth: The depth of still water at the paddles [m].
        width: The distance between the side walls [m].
        points: Grid steps along the tank, or a pair for along and across. If the paddles move,
            this may be left out, and the grid then follows their waves; read it from the
            simulation's `x`.
        motion: A pair of evenly spaced times [s] and the paddles' displacement [m] at still-water
            level, indexed [time] or [time, paddle]. Without it, that end is a wall too.
        hinge: The depth [m] of a flap's hinge. By default the paddles are pistons.
        bed: As for a `Box`.
        beach: The x [m] of the toe and the top of an absorbing beach; or True, to add one beyond
            `length` in the place of the far wall.
        side_beach: "left", "right" or "both".
        period: The period of the waves that the beaches are to absorb [s], if no paddle moves.
        viscosity: The kinematic viscosity [m^2/s], for losses on the bed and the walls.
    """

    def __init__(
        self,
        length: float,
        depth: float,
        width: float = 1.0,
        *,
        points: int | tuple[int, int] | None = None,
        motion: tuple[ArrayLike, ArrayLike] | None = None,
        hinge: float | None = None,
        bed: BedLike | None = None,
        beach: tuple[float, float] | bool = False,
        side_beach: Literal["left", "right", "both"] | None = None,
        period: float | None = None,
        viscosity: float = 0.0,
    ) -> None:
        sizes = {"length": length, "depth": depth, "width": width, "hinge": hinge, "period": period}
        for key, value in (sizes | {"viscosity": viscosity or None}).items():
            if value is not None:
                positive(f"Tank: {key}", value, most=1)
        counts = checked_points("Tank", points) if points is not None else []
        if motion is None and not counts:
            raise InputError("Tank: give points, or a motion whose waves can set the grid.")
        if motion is None and (beach or side_beach) and not period:
            raise InputError("Tank: give the period of the waves that the beach is to absorb.")
        if not isinstance(beach, bool) and not (
            np.shape(beach) == (2,) and 0 < beach[0] < beach[1]
        ):
            raise InputError(f"Tank: beach = {beach} must be True, or its toe's x and its top's.")
        if side_beach not in (None, "left", "right", "both"):
            raise InputError(
                f'Tank: side_beach = {side_beach!r} must be "left", "right" or "both".'
            )
        along, across = [*counts, 1, 1][:2] if counts else (1024, 1)
        if bed is not None:
            y = np.linspace(-0.5, 0.5, across + 1) * width if across > 1 else np.zeros(1)
            check_bed(bed := bed_from(bed, np.linspace(0, length, along + 1), y), depth, width)
        super().__init__(
            Paddle(depth, hinge or math.inf),
            _checked_motion(motion)
            if motion is not None
            else Motion(np.r_[0.0, 1], np.zeros((2, 1))),
            *(length, width, bed, beach, side_beach),
            points=(along, across) if counts else None,
            viscosity=viscosity,
        )
        if across > 1:  # A script's sources and starting surface need not be even about y = 0.
            vars(self).update(is_line=False, is_symmetric=False)
        elif counts and not self.is_line:
            raise InputError(
                "Tank: its paddles, bed or beaches vary across it, so give two points."
            )
        if motion is None:
            k = KEPT_FRACTION * math.pi * along / length / _USUAL_HARMONICS
            k = float(wavenumber(math.tau / period, depth)) if period else k
            waves = Components(np.array([k]), np.zeros(1), np.ones(1, complex), depth)
            vars(self).update(waves=waves, amplitude=_USUAL_STEEPNESS / k)
        elif self.motion.reach > min(length / 8, depth):
            raise InputError(
                f"Tank: the paddles move {self.motion.reach:.3g} m, which is too far for a tank "
                f"{length:g} m long and {depth:g} m deep. Give their motion in metres."
            )

    def resolution(
        self, accuracy: str, choices: Mapping[str, Any], elevation: FloatArray | None
    ) -> Resolution:
        if choices["hos_order"]:
            raise InputError('A tank has no model "hos". Use "fourier", or "linear".')
        if self.motion.reach:
            return super().resolution(accuracy, choices, elevation)
        if elevation is not None:
            elevation = np.hstack([elevation, elevation[:, -2:0:-1]])
        return fixed_resolution(self.grid, self.depth, accuracy, choices, elevation)


def _checked_motion(given: tuple[ArrayLike, ArrayLike]) -> Motion:
    try:
        times, displacement = (np.asarray(each, dtype=float) for each in given)
        steps, displacement = np.diff(times), displacement.reshape(len(displacement), -1)
        is_sound = len(times) == len(displacement) > 3 and np.ptp(steps) < 1e-6 * steps.min()
    except (TypeError, ValueError):
        is_sound = False
    if not (is_sound and np.isfinite(displacement).all() and np.ptp(displacement, axis=0).any()):
        raise InputError(
            "Tank: motion must be a pair of evenly spaced, rising times [s] and a displacement [m] "
            "for each, which changes. For paddles at rest, leave it out."
        )
    return Motion(times, displacement).brought_to_rest()
