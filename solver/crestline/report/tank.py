"""The tanks' part of a job's page."""

from collections.abc import Sequence
from functools import partial

from crestline.report import tank_figures as draw
from crestline.report.loads import stored_load_sections
from crestline.report.page import Chapter, Picture, Result, Section, Table
from crestline.report.tank_figures import TankView
from crestline.units import quantity

_MOST_SECTIONS = 6
_GAUGES_A_FIGURE, _MOST_GAUGES = 8, 24
_INPUTS = {
    "motion": "follow a given motion",
    "regular": "make a regular train",
    "sea": "make a random sea",
    "focus": "focus a group",
    "match": "repeat a record",
}
_SINKS = {
    "energy_absorbed": "the beaches",
    "energy_viscous": "viscosity",
    "energy_breaking": "breaking",
    "energy_filtered": "the filter",
}


def tank_chapter(results: Sequence[Result]) -> Chapter:
    """The tanks' sections. In a large job, only those with the highest crests get one."""
    highest = sorted(results, key=lambda result: -result.row["crest_m"])[:_MOST_SECTIONS]
    sections = []
    for path, row in (result for result in results if result in highest):
        sections += [_section(TankView.read(path, row)), *stored_load_sections(path, row["name"])]
    columns = {
        row["name"]: {
            "Stroke (m)": row["stroke_m"],
            "Reflection": float(f"{row['reflection']:.2g}"),
            "Correlation": row.get("correlation"),
            "Breaks at x (m)": row.get("breaking_x_m"),
        }
        for _, row in results
    }
    caption = "A tank's stroke is its paddles' furthest from rest."
    if len(results) > _MOST_SECTIONS:
        caption += f" The {_MOST_SECTIONS} tanks with the highest crests have figures below."
    return Chapter(sections, columns=columns, caption=caption)


def _section(view: TankView) -> Section:
    name, caption = view.name, "Plan and section. The paddles are on the left."
    section = Section(f"Tank: {name}", [_findings(view), *_scores(view), _description(view)])
    section.parts.append(Picture(f"{name}-tank", partial(draw.layout_figure, view), caption))
    if len(view.data["line_time"]) > 1:
        caption = "The centre line through the whole run."
        section.parts.append(Picture(f"{name}-x-t", partial(draw.history_figure, view), caption))
    if len(view.data["time"]) > 1:
        caption = "The stored surface, round the highest crest or as near to it as is stored."
        section.parts.append(Picture(f"{name}-animation", partial(draw.animation, view), caption))
    caption = f"The paddle that moves furthest. {name}-paddles.csv holds the motion of all."
    section.parts += [Picture(f"{name}-paddles", partial(draw.paddle_figure, view), caption)]
    section.parts += [*_gauge_pictures(view), _energy_budget(view)]
    return section


def _findings(view: TankView) -> str:
    """A paragraph on the tank's match or focus, its highest crest and its stroke."""
    row, found = view.row, []
    if "match_runs" in row:
        found.append(
            f"After {row['match_runs']} runs the record is missed by {row['match_misfit']:.1%} of "
            f"its rms, and its crest by {row['match_crest_error']:+.1%}."
        )
    if "target_crest_m" in row:
        found.append(
            f"After {row['trials']} runs the crest at the focus is "
            f"{quantity(row['focus_crest_m'], 'm')}, from a linear one of "
            f"{quantity(row['linear_crest_m'], 'm')}."
        )
    found.append(
        f"The highest crest is {quantity(row['crest_m'], 'm')}, at x = {row['crest_x_m']:.4g} m, "
        f"y = {row['crest_y_m']:.4g} m and t = {row['crest_t_s']:.4g} s. The paddles move up to "
        f"{quantity(row['stroke_m'], 'm')} from their rest."
    )
    return " ".join(found)


def _description(view: TankView) -> str:
    case, row = view.case, view.row
    paddles = (
        f"{case['paddles']} {case['paddle']}s" if case["paddles"] > 1 else f"A {case['paddle']}"
    )
    aim = next(text for key, text in _INPUTS.items() if case[key])
    theory = "linear theory" if case["model"] == "linear" else "the exact equations"
    text = (
        f"A tank of {case['length']:g} by {case['width']:g} m, {case['depth']:g} m deep at the "
        f"paddles, by {theory}. {paddles}, driven to {aim}."
    )
    if beach := view.tank["beach"]:
        text += (
            f" The beach lies from x = {beach[0]:.4g} to {view.length:.4g} m. By linear theory it "
            f"reflects {row['reflection']:.1%} at the peak frequency, and at most "
            f"{row['reflection_most']:.1%} from half to twice that."
        )
    return text


def _energy_budget(view: TankView) -> str:
    row = view.row
    taken = [f"{sink} {row[key]:.1%}" for key, sink in _SINKS.items() if row[key] > 5e-4]
    went = f" What took the rest: {', '.join(taken)}." if taken else ""
    return (
        f"The paddles did {row['paddle_work_j']:.4g} J of work, and {row['energy_j']:.4g} J is "
        f"still in the water.{went} The energy budget balances throughout to "
        f"{row['energy_drift']:.2%} of that work."
    )


def _gauge_pictures(view: TankView) -> list[Picture]:
    if not view.gauges or len(view.data["gauge_time"]) < 2:
        return []
    beside = "harmonics over its last five periods" if view.case["regular"] else "spectrum"
    caption = f"Each gauge for up to 30 periods round its highest crest, and its {beside}."
    gauges = range(0, view.gauges, -(-view.gauges // _MOST_GAUGES))
    if len(gauges) < view.gauges:
        caption += f" The result holds all {view.gauges}."
    pages = [gauges[n : n + _GAUGES_A_FIGURE] for n in range(0, len(gauges), _GAUGES_A_FIGURE)]
    pictures = [
        Picture(f"{view.name}-gauges-{number}", partial(draw.gauge_figure, view, page), caption)
        for number, page in enumerate(pages, 1)
    ]
    if view.case["regular"] and view.gauges > 2:
        caption = "The harmonics along the tank."
        pictures.append(
            Picture(f"{view.name}-harmonics", partial(draw.harmonics_figure, view), caption)
        )
    return pictures


def _scores(view: TankView) -> list[Table]:
    """A table of how well the gauges agree with measured records, if the job gave any."""
    if not (scores := view.row.get("scores")):
        return []
    header = [
        "Gauge",
        "x (m)",
        "Correlation",
        f"Rms error ({view.unit})",
        "Rms ratio",
        "Crest ratio",
    ]
    rows = [
        [
            each["gauge"],
            float(view.data["gauge_x"][each["gauge"] - 1]),
            each["correlation"],
            view.scale * each["rms_error_m"],
            each["rms_ratio"],
            each["crest_ratio"],
        ]
        for each in scores
    ]
    caption = (
        "Simulated against measured, over all the time that both cover, and about their own means. "
        f"The measured times are shifted by {view.row['measured_shift_s']:+.3f} s."
    )
    return [Table(header, rows, caption)]
