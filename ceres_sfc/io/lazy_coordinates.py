"""Times and positions that are read when first used, as xarray's own are, and are not dask arrays.

xarray refuses `where(drop=True)` and `groupby` on dask arrays. The toolkit itself works on the dask
array behind such a coordinate, so that it never holds the whole.
"""

from typing import Any

import numpy as np
import xarray as xr
from numpy.typing import NDArray
from xarray.core import indexing

from ceres_sfc.variables import COORDINATES


class _OnDemand(xr.backends.BackendArray):
    def __init__(self, chunked: Any) -> None:
        self.chunked, self.shape, self.dtype = chunked, chunked.shape, chunked.dtype

    def __getitem__(self, key: indexing.ExplicitIndexer) -> NDArray:
        return indexing.explicit_indexing_adapter(key, self.shape, indexing.IndexingSupport.OUTER, self._read)

    def __dask_tokenize__(self) -> str:
        return str(self.chunked.name)

    def selected(self, key: tuple[Any, ...]) -> Any:
        return xr.Variable([str(axis) for axis in range(self.ndim)], self.chunked)[key].data

    def _read(self, key: tuple[Any, ...]) -> NDArray:
        # In this thread, which may be one of dask's own.
        return np.asarray(self.selected(key).compute(scheduler="synchronous"))


def with_coordinates_on_demand(ds: xr.Dataset, like: Any = None) -> xr.Dataset:
    """Those that `like` has in this form are shared with it, so that xarray need not compare them."""
    ds = ds.copy()
    for name in ds.coords.keys() & set(COORDINATES):
        variable: Any = ds.variables[name]
        model = getattr(like, "variables", {}).get(name)
        if model is not None and _behind(model) is not None and model.sizes == variable.sizes:
            variable._data = model._data
        elif variable.chunks:
            lazy: Any = indexing.LazilyIndexedArray(_OnDemand(variable.data))
            variable._data = indexing.MemoryCachedArray(indexing.CopyOnWriteArray(lazy))
    return ds


def with_coordinates_on_dask(ds: xr.Dataset) -> xr.Dataset:
    """The reverse, for those that have not been read yet."""
    unread = {
        name: lazy for name, variable in ds.variables.items() if (lazy := _behind(variable)) is not None
    }
    ds = ds.copy() if unread else ds
    for name, lazy in unread.items():
        ds.variables[name]._data = lazy.array.selected(lazy.key.tuple)
    return ds


def _behind(variable: xr.Variable) -> Any:
    data = variable._data
    while isinstance(data, indexing.MemoryCachedArray | indexing.CopyOnWriteArray):
        data = data.array
    return data if type(data) is indexing.LazilyIndexedArray and isinstance(data.array, _OnDemand) else None
