"""How a step's cost grows with the grid and falls with ranks: measured on two, modelled beyond."""

import json
import math
import statistics
import subprocess
import sys
from pathlib import Path

from crestline.parallel.launcher import launch_command, launch_environment
from measure import Scorecard
from scaling_model import Link, Model

LARGE, SMALL, TINY = (1024, 256), (324, 80), (80, 32)
ROUNDS = 3
# A stated network, of the class of 100 Gb/s InfiniBand shared by the ranks of a node.
NETWORK, RANKS_A_MACHINE = Link(latency=1.5e-6, bandwidth=1e9), 16
HUGE = 8192, 2048


def start(what, points, ranks=1):
    command = [
        sys.executable,
        Path(__file__).with_name("scaling_probe.py"),
        what,
        *map(str, points),
    ]
    launcher = launch_command(ranks) if ranks > 1 else []
    return subprocess.Popen([*launcher, *command], stdout=subprocess.PIPE, env=launch_environment())


def result(process):
    return json.loads(process.communicate()[0])


def time_steps():
    """Three grids on one rank, then the largest as two separate runs and on two ranks."""
    alone = [result(start("steps", points)) for points in (TINY, SMALL, LARGE)]
    side_by_side = [result(run) for run in [start("steps", LARGE) for _ in range(2)]]
    apart = {"seconds": statistics.harmonic_mean(run["seconds"] for run in side_by_side)}
    return *alone, apart, result(start("steps", LARGE, ranks=2))


def quickest(runs):
    """A neighbour's load only ever adds time, so the quickest run is the truest."""
    return min(runs, key=lambda run: run["seconds"])


def show_model(model):
    print("\nModel, not measurement: parallel efficiency on the stated network")
    print(f"{'ranks':>6}{'1024 x 256':>14}{'8192 x 2048':>14}{'weak':>8}")
    for ranks in (4, 16, 64, 256, 1024):
        grown = tuple(round(n * math.sqrt(ranks)) for n in LARGE)
        weak = model.seconds(1, LARGE) / model.seconds(ranks, grown)
        small, large = (model.efficiency(ranks, points) for points in (LARGE, HUGE))
        print(f"{ranks:>6}{small:>14.0%}{large:>14.0%}{weak:>8.0%}")


if __name__ == "__main__":
    card = Scorecard()
    rounds = [time_steps() for _ in range(ROUNDS)]
    tiny, small, large, side_by_side, pair = map(quickest, zip(*rounds, strict=True))
    apart = side_by_side["seconds"]

    card.at_most("Energy change in the timed steps", 100 * pair["energy_change"], 0.2, "%")
    card.at_least(
        "1024 x 256: two ranks against two separate runs", 50 * apart / pair["seconds"], 85, "%"
    )
    card.at_most("  arrays on each rank", 100 * pair["array_bytes"] / large["array_bytes"], 60, "%")
    card.at_most("Ten times the points: cost a step", large["seconds"] / small["seconds"], 13, "x")
    card.at_most("  memory", large["array_bytes"] / small["array_bytes"], 11, "x")
    card.show("  levels, at each size alike", large["levels"])
    card.show("A step: fields transformed", sum(n * count for n, count in pair["batches"]))
    card.show("  exchanges", sum(count for _, count in pair["batches"]))
    for ranks in (1, 2):
        runs = [result(start("transforms", LARGE, ranks)) for _ in range(3)]
        if "mpi4py-fft" in runs[0]:
            theirs, ours = (min(run[name] for run in runs) for name in ("mpi4py-fft", "ours"))
            card.show(f"mpi4py-fft's time over ours, {ranks} rank(s)", theirs / ours, "x")

    within = Link(**result(start("network", TINY, ranks=2)))
    card.show("This machine's latency", 1e6 * within.latency, "us")
    card.show("  and bandwidth", within.bandwidth / 1e9, "GB/s")
    step = large | {"seconds": apart}
    model = Model(step, LARGE, tiny["seconds"], within, NETWORK, RANKS_A_MACHINE)
    modelled = model.seconds(2, LARGE) / pair["seconds"]
    card.show("The model's time for two ranks here, over the measured", modelled)
    for ranks, target in ((256, 65), (1024, 45)):
        efficiency = 100 * model.efficiency(ranks, HUGE)
        card.at_least(
            f"Modelled efficiency of 8192 x 2048 on {ranks} ranks", efficiency, target, "%"
        )
    show_model(model)
    card.finish()
