"""The `ds.ceres` accessor. It is imported together with xarray, so its own imports wait until used."""

from collections.abc import Iterable
from os import PathLike
from pathlib import Path
from typing import Any

import xarray as xr


@xr.register_dataset_accessor("ceres")
class CeresAccessor:
    """The toolkit's functions as methods of a Dataset."""

    def __init__(self, ds: xr.Dataset) -> None:
        self._ds = ds

    def compute(self, models: str | Iterable[str] | None = None, **options: Any) -> xr.Dataset:
        """See `ceres_sfc.compute`."""
        from ceres_sfc.fluxes.computing import compute

        return compute(self._ds, models, **options)

    def inspect(self, **options: Any) -> str:
        """Which variable serves as which input, and which models can run. Takes the reading options."""
        from ceres_sfc.fluxes.inspection import describe_catalog
        from ceres_sfc.io.footprints import catalog_of
        from ceres_sfc.io.options import ReadOptions

        return describe_catalog(catalog_of(self._ds, ReadOptions.of(**options)))

    def to_netcdf(self, path: str | PathLike[str], **options: Any) -> Path:
        """See `ceres_sfc.to_netcdf`."""
        from ceres_sfc.io.netcdf import to_netcdf

        return to_netcdf(self._ds, path, **options)

    def to_zarr(self, path: str | PathLike[str], **options: Any) -> Path:
        """See `ceres_sfc.to_zarr`."""
        from ceres_sfc.io.netcdf import to_zarr

        return to_zarr(self._ds, path, **options)

    def plot(self, variable: str | None = None) -> Any:
        """The natural picture of a result, as a matplotlib figure."""
        from ceres_sfc.plot import plot_result

        return plot_result(self._ds, variable)
