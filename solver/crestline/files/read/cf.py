"""The CF conventions: packing and fill values by xarray, valid ranges, and calendars by cftime."""

import re
import warnings
from collections.abc import Mapping
from typing import Any

import numpy as np
from numpy.typing import NDArray

from crestline.arrays import BoolArray, FloatArray

DAY = 86400.0

_PACKING = ("scale_factor", "add_offset")
_FILLS = ("_FillValue", "missing_value")
_NEVER_WRITTEN = {"i2": -32767, "i4": -2147483647, "u2": 65535, "i8": -9223372036854775806}
_REAL_CALENDARS = ("standard", "gregorian", "proleptic_gregorian")


def numbers_in(attribute: Any) -> NDArray[Any]:
    """An attribute's numbers, which some files write as text."""
    if isinstance(attribute, str):
        return np.array(re.findall(r"[-+]?(?:\d+\.?\d*|\.\d+)(?:[eE][-+]?\d+)?", attribute), float)
    numbers = np.ravel(attribute)
    return numbers if numbers.dtype.kind in "fiu" else np.empty(0)


def physical(stored: NDArray[Any], attributes: Mapping[str, Any]) -> FloatArray:
    """What the `stored` numbers stand for, with NaN for fill values."""
    fills = np.concatenate([numbers_in(attributes.get(key, "")) for key in _FILLS])
    if not len(fills) and "_Unsigned" not in attributes:
        fills = np.ravel(_NEVER_WRITTEN.get(stored.dtype.str[1:], []))
    with np.errstate(all="ignore"):
        fills = fills[np.isfinite(fills)]
        fills = fills.astype(stored.dtype) if stored.dtype.kind == "f" else fills
        values = _unpacked(stored, attributes)
        # Fills are compared as stored, since a file can declare several, of any type.
        return np.where(np.isin(stored, fills) | ~(np.abs(values) < 1e30), np.nan, values)


def _unpacked(stored: NDArray[Any], attributes: Mapping[str, Any]) -> FloatArray:
    # As doubles, or xarray would unpack in single precision.
    coding: dict[str, Any] = {
        key: np.float64(n) for key in _PACKING for n in numbers_in(attributes.get(key, ""))[:1]
    }
    if "_Unsigned" in attributes and stored.dtype.kind in "iu":
        coding["_Unsigned"] = str(attributes["_Unsigned"]).lower()
    if not coding:
        return stored.astype(float)
    import xarray

    with warnings.catch_warnings(action="ignore"):
        decoded = xarray.decode_cf(xarray.Dataset({"values": ("n", stored.ravel(), coding)}))
        return decoded["values"].to_numpy().astype(float).reshape(stored.shape)


def is_invalid(
    values: FloatArray, stored_type: np.dtype, attributes: Mapping[str, Any]
) -> BoolArray:
    """Which physical `values` lie outside the declared valid range. xarray leaves this undone."""
    limits = [numbers_in(attributes.get(key, ""))[:1] for key in ("valid_min", "valid_max")]
    if len(both := numbers_in(attributes.get("valid_range", ""))) == 2:
        limits = [both[:1], both[1:]]
    outside = np.zeros(values.shape, bool)
    for limit, side in zip(limits, (-1, 1), strict=True):
        if not len(limit):
            continue
        # Limits are packed like the values, but many files give them unpacked, as floats.
        if limit.dtype.kind != "f" or stored_type.kind == "f":
            is_own_type = limit.dtype.itemsize == stored_type.itemsize
            kept = {k: v for k, v in attributes.items() if is_own_type or k != "_Unsigned"}
            limit = _unpacked(limit, kept)
            side *= np.sign(np.append(numbers_in(attributes.get("scale_factor", "")), 1)[0])
        outside |= side * (values - limit[0]) > 2e-7 * abs(limit[0])
    return outside


def seconds_since_1970(elapsed: FloatArray, origin: str, calendar: str = "") -> FloatArray | None:
    """The times that are `elapsed` seconds after `origin`; None if that is no date."""
    import cftime

    calendar = calendar.strip().lower() or "standard"
    units = "seconds since " + re.sub(r" ([-+])(\d:\d\d)$", r" \g<1>0\2", origin.strip())
    try:
        with warnings.catch_warnings(action="ignore"):
            start = cftime.num2date(0, units, calendar, has_year_zero=" 0000-" in units or None)
            seconds = elapsed + cftime.date2num(start, "seconds since 1970-01-01", calendar)
    except (ValueError, TypeError, OverflowError):
        return None
    # Dates end with the year 9999.
    seconds = np.where(np.abs(seconds) < 2.534e11, seconds, np.nan)
    return seconds if calendar in _REAL_CALENDARS else _on_real_dates(seconds, calendar)


def _on_real_dates(seconds: FloatArray, calendar: str) -> FloatArray:
    """A model calendar's times at the same dates of ours.

    Where its February is longer, the days from the 28th on are squeezed, so that no row is lost.
    """
    import cftime

    days, row_day = np.unique(np.nan_to_num(seconds) // DAY, return_inverse=True)
    with warnings.catch_warnings(action="ignore"):
        dates: Any = cftime.num2date(days, "days since 1970-01-01", calendar)
    parts = [
        (12 * (date.year - 1970) + date.month - 1, date.day, date.daysinmonth) for date in dates
    ]
    month, day, length = np.transpose(parts)[:, row_day]
    first, following = ((month + n).astype("M8[M]").astype("M8[D]").astype(float) for n in (0, 1))
    into_month = DAY * (day - 1) + seconds % DAY
    squeezed = np.maximum(length - (following - first), 0) / (length - 27)
    return DAY * first + into_month - squeezed * np.maximum(into_month - 27 * DAY, 0)
