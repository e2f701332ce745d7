"""Running a group through linear or second-order theory, which needs no time steps."""

import math

import numpy as np

from crestline.cases.case import Outcome, Workplace
from crestline.cases.group.checks import doubts
from crestline.cases.group.group_loads import group_loads
from crestline.cases.group.keys import GroupKeys
from crestline.cases.group.layout import Setup
from crestline.cases.group.probes import Probes
from crestline.cases.group.setup import set_up
from crestline.cases.group.verdict import background_hm0, described, design_keys, judged
from crestline.files.results.groups import component_variables, layout_attributes, theory_field
from crestline.nonlinear.target import TOLERANCE, CrestSearch
from crestline.waves.box import turn
from crestline.waves.field import WaveField
from crestline.waves.group_flow import continuation_doubt
from crestline.waves.profiles import Crest, highest_crest

_SEARCHES_A_PERIOD = 8


def run_theory(group: GroupKeys, workplace: Workplace) -> Outcome:
    # It takes a moment, so there is nothing to share out.
    return workplace.team.lead(lambda: _run(set_up(group)))


def _run(setup: Setup) -> Outcome:
    group = setup.group
    field = theory_field(group.model, setup.waves, group.stretching, group.density)
    if not (setup.design and setup.design.target):
        return _outcome(setup, field)
    assert setup.focus
    search = CrestSearch(setup.design.target, setup.height)
    while True:
        crest = float(field.elevation(*setup.focus))
        if abs(crest / search.target - 1) < TOLERANCE or search.is_spent:
            return judged(_outcome(setup, field, crest), search, crest)
        search.note_crest(crest, is_focused=True)
        setup = setup.with_height(search.height)
        field = theory_field(group.model, setup.waves, group.stretching, group.density)


def _outcome(setup: Setup, field: WaveField, at_focus: float | None = None) -> Outcome:
    probes, window = Probes(setup), (setup.start, setup.end)
    crest = _highest_crest(setup, field)
    elevation = field.elevation(probes.places[:, :1], probes.places[:, 1:], probes.times)
    events = probes.profile_events(elevation, crest[:3], window)
    summary = {
        "crest_m": crest.elevation,
        "crest_x_m": crest.x,
        "crest_y_m": crest.y,
        "crest_t_s": crest.t,
        "energy_drift": 0.0,
        "max_slope": _steepest_slope(setup, field, crest),
        "potential": None,
        "linear_solver": None,
    }
    summary |= design_keys(setup, at_focus)
    if setup.group.background:
        summary["background_hm0_m"] = background_hm0(setup, field)
    variables = component_variables(setup.waves) | probes.gauge_variables(elevation)
    unsound = (continuation_doubt(setup.group.model, field, *event) for event in events)
    outcome = Outcome(
        "completed",
        summary,
        variables | probes.profile_variables(field, events),
        layout_attributes(setup.box, setup.ladder.finest, window, setup.period, np.zeros(2)),
        doubts(setup) + probes.warnings(elevation, events) + [*filter(None, unsound)][:1],
    )
    outcome.add(*group_loads(setup, window, summary, field))
    return described(outcome, setup)


def _highest_crest(setup: Setup, field: WaveField) -> Crest:
    """Linear theory finds the highest wave cheaply, and the model's own field its top."""
    box, wavelength = setup.box, 2 * math.pi / setup.scales.wavenumber
    if setup.focus and setup.start <= setup.focus[2] <= setup.end:
        x, y, t = setup.focus
    else:
        low, high = np.array([-0.5, 0.5])[:, None] * box.size
        if setup.watched is not None:  # Most of such a box only feeds waves to these places.
            watched = box.to_local(setup.watched)
            # Upstream of its gauge, a record says only what linear theory makes of it.
            upstream = 0 if setup.record else wavelength
            low, high = watched.min(axis=0) - upstream, watched.max(axis=0) + wavelength
        counts = np.ceil(_SEARCHES_A_PERIOD * (high - low) / wavelength).astype(int)
        axes = list(map(np.linspace, low + box.centre, high + box.centre, counts))
        along, across = np.meshgrid(axes[0], box.centre[1] if box.line else axes[1])
        places = turn(np.stack([along, across], axis=-1), box.heading)
        count = math.ceil(_SEARCHES_A_PERIOD * (setup.end - setup.start) / setup.period) + 1
        linear = theory_field("linear", setup.waves, "none", field.density)
        times = np.linspace(setup.start, setup.end, count)
        x, y, t, _ = highest_crest(linear, places[..., 0], places[..., 1], times)
    near = np.linspace(-0.1, 0.1, 5)
    times = np.clip(t + setup.period * near, setup.start, setup.end)
    across = np.zeros(1) if box.line or box.symmetric else near
    along = x + wavelength * near[:, None]
    if setup.record and setup.watched is not None:
        along = np.maximum(along, setup.watched[:, 0].min())
    return highest_crest(field, along, y + wavelength * across, times)


def _steepest_slope(setup: Setup, field: WaveField, crest: Crest) -> float:
    """On the waves' path through the highest crest, within a wavelength and a period of it."""
    waves, wavelength = setup.waves, 2 * math.pi / setup.scales.wavenumber
    direction = np.angle(np.abs(waves.amplitude) @ (waves.kx + 1j * waves.ky))
    distance = wavelength * np.linspace(-1, 1, 401)
    times = np.clip(crest.t + setup.period * np.linspace(-1, 1, 33), setup.start, setup.end)
    x, y = crest.x + distance * np.cos(direction), crest.y + distance * np.sin(direction)
    return float(np.abs(np.gradient(field.elevation(x, y, times[:, None]), distance, axis=1)).max())
