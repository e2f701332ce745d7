"""Arrays, pandas objects and xarray objects in the place of a file."""

from types import SimpleNamespace

import numpy as np
import pandas as pd
import pytest
import xarray as xr

import crestline
from crestline.errors import InputError
from crestline.files.read.records import read_record
from crestline.files.read.sea_states import Choices, read_sea_states

pytestmark = pytest.mark.filterwarnings("ignore::crestline.errors.CrestlineWarning")

TIMES = 0.25 * np.arange(400)
ETA = 1.5 * np.sin(2 * np.pi * TIMES / 10)
ETA[[0, 50]] = np.nan
SPANS = pd.to_timedelta(TIMES, unit="s")
DATES = pd.Timestamp("2020-03-01") + SPANS

RECORDS = {
    "pair": lambda: (TIMES, ETA),
    "pair with dates": lambda: (DATES.to_numpy(), ETA),
    "gauges": lambda: SimpleNamespace(time=TIMES, elevation=ETA[None]),
    "columns": lambda: np.column_stack([TIMES, ETA]),
    "rows": lambda: np.array([TIMES, ETA]),
    "mapping": lambda: {"eta (cm)": 100 * ETA, "t": TIMES},
    "series": lambda: pd.Series(ETA, TIMES),
    "series by span": lambda: pd.Series(ETA, SPANS),
    "series by date": lambda: pd.Series(ETA, DATES.tz_localize("Europe/Oslo"), name="laser"),
    "frame": lambda: pd.DataFrame({"elevation": ETA, "wind": 5 + TIMES}, DATES),
    "data array": lambda: xr.DataArray(1000 * ETA, {"time": DATES}, attrs={"units": "mm"}),
    "dataset": lambda: xr.Dataset({"heave": ("time", ETA)}, {"time": TIMES}),
}


@pytest.mark.parametrize("form", RECORDS)
def test_a_record_in_memory_keeps_its_step_its_unit_and_its_gaps(form):
    record = read_record(RECORDS[form]())
    assert record.times - record.times[0] == pytest.approx(TIMES, abs=1e-6)
    assert record.elevation == pytest.approx(ETA, nan_ok=True)


@pytest.mark.parametrize("form", [np.asarray, list, pd.Series, np.ma.masked_invalid, xr.DataArray])
def test_bare_elevations_need_their_step(form):
    assert read_record(form(ETA), dt=0.25).elevation == pytest.approx(ETA, nan_ok=True)
    with pytest.raises(InputError, match="--dt"):
        read_record(form(ETA))


@pytest.mark.parametrize("data", [None, 3.0, [], (TIMES, ETA[1:]), np.zeros((5, 5, 5))])
def test_what_is_no_series_is_refused(data):
    with pytest.raises(InputError, match=f"the {type(data).__name__}: "):
        read_record(data)


def test_a_sine_in_arrays_has_twice_its_amplitude_as_its_height():
    assert crestline.analyse((TIMES, ETA)).summary["hmax_m"] == pytest.approx(3)


def sea_states(rows=48):
    hs = 2 + np.sin(np.arange(rows) / 7)
    time = pd.date_range("2001-01-01", periods=rows, freq="3h", name="time")
    return pd.DataFrame({"hm0": hs, "tp": 6 * np.sqrt(hs)}, time)


def test_sea_states_in_memory_keep_their_dates_and_their_place():
    frame = sea_states()
    dataset = frame.to_xarray()
    grid = xr.concat([dataset / 2, dataset], pd.Index([60.0, 60.5], name="latitude"))
    for data, choices in (
        (frame, Choices()),
        (dataset, Choices()),
        (grid.expand_dims(longitude=[2.0]), Choices(at=(60.5, 2))),
        ((frame.index, frame.hm0, frame.tp), Choices(hs="2", tp="3")),
    ):
        seas = read_sea_states(data, choices).seas
        assert seas.hs == pytest.approx(frame.hm0.to_numpy())
        assert seas.tp == pytest.approx(frame.tp.to_numpy())
        assert seas.time == pytest.approx(978307200 + 10800 * np.arange(48), abs=0.1)


@pytest.mark.long
def test_a_frame_gives_the_results_of_its_file(tmp_path):
    frame = sea_states(9000)
    frame["hm0"] *= np.repeat(np.random.default_rng(1).lognormal(0, 0.2, 200), 45)
    for command, data in ((crestline.hindcast, frame[:100]), (crestline.extremes, frame)):
        data.to_csv(tmp_path / "site.csv")
        expected, found = command(tmp_path / "site.csv"), command(data, out=tmp_path)
        key = "storms" if command is crestline.hindcast else "return_values"
        assert str(found.summary[key]) == str(expected.summary[key])
        assert "the DataFrame" in (tmp_path / "report.html").read_text()
