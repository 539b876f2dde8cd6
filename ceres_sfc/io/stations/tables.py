"""A user's own table, or a logger's."""

import re
from contextlib import suppress
from pathlib import Path

import xarray as xr
from numpy.typing import NDArray

from ceres_sfc.errors import InputError
from ceres_sfc.io.binding import labelled_units
from ceres_sfc.io.stations.fields import Field, named
from ceres_sfc.io.stations.generic import NETWORK, SITE_NAMES, fill_by_lookup
from ceres_sfc.io.stations.options import StationOptions
from ceres_sfc.io.stations.record import Header, Record
from ceres_sfc.io.stations.rows import Damage, on_whole_seconds, without_fills
from ceres_sfc.io.table.reader import parse_table
from ceres_sfc.io.table.source import Source
from ceres_sfc.io.times import decode_times

#: What the table reader notes about cells that it could not read.
_DAMAGE = re.compile(r"not a (number|date)|cut short")


def read_table(path: Path, lines: list[str], options: StationOptions) -> Record:
    # Campbell's loggers add a line above the header, and one below the units.
    from_logger = len(lines) > 4 and lines[0].lstrip('"').startswith("TOA5")
    table, record = table_record(path, ["", *lines[1:3], "", *lines[4:]] if from_logger else lines, options)
    time_header = str(table["time"].attrs.get("header", "")).lower() if "time" in table else ""
    said = re.search(r"(?<![a-z])(start|end)(?![a-z])", time_header)
    record.stamps = "end" if from_logger else said[1] if said else None
    if (from_logger or time_header.startswith("timestamp_")) and any("as UTC" in n for n in record.notes):
        record.warnings.append(
            "Times were taken as UTC, but logger and flux-tower files often keep local standard time. "
            f"Name the zone, as in --units {time_header.upper()}=UTC-6 or =UTC."
        )
    if column := next(filter(None, (named(name, record.held) for name in SITE_NAMES)), None):
        sites = sorted({str(site).removesuffix(".0") for site in table[column].values} - {"", "nan"})
        if len(sites) > 1:
            raise InputError(f"{path}: holds the stations {', '.join(sites[:8])}. Give each its own file.")
        record.header = Header(NETWORK, next(iter(sites), None))
    return fill_by_lookup(record, table, lambda name: table_field(table, name, path), options)


def table_record(path: Path, lines: list[str], options: StationOptions) -> tuple[xr.Dataset, Record]:
    """A table, and a record with its times and no values yet."""
    damage, chosen = Damage(path), options.mapping.get("time")
    units = dict(options.units)
    if chosen and (given := options.units_for(chosen, "time")):
        units[chosen] = given
    table = parse_table(lines, Source(path, uneven_rows=damage.causes, time_column=chosen), units)
    warnings = damage.report(table.sizes["row"])
    headers = [str(column.attrs.get("header", name)) for name, column in table.data_vars.items()]
    held = tuple(dict.fromkeys([*map(str, table.data_vars), *headers]))
    record = Record(path, Header(NETWORK), _times(table, path, options), held=held, warnings=warnings)
    record.synthetic = any("synthetic" in line.lower() for line in lines[:10])
    for note in table.attrs["notes"]:
        (record.warnings if _DAMAGE.search(note) else record.notes).append(note)
    return table, record


def table_field(table: xr.Dataset, source: str, path: Path) -> Field:
    column = next(c for name, c in table.data_vars.items() if source in (name, c.attrs.get("header")))
    if column.dtype.kind not in "fiu":
        row = next((row for row, cell in enumerate(column.values) if re.search(r"[^-+\d.,\s]", str(cell))), 0)
        raise InputError(
            f"{path}, line {table['line'].values[row]}: '{source}' holds {str(column.values[row])!r} and "
            "other text where numbers should be. Correct it, or choose another column with --map."
        )
    return Field(without_fills(column.values), labelled_units(column.attrs))


def _times(table: xr.Dataset, path: Path, options: StationOptions) -> NDArray:
    chosen, columns = options.mapping.get("time") or "time", list(map(str, table.data_vars))
    source = named(chosen, columns)
    # A column of dates has become `time`, whatever it was called.
    if not source and "time" in table and chosen.lower() in str(table["time"].attrs.get("header")).lower():
        source = "time"
    holds = ", ".join(columns[:12])
    if not source and chosen != "time":
        raise InputError(f"{path}: has no column '{chosen}'. Correct --map; it has: {holds}.")
    if source and table[source].dtype.kind == "M":
        return table[source].values.astype("datetime64[ns]")
    if source and table[source].dtype.kind in "fiu":
        units = options.units_for(source, "time") or labelled_units(table[source].attrs) or ""
        with suppress(ValueError):
            if (times := decode_times(table[source].values, units)).dtype.kind == "M":
                return on_whole_seconds(times)
    raise InputError(
        f"{path}: is in no station format known here, and as a table it has no column of dates and times "
        f"(it has: {holds}). Write them as in 2019-07-01 09:30. For numbers, such as a spreadsheet's days, "
        "add --map time=COLUMN --units 'COLUMN=days since 1899-12-30'."
    )
