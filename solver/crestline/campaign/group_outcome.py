"""A released import path."""

from crestline.cases.group.outcome import *  # noqa: F403
