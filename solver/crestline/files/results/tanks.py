"""The tank's part of `groups`, under its earlier names."""

from crestline.files.results.groups import (
    bound_attributes,
    boundary_variables,
    read_bed,
    write_motion,
)
from crestline.files.results.groups import tank_surface_variables as surface_variables

__all__ = [
    "bound_attributes",
    "boundary_variables",
    "read_bed",
    "surface_variables",
    "write_motion",
]
