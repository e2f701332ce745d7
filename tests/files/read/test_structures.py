import numpy as np
import pytest

import crestline
from crestline import InputError, SteadyWave
from crestline.files.read.structures import read_structure

HEADING = "x1,y1,z1,x2,y2,z2,diameter\n"


def written(tmp_path, text):
    (tmp_path / "frame.csv").write_text(text)
    return tmp_path / "frame.csv"


@pytest.mark.parametrize(
    "text",
    [
        HEADING + "0,0,-30.48,1.524,0,3.048,0.762\n",
        "x_0,y_0,z_0,x_1,y_1,z_1,d_m,c_d,c_m\n0,0,-30.48,1.524,0,3.048,0.762,0.7,2\n",
        "0 0 -30.48 1.524 0 3.048 0.762\n",
        "OD [mm];Start X;Start Y;Start Z;End X;End Y;End Z\n762;0;0;-30,48;1,524;0;3,048\n",
        "xa (ft),ya (ft),za (ft),xb (ft),yb (ft),zb (ft),D (in),Cd\n0,0,-100,5,0,10,30,\n",
    ],
)
def test_a_member_reads_the_same_however_it_is_written(tmp_path, text):
    structure = read_structure(written(tmp_path, text), cd=0.7)
    assert pytest.approx(np.array([[0, 0, -30.48], [1.524, 0, 3.048]])) == structure.joints.T
    assert (*structure.diameter, *structure.cd, *structure.cm) == pytest.approx((0.762, 0.7, 2))


def test_names_coefficients_and_growth_are_each_members_own(tmp_path):
    text = "name,x1,y1,z1,x2,y2,z2,diameter,Cd,Cm,marine growth (mm)\n"
    text += "leg,0,0,-30,0,0,0,2,1.05,1.2,50\n,0,0,0,0,0,9,2,0.65,,\n"
    structure = read_structure(written(tmp_path, text))
    assert structure.names == ["leg", "line 3"]
    assert [*structure.cd, *structure.cm, *structure.width] == [1.05, 0.65, 1.2, 2, 2.1, 2]


def test_a_misspelt_coefficient_is_not_passed_over_in_silence(tmp_path):
    path = written(tmp_path, "x1,y1,z1,x2,y2,z2,d,dragg\n0,0,-30,0,0,9,2,0.7\n")
    with pytest.warns(crestline.CrestlineWarning, match='nothing was read from "dragg"'):
        crestline.loads(SteadyWave("airy", 1, 10, 30), path, 0.0)


@pytest.mark.parametrize("last", ["c,2,0", "max leg,2,0,-30,2,0,9,2", "#3,2,0,-30,2,0,9,2"])
def test_a_member_that_looks_like_a_footer_is_not_lost_in_silence(tmp_path, last):
    text = f"name,{HEADING}a,0,0,-30,0,0,9,2\nb,1,0,-30,1,0,9,2\n{last}\n"
    assert "line 4 was not read" in read_structure(written(tmp_path, text)).doubts[0]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (HEADING + "0,0,-30,0,0,9,2\n1,1,1,1,1,1,2\n", 'member "line 3": has no length'),
        (HEADING + "0,0,-30,0,0,9,2\n0,0,9,0,0,-30,1\n", "count twice"),
        (HEADING + "0,0,-30,0,0,9,2\n1,0,-30,1,0,,2\n", "line 3 has no number for z2"),
        (HEADING + "0,0,-30,0,0,9,-2\n", "diameter = -2 m"),
        (HEADING + "0,0,-30,0,0,9,1200\n", r"diameter \(mm\)"),
        (HEADING + "0,0,-45,0,0,-35,2\n", "under the bed at -30 m"),
        (HEADING + "0,0,-98.4,0,0,30,6\n", r"in feet.*z1 \(ft\)"),
        (HEADING + "0,0,0,0,0,45,2\n", "measured from the bed"),
        ("x1,y1,z1,x2,y2,z2,radius\n0,0,-30,0,0,9,2\n", "no column for diameter"),
        ("x1,y1,z1 (ft),x2,y2,z2,d\n0,0,-30,0,0,9,2\n", "states no unit"),
        ("x1,y1,z1,x2,y2,z2,d,growth\n0,0,-30,0,0,9,2,50\n", r"growth \(mm\)"),
    ],
)
def test_a_structure_that_cannot_be_meant_is_refused_with_the_place(tmp_path, text, message):
    with pytest.raises(InputError, match=f"frame.csv.*{message}"):
        crestline.loads(SteadyWave("airy", 1, 10, 30), written(tmp_path, text), 0.0)
