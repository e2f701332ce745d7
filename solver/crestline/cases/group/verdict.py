"""What a design wave's result says of its sea, and of how near it came to its target."""

import math
from typing import Any

import numpy as np

from crestline.cases.case import Outcome
from crestline.cases.group.layout import Setup
from crestline.nonlinear.target import CrestSearch
from crestline.waves.dispersion import wavenumber
from crestline.waves.field import WaveField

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
        from crestline.files.results.seaways import seaway_variables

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
