import re

import h5py
import netCDF4
import numpy as np
import pytest
import xarray as xr

import ceres_sfc
from ceres_sfc import grid_footprints
from ceres_sfc.errors import UsageError
from tests.grid.builders import NAME, START, assert_equals_scipy, fluxes
from tests.helpers import raises_advising


def hourly(count, latitude=42.3, longitude=-71.1, first=0):
    time = START + (first + np.arange(count)) * np.timedelta64(1, "h")
    return fluxes(300 + np.arange(count) % 7, np.resize(latitude, count), np.resize(longitude, count), time)


def cures(message):
    return [cure.split() for cure in re.findall(r"^ +(--[^,\n]+)", message, re.MULTILINE)]


def test_each_cure_works_on_the_boston_subset(tmp_path, cli, boston):
    job = ["grid", boston, "-o", tmp_path / "grid.nc", "--period", "hour", "--resolution", 0.25, "-v", NAME]
    refused = cli(*job)
    assert refused.exit_code == 2 and "2,000,000,000" in refused.output and not list(tmp_path.iterdir())
    assert [cure[0] for cure in cures(refused.output)] == ["--box", "--period", "--resolution"]
    counts = set()
    for cure in cures(refused.output):
        run = cli(*job, *cure, "--overwrite")
        assert run.exit_code == 0 and "outside the box" not in run.output
        counts.add(re.search(r"([\d,]+) of \1 footprints placed", run.output)[1])
    assert len(counts) == 1


@pytest.mark.parametrize(("resolution", "period", "hours"), [(0.25, "day", 24), (1, "hour", 1)])
def test_a_global_year_is_allowed(resolution, period, hours):
    ds = hourly(8784).isel(footprint=slice(None, None, hours))
    assert grid_footprints(ds, resolution, period).sizes["time"] == 8784 // hours


@pytest.mark.parametrize(
    ("latitude", "longitude", "box"),
    [
        ([42.3, 42.5], [-71.1, -70.9], "-71.25 -70.75 42.25 42.75"),
        ([-1, 1.1], [179.6, -179.9], "179.5 -179.75 -1 1.25"),
        ([90, 89.9], [359.9, 0.1], "-0.25 0.25 89.75 90"),
    ],
)
def test_the_box_is_the_smallest_that_holds_the_data(latitude, longitude, box):
    ds = hourly(2000, latitude, longitude)
    with raises_advising(UsageError, f"--box {box},.*all the data"):
        grid_footprints(ds, 0.25, "hour")
    grid = grid_footprints(ds, 0.25, "hour", box=[float(edge) for edge in box.split()])
    assert grid[f"{NAME}_count"].sum() == 2000


def test_no_box_is_offered_for_global_data():
    with pytest.raises(UsageError) as refusal:
        grid_footprints(hourly(3000, [-90, 90], np.arange(-180, 180)), 0.25, "hour")
    assert cures(refusal.value.message) == [["--period", "day"], ["--resolution", "0.5"]]


def test_many_files_are_refused_before_all_are_read(tmp_path):
    attrs = {"ceres_sfc_format": "fluxes", "ceres_sfc_format_version": 1}
    for index in range(5):
        ceres_sfc.to_netcdf(hourly(2000, first=2000 * index).assign_attrs(attrs), tmp_path / f"{index}.nc")
    with pytest.raises(UsageError, match="2,000 hours so far") as refusal:
        grid_footprints(tmp_path, 0.25, "hour", workers=1)
    # 0.5 degrees would do for the first file, but not for all five.
    assert ["--resolution", "1"] in cures(refusal.value.message) and "read so far" in refusal.value.message


def test_one_long_file_is_refused_before_all_is_read(tmp_path, monkeypatch):
    monkeypatch.setattr("ceres_sfc.batch.sources._PIECE_VALUES", 1000)
    ds = hourly(5000).assign_attrs(ceres_sfc_format="fluxes", ceres_sfc_format_version=1)
    with pytest.raises(UsageError, match="2,000 hours so far"):
        grid_footprints(ceres_sfc.to_netcdf(ds, tmp_path / "long.nc"), 0.25, "hour")


@pytest.mark.parametrize("resolution", [0.0001, 0.00013])
def test_an_absurd_resolution_is_refused_with_one_that_works(resolution):
    with pytest.raises(UsageError, match=r"too many.*such as 0\.01,"):
        grid_footprints(hourly(3), resolution)
    assert grid_footprints(hourly(3), 0.01)[NAME].shape == (1, 18000, 36000)
    assert grid_footprints(hourly(3), 0.0001, box=(-72, -71, 42, 43))[NAME].shape == (1, 10000, 10000)


@pytest.mark.parametrize("name", ["grid.nc", "grid.zarr"])
def test_empty_chunks_are_not_stored_and_read_back_rightly(tmp_path, name):
    ds = hourly(300, [42.3, -89.5, 89.5], [-71.1, 179.5, -71.1])
    path = tmp_path / name
    if name == "grid.zarr":
        pytest.importorskip("zarr")
    ceres_sfc.to_netcdf(grid_footprints(ds, 0.5, "hour"), path)
    some = slice(254, 258)
    for engine in ["zarr"] if name == "grid.zarr" else ["netcdf4", "h5netcdf"]:
        with xr.open_dataset(path, engine=engine) as written:
            assert_equals_scipy(written.isel(time=some).load(), ds.isel(footprint=some))
    if name == "grid.zarr":
        assert len(list((path / NAME).glob("[0-9]*"))) == 6  # three places, in two runs of periods
        return
    with h5py.File(path) as file:
        assert file[NAME].id.get_num_chunks() == 6
    with netCDF4.Dataset(path) as file:
        assert file[NAME][0].count() == 1 and file[f"{NAME}_count"][0].count() == 360 * 720
