"""A sea as one or more wave systems, each with its own spectrum and spreading."""

import math
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from crestline.arrays import FloatArray
from crestline.waves.dispersion import (
    STILL,
    Current,
    angular_frequency,
    shifted_wavenumber,
    speed_along,
    wavenumber,
)
from crestline.waves.spectra import Spectrum
from crestline.waves.spreading import CosineSpreading, Spreading, direction_quantile, spread_of_rms

# Each system is cut into parcels at this many frequencies and directions.
_FREQUENCIES, _DIRECTIONS = 400, 200
# A lattice's cell gathers this many parcels along each of its sides.
_PARCELS_A_CELL = 8
# A cell with less than this share of the fullest cell's variance is left out.
_NEGLIGIBLE = 1e-6


class WaveSystem(NamedTuple):
    """One wind sea or swell."""

    spectrum: Spectrum
    spreading: Spreading = CosineSpreading()


class Parcels(NamedTuple):
    """Small parts of a sea: frequency [rad/s], direction [rad] and share of the whole."""

    omega: FloatArray
    theta: FloatArray
    share: FloatArray

    def upper_end(self, values: FloatArray, left_out: float) -> float:
        """The level that the parcels' `values` stay under, but for a share that is `left_out`."""
        order = np.argsort(values)
        return float(values[order][np.searchsorted(np.cumsum(self.share[order]), 1 - left_out)])


@dataclass(frozen=True, eq=False)
class Seaway:
    """The sum of independent `systems`, such as a wind sea and a swell that crosses it."""

    systems: tuple[WaveSystem, ...]

    @cached_property
    def spectrum(self) -> Spectrum:
        """The frequency spectrum of all its systems, summed over directions."""
        spectra = [system.spectrum for system in self.systems]
        if len(spectra) == 1:
            return spectra[0]
        # A node just beyond each end keeps the step that a system's band has there.
        beyond = [each.omega[[0, -1]] * [1 - 1e-9, 1 + 1e-9] for each in spectra]
        omega = np.unique(np.concatenate([*beyond, *(each.omega for each in spectra)]))
        return Spectrum(omega, np.sum([each(omega) for each in spectra], axis=0))

    @cached_property
    def parcels(self) -> Parcels:
        """The sea in small parts, each with one frequency and one direction."""
        fractions = (np.arange(_DIRECTIONS)[None] + 0.5) / _DIRECTIONS
        parts = []
        for spectrum, spreading in self.systems:
            omega, variance = spectrum.lines(_FREQUENCIES)
            theta = spreading.quantile(omega, fractions)
            parts.append(np.broadcast_arrays(omega[:, None], theta, variance[:, None]))
        omega, theta, variance = np.concatenate(parts, axis=1).reshape(3, -1)
        return Parcels(omega, theta, variance / variance.sum())

    @cached_property
    def _first_moment(self) -> complex:
        return complex(self.parcels.share @ np.exp(1j * self.parcels.theta))

    @property
    def is_line(self) -> bool:
        """Whether all its crests are endless and parallel."""
        first = self.systems[0].spreading.direction
        return all(
            isinstance(spreading, CosineSpreading)
            and math.isinf(spreading.spread)
            and abs(math.sin(spreading.direction - first)) < 1e-9
            for _, spreading in self.systems
        )

    @property
    def direction(self) -> float:
        """Where its energy travels on average [rad]; if nowhere, where the first system's does."""
        if len(self.systems) == 1 or abs(self._first_moment) < 1e-6:
            return self.systems[0].spreading.direction
        return float(np.angle(self._first_moment))

    @property
    def spread(self) -> float:
        """The s of the one cosine law that has the same rms spreading."""
        spreading = self.systems[0].spreading
        if len(self.systems) == 1 and isinstance(spreading, CosineSpreading):
            return spreading.spread
        return spread_of_rms(math.sqrt(max(2 * (1 - abs(self._first_moment)), 0.0)))

    @property
    def widest_angle(self) -> float:
        """The angle [rad] from the mean direction within which 99 % of the energy travels."""
        if len(self.systems) == 1 and isinstance(self.systems[0].spreading, CosineSpreading):
            return float(direction_quantile(0.995, self.spread))
        return self.parcels.upper_end(np.arccos(np.cos(self.parcels.theta - self.direction)), 0.01)

    def turned(self, angle: float) -> "Seaway":
        return Seaway(tuple(WaveSystem(s, d.turned(angle)) for s, d in self.systems))

    def scaled_to(self, hm0: float) -> "Seaway":
        gain = hm0 / self.spectrum.hm0
        return Seaway(tuple(WaveSystem(s.scaled_to(gain * s.hm0), d) for s, d in self.systems))

    def within(self, low: float, high: float) -> "Seaway":
        """The part between two frequencies [rad/s]."""
        cut = (WaveSystem(s.within(low, high), d) for s, d in self.systems)
        return Seaway(tuple(system for system in cut if len(system.spectrum.omega) > 1))

    def directions(self, omega: FloatArray, fraction: FloatArray) -> FloatArray:
        """One direction for each `omega`. Evenly spread `fraction`s give the sea's spreading."""
        density = np.array([system.spectrum(omega) for system in self.systems]) + 1e-300
        shares = density / density.sum(axis=0)
        theta = np.zeros(len(omega))
        for system, share, above in zip(self.systems, shares, shares.cumsum(axis=0), strict=True):
            own = (fraction >= above - share) & (fraction < above)
            within = (fraction - (above - share))[own] / share[own]
            theta[own] = system.spreading.quantile(omega[own], within[:, None])[:, 0]
        return theta

    def on_lattice(
        self,
        k_step: FloatArray,
        depth: float,
        highest_ky: float = math.inf,
        current: Current = STILL,
    ) -> tuple[FloatArray, FloatArray, FloatArray]:
        """kx and ky on multiples of `k_step` [rad/m], and the variance [m^2] of each one's cell.

        Each cell gathers all the variance in it, so no peak can fall between modes. A sea that
        `is_line` must travel along x. On a `current` the spectrum is that at a fixed point, and the
        variance of blocked waves is shared among the rest.
        """
        top = float(wavenumber(self.spectrum.omega[-1], depth))
        # A current shortens waves by four times at the most, before it blocks them.
        reach = np.ceil((4 if any(current) else 1) * top / k_step).astype(int) + 1
        reach[1] = 0 if self.is_line else min(reach[1], highest_ky / k_step[1])
        cells = np.zeros(2 * reach + 1)
        ring = k_step[0 if self.is_line else k_step.argmin()] / _PARCELS_A_CELL
        ring /= 3 if any(current) else 1
        edges = ring * np.arange(math.ceil(top / ring) + 1)
        middles = edges[1:] - ring / 2
        for spectrum, spreading in self.systems:
            rings = spectrum.variance_between(angular_frequency(edges, depth))
            theta, shares = spreading.fan(ring / top)
            bearing = np.array([np.cos(theta), np.sin(theta)]) / k_step[:, None]
            for k, variance in zip(middles[rings > 0], rings[rings > 0], strict=True):
                omega, own = float(angular_frequency(k, depth)), k
                if any(current):
                    own = np.nan_to_num(
                        shifted_wavenumber(omega, depth, speed_along(current, theta))
                    )
                jx, jy = np.rint(own * bearing).astype(int)
                inside = (np.abs(jy) <= reach[1]) & (np.abs(jx) <= reach[0])
                parcels = variance * shares(omega)[inside]
                np.add.at(cells, (jx[inside] + reach[0], jy[inside] + reach[1]), parcels)
        cells[tuple(reach)] = 0
        jx, jy = np.nonzero(cells > _NEGLIGIBLE * cells.max())
        variance = cells[jx, jy] * self.spectrum.moment(0) / cells[jx, jy].sum()
        return (jx - reach[0]) * k_step[0], (jy - reach[1]) * k_step[1], variance
