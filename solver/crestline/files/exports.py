"""A released import path."""

from crestline.files.export.verticals import *  # noqa: F403
