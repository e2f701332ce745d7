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
    from crestline.files.writing import atomic_path

    path, bundled = Path(name if name.endswith(".toml") else f"{name}.toml"), bundled_jobs()
    source = bundled.get(name, bundled["template"])
    text = source.read_bytes()
    copies = {path: text}
    for data in source.parent.iterdir():
        if f'"{data.name}"'.encode() in text:
            copies[path.with_name(data.name)] = data.read_bytes()
    for target in filter(Path.exists, copies):
        raise InputError(f"{target}: exists already, and is left as it is. Choose another name.")
    for target, content in copies.items():
        with atomic_path(target) as draft:
            draft.write_bytes(content)
    if as_json:
        terminal.print_json({"job": path})
    else:
        terminal.say(f"Wrote {path}. Edit it, then: crestline run {shlex.quote(str(path))}")
