"""What `--dry-run` forecasts for every kind of case, beside the CPU time that it then takes."""

import math
import sys
import tempfile
import warnings

from threadpoolctl import threadpool_limits

import crestline
from crestline.campaign.job import slowness
from crestline.cases.kinds import KINDS
from measure import Scorecard

LAB = {"depth": 1.2, "period_range": [0.8, 1.2]}
STORM = {"depth": 75, "tp": 15}
SLOPE = {"depth": 40, "tp": 12, "bed": [[-400, 40], [0, 22]]}
SEA = {"hs": 12, "tp": 14}
ONCE = SEA | {"realisations": 1}
FLUME = {"length": 30.0, "width": 1.0, "depth": 0.7}
CASES = {
    "group": {
        "gentle": LAB | {"spread": 4, "amplitude": 0.02},
        "middling": LAB | {"spread": 45, "amplitude": 0.055},
        "steep": LAB | {"spread": 4, "amplitude": 0.093},
        "steep-hos": LAB | {"spread": 4, "amplitude": 0.093, "model": "hos"},
        "steep-layers": LAB | {"spread": 4, "amplitude": 0.093, "potential": "layers"},
        "fine": LAB | {"spread": 10, "amplitude": 0.06, "accuracy": "fine"},
        "turned": LAB | {"spread": 10, "amplitude": 0.06, "direction": 30},
        "broad": LAB | {"period_range": [0.6, 1.4], "spread": 10, "amplitude": 0.055},
        "given-grid": LAB | {"spread": 10, "amplitude": 0.06, "points": [360, 120]},
        "line-gentle": LAB | {"amplitude": 0.02},
        "line": LAB | {"amplitude": 0.05},
        "line-steep": LAB | {"amplitude": 0.058, "end": 3.5},
        "line-limit": LAB | {"amplitude": "limit"},
        "second-order": LAB | {"spread": 4, "amplitude": 0.093, "model": "second-order"},
        "linear": LAB | {"spread": 4, "amplitude": 0.093, "model": "linear"},
        "newwave-low": STORM | {"crest": 8, "spread": 10},
        "newwave": STORM | {"crest": 13, "spread": 10},
        "newwave-hos": STORM | {"crest": 13, "spread": 10, "model": "hos"},
        "newwave-line": STORM | {"crest": 10},
        "newwave-second-order": STORM | {"crest": 13, "spread": 10, "model": "second-order"},
        "target": STORM | {"target_crest": 12, "spread_deg": 20},
        "target-line": STORM | {"target_crest": 11},
        "background": STORM | {"crest": 9, "background": {"hs": 6, "seed": 1}},
        "shallow": {"depth": 20, "tp": 12, "crest": 5},
        "current": STORM | {"crest": 9, "spread": 10, "current": [-0.8, 0.5]},
        "bed-line": SLOPE | {"crest": 4},
        "bed": SLOPE | {"crest": 3, "spread": 10},
    },
    "sea": {
        "linear": SEA | {"model": "linear", "waves": 2_000_000},
        "second-order": SEA | {"model": "second-order", "waves": 1_000_000},
        "second-order-spread": SEA | {"model": "second-order", "depth": 70, "spread": 10},
        "hos-line": ONCE | {"model": "hos", "box": 16, "duration": 7000},
        "hos-long": SEA | {"model": "hos", "hs": 8, "waves": 20_000},
        "hos": ONCE | {"model": "hos", "spread": 10, "box": 8, "duration": 700},
        "hos-gentle": ONCE | {"model": "hos", "hs": 4, "spread": 10, "box": 8, "duration": 500},
        "broad": ONCE | {"model": "fourier", "band": [0.5, 4], "box": 32, "duration": 400},
        "exact-line": ONCE | {"model": "fourier", "hs": 5, "box": 32, "duration": 700},
        "exact": ONCE | {"model": "fourier", "hs": 9, "spread": 10, "box": 4, "duration": 200},
    },
    "tank": {
        "train": FLUME | {"regular": {"height": 0.08, "period": 1.2}, "duration": 30.0},
        "linear": FLUME | {"sea": {"hs": 0.05, "tp": 1.3}, "duration": 60.0, "model": "linear"},
        "sea": FLUME | {"sea": {"hs": 0.05, "tp": 1.3}, "duration": 40.0},
        "focus": FLUME | {"focus": {"tp": 1.5, "crest": 0.08, "at": 8.0}},
        "basin": FLUME
        | {"length": 12.0, "width": 6.0, "paddles": 20, "duration": 12.0}
        | {"regular": {"height": 0.05, "period": 1.3, "direction": 20}},
    },
}
# Under this many seconds, nobody needs a forecast and noise swamps the ratio.
SHORTEST = 0.3


def forecast_and_cost(kind, keys):
    case, before = KINDS[kind].model_validate(keys), slowness()
    with tempfile.TemporaryDirectory() as out:
        (row,) = crestline.run({kind: [keys]}, out, report=False)["cases"]
    return case.cost().seconds * (before + slowness()) / 2, row["cpu_s"]


if __name__ == "__main__":
    warnings.simplefilter("ignore", crestline.CrestlineWarning)
    card = Scorecard()
    with threadpool_limits(1):
        for kind in sys.argv[1:] or CASES:
            for name, keys in CASES[kind].items():
                forecast, cost = forecast_and_cost(kind, keys | {"name": name})
                ratio = max(forecast, SHORTEST) / max(cost, SHORTEST)
                label = f"{kind} {name}: {forecast:.1f} s forecast, {cost:.1f} s taken; off by"
                card.at_most(label, math.exp(abs(math.log(ratio))), 1.5, "x")
    card.finish()
