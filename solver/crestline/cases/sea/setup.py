"""The earlier call for a simulated sea's cost, until `kinds.py` uses the new one."""

from types import SimpleNamespace
from typing import Any


def set_up_sea(case: Any, _: Any) -> Any:
    return SimpleNamespace(case=case, cost=case._simulated_cost)
