"""The long tests run SeaState's own driver. The others read the files by its source's rules."""

import math
from pathlib import Path

import numpy as np
import pytest
from scipy.fft import next_fast_len
from scipy.interpolate import RegularGridInterpolator

import crestline
import openfast
from crestline import Components, InputError, LinearField, SteadyWave
from crestline.files.export.seastate import SeaGrid, write_seastate, write_seastate_elevation
from crestline.files.export.swd import write_swd
from crestline.files.export.verticals import Verticals, write_flow_csv
from crestline.waves.bed import Bed
from support import crestline_json

WAVE = SteadyWave("stokes5", 14, 12, 40, heading=0.7, current=(1.0, -0.5))
GRID = SeaGrid((5.0, -3.0), (8.0, 6.0), 12, (5, 4), 31)
TIMES = 0.3 + 0.1 * np.arange(4)


def settings_in(path):
    pairs = (line.split() for line in path.read_text().splitlines()[2:])
    return {pair[1]: pair[0].strip('"') for pair in pairs if len(pair) == 2}


def as_seastate_finds(path, extension, step, x, y, z):
    settings = settings_in(path)
    steps = math.ceil(float(settings["WaveTMax"]) / float(settings["WaveDT"]))
    depth, levels = float(settings["Z_Depth"]), int(settings["NZ"])
    ys, xs = (
        float(settings[f"{axis}_HalfWidth"]) * np.linspace(-1, 1, 2 * int(settings[f"N{axis}"]) - 1)
        for axis in "YX"
    )
    zs = depth * (np.cos(np.arange(levels)[::-1] * np.pi / (2 * (levels - 1))) - 1)

    def read(name, *axes):
        values = np.loadtxt(path.with_name(f"{settings['WvKinFile']}.{name}"), skiprows=13)
        assert values.shape[1] == len(xs)
        return RegularGridInterpolator(axes, values.reshape(steps + 1, *map(len, axes))[step])

    stretched = depth * (depth + z) / (depth + read("Elev", ys, xs)((y, x))) - depth
    return float(read(extension, zs, ys, xs)((stretched, y, x)))


@pytest.mark.parametrize("point", [(0, 0, 7.5), (-3.3, 4.1, 2), (7, -5, -33)])
def test_seastates_stretching_gives_back_the_true_flow_up_to_the_crest(tmp_path, point):
    path = tmp_path / "my wave #1.dat"
    write_seastate(path, WAVE, TIMES, GRID)
    at = (*np.add(point, (5, -3, 0)), TIMES[2])
    dynamic = WAVE.pressure(*at) + 1025 * 9.81 * point[2]
    expected = [*WAVE.velocity(*at), *WAVE.total_acceleration(*at), dynamic]
    names = ("Vxi", "Vyi", "Vzi", "Axi", "Ayi", "Azi", "DynP")
    found = [as_seastate_finds(path, name, 2, *point) for name in names]
    assert found == pytest.approx(expected, rel=2e-3, abs=2e-3)
    assert [settings_in(path)[name] for name in ("WaveMod", "WaveStMod", "CurrMod")] == list("630")


def test_an_elevation_series_keeps_every_time_and_has_a_length_that_seastate_does_not_pad(tmp_path):
    times = -3 + 0.1 * np.arange(60)
    written = write_seastate_elevation(tmp_path / "wave.dat", WAVE, times, GRID, -math.pi)
    settings = settings_in(tmp_path / "wave.dat")
    time, elevation = np.loadtxt(tmp_path / "wave.Elev", skiprows=1).T
    steps = math.ceil(float(settings["WaveTMax"]) / 0.1)
    assert steps == len(time) - 1 == 2 * next_fast_len(steps // 2)
    assert written["tmax_s"] == 5.9 < float(settings["WaveTMax"]) <= np.float32(time[-1])
    assert elevation[:60] == pytest.approx(WAVE.elevation(5, -3, times))
    found = [float(settings[name]) for name in ("WaveMod", "WaveDir", "CurrDIV", "CurrDIDir")]
    assert found == pytest.approx([5, 180, 1.118, -26.565], abs=1e-3)


def test_what_an_older_openfast_would_misread_is_refused(tmp_path):
    with pytest.raises(InputError, match="Doppler"):
        write_seastate_elevation(tmp_path / "wave.dat", WAVE, TIMES, GRID, 0.7, openfast=4)
    with pytest.raises(InputError, match="4 or 5"):
        write_seastate(tmp_path / "wave.dat", WAVE, TIMES, GRID, openfast=3)
    assert not list(tmp_path.iterdir())


def test_a_step_or_grid_too_coarse_for_the_waves_is_named(tmp_path):
    with pytest.warns(crestline.CrestlineWarning, match=r"Give a shorter --dt\.$"):
        write_seastate(tmp_path / "wave.dat", WAVE, 2.0 * np.arange(6), GRID)
    with pytest.warns(crestline.CrestlineWarning, match=r"Give more points in --x\.$"):
        write_seastate(tmp_path / "wave.dat", WAVE, TIMES, GRID._replace(half_width=(200, 6)))


def errors_in_seastate(version, path, field, written, points, start, duration=None):
    """The largest errors of elevation, velocity, acceleration and dynamic pressure at any time.

    SeaState is run as the manual says, and read four times a step. Errors are shares of each
    point's largest value, and the flow is compared wherever a point is 0.1 m or more under water.
    """
    duration = duration or written["tmax_s"]
    count = 4 * round(duration / float(settings_in(path)["WaveDT"])) + 1
    found = openfast.run_seastate(version, path, points, duration, count)
    t, errors = start + np.linspace(0, duration, count), []
    for point, channels in zip(points, found, strict=True):
        x, y, z = np.add(point, (*written["origin_m"], 0))
        surface = field.elevation(x, y, t)
        wet = surface > z + 0.1
        at = x, y, z, t[wet]
        dynamic = field.pressure(*at) + field.density * 9.81 * z
        pairs = [
            (channels[:1], surface[None]),
            (channels[1:4, wet], field.velocity(*at)),
            (channels[4:7, wet], field.total_acceleration(*at)),
            (channels[7:, wet], dynamic[None]),
        ]
        errors.append([np.abs(a - b).max() / np.linalg.norm(b, axis=0).max() for a, b in pairs])
    print(f"OpenFAST {version}, errors in %:", np.round(100 * np.max(errors, axis=0), 2))
    return np.max(errors, axis=0)


@pytest.mark.long
@pytest.mark.parametrize("version", openfast.VERSIONS)
class TestInSeaStatesDriver:
    POINTS = ((0, 0, 4), (-3.3, 4.1, -2), (7, -5, -33))

    @pytest.mark.parametrize("periods", [0.7, 1])
    def test_a_steep_wave_on_a_current_comes_back_at_every_time(self, tmp_path, version, periods):
        """A whole period is run for three, since SeaState repeats it."""
        path, times = tmp_path / "my wave #1.dat", -1.5 + 0.3 * np.arange(round(40 * periods) + 1)
        written = write_seastate(path, WAVE, times, GRID, openfast=int(version[0]))
        assert written["repeats"] == (periods == 1)
        duration = 36 if written["repeats"] else None
        errors = errors_in_seastate(version, path, WAVE, written, self.POINTS, -1.5, duration)
        assert errors.max() < 0.01

    def test_a_simulated_design_wave_comes_back_at_every_time(self, design, tmp_path, version):
        flags = ["--format", "seastate", "--openfast", version[0], "--out", tmp_path]
        flags += ["--start", -3, "--end", 3]
        written = crestline_json("export", design, *flags)
        path, field = Path(written["file"]), crestline.open(design)
        errors = errors_in_seastate(version, path, field, written, self.POINTS, written["start_s"])
        assert errors.max() < 0.01

    @pytest.mark.parametrize("window", [(-math.inf, math.inf), (-21.0, 31.0)], ids=str)
    def test_linear_waves_come_back_from_an_elevation_that_does_not_repeat(
        self, tmp_path, version, window
    ):
        """The series is cut in mid-wave, and in one case nothing is known beyond its ends."""
        random, current = np.random.default_rng(1), (1.0, -0.5) if version == "5.0" else (0, 0)
        k = np.linspace(0.02, 0.07, 12)
        amplitude = 0.002 * np.exp(2j * np.pi * random.random(12))
        waves = Components(k * math.cos(0.7), k * math.sin(0.7), amplitude, 40.0, current=current)
        field, path = LinearField(waves), tmp_path / "wave.dat"
        field.window = window
        times = np.linspace(-21, 31, 261)
        written = write_seastate_elevation(path, field, times, GRID, 0.7, int(version[0]))
        points = [(0, 0, -1), *self.POINTS[1:]]
        assert errors_in_seastate(version, path, field, written, points, -21).max() < 0.01


@pytest.fixture(scope="module")
def design(tmp_path_factory):
    out = tmp_path_factory.mktemp("design")
    crestline.run(
        {"group": [{"name": "wave", "depth": 40, "tp": 11, "crest": 5}]}, out, report=False
    )
    return out / "wave.h5"


def test_exports_carry_a_bed_and_a_current_or_refuse_them(tmp_path):
    shoaling = SteadyWave("airy", 1, 12, 40)
    shoaling.bed = Bed(np.array([20.0, 100.0]), np.zeros(1), np.array([[30.0, 10.0]]))
    assert write_seastate(tmp_path / "level.dat", shoaling, TIMES, GRID)["depth_m"] == 30
    with pytest.raises(InputError, match="depth runs from 18 to 22 m"):
        write_seastate(tmp_path / "slope.dat", shoaling, TIMES, GRID._replace(centre=(60, 0)))
    for field, lacks in ((shoaling, "a bed that varies"), (WAVE, "a current")):
        with pytest.raises(InputError, match=f"SWD cannot hold {lacks}"):
            write_swd(tmp_path / "wave.swd", field, TIMES)
    write_flow_csv(tmp_path / "flow.csv", shoaling, [0.0], Verticals(60, 0, 12))
    bottom = np.genfromtxt(tmp_path / "flow.csv", delimiter=",", names=True)[0]
    assert (bottom["z_m"], bottom["depth_m"]) == pytest.approx((-20, 20))
    assert not list(tmp_path.glob("*slope*"))
