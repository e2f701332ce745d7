"""Write the manual's reference pages from the product itself. `make reference` runs this.

Job keys come from the schemas, commands from their `--help`, and Python names from their
docstrings. Each page keeps its own introduction, which ends at `MARK`.
"""

import ast
import inspect
import json
import re
import textwrap
from collections.abc import Iterator
from functools import cached_property
from itertools import pairwise
from pathlib import Path
from typing import Any, Literal, get_args, get_origin

from pydantic import BaseModel
from pydantic.fields import FieldInfo
from typer.main import get_command

import crestline
from crestline.cases.kinds import KINDS
from crestline.cli.app import app

FOLDER = Path(__file__).parents[2] / "docs/reference"
MARK = "<!-- `make reference` writes the rest of this page from the source. Do not edit it. -->"
# These classes also have members that only the solver calls. The page lists those for scripts.
_SCRIPT_MEMBERS = {
    "Box": "x y",
    "Gauges": "time elevation",
    "Monitor": "name dt times read",
    "Simulation": "advance step copy save load add_source add_monitor sources monitors time x y "
    "elevation potential energy budget field",
    "Source": "name variables pressure damping rates variable_rates",
    "State": "x y elevation potential elevation_rate k",
    "Tank": "x y",
}
# A script subclasses these or is handed one, so the page shows no constructor for them.
_NEVER_CALLED = ("Source", "State", "WaveField")


def pages() -> dict[Path, str]:
    """The text that each generated page should have."""
    writers = {"keys.md": _keys, "commands.md": _commands, "python.md": _python}
    texts = {}
    for name, write in writers.items():
        introduction = (FOLDER / name).read_text().partition(MARK)[0]
        texts[FOLDER / name] = introduction + "\n".join([MARK, *write()]).rstrip() + "\n"
    return texts


def _cell(text: str) -> str:
    """`text` as one cell of a Markdown table."""
    return " ".join(text.split()).replace("|", "&#124;")


def _prose(text: str) -> str:
    """`text` with Markdown's special characters escaped, except in its `code`."""
    parts = re.split(r"(`[^`]*`)", text)
    parts[::2] = (re.sub(r"\*|\](?=[(\[])", r"\\\g<0>", part) for part in parts[::2])
    parts[::2] = (part.replace("<", "&lt;") for part in parts[::2])
    return "".join(parts)


# Job keys.


def _keys() -> Iterator[str]:
    for kind, schema in KINDS.items():
        yield f"\n## `[[{kind}]]`\n"
        yield from _tables(schema, kind)


def _meanings(schema: type[BaseModel]) -> dict[str, str]:
    """The string under each field, from the nearest class that gives one."""
    meanings = {}
    for base in reversed(schema.__mro__):
        if base.__module__.startswith("crestline."):
            meanings |= _attribute_docstrings(base)
    return meanings


def _attribute_docstrings(cls: type) -> dict[str, str]:
    """The string on the line after each attribute in the class's own source."""
    (definition,) = ast.parse(textwrap.dedent(inspect.getsource(cls))).body
    found = {}
    for statements in pairwise(definition.body):
        match statements:
            case ast.AnnAssign(ast.Name(key)), ast.Expr(ast.Constant(str(text))):
                found[key] = " ".join(text.split())
    return found


def _parts(annotation: Any) -> Iterator[Any]:
    yield annotation
    for argument in get_args(annotation):
        yield from _parts(argument)


def _as_toml(value: Any) -> str:
    return json.dumps(value).replace("Infinity", "inf")


def _default(field: FieldInfo) -> str:
    if field.is_required():
        return "required"
    value = field.get_default(call_default_factory=True)
    is_absent = value in (None, (), []) or isinstance(value, BaseModel)
    return "" if is_absent else f"`{_as_toml(value)}`"


def _choices(field: FieldInfo, meaning: str) -> str:
    """The words that a key takes, unless its meaning or its default already gives them all."""
    literals = [part for part in _parts(field.annotation) if get_origin(part) is Literal]
    words = [word for part in literals for word in get_args(part)]
    if all(_as_toml(word) in meaning or word == field.default for word in words):
        return ""
    return " Takes " + ", ".join(f"`{_as_toml(word)}`" for word in words) + "."


def _inner_tables(field: FieldInfo) -> list[type[BaseModel]]:
    classes = [part for part in _parts(field.annotation) if inspect.isclass(part)]
    return [part for part in classes if not get_origin(part) and issubclass(part, BaseModel)]


def _tables(schema: type[BaseModel], path: str) -> Iterator[str]:
    """The lines of a schema's table, and then those of the tables inside it."""
    meanings, inner = _meanings(schema), []
    yield from ("| Key | Default | Meaning |", "|---|---|---|")
    for key, field in sorted(schema.model_fields.items(), key=lambda item: item[0] != "name"):
        if not (meaning := meanings.get(key) or field.description or ""):
            raise ValueError(f"{schema.__name__}.{key} needs a docstring, on the line after it.")
        meaning += _choices(field, meaning)
        for table in _inner_tables(field):
            inner.append((table, f"{path}.{key}"))
            meaning += f" [Its keys](#{path.replace('.', '')}{key})."
        yield f"| `{field.alias or key}` | {_default(field)} | {_cell(meaning)} |"
    for table, name in inner:
        yield f"\n### `{name}`\n"
        yield from _tables(table, name)


# Commands.


def _commands() -> Iterator[str]:
    for name, command in get_command(app).commands.items():
        yield f"\n## `crestline {name}`\n\n{_prose(inspect.cleandoc(command.help))}\n"
        yield from ("| Argument or flag | Meaning |", "|---|---|")
        context = command.context_class(command)
        for parameter in command.params:
            if record := parameter.get_help_record(context):
                yield _flag(parameter, record[0])


def _flag(parameter: Any, printed: str) -> str:
    """A row for one flag. Of its `printed` usage only the choices count, since Typer's varies."""
    names = [*parameter.opts, *parameter.secondary_opts]
    usage = ", ".join(f"`{name if name[0] == '-' else name.upper()}`" for name in names)
    meaning, default = parameter.help or "", parameter.default
    default = getattr(default, "value", default)
    choices = re.findall(r"[\w-]+(?=\|)|(?<=\|)[\w-]+", printed)
    if not all(choice in meaning for choice in choices):
        meaning += " Takes " + ", ".join(f"`{choice}`" for choice in choices) + "."
    if parameter.required:
        meaning += " Required."
    elif isinstance(parameter.show_default, str):
        meaning += f" Default: {parameter.show_default}."
    elif parameter.secondary_opts and isinstance(default, bool):
        meaning += f" Default: `{names[0 if default else -1]}`."
    elif parameter.show_default and type(default) in (int, float, str) and default != "":
        meaning += f" Default: `{default}`."
    return f"| {usage} | {_cell(_prose(meaning))} |"


# Python names.


def _python() -> Iterator[str]:
    sections: dict[str, list[str]] = {"Functions": [], "Classes": [], "Errors and warnings": []}
    for name in sorted(crestline.__all__):
        value = getattr(crestline, name)
        is_class = inspect.isclass(value)
        is_error = is_class and issubclass(value, BaseException)
        title = "Errors and warnings" if is_error else "Classes" if is_class else "Functions"
        sections[title].append(name)
    for title, names in sections.items():
        yield f"\n## {title}\n"
        yield textwrap.fill(
            ", ".join(f"[`{name}`](#crestline{name.lower()})" for name in names), 100
        )
        for name in names:
            yield from _entry(name, inspect.unwrap(getattr(crestline, name)))


def _entry(name: str, value: Any) -> Iterator[str]:
    yield f"\n### `crestline.{name}`\n"
    is_class = inspect.isclass(value)
    if not (is_class and (name in _NEVER_CALLED or issubclass(value, BaseException))):
        yield f"```text\n{_signature(name, value)}\n```\n"
    parents = (
        [each.__name__ for each in value.__mro__[1:] if _is_other(each, name)] if is_class else []
    )
    if parents:
        yield f"A kind of [`{parents[0]}`](#crestline{parents[0].lower()}).\n"
    yield _docstring(value)
    if is_class and (members := _members(value)):
        yield from ("", "| Member | Meaning |", "|---|---|")
        yield from (f"| `{usage}` | {_cell(_prose(meaning))} |" for usage, meaning in members)


def _is_other(cls: type, name: str) -> bool:
    """Whether `cls` has an entry of its own, other than the entry `name`."""
    return cls.__name__ != name and cls.__name__ in crestline.__all__


def _signature(name: str, value: Any) -> str:
    """The call with its defaults, wrapped to the page. Types are left to `help()`."""
    signature = inspect.signature(value)
    given = [p for p in signature.parameters.values() if p.name not in ("self", "cls")]
    plain = inspect.Signature([p.replace(annotation=p.empty) for p in given])
    # A default that is an object or a function prints its address, which differs from run to run.
    call = name + re.sub(r"<class '(\w+)'>|<.*? at 0x\w+>", lambda m: m[1] or "...", str(plain))
    return textwrap.fill(call, 76, subsequent_indent="    ", break_on_hyphens=False)


def _docstring(value: Any) -> str:
    """A docstring as Markdown, in which an `Args:` or `Attributes:` section becomes a table."""
    paragraphs = []
    for paragraph in (inspect.getdoc(value) or "").split("\n\n"):
        title, _, body = paragraph.partition(":\n    ")
        if title in ("Args", "Attributes"):
            rows = re.findall(r"^ {4}(\S[^:]*): (.*(?:\n {5,}.*)*)", f"    {body}", re.MULTILINE)
            heading = "Argument" if title == "Args" else "Attribute"
            lines = [f"| `{name}` | {_cell(_prose(meaning))} |" for name, meaning in rows]
            paragraphs.append("\n".join([f"| {heading} | Meaning |", "|---|---|", *lines]))
        elif paragraph.startswith("    "):
            paragraphs.append(paragraph)
        else:
            paragraphs.append(_prose(re.sub(r"\n +", "\n", paragraph)))
    return "\n\n".join(paragraphs)


def _members(cls: type) -> list[tuple[str, str]]:
    """How each documented member of a class is written, and what it means."""
    members = {}
    for base in reversed(cls.__mro__):
        if not base.__module__.startswith("crestline.") or _is_other(base, cls.__name__):
            continue
        members |= {name: (name, text) for name, text in _attribute_docstrings(base).items()}
        for name, member in vars(base).items():
            if isinstance(member, property | cached_property) and member.__doc__:
                members[name] = name, member.__doc__
            elif inspect.isroutine(member) and (method := getattr(base, name)).__doc__:
                members[name] = " ".join(_signature(name, method).split()), method.__doc__
    public = _SCRIPT_MEMBERS.get(cls.__name__)
    names = public.split() if public is not None else [n for n in members if not n.startswith("_")]
    return [members[name] for name in names if name in members]


if __name__ == "__main__":
    for path, text in pages().items():
        path.write_text(text)
