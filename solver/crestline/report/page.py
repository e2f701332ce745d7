"""One self-contained HTML page, built from sections of text, tables and figures.

The terminal shows the same tables, so Matplotlib and Jinja are imported only to write a page.
"""

import base64
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import TYPE_CHECKING, Any, Literal, NamedTuple

from crestline.errors import CrestlineError
from crestline.files.writing import atomic_path, write_text
from crestline.units import cell_text

if TYPE_CHECKING:
    from matplotlib.figure import Figure

    from crestline.report.drawing import Drawable

Row = dict[str, Any]
Tone = Literal["good", "notable", "bad"]
Progress = Callable[[float], None]


@dataclass(frozen=True)
class Badge:
    """A word in a table's cell, coloured by its `tone`."""

    text: str
    tone: Tone


@dataclass
class Table:
    """A table for the terminal or for a page, where it sorts by any column."""

    header: Sequence[str]
    rows: Sequence[Sequence[Any]]
    caption: str = ""


@dataclass
class Picture:
    """A figure, a GIF's bytes, or a function that makes either, perhaps on another core.

    `name` is the stem of its files.
    """

    name: str
    figure: "Drawable"
    caption: str


@dataclass
class Caution:
    """A warning that stands out from the text."""

    text: str


class Lead(str):
    """A paragraph that gives the answer, in larger type."""


class Omission(Caution):
    """Stands in the place of something that could not be drawn, and says why."""


class IncompletePageError(CrestlineError):
    """The `page` was written without some parts, which the message lists."""

    def __init__(self, page: Path, omissions: Sequence[str]) -> None:
        super().__init__(page, omissions)
        self.page, self.omissions = page, omissions

    def __str__(self) -> str:
        return "\n  ".join([f"{self.page} is written, but is not whole:", *self.omissions])


@dataclass
class Section:
    """A heading over paragraphs, cautions, tables and pictures. All text is shown as typed."""

    title: str
    parts: list[str | Caution | Table | Picture] = field(default_factory=list)


class Result(NamedTuple):
    """A finished case's file, and its row of the summary."""

    path: Path
    row: Row


@dataclass
class Chapter:
    """The `sections` on one kind of case, and what it adds to the rest of a job's page."""

    sections: list[Section]
    headline: list[Picture] = field(default_factory=list)  # for the top of the page
    columns: dict[str, Row] = field(default_factory=dict)  # of the table of cases, by case name
    caption: str = ""  # of that table


def write_page(
    path: Path,
    title: str,
    sections: Sequence[Section],
    figure_folder: Path | None = None,
    *,
    pdf: bool = True,
    progress: Progress | None = None,
) -> None:
    """Write a page that opens offline. A `figure_folder` also gets each figure as PNG and `pdf`.

    `progress` is called with the share of the figures that are drawn. If any part cannot be drawn,
    the rest is written all the same, and then `IncompletePageError` is raised.
    """
    from jinja2 import Environment, PackageLoader

    pictures = [part for each in sections for part in each.parts if isinstance(part, Picture)]
    urls = _data_urls(pictures, figure_folder, pdf, progress)
    omitted = {key: found for key, found in urls.items() if isinstance(found, Omission)}
    sections = [Section(s.title, [omitted.get(id(p), p) for p in s.parts]) for s in sections]
    environment = Environment(
        loader=PackageLoader("crestline.report"), autoescape=True, trim_blocks=True
    )
    environment.filters["cell"] = cell_text
    environment.filters["kind"] = lambda part: type(part).__name__
    environment.filters["embed"] = lambda picture: urls[id(picture)]
    write_text(path, environment.get_template("page.html").render(title=title, sections=sections))
    if omissions := [p.text for each in sections for p in each.parts if isinstance(p, Omission)]:
        raise IncompletePageError(path, omissions)


def save_figure(figure: "Figure", path: Path, dpi: int = 200) -> None:
    """Save `figure` in the format that the suffix of `path` names."""
    from crestline.report.style import house_style

    with atomic_path(path) as draft, house_style():
        figure.savefig(draft, format=path.suffix[1:], dpi=dpi)


def _data_urls(
    pictures: Sequence[Picture], folder: Path | None, pdf: bool, progress: Progress | None
) -> dict[int, str | Omission]:
    """Each picture as a data URL, by the picture's id. With a `folder`, it is saved there too."""
    from crestline.report.drawing import draw_all

    # A PDF that is there already is renewed, so that none is out of date.
    orders = [
        (each.figure, folder is not None and (pdf or (folder / f"{each.name}.pdf").exists()))
        for each in pictures
    ]
    urls: dict[int, str | Omission] = {}
    for picture, drawn in zip(pictures, draw_all(orders), strict=True):
        for suffix, content in ((drawn.suffix, drawn.image), ("pdf", drawn.pdf)):
            if folder and content:
                with atomic_path(folder / f"{picture.name}.{suffix}") as draft:
                    draft.write_bytes(content)
        encoded = base64.b64encode(drawn.image).decode()
        urls[id(picture)] = f"data:image/{drawn.suffix};base64,{encoded}"
        if drawn.fault:
            text = f"The figure {picture.name} could not be drawn. {drawn.fault}"
            urls[id(picture)] = Omission(text)
        if progress:
            progress(len(urls) / len(pictures))
    return urls
