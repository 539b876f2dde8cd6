"""The station, QCRad and RadFlux files that the toolkit wrote, which are read back whole."""

from dataclasses import replace

import numpy as np
import xarray as xr

from ceres_sfc.errors import InputError
from ceres_sfc.io.decoding import STORAGE_ATTRS, Storage, labelled_units
from ceres_sfc.io.finding import Finder
from ceres_sfc.io.formats.container import Container
from ceres_sfc.io.stations.options import PLACE_NAMES
from ceres_sfc.io.stations.record import REJECTED, Record
from ceres_sfc.io.times import as_dates, is_time_unit

_KINDS = ("station", "qcrad", "radflux")


def check_kind(container: Container) -> None:
    kind = container.text("ceres_sfc_format")
    if kind not in _KINDS:
        raise InputError(
            f"{container.label}: is an output of kind '{kind}'. Give a station's or a ship's files."
        )


def read_as_written(record: Record, finder: Finder) -> None:
    record.precedence = 1 + _KINDS.index(finder.container.text("ceres_sfc_format"))
    record.attrs = {key: value for key, value in finder.container.attrs.items() if key != "date_created"}
    daily = {}
    for name, stored in finder.variables.items():
        if name == "time" or name in finder.options.mapping or stored.dtype.kind not in "fiu":
            continue
        attrs = {
            key: value for key, value in stored.attrs.items() if key not in (*STORAGE_ATTRS, "coordinates")
        }
        if stored.dims == ("time",) or name in PLACE_NAMES:
            storage = replace(Storage.of(stored, is_flag=True), undeclared_fills=False)
            record.values[name] = np.array(storage.unpack(stored.values))
        if stored.dims == ("time",):
            record.kept[name] = stored.dtype, attrs
            record.sources[name] = name, labelled_units(attrs) or "1"
        elif stored.dims == ("day",) and is_time_unit(labelled_units(attrs)):
            described = {key: attrs[key] for key in ("long_name", "standard_name", "comment") if key in attrs}
            daily[name] = xr.Variable("day", as_dates(stored).values, described)
        elif stored.dims == ("day",):
            daily[name] = xr.Variable("day", stored.values, attrs)
    record.daily = xr.Dataset(daily) if "day" in daily else None
    # An overlapping raw file must not bring back what QCRad removed.
    for name, (_, attrs) in record.kept.items():
        for flag in str(attrs.get("ancillary_variables", "")).split():
            if flag.startswith("qc_") and flag in record.values:
                record.values[name][np.isnan(record.values[name]) & (record.values[flag] > 0)] = REJECTED
