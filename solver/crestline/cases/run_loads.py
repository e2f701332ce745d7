"""The loads of a whole simulation on structures that stand still in it, in bounded memory."""

import math
from collections.abc import Callable, Sequence
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from crestline.arrays import BoolArray, ComplexArray, FloatArray
from crestline.cases.structure_loads import (
    BREAKER_PERIODS,
    Candidate,
    DepthAt,
    Screens,
    StructureOutcome,
)
from crestline.nonlinear.evolution import Evolution
from crestline.nonlinear.monitors.archive import KEPT_PERIODS, Archive, Peaks
from crestline.nonlinear.monitors.crests import Onsets
from crestline.nonlinear.readings import Onset
from crestline.parallel.grid import Grid, Slab
from crestline.parallel.team import Team
from crestline.waves.dispersion import STILL, Current
from crestline.waves.field import WaveField

# So many peaks are kept of each structure's shear, moment, crest, and crest of a breaker.
_PEAKS = (5, 5, 1, 3)
# A breaker can reach members so many wavelengths ahead of its onset, and along its crest.
_AHEAD, _ASIDE = 0.5, 2.0

FieldOf = Callable[[list[ComplexArray], FloatArray, Grid], WaveField]


def is_near(onsets: FloatArray, places: FloatArray, wavelength: float) -> BoolArray:
    """Whether the crest of each onset may strike members at these `places` [point, (x, y)] in m.

    `onsets` has rows of x, y [m], t [s] and the crest's heading [rad], which may be NaN.
    """
    centre = places.mean(axis=0)
    apart, heading = (centre - onsets[:, :2]) @ [1, 1j], onsets[:, 3]
    apart = np.where(np.isnan(heading), np.abs(apart), apart * np.exp(-1j * np.nan_to_num(heading)))
    size = np.hypot(*(places - centre).T).max() + 0.1 * wavelength
    is_ahead = (apart.real > -size) & (apart.real < size + _AHEAD * wavelength)
    return is_ahead & (np.abs(apart.imag) < size + _ASIDE * wavelength)


class LoadArchive(Archive):
    """An `Archive` that also keeps the waves which load the structures in `files` most.

    `to_box` takes places [point, (x, y)] in m to the simulation's axes, along which the `current`
    [m/s] is given. Waves of a typical `period` [s] start to break by the `rule`. A `walled` box is
    a tank, whose steps are short enough already.
    """

    onsets: Onsets

    def __init__(
        self,
        first: float,
        files: Sequence[Path] | None,
        period: float,
        depth: float | DepthAt,
        to_box: Callable[[FloatArray], FloatArray],
        rule: Onset,
        team: Team,
        current: Current = STILL,
        walled: bool = False,
        short_from: float | None = None,
    ) -> None:
        super().__init__(first, math.inf if walled else short_from)
        self.onsets, self._walled = Onsets(rule, walled), walled
        self._screens, self._current = Screens(files or [], period, depth, team), current
        screens = self._screens.screens
        self._places = {path: to_box(screen.places) for path, screen in screens.items()}
        if screens:
            self.peaks = Peaks(self._estimates, _PEAKS * len(screens), period)

    def _breakers(self, path: Path, grid: Grid, since: float = -math.inf) -> FloatArray:
        places, wavelength = self._places[path], self._screens.screens[path].wavelength
        onsets = self.onsets.round(places.mean(axis=0), grid, since)
        return onsets[is_near(onsets, places, wavelength)]

    def _estimates(self, slab: Slab, time: float, frame: ComplexArray) -> FloatArray:
        """Each structure's values of `_PEAKS`. No rank's failure keeps it from the sum."""
        screens, values = self._screens, []
        for path, screen in screens.screens.items():
            flow, estimate = np.full(screen.flow_shape, np.nan), np.zeros(len(_PEAKS))
            with screens.guarding(path):
                flow = screen.share_of_flow(slab, frame, self._places[path])
            if np.isfinite(flow := slab.team.sum(flow)).all():
                with screens.guarding(path):
                    breakers = self._breakers(
                        path, slab.grid, time - BREAKER_PERIODS * screens.period
                    )
                    shear, moment, crest = screen.in_flow(flow, self._current)
                    estimate = np.array([shear, moment, crest, crest * bool(len(breakers))])
            values.append(estimate)
        # The peaks decide which frames are kept, so all ranks must have the very same values.
        return slab.team.max(np.concatenate(values))

    def loads(
        self,
        evolution: Evolution,
        field_of: FieldOf,
        from_box: Callable[[FloatArray], FloatArray],
        **method: Any,
    ) -> StructureOutcome:
        """The largest loads of the run, if any, and the `onsets` of breaking in its stored frames.

        All ranks call this, while the frames are still there. `field_of(frames, times, grid)` makes
        a field of some frames, and `from_box` undoes `to_box`.
        """
        outcome, grid = self._loads(evolution, field_of, from_box, method), evolution.now.slab.grid
        middle = np.array([self._walled * grid.box[0] / 4, 0.0])
        if len(onsets := self.onsets.round(middle, grid, self.times[0])):
            outcome.attributes["onsets"] = np.c_[from_box(onsets[:, :2]), onsets[:, 2]].tolist()
        return outcome

    def _loads(
        self,
        evolution: Evolution,
        field_of: FieldOf,
        from_box: Callable[[FloatArray], FloatArray],
        method: dict[str, Any],
    ) -> StructureOutcome:
        slab, screens, problem = evolution.widest.slab, self._screens, evolution.problem
        screens.share_failures(slab.team)
        if not self.peaks:
            return screens.outcome(lambda path: [], (problem.start, self.times[-1]))
        frames, searched = (
            self.collect(slab, problem.scales.period),
            (self.peaks.since, self.times[-1]),
        )
        times, reach = np.array(list(frames)), KEPT_PERIODS * problem.scales.period
        rows = iter(self.peaks.highest)
        peaks = {path: [next(rows) for _ in _PEAKS] for path in self._places}

        def flow(time: float) -> WaveField:
            near = times[np.abs(times - time) <= reach]
            return field_of([frames[each] for each in near], near, slab.grid)

        def candidates(path: Path) -> list[Candidate]:
            shears, moments, crests, breakers = peaks[path]
            near = self._breakers(path, slab.grid)
            # A run that ends just after an onset may not show that wave's loads, and must say so.
            centre = self._places[path].mean(axis=0)
            last = self.onsets.round(centre, slab.grid)[:1]
            last = last[last[:, 2] > searched[1] - BREAKER_PERIODS * screens.period]
            found = np.vstack([near, last])
            found[:, :2] = from_box(found[:, :2])
            onsets = [(x, y, t) for x, y, t, _ in found.tolist()]
            waves: list[tuple[float, list[float] | None]]
            waves = [(t, [value, 0.0]) for value, t in shears]
            waves += [(t, [0.0, value]) for value, t in moments]
            waves += [(t, None) for _, t in [*crests, *breakers]]
            if len(last) or not waves:
                waves.append((searched[1], None))
            return [Candidate(t, partial(flow, t), estimate, onsets) for t, estimate in waves]

        outcome = slab.team.lead(lambda: screens.outcome(candidates, searched, **method))
        if searched[0] > problem.start:
            outcome.warnings.append(
                f"The loads cover only the time from t = {searched[0]:.4g} s, as the run resumed "
                "from an older release's checkpoint. Run it afresh for the loads of the whole run."
            )
        return outcome
