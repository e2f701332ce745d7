"""The keys for the water that groups, seas and tanks share, and their checks."""

import math
from collections.abc import Callable, Collection
from pathlib import Path
from typing import Annotated, Any, Literal, Self

import numpy as np
from pydantic import Field, ValidationInfo, WrapValidator, model_validator

from crestline.cases.case import Finite, Keys, beside_the_job
from crestline.errors import InputError
from crestline.files.read.in_memory import InMemory, as_bed
from crestline.waves.bed import Bed, check_reaches, extent_of
from crestline.waves.box import Box

Potential = Literal["auto", "series", "layers"]
POTENTIALS = ("series", "layers")
AtBreaking = Literal["stop", "dissipate"]
_MOST_GAUGE_SAMPLES = MOST_STEPS = 10**8
_OUTWARDS = np.array([-1, 1])
_Speed = Annotated[Finite, Field(ge=-100, le=100)]
CurrentKey = tuple[_Speed, _Speed]


def _pairs_or_file(given: Any, validate: Any, info: ValidationInfo) -> Any:
    """Validate a bed. A bad one gets one message, not one for each form that it could have had."""
    if isinstance(given, str | Path):
        return beside_the_job(Path(given), info)
    is_arrays = isinstance(given, tuple) and all(isinstance(each, np.ndarray) for each in given)
    if is_arrays or isinstance(given, Bed):
        return InMemory("bed", as_bed(given))
    try:
        return validate(given.tolist() if isinstance(given, np.ndarray) else given)
    except ValueError:
        raise ValueError(
            "it should be a file's name, or pairs of x and depth such as [[0, 20], [500, 10]]."
        ) from None


BedKey = Annotated[
    Annotated[list[tuple[Finite, Finite]], Field(min_length=1)] | Path | InMemory,
    WrapValidator(_pairs_or_file),
]


class BedKeys(Keys):
    """A bed, and where the case lies on it."""

    bed: BedKey | None = None
    """Pairs `[x, depth]` in m, linear between them and level beyond; or a file of depths or
    elevations: a table, or a netCDF, GeoTIFF or ESRI ASCII grid. A script may give arrays
    `(x, depths)` or `(x, y, depths)`, or a `Bed`."""
    bed_origin: tuple[Finite, Finite] | None = None
    """Where x = y = 0 lies on the `bed`'s map: `[latitude, longitude]` in degrees, or
    `[easting, northing]` if the file has those."""
    bed_heading: Annotated[Finite, Field(ge=-360, le=360)] = 0.0
    """Where the x axis points on that map [degrees], anticlockwise from east."""
    bed_positive: Literal["up", "down"] | None = None
    """Whether the file holds elevations or depths. By default its names and signs tell."""

    @model_validator(mode="after")
    def _places_a_file(self) -> Self:
        for key in ("bed_origin", "bed_heading", "bed_positive"):
            if getattr(self, key) and not isinstance(self.bed, Path):
                raise ValueError(f"{key} is for a bed in a file. Give one, or remove {key}.")
        if self.bed_heading and not self.bed_origin:
            raise ValueError("bed_heading needs bed_origin, the place to turn about. Add it.")
        return self

    def bed_under(self, box_over: Callable[[Bed], Box], depth: float) -> Bed | None:
        """The bed, checked. Of a file, only the part under the box is read, and must be wet.

        `box_over` gives the box that the waves need over a bed. Deeper water may need a larger one,
        so the part that is read grows, from the box for a level `depth` [m], until it holds it.
        """
        if self.bed is None:
            return None
        if not isinstance(self.bed, Path):
            bed = self.bed.value if isinstance(self.bed, InMemory) else Bed.along_x(self.bed)
            bed.check()
            if np.ptp(bed.depths):
                check_reaches("bed", bed.x, bed.y, extent_of(box_over(bed)))
            return bed
        from crestline.files.read.beds import read_chart

        chart = read_chart(self.bed, self.bed_positive)
        chart = chart.placed(self.bed_origin, math.radians(self.bed_heading))
        extent = extent_of(box_over(Bed.along_x([[0, depth]])))
        while True:
            box = box_over(chart.cut(extent))
            beyond = np.maximum((extent_of(box) - extent) * _OUTWARDS, 0)
            if not beyond.any():
                return chart.under(box, extent)
            extent = extent + 1.5 * np.ceil(beyond) * _OUTWARDS


def check_times(case: Any, start: float, end: float) -> None:
    """Refuse the keys of time of a group or a tank that cannot suit a run over these times [s]."""
    if case.store_from is not None and case.store_from > end:
        raise InputError(
            f"store_from = {case.store_from:g} s is after the end. Choose it from "
            f"{start:g} to {end:g} s."
        )
    for key, interval, most in (
        ("gauge_interval", case.gauge_interval, _MOST_GAUGE_SAMPLES / max(1, len(case.gauges))),
        ("step", case.step, MOST_STEPS),
    ):
        if interval and (end - start) / interval > most:
            raise InputError(f"{key} = {interval:g} s is far too short. Times are in seconds.")


def potential_used(ways: Collection[str]) -> str | None:
    """The summary's word for the `ways` in which the potential was found, if it was solved for."""
    return "both" if len(ways) > 1 else next(iter(ways), None)
