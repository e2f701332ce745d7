"""What the terminal and the page both say of a structure's loads."""

from typing import Any

from crestline.report.record.tables import Listing
from crestline.units import force_unit

STANDARDS = {"wheeler": "linear, Wheeler stretching", "stream_function": "stream function"}


def largest_table(summary: dict[str, Any]) -> Listing:
    scale, unit = force_unit(summary["morison"]["base_shear_n"])
    parts, ways = summary["base_shear_parts_n"], {"This wave": summary}
    if "slam" in parts:
        ways["This wave, without slam"] = summary["without_slam"]
    if "rainey" in parts:
        ways["This wave, Morison's terms alone"] = summary["morison"]
    for name, standard in summary["standards"].items():
        period = f", {standard['period_s']:.3g} s" if name == "stream_function" else ""
        ways[f"Same crest: {STANDARDS[name]}{period}"] = standard
    rows = [
        [
            name,
            float(f"{scale * loads['base_shear_n']:.4g}"),
            round(loads["base_shear_t_s"], 3) + 0.0,
            float(f"{scale * loads['overturning_moment_nm']:.4g}"),
            round(loads["overturning_moment_t_s"], 3) + 0.0,
        ]
        for name, loads in ways.items()
    ]
    header = ["Loads", f"Base shear ({unit})", "at (s)", f"Overturning moment ({unit} m)", "at (s)"]
    return Listing(header, rows, "The largest loads")


def foot_line(summary: dict[str, Any]) -> str:
    x, y, z = (round(value, 3) + 0.0 for value in summary["moments_about_m"])
    return (
        f"Moments are about x = {x:g} m, y = {y:g} m, z = {z:g} m. The highest crest there is "
        f"{summary['crest_at_structure_m']:.4g} m."
    )
