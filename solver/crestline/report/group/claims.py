"""Johannessen & Swan's findings, each set against the groups of a job that bear on it."""

import math
from collections.abc import Iterator, Sequence
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from crestline.report.group.view import (
    TABLE_1,
    Entry,
    GroupView,
    grouped,
    over_spread,
    spread_label,
)

# The tolerances: relative for the paper's quantities, and absolute for its percentages.
_SHARE, _POINTS = 0.10, 0.05
_WITHIN_SHARE, _WITHIN_POINTS = f"Within {_SHARE:.0%}", f"Within {100 * _POINTS:g} points"
_COMMON_AMPLITUDE, _SPECTRA = 0.055, 3
_TOP_OF_BAND = 1 / 0.8  # Hz, the highest input frequency of spectrum D


class Claim(NamedTuple):
    """A finding of the paper beside ours. `agrees` is None if the job cannot tell.

    `hint` says which settings are known to move our number.
    """

    text: str
    paper: str
    ours: str
    rule: str
    agrees: bool | None
    hint: str = ""


def _near(ours: float, paper: float) -> bool:
    return abs(ours / paper - 1) <= _SHARE


def _by_spectrum(entries: Sequence[Entry], needed: set[float]) -> dict[str | None, list[Entry]]:
    """The spectra that have all the `needed` spreads, each from long crests to short."""
    return {
        spectrum: over_spread(members)
        for spectrum, members in grouped(entries, lambda entry: entry.spectrum).items()
        if needed <= {entry.spread for entry in members}
    }


def _listed(shares: dict[str | None, float]) -> str:
    return ", ".join(f"{spectrum} {share:.0%}" for spectrum, share in shares.items())


def _crest_at(members: Sequence[Entry], spread: float) -> float:
    return next(entry.crest for entry in members if entry.spread == spread)


def spreading_claims(entries: Sequence[Entry]) -> Iterator[Claim]:
    """The claims of figure 6a, tested on the `paper_groups`."""
    common = [entry for entry in entries if entry.amplitude == _COMMON_AMPLITUDE]
    if not (spectra := _by_spectrum(common, {math.inf, 150, 4})):
        return
    falls, early = {}, {}
    for spectrum, members in spectra.items():
        line, long, short = (_crest_at(members, spread) for spread in (math.inf, 150, 4))
        falls[spectrum], early[spectrum] = 1 - short / line, (line - long) / (line - short)
    yield Claim(
        "At 55 mm, spreading lowers the crest",
        "Lower",
        f"Lower at s = 4 by {_listed(falls)}",
        "Every spread is below unidirectional",
        all(other.crest < line.crest for line, *others in spectra.values() for other in others),
    )
    yield Claim(
        "Most of that fall is from unidirectional to long-crested",
        "The bulk",
        f"Share by s = 150: {_listed(early)}",
        "Over half in every spectrum",
        min(early.values()) > 0.5,
    )


def limiting_crest_claims(entries: Sequence[Entry]) -> Iterator[Claim]:
    """The claims of figure 6b, tested on the `paper_groups` whose limit this run found."""
    if not (spectra := _by_spectrum([e for e in entries if e.found_limit], {math.inf, 4})):
        return
    dips = [
        f"{spectrum} falls {1 - later.crest / earlier.crest:.1%} from "
        f"{spread_label(earlier.spread)} to {spread_label(later.spread)}"
        for spectrum, members in spectra.items()
        for earlier, later in pairwise(members)
        if later.crest <= earlier.crest
    ]
    yield Claim(
        "The limiting crest rises with spread",
        "Rises",
        f"{'; '.join(dips)}. All other steps rise" if dips else "Rises at every step",
        "At every step, in every spectrum",
        not dips,
        "Limiting crests move by several per cent with the start of the run and the threshold of "
        "breaking, as much as the step from unidirectional to long-crested.",
    )
    rises = {key: _crest_at(members, 4) / members[0].crest - 1 for key, members in spectra.items()}
    yield Claim(
        "The limiting crest is much higher at s = 4 than unidirectional",
        "Up to 25%",
        _listed(rises),
        f"{_WITHIN_POINTS}, for the largest",
        abs(max(rises.values()) - 0.25) <= _POINTS if len(rises) == _SPECTRA else None,
        "The paper's 25% is the largest rise among its three spectra, so it takes all three.",
    )


def table_1_claims(entries: Sequence[Entry]) -> Iterator[Claim]:
    """Table 1's breaking limits. An amplitude that is written in the job is no evidence of one."""
    marked = [e for e in entries if e.at_limit and e.spectrum == "D" and e.spread in TABLE_1]
    found = over_spread(entry for entry in marked if entry.found_limit)
    if not (limits := found or over_spread(marked)):
        return
    spreads = ", ".join(f"{entry.spread:g}" for entry in limits).replace("inf", "∞")
    text = f"Table 1's breaking limits, at s = {spreads}"
    paper = ", ".join(f"{1000 * TABLE_1[entry.spread]:g}" for entry in limits) + " mm"
    rule = f"{_WITHIN_SHARE}, and in order"
    if not found:
        hint = (
            "This job searched for none of Table 1's limits: its at_limit amplitudes are written "
            "in the job file. crestline run breaking-limits finds the limits and their crests, and "
            "compares them with the paper."
        )
        yield Claim(text, paper, "No limit was searched for", rule, None, hint)
        return
    gap = max(abs(entry.amplitude / TABLE_1[entry.spread] - 1) for entry in limits)
    yield Claim(
        text,
        paper,
        ", ".join(f"{1000 * e.amplitude:.1f}" for e in limits) + f" mm: at most {gap:.1%} off",
        rule,
        gap <= _SHARE and all(a.amplitude < b.amplitude for a, b in pairwise(limits)),
        "A limit rises if the run starts later, and the unidirectional one falls if it ends later.",
    )


def steepest_group_claims(view: GroupView) -> Iterator[Claim]:
    """The claims of figures 4 and 5, tested on spectrum D at s = 4 and 93 mm."""
    assert view.focus
    shift = view.crest_distance - view.distance(*view.focus[:2])
    delay = view.crest.t - view.focus[2]
    text = "D-s4-A93 peaks after the linear focus"
    yield Claim(text, "Later", f"{delay:+.2f} s", "Later", delay > 0)
    yield Claim(
        "D-s4-A93 peaks downstream, near x = 1.2 m",
        "1.2 m",
        f"{shift:.2f} m",
        _WITHIN_SHARE,
        _near(shift, 1.2),
        "The earlier a run starts, the further downstream it peaks. The start stands for the "
        "distance from the paddles, which the paper does not give.",
    )
    if {"simulated", "second order"} <= set(view.profiles):
        ours, theory = (
            float(np.hypot(view.flows[name]["u_m_s"], view.flows[name]["v_m_s"])[-1])
            for name in ("simulated", "second order")
        )
        yield Claim(
            "Second-order velocity falls short at D-s4-A93's surface",
            "15%",
            f"{1 - theory / ours:.0%} ({theory:.2f} against {ours:.2f} m/s)",
            f"{_WITHIN_POINTS}. The paper's shortfall is from its measurement, and this one from "
            "the simulation",
            abs(1 - theory / ours - 0.15) <= _POINTS,
        )


def energy_claims(views: Sequence[GroupView]) -> Iterator[Claim]:
    """The claim of figure 7, tested on Table 1's groups that were run on past their crests."""
    peaks = {}
    for view in views:
        if view.spectrum and view.spectrum.is_whole:
            frequency, density = view.spectrum.frequency, view.spectrum.density
            gain = (density["simulated"] ** 2 - density["linear"] ** 2) * (frequency > _TOP_OF_BAND)
            peaks[spread_label(view.entry.spread)] = float(frequency[gain.argmax()])
    if peaks:
        yield Claim(
            "Energy gathers just above the input band",
            "1.3 Hz",
            ", ".join(f"{peak:.2f} Hz ({label})" for label, peak in peaks.items()),
            f"{_WITHIN_SHARE}, for the largest gain over linear theory above 1.25 Hz",
            all(_near(peak, 1.3) for peak in peaks.values()),
        )
