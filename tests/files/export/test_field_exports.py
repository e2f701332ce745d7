import csv
import math
import struct
import warnings

import numpy as np
import pytest
from numpy.testing import assert_allclose
from raschii.swd.swd_file import SwdReaderForRaschiiTests

import crestline
from crestline.errors import InputError
from crestline.files.export.swd import write_swd
from crestline.files.export.verticals import Verticals, write_flow_csv, write_vtk
from crestline.waves.linear import LinearField
from crestline.waves.second_order import SecondOrderField
from crestline.waves.steady import SteadyWave
from wave_fields import lattice_waves, line_of_waves, loose_waves

TIMES = np.linspace(-0.5, 0.5, 9)


@pytest.mark.parametrize(
    ("field", "heading", "shape"),
    [
        (LinearField(line_of_waves()), 0.0, 2),
        (SecondOrderField(line_of_waves(math.inf, heading=2.5)), 2.5, 1),
        (SteadyWave("airy", 0.1, 1.0, 0.5, heading=-1.0), -1.0, 2),
    ],
)
def test_raschii_reads_our_elevations_from_swd(tmp_path, field, heading, shape):
    facts = write_swd(tmp_path / "wave.swd", field, TIMES)
    read = SwdReaderForRaschiiTests(tmp_path / "wave.swd")
    assert (read.shp, facts["start_s"]) == (shape, -0.5)
    assert facts["heading_deg"] == pytest.approx(math.degrees(heading))
    assert_allclose(read.t_vector - 0.5, TIMES)
    for s in (0.0, 0.37):
        x, y = s * math.cos(heading), s * math.sin(heading)
        surface = field.elevation(x, y, TIMES)
        assert_allclose(read.surface_elevation(s), surface, atol=1e-7)
        wet = surface > 0
        assert_allclose(
            read.surface_potential(s)[wet], field.potential(x, y, 0, TIMES[wet]), atol=1e-7
        )


@pytest.mark.parametrize("step", [0.1, 0.22, 0.7, 1 / 3, 0.25])
def test_an_swd_file_reaches_its_last_time_though_its_step_is_single_precision(tmp_path, step):
    """DNV's reader refuses a time beyond dt (nsteps - 1), which it finds in double precision."""
    wave, times = SteadyWave("airy", 1, 3, 10), step * np.arange(3000)
    write_swd(tmp_path / "wave.swd", wave, times)
    read = SwdReaderForRaschiiTests(tmp_path / "wave.swd")
    own_times = float(read.dt) * np.arange(read.nsteps)
    assert times[-1] <= own_times[-1] < times[-1] * (1 + 2e-7)
    assert_allclose(read.surface_elevation(0.0), wave.elevation(0, 0, own_times), atol=1e-6)


@pytest.mark.long
def test_swd_warns_only_of_a_crest_too_steep_for_its_series(tmp_path):
    groups = [{"name": f"c{crest}", "depth": 40, "tp": 11, "crest": crest} for crest in (3, 9)]
    with warnings.catch_warnings(action="ignore"):
        crestline.run({"group": groups}, tmp_path, report=False)
    with warnings.catch_warnings(action="error"):
        crestline.export(tmp_path / "c3.h5", format="swd", dt=5)
    with pytest.warns(crestline.CrestlineWarning) as said:
        crestline.export(tmp_path / "c9.h5", format="swd", dt=5)
    assert any("leaves out the shortest modes" in str(each.message) for each in said)


def test_a_short_crested_swd_file_follows_the_published_layout(tmp_path):
    field = SecondOrderField(lattice_waves())
    write_swd(tmp_path / "wave.swd", field, TIMES)
    with (tmp_path / "wave.swd").open("rb") as file:
        _, _, shape, _, _, _, text = struct.unpack("<fiii30s20si", file.read(70))
        file.read(text)
        *_, count, _, _, nx, ny, dkx, dky, depth = struct.unpack("<ffiifiiifff", file.read(44))
        h, h_rate, c, c_rate = np.fromfile(file, "<c8").reshape(count, 4, nx + 1, 2 * ny + 1)[5]
    assert shape == 5
    x, y, z, t = 0.3, -0.2, -0.1, TIMES[5]
    kx, ky = np.ix_(dkx * np.arange(nx + 1), dky * np.arange(-ny, ny + 1))
    phase, k = np.exp(-1j * (kx * x + ky * y)), np.hypot(kx, ky)
    below = phase * np.cosh(k * (z + depth)) / np.cosh(k * depth)
    rise = (field.elevation(x, y, t + 1e-5) - field.elevation(x, y, t - 1e-5)) / 2e-5
    found = [np.sum(terms).real for terms in (h * phase, h_rate * phase)]
    assert_allclose(found, [field.elevation(x, y, t), rise], rtol=1e-5)
    for amplitudes, vector in ((c, field.velocity), (c_rate, field.acceleration)):
        found = [np.sum(-1j * along * amplitudes * below).real for along in (kx, ky)]
        assert_allclose(found, vector(x, y, z, t)[:2], atol=1e-6)


@pytest.mark.parametrize(
    ("waves", "times", "message"),
    [
        (loose_waves(), TIMES, "vtk or csv"),
        (line_of_waves(), TIMES[:3], "4 or more"),
        (line_of_waves(), TIMES**3, "evenly spaced"),
    ],
)
def test_what_swd_cannot_hold_is_refused(tmp_path, waves, times, message):
    with pytest.raises(InputError, match=message):
        write_swd(tmp_path / "wave.swd", LinearField(waves), times)
    assert not list(tmp_path.iterdir())


def test_vtk_reads_the_surface_and_the_flow(tmp_path):
    import pyvista

    field, path = SecondOrderField(lattice_waves()), tmp_path / 'a & "b".pvd'
    write_vtk(path, field, [0.0, 0.25], Verticals(*np.ix_([0, 0.2, 0.5], [-0.1, 0.3]), 1.0, 4))
    reader = pyvista.get_reader(path)
    assert reader.time_values == [0.0, 0.25]
    reader.set_active_time_value(0.25)
    surface, water = reader.read()
    assert (surface.dimensions, water.dimensions) == ((3, 2, 1), (3, 2, 4))
    x, y, z = surface.points.T
    assert_allclose([z, surface["elevation"]], [field.elevation(x, y, 0.25)] * 2, rtol=1e-6)
    for name in ("velocity", "acceleration", "pressure"):
        expected = getattr(field, name)(*water.points.T, 0.25).T
        assert_allclose(water[name], expected, rtol=1e-6, atol=1e-12, equal_nan=False)
    assert water.volume == pytest.approx(0.5 * 0.4 * 1.2, rel=0.05)


def test_csv_has_a_row_a_point_and_leaves_the_air_empty(tmp_path):
    wave = SteadyWave("stokes5", 12, 11, 35)
    write_flow_csv(tmp_path / "flow.csv", wave, [0, 5.5], Verticals(0, 0, 11, z=[wave.crest, -35]))
    with (tmp_path / "flow.csv").open() as file:
        _, crest, _, air = csv.DictReader(file)
    assert float(crest["u_m_s"]) == pytest.approx(5.3800, abs=1e-4)
    assert float(air["elevation_m"]) == pytest.approx(7.2431 - 12, abs=1e-4)
    assert air["u_m_s"] == air["pressure_pa"] == ""
