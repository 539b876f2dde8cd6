"""Scattered fluxes, and SciPy's statistics of them."""

import numpy as np
import xarray as xr
from scipy.stats import binned_statistic_2d

NAME = "lw_down_model_c"
START = np.datetime64("2019-12-30T22:00", "ns")


def fluxes(values, latitude, longitude, time=START, **others):
    columns = {NAME: np.asarray(values, float), "latitude": latitude, "longitude": longitude, "time": time}
    columns |= others
    arrays = np.broadcast_arrays(*map(np.atleast_1d, columns.values()))
    ds = xr.Dataset({name: ("footprint", array.copy()) for name, array in zip(columns, arrays, strict=True)})
    ds[NAME].attrs["units"] = "W m-2"
    return ds.set_coords(["time", "latitude", "longitude"])


def scattered(size=4000, hours=60, seed=0):
    random = np.random.default_rng(seed)
    values = np.where(random.random(size) < 0.1, np.nan, random.normal(300, 40, size))
    time = START + (random.random(size) * hours * 3600).astype("timedelta64[s]")
    return fluxes(values, random.uniform(-90, 90, size), random.uniform(-180, 180, size), time)


def assert_equals_scipy(grid, ds, name=NAME, source=None, rtol=1e-11):
    """In every period, by the grid's own bounds, and with no value lost between the periods."""
    values = ds[source or name]
    columns = [column.values.ravel() for column in xr.broadcast(ds.latitude, ds.longitude, values, ds.time)]
    known = np.isfinite(columns[2])
    *columns, time = (column[known] for column in columns)
    columns = [column.astype(float) for column in columns]
    edges = [np.unique(grid[f"{axis}_bounds"]) for axis in ("latitude", "longitude")]
    assert grid[f"{name}_count"].sum() == known.sum() > 0
    for index, (start, end) in enumerate(grid.time_bounds.values):
        during = [column[(time >= start) & (time < end)] for column in columns]
        for suffix, statistic in (("", "mean"), ("_sd", "std"), ("_count", "count")) * bool(during[0].size):
            expected = binned_statistic_2d(*during, statistic, bins=edges).statistic
            np.testing.assert_allclose(grid[name + suffix][index], expected, rtol=rtol, atol=1e-9)
