"""A released import path."""

from crestline.api.analysing import *  # noqa: F403
