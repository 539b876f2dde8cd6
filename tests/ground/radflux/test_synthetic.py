"""Records whose clear sky is known, and records that lack something."""

import numpy as np
import pytest
import xarray as xr

from benchmarks.radflux_station import CLOUD_BELOW_AIR, OPTICAL_DEPTH, synthetic_station
from ceres_sfc import open_station, radflux
from ceres_sfc.errors import CeresWarning, InputError, MissingInputError, UnitsError
from ceres_sfc.variables.radflux import RADFLUX

pytestmark = pytest.mark.filterwarnings("error")


def error(result, truth, name):
    difference = (result[name] - truth[name]).where((truth.mu > 0.2) | name.startswith("lw"), drop=True)
    return float(np.sqrt(np.mean(difference.values**2)))


@pytest.fixture(scope="module")
def fortnight():
    return synthetic_station(14, 3, start="2015-04-01")


@pytest.mark.parametrize(
    ("step", "latitude", "longitude"),
    [(1, 36.6, -97.5), (2, -30, 150), (3, 1, 178), (4, 52, 5), (5, 20, -155)],
)
def test_the_known_sky_comes_back_at_every_step(step, latitude, longitude):
    station, truth = synthetic_station(30, step, start="2015-03-10", latitude=latitude, longitude=longitude)
    result = radflux(station)
    for name in ("sw_down_clear", "sw_diffuse_clear", "sw_up_clear", "lw_down_clear"):
        assert error(result, truth, name) < 2, name
    assert error(result, truth, "lw_up_clear") < 5
    assert ((result.clear_flag == 1) == (truth.cover == 0))[truth.mu > 0.2].mean() > 0.97
    assert abs(result.sw_sky_cover - truth.cover).mean() < 0.03
    overcast = result.isel(time=truth.cover.values == 1)
    assert overcast.lw_sky_cover.mean() > 0.95
    assert float(overcast.cloud_optical_depth.median()) == pytest.approx(OPTICAL_DEPTH, rel=0.02)
    assert float(overcast.cloud_height.median()) == pytest.approx(CLOUD_BELOW_AIR / 10, abs=0.1)


def test_values_are_consistent_and_in_range(fortnight):
    station = fortnight[0].copy(deep=True)
    random = np.random.default_rng(0)
    for values in station.values():
        values[random.random(values.size) < 0.02] = np.nan
    station = station.isel(time=random.random(station.time.size) > 0.02)
    before = station.copy(deep=True)
    result = radflux(station, qc=False)
    xr.testing.assert_identical(station, before)
    xr.testing.assert_equal(result[list(station)].drop_vars("day", errors="ignore"), station[list(station)])
    for variable in RADFLUX:
        values = result[variable.name]
        assert variable.valid_range[0] <= values.min() <= values.max() <= variable.valid_range[1], (
            variable.name
        )
        assert values.attrs["maturity"]
        if variable.codes:
            assert np.isin(values, values.attrs["flag_values"]).all()
    assert set(np.unique(result.sw_component_flag)) == {0, 1, 2, 3}
    net = result.sw_down_best_estimate - result.sw_up + result.lw_down - result.lw_up
    net_clear = result.sw_down_clear - result.sw_up_clear + result.lw_down_clear - result.lw_up_clear
    assert abs(result.net_cloud_effect - (net - net_clear)).max() < 0.5
    assert "reconstruction" in result.lw_up_clear.attrs["comment"]


def test_the_step_may_change_within_a_record():
    parts = [
        synthetic_station(6, step, start=start) for step, start in ((3, "2008-12-26"), (1, "2009-01-01"))
    ]
    station, truth = (xr.concat(each, "time", data_vars="minimal") for each in zip(*parts, strict=True))
    result = radflux(station)
    assert error(result, truth, "sw_down_clear") < 4
    for year in ("2008", "2009"):
        clear = (truth.cover == 0) & (truth.mu > 0.25)
        assert (result.clear_flag == 1)[clear].sel(time=year).mean() > 0.9


def test_one_fit_follows_the_distance_to_the_sun():
    station, truth = synthetic_station(200, 5, cloudiness=1.5)
    result = radflux(station, settings={"one_fit": True})
    assert error(result, truth, "sw_down_clear") < 15  # the haze, which one curve cannot follow
    amplitude = result.sw_sum_amplitude
    assert float(amplitude.sel(day="2015-01-03") / amplitude.sel(day="2015-07-04")) == pytest.approx(
        (1.0167 / 0.9833) ** 2, abs=0.001
    )
    assert np.ptp(result.sw_sum_exponent.values) == 0 < np.ptp(result.diffuse_ratio_amplitude.values)


def test_a_thin_cold_overcast_counts_as_ice(fortnight):
    station, truth = fortnight
    cold = station.assign(lw_down=station.lw_down.where(truth.cover < 1, truth.lw_down_clear + 10))
    overcast = radflux(cold, qc=False).isel(time=truth.cover.values == 1)
    assert (overcast.optical_depth_flag == 1).mean() < 0.01
    assert float(overcast.cloud_optical_depth.median()) == pytest.approx(
        OPTICAL_DEPTH * 0.13 / 0.20, rel=0.02
    )


def test_components_of_a_lost_tracker_are_dropped(fortnight):
    station, truth = fortnight
    lost = (truth.cover == 0) & (truth.mu > 0.3) & (station.time.dt.minute < 6)
    station = station.assign(
        sw_diffuse=station.sw_diffuse.where(~lost, station.sw_down),
        sw_direct_normal=station.sw_direct_normal.where(~lost, 0),
    )
    result = radflux(station, qc=False).isel(time=lost.values)
    assert (result.sw_component_flag == 4).all()
    assert result.sw_sky_cover.isnull().all()
    xr.testing.assert_equal(result.sw_down_best_estimate, result.sw_down)


def test_a_day_of_melting_snow_keeps_its_measured_albedo():
    station, truth = synthetic_station(1, cloudiness=-9)
    albedo = np.linspace(1, 0.1, station.time.size)
    result = radflux(station.assign(sw_up=station.sw_up.copy(data=albedo * station.sw_down)), qc=False)
    assert abs(result.sw_up_clear - albedo * truth.sw_down_clear)[truth.mu > 0.2].max() < 1


def test_longwave_options(fortnight):
    station = fortnight[0]
    assert radflux(station, qc=False).lw_down_cloud_effect.min() == 0
    assert radflux(station, qc=False, settings={"lower_lw_to_measured": False}).lw_down_cloud_effect.min() < 0
    result = radflux(station, qc=False, settings={"measured_lw_when_clear": True})
    assert (result.lw_down_cloud_effect[result.clear_flag.isin([1, 2])] == 0).all()


@pytest.mark.parametrize("sensor", ["sw_down", "sw_diffuse", "sw_direct_normal"])
def test_two_components_are_enough(fortnight, sensor):
    station, truth = fortnight
    assert error(radflux(station.drop_vars(sensor)), truth, "sw_down_clear") < 2


@pytest.mark.parametrize(
    ("dropped", "message", "lost", "kept"),
    [
        (["sw_diffuse", "sw_direct_normal"], "only sw_down", "sw_down_clear", "lw_down_clear"),
        (["sw_up", "lw_up"], "lacks sw_up and lw_up", "sw_up_clear", "sw_down_clear"),
        (["lw_up"], "lacks lw_up", "lw_up_clear", "sw_up_clear"),
        (["relative_humidity"], "lacks relative_humidity", "lw_down_clear", "sw_down_clear"),
        (["wind_speed"], "without wind_speed", "lw_up_clear_wind_term", "sw_up_clear"),
    ],
)
def test_a_missing_sensor_costs_only_what_needs_it(fortnight, dropped, message, lost, kept):
    station, truth = fortnight
    with pytest.warns(CeresWarning) as caught:
        result = radflux(station.drop_vars(dropped))
    assert any(message in str(warning.message) for warning in caught)
    assert message in result.attrs["provenance"]
    assert result[lost].isnull().all()
    assert error(result, truth, kept) < 2


def test_no_clear_day_gives_no_clear_sky():
    with pytest.warns(CeresWarning, match="No day (or night )?is clear enough"):
        result = radflux(synthetic_station(3, 3, cloudiness=9)[0], qc=False)
    for name in ("sw_down_clear", "lw_down_clear", "sw_down_cloud_effect", "sw_sky_cover", "lw_sky_cover"):
        assert result[name].isnull().all()
    assert (result.sw_fit_flag == 0).all() and result.sky_brightness_temperature.notnull().all()


def test_polar_night_has_longwave():
    station, truth = synthetic_station(10, 3, start="2015-12-15", latitude=79, longitude=12)
    with pytest.warns(CeresWarning, match="sun never rises"):
        result = radflux(station, qc=False)
    assert error(result, truth, "lw_down_clear") < 2
    assert (result.sw_down_clear == 0).all()


def test_polar_day():
    station, truth = synthetic_station(10, 3, start="2015-06-15", latitude=75, longitude=-157)
    result = radflux(station, qc=False)
    assert error(result, truth, "sw_down_clear") < 2
    assert error(result, truth, "lw_down_clear") < 2


@pytest.mark.parametrize("one_fit", [False, True])
@pytest.mark.parametrize("samples", [[0], [240], [240, 241], [240, 241, 3000], range(200, 215)])
def test_a_few_samples_give_no_fit(fortnight, samples, one_fit):
    with pytest.warns(CeresWarning):
        result = radflux(
            fortnight[0].isel(time=list(samples)), settings={"one_fit": one_fit, "fit_humidity": True}
        )
    assert result.sw_sum_amplitude.isnull().all()


def test_a_ship_with_gaps_in_its_track(fortnight):
    station, truth = fortnight
    latitude = np.full(station.time.size, 36.6)
    latitude[2000:2010] = np.nan
    moving = station.assign_coords(latitude=("time", latitude), longitude=("time", latitude * 0 - 97.5))
    result = radflux(moving, qc=False)
    assert result.sw_down_clear[2000:2010].isnull().all()
    assert abs(result.sw_down_clear - truth.sw_down_clear)[truth.mu > 0.2].max() < 4


def test_its_own_result_can_be_analysed_again(fortnight):
    once = radflux(fortnight[0], qc=False)
    xr.testing.assert_equal(radflux(once, qc=False), once)


def test_bad_input_is_refused(fortnight):
    station = fortnight[0]
    with pytest.raises(InputError, match="60 minutes apart"):
        radflux(station.isel(time=slice(None, None, 20)))
    with pytest.raises(InputError, match="out of order"):
        radflux(station.isel(time=slice(None, None, -1)), qc=False)
    with pytest.raises(MissingInputError, match="no downward radiation"):
        radflux(station.drop_vars(["sw_down", "sw_diffuse", "lw_down"]), qc=False)
    with pytest.raises(UnitsError, match="degC"):
        radflux(station.assign(air_temperature=station.air_temperature.assign_attrs(units="degC")), qc=False)


def test_weather_on_every_fifth_sample_is_bridged_but_an_outage_is_not(fortnight):
    station, truth = fortnight[0].copy(), fortnight[1]
    row = np.arange(station.sizes["time"])
    outage = (row > 2000) & (row < 2100)
    for name in ("air_temperature", "relative_humidity", "wind_speed"):
        station[name] = station[name].where((row % 5 == 0) & ~outage)
    with pytest.warns(CeresWarning, match="logged less often"):
        result = radflux(station)
    np.testing.assert_array_equal(result.lw_down_clear.isnull(), outage | (row > row[-1] // 5 * 5))
    assert np.sqrt(((result.lw_down_clear - truth.lw_down_clear) ** 2).mean()) < 2
    xr.testing.assert_equal(result.air_temperature, station.air_temperature)


def test_very_dry_samples_get_a_flux_but_enter_no_fit(fortnight):
    station = fortnight[0].copy(deep=True)
    dry = np.arange(station.time.size) % 7 == 0
    humidity = station.relative_humidity
    with pytest.warns(CeresWarning, match="under 10 %"):
        result = radflux(station.assign(relative_humidity=humidity.where(~dry, 6)), qc=False)
    without = radflux(station.assign(relative_humidity=humidity.where(~dry)), qc=False)
    np.testing.assert_array_equal(result.dry_air_flag, dry)
    assert result.lw_down_clear.notnull().all()
    for name in ("lw_down_clear", "lw_up_clear"):
        np.testing.assert_allclose(result[name][~dry], without[name][~dry], atol=1e-3)


@pytest.mark.parametrize(("air", "code"), [(265, 1), (300, 0)])
def test_bright_ground_is_snow_only_in_the_cold(fortnight, air, code):
    station = fortnight[0].copy(deep=True)
    station["air_temperature"] += air - station.air_temperature.mean()
    station["lw_down"] *= (station.air_temperature / fortnight[0].air_temperature) ** 4
    station["sw_up"][7 * 480 :] = 0.7 * station.sw_down[7 * 480 :]
    flag = radflux(station, qc=False).lw_up_clear_snow_flag
    assert (flag[: 3 * 480] == 0).all() and (flag[8 * 480 :] == code).all()


def test_the_direct_flux_may_be_given_on_the_horizontal(fortnight):
    station, truth = fortnight
    flat = station.assign(sw_direct=station.sw_direct_normal * truth.mu.clip(0)).drop_vars("sw_direct_normal")
    first = radflux(flat)
    for result in (first, radflux(first)):
        assert (result.sw_component_flag == 0).all() and error(result, truth, "sw_down_clear") < 2


@pytest.mark.parametrize("kind", ["rfa", "flx"])
def test_the_fit_of_upward_longwave_comes_back_from_text(fortnight, cli, tmp_path, kind):
    fortnight[0].isel(time=slice(3 * 480)).to_netcdf(
        tmp_path / "in.nc", encoding={"time": {"units": "seconds since 2015-01-01"}}
    )
    options = ("-o", tmp_path / "out.nc", "--text", tmp_path / "text", "--text-format", kind)
    assert f".{kind} files" in cli("radflux", tmp_path / "in.nc", *options).output
    result = xr.load_dataset(tmp_path / "out.nc")
    read = open_station(tmp_path / "text", position=(float(result.latitude), float(result.longitude)))
    terms = [f"lw_up_clear_{term}_term" for term in ("lw", "sw", "humidity", "wind")]
    for name in ("lw_up_clear", *terms, "lw_up_clear_snow_flag", "dry_air_flag"):
        np.testing.assert_allclose(read[name], result[name], atol=0.051)
    np.testing.assert_allclose(sum(read[name].values for name in terms), read.lw_up_clear, atol=0.08)
    assert read.lw_up_clear.notnull().all()
