"""A released import path."""

from crestline.cases.group.keys import *  # noqa: F403
from crestline.cases.kinds import *  # noqa: F403
