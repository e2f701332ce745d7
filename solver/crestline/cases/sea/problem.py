"""The earlier calls for a realisation, until `kinds.py` uses the new one."""

from typing import Any

from crestline.cases.sea import simulated


def lattice_sea(setup: Any) -> Any:
    return setup.case.layout()


def realisation_of(setup: Any, layout: Any, number: int, team: Any) -> Any:
    return simulated.realisation_of(setup.case, layout, number, team)
