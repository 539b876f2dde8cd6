"""Open CF NetCDF files and tables as plain Datasets, ready for the look-up."""

import math
import warnings
from pathlib import Path

import h5py
import numpy as np
import xarray as xr

from ceres_sfc.errors import InputError
from ceres_sfc.io.catalog import FOOTPRINT
from ceres_sfc.io.decoding import wrap_longitude
from ceres_sfc.io.filetype import damaged
from ceres_sfc.io.hdf5_chunks import open_hdf5
from ceres_sfc.io.options import ReadOptions
from ceres_sfc.io.provenance import check_format
from ceres_sfc.io.times import decode_times
from ceres_sfc.units import standard_spelling

#: Values in one dask chunk, whatever the file's own chunks are.
CHUNK_VALUES = 2_097_152


def open_netcdf(path: Path, options: ReadOptions) -> xr.Dataset:
    """The file with its times decoded and nothing else read."""
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", xr.SerializationWarning)
            opened = xr.open_dataset(
                path, engine=_engine_for(path), decode_times=False, decode_timedelta=False, cache=False
            )
        ds = _with_ordinary_longitudes(_on_valid_time(_with_dates(opened, options)))
    except (OSError, RuntimeError, ValueError, KeyError, AttributeError) as error:
        raise damaged(path, error) from error
    check_format(ds.attrs, path)
    ds.set_close(opened.close)
    return ds


def _engine_for(path: Path) -> str:
    """The netCDF library crashes on a file with a string variable, such as ERA5's `expver`,
    that is open twice. The other handle may well be the user's own.
    """
    if not h5py.is_hdf5(path):
        return "netcdf4"
    with open_hdf5(path) as file:
        strings = any(isinstance(item, h5py.Dataset) and item.dtype.kind == "O" for item in file.values())
    return "h5netcdf" if strings else "netcdf4"


def open_table(path: Path, options: ReadOptions) -> tuple[xr.Dataset, list[str]]:
    """The table with its rows as footprints, and what was assumed in reading it."""
    from ceres_sfc.io.table import read_table

    table = read_table(path, options.units)
    notes = list(table.attrs.pop("notes", []))
    return table.drop_vars("line", errors="ignore").rename_dims(row=FOOTPRINT), notes


def combine(datasets: list[xr.Dataset], label: str) -> xr.Dataset:
    """Files of one grid, split by time or by variable, as one Dataset. Files of points are put end to end."""
    first = datasets[0]
    _check_same_units(datasets, label)
    if len(first.dims) == 1 and all(
        (set(ds.dims), set(ds)) == (set(first.dims), set(first)) for ds in datasets
    ):
        (dim,) = first.dims
        return xr.concat(datasets, dim, data_vars="all", coords="all", combine_attrs="override")
    try:
        combined = xr.combine_by_coords(
            datasets,
            data_vars="minimal",
            coords="minimal",
            compat="no_conflicts",
            join="exact",
            combine_attrs="drop_conflicts",
        )
    except ValueError as error:
        raise InputError(
            f"{label}: these files do not fit together on one grid ({str(error).splitlines()[0]}). "
            "Open them one at a time."
        ) from error
    assert isinstance(combined, xr.Dataset)
    return combined


def _check_same_units(datasets: list[xr.Dataset], label: str) -> None:
    seen: dict[object, str] = {}
    for ds in datasets:
        for name, variable in ds.data_vars.items():
            units = standard_spelling(str(variable.attrs.get("units", "")))
            if seen.setdefault(name, units) != units:
                raise InputError(
                    f"{label}: '{name}' is in '{seen[name]}' in one file and '{units}' in another. "
                    "Open them one at a time."
                )


def chunked(ds: xr.Dataset, lazy: bool | None) -> xr.Dataset:
    """On dask, split along one dimension. With `lazy` None, only if it is more than one chunk."""
    largest = max(ds.data_vars.values(), key=lambda variable: variable.size, default=None)
    if largest is None or not (largest.size > CHUNK_VALUES if lazy is None else lazy):
        return ds
    if not largest.size or not largest.ndim:
        return ds.chunk()
    # The leading dimension keeps reads contiguous, unless it is too short to split.
    splittable = [dim for dim in largest.dims if largest.size / largest.sizes[dim] <= 4 * CHUNK_VALUES]
    dim = splittable[0] if splittable else max(largest.dims, key=largest.sizes.__getitem__)
    rows = math.ceil(CHUNK_VALUES * largest.sizes[dim] / largest.size)
    return ds.chunk({dim: rows})


def _with_dates(ds: xr.Dataset, options: ReadOptions) -> xr.Dataset:
    dates = {}
    for name, variable in ds.variables.items():
        units = options.units.get(str(name)) or str(variable.attrs.get("units", ""))
        if " since " not in units or variable.dtype.kind not in "fiu":
            continue
        if name not in ds.coords and variable.attrs.get("standard_name") != "time" and name != "time":
            continue
        calendar = str(variable.attrs.get("calendar", "standard"))
        for part in (name, variable.attrs.get("bounds")):
            if part in ds.variables:
                stored = ds.variables[part]
                attrs = {
                    key: value for key, value in stored.attrs.items() if key not in ("units", "calendar")
                }
                try:
                    dates[part] = xr.Variable(
                        stored.dims, decode_times(stored.values, units, calendar), attrs
                    )
                except ValueError:
                    break  # left as numbers; the reader says so
    return ds.assign(dates)


def _on_valid_time(ds: xr.Dataset) -> xr.Dataset:
    """In data from GRIB, the axis `time` is the start of the forecast, and must give up the name."""
    if "time" not in ds.indexes or "valid_time" not in ds.variables:
        return ds
    if ds.valid_time.dims == ("time",) and np.array_equal(ds.valid_time, ds.time):
        return ds.drop_vars("valid_time")
    ds = ds.rename(time="forecast_reference_time")
    ds.forecast_reference_time.attrs["standard_name"] = "forecast_reference_time"
    return ds


def _with_ordinary_longitudes(ds: xr.Dataset) -> xr.Dataset:
    """An axis that has the canonical name gets the canonical range too, and so a new order."""
    if "longitude" not in ds.indexes or not (ds.longitude.values > 180).any():
        return ds
    longitude = ds.variables["longitude"]
    wrapped, order = np.unique(wrap_longitude(longitude.values), return_index=True)
    attrs = {
        key: value for key, value in longitude.attrs.items() if not key.startswith(("valid_", "actual_"))
    }
    shift = xr.Variable("longitude", wrapped - longitude.values[order])
    ds = ds.isel(longitude=order).assign_coords(longitude=("longitude", wrapped, attrs))
    if (bounds := attrs.get("bounds")) in ds.variables:
        ds[bounds] = ds.variables[bounds] + shift
    return ds
