"""A released import path."""

from crestline.files.export.swd import *  # noqa: F403
