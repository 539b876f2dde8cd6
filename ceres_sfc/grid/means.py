"""Means of a grid. Empty cells are passed over, so a mean is of the area that has data."""

from typing import TypeVar

import numpy as np
import xarray as xr

from ceres_sfc.errors import InputError

ALL_DAY = "_24h"

Gridded = TypeVar("Gridded", xr.DataArray, xr.Dataset)


def global_mean(grid: Gridded) -> Gridded:
    """The area-weighted mean over latitude and longitude, of one field or of each mean in a grid.

    On a regular grid a cell's area is exactly proportional to the cosine of its centre's latitude.
    """
    means = _means(grid)
    weights = xr.DataArray(np.cos(np.radians(means["latitude"].values, dtype=np.float64)), dims="latitude")
    return means.weighted(weights).mean(("latitude", "longitude"), keep_attrs=False)


def zonal_mean(grid: Gridded) -> Gridded:
    """The mean along each row of cells, which are equal in area, of one field or of each mean in a grid."""
    return _means(grid).astype(np.float64).mean("longitude", keep_attrs=False)


def time_mean(grid: xr.Dataset, variable: str) -> xr.DataArray:
    """The mean over the periods, weighted by their counts: what `period="all"` would have given.

    24-hour means are weighted by the lengths of the periods that have one.
    """
    if variable not in mean_names(grid):
        raise InputError(f"The grid holds no mean '{variable}'. Choose from: {', '.join(mean_names(grid))}.")
    field = grid[variable].astype(np.float64)
    if "time" not in field.dims:
        return field
    if f"{variable}_count" in grid:
        count = grid[f"{variable}_count"]
    elif "time_bounds" in grid:
        count = grid["time_bounds"].diff("bounds").squeeze("bounds") / np.timedelta64(1, "D")
    else:  # xarray drops the bounds when variables are picked out
        count = xr.ones_like(grid["time"], float)
    count = count.where(field.notnull(), 0)
    total = count.sum("time")
    mean = (field * count).sum("time") / total.where(total > 0)
    return mean.rename(variable).drop_attrs(deep=False).assign_attrs(field.attrs)


def mean_names(grid: xr.Dataset) -> list[str]:
    return [str(name) for name in grid.data_vars if f"{name}_count" in grid or str(name).endswith(ALL_DAY)]


def _means(grid: Gridded) -> Gridded:
    if not {"latitude", "longitude"} <= set(grid.dims):
        raise InputError("This has no latitude and longitude axes. Grid it first, with grid_footprints.")
    return grid[mean_names(grid)] if isinstance(grid, xr.Dataset) else grid
