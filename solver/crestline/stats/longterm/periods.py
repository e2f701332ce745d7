"""The periods by which sources describe a sea, and how a missing one follows from another."""

import math

import numpy as np
from scipy.ndimage import median_filter

from crestline.arrays import FloatArray
from crestline.stats.longterm.largest import tz_over_tp
from crestline.waves.spectra import jonswap

PERIODS = ("tp", "tz", "tm01", "te")  # peak, zero-crossing, mean and energy

_SOURCES = {"tp": ("te", "tm01", "tz"), "tz": ("tm01", "te", "tp")}  # the most closely tied first


def peak_and_zero_crossing(
    hs: FloatArray, given: dict[str, FloatArray]
) -> tuple[FloatArray, FloatArray, list[str]]:
    """Tp and Tz [s] from `PERIODS` with NaN for the unknown, and notes on what was assumed.

    One period follows from another by JONSWAP's ratios. A row with none takes the usual steepness
    of the rows that are nearest to it in `hs` [m], so that a storm counts without its period.
    """
    sea = jonswap(1.0, 1.0)
    energy_period = math.tau * sea.moment(-1) / sea.moment(0)
    usual = {
        "tp": 1.0,
        "tz": tz_over_tp(),
        "tm01": sea.mean_period,
        "te": energy_period,
    }
    found, notes = dict(given), []
    for name, sources in _SOURCES.items():
        for source in sources:
            if (lacking := np.isnan(found[name]) & np.isfinite(given[source])).any():
                ratio = usual[name] / usual[source]
                found[name] = np.where(lacking, ratio * given[source], found[name])
                notes.append(
                    f"Rows without {name.capitalize()}: {lacking.sum():,}. They take JONSWAP's "
                    f"{name.capitalize()} = {ratio:.2f} {source.capitalize()}."
                )
    if (lacking := np.isnan(found["tp"])).any():
        known = np.flatnonzero(~lacking)[np.argsort(hs[~lacking], kind="stable")]
        for name in _SOURCES:
            factor = median_filter(found[name][known] / np.sqrt(hs[known]), min(25, len(known)))
            usual_period = np.interp(hs, hs[known], factor) * np.sqrt(hs)
            found[name] = np.where(lacking, usual_period, found[name])
        notes.append(
            f"Rows without any period: {lacking.sum():,}, with Hs up to {hs[lacking].max():.3g} m. "
            "They take the usual steepness of the rows nearest in Hs."
        )
    return found["tp"], found["tz"], notes
