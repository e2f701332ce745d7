"""Checks that need no known answer: a case and a changed twin of it must give the same results.

Most wrong answers come from two features that each work alone. So the checks are chosen to hold
every possible pair of two features, and of a feature and a change. Set CRESTLINE_SEED to a number
for another such choice.
"""

import itertools
import json
import os
import random
import signal
import tempfile
import warnings
from functools import cache
from pathlib import Path
from typing import NamedTuple

import pytest

import crestline
from invariance.changes import AT_BREAKING, CHANGES, QUADRATURE, TWINS
from invariance.scenes import FEATURES, POSSIBLE, Features, scene_of
from support import long, run_python

# The power of length in each result.
ELEVATIONS = {"crest_m": 1, "hm0_m": 1, "hmax_m": 1}
LOADS = {"base_shear_n": 3, "overturning_moment_nm": 4}
_FOLDER = tempfile.TemporaryDirectory()
_RUN_ON_ALL_RANKS = """
import crestline, json, sys
crestline.run(json.loads(sys.argv[1]), sys.argv[2], ranks_per_case=int(sys.argv[3]), report=False)
"""


class Check(NamedTuple):
    features: Features
    twin: str

    def __str__(self):
        return f"{self.features}-{self.twin}"

    @property
    def changes(self):
        return [name for name in TWINS[self.twin] if CHANGES[name].applies(self.features)]

    @property
    def pairs(self):
        features = list(zip(FEATURES, self.features, strict=True))
        return {*itertools.combinations(features, 2), *itertools.product(features, self.changes)}

    @property
    def cost(self):
        if "vanishing_slope" in self.changes:
            return self.features._replace(water="bed").cost
        return self.features.cost


_EVERY = {
    str(check): check for check in itertools.starmap(Check, itertools.product(POSSIBLE, TWINS))
}
QUICK = [
    _EVERY[name]
    for name in (
        "group-fourier-current-gentle-long-oblique-rearranged",
        "group-second-order-still-gentle-long-oblique-rearranged",
        "group-linear-current-gentle-short-along-scaled",
        "sea-linear-still-gentle-long-oblique-rearranged",
        "tank-linear-still-gentle-long-along-rearranged",
    )
]


def covering(seed):
    """Checks that hold every pair which the quick ones lack, taken greedily by pairs for cost."""
    checks = list(_EVERY.values())
    random.Random(seed).shuffle(checks)
    covered = set().union(*(check.pairs for check in QUICK))
    missing, chosen = {check: check.pairs for check in checks}, []
    originals = {check.features for check in QUICK}

    def worth(check):
        # Every check costs its loads, and an original is run once however many twins it has.
        cost = 2 + check.cost + check.features.cost * (check.features not in originals)
        return len(missing[check]) / cost

    while missing := {check: left for check, pairs in missing.items() if (left := pairs - covered)}:
        chosen.append(best := max(missing, key=worth))
        originals.add(best.features)
        covered = missing[best]
    return chosen


def new_job(scene):
    folder = Path(tempfile.mkdtemp(dir=_FOLDER.name))
    return scene.job(folder), str(folder / "out")


def run(job, out):
    with warnings.catch_warnings(action="ignore", category=crestline.CrestlineWarning):
        return crestline.run(job, out, report=False)["cases"][0]


@cache
def original(features):
    return run(*new_job(scene_of(features)))


def stopped(scene, cpu_seconds):
    """The job of a run that a signal has stopped at a checkpoint, as a batch system would."""
    signals = {
        signal.SIGPROF: lambda *_: signal.raise_signal(signal.SIGTERM),
        signal.SIGTERM: lambda *_: None,
    }
    earlier = {number: signal.signal(number, handler) for number, handler in signals.items()}
    try:
        # A signal may come before the waves start, or after they end. Each miss narrows the search.
        early, late = 0.0, 0.5 * cpu_seconds
        for _ in range(12):
            job, out = new_job(scene)
            signal.setitimer(signal.ITIMER_PROF, delay := (early + late) / 2)
            try:
                run(job, out)
                early, late = early / 2, delay
            except crestline.Interrupted:
                if any(Path(out).glob("checkpoints/*/*.h5")):
                    return job, out
                early, late = delay, late * 1.2
    finally:
        signal.setitimer(signal.ITIMER_PROF, 0)
        for number, handler in earlier.items():
            signal.signal(number, handler)
    pytest.fail(f"no signal left a checkpoint of {scene}")


def twin(features, changes):
    """The summary of the changed case, and its size as a multiple of the original's."""
    scene = scene_of(features)
    for apply in filter(None, (CHANGES[name].apply for name in changes)):
        scene = apply(scene)
    is_stopped = "restart" in changes
    job, out = stopped(scene, original(features)["cpu_s"]) if is_stopped else new_job(scene)
    if "ranks" not in changes:
        return run(job, out), scene.scale
    ranks = 3 if features.heading == "oblique" else 2
    finished = run_python("-c", _RUN_ON_ALL_RANKS, json.dumps(job), out, ranks, ranks=ranks)
    assert finished.returncode == 0, finished.stderr
    return json.loads(Path(out, "summary.json").read_text())["cases"][0], scene.scale


def differences(features, changes):
    """The results that the `changes` move by more than they may, and by what share."""
    expected, (found, scale) = original(features), twin(features, changes)
    if found["status"] != expected["status"] or not LOADS.keys() <= found.keys():
        return {key: found.get(key) for key in ("status", "message", "warnings")}
    of_crest = max(AT_BREAKING * features.breaks, *(CHANGES[name].tolerance for name in changes))
    # Drag goes as the square of the crest, and a split member is summed at other points.
    of_loads = 2 * (of_crest + QUADRATURE * ("split" in changes))
    return {
        key: share
        for powers, tolerance in ((ELEVATIONS, of_crest), (LOADS, of_loads))
        for key in powers.keys() & expected.keys()
        if not abs(share := found[key] / scale ** powers[key] / expected[key] - 1) <= tolerance
    }


@pytest.mark.parametrize(
    "check", [*QUICK, *map(long, covering(int(os.environ.get("CRESTLINE_SEED", 1))))], ids=str
)
def test_a_changed_twin_gives_the_same_results(check):
    summary = original(check.features)
    assert summary["status"] != "failed" and {"crest_m", *LOADS} <= summary.keys(), summary
    assert bool(summary.get("energy_breaking")) == check.features.breaks
    if together := differences(check.features, check.changes):
        alone = {name: differences(check.features, [name]) for name in check.changes}
        pytest.fail(f"Together, the changes give {together}. Alone, they give {alone}.")
