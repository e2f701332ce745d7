"""The state of every case in a folder, and the two summary files."""

from collections.abc import Set
from typing import Any

from crestline.campaign.checkpoints import saved_checkpoints
from crestline.campaign.folder import Folder
from crestline.campaign.leases import live_workers
from crestline.cases.kinds import FINISHED
from crestline.files.writing import to_json, write_csv, write_text

Row = dict[str, Any]


def case_rows(folder: Folder) -> list[Row]:
    """One row a case of the folder's job. Those without a result are `interrupted` or `pending`."""
    rows = []
    for case in folder.manifest()["cases"]:
        key = case["name"], case.pop("fingerprint")
        status = "interrupted" if saved_checkpoints(folder.checkpoints(*key)) else "pending"
        rows.append(folder.stored_row(*key) or case | {"status": status, "ranks": 0, "cpu_s": 0.0})
    return rows


def live_rows(folder: Folder) -> list[Row]:
    """`case_rows`, with those that are being worked on as `running`, and their `fraction` done."""
    running = {worker.case: worker.fraction for worker in live_workers(folder)}
    return [
        row | {"status": "running", "fraction": running[row["name"]]}
        if row["name"] in running and row["status"] not in FINISHED
        else row
        for row in case_rows(folder)
    ]


def write_summary(folder: Folder, wanted: Set[str], untried: Set[str] = frozenset()) -> list[Row]:
    """Write the cases that have been begun, or are `wanted` by this run, and return them.

    A failed case counts as interrupted if it is among those that this run left `untried`.
    """

    def is_due(row: Row) -> bool:
        return row["status"] == "pending" or (row["status"] == "failed" and row["name"] in untried)

    written = None
    # Another run may finish a case meanwhile, and its summary must not be replaced by an older.
    while (found := case_rows(folder)) != written:
        written = found
        rows = [
            row | {"status": "interrupted"} if is_due(row) else row
            for row in found
            if row["status"] != "pending" or row["name"] in wanted
        ]
        write_text(folder.path / "summary.json", to_json({"cases": rows}) + "\n")
        _write_table(folder, rows)
    return rows


def _write_table(folder: Folder, rows: list[Row]) -> None:
    """Write summary.csv. Lists and tables within a row are in summary.json only."""
    flat = [row | {"warnings": " ".join(row.get("warnings", []))} for row in rows]
    keys = {k: None for row in flat for k, v in row.items() if not isinstance(v, list | dict)}
    header = sorted(keys, key=lambda key: key in ("message", "warnings"))
    write_csv(folder.path / "summary.csv", header, ([row.get(k) for k in header] for row in flat))
