"""A released import path."""

from crestline.nonlinear.potential.hos import *  # noqa: F403
