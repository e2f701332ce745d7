"""Turning figures into images, on as many cores as are free."""

import io
import multiprocessing
import os
import signal
import sys
import threading
import time
import warnings
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import BrokenExecutor, ProcessPoolExecutor
from contextlib import suppress
from typing import NamedTuple

from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure
from PIL import Image

from crestline.errors import CrestlineError
from crestline.parallel.launcher import available_cores, launched_ranks
from crestline.report.style import house_style

# A figure, a GIF's bytes, or a function that makes either.
Drawable = Figure | bytes | Callable[[], Figure | bytes]

_DPI = 150
_MOST_WORKERS = 8
# Forked workers find their tasks here, since figures and open results cannot be pickled.
_tasks: list[tuple[Drawable, bool]] = []


class Drawn(NamedTuple):
    """An image, or else the `fault` that kept it from being drawn."""

    suffix: str
    image: bytes
    pdf: bytes | None = None
    fault: str = ""


def draw_all(tasks: Sequence[tuple[Drawable, bool]]) -> Iterator[Drawn]:
    """`draw` each task in order. This process draws whatever its workers fail to deliver."""
    done = 0
    # MPI's ranks must not fork on a cluster's network, and only Linux's libraries allow it at all.
    workers = min(available_cores(), len(tasks), _MOST_WORKERS)
    if workers > 1 and sys.platform == "linux" and launched_ranks() == 1 and not _is_a_worker():
        with suppress(BrokenExecutor, OSError):
            for drawn in _in_workers(tasks, workers):
                done += 1
                yield drawn
    for task in tasks[done:]:
        yield draw(*task)


def cause_of(error: Exception) -> str:
    """A sentence on an error. One that Crestline did not raise on purpose keeps its type."""
    return str(error) if isinstance(error, CrestlineError) else f"{type(error).__name__}: {error}."


def draw(source: Drawable, with_pdf: bool) -> Drawn:
    """The PNG or GIF of a figure, and its PDF if asked."""
    try:
        return _image(source, with_pdf)
    except Exception as error:  # One figure must not cost the page its others.
        return Drawn("png", b"", fault=cause_of(error))


def as_gif(frames: Sequence[Image.Image], durations_ms: int | list[int], optimize: bool) -> bytes:
    """An endless GIF of palette images. To `optimize` it takes longer, and makes it smaller."""
    gif, options = io.BytesIO(), {"duration": durations_ms, "loop": 0, "optimize": optimize}
    frames[0].save(gif, "GIF", save_all=True, append_images=frames[1:], **options)
    return gif.getvalue()


def _image(source: Drawable, with_pdf: bool) -> Drawn:
    figure = source() if callable(source) else source
    if isinstance(figure, bytes):
        return Drawn("gif", figure)
    image, pdf, dpi = io.BytesIO(), io.BytesIO(), figure.dpi
    with house_style():
        # The canvas renders the figure once, where savefig would render it twice.
        figure.set_dpi(_DPI)
        pixels, size = FigureCanvasAgg(figure).print_to_buffer()
        figure.set_dpi(dpi)
        flat = Image.frombuffer("RGBA", size, pixels).convert("RGB")
        flat.save(image, "PNG", compress_level=4, dpi=(_DPI, _DPI))
        if with_pdf:
            figure.set_layout_engine("none")  # A second layout would only cost time.
            figure.savefig(pdf, format="pdf", dpi=200)
    return Drawn("png", image.getvalue(), pdf.getvalue() or None)


def _is_a_worker() -> bool:
    """Whether this process is in a user's own pool, whose workers may not have children."""
    return multiprocessing.parent_process() is not None


def _in_workers(tasks: Sequence[tuple[Drawable, bool]], workers: int) -> Iterator[Drawn]:
    _tasks[:] = tasks
    pool = ProcessPoolExecutor(workers, multiprocessing.get_context("fork"), _follow_the_parent)
    try:
        with warnings.catch_warnings():
            # The other threads only show progress, which no worker does.
            warnings.filterwarnings("ignore", ".* is multi-threaded", DeprecationWarning)
            images = pool.map(_draw_task, range(len(tasks)))
        yield from images
    finally:
        pool.shutdown(cancel_futures=True)
        _tasks.clear()


def _follow_the_parent() -> None:
    """Leave Ctrl-C to the parent, and end if that is killed."""
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    parent = os.getppid()

    def watch() -> None:
        while os.getppid() == parent:
            time.sleep(0.5)
        os._exit(1)

    threading.Thread(target=watch, daemon=True).start()


def _draw_task(index: int) -> Drawn:
    return draw(*_tasks[index])
