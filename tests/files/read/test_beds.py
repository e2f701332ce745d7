import sys
from importlib.util import find_spec

import numpy as np
import pytest
import xarray
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st

from crestline import InputError
from crestline.files.read.beds import read_chart
from crestline.waves.bed import Bed, extent_of
from crestline.waves.box import Box
from groups import solved
from support import real_file, require
from tanks import solved as solved_tank

X, Y = np.array([5.0, 15, 25]), np.array([105.0, 115])
DEPTHS = 10 + 0.25 * X - 0.5 * (Y[:, None] - 105)
ESRI = (
    "ncols 3\nnrows 2\nxllcorner 0\nyllcorner 100\ncellsize 10\nNODATA_value -9999\n"
    "6.25 8.75 11.25\n11.25 13.75 16.25\n"
)
ROWS = [(x, y, DEPTHS[j, i]) for i, x in enumerate(X) for j, y in reversed(list(enumerate(Y)))]
TABLE = "x,y,depth\n" + "".join("{},{},{}\n".format(*row) for row in ROWS)
FORMS = {
    "table": TABLE,
    "continental": "Survey\n" + TABLE.upper().replace(",", ";").replace(".", ","),
    "levels in cm": "x,y,z (cm)\n" + "".join(f"{x},{y},{-100 * d}\n" for x, y, d in ROWS),
    "bare": "".join("{} {} {}\n".format(*row) for row in ROWS),
    "esri": ESRI,
    "esri levels": ESRI.upper().split("6.25")[0] + "-6,25 -8,75 -11,25 -11,25 -13,75 -16,25",
}


def read_bed(path, origin=None, heading=0.0, size=(400.0, 400.0), positive=None):
    box = Box((0.0, 0.0), size)
    return read_chart(path, positive).placed(origin, np.radians(heading)).under(box, extent_of(box))


def assert_is_the_plane(bed):
    assert bed.depth_at([10, -50, 99], [107, 0, 999]) == pytest.approx([11.5, 11.25, 11.25])


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16"])
@pytest.mark.parametrize("form", FORMS)
def test_every_form_gives_the_same_bed(form, encoding, tmp_path):
    (path := tmp_path / "bed.txt").write_text(FORMS[form], encoding=encoding)
    assert_is_the_plane(read_bed(path))


@pytest.mark.parametrize(
    ("text", "words"),
    [
        (ESRI.replace("\n11.25", "\n-9999"), "no depth at x = 0 m, y = 0 m"),
        (ESRI.replace("ncols 3", "ncols 300000000"), "the limit is"),
        (ESRI[:-7], "not a whole ESRI"),
        (TABLE + "5.0,105.0,3\n", "another depth"),
        ("a,b\n1,2\n3,4\n", "Head them x"),
    ],
)
def test_a_faulty_bed_is_refused_with_the_cause(text, words, tmp_path):
    (path := tmp_path / "bed.txt").write_text(text)
    with pytest.raises(InputError, match=words):
        read_bed(path)


@settings(suppress_health_check=[HealthCheck.function_scoped_fixture])
@given(st.sampled_from([ESRI, TABLE]), st.integers(0, 100), st.text("0-.e,\n nif", max_size=4))
def test_a_damaged_bed_is_finite_or_refused(tmp_path, text, place, noise):
    (path := tmp_path / "bed.txt").write_text(text[:place] + noise + text[place + 2 :])
    try:
        bed = read_bed(path)
    except InputError as error:
        assert "bed" in str(error)
    else:
        assert np.isfinite(bed.depth_at(X, 110)).all()


@pytest.mark.parametrize(
    ("pairs", "words"),
    [
        ([[0, 5], [100, 0]], "dries at x = 100 m"),
        ([[0, 5], [40, 5], [40, 2]], "too steep to resolve at x = 40 m"),
    ],
)
def test_a_bed_that_dries_or_is_too_steep_is_refused_with_the_place(pairs, words):
    with pytest.raises(InputError, match=words):
        Bed.along_x(pairs).check()


# On the meridian of UTM zone 31, a metre of the grid is 1 / 0.9996 m, and its north is true.
SITE, UTM_SITE, UTM = (60.0, 3.0), (500_000.0, 6_651_411.19), "EPSG:32631"
# The lengths of a degree of latitude and of longitude at 60 degrees north, on WGS 84 [m].
DEGREE = 111_412.0, 55_800.0
EAST, NORTH = np.linspace(-1000, 1000, 21), np.linspace(-800, 1200, 11)
LON, LAT = SITE[1] + EAST / DEGREE[1], SITE[0] + NORTH / DEGREE[0]
EASTING, NORTHING = UTM_SITE[0] + 0.9996 * EAST, UTM_SITE[1] + 0.9996 * NORTH


def coast(east, north):
    """Depth [m]: the shore is 750 m east of the site."""
    return 30 - 0.04 * east + 0.01 * north


COAST = coast(EAST, NORTH[:, None])


@pytest.fixture
def maps():
    require(find_spec("pyproj") and find_spec("rasterio"), "the extra `maps`")


def netcdf(name, values, axes, attributes=None, more=None, **options):
    def write(path):
        grid = {name: (list(axes), values, attributes or {})} | (more or {})
        coordinates = {key: axis for key, axis in axes.items() if axis is not None}
        xarray.Dataset(grid, coordinates).to_netcdf(path, **options)

    return write


def geotiff(values, x, y, crs, scale=1.0):
    def write(path):
        import rasterio

        dx, dy = x[1] - x[0], y[1] - y[0]
        grid = rasterio.Affine(dx, 0, x[0] - dx / 2, 0, -dy, y[-1] + dy / 2)
        sizes = len(x), len(y), 1
        with rasterio.open(path, "w", "GTiff", *sizes, crs, grid, "float32", -9999) as image:
            image.write(values[::-1] / scale, 1)
            image.scales = [scale]

    return write


def table(header, values, x, y):
    rows = np.column_stack([np.ravel(each) for each in (*np.meshgrid(x, y), values)])
    return lambda path: np.savetxt(path, rows, "%.12g", ",", header=header, comments="")


def with_its_projection(path):
    import pyproj

    mapping = {"crs": ((), 0, pyproj.CRS(UTM).to_cf())}
    axes = {"y": NORTHING, "x": EASTING}
    netcdf("Band1", -COAST, axes, {"grid_mapping": "crs"}, mapping)(path)


def mercator(path):
    """Its metres are half a metre long at this latitude."""
    x, y = np.radians(LON), np.arctanh(np.sin(np.radians(LAT)))
    geotiff(-COAST, 6378137 * x, 6378137 * np.linspace(y[0], y[-1], len(y)), "EPSG:3857")(path)


DEGREES, METRES = {"lat": LAT, "lon": LON}, {"y": NORTHING, "x": EASTING}
IN_KM = {name: (name, axis / 1000, {"units": "km"}) for name, axis in METRES.items()}
ON_ROWS = dict(zip(("lon_rho", "lat_rho"), np.meshgrid(LON, LAT), strict=True))
MAPS = {
    "GEBCO": (netcdf("elevation", -COAST, DEGREES), SITE),
    "GMT": (netcdf("z", -COAST, {"y": LAT, "x": LON}, format="NETCDF3_CLASSIC"), SITE),
    "north first": (netcdf("topo", -COAST[::-1], {"latitude": LAT[::-1], "longitude": LON}), SITE),
    "transposed": (netcdf("depth", COAST.T, {"lon": LON, "lat": LAT}), SITE),
    "one time": (netcdf("deptho", COAST[None], {"time": [0]} | DEGREES), SITE),
    "west to 360": (netcdf("depth", COAST, DEGREES | {"lon": LON + 354}), (60.0, -3.0)),
    "date line": (netcdf("depth", COAST, DEGREES | {"lon": (LON + 357) % 360 - 180}), (60, 180)),
    "depths, up": (netcdf("DEPTH", -COAST, DEGREES, {"positive": "up"}), SITE),
    "standard name": (
        netcdf("b", COAST, DEGREES, {"standard_name": "sea_floor_depth_below_geoid"}),
        SITE,
    ),
    "ROMS": (
        netcdf(
            "h",
            COAST,
            {"eta": None, "xi": None},
            more={name: (("eta", "xi"), values) for name, values in ON_ROWS.items()},
        ),
        SITE,
    ),
    "km and feet": (netcdf("depth", COAST / 0.3048, IN_KM, {"units": "ft"}), UTM_SITE),
    "projected": (with_its_projection, SITE),
    "GeoTIFF in degrees": (geotiff(-COAST, LON, LAT, "EPSG:4326"), SITE),
    "GeoTIFF in UTM": (geotiff(-COAST, EASTING, NORTHING, UTM, scale=0.01), UTM_SITE),
    "GeoTIFF in UTM, by degrees": (geotiff(-COAST, EASTING, NORTHING, UTM), SITE),
    "GeoTIFF in Mercator": (mercator, SITE),
    "table in degrees": (table("lon,lat,depth", COAST, LON, LAT), SITE),
    "bare table in degrees": (table("", -COAST, LON, LAT), SITE),
    "table in UTM": (table("easting,northing,z", -COAST, EASTING, NORTHING), UTM_SITE),
}


@pytest.mark.parametrize("form", MAPS)
def test_every_map_gives_the_depths_round_the_origin_along_the_heading(form, tmp_path, maps):
    write, origin = MAPS[form]
    write(path := tmp_path / "bed")
    bed = read_bed(path, origin, heading=30)
    x, y, cos, sin = np.array([0, 190, -50]), np.array([0, 0, 170]), 0.75**0.5, 0.5
    assert bed.depth_at(x, y) == pytest.approx(
        coast(cos * x - sin * y, sin * x + cos * y), abs=0.01
    )


@pytest.mark.parametrize("form", ["north first", "GeoTIFF in UTM"])
def test_a_map_that_is_finer_than_is_needed_is_thinned(form, tmp_path, maps, monkeypatch):
    monkeypatch.setattr("crestline.waves.chart._MOST_SAMPLES", 5)
    write, origin = MAPS[form]
    write(path := tmp_path / "bed")
    bed = read_bed(path, origin, size=(900.0, 1300.0))
    assert bed.depths == pytest.approx(coast(bed.x, bed.y[:, None]), abs=0.02)


@pytest.mark.parametrize(
    ("form", "options", "words"),
    [
        ("GEBCO", {}, r"is a map, of latitudes from 59.99.*bed_origin = \[latitude"),
        ("GEBCO", {"origin": SITE[::-1]}, r"misses bed_origin = \[3.0, 60.0\]"),
        ("GeoTIFF in UTM", {"origin": (4e5, 6e6)}, "misses bed_origin.*x from 499000"),
        ("table in UTM", {}, "misses the waves. It has x from 499000"),
        ("GEBCO", {"origin": SITE, "size": (1600.0, 10.0)}, r"land at x = 75\d m.*, 3.013"),
        ("GEBCO", {"origin": SITE, "positive": "down"}, 'land at x = 0 m.*bed_positive = "up"'),
    ],
)
def test_a_box_off_the_map_or_on_land_is_refused_with_the_place(
    form, options, words, tmp_path, maps
):
    MAPS[form][0](path := tmp_path / "bed")
    with pytest.raises(InputError, match=words):
        read_bed(path, **options)


def test_a_box_that_overhangs_the_map_is_warned_of(tmp_path, maps):
    MAPS["GEBCO"][0](path := tmp_path / "bed")
    assert "10% of the box is beyond" in read_bed(path, SITE, size=(100.0, 2500.0)).notes[0]


@pytest.mark.parametrize("form", ["GEBCO", "GeoTIFF in UTM"])
def test_a_map_that_is_cut_short_or_lacks_its_library_says_so(form, tmp_path, maps, monkeypatch):
    MAPS[form][0](path := tmp_path / "bed")
    (short := tmp_path / "short").write_bytes(path.read_bytes()[:-500])
    with pytest.raises(InputError, match=r"short: .* again"):
        read_bed(short, SITE)
    for library in ("pyproj", "rasterio"):
        monkeypatch.setitem(sys.modules, library, None)
    with pytest.raises(InputError, match=r"crestline\[maps\]"):
        read_bed(path, SITE)


@pytest.mark.realdata
def test_gebco_s_own_depth_is_found_at_its_own_point(maps):
    path = real_file("beds/gebco-sound.nc")
    with xarray.open_dataset(path) as grid:
        point = grid.elevation[240, 24].load()
    bed = read_bed(path, (float(point.lat), float(point.lon)), heading=-50, size=(3e3, 3e3))
    assert bed.depth_at(0, 0) == pytest.approx(-float(point), abs=1e-3)


# Going north, the bed rises 3 m in 100 m from the site, and there is land 2 km away.
SHORE = np.array([-5000.0, 0, 100, 1500, 2000]), np.array([-20.0, -20, -17, -17, 3])
GROUP = {"depth": 20.0, "period_range": [5, 7], "amplitude": 0.5, "start": -10.0, "end": 3.0}


@pytest.fixture
def on_the_map(tmp_path):
    axes = {"y": UTM_SITE[1] + SHORE[0], "x": UTM_SITE[0] + np.array([-5000, 5000])}
    netcdf("elevation", np.outer(SHORE[1], [1, 1]), axes)(tmp_path / "bed.nc")
    return {"bed": tmp_path / "bed.nc", "bed_origin": UTM_SITE, "bed_heading": 90.0}


def test_a_group_on_a_map_is_that_over_the_same_slope_along_x(on_the_map):
    found, expected = solved(GROUP | on_the_map), solved(GROUP, bed=[[0, 20], [100, 17]])
    assert found.summary["crest_m"] == pytest.approx(expected.summary["crest_m"], rel=1e-3)
    assert found.field.depth_at([-50, 50], 0) == pytest.approx([20, 18.5], abs=1e-3)


@pytest.mark.long
def test_a_tank_on_a_map_has_its_depths_and_ignores_land_beyond_its_wall(on_the_map):
    tank = {"length": 300.0, "width": 10.0, "depth": 20.0, "duration": 10.0}
    found = solved_tank(tank | on_the_map, regular={"height": 0.5, "period": 7.0})
    assert found.field.depth_at([50, 200], 0) == pytest.approx([18.5, 17], abs=1e-3)


@pytest.mark.parametrize(
    ("keys", "words"),
    [
        ({"focus": 1900.0}, "has land at x = 19"),
        ({"bed_origin": None}, "bed_heading needs bed_origin"),
        ({"bed": [[0, 20]]}, "bed_origin is for a bed in a file"),
        (
            {"bed": [[5e5, 20], [6e5, 9]], "bed_origin": None, "bed_heading": 0.0},
            "misses the waves",
        ),
    ],
)
def test_a_group_that_is_misplaced_on_its_bed_is_refused(on_the_map, keys, words):
    with pytest.raises(InputError, match=words):
        solved(GROUP | on_the_map | keys)


@pytest.mark.parametrize(
    "text",
    [
        "Distance (km),Depth below LAT (m)\n0,30\n0.5,29\n1,28\n1.5,27\n",
        "x_km,depth_m\n0,30\n0.5,29\n1,28\n1.5,27\n",
        'x,depth\n0,30\n500,29\n"1,000",28\n"1,500",27\n',
        "x;depth\n0;30,0\n500;29,0\n1.000;28,0\n1.500;27,0\n",
    ],
)
def test_a_profile_in_kilometres_or_with_grouped_thousands_keeps_its_length(text, tmp_path):
    (path := tmp_path / "bed.csv").write_text(text)
    chart = read_chart(path)
    assert chart.x == pytest.approx([0, 500, 1000, 1500])
    assert chart.overview == pytest.approx([30, 29, 28, 27])


def test_a_fill_value_in_a_table_is_no_depth(tmp_path):
    (path := tmp_path / "bed.csv").write_text("x,z\n-300,30\n0,-9999\n100,28\n300,27\n")
    with pytest.raises(InputError, match="has no depth at"):
        read_bed(path)
