import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
import pvlib
import pytest
import xarray as xr

import ceres_sfc
from benchmarks.diurnal_accuracy import SATELLITES, errors
from ceres_sfc import grid_footprints
from ceres_sfc.errors import InputError, UsageError
from ceres_sfc.grid import global_mean, time_mean, zonal_mean
from ceres_sfc.plot.grids import grid_figure
from ceres_sfc.variables import VARIABLES
from tests.grid.builders import NAME as LW
from tests.grid.builders import fluxes, scattered

SW = "sw_down_model_b"
BOTH = SATELLITES["both"]


def clear_sky(time, latitude, longitude):
    """Straight from pvlib, moment by moment."""
    time = pd.DatetimeIndex(time)
    zenith = pvlib.solarposition.get_solarposition(time, latitude, longitude).zenith
    top = pvlib.irradiance.get_extra_radiation(time, 1361, "nrel")
    airmass = pvlib.atmosphere.get_relative_airmass(zenith)
    return pvlib.clearsky.ineichen(zenith, airmass, 3.1, dni_extra=top).ghi.to_numpy()


def steps(start, end):
    return pd.date_range(start, end, freq="10min", inclusive="left") + pd.Timedelta("5min")


def overpasses(start, days, latitude=40.5, longitude=0.5, hours=BOTH):
    """On local days, under a sky that lets through 0.6 of the clear one's sunlight."""
    local = (24 * np.array(days)[:, None] + hours).ravel()
    time = (pd.Timestamp(start) + pd.to_timedelta(local - longitude / 15, "h")).to_numpy()
    return fluxes(300, latitude, longitude, time, **{SW: 0.6 * clear_sky(time, latitude, longitude)})


def in_cell(ds, period="day", **options):
    west, south = np.floor(ds.longitude.values[0]), np.floor(ds.latitude.values[0])
    grid = grid_footprints(ds, 1, period, box=(west, west + 1, south, south + 1), diurnal=True, **options)
    return grid.isel(latitude=0, longitude=0)


def test_bondville_daily_means_are_as_measured(real_data):
    error = errors(ceres_sfc.open_station(real_data / "radflux" / "bondville"), BOTH)
    bias, rmse = error.mean(), (error**2).mean() ** 0.5
    assert error.count().min() == 185 and bias.sw_down > 80
    assert abs(bias.sw_down_24h) < 5 and rmse.sw_down_24h <= 22
    assert abs(bias.lw_down_24h) < 1.5 and rmse.lw_down_24h < 5.2


def test_a_clear_day_high_in_colorado_is_as_measured(real_data):
    error = errors(ceres_sfc.open_station(real_data / "surfrad" / "surfrad-slv16001.dat"), BOTH).mean()
    assert error.sw_down > 100 and abs(error.sw_down_24h) < 8 and abs(error.lw_down_24h) < 5


@pytest.mark.parametrize(
    ("start", "latitude", "longitude", "hours"),
    [
        ("2019-03-10", 0.5, 179.5, BOTH),
        ("2019-10-10", 60.5, -179.5, (10.5, 22.5)),
        ("1969-12-29", -45.5, 100.5, (1.5, 13.5)),
        ("2019-06-20", 85.5, -60.5, np.arange(0.3, 24, 1.65)),
        ("2019-11-03", -89.5, 20.5, np.arange(0.3, 24, 1.65)),
        ("2019-05-12", 70.5, 20.5, BOTH),
    ],
)
def test_a_steady_sky_gives_the_integral_along_the_suns_path(start, latitude, longitude, hours):
    cell = in_cell(overpasses(start, range(5), latitude, longitude, hours)).isel(time=slice(1, -1))
    expected = [0.6 * clear_sky(steps(*day), latitude, longitude).mean() for day in cell.time_bounds.values]
    np.testing.assert_allclose(cell[f"{SW}_24h"], expected, rtol=4e-3)
    np.testing.assert_allclose(cell[f"{LW}_24h"], 300, rtol=1e-6)
    assert (cell[f"{SW}_24h_observed"] == 1).all() and (cell[f"{LW}_24h_observed"] == 1).all()


@pytest.mark.parametrize("seed", range(4))
def test_changing_skies_equal_a_sum_over_small_steps(seed):
    random = np.random.default_rng(seed)
    place = random.integers(-50, 50) + 0.5, random.integers(-180, 180) + 0.5
    ds = overpasses("2019-08-29", range(6), *place)
    share = random.uniform(0.2, 1.6, ds.time.size)
    ds[SW], ds[LW] = ds[SW] * share, ds[LW] * share
    cell = in_cell(ds.isel(footprint=random.permutation(share.size))).isel(time=slice(1, -1))

    def local(time):
        return (np.asarray(time) - np.datetime64("2019-08-29")) / np.timedelta64(1, "D") + place[1] / 360

    seen = local(ds.time)
    for index, day in enumerate(cell.time_bounds.values):
        time, transmission = steps(*day), []
        for moment in local(time):
            same_day = (np.floor(seen) == np.floor(moment)) & (ds[SW].values > 0)
            transmission.append(0.6 * np.interp(moment, seen[same_day], share[same_day]))
        assert cell[f"{SW}_24h"][index] == pytest.approx(
            (transmission * clear_sky(time, *place)).mean(), 3e-3
        )
        assert cell[f"{LW}_24h"][index] == pytest.approx(np.interp(local(time), seen, ds[LW]).mean(), 1e-3)


def test_polar_night_is_dark_and_well_known():
    cell = in_cell(overpasses("2019-12-20", range(2), 80.5))
    assert cell[f"{SW}_24h"].values.tolist() == [0, 0]
    assert cell[f"{SW}_24h_observed"].values.tolist() == [1, 1]


def test_a_day_seen_only_by_night_has_no_shortwave_mean():
    ds = overpasses("2019-07-01", range(3), longitude=-88.5).drop_isel(footprint=[5, 6])
    cell = in_cell(ds).isel(time=1)
    assert np.isnan(cell[f"{SW}_24h"]) and cell[f"{SW}_24h_observed"] < 0.05
    assert cell[f"{LW}_24h"] == pytest.approx(300)


def test_twilight_is_not_carried_to_noon():
    ds = overpasses("2019-03-21", [0], 0.5, hours=(6.2, 13.5))
    ds[SW][0] = 15
    assert in_cell(ds)[f"{SW}_24h"] == in_cell(ds.isel(footprint=[1]))[f"{SW}_24h"]


def test_longwave_is_not_interpolated_across_a_long_gap():
    time = np.array(["2019-07-01T06", "2019-07-01T18", "2019-07-09T12"], "M8[ns]")
    ds = fluxes([300, 320, 400], 0.5, 0.5, time)
    np.testing.assert_allclose(in_cell(ds)[f"{LW}_24h"], [310, 400])
    np.testing.assert_allclose(in_cell(ds)[f"{LW}_24h_observed"], [18 / 24, 6 / 24])
    assert in_cell(ds, "month")[f"{LW}_24h_observed"].item() == pytest.approx(1 / 31)
    assert in_cell(ds, "all")[f"{LW}_24h_observed"].item() == pytest.approx(1 / 9)


@pytest.mark.parametrize("longitude", [-170.5, 0.5, 150.5])
def test_a_month_allows_for_the_sun_of_the_unseen_days(longitude):
    cell = in_cell(overpasses("2019-03-02", range(5), 65.5, longitude), "month")
    sun = clear_sky(steps("2019-03-01", "2019-04-01"), 65.5, longitude)
    assert cell[f"{SW}_24h"].item() == pytest.approx(0.6 * sun.mean(), rel=3e-3)
    assert 0.05 < cell[f"{SW}_24h_observed"].item() < 0.7 * 5 / 31


def test_a_flux_at_the_top_follows_the_bare_sun():
    ds = overpasses("2019-03-20", [0], 0.5, hours=(10.5,))
    zenith = pvlib.solarposition.get_solarposition(ds.time.values, 0.5, 0.5).zenith.to_numpy()
    ds["toa_sw_up"] = ("footprint", 400 * np.cos(np.radians(zenith)), {"units": "W m-2"})
    assert in_cell(ds, variables="toa_sw_up").toa_sw_up_24h.item() == pytest.approx(400 / np.pi, rel=2e-3)


def test_order_chunks_and_bands_make_no_difference(monkeypatch):
    ds = scattered(6000, hours=100)
    ds[SW] = ds[LW].roll(footprint=1)
    whole = grid_footprints(ds, 20, "day", diurnal=True)
    plain = grid_footprints(ds, 20, "day")
    xr.testing.assert_equal(whole[list(plain.variables)], plain)
    monkeypatch.setattr("ceres_sfc.grid.diurnal._OVERPASSES_AT_ONCE", 500)
    backwards = ds.isel(footprint=slice(None, None, -1)).chunk(footprint=700)
    xr.testing.assert_allclose(grid_footprints(backwards, 20, "day", diurnal=True), whole, rtol=1e-4)


def test_boston_fluxes_agree_with_their_parts(boston):
    grid = grid_footprints(boston, 1, "month", box=(-72, -70, 42, 43), diurnal=True)
    net = next(name for name in grid if name.startswith("net_radiation") and name.endswith("_24h"))
    assert grid[net].count() >= 48
    np.testing.assert_allclose(grid[net], grid.lw_net_model_c_24h + grid[f"sw_net_model_{net[-5]}_24h"])
    np.testing.assert_allclose(grid.lw_cre_model_c_24h, grid[f"{LW}_24h"] - grid.lw_down_clear_model_c_24h)
    np.testing.assert_allclose(grid[f"{net}_global_mean"], global_mean(grid)[net], atol=1e-3)
    np.testing.assert_allclose(grid[f"{net}_zonal_mean"], zonal_mean(grid)[net], atol=1e-3)
    alone = grid_footprints(boston, 1, "month", box=(-72, -70, 42, 43), variables=net[:-4], diurnal=True)
    xr.testing.assert_equal(alone[net], grid[net])


def test_the_new_variables_are_cf(tmp_path, assert_cf_compliant):
    ds = overpasses("2019-07-01", range(2))
    for name in (LW, SW):
        ds[name].attrs = VARIABLES[name].attrs
    assert_cf_compliant(ceres_sfc.to_netcdf(grid_footprints(ds, 90, diurnal=True), tmp_path / "grid.nc"))


def test_months_are_weighted_by_their_days_and_plotted_first():
    time = np.array(["2019-01-10", "2019-02-10", "2019-02-10T01"], "M8[ns]") + np.timedelta64(9, "h")
    grid = grid_footprints(fluxes([100, 200, 200], 0, 0, time), 30, "month", diurnal=True)
    expected = (31 * 100 + 28 * 200) / 59
    assert time_mean(grid, f"{LW}_24h").max() == pytest.approx(expected)
    plt.switch_backend("Agg")
    for variable, value in ((None, expected), (f"{LW}_24h_observed", 13 / 24 / 59)):
        assert grid_figure(grid, variable).axes[0].collections[0].get_array().max() == pytest.approx(value)
    plt.close("all")


@pytest.mark.parametrize(
    ("change", "options", "error", "message"),
    [
        (lambda ds: ds, {"period": "hour"}, UsageError, "An hour has no 24-hour mean"),
        (lambda ds: ds.drop_vars("time"), {}, InputError, "has no times"),
        (
            lambda ds: ds.assign_coords(time=ds.time.where(ds[LW] < 0)),
            {},
            InputError,
            "No footprint has a time",
        ),
        (lambda ds: ds.assign_attrs(time_averaging="holds daily means"), {}, InputError, "no overpasses"),
        (lambda ds: ds.assign(other=ds.latitude * 2), {"variables": "other"}, InputError, "none among other"),
        (lambda ds: ds.rename({LW: "net_radiation_lw_c_sw_a"}), {}, InputError, "needs lw_net_model_c"),
    ],
)
def test_what_cannot_be_filled_in_is_explained(change, options, error, message):
    with pytest.raises(error, match=message):
        grid_footprints(change(fluxes([1, 2], 0, 0)), diurnal=True, **options)
