"""Extreme ocean waves, from one linear component to a fully nonlinear directional focus."""

from importlib import import_module
from typing import TYPE_CHECKING

from crestline import caches

if TYPE_CHECKING:
    from crestline.api.analysing import analyse
    from crestline.api.exporting import export
    from crestline.api.extremes import extremes
    from crestline.api.hindcasting import hindcast
    from crestline.api.kinematics import kinematics
    from crestline.api.loading import loads
    from crestline.api.opening import open
    from crestline.api.running import read_job, run
    from crestline.api.simulating import simulate
    from crestline.errors import CrestlineError, CrestlineWarning, InputError, Interrupted
    from crestline.files.results.snapshots import Simulation
    from crestline.loads.structure import Structure
    from crestline.nonlinear.domain import Box
    from crestline.nonlinear.monitors.gauges import Gauges, Monitor
    from crestline.nonlinear.sources import Source
    from crestline.nonlinear.state import State
    from crestline.nonlinear.tank.tank import Tank
    from crestline.waves.components import Components
    from crestline.waves.field import WaveField
    from crestline.waves.linear import LinearField
    from crestline.waves.second_order import SecondOrderField
    from crestline.waves.spectra import Spectrum, jonswap
    from crestline.waves.steady import SteadyWave

    __version__: str

# Each public name and its home. They load on first use, which keeps `import crestline` quick.
_HOMES = {
    "CrestlineError": "errors",
    "CrestlineWarning": "errors",
    "InputError": "errors",
    "WaveField": "waves.field",
    "open": "api.opening",
    "run": "api.running",
    "Components": "waves.components",
    "LinearField": "waves.linear",
    "SecondOrderField": "waves.second_order",
    "SteadyWave": "waves.steady",
    "analyse": "api.analysing",
    "extremes": "api.extremes",
    "hindcast": "api.hindcasting",
    "Spectrum": "waves.spectra",
    "jonswap": "waves.spectra",
    "export": "api.exporting",
    "kinematics": "api.kinematics",
    "loads": "api.loading",
    "Structure": "loads.structure",
    "simulate": "api.simulating",
    "Interrupted": "errors",
    "read_job": "api.running",
    "Simulation": "files.results.snapshots",
    "Box": "nonlinear.domain",
    "Tank": "nonlinear.tank.tank",
    "Source": "nonlinear.sources",
    "State": "nonlinear.state",
    "Monitor": "nonlinear.monitors.gauges",
    "Gauges": "nonlinear.monitors.gauges",
}

__all__ = [
    "Box",
    "Components",
    "CrestlineError",
    "CrestlineWarning",
    "Gauges",
    "InputError",
    "Interrupted",
    "LinearField",
    "Monitor",
    "SecondOrderField",
    "Simulation",
    "Source",
    "Spectrum",
    "State",
    "SteadyWave",
    "Structure",
    "Tank",
    "WaveField",
    "analyse",
    "export",
    "extremes",
    "hindcast",
    "jonswap",
    "kinematics",
    "loads",
    "open",
    "read_job",
    "run",
    "simulate",
]


def _load(name: str) -> object:
    if name == "__version__":
        return import_module("importlib.metadata").version("crestline")
    if name not in _HOMES:
        raise AttributeError(f"module 'crestline' has no attribute {name!r}")
    return getattr(import_module(f"crestline.{_HOMES[name]}"), name)


def __dir__() -> list[str]:
    return __all__


# Type checkers would take any misspelt name for one that this could supply.
if not TYPE_CHECKING:
    __getattr__ = _load

caches.provide()
