"""The groups' part of a job's page. Each job gets the figures that its cases allow."""

import math
from collections.abc import Callable, Mapping, Sequence
from functools import cache, partial

from crestline.files.results.store import open_dataset, read_json
from crestline.report.flow import profile_figure
from crestline.report.group import claims, figures
from crestline.report.group.focus_picture import exaggeration, focus_animation, focus_figure
from crestline.report.group.view import (
    Entry,
    GroupView,
    families,
    grouped,
    narrow_banded,
    paper_groups,
    spread_label,
    table_1_groups,
)
from crestline.report.page import Badge, Caution, Chapter, Picture, Result, Row, Section, Table
from crestline.units import Measure
from crestline.waves.group_flow import AT_ONSET, Profile

ViewOf = Callable[[Entry], GroupView]

_MOST_PROFILES = 3
_OWN_WAVES = {
    "components": "a table of components",
    "surface": "a given surface",
    "record": "a gauge's record",
}

_MOST_GROUP_SECTIONS = 6
_GROUPS_A_SHEET = 96
_AGREEMENT = {True: Badge("agrees", "good"), False: Badge("differs", "notable"), None: "not tested"}


def group_chapter(results: Sequence[Result]) -> Chapter:
    """The paper's claims, the groups compared, and sections on the `featured` groups."""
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


def _own_sections(view: GroupView, heads_the_page: bool) -> list[Section]:
    sections = [group_section(view, heads_the_page)]
    if view.entry.case.get("structure"):
        from crestline.report.loads import stored_load_sections  # It is slow to import.

        sections[:0] = stored_load_sections(view.entry.path, view.entry.name)
    return sections


def group_section(view: GroupView, heads_the_page: bool = False) -> Section:
    """A group in words and figures. If its picture `heads_the_page`, an animation stands here."""
    pictures = _animation(view) if heads_the_page else [surface_picture(view)]
    name, result = view.entry.name, view.result
    parts: list[str | Caution | Picture] = [_description(view), *_design(view), *pictures]
    if view.entry.case.get("file") or view.entry.case.get("systems"):
        from crestline.report.sea import input_pictures  # It is slow to import.

        parts += input_pictures(view.entry.path, name)
    caption = "The highest crest, beside simpler theories of the same waves."
    if view.spectrum and not view.spectrum.is_whole:
        caption += " The stored history holds only part of the group, which blurs its spectrum."
    if not result.field.has_level_bed:
        over = "The bed, and the surface at the time of the highest crest."
        parts.append(Picture(f"{name}-bed", partial(figures.bed_figure, view), over))
        caption = "The highest crest. Theories are left out, since they need a level bed."
    elif "second order" not in view.fields:
        caption += " There are too many components to add second-order theory."
    parts += [
        Picture(f"{name}-crest", partial(figures.crest_figure, view), caption),
        *_cautions(view.profiles),
    ]
    if result.window[1] - result.window[0] > view.period:
        caption = "Histories along the centre line."
        parts.append(Picture(f"{name}-histories", partial(figures.evolution_figure, view), caption))
    if len(result.gauges.get("time", ())) > 1:
        caption = f"Gauges' records. The result file holds {len(result.gauges['x'])}."
        parts.append(Picture(f"{name}-gauges", partial(figures.gauge_figure, view), caption))
    return Section(f"Group: {name}", [*parts, *_profiles(view)])


def surface_picture(view: GroupView) -> Picture:
    caption = (
        f"{view.entry.name} at its highest crest, {_length(view, view.crest.elevation)}: the "
        f"surface, drawn {exaggeration(view):.2g} times too high, and the centre line"
        f"{' against linear theory' * ('linear' in view.fields)}."
    )
    if view.onset:
        caption += f" Breaking sets in at {_event(view, *view.onset)}."
    return Picture(f"{view.entry.name}-focus", partial(focus_figure, view), caption)


def _animation(view: GroupView) -> list[Picture]:
    if view.own == "second order" and not view.second_order_is_quick:
        return []
    caption = "The waves round the highest crest, where the film pauses."
    return [Picture(f"{view.entry.name}-animation", partial(focus_animation, view), caption)]


def _length(view: GroupView, metres: float) -> str:
    return f"{view.scale * metres:.4g} {view.unit}"


def _event(view: GroupView, x: float, y: float, t: float) -> str:
    return f"x = {view.metres(x)}, y = {view.metres(y)} and t = {view.seconds(t)}"


def _water(view: GroupView) -> str:
    field = view.result.field
    water = "deep water" if math.isinf(field.depth) else f"{field.depth:g} m of water"
    if not field.has_level_bed:
        water += f" at the start and {view.depth:.3g} m under the highest crest"
    if any(field.current):
        u, v = field.current
        water += f", on a current of u = {u:z.3g} m/s and v = {v:z.3g} m/s that velocities include"
    return water


def _description(view: GroupView) -> str:
    entry, crest, water = view.entry, view.crest, _water(view)
    top = f"The highest crest is {_length(view, crest.elevation)}, at {_event(view, *crest[:3])}"
    if not entry.is_focused:
        source = next(text for key, text in _OWN_WAVES.items() if entry.case[key])
        return f"Waves from {source}, in {water}, by the {entry.case['model']} model. {top}."
    return (
        f"A focused group ({entry.shape_label}) with a linear crest "
        f"of {_length(view, entry.amplitude)}, in {water}, by the {entry.case['model']} model. "
        f"{top}: {crest.elevation / entry.amplitude:.2f} times linear theory's."
    )


def _design(view: GroupView) -> list[str]:
    """Where a design wave's target came from, and how near it came."""
    case, row, sentences = view.entry.case, view.entry.row, []
    if "target_crest_m" in row:
        target = _length(view, row["target_crest_m"])
        sea = f"Hm0 = {row.get('spectrum_hm0_m', 0):.3g} m and Tp = {row.get('tp_s', 0):.3g} s"
        if case["return_period"]:
            sentences.append(
                f"The site's {case['return_period']:g}-year crest is {target}, and the sea "
                f"likeliest to raise it has {sea}."
            )
        elif case["exceedance"]:
            sentences.append(
                f"One wave in {1 / case['exceedance']:,.0f} passes a crest of {target} in this "
                f"sea, which has {sea}."
            )
        else:
            sentences.append(f"The crest asked for is {target}.")
        if row["focus_crest_m"]:
            reached = _length(view, row["focus_crest_m"])
            sentences.append(f"At the focus the wave reaches {reached}, in trial {row['trials']}.")
    if background := case.get("background"):
        hs = background["hs"] or row["spectrum_hm0_m"]
        sentences.append(f"It stands in a random sea of Hm0 = {hs:.3g} m.")
    return [" ".join(sentences)] if sentences else []


def _cautions(profiles: Mapping[str, Profile]) -> list[Caution]:
    return [Caution(each.surface["doubt"]) for each in profiles.values() if each.surface["doubt"]]


def _profiles(view: GroupView) -> list[Picture | Caution]:
    """The first few vertical profiles that the job asked for, and a breaking group's at onset."""
    events = list(zip(*(view.result.profiles.get(key, ()) for key in "xyt"), strict=True))
    if view.onset and AT_ONSET in view.profiles:
        others = [at for at in events if at[2] != view.onset[2] and at != view.crest[:3]]
        events = [view.crest[:3], *others]
    parts: list[Picture | Caution] = []
    for number, at in enumerate(events[:_MOST_PROFILES], 1):
        if at == view.crest[:3]:
            profiles, cautions = view.profiles, []
            caption = "The flow under each one's own highest crest, as in (d)."
            caption += " It is also given at the onset of breaking." * (AT_ONSET in profiles)
        else:
            profiles = view.profiles_at(dict.fromkeys(view.fields, at))
            caption, cautions = f"The flow at {_event(view, *at)}.", _cautions(profiles)
        if profiles:
            tables = {name: profile.marked_table for name, profile in profiles.items()}
            figure = partial(profile_figure, tables, view.result.field.density)
            parts += [Picture(f"{view.entry.name}-flow-{number}", figure, caption), *cautions]
    return parts


def _site_sections(entries: Sequence[Entry]) -> list[Section]:
    """The return values of the job's first site. `crestline extremes` draws any other's."""
    if not (entry := next((entry for entry in entries if entry.case.get("site")), None)):
        return []
    from crestline.report.extremes import extremes_sections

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


def paper_claims(entries: Sequence[Entry], view_of: ViewOf = GroupView) -> list[claims.Claim]:
    """The claims of Johannessen & Swan that these groups can test."""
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
        rows = [[c.text, c.paper, c.ours, c.rule, _AGREEMENT[c.agrees]] for c in found]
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
    from crestline.report.group import matrix_figures as draw  # It is slow to import.

    by_family = families(focused)
    if len(by_family) > draw.MOST_FAMILIES:
        section.parts.append(
            f"The job has {len(by_family)} families of groups that differ in more than spread and "
            f"height. A figure shows the first {draw.MOST_FAMILIES} that it applies to."
        )
    table_1 = [view for view in map(view_of, table_1_groups(entries)) if view.spectrum]
    comparisons = {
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
        Picture(name, figure, caption) for name, (figure, caption) in comparisons.items() if figure
    ]
    return section


def _sheets(entries: Sequence[Entry]) -> list[Picture]:
    caption = (
        "The centre line at each group's highest crest, over four wavelengths and scaled to that "
        "crest, against linear theory (dashed). The names of breaking groups are in red."
    )
    # Each view is dropped once it is read, since it holds an open file and its frames. Reading
    # here, and not while drawing, lets the page leave out a damaged group and keep the sheet.
    lines = [(entry, figures.centre_lines(GroupView(entry))) for entry in entries]
    pages = [lines[n : n + _GROUPS_A_SHEET] for n in range(0, len(lines), _GROUPS_A_SHEET)]
    return [
        Picture(f"centre-lines-{number}", partial(figures.contact_sheet, page), caption)
        for number, page in enumerate(pages, 1)
    ]
