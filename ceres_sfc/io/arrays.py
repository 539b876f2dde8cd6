"""Make xarray variables and apply functions to them, in memory or on dask.

Work in memory keeps clear of those parts of xarray that import dask and SciPy, which would add half to the
start-up of a command.
"""

from collections.abc import Callable, Mapping, Sequence
from typing import Any

import numpy as np
import xarray as xr
from numpy.typing import NDArray


def is_on_dask(variable: xr.Variable) -> bool:
    """Many times quicker than asking for its `chunks`."""
    return bool(getattr(variable._data, "chunks", None)) and bool(variable.chunks)


def variable_of(
    dims: Any, data: Any, attrs: Mapping[Any, Any] | None = None, encoding: Mapping[Any, Any] | None = None
) -> xr.Variable:
    """`xr.Variable`, but a plain array is taken as it is."""
    is_plain = type(data) is np.ndarray and (data.dtype.kind in "fiub" or data.dtype == "M8[ns]")
    return xr.Variable(dims, data, attrs, encoding, fastpath=is_plain)


def elementwise(
    function: Callable[..., Any], variables: Sequence[xr.Variable], dtypes: Sequence[Any]
) -> list[xr.Variable]:
    """The results, of these types, of a function of the variables' broadcast arrays. Lazy if any is."""
    dims = variables[0].dims
    if all(type(variable._data) is np.ndarray and variable.dims == dims for variable in variables):
        results = function(*(variable.data for variable in variables))
        return [variable_of(dims, result) for result in (results if len(dtypes) > 1 else [results])]
    results = xr.apply_ufunc(
        function,
        *(variable.to_base_variable() for variable in variables),
        output_core_dims=[[]] * len(dtypes),
        dask="parallelized",
        output_dtypes=dtypes,
        dask_gufunc_kwargs={"allow_rechunk": True},
        keep_attrs=False,
    )
    return list(results) if len(dtypes) > 1 else [results]


def apply(
    function: Callable[..., NDArray], dtype: Any, first: xr.Variable, *others: xr.Variable
) -> xr.Variable:
    """A function of arrays on the dimensions of the `first`, chunk by chunk if any is on dask."""
    if not others and not is_on_dask(first):
        return variable_of(first.dims, function(first.values))
    if not others:  # unlike those of apply_ufunc, these tasks fuse with their neighbours
        meta = np.empty((0,) * first.ndim, dtype)
        return xr.Variable(first.dims, first.data.map_blocks(function, dtype=dtype, meta=meta))
    others = tuple(
        other.chunk({d: first.chunksizes[d] for d in other.dims}) if first.chunks else other
        for other in others
    )
    return elementwise(function, [first, *others], [dtype])[0]
