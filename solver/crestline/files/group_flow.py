"""A released import path."""

from crestline.api.kinematics import *  # noqa: F403
from crestline.waves.group_flow import *  # noqa: F403
