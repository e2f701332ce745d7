"""How well each kind of tail foretells rare storms from ten years of them. Nothing is timed.

    python benchmarks/tails.py [EC_BENCHMARK]

The simulated records have known tails. The real ones are buoys A, B and C in a copy of
github.com/ec-benchmark-organizers/ec-benchmark, which cannot be shipped. Each comes cut in two, and
each half is fitted and scored on the other. Without that folder, the buoys are left out.
"""

import math
import sys
from dataclasses import replace
from itertools import permutations
from pathlib import Path

import numpy as np

from crestline.files.read.sea_states import read_sea_states
from crestline.stats.longterm.extremes import find_extremes
from crestline.stats.longterm.pareto import TAILS
from measure import Scorecard

sys.path.append(str(Path(__file__).parents[1] / "tests"))
from storms import Site

RECORDS = 400


def simulated(card: Scorecard) -> None:
    print("shape, tail: truth in the 100-year band, truth above it, median error, rms error [%]")
    for shape in (-0.3, -0.2, -0.1, 0, 0.1, 0.2):
        site = Site(shape=shape, step=6)
        records = (site.series(10, seed) for seed in range(RECORDS))
        fits = [find_extremes(seas, [100], math.inf).tail for seas in records]
        for kind in TAILS:
            tails = (replace(fit, kind=kind) for fit in fits)
            found = np.array([(tail.return_value(100), *tail.band(100)) for tail in tails])
            error, low, high = found.T / site.hs(100) - 1
            inside = np.mean((low <= 0) & (high >= 0))
            scores = inside, np.mean(high < 0), np.median(error), np.sqrt(np.mean(error**2))
            print(f"{shape:5} {kind:12}", *(f"{100 * score:6.1f}" for score in scores))
            if kind == TAILS[0]:
                card.at_most("  bands that miss the truth", 100 * (1 - inside), 15, "%")


def crests() -> None:
    print(
        "shape, simulated 100-year crest [m]; its error and that of Hs [%] from 200, 50, 10 years"
    )
    for shape in (-0.2, -0.05, 0.1):
        site = Site(shape=shape, step=6)
        crest, errors = site.simulated_crest(100, span=200_000)[0], []
        for years in (200, 50, 10):
            [row] = find_extremes(site.series(years, 0, even=True), [100], math.inf).return_values
            errors += [row["crest_m"] / crest - 1, row["hs_m"] / site.hs(100) - 1]
        print(f"{shape:5} {crest:6.2f}", *(f"{100 * error:+6.1f}" for error in errors))


def buoys(folder: Path) -> None:
    print("half, top Hs of the other half; for each tail, the 100-year Hs and its band [m]")
    for name in "ABC":
        paths = folder / "datasets" / f"{name}.txt", folder / "datasets-retained" / f"{name}r.txt"
        halves = {path.stem: read_sea_states(path).seas for path in paths}
        for fitted, other in permutations(halves):
            fit = find_extremes(halves[fitted], [100], math.inf).tail
            print(f"{fitted:3}{halves[other].hs.max():6.1f}", end="")
            for tail in (replace(fit, kind=kind) for kind in TAILS):
                low, high = tail.band(100)
                print(
                    f"  {tail.kind} {tail.return_value(100):.1f} ({low:.1f} to {high:.1f})", end=""
                )
            print()


if __name__ == "__main__":
    scorecard = Scorecard()
    if sys.argv[1:]:
        buoys(Path(sys.argv[1]))
    crests()
    simulated(scorecard)
    scorecard.finish()
