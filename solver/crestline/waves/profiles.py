"""Reading any wave field as engineers do: its highest crest, and tables of the flow under it."""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from crestline.arrays import FloatArray
from crestline.waves.dispersion import wavenumber
from crestline.waves.field import WaveField

# A crest's slope and curvature are differences over this share of the search's steps.
_NUDGE = 2e-3
_MOST_CLIMBS = 40
# Each iteration tries these shares of Newton's step, and keeps the highest point.
_SHARES = np.array([0, 1, 1 / 2, 1 / 4, 1 / 16, 1 / 64, 1 / 512])


class Crest(NamedTuple):
    """A high point of the surface: where [m], when [s] and how high [m]."""

    x: float
    y: float
    t: float
    elevation: float


def lowest_level(field: WaveField, period: float) -> float:
    """z [m] of a level bed, or in infinite depth one wavelength down, where the water is still."""
    if math.isfinite(field.depth):
        return -field.depth
    return -2 * math.pi / float(wavenumber(2 * math.pi / period, field.depth))


def water_levels(
    field: WaveField, x: ArrayLike, y: ArrayLike, t: ArrayLike, period: float, count: int
) -> FloatArray:
    """`count` levels [m] from the bed up to the surface, on a new last axis.

    They close up towards the surface, where waves of a typical `period` [s] move the water.
    """
    bottom, top = lowest_level(field, period), field.elevation(x, y, t)[..., None]
    crowding = math.log1p(-bottom * float(wavenumber(2 * math.pi / period, field.depth)))
    floor = bottom if field.has_level_bed else -field.depth_at(x, y)[..., None]
    share = np.expm1(crowding * np.linspace(1, 0, count)) / math.expm1(crowding)
    return np.maximum(top + share * (floor - top), floor)


def flow_table(
    field: WaveField, x: ArrayLike, y: ArrayLike, z: ArrayLike, t: ArrayLike
) -> dict[str, FloatArray]:
    """Every quantity at the given points, in arrays of one shape under names with units."""
    columns = {"t_s": t, "x_m": x, "y_m": y, "z_m": z, "elevation_m": field.elevation(x, y, t)}
    for names, vector in (
        (("u_m_s", "v_m_s", "w_m_s"), field.velocity),
        (("ax_m_s2", "ay_m_s2", "az_m_s2"), field.acceleration),
        (("total_ax_m_s2", "total_ay_m_s2", "total_az_m_s2"), field.total_acceleration),
    ):
        columns.update(zip(names, vector(x, y, z, t), strict=True))
    columns["pressure_pa"] = field.pressure(x, y, z, t)
    arrays = np.broadcast_arrays(*(np.asarray(values, dtype=float) for values in columns.values()))
    return dict(zip(columns, arrays, strict=True))


def highest_crest(field: WaveField, x: FloatArray, y: FloatArray, times: FloatArray) -> Crest:
    """The highest point of the surface near the places (x, y) and within the span of `times`.

    Places and times need only be close enough to tell one crest from the next.
    """
    x, y = np.broadcast_arrays(np.atleast_1d(x), y)
    best = Crest(0.0, 0.0, 0.0, -math.inf)
    for time in times:
        surface = field.elevation(x, y, time)
        if surface.flat[top := surface.argmax()] > best.elevation:
            best = Crest(x.flat[top], y.flat[top], time, surface.flat[top])
    axes = x, y, np.asarray(times)
    steps = [max(np.abs(np.diff(a, axis=n)).max(initial=0) for n in range(a.ndim)) for a in axes]
    return climb(field, best[:3], steps, [(axis.min(), axis.max()) for axis in axes])


def climb(field: WaveField, start: ArrayLike, steps: ArrayLike, bounds: ArrayLike) -> Crest:
    """The top of the crest next to `start` = (x, y, t), within a pair of `bounds` for each.

    `steps` are small against the wave along each of the three. It is Newton's method, which
    follows the long ridge that a travelling crest makes in place and time.
    """
    steps, (low, high) = np.asarray(steps, dtype=float), np.transpose(bounds)
    nudge = np.minimum(_NUDGE * steps, (high - low) / 2)
    at, stencil = np.clip(start, low, high), np.moveaxis(np.indices((3, 3, 3)) - 1, 0, -1)

    def heights(points: FloatArray) -> FloatArray:
        return field.elevation(*np.moveaxis(np.clip(points, low, high), -1, 0))

    for _ in range(_MOST_CLIMBS):
        middle = np.clip(at, low + nudge, high - nudge)
        slope, bend = _slope_and_bend(heights(middle + stencil * nudge))
        slope += bend @ np.divide(at - middle, nudge, np.zeros(3), where=nudge > 0)
        is_free = (nudge > 0) & ~((at <= low) & (slope < 0)) & ~((at >= high) & (slope > 0))
        sizes, axes = np.linalg.eigh(bend * np.outer(is_free, is_free))
        # Along a level ridge, as a long crest has, there is nowhere to go.
        sizes = np.where(np.abs(sizes) > 1e-6 * np.abs(sizes).max(), np.abs(sizes), np.inf)
        move = axes @ (axes.T @ (slope * is_free) / sizes) * nudge
        room = np.divide(np.where(move > 0, high, low) - at, move, np.ones(3), where=move != 0)
        # Stopping where the step meets a bound keeps to the ridge, and sliding along it does not.
        shares = np.append(_SHARES, np.minimum(room * (1 + 1e-9), 1))
        trials = np.clip(at + np.outer(shares, move), low, high)
        earlier, at = at, trials[heights(trials).argmax()]
        if (np.abs(at - earlier) <= 1e-5 * steps).all():
            break
    # Rounding keeps the method's noise out of a crest that lies on an axis.
    x, y, t = map(float, np.round(at, 6) + 0.0)
    t = float(np.clip(t, *field.window))
    return Crest(x, y, t, float(field.elevation(x, y, t)))


def _slope_and_bend(cube: FloatArray) -> tuple[FloatArray, FloatArray]:
    """The gradient and the Hessian at the middle of 3 x 3 x 3 values that lie a unit apart."""
    rules = np.array([[0, 1, 0], [-0.5, 0, 0.5], [1, -2, 1]])
    by_order, unit = np.einsum("ai,bj,ck,ijk->abc", rules, rules, rules, cube), np.eye(3, dtype=int)
    return by_order[tuple(unit)], by_order[tuple((unit[:, None] + unit).T)]
