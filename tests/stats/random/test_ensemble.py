import math

import numpy as np
import pytest

from crestline.stats.random.ensemble import Ensemble, Survey
from crestline.stats.random.random_sea import RandomSea, record_grid
from crestline.waves.spectra import jonswap

SPECTRUM = jonswap(4, 10, band=(0.5, 2.5))
GRID = record_grid(SPECTRUM, duration=1000)
SEA = RandomSea(GRID, second_order=False)


def ensemble(realisations, copies=1):
    """Of linear seas with 16 independent records each, all seen by `copies` gauges."""
    survey = Survey((16 * copies, 1), GRID.samples, GRID.dt, 1.0, 10.0, math.inf, "up")
    records = (np.repeat(SEA.batch(number), copies, axis=0) for number in realisations)
    return survey, Ensemble([survey.digest(each) for each in records])


def test_gauges_that_repeat_each_other_do_not_narrow_the_bands():
    (_, once), (_, thrice) = ensemble(range(8)), ensemble(range(8), copies=3)
    assert thrice.overall()["kurtosis"] == pytest.approx(once.overall()["kurtosis"])
    exceedance = np.array([0.03, 0.01])
    assert once.clustering(exceedance).max() < 3
    assert thrice.clustering(exceedance).max() == pytest.approx(
        3 * once.clustering(exceedance).max(), rel=0.3
    )


def test_the_bands_of_single_realisations_hold_a_gaussian_sea_s_moments():
    estimates = [ensemble([number])[1].overall() for number in range(40)]
    for name, truth in (("hm0", 4), ("kurtosis", 3)):
        value, band = np.array([each[name] for each in estimates]).T
        assert np.mean(abs(value - truth) < band) >= 0.85
        assert band.mean() < 3.2 * value.std()


def test_the_spectra_over_time_are_the_sea_s():
    survey, result = ensemble(range(4))
    variance = result.spectra.sum(axis=1) * survey.omega[1]
    assert len(variance) == 5 and variance == pytest.approx(1, rel=0.12)
    mean_omega = np.average(survey.omega, weights=result.spectra.mean(axis=0))
    assert 2 * math.pi / mean_omega == pytest.approx(SPECTRUM.mean_period, rel=0.01)
