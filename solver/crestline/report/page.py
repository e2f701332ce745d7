"""One self-contained HTML page, built from sections of text, tables and figures."""

import base64
import io
import math
from collections.abc import Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, Literal

from jinja2 import Environment, PackageLoader
from matplotlib.figure import Figure

from crestline.files.atomic import atomic_path, write_text
from crestline.report.style import house_style

Tone = Literal["good", "notable", "bad"]


@dataclass(frozen=True)
class Badge:
    """A word in a table's cell, coloured by its `tone`."""

    text: str
    tone: Tone


@dataclass
class Table:
    """A table that sorts by any column."""

    header: Sequence[str]
    rows: Sequence[Sequence[Any]]
    caption: str = ""


@dataclass
class Picture:
    """A figure, or a GIF's bytes. `name` is the stem of its files."""

    name: str
    figure: Figure | bytes
    caption: str


@dataclass
class Caution:
    """A warning that stands out from the text."""

    text: str


@dataclass
class Section:
    """A heading over paragraphs, cautions, tables and pictures. All text is shown as typed."""

    title: str
    parts: list[str | Caution | Table | Picture] = field(default_factory=list)


def save_figure(figure: Figure, path: Path, dpi: int = 200) -> None:
    """Save `figure` in the format that the suffix of `path` names."""
    with atomic_path(path) as draft, house_style():
        figure.savefig(draft, format=path.suffix[1:], dpi=dpi)


def _embed(picture: Picture, folder: Path | None) -> str:
    """The picture as a data address. With a `folder`, it is saved there too."""
    if isinstance(picture.figure, bytes):
        suffix, image = "gif", picture.figure
    else:
        buffer = io.BytesIO()
        with house_style():
            picture.figure.savefig(buffer, format="png", dpi=150)
        suffix, image = "png", buffer.getvalue()
        if folder:
            picture.figure.set_layout_engine("none")  # It is laid out by now, and that is slow.
            save_figure(picture.figure, folder / f"{picture.name}.pdf")
    if folder:
        with atomic_path(folder / f"{picture.name}.{suffix}") as draft:
            draft.write_bytes(image)
    return f"data:image/{suffix};base64,{base64.b64encode(image).decode()}"


def _cell(value: Any) -> str:
    if value is None or (isinstance(value, float) and math.isnan(value)):
        return ""
    return f"{value:.4g}" if isinstance(value, float) else str(value)


def write_page(
    path: Path, title: str, sections: Sequence[Section], figure_folder: Path | None = None
) -> None:
    """Write a page that opens offline. A `figure_folder` also gets each figure as PDF and PNG."""
    environment = Environment(
        loader=PackageLoader("crestline.report"), autoescape=True, trim_blocks=True
    )
    environment.filters["cell"] = _cell
    environment.filters["kind"] = lambda part: type(part).__name__
    environment.filters["embed"] = lambda picture: _embed(picture, figure_folder)
    write_text(path, environment.get_template("page.html").render(title=title, sections=sections))
