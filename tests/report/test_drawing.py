"""Drawing a page's figures, and the painter of surfaces."""

import os
from functools import partial

import numpy as np
import pytest
from matplotlib.figure import Figure

from crestline.errors import CrestlineError, InputError
from crestline.report import drawing
from crestline.report.group.focus_picture import SLANT, Relief
from crestline.report.page import Picture, Section, write_page


def word(text):
    figure = Figure((1, 0.5))
    figure.text(0.1, 0.1, text)
    return figure


def dies_in_a_worker(parent):
    if os.getpid() != parent:
        os._exit(1)
    return word("b")


def refuses():
    raise InputError("no such gauge")


def drawn_on(cores, monkeypatch, *sources):
    monkeypatch.setattr(drawing, "available_cores", lambda: cores)
    return list(drawing.draw_all([(source, False) for source in sources]))


def test_workers_draw_what_one_core_draws_even_if_one_dies(monkeypatch):
    alone = drawn_on(1, monkeypatch, word("a"), word("b"), b"GIF89a")
    for second in (partial(word, "b"), partial(dies_in_a_worker, os.getpid())):
        assert drawn_on(2, monkeypatch, word("a"), second, b"GIF89a") == alone


@pytest.mark.parametrize("cores", [1, 2])
def test_a_figure_that_fails_is_named_and_costs_no_other(cores, monkeypatch, tmp_path):
    monkeypatch.setattr(drawing, "available_cores", lambda: cores)
    pictures = [Picture("bad", refuses, ""), Picture("good", word("a"), "")]
    with pytest.raises(CrestlineError, match=r"figure bad could not be drawn\. no such gauge"):
        write_page(tmp_path / "page.html", "", [Section("", pictures)])
    page = (tmp_path / "page.html").read_text()
    assert (page.count("<img"), page.count("no such gauge")) == (1, 1)


def test_pdfs_are_made_on_request_and_then_kept_up_to_date(tmp_path):
    def write(text, **options):
        sections = [Section("", [Picture("plot", word(text), "")])]
        write_page(tmp_path / "page.html", "", sections, tmp_path / "figures", **options)
        return {path.suffix: path.read_bytes() for path in (tmp_path / "figures").iterdir()}

    assert list(write("a", pdf=False)) == [".png"]
    first = write("a")[".pdf"]
    assert first.startswith(b"%PDF")
    assert len(write("another word", pdf=False)[".pdf"]) > len(first)


def test_a_ridge_is_painted_where_it_is_projected_and_hides_what_lies_behind():
    along, across = np.linspace(-2, 2, 9), np.linspace(-1, 1, 81)
    relief, y = Relief(along, across, (-0.1, 0.1), 100), across[:, None] + 0 * along
    seen = relief.paint(0.5 * np.exp(-((y / 0.1) ** 2)), y)
    left, _, bottom, _ = relief.extent
    column = seen[:, round(-100 * left)]
    for up, expected in ((-0.5 * SLANT[1], -0.5), (0.25, -0.077), (0.9 * SLANT[1], 0.9)):
        assert column[round(100 * (up - bottom))] == pytest.approx(expected, abs=0.02)
    assert not ((column > 0.05) & (column < 0.75)).any()
    assert np.isnan(seen[[0, -1]]).all()
