"""A series of sea states, from its file to its hindcast and its page."""

import math
import warnings
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from importlib.resources import files
from pathlib import Path
from typing import Any

import numpy as np

from crestline.arrays import BoolArray, FloatArray
from crestline.errors import CrestlineWarning, InputError
from crestline.files.read.containers import Source, name_of
from crestline.files.read.records import check_depth
from crestline.files.read.sea_states import Choices, Series, read_sea_states
from crestline.files.writing import check_folder, to_json, write_csv, write_text
from crestline.parallel.team import Team, world
from crestline.stats.longterm.hindcast import Experiment, SeriesHindcast
from crestline.stats.longterm.sea_states import (
    DEPTH_LIMITED,
    HOUR,
    LONGEST_SEA_STATE,
    hmax_scatter,
    iso,
)

EXAMPLE = "synthetic-storm"

_OUTPUTS = ("report.html", "hindcast.json", "hindcast.csv")
_SHORTEST_RECORD = 300.0  # s
_USUAL_RECORD = (1200.0, 1800.0)  # s
_FORMULA_SCATTER = 0.03


@dataclass(frozen=True, eq=False)
class Hindcast:
    """`summary` is what `crestline hindcast --json` prints; `statistics` holds the arrays."""

    summary: dict[str, Any]
    statistics: SeriesHindcast

    @property
    def rows(self) -> dict[str, Any]:
        """The columns of hindcast.csv, ready for `pandas.DataFrame`."""
        return self.statistics.columns()


def hindcast(
    path: Source,
    out: Path | str | None = None,
    *,
    duration: float | None = None,
    depth: float | None = None,
    fine: Sequence[str] = (),
    seed: int = 1,
    team: Team | None = None,
    progress: Callable[[float], None] = lambda _: None,
    **choices: Any,
) -> Hindcast:
    """Fit and predict the largest waves of a series of sea states.

    `path` is a file, or a pandas DataFrame, an xarray Dataset or a dict of arrays, with columns
    named as in a file. The options are the flags of `crestline hindcast`; `choices` are those that
    say how to read the series, such as `hs="VHM0"`. With a folder `out`, the page, the summary and
    a table of every row are written there. Under MPI, call it on every rank.
    """
    _check(duration, depth, seed)
    team, source = team or world(), path
    if name_of(path) == Path(EXAMPLE) and not Path(EXAMPLE).is_file():
        source = Path(str(files("crestline.jobs") / f"{EXAMPLE}.csv"))
    if out is not None:
        check_folder(Path(out), _OUTPUTS, name_of(source))
    series = team.lead(lambda: read_sea_states(source, Choices(**choices)))
    experiment = Experiment(
        series.seas,
        duration or _usual_duration(series),
        depth or series.depth or math.inf,
        seed,
        _within([fine] if isinstance(fine, str) else fine, series.seas.time),
    )
    result = SeriesHindcast(experiment, series.hmax, *experiment.fit(series.hmax, team, progress))

    def finish() -> dict[str, Any]:
        assumed = _assumptions(experiment, series, duration, depth)
        summary = _summary(name_of(path), series, result, assumed)
        for message in summary["warnings"]:
            warnings.warn(message, CrestlineWarning, stacklevel=4)
        if out is not None:
            _write(Path(out), summary, result)
        return summary

    return Hindcast(team.lead(finish), result)


def _check(duration: float | None, depth: float | None, seed: int) -> None:
    if duration is not None and not _SHORTEST_RECORD <= duration <= LONGEST_SEA_STATE:
        raise InputError(
            f"--duration is {duration:g}, but must be from {_SHORTEST_RECORD:g} to "
            f"{LONGEST_SEA_STATE:g}. It is in seconds: 20 minutes is 1200."
        )
    check_depth(depth)
    if seed < 0:
        raise InputError(f"--seed is {seed}, but must not be negative.")


def _usual_duration(series: Series) -> float:
    """The length [s] of each row's record, where the user gives none.

    A measured Hmax comes from a short record, but a prediction alone covers the whole time step.
    The classes of a scatter diagram have no step, so they take the customary three hours.
    """
    limits = _USUAL_RECORD if np.isfinite(series.hmax).any() else (_SHORTEST_RECORD, math.inf)
    is_diagram = "occurrence" in series.columns
    step = 3 * HOUR if is_diagram else np.median(series.seas.lasts)
    duration = series.duration or np.clip(step, *limits)
    return float(np.clip(duration, _SHORTEST_RECORD, LONGEST_SEA_STATE))


def _within(periods: Sequence[str], time: FloatArray) -> BoolArray:
    """The rows in any of `periods`: each a year, month or day, or two of them joined by `..`."""
    chosen = np.zeros(len(time), bool)
    for period in periods:
        first, _, last = period.partition("..")
        try:
            ends = np.datetime64(first), np.datetime64(last or first) + 1
        except ValueError:
            ends = np.datetime64("NaT"), np.datetime64("NaT")
        start, end = (moment.astype("datetime64[s]").astype(float) for moment in ends)
        if not (inside := (time >= start) & (time < end)).any():
            raise InputError(
                f'--fine "{period}" holds no row of the series, which runs from {iso(time[0])} to '
                f"{iso(time[-1])}. Write it as 1995-03, 1995-10-12 or 1995-10-11..1995-10-13."
            )
        chosen |= inside
    return chosen


def _assumptions(
    experiment: Experiment, series: Series, duration: float | None, depth: float | None
) -> list[str]:
    notes = []
    if not (duration or series.duration):
        notes.append(f"Each row was taken as {experiment.duration:g} s of waves (see --duration).")
    if not (depth or series.depth):
        notes.append("The water was taken as deep, for crests and the design wave (see --depth).")
    if not np.isfinite(series.hmax).any():
        notes.append("There is no observed Hmax, so waves are predicted but not fitted or scored.")
    seas = series.seas
    if (lost := np.sum(np.diff(seas.time) - seas.lasts[:-1])) > 0.01 * seas.lasts.sum():
        notes.append(f"Gaps total {lost / HOUR:,.0f} h, and are left out of the combined waves.")
    return notes


def _warnings(result: SeriesHindcast, figures: dict[str, Any]) -> list[str]:
    messages, seas, blind = [], result.experiment.seas, figures["blind"]
    if figures["hmax_is_formula"]:
        messages.append(
            "The file's Hmax is a formula of Hs, not a measurement: Hmax/Hs scatters by "
            f"{figures['hmax_scatter']:.1%}, against about 9% in real seas. The scores "
            "compare one model with another."
        )
    elif result.is_scored and blind["rows"] >= 100 and blind["coverage_90"] < 0.8:
        messages.append(
            f"Only {blind['coverage_90']:.0%} of the observations are in the 90% "
            "interval. Check --duration and --hs-is, and that Hmax is from the same record as Hs."
        )
    top = int(seas.hs.argmax())
    if seas.in_order and seas.is_spike(top):
        messages.append(
            f"The highest Hs, {seas.hs[top]:.3g} m at {iso(seas.time[top])}, is over twice any "
            "within three hours. It may be a fault, and it rules the largest wave of the series."
        )
    if shallow := np.sum(seas.hm0 > DEPTH_LIMITED * result.experiment.depth):
        messages.append(
            f"In {shallow:,} rows Hm0 is over {DEPTH_LIMITED:g} of the depth. The models ignore "
            "breaking, which limits such waves, so their heights and crests are too high."
        )
    if not result.design.regular:
        messages.append(
            "No regular wave of the design height exists at this period and depth: it breaks."
        )
    return messages


def _summary(
    path: Path, series: Series, result: SeriesHindcast, assumed: list[str]
) -> dict[str, Any]:
    scatter = hmax_scatter(series.seas, series.hmax)
    figures = result.figures()
    figures |= {"hmax_scatter": scatter, "hmax_is_formula": scatter < _FORMULA_SCATTER}
    synthetic = ["This example is synthetic, not measured."] if str(path) == EXAMPLE else []
    return {
        "file": str(path),
        **series.summary(),
        **figures,
        "notes": [*synthetic, *series.notes, *assumed],
        "warnings": [*series.warnings, *_warnings(result, figures)],
    }


def _write(folder: Path, summary: dict[str, Any], result: SeriesHindcast) -> None:
    from crestline.report.hindcast import write_hindcast_page

    page, plain, table = (folder / name for name in _OUTPUTS)
    columns = result.columns()
    cells = [v if name == "time" else v.round(4).tolist() for name, v in columns.items()]
    write_csv(table, list(columns), zip(*cells, strict=True))
    write_text(plain, to_json(summary) + "\n")
    write_hindcast_page(page, summary, result)
    summary["report"] = str(page)
