"""What a finished tank amounts to: its status, summary, warnings and variables."""

import math
from typing import Any

import numpy as np

from crestline.arrays import ComplexArray, FloatArray
from crestline.cases.case import Outcome, RunContext
from crestline.cases.tank.keys import TankKeys
from crestline.cases.tank.problem import TankRun, gauge_places, line_places
from crestline.cases.tank.setup import Setup
from crestline.files.results.groups import gauge_variables
from crestline.files.results.store import Variable
from crestline.files.results.tanks import (
    bound_attributes,
    boundary_variables,
    surface_variables,
    write_motion,
)
from crestline.nonlinear.tank.field import TankField
from crestline.nonlinear.tank.trials import FocusTrials, MatchTrials, Trials
from crestline.parallel.grid import Grid, Slab
from crestline.parallel.team import Team
from crestline.stats.records.comparison import best_shift, score
from crestline.units import quantity

# A beach that reflects more than this share is warned of.
_REFLECTION_WARNING = 0.05
# A match is warned of beyond this misfit, and any crest that was asked for beyond this error.
_POOR_MISFIT, _POOR_CREST = 0.2, 0.01
_REFLECTED_FREQUENCIES = (0.5, 0.6, 0.75, 1, 1.4, 2)
_UPSIDE_DOWN = -0.7
_WRONG_SCALE = 5


def tank_outcome(
    setup: Setup, run: TankRun, context: RunContext, trials: Trials | None = None
) -> Outcome:
    """Of a `run`, the best of any `trials`. Every rank calls this. It uses up the run's frames."""
    tank, evolution, motion = setup.tank, run.simulation.evolution, setup.motion
    transform, times = evolution.model.transform, run.archive.times
    context.team.lead(lambda: write_motion(tank.paddles_file(context.folder), motion))
    status, summary = run.health.ending(
        run.simulation.stopped_by, run.simulation.time, setup.locate
    )
    summary = _crest(setup, run) | _energies(setup, run) | _beach(setup) | summary
    outcome = Outcome(status, summary, warnings=_warnings(setup, run, summary))
    if isinstance(trials, MatchTrials):
        _add_match(outcome, setup, trials)
    elif isinstance(trials, FocusTrials):
        _add_target(outcome, trials)

    records, line = run.gauges.elevation, run.line.elevation
    if records.size:
        gauge_times = run.gauges.time
        outcome.variables |= gauge_variables(gauge_places(tank), gauge_times, records)
        _add_measured(outcome, tank, gauge_times, records)
    outcome.variables |= {
        "line_x": Variable(("line_x",), line_places(setup), "m"),
        "line_time": Variable(("line_time",), run.line.time, "s"),
        "line_elevation": Variable(("line_time", "line_x"), line.T.astype("f4"), "m", "at y = 0"),
    }
    if outcome.status != "failed":
        _add_loads(outcome, setup, run)
    outcome.variables |= boundary_variables(motion, tank.width, setup.bed)
    outcome.variables |= surface_variables(
        run.archive.frames, times, transform, setup.paddles.origin
    )
    grid = transform.slab.grid
    outcome.attributes |= {
        "tank": bound_attributes(setup.bounds, grid),
        "window": [times[0], times[-1]],
        "period": setup.period,
        "solver": {
            "start_s": setup.start,
            "end_s": setup.end,
            "steps": evolution.steps,
            "iterations": evolution.iterations,
            "precision": setup.numerics.precision,
            "k_max_rad_m": grid.k_max,
        },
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
    """The keys are those of a group's `target_crest`."""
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


def _crest(setup: Setup, run: TankRun) -> dict[str, Any]:
    crest, model = run.highest.crest, run.simulation.evolution.model
    label, y = setup.locate(crest.x, crest.y)
    motion, width = setup.motion, setup.tank.width
    segment = min(int((y / width + 0.5) * motion.count), motion.count - 1)
    shift = motion.at(crest.time)[0, segment] * (setup.tank.model != "linear")
    return {
        "crest_m": crest.height,
        "crest_x_m": label + shift * setup.paddles.following(np.array(label))[0],
        "crest_y_m": y,
        "crest_t_s": crest.time,
        "max_slope": run.health.max_slope,
        "crest_speed_ratio": run.health.speed_ratio,
        "potential": model.potential,
        "linear_solver": model.linear_solver,
        "stroke_m": motion.reach,
    }


def _energies(setup: Setup, run: TankRun) -> dict[str, Any]:
    """What each source took is given as a share of the paddles' work."""
    budget, joules = run.health.budget, setup.tank.density * setup.length * setup.width
    return {
        "paddle_work_j": joules * budget.work,
        "energy_j": joules * budget.energy,
        "energy_drift": run.health.energy_drift,
        "energy_drift_at_crest": run.highest.drift_at_crest,
        "energy_filtered": budget.share_taken("filter"),
        "energy_breaking": budget.share_taken("breaking"),
        "energy_absorbed": budget.share_taken("beach"),
        "energy_viscous": budget.share_taken("viscosity"),
        "level_error_m": budget.level_error,
        "grid_shortfall": run.health.tail,
    }


def _beach(setup: Setup) -> dict[str, Any]:
    """Its reflection at the peak frequency, and the most from half to twice that."""
    if not (beach := setup.beach):
        return {"reflection": 1.0}
    depth = setup.beach_depth(beach.toe, beach.top)
    shares = {n: beach.reflection(n * setup.peak_omega, depth) for n in _REFLECTED_FREQUENCIES}
    return {"reflection": shares[1], "reflection_most": max(shares.values())}


def _warnings(setup: Setup, run: TankRun, summary: dict[str, Any]) -> list[str]:
    tank, beach, found = setup.tank, setup.beach, list(setup.drive.notes)
    found += setup.bed.notes if setup.bed else ()
    found += run.health.warnings(summary["crest_m"])
    if beach and summary["reflection"] > _REFLECTION_WARNING:
        found.append(
            f"The beach reflects {summary['reflection']:.0%} at the peak frequency. Lengthen it, "
            "or leave the key out."
        )
    found += setup.bounds.beach_warnings("The gauge", *gauge_places(tank).T)
    if tank.focus:
        found += setup.bounds.beach_warnings("The focus", *np.reshape(tank.focus.at, (2, 1)))
    return found


def _add_loads(outcome: Outcome, setup: Setup, run: TankRun) -> None:
    tank, bounds = setup.tank, setup.bounds

    def field_of(frames: list[ComplexArray], times: FloatArray, grid: Grid) -> TankField:
        water = bounds, setup.bed, setup.period, tank.density, setup.is_exact
        return TankField(lambda n: frames[n][:2].real, times, Slab(grid, Team()), *water)

    def in_tank(places: FloatArray) -> FloatArray:
        return places + np.array([0.0, setup.paddles.origin])

    method: dict[str, Any] = {"acceleration": tank.acceleration}
    method["target_crest"] = outcome.summary.get("missed_crest_m")
    outcome.add(*run.archive.loads(run.simulation.evolution, field_of, in_tank, **method))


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
