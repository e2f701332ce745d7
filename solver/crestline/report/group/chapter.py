"""The groups' part of a job's page. Each job gets the figures that its cases allow."""

from collections.abc import Callable, Sequence
from functools import cache, partial

from crestline.files.results.store import open_dataset, read_json
from crestline.report.group import claims
from crestline.report.group.catalogue import (
    Entry,
    families,
    grouped,
    narrow_banded,
    paper_groups,
    spread_label,
    table_1_groups,
)
from crestline.report.group.figures import centre_lines, contact_sheet
from crestline.report.group.section import group_section, surface_picture
from crestline.report.group.view import GroupView
from crestline.report.job.chapter import Chapter, Result, Row
from crestline.report.page import Badge, Picture, Section, Table
from crestline.units import Measure

ViewOf = Callable[[Entry], GroupView]

_MOST_GROUP_SECTIONS = 6
_GROUPS_A_SHEET = 96
_VERDICTS = {True: Badge("agrees", "good"), False: Badge("differs", "notable"), None: "not tested"}


def group_chapter(results: Sequence[Result]) -> Chapter:
    entries = [Entry.read(*result) for result in results]
    view_of = cache(GroupView)
    views = [view_of(entry) for entry in featured(entries)]
    headline = [surface_picture(view) for view in views[:1]]
    sections = [
        _claims_section(entries, view_of),
        _comparison_section(entries, view_of),
        *(section for view in views for section in _own_sections(view, view is views[0])),
        *_site_sections(entries),
        Section("Every group", [*_sheets(entries)] if len(entries) > len(views) else []),
    ]
    columns = {entry.name: _columns(entry) for entry in entries if entry.is_focused}
    caption = (
        "s is the spread and A the linear amplitude sum. The place and time are the highest "
        "crest's, and the slope is the steepest of the run."
    )
    return Chapter(sections, headline, columns, caption)


def _own_sections(view: GroupView, heads_the_page: bool) -> list[Section]:
    sections = [group_section(view, heads_the_page)]
    if view.entry.case.get("structure"):
        from crestline.report.loads.sections import stored_load_sections  # SciPy is slow to import.

        sections[:0] = stored_load_sections(view.entry.path, view.entry.name)
    return sections


def _site_sections(entries: Sequence[Entry]) -> list[Section]:
    """The return values of the job's first site. `crestline extremes` draws any other's."""
    if not (entry := next((entry for entry in entries if entry.case.get("site")), None)):
        return []
    from crestline.report.extremes.sections import extremes_sections

    with open_dataset(entry.path) as file:
        # The site's warnings are among the case's own, at the top of the page.
        return extremes_sections(read_json(file, "site") | {"warnings": []})


def _columns(entry: Entry) -> Row:
    band = entry.case["period_range"]
    periods = "{:g}\N{EN DASH}{:g}".format(*band) if band else f"Tp {entry.peak_period:.4g}"
    return {
        "Periods (s)": periods,
        "s": entry.spread if entry.shape_label.endswith(spread_label(entry.spread)) else None,
        "A": Measure(entry.amplitude, "m", 4),
        "Crest": Measure(entry.crest, "m", 4),
        "Crest / A": entry.crest / entry.amplitude,
    }


def featured(entries: Sequence[Entry]) -> list[Entry]:
    """The groups that get sections of their own. The first heads the page.

    A small job shows all. A large one shows the paper's two examples if it has them, and else the
    highest group of each family, and the lowest of all.
    """
    by_height = sorted(entries, key=lambda entry: -entry.crest)
    if len(entries) <= _MOST_GROUP_SECTIONS:
        return by_height[:1] + [entry for entry in entries if entry is not by_height[0]]
    steep, gentle = (narrow_banded(entries, 4, amplitude) for amplitude in (0.093, 0.020))
    if steep and gentle:
        return [steep, gentle]
    highest = [members[0] for members in grouped(by_height, lambda entry: entry.family).values()]
    return list(dict.fromkeys([*highest[: _MOST_GROUP_SECTIONS - 1], by_height[-1]]))


def paper_claims(entries: Sequence[Entry], view_of: ViewOf = GroupView) -> list[claims.Claim]:
    """Those of Johannessen & Swan's claims that these groups can test."""
    matrix, steepest = paper_groups(entries), narrow_banded(entries, 4, 0.093)
    return [
        *claims.spreading_claims(matrix),
        *claims.limiting_crest_claims(matrix),
        *claims.table_1_claims(matrix),
        *(claims.steepest_group_claims(view_of(steepest)) if steepest else ()),
        *claims.energy_claims([view_of(entry) for entry in table_1_groups(entries)]),
    ]


def _claims_section(entries: Sequence[Entry], view_of: ViewOf) -> Section:
    section = Section("The paper's claims")
    if found := paper_claims(entries, view_of):
        rows = [[c.text, c.paper, c.ours, c.rule, _VERDICTS[c.agrees]] for c in found]
        section.parts += [
            "Johannessen & Swan (1998, Extreme multi-directional waves) made these groups in a "
            "basin, and simulated those of their Table 1. Here there are no paddles and no "
            "viscosity. The paper gives no start or end of a run, and the rules are Crestline's.",
            Table(["Claim", "The paper", "These results", "Rule", "Verdict"], rows),
            *(c.hint for c in found if c.hint),
        ]
    return section


def _comparison_section(entries: Sequence[Entry], view_of: ViewOf) -> Section:
    section, focused = Section("Groups compared"), [e for e in entries if e.is_comparable]
    if len(focused) < 2:
        return section
    from crestline.report.group import matrix_figures as draw  # SciPy is slow to import.

    by_family = families(focused)
    if len(by_family) > draw.MOST_FAMILIES:
        section.parts.append(
            f"The job has {len(by_family)} families of groups that differ in more than spread and "
            f"height. A figure shows the first {draw.MOST_FAMILIES} that it applies to."
        )
    table_1 = [view for view in map(view_of, table_1_groups(entries)) if view.spectrum]
    figures = {
        "inputs": (
            draw.input_figure(focused),
            "How the amplitude sum A is shared among the waves that go in.",
        ),
        "crest-against-spread": (
            draw.spread_figure(by_family),
            "The highest crest against the spread. 1/s = 0 is unidirectional.",
        ),
        "crest-against-amplitude": (
            draw.amplitude_figure(by_family),
            "The highest crest over linear theory's, which is A.",
        ),
        "spectra": (
            draw.spectra_figure(table_1) if len(table_1) > 1 else None,
            "Spectra of the histories at the highest crests of the paper's Table 1 groups. One "
            "that broke, and stopped soon after its crest, is read where it began to break.",
        ),
    }
    section.parts += [
        Picture(name, figure, caption) for name, (figure, caption) in figures.items() if figure
    ]
    return section


def _sheets(entries: Sequence[Entry]) -> list[Picture]:
    caption = (
        "The centre line at each group's highest crest, over four wavelengths and scaled to that "
        "crest, against linear theory (dashed). The names of breaking groups are in red."
    )
    # Each view is dropped once it is read, since it holds an open file and its frames. Reading
    # here, and not while drawing, lets the page leave out a damaged group and keep the sheet.
    lines = [(entry, centre_lines(GroupView(entry))) for entry in entries]
    pages = [lines[n : n + _GROUPS_A_SHEET] for n in range(0, len(lines), _GROUPS_A_SHEET)]
    return [
        Picture(f"centre-lines-{number}", partial(contact_sheet, page), caption)
        for number, page in enumerate(pages, 1)
    ]
