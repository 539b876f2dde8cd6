"""From a file to a Dataset, step by step."""

from collections.abc import Mapping
from pathlib import Path

import xarray as xr

from ceres_sfc.io.table.body import read_body
from ceres_sfc.io.table.columns import name_columns
from ceres_sfc.io.table.layout import find_layout
from ceres_sfc.io.table.numbers import convert_columns
from ceres_sfc.io.table.source import Source
from ceres_sfc.io.table.times import extract_time
from ceres_sfc.io.text import read_text


def read_table(path: Path, units: Mapping[str, str] | None = None) -> xr.Dataset:
    """Read a delimited table into one variable per column, along the dimension `row`.

    Each variable has the attribute `header` and, where the file gives one, `units`. Dates and times
    become `time`, in UTC. The coordinate `line` is each row's line in the file, and the attribute
    `notes` lists assumptions and damaged cells.

    `units` is consulted only for date and time columns, as in `{"date": "DD/MM/YYYY"}`.
    Raises InputError for a file that is malformed or ambiguous.
    """
    return parse_table(read_text(path).split("\n"), Source(path), units)


def parse_table(lines: list[str], source: Source, units: Mapping[str, str] | None = None) -> xr.Dataset:
    """As `read_table`, from lines that have been read already."""
    layout = find_layout(lines, source)
    body, line_numbers = read_body(lines, layout, source)
    columns = name_columns(layout, body, line_numbers, source)
    time, columns = extract_time(columns, units or {}, source)
    variables = convert_columns(columns, layout.delimiter, source)
    if time is not None:
        variables = {"time": time, **variables}
    return xr.Dataset(variables, coords={"line": ("row", line_numbers)}, attrs={"notes": source.notes})
