"""The sign of life from a silent command."""

import time

from crestline.cli.terminal import ProgressLine


def test_a_log_gets_a_line_within_two_seconds_and_then_seldom(capsys):
    progress_line, start = ProgressLine(is_terminal=False), time.monotonic()
    with progress_line.doing("Drawing"):
        progress_line.fraction = 0.25
        for seconds in (0, 2, 3, 4, 13):
            progress_line.show(start + seconds)
    assert tuple(capsys.readouterr()) == ("", "Drawing: 25%, 2 s\nDrawing: 25%, 13 s\n")


def test_a_terminals_line_is_wiped_before_anything_else_is_printed(capsys):
    progress_line, start = ProgressLine(is_terminal=True), time.monotonic()
    progress_line.show(start + 2)
    with progress_line.silenced():
        progress_line.show(start + 9)
    assert capsys.readouterr().err == "\r\x1b[KWorking: 2 s\r\x1b[K"
