"""Regular waves that keep their shape: Airy, fifth-order Stokes and stream function."""

import math
import warnings
from typing import Literal, TypeAlias

import numpy as np

from crestline.arrays import FloatArray
from crestline.errors import CrestlineWarning, InputError
from crestline.waves.dispersion import (
    GRAVITY,
    SEA_WATER_DENSITY,
    Current,
    group_velocity,
    speed_along,
    vertical_shapes,
    wavenumber,
    wavenumber_on_current,
)
from crestline.waves.field import Stretching, WaveField, warn_if_degrees
from crestline.waves.series import Series, bernoulli_term, plane_waves
from crestline.waves.steady_theories import Harmonics, stokes_harmonics, stream_harmonics
from crestline.waves.wave_limits import (
    STOKES_HEIGHT_LIMIT,
    STOKES_URSELL_LIMIT,
    breaking_height,
    chart_coordinates,
    suitable_theory,
    ursell_number,
)

Theory: TypeAlias = Literal["airy", "stokes5", "stream"]

# A height, period or depth must lie in this range, far outside which the arithmetic overflows.
_SMALLEST, _LARGEST = 1e-9, 1e9
# A stream function is in doubt if its surface pressure is off by this share of the height's head.
_PRESSURE_ERROR = 0.005
_SECANT_STEPS = 20


class SteadyWave(WaveField):
    """A regular wave of `height` [m] and `period` [s] in `depth` [m], which may be infinite.

    It travels towards `heading` [rad], with a crest at the origin at t = 0. `current` [m/s] is the
    mean flow at a fixed point: along the heading, or as (u, v). The period and `speed` are those
    seen from a fixed point. A wave past its breaking limit, or blocked by the current, is refused.
    """

    def __init__(
        self,
        theory: Theory,
        height: float,
        period: float,
        depth: float,
        heading: float = 0.0,
        stretching: Stretching = "none",
        density: float = SEA_WATER_DENSITY,
        current: float | Current = 0.0,
    ) -> None:
        super().__init__(depth, density, stretching)
        _check(height, period, depth, heading)
        warn_if_degrees("heading", heading)
        if stretching != "none" and theory != "airy":
            raise InputError(
                f'stretching = "{stretching}" is for Airy waves: {theory} already holds up to the '
                "surface. Leave it out."
            )
        self.theory, self.height, self.period, self.heading = theory, height, period, heading
        self.current = _as_vector(current, heading)
        following = float(speed_along(self.current, heading))
        self.intrinsic_period, wave = _on_current(theory, height, period, self.depth, following)
        self.length, self.speed = 2 * math.pi / wave.k, wave.speed + following
        j = np.arange(1, len(wave.surface) + 1)
        self.crest = float(wave.surface.sum())
        self.trough = float(np.sum(wave.surface * (-1.0) ** j))

        k = j * wave.k
        modes = k * math.cos(heading), k * math.sin(heading), k * self.speed
        self._surface = [plane_waves(*modes, wave.surface, self.depth)]
        self._potential = [plane_waves(*modes, -1j * wave.potential, self.depth)]
        if theory != "airy" and math.isfinite(depth):
            # The mean pressure on the bed is the weight of the water, which fixes the constant.
            bed_flow = k * wave.potential * vertical_shapes(k, -depth, depth)[0]
            self._potential.append(bernoulli_term(float(np.sum(bed_flow**2)) / 4, self.depth))
        self._warn_if_inaccurate()

    @property
    def crest_velocity(self) -> float:
        """Speed [m/s] of the water at the top of the crest."""
        level = self.crest if self.stretching == "none" else 0.0
        u, v, _ = self._velocity(*np.array([[0.0], [0.0], [level], [0.0]]))[:, 0]
        return math.hypot(u, v)

    def summary(self) -> dict[str, float | str]:
        """The wave in numbers, under names with units."""
        size = self.height, self.intrinsic_period, self.depth
        relative_depth, relative_height = chart_coordinates(*size)
        on_current: dict[str, float | str] = {
            "current_m_s": float(speed_along(self.current, self.heading)),
            "intrinsic_period_s": self.intrinsic_period,
        }
        return {
            "theory": self.theory,
            "height_m": self.height,
            "period_s": self.period,
            "depth_m": self.depth,
            "length_m": self.length,
            "speed_m_s": self.speed,
            "crest_m": self.crest,
            "trough_m": self.trough,
            "crest_velocity_m_s": self.crest_velocity,
            "breaking_height_m": float(breaking_height(self.intrinsic_period, self.depth)),
            "ursell": float(ursell_number(*size)),
            "height_over_gt2": float(relative_height),
            "depth_over_gt2": float(relative_depth),
            "suitable_theory": str(suitable_theory(*size)),
        } | (on_current if any(self.current) else {})

    def surface_series(self) -> list[Series]:
        return self._surface

    def potential_series(self) -> list[Series]:
        return self._potential

    def _dynamic_pressure(self, *at: FloatArray) -> FloatArray:
        if self.theory == "airy":
            return -self._drifting_rate(*at)
        return super()._dynamic_pressure(*at)

    def _warn_if_inaccurate(self) -> None:
        share = self.height / breaking_height(self.intrinsic_period, self.depth)
        ursell = ursell_number(self.height, self.intrinsic_period, self.depth)
        warning = ""
        t = np.linspace(0, self.period / 2, 257)
        surface = self.elevation(0, 0, t)
        if self.theory == "stokes5" and (
            ursell > STOKES_URSELL_LIMIT or share > STOKES_HEIGHT_LIMIT
        ):
            warning = (
                f"Stokes theory holds up to an Ursell number of {STOKES_URSELL_LIMIT:g} and "
                f"{STOKES_HEIGHT_LIMIT:.0%} of the breaking height, but this wave has {ursell:.3g} "
                f"and {share:.0%}. Use the stream function (--theory stream)."
            )
            if np.ptp(surface) > 1.01 * self.height:
                warning = f"The series has diverged, and these numbers mean nothing. {warning}"
        elif self.theory == "stream":
            pressure = self.pressure(0, 0, surface, t)
            error = np.abs(pressure).max() / (self.density * GRAVITY * self.height)
            if error > _PRESSURE_ERROR:
                warning = (
                    f"At {share:.0%} of the breaking height the stream function is inexact near "
                    f"the crest: its surface pressure is off by {error:.1%} of the height's head."
                )
        if warning:
            warnings.warn(warning, CrestlineWarning, stacklevel=3)


def _check(height: float, period: float, depth: float, heading: float) -> None:
    sizes = {"height": (height, "m"), "period": (period, "s")}
    if math.isfinite(depth):
        sizes["depth"] = depth, "m"
    for name, (value, unit) in sizes.items():
        if not _SMALLEST <= value <= _LARGEST:
            raise InputError(
                f"{name} = {value:g} {unit}: must be a positive number, "
                f"from {_SMALLEST:g} to {_LARGEST:g}."
            )
    if not math.isfinite(heading):
        raise InputError(f"heading = {heading}: must be a finite angle.")


def _as_vector(current: float | Current, heading: float) -> Current:
    given = np.ravel(current).astype(float)
    if given.size not in (1, 2) or not (np.abs(given) < _LARGEST).all():
        raise InputError(f"current = {current}: must be a finite speed in m/s, or a pair (u, v).")
    u, v = given if given.size == 2 else given * [math.cos(heading), math.sin(heading)]
    return float(u), float(v)


def _on_current(
    theory: Theory, height: float, period: float, depth: float, speed: float
) -> tuple[float, Harmonics]:
    """The wave that passes a fixed point every `period` [s], and its period in the water."""

    def check_height(own_period: float) -> None:
        if height > (limit := breaking_height(own_period, depth)):
            on_current = f" on a current of {speed:g} m/s" if speed else ""
            raise InputError(
                f"height = {height:g} m is past the breaking limit of {limit:.4g} m for a period "
                f"of {period:g} s in a depth of {depth:g} m{on_current}. Lower the height."
            )

    if not speed:
        check_height(period)
        return period, _harmonics(theory, height, period, depth)
    omega = 2 * math.pi / period
    sigma = omega - speed * float(wavenumber_on_current(omega, depth, speed))
    earlier: tuple[float, float] | None = None
    for attempt in range(_SECANT_STEPS):
        own_period = 2 * math.pi / sigma
        # Linear theory's period can be too short for a wave that will turn out to be sound.
        tried = height if attempt else min(height, 0.9 * float(breaking_height(own_period, depth)))
        if attempt:
            check_height(own_period)
        wave = _harmonics(theory, tried, own_period, depth)
        excess = sigma + wave.k * speed - omega
        if tried == height and abs(excess) < 1e-7 * omega:
            return own_period, wave
        linear = 1 + speed / float(group_velocity(wave.k, depth))
        slope = (excess - earlier[1]) / (sigma - earlier[0]) if earlier else linear
        earlier, sigma = (sigma, excess) if tried == height else None, sigma - excess / slope
    raise InputError(
        f"A current of {speed:g} m/s all but blocks waves of {period:g} s, and no steady one is "
        "found. Lengthen the period, or weaken the current."
    )


def _harmonics(theory: Theory, height: float, period: float, depth: float) -> Harmonics:
    if theory == "airy":
        omega, amplitude = 2 * math.pi / period, np.array([height / 2])
        k = float(wavenumber(omega, depth))
        return Harmonics(k, omega / k, amplitude, GRAVITY / omega * amplitude)
    if theory == "stokes5":
        return stokes_harmonics(height, period, depth)
    if theory == "stream":
        return stream_harmonics(height, period, depth)
    raise InputError(f'theory = "{theory}": choose "airy", "stokes5" or "stream".')
