"""The manual's examples work as they are printed. docs/architecture.md gives the conventions."""

import ast
import re
import runpy
import shlex
import shutil
import subprocess
import sys
import textwrap
import tomllib
from pathlib import Path
from typing import NamedTuple

import pytest
from typer.main import get_command

import crestline
from crestline.campaign.job import load_job
from crestline.cases.kinds import KINDS
from crestline.cli.app import app
from support import ROOT, environment, run_python

_BLOCK = re.compile(
    r"(?P<excuse><!-- not run: [^\n]+ -->\s*)?"
    r'^ *```(?P<language>\w*)(?: title="(?P<title>[^"]+)")?\n(?P<text>.*?)^ *```$',
    re.MULTILINE | re.DOTALL,
)
_COMMAND = re.compile(r"^(?:\w+=\"[^\"]*\" )*(?:\S*/)?crestline (.*)", re.MULTILINE)


class Block(NamedTuple):
    excuse: str | None
    language: str
    title: str | None
    text: str

    @property
    def commands(self):
        """Its `crestline` lines, as matches of the whole line and of the arguments."""
        return _COMMAND.finditer(self.text.replace("\\\n", "") if self.language == "sh" else "")


def blocks(page):
    found = _BLOCK.findall((ROOT / page).read_text())
    return [Block(*opening, textwrap.dedent(text)) for *opening, text in found]


PAGES = ["README.md", *sorted(str(page.relative_to(ROOT)) for page in ROOT.glob("docs/**/*.md"))]
SAMPLES = {
    "results/quickstart": lambda path: crestline.run("quickstart", path),
    "record.csv": lambda path: shutil.copy(ROOT / "jobs/record.csv", path),
    "series.csv": lambda path: shutil.copy(ROOT / "jobs/synthetic-storm.csv", path),
}


def test_every_printed_command_flag_and_key_exists():
    """In the blocks that cannot be run, too."""
    commands = get_command(app).commands
    for page in PAGES:
        for block in blocks(page):
            for line in block.commands:
                name, *words = shlex.split(line[1], comments=True)
                assert name in commands, f"{page}: {line[0]}"
                known = {f for p in commands[name].params for f in p.opts + p.secondary_opts}
                given = {word.split("=")[0] for word in words if word.startswith("--")}
                assert given <= known | {"--help"}, f"{page}: {line[0]}"
            if block.language == "python":
                ast.parse(block.text, page)
            if block.language == "toml":
                tables = tomllib.loads(block.text)
                for kind, schema in KINDS.items():
                    for table in tables.get(kind, []):
                        assert set(table) <= {*schema.model_fields, "sweep"}, page


def test_the_reference_pages_are_up_to_date():
    pages = runpy.run_path(str(ROOT / "scripts/manual/reference.py"))["pages"]()
    stale = [path.name for path, text in pages.items() if path.read_text() != text]
    assert not stale, f"{stale} differ from the source. Run `make reference`, and commit them."


def test_every_module_that_the_architecture_names_exists():
    for path in re.findall(r"`(\w+/[\w/]+\.py)`", (ROOT / "docs/architecture.md").read_text()):
        assert (ROOT / "solver/crestline" / path).exists(), path


def test_the_architectures_kind_of_case_runs_once_it_is_registered(out, monkeypatch):
    names = {"__name__": "example"}
    for block in blocks("docs/architecture.md"):
        exec(block.text, names)
    monkeypatch.setitem(KINDS, "pond", names["Pond"])
    crestline.run({"pond": [{"name": "mill", "sweep": {"depth": [1, 2]}}]}, out)
    assert "mill-depth2" in (out / "report.html").read_text()


def run_commands(block):
    path = f"{Path(sys.executable).parent}:{environment()['PATH']}"
    for line in block.commands:
        finished = subprocess.run(
            re.sub(r"^\S*/crestline ", "crestline ", line[0]),
            shell=True,
            env=environment(PATH=path),
            stdin=subprocess.DEVNULL,
            capture_output=True,
            text=True,
            timeout=600,
        )
        assert finished.returncode == 0, f"{line[0]}\n{finished.stderr}"


@pytest.mark.long
@pytest.mark.filterwarnings("ignore::crestline.errors.CrestlineWarning")
@pytest.mark.parametrize("page", [page for page in PAGES if blocks(page)])
def test_a_pages_examples_run_in_order(page, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("MPLBACKEND", "agg")
    names = {"__name__": "__main__"}
    for block in blocks(page):
        if block.title:
            Path(block.title).write_text(block.text)
        if block.excuse:
            continue
        for name, make in SAMPLES.items():
            if name in block.text and not Path(name).exists():
                make(Path(name))
        if block.language == "toml":
            load_job(tomllib.loads(block.text))
        elif block.language == "python":
            exec(compile(block.text, page, "exec"), names)
        run_commands(block)


@pytest.mark.long
def test_the_linear_example_draws_its_figures(tmp_path):
    """tests/nonlinear/test_scripts.py runs the other examples, against theory."""
    finished = run_python(ROOT / "examples/linear_waves.py", cwd=tmp_path)
    assert finished.returncode == 0, finished.stderr
    assert any(tmp_path.iterdir())
