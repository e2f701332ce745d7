"""What a finished tank amounts to: its status, summary, warnings and variables."""

import math
from typing import Any

import numpy as np

from crestline.arrays import FloatArray
from crestline.cases.case import Outcome, RunContext
from crestline.cases.running import solver_attributes
from crestline.cases.structure_loads import run_outcome
from crestline.cases.tank.keys import TankKeys
from crestline.cases.tank.setup import Setup
from crestline.files.results.groups import (
    bound_attributes,
    boundary_variables,
    gauge_variables,
    tank_surface_variables,
    write_motion,
)
from crestline.files.results.store import Variable
from crestline.nonlinear.tank.trials import FocusTrials, MatchTrials, TankRun, Trials
from crestline.stats.records.comparison import best_shift, score
from crestline.units import quantity

# A beach that reflects more than this share is warned of.
_REFLECTION_WARNING = 0.05
# A match is warned of beyond this misfit, and any crest that was asked for beyond this error.
_POOR_MISFIT, _POOR_CREST = 0.2, 0.01
# A measured record is suspect below this correlation, or if its size is off by this factor.
_UPSIDE_DOWN, _WRONG_SCALE = -0.7, 5


def tank_outcome(run: TankRun[Setup], context: RunContext, trials: Trials | None = None) -> Outcome:
    """The outcome of the best of any `trials`. Every rank calls this; it uses up the frames."""
    setup, simulation, times = run.layout, run.simulation, run.archive.times
    tank, motion, transform = setup.tank, setup.motion, simulation.evolution.model.transform
    context.team.lead(lambda: write_motion(tank.paddles_file(context.folder), motion))
    status, ending = simulation.health.ending(simulation.stopped_by, simulation.time, setup.locate)
    summary = _summary(run) | ending
    outcome = Outcome(status, summary, warnings=_warnings(run, summary))
    if isinstance(trials, MatchTrials):
        _add_match(outcome, setup, trials)
    elif isinstance(trials, FocusTrials):
        _add_target(outcome, trials)

    records, line = run.gauges.elevation, run.line.elevation
    if records.size:
        gauge_times = run.gauges.time
        outcome.variables |= gauge_variables(setup.gauge_places, gauge_times, records)
        _add_measured(outcome, tank, gauge_times, records)
    outcome.variables |= {
        "line_x": Variable(("line_x",), setup.line_places, "m"),
        "line_time": Variable(("line_time",), run.line.time, "s"),
        "line_elevation": Variable(("line_time", "line_x"), line.T.astype("f4"), "m", "at y = 0"),
    }
    if outcome.status != "failed":
        missed = summary.get("missed_crest_m")
        outcome.add(*run_outcome(simulation, acceleration=tank.acceleration, target_crest=missed))
    outcome.variables |= boundary_variables(motion, tank.width, setup.bed)
    outcome.variables |= tank_surface_variables(
        run.archive.frames, times, transform, setup.paddles.origin
    )
    grid = transform.slab.grid
    outcome.attributes |= {
        "tank": bound_attributes(setup.bounds, grid),
        "window": [times[0], times[-1]],
        "period": setup.period,
        "solver": solver_attributes(simulation, grid),
    }
    return outcome


def _add_match(outcome: Outcome, setup: Setup, trials: MatchTrials) -> None:
    target, got, summary = trials.target, trials.records[trials.best][0], outcome.summary
    runs, misfit, crest = len(trials.records), target.misfit(got), target.crest_error(got)
    summary |= {"match_runs": runs, "match_misfit": misfit, "match_crest_error": crest}
    along = ("match_time",)
    outcome.variables |= {
        "match_time": Variable(along, target.times, "s"),
        "match_record": Variable(along, target.record, "m", "the elevation that was wanted"),
        "match_elevation": Variable(along, got, "m"),
    }
    missed = (
        f"After {runs} run{'s' * (runs > 1)} the record is missed by {misfit:.0%} of its rms, and "
        f"its crest by {crest:+.1%}."
    )
    why = (
        "It may hold noise, reflections or a breaker that paddles cannot repeat. Try more runs, "
        "another frequency_range, or a gauge nearer the paddles."
    )
    if summary.get("breaking_x_m", math.inf) < (setup.drive.aim or 0):
        why = (
            f"The waves break at x = {summary['breaking_x_m']:.4g} m, before the gauge. Long "
            "crests break lower than spread ones: lower the record, move the gauge nearer the "
            "paddles, or use a focus with spread and target_crest."
        )
    elif trials.obstacle:
        why = f"The next correction cannot be made: {trials.obstacle}"
    if trials.has_failed and outcome.status != "failed":
        outcome.status, summary["message"] = "failed", f"The match failed. {missed} {why}"
    elif misfit > _POOR_MISFIT or abs(crest) > _POOR_CREST:
        outcome.warnings.insert(0, f"{missed} {why}")


def _add_target(outcome: Outcome, trials: FocusTrials) -> None:
    """Add how near the crest came to its target, under the same keys as a group does."""
    target, crest, count = trials.search.target, trials.crest(trials.best), len(trials.records)
    is_met = abs(crest / target - 1) <= _POOR_CREST
    outcome.summary |= {"target_crest_m": target, "focus_crest_m": crest, "target_met": is_met}
    outcome.summary |= {"trials": count, "linear_crest_m": trials.focuses[trials.best].amplitude}
    if (highest := outcome.summary["crest_m"]) > (1 + 2 * _POOR_CREST) * crest:
        x, t = outcome.summary["crest_x_m"], outcome.summary["crest_t_s"]
        outcome.warnings.append(
            f"The crest at the focus is {quantity(crest, 'm')}, but the highest of the run is "
            f"{quantity(highest, 'm')}, at x = {x:.4g} m and t = {t:.4g} s."
        )
    if is_met:
        return
    why = "Move the focus nearer the paddles, which leaves the waves less time to stray."
    if trials.obstacle:
        why = f"For a higher one {trials.obstacle}"
    elif trials.search.broken:
        why = "Higher waves break first. A longer period or wider spreading can carry more."
    miss = (
        f"The target of {quantity(target, 'm')} is not met: the best of {count} runs has "
        f"{quantity(crest, 'm')} at the focus, and all results are that wave's. {why}"
    )
    outcome.warnings.insert(0, miss)
    if crest < target and outcome.status != "failed":
        message = f"{miss} {outcome.summary.get('message', '')}".strip()
        outcome.summary |= {"missed_crest_m": target, "message": message}


def _summary(run: TankRun[Setup]) -> dict[str, Any]:
    """What each source of loss took is given as a share of the paddles' work."""
    setup, health, crest = run.layout, run.simulation.health, run.highest.crest
    model, budget, reflections = run.simulation.evolution.model, health.budget, setup.reflections()
    x, y = setup.place_at(crest.x, crest.y, crest.time)
    joules = setup.tank.density * setup.length * setup.width
    return {
        "crest_m": crest.height,
        "crest_x_m": x,
        "crest_y_m": y,
        "crest_t_s": crest.time,
        "max_slope": health.max_slope,
        "crest_speed_ratio": health.speed_ratio,
        "potential": model.potential,
        "linear_solver": model.linear_solver,
        "stroke_m": setup.motion.reach,
        "paddle_work_j": joules * budget.work,
        "energy_j": joules * budget.energy,
        "energy_drift": health.energy_drift,
        "energy_drift_at_crest": run.highest.drift_at_crest,
        "energy_filtered": budget.share_taken("filter"),
        "energy_breaking": budget.share_taken("breaking"),
        "energy_absorbed": budget.share_taken("beach"),
        "energy_viscous": budget.share_taken("viscosity"),
        "level_error_m": budget.level_error,
        "grid_shortfall": health.tail,
        "reflection": reflections[1],
    } | ({"reflection_most": max(reflections.values())} if setup.beach else {})


def _warnings(run: TankRun[Setup], summary: dict[str, Any]) -> list[str]:
    setup = run.layout
    tank, beach, found = setup.tank, setup.beach, list(setup.drive.notes)
    found += setup.bed.notes if setup.bed else ()
    found += run.simulation.health.warnings(summary["crest_m"])
    if beach and summary["reflection"] > _REFLECTION_WARNING:
        found.append(
            f"The beach reflects {summary['reflection']:.0%} at the peak frequency. Lengthen it, "
            "or leave the key out."
        )
    found += setup.bounds.beach_warnings("The gauge", *setup.gauge_places.T)
    if tank.focus:
        found += setup.bounds.beach_warnings("The focus", *np.reshape(tank.focus.at, (2, 1)))
    return found


def _add_measured(outcome: Outcome, tank: TankKeys, times: FloatArray, records: FloatArray) -> None:
    """Add the measured elevation at the `times` [s] of the simulated `records`, and its scores."""
    if not tank.measured or len(times) < 4:
        return
    from crestline.files.read.own_waves import read_gauges

    count, shift = len(tank.gauges), tank.measured_shift
    measured, notes = read_gauges(tank.measured, count, tank.measured_columns, tank.measured_unit)
    if shift is None:
        shift = best_shift(times, records[:count], measured)
    laid, scores = np.full(records.shape, np.nan), []
    for number, theirs in enumerate(measured, 1):
        laid[number - 1] = np.interp(times - shift, *theirs, np.nan, np.nan)
        if not (found := score((times, records[number - 1]), theirs, shift)):
            notes.append(f"Gauge {number} has no waves while its record lasts. See measured_shift.")
            continue
        scores.append({"gauge": number} | found._asdict())
        if found.correlation < _UPSIDE_DOWN:
            notes.append(f"The record of gauge {number} seems to be upside down.")
        if not 1 / _WRONG_SCALE < found.rms_ratio < _WRONG_SCALE:
            notes.append(
                f"The waves at gauge {number} are {found.rms_ratio:.2g} times those measured. If "
                "the record is not in metres, set measured_unit."
            )
    along = ("gauge", "gauge_time")
    outcome.variables["measured_elevation"] = Variable(along, laid, "m", "shifted in time")
    outcome.summary |= {"measured_shift_s": shift, "scores": scores}
    outcome.summary["correlation"] = min((each["correlation"] for each in scores), default=None)
    outcome.warnings += notes
