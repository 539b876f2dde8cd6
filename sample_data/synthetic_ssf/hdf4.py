"""The HDF4 layout of the Terra and Aqua archive."""

from os import PathLike, fspath

import numpy as np
from pyhdf.SD import SD, SDC

from .catalogue import (
    GLOBAL_ATTRIBUTES,
    SECOND_DIMENSIONS,
    Fields,
    describe,
    fill_value,
    footprint_count,
    fortran_format,
)
from .filler import with_filler

HDF_TYPES = {
    "float32": SDC.FLOAT32,
    "float64": SDC.FLOAT64,
    "int16": SDC.INT16,
    "int32": SDC.INT32,
}


def write_hdf4(path: str | PathLike[str], fields: Fields, *, filler: int = 0) -> None:
    """Write an archive granule's data sets (deflate 5), without its Vgroups or header Vdata.

    `filler` adds variables of noise: with 100,000 footprints, 130 gives about 160 variables and 60 MB.
    """
    if footprint_count(fields) == 0:
        raise ValueError("An HDF4 granule needs at least one footprint: a length of 0 means unlimited.")
    file = SD(fspath(path), SDC.WRITE | SDC.CREATE | SDC.TRUNC)
    try:
        for name, text in GLOBAL_ATTRIBUTES.items():
            setattr(file, name, text)
        for name, values in with_filler(fields, filler):
            _add_data_set(file, name, values)
    finally:
        file.end()


def _add_data_set(file: SD, name: str, values: np.ndarray) -> None:
    sds = describe(name)
    data_set = file.create(name, HDF_TYPES[values.dtype.name], values.shape)
    if values.ndim == 1:
        data_set.dim(0).setname("Footprints")
    else:
        data_set.dim(0).setname("Footprints (FOV)")
        data_set.dim(1).setname(SECOND_DIMENSIONS[values.shape[1]][0])
    data_set.units = sds.units
    data_set.format = fortran_format(values)
    data_set.setfillvalue(fill_value(values.dtype).item())
    if sds.valid_range:
        data_set.setrange(*np.array(sds.valid_range, values.dtype).tolist())
    data_set.setcompress(SDC.COMP_DEFLATE, 5)
    data_set[:] = values
    data_set.endaccess()
