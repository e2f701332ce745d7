"""What a finished group amounts to: its status, summary, warnings and variables."""

from functools import partial
from typing import Any

import numpy as np

from crestline.cases import structure_loads
from crestline.cases.case import Outcome, Status
from crestline.cases.group.checks import impossible_height
from crestline.cases.group.problem import Probes
from crestline.cases.group.setup import Setup
from crestline.cases.running import solver_attributes
from crestline.cases.water import potential_used
from crestline.errors import CrestlineError
from crestline.files.results.groups import (
    bed_variables,
    component_variables,
    layout_attributes,
    surface_variables,
)
from crestline.files.results.store import Variable
from crestline.nonlinear.group import crests
from crestline.nonlinear.monitors.crests import Crest as GridCrest
from crestline.nonlinear.search import CrestSearch, Run
from crestline.waves.dispersion import GRAVITY
from crestline.waves.field import WaveField
from crestline.waves.group_flow import (
    PRESSURE_WARNING,
    after_onset,
    continuation_warning,
    crest_near,
    onset_of,
)
from crestline.waves.profiles import Crest

# A crest and a background's Hm0 are as asked if they are within these shares of that.
_MET, _HM0_KEPT = 0.01, 0.05
# A crest this near the end, in periods, may still be rising, or be outgrown by the next.
_NEAR_THE_END = 0.25


def group_outcome(run: Run[Setup], at_focus: float | None = None) -> Outcome:
    """The outcome of a simulation. Every rank calls this, and it uses up the run's frames.

    `at_focus` [m] is the elevation that a search for a target has reached.
    """
    setup, simulation, times = run.layout, run.simulation, run.archive.times
    evolution, probes, elevation = simulation.evolution, Probes(setup), run.gauges.elevation
    if setup.record:
        _keep_crest_downstream(run)
    status, summary = _summary(run)
    summary |= _design_heights(setup, at_focus)
    if setup.group.background and not simulation.stopped_by:
        status = _describe_embedded(run, summary) or status
    window, grid = (times[0], times[-1]), evolution.widest.slab.grid
    crest = (summary["crest_x_m"], summary["crest_y_m"], summary["crest_t_s"])
    events = probes.profile_events(elevation, crest, window)
    warnings = _warnings(run) + probes.warnings(elevation, events)
    if (onset := onset_of(summary)) and len(events):
        warnings += [after_onset(t, onset[2]) for t in events[:, 2] if t > onset[2]][:1]
        if "crest" in setup.group.profiles and window[0] <= onset[2]:
            search = partial(crest_near, onset, setup.period)
            events = np.vstack([events, crests.on_stored_field(run, onset[2:] * 2, search)[:3]])

    variables = component_variables(setup.waves) | probes.gauge_variables(elevation)
    if setup.bed:
        variables |= bed_variables(setup.bed.bed)
    if len(events):
        try:
            profiles = partial(probes.profile_variables, events=events)
            variables |= crests.on_stored_field(run, events[:, [2, 2]], profiles)
            warnings += _profile_warnings(setup, variables, summary["crest_m"])
        except CrestlineError as error:
            warnings.append(f"The profiles are left out. {error}")
    attributes = layout_attributes(setup.box, grid, window, setup.period, evolution.velocity)
    attributes["solver"] = solver_attributes(simulation, grid)
    outcome = Outcome(status, summary, variables, attributes, warnings)
    if status != "failed":
        outcome.add(*structure_loads.run_outcome(simulation, **_load_method(setup, summary)))
    outcome.variables |= surface_variables(run.archive.frames, times, evolution.widest, setup.box)
    return _with_design(outcome, setup)


def theory_outcome(setup: Setup, field: WaveField, at_focus: float | None = None) -> Outcome:
    """The outcome of a theory's `field`, whose elevation is `at_focus` [m] if it has a target."""
    group, probes, window = setup.group, Probes(setup), (setup.start, setup.end)
    crest = crests.highest_by_theory(setup, field, is_recorded=bool(setup.record))
    elevation = field.elevation(probes.places[:, :1], probes.places[:, 1:], probes.times)
    events = probes.profile_events(elevation, crest[:3], window)
    summary = _crest_keys(crest) | {
        "energy_drift": 0.0,
        "max_slope": crests.steepest_slope(setup, field, crest),
        "potential": None,
        "linear_solver": None,
    }
    summary |= _design_heights(setup, at_focus)
    if group.background:
        summary["background_hm0_m"] = crests.background_hm0(setup, field)
    variables = component_variables(setup.waves) | probes.gauge_variables(elevation)
    variables |= probes.profile_variables(field, events)
    # Linear theory can carry waves that water cannot, so for it they are only a warning.
    fault = impossible_height(setup)
    warnings = [f"No real wave is like this one: {fault}"] if fault else []
    unsound = (continuation_warning(group.model, field, *event) for event in events)
    warnings += probes.warnings(elevation, events) + [*filter(None, unsound)][:1]
    attributes = layout_attributes(setup.box, setup.grids.finest, window, setup.period, np.zeros(2))
    outcome = Outcome("completed", summary, variables, attributes, warnings)
    method = _load_method(setup, summary)
    outcome.add(
        *structure_loads.structure_outcome(group.structure, field, setup.period, window, **method)
    )
    return _with_design(outcome, setup)


def with_target(outcome: Outcome, search: CrestSearch, at_focus: float | None) -> Outcome:
    """The `outcome`, with its elevation `at_focus` [m] against the target, if it got that far."""
    summary, target = outcome.summary, search.target
    is_met = at_focus is not None and abs(at_focus / target - 1) <= _MET
    summary |= {"target_crest_m": target, "focus_crest_m": at_focus, "target_met": is_met}
    summary["trials"] = search.trials + 1
    if outcome.status == "failed":
        summary["target_met"] = False
        return outcome
    if at_focus is None:
        miss = f"It stopped before the focus, so {target:.4g} m was not reached."
    elif search.is_at_limit and outcome.status == "completed" and not is_met:
        summary |= {"limit_m": search.height, "breaks_at_m": search.broken}
        miss = (
            f"This wave breaks before its crest reaches {target:.4g} m. The result is the highest "
            f"that does not break, with a crest of {at_focus:.4g} m. A longer period or wider "
            "spreading can carry a higher one."
        )
    else:
        miss = (
            f"After {summary['trials']} trials the crest at the focus is {at_focus:.4g} m, not "
            f"{target:.4g} m. A later start leaves the waves less time to stray."
        )
    if "missed_crest_m" in summary and "base_shear_n" in summary:
        miss += (
            " The loads are those of this lower wave, and are not the design loads: see those of "
            "the steady wave beside them."
        )
    if not is_met:
        outcome.warnings.insert(0, miss)
        summary["message"] = f"The target was missed. {miss} {summary.get('message', '')}".strip()
    if at_focus and summary.get("crest_maximum_m", 0) > (1 + 2 * _MET) * at_focus:
        outcome.warnings.append(
            f"The design crest passes the focus at {at_focus:.4g} m, but stands "
            f"{summary['crest_maximum_m']:.4g} m high at t = {summary['crest_maximum_t_s']:.3g} s."
        )
    elif at_focus and summary["crest_m"] > (1 + 2 * _MET) * at_focus:
        outcome.warnings.append(
            f"The crest at the focus is {at_focus:.4g} m, but the highest of the run is "
            f"{summary['crest_m']:.4g} m, at x = {summary['crest_x_m']:.4g} m and t = "
            f"{summary['crest_t_s']:.4g} s."
        )
    return outcome


def _crest_keys(crest: Crest) -> dict[str, Any]:
    x, y, t, height = map(float, crest)
    return {"crest_m": height, "crest_x_m": x, "crest_y_m": y, "crest_t_s": t}


def _design_heights(setup: Setup, at_focus: float | None) -> dict[str, Any]:
    """The heights [m] of the steady waves whose loads are to stand beside the group's own."""
    keys: dict[str, Any] = {}
    if setup.target and (at_focus or 0) < (1 - _MET) * setup.target:
        keys["missed_crest_m"] = setup.target
    if setup.design and setup.design.return_height:
        keys["return_height_m"] = setup.design.return_height
    return keys


def _load_method(setup: Setup, summary: dict[str, Any]) -> dict[str, Any]:
    return {
        "acceleration": setup.group.acceleration,
        "return_height": summary.get("return_height_m"),
        "target_crest": summary.get("missed_crest_m"),
    }


def _with_design(outcome: Outcome, setup: Setup) -> Outcome:
    """The `outcome`, with what a focused group was made from."""
    if not (design := setup.design):
        return outcome
    outcome.summary["linear_crest_m"] = setup.height
    if setup.group.is_simulated:
        outcome.summary["start_s"] = setup.start
    if asked := setup.background_hs:
        outcome.summary["background_hs_m"] = asked
        hm0 = outcome.summary.get("background_hm0_m", asked)
        if abs(hm0 / asked - 1) > _HM0_KEPT and not setup.bed:
            outcome.warnings.append(
                f"At the time of the focus the background's Hm0 is {hm0:.3g} m, not {asked:.3g} m. "
                "A later start leaves it less time to break, and a larger box holds more waves."
            )
    if design.sea:
        from crestline.files.results.parts import seaway_variables

        spectrum = design.sea.spectrum
        outcome.summary |= {"spectrum_hm0_m": spectrum.hm0, "tp_s": spectrum.peak_period}
        outcome.variables |= seaway_variables(design.sea)
    if design.site:
        outcome.attributes["site"] = design.site
    return outcome


def _keep_crest_downstream(run: Run[Setup]) -> None:
    """Replace a highest crest that lies upstream of all the gauges with the highest that does not.

    A record's waves start upstream, where linear theory alone has put them, and may meet there.
    """
    assert run.layout.watched is not None
    domain, crest, first = run.simulation.domain, run.highest.crest, run.layout.watched[:, 0].min()
    if domain.locate(crest.x, crest.y)[0] < first and len(run.archive.times) > 1:
        found = crests.highest_beyond(run, first)
        along, across = domain.to_grid(found[:2]).tolist()
        run.highest.crest = GridCrest(found.elevation, along, across, found.t)


def _describe_embedded(run: Run[Setup], summary: dict[str, Any]) -> Status | None:
    """Make the `summary` describe the crest at the focus, and give the status of that crest.

    The random sea round it has high crests and breakers of its own, which are not the design's.
    """
    setup = run.layout
    t, reach = setup.group.focus_time, crests.PEAK_PERIODS * setup.period
    if not run.archive.times[0] <= t <= run.archive.times[-1]:
        return None

    def measure(field: WaveField) -> tuple[Crest, Crest, float]:
        peak = crests.focused_peak(setup, field)
        crest = crests.focused_peak(setup, field, periods=0) if setup.target else peak
        return crest, peak, crests.background_hm0(setup, field)

    crest, peak, hm0 = crests.on_stored_field(run, (t - reach, t + reach), measure)
    summary |= {"highest_crest_m": summary["crest_m"], "background_hm0_m": hm0}
    summary |= {"crest_maximum_m": peak.elevation, "crest_maximum_t_s": peak.t} | _crest_keys(crest)
    if not setup.method.dissipates:
        return None
    keys = ("breaking_x_m", "breaking_y_m", "breaking_t_s", "message")
    for key in keys:
        summary.pop(key, None)
    if not (onset := crests.onset_of_crest(run, crest, (t - setup.period, t + reach))):
        return "completed"
    message = (
        "The design crest starts to break at x = {:.4g} m, y = {:.4g} m, t = {:.4g} s. All the "
        "sea's breakers take {:.1%} of the energy.".format(*onset, summary["energy_breaking"])
    )
    summary |= dict(zip(keys, (*onset, message), strict=True))
    return "breaking"


def _summary(run: Run[Setup]) -> tuple[Status, dict[str, Any]]:
    setup, simulation, crest = run.layout, run.simulation, run.highest.crest
    health, locate = simulation.health, simulation.domain.locate
    x, y = locate(crest.x, crest.y)
    summary: dict[str, Any] = _crest_keys(Crest(x, y, crest.time, crest.height)) | {
        "energy_drift": health.energy_drift,
        "energy_drift_at_crest": run.highest.drift_at_crest,
        "energy_filtered": health.budget.share_taken("filter"),
        "max_slope": health.max_slope,
        "crest_speed_ratio": max(run.highest.speed_ratio, health.speed_ratio),
        "potential": potential_used(simulation.evolution.potentials),
        "linear_solver": simulation.evolution.model.linear_solver,
    }
    if health.survives:
        summary["energy_breaking"] = health.budget.share_taken("breaking")
    status, ending = health.ending(simulation.stopped_by, simulation.time, locate)
    summary |= ending
    if status == "breaking":
        t = summary["breaking_t_s"]
        if setup.focus and t < min(setup.start + setup.period, setup.focus[2] - setup.period):
            summary["message"] += " The waves are too steep before they focus, so lower them."
        if health.survives:
            summary["message"] += f" It takes {summary['energy_breaking']:.1%} of the energy."
    return status, summary


def _warnings(run: Run[Setup]) -> list[str]:
    setup, crest = run.layout, run.highest.crest
    warnings = run.simulation.health.warnings(crest.height)
    is_lone = setup.focus and not setup.group.background
    if is_lone and setup.end - crest.time < _NEAR_THE_END * setup.period:
        warnings.append(
            f"The highest crest comes at the end of the run (t = {crest.time:.4g} s), and a higher "
            "one may follow. Set a later end."
        )
    return warnings


def _profile_warnings(setup: Setup, variables: dict[str, Variable], crest: float) -> list[str]:
    """Warn unless the pressure at the top of each profile is the air's."""
    pressure = np.asarray(variables["profile_pressure"].values)[:, -1]
    error = np.abs(pressure).max() / (setup.group.density * GRAVITY * crest)
    if error <= PRESSURE_WARNING:
        return []
    return [
        f"The pressure at the top of a profile is off by {error:.1%} of the crest's head, since "
        "the crest is too sharp for the grid. Do not trust the flow close under it."
    ]
