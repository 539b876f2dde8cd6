"""Open profile files without the netCDF library ever holding one twice.

That library crashes on a NetCDF-4 file with a text variable, such as ERA5's `expver`, once one of two handles
on it has been closed. The other handle may be another thread's, or the user's own.
"""

import mmap
import warnings
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path
from typing import Any

import xarray as xr
from numpy.typing import NDArray
from xarray.backends.netCDF4_ import NETCDF4_PYTHON_LOCK

from ceres_sfc.errors import InputError
from ceres_sfc.io.filetype import FileType, damaged, identify
from ceres_sfc.io.ssf.containers import Container, Hdf5, Netcdf3


class _Hdf5Boxes(Hdf5):
    def _read(self, name: str, rows: Any) -> NDArray:
        return self._dataset(name)[rows]


def open_values(path: Path) -> Container:
    """Its `read` takes a slice for each dimension."""
    return _Hdf5Boxes(path) if identify(path) is FileType.HDF5 else Netcdf3(path)


@contextmanager
def open_header(path: Path) -> Iterator[xr.Dataset]:
    """The file as a lazy Dataset, with nothing decoded."""
    import netCDF4

    kind = identify(path)
    if kind not in (FileType.HDF5, FileType.NETCDF3):
        raise InputError(f"{path}: is not NetCDF. Give the profiles as NetCDF files.")
    name, image = str(path), None
    with ExitStack() as stack:
        try:
            if kind is FileType.HDF5:  # to the library, a memory map is a file of its own
                with path.open("rb") as file:
                    image = mmap.mmap(file.fileno(), 0, access=mmap.ACCESS_READ)
                name = f"{path.name}.image"
            with NETCDF4_PYTHON_LOCK:
                handle = netCDF4.Dataset(name, memory=image)  # type: ignore[arg-type]
            store = stack.enter_context(xr.backends.NetCDF4DataStore(handle))
            with warnings.catch_warnings():
                warnings.simplefilter("ignore", xr.SerializationWarning)
                ds = xr.open_dataset(store, mask_and_scale=False, decode_times=False, decode_timedelta=False)
        except (OSError, RuntimeError, ValueError) as error:
            raise damaged(path, error) from error
        yield ds
