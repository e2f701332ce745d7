"""What a finished simulation amounts to: its status, summary, warnings and variables."""

import math
from collections.abc import Callable
from functools import partial
from typing import Any, TypeVar

import numpy as np
from numpy.typing import ArrayLike

from crestline.arrays import FloatArray
from crestline.cases.case import Outcome, Status
from crestline.cases.group.approach import SUMMIT_PERIODS, summit_of
from crestline.cases.group.layout import Setup
from crestline.cases.group.problem import GroupRun, Probes, field_of, run_loads
from crestline.cases.water import potential_used
from crestline.errors import CrestlineError
from crestline.files.results.groups import (
    bed_variables,
    component_variables,
    layout_attributes,
    surface_variables,
)
from crestline.files.results.store import Variable
from crestline.nonlinear.monitors import crests
from crestline.nonlinear.search import CrestSearch
from crestline.waves.dispersion import GRAVITY, wavenumber
from crestline.waves.field import WaveField
from crestline.waves.group_flow import PRESSURE_DOUBT, after_onset, crest_near, onset_of
from crestline.waves.profiles import Crest, highest_crest

# A crest and a background's Hm0 are as asked if they are within these shares of that.
_MET, _HM0_KEPT = 0.01, 0.05
# The NewWave's own waves fill so many peak wavelengths either side of the focus.
_GROUP_WAVELENGTHS = 2
_SAMPLES_A_WAVELENGTH = (16, 5)  # on a line, and on a plane


def design_keys(setup: Setup, at_focus: float | None) -> dict[str, Any]:
    """The heights [m] of the steady waves whose loads are to stand beside the group's own.

    `at_focus` [m] is the elevation there, if a search for a target got that far.
    """
    keys: dict[str, Any] = {}
    if not (design := setup.design):
        return keys
    if design.target and (at_focus or 0) < (1 - _MET) * design.target:
        keys["missed_crest_m"] = design.target
    if design.return_height:
        keys["return_height_m"] = design.return_height
    return keys


def background_hm0(setup: Setup, field: WaveField) -> float:
    """Four times the rms elevation [m] at the time of the focus, over the box but for the group."""
    assert setup.focus
    box, wavelength = setup.box, math.tau / wavenumber(math.tau / setup.period, setup.group.depth)
    along, across = (
        size * (np.arange(count) / count - 0.5)
        for size in box.size
        for count in [math.ceil(size / wavelength * _SAMPLES_A_WAVELENGTH[not box.line])]
    )
    apart = np.stack(np.meshgrid(along, 0.0 if box.line else across), axis=-1)
    places = box.to_world(box.to_local(setup.focus[:2]) + apart)
    elevation = field.elevation(places[..., 0], places[..., 1], setup.focus[2])
    reach = min(_GROUP_WAVELENGTHS * wavelength, box.size[0] / 4)
    return 4 * float(elevation[np.linalg.norm(apart, axis=-1) > reach].std())


def described(outcome: Outcome, setup: Setup) -> Outcome:
    """The `outcome`, with what a focused group was made from."""
    if not (design := setup.design):
        return outcome
    outcome.summary["linear_crest_m"] = setup.height
    if setup.group.is_simulated:
        outcome.summary["start_s"] = setup.start
    if asked := design.background_hs:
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


def judged(outcome: Outcome, search: CrestSearch, at_focus: float | None) -> Outcome:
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
    if at_focus and summary.get("summit_m", 0) > (1 + 2 * _MET) * at_focus:
        outcome.warnings.append(
            f"The design crest passes the focus at {at_focus:.4g} m, but stands "
            f"{summary['summit_m']:.4g} m high at t = {summary['summit_t_s']:.3g} s."
        )
    elif at_focus and summary["crest_m"] > (1 + 2 * _MET) * at_focus:
        outcome.warnings.append(
            f"The crest at the focus is {at_focus:.4g} m, but the highest of the run is "
            f"{summary['crest_m']:.4g} m, at x = {summary['crest_x_m']:.4g} m and t = "
            f"{summary['crest_t_s']:.4g} s."
        )
    return outcome


T = TypeVar("T")

# A crest this near the end, in periods, may still be rising, or be outgrown by the next.
_NEAR_THE_END = 0.25
_PLACES_A_WAVELENGTH = 24
# A breaker within so many wavelengths of where a crest then was is that crest's.
_SAME_CREST = 0.3


def group_outcome(setup: Setup, run: GroupRun, at_focus: float | None = None) -> Outcome:
    """Every rank of the team calls this. It uses up the simulation's frames.

    `at_focus` [m] is the elevation that a search for a target has reached.
    """
    evolution, probes = run.simulation.evolution, Probes(setup)
    transform, times = evolution.widest, run.archive.times
    if setup.record:
        _keep_crest_downstream(setup, run)
    status, summary = _summary(setup, run)
    summary |= design_keys(setup, at_focus)
    if setup.group.background and not run.simulation.stopped_by:
        status = _describe_embedded(setup, run, summary) or status
    window, grid = (times[0], times[-1]), transform.slab.grid
    elevation = run.gauges.elevation
    crest = (summary["crest_x_m"], summary["crest_y_m"], summary["crest_t_s"])
    events = probes.profile_events(elevation, crest, window)
    warnings = _warnings(setup, run) + probes.warnings(elevation, events)
    if (onset := onset_of(summary)) and len(events):
        warnings += [after_onset(t, onset[2]) for t in events[:, 2] if t > onset[2]][:1]
        if "crest" in setup.group.profiles and window[0] <= onset[2]:
            search = partial(crest_near, onset, setup.period)
            events = np.vstack([events, on_stored_field(setup, run, onset[2:] * 2, search)[:3]])

    variables = component_variables(setup.waves) | probes.gauge_variables(elevation)
    if setup.bed:
        variables |= bed_variables(setup.bed.bed)
    try:
        variables |= _profiles(setup, run, probes, events)
    except CrestlineError as error:
        warnings.append(f"The profiles are left out. {error}")
    warnings += _profile_warnings(setup, variables, summary["crest_m"])
    loads = None if status == "failed" else run_loads(setup, run.archive, evolution, summary)
    variables |= surface_variables(run.archive.frames, times, transform, setup.box)
    attributes = layout_attributes(setup.box, grid, window, setup.period, evolution.velocity)
    attributes["solver"] = {
        "start_s": setup.start,
        "end_s": setup.end,
        "steps": evolution.steps,
        "iterations": evolution.iterations,
        "precision": setup.numerics.precision,
        "k_max_rad_m": grid.k_max,
    }
    outcome = Outcome(status, summary, variables, attributes, warnings)
    if loads:
        outcome.add(*loads)
    return described(outcome, setup)


def _keep_crest_downstream(setup: Setup, run: GroupRun) -> None:
    """Replace a highest crest that lies upstream of all the gauges with the highest that does not.

    A record's waves start upstream, where linear theory alone has put them, and may meet there.
    """
    assert setup.watched is not None
    box, crest, times = setup.box, run.highest.crest, np.array(run.archive.times)
    first, last = setup.watched[:, 0].min(), box.centre[0] + box.size[0] / 2
    if box.to_world((crest.x, crest.y))[0] >= first or len(times) < 2:
        return
    count = (last - first) * setup.scales.wavenumber / math.tau * _PLACES_A_WAVELENGTH
    x = np.linspace(first, last, math.ceil(count) + 1)
    found = on_stored_field(
        setup, run, times[[0, -1]], lambda field: highest_crest(field, x, np.zeros(1), times)
    )
    along, across = box.to_local(found[:2]).tolist()
    run.highest.crest = crests.Crest(found.elevation, along, across, found.t)


def onset_of_crest(
    setup: Setup, run: GroupRun, crest: Crest, window: tuple[float, float]
) -> tuple[float, float, float] | None:
    """Where [m] and when [s] this `crest` first starts a breaker within a `window` of time."""
    evolution, place = run.simulation.evolution, setup.box.to_local(crest[:2])
    for x, y, t, _ in run.archive.onsets.round(place, evolution.now.slab.grid, window[0]).tolist():
        apart = math.dist((x, y), place + evolution.velocity * (t - crest.t))
        if t <= window[1] and apart < _SAME_CREST * math.tau / setup.scales.wavenumber:
            x, y = _in_the_world(setup, (x, y))
            return x, y, t
    return None


def _describe_embedded(setup: Setup, run: GroupRun, summary: dict[str, Any]) -> Status | None:
    """Turn the `summary` to the crest at the focus, and give the status that this crest earns.

    The random sea round it has high crests and breakers of its own, which are not the design's.
    """
    t, reach = setup.group.focus_time, SUMMIT_PERIODS * setup.period
    if not run.archive.times[0] <= t <= run.archive.times[-1]:
        return None

    def measure(field: WaveField) -> tuple[Crest, Crest, float]:
        summit = summit_of(setup, field)
        crest = summit_of(setup, field, periods=0) if setup.group.has_target else summit
        return crest, summit, background_hm0(setup, field)

    crest, summit, hm0 = on_stored_field(setup, run, (t - reach, t + reach), measure)
    summary |= {"highest_crest_m": summary["crest_m"], "background_hm0_m": hm0}
    summary |= {"summit_m": summit.elevation, "summit_t_s": summit.t}
    keys = ("crest_x_m", "crest_y_m", "crest_t_s", "crest_m")
    summary |= dict(zip(keys, map(float, crest), strict=True))
    if not run.health.survives:
        return None
    keys = ("breaking_x_m", "breaking_y_m", "breaking_t_s", "message")
    for key in keys:
        summary.pop(key, None)
    if not (onset := onset_of_crest(setup, run, crest, (t - setup.period, t + reach))):
        return "completed"
    message = (
        "The design crest starts to break at x = {:.4g} m, y = {:.4g} m, t = {:.4g} s. All the "
        "sea's breakers take {:.1%} of the energy.".format(*onset, summary["energy_breaking"])
    )
    summary |= dict(zip(keys, (*onset, message), strict=True))
    return "breaking"


def _summary(setup: Setup, run: GroupRun) -> tuple[Status, dict[str, Any]]:
    crest, health = run.highest.crest, run.health
    x, y = _in_the_world(setup, (crest.x, crest.y))
    summary: dict[str, Any] = {
        "crest_m": crest.height,
        "crest_x_m": x,
        "crest_y_m": y,
        "crest_t_s": crest.time,
        "energy_drift": health.energy_drift,
        "energy_drift_at_crest": run.highest.drift_at_crest,
        "energy_filtered": health.budget.share_taken("filter"),
        "max_slope": health.max_slope,
        "crest_speed_ratio": max(run.highest.speed_ratio, health.speed_ratio),
        "potential": potential_used(run.simulation.evolution.potentials),
        "linear_solver": run.simulation.evolution.model.linear_solver,
    }
    if health.survives:
        summary["energy_breaking"] = health.budget.share_taken("breaking")
    status, ending = health.ending(
        run.simulation.stopped_by, run.simulation.time, lambda x, y: _in_the_world(setup, (x, y))
    )
    summary |= ending
    if status == "breaking":
        t = summary["breaking_t_s"]
        if setup.focus and t < min(setup.start + setup.period, setup.focus[2] - setup.period):
            summary["message"] += " The waves are too steep before they focus, so lower them."
        if health.survives:
            summary["message"] += f" It takes {summary['energy_breaking']:.1%} of the energy."
    return status, summary


def _in_the_world(setup: Setup, place: Any) -> list[float]:
    # Rounding keeps noise out of a place that lies on an axis.
    return (np.round(setup.box.to_world(place), 7) + 0.0).tolist()


def _warnings(setup: Setup, run: GroupRun) -> list[str]:
    crest = run.highest.crest
    warnings = run.health.warnings(crest.height)
    is_lone = setup.focus and not setup.group.background
    if is_lone and setup.end - crest.time < _NEAR_THE_END * setup.period:
        warnings.append(
            f"The highest crest comes at the end of the run (t = {crest.time:.4g} s), and a higher "
            "one may follow. Set a later end."
        )
    return warnings


def _profile_warnings(setup: Setup, variables: dict[str, Variable], crest: float) -> list[str]:
    """The pressure at the top of a profile should be the air's."""
    if "profile_pressure" not in variables:
        return []
    pressure = np.asarray(variables["profile_pressure"].values)[:, -1]
    error = np.abs(pressure).max() / (setup.group.density * GRAVITY * crest)
    if error <= PRESSURE_DOUBT:
        return []
    return [
        f"The pressure at the top of a profile is off by {error:.1%} of the crest's head, since "
        "the crest is too sharp for the grid. Do not trust the flow close under it."
    ]


def _profiles(
    setup: Setup, run: GroupRun, probes: Probes, events: FloatArray
) -> dict[str, Variable]:
    """Worked out on the leader, from the few frames around each."""
    if not len(events):
        return {}
    spans = np.column_stack([events[:, 2]] * 2)
    return on_stored_field(setup, run, spans, lambda field: probes.profile_variables(field, events))


def on_stored_field(
    setup: Setup, run: GroupRun, spans: ArrayLike, task: Callable[[WaveField], T]
) -> T:
    """Do a `task` on the leader, with a field that holds over `spans` of (first, last) time [s]."""
    times, slab = np.array(run.archive.times), run.simulation.evolution.widest.slab
    ends = np.searchsorted(times, np.reshape(spans, (-1, 2)))
    around = np.concatenate([np.arange(first - 3, last + 3) for first, last in ends])
    near = np.unique(np.clip(around, 0, len(times) - 1))
    whole = [slab.collect(slab.adopt(run.archive.frames[index])) for index in near]

    def lead() -> T:
        return task(field_of(setup, run.simulation.evolution, whole, times[near], slab.grid))

    return slab.team.lead(lead)
