"""The page of a job."""

from pathlib import Path
from typing import Any

from crestline.report.page import Section, Table, write_page


def write_campaign_report(folder: Path, title: str, rows: list[dict[str, Any]]) -> Path:
    """Write `folder`/report.html from the summary's `rows` and the results beside it."""
    keys = ("name", "model", "status", "crest_m")
    table = Table(keys, [[row.get(key) for key in keys] for row in rows])
    write_page(folder / "report.html", title, [Section("Cases", [table])], folder / "figures")
    return folder / "report.html"
