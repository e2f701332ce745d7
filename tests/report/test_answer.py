"""What a job's page and the terminal lead with, and what one case's failure costs the others."""

import ast
import html
import json
import re
import shutil
from pathlib import Path

import h5py
import pytest
from typer.testing import CliRunner

import crestline
from campaigns import SEA, run_here, summary, write_job
from crestline.api.running import write_report
from crestline.cases.case import Case, Cost, Outcome
from crestline.cases.kinds import KINDS
from crestline.cases.sea import drawn
from crestline.cli.app import app
from crestline.errors import CrestlineError, CrestlineWarning, InputError
from crestline.files.results.store import Dataset, write_dataset
from crestline.parallel.team import Team
from crestline.report import drawing
from crestline.report.group import chapter as section
from crestline.report.group import figures
from crestline.report.job.answer import _MISSED_CREST, _NOT_ABOUT_LOADS, job_answer
from crestline.report.job.chapter import Chapter
from crestline.report.page import IncompletePageError, Section

LINEAR = {"model": "linear", "depth": 30, "tp": 10, "crest": 5}
LOADS = {
    "structure": "pile.csv",
    "crest_at_structure_m": 10.5,
    "base_shear_n": 3.35e6,
    "overturning_moment_nm": 2.59e8,
    "cd": [0.65, 1.05],
    "cm": [2.0, 2.0],
    "acceleration": "total",
    "terms": ["inertia", "drag"],
    "density_kg_m3": 1025.0,
}
STEADY = {
    "height_m": 22.0,
    "period_s": 12.0,
    "crest_m": 15.2,
    "is_highest": True,
    "base_shear_n": 1.04e7,
    "overturning_moment_nm": 4.1e8,
}
MISSED = {"target_crest_m": 16.0, "focus_crest_m": 10.5, "target_met": False}


def stored(folder, name="a", loads=(LOADS,), **row):
    """The row of a made-up result, which holds only what the answer reads."""
    attributes = {"case": {"structure": ["/any/pile.csv"]}, "loads": list(loads)}
    write_dataset(folder / f"{name}.h5", Dataset(attributes), Team())
    return {"name": name, "status": "completed", "crest_m": 10.5} | row


def test_the_answer_is_crest_shear_and_moment_with_the_coefficients(tmp_path):
    answer = job_answer(tmp_path, [stored(tmp_path)])
    assert answer.lines[-1] == (
        "pile.csv: crest 10.5 m, base shear 3.35 MN, overturning moment 259 MN m."
    )
    assert "Cd = 0.65 to 1.05 and Cm = 2, with the total acceleration" in answer.method[0]


def test_the_standards_check_stands_beside_the_loads(tmp_path):
    longer = STEADY | {"period_s": 14.0, "base_shear_n": 9e6, "overturning_moment_nm": 5e8}
    check = {"asked_height_m": 22.0, "acceleration": "local", "waves": [STEADY, longer]}
    check |= {"base_shear": STEADY, "overturning_moment": longer}
    answer = job_answer(tmp_path, [stored(tmp_path, loads=[LOADS | {"return_wave": check}])])
    assert [[*map(str, row[-2:])] for row in answer.table.rows] == [
        ["3.35 MN", "259 MN m"],
        ["10.4 MN", "410 MN m"],
        ["9.00 MN", "500 MN m"],
    ]
    assert "Periods from 12 to 14 s" in answer.method[-1]


@pytest.mark.parametrize("steady", [None, STEADY])
@pytest.mark.parametrize("count", [1, 6])
def test_a_lower_waves_loads_are_never_the_answer(tmp_path, steady, count):
    loads = [LOADS | {"target_wave": steady}]
    answer = job_answer(tmp_path, [stored(tmp_path, str(n), loads, **MISSED) for n in range(count)])
    assert "16.0 m was not reached: it reaches 10.5 m" in answer.shortfalls[0]
    assert "3.35 MN" not in " ".join(answer.lines)
    assert ("10.4 MN" in " ".join(answer.lines)) == bool(steady)
    lower = [row for row in answer.table.rows if str(row[-2]) == "3.35 MN"]
    assert ["not the design's" in row[-4] for row in lower] == [True] * count


def test_a_missed_crest_is_told_first_and_once(tmp_path):
    why = "This wave breaks before its crest reaches 16 m."
    told = {"missed_crest_m": 16.0, "message": f"Missed. {why}", "warnings": [why, "Coarse."]}
    answer = job_answer(tmp_path, [stored(tmp_path, **MISSED, **told)])
    assert why in answer.shortfalls[0]
    assert [notice.text for notice in answer.warnings] == ["Coarse."]


def test_a_sweep_is_answered_by_its_governing_cases(tmp_path):
    sizes = [{"base_shear_n": 0.1 * (n + 1), "overturning_moment_nm": 5.0 - n} for n in range(5)]
    rows = [stored(tmp_path, f"c{n}", [LOADS | own]) for n, own in enumerate(sizes)]
    (line,) = job_answer(tmp_path, rows).lines
    assert re.search(r"shear is 0\.500 N, in c4, .* moment is 5\.00 N m, in c0", line)


def test_warnings_on_other_output_are_set_apart_from_the_loads(tmp_path):
    warnings = ["The gauge at [9, 0] stands in a beach.", "The grid is too coarse."]
    answer = job_answer(tmp_path, [stored(tmp_path, warnings=warnings)])
    assert [notice.text for notice in answer.asides + answer.warnings] == warnings
    assert len(answer.asides) == 1


def test_warnings_that_are_known_by_their_opening_words_still_open_so():
    """If this fails, add the new words, and keep the old ones for the results that are stored."""
    package, texts = Path(crestline.__file__).parent, []
    for part in ("cases", "loads", "nonlinear", "waves"):
        for path in (package / part).rglob("*.py"):
            nodes = list(ast.walk(ast.parse(path.read_text(encoding="utf-8"))))
            docstrings = {node.value for node in nodes if isinstance(node, ast.Expr)}
            texts += [n.value for n in nodes if isinstance(n, ast.Constant) and n not in docstrings]
    for opening in (*_NOT_ABOUT_LOADS, _MISSED_CREST):
        assert any(str(text).startswith(opening) for text in texts), opening


@pytest.mark.parametrize("has_chapter", [True, False])
def test_a_users_own_kind_of_case_gets_its_page(out, monkeypatch, has_chapter):
    class Pond(Case):
        kind = "pond"
        model: str = "still"

        def cost(self):
            return Cost(seconds=0.1, bytes=1e6)

        def runner(self):
            return lambda context: Outcome("completed", {"crest_m": 1.5})

    class DrawnPond(Pond):
        @classmethod
        def chapter(cls, results):
            return Chapter([Section("Ponds", [f"{results[0].path.name} is calm."])])

    monkeypatch.setitem(KINDS, "pond", DrawnPond if has_chapter else Pond)
    crestline.run({"pond": [{"name": "mill"}]}, out)
    assert "mill: The highest crest is 1.50 m" in page_text(out)
    assert ("mill.h5 is calm." in page_text(out)) == has_chapter


@pytest.fixture(autouse=True)
def blank_figures(monkeypatch):
    """Figures are built but not turned into pixels, and the film is skipped, to save time."""
    monkeypatch.setattr(drawing, "available_cores", lambda: 1)
    monkeypatch.setattr(drawing.FigureCanvasAgg, "print_to_buffer", lambda _: (bytes(4), (1, 1)))
    monkeypatch.setattr(section, "focus_animation", lambda view: b"GIF89a")


def command(*arguments):
    return CliRunner().invoke(app, list(map(str, arguments)))


def page_text(out):
    return html.unescape(re.sub(r"<[^>]*>", " ", (out / "report.html").read_text()))


@pytest.fixture(scope="module")
def finished(tmp_path_factory):
    folder = tmp_path_factory.mktemp("finished")
    run_here(write_job(folder / "job.toml", good=LINEAR, bad=LINEAR | {"crest": 6}), folder)
    return folder


@pytest.fixture
def folder(finished, tmp_path):
    return shutil.copytree(finished, tmp_path / "copy")


def cut_short(path):
    path.write_bytes(path.read_bytes()[:3000])


def emptied(path):
    with h5py.File(path, "r+") as file:
        for name in list(file):
            del file[name]


@pytest.mark.parametrize("spoil", [cut_short, emptied])
def test_a_spoilt_result_is_named_and_costs_no_other_its_page(folder, spoil):
    spoil(folder / "bad.h5")
    with pytest.raises(IncompletePageError, match=r"bad\.h5 is damaged"):
        write_report(folder)
    text = page_text(folder)
    assert "good: The highest crest is 5.00 m" in text
    assert "Group: good" in text
    assert "bad.h5 is damaged" in text


@pytest.mark.long
def test_a_figure_that_fails_costs_no_other_and_fails_the_command(folder, monkeypatch):
    drawn_well = figures.crest_figure
    monkeypatch.setattr(
        figures,
        "crest_figure",
        lambda view: drawn_well(view) if view.entry.name == "good" else 1 / 0,
    )
    error = command("run", folder / "job.toml", "--out", folder).exception
    assert isinstance(error, CrestlineError)  # which the command turns into status 1
    assert "bad-crest could not be drawn. ZeroDivisionError" in str(error)
    assert {"good-crest", "bad-focus"} <= {path.stem for path in (folder / "figures").iterdir()}
    with pytest.warns(CrestlineWarning, match="bad-crest"):
        assert len(crestline.run(folder / "job.toml", folder)["cases"]) == 2


@pytest.mark.parametrize("error", [InputError("No such file."), MemoryError(), KeyError("odd")])
def test_a_case_that_raises_fails_alone(tmp_path, out, monkeypatch, error):
    run_sea = drawn.run_sea

    def fails_if_bad(case, context):
        if case.name == "bad":
            raise error
        return run_sea(case, context)

    monkeypatch.setattr(drawn, "run_sea", fails_if_bad)
    job = write_job(tmp_path / "job.toml", bad=SEA, good=SEA | {"waves": 1000})
    assert command("run", job, "--out", out, "--no-report").exit_code == 1
    assert [row["status"] for row in summary(out).values()] == ["failed", "completed"]
    assert re.search("No such file|memory ran out|odd", summary(out)["bad"]["message"])


@pytest.mark.long
def test_loads_that_fail_are_told_first_and_cost_no_other(tmp_path, out, monkeypatch):
    from crestline.loads import history as scene

    for name in ("good", "bad"):
        (tmp_path / f"{name}.csv").write_text("x1,y1,z1,x2,y2,z2,diameter\n0,0,-30,0,0,10,2\n")
    arrays = scene.load_arrays

    def fails_if_bad(loads, field):
        if loads.structure.source == "bad.csv":
            raise CrestlineError("The flow is not finite.")
        return arrays(loads, field)

    monkeypatch.setattr(scene, "load_arrays", fails_if_bad)
    cases = {name: LINEAR | {"structure": f"{name}.csv"} for name in ("good", "bad")}
    result = command("run", write_job(tmp_path / "job.toml", **cases), "--out", out)
    assert result.exit_code == 1
    for text in (result.stdout, page_text(out)):
        assert text.index("loads on bad.csv") < text.index("good.csv: crest 5.00 m, base shear")
    assert "base_shear_n" in json.loads((out / "summary.json").read_text())["cases"][0]
