"""A job's finished groups, sorted by what they are and never by their names."""

import math
from collections import defaultdict
from collections.abc import Callable, Hashable, Iterable, Sequence
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import Any, TypeVar

import numpy as np

from crestline.files.results.store import open_dataset, read_json

Key = TypeVar("Key", bound=Hashable)

# Groups that differ only in these keys are one family: the same waves, higher or more spread.
_FREE_KEYS = {"name", "spread", "amplitude", "crest", "at_limit", "density"}
_OUTPUT_KEYS = {"gauges", "gauge_interval", "profiles", "store_from", "structure"}
_PAPER_SPECTRA = {(0.6, 1.4): "B", (0.7, 1.3): "C", (0.8, 1.2): "D"}
_PAPER_DEPTH, _PAPER_DIRECTIONS = 1.2, [-45, 45]
# Johannessen & Swan's Table 1: the amplitude sum [m] at the limit of breaking, by spread.
TABLE_1 = {math.inf: 0.061, 150: 0.071, 45: 0.078, 4: 0.093}


@dataclass(frozen=True, eq=False)
class Entry:
    """A finished group's file, its row of the summary, and its keys in the job."""

    path: Path
    row: dict[str, Any]
    case: dict[str, Any]

    @classmethod
    def read(cls, path: Path, row: dict[str, Any]) -> "Entry":
        with open_dataset(path) as file:
            return cls(path, row, read_json(file, "case"))

    @property
    def name(self) -> str:
        return self.row["name"]

    @property
    def crest(self) -> float:
        return self.row["crest_m"]

    @property
    def spread(self) -> float:
        return float(self.case["spread"])

    @property
    def amplitude(self) -> float:
        """The linear crest at the focus [m], or NaN for a user's own waves, which have no focus."""
        found = self.row.get("limit_m") or self.row.get("linear_crest_m")
        return found or self.case["crest"] or self.case["amplitude"] or math.nan

    @property
    def is_focused(self) -> bool:
        return any(map(self.case.get, ("period_range", "tp", "site", "systems", "file")))

    @property
    def is_comparable(self) -> bool:
        """Whether it is a plain focused group, which a spread and an amplitude sum describe."""
        is_designed = "target_crest_m" in self.row or self.case.get("background")
        is_plain = self.case.get("spread_deg") is None and not is_designed
        return is_plain and bool(self.case["period_range"] or self.case["tp"])

    @property
    def peak_period(self) -> float:
        """Of a NewWave [s]."""
        return self.case["tp"] or self.row["tp_s"]

    @property
    def is_simulated(self) -> bool:
        return self.case["model"] in ("fourier", "hos")

    @property
    def at_limit(self) -> bool:
        """Whether this run found the group's breaking limit, or the job says that it is there."""
        return self.case["at_limit"] or self.found_limit

    @property
    def found_limit(self) -> bool:
        return self.case["amplitude"] == "limit"

    @property
    def spectrum(self) -> str | None:
        """B, C or D, if these are the waves of Johannessen & Swan's box."""
        if self.case["depth"] != _PAPER_DEPTH or not self.is_comparable:
            return None
        if self.case["directional_range"] != _PAPER_DIRECTIONS:
            return None
        if self.case.get("bed") or np.any(self.case.get("current") or 0):
            return None
        return _PAPER_SPECTRA.get(tuple(self.case["period_range"] or ()))

    @cached_property
    def family(self) -> tuple[tuple[str, str], ...]:
        ignored = _FREE_KEYS | _OUTPUT_KEYS
        return tuple((key, str(value)) for key, value in self.case.items() if key not in ignored)

    @property
    def band_label(self) -> str:
        if systems := self.case.get("systems"):
            return f"NewWave of {len(systems)} wave system{'s' * (len(systems) > 1)}"
        if file := self.case.get("file"):
            return f"NewWave of the spectrum in {Path(file).name}"
        if not self.case["period_range"]:
            return f"NewWave, Tp = {self.peak_period:.4g} s, gamma = {self.case['gamma']:g}"
        periods = "{:g} to {:g} s".format(*self.case["period_range"])
        return f"{self.spectrum}: {periods}" if self.spectrum else periods

    @property
    def shape_label(self) -> str:
        if (rms := self.case.get("spread_deg")) is not None:
            return f"{self.band_label}; rms spreading {rms:g}°"
        if self.case.get("systems") or self.case.get("file"):
            return self.band_label
        return f"{self.band_label}; {spread_label(self.spread)}"


def spread_label(spread: float) -> str:
    return "unidirectional" if math.isinf(spread) else f"s = {spread:g}"


def grouped(entries: Iterable[Entry], key: Callable[[Entry], Key]) -> dict[Key, list[Entry]]:
    groups = defaultdict(list)
    for entry in entries:
        groups[key(entry)].append(entry)
    return dict(groups)


def families(entries: Iterable[Entry]) -> dict[str, list[Entry]]:
    """The focused groups by family, under labels that name what tells the families apart."""
    found = grouped((entry for entry in entries if entry.is_comparable), lambda entry: entry.family)
    settings = {setting for family in found for setting in family}
    shared = {setting for setting in settings if all(setting in family for family in found)}
    labelled = {}
    for family, members in found.items():
        own = [
            f"{key} = {value}"
            for key, value in family
            if (key, value) not in shared
            and key not in ("period_range", "tp", "gamma")
            and value != "None"
        ]
        labelled[", ".join([members[0].band_label, *own])] = members
    return labelled


def over_spread(entries: Iterable[Entry]) -> list[Entry]:
    """One group for each spread, from the longest crests to the shortest."""
    by_spread = grouped(entries, lambda entry: entry.spread)
    return [by_spread[spread][0] for spread in sorted(by_spread, reverse=True)]


def paper_groups(entries: Sequence[Entry]) -> list[Entry]:
    """The simulations of the paper's waves. Of each spectrum, the largest family stands for it."""
    simulated = [entry for entry in entries if entry.spectrum and entry.is_simulated]
    by_size = sorted(families(simulated).values(), key=len)
    chosen = {members[0].spectrum or "": members for members in by_size}
    return [entry for spectrum in sorted(chosen) for entry in chosen[spectrum]]


def narrow_banded(entries: Sequence[Entry], spread: float, amplitude: float) -> Entry | None:
    """The simulation of the paper's spectrum D at this `spread` and `amplitude` sum [m]."""
    for entry in entries:
        is_same = ("D", spread, amplitude) == (entry.spectrum, entry.spread, entry.amplitude)
        if is_same and entry.is_simulated:
            return entry
    return None


def table_1_groups(entries: Sequence[Entry]) -> list[Entry]:
    found = (narrow_banded(entries, *keys) for keys in TABLE_1.items())
    return [entry for entry in found if entry]
