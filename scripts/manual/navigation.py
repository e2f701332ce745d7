"""A hook of MkDocs: it builds the navigation from the pages in docs/, and adds the stylesheet."""

from pathlib import Path

from mkdocs.config.defaults import MkDocsConfig

_SECTIONS = {
    "tutorial": "Tutorial",
    "how-to": "How to",
    "reference": "Reference",
    "background": "Background",
    "validation": "Validation",
}
# These pages lead their sections, in this order. Any others follow by name.
_FIRST = {
    "tutorial": "first-wave",
    "how-to": "install jobs groups design-waves tanks beds scripts seas nonlinear-seas kinematics "
    "loads exports records hindcast extremes clusters",
    "reference": "keys commands python",
    "background": "solver potential stepping sources breaking beds tanks wave-theories kinematics "
    "spectra seas distributions records extremes design-waves loads performance papers",
    "validation": "solver laboratory tanks seas design-waves kinematics loads extremes "
    "measurements invariance",
}


def _place(page: Path) -> tuple[int, str]:
    first = _FIRST[page.parent.name].split()
    return first.index(page.stem) if page.stem in first else len(first), page.stem


def on_config(config: MkDocsConfig) -> None:
    docs = Path(config.docs_dir)
    config.extra_css.append("tables.css")

    def pages(folder: str) -> list[str]:
        found = sorted((docs / folder).glob("*.md"), key=_place)
        return [page.relative_to(docs).as_posix() for page in found]

    sections = [{title: pages(folder)} for folder, title in _SECTIONS.items()]
    config.nav = [{"Overview": "index.md"}, *sections, {"Contributing": ["architecture.md"]}]
