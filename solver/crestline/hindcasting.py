"""A released import path."""

from crestline.api.hindcasting import *  # noqa: F403
