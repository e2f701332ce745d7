"""Extreme ocean waves, from one linear component to a fully nonlinear directional focus."""

from importlib import import_module
from typing import Any

# Each public name and its home. They load on first use, which keeps `import crestline` quick.
_HOMES = {
    "CrestlineError": "errors",
    "CrestlineWarning": "errors",
    "InputError": "errors",
    "WaveField": "waves.field",
    "open": "api",
    "run": "api",
    "Components": "waves.components",
    "LinearField": "waves.linear",
    "SecondOrderField": "waves.second_order",
    "SteadyWave": "waves.steady",
    "analyse": "analysis",
    "hindcast": "hindcasting",
    "Spectrum": "waves.spectra",
    "jonswap": "waves.spectra",
    "export": "files.group_export",
    "kinematics": "files.group_flow",
    "simulate": "api",
    "Interrupted": "errors",
}

__all__ = sorted(_HOMES)


def __getattr__(name: str) -> Any:
    if name == "__version__":
        return import_module("importlib.metadata").version("crestline")
    if name not in _HOMES:
        raise AttributeError(f"module 'crestline' has no attribute {name!r}")
    return getattr(import_module(f"crestline.{_HOMES[name]}"), name)


def __dir__() -> list[str]:
    return __all__
