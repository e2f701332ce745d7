"""The tables and sentences that the terminal and the pages share, for statistics of measured waves.

Each is made from the summary of a record, of a hindcast, or of a site's extremes.
"""

import math
from typing import Any

from crestline.report.page import Table

Summary = dict[str, Any]

_RECORD_ROWS = {
    "hm0_m": "Hm0, four standard deviations (m)",
    "h13_m": "H1/3, mean of the highest third (m)",
    "hmax_m": "Largest height (m)",
    "crest_m": "Highest crest (m)",
    "trough_m": "Deepest trough (m)",
    "tp_s": "Peak period (s)",
    "tz_s": "Mean zero-crossing period (s)",
    "bandwidth": "Bandwidth",
    "skewness": "Skewness",
    "kurtosis": "Kurtosis (3 if Gaussian)",
    "waves": "Waves",
    "waves_left_out": "Waves left out",
    "rogue_wave_count": "Rogue waves",
}
_THEORIES = {"stokes5": "Stokes, fifth order", "stream": "Stream function"}
_RETURN_COLUMNS = {
    "hs_m": "Hs (m)",
    "hs_low_m": "90% from",
    "hs_high_m": "to",
    "tp_s": "Tp (s)",
    "hmax_m": "Largest height (m)",
    "crest_m": "Crest (m)",
    "crest_hm0_m": "Its likeliest Hm0 (m)",
    "crest_tp_s": "and Tp (s)",
}


def result_table(summary: Summary) -> Table:
    """A record's heights, periods and moments."""
    rows = [[label, summary[key]] for key, label in _RECORD_ROWS.items()]
    rows += [[f"Best model of the {q}", fits[0]["model"]] for q, fits in summary["models"].items()]
    return Table(["Quantity", "Value"], rows, f"Zero-{summary['crossing']}-crossing waves")


def fault_table(summary: Summary) -> Table:
    """The samples that quality control left out of a record."""
    from crestline.stats.records.measured import REASONS  # Only a record needs this slow import.

    rows = [
        [
            f"{fault['reason']}: {REASONS[fault['reason']]}",
            fault["samples"],
            fault["stretches"],
            ", ".join(f"{time:.7g}" for time in fault["starts_s"][:4]),
        ]
        for fault in summary["left_out"]
    ]
    header = ["Reason", "Samples", "Stretches", "First at (s)"]
    return Table(header, rows, "Left out, with the waves that they touch")


def rogue_table(summary: Summary, most: int = 100) -> Table:
    """The first `most` of a record's rogue waves."""
    from crestline.stats.records.crossings import ROGUE_CREST, ROGUE_HEIGHT  # This loads Numba.

    rows = [
        [f"{wave['time_s']:.1f}", wave["height_m"], wave["crest_m"], wave["period_s"]]
        + [round(wave[key] / summary["hm0_m"], 2) for key in ("height_m", "crest_m")]
        for wave in summary["rogue_waves"][:most]
    ]
    header = ["Time (s)", "Height (m)", "Crest (m)", "Period (s)", "Height/Hm0", "Crest/Hm0"]
    title = f"Rogue waves: height above {ROGUE_HEIGHT:g} Hm0, or crest above {ROGUE_CREST:g} Hm0"
    return Table(header, rows, title)


def reading_lines(summary: Summary) -> list[str]:
    """Which columns and rows of a series of sea states were taken, and what was assumed."""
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


def score_table(summary: Summary) -> Table:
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
    return Table(header, rows, "Against the file's Hmax; percentages are of its mean")


def storm_table(summary: Summary, most: int = 10) -> Table:
    """A hindcast's largest waves, in the whole series and in its `most` highest storms."""

    def waves(observed: float | None, blind: dict[str, float]) -> list[Any]:
        return [_rounded(observed), _interval(blind, "hmax"), _interval(blind, "crest")]

    whole = waves(summary["hmax_max_m"], summary["blind"]["series"])
    rows = [["Whole series", _rounded(summary["hs_max_m"]), "", *whole]]
    for storm in summary["storms"][:most]:
        rise = "{rise_from_m:.1f} to {rise_to_m:.1f} m in {rise_hours:.2g} h".format(**storm)
        sea = [_rounded(storm["hs_max_m"]), rise if storm["rise_hours"] else ""]
        rows.append([_when(storm["peak"]), *sea, *waves(storm["observed_hmax_m"], storm["blind"])])
    header = ["Storm peak", "Hs (m)", "Growth of Hs"]
    header += ["Observed Hmax (m)", "Blind Hmax (m)", "Blind crest (m)"]
    title = "The largest waves; blind values are the median and the 90% interval"
    return Table(header, rows, title)


def design_table(summary: Summary) -> Table:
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
    return Table(header, rows, title)


def answer_line(summary: Summary) -> str:
    """A sentence on a site's values at the longest return period."""
    return (
        "The {years:,g}-year Hs is {hs_m:.1f} m (90% band {hs_low_m:.1f} to {hs_high_m:.1f} m), "
        "with a Tp of {tp_s:.1f} s. The {years:,g}-year wave height is {hmax_m:.1f} m, and the "
        "crest {crest_m:.1f} m."
    ).format(**max(summary["return_values"], key=lambda row: row["years"]))


def tail_name(summary: Summary) -> str:
    """The kind of tail. Stored results that do not name theirs have a fitted one."""
    return f"{summary.get('tail', 'fitted')} tail"


def fit_line(summary: Summary) -> str:
    return (
        "{storms} storms pass the threshold of {threshold_m:g} m in {years_of_data:.1f} years of "
        "data. Their {0} (see --tail) has a scale of {scale_m:.2f} m and a shape of {shape:.2f} "
        "({shape_low:.2f} to {shape_high:.2f})."
    ).format(tail_name(summary), **summary)


def return_table(summary: Summary) -> Table:
    rows = [
        [f"{row['years']:g}", *(round(row[key], 2) for key in _RETURN_COLUMNS)]
        for row in summary["return_values"]
    ]
    title = "Each value is passed by one storm in so many years, on average"
    return Table(["Years", *_RETURN_COLUMNS.values()], rows, title)
