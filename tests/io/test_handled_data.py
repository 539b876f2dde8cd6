"""Inputs that have been through a user's hands."""

import subprocess
import sys

import numpy as np
import pandas as pd
import pytest
import xarray as xr

import ceres_sfc
from ceres_sfc.errors import CeresWarning, InputError, OutputError, UnitsError
from ceres_sfc.io.paths import expand_paths
from ceres_sfc.io.times import decode_times
from sample_data.synthetic_ssf import make_fields, write_grouped
from tests.helpers import footprints, paper_model_c

CLEAR = {"skin_temperature": 290, "precipitable_water": 2, "clear_fraction": 1}


def down(ds, **options):
    return ceres_sfc.compute(ds, "lw-c", **options).lw_down_model_c.values


@pytest.fixture
def flat(sample_granule):
    return xr.load_dataset(sample_granule)


def test_a_subset_saved_again_keeps_its_times(flat, tmp_path):
    flat.drop_encoding().to_netcdf(tmp_path / "again.nc")
    times = ceres_sfc.open_footprints(tmp_path / "again.nc").time.values
    assert np.abs(times - flat.time.values).max() < np.timedelta64(1, "ms")


def test_a_subset_transposed_indexed_or_added_to(flat):
    expected = down(flat)
    np.testing.assert_array_equal(down(flat.transpose(..., "time")), expected)
    assert down(flat.isel(time=5)) == pytest.approx(expected[5])
    renamed = flat.rename(Precipitable_water="PWV").assign(air_temperature=((), 280.0, {"units": "K"}))
    np.testing.assert_array_equal(down(renamed), expected)
    with pytest.raises(InputError, match="layers"):
        down(flat.isel(Lower_and_Upper_Cloud_Layers=[0]))


def test_a_grouped_granule_as_a_tree_or_merged(tmp_path):
    write_grouped(tmp_path / "ssf.nc", make_fields(200, np.datetime64("2019-07-01T09"), seed=3))
    expected = down(ceres_sfc.open_footprints(tmp_path / "ssf.nc"))
    with xr.open_datatree(tmp_path / "ssf.nc") as tree:
        np.testing.assert_array_equal(down(tree), expected)
        np.testing.assert_array_equal(down(xr.merge(node.to_dataset() for node in tree.leaves)), expected)


def test_a_valid_range_left_over_from_another_unit(flat):
    expected, vapour = down(flat), flat.Precipitable_water
    flat["Precipitable_water"] = (vapour * 10).assign_attrs(vapour.attrs, units="mm")
    with pytest.raises(UnitsError, match="valid range"):
        down(flat)
    np.testing.assert_allclose(down(flat, units={"Precipitable_water": "mm"}), expected, atol=1e-3)


def test_a_forecast_is_stamped_with_its_valid_time(tmp_path, assert_cf_compliant):
    start = pd.date_range("2020-01-01", periods=2)
    ds = footprints(**CLEAR | {"skin_temperature": [290, 291]}).rename(footprint="time")
    ds.assign_coords(time=start, valid_time=("time", start + pd.Timedelta("12h"))).to_netcdf(
        tmp_path / "fc.nc"
    )
    out = ceres_sfc.compute(ceres_sfc.open_footprints(tmp_path / "fc.nc"), "lw-c")
    assert out.time.dt.hour.values.tolist() == [12, 12]


def test_air_aloft_is_not_near_surface_air():
    aloft = {"units": "K", "standard_name": "air_temperature"}
    ds = footprints(t2m=(290, {"units": "K"}), other=(250, aloft), precipitable_water=2, clear_fraction=1)
    assert down(ds) == pytest.approx(paper_model_c(290, 2))
    for name in ("T500", "cloud_top"):
        with pytest.raises(InputError, match="lacks"):
            down(ds.drop_vars("t2m").rename(other=name))


def test_pandas_types_and_stacked_grids(tmp_path):
    times = pd.date_range("2020-01-01 07:00", periods=2, freq="h", tz="US/Eastern", name="time")
    ds = pd.DataFrame(CLEAR, index=times).convert_dtypes().to_xarray()
    out = ceres_sfc.compute(ds, "lw-c", units={"skin_temperature": "K", "PWV": "cm"})
    assert out.time.dt.hour.values.tolist() == [12, 13]
    np.testing.assert_allclose(out.lw_down_model_c, paper_model_c(290, 2))
    grid = footprints(**CLEAR).isel(footprint=0).expand_dims(latitude=[0.0, 1.0], longitude=[5.0])
    stacked = ceres_sfc.compute(grid.stack(cell=["latitude", "longitude"]), "lw-c")
    assert ceres_sfc.open_output(
        ceres_sfc.to_netcdf(stacked, tmp_path / "out.nc")
    ).latitude.values.tolist() == [0, 1]


def test_a_nearly_cloudless_chunk_is_no_wrong_unit():
    percent = np.concatenate([np.linspace(0, 0.95, 30), np.linspace(0, 100, 30)])
    ds = footprints(
        skin_temperature=290,
        precipitable_water=2,
        cloud_fraction=(percent, {"units": "%"}),
        LWP=(9, {"units": "g m-2"}),
    )
    np.testing.assert_allclose(down(ds.chunk(footprint=30)), paper_model_c(290, 2, 1 - percent / 100, 9))


def test_joining_unlike_files(tmp_path):
    footprints(**CLEAR).to_netcdf(tmp_path / "1.nc")
    footprints(skin_temperature=290, precipitable_water=2, cloud_fraction=0.5, liquid_water_path=9).to_netcdf(
        tmp_path / "2.nc"
    )
    with pytest.warns(CeresWarning, match="1.nc lacks liquid_water_path"):
        joined = ceres_sfc.open_footprints(tmp_path)
    np.testing.assert_allclose(down(joined), [paper_model_c(290, 2), paper_model_c(290, 2, 0.5, 9)])


def test_point_files_are_put_end_to_end(tmp_path):
    for kelvin in (280, 290):
        footprints(**CLEAR | {"skin_temperature": kelvin}).rename(footprint="obs").to_netcdf(
            tmp_path / f"{kelvin}.nc"
        )
    np.testing.assert_allclose(down(ceres_sfc.open_footprints(tmp_path)), paper_model_c([280, 290], 2))


def test_merged_inputs_are_still_protected(tmp_path):
    for name, value in CLEAR.items():
        footprints(**{name: value}).to_netcdf(tmp_path / f"{name}.nc")
    out = ceres_sfc.compute(xr.merge(xr.load_dataset(path) for path in tmp_path.iterdir()), "lw-c")
    for name in CLEAR:
        with pytest.raises(OutputError, match="is an input"):
            ceres_sfc.to_netcdf(out, tmp_path / f"{name}.nc", overwrite=True)


def test_linked_subfolders_are_followed(tmp_path):
    for name in ("year/01/a", "elsewhere/b"):
        (tmp_path / name).parent.mkdir(parents=True)
        (tmp_path / name).touch()
    (tmp_path / "year/02").symlink_to(tmp_path / "elsewhere")
    (tmp_path / "year/01/up").symlink_to(tmp_path / "year")
    assert [path.name for path in expand_paths(tmp_path / "year")] == ["a", "b"]


def test_an_axis_that_passes_2262():
    assert [date.year for date in decode_times(np.array([10, 33_000]), "days since 2200-01-01")] == [
        2200,
        2290,
    ]


def test_a_file_with_strings_that_the_user_has_open(tmp_path):
    footprints(**CLEAR).assign_coords(expver=("footprint", ["0001"])).to_netcdf(tmp_path / "era5.nc")
    script = """
import gc, ceres_sfc, xarray
held = [xarray.open_dataset("era5.nc"), xarray.open_dataset("era5.nc", engine="h5netcdf")]
for _ in range(4):
    ceres_sfc.to_netcdf(ceres_sfc.compute(ceres_sfc.open_footprints("era5.nc")), "out.nc", overwrite=True)
    held.append(xarray.open_dataset("out.nc"))
    for _ in range(2):
        assert xarray.load_dataset("out.nc").expver == "0001"
    gc.collect()
"""
    assert subprocess.run([sys.executable, "-c", script], cwd=tmp_path, check=False).returncode == 0
