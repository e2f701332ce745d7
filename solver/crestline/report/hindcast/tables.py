"""The tables of a hindcast, which the terminal and the page both show."""

import math
from typing import Any

from crestline.report.record.tables import Listing

_THEORIES = {"stokes5": "Stokes, fifth order", "stream": "Stream function"}


def reading_lines(summary: dict[str, Any]) -> list[str]:
    """Which columns and rows were taken, and what was assumed."""
    names = {"time": "time", "hs": "Hs", "tp": "Tp", "tz": "Tz", "hmax": "Hmax"}
    columns = "; ".join(
        f'{names.get(key, key.capitalize())} "{label}"' for key, label in summary["columns"].items()
    )
    dropped = "; ".join(f"{why}: {count:,}" for why, count in summary["rows_dropped"].items())
    span = f", from {_when(summary['start'])} to {_when(summary['end'])}"
    return [
        f"Columns: {columns}. Hs was read as {summary['hs_is']}.",
        f"Used {summary['rows_used']:,} of {summary['rows_read']:,} rows"
        f"{span if summary.get('has_dates', True) else ''}. Dropped: {dropped or 'none'}.",
        *summary["notes"],
    ]


def _when(moment: str) -> str:
    return moment[:16].replace("T", " ")


def _rounded(value: float | None, digits: int = 2, scale: float = 1) -> float | None:
    return None if value is None or math.isnan(value) else round(scale * value, digits)


def _interval(blind: dict[str, float], quantity: str) -> str:
    low, median, high = (blind[f"{quantity}_{name}_m"] for name in ("low", "median", "high"))
    return f"{median:.2f} ({low:.2f} to {high:.2f})"


def score_table(summary: dict[str, Any]) -> Listing:
    methods = {
        "Blind prediction": summary["blind"],
        "Fitted to Hmax, not a prediction": summary["fitted"],
    }
    rows = [
        [
            name,
            _rounded(score["rmse_m"], 3),
            _rounded(score["rmse_fraction"], 1, 100),
            _rounded(score["bias_fraction"], 1, 100),
            _rounded(score["correlation"], 3),
            _rounded(score.get("coverage_90"), 1, 100),
        ]
        for name, score in methods.items()
        if summary["fitted"]
    ]
    header = ["Method", "RMSE (m)", "RMSE (%)", "Bias (%)", "Correlation", "In 90% interval (%)"]
    return Listing(header, rows, "Against the file's Hmax; percentages are of its mean")


def storm_table(summary: dict[str, Any], most: int = 10) -> Listing:
    def row(name: str, hs: float, rise: str, observed: float, blind: dict[str, float]) -> list[Any]:
        intervals = (_interval(blind, quantity) for quantity in ("hmax", "crest"))
        return [name, _rounded(hs), rise, _rounded(observed), *intervals]

    rows = [
        row(
            "Whole series",
            summary["hs_max_m"],
            "",
            summary["hmax_max_m"],
            summary["blind"]["series"],
        )
    ]
    for storm in summary["storms"][:most]:
        rise = "{rise_from_m:.1f} to {rise_to_m:.1f} m in {rise_hours:.2g} h".format(**storm)
        rise = rise if storm["rise_hours"] else ""
        rows.append(
            row(
                _when(storm["peak"]),
                storm["hs_max_m"],
                rise,
                storm["observed_hmax_m"],
                storm["blind"],
            )
        )
    header = [
        "Storm peak",
        "Hs (m)",
        "Growth of Hs",
        "Observed Hmax (m)",
        "Blind Hmax (m)",
        "Blind crest (m)",
    ]
    return Listing(
        header, rows, "The largest waves; blind values are the median and the 90% interval"
    )


def design_table(summary: dict[str, Any]) -> Listing:
    design = summary["design_wave"]
    waves = {
        f"Linear record, gamma fitted as {design['irregular']['gamma']:g}": design["irregular"]
    }
    if regular := design["regular"]:
        waves = {_THEORIES[regular["theory"]]: regular} | waves
    keys = ("height_m", "crest_m", "crest_velocity_m_s", "length_m")
    rows = [[name, *(_rounded(wave.get(key)) for key in keys)] for name, wave in waves.items()]
    header = ["Wave", "Height (m)", "Crest (m)", "Crest velocity (m/s)", "Length (m)"]
    when = f"{_when(design['time'])}, " if summary["has_dates"] else ""
    title = f"Design wave ({design['basis']}): {when}T = {design['period_s']:.3g} s"
    return Listing(header, rows, title)
