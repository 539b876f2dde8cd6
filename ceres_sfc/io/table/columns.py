"""Give each column of cells its name and unit."""

from collections import Counter
from itertools import zip_longest

import numpy as np

from ceres_sfc.io.table.headers import is_plain_unit, same_spelling, split_header, unit_in_cell
from ceres_sfc.io.table.layout import Layout
from ceres_sfc.io.table.source import Column, Source

_RESERVED_NAMES = ("row", "line")
_NOT_UNITS = ("unit", "units", "-", "--", "n/a", "none")


def name_columns(layout: Layout, body: list[list[str]], lines: np.ndarray, source: Source) -> list[Column]:
    unit_cells = _unit_cells(layout, source)
    headings = zip_longest(layout.header.cells, unit_cells, [""] * len(body), fillvalue="")
    columns = []
    for position, ((header, unit_cell, _), cells) in enumerate(zip(headings, body, strict=False), 1):
        if not header and not any(cells):
            continue
        if position > len(layout.header.cells):
            row = next(row for row, cell in enumerate(cells) if cell)
            raise source.error(
                lines[row], f"{cells[row]!r} lies beyond the header. Name its column or mend the row."
            )
        name, units = split_header(header)
        if not name or name in _RESERVED_NAMES:
            name = f"{name}_column" if name else f"column_{position}"
            source.notes.append(f"Column {position} (header {header!r}) was named {name!r}.")
        below = unit_in_cell(unit_cell)
        if units and below and not same_spelling(units, below):
            raise source.error(
                layout.header.first_line,
                f"{header!r} has {below!r} in the units row under it. Remove one unit.",
            )
        columns.append(Column(name, below or units, header, cells, lines))
    _keep_qualifiers(columns)
    _refuse_duplicates(columns, layout.header.first_line, source)
    return columns


def _unit_cells(layout: Layout, source: Source) -> list[str]:
    if layout.units is None:
        return []
    cells, header = layout.units.cells, layout.header
    if len(cells) < header.used_width or any(cells[len(header.cells) :]):
        raise source.error(
            layout.units.first_line,
            f"the units row has {len(cells)} fields where the header has {header.used_width}. "
            "Give each column one, with - for no unit.",
        )
    return ["" if cell.lower().rstrip(":") in _NOT_UNITS else cell for cell in cells]


def _keep_qualifiers(columns: list[Column]) -> None:
    """In `Flux (clear)` beside `Flux (all)`, the brackets are part of the name."""
    counts = Counter(column.name for column in columns)
    for column in columns:
        if (
            counts[column.name] > 1
            and column.header.endswith(f"({column.units})")
            and not is_plain_unit(column.units or "")
        ):
            column.name, column.units = column.header, None


def _refuse_duplicates(columns: list[Column], line: int, source: Source) -> None:
    headers: dict[str, str] = {}
    for column in columns:
        if column.name in headers:
            raise source.error(
                line,
                f"two columns are named {column.name!r} ({headers[column.name]!r} and {column.header!r}). "
                "Rename or remove one.",
            )
        headers[column.name] = column.header
