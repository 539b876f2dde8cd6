"""Numeric times to datetimes, for the spellings that real files use and xarray refuses or misreads."""

import re
from datetime import datetime, timedelta

import numpy as np
from numpy.typing import NDArray

JULIAN_DATE_UNITS = "days since 1970-01-01"
JULIAN_DATE_OF_1970 = 2440587.5

_MICROSECONDS = {
    unit: microseconds
    for units, microseconds in (
        ("day d", 86_400e6),
        ("hour hr h", 3_600e6),
        ("minute min", 60e6),
        ("second sec s", 1e6),
        ("millisecond msec ms", 1e3),
        ("microsecond us", 1.0),
        ("nanosecond ns", 1e-3),
    )
    for unit in units.split()
}
_MONTHS = ("jan", "feb", "mar", "apr", "may", "jun", "jul", "aug", "sep", "oct", "nov", "dec")
_UNITS = re.compile(
    r"(?P<step>[a-z]+) since (?P<year>\d{1,4})[-/](?P<month>\d{1,2}|[a-z]{3})[-/](?P<day>\d{1,4})"
    r"(?:[t _](?P<hour>\d{1,2})(?::(?P<minute>\d{1,2})(?::(?P<second>\d{1,2}(?:\.\d*)?))?)?)?"
    r",? ?(?:z|utc|gmt|ut)? ?(?:(?P<sign>[-+])?(?P<zone_hour>\d{1,2})(?::?(?P<zone_minute>\d{2}))?)?"
)
_REAL_CALENDARS = ("standard", "gregorian", "proleptic_gregorian")
_NANOSECOND_LIMIT = 9.2e15  # microseconds either side of 1970 that datetime64[ns] holds


def decode_times(
    values: NDArray, units: str, calendar: str = "standard", *, far_dates: bool = True
) -> NDArray:
    """UTC datetime64[ns], to the microsecond; cftime objects for a climate model's calendar.

    A Julian calendar counts as the standard one from 1901 to 2099, where both have the same leap
    years: observed records carry that label by mistake. Dates outside 1678-2261 make the result cftime
    too, or without `far_dates` are NaT. Raises ValueError for units it cannot read.
    """
    step, origin, shift = _parse_units(units)
    calendar = calendar.strip().lower() or "standard"
    if calendar == "julian" and 1900 < origin[0] < 2100:
        calendar = "standard"
    with np.errstate(over="ignore", invalid="ignore"):
        if values.dtype.kind == "i" and step < 1:
            values, step = values // 1000, 1.0
        offsets = np.rint(values.astype(np.float64) * step + shift)
    if calendar not in _REAL_CALENDARS:
        return _model_calendar_times(offsets, origin, calendar)
    if origin[0] <= 1582:
        offsets += _microseconds_after_1970(origin, calendar)
    else:
        offsets += (datetime(*origin) - datetime(1970, 1, 1)) / timedelta(microseconds=1)
    valid = np.abs(offsets) < _NANOSECOND_LIMIT
    if not valid.all():
        plausible = far_dates and (np.abs(offsets) < 30 * _NANOSECOND_LIMIT).all()
        if plausible and (not valid.any() or (np.diff(offsets.ravel()) >= 0).all()):
            return _model_calendar_times(offsets, (1970, 1, 1), calendar)
        times = (np.where(valid, offsets, 0).astype(np.int64) * 1000).view("datetime64[ns]")
        return np.where(valid, times, np.datetime64("NaT", "ns"))
    return np.asarray(offsets.astype(np.int64) * 1000).view("datetime64[ns]")


def _parse_units(units: str) -> tuple[float, tuple[int, int, int], float]:
    """Microseconds in a step, the day of the origin, and microseconds from its midnight UTC to the origin."""
    parts = _UNITS.fullmatch(" ".join(units.lower().split()))
    step = parts and _MICROSECONDS.get(parts["step"], _MICROSECONDS.get(parts["step"].removesuffix("s")))
    if not parts or not step:
        raise ValueError(f"time units '{units}' are not understood")
    year, day = int(parts["year"]), int(parts["day"])
    month = int(parts["month"]) if parts["month"].isdigit() else _MONTHS.index(parts["month"]) + 1
    if len(parts["day"]) == 4:
        if year != month:
            raise ValueError(f"the date in time units '{units}' could be day-month or month-day")
        year, day = day, year
    hour, minute, second, zone_hour, zone_minute = (
        float(parts[name] or 0) for name in ("hour", "minute", "second", "zone_hour", "zone_minute")
    )
    zone = (zone_hour * 60 + zone_minute) * (-1 if parts["sign"] == "-" else 1)
    return step, (year, month, day), ((hour * 60 + minute - zone) * 60 + second) * 1e6


def _microseconds_after_1970(origin: tuple[int, int, int], calendar: str) -> float:
    import cftime

    elapsed = cftime.datetime(*origin, calendar=calendar) - cftime.datetime(1970, 1, 1, calendar=calendar)
    return elapsed / timedelta(microseconds=1)


def _model_calendar_times(offsets: NDArray, origin: tuple[int, int, int], calendar: str) -> NDArray:
    import cftime

    units = "microseconds since {:04d}-{:02d}-{:02d}".format(*origin)
    return np.asarray(cftime.num2date(offsets.astype(np.int64), units, calendar))
