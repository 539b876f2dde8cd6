"""Merge a table's date and time columns into one variable in UTC."""

import re
from collections.abc import Mapping

import numpy as np
import xarray as xr

from ceres_sfc.io.table.clocks import parse_clocks, to_utc
from ceres_sfc.io.table.markers import is_missing
from ceres_sfc.io.table.source import Column, Source
from ceres_sfc.io.table.stamps import parse_stamps, split_stamp, without_day_zero
from ceres_sfc.io.table.time_columns import find_time_columns
from ceres_sfc.io.table.time_parts import dates_from_parts, elapsed_from_parts


def extract_time(
    columns: list[Column], units: Mapping[str, str], source: Source
) -> tuple[xr.Variable | None, list[Column]]:
    """Return `time`, if the table has one, and the columns that did not go into it."""
    given = {column.name: _given_for(column, units) for column in columns}
    hints = {column.name: f"{given[column.name]} ; {column.units or ''}" for column in columns}
    roles = find_time_columns(columns, hints, source.time_column)
    if not roles:
        _note_bare_time(columns, given, source)
        return None, columns
    used = list(roles.values())
    others = [column for column in columns if column not in used]
    _refuse_unread_time(others, roles, source)
    if "stamp" in roles:
        times, zoned = parse_stamps(roles["stamp"], hints[roles["stamp"].name], source)
    else:
        times, zoned = dates_from_parts(roles, source), np.zeros(len(used[0].cells), bool)
    if "clock" in roles:
        # A column of hhmm loses its leading zeros in a spreadsheet.
        digits = 6 if "hhmmss" in hints[roles["clock"].name].lower() else 4
        cells = [
            cell.zfill(digits) if cell.isdigit() else without_day_zero(cell) for cell in roles["clock"].cells
        ]
        elapsed, clock_zoned = parse_clocks(cells, roles["clock"], source)
        times, zoned = times + elapsed, zoned | clock_zoned
    elif "hour" in roles:
        times = times + elapsed_from_parts(roles)
    elif "stamp" not in roles or any(cell and not split_stamp(cell)[1] for cell in used[0].cells[:1000]):
        source.notes.append(f"{used[0].name!r}: dates without a time of day were taken as 00:00.")
    _report_unread(times, used, source)
    zone_hints = [given[column.name] for column in used]
    zone_hints += [f"{column.header} {column.units or ''}".strip() for column in reversed(used)]
    times = to_utc(times, zoned, zone_hints, roles.get("clock", used[0]), source)
    if others and [column.name.lower() for column in used] != ["time"]:
        source.notes.append(f"'time' was taken from {', '.join(repr(column.name) for column in used)}.")
    return xr.Variable("row", times, {"header": ", ".join(column.header for column in used)}), others


def _note_bare_time(columns: list[Column], given: dict[str, str], source: Source) -> None:
    for column in columns:
        is_time = column.name.lower() in ("time", "date", "datetime", "timestamp")
        if is_time and any(column.cells) and not column.units and not given[column.name]:
            source.notes.append(
                f"{column.name!r} holds no calendar dates and was left as it is. If it holds a spreadsheet's "
                f'day numbers, add --units "{column.name}=days since 1899-12-30".'
            )


def _given_for(column: Column, units: Mapping[str, str]) -> str:
    names = (column.name.casefold(), column.header.casefold())
    return next((unit for name, unit in units.items() if name.casefold() in names), "")


def _refuse_unread_time(others: list[Column], roles: dict[str, Column], source: Source) -> None:
    """Going on without a column called `time` could leave every row at midnight."""
    for column in others:
        if column.name.lower() != "time":
            continue
        row = next((row for row, cell in enumerate(column.cells) if not is_missing(cell)), None)
        has_clock = roles.keys() & {"clock", "hour"} or (
            "stamp" in roles
            and any(re.search("[1-9]", split_stamp(cell)[1]) for cell in roles["stamp"].cells)
        )
        if row is not None and not has_clock:
            raise source.cell_error(
                column,
                row,
                f"is not a time of day. Write it as hh:mm, add --units {column.name}=hhmm if it is in that "
                "form, or rename the column 'hour' if it holds decimal hours.",
            )
        if column.name == "time":
            column.name = "time_column"
            source.notes.append(f"The column {column.header!r} was named 'time_column'.")


def _report_unread(times: np.ndarray, used: list[Column], source: Source) -> None:
    unread = np.flatnonzero(np.isnat(times)).tolist()
    damaged = [row for row in unread if not all(is_missing(column.cells[row]) for column in used)]
    if not damaged:
        return
    cells = [" ".join(row) for row in zip(*(column.cells for column in used), strict=True)]
    whole = Column(" ".join(column.name for column in used), None, "", cells, used[0].lines)
    if len(damaged) > len(times) - len(unread):
        raise source.cell_error(whole, damaged[0], "is not a date and time. Write it as in 2024-01-31 13:45.")
    source.note_cells(whole, damaged, "not a date and time, so taken as missing")
