import subprocess
import sys

import netCDF4
import numpy as np
import pandas as pd
import pvlib
import pytest
from pyhdf.SD import SD, SDC

from sample_data.synthetic_ssf import make_fields, write_flat, write_grouped, write_hdf4

START = np.datetime64("2019-07-01T09:00")
FILLS = {"float32": np.float32(3.4028235e38), "float64": 1.7976931348623157e308, "int16": 32767}
COLATITUDE = "Colatitude of CERES FOV at surface"
LONGITUDE = "Longitude of CERES FOV at surface"
COVERAGES = "Clear/layer/overlap percent coverages"


def without_fill(values):
    return np.where(values == FILLS[values.dtype.name], np.nan, values)


def variables_by_path(group):
    found = {f"{group.path}/{name}".lstrip("/"): variable for name, variable in group.variables.items()}
    for child in group.groups.values():
        found |= variables_by_path(child)
    return found


def attributes(variable):
    return {
        name: (np.asarray(value).dtype, np.asarray(value).tolist()) for name, value in vars(variable).items()
    }


@pytest.fixture
def fields():
    return make_fields(500, START, seed=1)


@pytest.fixture(scope="module")
def day():
    hours = [make_fields(2000, START + np.timedelta64(hour, "h"), seed=1) for hour in range(24)]
    return {name: without_fill(np.concatenate([hour[name] for hour in hours])) for name in hours[0]}


def test_the_seed_decides_the_weather(fields):
    np.testing.assert_equal(make_fields(500, START, seed=1), fields)
    assert not np.array_equal(make_fields(500, START, seed=2)[COVERAGES], fields[COVERAGES])


def test_a_day_covers_the_globe(day):
    counts, _, _ = np.histogram2d(day[COLATITUDE], day[LONGITUDE], bins=(18, 36), range=[(0, 180), (0, 360)])
    assert counts.min() > 0


def test_the_equator_is_crossed_at_half_past_ten(day):
    at_equator = (np.abs(day[COLATITUDE] - 90) < 3) & (day["CERES viewing zenith at surface"] < 10)
    local_hour = ((day["Time of observation"] - 0.5) * 24 + day[LONGITUDE] / 15) % 24
    sunlit = day["CERES solar zenith at surface"] < 90
    np.testing.assert_allclose(local_hour[at_equator], np.where(sunlit, 10.5, 22.5)[at_equator], atol=0.15)


def test_the_sun_agrees_with_pvlib(fields):
    times = pd.to_datetime(fields["Time of observation"], unit="D", origin="julian", utc=True)
    zenith = pvlib.solarposition.spa_python(times, 90 - fields[COLATITUDE], fields[LONGITUDE])["zenith"]
    np.testing.assert_allclose(fields["CERES solar zenith at surface"], zenith, atol=0.03)

    incoming = without_fill(fields["TOA Incoming Solar Radiation"])
    expected = 1361 / 1.01664**2 * np.cos(np.radians(zenith))
    np.testing.assert_allclose(incoming, np.where(zenith < 90, expected, np.nan), atol=1)


def test_clouds_follow_the_rules_of_real_granules(day):
    complete = np.isfinite(day[COVERAGES]).all(axis=1)
    assert 0.99 < complete.mean() < 1
    cover = day[COVERAGES][complete]
    np.testing.assert_allclose(cover.sum(axis=1), 100, atol=2e-4)
    for kind in (cover[:, 0] == 100, cover[:, 0] == 0, cover[:, 2] > 0):
        assert 0.1 < kind.mean() < 0.4
    assert (cover[cover[:, 2] > 0, 1] > 0).all()

    liquid = day["Mean liquid water path for cloud layer (3.7)"][complete]
    ice = day["Mean ice water path for cloud layer (3.7)"][complete]
    np.testing.assert_array_equal((liquid > 0) | (ice > 0), cover[:, 1:3] > 0)
    assert not (liquid == 0).any()
    assert not (day["Mean cloud base pressure for cloud layer"] >= day["Surface pressure"][:, None]).any()


def test_the_climate_is_like_the_earths(day):
    tropical_ocean = (np.abs(day[COLATITUDE] - 90) < 15) & (day["Surface type index"][:, 0] == 17)
    clear = tropical_ocean & (day[COVERAGES][:, 0] == 100)
    assert 297 < day["Surface skin temperature"][clear].mean() < 303
    assert 280 < np.nanmean(day["CERES LW TOA flux - upwards"][clear]) < 305
    assert 3 < np.nanmean(day["Precipitable water"][clear]) < 5.5
    assert np.nanmax(day["Precipitable water"][day[COLATITUDE] > 170]) < 0.2
    albedo = np.nansum(day["CERES SW TOA flux - upwards"]) / np.nansum(day["TOA Incoming Solar Radiation"])
    assert 0.22 < albedo < 0.38
    assert (np.nansum(day["Surface type percent coverage"], axis=1) == 100).all()


@pytest.mark.parametrize("month", ["01", "04", "07", "10"])
def test_values_stay_in_their_valid_ranges(month, tmp_path):
    for hour in ("00", "01"):
        write_flat(tmp_path / "flat.nc", make_fields(2000, np.datetime64(f"2020-{month}-03T{hour}"), seed=3))
        with netCDF4.Dataset(tmp_path / "flat.nc") as file:
            file.set_auto_mask(False)
            for name, variable in file.variables.items():
                values, (low, high) = variable[:], variable.valid_range
                assert ((values == variable._FillValue) | ((low <= values) & (values <= high))).all(), name


@pytest.mark.parametrize("format", ["NETCDF4", "NETCDF3_CLASSIC"])
def test_flat_layout_matches_the_boston_subset(format, fields, boston, tmp_path):
    write_flat(tmp_path / "flat.nc", fields, format=format)
    with netCDF4.Dataset(tmp_path / "flat.nc") as ours, netCDF4.Dataset(boston) as real:
        assert ours.data_model == format
        assert "Synthetic" in ours.title
        shared = set(ours.variables) & set(real.variables)
        assert len(shared) == 19
        for name in shared:
            expected = attributes(real[name])
            if name == "Mean_visible_optical_depth_for_cloud_layer":
                expected["valid_range"] = (np.float32, [0, 512])  # Edition 4 widened it
            assert attributes(ours[name]) == expected
            assert (ours[name].dtype, ours[name].dimensions) == (real[name].dtype, real[name].dimensions)
        np.testing.assert_array_equal(ours["time"][:], fields["Time of observation"] - 2440587.5)
        np.testing.assert_allclose(ours["lon"][:] % 360, fields[LONGITUDE], atol=1e-4)


def test_grouped_layout_matches_the_noaa20_subset(fields, noaa20, tmp_path):
    write_grouped(tmp_path / "grouped.nc", fields)
    with netCDF4.Dataset(tmp_path / "grouped.nc") as file, netCDF4.Dataset(noaa20) as real_file:
        assert "Synthetic" in file.title
        ours, real = variables_by_path(file), variables_by_path(real_file)
        shared = [path for path in ours if path in real and not path.startswith("Header")]
        assert len(shared) == 6
        for path in shared:
            assert attributes(ours[path]) == attributes(real[path])
            assert ours[path].dimensions == ("Footprints", *real[path].dimensions[1:])
            assert ours[path].filters()["zlib"] and ours[path].filters()["shuffle"]
        latitude = ours["Time_and_Position/instrument_fov_latitude"][:]
        np.testing.assert_array_equal(latitude, 90 - fields[COLATITUDE])


def test_hdf4_layout_matches_the_archive_sample(fields, hdf4_sample, tmp_path):
    write_hdf4(tmp_path / "granule", fields)
    ours, real = SD(str(tmp_path / "granule")), SD(str(hdf4_sample))
    assert "Synthetic" in ours.title
    for name, values in fields.items():
        data_set, real_data_set = ours.select(name), real.select(name)
        assert data_set.attributes(full=1) == real_data_set.attributes(full=1), name
        assert list(data_set.dimensions()) == list(real_data_set.dimensions())
        assert data_set[:].dtype == real_data_set[:].dtype
        assert data_set.getcompress() == (SDC.COMP_DEFLATE, 5)
        np.testing.assert_array_equal(data_set[:], values)


def test_writers_take_any_keys_and_add_filler(fields, tmp_path):
    chosen = {"Precipitable water": fields["Precipitable water"], "My own": np.ones(500)}
    for write in (write_flat, write_grouped, write_hdf4):
        write(tmp_path / write.__name__, chosen, filler=5)
    with (
        netCDF4.Dataset(tmp_path / "write_flat") as flat,
        netCDF4.Dataset(tmp_path / "write_grouped") as grouped,
    ):
        assert len(flat.variables) == len(grouped["Full_Footprint_Area"].variables) == 7
    assert len(SD(str(tmp_path / "write_hdf4")).datasets()) == 7


def test_zero_footprints(tmp_path):
    empty = make_fields(0, START, seed=0)
    write_flat(tmp_path / "4.nc", empty)
    write_flat(tmp_path / "3.nc", empty, format="NETCDF3_CLASSIC")
    write_grouped(tmp_path / "grouped.nc", empty)
    for path in tmp_path.iterdir():
        with netCDF4.Dataset(path) as file:
            assert {len(variable) for variable in variables_by_path(file).values() if variable.ndim} == {0}
    with pytest.raises(ValueError, match="at least one footprint"):
        write_hdf4(tmp_path / "granule", empty)


def test_the_committed_sample_is_small_and_varied(sample_granule):
    assert sample_granule.stat().st_size < 1e6
    with netCDF4.Dataset(sample_granule) as file:
        assert not [name for name in file.variables if "surface_flux" in name]
        assert np.abs(file["lat"][:]).max() > 85
        assert 0.25 < (file["CERES_solar_zenith_at_surface"][:] < 90).mean() < 0.75
        assert 0.25 < (file["Surface_type_index"][:, 0] == 17).mean() < 0.75


def test_the_script_remakes_the_committed_sample(sample_granule, tmp_path):
    subprocess.run(
        [sys.executable, sample_granule.with_name("make_granule.py"), tmp_path / "new.nc"], check=True
    )
    with netCDF4.Dataset(tmp_path / "new.nc") as new, netCDF4.Dataset(sample_granule) as committed:
        assert list(new.variables) == list(committed.variables)
        for name in new.variables:
            np.testing.assert_allclose(new[name][:], committed[name][:], rtol=1e-3, atol=0.05, err_msg=name)
