"""Reading a job file into checked cases: its sweeps, its mistakes and its forecast costs."""

import difflib
import hashlib
import itertools
import math
import re
import time
import tomllib
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from datetime import date
from fnmatch import fnmatchcase
from importlib import resources
from numbers import Real
from pathlib import Path
from typing import Any, get_args

import numpy as np
from pydantic import BaseModel, ValidationError
from pydantic_core import ErrorDetails

from crestline.cases.case import Case, Cost
from crestline.cases.kinds import KINDS
from crestline.errors import InputError
from crestline.files.read.text import read_text

_MOST_CASES = 100_000
_PLAIN_VALUES = (str, Real, dict, Path, date, type(None))
_LONGEST_VALUE_SHOWN = 200  # characters, in a message or a name
_PLACEHOLDER = re.compile(r"\{([\w.]+)(:mm)?\}")
_TABLES = [f"[[{kind}]]" for kind in KINDS]
_FAULTS_SHOWN = 10
_SIZE_LIMIT = 10**7
_DEEPEST = 32
# A string that is left open matches too, so that no text is scanned twice.
_STRING_OR_COMMENT = re.compile(
    r'''"""(?:[^"\\]|\\.|"(?!""))*+"{0,5}|"(?:[^"\\\n]|\\.)*+"?'''
    r"""|'''(?:[^']|'(?!''))*+'{0,5}|'[^'\n]*+'?|#[^\n]*+""",
    re.DOTALL,
)
# A `Cost` is stated for a machine that takes this CPU time over this number of FFT round trips.
_STANDARD_SECONDS, _ROUND_TRIPS = 1.5, 20_000
_SAMPLES, _EACH = 25, 20


@dataclass(frozen=True)
class Job:
    """A checked job. `source` names it in messages. `costs` and `fingerprints` are by case name."""

    source: str
    title: str
    cases: list[Case]
    costs: dict[str, Cost]
    fingerprints: dict[str, str]

    @property
    def digest(self) -> str:
        return hashlib.sha256(repr(sorted(self.fingerprints.items())).encode()).hexdigest()[:16]

    def only(self, patterns: Sequence[str]) -> "Job":
        """The cases whose names are among `patterns`, which may hold wildcards; all for none."""
        names, chosen = [case.name for case in self.cases], set()
        for text in patterns:
            for pattern in [text] if text in names else text.split(","):
                found = {n for n in names if n == pattern or fnmatchcase(n, pattern.strip())}
                if not found:
                    raise InputError(
                        f'{self.source}: no case is called "{pattern}".{nearest(pattern, names)} '
                        "--dry-run lists them."
                    )
                chosen |= found
        return replace(self, cases=[c for c in self.cases if c.name in chosen or not patterns])


def load_job(job: str | Path | Mapping[str, Any]) -> Job:
    """Read and check a whole job: a file, a bundled job's name, or the tables of one."""
    if isinstance(job, Mapping):
        return _checked(job, "job", "Crestline", Path())
    path = find_job(job)
    return _checked(read_tables(path, str(job)), str(job), path.stem, path.parent)


def bundled_jobs() -> dict[str, Path]:
    folder = Path(str(resources.files("crestline.jobs")))
    return {path.stem: path for path in sorted(folder.glob("*.toml"))}


def find_job(name: str | Path) -> Path:
    """The job file at this path, or else the bundled job of this name."""
    path, bundled = Path(name), bundled_jobs()
    if path.is_file():
        return path
    if str(name) in bundled:
        return bundled[str(name)]
    raise InputError(
        f"{name}: is neither a job file nor a bundled job ({', '.join(bundled)}). "
        "`crestline init` writes one to start from."
    )


def read_tables(path: Path, source: str) -> dict[str, Any]:
    """A job file's tables, within limits of size and nesting. `source` names it in messages."""
    text = read_text(path, _SIZE_LIMIT)
    if _is_too_deep(text):
        raise InputError(
            f"{source}: its lists, tables or dotted keys are nested more than {_DEEPEST} deep, "
            "which is the limit. Check that it is a job file, and that its brackets close."
        )
    try:
        return tomllib.loads(text)
    except ValueError as error:
        raise InputError(
            f"{source}: is not valid TOML: {error}. Text needs straight quotes, numbers a decimal "
            "point and no unit, and each key stands once in its table."
        ) from None


def _is_too_deep(text: str) -> bool:
    """Whether TOML is nested so deeply that its parser would overflow the stack or stall."""
    bare = _STRING_OR_COMMENT.sub("_", text)
    depths = itertools.accumulate(1 if mark in "[{" else -1 for mark in re.findall(r"[][{}]", bare))
    long_key = re.search(rf"(?:\.[\w \t-]++){{{_DEEPEST}}}", bare)
    return bool(long_key) or any(depth > _DEEPEST for depth in depths)


def _checked(tables: Mapping[str, Any], source: str, title: str, folder: Path) -> Job:
    """Validate every case, and raise one error that lists the faults of all."""
    try:
        listed = _case_tables(tables)
    except InputError as error:
        raise InputError(f"{source}: {error}") from None
    job = Job(source, str(tables.get("title", title)), [], {}, {})
    faults: list[str] = []
    taken: set[str] = set()
    for number, (kind, keys) in enumerate(listed, start=1):
        name = keys.get("name")
        place = f'{source}: {kind} "{name}"' if name else f"{source}: case {number} (a {kind})"
        try:
            case = KINDS[kind].model_validate(keys, context={"folder": folder})
            # Some file systems do not tell upper case from lower.
            if case.name.casefold() in taken:
                raise InputError("this name is repeated. Give each case its own.")
            taken.add(case.name.casefold())
            job.costs[case.name], job.fingerprints[case.name] = case.cost(), case.fingerprint()
            job.cases.append(case)
        except ValidationError as error:
            faults += [f"{place}: {fault}" for fault in explained(error, KINDS[kind], keys)]
        except InputError as error:
            faults.append(f"{place}: {error}")
    if faults:
        more = [f"... and {len(faults) - _FAULTS_SHOWN} more."] * (len(faults) > _FAULTS_SHOWN)
        raise InputError("\n".join(faults[:_FAULTS_SHOWN] + more))
    return job


def _case_tables(tables: Mapping[str, Any]) -> list[tuple[str, dict[str, Any]]]:
    """Each case's kind and keys, with defaults filled in and sweeps spelled out."""
    sections = ["title", "defaults", *KINDS]
    for key in tables.keys() - sections:
        raise InputError(
            f'"{key}" is not a part of a job.{nearest(key, sections)} Keys belong under '
            f"{', '.join(_TABLES)} or [defaults]."
        )
    defaults = tables.get("defaults", {})
    if not isinstance(defaults, dict) or not all(
        isinstance(defaults.get(k, {}), dict) for k in KINDS
    ):
        raise InputError("defaults must be a table. Head it [defaults] or [defaults.group].")
    known = [key for schema in KINDS.values() for key in schema.model_fields]
    for key in defaults.keys() - {*known, *KINDS}:
        raise InputError(f'[defaults]: unknown key "{key}".{nearest(key, known)}')
    found = []
    for kind, schema in KINDS.items():
        listed = tables.get(kind, [])
        if not isinstance(listed, list) or not all(isinstance(table, dict) for table in listed):
            raise InputError(
                f"each {kind} must be a table. Head it [[{kind}]], in double brackets."
            )
        for table in listed:
            found += [(kind, keys) for keys in _with_defaults(schema, defaults, table)]
    if not found:
        raise InputError(f"has no {' and no '.join(_TABLES)}. `crestline init` writes an example.")
    return found


def _with_defaults(
    schema: type[Case], defaults: dict[str, Any], table: dict[str, Any]
) -> list[dict[str, Any]]:
    """The cases of one table, each with those of the job's defaults that are meant for it."""
    # [defaults.sea] is for seas, although a tank has a key of that name.
    own_keys = schema.model_fields.keys() - KINDS
    shared = {key: value for key, value in defaults.items() if key in own_keys}
    own = defaults.get(schema.kind, {}) | table
    given = {key for keys in expand(shared | own) for key in keys}
    return expand({key: shared[key] for key in shared if schema.takes_default(key, given)} | own)


def expand(table: dict[str, Any]) -> list[dict[str, Any]]:
    """One table for each combination of the lists under `sweep`, with its name filled in.

    An item that is itself a table sets several keys together, and its `label` goes into names.
    A key of an inner table, such as `regular.height`, leaves that table's other keys as they are.
    """
    keys = dict(table)
    if "sweep" not in keys:
        return [keys]
    sweep, place = keys.pop("sweep"), f'sweep of "{keys.get("name", "")}"'
    sweep = _dotted(sweep) if isinstance(sweep, dict) else sweep
    if not isinstance(sweep, dict) or not all(isinstance(v, list) and v for v in sweep.values()):
        raise InputError(f"{place}: each key needs a list of values, as in sweep.spread = [4, 10].")
    if math.prod(map(len, sweep.values())) > _MOST_CASES:
        raise InputError(f"{place}: it makes more than {_MOST_CASES:,} cases. Split the job.")
    cases = []
    for combination in itertools.product(*(enumerate(items, 1) for items in sweep.values())):
        case, labels = dict(keys), {}
        for key, (position, item) in zip(sweep, combination, strict=True):
            if isinstance(item, dict):
                case = _merged(case, item)
                label = case.pop("label", item.get(key, position))
            else:
                case, label = _merged(case, _nested(key, item)), item
            # An array or an object from a script is named by its position in the list.
            labels[key] = label if _fits_a_name(label) else position
        if isinstance(name := case.get("name"), str):
            # Without placeholders, the swept values tell the cases apart.
            template = (
                name
                if _PLACEHOLDER.search(name)
                else "-".join([name, *(f"{k}{{{k}}}" for k in sweep)])
            )
            case["name"] = _filled(template, case | _dotted(case) | labels, place)
        cases.append(case)
    return cases


def _fits_a_name(value: Any) -> bool:
    if isinstance(value, list | tuple):
        return all(map(_fits_a_name, value)) and len(str(value)) <= _LONGEST_VALUE_SHOWN
    return isinstance(value, _PLAIN_VALUES)


def _dotted(table: dict[str, Any]) -> dict[str, Any]:
    """The `table` with its inner tables flattened into dotted keys, such as `regular.height`."""
    flat: dict[str, Any] = {}
    for key, value in table.items():
        if isinstance(value, dict) and value:
            flat |= {f"{key}.{inner}": each for inner, each in _dotted(value).items()}
        else:
            flat[key] = value
    return flat


def _nested(key: str, value: Any) -> dict[str, Any]:
    outer, dot, inner = key.partition(".")
    return {outer: {inner: value} if dot else value}


def _merged(table: dict[str, Any], changes: dict[str, Any]) -> dict[str, Any]:
    return table | {
        key: table[key] | new if isinstance(new, dict) and isinstance(table.get(key), dict) else new
        for key, new in changes.items()
    }


def _filled(template: str, values: dict[str, Any], place: str) -> str:
    def text(value: Any, scale: int) -> str:
        if isinstance(value, list):
            return "_".join(text(item, scale) for item in value)
        return f"{value * scale:.10g}" if isinstance(value, int | float) else str(value)

    def value_of(match: re.Match[str]) -> str:
        if match[1] not in values:
            raise InputError(f"{place}: the name has {match[0]}, but no key is called {match[1]}.")
        return text(values[match[1]], 1000 if match[2] else 1)

    return _PLACEHOLDER.sub(value_of, template)


def nearest(word: str, known: Sequence[str]) -> str:
    """A sentence that suggests the known word most like `word`, if any is."""
    by_lower = {name.lower(): name for name in known}
    near = difflib.get_close_matches(word.lower(), by_lower, n=1, cutoff=0.6)
    return f' Did you mean "{by_lower[near[0]]}"?' if near else ""


def _schemas_in(annotation: Any) -> Iterator[type[BaseModel]]:
    if isinstance(annotation, type) and issubclass(annotation, BaseModel):
        yield annotation
    for argument in get_args(annotation):
        yield from _schemas_in(argument)


def _innermost(
    location: Sequence[int | str], schema: type[BaseModel], table: dict[str, Any], path: str = ""
) -> tuple[str, str, type[BaseModel], dict[str, Any]]:
    """The table that holds a fault: its path, such as "systems[2].", the key, and its schema."""
    key, *rest = location or [""]
    field = schema.model_fields.get(str(key))
    inner = next(_schemas_in(field.annotation), None) if field else None
    value, step = table.get(str(key)), str(key)
    # Between a key and those of its table, pydantic may name the branch of a union.
    rest = [part for part in rest if not (inner and inner.__name__ in str(part))]
    if isinstance(value, list | tuple) and rest and isinstance(rest[0], int):
        value, step, rest = value[rest[0]] if inner else None, f"{key}[{rest[0] + 1}]", rest[1:]
    if inner and isinstance(value, dict):
        return _innermost(rest, inner, value, f"{path}{step}.")
    return path, str(key), schema, table


def _line(
    fault: ErrorDetails, path: str, key: str, schema: type[BaseModel], table: dict[str, Any]
) -> str:
    """One of pydantic's faults in the words of a job file."""
    reason = re.sub(r"^Value error, ", "", fault["msg"])
    reason = re.sub(r"^Input should", "it should", reason).replace("a valid tuple", "a list")
    if fault["type"] == "extra_forbidden":
        known = list(schema.model_fields)
        hint = nearest(key, known) or f" The keys are {', '.join(known)}."
        return f'unknown key "{path}{key}".{hint}'
    if not key:
        return f"{path[:-1]}: {reason}" if path else reason
    if key not in table:
        return f"{path}{key} is missing. Add it."
    if fault["type"] in ("missing", "too_long"):
        reason = "it should be a pair, such as [1.0, 2.0]"
    elif fault["type"] == "model_type":
        reason = "it should be a table, as in { key = value }"
    value = repr(table[key])
    shown = f" = {value}" if len(value) <= _LONGEST_VALUE_SHOWN else ""
    return f"{path}{key}{shown}: {reason}"


def explained(error: ValidationError, schema: type[BaseModel], keys: dict[str, Any]) -> list[str]:
    """One line for each key at fault, unknown ones first since they often explain the rest."""
    by_key: dict[str, str] = {}
    for fault in sorted(error.errors(), key=lambda fault: fault["type"] != "extra_forbidden"):
        path, key, holder, table = _innermost(fault["loc"], schema, keys)
        line, name = _line(fault, path, key, holder, table), path + key
        if name in by_key and fault["type"] == "literal_error":
            by_key[name] = f"{by_key[name][:-1]}, or {fault['ctx']['expected']}."
        by_key.setdefault(name, line if line.endswith((".", "?")) else f"{line}.")
    return list(by_key.values())


def slowness() -> float:
    """The ratio of CPU time on this machine to a forecast `Cost`. Measuring takes about 0.05 s."""
    import scipy.fft

    array, times = np.random.default_rng(0).standard_normal((32, 256)), []
    for _ in range(_SAMPLES):
        start = time.thread_time()
        for _ in range(_EACH):
            scipy.fft.irfft2(scipy.fft.rfft2(array), array.shape)
        times.append(time.thread_time() - start)
    # The quickest sample is the truest, since other processes can only slow one down.
    return min(times) * _ROUND_TRIPS / _EACH / _STANDARD_SECONDS
