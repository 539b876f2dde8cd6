import numpy as np
import pytest
import xarray as xr

import ceres_sfc
from ceres_sfc.errors import InputError, UnitsError
from ceres_sfc.io.provenance import read_provenance
from ceres_sfc.io.times import decode_times
from tests.helpers import flagged, footprints, no_computing, paper_model_c, raises_advising

BASE = {"skin_temperature": 290, "precipitable_water": 2, "cloud_fraction": 0.5}
LIQUID = {"units": "kg m-2", "standard_name": "atmosphere_mass_content_of_cloud_liquid_water"}


def down(ds, **options):
    return ceres_sfc.compute(ds, "lw-c", **options).lw_down_model_c.values


def cmip(calendar="noleap", longitude="lon"):
    def field(value, standard_name, units):
        data = np.full((2, 2, 4), value, np.float32)
        return ("time", "lat", longitude), data, {"standard_name": standard_name, "units": units}

    time_attrs = {"units": "days since 1850-01-01", "calendar": calendar, "bounds": "time_bnds"}
    return xr.Dataset(
        {
            "tas": field(290, "air_temperature", "K"),
            "tasmax": field(299, "air_temperature", "K"),
            "ta": (
                ("time", "plev"),
                np.full((2, 2), 250.0),
                {"standard_name": "air_temperature", "units": "K"},
            ),
            "prw": field(20, "atmosphere_mass_content_of_water_vapor", "kg m-2"),
            "clt": field(50, "cloud_area_fraction", "%"),
            "clwvi": field(0.08, "atmosphere_mass_content_of_cloud_condensed_water", "kg m-2"),
            "clivi": field(0.03, "atmosphere_mass_content_of_cloud_ice", "kg m-2"),
            "time_bnds": (("time", "bnds"), [[0.0, 30], [30, 60]]),
        },
        {
            "time": ("time", [15.0, 45], time_attrs),
            "plev": ("plev", [85000.0, 50000], {"units": "Pa"}),
            "lat": ("lat", [-45.0, 45], {"units": "degrees_north"}),
            longitude: (longitude, [0.0, 90, 180, 270], {"units": "degrees_east"}),
        },
    )


@pytest.mark.parametrize(
    ("calendar", "longitude"), [("noleap", "lon"), ("360_day", "lon"), ("standard", "longitude")]
)
def test_a_climate_model_file(tmp_path, assert_cf_compliant, calendar, longitude):
    cmip(calendar, longitude).to_netcdf(tmp_path / "cmip.nc")
    with no_computing():
        out = ceres_sfc.compute(ceres_sfc.open_footprints(tmp_path / "cmip.nc"), "lw-c")
    assert out.lw_down_model_c.dims == ("time", "lat", longitude)
    assert sorted(out.longitude.values) == [-180, -90, 0, 90]
    np.testing.assert_allclose(out.lw_down_model_c, paper_model_c(290, 2, 0.5, 100, 60), atol=1e-3)
    ceres_sfc.to_netcdf(out, tmp_path / "out.nc")
    assert_cf_compliant(tmp_path / "out.nc")
    xr.testing.assert_equal(
        xr.load_dataset(tmp_path / "out.nc").time_bnds, xr.load_dataset(tmp_path / "cmip.nc").time_bnds
    )


def test_files_split_by_variable_and_time_are_combined(tmp_path):
    ds = cmip()
    for step in (0, 1):
        for name in ("tas", "prw", "clt", "clwvi", "clivi"):
            ds[[name, "time_bnds"]].isel(time=[step]).to_netcdf(tmp_path / f"{name}_{step}.nc")
    result = down(ceres_sfc.open_footprints(tmp_path / "*.nc"))
    np.testing.assert_allclose(result, np.full((2, 2, 4), paper_model_c(290, 2, 0.5, 100, 60)), atol=1e-3)


def test_merra2_names_and_packing(tmp_path):
    ds = footprints(
        TS=([290, 291], {"units": "K", "standard_name": "surface_skin_temperature"}),
        TQV=(20, {"units": "kg m-2", "standard_name": "total_precipitable_water_vapor"}),
        TQL=(0.05, {"units": "kg m-2"}),
        TQI=(0.01, {"units": "kg m-2"}),
        CLDTOT=(0.5, {"units": "1"}),
    )
    ds.TS.attrs["valid_range"] = np.array([-100, 50], np.int16)
    packing = {"dtype": "int16", "scale_factor": 0.01, "add_offset": 290.0, "_FillValue": -32767}
    ds.to_netcdf(tmp_path / "merra.nc", encoding={"TS": packing})
    result = down(ceres_sfc.open_footprints(tmp_path / "merra.nc"))
    np.testing.assert_allclose(result, [paper_model_c(290, 2, 0.5, 100, 20), np.nan])


@pytest.mark.parametrize(
    ("name", "attrs", "reading", "in_cloud"),
    [
        ("x", LIQUID, None, 200),
        ("x", LIQUID | {"cell_methods": "area: mean where cloud"}, None, 100),
        ("x", LIQUID, "in-cloud", 100),
        ("LWP", LIQUID, None, 100),
        ("lwp", LIQUID | {"cell_methods": "area: time: mean"}, None, 200),
        ("LWP", {"units": "kg m-2"}, "area-mean", 200),
        ("tclw", {"units": "kg m**-2"}, None, 200),
    ],
)
def test_in_cloud_and_area_mean_paths(tmp_path, name, attrs, reading, in_cloud):
    ds = footprints(**BASE, **{name: (0.1, attrs)})
    ds.to_netcdf(tmp_path / "in.nc")
    opened = ceres_sfc.open_footprints(tmp_path / "in.nc", water_path=reading)
    for result in (down(ds, water_path=reading), down(opened), down(opened, water_path=reading)):
        assert result == pytest.approx(paper_model_c(290, 2, 0.5, in_cloud))
    recorded = read_provenance(ceres_sfc.compute(opened).attrs)["variables"]["liquid_water_path"]
    assert recorded["source"] == name
    assert ("area-mean" if in_cloud == 200 else "in-cloud") in " ".join(recorded["assumptions"])


def test_division_is_capped_and_noise_is_zero():
    ds = footprints(**BASE | {"cloud_fraction": [0.002, 0.5, 0]}, x=([0.1, -0.002, 0.1], LIQUID))
    out = ceres_sfc.compute(ds, "lw-c")
    expected = paper_model_c(290, 2, np.array([0.998, 0.5, 1]), np.array([10_000, 0, 0]))
    np.testing.assert_allclose(out.lw_down_model_c, expected)
    assert flagged(out.lw_flag_model_c, "water_path_capped").tolist() == [True, False, False]


@pytest.mark.parametrize("chunked", [False, True])
@pytest.mark.parametrize(
    ("change", "cure"),
    [
        ({"skin_temperature": np.linspace(5, 25, 40)}, "--units skin_temperature=degC"),
        ({"skin_temperature": (np.linspace(280, 300, 40), {"units": "degC"})}, "--units skin_temperature=K"),
        ({"precipitable_water": np.linspace(4, 45, 40)}, "--units precipitable_water=mm"),
        (
            {"precipitable_water": np.linspace(3, 8, 40), "skin_temperature": 250},
            "--units precipitable_water=mm",
        ),
        ({"cloud_fraction": np.linspace(0, 100, 40)}, "--units cloud_fraction=percent"),
        ({"cloud_fraction": (np.linspace(0, 1, 40), {"units": "%"})}, "--units cloud_fraction=1"),
        (
            {"precipitable_water": ([3, 8], {})},
            "--units precipitable_water=cm or --units precipitable_water=mm",
        ),
        ({"precipitable_water": (2, {"units": "K"})}, "--map precipitable_water="),
    ],
)
def test_absent_or_contradicted_units(change, cure, chunked):
    ds = footprints(**BASE | change)
    with raises_advising(UnitsError, cure):
        down(ds.chunk() if chunked else ds)


def test_two_candidates_are_not_guessed_between():
    attrs = {"units": "K", "standard_name": "air_temperature"}
    ds = footprints(a=(280, attrs), b=(290, attrs), precipitable_water=2, clear_fraction=1)
    with raises_advising(InputError, "--map air_temperature="):
        down(ds)
    assert down(ds, mapping={"air_temperature": "b"}) == pytest.approx(paper_model_c(290, 2))


def test_a_mapped_cloud_fraction_beats_the_files_clear_fraction():
    ds = footprints(
        skin_temperature=290, precipitable_water=2, clear_fraction=1, mine=0.5, liquid_water_path=9
    )
    assert down(ds, mapping={"cloud_fraction": "mine"}) == pytest.approx(paper_model_c(290, 2, 0.5, 9))


def test_a_spreadsheet(tmp_path):
    text = "time;lat;lon;Skin temperature [°C];PWV (mm);LWP [g/m²];Cloud fraction [%]\r\n"
    text += "2019-07-01 12:00;36,6;262,5;16,85;20;100;60\r\n"
    (tmp_path / "in.csv").write_text(text, encoding="utf-8-sig")
    ds = ceres_sfc.open_footprints(tmp_path / "in.csv")
    assert down(ds) == pytest.approx(paper_model_c(290, 2, 0.4, 100))
    assert ds.longitude.values == -97.5 and ds.time.values == np.datetime64("2019-07-01T12")


@pytest.mark.filterwarnings("ignore:variable .* has multiple fill values")
def test_the_arm_summer_campaign(real_data):
    (path,) = (real_data / "colocated").glob("sgp3h*")
    raw = xr.load_dataset(path, decode_times=False)
    cloud = raw.GOES_Totcld.values / 100
    with np.errstate(divide="ignore", invalid="ignore"):
        liquid = np.clip(raw.MWR_Cld_liquid.values * 1e4 / cloud, 0, 1e4)
    expected = paper_model_c(raw.Ts_Air + 273.15, raw.MWR_precip_water.values, 1 - cloud, liquid)
    np.testing.assert_allclose(down(ceres_sfc.open_footprints(path)), expected, atol=1e-3)


@pytest.mark.parametrize(
    ("units", "value", "expected"),
    [
        ("seconds since 2004-01-01 23:02:00 0:00", 60, "2004-01-01T23:03"),
        ("days since 1999-Jan-1 00:00:00.00, GMT", 0.5, "1999-01-01T12:00"),
        ("minutes since 1-1-1980 00:00 UTC", 1440, "1980-01-02"),
        ("days since 1970-1-1 0", 1, "1970-01-02"),
        ("hours since 2020-01-01T06:00:00-06:00", 1, "2020-01-01T13:00"),
        ("hours since 1-1-1 00:00:0.0", 17067072, "1948-01-01"),
        ("days since 1970-01-01", np.nan, "NaT"),
    ],
)
def test_time_units(units, value, expected):
    np.testing.assert_array_equal(
        decode_times(np.array([value]), units), np.array([expected], "datetime64[ns]")
    )
