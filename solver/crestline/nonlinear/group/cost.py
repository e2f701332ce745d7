"""A forecast of the CPU time and memory that a group takes. Its constants are fitted to runs."""

import math

import numpy as np

from crestline.nonlinear.group.aiming import CrestAim, first_start
from crestline.nonlinear.group.crests import PEAK_PERIODS
from crestline.nonlinear.group.layout import GroupLayout
from crestline.nonlinear.search import LimitSearch
from crestline.waves.box import mean_wavenumber

# CPU seconds to step one period, and what each grid point adds to that.
_A_PERIOD, _A_POINT = 0.0104, 5.7e-6
# CPU seconds for each free wave and each pair of them, in a simulation's start and in a theory.
_A_WAVE, _A_PAIR = 5e-5, 5e-9
_THEORY_A_WAVE, _THEORY_A_PAIR = 2e-5, 3e-7
# Factors on the cost for HOS, double precision, fine accuracy and a bed.
_HOS, _DOUBLE, _FINE, _BED = 0.8, 1.8, 2.3, 3.2
# Factors for a crest at its limit and one well past it, in 1D and in 2D, and for a dissipated one.
_LINE_AT, _LINE_PAST, _PLANE_AT, _PLANE_PAST, _DISSIPATING = 3.5, 1.8, 1.2, 3.0, 13.0
# At its limit, a group's mean grid is this share of the way from the coarsest to the finest.
_REFINED = 0.66
# A grid that is given is finer than the waves need for most of the run, so its solves are easier.
_GIVEN_GRID = 0.55
_STEPS_A_PERIOD, _RUNS_TO_A_TARGET = 10, 3
_WORK_BYTES_A_POINT = 900
# A random sea's CPU seconds for a period, and for a point in 1D and in 2D, if nothing breaks.
_A_CALM_PERIOD, _A_CALM_POINT = 0.02, (2e-5, 1.2e-5)
# Breakers multiply that. These tables give the factor by the steepness of the sea and of the crest.
_BY_THE_SEA, _BY_THE_CREST = ((0.06, 0.09, 0.125), (1, 5, 20)), ((0.38, 0.5), (1, 6))


def forecast(layout: GroupLayout, store_from: float, seeks_limit: bool) -> tuple[float, float]:
    """CPU seconds and bytes, with any search, if the surface is stored from `store_from` [s]."""
    count, runs = len(layout.waves), _RUNS_TO_A_TARGET if layout.target else 1
    if not layout.method.is_simulated:
        pairs = (layout.method.model != "linear") * count**2
        return 0.05 + count * _THEORY_A_WAVE + pairs * _THEORY_A_PAIR, 1e8
    numerics, grid = layout.numerics, layout.grids.finest
    points, size = grid.points[0] * grid.rows, np.dtype(numerics.precision).itemsize
    step = numerics.step or layout.scales.period / numerics.steps_a_period / 2
    frames = 2 + 1.5 * (layout.end - max(layout.start, store_from)) / step
    starting = count * (_A_WAVE + count * _A_PAIR) if layout.surface is None else 0
    if layout.is_breaking_sea:
        seconds = runs * starting + _random_sea_seconds(layout)
    elif seeks_limit:
        seconds = LimitSearch.usual_trials * (starting + _stepping_seconds(layout, 1.0))
    else:
        seconds = runs * (starting + _stepping_seconds(layout, _share_of_limit(layout)))
    return seconds, points * (_WORK_BYTES_A_POINT * size / 4 + 3 * size * frames)


def _share_of_limit(layout: GroupLayout) -> float:
    """Roughly, the group's steepness over that at which its bandwidth and spread break."""
    waves, is_focused = layout.waves, layout.focus and not layout.background_hs
    size, heading = np.abs(waves.amplitude), waves.kx + 1j * waves.ky
    share = size / size.sum()
    bandwidth = share @ np.abs(waves.k / mean_wavenumber(waves) - 1)
    spread = share @ np.abs(np.sin(np.angle(heading * np.conj(share @ heading))))
    crest = size.sum() if is_focused else min(size.sum(), 2 * np.linalg.norm(size))
    limit = 0.19 + math.hypot(0.28 * bandwidth, 0.55 * spread)
    return float(layout.scales.wavenumber * crest / limit)


def _stepping_seconds(layout: GroupLayout, nearness: float) -> float:
    """For one run of a group whose steepness is this share of its breaking limit."""
    method, grids, numerics = layout.method, layout.grids, layout.numerics
    coarsest, finest = (grid.points[0] * grid.rows for grid in (grids.coarsest, grids.finest))
    points = coarsest * (finest / coarsest) ** (_REFINED * min(nearness, 1) ** 2)
    points *= _DOUBLE if numerics.precision == "double" else 1
    points *= _GIVEN_GRID if method.points else 1
    period = layout.scales.period / (_FINE if method.accuracy == "fine" else 1)
    period = numerics.step * _STEPS_A_PERIOD if numerics.step else period
    seconds = (layout.end - layout.start) / period * (_A_PERIOD + _A_POINT * points)
    seconds *= (_HOS if numerics.hos_order else 1) * (_BED if layout.bed else 1)
    if not any(grids.finer):
        return seconds
    # A crest that lingers at its limit takes the finer grids; a higher one is soon stopped.
    at, past = (_LINE_AT, _LINE_PAST) if layout.box.line else (_PLANE_AT, _PLANE_PAST)
    past = _DISSIPATING if method.dissipates else past
    return seconds * float(np.interp(nearness, [0.9, 1, 1.1], [1, at, past]))


def _random_sea_seconds(layout: GroupLayout) -> float:
    """All the stepping of a group in a background that dissipates, with the trials of a search."""
    assert layout.focusing and layout.focus
    method, unit, grid = layout.method, layout.focusing.unit, layout.grids.widest
    start = first_start(layout)
    periods = (layout.end - start) / layout.period
    if layout.target:
        trial = (layout.focus[2] - start) / layout.period + PEAK_PERIODS
        periods += (CrestAim.usual_trials - 1) * trial
    steepening = unit.k / np.tanh(unit.k * unit.depth)
    sea = np.linalg.norm(steepening * layout.focusing.background) / math.sqrt(2)
    crest = (layout.target or layout.height) * steepening @ np.abs(unit.amplitude)
    breaking = max(np.interp(sea, *_BY_THE_SEA), np.interp(crest, *_BY_THE_CREST))
    points = _A_CALM_POINT[grid.rows > 1] * grid.points[0] * grid.rows
    seconds = periods * breaking * (_A_CALM_PERIOD + points)
    seconds *= _DOUBLE if layout.numerics.precision == "double" else 1
    return float(
        seconds * (_FINE if method.accuracy == "fine" else 1) * (_BED if layout.bed else 1)
    )
