"""A user's own CF NetCDF file, and the look-up by name and standard name that tables share with it."""

import re
from collections.abc import Callable
from pathlib import Path

import numpy as np
import xarray as xr
from numpy.typing import NDArray

from ceres_sfc.errors import InputError
from ceres_sfc.io.cf.lookup import Finder
from ceres_sfc.io.decoding import Storage
from ceres_sfc.io.options import ReadOptions
from ceres_sfc.io.stations.fields import Field, fill_record, named
from ceres_sfc.io.stations.netcdf_file import NetcdfFile
from ceres_sfc.io.stations.options import PLACE_NAMES, READABLE_AT_STATIONS, StationOptions
from ceres_sfc.io.stations.places import settle_place
from ceres_sfc.io.stations.record import Header, Record
from ceres_sfc.variables.radflux import RADFLUX

NETWORK = "unknown"
SITE_NAMES = ("site", "station", "site_name", "station_name", "site_id", "station_id")
#: Some of these share a standard name with a measurement, so only their own names find them.
_DERIVED = {variable.name for variable in RADFLUX}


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
    header = Header(file.text("network") or NETWORK, file.text(*SITE_NAMES) or None)
    record = Record(file.path, header, file.times(source, units=units).ravel(), held=tuple(file.variables))
    record.bounds, record.synthetic = file.bounds(source, units), file.synthetic

    def field(name: str) -> Field:
        values, attrs = file.series(name, record.time.size), file.attrs_of(name)
        rejected = np.isfinite(values) & np.isnan(Storage.of(attrs).mask_invalid(values))
        return Field(values, file.units(name), None if options.units_for(name) else rejected)

    fill_by_lookup(record, outline, field, options)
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


def fill_by_lookup(
    record: Record, ds: xr.Dataset, read: Callable[[str], Field], options: StationOptions
) -> Record:
    """Fill a record from the variables of `ds` that can be recognised. `read` gives their values."""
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
    fill_record(record, usual, read, options, check_units=True)
    used = {"time", *(source for source, _ in record.sources.values())}
    if unused := [str(n) for n, v in ds.data_vars.items() if used.isdisjoint([n, v.attrs.get("header")])]:
        record.notes.append(f"Not read: {', '.join(unused[:40])}{', ...' * (len(unused) > 40)}.")
    return settle_place(record)
