"""Reasons to read a site's return values with caution."""

import calendar
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from crestline.stats.longterm.extremes import SiteExtremes
from crestline.stats.longterm.hindcast import iso
from crestline.stats.longterm.pareto import SHAPES
from crestline.stats.longterm.sea_states import HOUR, LONGEST_SEA_STATE
from crestline.waves.wave_limits import breaking_height

FAR_BEYOND = 4  # times the record's length
_POOR_FIT = 1.6  # About one true Pareto sample in two hundred has a greater misfit.
_NOTABLY_HIGHER = 1.1
_STEEP = 0.1
_DEPTH_LIMITED = 0.3  # Hm0 over the depth, beyond which the largest waves break


def doubts(extremes: SiteExtremes) -> list[str]:
    return [*_of_the_record(extremes), *_of_the_fit(extremes), *_of_the_waves(extremes)]


def _of_the_record(extremes: SiteExtremes) -> Iterator[str]:
    watch, seas = extremes.watch, extremes.watch.seas
    if far := [years for years in extremes.years if years > FAR_BEYOND * watch.years]:
        yield (
            f"A return period of {min(far):g} years is far beyond the record of {watch.years:.1f} "
            "years. The band holds only if rarer storms are of the same kind as those recorded; "
            "check the value against a longer series."
        )
    if seas.durations is not None:
        yield (
            f"The rows have no dates, and were taken to follow each other every "
            f"{watch.step / HOUR:g} h. If some are left out, the rate of storms is wrong."
        )
    if watch.unseen_months.any():
        names = ", ".join(calendar.month_name[n + 1] for n in np.flatnonzero(watch.unseen_months))
        yield f"The record hardly covers {names}. They were taken to be as stormy as the rest."
    if watch.step > LONGEST_SEA_STATE:
        yield (
            f"The rows are {watch.step / HOUR:.3g} hours apart, so they miss the peaks of storms, "
            "and the return values are too low. Use rows at most 6 hours apart."
        )
    for row in sorted(watch.peak_rows(extremes.tail.threshold), key=lambda row: -seas.hs[row])[:3]:
        near = seas.hs[np.abs(seas.time - seas.time[row]) <= 3 * HOUR]
        if len(near) > 2 and seas.hs[row] > 2 * np.sort(near)[-2]:
            yield (
                f"The peak of {seas.hs[row]:.3g} m at {iso(seas.time[row])} is over twice any Hs "
                "within three hours. If it is a fault, remove its row: it sways the whole fit."
            )


def _of_the_fit(extremes: SiteExtremes) -> Iterator[str]:
    tail = extremes.tail
    if tail.misfit > _POOR_FIT:
        yield (
            f"The peaks over {tail.threshold:g} m fit a Pareto tail poorly (Anderson-Darling "
            f"{tail.misfit:.2g}). They may mix two kinds of storm, or be coarsely rounded."
        )
    longest = max(extremes.years)
    if longest <= extremes.watch.years:
        return  # The record itself holds such storms, so the tail's shape matters little.
    value = tail.return_value(longest)
    cautious, fitted = (replace(tail, kind=k).return_value(longest) for k in ("cautious", "fitted"))
    if tail.kind == "fitted" and tail.shape < 0 and cautious > _NOTABLY_HIGHER * value:
        yield (
            f"The fitted tail ends at Hs = {tail.threshold - tail.scale / tail.shape:.3g} m, and "
            "a single storm to come could overturn that. Unless fetch or depth limits the waves "
            f"here, use --tail cautious: its {longest:g}-year Hs is {cautious:.3g} m."
        )
    if fitted > _NOTABLY_HIGHER * value:
        yield (
            f"The highest storms stand out from the rest, as hurricanes do. Their own tail (--tail "
            f"fitted) gives a {longest:g}-year Hs of {fitted:.3g} m, against {value:.3g} m here. "
            "Check the value against a longer series."
        )
    if np.isclose(tail.shape, SHAPES, atol=1e-3).any():
        yield (
            f"The tail's shape is held at its limit of {tail.shape:.1f}, so these storms say "
            "little of rarer ones. Compare the thresholds on the page, and use a longer series."
        )


def _of_the_waves(extremes: SiteExtremes) -> Iterator[str]:
    if extremes.peak_steepness > _STEEP:
        yield (
            f"The storms have a steepness of {extremes.peak_steepness:.2f}, but real ones stay "
            "under 0.08. Check the unit of Hs, and which period the file gives."
        )
    for row in sorted(extremes.return_values, key=lambda row: row["years"]):
        limit = float(breaking_height(row["crest_tp_s"], extremes.depth))
        if row["hmax_m"] > limit or row["crest_hm0_m"] > _DEPTH_LIMITED * extremes.depth:
            yield (
                f"From {row['years']:g} years on, the largest waves are limited by breaking: no "
                f"steady wave passes {limit:.3g} m here. The statistics ignore that, so their "
                "heights and crests are too high."
            )
            return
