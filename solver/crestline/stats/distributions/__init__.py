"""Short-term distributions of heights, crests and troughs."""

# A release had the models at this path.
from crestline.stats.distributions.models import *  # noqa: F403
