"""A released import path."""

from crestline.cases.group.checks import *  # noqa: F403
