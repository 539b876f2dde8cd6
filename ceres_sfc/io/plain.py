"""A user's xarray object as a plain Dataset of NumPy or dask arrays with `units` attributes."""

from pathlib import Path

import numpy as np
import pandas as pd
import xarray as xr


def plain_dataset(data: xr.Dataset | xr.DataTree) -> xr.Dataset:
    ds = _flattened(data) if isinstance(data, xr.DataTree) else data
    if not isinstance(ds, xr.Dataset):
        raise TypeError(
            f"Expected an xarray Dataset, not {type(ds).__name__}; see ceres_sfc.open_footprints."
        )
    if stacked := [dim for dim in ds.dims if isinstance(ds.indexes.get(dim), pd.MultiIndex)]:
        ds = ds.reset_index(stacked)
    from_pandas = {
        name: _from_pandas(variable)
        for name, variable in ds.variables.items()
        if not isinstance(variable.dtype, np.dtype)
    }
    return _without_pint(ds.assign(from_pandas) if from_pandas else ds)


def source_files(data: xr.Dataset | xr.DataTree) -> list[Path]:
    """The files that xarray remembers having read, for the whole or for any variable."""
    encodings = [data.encoding, *(variable.encoding for variable in data.variables.values())]
    paths = dict.fromkeys(Path(str(encoding["source"])) for encoding in encodings if "source" in encoding)
    return [path for path in paths if path.is_file()]


def _flattened(tree: xr.DataTree) -> xr.Dataset:
    variables = {
        f"{node.path}/{name}".lstrip("/"): variable
        for node in tree.subtree
        for name, variable in node.to_dataset(inherit=False).variables.items()
    }
    return xr.Dataset(variables, attrs=tree.attrs)


def _from_pandas(variable: xr.Variable) -> xr.Variable:
    """Nullable numbers become floats, and times with a zone UTC."""
    column = pd.Series(variable.to_index() if variable.ndim == 1 else variable.values.ravel())
    if isinstance(column.dtype, pd.DatetimeTZDtype):
        values = column.dt.tz_convert(None).to_numpy()
    elif pd.api.types.is_numeric_dtype(column.dtype):
        values = column.to_numpy(dtype=float, na_value=np.nan)
    else:
        values = column.to_numpy(dtype=object)
    return xr.Variable(variable.dims, values.reshape(variable.shape), variable.attrs)


def _without_pint(ds: xr.Dataset) -> xr.Dataset:
    quantities = [name for name, variable in ds.variables.items() if hasattr(variable._data, "magnitude")]
    if not quantities:
        return ds
    import pint_xarray  # noqa: F401  (registers the accessor)

    plain = ds.pint.dequantify(format="D")
    for name in quantities:
        plain.variables[name].attrs["units"] = plain.variables[name].attrs.get("units") or "1"
    return plain
