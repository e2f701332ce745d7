"""The sections of a page on a structure's loads."""

from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from crestline.files.results.loads import read_loads
from crestline.files.results.store import open_dataset, read_json
from crestline.report.loads import tables
from crestline.report.loads.figures import Arrays, history_figure, standards_figure
from crestline.report.loads.scene_figure import scene_figure
from crestline.report.page import Caution, Lead, Picture, Section, Table
from crestline.units import force_unit


def load_sections(summary: dict[str, Any], arrays: Arrays, stem: str = "loads") -> list[Section]:
    """From the summary of some `Loads` and their `load_arrays`. Figures are named from `stem`."""
    section = _evidence(summary, arrays, stem)
    section.parts[:0] = [
        Lead(tables.lead_line(summary)),
        tables.coefficients_line(summary),
        *map(Caution, summary["warnings"]),
    ]
    return [section]


def _evidence(summary: dict[str, Any], arrays: Arrays, stem: str) -> Section:
    scene = (
        f"At t = {summary['base_shear_t_s']:.4g} s, when the base shear is largest. The section "
        "runs through the structure's centre."
    )
    history = "The surface at the centre, and the loads along the direction of the largest shear."
    centre = summary["moments_about_m"][:2]
    section = Section(f"Loads on {Path(summary['structure']).name}", [
        Table(*tables.largest_table(summary)),
        f"{tables.foot_line(summary)} {tables.check_line(summary)}".strip(),
        Picture(f"{stem}-scene", partial(scene_figure, arrays, centre), scene),
        Picture(f"{stem}-history", partial(history_figure, arrays), history),
    ])  # fmt: skip
    if names := list(summary["standards"]):
        caption = (
            "Beside the waves that standards ask for, each long-crested, with the same crest at "
            "the structure, and by Morison's equation. The linear one repeats the record of the "
            "surface; the stream function has its period from trough to trough."
        )
        figure = partial(standards_figure, arrays, names)
        section.parts.append(Picture(f"{stem}-standards", figure, caption))
    if summary["members"] > 1:
        section.parts.append(_member_table(arrays))
    return section


def stored_load_sections(result: Path, name: str) -> list[Section]:
    """The sections of every structure in the result of the case `name`."""
    with open_dataset(result) as file:
        row = read_json(file, "summary") if "summary" in file.attrs else {}
    sections = []
    for number, (summary, arrays) in enumerate(read_loads(result), start=1):
        sections.append(section := _evidence(summary, arrays, f"{name}-loads-{number}"))
        section.title += f" ({name})" * bool(row)
        if tables.falls_short(row):
            lower = "The figures show that lower wave, whose loads are not the design's."
            section.parts.insert(0, Caution(f"{tables.shortfall(row)} {lower}"))
    return sections


def _member_table(arrays: Arrays) -> Table:
    force, part = arrays["largest_force_n"], arrays["part_of_base_shear_n"]
    scale, unit = force_unit(force.max() / 10)
    columns = {
        "Member": arrays["member"],
        "Length (m)": arrays["length_m"],
        "Diameter with growth (m)": arrays["diameter_m"],
        f"Largest force ({unit})": scale * force,
        "at (s)": np.where(force > 0, arrays["t_s"], np.nan),
        "Share of the largest base shear (%)": np.round(100 * part / (part.sum() or 1), 2) + 0.0,
    }
    order = np.argsort(-force, kind="stable")
    rows = zip(*(values[order].tolist() for values in columns.values()), strict=True)
    return Table(list(columns), list(rows), "Loads by member, the largest first")
