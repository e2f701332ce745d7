from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose

from crestline.errors import InputError
from crestline.files.read.clocks import find_clock
from crestline.files.read.tables import parse_table, read_table

NAN = np.nan


def table(text):
    return parse_table(text.encode(), Path("t.csv"))


def numbers(text):
    return np.transpose([column.numbers for column in table(text).columns])


@given(
    values=st.lists(st.tuples(*[st.floats(-5000, 5000)] * 3), min_size=3, max_size=20),
    dialect=st.sampled_from([",.", ";.", ";,", "\t.", "\t,", " .", " ,", "|."]),
    title=st.sampled_from(["", "Run 12, gauge 3\n\n", "# depth = 1.2\n"]),
    footer=st.sampled_from(["", "\n\n", "Data valid per 01.02.2024 (CC BY 4.0)\n"]),
)
def test_any_dialect_gives_back_what_was_written(values, dialect, title, footer):
    separator, mark = dialect
    rows = [["f (Hz)", "a[m]", "phase_deg"], *([f"{v:.4f}" for v in row] for row in values)]
    text = title + "".join(separator.join(row).replace(".", mark) + "\n" for row in rows) + footer
    assert_allclose(numbers(text), values, atol=1e-4)
    named = [(column.name, column.unit) for column in table(text).columns]
    assert named == [("f", "Hz"), ("a", "m"), ("phase", "deg")]


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("21,85\n22,22\n20,1\n", [[21.85], [22.22], [20.1]]),
        ("1,2043\n2,2050\n3,1999\n", [[1, 2043], [2, 2050], [3, 1999]]),
        ("a,b\n21,85\n22,22\n20,10\n", [[21, 85], [22, 22], [20, 10]]),
        ('a,b\n"1,5","2,25"\n"3,5","4,0"\n', [[1.5, 2.25], [3.5, 4]]),
        ('a,b\n"1,234.5",1.5\n"2,000",2.5\n', [[1234.5, 1.5], [2000, 2.5]]),
        ("a;b\n1 234,5;\u22121,5\n2.000,0;(2,5)\n", [[1234.5, -1.5], [2000, -2.5]]),
        ("1.0D+00 2.5d-1\n2.0D+00 1.0d0\n", [[1, 0.25], [2, 1]]),
        ("a,b\n1,n/a\n2,#DIV/0!\n3,inf\n4,5\n", [[1, NAN], [2, NAN], [3, NAN], [4, 5]]),
        ("a,b\n1,2.5\n\n# restart\na,b\n3,4.5\nTotal,7.0\n", [[1, 2.5], [3, 4.5]]),
        ("1.5\n\n2.5\n\n\n3.5\n", [[1.5], [2.5], [NAN], [NAN], [3.5]]),
        ("1.5\t\t2\n10.5\t3\n2.5\t\t4\n", [[1.5, 2], [10.5, 3], [2.5, 4]]),
        ("1.5\t\t2\n2.5\t7\t3\n3.5\t8\t4\n", [[1.5, NAN, 2], [2.5, 7, 3], [3.5, 8, 4]]),
        ("3 0.5 17\n0.0 1.5\n0.5 2.5\n1.0 3.5\n", [[0, 1.5], [0.5, 2.5], [1, 3.5]]),
    ],
)
def test_numbers_as_people_write_them(text, expected):
    assert_allclose(numbers(text), expected)


@pytest.mark.parametrize("damaged", ["3 4", "3 4 5 6 7"])
def test_a_line_that_lost_or_gained_fields_is_missing_not_shifted(damaged):
    read = table(f"1 2 3\n1 2 3\n{damaged}\n1 2 3\n1 2 3\n")
    assert_allclose(read.columns[1].numbers, [2, 2, NAN, 2, 2])
    assert "line 3" in read.notes[0]


@pytest.mark.parametrize(
    "text",
    [
        "t,eta\ns,cm\n0,1.5\n1,2.5\n",
        "t,eta\n0,1.5 cm\n1,2.5 cm\n",
        "% t (s)   eta (cm)\n0 1.5\n1 2.5\n",
        '"TOA5","logger","7"\n"t","eta"\n"s","cm"\n"","Smp"\n0,1.5\n1,2.5\n',
    ],
)
def test_the_unit_is_found_wherever_it_stands(text):
    column = table(text).pick("ETA")
    assert (column.unit, column.numbers.tolist()) == ("cm", [1.5, 2.5])


def test_a_workbook_is_read_from_its_fullest_sheet(tmp_path):
    with pd.ExcelWriter(tmp_path / "a.xlsx") as book:
        pd.DataFrame({"note": ["see data"]}).to_excel(book, sheet_name="about")
        frame = pd.DataFrame({"time": pd.date_range("1970-01-02", periods=3, freq="h"), "Hs": 1.5})
        frame.to_excel(book, sheet_name="data", startrow=2, startcol=1, index=False)
    read = read_table(tmp_path / "a.xlsx")
    assert read.pick("hs").numbers.tolist() == [1.5] * 3
    assert find_clock(read).seconds.tolist() == [86400, 90000, 93600]


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("\n\n", "is empty"),
        ("a,b\n", "no rows of numbers"),
        ("a\n1.5 m\n2.5 cm\n", "mixes the units"),
    ],
)
def test_what_is_no_table_names_the_cause(text, cause):
    with pytest.raises(InputError, match=cause):
        table(text)


@pytest.mark.parametrize(
    ("heading", "cells"),
    [
        ("time", "1995-03-13T14:30:00.000Z"),
        ("time", "1995-03-13 15:30:00+01:00"),
        ("when", "13.03.1995 14:30"),
        ("when", "3/13/95 2:30 PM"),
        ("when", "13-Mar-1995 14:30:00"),
        ("when", "1995/03/13 14:30:00"),
        ("date;time", "13/03/1995;14:30:00"),
        ("date;time", "19950313;1430"),
        ("YY;MM;DD;hh;mm", "1995;03;13;14;30"),
        ("time", "199503131430"),
        ("time", "795105000000"),
        ("time", "34771.604166667"),
        ("time (hours since 1995-03-13 00:00:00)", "14.5"),
    ],
)
def test_one_moment_however_it_is_written(heading, cells):
    clock = find_clock(table(f"{heading};Hs\n{cells};1.5\n"), slow=True)
    assert clock.seconds[0] == pd.Timestamp("1995-03-13 14:30").timestamp()


def dated(*dates):
    return table("time,Hs\n" + "".join(f"{date},1.5\n" for date in dates))


def test_one_late_row_settles_the_order_of_day_and_month():
    clock = find_clock(dated("01/02/1970", "01/03/1970", "01/13/1970"))
    assert (clock.seconds / 86400).tolist() == [1, 2, 12]
    assert not clock.warnings


def test_a_series_through_midnight_is_read_without_leaps_and_says_so():
    clock = find_clock(dated("1/2/1970 22:00", "1/2/1970 23:00", "1/3/1970 0:00"))
    assert (clock.seconds / 3600).tolist() == [46, 47, 48]
    assert "--date-order" in clock.warnings[0]


@pytest.mark.parametrize("dates", [("01/02/1970", "01/03/1970"), ("13/01/1970", "01/14/1970")])
def test_dates_that_stay_ambiguous_name_the_flag(dates):
    with pytest.raises(InputError, match="--date-order"):
        find_clock(dated(*dates))
    assert np.isfinite(find_clock(dated(*dates), order="dmy").seconds[0])
