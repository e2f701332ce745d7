"""What the terminal and the page both say of a site's extremes."""

from typing import Any

from crestline.report.record.tables import Listing

_COLUMNS = {
    "hs_m": "Hs (m)",
    "hs_low_m": "90% from",
    "hs_high_m": "to",
    "tp_s": "Tp (s)",
    "hmax_m": "Largest height (m)",
    "crest_m": "Crest (m)",
    "crest_hm0_m": "Its likeliest Hm0 (m)",
    "crest_tp_s": "and Tp (s)",
}


def answer_line(summary: dict[str, Any]) -> str:
    """The values of the longest return period."""
    return (
        "The {years:,g}-year Hs is {hs_m:.1f} m (90% band {hs_low_m:.1f} to {hs_high_m:.1f} m), "
        "with a Tp of {tp_s:.1f} s. The {years:,g}-year wave height is {hmax_m:.1f} m, and the "
        "crest {crest_m:.1f} m."
    ).format(**max(summary["return_values"], key=lambda row: row["years"]))


def tail_name(summary: dict[str, Any]) -> str:
    """The kind of tail. Stored results that do not name theirs have a fitted one."""
    return f"{summary.get('tail', 'fitted')} tail"


def fit_line(summary: dict[str, Any]) -> str:
    return (
        "{storms} storms pass the threshold of {threshold_m:g} m in {years_of_data:.1f} years of "
        "data. Their {0} (see --tail) has a scale of {scale_m:.2f} m and a shape of {shape:.2f} "
        "({shape_low:.2f} to {shape_high:.2f})."
    ).format(tail_name(summary), **summary)


def return_table(summary: dict[str, Any]) -> Listing:
    rows = [
        [f"{row['years']:g}", *(round(row[key], 2) for key in _COLUMNS)]
        for row in summary["return_values"]
    ]
    title = "Each value is passed by one storm in so many years, on average"
    return Listing(["Years", *_COLUMNS.values()], rows, title)
