"""What every kind of case shares: its common keys, and what its runner is given and returns."""

import hashlib
import os
from abc import abstractmethod
from collections.abc import Callable, Sequence, Set
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any, ClassVar, Literal, NamedTuple, cast

from pydantic import (
    AfterValidator,
    BaseModel,
    BeforeValidator,
    ConfigDict,
    Field,
    ValidationInfo,
    field_validator,
)

from crestline.errors import InputError
from crestline.files.read.in_memory import InMemory
from crestline.files.results.store import Dataset, Variable
from crestline.files.writing import to_json
from crestline.parallel.team import Team

if TYPE_CHECKING:
    from crestline.files.results.snapshots import Simulation
    from crestline.nonlinear import simulation as simulations
    from crestline.nonlinear.monitors.gauges import Monitor
    from crestline.nonlinear.sources import Source

Status = Literal["completed", "breaking", "failed", "interrupted"]


def beside_the_job(path: Path, info: ValidationInfo) -> Path:
    """The absolute path of a file that a job names from its own folder."""
    found = ((info.context or {}).get("folder", Path()) / path.expanduser()).absolute()
    if not found.is_file():
        raise ValueError(f"{found} is not a file. Give its path from the job file's folder.")
    return found


def file_or(convert: Callable[[Any], Any]) -> BeforeValidator:
    """Validates a key of the type `Path | InMemory`: a file's name, or a script's own data.

    `convert` checks those data and gives them one form, or raises a ValueError.
    """

    def validate(given: Any, info: ValidationInfo) -> Path | InMemory[Any]:
        if isinstance(given, str | os.PathLike):
            return beside_the_job(Path(given), info)
        if isinstance(given, InMemory):
            return given
        return InMemory(info.field_name or "data", convert(given))

    return BeforeValidator(validate)


Finite = Annotated[float, Field(strict=True, allow_inf_nan=False)]
Positive = Annotated[Finite, Field(gt=0)]
PositiveOrInfinite = Annotated[float, Field(strict=True, gt=0)]
UserFile = Annotated[Path, AfterValidator(beside_the_job)]


class Cost(NamedTuple):
    """A forecast, summed over ranks. `campaign.job` scales it to the present machine."""

    seconds: float
    bytes: float


@dataclass
class Outcome:
    """What a runner found. `summary` holds its rows of summary.json, with units in the keys."""

    status: Status
    summary: dict[str, Any]
    variables: dict[str, Variable] = field(default_factory=dict)
    attributes: dict[str, Any] = field(default_factory=dict)
    warnings: list[str] = field(default_factory=list)

    def add(
        self,
        summary: dict[str, Any],
        variables: dict[str, Variable],
        attributes: dict[str, Any],
        warnings: list[str],
    ) -> None:
        """Merge in the results of a further analysis, such as a structure's loads."""
        self.summary |= summary
        self.variables |= variables
        self.attributes |= attributes
        self.warnings += warnings


@dataclass
class RunContext:
    """What a runner may use. `RunContext()` is one rank with no progress bar and no checkpoints.

    All ranks call `checkpoint` together between units of work, with a function that gives the
    state. It saves the state when that is due, and then raises `Interrupted` if the run must
    stop. `resume_from` is such a file, checked, possibly written by another number of ranks.
    """

    team: Team = field(default_factory=Team)
    folder: Path = field(default_factory=Path)
    progress: Callable[[float], None] = lambda fraction: None
    checkpoint: Callable[[Callable[[], Dataset]], None] = lambda state: None
    resume_from: Path | None = None

    def part(self, number: int, count: int) -> "RunContext":
        """For one of about `count` equal parts of the work, whose progress runs from 0 to 1."""
        return replace(self, progress=lambda done: self.progress(min(1, (number + done) / count)))


Workplace = RunContext  # Its released name.


class Keys(BaseModel):
    """A table of a job file. A validator's ValueError reaches the user after the case's name."""

    model_config = ConfigDict(
        extra="forbid", frozen=True, defer_build=True, arbitrary_types_allowed=True
    )

    def refuse_file_keys(self, key: str, *for_files: str) -> None:
        """Refuse keys that say how to read a file, if `key` was given data in memory."""
        given = getattr(self, key)
        sources = given if isinstance(given, list) else [given]
        if all(isinstance(each, InMemory) for each in sources):
            for stray in (each for each in for_files if getattr(self, each) is not None):
                raise ValueError(
                    f"{stray} is for a {key} in a file. Remove it, and give only the arrays that "
                    "are to be used, in SI units."
                )

    def definition(self) -> dict[str, Any]:
        """The keys that bear on the result: by default, those that differ from their defaults."""
        return self.model_dump(exclude_defaults=True)


class Case(Keys):
    """One table of a job file, such as a `[[group]]`."""

    kind: ClassVar[str]
    name: str
    """Names the case in reports, and its result `NAME.h5`."""
    model: str
    """What carries the waves."""

    @field_validator("name")
    @classmethod
    def _is_a_file_name(cls, name: str) -> str:
        if not name.strip() or name.startswith(".") or {"/", "\\"} & set(name):
            raise ValueError(
                "it becomes the result's file name, so it cannot be empty, hold a slash or start "
                "with a dot. Choose the folder with --out."
            )
        if not name.isprintable() or len(name.encode()) > 150:
            raise ValueError("it becomes a file name. Use up to 150 printable characters.")
        return name

    @classmethod
    def takes_default(cls, key: str, given: Set[str]) -> bool:
        """Whether `key` of a job's `[defaults]` is meant for a case, if it has the keys `given`."""
        return True

    @abstractmethod
    def cost(self) -> Cost:
        """The forecast. It also reads the case's files, and raises InputError for bad ones."""

    @abstractmethod
    def runner(self) -> Callable[[RunContext], Outcome]:
        """Import what the case needs, and return its computation for all ranks of a team."""

    @classmethod
    def chapter(cls, results: Sequence[Any]) -> Any:
        """The `Chapter` that finished cases of a user's own kind add to their job's page."""
        return None

    def simulation(
        self, sources: Sequence["Source"] = (), monitors: Sequence["Monitor"] = (), comm: Any = None
    ) -> "Simulation":
        """This case's `Simulation` at its start, with a script's own `sources` and `monitors`.

        It is a sea's first realisation, and the first trial of a search for a crest or a limit.
        `comm` is an mpi4py communicator to split it over.
        """
        self.cost()
        simulation = self.unstarted(Team(comm))
        for source in sources:
            simulation.add_source(source)
        for monitor in monitors:
            simulation.add_monitor(monitor)
        simulation.begin()
        simulation.publish()
        return cast("Simulation", simulation)

    def unstarted(self, team: Team) -> "simulations.Simulation":
        """The simulation that this case runs first, before it has begun."""
        raise InputError(
            f'{self.name}: model = "{self.model}" is a theory, with nothing to step. Use "fourier" '
            'or "hos".'
        )

    def other_files(self, folder: Path) -> list[Path]:
        """What the case may write into the output `folder`, besides its result."""
        return [folder / f"{self.name}-records"]

    def fingerprint(self) -> str:
        """Changes when the definition does. Data count by content, and defaults not at all.

        So a moved job, or a release that adds a key, still recognises its results.
        """

        def by_content(value: Any) -> Any:
            if isinstance(value, dict):
                return {key: by_content(value[key]) for key in sorted(value)}
            if isinstance(value, list):
                return [by_content(item) for item in value]
            if isinstance(value, InMemory):
                return value.digest
            if isinstance(value, Path):
                with value.open("rb") as file:
                    return hashlib.file_digest(file, "sha256").hexdigest()
            return value

        definition = to_json([self.kind, by_content(self.definition())])
        return hashlib.sha256(definition.encode()).hexdigest()[:16]
