"""A released import path."""

from crestline.api.exporting import *  # noqa: F403
