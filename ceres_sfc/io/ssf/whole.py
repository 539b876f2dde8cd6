"""A whole granule as a Dataset."""

from pathlib import Path

import xarray as xr

from ceres_sfc.errors import InputError
from ceres_sfc.io import producers
from ceres_sfc.io.catalog import FOOTPRINT
from ceres_sfc.io.finding import Finder
from ceres_sfc.io.opening import open_input
from ceres_sfc.io.options import ReadOptions
from ceres_sfc.io.ssf.reader import Granule, ssf_catalog


def open_granule(path: Path) -> xr.Dataset:
    """Along `time`, with `lat` and `lon`. The file is opened anew for each read, so it need not be closed."""
    with open_input(path, ReadOptions()) as container:
        if container.producer is not producers.SSF:
            raise InputError(f"{path}: is not a CERES SSF. Leave out engine='ceres_ssf'.")
        granule, variables = Granule(Finder(container, ReadOptions()), lazy=False), {}
        for name in container.variables:
            if granule.lies_along_footprints(name):
                subset_name, stored = granule.subset_name(name), granule.along_footprints(name)
                variables[name.replace("/", "_") if subset_name in variables else subset_name] = stored
        catalog = ssf_catalog(container, ReadOptions(), lazy=False)
        short_names = {"time": "time", "latitude": "lat", "longitude": "lon"}
        place = catalog.read(name for name in short_names if name in catalog.bindings)
        ds = xr.Dataset(variables, attrs=dict(container.attrs))
    # Fills are always declared in an SSF, so that xarray can mask them as it reads.
    ds = xr.decode_cf(ds, decode_times=False, decode_timedelta=False, decode_coords=False)
    ds = ds.assign_coords({short_names[name]: variable for name, variable in place.items()})
    return ds.swap_dims({FOOTPRINT: "time"}) if "time" in place else ds
