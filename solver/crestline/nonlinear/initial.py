"""A released import path."""

from crestline.nonlinear.start.second_order import *  # noqa: F403
