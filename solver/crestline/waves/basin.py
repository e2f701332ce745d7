"""A released import path."""

from crestline.waves.box import *  # noqa: F403
from crestline.waves.box import Box as Basin  # noqa: F401
from crestline.waves.box import box_for as basin_for  # noqa: F401
