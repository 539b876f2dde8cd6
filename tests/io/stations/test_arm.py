import gzip

import netCDF4
import numpy as np
import pytest
import xarray as xr

from ceres_sfc import open_station
from ceres_sfc.errors import InputError
from tests.io.stations.files import minutes, provenance, write_arm

FLUX = {"units": "W/m^2", "missing_value": -9999.0}


def test_2004_file_starts_at_midnight_and_has_codes_not_bits(real_data):
    ds = open_station(real_data / "arm" / "sgpsirsC1.b1.20040101.000000.cdf")
    assert minutes(ds.time_bounds[0]) == ["2003-12-31T23:59", "2004-01-01T00:00"]
    assert ds.lw_down.count() == ds.sw_down.count() == 1440
    assert provenance(ds)["flagged_by_producer"] == {"sw_up": 105, "sw_diffuse": 2}


def test_radiometer_and_met_files_join(real_data):
    ds = open_station(real_data / "arm" / "*.20190101.*")
    with netCDF4.Dataset(real_data / "arm" / "sgpmetE13.b1.20190101.000000.cdf") as met:
        np.testing.assert_allclose(ds.air_temperature, met["temp_mean"][:] + 273.15, rtol=1e-6)
        np.testing.assert_allclose(ds.surface_pressure, met["atmos_pressure"][:] * 10, rtol=1e-6)
    assert (ds.site, ds.lw_down.count()) == ("sgpE13", 1440)


def test_qcrad_file_keeps_its_limits(real_data):
    path = real_data / "arm" / "sgpqcrad1longC1.c1.20190122.000000.cdf"
    ds = open_station(path)
    with netCDF4.Dataset(path) as file:
        assert ds.attrs["configurable_limits"] == file.configurable_limits
        np.testing.assert_allclose(ds.lw_down_case_temperature, file["LWdnTc"][:] + 273.15, rtol=1e-6)


@pytest.mark.parametrize(
    ("own", "shared"),
    [
        ({"bit_1_assessment": "Bad", "bit_2_assessment": "Indeterminate", "bit_3_assessment": "Bad"}, {}),
        (
            {},
            {
                "qc_bit_1_assessment": "Bad",
                "qc_bit_2_assessment": "Indeterminate",
                "qc_bit_3_assessment": "Bad",
            },
        ),
        ({"flag_masks": np.int32([1, 2, 4]), "flag_assessments": "Bad Indeterminate Bad"}, {}),
    ],
)
def test_only_bad_bits_remove_a_value(tmp_path, own, shared):
    variables = {
        "down_long_hemisp": ([300, -9999, 302, 303], FLUX),
        "qc_down_long_hemisp": ([0, 1, 2, 6], own),
    }
    ds = open_station(write_arm(tmp_path / "a.cdf", [0, 60, 120, 180], variables, **shared))
    np.testing.assert_array_equal(ds.lw_down, [300, np.nan, 302, np.nan])
    assert provenance(ds)["flagged_by_producer"] == {"lw_down": 1}


def test_one_time_with_stated_interval_or_bounds(tmp_path):
    flux = {"down_short_hemisp": ([5], FLUX)}
    stated = open_station(write_arm(tmp_path / "a.cdf", [3480], flux, averaging_int="5 minutes"))
    assert minutes(stated.time_bounds[0]) == ["2003-12-31T23:55", "2004-01-01T00:00"]
    bounded = open_station(write_arm(tmp_path / "b.cdf", [3480], flux, bounds=(0, 60)))
    assert minutes(bounded.time_bounds[0]) == ["2004-01-01T00:00", "2004-01-01T00:01"]


def test_slower_met_of_a_collocated_facility_covers_its_interval(tmp_path):
    radiation = write_arm(tmp_path / "z.cdf", np.arange(1, 7) * 60, {"down_long_hemisp": ([300] * 6, FLUX)})
    air = {"temp_mean": ([1, 2, 3], {"units": "C"})}
    met = write_arm(tmp_path / "a.cdf", [180, 360, 540], air, facility_id="E13", latitude=36.607)
    ds = open_station([met, radiation])
    assert (ds.site, ds.latitude) == ("sgpC1", 36.605)
    np.testing.assert_allclose(ds.air_temperature - 273.15, [1, 1, 1, 2, 2, 2, 3], atol=1e-4)
    far = write_arm(tmp_path / "far.cdf", [180, 360, 540], air, facility_id="E9", latitude=37.1)
    with pytest.raises(InputError, match=r"sgpC1 .*sgpE9"):
        open_station([far, radiation])


def test_radflux_form_and_gzip(tmp_path):
    variables = {
        "downwelling_longwave": ([330, 331], FLUX),
        "clearsky_downwelling_longwave": ([300, 331], FLUX),
        "cloudfraction_longwave": ([0.5, 0], {"units": "unitless"}),
        "clearsky_status": ([0, 2], {}),
    }
    path = write_arm(tmp_path / "a.nc", [0, 60], variables)
    ds = open_station(path)
    assert [ds[name].values.tolist() for name in ("lw_down_clear", "lw_sky_cover", "clear_flag")] == [
        [300, 331],
        [0.5, 0],
        [0, 2],
    ]
    (tmp_path / "a.nc.gz").write_bytes(gzip.compress(path.read_bytes()))
    xr.testing.assert_equal(open_station(tmp_path / "a.nc.gz"), ds)
