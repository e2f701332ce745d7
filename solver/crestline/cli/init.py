"""`crestline init`: a job file to start from."""

import shlex
from pathlib import Path
from typing import Annotated

import typer

from crestline.cli import terminal
from crestline.errors import InputError


def init(
    name: Annotated[
        str, typer.Argument(help="The file to write, or a bundled job to copy.")
    ] = "job",
    as_json: terminal.JsonFlag = False,
) -> None:
    """Write a commented job file to edit."""
    from crestline.campaign.job import bundled_jobs
    from crestline.files.atomic import write_text

    path, bundled = Path(name if name.endswith(".toml") else f"{name}.toml"), bundled_jobs()
    source = bundled.get(name, bundled["template"])
    text = source.read_text(encoding="utf-8")
    copies = {path: text}
    for data in source.parent.glob("*.csv"):
        if f'"{data.name}"' in text:
            copies[path.with_name(data.name)] = data.read_text(encoding="utf-8")
    for target in filter(Path.exists, copies):
        raise InputError(f"{target}: exists already, and is left as it is. Choose another name.")
    for target, content in copies.items():
        write_text(target, content)
    if as_json:
        terminal.print_json({"job": path})
    else:
        terminal.say(f"Wrote {path}. Edit it, then: crestline run {shlex.quote(str(path))}")
