"""A released import path."""

from crestline.nonlinear.potential.series import *  # noqa: F403
