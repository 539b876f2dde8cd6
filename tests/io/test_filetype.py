import netCDF4
import numpy as np
import pytest

import ceres_sfc
from ceres_sfc.errors import InputError
from ceres_sfc.io.filetype import FileType, identify


@pytest.mark.parametrize("layout", ["NETCDF3_CLASSIC", "NETCDF3_64BIT_OFFSET", "NETCDF3_64BIT_DATA"])
@pytest.mark.parametrize(("length", "types"), [(None, ["i2"]), (None, ["i2", "f8", "f4"]), (7, ["i1", "f4"])])
def test_netcdf3_is_refused_if_one_value_short(tmp_path, layout, length, types):
    path = tmp_path / "in.nc"
    with netCDF4.Dataset(path, "w", format=layout) as file:
        file.title = "odd"
        file.createDimension("time", length)
        for index, kind in enumerate(types):
            file.createVariable(f"v{index}", kind, ("time",))[:] = np.arange(7)
    assert identify(path) is FileType.NETCDF3
    path.write_bytes(path.read_bytes()[:-4])
    with pytest.raises(InputError, match="cut short"):
        identify(path)


@pytest.mark.parametrize("granule", ["hdf4_sample", "boston", "noaa20"])
@pytest.mark.parametrize("share", [0.0001, 0.01, 0.5, 0.999])
def test_real_files_cut_short(tmp_path, request, granule, share):
    whole = request.getfixturevalue(granule).read_bytes()
    (tmp_path / "cut").write_bytes(whole[: int(len(whole) * share)])
    with pytest.raises(InputError, match="cut short"):
        ceres_sfc.open_footprints(tmp_path / "cut")


def test_no_whole_real_file_is_refused(real_data):
    files = [*real_data.rglob("*.nc"), *real_data.rglob("*.cdf")]
    assert {identify(path) for path in files} == {FileType.HDF5, FileType.NETCDF3}
