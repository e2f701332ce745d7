"""Print the tables of docs/validation/solver.md: convergence, and how the breaking limit moves."""

import math
import tempfile
import warnings
from pathlib import Path
from unittest.mock import patch

import crestline
from crestline.cases.group.setup import set_up
from crestline.cases.kinds import Group
from crestline.files.results.store import open_dataset, read_json
from crestline.nonlinear import readings as onset
from crestline.parallel.grid import KEPT_FRACTION, fast_size
from solver import GROUP

FINE = {"accuracy": "fine"}
VARIATIONS = [
    {},
    {"points": [200, 64]},
    {"points": [250, 80]},
    {"points": [360, 120]},
    {"step": 0.1},
    {"step": 0.025},
    {"box": 12.8},
    {"box": 19.2},
    {"box": 28.8},
    {"start": -5},
    {"start": -10},
    {"precision": "double"},
    {"potential": "series"},
    {"potential": "layers"},
    {"model": "hos"},
    FINE,
    FINE | {"box": [24, 19.2], "points": [675, 216], "step": 0.02},
]
SPECTRA = {"B": [0.6, 1.4], "C": [0.7, 1.3], "D": [0.8, 1.2]}
TABLE_1 = {math.inf: 61, 150: 71, 45: 78, 4: 93}
LIMIT_VARIATIONS = [{}, {"end": 2}, {"end": 6}, {"start": -3}, {"breaking_slope": 0.577}]
THRESHOLD_FACTORS = [0.95, 1.05]


def solve(**keys):
    with tempfile.TemporaryDirectory() as out:
        (row,) = crestline.run({"group": [GROUP | keys]}, out, report=False)["cases"]
        with open_dataset(Path(out, "a.h5")) as file:
            return row, read_json(file, "points"), read_json(file, "solver")


def label(keys):
    return ", ".join(f"`{key} = {value!r}`" for key, value in keys.items()) or "standard"


def print_limits(name, keys):
    found = {
        spread: 1000 * solve(**{"end": 3.5} | keys, spread=spread, amplitude="limit")[0]["limit_m"]
        for spread in TABLE_1
    }
    gap = max(abs(found[spread] / paper - 1) for spread, paper in TABLE_1.items())
    limits = " | ".join(f"{limit:.1f}" for limit in found.values())
    print(f"| {name} | {limits} | {100 * gap:.1f} % |", flush=True)


def scaled_threshold(factor):
    """No job key moves the speed ratio that marks the onset, so this patches its table."""
    harmonics, ratios = onset._RATIO_AS_SEEN
    return patch.object(onset, "_RATIO_AS_SEEN", (harmonics, [factor * r for r in ratios]))


def ratios_seen(keys, limit, harmonics):
    setup = set_up(Group(**GROUP | keys))
    k_max = harmonics * setup.scales.typical_k[0]
    points = fast_size(k_max * setup.box.size[0] / (KEPT_FRACTION * math.pi))
    fixed = keys | {"points": points, "breaking_slope": 1.5}
    rows = (solve(**fixed, amplitude=limit[key])[0] for key in ("limit_m", "breaks_at_m"))
    return ", ".join(f"{row['crest_speed_ratio']:.2f}" for row in rows)


if __name__ == "__main__":
    warnings.simplefilter("ignore", crestline.CrestlineWarning)
    print("| Keys | Points | Steps | Crest (mm) | x (m) | t (s) | Slope | Energy change (%) |")
    for keys in VARIATIONS:
        row, points, solver = solve(**keys)
        print(
            f"| {label(keys)} | {points[0]} x {points[1]} | {solver['steps']} "
            f"| {1000 * row['crest_m']:.2f} | {row['crest_x_m']:.2f} | {row['crest_t_s']:.2f} "
            f"| {row['max_slope']:.3f} | {100 * row['energy_drift']:.3f} |",
            flush=True,
        )
    print("\n| Keys | " + " | ".join(f"s = {spread}" for spread in TABLE_1) + " | Gap |")
    print("| Table 1 | " + " | ".join(map(str, TABLE_1.values())) + " |")
    for keys in LIMIT_VARIATIONS:
        print_limits(label(keys), keys)
    for factor in THRESHOLD_FACTORS:
        with scaled_threshold(factor):
            print_limits(f"Threshold of the speed ratio times {factor}", {})
    print("\n| Spectrum | Speed ratio at, and just past, the limit on 36 harmonics | On 48 |")
    for name, periods in SPECTRA.items():
        keys = {"period_range": periods, "spread": math.inf, "end": 3.5}
        limit = solve(**keys, amplitude="limit")[0]
        print(f"| {name} | " + " | ".join(ratios_seen(keys, limit, n) for n in (36, 48)) + " |")
