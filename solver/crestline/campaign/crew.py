"""An import path of earlier releases. The scheduler is in `driver`."""

from crestline.campaign.driver import LoneFailure, Options
from crestline.campaign.driver import Progress as Watcher
from crestline.campaign.driver import Scheduler as Crew

__all__ = ["Crew", "LoneFailure", "Options", "Watcher"]
