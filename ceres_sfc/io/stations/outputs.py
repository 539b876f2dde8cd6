"""The station, QCRad and RadFlux files that the toolkit wrote."""

from typing import Any

import numpy as np
import xarray as xr

from ceres_sfc.errors import InputError
from ceres_sfc.io.decoding import Storage
from ceres_sfc.io.provenance import check_format
from ceres_sfc.io.stations.fields import Field, fill_record
from ceres_sfc.io.stations.netcdf_file import NetcdfFile
from ceres_sfc.io.stations.options import PLACE_NAMES, StationOptions
from ceres_sfc.io.stations.places import placed
from ceres_sfc.io.stations.record import REJECTED, Header, Record

_KINDS = ("station", "qcrad", "radflux")
_STORAGE_ATTRS = ("_FillValue", "coordinates", "scale_factor", "add_offset")
#: These describe the file that was read, and not what is made from it.
_STALE_ATTRS = ("date_created",)


def recognises(file: NetcdfFile) -> bool:
    # "footprints" is also the stamp of any Dataset of the user's that `to_netcdf` wrote.
    return file.text("ceres_sfc_format") not in ("", "footprints")


def header(file: NetcdfFile) -> Header:
    check_format(file.attrs, file.path)
    if (kind := file.text("ceres_sfc_format")) not in _KINDS:
        raise InputError(f"{file.path}: is an output of kind '{kind}'. Give a station's or a ship's files.")
    place = {name: file.numbers(name) for name in PLACE_NAMES if name in file}
    moving = any(values.ndim for values in place.values())
    return placed(Header(file.text("network"), file.text("site") or None, moving=moving), place)


def read(file: NetcdfFile, options: StationOptions) -> Record:
    own, time = header(file), file.times("time").ravel()
    record = Record(file.path, own, time, held=tuple(file.variables), synthetic=file.synthetic)
    record.bounds = file.bounds("time")
    record.precedence = 1 + _KINDS.index(file.text("ceres_sfc_format"))
    record.attrs = {key: value for key, value in file.attrs.items() if key not in _STALE_ATTRS}
    daily = {}
    for name, variable in file.variables.items():
        attrs: dict[str, Any] = {k: v for k, v in file.attrs_of(name).items() if k not in _STORAGE_ATTRS}
        if name == "time" or name in options.mapping or np.dtype(variable.dtype).kind not in "fiu":
            continue
        if variable.dimensions == ("time",):
            record.values[name] = Storage.of(file.attrs_of(name)).unpack(file.stored(name))
            record.kept[name] = variable.dtype, attrs
            record.sources[name] = name, file.units(name) or "1"
        elif variable.dimensions == ("day",):
            values = file.times(name) if " since " in str(attrs.get("units")) else file.stored(name)
            if values.dtype.kind == "M":
                attrs = {key: attrs[key] for key in ("long_name", "standard_name", "comment") if key in attrs}
            daily[name] = xr.Variable("day", values, attrs)
    _mark_removed(record)
    record.daily = xr.Dataset(daily) if "day" in daily else None
    return fill_record(
        record, {}, lambda name: Field(file.series(name, time.size), file.units(name)), options
    )


def _mark_removed(record: Record) -> None:
    """So that an overlapping raw file does not bring back what QCRad removed."""
    for name, (_, attrs) in record.kept.items():
        values = record.values[name]
        for flag in str(attrs.get("ancillary_variables", "")).split():
            if flag.startswith("qc_") and flag in record.values:
                values[np.isnan(values) & (record.values[flag] > 0)] = REJECTED
