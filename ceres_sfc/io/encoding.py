"""Variables as a CF file stores them."""

from typing import Any

import numpy as np
import xarray as xr

_EPOCH = "1970-01-01 00:00:00"
_UTF8 = {"_Encoding": "utf-8"}
_NO_TIME = np.iinfo(np.int64).min


def encode(ds: xr.Dataset) -> dict[str, xr.Variable]:
    """Numbers for times and booleans, with `_FillValue` and `coordinates` attributes. Lazy stays lazy."""
    parent_of_bounds = {
        bounds: name
        for name, variable in ds.variables.items()
        if (bounds := variable.attrs.get("bounds", variable.encoding.get("bounds"))) in ds.variables
    }
    auxiliary = [name for name in ds.coords if name not in ds.dims and name not in parent_of_bounds]
    encoded = {}
    for name, variable in ds.variables.items():
        parent = parent_of_bounds.get(name, name)
        bounds = [key for key, owner in parent_of_bounds.items() if owner == parent]
        data, attrs = variable.data, {key: value for key, value in variable.attrs.items() if key != "bounds"}
        if variable.dtype.kind == "M":
            family = [ds.variables[key] for key in (parent, *bounds)]
            data, attrs = _encode_datetimes(variable, attrs, family, is_axis=parent in ds.dims)
        elif variable.dtype.kind == "m":
            data, attrs = data / np.timedelta64(1, "s"), attrs | {"units": "s"}
        elif variable.dtype.kind == "b":
            data = data.astype(np.int8)
        elif variable.dtype.kind == "O" and variable.size and hasattr(variable.values.flat[0], "calendar"):
            data, attrs = _encode_model_calendar(variable.values, attrs)
        dims = variable.dims
        if data.dtype.kind in "OUST":
            data, dims, attrs = _characters(variable.values), (*dims, f"{name}_length"), attrs | _UTF8
        if data.dtype.kind == "f" and name not in ds.dims:
            attrs.setdefault("_FillValue", data.dtype.type(np.nan))
        if name in parent_of_bounds:
            attrs = {}  # bounds inherit from their coordinate
        elif bounds:
            attrs["bounds"] = bounds[0]
        if name in ds.data_vars and name not in parent_of_bounds:
            own = [str(key) for key in auxiliary if set(ds.variables[key].dims) <= set(variable.dims)]
            attrs |= {"coordinates": " ".join(own)} if own else {}
        if "ancillary_variables" in attrs:
            present = [key for key in attrs.pop("ancillary_variables").split() if key in ds.variables]
            attrs |= {"ancillary_variables": " ".join(present)} if present else {}
        encoded[str(name)] = xr.Variable(dims, data, attrs)
    return encoded


def _characters(text: np.ndarray) -> np.ndarray:
    """Not NetCDF-4 strings, on which the netCDF library can crash when a file is open twice."""
    packed = text if text.dtype.kind == "S" else np.strings.encode(text.astype(object).astype(str), "utf-8")
    return np.ascontiguousarray(packed).view("S1").reshape(*text.shape, packed.itemsize)


def _encode_datetimes(
    variable: xr.Variable, attrs: dict[str, Any], family: list[xr.Variable], is_axis: bool
) -> tuple[Any, dict[str, Any]]:
    """Seconds for an axis where they are exact, since every tool reads those; else whole microseconds."""
    attrs = attrs | {"calendar": "standard", "units_metadata": "leap_seconds: none"}
    if is_axis and all((times.values == times.values.astype("datetime64[s]")).all() for times in family):
        seconds = variable.values.astype("datetime64[s]").astype(np.int64).astype(np.float64)
        return seconds, attrs | {"units": f"seconds since {_EPOCH}"}
    attrs |= {"units": f"microseconds since {_EPOCH}"} | (
        {} if is_axis else {"_FillValue": np.int64(_NO_TIME)}
    )
    return variable.data.astype("datetime64[us]").astype(np.int64), attrs


def _encode_model_calendar(dates: np.ndarray, attrs: dict[str, Any]) -> tuple[Any, dict[str, Any]]:
    import cftime

    units, calendar = f"seconds since {_EPOCH}", dates.flat[0].calendar
    seconds = np.asarray(cftime.date2num(dates, units, calendar), dtype=np.float64)
    if calendar in ("standard", "proleptic_gregorian", "julian"):
        attrs = attrs | {"units_metadata": "leap_seconds: none"}
    return seconds, attrs | {"units": units, "calendar": calendar}
