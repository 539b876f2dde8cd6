"""The xarray backend, and variables that are kept."""

import pickle
import re

import numpy as np
import pytest
import xarray as xr
from pyhdf.SD import SD

import ceres_sfc
from ceres_sfc.errors import InputError
from sample_data.synthetic_ssf import make_fields, write_flat, write_grouped, write_hdf4
from tests.helpers import footprints, no_computing, raises_advising


def test_all_of_nasas_sample(hdf4_sample):
    library, ds = SD(str(hdf4_sample)), xr.open_dataset(hdf4_sample, engine="ceres_ssf")
    assert len(ds.data_vars) == 221 and not ds.Surface_pressure.variable._in_memory
    for name in library.datasets():
        stored = library.select(name)
        expected = np.where(stored.get() == stored.attributes()["_FillValue"], np.nan, stored.get())
        np.testing.assert_array_equal(ds[re.sub("[^A-Za-z0-9]", "_", name)], expected, name)
    assert ds.Mean_cloud_top_pressure_for_multilayer.dims == ("time", "Multi_Cloud_Layers")
    direct = ceres_sfc.compute(ceres_sfc.open_footprints(hdf4_sample)).lw_down_model_c
    np.testing.assert_array_equal(ceres_sfc.compute(pickle.loads(pickle.dumps(ds))).lw_down_model_c, direct)


def test_a_flat_subset_is_what_xarray_gives(boston):
    ours, plain = xr.open_dataset(boston, engine="ceres_ssf", chunks={}), xr.open_dataset(boston)
    assert set(ours.variables) == set(plain.variables)
    for name in set(plain.data_vars) - {"lon"}:
        assert ours[name].variable.equals(plain[name].variable), name


def test_the_real_grouped_subset_gets_flat_names(noaa20):
    ds = xr.open_dataset(noaa20, engine="ceres_ssf", drop_variables="Packet_number")
    assert set(ds.data_vars) == {
        "CERES_LW_TOA_flux___upwards",
        "CERES_LW_radiance___upwards",
        "CERES_LW_surface_emissivity",
        "Clear_layer_overlap_percent_coverages",
        "Longitude_of_CERES_FOV_at_surface",
        "Scan_sample_number",
        "Surface_skin_temperature",
    }
    assert ds.sizes["time"] == 14_152 and 41 < ds.lat.min() < 42


@pytest.mark.parametrize("write", [write_hdf4, write_flat, write_grouped])
def test_every_layout_gives_and_keeps_the_same(tmp_path, cli, write, assert_cf_compliant):
    fields = make_fields(50, np.datetime64("2019-07-01T09"), seed=3)
    write(tmp_path / "granule", fields)
    wanted = [
        "CERES viewing zenith at surface",
        "Surface type index",
        "Mean cloud base pressure for cloud layer",
    ]
    keep = [word for name in wanted for word in ("--keep", name.replace(" ", "_"))]
    assert cli("run", tmp_path / "granule", "-o", tmp_path / "out.nc", *keep).exit_code == 0
    assert_cf_compliant(tmp_path / "out.nc")
    with no_computing():
        lazy = ceres_sfc.compute(ceres_sfc.open_footprints(tmp_path / "granule", keep=wanted))
    for ds in (
        xr.open_dataset(tmp_path / "granule", engine="ceres_ssf"),
        xr.load_dataset(tmp_path / "out.nc"),
        lazy,
    ):
        for name in wanted:
            expected = np.where(fields[name] >= 32767, np.nan, fields[name])
            np.testing.assert_array_equal(ds[name.replace(" ", "_")], expected)


def test_keeping_all_221_from_two_granules(hdf4_sample, tmp_path):
    (tmp_path / "copy").write_bytes(hdf4_sample.read_bytes())
    names = list(SD(str(hdf4_sample)).datasets())
    out = ceres_sfc.compute(ceres_sfc.open_footprints([hdf4_sample, tmp_path / "copy"], keep=names), "lw-c")
    assert len(
        out.data_vars
    ) == 221 + 4 and out.Percentiles_of_visible_optical_depth_for_cloud_layer.shape == (10, 13, 2)
    written = xr.load_dataset(ceres_sfc.to_netcdf(out, tmp_path / "out.nc"))
    np.testing.assert_array_equal(
        written.Packet_number, np.tile(SD(str(hdf4_sample)).select("Packet number").get(), 2)
    )


def test_a_kept_variable_is_no_input_and_takes_no_outputs_name(tmp_path):
    ds = footprints(ts=(300, {"units": "K"}), air_temperature=290, precipitable_water=2, lw_down_model_c=1)
    ds.to_netcdf(tmp_path / "in.nc")
    opened = ceres_sfc.open_footprints(
        tmp_path / "in.nc", mapping={"skin_temperature": ""}, keep=["ts", "lw_down_model_c"]
    )
    out, plain = ceres_sfc.compute(opened, "lw-c"), ceres_sfc.compute(ds.drop_vars("ts"), "lw-c")
    assert (out.ts, out.lw_down_model_c_input, out.lw_down_clear_model_c) == (
        300,
        1,
        plain.lw_down_clear_model_c,
    )
    with raises_advising(InputError, r"no variable 'tz'.*--keep.*ts"):
        ceres_sfc.open_footprints(tmp_path / "in.nc", keep="tz")
