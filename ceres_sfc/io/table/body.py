"""Collect the data rows into columns of cells, with the line number of each row."""

import re
from itertools import repeat

import numpy as np

from ceres_sfc.io.table.headers import split_header
from ceres_sfc.io.table.layout import Layout
from ceres_sfc.io.table.markers import is_missing
from ceres_sfc.io.table.records import has_open_quote, split_records
from ceres_sfc.io.table.source import Source

_SUMMARY = re.compile(r"(?:grand )?(?:totals?|sum|average|mean):?", re.IGNORECASE)


def read_body(lines: list[str], layout: Layout, source: Source) -> tuple[list[list[str]], np.ndarray]:
    start = (layout.units or layout.header).last_line
    cells, numbers = _split_at_once(lines, start, layout) or _split_row_by_row(lines, start, layout, source)
    _drop_summary_rows(cells, numbers, layout.width, source)
    columns = [list(map(str.strip, cells[index :: layout.width])) for index in range(layout.width)]
    if numbers and numbers[-1] == len(lines):
        _note_short_last_cell(columns[-1], numbers[-1], source)
    return columns, np.array(numbers, dtype=np.int64)


def _split_at_once(lines: list[str], start: int, layout: Layout) -> tuple[list[str], list[int]] | None:
    """The fast path, for even rows with no quotes, comments, gaps or second header."""
    delimiter = layout.delimiter
    rows = lines[start:] if lines[-1] else lines[start:-1]
    if len(delimiter) > 1 or set(map(str.count, rows, repeat(delimiter))) != {layout.width - 1}:
        return None
    text = delimiter.join(rows)
    if '"' in text or not all(map(str.strip, rows, repeat(f"{delimiter} \t\u00a0"))):
        return None
    cells = text.split(delimiter)
    leading = "".join(cells[:: layout.width])
    if "#" in leading or split_header(layout.header.filled[0])[0] in text:
        return None
    return cells, list(range(start + 1, start + 1 + len(rows)))


def _split_row_by_row(
    lines: list[str], start: int, layout: Layout, source: Source
) -> tuple[list[str], list[int]]:
    width = layout.width
    first_name = split_header(layout.header.cells[0])[0]
    units_due = False
    cells: list[str] = []  # flat, because a list for each row would keep the garbage collector busy
    numbers: list[int] = []
    for first, last, fields in split_records(lines, layout.delimiter, start):
        leading = fields[0].strip() if fields else ""
        if not leading and not "".join(fields).strip():
            continue
        if leading[:1] == "#" and _is_comment(fields, width):
            continue
        if (units_due or leading.startswith(first_name)) and _is_heading(
            fields, first, layout, units_due, source
        ):
            units_due = layout.units is not None and not units_due
            continue
        if last > first or (fields[-1][-1:] == "\n"):
            if last > len(lines) or has_open_quote(lines[first - 1 : last], layout.delimiter):
                raise source.error(first, "a quote is opened and never closed. Close it or remove it.")
            source.notes.append(f"Lines {first} to {last} were read as one row, because a quote spans them.")
            fields = [field.replace("\n", " ") for field in fields]
        if len(fields) != width and source.uneven_rows is not None:
            source.uneven_rows[first] = f"{len(fields)} fields where the table has {width}"
            continue
        if len(fields) != width:
            cure = (
                "The line may be cut short: complete it, delete it, or put # before it."
                if len(fields) < width
                else "Put quotes round any cell that holds the delimiter."
            )
            raise source.error(first, f"{len(fields)} fields where the table has {width}. {cure}")
        cells += fields
        numbers.append(first)
    return cells, numbers


def _is_heading(fields: list[str], line: int, layout: Layout, units_due: bool, source: Source) -> bool:
    """Joined files repeat their header. If it changes, the rows below it mean something else."""
    expected = layout.units if units_due and layout.units else layout.header
    cells = [field.strip() for field in fields if field.strip()]
    if cells == expected.filled:
        source.notes.append(f"Line {line} repeats the header and was passed over.")
        return True
    if units_due or (
        any(cell[0].isalpha() for cell in cells[1:2])
        and not any(cell.lstrip("-+")[:1].isdigit() for cell in cells)
        and split_header(cells[0])[0] == split_header(expected.filled[0])[0]
    ):
        raise source.error(
            line, f"a second header differs from line {expected.first_line}. Give each table its own file."
        )
    return False


def _is_comment(fields: list[str], width: int) -> bool:
    """A row may also begin with `#N/A`, or with a label such as `#12`."""
    leading = fields[0].strip()
    if len(fields) != width:
        return not is_missing(leading) or not leading.strip("#")
    if leading == "#" or leading.startswith("# "):
        return True
    return not is_missing(leading) and not (re.fullmatch(r"#\d+", leading) and any(fields[1:]))


def _drop_summary_rows(cells: list[str], numbers: list[int], width: int, source: Source) -> None:
    """A spreadsheet's totals at the foot would pass for one more measurement."""
    if not cells or _SUMMARY.fullmatch(cells[0].strip()):
        return
    while _SUMMARY.fullmatch(label := cells[-width].strip()):
        source.notes.append(f"Line {numbers.pop()} ({label!r}) was taken as a summary and left out.")
        del cells[-width:]


def _note_short_last_cell(cells: list[str], line: int, source: Source) -> None:
    """A file that is cut inside its last cell still has the right number of fields."""
    if len(cells) > 1 and len(cells[-1]) < min(map(len, cells[-20:-1])):
        source.notes.append(f"Line {line} ends in {cells[-1]!r} with no line end; the file may be cut short.")
