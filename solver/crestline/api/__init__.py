"""What `crestline.__all__` offers, one module a verb."""

from importlib import import_module

# A release had these functions at this path. They load on first use, as `crestline`'s own do.
_HOMES = {"open": "opening", "run": "running", "write_report": "running", "simulate": "simulating"}
__all__ = list(_HOMES)


def __getattr__(name: str) -> object:
    if name not in _HOMES:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(import_module(f"{__name__}.{_HOMES[name]}"), name)
