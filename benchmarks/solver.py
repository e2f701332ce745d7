"""The steepest directional group on one rank, and where its time goes.

CRESTLINE_PEER may hold a shell command that solves the same group to t = 0.7 s with HOS-Ocean, set
as tests/reference/README.md says. The two programs are then timed in turn. Without it no ratio is
given, since a cost that was recorded on another machine is only a guide.
"""

import os
import resource
import statistics
import subprocess
import tempfile
import warnings
from collections import Counter
from pathlib import Path

import numpy as np

import crestline
from crestline.nonlinear.potential.layers import LayeredModel
from crestline.nonlinear.potential.series import FourierModel
from crestline.nonlinear.simulation import Simulation
from crestline.nonlinear.stepping import Stepper
from crestline.parallel.transform import AlongX, AlongY
from measure import Scorecard, peak_megabytes, timing, yardstick

REFERENCE = Path(__file__).parents[1] / "tests" / "reference"
GROUP = {"name": "a", "depth": 1.2, "period_range": [0.8, 1.2], "spread": 4, "amplitude": 0.093}
REFERENCE_CREST = 0.10839
REPEATS, PAIRS = 3, 5


def solve(**keys):
    """The group's summary, and its centre line's largest error as a share of the crest."""
    x, expected = np.loadtxt(REFERENCE / "D-s4-A93-centreline.csv", delimiter=",", skiprows=1).T
    with tempfile.TemporaryDirectory() as out:
        (row,) = crestline.run({"group": [GROUP | keys]}, out, report=False)["cases"]
        elevation = crestline.open(Path(out, "a.h5")).elevation(x, 0, 0.7)
    return row, np.abs(elevation - expected).max() / REFERENCE_CREST


def cost_of(**keys):
    """In yardsticks, without start-up and files."""
    costs, after = [], yardstick()
    for _ in range(REPEATS):
        seconds = solve(**keys)[0]["cpu_s"]
        before, after = after, yardstick()
        costs.append(2 * seconds / (before + after))
    return statistics.median(costs)


def show_accuracy(card, **keys):
    row, profile_error = solve(**keys)
    card.at_most("  its crest's error", 100 * abs(row["crest_m"] / REFERENCE_CREST - 1), 1, "%")
    card.at_most("  its centre line's error", 100 * profile_error, 1.5, "% of crest")


def times_as_fast(command, **keys):
    """The peer's CPU time over ours, in each of several pairs of runs."""

    def used_by_children():
        usage = resource.getrusage(resource.RUSAGE_CHILDREN)
        return usage.ru_utime + usage.ru_stime

    ratios = []
    for _ in range(PAIRS):
        before = used_by_children()
        subprocess.run(command, shell=True, check=True, capture_output=True)
        ratios.append((used_by_children() - before) / solve(**keys)[0]["cpu_s"])
    return sorted(ratios)


def show_shares(card):
    spent = Counter()
    parts = {
        "transforms along x": (AlongX, "sum", "project"),
        "transforms along y": (AlongY, "sum", "project"),
        "the rest of the series": (FourierModel, "nonlinear_rates"),
        "the rest of the layers": (LayeredModel, "nonlinear_rates"),
        "the steps' arithmetic": (Stepper, "advance"),
        "readings and monitors": (Simulation, "try_step"),
    }
    with timing(spent, **parts):
        total = solve(end=0.7)[0]["cpu_s"]
    for part, seconds in spent.items():
        card.show(f"Share of the time in {part}", 100 * seconds / total, "%")


if __name__ == "__main__":
    warnings.simplefilter("ignore", crestline.CrestlineWarning)
    card, command = Scorecard(), os.environ.get("CRESTLINE_PEER")
    card.show("One yardstick", yardstick(), "CPU s")
    card.show("D-s4-A93 to t = 0.7 s, exact", cost_of(end=0.7), "yardsticks")
    if command:
        ratios = times_as_fast(command, end=0.7)
        card.at_least("  as fast as HOS-Ocean by", statistics.median(ratios), 20, "x")
        card.show("  in the worst pair of runs", ratios[0], "x")
        card.show("  in the best", ratios[-1], "x")
    show_accuracy(card)
    card.at_most("The same by HOS of order 5", cost_of(end=0.7, model="hos"), 0.13, "yardsticks")
    show_accuracy(card, model="hos")
    card.at_most("Peak memory of the process", peak_megabytes(), 300, "MB")
    for label, keys, limit in (
        ("as in the quickstart", {}, 0.86),
        ("on layers alone", {"potential": "layers"}, 4),
        ("by the series alone", {"potential": "series"}, 0.86),
        ("in double precision", {"precision": "double"}, 1.13),
    ):
        card.at_most(f"To t = 2 s, {label}", cost_of(**keys), limit, "yardsticks")
    show_shares(card)
    card.finish()
