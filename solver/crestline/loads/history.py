"""The loads on a structure through time, and their largest values."""

from dataclasses import dataclass, field
from typing import Any

import numpy as np

from crestline.arrays import FloatArray
from crestline.loads.structure import Structure
from crestline.waves.dispersion import SEA_WATER_DENSITY
from crestline.waves.field import WaveField
from crestline.waves.wave_limits import linear_length

_SURFACE_POINTS, _SECTION_POINTS, _SECTION_LEVELS = 49, 61, 12


@dataclass(frozen=True, eq=False)
class Loads:
    """The wave's loads on a `structure` at `times` [s]. Buoyancy and weight are not among them.

    `force` [N] and `moment` [N m] are (3, times), with moments about the point `foot` on the bed.
    `parts` holds both, as (6, times), for "inertia", "drag" and, where they act, "diffraction",
    "rainey" and "slam". `member_force` [N] is (members, 3, times), and `elevation` [m] is the
    surface at the structure's centre. `acceleration` names the one in Morison's equation, "total"
    or "local". Where they were asked for, `standards` holds the loads of simpler waves of the same
    crest, and `return_wave` and `target_wave` the largest loads of regular waves.
    """

    structure: Structure
    times: FloatArray
    parts: dict[str, FloatArray]
    member_force: FloatArray
    elevation: FloatArray
    foot: FloatArray
    period: float
    warnings: list[str]
    standards: dict[str, "Loads"] = field(default_factory=dict)
    acceleration: str = "total"
    density: float = SEA_WATER_DENSITY
    return_wave: dict[str, Any] | None = None
    target_wave: dict[str, Any] | None = None

    @property
    def force(self) -> FloatArray:
        return self.total()[:3]

    @property
    def moment(self) -> FloatArray:
        return self.total()[3:]

    def total(self, without: tuple[str, ...] = ()) -> FloatArray:
        """Force and moment as (6, times), less some parts."""
        return np.sum([values for name, values in self.parts.items() if name not in without], 0)

    def largest(self, without: tuple[str, ...] = ()) -> dict[str, float]:
        """The largest sizes of the horizontal force and of the moment that overturns."""
        total = self.total(without)
        shear, overturning = np.hypot(*total[:2]), np.hypot(*total[3:5])
        return {
            "base_shear_n": float(shear.max()),
            "base_shear_t_s": float(self.times[shear.argmax()]),
            "overturning_moment_nm": float(overturning.max()),
            "overturning_moment_t_s": float(self.times[overturning.argmax()]),
        }

    @property
    def peak(self) -> int:
        """The index of the time of the largest base shear."""
        return int(np.hypot(*self.force[:2]).argmax())

    @property
    def direction(self) -> FloatArray:
        """The horizontal unit vector of the largest base shear."""
        force = self.force[:2, self.peak]
        return force / np.hypot(*force) if force.any() else np.array([1.0, 0.0])

    @property
    def members(self) -> dict[str, Any]:
        """A table by member, ready for `pandas.DataFrame`."""
        size = np.linalg.norm(self.member_force, axis=1)
        return {
            "member": self.structure.names,
            "length_m": self.structure.length,
            "diameter_m": self.structure.width,
            "largest_force_n": size.max(axis=1),
            "t_s": self.times[size.argmax(axis=1)],
            "part_of_base_shear_n": self.member_force[:, :2, self.peak] @ self.direction,
        }

    @property
    def summary(self) -> dict[str, Any]:
        """What `crestline loads --json` prints."""
        at_peak = {
            name: float(values[:2, self.peak] @ self.direction)
            for name, values in self.parts.items()
        }
        return self.largest() | {
            "vertical_force_n": float(np.abs(self.force[2]).max()),
            "base_shear_parts_n": at_peak,
            "morison": self.largest(without=("rainey", "slam")),
            "without_slam": self.largest(without=("slam",)) if "slam" in self.parts else None,
            "standards": {
                name: loads.largest() | {"period_s": loads.period}
                for name, loads in self.standards.items()
            },
            "return_wave": self.return_wave,
            "target_wave": self.target_wave,
            "method": "slender",
            "terms": list(self.parts),
            "acceleration": self.acceleration,
            "cd": [float(self.structure.cd.min()), float(self.structure.cd.max())],
            "cm": [float(self.structure.cm.min()), float(self.structure.cm.max())],
            "density_kg_m3": self.density,
            "buried_m": max(0.0, float(self.foot[2] - self.structure.joints[2].min())),
            "structure": self.structure.source,
            "members": len(self.structure),
            "moments_about_m": self.foot.tolist(),
            "crest_at_structure_m": float(self.elevation.max()),
            "start_s": float(self.times[0]),
            "end_s": float(self.times[-1]),
            "warnings": self.warnings,
        }


def load_arrays(loads: Loads, field: WaveField) -> dict[str, FloatArray]:
    """Histories along the largest base shear, the members, and the water at that instant."""
    structure, along = loads.structure, loads.direction
    turning = np.array([-along[1], along[0]])
    arrays = {
        "time": loads.times,
        "elevation": loads.elevation,
        "force": loads.force,
        "moment": loads.moment,
        "direction": along,
        "member_start": structure.start,
        "member_end": structure.end,
        **{name: np.asarray(values) for name, values in loads.members.items()},
        **{f"shear_of_{name}": along @ values[:2] for name, values in loads.parts.items()},
    }
    for name, standard in loads.standards.items():
        arrays[f"{name}_time"], arrays[f"{name}_elevation"] = standard.times, standard.elevation
        arrays[f"{name}_shear"] = along @ standard.force[:2]
        arrays[f"{name}_overturning"] = turning @ standard.moment[:2]
    return arrays | _water(loads, field)


def _water(loads: Loads, field: WaveField) -> dict[str, FloatArray]:
    """The surface round the structure, and the water's speed in a section through it."""
    centre, time = loads.foot[:2], loads.times[loads.peak]
    length = float(linear_length(loads.period, field.depth_at(*centre)))
    size = np.abs(loads.structure.joints[:2].T - centre).max()
    reach = max(0.3 * length, 1.3 * size)
    x, y = centre[:, None] + reach * np.linspace(-1, 1, _SURFACE_POINTS)

    distance = 1.2 * reach * np.linspace(-1, 1, _SECTION_POINTS)
    line = (centre[:, None] + loads.direction[:, None] * distance)[..., None]
    top = field.elevation(line[0], line[1], time)
    bed = np.maximum(-field.depth_at(line[0], line[1]), min(loads.foot[2], 0) - 0.1 * length)
    z = np.maximum(top + (bed - top) * np.linspace(0, 1, _SECTION_LEVELS) ** 2, bed)
    return {
        "surface_x": x,
        "surface_y": y,
        "surface": field.elevation(x[:, None], y, time),
        "section_distance": distance,
        "section_z": z,
        "section_speed": np.linalg.norm(field.velocity(line[0], line[1], z, time), axis=0),
    }
