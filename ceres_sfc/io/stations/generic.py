"""A user's own table or CF NetCDF file, whose variables are found by name, standard name or `--map`."""

import re
from collections.abc import Callable
from pathlib import Path

import numpy as np
import xarray as xr
from numpy.typing import NDArray

from ceres_sfc.errors import InputError
from ceres_sfc.io.binding import labelled_units
from ceres_sfc.io.cf.lookup import Finder
from ceres_sfc.io.decoding import Storage
from ceres_sfc.io.options import ReadOptions
from ceres_sfc.io.stations.fields import Field, fill_record, named
from ceres_sfc.io.stations.netcdf_file import NetcdfFile
from ceres_sfc.io.stations.options import PLACE_NAMES, READABLE_AT_STATIONS, StationOptions
from ceres_sfc.io.stations.places import settle_place
from ceres_sfc.io.stations.record import Header, Record
from ceres_sfc.io.stations.rows import without_fills
from ceres_sfc.io.table.reader import parse_table
from ceres_sfc.io.times import decode_times
from ceres_sfc.variables.radflux import RADFLUX

NETWORK = "unknown"
_SITE_NAMES = ("site", "station", "site_name", "station_name", "site_id", "station_id")
#: Some of these share a standard name with a measurement, so only their own names find them.
_DERIVED = {variable.name for variable in RADFLUX}
#: What the table reader notes about cells that it could not read.
_DAMAGE = re.compile(r"not a (number|date)|cut short")


def read_table(path: Path, lines: list[str], options: StationOptions) -> Record:
    table, record = table_record(path, lines, options)
    if column := next(filter(None, (named(name, record.held) for name in _SITE_NAMES)), None):
        sites = sorted({str(site).removesuffix(".0") for site in table[column].values} - {"", "nan"})
        if len(sites) > 1:
            raise InputError(f"{path}: holds the stations {', '.join(sites[:8])}. Give each its own file.")
        record.header = Header(NETWORK, next(iter(sites), None))
    return _filled(record, table, lambda name: table_field(table, name, path), options)


def table_record(path: Path, lines: list[str], options: StationOptions) -> tuple[xr.Dataset, Record]:
    """A table, and a record with its times and no values yet."""
    table = parse_table(lines, path, options.units)
    source = named(options.mapping.get("time") or "time", map(str, table.variables))
    # A column of dates has become `time`, whatever it was called.
    if source is None and "time" in table and options.mapping["time"].lower() in table.time.header.lower():
        source = "time"
    time = table[source].values if source else np.empty(0)
    if source and time.dtype.kind in "fiu":
        units = options.units_for(source, "time") or labelled_units(table[source].attrs) or ""
        try:
            time = decode_times(time, units)
        except ValueError:
            source = None
    if not source or time.dtype.kind != "M":
        raise InputError(
            f"{path}: is in no station format known here, and as a table it has no column of dates and times "
            f"(it has: {', '.join(map(str, list(table.data_vars)[:12]))}). Head one 'time' and write it "
            "as in 2019-07-01 09:30, or add --map time=COLUMN --units 'COLUMN=minutes since 2019-01-01'."
        )
    headers = [str(column.attrs.get("header", name)) for name, column in table.data_vars.items()]
    held = tuple(dict.fromkeys([*map(str, table.data_vars), *headers]))
    record = Record(path, Header(NETWORK), time.astype("datetime64[ns]"), held=held)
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


def read_netcdf(file: NetcdfFile, options: StationOptions) -> Record:
    outline = xr.Dataset(
        {
            name: xr.Variable(variable.dimensions, _stand_in(variable.shape), file.attrs_of(name))
            for name, variable in file.variables.items()
            if np.dtype(variable.dtype).kind in "fiu" and len(set(variable.dimensions)) == variable.ndim
        }
    )
    dated = (str(name) for name, v in outline.variables.items() if " since " in str(v.attrs.get("units")))
    source = _finder(outline, file.path, options).find_time() or next(dated, None)
    if source is None:
        raise InputError(f"{file.path}: holds no time variable. Name it with --map time=VARIABLE.")
    units = options.units_for(source, "time")
    header = Header(file.text("network") or NETWORK, file.text(*_SITE_NAMES) or None)
    record = Record(file.path, header, file.times(source, units=units).ravel(), held=tuple(file.variables))
    record.bounds, record.synthetic = file.bounds(source, units), file.synthetic

    def field(name: str) -> Field:
        values, attrs = file.series(name, record.time.size), file.attrs_of(name)
        rejected = np.isfinite(values) & np.isnan(Storage.of(attrs).mask_invalid(values))
        return Field(values, file.units(name), None if options.units_for(name) else rejected)

    _filled(record, outline, field, options)
    if not record.header.position and not record.header.moving:
        place = {name: file.text(name, name[:3], f"geospatial_{name[:3]}_min") for name in PLACE_NAMES}
        numeric = {name: text for name, text in place.items() if re.fullmatch(r"[-+]?\d+\.?\d*", text)}
        record.values |= {name: np.array([float(text)]) for name, text in numeric.items()}
        settle_place(record)
    return record


def _stand_in(shape: tuple[int, ...]) -> NDArray:
    """The look-up needs names, attributes and shapes, but no values."""
    return np.broadcast_to(np.float32(0), shape)


def _finder(ds: xr.Dataset, path: Path, options: StationOptions) -> Finder:
    # Another file of the station may hold what this one lacks.
    held = [str(name) for name in ds.variables]
    mapping = {name: named(source, held) or "" for name, source in options.mapping.items()}
    if not mapping.get("time"):
        mapping.pop("time", None)
    return Finder(ds, str(path), ReadOptions(mapping, options.units))


def _filled(record: Record, ds: xr.Dataset, read: Callable[[str], Field], options: StationOptions) -> Record:
    finder = _finder(ds, record.path, options)
    usual = {}
    for name, variable in READABLE_AT_STATIONS.items():
        if name in options.mapping:
            continue
        if name in ds.variables:
            usual[name] = name
        elif name not in _DERIVED and (match := finder.find(variable)):
            if len(match.sources) > 1:
                raise InputError(
                    f"{record.path}: {' and '.join(map(repr, match.sources))} could each be {name}. "
                    f"Choose one with --map {name}={match.sources[0]}."
                )
            usual[name] = match.sources[0]
    if "altitude" in usual and not (read(usual["altitude"]).units or options.units_for(usual["altitude"])):
        record.notes.append(f"'{usual.pop('altitude')}' has no unit, and was not taken as altitude.")
    record.warnings += [f"{note}." for note in finder.notes]
    return settle_place(fill_record(record, usual, read, options, check_units=True))
