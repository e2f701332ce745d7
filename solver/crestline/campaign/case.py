"""A released import path."""

from crestline.cases.case import *  # noqa: F403
