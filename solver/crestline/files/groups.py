"""A released import path."""

from crestline.files.results.groups import *  # noqa: F403
