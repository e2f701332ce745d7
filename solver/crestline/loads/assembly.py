"""The one way to a structure's loads: choosing the terms that it needs, and summing them."""

import math
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, replace
from operator import itemgetter
from typing import Any, Literal, TypeAlias, get_args

import numpy as np
from numpy.typing import ArrayLike

from crestline.arrays import BoolArray, FloatArray
from crestline.errors import CrestlineError, InputError
from crestline.loads.diffraction import WIDE, add_diffraction, choose_diffraction
from crestline.loads.flow import typical_period
from crestline.loads.history import Loads
from crestline.loads.morison import Forces, Terms, slender_forces
from crestline.loads.slam import Onset, with_slam
from crestline.loads.standards import (
    SAME_CREST,
    Crest,
    design_periods,
    wave_of_crest,
    wave_of_height,
)
from crestline.loads.structure import Structure, above_the_bed, check_placing, foot_of
from crestline.units import quantity
from crestline.waves.field import WaveField
from crestline.waves.linear import LinearField
from crestline.waves.steady import SteadyWave
from crestline.waves.wave_limits import linear_length

Acceleration: TypeAlias = Literal["total", "local"]

STEPS_A_PERIOD = 80  # The largest load then falls within 0.2 % of a sample.
MOST_VALUES = 2 * 10**7  # The limit on members times instants.
_COMPARED = 0.6  # Simpler waves are loaded for this many periods on either side of the crest.
_MOST_TOPS = 8  # The check for overtopping looks at up to this many of the highest joints.


@dataclass(frozen=True)
class Method:
    """The terms to take, and the simpler waves to load beside. What is None is chosen or left out.

    `density` [kg/m^3] is the water's. `compare` adds Wheeler's and the stream function's wave of
    the same crest. `return_height` [m] adds the standards' check: regular waves of that height
    over their range of periods. `target_crest` [m], a crest that the waves were to reach and did
    not, adds the regular wave that has it.
    """

    rainey: bool | None = None
    diffraction: bool | None = None
    density: float | None = None
    acceleration: Acceleration = "total"
    compare: bool = False
    return_height: float | None = None
    target_crest: float | None = None

    def __post_init__(self) -> None:
        if self.acceleration not in get_args(Acceleration):
            raise InputError(f'acceleration = "{self.acceleration}": choose "total" or "local".')
        for name in ("return_height", "target_crest"):
            if (size := getattr(self, name)) is not None and not 0 < size < math.inf:
                raise InputError(f"{name} = {size:g} m: must be above 0.")


def structure_loads(
    field: WaveField,
    structure: Structure,
    times: ArrayLike,
    period: float | None = None,
    method: Method | None = None,
    breaking: Sequence[Onset] = (),
    progress: Callable[[float], None] | None = None,
) -> Loads:
    """The loads at `times` [s], and at the instants of any slam among them.

    `period` [s] is the waves' typical one, and `breaking` lists where and when crests break.
    """
    method = method or Method()
    times, density = _checked(field, structure, times, period, method)
    warnings = structure.doubts + check_placing(structure, field.depth_at)
    wet, is_wet = above_the_bed(structure, field.depth_at)
    warnings += field.check_tubes(wet.source, wet.joints, np.tile(wet.width / 2, 2))
    period = period or typical_period(field, wet.centre, times)
    foot = foot_of(wet, field)
    wavelength = float(linear_length(period, field.depth_at(*wet.centre)))

    diffraction = choose_diffraction(wet, wavelength, method.diffraction)
    is_local = method.acceleration == "local"
    # Rainey's terms belong with the total acceleration, and hold only for slender members.
    rainey = not (is_local or _is_linear(field)) if method.rainey is None else method.rainey
    terms = Terms(diffraction.inertia, rainey * (1 - diffraction.typical), is_local)
    forces = slender_forces(field, wet, times, period, foot, terms, progress)
    add_diffraction(forces, field, diffraction, is_local)
    elevation = field.elevation(foot[0], foot[1], times)
    warnings += _width_warnings(wet, wet.width / wavelength, diffraction.typical > 0.5)
    warnings += _overtopping(wet, _crest_at_the_top(field, wet, times), "highest")
    warnings += _history_warnings(field, forces)
    forces, of_slam = with_slam(forces, field, breaking, period)
    if not np.isfinite(forces.members).all():
        raise CrestlineError("The flow at the structure is not finite. Choose earlier times.")

    member_force = np.zeros((len(structure), 3, len(forces.times)))
    member_force[is_wet] = density * forces.members.transpose(1, 2, 0)
    loads = Loads(
        structure,
        forces.times,
        {name: density * values.T for name, values in forces.parts.items()},
        member_force,
        np.interp(forces.times, times, elevation),
        foot,
        period,
        warnings + of_slam,
        acceleration=method.acceleration,
        density=density,
    )
    return with_standards(loads, field, method)


def with_standards(loads: Loads, field: WaveField, method: Method) -> Loads:
    """`loads`, with those of the simpler waves that the `method` asks for."""
    if not (method.compare or method.return_height or method.target_crest):
        return loads
    crest, warnings = Crest(field, loads), list(loads.warnings)
    # The simpler waves have their crest at the origin at t = 0, over a level bed.
    structure = above_the_bed(loads.structure, field.depth_at)[0].moved(*-loads.foot[:2])
    own = Method(method.rainey, method.diffraction, loads.density, method.acceleration)
    morison = replace(own, rainey=False)

    @contextmanager
    def optional(name: str) -> Iterator[None]:
        try:
            yield
        except InputError as error:
            warnings.append(f"The {name} wave is left out: {error}")

    same_crest, return_wave, target_wave = {}, None, None
    times = even_times(-_COMPARED * loads.period, _COMPARED * loads.period, loads.period)
    for name, make in SAME_CREST.items() if method.compare and crest.height > 0 else ():
        with optional(name.replace("_", "-")):
            wave = make(crest)
            found = structure_loads(wave, structure, times, loads.period, morison)
            period = wave.period if isinstance(wave, SteadyWave) else loads.period
            same_crest[name] = replace(found, times=times + crest.time, period=period, warnings=[])
    if height := method.return_height:
        rows, local = [], replace(morison, acceleration="local")
        for period in design_periods(height):
            with optional(f"standards' {period:.3g} s"):
                steady = wave_of_height(height, period, crest.water)
                rows.append(_regular_loads(*steady, structure, local))
        if rows:
            return_wave = {"asked_height_m": height, "acceleration": "local", "waves": rows} | {
                "base_shear": max(rows, key=itemgetter("base_shear_n")),
                "overturning_moment": max(rows, key=itemgetter("overturning_moment_nm")),
            }
            warnings += _overtopping(structure, max(row["crest_m"] for row in rows), "standards'")
    if target := method.target_crest:
        warnings.append(
            f"The waves did not reach the crest of {quantity(target, 'm')} that was asked for, so "
            "their loads are not the design's. Those of a steady wave stand beside them."
        )
        with optional("steady"):
            steady = wave_of_crest(target, loads.period, crest.water)
            target_wave = _regular_loads(*steady, structure, own) | {"asked_crest_m": target}
            warnings += _overtopping(structure, steady[0].crest, "steady wave's")
    return replace(
        loads,
        warnings=warnings,
        standards=same_crest,
        return_wave=return_wave,
        target_wave=target_wave,
    )


def _regular_loads(
    wave: SteadyWave, is_highest: bool, structure: Structure, method: Method
) -> dict[str, Any]:
    """A regular wave's size, and its largest loads."""
    times = even_times(-wave.period / 2, wave.period / 2, wave.period)
    largest = structure_loads(wave, structure, times, method=method).largest()
    size = {"height_m": wave.height, "period_s": wave.period, "crest_m": wave.crest}
    loads = {key: largest[key] for key in ("base_shear_n", "overturning_moment_nm")}
    return size | {"is_highest": is_highest} | loads


def even_times(first: float, last: float, period: float) -> FloatArray:
    steps = round((last - first) / period * STEPS_A_PERIOD, 6)
    return np.linspace(first, last, math.ceil(steps) + 1)


def _checked(
    field: WaveField, structure: Structure, times: ArrayLike, period: float | None, method: Method
) -> tuple[FloatArray, float]:
    times = np.atleast_1d(np.asarray(times, dtype=float))
    field.check_times(times)
    if times.ndim > 1 or not times.size or (np.diff(times) <= 0).any():
        raise InputError("times: must be a list of rising times, in s.")
    if times.size * len(structure) > MOST_VALUES:
        raise InputError(
            f"{len(structure):,} members at {times.size:,} times pass the limit of "
            f"{MOST_VALUES:,} loads. Take a shorter span or a longer step."
        )
    if period is not None and not 0 < period < math.inf:
        raise InputError(f"period = {period:g} s: must be above 0.")
    density = field.density if method.density is None else method.density
    if not 500 <= density <= 2000 and density != field.density:
        raise InputError(f"density = {density:g} kg/m^3: is not water's. Sea water has 1025.")
    return times, density


def _is_linear(field: WaveField) -> bool:
    """Whether the field is of linear theory, to which Rainey's higher-order terms do not belong."""
    return field.theory == "airy" if isinstance(field, SteadyWave) else type(field) is LinearField


def _width_warnings(
    structure: Structure, slenderness: FloatArray, diffracting: BoolArray
) -> Iterator[str]:
    wide = (slenderness > WIDE) & (np.minimum(structure.start, structure.end)[:, 2] < 0)
    for chosen, consequence in (
        (
            wide & diffracting,
            "Its inertia force follows MacCamy and Fuchs, which holds for low waves on a lone pile "
            "from the bed through the surface.",
        ),
        (wide & ~diffracting, "Diffraction is ignored there, so use a panel program for it."),
    ):
        if chosen.any():
            widest = int(np.argmax(slenderness * chosen))
            others = f" So are {chosen.sum() - 1} more members." if chosen.sum() > 1 else ""
            yield (
                f"{structure.place_of(widest)}: at {slenderness[widest]:.2f} of the wavelength, it "
                f"is too wide for Morison's equation alone. {consequence}{others}"
            )


def _crest_at_the_top(field: WaveField, structure: Structure, times: FloatArray) -> float:
    """The highest surface [m] at the structure's highest joints."""
    joints = structure.joints
    x, y, _ = np.unique(joints[:, joints[2] == joints[2].max()], axis=1)[:, :_MOST_TOPS]
    return float(field.elevation(x, y, times[:, None]).max())


def _overtopping(structure: Structure, crest: float, whose: str) -> Iterator[str]:
    """Warn if a `crest` [m] rises above the structure, unless that is meant to be submerged."""
    top = float(structure.joints[2].max())
    if -2 * crest < top < crest:
        yield (
            f"{structure.source}: the {whose} crest of {quantity(crest, 'm')} rises above its top, "
            f"at z = {quantity(top, 'm')}. The loads lack whatever stands higher, such as a deck. "
            "Extend the members if the structure goes on."
        )


def _history_warnings(field: WaveField, forces: Forces) -> Iterator[str]:
    shear = np.hypot(*np.sum(list(forces.parts.values()), axis=0).T[:2])
    if not shear.any():
        yield f"{forces.structure.source}: bears no horizontal load. Is it in the water?"
    elif len(shear) > 1 and forces.times[shear.argmax()] >= field.window[1]:
        yield "The base shear is still rising when the stored flow ends. Run the case for longer."
