"""Turn columns of cells into numbers, or leave them as text."""

import math

import numpy as np
import xarray as xr

from ceres_sfc.io.table.markers import is_missing, is_sentinel
from ceres_sfc.io.table.number_styles import joined_cells, proven_decimal_marks, with_decimal_points
from ceres_sfc.io.table.source import Column, Source

_PERCENT = ("%", "percent", "pct")
_SAMPLE_CELLS = 2000


def convert_columns(columns: list[Column], delimiter: str, source: Source) -> dict[str, xr.Variable]:
    texts = {column.name: joined_cells(column) for column in columns if _may_be_numeric(column)}
    table_marks = set().union(*map(proven_decimal_marks, texts.values()))
    variables = {}
    for column in columns:
        values = None
        if column.name in texts:
            text = with_decimal_points(texts[column.name], column, table_marks, delimiter, source)
            values = _numbers(text, column, source)
        attrs = {"header": column.header} | ({"units": column.units} if column.units else {})
        data = np.array(column.cells, dtype=object) if values is None else values
        # fastpath, or pandas would infer a string type of its own for the objects.
        variables[column.name] = xr.Variable("row", data, attrs, fastpath=True)
    return variables


def _may_be_numeric(column: Column) -> bool:
    """Spare long columns of plain words the work of conversion."""
    sample = set(column.cells[:: len(column.cells) // _SAMPLE_CELLS + 1])
    return not sample or any(is_missing(cell) or not cell[0].isalpha() for cell in sample)


def _numbers(text: str, column: Column, source: Source) -> np.ndarray | None:
    # Python alone would read the label 2024_01 as a number.
    cells = text.replace("_", "?").replace("%\n", "\n").removesuffix("%").split("\n") if column.cells else []
    try:
        values = np.array(cells, np.float64)
    except ValueError:
        values = np.fromiter(map(_number_or_nan, cells), np.float64, len(cells))
    unread = np.flatnonzero(~np.isfinite(values)).tolist()
    words = {word for word in {column.cells[row] for row in unread} if not is_missing(word)}
    damaged = [row for row in unread if column.cells[row] in words]
    read = len(values) - len(unread)
    is_mostly_numbers = 4 * len(damaged) <= read or (len(words) == 1 and len(damaged) <= read)
    if not is_mostly_numbers:
        if read:
            source.note_cells(column, damaged, "kept as text, because many cells are not numbers")
        return None
    if "-" in text and "(" in "".join(column.cells):
        bracketed = [row for row in np.flatnonzero(values < 0).tolist() if column.cells[row].startswith("(")]
        source.note_cells(column, bracketed, "brackets taken as a minus sign")
    source.note_cells(column, damaged, "not a number, so taken as missing")
    values[unread] = np.nan
    filled = np.flatnonzero(is_sentinel(values))
    source.note_cells(column, filled, "fill value taken as missing")
    values[filled] = np.nan
    if "%" in text:
        _adopt_percent(column, values, source)
    return values


def _number_or_nan(cell: str) -> float:
    try:
        return float(cell)
    except ValueError:
        return math.nan


def _adopt_percent(column: Column, values: np.ndarray, source: Source) -> None:
    signed = np.array(["%" in cell for cell in column.cells])
    if (column.units or "").lower() in _PERCENT or not (signed & np.isfinite(values)).any():
        return
    bare = np.flatnonzero(~signed & (np.abs(values) > 0))
    if bare.size:
        raise source.cell_error(
            column,
            bare[0],
            f"has no % sign, though line {column.lines[signed][0]} has one, so it may be a fraction or a "
            "percentage. Give the whole column one format.",
        )
    if column.units:
        source.notes.append(f"{column.name!r}: the cells' % sign overrides the header's {column.units!r}.")
    column.units = "%"
