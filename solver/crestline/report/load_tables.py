"""What the terminal and the page both say of a structure's loads."""

from pathlib import Path

from crestline.report.page import Table
from crestline.report.tables import Summary
from crestline.units import best_unit, quantity

STANDARDS = {"wheeler": "linear, Wheeler stretching", "stream_function": "stream function"}
TERMS = {
    "inertia": "inertia",
    "drag": "drag",
    "rainey": "Rainey's terms",
    "diffraction": "diffraction",
    "slam": "slam",
}


def _shear_and_moment(loads: Summary) -> str:
    shear = quantity(loads["base_shear_n"], "N")
    moment = quantity(loads["overturning_moment_nm"], "N m")
    return f"base shear {shear}, overturning moment {moment}"


def lead_line(summary: Summary) -> str:
    """The answer in one sentence. After a missed crest, it gives a steady wave's loads."""
    name = Path(summary["structure"]).name
    if wave := summary.get("target_wave"):
        which = "highest steady wave" if wave["is_highest"] else "steady wave of the asked crest"
        crest = quantity(wave["crest_m"], "m")
        return f"{name}, in the {which}: crest {crest}, {_shear_and_moment(wave)}."
    crest = quantity(summary["crest_at_structure_m"], "m")
    return f"{name}: crest {crest}, {_shear_and_moment(summary)}."


def coefficients_line(summary: Summary) -> str:
    """The coefficients and terms behind the loads."""
    if "cd" not in summary:
        return "The release that stored these loads did not store their coefficients."
    cd, cm = (" to ".join(dict.fromkeys(f"{c:.3g}" for c in summary[key])) for key in ("cd", "cm"))
    terms = ", ".join(TERMS.get(term, term) for term in summary["terms"])
    return (
        f"Cd = {cd} and Cm = {cm}, with the {summary['acceleration']} acceleration and water of "
        f"{summary['density_kg_m3']:g} kg/m³. Terms: {terms}."
    )


def steady_waves(summary: Summary) -> dict[str, Summary]:
    """The steady waves that were loaded too, by label: for a missed crest and for the standards."""

    def sizes(wave: Summary) -> str:
        return f"H = {quantity(wave['height_m'], 'm')}, T = {wave['period_s']:.3g} s"

    waves = {}
    if wave := summary.get("target_wave"):
        which = "Highest steady wave" if wave["is_highest"] else "Steady wave of the asked crest"
        waves[f"{which}, {sizes(wave)}"] = wave
    if check := summary.get("return_wave"):
        for wave in (check["base_shear"], check["overturning_moment"]):
            waves[f"Standards' check, {sizes(wave)}"] = wave
    return waves


def check_line(summary: Summary) -> str:
    """What the standards' check is, or nothing if the loads have none."""
    if not (check := summary.get("return_wave")):
        return ""
    periods = [wave["period_s"] for wave in check["waves"]]
    text = (
        "The standards' check is the stream-function wave of the site's return height, "
        f"{quantity(check['asked_height_m'], 'm')}, by Morison's equation with the "
        f"{check['acceleration']} acceleration. Periods from {min(periods):.3g} to "
        f"{max(periods):.3g} s were tried, and those of the largest shear and moment are shown."
    )
    if any(wave["is_highest"] for wave in check["waves"]):
        text += " Where so high a wave would break, the highest that exists stands in."
    return text


def largest_table(summary: Summary) -> Table:
    """This wave's largest loads, with and without its added terms, beside simpler waves'."""
    own = "The lower wave that was run" if summary.get("target_wave") else "This wave"
    parts, ways = summary["base_shear_parts_n"], {own: summary}
    if "slam" in parts:
        ways[f"{own}, without slam"] = summary["without_slam"]
    if "rainey" in parts:
        ways[f"{own}, Morison's terms alone"] = summary["morison"]
    for name, standard in summary["standards"].items():
        period = f", {standard['period_s']:.3g} s" if name == "stream_function" else ""
        ways[f"Same crest: {STANDARDS[name]}{period}"] = standard
    steady = steady_waves(summary)
    ways = steady | ways if summary.get("target_wave") else ways | steady
    newtons, force = best_unit(summary["morison"]["base_shear_n"], "N")
    newton_metres, moment = best_unit(summary["morison"]["overturning_moment_nm"], "N m")

    def when(time: float | None) -> float | None:
        return None if time is None else round(time, 3) + 0.0

    rows = [
        [
            name,
            float(f"{newtons * loads['base_shear_n']:.4g}"),
            when(loads.get("base_shear_t_s")),
            float(f"{newton_metres * loads['overturning_moment_nm']:.4g}"),
            when(loads.get("overturning_moment_t_s")),
        ]
        for name, loads in ways.items()
    ]
    header = [
        "Loads",
        f"Base shear ({force})",
        "at (s)",
        f"Overturning moment ({moment})",
        "at (s)",
    ]
    return Table(header, rows, "The largest loads")


def foot_line(summary: Summary) -> str:
    """A sentence on the point that moments are taken about."""
    x, y, z = (round(value, 3) + 0.0 for value in summary["moments_about_m"])
    return (
        f"Moments are about x = {x:g} m, y = {y:g} m, z = {z:g} m. The highest crest there is "
        f"{quantity(summary['crest_at_structure_m'], 'm', 4)}."
    )


def falls_short(row: Summary) -> bool:
    """Whether a case's `row` tells of a wave lower than the crest that was asked for."""
    is_missed = row.get("target_met") is False and "target_crest_m" in row
    return is_missed and (row.get("focus_crest_m") or 0) < row["target_crest_m"]


def shortfall(row: Summary) -> str:
    """A sentence on the crest that a case reached, if it `falls_short` of its target."""
    reached = row.get("focus_crest_m")
    how = f"it reaches {quantity(reached, 'm')}" if reached else "it stops before its focus"
    return f"The crest of {quantity(row['target_crest_m'], 'm')} was not reached: {how}."
