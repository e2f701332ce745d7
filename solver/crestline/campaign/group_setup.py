"""A released import path."""

from crestline.cases.group.layout import *  # noqa: F403
from crestline.cases.group.setup import *  # noqa: F403
