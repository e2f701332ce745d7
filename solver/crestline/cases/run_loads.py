"""The earlier calls for the loads of a simulation, until groups and tanks use the new ones."""

from types import SimpleNamespace
from typing import Any

from crestline.cases.structure_loads import load_archive, run_outcome
from crestline.nonlinear.monitors.archive import Archive


class LoadArchive(Archive):
    loads: Any

    def __new__(cls, first: float, key: Any, *given: Any, **options: Any) -> Any:
        period, depth, to_grid, rule, team, *_ = given
        domain: Any = SimpleNamespace(to_grid=to_grid, current=(0.0, 0.0))
        archive: Any = load_archive(key, domain, period, depth, rule, team, first, **options)
        archive._current = given[5] if len(given) > 5 else (0.0, 0.0)

        def loads(evolution: Any, *_: Any, **method: Any) -> Any:
            archive._domain = layout = evolution.problem.layout
            run: Any = SimpleNamespace(archive=archive, evolution=evolution, domain=layout)
            return run_outcome(run, **method)

        vars(archive)["loads"] = loads
        return archive
