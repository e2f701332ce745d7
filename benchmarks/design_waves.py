"""How near design waves come to their targets and at what cost, the Draupner crest, and `design`.

python benchmarks/design_waves.py [targets] [embedded] [draupner] [job]
"""

import math
import sys
import tempfile
from typing import Any

from threadpoolctl import threadpool_limits

import crestline
from crestline.cases.case import RunContext
from crestline.cases.kinds import Group
from measure import Scorecard, cpu_seconds, in_yardsticks

TARGETS: dict[str, dict[str, Any]] = {
    "deep, long-crested": {"depth": math.inf, "tp": 14, "target_crest": 12},
    "deep, 20 degrees": {"depth": math.inf, "tp": 14, "target_crest": 15, "spread_deg": 20},
    "20 m, long-crested": {"depth": 20, "tp": 12, "target_crest": 6.5},
    "20 m, 20 degrees": {"depth": 20, "tp": 12, "target_crest": 6.5, "spread_deg": 20},
    "75 m, spread = 10": {"depth": 75, "tp": 15, "target_crest": 17, "spread": 10},
    "50 m, on a current": {"depth": 50, "tp": 12, "target_crest": 8, "current": [-0.8, 0.5]},
    "40 to 22 m": {"depth": 40, "tp": 12, "target_crest": 6, "bed": [[-400, 40], [-50, 22]]},
    "70 m, in a random sea": {"depth": 70, "tp": 14, "target_crest": 12, "background": {"hs": 7}},
}
BY_THE_LIMIT: dict[str, dict[str, Any]] = {
    "deep, nearly breaking": {"depth": math.inf, "tp": 14, "target_crest": 14.5},
    "deep, too high": {"depth": math.inf, "tp": 14, "target_crest": 25},
}
EMBEDDED = {"depth": 35, "tp": 13, "target_crest": 12}
DRAUPNER = {"depth": 70, "target_crest": 18.5}
SYSTEM = {"hs": 12, "tp": 14.5, "spread_deg": 20}
DRAUPNER_SEAS = {
    "two systems, 120 degrees apart": [SYSTEM | {"direction": side} for side in (-60, 60)],
    "one system": [SYSTEM],
    "one long-crested system": [SYSTEM | {"spread_deg": 0}],
}


def run(keys: dict[str, Any]) -> tuple[dict[str, Any], float]:
    """A group's summary, and its CPU seconds."""
    runner = Group.model_validate({"name": "wave"} | keys).runner()
    outcome, seconds = cpu_seconds(lambda: runner(RunContext()))
    return outcome.summary, seconds


def targets(card: Scorecard) -> None:
    run(TARGETS["40 to 22 m"])  # The first run also loads the compiled loops.
    for name, keys in (TARGETS | BY_THE_LIMIT).items():
        found, seconds = run(keys)
        target, reached = keys["target_crest"], found["focus_crest_m"] or 0.0
        if "breaks_at_m" in found:
            card.show(f"{name}: breaks before {target:g} m; the highest crest is", reached, "m")
        else:
            card.at_most(f"{name}: {target:g} m, off by", 100 * abs(reached / target - 1), 1, "%")
        _, single = run(keys | {"target_crest": None, "crest": found["linear_crest_m"]})
        card.show("  its linear crest", found["linear_crest_m"], "m")
        cost = f"  its {found['trials']} trials cost", seconds / single
        if name in BY_THE_LIMIT:
            card.show(*cost, "single runs")
        else:
            card.at_most(*cost, 4, "single runs")


def embedded(card: Scorecard) -> None:
    for seed in range(1, 11):
        keys = EMBEDDED | {"background": {"hs": 10.5, "seed": seed}}
        forecast = Group.model_validate({"name": "wave"} | keys).cost().seconds
        found, seconds = run(keys)
        crest, hm0 = found["focus_crest_m"] or 0.0, found.get("background_hm0_m", 0.0)
        card.at_most(f"Seed {seed}: the crest is off by", 100 * abs(crest / 12 - 1), 2, "%")
        card.at_most("  the background's Hm0 by", 100 * abs(hm0 / 10.5 - 1), 5, "%")
        card.at_most(f"  its {found['trials']} trials cost", seconds / forecast, 2, "forecasts")
        card.show("  the crest's summit", found.get("crest_maximum_m", 0.0), "m")
        card.show("  the steepest slope", found["max_slope"])


def draupner(card: Scorecard) -> None:
    for name, systems in DRAUPNER_SEAS.items():
        found, _ = run(DRAUPNER | {"systems": systems})
        what, reached = f"Draupner, {name}: crest", found["focus_crest_m"] or 0.0
        if len(systems) > 1:
            card.at_least(what, reached, 0.99 * 18.5, "m")
        else:
            card.show(what, reached, "m", "reaches it" if found["target_met"] else "breaks first")
        card.show("  its steepest slope", found["max_slope"])
        card.show("  the water's speed over the crest's", found["crest_speed_ratio"])


def job(card: Scorecard) -> None:
    with tempfile.TemporaryDirectory() as out:
        _, cost = in_yardsticks(lambda: crestline.run("design", out))
    card.at_most("crestline run design, with its page", cost, 60, "yardsticks")


def main() -> None:
    card, parts = Scorecard(), {part.__name__: part for part in (targets, embedded, draupner, job)}
    for name in sys.argv[1:] or parts:
        parts[name](card)
    card.finish()


if __name__ == "__main__":
    with threadpool_limits(1):
        main()
