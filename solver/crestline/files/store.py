"""A released import path."""

from crestline.files.results.store import *  # noqa: F403
