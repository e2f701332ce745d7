"""What a sea stores: its statistics and its records, and a drawn sea's checkpoint."""

import math
from pathlib import Path
from typing import Any

import numpy as np

from crestline.arrays import FloatArray
from crestline.files.results.store import Blocks, Dataset, Variable, open_dataset, read_json
from crestline.files.writing import write_text
from crestline.parallel.team import Team
from crestline.stats.distributions.comparison import Comparison
from crestline.stats.random.ensemble import Ensemble, Finished, Survey
from crestline.stats.random.random_sea import RandomSea
from crestline.stats.random.tally import LISTED_COLUMNS, Tally
from crestline.waves.spectra import Spectrum

_LISTED = {
    "height": ("m", "height of a listed wave"),
    "crest": ("m", "its crest above still water"),
    "trough": ("m", "its trough below still water"),
    "period": ("s", "its zero-crossing period"),
    "record": ("1", "the number of its record"),
    "time": ("s", "the time of its crest in that record"),
}
_UNITS = {"hm0": "m", "skewness": "1", "kurtosis": "1"}


def statistics_variables(
    tally: Tally, spectrum: Spectrum, comparisons: list[Comparison]
) -> dict[str, Variable]:
    """The spectrum, the distributions of height, crest and trough, and the largest waves."""
    observed, sigma = comparisons[0].observed, tally.cumulants.sigma
    low, high = observed.band()
    variables = {
        "omega": Variable(("omega",), spectrum.omega, "rad/s", "angular frequency"),
        "spectrum": Variable(("omega",), spectrum.density, "m2 s/rad", "variance density"),
        "rank": Variable(("rank",), observed.rank, "1", "place by size, from the largest"),
        "exceedance": Variable(("rank",), observed.exceedance, "1", "rank / (waves + 1)"),
        "exceedance_low": Variable(("rank",), low, "1", "lower limit of the sampling band"),
        "exceedance_high": Variable(("rank",), high, "1", "upper limit of the sampling band"),
        "clustering": Variable(
            ("rank",), np.asarray(observed.clustering), "1", "waves that count as one"
        ),
        "lag": Variable(("lag",), tally.profile[0], "s", "time from the highest crest"),
        "profile": Variable(("lag",), tally.profile[1], "m", "elevation about the highest crest"),
    }
    for each in comparisons:
        level = sigma * each.observed.level
        variables[each.quantity] = Variable(("rank",), level, "m", f"{each.quantity} of that rank")
    for name, values in zip(LISTED_COLUMNS, tally.largest().T, strict=True):
        stored = values.astype(np.int64 if name == "record" else float)
        variables[f"wave_{name}"] = Variable(("wave",), stored, *_LISTED[name])
    return variables


def history_variables(survey: Survey, ensemble: Ensemble) -> dict[str, Variable]:
    """How a simulated sea's moments and spectrum change with time."""
    variables = {
        "window": Variable(("window",), survey.times, "s", "middle of a window of time"),
        "segment": Variable(
            ("segment",), survey.spectrum_times, "s", "middle of a spectrum's time"
        ),
        "gauge_omega": Variable(("gauge_omega",), survey.omega, "rad/s", "angular frequency"),
        "gauge_spectrum": Variable(
            ("segment", "gauge_omega"), ensemble.spectra, "m2 s/rad", "density at the gauges"
        ),
    }
    for name, (value, band) in ensemble.history().items():
        variables[name] = Variable(("window",), value, _UNITS[name], f"{name} at the gauges")
        variables[f"{name}_band"] = Variable(
            ("window",), band, _UNITS[name], "half the width of its sampling band"
        )
    return variables


def drawn_records(sea: RandomSea, count: int, team: Team) -> dict[str, Variable]:
    """The first `count` records, drawn again as the file is written, so that none is held."""
    batches = range(team.rank, math.ceil(count / sea.batch_size), team.size)
    pieces = (
        (slice(first, first + len(rows)), rows.astype(np.float32))
        for first, rows in (sea.records(batch, 0, count) for batch in batches)
    )
    records = Blocks((count, sea.grid.samples), np.float32, pieces)
    return _record_variables(np.arange(count), records, sea.grid.dt)


def gauge_records(
    survey: Survey, box: tuple[float, float], finished: Finished
) -> dict[str, Variable]:
    """The records of every realisation's gauges, and their places in a `box` of this size [m]."""
    gauges = math.prod(survey.gauges)
    numbers = np.add.outer(gauges * np.array(list(finished.digests)), np.arange(gauges)).ravel()
    row, column = np.divmod(numbers % gauges, survey.gauges[0])
    x, y = np.divide(box, survey.gauges)
    records = np.concatenate([digest["records"] for digest in finished.digests.values()])
    return _record_variables(numbers, records, survey.dt) | {
        "record_x": Variable(("record",), column * x, "m", "place of its gauge"),
        "record_y": Variable(("record",), row * y, "m", "place of its gauge"),
    }


def _record_variables(
    numbers: np.ndarray, records: np.ndarray | Blocks, dt: float
) -> dict[str, Variable]:
    return {
        "record": Variable(("record",), numbers, "1", "number of the record"),
        "time": Variable(("time",), dt * np.arange(records.shape[1]), "s"),
        "elevation": Variable(("record", "time"), records, "m", "surface elevation"),
    }


def write_record(folder: Path, number: int, elevation: FloatArray, dt: float) -> None:
    """Write one record as a table, named by its number."""
    rows = np.column_stack([dt * np.arange(len(elevation)), elevation])
    text = "%.10g,%.6g\n" * len(rows) % tuple(rows.flat)
    write_text(folder / f"{number:06d}.csv", "time (s),elevation (m)\n" + text)


def drawn_checkpoint(done: int, planned: int, tally: Tally, load_peaks: Any) -> Dataset:
    """A drawn sea's state, when the records below `done` are in the `tally`."""
    progress = {"done": done, "planned": planned, "load_peaks": load_peaks}
    return Dataset(progress, tally_variables(tally))


def read_drawn_checkpoint(path: Path, team: Team) -> tuple[int, int, Tally, Any]:
    """The arguments of `drawn_checkpoint`. Only the leader gets the tally's content."""
    with open_dataset(path) as file:
        arrays = {name: file[name][()] for name in file}
        tally = Tally.from_arrays(arrays) if team.is_leader else Tally()
        peaks = read_json(file, "load_peaks") if "load_peaks" in file.attrs else None
        return int(file.attrs["done"]), int(file.attrs["planned"]), tally, peaks


def tally_variables(tally: Tally) -> dict[str, Variable]:
    return {name: plain_variable(name, values) for name, values in tally.to_arrays().items()}


def plain_variable(name: str, values: np.ndarray | Blocks) -> Variable:
    """A checkpoint's array, whose axes are its own."""
    return Variable(tuple(f"{name}_{axis}" for axis in range(len(values.shape))), values)
