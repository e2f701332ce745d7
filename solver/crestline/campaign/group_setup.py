"""A released import path."""

from crestline.cases.group.setup import *  # noqa: F403
