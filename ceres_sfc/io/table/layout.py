"""Find the delimiter, the header and the units row from the top of a file."""

import re
from collections import Counter
from dataclasses import dataclass
from itertools import islice, pairwise

from ceres_sfc.errors import InputError
from ceres_sfc.io.table.headers import is_plain_unit, split_header, unit_in_cell
from ceres_sfc.io.table.markers import is_missing
from ceres_sfc.io.table.records import ONE_COLUMN, WHITESPACE, WHITESPACE_OUTSIDE_STAMPS, split_records
from ceres_sfc.io.table.source import Source

_HEAD_ROWS = 500
_DELIMITERS = "\t;|,"  # the comma is last, because it also occurs inside numbers and headers
_DECLARED_DELIMITER = re.compile(r'"?sep=(\\t|.)"?[,;\t ]*', re.IGNORECASE)
_VALUE = re.compile(r"[-+\u2212\u2013(']?[.,]?\d[-+\u2212\d\s.,:/'\u2019%)TZeE]*")
_NOT_A_NAME = re.compile(r'^[<{]|^\[[{"]|[{}!]$|\w \w+ \w{4,}[.?]$|":')  # markup, JSON or prose
_NO_DIMENSION = {"1", "-", "--", "0-1", "none", "n/a"}


@dataclass
class Row:
    first_line: int
    last_line: int
    cells: list[str]

    @property
    def filled(self) -> list[str]:
        return [cell for cell in self.cells if cell]

    @property
    def used_width(self) -> int:
        return max(index + 1 for index, cell in enumerate(self.cells) if cell)

    @property
    def is_comment(self) -> bool:
        return self.cells[0].startswith("#") and not is_missing(self.cells[0])

    @property
    def has_values(self) -> bool:
        return not self.is_comment and any(_VALUE.fullmatch(cell) or is_missing(cell) for cell in self.filled)


@dataclass
class Layout:
    delimiter: str
    header: Row
    units: Row | None
    width: int  # fields in a data row
    fits: bool  # whether most rows agree with the header


def find_layout(lines: list[str], source: Source) -> Layout:
    numbered = list(islice(((i, line) for i, line in enumerate(lines, 1) if line.strip()), 20 * _HEAD_ROWS))
    if not numbered:
        raise InputError(f"{source.path}: the file is empty. Give a table with a header row.")
    start, head = numbered[0][0], lines[: numbered[-1][0]]
    if declared := _DECLARED_DELIMITER.fullmatch(lines[start - 1]):
        layout = _layout_with(head, declared[1].replace("\\t", "\t"), start)
    else:
        layout, start = _best_layout(head), 0
    if layout is None:
        raise InputError(
            f"{source.path}: this is not a table: found no row of column names with values under it "
            f"(line {numbered[0][0]} begins {numbered[0][1][:40]!r}). "
            "Give a CSV file with a header such as 'time,PWV [cm],SULW [W m-2]'."
        )
    if any(line.strip(' \t,;|"') for line in lines[start : layout.header.first_line - 1]):
        source.notes.append(
            f"Line {layout.header.first_line} was taken as the header; text above it is unused."
        )
    return layout


def _best_layout(head: list[str]) -> Layout | None:
    def with_columns(*delimiters: str) -> list[Layout]:
        layouts = (_layout_with(head, delimiter) for delimiter in delimiters)
        return [layout for layout in layouts if layout and len(layout.header.filled) > 1]

    delimited = with_columns(*_DELIMITERS)
    spaced = [
        layout
        for layout in with_columns(WHITESPACE, WHITESPACE_OUTSIDE_STAMPS)
        if not any(mark in cell for cell in layout.header.cells for mark in ",;|")
    ]
    for layout in delimited + spaced:
        if layout.fits:
            return layout
    # A layout that does not fit is still returned, so that the error can name the row at fault.
    if delimited:
        return max(delimited, key=lambda layout: len(layout.header.filled))
    single = _layout_with(head, ONE_COLUMN)
    if single and not any(len(line.split()) > 1 for line in head[single.header.last_line :][:1] if spaced):
        return single
    return spaced[0] if spaced else None


def _layout_with(head: list[str], delimiter: str, start: int = 0) -> Layout | None:
    records = split_records(head, delimiter, start)
    stripped = (Row(first, last, [cell.strip() for cell in cells]) for first, last, cells in records)
    rows = list(islice((row for row in stripped if row.filled), _HEAD_ROWS))
    for row in rows:
        if row.cells[0] == "#" and delimiter.startswith(WHITESPACE) and len(row.cells) > 1:
            row.cells[:2] = [f"# {row.cells[1]}"]
    has_data = any(row.has_values and not _is_units_row(row) for row in rows)
    index = _header_above_values(rows) if has_data else _header_without_values(rows, delimiter)
    if index is None or any(_NOT_A_NAME.search(cell) for cell in rows[index].filled):
        return None
    header, body = rows[index], [row for row in rows[index + 1 :] if not row.is_comment]
    header.cells[0] = header.cells[0].lstrip("# ") or header.cells[0]
    units = None
    if index + 1 < len(rows) and _is_units_row(rows[index + 1], *rows[index + 2 : index + 3]):
        units = rows[index + 1]
        body = [row for row in body if row is not units]
        units.cells[0] = units.cells[0].lstrip("# ")
    # Header and data may differ in their empty trailing fields, but data rows must agree with each other.
    widths = Counter(
        len(row.cells)
        for row in body
        if header.used_width <= len(row.cells) and row.used_width <= len(header.cells)
    )
    width = max([len(header.cells), *widths], key=lambda candidate: widths[candidate])
    return Layout(delimiter, header, units, width, fits=2 * widths[width] > len(body) or not body)


def _header_above_values(rows: list[Row]) -> int | None:
    """The last row of words above the data that is wide enough not to be a title."""
    table_width = max(len(row.filled) for row in [row for row in rows if row.has_values][-5:])
    candidates: list[int] = []
    for index, row in enumerate(rows):
        if candidates and candidates[-1] == index - 1 and _is_units_row(row, *rows[index + 1 : index + 2]):
            return index - 1
        if row.has_values:
            if _is_setting(rows, index, table_width):
                continue
            # A narrow row, such as `Latitude,36.6`, may still belong to the text above the header.
            if candidates and (
                2 * len(row.filled) > table_width or len(rows[candidates[-1]].filled) >= table_width
            ):
                break
        elif 2 * len(row.filled) > table_width or len(row.filled) == table_width - 1 > 0:
            candidates.append(index)

    def merit(index: int) -> tuple[bool, bool, int]:
        return len(rows[index].filled) >= table_width, not rows[index].is_comment, index

    plain = [
        index for index in candidates if not rows[index].is_comment and rows[index].used_width >= table_width
    ]
    # A header that is far too narrow is still a header, and the error should say what is wrong with it.
    narrow = 0 if len(rows[0].filled) > 1 and not rows[0].has_values and not rows[0].is_comment else None
    return max(plain or candidates, key=merit, default=narrow)


def _is_setting(rows: list[Row], index: int, table_width: int) -> bool:
    """Whether a row is one of a block of `name,value` pairs that stands apart above the header."""
    for above, row in pairwise(rows[index:]):
        if len(above.filled) > 2 or _VALUE.fullmatch(above.filled[0]):
            return False
        stands_apart = row.first_line > above.last_line + 1 or len(row.filled) > 2
        if stands_apart and not row.has_values and not row.is_comment and len(row.filled) >= table_width:
            return row.cells not in [earlier.cells for earlier in rows[:index]]
    return False


def _header_without_values(rows: list[Row], delimiter: str) -> int | None:
    """With no numbers to go by, only an even shape tells a table from prose."""
    plain = [index for index, row in enumerate(rows) if not row.is_comment]
    if not plain:
        return None
    index = max(plain, key=lambda index: len(rows[index].filled))
    header = rows[index]
    if any(len(rows[other].cells) != len(header.cells) for other in plain if other > index):
        return None
    if any(split_header(cell)[1] for cell in header.filled):
        return index
    is_prose = any(re.search(r"[.?:]$|(?:\S+ ){5}", cell) for cell in header.filled)
    return index if delimiter in _DELIMITERS and not is_prose else None


def _is_units_row(row: Row, below: Row | None = None) -> bool:
    if set(row.filled) == {"-"}:
        return True
    units = {index: unit_in_cell(cell.lstrip("# ")) or "" for index, cell in enumerate(row.cells) if cell}
    named = {index: unit for index, unit in units.items() if unit.lower() not in _NO_DIMENSION}
    if any(_VALUE.fullmatch(unit) for unit in named.values()):
        return False
    plain = [index for index, unit in named.items() if is_plain_unit(unit) or row.cells[index][0] in "[("]
    if not plain or 3 * len(plain) < len(named):
        return False
    if below is None:
        return True
    # A letter above more letters is a text column, not a unit.
    under = [below.cells[index] for index in plain if index < len(below.cells)]
    return any(_VALUE.fullmatch(cell) or is_missing(cell) for cell in under)
