"""Choose the columns that say when each row was measured."""

import re
from collections.abc import Callable
from itertools import islice

from ceres_sfc.io.table.clocks import is_clock
from ceres_sfc.io.table.dates import declared_order
from ceres_sfc.io.table.markers import is_missing
from ceres_sfc.io.table.source import Column
from ceres_sfc.io.table.stamps import is_stamp, split_stamp, without_day_zero

_PART_NAMES = {
    "year": ("year", "yr", "yyyy"),
    "month": ("month", "mon", "mo"),
    "day": ("day", "dd", "dy", "dayofmonth"),
    "day_of_year": ("doy", "dayofyear", "jday"),
    "hour": ("hour", "hr", "hh"),
    "minute": ("minute", "min", "mn", "mi"),
    "second": ("second", "sec", "ss"),
}
_STAMP_NAMES = ("time", "datetime", "timestamp", "date", "timeofobservation", "")
_ZONE_WORDS = re.compile(r"utc|gmt|local|lst|[\W_]")


def find_time_columns(
    columns: list[Column], hints: dict[str, str], chosen: str | None = None
) -> dict[str, Column]:
    """Columns by role: `stamp` or the parts of a date; then `clock` or the parts of a time, if needed."""
    if any(column.name == "time" and " since " in hints["time"] for column in columns):
        return {}
    columns = sorted((column for column in columns if " since " not in hints[column.name]), key=_rank)
    parts = _find_parts(columns)
    stamps = [column for column in columns if _holds_dates(column, hints[column.name])]
    named = [c for c in columns if chosen and chosen.lower() in (c.name.lower(), c.header.lower())]
    if wanted_stamps := [column for column in named if _mostly(is_stamp, column)]:
        stamps = wanted_stamps
    has_date_parts = "year" in parts and ({"month", "day"} <= parts.keys() or "day_of_year" in parts)
    if stamps and (wanted_stamps or _is_named_for_time(stamps[0]) or not has_date_parts):
        roles = {"stamp": stamps[0]}
        # Some spreadsheets write 00:00 after every date.
        if any(
            re.search("[1-9]|[AP]M", split_stamp(cell)[1].replace("12:00:00 AM", ""))
            for cell in stamps[0].cells
        ):
            return roles
    elif has_date_parts:
        wanted = ("year", "month", "day") if {"month", "day"} <= parts.keys() else ("year", "day_of_year")
        roles = {part: parts[part] for part in wanted}
    else:
        return {}
    for column in columns:
        if column not in roles.values() and _holds_clocks(column, hints[column.name]):
            return roles | {"clock": column}
    for part in ("hour", "minute", "second"):
        if part not in parts:
            break
        roles[part] = parts[part]
    return roles


def _find_parts(columns: list[Column]) -> dict[str, Column]:
    parts = {
        part: column for column in columns for part, names in _PART_NAMES.items() if _key(column) in names
    }
    # MM is the month or the minute, whichever is still lacking.
    for column in columns:
        if _key(column) == "mm":
            parts.setdefault("minute" if "month" in parts or "year" not in parts else "month", column)
    return parts


def _holds_dates(column: Column, hint: str) -> bool:
    if declared_order(hint) or (not column.cells and _key(column) in _STAMP_NAMES[:-1]):
        return True
    # Under any other name, 20240115 or 1.2.24 may be a label.
    if _is_named_for_time(column):
        return _mostly(is_stamp, column)
    return _mostly(
        lambda cell: bool(re.search(r"[-/:]|\.\d{4}$|[A-Za-z]{3} ", cell)) and is_stamp(cell), column
    )


def _holds_clocks(column: Column, hint: str) -> bool:
    if re.search(r"(?i)\bhh:?mm", hint) or _key(column) == "hhmm":
        return True
    if not column.cells:
        return _key(column) in _STAMP_NAMES[:-1]
    return not re.search("(?i)duration|elapsed|length|sunrise|sunset", column.name) and _mostly(
        lambda cell: is_clock(without_day_zero(cell)), column
    )


def _mostly(test: Callable[[str], bool], column: Column) -> bool:
    sample = list(islice((cell for cell in column.cells if not is_missing(cell)), 50))
    return bool(sample) and 2 * sum(map(test, sample)) >= len(sample)


def _is_named_for_time(column: Column) -> bool:
    return re.search("time|date|datum|^$", _key(column)) is not None


def _rank(column: Column) -> tuple[int, bool]:
    """Plain names first, and UTC before local time."""
    key = _key(column)
    by_name = (
        _STAMP_NAMES.index(key)
        if key in _STAMP_NAMES
        else len(_STAMP_NAMES) + (not _is_named_for_time(column))
    )
    return by_name, re.search("(?i)utc|gmt", column.header) is None


def _key(column: Column) -> str:
    return _ZONE_WORDS.sub("", column.name.lower())
