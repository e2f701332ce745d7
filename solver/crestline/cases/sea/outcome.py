"""A sea's summary and warnings, from the tally of its waves."""

import math
from collections.abc import Callable
from dataclasses import asdict, fields, replace
from itertools import compress
from typing import TYPE_CHECKING, Any

import numpy as np

from crestline.arrays import FloatArray
from crestline.cases.case import Outcome
from crestline.cases.sea.keys import SeaKeys
from crestline.cases.water import POTENTIALS, potential_used
from crestline.files.results.parts import seaway_variables
from crestline.files.results.seas import gauge_records, history_variables, statistics_variables
from crestline.files.results.store import Variable
from crestline.stats.distributions.comparison import QUANTITIES, compare
from crestline.stats.random.ensemble import Ensemble, Finished
from crestline.stats.random.tally import Tally
from crestline.waves.spectra import Spectrum

if TYPE_CHECKING:
    from crestline.nonlinear.sea import SeaLayout

# The user is warned when more than these shares of the variance or the energy are missing.
_CUT_WARNING, _LOSS_WARNING, _UNEXPLAINED_WARNING = 0.005, 0.1, 0.02
# The summary gives the worst realisation's value of these, and the mean of the other losses.
_WORST = ("energy_drift", "energy_unexplained", "max_slope")


def sea_outcome(
    case: SeaKeys,
    tally: Tally,
    spectrum: Spectrum,
    clustering: Callable[[FloatArray], FloatArray] = np.ones_like,
) -> Outcome:
    """The statistics of `tally`, against models whose parameters come from `spectrum`.

    `clustering` says how many waves count as one independent wave, at each exceedance.
    """
    depth, spread = case.depth, case.seaway.spread
    observed = {quantity: tally.observed(quantity) for quantity in QUANTITIES}
    factor = clustering(observed["height"].exceedance)
    observed = {quantity: replace(each, clustering=factor) for quantity, each in observed.items()}
    comparisons = compare(observed, spectrum, tally.cumulants, depth, spread)
    statistics = {
        "waves": tally.waves,
        "depth_m": depth,
        "spread": spread,
        "cumulants": asdict(tally.cumulants),
        "ranking": {each.quantity: each.ranking() for each in comparisons},
    }
    r, a, b, _ = spectrum.correlation
    summary = tally.summary() | {"spectrum_hm0_m": spectrum.hm0, "tp_s": spectrum.peak_period}
    summary |= {"bandwidth": spectrum.bandwidth, "r": r, "a": a, "b": b}
    summary |= {f"best_{each.quantity}_model": each.fits[0].name for each in comparisons}
    variables = statistics_variables(tally, spectrum, comparisons) | seaway_variables(case.seaway)
    notes = [*case.load_spectrum()[1]]
    return Outcome("completed", summary, variables, {"statistics": statistics}, notes)


def simulated_outcome(case: SeaKeys, layout: "SeaLayout", finished: Finished) -> Outcome:
    """The statistics of a simulated sea, with its layout, its sampling bands and its losses."""
    from crestline.nonlinear.monitors.health import Account

    digests, spectrum, grid = list(finished.digests.values()), layout.spectrum, layout.grid
    ensemble, axes = Ensemble(digests), 1 if grid.rows == 1 else 2
    outcome = sea_outcome(case, finished.tally, spectrum, ensemble.clustering)
    overall, clustering = ensemble.overall(), ensemble.clustering(np.array([0.01]))[0]
    used = np.any([digest["potentials"] for digest in digests], axis=0) & (case.model == "fourier")
    outcome.summary |= {
        "realisations": len(digests),
        "realisations_lost": len(finished.lost),
        "records": len(digests) * math.prod(layout.gauges),
        "duration_s": layout.duration,
        "dt_s": layout.dt,
        "box_m": list(grid.box[:axes]),
        "points": list(grid.points[:axes]),
        "band_top": float(spectrum.omega[-1] / spectrum.peak_omega),
        "variance_cut": layout.variance_cut,
        "skewness_band": float(overall["skewness"].band),
        "kurtosis_band": float(overall["kurtosis"].band),
        "independent_waves": math.ceil(finished.tally.waves / clustering),
        "potential": potential_used(list(compress(POTENTIALS, used))),
    }
    columns = np.transpose([digest["account"] for digest in digests])
    losses = dict(zip((each.name for each in fields(Account)), columns, strict=True))
    for name, values in losses.items():
        outcome.summary[name] = float(values.max() if name in _WORST else values.mean())
        outcome.variables[name] = Variable(("realisation",), values)
    outcome.summary["breaking_events"] = int(losses["breaking_events"].sum())
    numbers = np.array(list(finished.digests))
    outcome.variables["realisation"] = Variable(("realisation",), numbers, "1", "its number")
    outcome.variables |= history_variables(layout.survey, ensemble)
    if case.keep == "hdf5":
        outcome.variables |= gauge_records(layout.survey, grid.box, finished)
    outcome.warnings += _warnings(outcome.summary, finished.lost)
    return outcome


def failure(layout: "SeaLayout", lost: dict[int, str]) -> Outcome:
    """The outcome of a sea that has `lost` too many realisations."""
    from crestline.nonlinear.monitors.health import BROKE

    number, why = next(iter(lost.items()))
    if why.endswith(BROKE):
        message = f'Realisation {number} {why}. With breaking = "dissipate" it would go on.'
        return Outcome("breaking", {"message": message})
    message = f"Realisation {number} {why}. The sea is too steep or too shallow for this grid. "
    if layout.request.may_use_layers:
        message += "Give a narrower band, a breaking_slope of 0.5 or less, or a lower hs."
    else:
        height = 10 * layout.k_sigma
        message += (
            f"On it k_max x elevation range is about {height:.0f}, and only layers go beyond 12. "
            f'Use model = "fourier" with its own potential, or give fewer points than '
            f"{list(layout.grid.points)}, a lower breaking_slope or a lower hs."
        )
    return Outcome("failed", {"message": message})


def _warnings(summary: dict[str, Any], lost: dict[int, str]) -> list[str]:
    notes = []
    if summary["variance_cut"] > _CUT_WARNING:
        notes.append(
            f"The grid cuts the band at {summary['band_top']:.2f} times the peak frequency. The "
            f"{summary['variance_cut']:.1%} of the variance above that is shared among the other "
            "waves, so Hm0 is kept and Tz is longer. More points keep more of the band."
        )
    if summary["energy_filtered"] + summary["energy_breaking"] > _LOSS_WARNING:
        notes.append(
            f"The sea decays: breaking took {summary['energy_breaking']:.1%} of its energy and the "
            f"filter {summary['energy_filtered']:.1%}, and the statistics mix its earlier and "
            "later states. A shorter duration keeps it nearer to the sea asked for."
        )
    if summary["energy_unexplained"] > _UNEXPLAINED_WARNING:
        notes.append(
            f"Up to {summary['energy_unexplained']:.1%} of the energy is not accounted for, as "
            "the grid barely resolves the breaking crests. Take the largest waves and the losses "
            "as rough."
        )
    if lost:
        number, why = next(iter(lost.items()))
        notes.append(
            f"Realisations left out: {len(lost)}. They may have held the largest waves. "
            f"Number {number} {why}. A lower breaking_slope may carry them through."
        )
    return notes
