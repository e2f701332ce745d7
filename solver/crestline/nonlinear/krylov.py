"""A released import path."""

from crestline.nonlinear.potential.krylov import *  # noqa: F403
