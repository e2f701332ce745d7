"""Screening a simulation as it runs, to keep the few waves that a `LoadSearch` loads exactly.

In a group or a tank the structures stand still, and a `LoadArchive` screens them there. In a
random sea every place is alike, so `load_over_box` screens the whole box.
"""

import math
from collections.abc import Callable
from functools import partial

import numpy as np
from numpy.typing import ArrayLike

from crestline.arrays import BoolArray, ComplexArray, FloatArray
from crestline.loads.assembly import Method
from crestline.loads.search import BREAKER_PERIODS, Candidate, Findings, LoadSearch
from crestline.nonlinear.domain import Domain
from crestline.nonlinear.evolution import Evolution
from crestline.nonlinear.monitors.archive import KEPT_PERIODS, Archive, Peaks
from crestline.nonlinear.monitors.crests import Onsets, from_grid
from crestline.parallel.grid import Grid, Slab
from crestline.waves.box import turn
from crestline.waves.field import WaveField

# How many peaks are kept of a structure's shear, its moment, its crests and its breaking crests.
_PEAKS = (5, 5, 1, 3)
# A breaker reaches members this many wavelengths ahead of its onset, and along its crest.
_AHEAD, _ASIDE = 0.5, 2.0


class LoadArchive(Archive):
    """An `Archive` that also keeps the waves which load the structures of a `search` most."""

    onsets: Onsets

    def __init__(
        self,
        first: float,
        short_from: float | None,
        onsets: Onsets,
        search: LoadSearch,
        domain: Domain,
    ) -> None:
        super().__init__(first, short_from, onsets)
        self.search, self._domain = search, domain
        self._places = {n: domain.to_grid(screen.places) for n, screen in search.screens.items()}
        origin, tip = domain.to_grid([(0.0, 0.0), domain.current])
        self._current = tuple(tip - origin)  # Along the grid's axes.
        if search.screens:
            self.peaks = Peaks(self._estimates, _PEAKS * len(search.screens), search.period)

    def _breakers(self, number: int, grid: Grid, since: float = -math.inf) -> FloatArray:
        """The onsets of breaking that may strike one structure."""
        places, wavelength = self._places[number], self.search.screens[number].wavelength
        onsets = self.onsets.round(places.mean(axis=0), grid, since)
        return onsets[is_near(onsets, places, wavelength)]

    def _estimates(self, slab: Slab, time: float, frame: ComplexArray) -> FloatArray:
        """Each structure's values of `_PEAKS`. A rank that fails still joins in the sums."""
        search, values = self.search, []
        since = time - BREAKER_PERIODS * search.period
        for number, screen in search.screens.items():
            flow, estimate = np.full(screen.flow_shape, np.nan), np.zeros(len(_PEAKS))
            with search.guarding(number):
                flow = screen.share_of_flow(slab, frame, self._places[number])
            if np.isfinite(flow := slab.team.sum(flow)).all():
                with search.guarding(number):
                    is_breaking = len(self._breakers(number, slab.grid, since)) > 0
                    shear, moment, crest = screen.in_flow(flow, self._current)
                    estimate = np.array([shear, moment, crest, crest * is_breaking])
            values.append(estimate)
        # The peaks decide which frames are kept, so all ranks must have the very same values.
        return slab.team.max(np.concatenate(values))

    def findings(self, evolution: Evolution, method: Method) -> Findings:
        """The worst loads of the run. All ranks call this, while the frames are still there."""
        slab, search, problem = evolution.widest.slab, self.search, evolution.problem
        search.share_failures(slab.team)
        if not self.peaks:
            return [search.failures[number] for number in range(len(search.names))]
        frames, end = self.collect(slab, problem.scales.period), self.times[-1]
        rows = iter(self.peaks.highest)
        peaks = {number: [next(rows) for _ in _PEAKS] for number in self._places}

        def flow(time: float) -> WaveField:
            reach = KEPT_PERIODS * problem.scales.period
            near = {t: frame for t, frame in frames.items() if abs(t - time) <= reach}
            return self._domain.field(near, slab.grid, problem, evolution.velocity)

        def candidates(number: int) -> list[Candidate]:
            shears, moments, crests, breakers = peaks[number]
            # A run that ends just after an onset may not show that wave's loads, and must say so.
            last = self.onsets.round(self._places[number].mean(axis=0), slab.grid)[:1]
            last = last[last[:, 2] > end - BREAKER_PERIODS * search.period]
            found = np.vstack([self._breakers(number, slab.grid), last])
            found[:, :2] = from_grid(self._domain.to_grid, found[:, :2])
            onsets = [(x, y, t) for x, y, t, _ in found.tolist()]
            waves: list[tuple[float, list[float] | None]]
            waves = [(t, [value, 0.0]) for value, t in shears]
            waves += [(t, [0.0, value]) for value, t in moments]
            waves += [(t, None) for _, t in [*crests, *breakers]]
            if len(last) or not waves:
                waves.append((end, None))
            return [Candidate(t, partial(flow, t), estimate, onsets) for t, estimate in waves]

        return slab.team.lead(partial(search.among, candidates, (self.peaks.since, end), method))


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


def load_over_box(
    search: LoadSearch, number: int, heading: float, evolution: Evolution
) -> FloatArray:
    """How hard one structure would be loaded at each of this rank's points, by its screen.

    The box's x axis lies along `heading` [rad]. Shear and moment count alike, and the fourth root
    makes the measure grow about as a wave's height does.
    """
    screen, transform = search.screens[number], evolution.model.transform
    places, guard = turn(screen.places, -heading), partial(search.guarding, number)
    shear, moment = screen.over_the_box(
        transform, evolution.now.state, places, evolution.problem.current, guard
    )
    return np.nan_to_num((shear.astype(float) * moment) ** 0.25)


def event_candidate(
    search: LoadSearch, number: int, time: float, flow: Callable[[], WaveField], onsets: ArrayLike
) -> Candidate:
    """A sea's event at `time` [s], with those of its `onsets` that may strike one structure."""
    screen, rows = search.screens[number], np.reshape(np.array(onsets, float), (-1, 4))
    near = rows[is_near(rows, screen.places, screen.wavelength)]
    return Candidate(time, flow, onsets=[(x, y, t) for x, y, t, _ in near.tolist()])
