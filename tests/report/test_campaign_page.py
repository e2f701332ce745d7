"""The page of a real job, as a browser with no network shows it."""

import json
import shutil
from types import SimpleNamespace

import pytest
from PIL import Image

import crestline
from crestline.report.job.page import write_job_page
from support import require

MARKUP = "<img src=x onerror=\"document.title='changed'\"> & {{ 7 * 7 }}"
MATHS = "_$^^$ 波"
TITLE = "<script>document.title = 'changed'</script>"
# The names mislead on purpose: figures and claims must follow from the keys.
GROUPS = {
    MARKUP: "spread = 4\namplitude = 0.093\nend = 3.5\ngauges = [0, 1.2]\nprofiles = ['crest']",
    MATHS: "spread = 4\namplitude = 0.02",
    "D-s4-A93": "amplitude = 0.055",
    "b": "spread = 150\namplitude = 0.055",
    "c": "spread = 4\namplitude = 0.055",
    "d": "amplitude = 0.061\nend = 3.5",
    "e": "amplitude = 0.02\nend = 0.02",
}
UNFINISHED = [
    {"name": "lost", "status": "failed", "message": "It <b>diverged</b>."},
    {"name": "halted", "status": "interrupted"},
]


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    folder = tmp_path_factory.mktemp("campaign")
    tables = [f"[[group]]\nname = {json.dumps(name)}\n{keys}" for name, keys in GROUPS.items()]
    defaults = "[defaults.group]\ndepth = 1.2\nperiod_range = [0.8, 1.2]"
    sea = "[[sea]]\nname = 'storm'\nmodel = 'linear'\nhs = 12\ntp = 14\nwaves = 2000"
    (folder / "job.toml").write_text("\n".join([defaults, *tables, sea]), encoding="utf-8")
    with pytest.warns(UserWarning, match="end of the run"):
        rows = crestline.run(folder / "job.toml", folder, report=False)["cases"]
    rows += [{"kind": "group", "model": "fourier", "cpu_s": 0.0} | row for row in UNFINISHED]
    write_job_page(folder, TITLE, rows)
    return folder


@pytest.fixture(scope="module")
def visit(folder, tmp_path_factory):
    """The page, moved away from its folder, with the errors and requests that loading it made."""
    try:
        from playwright import sync_api
    except ImportError:
        sync_api = None
    require(sync_api, "playwright")
    require(chromium := shutil.which("chromium") or shutil.which("chromium-browser"), "chromium")
    alone = tmp_path_factory.mktemp("alone") / "report.html"
    shutil.copy(folder / "report.html", alone)
    with sync_api.sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=chromium)
        page = browser.new_page(offline=True, viewport={"width": 1280, "height": 800})
        errors, requests = [], []
        page.on("console", lambda message: errors.append(message.text))
        page.on("pageerror", errors.append)
        page.on("request", lambda request: requests.append(request.url))
        page.goto(alone.as_uri())
        yield SimpleNamespace(page=page, errors=errors, requests=requests)
        browser.close()


def test_page_opens_alone_with_no_error_and_fits_a_laptop(visit):
    assert visit.errors == []
    assert [url for url in visit.requests if not url.startswith("data:")] == [visit.page.url]
    assert visit.page.evaluate("document.documentElement.scrollWidth") <= 1280


def test_every_figure_is_drawn(visit, folder):
    shares_inked = visit.page.evaluate(
        """[...document.images].map(image => {
            const pen = new OffscreenCanvas(200, 100).getContext("2d");
            pen.drawImage(image, 0, 0, 200, 100);
            const pixels = pen.getImageData(0, 0, 200, 100).data;
            return pixels.filter((red, i) => i % 4 == 0 && red < 200 && pixels[i + 3]).length / 2e4;
        })"""
    )
    saved = list((folder / "figures").iterdir())
    assert len(shares_inked) == len(saved)
    assert min(shares_inked) > 0.005


def test_the_papers_figures_are_chosen_by_keys(folder):
    names = {path.stem for path in (folder / "figures").glob("*.png")}
    assert names >= {"inputs", "crest-against-spread", "crest-against-amplitude", "spectra"}
    assert names >= {f"{MARKUP}-{kind}" for kind in ("focus", "crest", "histories", "gauges")}
    assert names >= {f"{MARKUP}-flow-1", f"{MATHS}-crest", "centre-lines-1", "storm-exceedance"}
    assert "D-s4-A93-crest" not in names
    with Image.open(folder / "figures" / f"{MARKUP}-animation.gif") as animation:
        assert animation.n_frames > 30


def test_table_sorts_numbers_as_numbers_both_ways(visit):
    table = visit.page.locator("table").first
    column = table.locator("th").all_inner_texts().index("s")
    cells = table.locator(f"td:nth-child({column + 1})")
    rising = ["4"] * 3 + ["150"] + ["inf"] * 3
    for expected in (rising, rising[::-1]):
        table.locator("th").nth(column).click()
        assert [text for text in cells.all_inner_texts() if text] == expected
    assert visit.errors == []


def test_names_and_messages_stay_text(visit):
    page = visit.page
    assert page.title() == page.inner_text("h1") == TITLE
    names = page.locator("table").first.locator("td:first-child").all_inner_texts()
    assert sorted(names) == sorted([*GROUPS, "storm", "lost", "halted"])
    assert f"Group: {MARKUP}" in page.locator("h2").all_inner_texts()
    assert page.locator("script").count() == 1
    assert page.locator("b, [onerror]").count() == 0


def test_failures_breaking_and_warnings_show(visit):
    text = visit.page.inner_text("body")
    for words in (
        "It <b>diverged</b>.",
        "Run the job again",
        "Breaking sets in",
        "Set a later end",
    ):
        assert words in text


def test_claims_come_from_the_results(visit):
    lines = visit.page.locator("table", has_text="Verdict").locator("tbody tr").all()
    claims = {cells[0]: cells[1:] for cells in (n.locator("td").all_inner_texts() for n in lines)}
    assert not any("limit" in claim for claim in claims)
    assert claims["At 55 mm, spreading lowers the crest"][-1] == "agrees"
    paper, ours, _, verdict = claims["D-s4-A93 peaks downstream, near x = 1.2 m"]
    # HOS-Ocean has the crest at 1.46 m, good to 0.1 m (tests/reference).
    assert float(ours.removesuffix(" m")) == pytest.approx(1.46, abs=0.1)
    assert (paper, verdict) == ("1.2 m", "differs")
    assert claims["Energy gathers just above the input band"][-1] == "agrees"
