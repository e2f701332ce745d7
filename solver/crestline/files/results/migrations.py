"""Bringing what earlier releases stored up to today's form."""

from pathlib import Path
from typing import Any

from crestline.files.results.store import open_dataset


def current_facts(facts: dict[str, Any]) -> dict[str, Any]:
    """A checkpoint's facts, in today's form."""
    if "taken" not in facts:  # Format 1 had no layers, and booked two losses only.
        taken = {"filter": facts["filtered_energy"], "breaking": facts["dissipated_energy"]}
        spells = facts.get("account", {}).get("breaking_events", 0)
        facts = facts | {"breakers": [], "breaker_count": spells, "taken": taken}
        facts |= {"points": None, "layer": None, "potentials": []}
    if "budget" not in facts:
        health = facts.get("health") or {"max_slope": facts["account"]["max_slope"]}
        facts = facts | {"health": health, "budget": _budget(facts) | {"taken": facts["taken"]}}
    return facts


def _budget(facts: dict[str, Any]) -> dict[str, Any]:
    """The energy budget, which earlier releases kept in one form for each kind of case."""
    if tank := facts.get("ledger"):
        same = ("energy", "work", "unexplained", "level_error", "_supplied", "_supplies")
        budget = {key.lstrip("_"): tank[key] for key in (*same, "_first_level")}
        return budget | {"scale": tank["most_work"]}
    if group := facts.get("health"):
        first = group["first_energy"]
        own = {"first_level": group["first_level"], "level_error": group["level_drift"]}
        own["drift"] = first * group["energy_drift"]
    else:
        first, sea = facts["first_energy"], facts["account"]
        own = {
            "change": first * sea["energy_drift"],
            "unexplained": first * sea["energy_unexplained"],
        }
    return own | {"first": first, "energy": first, "scale": first}


def sea_potential(checkpoint: Path) -> str:
    """The `potential` that a sea's grid was laid out for. The first release had the series only."""
    with open_dataset(checkpoint) as file:
        return str(file.attrs.get("potential", "series"))
