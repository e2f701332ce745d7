"""Numbers as an engineer writes them."""

import pytest

from crestline.units import quantity


@pytest.mark.parametrize(
    ("value", "unit", "text"),
    [
        (2.5917e8, "N m", "259 MN m"),
        (1.2345e10, "N m", "12,300 MN m"),
        (8e6, "N", "8.00 MN"),
        (999_700, "N", "1.00 MN"),
        (-35_210, "N", "-35.2 kN"),
        (0.8412, "N", "0.841 N"),
        (0.0123, "N m", "0.0123 N m"),
        (0.0, "N", "0 N"),
        (0.10803, "m", "108 mm"),
        (9.996, "m", "10.0 m"),
    ],
)
def test_quantities_read_in_engineers_units_at_any_scale(value, unit, text):
    assert quantity(value, unit) == text
