"""Valid files, damaged at random: each gives finite numbers, or a message."""

import io
import re
from contextlib import suppress

import numpy as np
import pytest
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st
from scipy.io import savemat

import spectral_files as known
from crestline.api.analysing import analyse
from crestline.errors import InputError
from crestline.files.read.own_waves import read_components, read_gauge, read_surface
from crestline.files.read.sea_states import read_sea_states
from crestline.files.read.spectra import read_file_spectrum

pytestmark = pytest.mark.filterwarnings("ignore::crestline.errors.CrestlineWarning")

TIMES = 0.5 * np.arange(60)
SAMPLES = known.rows(np.transpose([TIMES, np.sin(TIMES)]), "{:.3f}", "\t")
CELLS = [
    b"",
    b"nan",
    b"inf",
    b"-1",
    b"0",
    b"1e308",
    b"1e-320",
    b"999",
    b"9" * 30,
    b"x",
    b'"',
    b"\n",
]


def spectrum(path):
    read = read_file_spectrum(path, convention="to-x")
    return [read.spectrum.zero_crossing_period, read.directional.spread if read.directional else 0]


def series(path):
    seas = read_sea_states(path).seas
    return [seas.time, seas.hs, seas.hm0, seas.tp, seas.tz, seas.lasts]


def record(path):
    summary = analyse(path).summary
    return [summary[key] for key in ("hm0_m", "hmax_m", "tz_s", "tp_s", "skewness")]


def matlab():
    savemat(file := io.BytesIO(), {"run": {"t": TIMES[:20], "eta": np.sin(TIMES[:20]), "id": "a"}})
    return b"MATLAB 5.0".ljust(116) + file.getvalue()[116:]


def frost():
    row = '{{"referenceTime":"1995-03-13T0{}:00:00Z","observations":[{},{}]}}'
    values = '{"elementId":"hs","value":2.5,"unit":"m"}', '{"elementId":"tp","value":9}'
    return '{"data":[' + ",".join(row.format(hour, *values) for hour in range(3)) + "]}"


FILES = {
    "record": (record, "time (s)\teta (m)\n" + SAMPLES),
    "Tecplot": (record, 'VARIABLES = "time" "p1"\nZONE I=60\n' + SAMPLES),
    "waves2Foam": (
        lambda path: read_gauge(path, None, None, None).elevation,
        "Time\tgauge_0\n-1\t5\n-2\t0\n-3\t0\n" + SAMPLES,
    ),
    "MATLAB": (record, matlab()),
    "sea states": (
        series,
        "time;lat;lon;Hs;Te\n" + "".join(f"13.03.1995 0{n}:00;52;3;2,{n};9,5\n" for n in range(6)),
    ),
    "Frost": (series, frost()),
    "NDBC": (spectrum, known.ndbc()),
    "NDBC as a series": (series, known.ndbc()),
    "spectrum": (spectrum, "f (Hz) S\n" + known.rows(np.transpose([known.HERTZ, known.DENSITY]))),
    "directional table": (spectrum, known.table()),
    "components": (
        lambda path: read_components(path, 10.0).amplitude,
        "f (Hz),a (m),phase\n0.1,1.0,0\n0.2,0.5,90\n0.3,0.1,45\n",
    ),
    "surface": (
        lambda path: read_surface(path).elevation,
        "x eta psi\n" + known.rows(np.transpose([TIMES, np.sin(TIMES), np.cos(TIMES)])[:8]),
    ),
    **{name: (spectrum, text) for name, text in known.TEXTS.items()},
}
QUICK = ("record", "MATLAB", "sea states", "NDBC", "SWAN by frequency")


@st.composite
def mutated(draw, content):
    for _ in range(draw(st.integers(1, 3))):
        parts = re.split(draw(st.sampled_from([rb"([-\w.]+)", rb"(.*\n)", rb"(?s)(.)"])), content)
        if len(parts) < 3:
            break
        n = 2 * draw(st.integers(0, len(parts) // 2 - 1)) + 1
        parts[n] = draw(st.sampled_from([*CELLS, 2 * parts[n]]) | st.binary(max_size=1))
        content = b"".join(parts[: n + 1] if draw(st.integers(0, 9)) == 9 else parts)
    return content


def check(name, data, path):
    read, content = FILES[name]
    path.write_bytes(data.draw(mutated(content if name == "MATLAB" else content.encode())))
    with suppress(InputError):
        assert np.isfinite(read(path)).all()


@pytest.mark.parametrize("name", QUICK)
@settings(max_examples=8, suppress_health_check=list(HealthCheck))
@given(data=st.data())
def test_a_few_mutations(tmp_path, name, data):
    check(name, data, tmp_path / "file")


@pytest.mark.long
@pytest.mark.parametrize("name", FILES)
@settings(max_examples=80, suppress_health_check=list(HealthCheck))
@given(data=st.data())
def test_many_mutations(tmp_path, name, data):
    check(name, data, tmp_path / "file")
