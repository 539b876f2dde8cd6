"""Cuts of real reanalysis, model and satellite files. The right values come with them."""

import re
import shlex

import netCDF4
import numpy as np
import pandas as pd
import pytest
import xarray as xr

import ceres_sfc
from tests.helpers import flagged, footprints, paper_model_c

pytestmark = pytest.mark.filterwarnings("error::UserWarning:xarray")


@pytest.fixture
def command(field, cli, tmp_path, monkeypatch):
    """Run a command in a case's folder. Gives what it wrote, with what it printed as `attrs["printed"]`."""

    def run(case, words, output="out.nc"):
        monkeypatch.chdir(field / "inputs" / case)
        result = cli(*shlex.split(words), "-o", tmp_path / output, "--overwrite")
        assert result.exit_code == 0, result.output
        written = xr.load_dataset(tmp_path / output) if output.endswith(".nc") else xr.Dataset()
        return written.assign_attrs(printed=result.output)

    return run


def over_profiles(path, **inputs):
    ds = footprints(latitude=1, longitude=5, surface_pressure=1010, clear_fraction=1, **inputs)
    ds = ds.assign_coords(time=("footprint", pd.to_datetime(["2019-07-01T09"])))
    return ceres_sfc.compute(ds, "lw-c", profiles=path, keep_inputs=True)


def minutes(times):
    return np.datetime_as_string(np.asarray(times), "m").tolist()


def test_unsigned(field, command):
    case = field / "inputs" / "unsigned"
    np.testing.assert_allclose(ceres_sfc.open_station(case / "station.nc").lw_down, range(300, 351, 10))
    np.testing.assert_allclose(
        command("unsigned", "run cf.nc --keep-inputs").skin_temperature, range(280, 299, 2)
    )


@pytest.mark.parametrize("case", ["unsigned", "profile-valid-range"])
def test_packed_profiles(field, case):
    out = over_profiles(field / "inputs" / case / "profiles.nc", skin_temperature=296, precipitable_water=3)
    assert out.lw_down_model_c.item() == pytest.approx(365.1, abs=0.06)


def test_cells_that_were_never_written(field, command):
    out = command("default-fill", "run cf.nc")
    assert flagged(out.lw_flag_model_c, "missing_input").tolist() == [False] * 8 + [True] * 2
    assert out.lw_down_model_c.isnull().values.tolist() == [False] * 8 + [True] * 2
    station = ceres_sfc.open_station(field / "inputs/default-fill/station.nc")
    np.testing.assert_allclose(station.lw_down, [350, 350.5, 351, 351.5, np.nan, np.nan])


@pytest.mark.parametrize("more", ["", "--units atmosphere_water_vapor_content=mm"])
def test_flag_codes(command, more):
    clear = command("flag-codes", f"run ssmis.nc {more}").lw_down_clear_model_c
    assert (clear.count(), clear.isnull().sum()) == (718, 782)


def test_packed_clock(field):
    assert (
        minutes(ceres_sfc.open_station(field / "inputs/packed-clock/station.nc").time[0])
        == "2019-07-01T12:15"
    )


def test_time_formats(command):
    assert minutes(command("time-formats", "run icon.nc").time) == ["1985-12-31T23:00"]
    hours = command("time-formats", "grid julian.nc --period hour --resolution 30").time_bounds[:, 0]
    assert minutes(hours) == [f"2020-01-01T0{hour}:00" for hour in range(4)]
    assert (
        minutes(command("time-formats", "grid icon.nc --period day").time_bounds[0, 0]) == "1985-12-31T00:00"
    )


def test_the_sun_of_an_hourly_mean_is_that_of_its_middle(command):
    end, middle = (
        command("hourly-means", f"run {name}.nc -m sw-b").sw_down_model_b for name in ("end", "middle")
    )
    np.testing.assert_array_equal(end.values, middle.values)
    np.testing.assert_allclose(end[7:17, 0, 0], [0, 8, 126, 241, 315, 338, 307, 225, 105, 1], atol=1.5)


def score(folder, variable):
    table = pd.read_csv(folder / "statistics.csv", comment="#")
    return table[(table.variable == variable) & (table.group_by == "all")].iloc[0]


@pytest.mark.parametrize("name", ["era5", "shifted"])
def test_hourly_sums(command, tmp_path, name):
    command(
        "hourly-sums", f"validate {name}.nc --observed ssrd --units 'ssrd=J m**-2 hour-1' -m sw-b", "study"
    )
    assert score(tmp_path / "study", "sw_down_model_b").rmse == pytest.approx(40.5, abs=0.3)


def test_running_sums(command, tmp_path):
    words = "validate {} --observed strd --units 'strd=J m**-2 hour-1'"
    assert "running sum" in command("running-sums", words.format("land.nc"), "land").printed
    assert "running sum" not in command("hourly-sums", words.format("era5.nc"), "era5").printed
    land, era5 = (pd.read_csv(tmp_path / name / "matchups.csv", comment="#") for name in ("land", "era5"))
    np.testing.assert_allclose(land.lw_down_observed, era5.lw_down_observed[4:], atol=0.01)
    assert score(tmp_path / "land", "lw_down_model_c").bias == pytest.approx(-1, abs=1)


def test_monthly_means_are_gridded_by_their_bounds(command, tmp_path):
    command("monthly-means", "run monthly.nc", "fluxes.nc")
    for source in ("monthly.nc", tmp_path / "fluxes.nc"):
        grid = command("monthly-means", f"grid {source} --period month --resolution 30")
        assert grid.time.dt.month.values.tolist() == [1, 2, 3, 4]


def test_soil_is_not_skin(command):
    row = command("era5-soil-as-skin", "run era5.nc -m lw-c").lw_down_model_c[0]
    np.testing.assert_allclose(row, [279.0, 276.6, 274.6, 273.6, 275.3, 274.5], atol=0.06)


def test_liquid_only_clwvi_is_warned_of_and_cured(command):
    printed = command("clwvi-liquid-only", "run cmip.nc -m lw-c").printed
    cured = command(
        "clwvi-liquid-only", "run cmip.nc -m lw-c " + re.search(r"Warning.*(--map \w+=\w+)", printed)[1]
    )
    raw = xr.load_dataset("cmip.nc")
    cloud = raw.clt.values / 100
    paths = (np.minimum(1000 * raw[name].values / cloud, 1e4) for name in ("clwvi", "clivi"))
    np.testing.assert_allclose(
        cured.lw_down_model_c, paper_model_c(raw.ts, raw.prw.values / 10, 1 - cloud, *paths), atol=0.01
    )
    assert "Warning" not in cured.printed


def test_two_entry_coverages(command):
    expected = [339.6, 337.5, 326.9, 309.9, 299.3, 297.1]
    for words in ("run alpha4.nc", "run alpha4.nc -m lw-c"):
        np.testing.assert_allclose(
            command("ssf-two-entry-coverages", words).lw_down_model_c, expected, atol=0.06
        )


@pytest.mark.parametrize(
    ("case", "words"),
    [
        ("groups", "run grouped.nc"),
        ("groups", "run grouped.nc --map skin_temperature=/science/fields/ts"),
        ("split-records", "run cmip --join"),
        ("repeated-dimension", "run twice.nc"),
    ],
)
def test_one_record_in_many_shapes(field, command, case, words):
    with netCDF4.Dataset(field / "inputs/repeated-dimension/twice.nc") as file:
        ts, prw, clt, total, ice = (file[name][:].data for name in ("ts", "prw", "clt", "clwvi", "clivi"))
    paths = (np.minimum(1000 * path / (clt / 100), 1e4) for path in (total - ice, ice))
    out = command(case, words)
    np.testing.assert_allclose(
        out.lw_down_model_c, paper_model_c(ts, prw / 10, 1 - clt / 100, *paths), atol=0.01
    )
    assert (
        minutes(out.time[-1]) == "2020-01-01T03:00"
        and out.latitude.size == 5
        and "Warning" not in out.printed
    )


@pytest.mark.parametrize("folder", ["height", "lat"])
def test_records_that_nearly_fit(command, folder):
    assert command("split-records", f"run {folder} --join").lw_down_clear_model_c.count() == 4 * 5 * 6


def test_monthly_means_stamped_at_different_hours(field):
    ds = ceres_sfc.open_footprints(field / "inputs/split-records/monthly", keep="tp")
    assert ds.air_temperature.count() == ds.tp.count() == ds.tp.size == 27


def test_power_table(command):
    out = command("power-csv", "run power.csv --keep-inputs")
    assert minutes(out.time_bounds[0]) == ["2020-01-01T06:30", "2020-01-01T07:30"]
    assert (out.latitude[0], out.longitude[0], out.cloud_fraction[1]) == pytest.approx((36.6, -97.5, 0.04))
    assert out.lw_down_model_c[0] == pytest.approx(paper_model_c(274.15, 0.6))


def test_hybrid_levels(command):
    hybrid, pressure = (
        command("hybrid-levels", f"run surface.nc --profiles {name}.nc -m lw-b").lw_down_clear_model_b
        for name in ("hybrid", "on_pressure")
    )
    high = xr.load_dataset("surface.nc").PS.values < 70_000
    assert hybrid.values[high].mean() == pytest.approx(159.0, abs=0.5)
    np.testing.assert_allclose(hybrid, pressure, atol=3)


def test_cmip_humidity_is_over_ice(field):
    out = over_profiles(field / "inputs/humidity-over-ice/profiles.nc", skin_temperature=250)
    assert out.profile_precipitable_water.item() == pytest.approx(0.0966, abs=3e-4)


def test_humidity_under_a_long_name(command, cli):
    out = command("profile-humidity", "run surface.nc --profiles levels.nc --map air_temperature=Temperature")
    assert flagged(out.lw_flag_model_c, "vapour_from_profiles").all()
    assert re.search("specific_humidity +'Specific humidity'", cli("inspect", "levels.nc").output)
    assert "'Specific humidity'" in cli("inspect", "surface.nc", "--profiles", "levels.nc").output


def test_a_gap_in_the_levels_is_named(command):
    printed = command("profile-level-gap", "run surface.nc --profiles levels.nc").printed
    assert "no level between 700 and 1000 hPa" in printed and "Order the profiles with levels" in printed
