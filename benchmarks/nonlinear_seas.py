"""Simulated seas: a short-crested storm, a gentle sea's energy, a broad band, and a long run.

python benchmarks/nonlinear_seas.py [--model fourier]
"""

import argparse
import tempfile
from pathlib import Path
from typing import Any

from threadpoolctl import threadpool_limits

from crestline.cases.case import RunContext
from crestline.cases.kinds import Sea
from measure import Scorecard, in_yardsticks, yardstick
from waiting import cpu_seconds

PEAK_PERIOD, PERIODS = 14.0, 100
SEA = {"tp": PEAK_PERIOD, "spread": 10, "box": 16, "realisations": 1}
LONG_RUN = """
[[sea]]
name = "long"
hs = 12
tp = 14
model = "hos"
box = 16
duration = 7000
realisations = 1
"""


def simulate(card: Scorecard, name: str, hs: float, model: str, limit: float = 0) -> dict[str, Any]:
    keys = {"name": name, "hs": hs, "model": model, "duration": PERIODS * PEAK_PERIOD}
    case = Sea.model_validate(SEA | keys)
    run = case.runner()
    outcome, cost = in_yardsticks(lambda: run(RunContext()))
    periods = round(outcome.summary.get("duration_s", 0) / PEAK_PERIOD)
    card.at_least(f"{name}, Hs = {hs:g} m, {model}: ran for", periods, PERIODS, "periods")
    if outcome.status != "completed":
        print(outcome.summary["message"])
        card.finish()
    if limit:
        card.at_most("  its cost", cost, limit, "yardsticks")
    else:
        card.show("  its cost", cost, "yardsticks")
    card.at_most("  its Hm0, off by", 100 * abs(outcome.summary["hm0_m"] / hs - 1), 3, "%")
    return outcome.summary


def broad_band(card: Scorecard) -> None:
    keys = {"hs": 12, "band": [0.5, 4], "model": "fourier", "box": 32, "duration": 700}
    run = Sea.model_validate(
        {"name": "broad", "tp": PEAK_PERIOD, "realisations": 1} | keys
    ).runner()
    outcome, cost = in_yardsticks(lambda: run(RunContext()))
    card.at_most("A long-crested storm up to 4 peak frequencies, exact", cost, 30, "yardsticks")
    for key in ("breaking", "filtered"):
        card.show(f"  energy_{key}", 100 * outcome.summary[f"energy_{key}"], "%")
    card.at_most(
        "  energy not accounted for", 100 * outcome.summary["energy_unexplained"], 0.3, "%"
    )


def long_run(card: Scorecard) -> None:
    with tempfile.TemporaryDirectory() as name:
        (job := Path(name, "job.toml")).write_text(LONG_RUN)
        seconds = min(cpu_seconds("run", job, "--out", Path(name, out)) for out in "ab")
    what = "16 long-crested wavelengths for 500 periods, HOS, whole command"
    card.at_most(what, seconds / yardstick(), 2, "yardsticks")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--model", choices=["hos", "fourier"], default="hos")
    model, card = parser.parse_args().model, Scorecard()

    storm = simulate(card, "storm", 12, model, 12 * (model == "hos"))
    card.show("  breakers", storm["breaking_events"])
    card.show("  time with breaking somewhere", 100 * storm["breaking_time_share"], "%")
    card.show("  energy taken by breaking", 100 * storm["energy_breaking"], "%")
    card.show("  energy taken by the filter", 100 * storm["energy_filtered"], "%")
    card.show("  energy not accounted for", 100 * storm["energy_unexplained"], "%")
    gentle = simulate(card, "gentle sea", 3, model)
    card.at_most("  its energy changed by", 100 * gentle["energy_drift"], 0.1, "%")
    broad_band(card)
    long_run(card)
    card.finish()


if __name__ == "__main__":
    with threadpool_limits(1):
        main()
