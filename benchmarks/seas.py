"""What a million analysed waves cost, beside the plain pair sum and MHKiT's linear records.

    python benchmarks/seas.py [--mhkit PYTHON]

PYTHON belongs to a separate environment that has `mhkit[wave]`.
"""

import argparse
import subprocess
import sys

import numpy as np
from threadpoolctl import threadpool_limits

from crestline.cases.case import RunContext
from crestline.cases.kinds import Sea
from crestline.stats.distributions.cumulants import BoundWaves
from crestline.stats.random.random_sea import RandomSea
from crestline.waves.second_order import interaction
from measure import Scorecard, cpu_seconds, in_yardsticks, peak_megabytes, yardstick

MILLION = 1_000_000
WATERS = {
    "deep, long-crested": ({}, 4),
    "70 m, long-crested": ({"depth": 70}, 20),
    "70 m, s = 10": ({"depth": 70, "spread": 10}, 20),
}
# Its quick path, an inverse transform, on records of our length and step. It prints CPU seconds
# for making the records, the same with their wave heights, the waves, and Hm0.
MHKIT = """
import sys, time, warnings
import numpy as np
from mhkit import utils
from mhkit.wave import resource

warnings.simplefilter("ignore")
samples, dt = int(sys.argv[1]), float(sys.argv[2])
times = dt * np.arange(samples)
spectrum = resource.jonswap_spectrum(np.fft.rfftfreq(samples, dt), 14, 12, 3.3)
resource.surface_elevation(spectrum, times, seed=0)
start = time.process_time()
records = [np.ravel(resource.surface_elevation(spectrum, times, seed=n)) for n in range(100)]
made = time.process_time()
waves = sum(len(utils.heights(times, record)) for record in records)
print(made - start, time.process_time() - start, waves, 4 * np.std(records))
"""


def storm(**keys):
    return Sea.model_validate({"name": "storm", "hs": 12, "tp": 14, "waves": MILLION} | keys)


def run(case):
    return case.runner()(RunContext()).summary


def records_of(case):
    return RandomSea(case.record_grid(case.load_spectrum()[0]), case.depth, case.spread)


def plain_pair_sum(sea):
    """A function from a record's number to its linear and its bound elevation, pair by pair."""
    free, harmonics, samples = sea.components(0), sea.grid.harmonics, sea.grid.samples
    pair = (free.kx[:, None], free.ky[:, None], free.kx, free.ky, sea.depth)
    kernels = {sign: interaction(*pair, sign).elevation for sign in (1, -1)}

    def record(number):
        amplitude, modes = sea.components(number).amplitude, np.zeros((2, samples), dtype=complex)
        modes[0, harmonics] = amplitude
        for sign, partner in ((1, amplitude), (-1, amplitude.conj())):
            terms = kernels[sign] * np.outer(amplitude, partner)
            np.add.at(modes[1], np.add.outer(harmonics, sign * harmonics).ravel(), terms.ravel())
        return np.fft.fft(modes).real

    return record


def check_against_theory(card, water, case, summary):
    sea = records_of(case)
    plain = plain_pair_sum(sea)
    (linear, bound), seconds = cpu_seconds(lambda: plain(0))
    cost = seconds * summary["records"] / yardstick()
    card.show(f"{water}: plain pair sum, scaled from one record", cost, "yardsticks")
    error = np.abs(sea.record(0) - linear - bound).max() / bound.std()
    card.at_most(f"{water}: largest difference from it", error, 1e-3, "x bound rms")
    error = summary["skewness"] / sea.expected_skewness() - 1
    card.at_most(f"{water}: skewness against exact theory", 100 * abs(error), 4, "%")
    leading = BoundWaves(case.load_spectrum()[0], case.depth, case.spread).skewness
    error = summary["skewness"] / leading - 1
    card.show(f"{water}: skewness against its leading term alone", 100 * error, "%")


def compare_with_mhkit(card, python):
    grid = records_of(storm()).grid
    command = [python, "-c", MHKIT, str(grid.samples), str(grid.dt)]
    finished = subprocess.run(command, capture_output=True, text=True)
    if finished.returncode:
        reason = finished.stderr.strip().splitlines()[-1]
        print(f"MHKiT was not timed ({reason}). Give --mhkit PYTHON.")
        return
    made, analysed, waves, hm0 = map(float, finished.stdout.split())
    scale = MILLION / waves / yardstick()
    card.show("MHKiT: a million linear waves, scaled from 100 records", made * scale, "yardsticks")
    card.show("MHKiT: the same with their heights", analysed * scale, "yardsticks")
    card.show("MHKiT: Hm0", hm0, "m")


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--mhkit", default=sys.executable, metavar="PYTHON")
    python, card = parser.parse_args().mhkit, Scorecard()
    run(storm(waves=100, depth=70, duration=200))  # Compiles the kernels.

    summaries, costs = {}, {}
    for water, (keys, limit) in WATERS.items():
        summaries[water], costs[water] = in_yardsticks(lambda keys=keys: run(storm(**keys)))
        card.at_most(f"{water}: a million second-order waves", costs[water], limit, "yardsticks")
    _, cost = in_yardsticks(lambda: run(storm(waves=10 * MILLION)))
    card.at_most("ten million, deep", cost / costs["deep, long-crested"], 11, "x a million")
    card.at_most("peak memory so far", peak_megabytes(), 600, "MB")

    summary, cost = in_yardsticks(lambda: run(storm(model="linear")))
    card.show("a million linear waves", cost, "yardsticks")
    card.at_most("their Hm0, off by", 100 * abs(summary["hm0_m"] / 12 - 1), 0.5, "%")
    compare_with_mhkit(card, python)
    for water, (keys, _) in WATERS.items():
        check_against_theory(card, water, storm(**keys), summaries[water])
    card.finish()


if __name__ == "__main__":
    with threadpool_limits(1):
        main()
